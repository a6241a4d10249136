"""The file of `users`: the points of a map, or the rows of a table with coordinates."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from core.model.cells import Cell, read_numbers
from core.model.draft import Draft, contents
from core.model.records import Record, attribute_names, cells, find, fold
from core.reading.coordinates import LATITUDE, LONGITUDE, placeholders, read_positions
from core.reading.formats.maps.features import NAMES, Feature, text_of
from core.reading.keys import Reading
from core.reading.weights import read_weights
from core.support.arrays import Floats
from core.support.errors import InputError, plural

_NAMES = (*NAMES[:-1], "town", "village", "place", "settlement", "node", "ort", "stadt")
_NO_NAMES = (*LONGITUDE, *LATITUDE, "description", "folder")


class Points(NamedTuple):
    """A name is empty, and a position NaN, where the file gives none."""

    file: str
    names: list[str]
    positions: Floats
    geographic: bool | None
    weights: Floats
    records: list[Record]
    unit: str = ""  # of the weights


def read_points(path: Path, reading: Reading, warn: Callable[[str], None]) -> Points:
    from core.reading.formats.maps.points import map_points

    features = map_points(path, reading, warn)
    draft = _from_table(path, reading) if features is None else _from_map(features)
    records = list(contents(draft).nodes.values())
    known = False if reading.coordinates == "planar" else None
    positions, geographic, _ = read_positions(records, known, reading)
    if geographic:
        positions[placeholders(positions)] = np.nan
    if np.isnan(positions).all():
        raise InputError(
            f"users: {path.name} has no points. Give a map of points, or a table with lon and lat."
        )
    try:
        weights = read_weights(draft, records, reading, "user")
    except InputError as error:
        raise InputError(f"weight comes from the file of users, {path.name}: {error}") from None
    names = _names(records, reading.node_name, path.name, draft.warn)
    for warning in contents(draft).warnings:
        warn(warning)
    return Points(
        path.name,
        names,
        positions,
        geographic,
        weights,
        records,
        contents(draft).weight_unit,
    )


def _from_map(features: Sequence[Feature]) -> Draft:
    """A feature is one user, at its first point."""
    draft, axes = Draft(), ("lon", "lat")
    for number, site in enumerate(features):
        own = {k: v for k, v in site.properties.items() if fold(k) not in (*LONGITUDE, *LATITUDE)}
        draft.add_node(number, own | dict(zip(axes, site.points[0], strict=True)), site.place)
    if several := [site.place for site in features if len(site.points) > 1]:
        draft.warn(
            f"{plural(len(several), 'user')} with several points, of which the first counts "
            f"({several[0]})."
        )
    return draft


def _from_table(path: Path, reading: Reading) -> Draft:
    from core.reading.formats.tables.rows import TOTAL
    from core.reading.formats.tables.side_table import open_table

    draft = Draft(path.name)
    axes = {"longitude": (*LONGITUDE, "x"), "latitude": (*LATITUDE, "y")}
    table = open_table(path, axes, {}, draft.warn, reading, ())
    rows = table.rows
    # A total fills the columns of coordinates, and so passes for a row.
    texts = map(str, rows[-1].attributes.values()) if rows[1:] else ()
    if any(map(TOTAL.fullmatch, texts)) and _is_sum(table.cells("latitude")):
        draft.warn(f"dropped as a total: {rows.pop().place}.")
    for number, row in enumerate(rows):
        draft.add_node(number, row.attributes, row.place)
    contents(draft).usual_decimal["weight"] = table.table.sheet.decimal
    contents(draft).units |= {("node", h): str(u) for h, u in table.units.attributes.items()}
    return draft


def _is_sum(column: Sequence[Cell]) -> bool:
    *others, last = (x or 0 for x in read_numbers(column, "coordinate", usual=""))
    return math.isclose(last, sum(others), abs_tol=0.01)


def _names(
    records: Sequence[Record], asked: str | None, file: str, warn: Callable[[str], None]
) -> list[str]:
    """From the column `asked` for, else usual ones, else one of distinct texts, else the ids."""
    headers, names = attribute_names(records), [""] * len(records)

    def texts(header: str) -> list[str]:
        return [text_of(cell.value) if cell.text else "" for cell in cells(records, header)]

    def is_distinct(header: str) -> bool:
        words = {text for text in texts(header) if re.search(r"[^\W\d_]", text)}
        # Some towns share a name, and some rows lack one.
        return fold(header) not in _NO_NAMES and len(words) > 2 * len(records) / 3

    def like_a_code(header: str) -> tuple[bool, int, str]:
        digits = sum(bool(re.search(r"\d", text)) for text in texts(header))
        return not re.search("name|nom", fold(header)), digits, header

    if asked and (own := asked if asked in headers else find(headers, [fold(asked)])):
        chosen = [own]
    elif not (chosen := [h for word in _NAMES if (h := find(headers, [word])) and any(texts(h))]):
        chosen = sorted(filter(is_distinct, headers), key=like_a_code)
        if chosen[1:]:
            warn(
                f"the users are named by {chosen[0]!r}, not {chosen[1]!r}; node_name=COLUMN picks."
            )
        chosen = chosen[:1]
    for header in filter(None, [*chosen, find(headers, ["id"])]):
        names = [name or text for name, text in zip(names, texts(header), strict=True)]
    if unnamed := names.count(""):
        warn(
            f"{plural(unnamed, 'user')} without a name in {file}, so called after a node or by "
            "coordinates; node_name=COLUMN gives the names."
        )
    return names
