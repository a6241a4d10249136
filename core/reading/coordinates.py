"""Coordinates: finding them among the nodes' columns, and filling the gaps."""

import re
from collections.abc import Sequence

import numpy as np

from core.model.cells import Cell, is_error, read_numbers
from core.model.records import Record, attribute_names, cells, find, fold
from core.reading.keys import Reading
from core.support.arrays import Bools, Floats, Ints
from core.support.errors import InputError

LONGITUDE = ("longitude", "lon", "long", "lng", "longitudedeg", "londeg")
LATITUDE = ("latitude", "lat", "latitudedeg", "latdeg")
_MISSING = {"nan", "+nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"}
_PAIR = ("pos", "position", "coordinates", "coords")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_SECONDS = rf"{_PART}(?:[\"″”]|['\u2032]{{2}})?"
_MINUTES = rf"{_PART}(?:['\u2032’m: ] ?(?:{_SECONDS})?)?"
_SEXAGESIMAL = re.compile(rf"([NSEW+-]?) ?{_PART}(?:[°º˚d: ] ?(?:{_MINUTES})?)? ?([NSEW]?)")


def read_positions(
    nodes: Sequence[Record], geographic: bool | None, reading: Reading
) -> tuple[Floats, bool | None, str]:
    """Each node's coordinates (NaN if it has none), whether they are known to be degrees, and
    the columns that gave them."""
    names = attribute_names(nodes)
    if (lon := find(names, LONGITUDE)) and (lat := find(names, LATITUDE)):
        axes = [cells(nodes, lon), cells(nodes, lat)]
        columns = f"{lon!r} and {lat!r}"
        geographic = geographic is not False
    elif (x := find(names, ["x"])) and (y := find(names, ["y"])):
        axes = [cells(nodes, x), cells(nodes, y)]
        columns = f"{x!r} and {y!r}"
    elif pair := find(names, _PAIR):
        axes = [[_component(cell, axis) for cell in cells(nodes, pair)] for axis in (0, 1)]
        columns = repr(pair)
    else:
        return np.full((len(nodes), 2), np.nan), geographic, ""
    if reading.coordinates == "lat_lon":
        if not is_pair(columns):
            raise InputError(
                f"coordinates=lat_lon is for a pair such as `pos`, and the nodes have {columns}. "
                "Drop it, and head the columns lon and lat."
            )
        axes.reverse()
    axes = [
        [_plain(cell, sides if geographic else "") for cell in axis]
        for axis, sides in zip(axes, ("EW", "NS"), strict=True)
    ]
    usual = "" if geographic else "."
    positions = np.array(
        [
            read_numbers(
                axis,
                "coordinate",
                decimal=reading.decimal,
                usual=usual,
                shared=reading.has_side_tables,
            )
            for axis in axes
        ],
        float,
    ).T
    positions[np.isnan(positions).any(axis=1)] = np.nan
    if geographic and len(wrong := np.flatnonzero((abs(positions) > (360, 90)).any(axis=1))):
        swap = is_pair(columns) and reading.coordinates != "lat_lon"
        cure = "Set coordinates=lat_lon if latitude comes first" if swap else "Check their order"
        raise InputError(
            f"{nodes[wrong[0]].place}: {tuple(positions[wrong[0]].tolist())} is no longitude and "
            f"latitude. {cure}, or set coordinates=planar."
        )
    return np.ascontiguousarray(positions), geographic, columns


def is_pair(columns: str) -> bool:
    """Whether the columns that `read_positions` names are one, which holds both numbers."""
    return fold(columns) in _PAIR


def _plain(cell: Cell, hemispheres: str) -> Cell:
    """Empty for a word such as n/a; and on the globe, a number for one such as 1°17'30"S."""
    text = cell.text
    if not text or text.casefold() in _MISSING or is_error(text):
        return Cell(None, cell.place)
    worded = hemispheres and text.strip("0123456789.,+-")
    if not worded or not (angle := _SEXAGESIMAL.fullmatch(" ".join(text.split()))):
        return cell
    sign, parts = angle[1] + angle[5], [p.replace(",", ".") for p in angle.groups()[1:4] if p]
    fractions = "." in "".join(parts[:-1])
    if (
        sign not in ("", "+", "-", *hemispheres)
        or fractions
        or max(map(float, ["0", *parts[1:]])) > 60
    ):
        raise InputError(
            f"{cell.place}: {text} is no {'latitude' if 'N' in hemispheres else 'longitude'}. "
            "Correct it, or the columns' headers."
        )
    degrees = sum(float(part) / 60**at for at, part in enumerate(parts))
    return Cell(-degrees if sign in ("-", "S", "W") else degrees, cell.place)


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


def placeholders(positions: Floats) -> Bools:
    """The nodes at exactly 0°, 0°, which is open sea, if the others have real positions far away."""
    at_origin = (positions == 0).all(axis=1)
    others = positions[~at_origin & ~np.isnan(positions[:, 0])]
    real = len(others) > 2 and (others % 1 != 0).all(axis=1).mean() > 0.5
    return np.asarray(at_origin & bool(real and np.hypot(*others.T).min() > 5))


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
