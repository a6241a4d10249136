"""The map of one attack, in Matplotlib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from core.model.run_data import RunData
from core.model.shortage import Shortage, shortage
from core.model.topology import weighs_people, weight_scale
from core.reading.place_names import shown_names
from core.report import scene
from core.report.scene import BLUE, GREEN, GREY, INK, LINK, ORANGE, PURPLE, RED, Geometry
from core.report.summary import of_all_users
from core.report.wording import people
from core.support.arrays import Floats, used

MARGIN = 0.07
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8))


def harm(result: RunData, i: int, j: int) -> str:
    """Words for what an attack does, for the title of its map."""
    topology, arrays = result.topology, result.arrays
    lost = f"{of_all_users(topology, arrays.disconnected[i, j])} disconnected"
    unmet, total = arrays.damage[i, j] / weight_scale(topology), topology.weights.sum()
    if not topology.capacities:
        return f"{lost} ({people(unmet)})" if unmet and weighs_people(topology) else lost
    amount = f"{unmet:,.10g} of {total:,.10g} {topology.capacities.unit}".rstrip()
    if weighs_people(topology):
        amount = f"of {people(unmet)}"
    return f"unmet demand {amount}" + f", {lost}" * bool(arrays.disconnected[i, j])


def draw_attack(
    axes: Axes,
    result: RunData,
    geometry: Geometry,
    i: int,
    j: int,
    inches: float,
    every_name: bool,
    old_replicas: Sequence[int] | None = None,
) -> None:
    """`inches` is about how long the map's longer side will be, to keep the names apart.

    Given `old_replicas`, the others are marked as new.
    """
    topology, arrays = result.topology, result.arrays
    points, middles = geometry.nodes, geometry.middles
    served, replicas = result.served(i, j), arrays.placements[i].tolist()
    removed, cut = list(used(arrays.removed[i, j].tolist())), used(arrays.cut[i, j].tolist())
    lost = np.setdiff1d(np.flatnonzero(~served & topology.is_user), removed).tolist()
    attack = (targets[i, j][None, None] for targets in (arrays.cut, arrays.removed))
    spare = arrays.cut[i, j][scene.idle_cuts(topology, arrays.placements[[i]], *attack)[0, 0]]
    idle = [link for link in cut if link in spare]
    harmful = [link for link in cut if link not in idle]
    short, idle_label = Shortage(0, (), (), (), (), ()), "Cut, to no effect"
    if topology.capacities:
        short, idle_label = shortage(topology, replicas, cut, removed), "Cut, adding no shortage"
    region = [node for node in short.region if topology.is_user[node]]
    protected, added = sorted(result.threat.protected), sorted(topology.added)
    hardened = sorted(result.threat.hardened)
    new = [] if old_replicas is None else sorted(set(replicas) - set(old_replicas))
    crowded = topology.n_nodes > 1000
    scale = 72 * inches / (1 + 2 * MARGIN)  # in points

    disks = scene.disks(result, geometry, arrays.groups[i, j])
    draw_ground(axes, geometry, disks)
    for links, colour, width, dash, label in (
        (np.delete(np.arange(topology.n_links), cut), LINK, 0.5 if crowded else 0.9, "-", ""),
        (protected, GREEN, 3, "-", ""),
        (added, PURPLE, 2.5, "-", ""),
        (short.saturated_links, RED, 2.2, "-", "Saturated link"),
        (idle, GREY, 1, ":", idle_label if disks else ""),
        (harmful, INK, 1.3, (0, (2.5, 1.5)), "Cut" if disks else ""),
    ):
        paths = [geometry.paths[link] for link in links]
        lines = LineCollection(paths, colors=colour, lw=width, ls=dash, zorder=1)
        lines.set_label(label if paths else "")
        axes.add_collection(lines)

    def mark(label: str, where: Floats, size: float, **style: Any) -> None:
        if len(where):
            axes.scatter(where[:, 0], where[:, 1], s=size, label=label, **{"zorder": 2} | style)

    size = 1.5 if crowded else 7 if topology.n_nodes > 150 else 18
    ordinary = np.setdiff1d(np.flatnonzero(served & topology.is_user), replicas + region)
    halo = {"color": (ORANGE, 0.35), "linewidths": 0, "zorder": 0.9}
    mark("Region that is short", points[region], 7 * size, **halo)
    mark("", points[np.setdiff1d(region, lost).astype(int)], size / 2, color=GREY, linewidths=0)
    mark("Junction", points[~topology.is_user], size / 3, color=LINK, linewidths=0)
    mark(
        "Served",
        points[ordinary],
        size,
        color="white",
        edgecolors=GREY,
        linewidths=0.3 if crowded else 0.8,
    )
    mark("Disconnected", points[lost], max(1.4 * size, 8), color=RED, marker="D", linewidths=0)
    rim = {"edgecolors": "white", "linewidths": 0.5}
    mark(
        "Replica",
        points[np.setdiff1d(replicas, np.array(new, int))],
        190,
        color=BLUE,
        marker="*",
        **rim,
    )
    mark(
        "New replica", points[new], 170, color=PURPLE, marker=(6, 1), edgecolors=INK, linewidths=0.6
    )
    full = points[list(short.saturated_replicas)]
    mark("Saturated replica", full, 260, color="none", edgecolors=RED, linewidths=1.5)
    mark(
        "Hardened", points[hardened], 100, color="none", marker="s", edgecolors=GREEN, linewidths=2
    )
    mark("Protected", middles[protected], 36, color=GREEN, marker="s", **rim)
    mark("New link", middles[added], 60, color=PURPLE, marker="P", **rim)
    mark("Destroyed", points[removed], 70, color=INK, marker="X", linewidths=0)
    if disks:  # They show where links are cut. A cross at a link's middle could be an ocean away.
        extents = [scene.disk_extent(result, geometry, name) for name in disks]
        specks = np.array([centre for centre, height in extents if height * scale < 12])
        mark("Small disaster", specks, 260, color="none", edgecolors=ORANGE, linewidths=1.5)
    else:
        mark("Cut", middles[harmful], 28, color=INK, marker="x", linewidths=1.6)
        mark(idle_label, middles[idle], 20, color=GREY, marker="x", linewidths=0.8)

    right, top = geometry.projection.size + MARGIN
    axes.set(xlim=(-MARGIN, right), ylim=(-MARGIN, top), aspect="equal")
    axes.set_axis_off()
    colours = dict.fromkeys(replicas, BLUE)
    for node in [*removed, *lost[:150]]:
        colours.setdefault(node, "#A84300")
    defended = [*hardened, *topology.links[[*added, *protected][:75]].ravel().tolist()]
    others = np.flatnonzero(topology.is_user).tolist() if every_name else region[:150]
    for node in [*defended, *others]:
        colours.setdefault(node, GREY)
    marked = [*harmful, *added, *protected, *short.saturated_links]
    obstacles = np.vstack([points[list(colours)], middles[marked]])
    label_nodes(axes, shown_names(topology), colours, points, obstacles, scale)


def draw_ground(axes: Axes, geometry: Geometry, disks: dict[str, Floats]) -> None:
    def fill(rings: Floats, **style: Any) -> None:
        # A path starts anew after a gap.
        axes.add_artist(PathPatch(Path(rings), zorder=0.5, **style)).set_in_layout(False)

    if backdrop := geometry.projection.backdrop():
        fill(backdrop.sea, facecolor=scene.SEA, linewidth=0)
        fill(backdrop.land, facecolor="white", edgecolor=scene.COAST, linewidth=0.5)
        fill(backdrop.borders, fill=False, edgecolor=scene.BORDER, linewidth=0.6)
    if disks:
        look: dict[str, Any] = {"facecolor": (ORANGE, 0.25), "edgecolor": ORANGE, "linewidth": 0.8}
        for outline in disks.values():
            fill(outline, **look)
        axes.scatter([], [], s=80, label="Disaster", **look)


def label_nodes(
    axes: Axes,
    names: Sequence[str],
    colours: dict[int, str],
    points: Floats,
    obstacles: Floats,
    scale: float,
    gap: float = 3.6,
) -> None:
    """Put names beside their nodes, in the order of `colours`, wherever they cover nothing."""
    taken = np.hstack([obstacles * scale, np.full_like(obstacles, 2.5)])  # centres and half sizes
    for node, colour in colours.items():
        replica = colour == BLUE
        font = FontProperties(size=8 if replica else 6.5, weight="bold" if replica else "normal")
        width = text_to_path.get_text_width_height_descent(names[node], font, ismath=False)[0]
        half = np.array([width, font.get_size()]) / 2 + 0.5
        shifts = np.array(_SIDES) * (half + (gap + 2.4 * replica))
        centres = points[node] * scale + shifts
        overlaps = (
            (abs(centres[:, None] - taken[:, :2]) < half + taken[:, 2:]).all(axis=2).sum(axis=1)
        )
        left, right = np.array(axes.get_xlim()) * scale
        overlaps += 100 * ((centres[:, 0] - half[0] < left) | (centres[:, 0] + half[0] > right))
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
