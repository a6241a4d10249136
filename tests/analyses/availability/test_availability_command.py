"""`availability`: its figures, files, keys and words."""

import csv
import dataclasses
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import yaml

import core
from core.analyses.availability import words
from core.analyses.availability.entry import AVAILABILITY
from core.analyses.availability.files import load_availability
from core.analyses.availability.job import AvailabilityJob
from core.analyses.availability.keys import AvailabilitySettings
from core.analyses.availability.scales import downtime_scale, gain_scale
from core.analyses.availability.summary import of_availability
from core.engine.reliability import Diagnosis
from core.extension.options import options_of
from core.report.summary import as_text

ROOT = Path(__file__).parents[3]
Q = 0.01
KEYS = ["topology=net.csv", "placement=fixed", "placement.nodes=[A]", "tracking=none"]
KEYS += ["failures.link_availability=0.99"]
# A triangle with the replica at A, and a spur from C to D.
ON_THE_RING = Q * (1 - (1 - Q) ** 2)
ON_THE_SPUR = 1 - (1 - ON_THE_RING) * (1 - Q)


@pytest.fixture(autouse=True)
def _network(_isolated):
    Path("net.csv").write_text("source,target,length\nA,B,10\nB,C,10\nA,C,10\nC,=D,10\n")


def of_net(**keys):
    keys.setdefault("failures", {"name": "rates", "link_availability": 1 - Q})
    return core.availability("net.csv", placement={"name": "fixed", "nodes": ["A"]}, **keys)


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_the_files_hold_what_is_worked_out_by_hand(cli):
    done = cli("availability", *KEYS, "sla=0.999", "output=o")
    assert done.status == 0
    assert not done.err
    assert "1 of 4 nodes misses the SLA of 99.9%: =D." in " ".join(done.out.split())
    assert "Assumed: link availability 99%" in done.out
    stored = json.loads(Path("o/availability.json").read_text())
    mean = pytest.approx((2 * ON_THE_RING + ON_THE_SPUR) / 4, rel=1e-9)
    assert (stored["format"], stored["replicas"], stored["exact"]) == (1, ["A"], True)
    assert [stored["unavailability"], *stored["bounds"], stored["causes"]["cuts"]] == [mean] * 4
    assert {
        name: node["unavailability"] for name, node in stored["nodes"].items()
    } == pytest.approx({"A": 0, "B": ON_THE_RING, "C": ON_THE_RING, "=D": ON_THE_SPUR}, rel=1e-9)
    assert len(stored["links"]) == 4
    spur = rows("o/gains.csv")[0]
    assert (spur["source"], spur["target"]) == ("'=D", "C")
    assert float(spur["gain"]) == pytest.approx((ON_THE_SPUR - ON_THE_RING) / 4, rel=1e-9)
    assert [row["sla"] for row in rows("o/downtime.csv")] == ["misses", *["meets"] * 3]
    assert rows("o/outages.csv")[0]["lost"] == "'=D"
    assert not {"attack", "p_max", "metrics"} & stored["config"].keys()


def test_the_reference_answers(shared):
    cases = json.loads((shared / "reference" / "availability.json").read_text())["cases"]
    case = next(case for case in cases if case["topology"] == "coronet" and not case["keys"])
    found = core.availability("coronet")
    assert list(found.replicas) == case["replicas"]
    assert found.unavailability == pytest.approx(case["unavailability"], rel=1e-8, abs=0)
    assert found.nodes == pytest.approx(case["nodes"], rel=1e-8, abs=0)


def test_a_stored_result_comes_back_whole_and_can_be_run_again(cli):
    equipment = {"node_availability": 0.999, "replica_availability": 0.99}
    found = of_net(failures={"name": "rates", **equipment}, sla=0.99, output="o")
    back = core.load_availability("o")
    assert repr(back) == repr(found)
    for frame in ("users_frame", "links_frame", "outages_frame", "exceedance_frame"):
        assert getattr(back, frame)().equals(getattr(found, frame)())
    assert cli("availability", "--config-path", "o", "output=again").status == 0
    assert core.load_availability("again").nodes == found.nodes
    with pytest.raises(core.InputError, match=r"has no availability\.json"):
        core.load_availability(".")


@pytest.mark.parametrize("key", ["attack=clsd", "attack.method=dp", "p_max=12", "+objective=aca"])
def test_keys_of_attacks_are_refused(cli, key):
    done = cli("availability", key)
    assert done.status == 2
    assert "nobody attacks" in done.err
    with pytest.raises(core.InputError, match="nobody attacks"):
        core.availability(p_min=2)


def test_the_yaml_lists_every_key():
    listed = yaml.safe_load((ROOT / "conf" / "availability.yaml").read_text())
    for group in listed.pop("defaults")[1:]:
        listed |= group
    defaults = {key: option.default for key, option in options_of(AvailabilitySettings).items()}
    assert listed == defaults | {"tracking": "mlflow"}


def test_ties_go_by_downtime_and_no_attacker_is_prepared(monkeypatch):
    Path("tie.csv").write_text("source,target,length,up\nA,B,1,0.9\nB,C,1,0.999\nA,C,1,0.99\n")
    monkeypatch.setattr("core.engine.evaluator.Evaluator._prepared_attacker", None)
    failures = {"name": "rates", "link_availability": "up"}
    assert core.availability("tie.csv", replicas=1, failures=failures).replicas == ("C",)


def test_junctions_are_no_users():
    found = of_net(users=["A", "B", "=D"], sla=1)
    assert found.unavailability == pytest.approx((ON_THE_RING + ON_THE_SPUR) / 3)
    assert found.users_frame()["user"].tolist() == ["=D", "B", "A"]
    assert found.misses == ("=D", "B")
    assert all("C" not in lost for lost in found.outages_frame()["lost"])


def test_to_be_just_on_the_sla_is_to_meet_it():
    failures = {"name": "rates", "cuts": 0, "replica_availability": 0.99999}
    assert not of_net(failures=failures, sla=0.99999).misses
    assert len(of_net(failures=failures, sla=0.999991).misses) == 4


def test_with_slack_all_is_said_as_bounds():
    of_net(sla=0.9998, output="o")
    data = dataclasses.replace(load_availability(Path("o")), slack=1e-4)
    assert list(data.verdicts.values()) == ["misses", "undecided", "undecided", "meets"]
    text = " ".join(as_text(of_availability(data)).split())
    assert "out for 1,392 to 1,445 minutes a year (≥ 2.56 nines)" in text
    assert "leave 2 undecided: B, C" in text
    assert "misses tolerance=0.001" in text
    assert "exact" not in text
    assert words.span(1.23456, 1.23457) == "1.234 to 1.235"


def test_a_tolerance_out_of_reach_is_told_before_the_long_sums(monkeypatch, caplog):
    for limit in ("_EXACT_STEPS", "_QUICK_STEPS", "_MOST_STEPS"):
        monkeypatch.setattr(f"core.engine.reliability.narrowing.{limit}", 3000)
    told = []
    causes = Diagnosis.causes
    monkeypatch.setattr(Diagnosis, "causes", lambda *a: told.append(caplog.text) or causes(*a))
    found = core.availability("germany50", tolerance=1e-9)
    assert "tolerance=1e-09 is out of reach" in told[0]
    assert not found.exact
    assert found.bounds[0] <= 8.523135867e-08 <= found.bounds[1]


@pytest.mark.parametrize("up", [0, 1])
def test_links_that_always_or_never_fail(cli, up):
    found = of_net(failures={"name": "rates", "link_availability": up}, output="o")
    assert found.unavailability == 0.75 * (1 - up)
    assert cli("report", "o", "formats=[svg,graphml]").status == 0


def test_each_user_and_link_has_one_colour_in_the_order_of_its_figure():
    core.availability("coronet", output="o")
    data = load_availability(Path("o"))
    for scale, values in ((downtime_scale(data), data.nodes), (gain_scale(data), data.gains)):
        members = [sorted(grade.members, key=values.__getitem__) for grade in scale.grades]
        together = [item for grade in members for item in grade]
        assert sorted(together) == list(range(len(values)))
        assert (np.diff(values[together]) >= 0).all()


def test_the_exports_have_the_figures(cli):
    found = core.availability("coronet", sla=0.99999, output="o")
    assert cli("report", "o", "formats=[geojson,graphml,xlsx]").status == 0
    graph = nx.read_graphml("o/network.graphml")
    assert dict(graph.nodes(data="unavailability")) == found.nodes
    assert {name for name, sla in graph.nodes(data="sla") if sla == "misses"} == set(found.misses)
    features = [
        f["properties"] for f in json.loads(Path("o/network.geojson").read_text())["features"]
    ]
    gains = [one["gain"] for one in features if one["kind"] == "link"]
    assert sorted(gains) == sorted(found.links_frame()["gain"])
    assert cli("report", "o", "p=3").status == 2


def test_a_sweep_and_its_records(cli):
    done = cli("availability", "-m", *KEYS[:-1], "failures.link_availability=0.9,0.99", "output=s")
    assert "The least downtime is in job 1 (failures.link_availability=0.99)" in done.out
    downtime = float(rows("s/summary.csv")[1]["downtime"])
    (record,) = AVAILABILITY.records(Path("s/1").absolute())
    assert ("downtime", downtime, 0) in record["metrics"]
    assert list(record["pictures"]) == ["downtime.png"]


def test_the_warning_of_shared_trenches_names_a_key_of_this_command():
    network = str(ROOT / "tests/data/networks/shared-trench.geojson")
    apart = core.availability(network, replicas=1)
    assert any("failures.groups=trench" in warning for warning in apart.warnings)
    shared = core.availability(network, replicas=1, failures={"groups": "trench"})
    assert shared.causes["ducts"] > 0
    assert not any("of trench are shared" in warning for warning in shared.warnings)


def test_a_stopped_job_resumes_with_its_placement(cli, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(AvailabilityJob, "_outage", stop)
        with pytest.raises(KeyboardInterrupt):
            of_net(output="o")
    whole = of_net()
    monkeypatch.setattr(AvailabilityJob, "generate", None)
    assert cli("resume", "o").status == 0
    assert core.load_availability("o").nodes == whole.nodes
