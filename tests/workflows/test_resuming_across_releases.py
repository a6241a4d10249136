"""Resuming under capacities, and what another release began."""

import json
from pathlib import Path

import pytest

import core
from core.analyses.defence.ledger import Ledger
from core.storage.journal import FolderJournal

KEYS = {"replicas": 1, "p_min": 0, "p_max": 2, "capacity": 1.5, "replica_capacity": 4.5}
OFFERS = {"measures": "quotes.csv", "invest": 3}


@pytest.fixture(autouse=True)
def _inputs():
    Path("net.csv").write_text("source,target,length\nA,B,1\nB,C,2\nC,D,3\nD,E,4\nE,A,5\nA,C,6\n")
    Path("quotes.csv").write_text(
        "measure,source,target,price,length,capacity\nupgrade,A,B,1,,0.25\nupgrade,B,C,1,,0.75\n"
        "protect,B,C,1,,\nadd_link,B,D,2,4,1\nprotect,C,D,1,,\n"
    )


def stop(job, owner, method, calls, **keys):
    """Ctrl-C, right after that method has been called so often."""
    original, left = getattr(owner, method), iter(range(calls - 1))

    def counted(*arguments):
        result = original(*arguments)
        if next(left, None) is None:
            raise KeyboardInterrupt
        return result

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(owner, method, counted)
        with pytest.raises(KeyboardInterrupt):
            job("net.csv", output="o", **KEYS, **keys)


def as_if_by(release, file):
    about = json.loads(Path(file).read_text())
    about["versions"]["fibercut"], about["identity"]["code of a plugin"] = release, "another"
    about["identity"]["offer"] = "worded otherwise"
    Path(file).write_text(json.dumps(about))


def test_a_run_under_capacities_resumes(cli):
    keys = {"metrics": ["mu_aca", "headroom", "peak_load"]}
    stop(core.run, FolderJournal, "save_batch", 1, **keys)
    assert cli("resume", "o").status == 0
    core.run("net.csv", output="whole", **KEYS, **keys)
    assert Path("o/result.json").read_bytes() == Path("whole/result.json").read_bytes()


@pytest.mark.parametrize("saves", [2, 4, 6])
def test_a_defence_under_capacities_resumes(cli, saves):
    stop(core.defend, FolderJournal, "save_state", saves, **OFFERS)
    assert cli("resume", "o").status == 0
    resumed = core.load_defence("o")
    assert resumed.optimal
    assert resumed.plans == core.defend("net.csv", **KEYS, **OFFERS).plans


def test_an_earlier_releases_search_is_never_read_and_its_plans_are_kept(cli, monkeypatch):
    stop(core.defend, FolderJournal, "publish", 2, **OFFERS)
    found = Path("o/plans.json").read_bytes()
    as_if_by("99.0.0", "o/.unfinished/run.json")
    assert "fibercut 99.0.0 started it. Upgrade" in cli("resume", "o").err
    as_if_by("1.0.0", "o/.unfinished/run.json")
    monkeypatch.setattr(Ledger, "replay", None)
    done = cli("resume", "o")
    assert (done.status, "starts afresh" in done.err) == (0, True)
    assert Path("o/fibercut-1.0.0/plans.json").read_bytes() == found
    assert core.load_defence("o").plans == core.defend("net.csv", **KEYS, **OFFERS).plans


def test_the_jobs_that_an_earlier_release_finished_stay(cli):
    stop(core.compare, FolderJournal, "save_placements", 2, attacks=["clsd", "degree"])
    for file in ("o/clsd/run.json", "o/degree/.unfinished/run.json"):
        as_if_by("1.0.0", file)
    before = Path("o/clsd/run.json").read_bytes()
    assert cli("resume", "o").status == 0
    assert Path("o/clsd/run.json").read_bytes() == before
    assert core.load_result("o/degree").borrowed_from == "clsd"
