import csv
import json
import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from processes import ROOT, start

import core
from core.cli.commands import PURPOSES
from core.cli.overrides import for_hydra

QUICK = ("tracking=none", "placement.k=5")


def test_the_main_job(cli):
    done = cli("run", "placement=kbest", "attack=clsd", "tracking=none")
    assert (done.status, done.err) == (0, "")
    assert re.search(
        r"Berlin, Bremen, Essen, Kaiserslautern, Muenchen +120.68 +4.32% +0.8418", done.out
    )
    (folder,) = Path("outputs").iterdir()
    assert str(folder) in done.out
    assert [path.name for path in Path().iterdir()] == ["outputs"]
    stored = json.loads((folder / "result.json").read_text())
    assert stored["format"] == 1
    assert (
        stored["topology"].items()
        >= {"name": "germany50", "nodes": 50, "links": 88, "unit": "km"}.items()
    )
    first = stored["placements"][0]
    assert (first["rank"], first["avg_distance"], first["pareto"]) == (1, 115.68, True)
    expected = {
        "p": 2,
        "removed_nodes": [],
        "disconnected": 2,
        "optimal": True,
        "metrics": {"aca": 0.96},
    }
    assert first["attacks"][0].items() >= expected.items()
    assert all(len(a["cut"]) == a["p"] for one in stored["placements"] for a in one["attacks"])
    assert [
        len((folder / f"{n}.csv").read_text().splitlines()) for n in ("placements", "attacks")
    ] == [501, 5501]


def test_the_same_output_at_any_thread_count_and_from_the_stored_config(cli):
    for threads in (1, 3):
        cli(
            "run",
            "tracking=none",
            "placement=pareto",
            "replicas=4",
            f"threads={threads}",
            f"output={threads}",
        )
    assert cli("run", "--config-path", Path("1").absolute(), "output=again").status == 0
    assert len({Path(name, "result.json").read_bytes() for name in ("1", "3", "again")}) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run attack=clds", "Did you mean 'clsd'"),
        ("run placement=kbets", "Did you mean 'kbest'"),
        ("run metrics=[acca]", "Did you mean 'aca'"),
        ("run replica=3", "Did you mean 'replicas'"),
        ("run attack.metod=dp", "Did you mean 'attack.method'"),
        ("run attack.method=dpp", "Did you mean 'dp'"),
        ("run solver=cplex", "auto, gurobi, highs"),
        ("run topology=germany5", "Did you mean 'germany50'"),
        ("run topology=polska", "Did you mean 'sndlib/polska'"),
        ("run topology=.", "cannot be read"),
        ("run placement=fixed placement.nodes=[Berlin,Munchen]", "Did you mean 'Muenchen'"),
        ("run placement=fixed placement.nodes=[Berlin,Berlin]", "twice"),
        ("run placement=fixed", "placement.nodes="),
        ("run placement=fixed placement.nodes=[Berlin", "closing ]"),
        ("run candidates=[Berlin,Kiel]", "2 candidate sites"),
        ("run existing=[Berlin,Kiel] replicas=1", "2 existing sites"),
        ("run replicas=0", "1 or more"),
        ("run replicas=51", "Give 1 to 50"),
        ("run replicas=2.5", "type int"),
        ("run replicas=true", "type int"),
        ("run replicas=3,4", "-m"),
        ("run p_min=5 p_max=4", "p_min=5 is above p_max=4"),
        ("run p_min=-1", "0 or more"),
        ("run seed=-1", "0 or more"),
        ("run placement.k=-3", "1 or more"),
        ("run attack.time_limit=-1", "0 or more"),
        ("run attack.time_limit=nan", "not valid"),
        ("run metric.cuts_to_disconnect.share=0.5", "List it in metrics"),
        ("run weight=users", "unknown node column"),
        ("run plugins=[missing.py]", "does not exist"),
        ("run replicas", "not KEY=VALUE"),
        ("run --replicas 3", "unknown flag"),
        ("run replicas=${nothing}", "Hydra refused"),
        ("run -m attack=clsd,degree attack.method=dp", "attack=degree has: no options"),
        ("run -m hydra/launcher=nothing", "Hydra refused"),
        ("rnu", "Did you mean 'run'"),
        ("replicas=3", "Put a command first"),
        ("compare attack=clsd", "attacks=["),
        ("compare attacks=[clsd] attack.by=hops", "unknown key"),
        ("report .", "no result.json"),
        ("resume .", "no run to resume"),
        ("log nowhere", "not a folder"),
        ("ui", "no MLflow store"),
        ("list atacks", "Did you mean 'attacks'"),
        ("check nothing", "unknown plugin"),
        ("new attack clsd", "exists already"),
        ("new attack ../up", "cannot name a plugin"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, arguments, message):
    done = cli(*arguments.split(), *["tracking=none"] * arguments.startswith("run "))
    assert done.status == 2
    assert message in done.err
    assert len(done.err.splitlines()) == 1
    assert not done.out
    assert not [path for path in Path().rglob("*") if path.is_file()]


def test_too_large_k_and_p_max_are_reduced_with_a_warning(cli):
    done = cli(
        "run", "topology=sndlib/polska", "replicas=1", "p_max=99", "tracking=none", "output=o"
    )
    result = core.load_result("o")
    assert (len(result.placements), result.budgets[-1]) == (12, 18)
    assert done.err.splitlines() == [f"warning: {warning}" for warning in result.warnings]
    assert len(result.warnings) == 2


def test_names_need_ordinary_shell_quoting_alone(cli):
    names = [
        "São Paulo",
        "007",
        "NA",
        "1.10",
        "null",
        "Paris (Nord)",
        "'s-Hertogenbosch",
        "Site [A]",
        "a=b:c",
    ]
    path = "[2026] München, net (1).csv"
    Path(path).write_text("from;to\n" + "".join(f"hub;{n}\n" for n in [*names, "Washington, DC"]))
    nodes = f'placement.nodes=[{", ".join(names)},"Washington, DC"]'
    done = cli(
        "run", f"topology={path}", "placement=fixed", nodes, "tracking=none", "output=my runs/ä (1)"
    )
    assert done.status == 0, done.err
    assert set(core.load_result("my runs/ä (1)").placements[0].replicas) == {
        *names,
        "Washington, DC",
    }
    assert "Site [A]" in done.out


@given(st.text("ab '\"\\${}[],=ü", max_size=8))
def test_any_text_reaches_hydra_unchanged(text):
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from omegaconf import OmegaConf

    value = OverridesParser.create().parse_override(f"key={for_hydra(text)}").value()
    assert OmegaConf.create({"key": value}).key == text


def test_names_stay_text_in_a_spreadsheet(cli):
    Path("net.csv").write_text("source,target\n=1+1,+x\n+x,-y\n-y,@z\n")
    cli("run", "topology=net.csv", "replicas=1", "tracking=none", "output=o")
    cells = [
        c
        for n in ("placements", "attacks")
        for row in csv.reader(Path(f"o/{n}.csv").read_text().splitlines())
        for c in row
    ]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]


def test_cfg_job_shows_the_plugins_options_and_matches_the_settings(cli):
    from core.engine.settings import Settings
    from core.extension.options import options_of

    shown = yaml.safe_load(cli("run", "placement.k=7", "--cfg", "job").out)
    assert (shown["placement"]["k"], shown["attack"]["method"]) == (7, "auto")
    flat = {
        key: value.get("name", value) if isinstance(value, dict) else value
        for key, value in shown.items()
    }
    assert flat == {key: option.default for key, option in options_of(Settings).items()} | {
        "tracking": "mlflow"
    }
    assert not list(Path().iterdir())


@pytest.mark.parametrize("command", PURPOSES)
def test_each_command_has_help(cli, command):
    assert f"Usage: fibercut {command}" in cli(command, "--help").out.replace(
        "python -m core", "fibercut"
    )


def test_help_sets_the_keys_of_reading_apart(cli):
    job, reading = cli("defend", "--help").out.split("Keys of reading")
    assert job.index("invest=") < job.index("topology=")
    assert "snap=" in reading
    assert "snap=" not in job


def test_the_terminal_spells_out_aca_where_it_uses_it(cli):
    assert "ACA: average content accessibility, the share of users" in cli("run", *QUICK).out
    assert "the share of demand that is met. µ-ACA" in cli("run", *QUICK, "capacity=9").out
    assert "ACA" not in cli("availability", "tracking=none").out


def test_availability_says_why_a_yaml_may_have_no_budget(cli):
    Path("experiment").mkdir()
    Path("experiment/cuts.yaml").write_text("# @package _global_\np_max: 4\n")
    assert "nobody attacks" in cli("availability", "-cd", ".", "+experiment=cuts").err


def test_list_and_inspect(cli):
    assert re.search(r"placement.k=500 +How many", cli("list").out)
    assert {"coronet", "sndlib/polska"} <= set(cli("list", "topologies").out.split())
    shown = " ".join(cli("inspect", "topology=coronet").out.split())
    for fact in ("Nodes: 75", "Links: 99", "Unit: km", "connectivity: 2", "Bridges: 0", "bound: 4"):
        assert fact in shown


def test_help_and_list_import_nothing_heavy():
    heavy = {"mlflow", "gurobipy", "highspy", "numba", "matplotlib", "hydra", "pandas"}
    script = (
        "import sys; from core.cli import main\n"
        "for words in (['--help'], ['run', '--help'], ['list']): main(words)\n"
        f"assert not {heavy} & set(sys.modules)\n"
        "import core; core.run()\n"
        "assert not {'mlflow', 'hydra', 'gurobipy', 'highspy'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
    assert not list(Path().iterdir())


def test_a_terminal_gets_progress_bars():
    reader, writer = pty.openpty()
    slow = f"plugins=[{ROOT / 'tests/data/slow.py'}]"
    process = start(
        "run", *QUICK, slow, "attack=slow", stderr=writer, env=os.environ | {"TERM": "xterm"}
    )
    os.close(writer)
    seen = b""
    try:
        while chunk := os.read(reader, 4096):
            seen += chunk
    except OSError:  # the other end has closed
        os.close(reader)
    process.communicate()
    assert process.returncode == 0
    assert b"Attacking with slow" in seen


def test_hydras_run_dir_is_the_output(cli):
    assert cli("run", "placement.k=1", "tracking=none", "hydra.run.dir=r${replicas}").status == 0
    assert Path("r5/result.json").exists()
