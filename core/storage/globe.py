"""Lines and disks of the sphere, in the flat longitudes and latitudes of RFC 7946."""

import math
from itertools import pairwise

import numpy as np

from core.geometry.distance import EARTH_RADIUS_KM

Point = tuple[float, float]
Line = list[Point]

_TOLERANCE = 1 / EARTH_RADIUS_KM  # A drawn line strays about 1 km at most from its great circle.
_MOST_HALVINGS = 12
_RIM_POINTS = 128


def wrapped(point: Point) -> Point:
    """With a longitude from −180 to 180."""
    return math.remainder(point[0], 360), point[1]


def line_parts(points: Line) -> list[Line]:
    """The great circles through the points, cut at the date line."""
    line = _following_the_globe([wrapped(point) for point in points])
    parts = [line[:1]]
    for (x0, y0), (x1, y1) in pairwise(line):
        if abs(x1 - x0) > 180:
            edge = math.copysign(180, x0)
            width = x1 + 2 * edge - x0
            y = y0 + (y1 - y0) * (edge - x0) / width if width else y0
            parts[-1].append((edge, y))
            parts.append([(-edge, y)])
        parts[-1].append((x1, y1))
    drawn = [part for part in map(_without_repeats, parts) if len(part) > 1]
    return drawn or [line[:1] * 2]


def disk_polygons(centre: Point, km: float) -> list[list[Line]]:
    """Each polygon is an anticlockwise ring, and then any hole, clockwise."""
    lon, lat = wrapped(centre)
    angle = math.degrees(km / EARTH_RADIUS_KM)
    north, south = lat + angle > 90, lat - angle < -90
    if north and south:
        return [_world_without(wrapped((lon + 180, -lat)), 180 - angle)]
    rim = _rim((lon, lat), angle)
    rings = [_around_pole(rim, north)] if north or south else _pieces(rim, lon)
    return [[_closed(ring)] for ring in rings]


def _vector(point: Point) -> tuple[float, float, float]:
    lon, lat = map(math.radians, point)
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


def _point(x: float, y: float, z: float) -> Point:
    return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))


def _following_the_globe(line: Line) -> Line:
    return line[:1] + [point for a, b in pairwise(line) for point in _arc(a, b, _MOST_HALVINGS)]


def _arc(a: Point, b: Point, halvings: int) -> Line:
    """The points after `a` on the great circle to `b`."""
    u, v = _vector(a), _vector(b)
    middle = _point(u[0] + v[0], u[1] + v[1], u[2] + v[2])
    turn = math.remainder(b[0] - a[0], 360)
    flat = a[0] + turn / 2, (a[1] + b[1]) / 2
    # An arc across the equator can meet the flat line in the middle, and stray on both sides.
    straight = abs(turn) < 10 and math.dist(_vector(middle), _vector(flat)) < _TOLERANCE
    if straight or not halvings or math.dist(u, v) < 1e-12:
        return [b]
    return _arc(a, middle, halvings - 1) + _arc(middle, b, halvings - 1)


def _rim(centre: Point, angle: float) -> Line:
    """Anticlockwise, and closed."""
    up = np.array(_vector(centre))
    east = np.array(_vector((centre[0] + 90, 0)))
    turns = np.linspace(0, 2 * np.pi, _RIM_POINTS, endpoint=False)[:, None]
    outwards = np.cos(turns) * east + np.sin(turns) * np.cross(up, east)
    points = math.cos(math.radians(angle)) * up + math.sin(math.radians(angle)) * outwards
    return _following_the_globe(_closed([_point(*xyz) for xyz in points.tolist()]))


def _pieces(rim: Line, lon: float) -> list[Line]:
    """A disk without a pole lies within 90° of its centre's meridian. It has one or two pieces."""
    ring = [(lon + math.remainder(x - lon, 360), y) for x, y in rim]
    pieces = (_on_the_map([(x + shift, y) for x, y in ring]) for shift in (0, -360, 360))
    return [piece for piece in pieces if any(abs(x) < 180 for x, _ in piece)]


def _on_the_map(ring: Line) -> Line:
    """The part of a closed ring between −180 and 180, left open."""
    kept = []
    for (x0, y0), (x1, y1) in pairwise(ring):
        if abs(x0) <= 180:
            kept.append((x0, y0))
        for edge in (-180.0, 180.0):
            if min(x0, x1) < edge < max(x0, x1):
                kept.append((edge, y0 + (y1 - y0) * (edge - x0) / (x1 - x0)))
    return kept


def _around_pole(rim: Line, north: bool) -> Line:
    """The rim meets each meridian once, and the map's edges close the ring."""
    rim = sorted(set(rim))
    lons, lats = np.transpose(rim)
    y = float(np.interp(180, lons, lats, period=360))
    pole = 90.0 if north else -90.0
    ring = [(-180.0, y), *rim, (180.0, y), (180.0, pole), (-180.0, pole)]
    return ring if north else ring[::-1]


def _world_without(centre: Point, angle: float) -> list[Line]:
    """What a disk over both poles leaves out is a hole; or, on the date line, a notch in each edge."""
    pieces = [piece[::-1] for piece in _pieces(_rim(centre, angle), centre[0])] if angle > 0 else []
    holes, notches = [], dict[float, Line]()
    for piece in pieces:
        on_edge = [at for at, (x, _) in enumerate(piece) if abs(x) == 180 == abs(piece[at - 1][0])]
        if on_edge:
            notches[piece[on_edge[0]][0]] = piece[on_edge[0] :] + piece[: on_edge[0]]
        else:
            holes.append(_closed(piece))
    east = [(180.0, -90.0), *notches.get(180, ()), (180.0, 90.0)]
    west = [(-180.0, 90.0), *notches.get(-180, ()), (-180.0, -90.0)]
    return [_closed(east + west), *holes]


def _closed(ring: Line) -> Line:
    return _without_repeats([*ring, ring[0]])


def _without_repeats(line: Line) -> Line:
    return line[:1] + [b for a, b in pairwise(line) if a != b]
