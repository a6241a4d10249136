"""The report's charts as Matplotlib figures. Nothing here touches pyplot or its global state."""

import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from core.comparison import Comparison
from core.errors import InputError
from core.report import scene
from core.report.maps import draw_attack
from core.report.summary import distance, spending
from core.result import Result
from core.storage.atomic import replacing


class NotebookFigure(Figure):
    """Shows in a notebook even where pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=110)
        return buffer.getvalue()


def new_figure(
    width: float, height: float, rows: int = 1, columns: int = 1
) -> tuple[Figure, list[Axes]]:
    figure = NotebookFigure(figsize=(width, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#ECEEF1")
        axes.set_axisbelow(True)
    return figure, panels


def plain(text: str) -> str:
    """Users' text, kept from being read as mathematics, or as a label to hide."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def style(index: int) -> dict[str, Any]:
    return {
        "color": scene.SERIES[index % len(scene.SERIES)],
        "marker": "osD^vPX"[index % 7],
        "linestyle": ("-", "--", ":", "-.", (0, (6, 2)))[index % 5],
        "markersize": 4,
    }


def draw_front(axes: Axes, result: Result, label: str, **look: Any) -> None:
    front = result._pareto
    x, y = result._columns.distances[front], result._mu_aca[front]
    axes.plot(x, y, drawstyle="steps-post", label=plain(label), **look)
    axes.set(xlabel=plain(f"Average distance ({result.topology.unit})"), ylabel="µ-ACA")


def map_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=6,
        frameon=False,
        fontsize=8,
        columnspacing=1,
        handletextpad=0.1,
    )


def run_figures(result: Result, rank: int | None, p: int | None) -> dict[str, Figure]:
    rank, p = 1 if rank is None else rank, result.budgets[-1] if p is None else p
    if not 1 <= rank <= len(result._columns):
        raise InputError(f"rank={rank} is not in this result. Give 1 to {len(result._columns)}.")
    if p not in result.budgets:
        raise InputError(
            f"p={p} is not in this result. Give {result.budgets[0]} to {result.budgets[-1]}."
        )
    return {
        "front": _front(result),
        "map": _map(result, rank - 1, result.budgets.index(p)),
        "curves": _curves(result, rank - 1),
        "targets": _targets(result),
    }


def _front(result: Result) -> Figure:
    figure, (axes,) = new_figure(5.5, 3.8)
    others = ~result._pareto
    if others.any():
        x, y = result._columns.distances[others], result._mu_aca[others]
        axes.scatter(
            x, y, s=8, color="#A9B0BA", linewidths=0, label="Other", rasterized=len(x) > 5000
        )
    draw_front(axes, result, "Pareto front", color=scene.BLUE, marker="s", markersize=5)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def _map(result: Result, i: int, j: int) -> Figure:
    geometry = scene.geometry(result.topology)
    width, height = 7 * (np.ptp(geometry.nodes, axis=0) + 0.14) / 1.14
    figure, (axes,) = new_figure(max(width, 6), height + 0.9)
    draw_attack(axes, result, geometry, i, j, 7, every_name=result.topology.n_nodes <= 120)
    topology, columns = result.topology, result._columns
    title = (
        f"{topology.name}, rank {i + 1} ({distance(columns.distances[i])} {topology.unit})\n"
        f"{result.config['attack']['name']}, {spending(result, result.budgets[j])}: "
        f"{columns.disconnected[i, j]} of {topology.n_nodes} nodes disconnected"
    )
    axes.set_title(plain(title), fontsize=10)
    map_legend(figure)
    return figure


def _budget_axis(axes: Axes, label: str) -> None:
    axes.set(xlabel="Budget p", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _curves(result: Result, i: int) -> Figure:
    figure, (axes,) = new_figure(5.5, 3.8)
    labels = {
        i: "",
        result._most_robust: " (most robust)",
        0: " (nearest)" * (len(result._columns) > 1),
    }
    for index, (row, label) in enumerate(sorted(labels.items())):
        axes.plot(result.budgets, result._aca[row], label=f"Rank {row + 1}{label}", **style(index))
    _budget_axis(axes, "ACA")
    axes.legend(frameon=False)
    return figure


def _bars(axes: Axes, items: Sequence[tuple[str, float]], label: str) -> None:
    names = [plain(name if len(name) <= 44 else name[:43] + "…") for name, _ in items]
    bars = axes.barh(range(len(items)), [share for _, share in items], color=scene.BLUE)
    axes.bar_label(bars, fmt="{:.0%}", padding=3, fontsize=8)
    axes.set_yticks(range(len(items)), names)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.margins(x=0.12)
    axes.set_xlabel(label)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _targets(result: Result) -> Figure:
    title, items = scene.favourite_targets(result)
    figure, (axes,) = new_figure(6, 3.8)
    _bars(axes, items, "Share of all attacks")
    axes.set_title(title, fontsize=10)
    return figure


def comparison_figure(comparison: Comparison) -> Figure:
    shares = [(row["attack"], row["share_of_optimal"]) for row in comparison._rows()]
    shares = [(name, share) for name, share in shares if share is not None]
    figure, panels = new_figure(10 if shares else 6, 4, 1, 1 + bool(shares))
    for index, (name, result) in enumerate(comparison.results.items()):
        panels[0].plot(result.budgets, result._aca.mean(axis=0), label=plain(name), **style(index))
    _budget_axis(panels[0], "ACA, mean over the placements")
    panels[0].legend(frameon=False, fontsize=8)
    if shares:
        _bars(panels[1], shares, "Share of the optimal damage")
    return figure


def fronts_figure(fronts: Mapping[str, Result]) -> Figure:
    """A panel for each network, with a front for each label."""
    networks = list(dict.fromkeys(result.topology.name for result in fronts.values()))
    columns = min(len(networks), 2)
    rows = math.ceil(len(networks) / columns)
    figure, panels = new_figure(6 * columns, 5 * rows, rows, columns)
    for axes, network in zip(panels, networks, strict=False):
        own = [(label, r) for label, r in fronts.items() if r.topology.name == network]
        for index, (label, result) in enumerate(own):
            draw_front(axes, result, label, **style(index))
        axes.set_title(plain(network), fontsize=10)
        axes.legend(
            frameon=False, fontsize=7, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2
        )
    for axes in panels[len(networks) :]:
        axes.set_axis_off()
    return figure


def save_figures(figures: Mapping[str, Figure], folder: Path, formats: Sequence[str]) -> list[str]:
    """Returns the files' names. PDF fonts are TrueType, since publishers refuse Type 3."""
    names = []
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        for name, figure in figures.items():
            for suffix in formats:
                with replacing(folder / f"{name}.{suffix}", binary=True) as file:
                    figure.savefig(file, format=suffix, dpi=160)
                figure.set_layout_engine("none")  # It is settled, and is most of the time.
                names.append(f"{name}.{suffix}")
    return names
