"""An availability's charts as Matplotlib figures."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from core.analyses.availability import words
from core.analyses.availability.data import MISSES, AvailabilityData
from core.analyses.availability.scales import downtime_scale, gain_scale
from core.analyses.availability.summary import cause_shares
from core.reading.place_names import shown_names
from core.report import scene
from core.report.figures import new_figure, panels_figure, plain, share_bars
from core.report.maps import MARGIN, draw_ground, label_nodes
from core.report.scene import BLUE, GREY, INK, LINK

_INCHES = 7


def availability_figures(data: AvailabilityData) -> dict[str, Figure]:
    if data.service_distance is not None:
        return {"map": _map(data)}
    curve, (axes,) = new_figure(5.5, 3.8)
    _draw_curve(axes, data, "at most", color=BLUE)
    axes.legend(axes.lines, ["at most", "at least"], frameon=False, fontsize=8)
    causes, (axes,) = new_figure(5.5, 2.2)
    share_bars(axes, cause_shares(data), "Share of the downtime" + " (≈)" * (not data.exact))
    return {"map": _map(data), "exceedance": curve, "causes": causes}


def curves_figure(jobs: Mapping[str, AvailabilityData]) -> Figure:
    if curves := {label: data for label, data in jobs.items() if data.service_distance is None}:
        return panels_figure(curves, lambda data: data.topology.name, _draw_curve)
    # None of them has a curve, so their downtimes stand in.
    figure, (axes,) = new_figure(5.5, 1.2 + 0.3 * len(jobs))
    bars = axes.barh([*map(plain, jobs)], [data.downtime for data in jobs.values()], color=BLUE)
    axes.bar_label(bars, [words.minutes(data, data.mean) for data in jobs.values()], padding=3)
    axes.set(xlabel="Downtime, minutes a year", xmargin=0.4)
    axes.invert_yaxis()
    return figure


def _draw_curve(axes: Axes, data: AvailabilityData, label: str, **look: Any) -> None:
    """The upper bound; and dotted, the lower one."""
    shares = data.curve.shares
    lower, upper = ([value or np.nan for value in bound] for bound in data.curve[1:])
    look = {"marker": "o", "markersize": 3, **look}
    if len(shares) > 60:
        look["marker"] = ""
    axes.step(shares, upper, where="post", label=plain(label), **look)
    axes.step(shares, lower, where="post", color=look["color"], linewidth=0.8, linestyle=":")
    if data.bounds[1] > 0:
        axes.set_yscale("log")
    axes.set(xlabel=words.share_axis(data.topology), ylabel="Probability that more are out at once")
    axes.xaxis.set_major_formatter(PercentFormatter(1))


def _map(data: AvailabilityData) -> Figure:
    topology = data.topology
    geometry = scene.drawing_of(topology, scene.TIDY)
    points, (width, height) = geometry.nodes, geometry.projection.size + 2 * MARGIN
    inches = _INCHES * (1.4 if width > 1.5 * height else 1) / (1 + 2 * MARGIN)
    figure, (axes,) = new_figure(max(inches * width, 4.5) + 2.2, max(inches * height, 3.6) + 0.8)
    draw_ground(axes, geometry, {})
    shrink = 0.3 if topology.n_nodes > 1000 else 0.55 if topology.n_nodes > 150 else 1
    gains, downtimes = gain_scale(data), downtime_scale(data)
    lines, dots = [], []
    for label, colour, level, links in gains.grades:
        paths, thick = [geometry.paths[link] for link in links], 0.8 + 2.8 * level
        axes.add_collection(LineCollection(paths, colors=colour, lw=thick * shrink**0.5, zorder=1))
        lines.append(Line2D([], [], color=colour, lw=thick, label=label))

    def mark(nodes: Any, label: str, size: float, scale: float, **look: Any) -> Line2D:
        look = {"ls": "", "marker": "o", "mec": INK, "mew": 0.5 * scale, **look}
        axes.plot(*points[nodes].T, ms=size * scale, **look)
        return Line2D([], [], ms=size, label=label, **look)

    mark(~topology.is_user, "", 2, shrink, color=LINK, mew=0)
    dots.append(mark(list(data.replicas), "Replica", 17, 1, marker="*", color=BLUE, mec="white"))
    for label, colour, level, users in downtimes.grades:
        dots.append(mark(users, label, 4.5 + 4.5 * level, shrink, color=colour))
    if missing := data.with_verdict(MISSES):
        dots.insert(0, mark(missing, "Misses the SLA", 13, shrink, mfc="none", mew=0.9 * shrink))
    for handles, title, side in ((dots, downtimes.title, "upper"), (lines, gains.title, "lower")):
        look: dict[str, Any] = {"frameon": False, "fontsize": 8, "title_fontsize": 8}
        look |= {"title": title.replace(", ", ",\n"), "loc": f"outside right {side}"}
        figure.legend(handles=handles[::-1], **look)

    axes.set(xlim=(-MARGIN, width - MARGIN), ylim=(-MARGIN, height - MARGIN), aspect="equal")
    axes.set_axis_off()
    named = data.users if len(data.users) <= 120 else data.users[:20]
    colours = dict.fromkeys(data.replicas, BLUE)
    colours |= {user: GREY for user in named if user not in colours}
    label_nodes(
        axes, shown_names(topology), colours, points, points[list(colours)], 72 * inches, 6.2
    )
    headline = (
        f"{topology.name}: out for {words.minutes(data, data.mean)} minutes a year on average"
    )
    assumed = textwrap.fill(words.assumptions(data), 80)
    axes.set_title(plain(f"{headline}\n{assumed}"), fontsize=8)
    return figure
