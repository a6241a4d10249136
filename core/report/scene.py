"""What the page and the figures both draw: colours, the map's geometry, and the favourite targets."""

import random
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.geometry.distance import EARTH_RADIUS_KM
from core.model.batch import count_damage, short_regions
from core.model.objective import as_losses
from core.model.run_data import RunData
from core.model.topology import Topology
from core.report.lines import Lines, along_great_circles, middle
from core.report.projection import Projection
from core.report.wording import group_name, renamed
from core.support.arrays import Bools, Floats, Ints

# Okabe and Ito's palette, for colour-blind readers. Shape or dash always repeats what colour says.
BLUE, RED, GREEN = "#0072B2", "#D55E00", "#009E73"
ORANGE, PURPLE, SKY = "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY, FAINT = "#222222", "#6B7280", "#C4C9D0"
LINK, SEA, COAST, BORDER = "#9CA4B0", "#EDF4F9", "#C5D7E4", "#DDD5C8"
SERIES = (INK, RED, BLUE, GREEN, ORANGE, PURPLE, SKY, GREY)
MAX_PLACEMENTS = 2000  # shown besides the front


class Detail(NamedTuple):
    """How closely a drawing follows the map.

    Attributes:
        exact: Otherwise nodes in one spot move apart, and parallel links bend apart.
        tolerance: How far a line may move, unless all together would have more than `bends`.
        digits: Of a coordinate in a page.
    """

    exact: bool
    tolerance: float
    bends: int = 20_000
    digits: int = 5


TIDY, EXACT = Detail(False, 2e-4), Detail(True, 3e-5)
CLOSE_UP = Detail(True, 2e-6, 100_000, 7)  # to show a gap of a few metres


class Geometry(NamedTuple):
    """Where to draw each node; each link's path, which may have a gap; and the middle of each."""

    projection: Projection
    positions: Floats
    detail: Detail
    nodes: Floats
    paths: list[Floats]
    middles: Floats


def geometry(*results: RunData) -> Geometry:
    """Of the network that the results share. It is exact if disks must be seen to touch links."""
    exact = any(result.threat.disks for result in results)
    return drawing_of(results[0].topology, EXACT if exact else TIDY)


def drawing_of(topology: Topology, detail: Detail, beside: Sequence[Floats] = ()) -> Geometry:
    """`beside` holds more lines that must be in sight."""
    positions = _layout(topology) if topology.positions is None else topology.positions
    courses = _courses(topology, positions)
    in_sight = np.vstack([positions, courses.points, *beside])
    projection = Projection.around(in_sight, _on_sphere(topology))
    nodes = projection.place(positions)
    if not detail.exact:
        # On a map, a node must stay near its place, and neighbours part as the reader zooms in.
        nodes = _spread(nodes, 5, 0.005) if _on_sphere(topology) else _spread(nodes, 3, 0.014)
    return _wired(Geometry(projection, positions, detail, nodes, [], nodes[:0]), topology, courses)


def paths_of(drawing: Geometry, lines: Sequence[Floats]) -> list[Floats]:
    """Other lines than links, given in the network's coordinates."""
    courses = Lines.of(lines)
    on_sphere = drawing.projection.west is not None and len(lines)
    return _paths(drawing, along_great_circles(courses) if on_sphere else courses)


def _paths(drawing: Geometry, courses: Lines) -> list[Floats]:
    tolerance = drawing.detail.tolerance
    paths = drawing.projection.paths(courses, tolerance)
    while sum(len(path) - 2 for path in paths) > drawing.detail.bends and tolerance < 0.002:
        tolerance *= 2
        paths = drawing.projection.paths(courses, tolerance)
    return paths


def rewired(drawing: Geometry, topology: Topology) -> Geometry:
    """A drawing of the same nodes with other links, in which no node moves."""
    return _wired(drawing, topology, _courses(topology, drawing.positions))


def disks(result: RunData, drawing: Geometry, groups: Ints) -> dict[str, Floats]:
    """By name, the outline of each of these groups, if they are disks."""
    if not result.threat.disks:
        return {}
    names = (result.group_names[group] for group in np.unique(groups[groups >= 0]))
    return {name: drawing.projection.disk(*result.threat.disks[name]) for name in names}


def disk_extent(result: RunData, drawing: Geometry, name: str) -> tuple[Floats, float]:
    """A disk's centre and height in the drawing. One too small to be seen gets a ring around it."""
    x, y, radius = result.threat.disks[name]
    reach = np.degrees(radius / EARTH_RADIUS_KM) if _on_sphere(result.topology) else radius
    projection = drawing.projection
    return projection.place(np.array([(x, y)]))[0], float(2 * reach * projection.scale[1])


def _on_sphere(topology: Topology) -> bool:
    return topology.geographic and topology.positions is not None


def _courses(topology: Topology, positions: Floats) -> Lines:
    """Where the links run, in the network's own coordinates."""
    straight = positions[topology.links]
    lines = Lines.of([topology.routes.get(link, ends) for link, ends in enumerate(straight)])
    return along_great_circles(lines) if _on_sphere(topology) else lines


def _spread(points: Floats, digits: int, step: float) -> Floats:
    """Nodes in one spot move out along a spiral."""
    seen, points = Counter[tuple[float, ...]](), points.copy()
    for point, spot in zip(points, map(tuple, points.round(digits).tolist()), strict=True):
        if repeat := seen[spot]:
            point += step * np.sqrt(repeat) * np.array([np.cos(2.4 * repeat), np.sin(2.4 * repeat)])
        seen[spot] += 1
    return points


def _wired(drawing: Geometry, topology: Topology, courses: Lines) -> Geometry:
    paths = _paths(drawing, courses)
    if not drawing.detail.exact:
        _, first, counts = np.unique(topology.links, axis=0, return_index=True, return_counts=True)
        offsets = np.arange(topology.n_links) - np.repeat(first + (counts - 1) / 2, counts)
        for link, (a, b) in enumerate(drawing.nodes[topology.links]):
            paths[link][0], paths[link][-1] = a, b
            if offsets[link] and link not in topology.routes:
                paths[link] = _bent(paths[link], offsets[link])
    return drawing._replace(paths=paths, middles=np.reshape([*map(middle, paths)], (-1, 2)))


def _bent(path: Floats, offset: float) -> Floats:
    """The path with its inner points moved to one side."""
    if len(path) == 2:
        path = np.array([path[0], middle(path), path[1]])
    across = (path[-1] - path[0])[::-1] * (1, -1)
    across *= 0.02 / max(np.hypot(*across), 0.06)
    return np.asarray(path + offset * np.outer(np.sin(np.linspace(0, np.pi, len(path))), across))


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


def shown(*results: RunData) -> Ints:
    """The placements to draw: the nearest ones, and the fronts."""
    wanted = np.arange(len(results[0].arrays)) < MAX_PLACEMENTS
    for result in results:
        wanted[np.flatnonzero(result.pareto)[:MAX_PLACEMENTS]] = True
        wanted[result.most_robust] = True
        for metric in result.metrics.values():  # The reader may set any of them against distance.
            losses = np.nan_to_num(as_losses(metric.values, metric.higher_is_better), nan=np.inf)
            wanted[np.flatnonzero(result.arrays.pareto(losses))[:MAX_PLACEMENTS]] = True
    return np.flatnonzero(wanted)


def idle_cuts(topology: Topology, placements: Ints, cut: Ints, removed: Ints) -> Bools:
    """For each entry of `cut`, whether the damage would be the same without it and all such others.

    Those links border neither on what is cut off, nor on the region that is short.
    """

    def borders(side: Bools) -> Bools:
        a, b = (np.take_along_axis(side, ends[cut], axis=2) for ends in topology.links.T)
        return np.asarray(a != b)

    needed = borders(count_damage(topology, placements, cut, removed)[0])
    if topology.capacities:
        carries = topology.integer_capacities[0][cut] > 0
        by_budget = zip(cut.swapaxes(0, 1), removed.swapaxes(0, 1), strict=True)
        short = [short_regions(topology, placements, *attacks)[0] for attacks in by_budget]
        needed |= carries & borders(np.stack(short, axis=1))
    return ~needed


def favourite_targets(result: RunData, count: int = 10) -> tuple[str, list[tuple[str, float]]]:
    """A title, and what is destroyed most often, with the share of the attacks that do so.

    Links that only pad an optimal attack to p cuts are not counted.
    """
    topology, arrays, rows = result.topology, result.arrays, shown(result)
    if result.threat.fixed:
        failed = result.destroyed(0, -1)
        names = [*map(" – ".join, failed["cut"]), *failed["removed_nodes"]]
        return result.targets.heading, [(renamed(topology, name), 1.0) for name in names[:count]]
    chosen = getattr(arrays, result.targets.field)
    tally = Counter[int]()
    # A cut may raise a load, or lower the headroom, and yet leave no demand unmet.
    has_padding = result.targets.padded and not (
        topology.capacities and result.optimal_for != "aca"
    )
    for part in np.array_split(rows, 1 + len(rows) * chosen.shape[1] * topology.n_nodes // 2**25):
        targets = chosen[part]
        if has_padding and len(part):
            idle = idle_cuts(topology, arrays.placements[part], targets, arrays.removed[part])
            targets = np.where(idle & arrays.optimal[part][..., None], -1, targets)
        tally.update(dict(zip(*np.unique(targets[targets >= 0], return_counts=True), strict=True)))
    attacks = len(rows) * chosen.shape[1]
    shown_as = group_name if result.threat.target == "groups" else renamed
    return result.targets.heading, [
        (shown_as(topology, result.targets.names[item]), int(times) / attacks)
        for item, times in tally.most_common(count)
    ]
