"""`users`, `reach` and `where`, and the warnings of what a reading leaves out."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import core
from core.geometry.distance import distances
from core.geometry.nearest import nearest_places
from core.model.joints import looks_like_joints
from core.model.topology import provenance_of


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def geojson(*items, name="map.geojson"):
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {
                "type": "LineString" if isinstance(shape, list) else "Point",
                "coordinates": shape,
            },
        }
        for shape, properties in items
    ]
    return write(name, json.dumps({"type": "FeatureCollection", "features": features}))


def links(network):
    return {network.ends(e): pytest.approx(km, abs=0.01) for e, km in enumerate(network.lengths)}


def weights(network):
    return dict(zip(network.nodes, network.weights.tolist(), strict=True))


def said(network):
    return "\n".join(network.warnings)


def test_points_split_a_line_and_share_out_its_stated_length():
    lines = geojson(([[10, 0], [11, 0]], {"length": 200, "owner": "Us"}))
    towns = (
        "town,lon,lat,people\nA,10,0,1\nB,10.25,0.01,2\nC,10.25,-0.02,4\nD,11.01,0,8\nE,10.5,1,5"
    )
    network = core.load_topology(lines, users=write("towns.csv", towns), weight="people")
    assert weights(network) == {"A": 1, "C": 6, "D": 8}
    assert links(network) == {("A", "C"): 50, ("C", "D"): 150}
    assert [cell.text for cell in network.link_attribute("owner")] == ["Us", "Us"]
    assert [cell.value for cell in network.link_attribute("length")] == [50, 150]
    assert network.routes[1][[0, -1]] == pytest.approx(np.array([[10.25, 0], [11, 0]]))
    assert network.warnings[0].startswith("1 of 5 users (25% of 'people') left out")
    assert [(m.kind, m.points.tolist()) for m in provenance_of(network).marks] == [
        ("dropped point", [[10.5, 1]])
    ]
    assert "E" in core.load_topology(lines, users="towns.csv", reach=120).nodes


@pytest.mark.parametrize("keys", [{}, {"merge_parallel": True}])
@pytest.mark.parametrize("cuts", [(0, 4), (0, 2, 4)])
def test_towns_join_a_ring_of_one_line_or_two(cuts, keys):
    ring = [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]
    lines = geojson(*((ring[a : b + 1], {"km": 110 * (b - a)}) for a, b in pairwise(cuts)))
    towns = write("towns.csv", "name,lon,lat\nA,0.5,0\nB,1,0.5\nC,0,0.5\nTotal,1.5,1")
    network = core.load_topology(lines, users=towns, **keys)
    assert network.nodes == ("A", "B", "C")
    assert network.lengths == pytest.approx([110, 110, 220], abs=0.02)
    assert "parallel" not in said(network)


def test_a_point_joins_across_the_date_line():
    lines = geojson(([[179.5, 60], [179.99, 60], [-179.99, 60], [-179.5, 60]], {}))
    towns = geojson(((-179.995, 60.01), {"name": "A"}), ((179.5, 60), {"name": "B"}), name="t.json")
    network = core.load_topology(lines, users=towns)
    assert network.positions[network.index("A")] == pytest.approx([-179.995, 60])
    assert network.lengths[network.links_between("A", "B")] == pytest.approx(28.08, abs=0.01)


@pytest.mark.parametrize("centre", [(10, 0), (180, 70), (-180, -80)])
def test_the_nearest_place_is_that_of_a_plain_search(centre):
    rng = np.random.default_rng(0)
    lines = [centre + rng.normal(0, 0.01, (6, 2)).cumsum(0) + rng.normal(0, 0.1, 2) for _ in "1234"]
    points = centre + rng.normal(0, 0.1, (60, 2))
    dense = np.vstack([np.linspace(a, b, 400) for line in lines for a, b in pairwise(line)])
    gaps = np.array([distances(dense, point[None], True).min() for point in points])
    for shape in (*lines, points):
        shape[:, 0] = (shape[:, 0] + 180) % 360 - 180
    places = nearest_places(lines, points, 5, True)
    assert (places.line >= 0).tolist() == (gaps <= 5).tolist()
    assert 0 < (gaps <= 5).sum() < 60
    assert places.gap[gaps <= 5] == pytest.approx(gaps[gaps <= 5], abs=0.005)


def test_points_join_a_table_and_name_candidates_and_existing_sites():
    table = write("links.csv", "from,to,km\nW,M,120\nM,E,120")
    nodes = write("nodes.csv", "name,lon,lat\nW,10,0\nM,11,0\nE,12,0")
    towns = "name,lon,lat,built,site\nA,10,0,,x\nB,11.5,0,no,\nC,11.5,0,yes,\nM,12,0,,x"
    keys = {"node_table": nodes, "users": write("towns.csv", towns), "p_min": 1, "p_max": 1}
    result = core.run(table, existing="built", candidates="site", replicas=2, **keys)
    assert links(result.topology) == {("A", "B"): 180, ("B", "M"): 60}
    assert [list(p.replicas) for p in result.placements] == [["A", "B"], ["B", "M"]]


def test_users_decide_which_component_is_kept():
    table = write("links.csv", "from,to\na,b\nb,c\nc,d\nX,Y")
    assert core.load_topology(table, users=["x", "y", "a"]).nodes == ("X", "Y")
    lines = geojson(
        ([[0, 0], [1, 0]], {}), ([[1, 0], [2, 0]], {}), ([[0, 5], [1, 5]], {"name": "north"})
    )
    towns = write("towns.csv", "name,lon,lat\nA,0,5\nB,1,5\nC,0,0")
    network = core.load_topology(lines, users=towns)
    assert network.nodes == ("A", "B")
    assert network.warnings[0].startswith("222 km (67% of 333 km) and 1 of 3 users left out")
    assert [m.kind for m in provenance_of(network).marks].count("dropped line") == 2


def test_users_by_pattern_and_by_column():
    table = write("links.csv", "from,to,km\nAha PoP,j,1\nj,k,2\nk,Bex pop,3\nk,Cor [1],4")
    nodes = "name,town,people\nAha PoP,yes,5\nj,,n/a\nk,no,\nBex pop,x,2\nCor [1],,1"
    keys = {"node_table": write("nodes.csv", nodes), "weight": "people"}
    for users in ("town", "*POP", ["aha*", "Bex pop"]):
        network = core.load_topology(table, users=users, **keys)
        assert weights(network) == {"Aha PoP": 5, "Bex pop": 2, "Cor [1]": 0, "k": 0}
        assert network.is_user.tolist() == [True, True, False, False]
        assert links(network)["Aha PoP", "k"] == 3
    assert core.load_topology(table, users=["cor [1]", "j"]).weights.sum() == 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"users": ["Berlni"]}, "Did you mean 'Berlin'"),
        ({"users": []}, "serves nobody"),
        ({"users": "town.csv"}, "unknown file.*towns.csv"),
        ({"users": "towns.csv"}, "no point of towns.csv is within reach=5 km"),
        ({"users": "towns.csv", "weight": "peple"}, "towns.csv.*Did you mean 'people'"),
    ],
)
def test_users_that_are_refused(keys, message):
    write("towns.csv", "name,lon,lat,people\nSwapped,52.5,13.4,1")
    with pytest.raises(core.InputError, match=message):
        core.load_topology("germany50", **keys)


def test_where_applies_before_lines_are_joined(cli):
    lines = geojson(
        ([[0, 0], [2, 0]], {"Fibre Status": "Operational", "owner": {"name": "Ü 1"}, "n": 7.0}),
        ([[1, 0], [1, 1]], {"Fibre Status": "Planned", "owner": {"name": "Ü 2"}, "n": 8}),
    )
    assert core.load_topology(lines).n_links == 3
    for where in ({"fibre_status": "oper*"}, {"owner": {"name": ["ü 1"]}}, {"n": 7}):
        network = core.load_topology(lines, where=where)
        assert (network.n_links, len(provenance_of(network).marks)) == (1, 1)
    words = f"topology={lines}", "where.Fibre Status=[Operational,Planned]", "where.owner.name=Ü 1"
    assert cli("inspect", *words).status == 0
    assert cli("run", *words, "replicas=1", "tracking=none", "output=out").status == 0
    assert core.load_result("out").topology.n_links == 1
    assert cli("run", "--config-path", "out", "tracking=none", "output=again").status == 0
    assert core.load_result("again").topology.n_links == 1


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"statsu": "live"}, "Did you mean 'status'"),
        ({"status": ["live", "planed"]}, "Did you mean 'planned'"),
        ({"status": "live", "km": 2}, "no link meets where.status and where.km"),
    ],
)
def test_a_condition_that_matches_nothing_is_refused(where, message):
    table = write("links.csv", "from,to,km,status\nA,B,1,live\nB,C,2,planned")
    with pytest.raises(core.InputError, match=message):
        core.load_topology(table, where=where)


def test_the_warning_of_statuses_names_a_cure_that_works():
    table = write("links.csv", "from,to,km,status\nA,B,1,Live\nB,C,2,Live\nA,C,7,Planned")
    warning = core.load_topology(table).warnings[0]
    assert warning.startswith("7 km (70% of 10 km) may not be in service")
    assert "where.status=live " in warning
    cured = core.load_topology(table, where={"status": "live"})
    assert (cured.n_links, "in service" in said(cured)) == (2, False)
    dead = write("dead.csv", "from,to,km,status\nA,B,1,decommissioned")
    assert "none of the 1 km is in service" in said(core.load_topology(dead))


def test_nodes_that_look_like_joints():
    assert looks_like_joints(core.load_topology("germany50")) == ""
    points = [((x, 0), {"name": f"MH{x}"}) for x in range(6)]
    lines = geojson(([[0, 0], [5, 0]], {}), *points)
    assert "users=" in core.load_topology(lines).warnings[0]
    assert "joints" not in said(core.load_topology(lines, users=["MH0", "MH5"]))
