"""What the page and the figures both draw: colours, the map's geometry, and the favourite targets."""

import random
from collections import Counter
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.network.topology import Topology
from core.referee import count_damage
from core.result import Result

# Okabe and Ito's palette, for colour-blind readers. Shape or dash always repeats what colour says.
BLUE, RED, GREEN = "#0072B2", "#D55E00", "#009E73"
ORANGE, PURPLE, SKY = "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY, FAINT = "#222222", "#6B7280", "#C4C9D0"
SERIES = (INK, RED, BLUE, GREEN, ORANGE, PURPLE, SKY, GREY)
MAX_PLACEMENTS = 2000  # shown besides the front


class Geometry(NamedTuple):
    """Where to draw each node, and the middle of each link; parallel links bend apart."""

    nodes: Floats
    middles: Floats


def geometry(topology: Topology) -> Geometry:
    if topology.positions is None:
        points = _layout(topology)
    else:
        points = topology.positions.copy()
        if topology.geographic:
            wrapped = points[:, 0] % 360  # keeps a Pacific network in one piece
            if np.ptp(wrapped) < 0.7 * np.ptp(points[:, 0]):
                points[:, 0] = wrapped
            points[:, 0] *= np.cos(np.radians(min(70, abs(points[:, 1].mean()))))
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    seen = Counter[tuple[float, ...]]()
    for point in points:  # Nodes in one spot move out along a spiral.
        repeat = seen[spot := tuple(point.round(3))]
        seen[spot] += 1
        point += 0.014 * np.sqrt(repeat) * np.array([np.cos(2.4 * repeat), np.sin(2.4 * repeat)])
    _, first, counts = np.unique(topology.links, axis=0, return_index=True, return_counts=True)
    lane = np.arange(topology.n_links) - np.repeat(first + (counts - 1) / 2, counts)
    a, b = points[topology.links.T]
    across = (b - a)[:, ::-1] * (1, -1)
    across *= 0.02 / np.maximum(np.hypot(*across.T), 0.06)[:, None]
    return Geometry(points, (a + b) / 2 + lane[:, None] * across)


def _layout(topology: Topology) -> Floats:
    """A drawing that is the same on every run."""
    import igraph

    graph = topology.to_igraph().simplify()
    igraph.set_random_number_generator(random.Random(0))
    try:
        if topology.n_nodes > 1000:
            return np.array(graph.layout_fruchterman_reingold(niter=100).coords)
        return np.array(graph.layout_kamada_kawai(seed=graph.layout_mds()).coords)
    finally:
        igraph.set_random_number_generator(random)


def shown(*results: Result) -> Ints:
    """The placements to draw: the nearest ones, and the fronts."""
    wanted = np.arange(len(results[0]._columns)) < MAX_PLACEMENTS
    for result in results:
        wanted[np.flatnonzero(result._pareto)[:MAX_PLACEMENTS]] = True
        wanted[result._most_robust] = True
    return np.flatnonzero(wanted)


def favourite_targets(result: Result, count: int = 10) -> tuple[str, list[tuple[str, float]]]:
    """A title, and what is destroyed most often, with the share of the attacks that do so.

    Links that only pad an optimal attack to p cuts are not counted.
    """
    topology, columns, rows = result.topology, result._columns, shown(result)
    target = result.threat.target
    chosen = {"links": columns.cut, "nodes": columns.removed, "groups": columns.groups}[target]
    names = {"nodes": topology.nodes, "groups": result._group_names}.get(target)
    tally = Counter[int]()
    for part in np.array_split(rows, 1 + len(rows) * chosen.shape[1] * topology.n_nodes // 2**25):
        targets = chosen[part]
        if target == "links" and len(part):
            served, _ = count_damage(
                topology, columns.placements[part], targets, columns.removed[part]
            )
            a, b = (np.take_along_axis(served, ends[targets], axis=2) for ends in topology.links.T)
            targets = np.where((a == b) & columns.optimal[part][..., None], -1, targets)
        tally.update(dict(zip(*np.unique(targets[targets >= 0], return_counts=True), strict=True)))
    title = {"links": "Links cut", "nodes": "Nodes destroyed", "groups": "Groups cut"}[target]
    return f"{title} most often", [
        (
            names[item] if names else " – ".join(topology.ends(item)),
            int(times) / len(rows) / chosen.shape[1],
        )
        for item, times in tally.most_common(count)
    ]
