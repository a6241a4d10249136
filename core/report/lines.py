"""Many polylines in one array, and what a map does to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.geometry.distance import lon_lat, unit_vectors
from core.support.arrays import Bools, Floats, Ints

GAP = np.full((1, 2), np.nan)  # lifts the pen, in Plotly and in Matplotlib
_STEP = np.radians(0.2)


class Lines(NamedTuple):
    """`owner` gives the number of each point's line, and never falls."""

    points: Floats
    owner: Ints

    @classmethod
    def of(cls, lines: Sequence[Floats]) -> "Lines":
        owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
        return cls(np.concatenate([np.empty((0, 2)), *lines]), owner)

    @property
    def ends(self) -> Bools:
        """Which points are the first or last of their line."""
        changes = np.diff(self.owner, prepend=-1, append=-1) != 0
        return np.asarray(changes[:-1] | changes[1:])

    def only(self, keep: Bools) -> "Lines":
        return Lines(self.points[keep], self.owner[keep])

    def split(self) -> list[Floats]:
        starts = np.flatnonzero(np.diff(self.owner)) + 1
        return np.split(self.points, starts) if len(self.points) else []


def joined(lines: Sequence[Floats]) -> Floats:
    """One line with gaps."""
    return np.concatenate([np.empty((0, 2)), *(p for line in lines for p in (GAP, line))])[1:]


def simplified(lines: Lines, tolerance: float) -> Lines:
    """Douglas and Peucker's method, on all lines at once. No line moves by more than `tolerance`.

    Each round takes the stretches between kept points. A stretch is settled if all its points are
    near its chord; otherwise its farthest point is kept too.
    """
    keep, z = lines.ends, lines.points[:, 0] + 1j * lines.points[:, 1]
    unsettled = np.flatnonzero(~keep)
    while len(unsettled):
        kept = np.flatnonzero(keep)
        after = np.searchsorted(kept, unsettled)
        start = z[kept[after - 1]]
        chord, point = z[kept[after]] - start, z[unsettled] - start
        along = (point * chord.conj()).real / np.maximum(abs(chord) ** 2, 1e-30)
        away = abs(point - along.clip(0, 1) * chord)
        is_first = np.diff(after, prepend=-1) != 0
        stretch = is_first.cumsum() - 1
        farthest = np.maximum.reduceat(away, np.flatnonzero(is_first))[stretch]
        peaks = np.flatnonzero((away == farthest) & (away > tolerance))
        keep[unsettled[peaks[np.diff(stretch[peaks], prepend=-1) != 0]]] = True
        unsettled = unsettled[(farthest > tolerance) & ~keep[unsettled]]
    return lines.only(keep)


def along_great_circles(lines: Lines) -> Lines:
    """Lines of (longitude, latitude), with points added so that straight steps follow the sphere."""
    a, lon = unit_vectors(lines.points), np.radians(lines.points[:, 0])
    here = np.arange(len(a))
    onward = here + (np.diff(lines.owner, append=-1) == 0)
    b = a[onward]
    angle = np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1))
    turn = abs((lon[onward] - lon + np.pi) % (2 * np.pi) - np.pi)  # large near a pole
    steps = np.ceil(np.maximum(angle, turn) / _STEP).astype(int).clip(1)
    leg = np.repeat(here, steps)
    share = (np.arange(len(leg)) - (steps.cumsum() - steps)[leg]) / steps[leg]
    weights = (np.sin(part * angle[leg].clip(1e-9))[:, None] for part in (1 - share, share))
    x, y, z = (next(weights) * a[leg] + next(weights) * b[leg]).T
    points = lon_lat(x, y, z)
    points[share == 0] = lines.points
    return Lines(points, lines.owner[leg])


def middle(line: Floats) -> Floats:
    """The point halfway along a line, not counting its gaps."""
    if len(line) == 2:
        return np.asarray((line[0] + line[1]) / 2)
    steps = np.diff(line, axis=0)
    lengths = np.nan_to_num(np.hypot(*steps.T))
    reached = lengths.cumsum()
    at = np.searchsorted(reached, reached[-1] / 2)
    beyond = (reached[at] - reached[-1] / 2) / (lengths[at] or 1)
    return np.asarray(line[at + 1] - beyond * steps[at])
