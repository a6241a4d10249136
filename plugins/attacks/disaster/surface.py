"""Kernels for disks and segments, on the unit sphere or on the plane z = 0.

The rim of a segment's band is made of four curves: a circle around each end, and a parallel on each
side. Two curves are crossed in a flat chart around a point near them. On the sphere the chart is
stereographic, so in either case each curve is a circle or a line.
"""

import math
from typing import NamedTuple

import numpy as np

from core.toolkit import Floats, Ints, kernel

from ...intrinsics import inlined, unsigned

Vector = tuple[float, float, float]
# A disk is closed, and rounding must not push a link off its rim: 1 mm in 100 km, plus 0.06 mm.
_RELATIVE, _ABSOLUTE = 1e-8, 1e-11


class Segments(NamedTuple):
    """Straight pieces, or arcs of great circles. `normal` is 0 for one of no length.

    Attributes:
        item: The link or node of each; those of one link are consecutive.
        radius: That of a disk; on the sphere, an angle.
    """

    start: Floats
    end: Floats
    normal: Floats
    item: Ints
    radius: float
    sphere: bool


@inlined
def _row(points: Floats, at: int) -> Vector:
    return points[at, 0], points[at, 1], points[at, 2]


@inlined
def _plus(a: Vector, scale: float, b: Vector) -> Vector:
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _distance(segments: Segments, at: int, point: Vector) -> float:
    """To the segment's own line, if the point lies abreast of it; else to the nearer end."""
    start, end, normal = _row(segments.start, at), _row(segments.end, at), _row(segments.normal, at)
    from_start, from_end = _plus(point, -1.0, start), _plus(point, -1.0, end)
    if segments.sphere:
        ahead, beyond = _cross(normal, start), _cross(normal, end)
    else:
        ahead = beyond = _cross(normal, (0.0, 0.0, 1.0))
    if _dot(from_start, ahead) > 0 > _dot(from_end, beyond):
        aside = abs(_dot(from_start, normal))
        return math.asin(min(aside, 1.0)) if segments.sphere else aside
    chord = math.sqrt(min(_dot(from_start, from_start), _dot(from_end, from_end)))
    return 2 * math.asin(min(chord / 2, 1.0)) if segments.sphere else chord


@inlined
def _axes(origin: Vector, sphere: bool) -> tuple[Vector, Vector]:
    """Two unit vectors along the surface, at right angles."""
    if not sphere:
        return (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
    x = _cross(origin, (0.6, 0.0, 0.8) if abs(origin[1]) > 0.5 else (0.0, 1.0, 0.0))
    x = _plus((0.0, 0.0, 0.0), 1 / math.sqrt(_dot(x, x)), x)
    return x, _cross(origin, x)


@inlined
def _curve(segments: Segments, at: int, curve: int, origin: Vector) -> tuple[Vector, float]:
    """(a, c) with a·(x, y, x² + y²) = c along curve 0..3 of the rim, in the chart around `origin`.

    Let d be a point less `origin`. On the sphere a curve is n·d = c, and the chart's point u has
    d = (u − origin·|u|²/2) / (1 + |u|²/4). On the plane, d = u.
    """
    radius, sphere = segments.radius, segments.sphere
    if curve >= 2:
        n, side = _row(segments.normal, at), math.sin(radius) if sphere else radius
        offset = _plus(_row(segments.start, at), -1.0, origin)
        level, upward = (side if curve == 2 else -side) + _dot(n, offset), 0.0
    else:  # n is the centre less `origin`, which `upward` gives back.
        n, upward = _plus(_row(segments.end if curve else segments.start, at), -1.0, origin), 1.0
        level = (_dot(n, n) - (2 * math.sin(radius / 2) if sphere else radius) ** 2) / 2
    x, y = _axes(origin, sphere)
    bend = upward / 2 + (_dot(n, origin) / 2 + level / 4 if sphere else 0.0)
    return (_dot(n, x), _dot(n, y), -bend), level


@inlined
def _from_chart(u: Vector, origin: Vector, sphere: bool) -> Vector:
    x, y = _axes(origin, sphere)
    quarter = _dot(u, u) / 4 if sphere else 0.0
    d = _plus(_plus(_plus((0.0, 0.0, 0.0), u[0], x), u[1], y), -2 * quarter, origin)
    return _plus(origin, 1 / (1 + quarter), d)


@inlined
def _meet(a: Vector, a_level: float, b: Vector, b_level: float) -> tuple[Vector, Vector]:
    """Where two curves cross. Where they do not, the points are wrong or NaN, and fail the test."""
    if abs(b[2]) > abs(a[2]):
        a, a_level, b, b_level = b, b_level, a, a_level
    # Taking enough of a from b leaves a line through both points: foot + t·along.
    scale = b[2] / a[2] if a[2] else 0.0
    across = b[0] - scale * a[0], b[1] - scale * a[1], 0.0
    foot = _plus((0.0, 0.0, 0.0), (b_level - scale * a_level) / _dot(across, across), across)
    along = -across[1], across[0], 0.0
    # It meets a where square·t² + 2·half·t + rest = 0.
    square, half = a[2] * _dot(along, along), _dot(a, along) / 2
    rest = a[2] * _dot(foot, foot) + _dot(a, foot) - a_level
    # Curves that just touch have one point, which rounding may turn into a near miss.
    root = -half - math.copysign(math.sqrt(max(half**2 - square * rest, 0.0)), half)
    return _plus(foot, root / square, along), _plus(foot, rest / root, along)


@inlined
def _margin(segments: Segments) -> float:
    """Generous, since it only decides which centres are worth a try."""
    return 100 * (_RELATIVE * segments.radius + _ABSOLUTE)


@inlined
def _on_rim(segments: Segments, at: int, point: Vector, span: int) -> bool:
    """Whether the point is on this segment's rim, and in the band of none of its link within `span`."""
    inside, item = segments.radius - _margin(segments), segments.item
    if not abs(_distance(segments, at, point) - segments.radius) <= _margin(segments):
        return False
    for step in range(1, span + 1):  # The nearest are the likeliest.
        before = at - step >= 0 and item[at - step] == item[at]
        after = at + step < len(item) and item[at + step] == item[at]
        if not before and not after:
            break
        if before and _distance(segments, at - step, point) < inside:
            return False
        if after and _distance(segments, at + step, point) < inside:
            return False
    return True


@inlined
def _on_both_rims(segments: Segments, first: int, second: int, point: Vector) -> bool:
    for span in (1, len(segments.item)):
        if not (_on_rim(segments, first, point, span) and _on_rim(segments, second, point, span)):
            return False
    return True


@inlined
def _overlap(balls: Floats, first: int, mine: int, second: int, theirs: int, margin: float) -> bool:
    reach, apart = balls[first, mine, 3] + balls[second, theirs, 3] + margin, 0.0
    for axis in range(3):
        apart += (balls[first, mine, axis] - balls[second, theirs, axis]) ** 2
    return bool(reach >= 0 and apart <= reach**2)


@inlined
def _beside(segments: Segments, at: int, end: Vector, side: float) -> Vector:
    """Where a parallel joins the circle around that end."""
    normal = _row(segments.normal, at)
    if _dot(normal, normal) == 0:  # Any direction will do.
        normal = _axes(end, segments.sphere)[0]
    if segments.sphere:
        return _plus(_plus((0.0, 0.0, 0.0), math.cos(side), end), math.sin(side), normal)
    return _plus(end, side, normal)


@kernel
def crossings(segments: Segments, balls: Floats, stretch: Ints, near: Ints) -> Floats:
    """The centres to try on the rim of a link's band, along a stretch of its segments.

    They are where a segment's curves cross those of a later one of `near`, and where its own join.
    Only curves whose `balls` overlap can cross. The stretch's start is tried too, for a band that
    has no rim.
    """
    found, margin = [_row(segments.start, stretch[0])], _margin(segments)
    for first in stretch:
        for end in (_row(segments.start, first), _row(segments.end, first)):
            for side in (segments.radius, -segments.radius):
                point = _beside(segments, first, end, side)
                if _on_rim(segments, first, point, len(segments.item)):
                    found.append(point)
        for second in near:
            for pair in range(16 if second > first else 0):
                mine, theirs = pair // 4, pair % 4
                if not _overlap(balls, first, mine, second, theirs, margin):
                    continue
                # A chart around a circle's own centre keeps the digits of the smallest disk.
                at, curve = (second, theirs) if theirs < 2 else (first, mine)
                origin = _row(segments.end if curve == 1 else segments.start, at)
                a, a_level = _curve(segments, first, mine, origin)
                b, b_level = _curve(segments, second, theirs, origin)
                for charted in _meet(a, a_level, b, b_level):
                    point = _from_chart(charted, origin, segments.sphere)
                    if _on_both_rims(segments, first, second, point):
                        found.append(point)
    points = np.empty((len(found), 3))
    for at, point in enumerate(found):
        points[at, 0], points[at, 1], points[at, 2] = point
    return points


@kernel
def touched(segments: Segments, points: Floats, among: Ints, starts: Ints, items: Ints) -> None:
    """List the items of the segments `among` that a disk around each point touches, as rows.

    The chord to a segment's start settles all but those near the rim.
    """
    reach, margin = segments.radius * (1 + _RELATIVE) + _ABSOLUTE, _margin(segments)
    chord = 2 * math.sin(min(reach, math.pi) / 2) if segments.sphere else reach
    within, beyond, count = max(chord - margin, 0.0) ** 2, np.empty(len(among)), 0
    for k in range(len(among)):
        step = _plus(_row(segments.end, among[k]), -1.0, _row(segments.start, among[k]))
        beyond[k] = (chord + margin + math.sqrt(_dot(step, step))) ** 2
    for i in range(len(points)):
        point, last = _row(points, i), -1
        for k in range(len(among)):
            at = unsigned(among[k])
            away = _plus(point, -1.0, _row(segments.start, at))
            square = _dot(away, away)
            if square > beyond[k] or segments.item[at] == last:
                continue
            if square < within or _distance(segments, at, point) <= reach:
                items[unsigned(count)] = last = segments.item[at]
                count += 1
        starts[i + 1] = count
