"""The polygons of a map in any format, such as floods, with their properties as rows of a table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from core.model.cells import Cell
from core.model.quantities import read_amounts
from core.model.records import Record, attribute_names, cells, find
from core.reading.formats.maps.features import Feature, text_of
from core.reading.formats.maps.points import map_features
from core.reading.formats.maps.projection import to_degrees
from core.reading.formats.tables.side_table import Columns, header_word
from core.reading.keys import Reading
from core.reading.network_file import NetworkFile
from core.support.arrays import Floats
from core.support.errors import InputError, listing, plural

# A straight edge bends once it is in degrees. Pieces of a 200th of a ring's extent follow it.
_PIECES = 200


def map_areas(
    path: Path, reading: Reading, warn: Callable[[str], None], geographic: bool
) -> list[tuple[Feature, Any]] | None:
    """The features that have polygons, each with its Shapely shape; None for no map."""
    reading = replace(reading, coordinates="auto" if geographic else "planar")
    if (features := map_features(path, reading, warn)) is None:
        return None
    source, found = NetworkFile(path, warn, reading), []
    for feature in features:
        polygons = [_rings(feature, rings, geographic) for rings in feature.areas if rings != []]
        if polygons:
            found.append((feature, polygons))
        elif feature.has_area and not feature.areas:
            raise InputError(f"{feature.place}: this surface is no plain polygon. Save it as one.")
    if not found:
        raise source.error("the map has no polygons. Draw each area as one.")
    if others := [f.place for f in features if not any(rings != [] for rings in f.areas)]:
        warn(f"{plural(len(others), 'feature')} without a polygon left out (first: {others[0]}).")
    for system in sorted({feature.system for feature, _ in found} - {""}):
        to_degrees(source, [p for f, own in found if f.system == system for p in own], system)
    return [
        (feature, shapely.union_all([_shape(one, geographic, warn) for one in polygons]))
        for feature, polygons in found
    ]


def _rings(feature: Feature, rings: Any, geographic: bool) -> Feature:
    """One polygon, with its outline and then its holes as closed lines."""
    polygon = Feature({}, feature.place)
    lists = isinstance(rings, list) and [r.tolist() if hasattr(r, "ndim") else r for r in rings]
    polygon.add_geometry({"type": "MultiLineString", "coordinates": lists or rings})
    if not polygon.lines or min(map(len, polygon.lines)) < 3:
        raise InputError(f"{feature.place}: a polygon has fewer than three corners. Correct it.")
    polygon.lines = [np.vstack([ring, ring[:1]]) for ring in polygon.lines]
    if feature.system and geographic:
        for at, ring in enumerate(polygon.lines):
            if step := np.ptp(ring, axis=0).max() / _PIECES:
                line = shapely.LineString(ring).segmentize(step)
                polygon.lines[at] = shapely.get_coordinates(line)
    return polygon


def _shape(polygon: Feature, geographic: bool, warn: Callable[[str], None]) -> Any:
    rings = polygon.lines
    if geographic:
        rings = [_unwrapped(ring, polygon.place, warn) for ring in rings]
        middle = (rings[0][:, 0].min() + rings[0][:, 0].max()) / 2
        # A hole may be written on the other side of the date line.
        rings = [ring + np.array([360 * round((middle - ring[0, 0]) / 360), 0]) for ring in rings]
    outline, *holes = (shapely.make_valid(shapely.Polygon(ring)) for ring in rings)
    return outline.difference(shapely.union_all(holes)) if holes else outline


def _unwrapped(ring: Floats, place: str, warn: Callable[[str], None]) -> Floats:
    """An edge takes the short way round the globe, unless it runs from −180° to 180°."""
    if (abs(ring) > (360, 90)).any():
        raise InputError(
            f"{place}: a position is no longitude and latitude, as the network's are. Check their "
            "order, or save the map with its coordinate system."
        )
    steps = abs(np.diff(ring[:, 0]))
    jumps = steps[steps > 180]
    if not len(jumps) or ((jumps == 360).all() and shapely.LineString(ring).is_simple):
        return ring
    lon = np.unwrap(ring[:, 0], period=360)
    if abs(lon[-1] - lon[0]) > 180:
        raise InputError(f"{place}: the polygon runs round the globe. Split it into halves.")
    warn(f"{place} is taken to cross the date line. If it does not, add corners to its long edges.")
    return np.column_stack([lon, ring[:, 1]])


def rows_of(
    features: Sequence[Feature], columns: Columns, units: Mapping[str, str], decimal: str
) -> list[dict[str, Cell]]:
    """As `SideTable.by_row`. Each feature or layer may spell a property in its own way."""
    records = [Record(feature.properties, feature.place) for feature in features]
    headers, word = attribute_names(records), header_word(columns, units)
    rows = [dict.fromkeys(columns, Cell(None, record.place)) for record in records]
    for name, words in columns.items():
        own = [header for wanted in words for header in headers if word(header) == wanted]
        for header in own:
            column = cells(records, header)
            values: Sequence[object] = [text_of(cell.value) for cell in column]
            if name in units:
                beside = cells(records, find(headers, [f"{name}unit", f"{name}units"]))
                values = read_amounts(
                    column, name, units[name], header=header, beside=beside, decimal=decimal
                )
            for row, cell, value in zip(rows, column, values, strict=True):
                if cell.text and not row[name].text:
                    row[name] = Cell(value, cell.place)
                elif cell.text and name in units and row[name].value != value:
                    raise InputError(
                        f"{cell.place}: {listing(own)} could each hold the {name}. Rename one."
                    )
    return rows
