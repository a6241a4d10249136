"""A defence's charts as Matplotlib figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from core.analyses.defence.data import DOWNTIME, DefenceData, Front, PlanData
from core.analyses.defence.summary import bound_heading, front_label, heading, panel_of
from core.analyses.defence.wording import unit_of
from core.report import scene
from core.report.figures import map_legend, new_figure, panels_figure, plain, style
from core.report.maps import draw_attack, harm
from core.report.summary import spending


def defence_figures(defence: DefenceData, within: float | None, p: int | None) -> dict[str, Figure]:
    plan, j = defence.plan_within(within), defence.budget_index(p)
    return {"plans": _plans(defence), "map": _before_and_after(defence, plan, j)}


def defences_figure(defences: Mapping[str, DefenceData]) -> Figure:
    """A panel for each network, with the leading defender's curve for each label."""

    def draw(axes: Axes, defence: DefenceData, label: str, **look: Any) -> None:
        _draw_plans(axes, defence, defence.front, label, **look)

    return panels_figure(defences, panel_of, draw)


def _draw_plans(axes: Axes, defence: DefenceData, front: Front, name: str, **look: Any) -> None:
    unit, scale = unit_of(defence), defence.objective.scale
    prices, values = np.array(
        [(p.price * unit.scale, p.value * scale) for p in front.plans], float
    ).T
    axes.plot(prices, values, drawstyle="steps-post", label=plain(front_label(name, front)), **look)
    if unproven := [plan for plan in front.plans if plan.bound is not None and not plan.optimal]:
        x, low, high = np.array([(plan.price, plan.value, plan.bound) for plan in unproven]).T
        x, low, high = x * unit.scale, low * scale, high * scale
        axes.vlines(x, low, high, color=look["color"], linewidth=0.8, linestyle=":")
        label = plain(f"{name}: {bound_heading(unproven[0].run.objective)}")
        marker = "v" if unproven[0].run.objective.higher_is_better else "^"
        axes.scatter(
            x, high, 24, marker=marker, color="white", edgecolors=look["color"], label=label
        )
    axes.set(xlabel=plain(unit.axis), ylabel=plain(heading(defence.objective)))
    whole = all(float(amount).is_integer() for amount in prices)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=whole, steps=[1, 2, 5, 10]))


def _plans(defence: DefenceData) -> Figure:
    figure, (axes,) = new_figure(5.5, 3.8)
    for index, (name, front) in enumerate(defence.fronts.items()):
        _draw_plans(axes, defence, front, name, zorder=3 if index == 0 else 2, **style(index))
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8)
    return figure


def _before_and_after(defence: DefenceData, plan: PlanData, j: int) -> Figure:
    topology, inches = defence.topology, 6
    before = scene.geometry(defence)
    width, height = inches * (before.projection.size + 0.14) / 1.14
    rows, columns = (2, 1) if width > 1.5 * height else (1, 2)
    figure, panels = new_figure(
        max(columns * max(width, 3.5), 7), rows * (height + 0.3) + 0.9, rows, columns
    )
    paying = unit_of(defence).paying(plan.price)
    sides = {
        "Before": (defence.front.plans[0].run, before),
        f"After, {paying}": (plan.run, scene.rewired(before, plan.run.topology)),
    }
    existing = defence.arrays.placements[0].tolist()
    for axes, (title, (run, geometry)) in zip(panels, sides.items(), strict=True):
        draw_attack(axes, run, geometry, 0, j, inches, topology.is_user.sum() <= 120, existing)
        words = harm(run, 0, j)
        if (objective := run.objective).name == DOWNTIME:
            minutes = f"{objective.text(objective.values[0])} {objective.unit}"
            words = f"down {minutes}\n{words}"
        axes.set_title(plain(f"{title}: {words}"), fontsize=10)
    spent = spending(defence, defence.budgets[j])
    figure.suptitle(plain(f"{topology.name}: {defence.attack_name}, {spent}"), fontsize=10)
    map_legend(figure)
    return figure
