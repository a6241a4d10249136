"""The course that a link takes between its ends."""

import re
from itertools import islice
from typing import Any

import numpy as np

from core.model.draft import Draft, contents
from core.model.records import Record, attribute_names
from core.support.arrays import Floats
from core.support.errors import InputError

ROUTE_KEYS = ("route", "geometry", "wkt", "WKT")
_SRID = r"\s*(SRID=\d+;)?"  # as PostGIS writes it
_WKT = re.compile(rf"{_SRID}(MULTI)?LINESTRING ?Z?M?\s*\(", re.IGNORECASE)


def is_wkt_line(value: object) -> bool:
    return isinstance(value, str) and bool(_WKT.match(value))


def name_routes(draft: Draft) -> None:
    """Give the links' column of lines in WKT, whatever it is called, a name that `route_of` knows."""
    rows = [record for _, _, record in contents(draft).links]
    headers = attribute_names(rows)

    def holds_lines(header: str) -> bool:
        values = (row.attributes.get(header) for row in rows)
        # The first few that are filled tell, since some may say "n/a".
        return any(map(is_wkt_line, islice((v for v in values if isinstance(v, str) and v), 50)))

    found = sorted(filter(holds_lines, headers), key=lambda header: header not in ROUTE_KEYS)
    if found[1:]:
        draft.warn(f"the routes are read from {found[0]!r}; delete it if {found[1]!r} has them.")
    free = next((name for name in ROUTE_KEYS[1:] if name not in headers), "WKT")
    for row in rows if found and found[0] not in ROUTE_KEYS else ():
        row.attributes[free] = row.attributes.pop(found[0], None)


def shape_of_wkt(text: str) -> Any:
    """A Shapely geometry; None if this is no well-known text."""
    import shapely

    with np.errstate(invalid="ignore", over="ignore"):  # the caller names what is no number
        return shapely.from_wkt(
            re.sub(f"^{_SRID}", "", text).replace("\xa0", " "), on_invalid="ignore"
        )


def route_of(record: Record) -> Floats | None:
    """The points of a link's `route`, or of a `geometry` in well-known text or from Shapely."""
    attributes = record.attributes
    for key in ROUTE_KEYS:
        if (value := attributes.get(key)) is None:
            continue
        if isinstance(value, str):
            value = shape_of_wkt(value) if _WKT.match(value) else None
        if getattr(value, "geom_type", None) == "MultiLineString":
            import shapely

            value = shapely.line_merge(value)
        if getattr(value, "geom_type", None) == "LineString":
            value = list(getattr(value, "coords", ()))
        if not isinstance(value, np.ndarray | list | tuple):
            continue
        try:
            points = np.array(value, np.float64)
        except (TypeError, ValueError):  # such as a list of the towns on the way
            continue
        if points.ndim == 2 and len(points) > 1 and points.shape[1] > 1:
            if not np.isfinite(points[:, :2]).all():
                raise InputError(f"{record.place}: a point of its route is no number. Correct it.")
            return np.ascontiguousarray(points[:, :2])
    return None
