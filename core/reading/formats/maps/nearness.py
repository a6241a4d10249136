"""What is near what on a map, by Shapely's index.

Shapely works in a plane, and no plane keeps the distances of a globe. So degrees become points in
3D, where the date line and the poles are not special, and the index holds their shadow on a plane.
A shadow is never longer than what casts it, so the index misses nothing; 3D then gives the gap.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from core.geometry.distance import EARTH_RADIUS_KM, lon_lat, unit_vectors
from core.model.paths import components
from core.support.arrays import Bools, Floats, Ints
from core.support.errors import InputError

_RADIUS = EARTH_RADIUS_KM * 1000
_MAX_PAIRS = 4_000_000  # ordered ones
_STRETCH_DEGREES = 0.5


@dataclass(frozen=True)
class Space:
    """Distances are in metres, or in the map's own units if it is not geographic."""

    geographic: bool
    extent: float = 0.0
    snap: float = 0.0

    @property
    def tolerance(self) -> float:
        """With room for rounding, so that snap=0 joins what is drawn at one place."""
        return self.snap + (1e-4 if self.geographic else 1e-12 * self.extent)

    def words(self, distance: float) -> str:
        if self.geographic and distance >= 1000:
            return f"{distance / 1000:,.{int(distance < 1e5)}f} km"
        figure = f"{distance:,.0f}" if distance >= 100 else f"{distance:.3g}"
        return f"{figure} {'m' if self.geographic else 'units'}"

    def embed(self, positions: ArrayLike) -> Floats:
        flat = np.asarray(positions, float).reshape(-1, 2)
        return _RADIUS * unit_vectors(flat) if self.geographic else flat

    def gaps(self, these: ArrayLike, those: ArrayLike) -> Floats:
        return _norms(self.embed(these) - self.embed(those))

    def length(self, lines: Sequence[Floats]) -> float:
        """Of all the lines together."""
        if not lines:
            return 0.0
        steps = _norms(np.diff(self.embed(np.concatenate(lines)), axis=0))
        steps[np.cumsum([len(line) for line in lines])[:-1] - 1] = 0
        if self.geographic:
            steps = 2 * _RADIUS * np.arcsin((steps / (2 * _RADIUS)).clip(0, 1))
        return float(steps.sum())

    def pairs(self, positions: ArrayLike, reach: float) -> Ints:
        """The pairs of positions within `reach` of each other, the lower number first."""
        places = self.embed(positions)
        points = shapely.points(places @ _plane(places))
        tree, found, count = shapely.STRtree(points), [], 0
        batch = max(32, _MAX_PAIRS // len(points))
        for start in range(0, len(points), batch):
            a, b = tree.query(points[start : start + batch], "dwithin", reach)
            a += start
            if (count := count + len(a)) > _MAX_PAIRS + len(points):
                raise InputError(
                    f"snap={self.snap:g} joins too much of the map. Set a smaller one."
                )
            found.append(np.c_[a, b][(a < b) & (_norms(places[a] - places[b]) <= reach)])
        return np.concatenate(found)

    def groups(self, positions: ArrayLike) -> Ints:
        """A label for each position. Those within the tolerance share one, and so do chains."""
        flat = np.asarray(positions, float).reshape(-1, 2)
        _, first, index = np.unique(
            self.embed(flat), return_index=True, return_inverse=True, axis=0
        )
        return components(len(first), self.pairs(flat[first], self.tolerance))[index.ravel()]


class Touches(NamedTuple):
    """Sites near lines. `at` counts vertices: 2.5 is halfway from a line's third to its fourth."""

    line: Ints
    at: Floats
    site: Ints
    gap: Floats
    foot: Floats


class LineIndex:
    """Finds where lines pass near sites.

    A GIS draws a segment straight in degrees, and a globe along the great circle. The second
    counts where the first passes no site. Both are curves in 3D, so the index holds the chords of
    short stretches, and a search reaches further by the most that a stretch bulges.
    """

    def __init__(self, lines: Sequence[Floats], space: Space) -> None:
        self.space, self.vertices = space, np.concatenate(lines)
        counts = np.array([len(line) for line in lines])
        self.first = np.cumsum(counts) - counts
        self.owner = np.repeat(np.arange(len(lines)), counts)
        places = space.embed(self.vertices)
        self.along = np.r_[0, _norms(np.diff(places, axis=0)).cumsum()]
        self.plane = _plane(places)
        self.segment, self.arc, self.low, self.width = self._stretches(places)
        a, middle, b = (
            space.embed(self._at(self.segment, self.arc, self.low + share * self.width))
            for share in (0, 0.5, 1)
        )
        self.bulge = 1.5 * float(_norms((a + b) / 2 - middle).max())
        chords = np.stack([a @ self.plane, b @ self.plane], axis=1)
        self.tree = shapely.STRtree(shapely.linestrings(chords))

    def distance_along(self, line: Ints, at: Floats) -> Floats:
        """Differences within one line are distances on it."""
        return np.asarray(np.interp(self.first[line] + at, np.arange(len(self.along)), self.along))

    def touches(self, sites: ArrayLike, reach: float) -> Touches:
        """Where lines pass within `reach` of sites; one pass may be reported several times."""
        places = self.space.embed(sites)
        points = shapely.points(places @ self.plane)
        site, stretch = self.tree.query(points, "dwithin", reach + self.bulge)
        t = self._nearest(stretch, places[site])
        segment, arc = self.segment[stretch], self.arc[stretch]
        foot = self._at(segment, arc, t)
        gap = _norms(self.space.embed(foot) - places[site])
        to_ends = [self.space.gaps(foot, self.vertices[segment + side]) for side in (0, 1)]
        straight = segment[(gap <= reach) & ~arc & (np.minimum(*to_ends) > 2 * reach)]
        hit = (gap <= reach) & ~(arc & np.isin(segment, straight))
        line = self.owner[segment]
        at = segment - self.first[line] + t
        return Touches(line[hit], at[hit], site[hit], gap[hit], foot[hit])

    def _stretches(self, places: Floats) -> tuple[Ints, Bools, Floats, Floats]:
        """Each one's segment (by its first vertex), curve, and start and width as shares of it."""
        segment = np.flatnonzero(np.diff(self.owner) == 0)
        arc = np.zeros(len(segment), bool)
        longest = self.space.extent / 100 or np.inf
        if self.space.geographic:
            longest = _STRETCH_DEGREES
            a, b = places[segment], places[segment + 1]
            # Half of the Earth apart, two places lie on no one great circle.
            long = segment[(_norms(a - b) > 100) & (_norms(a + b) > 1)]
            segment, arc = np.r_[segment, long], np.r_[arc, np.ones(len(long), bool)]
        counts = np.ceil(_norms(self._step(segment)) / longest).clip(1).astype(int)
        rank = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        width = np.repeat(1 / counts, counts)
        return np.repeat(segment, counts), np.repeat(arc, counts), rank * width, width

    def _nearest(self, stretch: Ints, places: Floats) -> Floats:
        """The share of the segment that is nearest: on the chord, then on ever shorter ones."""
        segment, arc = self.segment[stretch], self.arc[stretch]
        low, width = self.low[stretch], self.width[stretch]
        t = low + width / 2
        for share in (1, 1e-2, 1e-3) if self.space.geographic else (1,):
            start = t - share * width / 2
            a, b = (self.space.embed(self._at(segment, arc, start + s * width)) for s in (0, share))
            squared = ((b - a) ** 2).sum(axis=1)
            on_chord = ((b - a) * (places - a)).sum(axis=1) / np.where(squared, squared, 1)
            t = (start + on_chord * share * width).clip(low, low + width)
        return t

    def _step(self, segment: Ints) -> Floats:
        step = self.vertices[segment + 1] - self.vertices[segment]
        if self.space.geographic:
            step[:, 0] -= 360 * np.round(step[:, 0] / 360)
        return np.asarray(step)

    def _at(self, segment: Ints, arc: Bools, t: Floats) -> Floats:
        positions = self.vertices[segment] + t[:, None] * self._step(segment)
        if arc.any():
            a, b = (unit_vectors(self.vertices[segment[arc] + side]) for side in (0, 1))
            angle = 2 * np.arctan2(_norms(a - b), _norms(a + b))
            x, y, z = np.sin((1 - t[arc]) * angle) * a.T + np.sin(t[arc] * angle) * b.T
            positions[arc] = lon_lat(x, y, z)
        return np.asarray(positions)


def rounded_up(distance: float) -> float:
    """To two digits, and past the error of the search."""
    step = 10.0 ** (math.floor(math.log10(max(distance, 1e-12))) - 1)
    return float(f"{math.ceil(1.02 * distance / step) * step:.3g}")


def _plane(places: Floats) -> Floats:
    """Two axes, as columns, along which the places spread most."""
    centred = places - places.mean(axis=0)
    return np.eye(2) if places.shape[1] == 2 else np.linalg.eigh(centred.T @ centred)[1][:, 1:]


def _norms(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt((vectors**2).sum(axis=1)))
