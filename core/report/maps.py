"""The map of one attack, in Matplotlib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from core.arrays import Floats
from core.batch import used
from core.report.scene import BLUE, FAINT, GREY, INK, RED, Geometry
from core.result import Result

_MARGIN = 0.07
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8))


def draw_attack(
    axes: Axes, result: Result, geometry: Geometry, i: int, j: int, inches: float, every_name: bool
) -> None:
    """`inches` is about how long the map's longer side will be, to keep the names apart."""
    topology, columns, (points, middles) = result.topology, result._columns, geometry
    served, replicas = result._served(i, j), columns.placements[i].tolist()
    removed, cut = list(used(columns.removed[i, j].tolist())), used(columns.cut[i, j].tolist())
    lost = np.setdiff1d(np.flatnonzero(~served), removed).tolist()
    isolating = [link for link in cut if served[topology.links[link]].sum() == 1]
    idle = [link for link in cut if link not in isolating]

    paths = np.stack([points[topology.links[:, 0]], middles, points[topology.links[:, 1]]], axis=1)
    lines = (np.delete(paths, cut, axis=0), FAINT, 0.9, "-"), (paths[idle], GREY, 1, ":")
    for segments, colour, width, dash in (*lines, (paths[isolating], INK, 1.3, (0, (2.5, 1.5)))):
        axes.add_collection(
            LineCollection(list(segments), colors=colour, lw=width, ls=dash, zorder=1)
        )

    def mark(label: str, where: Floats, size: float, **style: Any) -> None:
        if len(where):
            axes.scatter(where[:, 0], where[:, 1], s=size, label=label, zorder=2, **style)

    size = 7 if topology.n_nodes > 150 else 18
    ordinary = np.setdiff1d(np.flatnonzero(served), replicas)
    mark("Served", points[ordinary], size, color="white", edgecolors=GREY, linewidths=0.8)
    mark("Disconnected", points[lost], 1.4 * size, color=RED, marker="D", linewidths=0)
    mark(
        "Replica", points[replicas], 190, color=BLUE, marker="*", edgecolors="white", linewidths=0.5
    )
    mark("Destroyed", points[removed], 70, color=INK, marker="X", linewidths=0)
    mark("Cut", middles[isolating], 28, color=INK, marker="x", linewidths=1.6)
    mark("Cut, to no effect", middles[idle], 20, color=GREY, marker="x", linewidths=0.8)

    low, high = points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    colours = dict.fromkeys(replicas, BLUE)
    for node in [*removed, *lost[:150]]:
        colours.setdefault(node, "#A84300")
    for node in range(topology.n_nodes) if every_name else ():
        colours.setdefault(node, GREY)
    obstacles = np.vstack([points[list(colours)], middles[isolating]])
    _label(axes, topology.nodes, colours, points, obstacles, 72 * inches / (1 + 2 * _MARGIN))


def _label(
    axes: Axes,
    names: Sequence[str],
    colours: dict[int, str],
    points: Floats,
    obstacles: Floats,
    scale: float,
) -> None:
    """Put names beside their nodes, in the order of `colours`, wherever they cover nothing."""
    taken = np.hstack([obstacles * scale, np.full_like(obstacles, 2.5)])  # centres and half sizes
    for node, colour in colours.items():
        replica = colour == BLUE
        font = FontProperties(size=8 if replica else 6.5, weight="bold" if replica else "normal")
        width = text_to_path.get_text_width_height_descent(names[node], font, ismath=False)[0]
        half = np.array([width, font.get_size()]) / 2 + 0.5
        shifts = np.array(_SIDES) * (half + (6 if replica else 3.6))
        centres = points[node] * scale + shifts
        overlaps = (
            (abs(centres[:, None] - taken[:, :2]) < half + taken[:, 2:]).all(axis=2).sum(axis=1)
        )
        if overlaps.min() == 0 or replica:
            side = overlaps.argmin()
            taken = np.vstack([taken, [*centres[side], *half]])
            axes.annotate(
                names[node],
                tuple(points[node]),
                tuple(shifts[side]),
                textcoords="offset points",
                ha="center",
                va="center",
                color=colour,
                font=font,
                parse_math=False,
                bbox={"color": "white", "alpha": 0.65, "pad": 0, "linewidth": 0},
            ).set_in_layout(False)
