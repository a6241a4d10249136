"""The links that polygons touch.

A polygon's edges are straight in its own coordinates, as a GIS draws them. On the globe, a link
follows great circles, as it does for a disk.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from core.geometry.distance import EARTH_RADIUS_KM, lon_lat, unit_vectors
from core.model.topology import Topology
from core.support.arrays import Floats

# Over 5 km, a straight step in degrees strays from the great circle by about a metre.
_STEP = 5 / EARTH_RADIUS_KM


def links_in_areas(topology: Topology, areas: Sequence[Any]) -> list[tuple[int, ...]]:
    """For each Shapely shape. Its longitudes may run on beyond ±180°."""
    assert topology.positions is not None
    lines, owners = [], []
    for link, (start, end) in enumerate(topology.positions[topology.links]):
        course = np.vstack([start, topology.routes.get(link, start), end])
        copies = [course]
        if topology.geographic:
            course = _on_great_circles(course)
            copies = [np.add(course, (turn, 0)) for turn in (-360, 0, 360)]
        is_a_spot = not np.ptp(course, axis=0).any()
        lines += [shapely.Point(c[0]) if is_a_spot else shapely.LineString(c) for c in copies]
        owners += [link] * len(copies)
    tree = shapely.STRtree(lines)
    return [tuple(sorted({owners[at] for at in tree.query(area, "intersects")})) for area in areas]


def _on_great_circles(course: Floats) -> Floats:
    """With points added, and with no jump at the date line. The given points stay exact."""
    vectors = unit_vectors(course)
    steps = np.ceil(np.linalg.norm(np.diff(vectors, axis=0), axis=1) / _STEP).clip(1)
    given = np.concatenate([[0], steps.cumsum()]).astype(int)
    points = lon_lat(*(np.interp(np.arange(given[-1] + 1), given, axis) for axis in vectors.T))
    points[given] = course
    points[:, 0] = np.unwrap(points[:, 0], period=360)
    return points
