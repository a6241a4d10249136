"""A run's charts as Matplotlib figures."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from core.analyses.run.summary import virtue
from core.model.run_data import RunData
from core.model.shown_lengths import shown_unit
from core.report import scene
from core.report.figures import (
    budget_axis,
    map_legend,
    new_figure,
    panels_figure,
    plain,
    share_bars,
    style,
)
from core.report.maps import draw_attack, harm
from core.report.summary import budget_counts, front_label, spending
from core.report.wording import distance
from core.support.arrays import Bools, Floats


def run_figures(result: RunData, rank: int | None, p: int | None) -> dict[str, Figure]:
    i, j = result.rank_index(rank), result.budget_index(p)
    return {
        "front": _front(result),
        "map": _map(result, i, j),
        "curves": _curves(result, i),
        "targets": _targets(result),
    }


def fronts_figure(fronts: Mapping[str, RunData]) -> Figure:
    """A panel for each network, with a front for each label."""
    return panels_figure(fronts, lambda result: result.topology.name, draw_front)


def draw_front(axes: Axes, result: RunData, label: str, **look: Any) -> None:
    x, y = _points(result, result.pareto)
    axes.plot(x, y, drawstyle="steps-post", label=plain(front_label(label, result)), **look)
    axes.set(
        xlabel=plain(f"Average distance ({shown_unit(result.topology.unit).name})"),
        ylabel=plain(result.objective.heading),
    )


def _points(result: RunData, chosen: Bools) -> tuple[Floats, Floats]:
    distances = result.arrays.distances[chosen] * shown_unit(result.topology.unit).scale
    return distances, result.objective.values[chosen] * result.objective.scale


def _front(result: RunData) -> Figure:
    figure, (axes,) = new_figure(5.5, 3.8)
    others = ~result.pareto
    if others.any():
        x, y = _points(result, others)
        axes.scatter(
            x, y, s=8, color="#A9B0BA", linewidths=0, label="Other", rasterized=len(x) > 5000
        )
    draw_front(axes, result, "Pareto front", color=scene.BLUE, marker="s", markersize=5)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def _map(result: RunData, i: int, j: int) -> Figure:
    geometry = scene.geometry(result)
    width, height = 7 * (geometry.projection.size + 0.14) / 1.14
    figure, (axes,) = new_figure(max(width, 6), height + 1.1)
    draw_attack(axes, result, geometry, i, j, 7, every_name=result.topology.is_user.sum() <= 120)
    topology, arrays = result.topology, result.arrays
    title = (
        f"{topology.name}, rank {i + 1} ({distance(topology, arrays.distances[i])})\n"
        f"{result.attack_name}, {spending(result, result.budgets[j])}: "
        f"{harm(result, i, j)}"
    )
    axes.set_title(plain(title), fontsize=10)
    map_legend(figure)
    return figure


def _curves(result: RunData, i: int) -> Figure:
    figure, (axes,) = new_figure(5.5, 3.8)
    labels = {
        i: "",
        result.most_robust: f" (most {virtue(result)})",
        result.nearest: " (nearest)" * (len(result.arrays) > 1),
    }
    for index, (row, label) in enumerate(sorted(labels.items())):
        axes.plot(result.budgets, result.aca[row], label=f"Rank {row + 1}{label}", **style(index))
    budget_axis(axes, "ACA", budget_counts([result]))
    axes.legend(frameon=False)
    return figure


def _targets(result: RunData) -> Figure:
    title, items = scene.favourite_targets(result)
    figure, (axes,) = new_figure(6, 3.8)
    share_bars(axes, items, "Share of all attacks")
    axes.set_title(title, fontsize=10)
    return figure
