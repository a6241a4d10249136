import json
from pathlib import Path

import pytest

from core.analyses.table import ANALYSES
from core.cli.composing import Composer
from core.extension.options import options_of

RING = "source,target,length\nA,B,1\nB,C,2\nC,D,3\nD,A,4\n"
QUICK = ("p_min=1", "p_max=2", "tracking=none", "output=o")
NAMES = ["net.csv", "my net.csv", "a,b.csv", "year=2026.csv", "./replicas=2.csv", "~old.csv"]


def composed(command, *words):
    return Composer(ANALYSES[command], words).compose()


@pytest.mark.parametrize("name", NAMES)
def test_a_bare_file_is_the_network(cli, name):
    Path(name).write_text(RING)
    assert Path(composed("run", name, "replicas=2").topology).samefile(name)
    assert "(A, B, C" in cli("inspect", name).out


@pytest.mark.parametrize(
    "command", [name for name, one in ANALYSES.items() if "topology" in options_of(one.keys)]
)
def test_every_command_with_a_topology_takes_it_bare(cli, command):
    assert composed(command, "coronet").topology == "coronet"
    assert "NETWORK" in cli(command, "--help").out


@pytest.mark.parametrize(
    ("words", "jobs"), [(["x=1, y.csv", "replicas=1,2"], 2), (["a.csv,b.csv", "replicas=1"], 2)]
)
def test_a_sweep_takes_it_too(cli, words, jobs):
    for name in ("x=1, y.csv", "a.csv", "b.csv"):
        Path(name).write_text(RING)
    done = cli("run", "-m", *words, *QUICK)
    assert done.status == 0, done.err
    results = [json.loads(path.read_text()) for path in Path("o").glob("*/result.json")]
    assert len(results) == jobs
    assert results[0] != results[1]


def test_a_key_stays_a_key_beside_a_file_of_its_name():
    for name in ("replicas=2", "placement.k=3"):
        Path(name).write_text(RING)
    config = composed("run", "replicas=2", "placement.k=3")
    assert (config.topology, config.replicas, config.placement.k) == ("germany50", 2, 3)
    assert Composer(ANALYSES["run"], ["~attack"]).flags.overrides == ["~attack"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["my", "net.csv"], "'my' and 'net.csv' both lack a key"),
        (["coronet", "topology=germany50"], "both name the network"),
        (["coronet", "++topology=germany50"], "both name the network"),
        (["output=my", "coronet"], "Put the network first"),
    ],
)
def test_an_unclear_network_is_refused(cli, words, said):
    done = cli("run", *words, "tracking=none")
    assert done.status == 2
    assert said in done.err
