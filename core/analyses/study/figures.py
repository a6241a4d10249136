"""The paper's three kinds of figure."""

from itertools import product

from matplotlib.figure import Figure

from core.analyses.run.figures import draw_front
from core.analyses.study.summary import NETWORKS, P_MAX, REPLICAS, Study
from core.report import scene
from core.report.figures import map_legend, new_figure, style
from core.report.maps import draw_attack


def study_figures(study: Study) -> dict[str, Figure]:
    return {"maps": _maps(study), "fronts": _fronts(study), "times": _times(study)}


def _maps(study: Study) -> Figure:
    result = study.results["germany50", 5, 12]
    geometry, arrays = scene.geometry(result), result.arrays
    figure, panels = new_figure(10.5, 9.4, 2, 3)
    placements = (("Nearest", result.nearest), ("Most robust", result.most_robust))
    for axes, ((name, i), p) in zip(panels, product(placements, P_MAX), strict=True):
        j = result.budgets.index(p)
        draw_attack(axes, result, geometry, i, j, 4.1, every_name=False)
        title = f"{name} ({arrays.distances[i]:.1f} km), p = {p}: {arrays.disconnected[i, j]} lost"
        axes.set_title(title, fontsize=10)
    map_legend(figure)
    return figure


def _fronts(study: Study) -> Figure:
    figure, panels = new_figure(12, 7, 2, 3)
    for axes, (network, p_max) in zip(panels, product(NETWORKS, P_MAX), strict=True):
        for index, replicas in enumerate(REPLICAS):
            look, case = style(index) | {"linestyle": "-"}, (network, replicas, p_max)
            if whole := study.fronts.get(case):
                hollow = look | {"linestyle": ":", "markerfacecolor": "white"}
                draw_front(axes, whole, f"R = {replicas}, all placements", **hollow)
            draw_front(axes, study.results[case], f"R = {replicas}, 500 nearest", **look)
        axes.set_title(f"{network}, p = 2..{p_max}", fontsize=10)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure


def _times(study: Study) -> Figure:
    figure, (left, right) = new_figure(10, 3.8, 1, 2)
    for index, network in enumerate(NETWORKS):
        seconds = [study.placement_seconds[network, replicas, 12] for replicas in REPLICAS]
        left.plot(REPLICAS, [1000 * s for s in seconds], label=network, **style(index))
        means = [
            sum(study.attack_seconds[network, r, p] for r in REPLICAS) / len(REPLICAS)
            for p in P_MAX
        ]
        right.plot(P_MAX, [1000 * s for s in means], label=network, **style(index))
    left.set(xlabel="Replicas R", xticks=REPLICAS, title="Finding the 500 nearest placements")
    right.set(xlabel="p_max", xticks=P_MAX, title="Attacking 500 placements, p = 2..p_max")
    for axes in (left, right):
        axes.set(ylabel="Milliseconds", ylim=(0, 1.15 * axes.get_ylim()[1]))
        axes.legend(frameon=False)
    return figure
