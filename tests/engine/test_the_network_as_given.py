"""A question is about the network as it was given, whatever has been paired, split or merged since."""

import json
import shutil
from pathlib import Path

import pytest
from processes import ROOT

import core
from core.storage.journal import FolderJournal

AT_A = {"placement": {"name": "fixed", "nodes": ["A"]}}
ONE_CUT = {"p_min": 1, "p_max": 1}


def table(name, header, *rows):
    Path(name).write_text("\n".join([header, *rows]) + "\n")
    return name


def links(*rows, columns=""):
    return table("net.csv", f"source,target,length{columns}", *rows)


def mu_aca(network, **keys):
    result = core.run(network, **(AT_A | ONE_CUT | keys))
    assert result.optimal or result.threat.fixed
    return pytest.approx(result.placements[0].metrics["mu_aca"], abs=5e-4)


def on_the_equator(*towns):
    """The keys for A and B, one degree apart, with a town at each of these longitudes between."""
    rows = [f"T{at},{lon},0.001,{people}" for at, (lon, people) in enumerate(towns)]
    return {
        "node_table": table("nodes.csv", "name,lon,lat", "A,0,0", "B,1,0"),
        "users": table("towns.csv", "name,lon,lat,people", "A,0,0,1", "B,1,0,1", *rows),
        "weight": "people",
    }


def test_a_stored_result_has_its_junctions():
    keys = {"users": ["A", "B", "C"]}
    attack = {"name": "nodes", "protected": ["B"]}
    network = links("A,J,10", "J,B,10", "B,C,10")
    assert mu_aca(network, attack=attack, **keys) == 1 / 3
    merged = core.defend(
        network, invest=1, output="o", **AT_A, **ONE_CUT, **keys
    ).undefended.topology
    assert "J" not in merged.nodes
    assert mu_aca(f"o@{merged.fingerprint}", attack=attack) == 1 / 3
    assert mu_aca(core.load_result("o").topology, attack=attack) == 1 / 3
    assert mu_aca("o/upgraded.json", users="user", attack=attack) == 1 / 3


@pytest.mark.parametrize(
    "keys",
    [
        {"attack": "nodes"},
        {"metrics": ["downtime"], "failures": {"node_availability": 0.99}},
        {"attack": {"name": "disaster", "destroy_nodes": True, "protected": [["A", "B"]]}},
    ],
    ids=str,
)
def test_a_result_that_lacks_its_junctions_refuses_to_lose_them(keys):
    stored = core.load_result(shutil.copytree(ROOT / "tests/data/release-1.2/trenches", "old"))
    for network in (stored.topology, f"old@{stored.topology.fingerprint}"):
        assert core.run(network, **AT_A, **ONE_CUT).optimal
        with pytest.raises(core.InputError, match=r"chains merged.* own file, with its users="):
            core.run(network, **AT_A, **ONE_CUT, **keys)


@pytest.mark.parametrize("given", ["up", 0.999])
def test_towns_share_out_their_links_availability(given):
    keys = on_the_equator(*((at / 10, 1) for at in range(1, 10)))
    failures = {"link_availability": given}
    found = core.availability(
        links("A,B,111,0.999", columns=",up"), failures=failures, **AT_A, **keys
    )
    assert (len(found.nodes), found.exact) == (11, True)
    assert found.nodes["B"] == pytest.approx(0.001, rel=1e-9)
    assert found.nodes["T4"] == pytest.approx(1 - 0.999**0.5, rel=1e-5)


def test_a_split_link_is_cut_as_often_and_as_long_as_before():
    network, failures = links("A,B,111"), {"cuts": 900}
    whole, split = (
        core.availability(network, failures=failures, **AT_A, **on_the_equator(*towns))
        .users_frame()
        .set_index("user")
        .loc["B", ["downtime", "outages_a_year"]]
        .tolist()
        for towns in ([], [(0.2, 5), (0.7, 5)])
    )
    assert split == pytest.approx(whole, rel=1e-9)


def test_a_link_stays_in_its_duct_when_a_town_splits_it():
    attack = {"name": "srlg", "groups": table("ducts.csv", "group,source,target", "x,A,B")}
    assert mu_aca(links("A,B,111", "A,B,112"), attack=attack, **on_the_equator((0.5, 0))) == 0.5


@pytest.mark.parametrize("candidates", [None, ["A", "J1"]])
def test_a_pair_means_both_its_chains_whatever_the_candidates(candidates):
    attack = {"name": "srlg", "groups": table("ducts.csv", "group,source,target", "x,A,B")}
    network = links("A,J1,5", "J1,B,5", "A,J2,6", "J2,B,6")
    assert mu_aca(network, users=["A", "B"], attack=attack, candidates=candidates) == 0.5


def test_a_cost_from_the_column_of_lengths_holds_for_each_piece():
    keys = {"attack": {"name": "clsd", "cost": "length"}, "p_min": 110, "p_max": 111}
    assert mu_aca(links("A,B,111"), **keys, **on_the_equator((0.5, 0))) == 0.75


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("forth", ["", "y"])
def test_opposite_rows_have_the_ducts_of_both(order, forth):
    one_way = ["A,B,10,x", "B,D,10,", "C,D,10,"]
    back = ["B,A,10,x", "D,B,10,", "D,C,10,"]
    rows = [f"A,C,10,{forth}", "C,A,10,x", *one_way, *back][::order]
    attack = {"name": "srlg", "groups": "duct"}
    assert mu_aca(links(*rows, columns=",duct"), attack=attack) == 0.25


def test_parallel_rows_pair_with_their_own_reverses():
    rows = "A,B,10,x", "A,B,10,y", "B,A,10,y", "B,A,10,x"
    assert mu_aca(links(*rows, columns=",duct"), attack={"name": "srlg", "groups": "duct"}) == 1


@pytest.mark.parametrize(
    "keys",
    [
        {"attack": {"name": "clsd", "cost": "x"}},
        {"attack": {"name": "clsd", "protected": "y"}},
        {"metrics": ["mu_aca", "downtime"], "failures": {"repair": "x"}},
    ],
    ids=str,
)
def test_opposite_rows_that_disagree_are_refused_by_a_job_that_reads_them(keys):
    network = links("A,B,10,1,yes", "B,A,10,2,no", columns=",x,y")
    assert mu_aca(network) == 0.5
    with pytest.raises(core.InputError, match=r"line 2: .*line 3.* two_way=keep"):
        mu_aca(network, **keys)
    assert mu_aca(network, two_way="keep", **keys) == 1
    for agreeing in ("B,A,10,1.0,true", "B,A,10,,"):
        assert core.run(links("A,B,10,1,yes", agreeing, columns=",x,y"), **AT_A, **keys).optimal


@pytest.mark.parametrize("long", [["A,J,250,9", "J,B,250,9"], ["A,B,500,9"]])
def test_protecting_a_short_link_does_not_protect_the_long_one_beside_it(long):
    nodes = table("nodes.csv", "name,demand", "A,0", "B,10", *["J,0"] * len(long[1:]))
    keys = {"node_table": nodes, "weight": "demand", "users": ["A", "B"], "capacity": "capacity"}
    network = links("A,B,10,1", *long, columns=",capacity")
    keys |= AT_A | ONE_CUT | {"price": "length"}
    assert core.defend(network, invest=10, **keys).plans[-1].mu_aca == pytest.approx(0.1)
    plans = core.defend(network, invest=510, output="o", **keys).plans
    assert [(plan.price, round(plan.mu_aca, 9)) for plan in plans] == [
        (0, 0.1),
        (500, 0.9),
        (510, 1),
    ]
    assert core.load_defence("o").plans == plans


def test_the_check_of_a_plan_gives_its_figure():
    quotes = table("quotes.csv", "measure,source,target,price", "protect,A,J,5", "protect,A,D,1")
    keys = {"users": list("ABCD"), "measures": quotes, "invest": 1, "p_min": 1, "p_max": 3}
    defence = core.defend(links("A,J,1", "J,B,1", "A,C,1", "A,D,1"), **AT_A, **keys)
    check = core.run(**defence.write_network("upgraded.json"))
    assert defence.plans[-1].mu_aca == pytest.approx(7 / 12)
    assert check.placements[0].metrics["mu_aca"] == pytest.approx(7 / 12)


def test_a_quote_for_a_split_link_is_shared_out_by_length():
    quotes = table("quotes.csv", "measure,source,target,price", "protect,A,B,1000")
    keys = AT_A | ONE_CUT | on_the_equator((0.25, 2)) | {"measures": quotes, "invest": 1000}
    plans = core.defend(links("A,B,111"), **keys).plans
    assert [(plan.price, plan.mu_aca) for plan in plans] == [(0, 0.25), (250, 0.75), (1000, 1)]


def test_what_no_attacker_can_cut_is_still_on_offer_against_chance():
    keys = AT_A | ONE_CUT | {"objective": "downtime", "invest": 1}
    network = links("A,B,1000", "B,C,10")
    best = core.defend(network, attack={"name": "clsd", "protected": [["A", "B"]]}, **keys).plans[
        -1
    ]
    assert (best.protect, round(best.metrics["downtime"], 2)) == ((("A", "B"),), 10.56)
    nodes = table("nodes.csv", "name,up", "A,1", "B,0.9", "C,1")
    keys |= {"node_table": nodes, "failures": {"node_availability": "up"}}
    best = core.defend(network, attack={"name": "nodes", "protected": ["B"]}, **keys).plans[-1]
    assert best.protect == ("B",)


@pytest.mark.parametrize(
    ("file", "old", "new", "part"),
    [
        ("quotes.csv", "0.5 0.2", "0.5 0.3", "offer"),
        ("hazards.csv", "0.5,0.3,5", "0.5,0.2,5", "content of a table"),
        ("nodes.csv", "C,1,-1", "C,1.01,-1", "map"),
    ],
)
def test_what_acts_on_new_links_alone_ends_a_resume(cli, monkeypatch, file, old, new, part):
    route = '"LINESTRING (0 0, 0.5 0.2, 1 0)"'
    keys = {
        "node_table": table("nodes.csv", "name,lon,lat", "A,0,0", "B,1,0", "C,1,-1"),
        "measures": table(
            "quotes.csv", "measure,source,target,price,length,route", f"add_link,A,B,1,130,{route}"
        ),
        "failures": {
            "hazards": table("hazards.csv", "hazard,rate,repair,lon,lat,radius", "h,1,99,0.5,0.3,5")
        },
    }
    network = links("A,C,160", "C,B,115")
    with monkeypatch.context() as patch:
        patch.setattr(FolderJournal, "publish", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            core.defend(network, objective="downtime", output="o", **AT_A, **ONE_CUT, **keys)
    before = Path(file).read_text()
    Path(file).write_text(before.replace(old, new))
    assert f"the {part} changed" in cli("resume", "o").err
    Path(file).write_text(before)
    assert cli("resume", "o").status == 0


def test_a_town_in_the_middle_of_a_trench_does_not_end_it():
    step = 0.0036  # 400 m
    lines = [
        [[0, 0], [2 * step, 0], [0.1, 0.1]],
        [[0, 0], [0, 0.0001], [2 * step, 0.0001], [0.1, -0.1]],
        [[0.1, 0.1], [0.1, -0.1]],
    ]
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": c}}
        for c in lines
    ]
    Path("map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    for extra in ([], [f"T,{step},-0.0001"]):
        towns = table("towns.csv", "name,lon,lat", "A,0,0", "B,0.1,0.1", "C,0.1,-0.1", *extra)
        result = core.run("map.geojson", users=towns, snap=1, attack="trench", **AT_A, **ONE_CUT)
        assert {"B", "C"} <= set(result.placements[0].attacks[0].disconnected_nodes)
