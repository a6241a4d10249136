"""A key that has nothing to do is refused; or, where an earlier release took it, warned of."""

import re
from pathlib import Path

import networkx as nx
import pytest

import core

RUN = "run tracking=none output=o topology=ring.csv p_min=1 p_max=2 "
FIXED = RUN + "placement=fixed placement.nodes=[A,C] "


def idle(text):
    """The keys that a text says have no effect."""
    lists = re.findall(r"((?:[\w./]+=,? )+)ha(?:s|ve) no effect", " ".join(text.split()))
    return set(re.findall(r"([\w./]+)=", " ".join(lists)))


@pytest.fixture(autouse=True)
def _ring(_isolated):
    Path("ring.csv").write_text("source,target\nA,B\nB,C\nC,D\nD,A\n")


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        ("inspect coronet replicas=abc attack.method=dp", "replicas attack"),
        ("inspect coronet reader=gml sheet=Links snap=3", "reader sheet snap"),
        ("inspect sndlib/polska ends=[a,b] weight=demand", "ends"),
        ("inspect ring.csv unit=mi coordinates=planar delimiter=,", "unit coordinates"),
        ("inspect coronet unit=mi", ""),
        ("list topologies plugins=[mine.py]", "plugins"),
        (FIXED + "replicas=3", "replicas"),
        (FIXED + "replicas=2", ""),
        (FIXED + "hydra/launcher=basic hydra.sweep.dir=s", "hydra/launcher hydra.sweep.dir"),
        (FIXED + "-m seed=1,2 hydra.run.dir=r", "hydra.run.dir"),
        (FIXED + "topology=coronet placement.nodes=[Dallas]", ""),
        (FIXED + "attack.method=dp attack.time_limit=9", "attack.time_limit"),
        (FIXED + "attack=search attack.trials=3", "attack.trials"),
        (RUN + "replicas=1 placement=centrality placement.by=hops", ""),
        (
            RUN + "replicas=1 placement=centrality placement.measure=degree placement.by=hops",
            "placement.by",
        ),
    ],
)
def test_the_command_works_and_names_them(cli, line, keys):
    done = cli(*line.split())
    assert (done.status, idle(done.err)) == (0, set(keys.split()))


def test_the_warning_is_stored_and_the_stored_keys_need_none(cli):
    cli(*FIXED.split(), "replicas=3")
    assert idle(" ".join(core.load_result("o").warnings)) == {"replicas"}
    done = cli("run", "--config-path", Path("o").absolute(), "output=again", "tracking=none")
    assert (done.status, idle(done.err)) == (0, set())


@pytest.mark.parametrize(
    ("line", "extra", "key"),
    [
        ("", "placement.k=9", "placement.k"),
        ("", "max_link_length=5", "max_link_length"),
        ("defenders=[random,most_cut]", "defender=greedy", "defender"),
        ("defenders=[random,most_cut]", "defender=betweenness", "defender"),
    ],
)
def test_a_defence_is_the_same_without_the_key(cli, line, extra, key):
    words = ["defend", *RUN.split()[1:], "replicas=1", "invest=2", *line.split()]
    assert idle(cli(*words, "output=plain").err) == set()
    done = cli(*words, extra)
    assert (done.status, idle(done.err)) == (0, {key})
    assert idle(" ".join(core.load_defence("o").undefended.warnings)) == {key}
    assert Path("o/plans.csv").read_text() == Path("plain/plans.csv").read_text()


@pytest.mark.parametrize(
    ("defender", "key"),
    [(["greedy", "most_cut"], "defenders"), ({"time_limit": 9}, "defender.time_limit")],
)
def test_a_key_that_reaches_no_defender_is_named(defender, key):
    keys = {"replicas": 1, "p_min": 1, "p_max": 2, "defender": defender}
    defence = core.defend("ring.csv", defenders=[{"name": "random", "time_limit": 50}], **keys)
    assert idle(" ".join(defence.undefended.warnings)) == {key}


def test_availability_takes_one_placement(cli):
    keys = "topology=ring.csv replicas=1 failures.link_availability=0.99 tracking=none"
    done = cli("availability", *keys.split(), "placement.k=9")
    assert (done.status, idle(done.err)) == (0, {"placement.k"})


def test_a_sweep_has_no_map_to_choose_for(cli):
    cli(*RUN.split(), "-m", "replicas=1,2")
    page = Path("o/report.html")
    page.unlink()
    done = cli("report", "o", "p=2", "rank=2", "formats=[]")
    assert (done.status, idle(done.err), page.exists()) == (0, {"p", "rank"}, True)
    assert cli("report", "o", "price=1").status == 2


def test_inspect_says_which_of_two_networks_it_read(cli):
    assert "only the last is read: coronet" in cli("inspect", "ring.csv", "coronet").err


def test_ui_has_no_port_to_choose_for_a_server(cli, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://127.0.0.1:1")  # only printed
    assert idle(cli("ui", "port=5001").err) == {"port"}


def test_worst_attack_takes_one_placement_and_one_budget(caplog):
    with pytest.raises(core.InputError, match="no p_max"):
        core.worst_attack("ring.csv", ["A"], 2, p_max=3)
    core.worst_attack("ring.csv", ["A"], 2)
    assert "no value" not in caplog.text
    attack = core.worst_attack("ring.csv", ["A"], 2, metrics=["aca", "worst_aca"])
    assert attack.metrics == {"aca": 0.25}
    assert "no value for worst_aca" in caplog.text


def test_a_graph_has_no_sheet_and_a_topology_is_read_already():
    topology = core.load_topology(nx.cycle_graph(4), sheet="Links", merge_parallel=True)
    assert idle(" ".join(topology.warnings)) == {"sheet"}
    with pytest.raises(core.InputError, match="weight cannot apply"):
        core.run(topology, weight="users")


@pytest.mark.parametrize(
    "line",
    [
        "inspect ring.csv snap=3",
        "inspect ring.csv invest=3",
        "list seed=1",
        "new attack mine seed=1",
        "log . seed=1",
        "resume . seed=1",
        "ui seed=1",
        "reproduce tracking=none seed=1",
        "compare tracking=none attacks=[clsd] attack.by=hops",
        RUN + "invest=3",
        RUN + "metric.diameter.by=length",
    ],
)
def test_the_others_are_refused(cli, line):
    assert cli(*line.split()).status == 2
