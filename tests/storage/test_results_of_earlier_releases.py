"""Results that release 1.1 stored, which every later release must open. They are never regenerated."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from processes import ROOT

import core

STORED = ROOT / "tests/data/release-1.1"
KINDS = ["defence", "disaster", "objective", "routes"]
SPUR = ("D", "São Paulo")


def copy_of(kind):
    return Path(shutil.copytree(STORED / kind, kind))


def test_a_defence_opens_whole():
    defence = core.load_defence(copy_of("defence"))
    assert (defence.replicas, defence.optimal) == (("D",), True)
    assert defence.undefended.budgets == (1, 2, 3)
    assert [plan.price for plan in defence.plans] == [0, 1, 2.5, 4.75]
    assert [11 * plan.mu_aca for plan in defence.plans] == pytest.approx([6, 8, 9, 10])
    last = defence.plans[-1]
    assert (last.protect, last.add_link, last.add_replica) == ((SPUR,), (("A", "C"),), ("B",))
    assert (last.avg_distance, last.bound) == pytest.approx((830 / 11, 10 / 11))
    assert [attack.disconnected_nodes for attack in last.attacks] == [(), (), ("C",)]
    assert set(last.attacks[-1].cut) == {("A", "C"), ("B", "C"), ("C", "D")}
    rival = [(plan.price, plan.optimal) for plan in defence.by_defender["most_cut"]]
    assert rival[-1] == (1, False)
    assert defence.comparison_frame().share_of_optimal.tolist() == pytest.approx([1, 0.5])


def test_a_stored_plan_can_be_carried_out():
    keys = core.load_defence(copy_of("defence")).write_network("again.json")
    for network in ("again.json", "defence/upgraded.json"):
        result = core.run(**keys | {"topology": network})
        assert result.placements[0].replicas == ("B", "D")
        assert result.placements[0].mu_aca == pytest.approx(10 / 11)
        assert result.topology.lengths.sum() == 760 + 200


def test_a_disaster_opens_whole():
    result = core.load_result(copy_of("disaster"))
    threat, (one, two) = result.threat, result.placements[0].attacks
    assert (threat.groups["B #2"], threat.group_nodes["B #2"]) == ((0, 2, 3), (1,))
    assert threat.disks["B #2"] == pytest.approx((11.328621, 50.332020, 20))
    assert (one.cut, one.removed_nodes, one.groups) == ((SPUR,), ("São Paulo",), ("São Paulo #5",))
    assert one.centres == (pytest.approx((11.2, 48.3)),)
    assert (one.aca, two.aca, two.disconnected) == (pytest.approx(7 / 11), 0, 5)
    assert result.optimal


def test_another_objective_opens_whole():
    result = core.load_result(copy_of("objective"))
    assert (result.optimal, result.optimal_for) == (True, "distance_after_attack")
    assert [placement.rank for placement in result.front] == [2, 4]  # by µ-ACA: 1 and 2
    attack = result.placements[0].attacks[1]
    assert (attack.cut, attack.aca) == ((("B", "C"), SPUR), 1)
    assert attack.metrics["distance_after_attack"] == pytest.approx(1180 / 11)
    assert "Every attack is proven optimal for Distance after attack" in repr(result)


def test_routes_and_max_distance_open_whole():
    result = core.load_result(copy_of("routes"))
    assert result.topology.routes[1].tolist() == [[10, 50], [10.1, 49.2], [11, 49]]
    assert result.topology.lengths.tolist() == [151.563, 158.441, 125.059, 109.644, 79.211]
    assert result.config["max_distance"] == 290
    assert [(p.replicas, p.mu_aca) for p in result.placements] == [
        (("D",), 0.6),
        (("C",), 0.5),
        (("A",), 0.5),
    ]
    assert any("only 3 placements meet" in warning for warning in result.warnings)


@pytest.mark.parametrize("kind", KINDS)
def test_the_stored_tables_agree_with_what_is_read(kind):
    folder = copy_of(kind)
    result = core.load_result(folder)
    frames = {"placements": result.placements_frame(), "attacks": result.attacks_frame()}
    if kind == "defence":
        frames["plans"] = core.load_defence(folder).frame()
    for name, frame in frames.items():
        stored = pd.read_csv(folder / f"{name}.csv").select_dtypes(["number", "bool"])
        read = pd.read_csv(io.StringIO(frame.to_csv()))
        numbers = stored.dropna(axis=1, how="all").columns
        pd.testing.assert_frame_equal(read[numbers], stored[numbers], check_dtype=False)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("defence", "from 0.5455 to 0.9091"),
        ("disaster", "With 2 disasters"),
        ("objective", "from 83.636 to 79.545 km"),  # rank 2 is as near as rank 1, and better
        ("routes", "116.40 km"),
    ],
)
def test_the_report_is_rebuilt(cli, kind, words):
    folder = copy_of(kind)
    done = cli("report", folder, "formats=[]")
    assert done.status == 0
    assert words in " ".join(done.out.split())
    assert words in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("keys", "number"),
    [
        ({}, 1),
        ({"objective": "aca", "attack": "nodes"}, 1),
        ({"objective": "a2tr"}, 2),
        ({"attack": {"name": "search", "metric": "a2tr"}}, 2),
        ({"max_distance": 1000}, 2),
        ({"attack": "disaster"}, 2),
        ({"attack": {"name": "nodes", "protected": ["B"]}}, 2),
    ],
)
def test_only_what_release_1_0_reads_right_is_format_1(keys, number):
    network = STORED / "defence/upgraded.json"
    result = core.run(str(network), unit="km", replicas=1, p_min=1, p_max=1, output="o", **keys)
    assert json.loads(Path("o/result.json").read_text())["format"] == number
    assert core.load_result("o").placements == result.placements
