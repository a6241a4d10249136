"""Natural Earth's land and borders, cut to a window. `data/CREDITS.md` names the source."""

from functools import cache
from pathlib import Path

import numpy as np

from core.report.lines import Lines
from core.support.arrays import Floats, Ints

STEPS_PER_DEGREE = 200  # The file holds whole numbers: each point's step from the one before.


@cache
def _stored(name: str) -> tuple[Floats, Ints]:
    """A layer's points, and how many each of its lines has."""
    with np.load(Path(__file__).with_name("data") / "world.npz") as file:
        return file[name].cumsum(axis=1).T / STEPS_PER_DEGREE, file[f"{name}_sizes"]


def layer(name: str, low: Floats, high: Floats) -> Lines:
    """The rings of "land", or the "borders", between two corners (longitude, latitude).

    Longitudes may run past 180. What lies outside is pressed onto the window's edge, so that a ring
    stays closed and can be filled. Holes wind the other way.
    """
    points, sizes = _stored(name)
    starts = sizes.cumsum() - sizes
    least, most = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    found = []
    for turns in range(-2, 3):
        shift = np.array([360 * turns, 0])
        for at in np.flatnonzero(((least + shift < high) & (most + shift > low)).all(axis=1)):
            found.append(points[starts[at] : starts[at] + sizes[at]] + shift)
    lines = Lines.of(found)
    pressed = lines.points.clip(low, high)
    # Of a run of points beyond one edge or corner, the first and the last are enough.
    region = np.sign(lines.points - pressed) @ (1, 3)
    inner = (region != 0) & (region == np.roll(region, 1)) & (region == np.roll(region, -1))
    return Lines(pressed, lines.owner).only(lines.ends | ~inner)
