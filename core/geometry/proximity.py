"""Where routes come near each other, as intervals along them.

Routes are cut into straight pieces in space, so the date line and the poles are no special case.
The points within a width of a piece are a convex capsule, which another piece meets in one interval.
Shapely's R-tree finds the pairs of pieces, and the intervals have a closed form.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from core.geometry.distance import EARTH_RADIUS_KM, lon_lat, unit_vectors
from core.support.arrays import Bools, Floats, Ints

_RADIUS = 1000 * EARTH_RADIUS_KM
_STRAY = 1 / 400  # of the width: how far a piece may lie from its route
_RUN = 8  # pieces under one box of the tree, where a box for each would take too much memory
_BATCH = 4096  # pairs of runs at a time
_ARC, _DRAWN = 1, 2


class CrowdedError(Exception):
    """So many routes lie together that the search would exceed the effort allowed."""


class Pieces(NamedTuple):
    """Straight pieces in space, each standing for the stretch from `low` to `high` of its route.

    Attributes:
        reading: A long segment on the globe is there twice: as the arc of a great circle, and as a
            GIS draws it, straight in longitude and latitude. A bit for each that the piece is part of.
        label: What `near` calls it.
    """

    start: Floats
    end: Floats
    low: Floats
    high: Floats
    reading: Ints
    route: Ints
    label: Ints

    def take(self, which: Ints | Bools) -> Self:
        return type(self)._make(column[which] for column in self)

    def within(self, low: Floats, high: Floats) -> Self:
        """The parts in these disjoint, rising intervals, each labelled with its interval's number."""
        first = np.searchsorted(high, self.low, "right")
        piece, nth = _repeated((np.searchsorted(low, self.high) - first).clip(0))
        old, label = self.take(piece), first[piece] + nth
        low, high = np.maximum(old.low, low[label]), np.minimum(old.high, high[label])
        step = (old.end - old.start) / (old.high - old.low)[:, None]
        start, end = (old.start + step * (at - old.low)[:, None] for at in (low, high))
        return old._replace(start=start, end=end, low=low, high=high, label=label)


class Intervals(NamedTuple):
    """From `low` to `high`, `route` is near the pieces called `label`."""

    route: Ints
    label: Ints
    low: Floats
    high: Floats

    def take(self, which: Ints | Bools) -> Self:
        return type(self)._make(column[which] for column in self)

    def merged(self, gap: float) -> Self:
        """With those of one route and label joined, where they are at most `gap` apart."""
        if not len(self.low):
            return self
        # Starts and ends may be sorted apart: a union breaks where the k-th end precedes the next start.
        route, label, low, _ = self.take(np.lexsort((self.low, self.label)))
        high = self.high[np.lexsort((self.high, self.label))]
        breaks = (np.diff(label) != 0) | (np.diff(route) != 0) | (low[1:] > high[:-1] + gap)
        first, last = np.r_[True, breaks], np.r_[breaks, True]
        return type(self)(route[first], label[first], low[first], high[last])


class Routes:
    """Routes laid one after another on an axis, in metres on the globe, so one number is a place."""

    def __init__(self, routes: Sequence[Floats], geographic: bool) -> None:
        self.geographic, self.points = geographic, np.concatenate(routes)
        self.route = np.repeat(np.arange(len(routes), dtype=np.int32), [*map(len, routes)])
        steps = np.linalg.norm(np.diff(self._in_space(self.points), axis=0), axis=1)
        if geographic:
            steps = 2 * _RADIUS * np.arcsin((steps / (2 * _RADIUS)).clip(0, 1))
        between = np.diff(self.route) != 0
        steps[between] = steps[~between].mean()
        self.along = np.r_[0, steps.cumsum()]

    def pieces(self, width: float) -> Pieces:
        """Labelled by route."""
        lengths = np.diff(self.along)
        segments = np.flatnonzero((np.diff(self.route) == 0) & (lengths > 0))
        stray = max(_STRAY * width, 0.01 * self.geographic)
        if self.geographic:
            # A curve in n pieces leaves them by at most its second derivative over 8n².
            east, north = np.radians(abs(self._heading(segments))).T
            nearest_equator = (np.radians(abs(self.points[segments, 1])) - north).clip(0)
            bend = _RADIUS * (north * (north + 2 * east) + np.cos(nearest_equator) * east**2)
            counts = np.ceil(np.sqrt(bend / (8 * stray))).astype(int).clip(1)
        else:  # Short pieces have small boxes.
            longest = max(100 * width, self.along[-1] / 100_000)
            counts = np.ceil(lengths[segments] / longest).astype(int)
        twice = (counts > 1) & self.geographic
        readings = np.r_[np.where(twice, _ARC, _ARC | _DRAWN), np.full(twice.sum(), _DRAWN)]
        segments, counts = np.r_[segments, segments[twice]], np.r_[counts, counts[twice]]
        which, nth = _repeated(counts)
        segment, reading = segments[which], readings[which].astype(np.int8)
        shares = nth / counts[which], (nth + 1) / counts[which]
        start, end = (self._in_space(self._at(segment, at, reading == _DRAWN)) for at in shares)
        low, high = (self.along[segment] + at * lengths[segment] for at in shares)
        return Pieces(start, end, low, high, reading, self.route[segment], self.route[segment])

    def lines(self, low: Floats, high: Floats) -> list[Floats]:
        """The course of each stretch, in the map's coordinates."""
        first = np.searchsorted(self.along, low, "right") - 1
        last = np.searchsorted(self.along, high) - 1
        starts, ends = (
            self._at(segment, (at - self.along[segment]) / np.diff(self.along)[segment])
            for segment, at in ((first, low), (last, high))
        )
        return [
            np.vstack([start, self.points[a + 1 : b + 1], end])
            for start, a, b, end in zip(starts, first, last, ends, strict=True)
        ]

    def _in_space(self, points: Floats) -> Floats:
        return _RADIUS * unit_vectors(points) if self.geographic else points

    def _heading(self, segment: Ints) -> Floats:
        step: Floats = self.points[segment + 1] - self.points[segment]
        if self.geographic:
            step[:, 0] = (step[:, 0] + 180) % 360 - 180
        return step

    def _at(self, segment: Ints, share: Floats, drawn: Bools | None = None) -> Floats:
        """The point at a share of each segment: on its great circle, unless it is `drawn`."""
        points: Floats = self.points[segment + (share >= 1)]
        inner = np.flatnonzero((share > 0) & (share < 1))
        points[inner] += share[inner, None] * self._heading(segment[inner])
        if self.geographic:
            inner = inner if drawn is None else inner[~drawn[inner]]
            segment, share = segment[inner], share[inner, None]
            angle = (self.along[segment + 1] - self.along[segment])[:, None] / _RADIUS
            a, b = unit_vectors(self.points[segment]), unit_vectors(self.points[segment + 1])
            points[inner] = lon_lat(
                *(np.sin((1 - share) * angle) * a + np.sin(share * angle) * b).T
            )
        return points


def near(pieces: Pieces, width: float, most: float) -> Intervals:
    """The longest intervals in which a route is within `width` of one label of another route.

    Raises `CrowdedError` once more than `most` pairs of pieces are near each other.
    """
    found = [Intervals(pieces.route[:0], pieces.label[:0], pieces.low[:0], pieces.high[:0])]
    if not len(pieces.low):
        return found[0]
    gap = _STRAY * width
    direction = pieces.end - pieces.start
    length = np.linalg.norm(direction, axis=1).clip(1e-30)
    direction /= length[:, None]
    scale = (pieces.high - pieces.low) / length
    for one, other in _candidates(pieces, width):
        if (most := most - len(one)) < 0:
            raise CrowdedError
        offset = pieces.start.take(one, 0) - pieces.start.take(other, 0)
        u, v = direction.take(one, 0), direction.take(other, 0)
        uv, ru, rv, rr = (
            np.einsum("ij,ij->i", a, b)
            for a, b in ((u, v), (offset, u), (offset, v), (offset, offset))
        )
        for a, b, on_a, on_b in ((one, other, ru, rv), (other, one, -rv, -ru)):
            enter, leave = _in_capsule(uv, on_a, on_b, rr - width**2, length[b])
            low = pieces.low[a] + enter.clip(0) * scale[a]
            high = np.minimum(pieces.low[a] + leave * scale[a], pieces.high[a])
            within = Intervals(pieces.route[a], pieces.label[b], low, high).take(low < high)
            found.append(within.merged(gap))
    return Intervals(*map(np.concatenate, zip(*found, strict=True))).merged(gap)


def _in_capsule(
    uv: Floats, ru: Floats, rv: Floats, excess: Floats, length: Floats
) -> tuple[Floats, Floats]:
    """The t for which r + t·u is within the width of the segment from 0 to length·v; NaN if none.

    u and v are unit vectors; the arguments are dot products, and `excess` is r·r − width². The
    capsule is a ball at each end, and a cylinder between them. Each gives a quadratic in t.
    """

    def roots(a: Floats | float, half_b: Floats, c: Floats) -> tuple[Floats, Floats]:
        root = np.sqrt(half_b**2 - a * c)
        return (-half_b - root) / a, (-half_b + root) / a

    with np.errstate(invalid="ignore", divide="ignore"):
        first = roots(1, ru, excess)
        second = roots(1, ru - length * uv, excess + length * (length - 2 * rv))
        enter, leave = roots((1 - uv**2).clip(1e-15), ru - rv * uv, excess - rv**2)
        abreast = -rv / uv, (length - rv) / uv
        enter = np.maximum(enter, np.minimum(*abreast))
        leave = np.minimum(leave, np.maximum(*abreast))
    missed = ~(enter <= leave)
    enter[missed] = leave[missed] = np.nan
    return np.fmin(enter, np.fmin(first[0], second[0])), np.fmax(
        leave, np.fmax(first[1], second[1])
    )


def _candidates(pieces: Pieces, width: float) -> Iterator[tuple[Ints, Ints]]:
    """Batches that hold, once, each pair of pieces of two routes that are within `width`.

    The boxes are those of the pieces' shadows on the plane that fits them best. A shadow is no
    longer than its object, so no pair is missed.
    """
    import shapely

    plane = np.linalg.eigh(np.cov(np.r_[pieces.start[::16], pieces.end[::16]].T))[1][:, -2:]
    start, end = pieces.start @ plane, pieces.end @ plane
    # A run is of consecutive pieces, so its box is small.
    breaks = (np.diff(pieces.route) != 0) | (abs(start[1:] - end[:-1]).max(axis=1) > width)
    _, nth = _repeated(np.diff(np.flatnonzero(np.r_[True, breaks, True])))
    slot = nth % _RUN
    first, run = np.flatnonzero(slot == 0), np.cumsum(slot == 0) - 1
    boxes = np.full((4, len(first), _RUN), np.nan)
    boxes[:2, run, slot] = np.minimum(start, end).T - width / 2
    boxes[2:, run, slot] = np.maximum(start, end).T + width / 2
    del start, end, nth, slot, run
    outlines = shapely.box(*np.nanmin(boxes[:2], axis=2), *np.nanmax(boxes[2:], axis=2))
    tree, route = shapely.STRtree(outlines), pieces.route[first]
    for begin in range(0, len(first), _BATCH):
        pairs = tree.query(outlines[begin : begin + _BATCH])
        pairs[0] += begin
        pairs = pairs[:, route[pairs[0]] < route[pairs[1]]]
        for at in range(0, pairs.shape[1], _BATCH):
            ones, others = pairs[:, at : at + _BATCH]
            a, b = boxes[:, ones, :, None], boxes[:, others, None, :]
            meet = (a[0] <= b[2]) & (b[0] <= a[2]) & (a[1] <= b[3]) & (b[1] <= a[3])
            pair, i, j = np.nonzero(meet)
            one, other = first[ones][pair] + i, first[others][pair] + j
            alike = (pieces.reading[one] & pieces.reading[other]) != 0
            yield one[alike], other[alike]


def _repeated(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, and which of those times it is."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (counts.cumsum() - counts)[index]
