"""Each key that a message advises is parsed out of it as a command line would, and followed."""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from processes import ROOT

import core
from core.cli.overrides import as_dict
from core.reading.keys import Reading

SMALL = ROOT / "tests/data/networks"
SAMPLE_NAMES = [
    name for path in sorted(SMALL.glob("expected*.json")) for name in json.loads(path.read_bytes())
]
_NAMES = "|".join([*vars(Reading()), r"reader\.\w+"])
# A value in capitals, [A,B] or [names with *] stands for one of the user's choice.
_KEY = rf'(?<![\w.])(?:{_NAMES})=(?![A-Z]+\b|\[A,B\]|\[names )(?:\[[^]]*\]|"[^"]*"|[\w/.:-]*\w)'
_HINT = re.compile(rf"{_KEY}(?:(?: | and | with ){_KEY})*")


def hints(message):
    """The alternatives that a message offers, each as the words of a command line."""
    message, _, always = message.partition("With any of these, add")
    found = (re.findall(_KEY, f"{hint} {always}") for hint in _HINT.findall(message))
    return {" ".join(words): words for words in found}


def outcome(path, keys):
    """The network's nodes, links, length and unit, or that it is refused; and what was said."""
    try:
        net = core.load_topology(path, **keys)
    except core.InputError as error:
        return "refused", str(error)
    size = f"{net.n_nodes} {net.n_links} {net.lengths.sum():.4g} {net.unit}"
    return size, "\n".join(net.warnings)


def followed(path, keys):
    _, message = outcome(path, keys)
    return {hint: outcome(path, keys | as_dict(words))[0] for hint, words in hints(message).items()}


def write(content):
    """Text with `/ ` for line ends, JSON, or a workbook as pairs of a sheet's name and text."""
    if isinstance(content, list):
        book = openpyxl.Workbook()
        for name, text in content:
            sheet = book.create_sheet(name)
            for row in text.split("/ "):
                sheet.append([int(x) if x.isdecimal() else x or None for x in row.split(",")])
        book.save("net.xlsx")
        return "net.xlsx"
    name = "net.txt" if isinstance(content, str) else "net.json"
    text = content.replace("/ ", "\n") if isinstance(content, str) else json.dumps(content)
    Path(name).write_text(text + "\n", encoding="utf-8")
    return name


def graph(places, lengths=(None,) * 4, axes=None, **more):
    """A ring, whose nodes have a `pos`, or else these `axes`."""
    nodes = [
        {"id": name, **(dict(zip(axes, place, strict=True)) if axes else {"pos": place})}
        for name, place in zip("PQRS", places, strict=True)
    ]
    links = [
        {"source": a, "target": b, **({} if length is None else {"length": length})}
        for a, b, length in zip("PQRS", "QRSP", lengths, strict=True)
    ]
    return {"nodes": nodes, "links": links, **more}


def drawing(*lines, **more):
    """Each line is its vertices, and perhaps its properties."""
    features = [
        {
            "type": "Feature",
            "properties": {
                k: v for part in line if isinstance(part, dict) for k, v in part.items()
            },
            "geometry": {
                "type": "LineString",
                "coordinates": [part for part in line if not isinstance(part, dict)],
            },
        }
        for line in lines
    ]
    return {"type": "FeatureCollection", "features": features, **more}


def with_points(collection, **places):
    for name, spots in places.items():
        collection["features"] += [
            {
                "type": "Feature",
                "properties": {"name": name},
                "geometry": {"type": "Point", "coordinates": at},
            }
            for at in spots
        ]
    return collection


def ofds(places, *ends):
    nodes = [
        {"id": str(n), "location": {"type": "Point", "coordinates": at}}
        for n, at in enumerate(places)
    ]
    spans = [
        {
            "id": f"{a}-{b}",
            "start": str(a),
            "end": str(b),
            "route": {"type": "LineString", "coordinates": [places[a], places[b]]},
        }
        for a, b in ends
    ]
    return {"networks": [{"id": "net", "nodes": nodes, "spans": spans}]}


def named(side, start, end):
    return [BOX[side], BOX[(side + 1) % 4], {"from": start, "to": end}]


RING = "1 2 10/ 2 3 20/ 3 4 30/ 4 1 40"
PQR = "P,Q,10/ Q,R,20/ R,P,30"
ODD = "k,Here,There,km/ x,P,Q,10/ y,Q,R,20/ z,R,P,30"
STACKED = "from,to,km/ 1,2,10/ 1,3,999/ 1,4,40/ 2,3,20/ 2,4,999/ 3,4,30"
BOX = [(10, 60), (11, 60), (11, 61), (10, 61)]  # its sides are 55.6, 111.2, 53.9 and 111.2 km
SWAPPED = [place[::-1] for place in BOX]
LON_LAT = ("lon", "lat")
SQUARE = [(0, 0), (300, 0), (300, 400), (0, 400)]
NOTES = ("Read me", "Made by,us/ Year,2026")

# The file, perhaps keys, and what each hint gives. Of two hints, one may be for another kind of file.
CASES = {
    "odd headers": (ODD, {"ends=[2,3]": "3 3 60 km", "layout=matrix": "refused"}),
    "numbers before the ends": (
        "name,bus0,bus1,length/ 1,1,2,40/ 2,2,3,30/ 3,3,1,50",
        {"ends=[2,3]": "3 3 120 km", "layout=matrix": "refused"},
    ),
    "ports beside the ends": (
        "p0,p1,sw0,sw1,km/ 1,2,P,Q,10/ 2,3,Q,R,20/ 3,4,R,P,30/ 4,1,P,S,5",
        {"ends=[3,4]": "4 4 65 km", "layout=matrix": "refused"},
    ),
    "a star with odd headers": (
        "no,hub,spoke,km/ 7,H,P,10/ 8,H,Q,20/ 9,H,R,30",
        {"ends=[2,3]": "4 3 60 km", "layout=matrix": "refused"},
    ),
    "ends that the table lacks": (
        f"Made by,us/ {ODD}",
        {"ends": ["a", "b"]},
        {"ends=[2,3] skip_rows=1": "3 3 60 km"},
    ),
    "a preamble": (f"Made by,us/ {ODD}", {"ends=[2,3] skip_rows=1": "3 3 60 km"}),
    "a long preamble": (
        f"Made by,us/ Year,2026/ On,a,map/ Ref,7/ {ODD}",
        {"ends=[2,3] skip_rows=4": "3 3 60 km"},
    ),
    "a wordy title": (f"The links of our own net/ {RING}", {"skip_rows=1": "4 4 100 km"}),
    "a quoted header": (f"from,to,km,was/ END/ from,to,km/ {PQR}", {"skip_rows=2": "3 3 60 km"}),
    "which sheet": ([NOTES, ("Data", ODD)], {'sheet="Data" ends=[2,3]': "3 3 60 km"}),
    "which sheet, and where": (
        [NOTES, ("Net 2026", f"Made by,us/ {ODD}")],
        {'sheet="Net 2026" ends=[2,3] skip_rows=1': "3 3 60 km"},
    ),
    "odd headers in one sheet of two": (
        [("Prices", "a,b,c,d/ e,f,g,h"), ("Links", ODD)],
        {'ends=[2,3] sheet="Links"': "3 3 60 km", 'layout=matrix sheet="Links"': "refused"},
    ),
    "two sheets": (
        [("North", f"from,to,km/ {PQR}"), ("South", "from,to,km/ P,Q,1")],
        {'sheet="North"': "3 3 60 km"},
    ),
    "a broken sheet of nodes": (
        [("Links", f"from,to,km/ {PQR}"), ("Nodes", "name/ P/ Q")],
        {"node_sheet=none": "3 3 60 km"},
    ),
    "no sheet of nodes": (
        [("Links", f"from,to,km/ {PQR}"), NOTES],
        {"node_sheet": "Read me"},
        {"node_sheet=none": "3 3 60 km"},
    ),
    "no GNPy workbook": (
        [("Links", f"from,to,km/ {PQR}")],
        {"reader": "gnpy_workbook"},
        {"reader=xlsx": "3 3 60 km"},
    ),
    "a GNPy ring of amplifiers": (
        [
            ("Nodes", "City,Type/ P,ILA/ Q,ILA/ R,ILA"),
            ("Links", f"Node A,Node Z,Distance (km)/ {PQR}"),
        ],
        {"reader=xlsx": "3 3 60 km"},
    ),
    "one end": (
        f"From,To,km/ {PQR}",
        {"ends": ["From"]},
        {"ends=[From,To]": "3 3 60 km", "ends=[1,2]": "3 3 60 km"},
    ),
    "ends twice": ("km,from,to,to/ 5,P,Q,R/ 6,Q,R,P", {"ends=[2,3]": "3 2 11 km"}),
    "length twice": ("from,to,km,km/ P,Q,1,2", {"length=3": "2 1 1 km"}),
    "dates for ends": (
        "Site (A),Site (B),start,end/ P,Q,2020,2030/ Q,R,2020,2031/ R,S,2020,2030",
        {"ends=[1,2]": "4 3 3 hops", "ends=[start,end]": "3 3 3 hops"},
    ),
    "devices and sites": (
        "side_a_site,side_a_device,side_b_site,side_b_device,km/ P,p,Q,q,1/ Q,q,Q,r,0/ Q,r,R,s,2",
        {"ends=[side_a_site,side_b_site]": "3 2 3 km"},
    ),
    "a relation between": ("P to Q/ Q to R/ R to S/ S to P", {"ends=[1,3]": "4 4 4 hops"}),
    "a length between": ("P 10 Q/ Q 20 R/ R 30 P", {"ends=[1,3] length=2": "3 3 60 km"}),
    "a length between, in a mesh": (
        "P 10 Q/ Q 20 R/ R 30 P/ P 5 S",
        {"ends=[1,3] length=2": "4 4 65 km", "ends=[1,2]": "refused"},
    ),
    "two relations": (
        "P pp Q/ P pd R/ Q pp R/ R pd S",
        {"ends=[1,3]": "4 4 4 hops", "ends=[1,2]": "5 4 4 hops"},
    ),
    "a relation, as links": (
        "P to Q/ Q to R/ R to P",
        {"layout": "links"},
        {"ends=[1,3]": "3 3 3 hops"},
    ),
    "a tag first": ("e 1 2/ e 2 3/ e 3 1", {"ends=[2,3]": "3 3 3 hops", "ends=[1,2]": "4 3 6 km"}),
    "row numbers or ends": (
        "1 2 3/ 2 3 1/ 3 1 2",
        {"ends=[2,3]": "3 3 3 hops", "ends=[1,2]": "3 3 6 km"},
    ),
    "a gap in the row numbers": (
        "1,1,2/ 2,2,3/ 4,3,4/ 5,4,1/ 6,1,3",
        {"ends=[2,3]": "4 5 5 hops", "ends=[1,2]": "3 2 5 km"},
    ),
    "no shared node": ("P Q 1/ R S 2", {"ends=[1,2]": "2 1 1 km"}),
    "commas in names": (
        "H,x P,y 1/ H,x Q,y 2",
        {"delimiter=space": "3 2 3 km", "ends=[1,2]": "3 2 2 hops"},
    ),
    "the wrong delimiter": ("P Q/ Q R", {"delimiter": ";"}, {"delimiter=space": "3 2 2 hops"}),
    "counts or link": ("3 2/ 1 2/ 1 3", {"skip_rows=1": "3 2 2 hops", "skip_rows=0": "3 3 3 hops"}),
    "a section of nodes": (
        "# Devices/ P up/ Q up/ R down/ # Links/ P Q/ P R",
        {"skip_rows=5": "3 2 2 hops", "layout=links": "5 5 5 hops"},
    ),
    "unmarked nodes": (
        "1 9.5 48.1/ 2 9.7 48.3/ 3 9.9 48.0/ 1 2 10/ 2 3 20",
        {"skip_rows=3": "3 2 30 km", "layout=links": "6 5 174.4 km"},
    ),
    "tgf": (
        "1 P/ 2 Q/ 3 R/ #/ 1 2/ 2 3",
        {"skip_rows=4": "3 2 2 hops", "layout=links": "6 5 5 hops"},
    ),
    "demands": (f"{RING}/ # Demands/ 1 3 5", {"layout=links": "4 5 105 km"}),
    "neighbours or links": ("2 3 1/ 3 4 2/ 4 1 3/ 1 2 4", {"layout=links": "4 4 10 km"}),
    "neighbours or a triangle": ("1/ 2 1/ 3 2", {"layout=matrix": "3 2 3 km"}),
    "neighbours or an upper triangle": ("1 3/ 2 3/ 3", {"layout=matrix": "3 3 8 km"}),
    "matrix or links": (
        "0 1 5/ 2 0 7/ 1 2 0",
        {"layout=matrix": "3 3 4 km", "layout=links": "3 3 12 km"},
    ),
    "nearly a matrix": ("0 1 2/ 1 0 3/ 2 3 5", {"two_way": "keep"}, {"layout=links": "2 2 5 km"}),
    "labels or lengths": (
        ",10,0,40/ 10,0,20,0/ 0,20,0,30/ 40,0,30,0",
        {"layout=matrix": "4 4 100 km"},
    ),
    "asymmetric": ("0 1 2 3/ 4 0 5 6/ 7 8 0 9/ 4 4 4 0", {"layout=matrix": "4 6 19 km"}),
    "a sentinel": (
        "0 10 999 40/ 10 0 20 999/ 999 20 0 30/ 40 999 30 0",
        {"no_link=999": "4 4 100 km", "no_link=0": "4 6 2098 km"},
    ),
    "a stacked sentinel": (STACKED, {"no_link=999": "4 4 100 km", "no_link=none": "4 6 2098 km"}),
    "one table of OFDS": (
        "networks/0/spans/0/id,networks/0/spans/0/start,networks/0/spans/0/end/ 1,P,Q/ 2,Q,R",
        {"ends=[networks/0/spans/0/start,networks/0/spans/0/end]": "3 2 2 hops"},
    ),
    "two units": ("from,to,length_km/ ,,m/ P,Q,10", {"unit=km": "2 1 10 km"}),
    "two stated units": (f"# lengths in miles/ # 2 km apart/ {RING}", {"unit=mi": "4 4 100 mi"}),
    "one length without a unit": ("from,to,length/ P,Q,10 mi/ Q,R,4", {"unit=km": "3 2 20.09 km"}),
    "an unknown unit": (
        "from,to,length,length unit/ P,Q,10,li/ Q,R,4,li",
        {"unit=li": "3 2 14 li"},
    ),
    "too long for km": ("from,to,length/ P,Q,40000/ Q,R,50000", {"unit=m": "3 2 9e+04 m"}),
    "decimal or thousands": (
        "from;to;km/ P;Q;1.200/ Q;R;4",
        {"decimal=comma": "3 2 1204 km", "decimal=point": "3 2 5.2 km"},
    ),
    "half both ways": (
        f"from,to,km/ {PQR}/ Q,P,10/ R,Q,20",
        {"two_way=pair": "3 3 60 km", "two_way=keep": "3 5 90 km"},
    ),
    "parallel": (f"from,to,km/ {PQR}/ P,Q,15", {"merge_parallel=true": "3 3 60 km"}),
    "pieces": (f"from,to,km/ {PQR}/ A,B,1/ C,D,1", {"components=largest": "3 3 60 km"}),
    "latitude first": (graph(SWAPPED), {"coordinates=lat_lon": "4 4 331.9 km"}),
    "latitude first, far east": (
        graph([(lat, lon + 100) for lat, lon in SWAPPED]),
        {"coordinates=lat_lon": "4 4 331.9 km"},
    ),
    "latitude first, in degrees": (
        graph([(lat, lon + 100) for lat, lon in SWAPPED]),
        {"coordinates": "degrees"},
        {"coordinates=lat_lon": "4 4 331.9 km", "coordinates=planar": "4 4 4 units"},
    ),
    "latitude first, by the lengths": (
        graph(SWAPPED, (56, 111, 54, 111)),
        {"coordinates=degrees": "4 4 332 km"},
    ),
    "no degrees": (graph(SQUARE, axes=LON_LAT), {"coordinates=planar": "4 4 1400 units"}),
    "miles by the map": (
        graph(BOX, (35, 70, 34, 70), LON_LAT),
        {"unit=mi": "4 4 209 mi", "unit=km": "4 4 209 km", "length=coordinates": "4 4 331.9 km"},
    ),
    "one length in metres": (
        graph(BOX, (56, 111000, 54, 112), LON_LAT),
        {"length=coordinates": "4 4 331.9 km", "unit=km": "4 4 1.112e+05 km"},
    ),
    "one length missing": (
        graph(SQUARE, (300, 400, 300, None)),
        {"length=coordinates": "4 4 1400 units"},
    ),
    "one attribute for the ends": (
        {"nodes": [{"id": "P"}, {"id": "Q"}], "links": [{"from": "P", "to": "Q"}]},
        {"ends": ["from"]},
        {"ends=[from,to]": "2 1 1 hops"},
    ),
    "ids or positions": (
        {
            "nodes": [{"id": 1}, {"id": 2}, {"id": 0}],
            "links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}],
        },
        {
            "reader=node_link reader.ends_by=id": "3 2 2 hops",
            "reader=node_link reader.ends_by=position": "3 2 2 hops",
        },
    ),
    "a map in metres": (drawing(SQUARE[:2], SQUARE[1:3]), {"coordinates=planar": "3 2 700 units"}),
    "a map's unknown system": (
        drawing(BOX[:2], BOX[1:3], crs={"type": "name", "properties": {"name": "ours"}}),
        {"coordinates=degrees": "3 2 166.8 km"},
    ),
    "a gap": (
        drawing(BOX[:2], BOX[1:3], BOX[2:], [BOX[3], (10, 60.0002)]),
        {"snap=23": "4 4 331.9 km", "users=geonames": "5 4 331.9 km"},
    ),
    "one property for the ends": (
        drawing(named(0, "P", "Q"), named(1, "Q", "R")),
        {"ends": ["from"]},
        {"ends=[from,to]": "3 2 166.8 km"},
    ),
    "names against the drawing": (
        drawing(named(0, "P", "Q"), named(1, "Q", "R"), named(2, "R", "S"), named(3, "S", "Px")),
        {"ends=[from,to]": "5 4 331.9 km"},
    ),
    "names across a gap": (
        drawing(
            named(0, "P", "Q"), named(1, "Q", "R"), [BOX[2], (10, 60.05), {"from": "R", "to": "P"}]
        ),
        {"ends=drawing": "4 3 285.8 km"},
    ),
    "a map's system that is not known": (
        drawing(
            SQUARE[:2], SQUARE[1:3], crs={"type": "name", "properties": {"name": "EPSG:99999"}}
        ),
        {"coordinates=planar": "3 2 700 units"},
    ),
    "two points of one name": (
        with_points(
            drawing(named(0, "P", "Q"), named(1, "Q", "R")),
            P=[BOX[0]],
            Q=[(11, 59), (12, 59)],
            R=[BOX[2]],
        ),
        {"ends": ["from", "to"]},
        {"ends=drawing": "3 2 166.8 km"},
    ),
    "OFDS nodes at one place": (
        ofds([BOX[0], BOX[1], BOX[1], BOX[2]], (0, 1), (2, 3)),
        {"snap=10": "3 2 166.8 km"},
    ),
    "OFDS with other ends": (
        ofds(BOX[:3], (0, 1), (1, 2)),
        {"ends": ["a", "b"]},
        {"ends=drawing": "3 2 166.8 km"},
    ),
    "a line on another": (
        drawing([*BOX[:2], {"id": 1, "owner": "a"}], [*BOX[:2], {"id": 2, "owner": "b"}], BOX[1:3]),
        {"merge_parallel=true": "3 2 166.8 km"},
    ),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_each_hint_on_a_made_up_file(case):
    content, *keys, expected = case
    assert followed(write(content), keys[0] if keys else {}) == expected


# What the hints give, for the samples that are refused or are warned of with a key to follow.
SAMPLES = {
    "gnpy-workbook.xlsx": {"merge_parallel=true": "3 3 280 km"},
    "grid-lines.csv": {"ends=[2,3]": "3 3 120 km"},
    "hidden-row.xlsx": {"merge_parallel=true": "3 3 15 km"},
    "one-reverse-missing.txt": {"two_way=keep": "4 9 250 km"},
    "opposite-rows.geojson": {"two_way=pair": "4 4 363.8 km", "two_way=keep": "4 6 546.5 km"},
    "one-misspelt-end.geojson": {"ends=[from,to]": "25 24 693.2 km"},
    "ring.sif": {"ends=[1,3]": "4 4 4 hops"},
    "roads.tntp": {"skip_rows=8": "3 3 15 km"},
    "shared-inner-vertex.geojson": {"crossings=join": "5 8 627.4 km"},
    "snap-advice.geojson": {"snap=15": "5 5 363.8 km"},
}


@pytest.mark.parametrize("name", SAMPLE_NAMES)
def test_each_hint_on_a_sample(name):
    found = followed(SMALL / name, {})
    assert SAMPLES.get(name, {}).items() <= found.items()
    # `layout` is offered for a file of the other kind, and must not make a network of this one.
    assert all((size == "refused") == hint.startswith("layout=") for hint, size in found.items())


def test_the_hint_on_a_drawing_of_topohub():
    ((hint, size),) = followed("sndlib/india35", {}).items()
    assert (hint, size.split()[:2]) == ("coordinates=planar", ["35", "80"])


def test_the_hint_on_several_layers():
    pytest.importorskip("pyogrio")
    from pyogrio import raw
    from shapely import LineString

    for layer, line in (("north", BOX[2:]), ("rest", BOX[:3])):
        geometry = np.array([LineString(line).wkb], object)
        raw.write(
            "net.gpkg", geometry, [], [], layer=layer, geometry_type="LineString", crs="EPSG:4326"
        )
    assert followed("net.gpkg", {}) == {"sheet=all": "3 2 220.7 km"}


def test_a_pos_is_swapped_only_where_the_lengths_show_it():
    for places in (BOX, SWAPPED):
        network = core.load_topology(write(graph(places, (56, 111, 54, 111))))
        assert network.positions.tolist() == [list(place) for place in BOX]
        assert bool(network.warnings) == (places is SWAPPED)
    with pytest.raises(core.InputError, match="lat_lon is for a pair"):
        core.load_topology(write(graph(BOX, axes=LON_LAT)), coordinates="lat_lon")
