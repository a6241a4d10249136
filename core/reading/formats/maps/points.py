"""The points of a map in any format, such as the towns that a network serves."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from core.reading.formats.maps.features import Feature
from core.reading.formats.maps.geojson import GeoJson, Ofds
from core.reading.formats.maps.gis import Gis
from core.reading.formats.maps.kml import Kml
from core.reading.keys import Reading
from core.reading.network_file import NetworkFile
from core.support.errors import InputError, listing, plural


def map_features(path: Path, reading: Reading, warn: Callable[[str], None]) -> list[Feature] | None:
    """All that a map beside the network holds; None for no map."""
    warnings: list[str] = []  # held back, since whoever reads a table will warn of its encoding
    keys = replace(reading, sheet=None, node_sheet=None, ends=None, length=None, where={})
    source = NetworkFile(path, warnings.append, keys)
    readers = (Gis(), Kml(), GeoJson(), Ofds())
    by_suffix = (reader for reader in readers if path.suffix.lower() in reader.extensions)
    reader = next((r for r in readers if r.recognises(source)), next(by_suffix, None))
    if reader is None:
        return None
    features = reader.features(source)
    for warning in warnings:
        warn(warning)
    return features


def map_points(path: Path, reading: Reading, warn: Callable[[str], None]) -> list[Feature] | None:
    """The features that have points, in degrees unless coordinates=planar; None for no map.

    `sheet` is about the network's file. So is `node_sheet`, unless it names a layer of this one.
    """
    if (features := map_features(path, reading, warn)) is None:
        return None
    points = [feature for feature in features if feature.points]
    if not points:
        raise InputError(
            f"{path.name}: the map has no points. Give a file that has a point for each place."
        )
    wanted = (reading.node_sheet or "").casefold()
    points = [f for f in points if wanted in map(str.casefold, f.layers)] or points
    if len(layers := sorted({f.layers[-1] for f in points if f.layers})) > 1:
        warn(f"{path.name}: the points of {len(layers):,} layers are all read ({listing(layers)}).")
    if others := [f.place for f in features if not (f.points or f.lines)]:
        warn(f"{plural(len(others), 'feature')} without a point left out (first: {others[0]}).")
    for feature in points if reading.coordinates != "planar" else ():
        if any(abs(x) > 360 or abs(y) > 90 for x, y in feature.points):
            raise InputError(
                f"{feature.place}: {feature.position} is no longitude and latitude. Check their "
                "order, or set coordinates=planar."
            )
    return points
