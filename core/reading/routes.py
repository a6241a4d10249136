"""The course that a link takes between its ends."""

import re
from typing import Any

import numpy as np

from core.model.records import Record
from core.support.arrays import Floats
from core.support.errors import InputError

ROUTE_KEYS = ("route", "geometry", "wkt", "WKT")
_WKT = re.compile(r"\s*(MULTI)?LINESTRING", re.IGNORECASE)


def shape_of_wkt(text: str) -> Any:
    """A Shapely geometry; None if this is no well-known text."""
    import shapely

    with np.errstate(invalid="ignore", over="ignore"):  # the caller names what is no number
        return shapely.from_wkt(text, on_invalid="ignore")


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
