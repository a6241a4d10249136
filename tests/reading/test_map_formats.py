"""Fibre maps: who meets whom, and what is refused."""

import json
import struct
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core import InputError, load_topology
from core.reading.formats.maps import archive
from core.reading.formats.maps.nearness import LineIndex, Space

DEGREE = 111.19493  # km
METRE = 1 / DEGREE / 1000  # degrees


def feature(kind, coordinates, **properties):
    geometry = kind and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def line(*vertices, **properties):
    return feature("LineString", vertices, **properties)


def point(name, *position, **properties):
    return feature("Point", position, name=name, **properties)


def write(data, name="map.geojson"):
    Path(name).write_text(data if isinstance(data, str) else json.dumps(data), encoding="utf-8")
    return name


def load(*features, top=None, **keys):
    data = {"type": "FeatureCollection", "features": features, **(top or {})}
    return load_topology(write(data), **keys)


def size(topology):
    return len(topology.nodes), len(topology.links)


def pairs(topology):
    return sorted("-".join(topology.nodes[end] for end in link) for link in topology.links)


def warned(topology, text):
    return any(text in warning for warning in topology.warnings)


def degrees_long(topology):
    return pytest.approx(topology.lengths.sum() / DEGREE, rel=1e-4)


def test_esri_json_is_refused_by_name():
    paths = {"geometry": {"paths": [[[0, 0], [1, 1]]]}}
    data = {"geometryType": "esriGeometryPolyline", "features": [paths]}
    with pytest.raises(InputError, match=r"Esri JSON.*GeoJSON"):
        load_topology(write(data, "map.json"))


def test_a_planar_map_that_lacks_a_length_names_the_cure():
    lines = line((1000, 1000), (1300, 1000), length=310), line((1300, 1000), (1300, 1400))
    with pytest.raises(InputError, match="length=coordinates"):
        load(*lines)
    assert load(*lines, length="coordinates").lengths.sum() == 700


@pytest.mark.parametrize(
    ("header", "each", "top"),
    [("length_km", 4000, {}), ("length", 4000, {"unit": "km"}), ("length", 2, {}), ("km", 0, {})],
)
def test_lengths_that_contradict_the_routes_are_refused(header, each, top):
    lines = [line([0, at], [0, at + 1], **{header: each}) for at in range(6)]
    with pytest.raises(InputError, match=r"unit=km to insist, or length=coordinates"):
        load(*lines, top=top)
    assert load(*lines, top=top, unit="km").lengths.tolist() == [each] * 6
    assert degrees_long(load(*lines, top=top, length="coordinates")) == 6


def test_lines_that_share_an_end_meet():
    topology = load(line([0, 50, 120], [0, 51]), line([0, 53], [0, 51]), feature(None, None))
    assert topology.nodes == ("50.00000N 0.00000E", "51.00000N 0.00000E", "53.00000N 0.00000E")
    assert (degrees_long(topology), topology.unit) == (3, "km")
    assert warned(topology, "1 feature without geometry")


def test_length_follows_the_route():
    assert degrees_long(load(line([0, 0], [1, 0], [1, 1], route="A1"))) == 2


def test_the_width_of_the_pen_is_no_length():
    assert degrees_long(load(line([0, 0], [2, 0], weight=3))) == 2
    assert load(line([0, 0], [2, 0], weight=3), length="weight").lengths.tolist() == [3]


def test_bare_geometries():
    bare = line([0, 0], [0, 2])["geometry"]
    for data in (bare, line([0, 0], [0, 2]), {"type": "GeometryCollection", "geometries": [bare]}):
        assert degrees_long(load_topology(write(data, "map.json"))) == 2


def test_other_json_with_geometries_is_no_map():
    link = {"source": "a", "target": "b", "geometry": line([0, 0], [0, 2])["geometry"]}
    data = {"nodes": [{"id": "a"}, {"id": "b"}], "links": [link]}
    assert load_topology(write(data, "net.json")).format == "node_link"


def test_points_name_nodes_and_split_lines():
    points = [point("A", 0, 3 * METRE, users=5), point("B", 1, 0, users=2), point("C", 2, 0)]
    topology = load(line([0, 0], [2, 0], length_km=230), *points, point("D", 1, 1), weight="users")
    assert pairs(topology) == ["A-B", "B-C"]
    assert topology.weights.tolist() == [5, 2, 0]
    assert warned(topology, "stated length is not used for 1 line")
    assert degrees_long(topology) == 2
    assert warned(topology, "1 of 4 points left out: 1 on no line (D)")


@pytest.mark.parametrize("latitude", [50, 50.004297])  # straight in degrees; the great circle
def test_an_end_on_another_line_splits_it(latitude):
    assert size(load(line([0, 50], [2, 50]), line([1, latitude], [1, 51]))) == (4, 3)


def test_a_segment_is_not_both_straight_and_curved():
    spurs = [line([1, 50], [1, 49]), line([1, 50.004297], [2, 50])]
    assert size(load(line([0, 50], [2, 50]), *spurs)) == (5, 4)


def test_crossing_lines_do_not_meet():
    assert size(load(line([0, 0], [2, 0]), line([1, 1], [1, -1]), line([0, 0], [1, 1]))) == (4, 3)


def test_the_pieces_of_one_line_are_one_link():
    parts = [[[0, 1], [0, 2]], [[0, 3], [0, 2]], [[0, 0], [0, 1]]]
    topology = load(feature("MultiLineString", parts, length_km=350))
    assert topology.lengths.tolist() == [350]
    assert size(load(feature("MultiLineString", [*parts, [[0, 1], [1, 1]]]))) == (4, 3)


def test_a_ring_has_nodes_only_where_something_meets_it():
    ring = line([0, 0], [1, 0], [1, 1], [0, 1], [0, 0])
    assert pairs(load(ring, point("A", 1, 0), point("B", 0, 1))) == ["A-B", "A-B"]
    assert warned(load(ring, line([5, 5], [6, 6])), "1 closed ring")


def test_repeated_lines():
    assert size(load(line([0, 0], [1, 0]), line([1, 0], [0, 0]))) == (2, 1)
    two = load(line([0, 0], [1, 0], owner="x"), line([0, 0], [1, 0], owner="y"))
    assert size(two) == (2, 2)
    assert warned(two, "drawn exactly on another")


def test_the_date_line_and_the_pole():
    assert size(load(line([0, 0], [180, 0]))) == (2, 1)
    assert size(load(line([179, 0], [180, 0]), line([-180, 0], [-179, 0]))) == (3, 2)
    assert size(load(line([0, 89], [0, 90]), line([77, 90], [77, 89]))) == (3, 2)
    assert size(load(line([179, 0], [-179, 0]), line([180, 0], [180, 1]))) == (4, 3)


def test_a_near_miss_names_the_snap_that_joins_it():
    lines = [line([0, 0], [1, 0]), line([1, 0], [2, 0]), line([2, 200 * METRE], [0, 0])]
    assert size(load(*lines)) == (4, 3)
    lines[2] = line([2, 200 * METRE], [1, 1], [0, 0])
    assert warned(load(*lines), "snap=210 joins")
    assert size(load(*lines, snap=210)) == (3, 3)


def test_snapping_does_not_swallow_lines_in_silence():
    steps = [line([0, 8 * i * METRE], [0, 8 * (i + 1) * METRE]) for i in range(30)]
    assert warned(load(line([0, 0], [1, 0]), steps[0]), "1 short line")
    with pytest.raises(InputError, match="smaller snap="):
        load(*steps)
    assert size(load(*steps, snap=0)) == (31, 30)


@given(st.randoms(use_true_random=True))
def test_order_and_direction_do_not_matter(random):
    def near(x, y):
        return [x + random.uniform(-3, 3) * METRE, y + random.uniform(-3, 3) * METRE]

    grid = [(x, y) for x in range(3) for y in range(3)]
    routes = [[near(0, 0), near(*end)] for end in random.sample(grid[1:], 5)]
    one = load(*(line(*route) for route in routes))
    random.shuffle(routes)
    other = load(*(line(*route[:: random.choice([1, -1])]) for route in routes))
    assert len(one.nodes) == 6
    assert (pairs(one), one.lengths.tolist()) == (pairs(other), other.lengths.tolist())


@given(st.integers(0, 10**6))
def test_the_search_finds_what_brute_force_does(seed):
    random = np.random.default_rng(seed)
    lines, sites = random.random((6, 2, 2)), random.random((80, 2))
    touches = LineIndex(list(lines), Space(False, 1)).touches(sites, 0.03)
    found = set(zip(touches.line, touches.site, strict=True))
    right = set()
    for number, (a, b) in enumerate(lines):
        t = ((sites - a) @ (b - a) / ((b - a) @ (b - a))).clip(0, 1)
        gaps = np.linalg.norm(a + t[:, None] * (b - a) - sites, axis=1)
        right |= {(number, site) for site in np.flatnonzero(gaps <= 0.03)}
    assert found == right


def test_named_ends_decide_over_the_drawing():
    topology = load(
        *(point("A", 0, 0), point("B", 1, 0), point("007", 2, 0), point("Twin", 2, 0)),
        line([0, 0], [2, 0], source="A", target="007", length=230.5),
        line([0, 0], [2, 0], source="A", target="007", length=230.5),
        line([0, 0], [1, 0], source="A", target="B", length=120),
        line([2, 0], [2, 0], source="007", target="Twin", length=0.1),
    )
    assert pairs(topology) == ["007-A", "007-A", "007-Twin", "A-B"]
    assert topology.lengths.tolist() == [230.5, 230.5, 0.1, 120]


def test_named_ends_need_no_geometry():
    nodes = [feature(None, None, name=name, users=3) for name in "AB"]
    topology = load(*nodes, feature(None, None, source="A", target="B", length=4), weight="users")
    assert (pairs(topology), topology.weights.tolist()) == (["A-B"], [3, 3])


def test_named_ends_without_points_may_run_either_way():
    lines = [line([0, 1], [0, 0], src="A", dst="B"), line([0, 1.01], [0, 3], src="B", dst="C")]
    topology = load(*lines)
    assert pairs(topology) == ["A-B", "B-C"]
    assert topology.positions[:, 1].round().tolist() == [0, 1, 3]


def test_properties_that_only_look_like_ends():
    dated = load(line([0, 0], [0, 1], start=2001, end=2002), line([0, 1], [0, 2], start=1, end=2))
    assert size(dated) == (3, 2)
    cable = [line([0, y], [0, y + 1], **{"from": "A", "to": "B"}) for y in range(3)]
    topology = load(*cable, point("A", 0, 0), point("B", 0, 3))
    assert size(topology) == (4, 3)
    assert warned(topology, "ends=[from,to]")


def test_the_key_ends():
    lines = [line([0, 0], [0, 1], von="A", nach="B"), line([0, 1.1], [0, 2], von="B", nach="C")]
    assert pairs(load(*lines, ends=["von", "nach"])) == ["A-B", "B-C"]
    with pytest.raises(InputError, match="Did you mean 'nach'"):
        load(*lines, ends=["von", "nac"])


def test_coordinates_that_are_not_degrees():
    drawn = line([0, 1e6], [111319.49, 1e6])
    planar = load(drawn)
    assert (planar.geographic, planar.lengths.tolist()) == (False, [111319.49])
    pytest.importorskip("pyproj")
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    assert degrees_long(load(line([0, 0], [111319.49, 0]), top={"crs": crs})) == 1


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (line([0, 0], [1]), "feature 1: a position is not two"),
        (line([0, 0], [1, None]), "feature 1: a position is not two"),
        (line([0, 0], [1, float("nan")]), "feature 1: a position is not two"),
        (line(0, 0), "feature 1: a position is not two"),
        (line([35, 139], [34, 135]), "feature 1: .* Check their order"),
        (feature("LineString", "here"), "where a list belongs"),
        (feature("Circle", []), "'Circle' is no GeoJSON geometry"),
        (point("A", 0, 0), "no lines"),
        (7, "must be objects"),
        (line([0, 0], [0, 1], deep=json.loads("[" * 120 + "]" * 120)), "nested deeper"),
    ],
)
def test_bad_geojson(bad, cause):
    with pytest.raises(InputError, match=cause):
        load(bad)


def network(name, places, spans):
    nodes = [
        {"id": str(i), "name": node, "location": {"type": "Point", "coordinates": [0, latitude]}}
        for i, (node, latitude) in enumerate(places.items())
    ]
    return {"id": name, "name": name, "nodes": nodes, "spans": spans}


def test_ofds_in_both_forms():
    spans = [
        {"id": "s", "start": "0", "end": "2", "status": "operational"},
        {"id": "t", "start": "0", "end": "1", "status": "planned"},
    ]
    net = network("N", {"A": 0, "B": 1, "C": 2}, spans)
    ends = [{side: net["nodes"][int(s[side])] for side in ("start", "end")} for s in spans]
    features = [line([0, 0], [0, 2 - i], **spans[i] | ends[i]) for i in range(2)]
    for topology in (load_topology(write({"networks": [net]}, "n.json")), load(*features)):
        assert (pairs(topology), degrees_long(topology)) == (["A-B", "A-C"], 3)
        assert warned(topology, "1 operational, 1 planned")


def test_ofds_ids_hold_within_their_network():
    span = {"id": "s", "start": "0", "end": "1"}
    networks = [network("N", {"A": 0, "B": 1}, [span]), network("M", {"B": 1, "C": 3}, [span])]
    path = write({"networks": networks}, "n.json")
    assert pairs(load_topology(path, sheet="M")) == ["B-C"]
    assert pairs(load_topology(path, snap=10)) == ["A-B", "B-C"]


def test_ofds_spans_without_ends_or_with_unknown_ones():
    loose = {"id": "t", "end": "1", "route": line([0, 1], [0, 2])["geometry"]}
    net = network("N", {"A": 0, "B": 1, "C": 2}, [{"id": "s", "start": "0", "end": "1"}, loose])
    assert pairs(load_topology(write(net, "n.json"))) == ["A-B", "B-C"]
    loose["start"] = "9"
    joined = load_topology(write(net, "n.json"))
    assert pairs(joined) == ["A-B", "B-C"]
    assert warned(joined, "id t: span to unknown node '9'")
    del loose["route"]
    with pytest.raises(InputError, match="id t: span to unknown node '9'"):
        load_topology(write(net, "n.json"))


@pytest.mark.parametrize("name", ["ofds-cameroon.json", "ofds-cameroon-spans.geojson"])
def test_cameroon(shared, name):
    assert size(load_topology(shared / "inputs" / "real" / name)) == (49, 50)


KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>Built</name><Placemark><name>Trunk</name>
 <ExtendedData><Data name="length_km"><value>230</value></Data></ExtendedData><MultiGeometry>
 <LineString><coordinates>0,0,0 0,1,0</coordinates></LineString>
 <LineString><coordinates>0, 1
  0, 2</coordinates></LineString></MultiGeometry></Placemark></Folder>
<Folder><name>Planned</name><Placemark>
 <LineString><coordinates>0,2 0,3</coordinates></LineString></Placemark></Folder>
<Folder><name>Sites</name>
 <Placemark><name>Évora</name><Point><coordinates>0,0</coordinates></Point></Placemark>
 <Placemark><name>Beja</name><Point><coordinates>0,2</coordinates></Point></Placemark></Folder>
</Document></kml>"""
LINK = "<kml><NetworkLink><Link><href>files/net.kml</href></Link></NetworkLink></kml>"


def zipped(name, files):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as packed:
        for member, content in files.items():
            packed.writestr(member, content)
    return name


def test_kml_and_kmz():
    for path in (write(KML, "a.kml"), zipped("a.kmz", {"doc.kml": LINK, "files/net.kml": KML})):
        assert size(load_topology(path)) == (3, 2)
        assert warned(load_topology(path), "sheet=NAME picks one")
        built = load_topology(path, sheet="built")
        assert (pairs(built), built.lengths.tolist()) == (["Beja-Évora"], [230])
        assert "Beja" not in load_topology(path, node_sheet="none").nodes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LINK, "not fetched"),
        (KML.replace("0,2 0,3", "0,5,2,5 0,5,3,5"), "line 8: a position has more than three"),
        (KML.replace("0,2 0,3", "0,2 x,3"), "line 8: a position is not two"),
        (KML.replace("<kml", '<!DOCTYPE kml [<!ENTITY a "b">]><kml'), "entities"),
        (KML[:-30], "cut-off"),
    ],
)
def test_bad_kml(text, cause):
    for path in (write(text, "a.kml"), zipped("a.kmz", {"doc.kml": text})):
        with pytest.raises(InputError, match=cause):
            load_topology(path)


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to over"):
        load_topology(zipped("a.kmz", {"doc.kml": KML}))


def layer(path, name, shapes):
    """Named points or lines on the equator, in Web Mercator."""
    raw = pytest.importorskip("pyogrio.raw")
    binary = []
    for degrees in shapes.values():
        head = struct.pack("<BI", 1, 1) if len(degrees) == 1 else struct.pack("<BII", 1, 2, 2)
        binary.append(head + np.array([[111319.49 * d, 0] for d in degrees], "<f8").tobytes())
    kind = "Point" if len(degrees) == 1 else "LineString"
    columns = [np.array(list(shapes), object)]
    binary = np.array(binary, object)
    raw.write(path, binary, columns, ["name"], layer=name, geometry_type=kind, crs="EPSG:3857")


def test_shapefiles(monkeypatch):
    layer("fibre.shp", "fibre", {"one": [0, 1], "two": [1, 3]})
    layer("sites.shp", "sites", {"A": [0], "Łódź": [1], "C": [3]})
    packed = zipped("map.zip", {f"map/{p.name}": p.read_bytes() for p in Path().glob("*.*")})
    for topology in (load_topology(packed), load_topology("fibre.shp", node_sheet="sites")):
        assert (pairs(topology), degrees_long(topology)) == (["A-Łódź", "C-Łódź"], 3)
    Path("fibre.dbf").unlink()
    with pytest.raises(InputError, match=r"fibre\.dbf is missing"):
        load_topology("fibre.shp")
    Path("fibre.shp").write_bytes(Path("fibre.shp").read_bytes()[:-20])
    with pytest.raises(InputError, match="cut off"):
        load_topology("fibre.shp")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r'pip install "\.\[gis\]"'):
        load_topology(packed)


def test_side_files_in_utf_16_count_and_a_broken_one_is_named():
    layer("fibre.shp", "fibre", {"one": [0, 1], "two": [1, 3]})
    layer("sites.shp", "sites", {"A": [0], "XX": [1], "C": [3]})
    Path("sites.dbf").write_bytes(Path("sites.dbf").read_bytes().replace(b"XX", b"\xa3\xf3"))
    Path("sites.cpg").write_text("CP1250", "utf-16")
    Path("fibre.prj").write_text(Path("fibre.prj").read_text(), "utf-16")
    topology = load_topology("fibre.shp", node_sheet="sites")
    assert (pairs(topology), degrees_long(topology)) == (["A-Łó", "C-Łó"], 3)
    Path("fibre.prj").write_text("")
    assert warned(load_topology("fibre.shp"), "fibre.prj names no coordinate system")


def test_a_geopackage_with_several_layers_of_lines():
    layer("map.gpkg", "fibre", {"one": [0, 1]})
    layer("map.gpkg", "roads", {"two": [1, 3]})
    layer("map.gpkg", "sites", {"A": [0], "B": [1]})
    with pytest.raises(InputError, match="sheet=NAME"):
        load_topology("map.gpkg")
    assert pairs(load_topology("map.gpkg", sheet="fibre")) == ["A-B"]
    assert size(load_topology("map.gpkg", sheet="all")) == (3, 2)
