"""Every maximal set of links that one disk can touch.

These are the regional shared-risk groups of Tapolcai, Rónyai, Vass and Gyimóthi (INFOCOM 2017). The
centres from which a disk touches a link fill a band around it. Those that touch a set of links fill
the bands' common part, whose outline either has a corner where two rims cross, or is a whole rim. So
it is enough to try the crossings of rims, and a few points on each.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from itertools import pairwise
from operator import and_
from typing import Generic, NamedTuple, TypeVar

import numpy as np

import core
from core.toolkit import Floats, Ints

from .surface import Segments, crossings, touched

EARTH_RADIUS_KM = 6371.0
_STRETCH = 32  # segments of a route that share one search for their neighbours

_SAMPLE = 8  # items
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
_Found = defaultdict[tuple[int, ...], list[Floats]]  # the centres that give each set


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
        number = numbers.tolist()
        found: _Found = defaultdict(list)
        for items, centre in centres.items():
            found[tuple(number[item] for item in items)].append(centre)
        segments = _part(segments, np.argsort(~new, kind="stable"))
        _try_centres(segments, int(new.sum()), points, found)
        centres = _best_centres(segments, found)
    nodes, count = surface.points(topology.positions), topology.n_links
    places = surface.coordinates(np.array(list(centres.values()))).tolist()
    return [
        Disk(
            tuple(item for item in items if item < count),
            tuple(item - count for item in items if item >= count),
            (x, y),
            topology.nodes[int(np.linalg.norm(nodes - centre, axis=1).argmin())],
        )
        for (items, centre), (x, y) in zip(centres.items(), places, strict=True)
    ]


@lru_cache(maxsize=2)  # The old links outlast a plan that is attacked exactly.
def _survey(drawn: _Keyed[Segments]) -> tuple[Floats, _Centres]:
    """All the centres that it tried, and the best."""
    segments, found = drawn.value, _Found(list)
    points = _try_centres(segments, len(segments.item), np.empty((0, 3)), found)
    return points, _best_centres(segments, found)


def _try_centres(segments: Segments, count: int, others: Floats, found: _Found) -> Floats:
    """Those on the rims of the first `count` segments, and those of `others` within their bands."""
    balls, tried = _rim_balls(segments), []
    for stretch, near in _neighbours(segments, count):
        inside = np.zeros((len(others), 1), np.bool_)
        touched(segments, others, stretch, np.zeros_like(stretch), inside)
        points = np.concatenate([crossings(segments, balls, stretch, near), others[inside[:, 0]]])
        for point, items in zip(points, _items(segments, points, near), strict=True):
            found[items].append(point)
        tried.append(points)
    return np.concatenate(tried)


def _best_centres(segments: Segments, found: _Found) -> _Centres:
    """A centre on a rim touches some link by a hair. The mean of them all is usually well inside."""
    centres = {items: found[items][0] for items in _maximal(list(found))}
    sets = [items for items in centres if found[items][1:]]
    inner = np.array([np.mean(found[items], axis=0) for items in sets]).reshape(-1, 3)
    if segments.sphere:
        inner /= np.linalg.norm(inner, axis=1, keepdims=True).clip(1e-300)
    there = _items(segments, inner, np.arange(len(segments.item)))
    return centres | {
        mine: centre
        for mine, theirs, centre in zip(sets, there, inner, strict=True)
        if mine == theirs
    }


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
        yield _items(sized, surface.points(np.array([centre])), everything)[0]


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


def _items(segments: Segments, points: Floats, among: Ints) -> list[tuple[int, ...]]:
    """For each point, the items that a disk there touches."""
    items, column = np.unique(segments.item[among], return_inverse=True)
    flags = np.zeros((len(points), len(items)), np.bool_)
    touched(segments, points, among, column, flags)
    flat, ends = items[flags.nonzero()[1]].tolist(), flags.sum(axis=1).cumsum().tolist()
    return [tuple(flat[first:end]) for first, end in pairwise([0, *ends])]


def _maximal(sets: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Those that lie in no other. holders[item] has a bit for each set kept that holds the item.

    A sample of the items leaves few suspects, and an item that one of those lacks rules out more.
    """
    kept, holders = list[frozenset[int]](), defaultdict[int, int](int)
    for items in sorted(filter(None, sets), key=len, reverse=True):
        suspects = reduce(and_, map(holders.__getitem__, items[:: 1 + len(items) // _SAMPLE]))
        while suspects and (missing := set(items) - kept[suspects.bit_length() - 1]):
            suspects &= holders[missing.pop()]
        if not suspects:
            for item in items:
                holders[item] |= 1 << len(kept)
            kept.append(frozenset(items))
    return sorted(tuple(sorted(items)) for items in kept)
