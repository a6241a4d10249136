"""Shapefiles and GeoPackage, through the optional extra `gis`."""

import codecs
import io
import struct
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from core.extension.bases import Reader
from core.extension.source import MAX_BYTES, Source
from core.model.draft import MAX_LINKS, Draft
from core.reading.formats.maps import dbase
from core.reading.formats.maps.archive import members, unpack
from core.reading.formats.maps.features import Feature, add_shapes, line_layers, pick_layers
from core.reading.formats.maps.projection import INSTALL, to_degrees
from core.reading.network_file import key, warn
from core.support.arrays import Floats
from core.support.errors import listing, one_line, plural

_MAGIC = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}
_SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")
_Files = dict[str, bytes]  # one data set, by suffix


class Gis(Reader):
    """A shapefile with its side files, or a GeoPackage; either may be zipped."""

    extensions = (".shp", ".gpkg")

    def recognises(self, source: Source) -> bool:
        return bool(_suffix(source) or members(source, *_MAGIC))

    def features(self, source: Source) -> list[Feature]:
        return [f for name, files in _data_sets(source) for f in _read(source, name, files)]

    def read(self, source: Source) -> Draft:
        from core.reading.formats.maps.assembly import draft_of_map

        features = self.features(source)
        if len(layers := line_layers(features)) > 1 and key(source, "sheet") is None:
            raise source.error(
                f"{len(layers):,} layers hold lines ({listing(layers, 20)}). Name the fibre's with "
                "sheet=NAME, or set sheet=all."
            )
        picked = pick_layers(source, features)
        if key(source, "sheet") is None:  # rows without geometry may still name their ends
            picked += [f for f in features if f.layers[0] in layers and f.is_bare]
        return draft_of_map(source, picked)


def _suffix(source: Source) -> str | None:
    if source.data.startswith(_MAGIC[".gpkg"]) and source.data[68:70] == b"GP":
        return ".gpkg"
    return ".shp" if source.data.startswith(_MAGIC[".shp"]) else None


def _data_sets(source: Source) -> Iterator[tuple[str, _Files]]:
    if members(source, *_MAGIC):
        sets: dict[PurePosixPath, _Files] = {}
        for name, data in unpack(source, *_MAGIC, *_SIDE_FILES).items():
            path = PurePosixPath(name)
            sets.setdefault(path.with_suffix(""), {})[path.suffix.lower()] = data
        yield from ((p.name, files) for p, files in sets.items() if files.keys() & _MAGIC.keys())
    elif _suffix(source) == ".gpkg":
        yield source.path.stem, {".gpkg": source.data}
    elif _suffix(source) == ".shp":
        yield source.path.stem, _beside(source, source.path.stem) | {".shp": source.data}
        # A shapefile holds one kind of shape, so the points are in another.
        nodes = key(source, "node_sheet")
        if nodes and nodes != source.path.stem and ".shp" in (files := _beside(source, nodes)):
            yield nodes, files
    else:
        raise source.error("neither a shapefile nor a GeoPackage. Save it again.")


def _beside(source: Source, stem: str) -> _Files:
    paths = [
        path
        for path in source.path.parent.iterdir()
        if path.stem == stem and path.suffix.lower() in (".shp", *_SIDE_FILES) and path.is_file()
    ]
    if sum(path.stat().st_size for path in paths) > MAX_BYTES:
        raise source.error(
            f"with its side files over {MAX_BYTES // 10**6} MB, the limit. Split it."
        )
    return {path.suffix.lower(): path.read_bytes() for path in paths}


def _read(source: Source, name: str, files: _Files) -> list[Feature]:
    """GDAL gets only a copy, with the suffix and first bytes of these formats.

    So it picks no other driver, such as one that follows a URL.
    """
    try:
        import pyogrio
    except ImportError:
        raise source.error(f"this format needs the extra `gis`. {INSTALL}.") from None
    suffix = ".shp" if ".shp" in files else ".gpkg"
    data = files[suffix]
    if not data.startswith(_MAGIC[suffix]) or (
        suffix == ".shp" and len(data) < 2 * int.from_bytes(data[24:28])
    ):
        raise source.error(f"{name}{suffix} is broken or cut off. Save it again.")
    if suffix == ".shp" and (lacking := [s for s in (".shx", ".dbf") if s not in files]):
        raise source.error(f"{name}{lacking[0]} is missing. Put it beside {name}.shp.")
    files = {side: _as_gdal_reads(side, content) for side, content in files.items()}
    encoding = key(source, "encoding") if suffix == ".shp" else None
    unknown = suffix == ".shp" and not (
        encoding or dbase.states_encoding(files[".dbf"], files.get(".cpg", b""))
    )
    features: list[Feature] = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as that altitudes are dropped
        path = Path(folder, f"map{suffix}")
        for side, content in files.items():
            path.with_suffix(side).write_bytes(content)
        try:
            for layer, shape in pyogrio.list_layers(path):
                if shape is not None:
                    table = pyogrio.raw.read(
                        path,
                        layer=layer,
                        encoding=dbase.BYTES_AS_THEY_ARE if unknown else encoding,
                        force_2d=True,
                        return_fids=suffix == ".gpkg",
                        datetime_as_string=True,
                        max_features=MAX_LINKS + 1,
                    )
                    if ".prj" in files and table[0]["crs"] is None:
                        warn(source, f"{name}.prj names no coordinate system, and is passed over.")
                    features += _layer(source, name if suffix == ".shp" else layer, table)
        except (RuntimeError, UnicodeError, LookupError) as error:
            cause = one_line(error).replace(str(path.with_suffix("")), name)
            cure = "Save it again" if isinstance(error, RuntimeError) else "Set encoding="
            raise source.error(f"cannot be read ({cause}). {cure}.") from None
    if unknown:
        dbase.decode(source, name, features)
    if suffix == ".shp":
        dbase.complete_names(source, features)
    return features


def _as_gdal_reads(side: str, content: bytes) -> bytes:
    """GDAL passes over a side file in UTF-16, as PowerShell writes it, without a word."""
    if side in (".prj", ".cpg") and content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace").encode()
    return content


def _layer(source: Source, name: str, table: Any) -> list[Feature]:
    about, row_keys, shapes, columns = table
    if len(shapes) > MAX_LINKS:
        raise source.error(f"more than {MAX_LINKS:,} features, the limit. Load a part of it.")
    features = []
    fields = about["fields"].tolist()
    rows = zip(range(1, len(shapes) + 1), *(column.tolist() for column in columns), strict=True)
    for number, *values in rows:
        properties: dict[str, object] = {
            field: value
            for field, value in zip(fields, values, strict=True)
            if isinstance(value, (str, int, float)) and value == value  # NaN is a missing number
        }
        place = f"{source.path.name}, layer {name}, feature {number}"
        row_key = "" if row_keys is None else str(row_keys[number - 1])
        features.append(Feature(properties, place, (name,), row_key=row_key))
    _add_binary(source, features, shapes)
    if about["crs"] not in (None, "EPSG:4326") and "Undefined" not in about["crs"][:40]:
        to_degrees(source, features, about["crs"])
    return features


def _add_binary(source: Source, features: list[Feature], binary: Any) -> None:
    """Shapely is fast, but takes no shape that holds a line of one vertex or an open ring."""
    import shapely

    shapes = shapely.from_wkb(binary, on_invalid="ignore")
    add_shapes(features, shapes)
    faulty = []
    for at in np.flatnonzero(shapely.is_missing(shapes)):
        if binary[at] is not None:
            _add_parts(features[at], io.BytesIO(binary[at]))
            if features[at].lines:
                faulty.append(features[at].place)
    if faulty:
        warn(
            source,
            "a line or a part of only one vertex, which has no length, in "
            f"{plural(len(faulty), 'feature')} (first: {faulty[0]}). Check the drawing there.",
        )


def _add_parts(feature: Feature, stream: io.BytesIO) -> None:
    """Take in 2D well-known binary: a byte order, a kind, and then counts and numbers."""
    order = "<" if stream.read(1) == b"\x01" else ">"

    def count() -> int:
        return int(struct.unpack(f"{order}I", stream.read(4))[0])

    def vertices(number: int) -> Floats:
        return np.frombuffer(stream.read(16 * number), f"{order}f8").reshape(-1, 2)

    kind = count()
    if kind == 1:
        if not np.isnan(point := vertices(1)[0]).all():  # An empty point is NaN.
            feature.add_geometry({"type": "Point", "coordinates": point.tolist()})
    elif kind == 2:
        feature.add_geometry({"type": "LineString", "coordinates": vertices(count()).tolist()})
    elif kind == 3:
        feature.has_area = True
        feature.areas.append([vertices(count()) for _ in range(count())])
    elif 4 <= kind <= 7:  # the collections
        for _ in range(count()):
            _add_parts(feature, stream)
    else:  # a surface
        feature.has_area = True
