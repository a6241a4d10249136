"""What every map format holds: points and lines with properties, in layers."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from core.extension.source import Source
from core.model.draft import Draft
from core.model.records import clean_name, find, fold
from core.reading.coordinates import LATITUDE, LONGITUDE
from core.reading.network_file import key
from core.support.arrays import Floats
from core.support.errors import InputError, listing, unknown

NAMES = ("label", "name", "nodename", "sitename", "title", "site", "city", "nom", "nombre", "id")
Position = tuple[float, float]
_LARGEST = 1e15


@dataclass(eq=False)
class Feature:
    """`layers` names the layer, or the nested folders, that it lies in."""

    properties: dict[str, object]
    place: str
    layers: tuple[str, ...] = ()
    lines: list[Floats] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    has_area: bool = False
    row_key: str = ""  # in a GeoPackage, by which other layers may refer to it
    # Each polygon's rings as the file gave them, in `system`. A network uses none, so checks none.
    areas: list[Any] = field(default_factory=list)
    system: str = ""

    @property
    def name(self) -> str:
        filled = [name for name, value in self.properties.items() if text_of(value)]
        return text_of(self.properties.get(find(filled, NAMES) or ""))

    @property
    def is_bare(self) -> bool:
        return not (self.lines or self.points or self.has_area)

    @property
    def position(self) -> Position | None:
        return position_of(self.points[0]) if self.points else None

    def add_geometry(self, geometry: Any) -> None:
        """Take in a GeoJSON geometry, which may be null or empty."""
        if geometry is None or geometry == {}:
            return
        kind = geometry.get("type") if isinstance(geometry, dict) else None
        if kind == "GeometryCollection":
            for part in self._list(geometry.get("geometries")):
                self.add_geometry(part)
        elif kind in ("Polygon", "MultiPolygon"):
            self.has_area = True
            given = geometry.get("coordinates")
            self.areas += given if kind != "Polygon" and isinstance(given, list) else [given]
        elif kind in ("Point", "MultiPoint", "LineString", "MultiLineString"):
            coordinates = self._list(geometry.get("coordinates"))
            parts = coordinates if kind.startswith("Multi") else [coordinates]
            for part in filter(None, map(self._list, parts)):
                if kind.endswith("Point"):
                    self.points.append(self._vertices([part])[0])
                else:
                    self.lines.append(self._vertices(part * 2 if len(part) == 1 else part))
        else:
            raise InputError(
                f"{self.place}: {kind or geometry!r:.40} is no GeoJSON geometry. Save the map as "
                "GeoJSON, with Points and LineStrings."
            )

    def _list(self, value: Any) -> list[Any]:
        if not isinstance(value, list):
            raise InputError(
                f"{self.place}: the geometry has {value!r:.40} where a list belongs. Correct it."
            )
        return value

    def _vertices(self, positions: list[Any]) -> Floats:
        """Without their altitudes."""
        vertices = _numbers(positions)
        if vertices.ndim != 2:  # some may have an altitude, and others none
            vertices = _numbers([p[:2] if isinstance(p, list) else None for p in positions])
        if vertices.ndim != 2 or vertices.shape[1] < 2 or not abs(vertices[:, :2]).max() < _LARGEST:
            raise _bad_position(self)
        return vertices[:, :2] + 0.0  # -0.0 becomes 0.0


def _numbers(positions: list[Any]) -> Floats:
    try:
        return np.array(positions, float)
    except (TypeError, ValueError, OverflowError):
        return np.empty(0)


def _bad_position(feature: Feature) -> InputError:
    return InputError(
        f"{feature.place}: a position is not two finite numbers, longitude and latitude. "
        "Correct it."
    )


def add_shapes(features: Sequence[Feature], shapes: Any) -> None:
    """Give each feature its Shapely geometry, which may be None or empty."""
    import shapely

    parts, owners = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
    vertices, of_part = shapely.get_coordinates(parts, return_index=True)
    vertices += 0.0
    if not (finite := (abs(vertices) < _LARGEST).all(axis=1)).all():
        raise _bad_position(features[owners[of_part[finite.argmin()]]])
    bounds = pairwise([0, *shapely.get_num_coordinates(parts).cumsum().tolist()])
    dimensions = shapely.get_dimensions(parts).tolist()
    for owner, part, dimension, (start, stop) in zip(
        owners.tolist(), parts, dimensions, bounds, strict=True
    ):
        if dimension == 2:
            features[owner].has_area = True
            features[owner].areas.append([*map(shapely.get_coordinates, shapely.get_rings(part))])
        elif dimension == 1 and start < stop:
            features[owner].lines.append(vertices[start:stop])
        elif start < stop:
            features[owner].points.append(vertices[start])


def position_of(vertex: Floats) -> Position:
    return float(vertex[0]), float(vertex[1])


def text_of(value: object) -> str:
    """A name or id as text. GIS tools write whole numbers as 7 or 7.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else clean_name(str(value))


def flatten(properties: Mapping[str, Any]) -> dict[str, object]:
    """Nested objects become `owner.name`, and lists become text."""
    return dict(_flat_items(properties, ""))


def _flat_items(properties: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, object]]:
    for name, value in properties.items():
        if isinstance(value, dict):
            yield from _flat_items(value, f"{prefix}{name}.")
        elif isinstance(value, list):
            items = (v.get("name", v.get("id")) if isinstance(v, dict) else v for v in value)
            yield prefix + name, ", ".join(filter(None, map(text_of, items)))
        elif value is not None:
            yield prefix + name, value


def add_node(draft: Draft, number: int, point: Feature, position: Position | None) -> None:
    """A node without a name is called after its position, which no order of features changes."""
    hidden = (*LONGITUDE, *LATITUDE, "x", "y", "name") if position else ("name",)
    attributes = {k: v for k, v in point.properties.items() if fold(k) not in hidden}
    attributes["name"] = text_of(point.properties.get("name")) or point.name
    if position:
        attributes["name"] = attributes["name"] or position_name(position, bool(draft.geographic))
        attributes.update(zip(("lon", "lat") if draft.geographic else "xy", position, strict=True))
    draft.add_node(number, attributes, point.place)


def position_name(position: Position, geographic: bool) -> str:
    x, y = position
    if geographic:
        return f"{abs(y):.5f}{'NS'[y < 0]} {abs(x):.5f}{'EW'[x < 0]}"
    return f"x{x:.10g} y{y:.10g}"


def with_route(properties: Mapping[str, object], route: Floats | None) -> dict[str, object]:
    """A link's attributes. A property that happens to be called `route` gives way."""
    attributes = {f"{k} name" if fold(k) == "route" else k: v for k, v in properties.items()}
    return attributes if route is None else attributes | {"route": route}


def line_layers(features: Sequence[Feature]) -> list[str]:
    return sorted({f.layers[-1] for f in features if f.lines and f.layers})


def pick_layers(source: Source, features: list[Feature]) -> list[Feature]:
    """Keep the lines that `sheet` names, and the points that `node_sheet` does."""
    known = Counter(name for feature in features for name in feature.layers)
    for option, kind in (("sheet", "lines"), ("node_sheet", "points")):
        wanted = key(source, option)
        if wanted is None:
            continue
        names = {name for name in known if name.casefold() == wanted.casefold()}
        if not names and wanted.casefold() == "all":
            continue
        if not names and (option, wanted.casefold()) != ("node_sheet", "none"):
            cure = f"Set {option}= to one of: {listing(sorted(known), 20) or 'all'}."
            raise source.error(str(unknown("layer", wanted, known, cure)))
        for feature in features:
            if names.isdisjoint(feature.layers):
                getattr(feature, kind).clear()
        if names and not any(getattr(feature, kind) for feature in features):
            raise source.error(f"the layer {wanted!r} has no {kind}. Set {option}= to another.")
    return [feature for feature in features if not feature.is_bare]
