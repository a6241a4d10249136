"""What the model `rates` says fails, and what it refuses."""

import json
from pathlib import Path

import networkx as nx
import pytest

import core
from core.engine.job import Job
from core.engine.settings import Settings

LINKS = """source,target,length,rate,hours,up
A,B,100,1,12,0.99
B,C,200,2,12,0.999
A,C,300,4,48,1
C,D,50,0,6,0
"""
NODES = "name,lon,lat,up,site\nA,10,0,0.9,0.5\nB,10.8,0,1,\nC,12.4,0.3,0.99,\nD,12.8,0.3,1,\n"
DUCT = "group,source,target,length\nd,A,B,40\nd,A,C,40\n"
HAZARD = "hazard,rate,repair,source,target\n"
DISK = "hazard,rate,repair,lon,lat,radius\n"


def down(km, cuts=2.2, repair=24):
    x = cuts * km / 1000 * repair / 8760
    return x / (1 + x)


@pytest.fixture(autouse=True)
def _files(_isolated):
    Path("links.csv").write_text(LINKS)
    Path("nodes.csv").write_text(NODES)


def context_of(topology="links.csv", keys=(), **options):
    for option in ("groups", "hazards"):
        if "\n" in options.get(option, ""):
            Path(f"{option}.csv").write_text(options[option])
            options[option] = f"{option}.csv"
    usual = {"node_table": "nodes.csv"} if topology == "links.csv" else {}
    settings = {"topology": topology, "replicas": 1, "p_max": 2, "failures": options}
    return Job(Settings.of(settings | usual | dict(keys))).context


def test_numbers_and_columns():
    assert context_of().failures.links == pytest.approx([*map(down, (100, 300, 200, 50))])
    by_column = context_of(cuts="rate", repair="hours", node_availability="up").failures
    assert by_column.links == pytest.approx(
        [down(100, 1, 12), down(300, 4, 48), down(200, 2, 12), 0]
    )
    assert by_column.nodes.tolist() == [0.1, 0, 0.01, 0]
    assert context_of(link_availability="up").failures.links.tolist() == [0.01, 0, 0.001, 1]
    assert context_of(node_availability=0.9999999999).failures.nodes[0] == 1e-10
    assert context_of(cuts="1e-3").failures.links[0] == pytest.approx(down(100, 0.001))
    assert not context_of(repair=0).failures.links.any()
    sites = context_of(keys={"candidates": ["A"]}, replica_availability="site").failures
    assert sites.replicas.tolist() == [0.5, 0, 0, 0]


@pytest.mark.parametrize(("unit", "km"), [("m", 0.001), ("mi", 1.609344)])
def test_lengths_are_converted(unit, km):
    context = context_of(keys={"unit": unit, "node_table": None}, groups=DUCT)
    assert context.failures.links[0] == pytest.approx(down(60 * km))
    assert context.failures.groups["d"].probability == pytest.approx(down(40 * km))


@pytest.mark.parametrize(
    "table", [DUCT, "duct;from;to;Length (m)\nd;B;A;40000\nd;A;C;\n", DUCT.replace("40", "40 km")]
)
def test_a_shared_length_is_taken_off_each_member(table):
    failures = context_of(groups=table).failures
    assert failures.links == pytest.approx([*map(down, (60, 260, 200, 50))])
    assert failures.groups == {"d": core.Risk((0, 1), pytest.approx(down(40)))}


def test_trenches_come_from_the_map():
    lines = [[(0, 0), (0.1, 0), (0.2, side)] for side in (0.1, -0.1)] + [[(0.2, 0.1), (0.2, -0.1)]]
    geometries = [{"type": "LineString", "coordinates": line} for line in lines]
    features = [{"type": "Feature", "properties": {}, "geometry": one} for one in geometries]
    Path("map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    context = context_of("map.geojson", groups="trench")
    (risk,) = context.failures.groups.values()
    assert risk.probability == pytest.approx(down(11.12), rel=0.01)
    for link in risk.links:
        own = context.topology.lengths[link] - 11.12
        assert context.failures.links[link] == pytest.approx(down(own), rel=0.01)


def test_hazards_by_links_and_by_disks():
    named = context_of(hazards=f"{HAZARD}f,2,438,B,A\nf,2,438,C,D\n").failures
    assert named.hazards == {"f": core.Risk((0, 3), 0.1, 438)}
    # B lies 0.5° of latitude, 55.6 km, north of the centre; A – C passes 11 km north of B.
    disks = context_of(hazards=f"{DISK}far,1,24,10.8,-0.5,55\nnear,1,24,10.8,-0.5,56\n").failures
    assert {name: risk.links for name, risk in disks.hazards.items()} == {"near": (0, 2)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"node_availability": 99.99}, r"no probability.*write 99\.99% or 0\.9999\."),
        ({"link_availability": "99.9 h"}, "this is a time"),
        ({"link_availability": "hours"}, "links.csv, line 2: link_availability 12 is no prob"),
        ({"cuts": -1}, "failures.cuts=-1 is not valid"),
        ({"cuts": "nan"}, "not valid"),
        ({"cuts": "rates"}, "failures.cuts: unknown link column.*'rate'"),
        ({"replica_availability": "site"}, "no value for B"),
        ({"link_availability": 0.9, "cuts": 3}, "replaces failures.cuts"),
        ({"link_availability": 0.9, "repair": "hours"}, "replaces failures.repair"),
        ({"link_availability": 0.9, "groups": DUCT}, "Drop one"),
        ({"groups": "duct"}, "is no file"),
        ({"groups": "trench"}, "needs the links' routes"),
        ({"groups": DUCT + "e,A,B,61\ne,B,C,61\n"}, "line 4: .*A – B shares 101 km"),
        ({"groups": DUCT + "d,B,C,41\n"}, "line 4: .* 41 here, and 40 at groups.csv, line 2"),
        ({"groups": "group,source,target\nd,A,B\n"}, "line 2: the group 'd' has no length"),
        ({"groups": DUCT + "d,A,D,40\n"}, "line 4: no link joins"),
        ({"hazards": f"{HAZARD}f,1,24,A,B\nf,2,24,A,C\n"}, "line 3: .* rate 2 here"),
        ({"hazards": f"{HAZARD}f,1,4000,A,B\ng,1,5000,A,C\n"}, "line 3: .* add up to 1.0274"),
        ({"hazards": f"{HAZARD}f,-1,24,A,B\n"}, "line 2: the rate -1 is negative"),
        ({"hazards": f"{HAZARD}f,1,24,A,\n"}, "line 2: this row has source\\."),
        ({"hazards": f"{DISK}f,1,24,0,100,5\n"}, "line 2: .* not on the globe"),
        (
            {"hazards": f"{DISK},per year,moons,,,km\nf,1,2,10,0,5\n"},
            "'moons' is no known unit",
        ),
        ({"hazards": f"{DISK}f,1,24,0,0,0\n"}, "line 2: the radius 0"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(core.InputError, match=message):
        _ = context_of(**options).failures


def test_rates_need_distances():
    with pytest.raises(core.InputError, match=r"in hops\. Set failures\.link_availability"):
        _ = context_of(nx.cycle_graph(4)).failures
    assert context_of(nx.cycle_graph(4), link_availability=0.999).failures.links[0] == 0.001


def test_what_is_protected_never_fails():
    context = context_of(groups=DUCT, hazards=f"{HAZARD}f,1,24,A,B\n")
    safer = context.variant(protect=[("A", "B")]).failures
    assert (safer.links[0], safer.groups["d"].links, safer.hazards) == (0, (1,), {})
    context = context_of(keys={"attack": "nodes"}, node_availability=0.9)
    assert context.variant(protect=["B"]).failures.nodes.tolist() == [0.1, 0, 0.1, 0.1]
    assert context_of(keys={"attack": {"name": "clsd", "protected": [["A", "B"]]}}).failures.links[
        0
    ]


def test_two_spellings_of_one_hazard_or_duct_are_warned_of(caplog):
    hazards = f"{HAZARD}Flood,2,24,A,B\nflood.,2,24,C,D\n"
    ducts = f"{DUCT}D,A,B,10\nD,B,C,10\n"
    assert len(context_of(hazards=hazards, groups=ducts).failures.hazards) == 2
    assert "'Flood' and 'flood.' are two hazards" in caplog.text
    assert "'D' and 'd' are two groups" in caplog.text
