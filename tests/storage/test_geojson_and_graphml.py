"""GeoJSON and GraphML for the planner's tools, as outside readers and our own see them."""

import json
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from matplotlib.path import Path as Outline
from processes import ROOT

import core
from core.geometry.distance import distances
from core.storage.globe import disk_polygons, line_parts

BOTH = "formats=[geojson,graphml]"
QUICK = {"replicas": 1, "p_min": 1, "p_max": 2, "placement": {"name": "kbest", "k": 3}}
PLACES = {
    'a <b> & "c"': (179.8, -17),
    "007": (-179.7, -17.2),
    "replica": (178, -18.5),
    "it's Köln": (185, -21),
    "on the line": (180, -15),
}


def pacific():
    """With parallel links, a route across the date line, and a longitude beyond 180."""
    graph = nx.MultiGraph()
    for n, (name, (lon, lat)) in enumerate(PLACES.items()):
        graph.add_node(name, lon=lon, lat=lat, users=n + 0.5)
    a, b, c, d, e = PLACES
    graph.add_edges_from([(a, b), (a, b), (a, c), (b, d), (b, e), (e, a)])
    graph.add_edge(c, d, route=[PLACES[c], (179, -22), (-178, -23), PLACES[d]])
    return graph


def exported(cli, folder, *keys):
    said = cli("report", folder, *keys)
    assert said.status == 0, said.err


def features(path, kind):
    found = json.loads(Path(path).read_text())["features"]
    return [feature for feature in found if feature["properties"]["kind"] == kind]


def flagged(graph, column):
    return {name for name, flag in graph.nodes(data=column) if flag}


def flagged_links(graph, column):
    return sorted(sorted((u, v)) for u, v, flag in graph.edges(data=column) if flag)


@pytest.mark.parametrize("network", [pacific(), "coronet"], ids=["pacific", "coronet"])
def test_our_readers_load_both_back(cli, network):
    core.run(network, output="o", **QUICK)
    exported(cli, "o", BOTH)
    for suffix in ("geojson", "graphml"):
        loaded = core.load_topology(f"o/network.{suffix}")
        assert loaded.fingerprint == core.load_topology(network).fingerprint
        assert (loaded.unit, loaded.geographic) == ("km", True)
        assert all("parallel link" in text or "of trench" in text for text in loaded.warnings)


def test_outside_readers_see_the_chosen_attack(cli):
    attack = {"name": "disaster", "radius": 80, "destroy_nodes": True}
    result = core.run(pacific(), weight="users", attack=attack, output="o", **QUICK)
    exported(cli, "o", BOTH, "rank=2", "p=1")
    placement = result.placements[1]
    chosen = placement.attacks[0]

    graph = nx.read_graphml("o/network.graphml")
    assert dict(graph.nodes(data="weight")) == dict(pacific().nodes(data="users"))
    assert graph.number_of_edges() == 7
    assert flagged(graph, "replica") == set(placement.replicas)
    assert flagged(graph, "destroyed") == set(chosen.removed_nodes) != set()
    assert len(flagged(graph, "disconnected")) == chosen.disconnected
    assert flagged(graph, "served") == set(PLACES) - flagged(graph, "disconnected")
    assert flagged_links(graph, "cut") == sorted(map(sorted, chosen.cut))
    assert graph.nodes["007"]["x"] > graph.nodes["replica"]["x"]

    other = igraph.Graph.Read_GraphML("o/network.graphml")
    assert set(other.vs["label"]) == set(PLACES)
    assert (other.ecount(), sum(other.es["cut"])) == (7, len(chosen.cut))

    raw = pytest.importorskip("pyogrio.raw")
    about, _, shapes, values = raw.read("o/network.geojson")
    table = dict(zip(about["fields"], values, strict=True))
    assert about["crs"] == "EPSG:4326"
    assert list(table["kind"]) == ["node"] * 5 + ["link"] * 7 + ["disk"]
    assert all(shapes)
    assert set(table["name"][:5]) == set(PLACES)
    assert list(table["length"][5:12]) == other.es["length"]
    assert np.nansum(table["cut"]) == len(chosen.cut)
    assert (table["name"][-1], table["radius_km"][-1]) == (*chosen.groups, 80)
    links = features("o/network.geojson", "link")
    (routed,) = (
        f["geometry"] for f in links if f["properties"]["length"] == max(other.es["length"])
    )
    assert routed["type"] == "MultiLineString"
    assert any([179, -22] in part for part in routed["coordinates"])


longitudes, latitudes = st.floats(-180, 180), st.floats(-90, 90)


@given(longitudes, latitudes, st.floats(1, 21000))
@example(180, 0, 50)
@example(10, -89.9, 500)
@example(0, 10, 15000)
@example(100, 10, 15000)
def test_a_disk_is_wound_and_covers_what_it_should(lon, lat, km):
    rng = np.random.default_rng(0)
    near = (lon, lat) + rng.normal(size=(300, 2)) * km / 111
    points = np.vstack([near, rng.uniform((-180, -90), (180, 90), (300, 2))])
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    points = points[abs(points[:, 1]) < 90]
    covered = np.zeros(len(points), int)
    for polygon in disk_polygons((lon, lat), km):
        for number, ring in enumerate(polygon):
            assert ring[0] == ring[-1]
            assert (np.abs(ring) <= (180, 90)).all()
            x, y = (np.array(ring) - ring[0]).T
            sign = -1 if number else 1
            assert sign * (x[:-1] @ y[1:] - x[1:] @ y[:-1]) > 0
            covered += sign * Outline(ring).contains_points(points)
    gaps = distances(points, np.array([[lon, lat]]), True)
    clear = abs(gaps - km) > 2 + km / 500
    assert np.array_equal(covered[clear], (gaps < km)[clear])


@given(longitudes, latitudes, longitudes, latitudes)
@example(180, 0, -180, 5)
@example(140, 35, -122, 38)
def test_a_line_takes_the_short_way_and_never_jumps(x0, y0, x1, y1):
    parts = line_parts([(x0, y0), (x1, y1)])
    steps = np.array([step for part in parts for step in pairwise(part)])
    assert min(map(len, parts)) > 1
    assert (abs(steps) <= (180, 90)).all()
    assert (abs(steps[:, 0, 0] - steps[:, 1, 0]) <= 180).all()
    direct = distances(np.array([x0, y0]), np.array([x1, y1]), True)
    assert distances(steps[:, 0], steps[:, 1], True).sum() == pytest.approx(direct, abs=5)


def test_a_plan_is_marked(cli):
    Path("offer.csv").write_text(
        "measure,source,target,price,length\nprotect,0,1,1,\nadd_link,2,4,1,1\nadd_replica,6,,1,\n"
    )
    keys = {"placement": {"name": "fixed", "nodes": ["0"]}, "p_min": 1, "p_max": 1, "invest": 3}
    graph = nx.path_graph(7)
    defence = core.defend(graph, measures="offer.csv", defender="greedy", output="o", **keys)
    for plan in defence.plans:
        exported(cli, "o", "formats=[graphml]", f"price={plan.price}")
        graph = nx.read_graphml("o/network.graphml")
        assert flagged(graph, "new") == set(plan.add_replica)
        assert flagged_links(graph, "new") == sorted(map(sorted, plan.add_link))
        assert flagged_links(graph, "protected") == sorted(map(sorted, plan.protect))
        assert len(flagged(graph, "disconnected")) == plan.disconnected[0]
    assert defence.plans[-1].add_replica


def test_a_comparison_has_a_file_for_each_attacker_and_a_sweep_has_none(cli):
    core.compare("sndlib/polska", attacks=["clsd", "degree"], output="c", **QUICK)
    exported(cli, "c", "formats=[geojson]")
    for name in ("clsd", "degree"):
        assert json.loads(Path(f"c/network-{name}.geojson").read_text())["attack"] == name
    cli(
        "run",
        "-m",
        "topology=sndlib/polska",
        "replicas=1,2",
        "p_max=2",
        "tracking=none",
        "output=s",
    )
    refused = cli("report", "s", BOTH)
    assert refused.status == 2
    exported(cli, refused.err.split("such as ")[1].strip().rstrip("."), "formats=[svg,graphml]")
    assert len([*Path("s").glob("*/network.graphml"), *Path("s").glob("*/map.svg")]) == 2


@pytest.mark.parametrize("planar", [False, True])
def test_only_graphml_holds_a_network_without_degrees(cli, planar):
    graph = nx.cycle_graph(5)
    if planar:
        nx.set_node_attributes(graph, {n: (500 * n, n * n) for n in graph}, "pos")
    core.run(graph, output="o", **QUICK)
    before = set(Path("o").iterdir())
    for keys, words in {
        ("formats=[svg,graphml,geojson]",): "planar coordinates" if planar else "no coordinates",
        ("formats=[graphml]", "rank=4"): "rank=4",
        ("formats=[graphml]", "p=3"): "p=3",
    }.items():
        refused = cli("report", "o", *keys)
        assert (refused.status, words in refused.err) == (2, True)
    assert set(Path("o").iterdir()) == before
    exported(cli, "o", "formats=[graphml]")
    loaded, original = core.load_topology("o/network.graphml"), core.load_topology(graph)
    assert (loaded.fingerprint, loaded.unit) == (original.fingerprint, original.unit)
    assert np.array_equal(loaded.positions, original.positions)


def test_text_stays_text(cli):
    core.run(pacific(), attack="srlg", output="o", **QUICK)
    result = json.loads(Path("o/result.json").read_text())
    result["topology"]["name"] = "]]><x>\x01\uffff"
    result["threat"]["groups"]['"duct" | <1>\x02'] = [0]
    Path("o/result.json").write_text(json.dumps(result))
    exported(cli, "o", BOTH)
    graph = nx.read_graphml("o/network.graphml")
    assert graph.graph["name"] == "]]><x>\\u0001\\uffff"
    assert any('"duct" | <1>\x02' in json.loads(g) for *_, g in graph.edges(data="groups"))
    assert '"duct" | <1>\x02' in features("o/network.geojson", "link")[0]["properties"]["groups"]


def test_a_folder_of_format_1_is_exported_without_matplotlib():
    shutil.copytree(ROOT / "tests/data/format-1", "o")
    code = f"import sys, core.cli\ntry: core.cli.main(['report', 'o', '{BOTH}'])\n"
    code += "finally: print('matplotlib' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split()[-1] == "False"
    stored = json.loads(Path("o/result.json").read_text())["topology"]
    for suffix in (
        "geojson",
        "graphml",
    ):  # Its lengths contradict its map, so the unit must insist.
        loaded = core.load_topology(f"o/network.{suffix}", unit="km", weight="weight")
        assert loaded.fingerprint == stored["fingerprint"]


def test_reproduce_takes_only_figures(cli):
    refused = cli("reproduce", "formats=[geojson]", "tracking=none")
    assert (refused.status, "formats" in refused.err) == (2, True)
