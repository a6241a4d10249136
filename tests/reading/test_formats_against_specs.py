"""What the specifications of the map and graph formats allow, and the points of a map."""

import csv
import io
import json
import struct
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import shapely

from core import InputError, load_topology
from core.model.records import Record
from core.reading.formats import json_tree
from core.reading.formats.maps.points import map_points
from core.reading.keys import Reading
from core.reading.routes import route_of

DEGREE = 111.19493  # km


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def zipped(name, files):
    with zipfile.ZipFile(name, "w") as packed:
        for member, content in files.items():
            packed.writestr(member, content)
    return name


def size(topology):
    return len(topology.nodes), len(topology.links)


def warned(topology, text):
    return any(text in warning for warning in topology.warnings)


def degrees_long(topology):
    return pytest.approx(topology.lengths.sum() / DEGREE, rel=1e-4)


def points(name, **keys):
    found = map_points(Path(name), Reading(**keys), lambda message: None)
    return found and {point.name: pytest.approx(point.position, abs=1e-6) for point in found}


def geojson(kind, coordinates, **top):
    geometry = {"type": kind, "coordinates": coordinates}
    features = [{"type": "Feature", "properties": {"name": "Aha"}, "geometry": geometry}]
    data = {"type": "FeatureCollection", "features": features, **top}
    return write("map.geojson", json.dumps(data))


@pytest.mark.parametrize(
    ("name", "east"),
    [
        ("urn:ogc:def:crs,crs:EPSG::3857,crs:EPSG::5773", 111319.49),
        ("urn:ogc:def:crs,crs:EPSG:6.12:3857,crs:EPSG:6.12:5773", 111319.49),
        ("EPSG:3857+5773", 111319.49),
        ("EPSG:3857 + EPSG:5773", 111319.49),
        ("def/crs-compound?1=def/crs/EPSG/0/3857&2=def/crs/EPSG/0/5773", 111319.49),
        ("urn:ogc:def:crs,crs:OGC:1.3:CRS84,crs:EPSG::5773", 1),
        ("EPSG:4326+5773", 1),
    ],
)
def test_the_first_part_of_a_compound_system_counts(name, east):
    pytest.importorskip("pyproj")
    crs = {"type": "name", "properties": {"name": name}}
    assert degrees_long(load_topology(geojson("LineString", [[0, 0, 9], [east, 0]], crs=crs))) == 1
    assert points(geojson("Point", [east, 0], crs=crs)) == {"Aha": (1, 0)}


def test_geojson_is_parsed_once(monkeypatch):
    calls, parse = [], json_tree._parse
    monkeypatch.setattr(json_tree, "_parse", lambda source: calls.append(1) or parse(source))
    assert size(load_topology(geojson("LineString", [[0, 0], [1, 0]]))) == (2, 1)
    assert len(calls) == 1


def layer(path, shapes, fields, encoding=None, kind="LineString"):
    raw = pytest.importorskip("pyogrio.raw")
    binary = [shapely.from_wkt(s).wkb if isinstance(s, str) else s for s in shapes]
    columns = [np.array(v, object if isinstance(v[0], str) else float) for v in fields.values()]
    about = {"geometry_type": kind, "crs": "EPSG:4326", "encoding": encoding}
    raw.write(path, np.array(binary, object), columns, list(fields), **about)
    return path


TWO = ["LINESTRING (0 0, 1 0)", "LINESTRING (1 0, 2 0)"]


@pytest.mark.parametrize("driver_byte", [0, 87])
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("UTF-8", ["Kraków", "Łódź", "Москва"]),
        ("CP1250", ["Kraków", "Łódź", "Płock"]),
        ("CP1252", ["Köln", "Évora", "Umeå"]),
    ],
)
def test_a_shapefile_that_names_no_code_page(encoding, names, driver_byte):
    layer("a.shp", TWO, {"from": names[:2], "to": names[1:]}, encoding)
    Path("a.cpg").unlink()
    table = Path("a.dbf").read_bytes()
    Path("a.dbf").write_bytes(table[:29] + bytes([driver_byte]) + table[30:])
    topology = load_topology("a.shp")
    assert set(topology.nodes) == set(names)
    assert warned(topology, "encoding=NAME") == (encoding != "UTF-8")
    assert set(load_topology("a.shp", encoding=encoding).nodes) == set(names)


@pytest.mark.parametrize(
    ("field", "keys", "unit", "total"),
    [
        ("fibreLengt", {}, "km", 250),
        ("fibreLengt", {"length": "fibreLength"}, "km", 250),
        ("fibreLengt", {"length": "fibreLengt"}, "km", 250),
        ("distance_k", {}, "km", 250),
        ("length_mil", {}, "mi", 250),
        ("surveyed_l", {"length": "surveyed_length_miles"}, "mi", 250),
        ("Shape_Leng", {}, "km", 2 * DEGREE),
    ],
)
def test_a_length_whose_name_was_cut(field, keys, unit, total):
    topology = load_topology(layer("a.shp", TWO, {field: [120, 130]}), **keys)
    assert (topology.unit, topology.lengths.sum()) == (unit, pytest.approx(total, rel=1e-4))


def test_ends_whose_names_were_cut():
    layer("a.shp", TWO, {"source": ["A", "B"], "destinatio": ["B", "C"]})
    assert load_topology("a.shp").nodes == ("A", "B", "C")
    layer("b.shp", TWO, {"upstream_s": ["A", "B"], "downstream": ["B", "C"]})
    ends = ["upstream_site", "downstream_site"]
    assert load_topology("b.shp", ends=ends).nodes == ("A", "B", "C")


def test_a_filter_and_weights_may_name_a_field_in_full():
    layer("a.shp", TWO, {"constructi": ["built", "planned"]})
    assert size(load_topology("a.shp", where={"construction_status": "built"})) == (2, 1)
    layer("b.shp", ["POINT (0 0)", "POINT (2 0)"], {"inhabitant": [3, 4]}, kind="Point")
    assert load_topology("a.shp", users="b.shp", weight="inhabitants").weights.sum() == 7


def test_fields_that_were_cut_alike_are_not_guessed():
    layer("a.shp", TWO, {"surveyed_l": [120, 130], "surveyed_1": [140, 150]})
    with pytest.raises(InputError, match=r"any of surveyed_l.* surveyed_1"):
        load_topology("a.shp", length="surveyed_length")
    assert load_topology("a.shp", length="surveyed_1").lengths.sum() == 290


def test_every_kind_of_shape_in_a_geopackage():
    shapes = [
        "GEOMETRYCOLLECTION (MULTILINESTRING ((0 0, 1 0), (1 0, 2 0)), LINESTRING EMPTY)",
        "LINESTRING Z (2 0 5, 3 0 5)",
        "MULTIPOINT (3 0)",
        "POLYGON ((0 1, 1 1, 1 2, 0 1))",
        "POINT EMPTY",
        None,
    ]
    topology = load_topology(layer("a.gpkg", shapes, {"name": [*"abCdef"]}, kind="Unknown"))
    assert (degrees_long(topology), "C" in topology.nodes) == (3, True)
    assert warned(topology, "1 polygon")
    assert points("a.gpkg") == {"C": (3, 0)}


def test_a_part_of_one_vertex_costs_no_other_part():
    lone = struct.pack("<BIIdd", 1, 2, 1, 5, 5)
    assert size(load_topology(layer("a.gpkg", [TWO[0], lone], {}, kind="Unknown"))) == (2, 1)
    both = struct.pack("<BII", 1, 5, 2) + lone + shapely.from_wkt(TWO[1]).wkb
    topology = load_topology(layer("b.gpkg", [TWO[0], both], {}, kind="Unknown"))
    whole = load_topology(layer("c.gpkg", TWO, {}))
    assert (size(topology), degrees_long(topology)) == (size(whole), degrees_long(whole))
    assert warned(topology, "only one vertex")


def test_an_open_ring_among_lines_is_a_polygon():
    ring = struct.pack("<BIII6d", 1, 3, 1, 3, 0, 1, 1, 1, 1, 2)
    topology = load_topology(layer("a.gpkg", [TWO[0], ring], {}, kind="Unknown"))
    assert size(topology) == (2, 1)
    assert warned(topology, "1 polygon")


def kml(*parts):
    return f'<kml xmlns:gx="urn:gx"><Document>{"".join(parts)}</Document></kml>'


def shape(tag, coordinates):
    return f"<{tag}><coordinates>{coordinates}</coordinates></{tag}>"


def mark(*parts):
    return f"<Placemark>{''.join(parts)}</Placemark>"


HIDDEN = "<visibility>0</visibility>"
BUILT, OLD = shape("LineString", "0,0 1,0"), shape("LineString", "1,0 3,0")


@pytest.mark.parametrize(
    "files",
    [
        {"doc.kml": kml(mark(BUILT), mark(HIDDEN, OLD))},
        {"doc.kml": kml(mark(BUILT), f"<Folder>{HIDDEN}<Folder>{mark(OLD)}</Folder></Folder>")},
        {
            "doc.kml": kml(mark(BUILT), f"<NetworkLink>{HIDDEN}<href>b.kml</href></NetworkLink>"),
            "b.kml": kml(mark(OLD)),
        },
    ],
)
def test_hidden_lines_are_named_with_their_km_and_a_cure(files):
    topology = load_topology(zipped("a.kmz", files))
    assert degrees_long(topology) == 3
    assert topology.warnings[0].startswith("222 km (67% of 334 km) are hidden")
    assert "where.visibility=1" in topology.warnings[0]
    cured = load_topology("a.kmz", where={"visibility": 1})
    assert (degrees_long(cured), warned(cured, "hidden")) == (1, False)


def test_hidden_lines_that_are_left_out_otherwise_cost_no_warning():
    write("a.kml", kml(mark("<name>new</name>", BUILT), mark(HIDDEN, OLD)))
    assert not warned(load_topology("a.kml", where={"name": "new"}), "hidden")


def test_a_hidden_copy_is_no_second_fibre():
    topology = load_topology(write("a.kml", kml(mark(HIDDEN, BUILT), mark(BUILT))))
    assert (size(topology), warned(topology, "hidden")) == ((2, 1), False)


def test_a_map_that_is_all_hidden_gets_no_cure_that_empties_it():
    topology = load_topology(write("a.kml", kml(HIDDEN, mark(BUILT))))
    assert (warned(topology, "hidden"), warned(topology, "where.")) == (True, False)


def test_a_label_point_is_no_site():
    cable = mark("<name>Cable</name><MultiGeometry>", shape("Point", "0.5,0"), BUILT)
    cable = cable.replace("</Placemark>", "</MultiGeometry></Placemark>")
    write("a.kml", kml(cable, mark("<name>Aha</name>", shape("Point", "0,0"))))
    assert size(load_topology("a.kml")) == (2, 1)
    assert points("a.kml") == {"Aha": (0, 0)}


@pytest.mark.parametrize("flag", ["1", "true"])
def test_interpolated_tracks_are_one_line(flag):
    coords = ["".join(f"<gx:coord>{x} 0 0</gx:coord>" for x in xs) for xs in ([0, 1], [2], [3, 4])]
    tracks = "".join(f"<gx:Track>{some}</gx:Track>" for some in coords)
    joined = f"<gx:MultiTrack><gx:interpolate>{flag}</gx:interpolate>{tracks}</gx:MultiTrack>"
    topology = load_topology(write("a.kml", kml(mark(joined))))
    assert (size(topology), degrees_long(topology)) == ((2, 1), 4)


def test_a_file_of_styles_is_no_second_map():
    files = {"styles.kml": kml('<Style id="red"/>'), "files/net.kml": kml(mark(BUILT))}
    assert size(load_topology(zipped("a.kmz", files))) == (2, 1)
    with pytest.raises(InputError, match="several maps"):
        load_topology(zipped("b.kmz", files | {"other.kml": kml(mark(OLD))}))


def ofds_tables(wkt, root=""):
    """A to B both ways, and B to C twice: one span is directed, and the other is not."""
    at = "POINT ({} 0)" if wkt else "{};0"
    along = "LINESTRING ({} 0, {} 0)" if wkt else "{},0;{},0"
    place, route = (f"{name}{'' if wkt else '/coordinates'}" for name in ("location", "route"))
    spans = [(0, 1, True), (1, 0, True), (1, 2, True), (2, 1, False)]
    tables = {
        "spans_networkProviders": [
            ["id", "spans/0/id", "spans/0/networkProviders/0/name"],
            *(["n", "s0", name] for name in ("One", "Two")),
        ],
        "networks": [["id", "name"], ["n", "North"]],
        "nodes": [
            ["id", *(f"nodes/0/{name}" for name in ("id", "name", place))],
            *(["n", x, name, at.format(x)] for x, name in enumerate("ABC")),
        ],
        "spans": [
            ["id", *(f"spans/0/{name}" for name in ("id", "start", "end", "directed", route))],
            *(["n", f"s{n}", a, b, d, along.format(a, b)] for n, (a, b, d) in enumerate(spans)),
        ],
    }
    return {name: [[root + h for h in rows[0]], *rows[1:]] for name, rows in tables.items()}


def as_workbook(tables):
    book = openpyxl.Workbook()
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("ofds.xlsx")
    return "ofds.xlsx"


def as_zip(tables, delimiter=","):
    files = {f"csv/{name}.csv": io.StringIO() for name in tables}
    for text, rows in zip(files.values(), tables.values(), strict=True):
        csv.writer(text, delimiter=delimiter).writerows(rows)
    return zipped("ofds.zip", {name: text.getvalue() for name, text in files.items()})


@pytest.mark.parametrize("save", [as_workbook, as_zip, lambda tables: as_zip(tables, ";")])
@pytest.mark.parametrize(("wkt", "root"), [(True, ""), (False, ""), (True, "networks/0/")])
def test_ofds_in_tables(save, wkt, root):
    path = save(ofds_tables(wkt, root))
    topology = load_topology(path, sheet="North")
    assert (topology.nodes, len(topology.links), degrees_long(topology)) == (("A", "B", "C"), 3, 3)
    assert len(load_topology(path, two_way="keep").links) == 4
    assert points(path) == {"A": (0, 0), "B": (1, 0), "C": (2, 0)}


def test_ofds_tables_as_people_save_them():
    tables = ofds_tables(True)
    tables["spans"][0] = [header.upper() for header in tables["spans"][0]]
    tables["spans"][1][2] = "0.0"
    assert size(load_topology(as_zip(tables))) == (3, 3)
    book = openpyxl.load_workbook(as_workbook(tables))
    book["spans"].row_dimensions[3].hidden = True
    book.save("ofds.xlsx")
    assert warned(load_topology("ofds.xlsx"), "hidden")
    assert size(load_topology("ofds.xlsx", where={"networkProviders": "*Two"})) == (2, 1)


def test_a_sheet_of_ofds_is_still_a_table_to_whoever_names_its_ends():
    keys = {"sheet": "spans", "ends": ["spans/0/start", "spans/0/end"], "node_sheet": "none"}
    assert load_topology(as_workbook(ofds_tables(False)), **keys).nodes == ("0", "1", "2")


def test_long_and_cut_off_routes_in_ofds_tables():
    tables = ofds_tables(True)
    long = f"LINESTRING ({', '.join(f'{x:.9f} 0' for x in np.linspace(2, 1, 12_000))})"
    tables["spans"][4][-1] = long
    assert degrees_long(load_topology(as_zip(tables))) == 3
    with pytest.raises(InputError, match=r"sheet spans, row 5.*cut off"):
        load_topology(as_workbook(tables))


def test_a_bundle_is_no_fibre():
    nodes = "".join(f'<node id="{n}" xCoord="{n}" yCoord="0"/>' for n in range(3))
    links = "".join(
        f'<link id="1{a}{b}" originNodeId="{a}" destinationNodeId="{b}" lengthInKm="120"/>'
        for a, b in ("01", "12", "02")
    )
    demands = "".join(
        f'<demand id="{n}" ingressNodeId="0" egressNodeId="2" offeredTraffic="5"/>' for n in (8, 9)
    )
    coupling = '<sameLayerCouplingDemand layerDemandId="9" layerLinkId="102"/>'
    write("a.n2p", f"<network>{nodes}<layer>{links}{demands}</layer>{coupling}</network>")
    topology = load_topology("a.n2p", weight="demand")
    assert (size(topology), topology.weights.tolist()) == ((3, 2), [5, 0, 5])
    assert warned(topology, "1 bundle left out")


def gml(*stops, axes=("Longitude", "Latitude")):
    at = f"{axes[0]} {{}} {axes[1]} {{}}"
    nodes = f"node [ id 0 {at.format(3, 0)} ] node [ id 1 {at.format(3, 1)} ]"
    route = " ".join(f"point [ {at.format(*stop)} ]" for stop in stops)
    return write("a.gml", f"graph [ edge [ source 0 target 1 points [ {route} ] ] {nodes} ]")


def test_the_points_of_a_gml_link_are_its_route():
    for stops in ([(3, 0), (3, 2), (3, 1)], [(3, 1), (3, 2), (3, 0)], [(3, 2)]):
        assert degrees_long(load_topology(gml(*stops))) == 3
    assert load_topology(gml((3, 2), axes="xy"), coordinates="planar").lengths.tolist() == [3]
    with pytest.raises(InputError, match="needs numbers"):
        load_topology(gml((3, '"north"')))


@pytest.mark.parametrize(
    "text",
    [
        "linestring(0 0,1 1,2 0)",
        "LINESTRING ZM (0 0 1 1, 1 1 1 1, 2 0 1 1)",
        "LINESTRINGZ(0 0 1, 1 1 1, 2 0 1)",
        "MULTILINESTRING ((0 0, 1 1), (1 1, 2 0))",
    ],
)
def test_routes_in_well_known_text(text):
    assert route_of(Record({"geometry": text}, "")).tolist() == [[0, 0], [1, 1], [2, 0]]


def test_the_points_of_a_file():
    assert points(write("towns.csv", "name,lon,lat\nAha,1,2\n")) is None
    assert points(geojson("Point", [1, 2]), sheet="fibre") == {"Aha": (1, 2)}
    with pytest.raises(InputError, match="coordinates=planar"):
        points(geojson("Point", [5000, 7000]))
    assert points("map.geojson", coordinates="planar") == {"Aha": (5000, 7000)}
    with pytest.raises(InputError, match="no points"):
        points(geojson("LineString", [[0, 0], [1, 0]]))
