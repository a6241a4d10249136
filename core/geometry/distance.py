"""Distances between points and along routes: on the great circle in km, or in the plane."""

import numpy as np

from core.model.topology import Topology
from core.model.units import KM_PER_UNIT
from core.support.arrays import Floats, Ints

EARTH_RADIUS_KM = 6371.0


def unit_vectors(degrees: Floats) -> Floats:
    """Rows of longitude and latitude, as points on the unit sphere."""
    lon, lat = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def lon_lat(x: Floats, y: Floats, z: Floats) -> Floats:
    """The directions of vectors of any length, as rows of longitude and latitude."""
    radians = np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return np.asarray(np.degrees(radians))


def distances(a: Floats, b: Floats, geographic: bool) -> Floats:
    """Between rows of points: on the great circle in km, or in the plane."""
    if not geographic:
        return np.asarray(np.hypot(*(a - b).T))
    (lon_a, lat_a), (lon_b, lat_b) = np.radians(a).T, np.radians(b).T
    haversine = np.sin((lat_a - lat_b) / 2) ** 2
    haversine += np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_a - lon_b) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1))))


def spans(positions: Floats, links: Ints, geographic: bool) -> Floats:
    """Each link's great-circle length in km, to the metre; or its planar length."""
    lengths = distances(positions[links[:, 0]], positions[links[:, 1]], geographic)
    return np.round(lengths, 3) if geographic else lengths


def straight_lengths(topology: Topology, ends: Ints) -> Floats | None:
    """How long new links between pairs of nodes would be; None if that cannot be known."""
    if topology.unit == "hops":
        return np.ones(len(ends))
    if topology.positions is None or (topology.geographic and topology.unit not in KM_PER_UNIT):
        return None
    lengths = spans(topology.positions, ends, topology.geographic)
    return np.round(lengths / KM_PER_UNIT[topology.unit], 3) if topology.geographic else lengths


def oriented(route: Floats, start: Floats, end: Floats, geographic: bool) -> Floats:
    """The route from the end that is nearer to `start`."""
    gaps = distances(route[[0, -1, -1, 0]], np.array([start, end, start, end]), geographic)
    return route if gaps[:2].sum() <= gaps[2:].sum() else np.ascontiguousarray(route[::-1])


def route_length(route: Floats, geographic: bool) -> float:
    """In km, to the metre; or in the plane."""
    length = float(distances(route[:-1], route[1:], geographic).sum())
    return round(length, 3) if geographic else length
