"""Projected coordinates to degrees, through the optional extra `gis`."""

from collections.abc import Sequence

import numpy as np

from core.extension.source import Source
from core.reading.formats.maps.features import Feature
from core.reading.network_file import key
from core.support.errors import InputError

INSTALL = 'Install it with `pip install ".[gis]"`'


def to_degrees(source: Source, features: Sequence[Feature], system: str) -> None:
    """`system` is an EPSG code or WKT. With coordinates=planar, they stay as they are."""
    if key(source, "coordinates") == "planar":
        return
    try:
        import pyproj
    except ImportError:
        cause = f"coordinates in {system:.40} need the extra `gis`."
        raise source.error(f"{cause} {INSTALL}, or set coordinates=planar.") from None
    pyproj.network.set_network_enabled(False)  # PROJ can be set up to download grids
    try:
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        cause = f"the coordinate system {system:.40} cannot be turned into degrees."
        raise source.error(f"{cause} Save the map in WGS 84, or set coordinates=planar.") from None
    for feature in features:
        feature.system = system
    parts = [(part.reshape(-1, 2), f) for f in features for part in (*f.lines, *f.points)]
    if not parts:
        return
    degrees = np.concatenate([part for part, _ in parts])
    degrees = np.column_stack(transformer.transform(*degrees.T.tolist()))
    stops = np.cumsum([len(part) for part, _ in parts])
    if not (finite := np.isfinite(degrees).all(axis=1)).all():
        place = parts[np.searchsorted(stops, finite.argmin(), "right")][1].place
        raise InputError(f"{place}: a position lies outside {system:.40}. Correct either.")
    moved = iter(np.split(degrees, stops[:-1]))
    for feature in features:
        feature.lines = [next(moved) for _ in feature.lines]
        feature.points = [next(moved)[0] for _ in feature.points]
