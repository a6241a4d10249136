"""`failures.hazards=MAP`: which links a polygon breaks, and how often."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from shapely import box

import core
from core.engine.job import Job
from core.engine.settings import Settings

FLOOD = {"hazard": "flood", "return_period": 50, "repair": "3 d"}
NODES = {"A": (10, 0), "B": (12, 0), "C": (12, 2), "D": (10, 2)}
# A – B lies in the hole; the second part lies across the middle of C – D.
SHAPE = shapely.MultiPolygon([box(9, -1, 13, 1) - box(9.5, -0.5, 12.5, 0.5), box(10.9, 1.9, 11, 3)])


def geojson(*areas, **members):
    features = [
        {"type": "Feature", "properties": about, "geometry": shape.__geo_interface__}
        for shape, about in areas
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features, **members})
    Path("floods.geojson").write_text(text)
    return "floods.geojson"


def context_of(hazards, nodes=NODES, axes="lon,lat"):
    Path("links.csv").write_text("source,target,km\nA,B,222\nB,C,222\nC,D,222\nA,D,222\n")
    rows = "".join(f"{name},{x},{y}\n" for name, (x, y) in nodes.items())
    Path("nodes.csv").write_text(f"name,{axes}\n{rows}")
    keys = {"topology": "links.csv", "node_table": "nodes.csv", "replicas": 1, "p_max": 2}
    return Job(Settings.of(keys | {"failures": {"hazards": hazards}})).context


def broken(context):
    if not context.failures.hazards:
        return []
    (risk,) = context.failures.hazards.values()
    assert risk.probability == pytest.approx(72 / 50 / 8760)
    return sorted("".join(context.topology.ends(link)) for link in risk.links)


def saved(kind):
    to_utm = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform
    utm = shapely.transform(SHAPE, lambda xy: np.column_stack(to_utm(*xy.T)))
    if kind == "geojson":
        return geojson(*((part, FLOOD) for part in SHAPE.geoms))
    if kind == "utm":
        return geojson((utm, FLOOD), crs={"type": "name", "properties": {"name": "EPSG:32632"}})
    columns, name = [np.array([v], object if v != 50 else int) for v in FLOOD.values()], f"f.{kind}"
    if kind != "kmz":
        look = {"geometry_type": "MultiPolygon", "crs": "EPSG:32632"}
        pyogrio.raw.write(name, np.array([utm.wkb], object), columns, [*FLOOD], **look)
        return name

    def ring(side, line):
        text = " ".join(f"{x},{y},0" for x, y in line.coords)
        return f"<{side}><LinearRing><coordinates>{text}</coordinates></LinearRing></{side}>"

    polygons = "".join(
        f"<Polygon>{''.join(ring('innerBoundaryIs', hole) for hole in part.interiors)}"
        f"{ring('outerBoundaryIs', part.exterior)}</Polygon>"
        for part in SHAPE.geoms
    )
    data = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in FLOOD.items())
    mark = f"<ExtendedData>{data}</ExtendedData><MultiGeometry>{polygons}</MultiGeometry>"
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("doc.kml", f"<kml><Placemark>{mark}</Placemark></kml>")
    return name


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize("kind", ["geojson", "utm", "kmz", "shp", "gpkg"])
def test_holes_and_parts_in_every_format(kind):
    assert broken(context_of(saved(kind))) == ["AD", "BC", "CD"]


def test_a_new_link_and_a_plane():
    floods = geojson((box(10.9, 0.9, 11.1, 1.1), FLOOD))
    for axes in ("lon,lat", "x,y"):
        context = context_of(floods, axes=axes)
        assert broken(context) == []
        assert broken(context.variant(add_links=[("A", "C", 300)])) == ["AC"]


@pytest.mark.parametrize(
    ("shape", "links"),
    [
        (box(179.5, -1, -179.5, 1), ["AB"]),
        (box(-179.9, -1, -179.5, 1), ["AB"]),
        (box(180.2, -1, 182, 1), ["AB", "BC"]),
        (box(-180, 0.5, 180, 1), ["AD", "BC"]),
        (box(-1, -1, 1, 3), []),
    ],
)
def test_the_date_line(shape, links):
    nodes = {"A": (179, 0), "B": (-179, 0), "C": (-179, 2), "D": (179, 2)}
    assert broken(context_of(geojson((shape, FLOOD)), nodes)) == links


def test_a_straight_link_follows_the_great_circle():
    nodes = {"A": (0, 50), "B": (60, 50), "C": (60, 10), "D": (0, 10)}
    assert broken(context_of(geojson((box(29, 53.9, 31, 54.1), FLOOD)), nodes)) == ["AB"]
    assert broken(context_of(geojson((box(29, 49, 31, 51), FLOOD)), nodes)) == []


def test_a_table_takes_a_return_period():
    Path("h.csv").write_text("hazard,Return period (months),repair,source,target\nf,600,72,A,B\n")
    assert broken(context_of("h.csv")) == ["AB"]


@pytest.mark.parametrize(
    ("shape", "change", "message"),
    [
        (SHAPE, {"hazard": None}, "no property hazard"),
        (SHAPE, {"repair": None}, "has no repair"),
        (SHAPE, {"repair": "3 km"}, "a length"),
        (SHAPE, {"repair_days": 4}, "could each hold"),
        (SHAPE, {"return_period": None}, "has no rate"),
        (SHAPE, {"return_period": 0}, "is 0"),
        (SHAPE, {"rate": 0.5}, "Give one of them"),
        (box(5e5, 0, 6e5, 1e5), {}, "no longitude and latitude"),
        (shapely.Point(10, 0), {}, "no polygons"),
    ],
)
def test_refusals(shape, change, message):
    with pytest.raises(core.InputError, match=message):
        broken(context_of(geojson((shape, FLOOD | change))))


def test_the_shape_counts_in_the_identity_of_the_job():
    def digests(shape):
        context = context_of(geojson((shape, FLOOD)))
        broken(context)
        return context._host.tables

    assert digests(SHAPE) == digests(SHAPE) != digests(box(9, -1, 11, 1))
