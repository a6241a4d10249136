"""The nearest place on any line, for each of many points.

The segments go into an R-tree, in the map's coordinates. A degree of longitude shrinks towards the
poles, so the segment that is nearest in degrees only bounds the true distance. Every segment in the box
of that radius is then measured on the ground. A box is asked for again a turn to either side, for the
date line.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.geometry.distance import EARTH_RADIUS_KM, distances, lon_lat, unit_vectors
from core.support.arrays import Floats, Ints

_KM_PER_DEGREE = np.pi * EARTH_RADIUS_KM / 180
_STRAIGHT_KM = 10.0  # Up to this length, a great circle is straight in degrees, to a few metres.
_MAX_PIECES = 500_000
_BATCH = 256  # points, whose candidates are in memory at once


class Places(NamedTuple):
    """For each point. `at` counts a line's vertices: 2.5 is halfway from the third to the fourth.

    `gap` is in km, or in the plane's units. Where it exceeds the reach, `line` is -1 and it is a bound.
    """

    line: Ints
    at: Floats
    foot: Floats
    gap: Floats


class _Segments(NamedTuple):
    starts: Floats
    stops: Floats
    line: Ints
    first: Floats  # `at` of the start
    width: Floats  # and how much more the stop has


def nearest_places(
    lines: Sequence[Floats], points: Floats, reach: float, geographic: bool
) -> Places:
    """Of places that are equally near, the one on the first line."""
    import shapely

    segments = _segments(lines, geographic)
    tree = shapely.STRtree(shapely.linestrings(np.stack(segments[:2], axis=1)))
    points = _wrapped(points) if geographic else points
    rows, guesses = tree.query_nearest(shapely.points(points), all_matches=False)
    best = guesses[np.argsort(rows)]
    bound = _project(segments, best, points, geographic)[2]
    radii = np.minimum(bound, reach) * 1.001 + 1e-9
    for first in range(0, len(points), _BATCH):
        batch = slice(first, first + _BATCH)
        corners = _boxes(points[batch], radii[batch], geographic)
        box, found = tree.query(shapely.box(*corners.T))
        point = first + box % len(points[batch])
        gaps = _project(segments, found, points[point], geographic)[2]
        order = np.lexsort((found, segments.line[found], gaps.round(9), point))
        winners = order[np.unique(point[order], return_index=True)[1]]
        best[point[winners]] = found[winners]
    share, feet, gaps = _project(segments, best, points, geographic)
    line = np.where(gaps <= reach + 1e-7, segments.line[best], -1)
    at = segments.first[best] + share * segments.width[best]
    return Places(line, at, _wrapped(feet) if geographic else feet, gaps)


def _segments(lines: Sequence[Floats], geographic: bool) -> _Segments:
    """A GIS draws a segment straight in degrees, and a globe along the great circle. Both count."""
    counts = np.array([len(line) - 1 for line in lines])
    starts = np.concatenate([line[:-1] for line in lines])
    stops = np.concatenate([line[1:] for line in lines])
    line = np.repeat(np.arange(len(lines)), counts)
    first, width = _counting(counts).astype(float), np.ones(len(line))
    if not geographic:
        return _Segments(starts, stops, line, first, width)
    km = distances(starts, stops, True)
    parts = np.ceil(km / max(_STRAIGHT_KM, km.sum() / _MAX_PIECES)).astype(int)
    long = np.flatnonzero(parts > 1)
    of = np.repeat(long, parts[long])
    step = 1 / parts[of]
    low = _counting(parts[long]) * step
    pieces = [[column[parts <= 1] for column in (starts, stops, line, first, width)]]
    for curve in (_straight, _great_circle):
        a, b = (curve(starts[of], stops[of], t) for t in (low, low + step))
        pieces.append([a, b, line[of], first[of] + low, step])
    starts, stops, line, first, width = map(np.concatenate, zip(*pieces, strict=True))
    starts = _wrapped(starts)
    return _Segments(starts, starts + _wrapped(stops - starts), line, first, width)


def _counting(counts: Ints) -> Ints:
    """[2, 3] gives [0, 1, 0, 1, 2]."""
    return np.asarray(np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))


def _wrapped(degrees: Floats) -> Floats:
    """With longitudes within ±180."""
    return np.asarray(degrees - np.round(degrees / 360) * (360, 0))


def _straight(starts: Floats, stops: Floats, t: Floats) -> Floats:
    return np.asarray(starts + t[:, None] * _wrapped(stops - starts))


def _great_circle(starts: Floats, stops: Floats, t: Floats) -> Floats:
    angle = distances(starts, stops, True) / EARTH_RADIUS_KM
    a, b = unit_vectors(starts).T, unit_vectors(stops).T
    return lon_lat(*(np.sin((1 - t) * angle) * a + np.sin(t * angle) * b))


def _boxes(points: Floats, radii: Floats, geographic: bool) -> Floats:
    """Rows of west, south, east and north that hold all within the radii: once, or for three turns."""
    half = np.column_stack([radii, radii])
    if not geographic:
        return np.hstack([points - half, points + half])
    half /= _KM_PER_DEGREE
    poleward = np.minimum(abs(points[:, 1]) + half[:, 1], 90)
    half[:, 0] = np.minimum(half[:, 0] / np.cos(np.radians(poleward)), 180)
    boxes = np.hstack([points - half, points + half])
    return np.vstack([boxes + np.array([turn, 0, turn, 0]) for turn in (0, -360, 360)])


def _project(
    segments: _Segments, chosen: Ints, points: Floats, geographic: bool
) -> tuple[Floats, Floats, Floats]:
    """For each point and its segment: how far along that its foot is, the foot, and the gap."""
    starts = segments.starts[chosen]
    step = chord = segments.stops[chosen] - starts
    offset = points - starts
    if geographic:  # in the plane that touches the globe at the point
        scale = np.column_stack([np.cos(np.radians(points[:, 1])), np.ones(len(points))])
        chord, offset = step * scale, _wrapped(offset) * scale
    share = ((chord * offset).sum(axis=1) / np.maximum((chord**2).sum(axis=1), 1e-300)).clip(0, 1)
    feet = starts + share[:, None] * step
    return share, feet, distances(feet, points, geographic)
