"""Nothing is lost: signals, resuming, and output folders."""

import json
import os
import shutil
import signal
from pathlib import Path

import psutil
import pytest
from processes import ROOT, logged_runs, start, wait_for

import core

NETWORK = "source,target,length\nA,B,1\nB,C,2\nC,D,3\nD,E,4\nE,A,5\nA,C,6\n"
SLOW = ("topology=net.csv", "replicas=1", "p_max=3", "placement.k=5", "plugins=[slow.py]")
SLOW += ("attack.pause=0",)


@pytest.fixture(autouse=True)
def _inputs():
    shutil.copy(ROOT / "tests/data/slow.py", ".")
    Path("net.csv").write_text(NETWORK)


def stopped_in_a_kernel(number, *arguments):
    """The kernel would run for centuries, so that the process ends at all shows the stop."""
    Path("hang").touch()
    process = start(*arguments, *SLOW, "output=o", start_new_session=True)
    wait_for(lambda: Path("hanging").exists() or process.poll() is not None)
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    error = process.communicate(timeout=120)[1]
    Path("hang").unlink()
    return process.returncode, error


def calls():
    return len(Path("calls.txt").read_text().splitlines())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_resume_gives_the_result_of_an_unbroken_run(cli, number):
    tracked = number == signal.SIGTERM
    status, error = stopped_in_a_kernel(
        number, "run", "attack=slow", *["tracking=none"] * (not tracked)
    )
    assert status == (-number if number == signal.SIGKILL else 128 + number)
    assert "Traceback" not in error
    assert number == signal.SIGKILL or "resume" in error
    assert not Path("o/result.json").exists()
    assert "unfinished run" in cli("run", "tracking=none", "output=o").err

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("o")
        assert cli("resume", ".").status == 0
    assert calls() == 6  # Only the one under way was done again.
    cli("run", "attack=slow", *SLOW, "tracking=none", "output=whole")
    for name in ("result.json", "attacks.csv"):
        assert Path("o", name).read_bytes() == Path("whole", name).read_bytes()
    assert "finished already" in cli("resume", "o").out
    if tracked:
        assert [run.info.status for run in logged_runs()[1]] == ["FINISHED"]


def test_resume_refuses_changed_input_and_keeps_the_work(cli):
    stopped_in_a_kernel(signal.SIGKILL, "run", "attack=slow", "tracking=none")
    for file, old, new, what in [
        ("net.csv", "A,B,1", "A,B,9", "network"),
        ("slow.py", "told", "made", "plugin"),
    ]:
        before = Path(file).read_text()
        Path(file).write_text(before.replace(old, new))
        done = cli("resume", "o")
        assert (done.status, f"{what} changed" in done.err) == (2, True)
        Path(file).write_text(before)
    journal = Path("o/.unfinished/run.json")
    about = json.loads(before := journal.read_text())
    journal.write_text(json.dumps(about | {"identity": {}, "versions": {"fibercut": "0.9.0"}}))
    assert "fibercut 0.9.0 started it, and its input" in cli("resume", "o").err
    journal.write_text(before)
    assert cli("resume", "o").status == 0
    assert calls() == 6


def test_a_comparison_resumes(cli):
    stopped_in_a_kernel(signal.SIGTERM, "compare", "attacks=[clsd,slow,degree]", "tracking=none")
    written = Path("o/clsd/result.json").stat().st_mtime_ns
    assert cli("resume", "o").status == 0
    assert Path("o/clsd/result.json").stat().st_mtime_ns == written
    assert len(Path("o/comparison.csv").read_text().splitlines()) == 4


def test_a_parallel_sweep_stops_its_workers_and_resumes(cli):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    sweep = ("run", "-m", "attack=slow", "seed=1,2,3", "hydra/launcher=joblib", "tracking=none")
    assert stopped_in_a_kernel(signal.SIGTERM, *sweep)[0] == 143
    worker = int(Path("hanging").read_text())
    wait_for(
        lambda: not psutil.pid_exists(worker) or psutil.Process(worker).status() == "zombie", 60
    )
    process = start("resume", "o")
    assert process.communicate()[1] == ""
    assert len(list(Path("o").glob("*/result.json"))) == 3


def test_a_signal_stops_a_solver():
    keys = (
        "topology=backbone/world",
        "placement=random",
        "attack.method=milp",
        "p_min=12",
        "solver=highs",
    )
    process = start("run", *keys, "tracking=none", "output=o")
    wait_for(Path("o/.unfinished/remarks.json").exists)
    spent = psutil.Process(process.pid).cpu_times().user
    wait_for(lambda: psutil.Process(process.pid).cpu_times().user > spent + 1.5)
    process.send_signal(signal.SIGINT)
    assert "Stopped." in process.communicate(timeout=20)[1]
    assert process.returncode == 130


def test_an_earlier_result_is_replaced_only_when_asked(cli):
    quick = ("run", "placement.k=2", "tracking=none", "output=o")
    cli(*quick)
    before = Path("o/result.json").read_bytes()
    for command in (quick, ("compare", *quick[1:]), (*quick, "-m")):
        done = cli(*command, "replicas=2")
        assert (done.status, "overwrite=true" in done.err) == (2, True)
    Path("fail").touch()
    assert (
        cli(
            *quick, "overwrite=true", "plugins=[slow.py]", "attack=slow", "attack.fail_if=fail"
        ).status
        == 1
    )
    assert Path("o/result.json").read_bytes() == before
    assert cli(*quick, "replicas=2", "overwrite=true").status == 0
    assert core.load_result("o").config["replicas"] == 2


def test_an_unwritable_output_is_found_before_the_work(cli):
    done = cli("run", "attack=slow", *SLOW, "tracking=none", "output=net.csv/o")
    assert (done.status, "cannot write" in done.err) == (2, True)
    assert not Path("calls.txt").exists()


def test_two_runs_cannot_share_a_folder(cli):
    from core.storage.folder import locked

    Path("o").mkdir()
    with locked(Path("o")):
        assert "another run is using" in cli("run", "tracking=none", "output=o").err


def test_resume_leaves_a_sweep_under_way_alone(cli):
    from core.workflows.group import Group

    Path("o").mkdir()
    with Group.begin(
        Path("o"), "sweep", "", {"arguments": ["-m", "tracking=none"]}, False
    ).working():
        assert "another run is using" in cli("resume", "o").err
    assert Path("o/group.json").exists()


def test_a_full_disk_leaves_no_half_file_and_can_be_resumed(cli, monkeypatch):
    def fill(result, file):
        file.write('{"format": 1,')
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("core.storage.folder.write_result", fill)
        assert "No space left" in cli("run", "attack=slow", *SLOW, "tracking=none", "output=o").err
    assert not list(Path("o").glob("*result.json*"))
    assert cli("resume", "o").status == 0
    assert calls() == 5
