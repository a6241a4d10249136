"""Coordinates: finding them, filling the gaps, and measuring between them."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats, Ints
from core.errors import InputError
from core.network.cells import Cell, read_numbers
from core.network.draft import Record, attribute_names, cells, find

EARTH_RADIUS_KM = 6371.0
LONGITUDE = ("longitude", "lon", "long", "lng", "longitudedeg", "londeg")
LATITUDE = ("latitude", "lat", "latitudedeg", "latdeg")
_PAIR = ("pos", "position", "coordinates", "coords")


def read_positions(
    nodes: Sequence[Record], geographic: bool | None, decimal: str
) -> tuple[Floats, bool | None]:
    """Each node's coordinates (NaN if it has none), and whether they are known to be degrees."""
    names = attribute_names(nodes)
    if (lon := find(names, LONGITUDE)) and (lat := find(names, LATITUDE)):
        axes = [cells(nodes, lon), cells(nodes, lat)]
        geographic = geographic is not False
    elif (x := find(names, ["x"])) and (y := find(names, ["y"])):
        axes = [cells(nodes, x), cells(nodes, y)]
    else:
        pairs = cells(nodes, find(names, _PAIR))
        axes = [[_component(cell, axis) for cell in pairs] for axis in (0, 1)]
    usual = "" if geographic else "."
    positions = np.array(
        [read_numbers(axis, "coordinate", decimal=decimal, usual=usual) for axis in axes], float
    ).T
    positions[np.isnan(positions).any(axis=1)] = np.nan
    if geographic and len(wrong := np.flatnonzero((abs(positions) > (360, 90)).any(axis=1))):
        raise InputError(
            f"{nodes[wrong[0]].place}: {tuple(positions[wrong[0]].tolist())} is no longitude and "
            "latitude. Check their order, or set coordinates=planar."
        )
    return np.ascontiguousarray(positions), geographic


def _component(cell: Cell, axis: int) -> Cell:
    pair = cell.value.tolist() if isinstance(cell.value, np.ndarray) else cell.value
    if isinstance(pair, str):
        pair = pair.strip("()[] ").replace(",", " ").split()
    return Cell(
        pair[axis] if isinstance(pair, list | tuple) and len(pair) > 1 else None, cell.place
    )


def look_like_degrees(positions: Floats) -> bool:
    """Within the globe's range, and not within the unit square that layout algorithms fill."""
    extent = np.nanmax(abs(positions), axis=0)
    return bool((extent <= (180, 90)).all() and extent.max() > 1)


def fill_positions(positions: Floats, links: Ints, geographic: bool) -> Floats:
    """Put each node without coordinates at the centre of its placed neighbours, ring by ring."""
    neighbours: list[list[int]] = [[] for _ in positions]
    for u, v in links.tolist():
        neighbours[u].append(v)
        neighbours[v].append(u)
    filled = positions.copy()
    placed = set(np.flatnonzero(~np.isnan(positions[:, 0])).tolist())
    ring = placed
    while ring := {other for node in ring for other in neighbours[node]} - placed:
        for node in ring:
            around = filled[sorted(placed.intersection(neighbours[node]))]
            filled[node] = around.mean(axis=0)
            if geographic:  # A plain mean of longitudes is wrong across the date line.
                filled[node, 0] = np.angle(np.exp(1j * np.radians(around[:, 0])).sum(), deg=True)
        placed |= ring
    return filled


def spans(positions: Floats, links: Ints, geographic: bool) -> Floats:
    """Each link's great-circle length in km, to the metre; or its planar length."""
    a, b = positions[links[:, 0]], positions[links[:, 1]]
    if not geographic:
        return np.asarray(np.hypot(*(a - b).T))
    (lon_a, lat_a), (lon_b, lat_b) = np.radians(a).T, np.radians(b).T
    haversine = np.sin((lat_a - lat_b) / 2) ** 2
    haversine += np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_a - lon_b) / 2) ** 2
    return np.asarray(np.round(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1))), 3))
