"""Results that release 1.2 stored, which every later release must open. They are never regenerated."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from processes import ROOT

import core
from core.analyses.table import analysis_in

STORED = ROOT / "tests/data/release-1.2"
PAULO = "São Paulo"
FORMATS = {
    "trenches": {"result": 3},
    "what-if": {"result": 2},
    "downtime": {"result": 3, "plans": 2},
    "capacities": {"result": 3, "plans": 3, "plan-networks": 1},
    "availability": {"availability": 1},
}


def copy_of(kind):
    return Path(shutil.copytree(STORED / kind, kind))


def test_junctions_trenches_and_capacities_open_whole():
    result = core.load_result(copy_of("trenches"))
    network, threat = result.topology, result.threat
    assert (network.nodes, network.junctions) == (("A", "B", "C", PAULO, "fork"), {4})
    assert network.parts == {0: (40, 40)}
    assert network.routes[0].tolist() == [[10, 50], [10.5, 50.1], [11, 50]]
    assert network.capacities.links.tolist() == [4, 5, 2.5, 3, 5, 3]
    assert network.capacities.replicas.tolist() == [8] * 5
    attacks = result.placements[0].attacks
    assert [attack.unmet for attack in attacks] == [2, 4, 7]
    assert (attacks[1].cut, attacks[1].disconnected_nodes) == (
        (("C", PAULO), (PAULO, "fork")),
        (PAULO,),
    )
    assert (threat.digs, [threat.groups[name] for name in attacks[1].groups]) == (True, [(3, 5)])
    assert (attacks[0].metrics["headroom"], result.optimal) == (0.8, True)


def test_a_what_if_opens_whole():
    result = core.load_result(copy_of("what-if"))
    (attack,) = result.placements[0].attacks
    assert (result.threat.fixed, result.budgets, result.optimal) == (True, (2,), False)
    assert (attack.cut, attack.removed_nodes) == ((("B", "C"),), ("fork",))
    assert attack.disconnected_nodes == ("C", PAULO, "fork")


def test_a_defence_by_downtime_opens_whole():
    defence = core.load_defence(copy_of("downtime"))
    assert ([plan.price for plan in defence.plans], defence.optimal) == ([0, 1, 2.5, 3.5], True)
    downtimes = [19.227598, 19.116197, 0.036648326, 8.6897691e-06]
    assert [plan.metrics["downtime"] for plan in defence.plans] == pytest.approx(downtimes)
    assert (defence.plans[-1].protect, defence.plans[-1].add_replica) == ((("A", "B"),), (PAULO,))
    again = core.run(**defence.write_network("again.json", price=1))
    assert again.placements[0].metrics["downtime"] == pytest.approx(downtimes[1])


def test_a_defence_under_capacities_opens_whole():
    defence = core.load_defence(copy_of("capacities"))
    last = defence.plans[-1]
    assert (last.price, last.optimal) == (550, True)
    assert (last.protect, last.upgrade) == ((("A", "fork"),), (("A", "fork"),))
    assert (last.add_link, last.capacities["upgrade"]) == ((("A", PAULO),), (1.5,))
    assert [attack.unmet for attack in last.attacks] == [0, 0, 3]
    *_, fingerprint = json.loads(Path("capacities/plan-networks.json").read_text())["networks"]
    network = core.load_topology(f"capacities@{fingerprint}")
    assert network.capacities.links.tolist() == [4, 1, 6.5, 2.5, 3, 5, 3]
    assert (network.routes[1][1].tolist(), network.parts) == ([9.9, 49.5], {0: (40, 40)})


def test_an_availability_opens_whole():
    found = core.load_availability(copy_of("availability"))
    assert (found.replicas, found.exact, found.misses) == (("A",), True, ("B",))
    assert found.downtime == pytest.approx(39.408826)
    assert found.nodes["B"] == pytest.approx(1.9233241e-4)
    assert sum(found.causes.values()) == pytest.approx(found.unavailability)
    assert found.outages_frame().minutes[0] == pytest.approx(0.2 * 0.01 * 168 * 60)  # the flood


def frames_of(folder):
    if folder.name == "availability":
        found = core.load_availability(folder)
        frames = found.users_frame(), found.links_frame(), found.outages_frame()
        return dict(zip(["downtime", "gains", "outages"], frames, strict=True)) | {
            "exceedance": found.exceedance_frame()
        }
    result = core.load_result(folder)
    frames = {"placements": result.placements_frame(), "attacks": result.attacks_frame()}
    is_defence = "plans" in FORMATS[folder.name]
    return frames | ({"plans": core.load_defence(folder).frame()} if is_defence else {})


@pytest.mark.parametrize("kind", FORMATS)
def test_the_stored_tables_agree_with_what_is_read(kind):
    folder = copy_of(kind)
    for name, number in FORMATS[kind].items():
        assert json.loads((folder / f"{name}.json").read_text())["format"] == number
    for name, frame in frames_of(folder).items():
        stored = pd.read_csv(folder / f"{name}.csv").select_dtypes(["number", "bool"])
        read = pd.read_csv(io.StringIO(frame.to_csv()))
        lists = [column for column in stored if column.endswith("_capacity")]
        numbers = stored.drop(columns=lists).dropna(axis=1, how="all").columns
        pd.testing.assert_frame_equal(read[numbers], stored[numbers], check_dtype=False)


@pytest.mark.parametrize("kind", FORMATS)
def test_the_report_is_rebuilt(cli, kind):
    folder = copy_of(kind)
    assert cli("report", folder, "formats=[]").status == 0
    assert "fork" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("kind", "name"), [("downtime", "plans"), ("availability",) * 2])
def test_a_newer_format_is_refused(kind, name):
    file = copy_of(kind) / f"{name}.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format": 99}))
    with pytest.raises(core.InputError, match=r"has format 99, newer than \d. Upgrade"):
        analysis_in(file.parent).load(file.parent)
