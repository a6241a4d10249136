"""Which number of a `pos` is the latitude: programs write both [lon, lat] and [lat, lon]."""

from collections.abc import Sequence

import numpy as np

from core.geometry.distance import spans
from core.model.draft import Draft
from core.reading.coordinates import look_like_degrees
from core.reading.links import Link, ends_of
from core.support.arrays import Floats, Ints

_EXACT, _ROUGH = 0.02, 0.25  # as `_misfit`


def in_order(
    draft: Draft, positions: Floats, links: Sequence[Link], column: str, geographic: bool | None
) -> Floats:
    """The pairs as longitude and latitude, if the links' lengths prove them the other way round.

    Where the lengths settle nothing, the pairs stay as they are, with a warning.
    """
    swapped = np.ascontiguousarray(positions[:, ::-1])
    if geographic is False or np.isnan(positions).all() or not look_like_degrees(swapped):
        return positions
    lengths, ends = np.array([link.length for link in links], float), ends_of(links)
    degrees = look_like_degrees(positions)
    planar = _misfit(lengths, positions, ends, geographic=False)
    ours = min(planar, _misfit(lengths, positions, ends)) if degrees else planar
    theirs = _misfit(lengths, swapped, ends)
    if theirs < _EXACT and 4 * theirs + 0.005 < ours:
        draft.warn(
            f"{column} is read as [latitude, longitude], which fits the lengths; "
            "coordinates=degrees reads it the other way round."
        )
        return swapped
    if not (ours <= theirs and ours < _ROUGH):
        taken = "[longitude, latitude]" if degrees else "planar"
        draft.warn(
            f"{column} is read as {taken}; if it is [latitude, longitude], set coordinates=lat_lon."
        )
    return positions


def _misfit(lengths: Floats, positions: Floats, ends: Ints, geographic: bool = True) -> float:
    """How far lengths are from proportional to distances: the mean deviation of their log ratios."""
    apart = spans(positions, ends, geographic)
    usable = (lengths > 0) & (apart > 0)
    if usable.sum() < 3:
        return np.inf
    ratios = np.log(lengths[usable] / apart[usable])
    return float(abs(ratios - np.median(ratios)).mean())
