"""From a network's coordinates to a drawing's, whose longer side runs from 0 to 1."""

from typing import NamedTuple

import numpy as np

from core.geometry.distance import EARTH_RADIUS_KM, lon_lat
from core.report import world
from core.report.lines import Lines, along_great_circles, joined, simplified
from core.support.arrays import Floats

_REACH = np.array([0.9, 0.7])  # of the backdrop from the centre: it fills a wide or a tall screen
_LEAST_DEGREES = 1  # On a smaller map, coasts at 1:50m would put towns in the sea.
_HALF_TURN = np.linspace(0, np.pi, 33)


class Backdrop(NamedTuple):
    """Lines with gaps: the outline of the sheet, the rings of the land, and the borders."""

    sea: Floats
    land: Floats
    borders: Floats


class Projection(NamedTuple):
    """Equirectangular for a sphere, which is cut open at the longitude `west`; None for a plane."""

    origin: Floats
    scale: Floats
    size: Floats
    west: float | None

    @classmethod
    def around(cls, points: Floats, geographic: bool) -> "Projection":
        """`points` lie closely along all that is to be seen."""
        west, stretch = None, np.ones(2)
        if geographic:
            west = _seam(points[:, 0])
            points = _east_of(west, points)
        low, high = points.min(axis=0), points.max(axis=0)
        if geographic:
            stretch[0] = np.cos(np.radians(min(80, abs(low[1] + high[1]) / 2)))
        scale = stretch / (((high - low) * stretch).max() or 1)
        return cls(low, scale, (high - low) * scale, west)

    def place(self, points: Floats) -> Floats:
        return self._scaled(points if self.west is None else _east_of(self.west, points))

    def _scaled(self, points: Floats) -> Floats:
        return (points - self.origin) * self.scale

    def paths(self, lines: Lines, tolerance: float) -> list[Floats]:
        """A line that crosses the seam leaves by one edge, and after a gap enters by the other."""
        placed = self.place(lines.points)
        paths = simplified(Lines(placed, lines.owner), tolerance).split()
        if self.west is None:
            return paths
        edges = self._scaled(np.array([[self.west, 0], [self.west + 360, 0]]))[:, 0]
        jumps = (abs(np.diff(placed[:, 0])) > np.ptp(edges) / 2) & (np.diff(lines.owner) == 0)
        for number in np.unique(lines.owner[1:][jumps]):
            pieces = _cut_open(placed[lines.owner == number], *edges)
            paths[number] = joined(simplified(Lines.of(pieces), tolerance).split())
        return paths

    def disk(self, x: float, y: float, radius: float) -> Floats:
        """The closed outline of a disk; in two parts, if it lies on the seam."""
        if self.west is None:
            turn = np.linspace(0, 2 * np.pi, 2 * len(_HALF_TURN) - 1)
            return self._scaled((x, y) + radius * np.column_stack([np.cos(turn), np.sin(turn)]))
        ring, parts = _cap(y, radius / EARTH_RADIUS_KM), []
        for lon in (x - self.west) % 360 + np.array([-360, 0, 360]):
            across = (ring[:, 0] + lon).clip(0, 360)
            if np.ptp(across):
                parts.append(self._scaled(np.column_stack([across + self.west, ring[:, 1]])))
        return joined(parts)

    def backdrop(self) -> Backdrop | None:
        if self.west is None or 1 / self.scale[1] < _LEAST_DEGREES or not self.size.any():
            return None
        low, high = (
            (self.origin + (self.size / 2 + reach) / self.scale).clip(
                (self.west, -90), (self.west + 360, 90)
            )
            for reach in (-_REACH, _REACH)
        )

        def drawn(name: str) -> Floats:
            points, owner = world.layer(name, low, high)
            lines = simplified(Lines(self._scaled(points), owner), 5e-4).split()
            return joined([line for line in lines if len(line) > 3 or (line[0] != line[-1]).any()])

        sheet = np.array([low, (high[0], low[1]), high, (low[0], high[1]), low])
        return Backdrop(self._scaled(sheet), drawn("land"), drawn("borders"))


def _seam(longitudes: Floats) -> float:
    """The middle of the widest empty band; the date line, for a network that circles the globe."""
    ordered = np.unique(longitudes % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return float(ordered[gaps.argmax()] + gaps.max() / 2 - 360) if gaps.max() > 5 else -180.0


def _east_of(west: float, points: Floats) -> Floats:
    return np.column_stack([(points[:, 0] - west) % 360 + west, points[:, 1]])


def _cut_open(line: Floats, left: float, right: float) -> list[Floats]:
    """The pieces between the line's jumps from edge to edge, each drawn out to the edge."""
    pieces = np.split(line, np.flatnonzero(abs(np.diff(line[:, 0])) > (right - left) / 2) + 1)
    for at in range(len(pieces) - 1):
        (x0, y0), (x1, y1) = pieces[at][-1], pieces[at + 1][0]
        leaves, enters = (right, left) if x0 > x1 else (left, right)
        y = y0 + (y1 - y0) * (leaves - x0) / ((leaves - x0 + x1 - enters) or 1)
        pieces[at] = np.vstack([pieces[at], (leaves, y)])
        pieces[at + 1] = np.vstack([(enters, y), pieces[at + 1]])
    return pieces


def _cap(latitude: float, angle: float) -> Floats:
    """The outline, in degrees, of all within `angle` radians of a point on the prime meridian.

    The eastern half of the rim is walked from north to south, and mirrored. Round a pole that the
    cap holds, the rim reaches longitude 180, and the outline goes on along the top of the map.
    """
    centre, angle = np.radians(latitude), min(angle, np.pi - 1e-9)
    north, east = np.sin(angle) * np.cos(_HALF_TURN), np.sin(angle) * np.sin(_HALF_TURN)
    x = np.cos(angle) * np.cos(centre) - north * np.sin(centre)
    z = np.cos(angle) * np.sin(centre) + north * np.cos(centre)
    rim = lon_lat(x, east, z)
    rim = along_great_circles(Lines.of([rim])).points if np.ptp(rim[:, 0]) > 60 else rim
    rim[:, 0] = abs(rim[:, 0])
    top = [(0, 90), (180, 90)] * bool(centre + angle > np.pi / 2)
    bottom = [(180, -90), (0, -90)] * bool(centre - angle < -np.pi / 2)
    half = simplified(Lines.of([np.vstack([*top, rim, *bottom])]), np.degrees(angle) / 1000).points
    return np.vstack([half, half[-2::-1] * (-1, 1)])
