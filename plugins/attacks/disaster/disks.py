"""Every maximal set of links that one disk can touch.

These are the regional shared-risk groups of Tapolcai, Rónyai, Vass and Gyimóthi (INFOCOM 2017). The
centres from which a disk touches a link fill a band around it. Those that touch a set of links fill
the bands' common part, whose outline either has a corner where two rims cross, or is a whole rim. So
it is enough to try the crossings of rims, and a few points on each.
"""

import math
from bisect import bisect_left
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Generic, NamedTuple, TypeVar

import numpy as np

import core
from core.toolkit import Floats, Ints

from ...rows import compressed
from .sets import Sets, joined, listed, maximal, some_of
from .surface import Segments, crossings, touched

EARTH_RADIUS_KM = 6371.0
_STRETCH = 32  # segments of a route that share one search for their neighbours
_MANY, _ROOM = 1 << 12, 1 << 22  # pairs of a centre and an item: worth sifting, and for one call

_Value = TypeVar("_Value")
_ANY_CENTRES = ContextVar("any_centres", default=False)


class Disk(NamedTuple):
    """`nearest` names the node nearest to the centre."""

    links: tuple[int, ...]
    nodes: tuple[int, ...]
    centre: tuple[float, float]
    nearest: str


class _Surface:
    """Points in space: on the unit sphere, or on the plane z = 0 with the network scaled to size 1."""

    def __init__(self, topology: core.Topology, radius: float) -> None:
        assert topology.positions is not None
        self.sphere = topology.geographic
        self._origin = topology.positions.mean(axis=0)
        self._size = float(np.ptp(topology.positions, axis=0).max()) or 1.0
        # Beyond these radii, a disk covers everything.
        points = np.concatenate([topology.positions, *topology.routes.values()])
        everything = (
            math.pi if self.sphere else 2 * float(np.ptp(points, axis=0).max()) / self._size + 1
        )
        self.scale = EARTH_RADIUS_KM if self.sphere else self._size
        self.radius = min(radius / self.scale, everything)

    def points(self, coordinates: Floats) -> Floats:
        if not self.sphere:
            return np.pad((coordinates - self._origin) / self._size, ((0, 0), (0, 1)))
        lon, lat = np.radians(coordinates).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    def coordinates(self, points: Floats) -> Floats:
        if not self.sphere:
            return np.asarray(points[:, :2] * self._size + self._origin)
        x, y, z = points.T
        return np.asarray(np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T)


@dataclass(frozen=True)
class _Keyed(Generic[_Value]):
    """A value that equals another if their `geometry` does: all that the disks depend on."""

    value: _Value = field(compare=False)
    geometry: Hashable


_Centres = dict[tuple[int, ...], Floats]  # one for each maximal set of items, in order
_Found = list[tuple[Floats, Sets]]  # centres, and the items that each touches


@contextmanager
def any_centres() -> Iterator[None]:
    """Meanwhile, networks that differ only in their new links share the work on the old ones.

    The groups are the same, but not the centres that stand for them. So this is not for results,
    whose disks must be those that a run on the upgraded network finds.
    """
    token = _ANY_CENTRES.set(True)
    try:
        yield
    finally:
        _ANY_CENTRES.reset(token)


def maximal_disks(topology: core.Topology, radius: float, *, with_nodes: bool) -> list[Disk]:
    """One disk for each maximal set of links (and nodes, if asked), in the order of those sets.

    Protection and replicas move no link, so a defence's plans that add none share their disks.
    """
    assert topology.positions is not None
    geometry = (
        topology.geographic,
        tuple(topology.nodes),
        topology.positions.tobytes(),
        topology.links.tobytes(),
        tuple((link, route.tobytes()) for link, route in topology.routes.items()),
    )
    added = topology.added if _ANY_CENTRES.get() else frozenset()
    return list(_find_disks(_Keyed(topology, geometry), radius, with_nodes, added))


@lru_cache(maxsize=2)  # A network outlasts a plan that adds a link to it.
def _find_disks(
    drawn: _Keyed[core.Topology], radius: float, with_nodes: bool, added: frozenset[int]
) -> list[Disk]:
    topology = drawn.value
    assert topology.positions is not None
    surface = _Surface(topology, radius)
    segments = _segments(topology, surface, with_nodes)
    new = np.isin(segments.item, list(added)) & (len(added) < topology.n_links)
    old = _part(segments, np.flatnonzero(~new))
    numbers, item = np.unique(old.item, return_inverse=True)
    key = old.start.tobytes(), old.end.tobytes(), item.tobytes(), old.radius, old.sphere
    points, centres = _survey(_Keyed(old._replace(item=item), key))
    if new.any():
        starts, items = compressed(list(centres))
        sets: Sets = starts, numbers[items].astype(np.int32)
        found = [(np.array(list(centres.values())), sets)]
        segments = _part(segments, np.argsort(~new, kind="stable"))
        _try_centres(segments, int(new.sum()), points, found)
        centres = _best_centres(segments, found)
    nodes, count = surface.points(topology.positions), topology.n_links
    places = surface.coordinates(np.array(list(centres.values()))).tolist()
    return [
        Disk(
            items[: bisect_left(items, count)],
            tuple(item - count for item in items[bisect_left(items, count) :]),
            (x, y),
            topology.nodes[int(np.linalg.norm(nodes - centre, axis=1).argmin())],
        )
        for (items, centre), (x, y) in zip(centres.items(), places, strict=True)
    ]


@lru_cache(maxsize=2)  # The old links outlast a plan that is attacked exactly.
def _survey(drawn: _Keyed[Segments]) -> tuple[Floats, _Centres]:
    """All the centres that it tried, and the best."""
    segments, found = drawn.value, _Found()
    points = _try_centres(segments, len(segments.item), np.empty((0, 3)), found)
    return points, _best_centres(segments, found)


def _try_centres(segments: Segments, count: int, others: Floats, found: _Found) -> Floats:
    """Those on the rims of the first `count` segments, and those of `others` within their bands."""
    balls, tried = _rim_balls(segments), []
    for stretch, near in _neighbours(segments, count):
        inside = np.diff(_items(segments, others, stretch)[0]) > 0
        points = np.concatenate([crossings(segments, balls, stretch, near), others[inside]])
        sets = _items(segments, points, near)
        tried.append(points)
        if len(sets[1]) > _MANY:  # Most are surpassed by another on the same rim.
            best = maximal(sets) >= 0
            points, sets = points[best], some_of(sets, best)
        found.append((points, sets))
    return np.concatenate(tried)


def _best_centres(segments: Segments, found: _Found) -> _Centres:
    """A centre on a rim touches some link by a hair. The mean of them all is usually well inside."""
    points, sets = np.concatenate([one for one, _ in found]), joined([one for _, one in found])
    first = maximal(sets)
    rows = np.flatnonzero(first >= 0)
    rows = rows[np.argsort(first[rows], kind="stable")]
    alike = np.split(points[rows], np.flatnonzero(np.diff(first[rows])) + 1)
    inner = np.array([some.mean(axis=0) for some in alike])
    if segments.sphere:
        inner /= np.linalg.norm(inner, axis=1, keepdims=True).clip(1e-300)
    wanted = listed(some_of(sets, first == np.arange(len(first))))
    there = listed(_items(segments, inner, np.arange(len(segments.item))))
    centres = {
        mine: centre if len(some) > 1 and mine == theirs else some[0]
        for mine, theirs, some, centre in zip(wanted, there, alike, inner, strict=True)
    }
    return {items: centres[items] for items in sorted(centres)}


def _part(segments: Segments, rows: Ints) -> Segments:
    start, end, normal, item, radius, sphere = segments
    return Segments(start[rows], end[rows], normal[rows], item[rows], radius, sphere)


def links_in_disks(
    topology: core.Topology, disks: Sequence[tuple[float, float, float]]
) -> Iterator[tuple[int, ...]]:
    """For each (x, y, radius), or (longitude, latitude, km), the links that it touches."""
    surface = _Surface(topology, 0.0)
    segments = _segments(topology, surface, with_nodes=False)
    everything = np.arange(len(segments.item))
    for *centre, radius in disks:
        sized = segments._replace(radius=radius / surface.scale)
        yield from listed(_items(sized, surface.points(np.array([centre])), everything))


def _segments(topology: core.Topology, surface: _Surface, with_nodes: bool) -> Segments:
    """Links are the items 0..m − 1, and nodes follow. A node is a segment of no length."""
    assert topology.positions is not None
    ends = topology.links
    if with_nodes:
        ends = np.concatenate([ends, np.arange(topology.n_nodes).repeat(2).reshape(-1, 2)])
    sizes = np.full(len(ends), 2)
    for link, route in topology.routes.items():
        sizes[link] += len(route)
    firsts, lines = np.cumsum(sizes) - sizes, np.empty((sizes.sum(), 2))
    lines[firsts], lines[firsts + sizes - 1] = topology.positions[ends.T]
    for link, route in topology.routes.items():
        lines[firsts[link] + 1 : firsts[link] + sizes[link] - 1] = route
    owner = np.arange(len(ends)).repeat(sizes)
    moves = (owner[1:] == owner[:-1]) & (lines[1:] != lines[:-1]).any(axis=1)
    moves[firsts] |= ~np.logical_or.reduceat(moves, firsts)
    points, item = surface.points(lines), owner[:-1][moves]
    start, end = points[:-1][moves], points[1:][moves]
    if surface.sphere and (opposite := np.linalg.norm(start + end, axis=1) < 1e-9).any():
        names = " and ".join(topology.ends(int(item[opposite.argmax()])))
        raise core.InputError(
            f"{names} lie opposite on the globe, so their link has no course. Give it a route."
        )
    # Both forms keep their digits for a short segment.
    normal = np.cross(start if surface.sphere else np.array([0.0, 0, 1]), end - start)
    size = np.linalg.norm(normal, axis=1, keepdims=True)
    normal = np.divide(normal, size, out=np.zeros_like(normal), where=size > 1e-14)
    return Segments(start, end, normal, item, surface.radius, surface.sphere)


def _rim_balls(segments: Segments) -> Floats:
    """For each segment and curve, a ball (x, y, z, radius) around all of it that can be on a rim.

    Where a route bends, that is the arc outside the bend, and the earlier segment has it. A ball
    with a chord as its diameter holds the shorter arc.
    """
    start, end, normal, item, radius, sphere = segments
    level, aside = (math.cos(radius), math.sin(radius)) if sphere else (1.0, radius)
    goes_on = np.append(item[1:] == item[:-1], False)
    onward, next_step = np.roll(normal, -1, axis=0), np.roll(end - start, -1, axis=0)
    bends = goes_on & normal.any(axis=1) & onward.any(axis=1)
    outside = np.where((normal * next_step).sum(axis=1) > 0, -aside, aside) * bends
    middle, half = (start + end) / 2, np.linalg.norm(end - start, axis=1) / 2
    centres = [
        level * start,
        level * end + outside[:, None] * (normal + onward) / 2,
        level * middle + aside * normal,
        level * middle - aside * normal,
    ]
    radii = [
        np.where(np.roll(goes_on, 1), -np.inf, aside),
        aside * np.where(bends, np.linalg.norm(normal - onward, axis=1) / 2, 1),
        *[abs(level) * half] * 2,
    ]
    return np.dstack([np.stack(centres, axis=1), np.stack(radii, axis=1)])


def _neighbours(segments: Segments, count: int) -> Iterator[tuple[Ints, Ints]]:
    """Each link's stretches in the first `count` segments, with at least all within two radii."""
    middles = (segments.start + segments.end) / 2
    halves = np.linalg.norm(segments.end - segments.start, axis=1) / 2
    (x, y, z), reach = middles.T.copy(), halves + 2 * segments.radius * (1 + 1e-6) + 1e-9
    numbers = np.arange(count)
    place = numbers - np.searchsorted(segments.item[:count], segments.item[:count])
    for stretch in np.split(numbers, np.flatnonzero(place % _STRETCH == 0)[1:]):
        centre = middles[stretch[len(stretch) // 2]]
        size = (np.linalg.norm(middles[stretch] - centre, axis=1) + halves[stretch]).max()
        apart = (x - centre[0]) ** 2 + (y - centre[1]) ** 2 + (z - centre[2]) ** 2
        yield stretch, np.flatnonzero(apart <= (size + reach) ** 2)


def _items(segments: Segments, points: Floats, among: Ints) -> Sets:
    """For each point, the items of those segments that a disk there touches, in rising order."""
    among = among[np.argsort(segments.item[among], kind="stable")]
    most = 1 + np.count_nonzero(np.diff(segments.item[among]))
    parts, step = [], 1 + _ROOM // most
    for at in range(0, max(len(points), 1), step):
        some = points[at : at + step]
        starts, items = np.zeros(len(some) + 1, np.int64), np.empty(len(some) * most, np.int32)
        touched(segments, some, among, starts, items)
        parts.append((starts, items[: starts[-1]].copy()))
    return joined(parts)
