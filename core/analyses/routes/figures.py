"""Routes as Matplotlib figures."""

import math
import textwrap
from collections.abc import Collection, Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from core.analyses.routes import words
from core.analyses.routes.data import RoutesData
from core.analyses.routes.page import DOWNTIMES, drawing_of
from core.reading.place_names import shown_names
from core.report.figures import map_legend, new_figure, panels_figure, plain, share_bars, style
from core.report.maps import MARGIN, draw_ground, label_nodes
from core.report.scene import BLUE, GREY, LINK, ORANGE, RED

_INCHES = 7


def routes_figures(data: RoutesData) -> dict[str, Figure]:
    figures = {"map": _map(data)}
    if data.mean:
        figures["downtime"], (axes,) = new_figure(5.5, 3.8)
        for column, label in enumerate(DOWNTIMES):
            _draw_downtimes(axes, data, label, column, **style(column))
        axes.legend(frameon=False, fontsize=8)
    if total := data.weight(data.exposed) and data.topology.weights.sum():
        figures["risks"], (axes,) = new_figure(6.5, 3.2)
        shares = [
            (words.risk_name(data, one.risk), data.weight(one.users) / total)
            for one in data.main_culprits(10)
        ]
        share_bars(axes, shares, "Users whose routes share it, by weight")
    return figures


def overview_figure(jobs: Mapping[str, RoutesData]) -> Figure:
    draw = _draw_downtimes if all(data.mean for data in jobs.values()) else _draw_shared
    return panels_figure(jobs, lambda data: data.topology.name, draw)


def _draw_downtimes(axes: Axes, data: RoutesData, label: str, column: int = 1, **look: Any) -> None:
    """`column` is one of `Downtimes`; by default the pair's."""
    rows = [pair.downtimes for pair in data.circuits.values() if pair.downtimes]
    ranked = sorted((row[column] for row in rows or data.downtimes.values()), reverse=True)
    look |= {"marker": ""} if len(ranked) > 60 else {}
    axes.plot(
        range(1, len(ranked) + 1), [x or math.nan for x in ranked], label=plain(label), **look
    )
    if any(ranked):
        axes.set_yscale("log")
    _by_rank(
        axes, data, "the longest out first", "Minutes out a year" + " on the pair" * (column == 1)
    )


def _draw_shared(axes: Axes, data: RoutesData, label: str, **look: Any) -> None:
    counts = sorted((len(pair.shared) for pair in data.pairs), reverse=True)
    look |= {"marker": ""} if len(counts) > 60 else {}
    axes.step(range(1, len(counts) + 1), counts, where="mid", label=plain(label), **look)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _by_rank(axes, data, "the most exposed first", "Risks that both routes share")


def _by_rank(axes: Axes, data: RoutesData, order: str, label: str) -> None:
    axes.set(xlabel=f"{'Circuits' if data.circuits else 'Users'}, {order}", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _map(data: RoutesData) -> Figure:
    topology, geometry = data.topology, drawing_of(data)
    points, (width, height) = geometry.nodes, geometry.projection.size + 2 * MARGIN
    inches = _INCHES / (1 + 2 * MARGIN)
    figure, (axes,) = new_figure(max(inches * width, 6), max(inches * height, 3) + 0.8)
    draw_ground(axes, geometry, {})
    shrink = 0.3 if topology.n_nodes > 1000 else 0.6 if topology.n_nodes > 150 else 1

    def lines(label: str, links: Collection[int], colour: str, thick: float) -> None:
        if paths := [geometry.paths[link] for link in sorted(links)]:
            axes.add_collection(
                LineCollection(paths, colors=colour, lw=thick, label=label, zorder=1)
            )

    def mark(label: str, nodes: Collection[int], size: float, **look: Any) -> None:
        if nodes:
            x, y = points[sorted(nodes)].T
            axes.scatter(x, y, s=size, label=label, zorder=2, **look)

    risks = {risk for pair in data.pairs for risk in pair.shared}
    routes = [route for pair in data.circuits.values() for route in pair.routes]
    ends = {node for route in routes for node in route.ends}
    lines("", range(topology.n_links), LINK, 0.9 * shrink**0.5)
    lines(
        "Link in a shared risk", {link for risk in risks for link in risk.links}, ORANGE, 4 * shrink
    )
    lines("Circuit", {link for route in routes for link in route.links}, BLUE, 1.2)
    mark(
        "Shared node", {v for risk in risks for v in risk.nodes}, 70 * shrink, c=ORANGE, marker="s"
    )
    dot: dict[str, Any] = {"color": "white", "edgecolors": GREY, "linewidths": 0.8 * shrink}
    mark("End of a circuit", ends, 24, **dot)
    mark("Diverse pair", data.users.keys() - data.exposed, 18 * shrink, **dot)
    mark("No diverse pair", data.exposed, 30 * shrink, color=RED, marker="D", linewidths=0)
    mark("Replica", data.replicas, 190, color=BLUE, marker="*", edgecolors="white", linewidths=0.5)
    map_legend(figure)

    axes.set(xlim=(-MARGIN, width - MARGIN), ylim=(-MARGIN, height - MARGIN), aspect="equal")
    axes.set_axis_off()
    others = [*sorted(ends)[:120], *(data.users if len(data.users) <= 120 else ())]
    colours = dict.fromkeys(data.replicas, BLUE) | dict.fromkeys(data.exposed[:60], "#A84300")
    colours |= {node: GREY for node in others if node not in colours}
    label_nodes(axes, shown_names(topology), colours, points, points[list(colours)], 72 * inches)
    exposed = sum(not pair.diverse for pair in data.pairs)
    headline = f"{topology.name}: {exposed:,} of {len(data.pairs):,} pairs of routes share a risk"
    axes.set_title(
        plain(textwrap.fill(headline + " (not proven)" * (not data.optimal), 90)), fontsize=9
    )
    return figure
