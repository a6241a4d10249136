"""The command that a page gives, taken from Chromium and run: it must find the page's failure."""

import json
import os
import random
import shlex
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from processes import COMMAND

import core
from core.cli.overrides import parse
from core.model.records import clean_name
from core.support import shell

NAMES = [
    *("New York", "a, b", "[x", "y]", "it's", 'the "hub"', "'\"", "back\\", "c\\'d", "$(x)"),
    *("${x}", "\\${x}", "hi!", "Łódź", "東京", "1", "007", "1.10", "true", "null", "???", "`x`"),
    *("range(1,3)", "{a:b}", "a=b", "*", "~", "#", "</script>", "inf"),
]
QUICK = {"replicas": 1, "p_min": 1, "p_max": 1, "placement": {"name": "kbest", "k": 1}}
ASK = """([scene, at]) => {
  const plan = data.fronts?.[0].plans[at];
  const network = { ...data.network, ...plan?.wiring };
  return { ...commandFor((plan ?? data).rerun, network, scene), ...figures(network, scene) };
}"""
needs_sh = pytest.mark.skipif(sys.platform == "win32", reason="no sh")


@pytest.fixture(scope="module")
def page(browser):
    return browser.new_page(offline=True)


def ask(page, folder, scene, plan=0, name="report.html"):
    page.goto(Path(folder, name).absolute().as_uri())
    return page.evaluate(ASK, [scene, plan])


def through_sh(text):
    """In a folder other than the job's."""
    Path("elsewhere").mkdir()
    script = f'fibercut() {{ {shlex.join(COMMAND)} "$@" tracking=none output=../again; }}; {text}'
    done = subprocess.run(["sh", "-c", script], cwd="elsewhere", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not any(Path("elsewhere").iterdir())


def in_process(cli, text):
    done = cli(*shlex.split(text)[1:], "tracking=none", "output=again", "overwrite=true")
    assert done.status == 0, done.err


def assert_reproduced(topology, scene, shown):
    again = core.load_result("again")
    (placement,) = again.placements
    (attack,) = placement.attacks
    stored = json.loads(Path("again/result.json").read_bytes())["placements"][0]["attacks"][0]
    assert again.topology.fingerprint == topology.fingerprint
    assert [*map(topology.index, placement.replicas)] == sorted(scene["replicas"])
    assert sorted(stored["links"]) == sorted(scene["cut"])
    assert [*map(topology.index, attack.removed_nodes)] == sorted(scene["removed"])
    assert [*map(topology.index, attack.disconnected_nodes)] == sorted(shown["lost"])
    assert attack.aca == pytest.approx(shown["aca"])
    assert attack.metrics["distance_after_attack"] == pytest.approx(shown["distance"])


@needs_sh
def test_a_run_on_a_graph_with_awkward_names_in_a_moved_folder(page, cli):
    graph = nx.MultiGraph()
    for length, ends in enumerate(zip(NAMES, [*NAMES[1:], NAMES[0]], strict=True), 1):
        graph.add_edges_from([ends, ends], length=length)
    topology = core.run(graph, output="out", capacity=1.5, **QUICK).topology
    assert set(topology.nodes) == set(NAMES)
    folder = Path("out").rename("it's $HOME, [é] #1")
    nodes, links = range(topology.n_nodes), range(topology.n_links)
    scene = {"replicas": [*nodes[::2]], "cut": [*links[1::2], 0], "removed": [*nodes[1:9], 11]}
    shown = ask(page, folder, scene)
    through_sh(shown["text"])
    assert_reproduced(topology, scene, shown)
    assert 0 < shown["aca"] < 1

    everything = {"replicas": [*nodes], "cut": [*links], "removed": [*nodes[1:]]}
    shown = ask(page, folder, everything)
    in_process(cli, shown["text"])
    assert_reproduced(topology, everything, shown)


@needs_sh
def test_a_plan_before_the_last_with_a_new_link_beside_an_old_one(page):
    Path("net.csv").write_text("source,target,length\nA,B,5\nB,C,5\nC,D,5\n")
    Path("quotes.csv").write_text(
        "measure,source,target,price,length\nadd_link,A,B,1,2\nadd_link,A,D,3,9\n"
    )
    keys = QUICK | {"placement": {"name": "fixed", "nodes": ["A"]}}
    plans = core.defend("net.csv", measures="quotes.csv", output="out", **keys).plans
    assert [plan.price for plan in plans] == [0, 1, 3]
    Path("net.csv").write_text("source,target,length\nA,B,1\n")
    scene = {"replicas": [0], "cut": [1, 3], "removed": []}
    shown = ask(page, "out", scene, plan=1)
    through_sh(shown["text"])
    topology = core.load_result("again").topology
    assert topology.lengths.tolist() == [2, 5, 5, 5]
    assert_reproduced(topology, scene, shown)
    assert (shown["aca"], shown["distance"]) == (0.75, 3)


def test_an_availability_whose_junctions_were_merged(page, cli):
    Path("net.csv").write_text(
        "source,target,length\nA,j,1\nj,B,2\nA,B,5\nB,k,1\nk,C,1\nk,A,4\nC,m,1\nm,D,1\n"
    )
    keys = {"users": ["A", "B", "C", "D"], "replicas": 1}
    topology = core.availability("net.csv", output="out", **keys).topology
    assert topology.nodes == ("A", "B", "C", "D", "k")
    for scene in (
        {"replicas": [0], "cut": [0], "removed": [2]},
        {"replicas": [4], "cut": [], "removed": []},
        {"replicas": [1], "cut": [], "removed": [1]},
    ):
        shown = ask(page, "out", scene)
        in_process(cli, shown["text"])
        assert_reproduced(topology, scene, shown)


def test_a_built_in_network_needs_no_folder_and_a_page_without_one_says_where(page, cli):
    core.run("germany50", output="out", **QUICK)
    scene = {"replicas": [3], "cut": [0], "removed": []}
    shown = ask(page, "out", scene)
    assert (shown["text"], shown["note"]) == (
        "fibercut run topology=germany50 placement=fixed 'placement.nodes=[Berlin]' attack=fixed "
        "'attack.links=[[Aachen,Koeln]]' 'metrics=[aca,distance_after_attack]'",
        "",
    )
    topology = core.run(nx.cycle_graph(5), output="ring", **QUICK).topology
    Path("ring/report.html").rename("ring/sent.html")
    shown = ask(page, "ring", scene, name="sent.html")
    assert f"topology=.@{topology.fingerprint} " in shown["text"]
    assert "run it there" in shown["note"]
    Path("elsewhere").mkdir()
    os.chdir("elsewhere")
    assert "stores no network" in cli(*shlex.split(shown["text"])[1:], "tracking=none").err
    os.chdir("../ring")
    in_process(cli, shown["text"])
    assert_reproduced(topology, scene, shown)


def test_random_names_are_read_back_and_quoted_as_python_quotes(page, monkeypatch):
    core.run(nx.cycle_graph(5), output="out", **QUICK)
    page.goto(Path("out/report.html").absolute().as_uri())
    rng = random.Random(0)
    lists = [
        [clean_name("".join(rng.choices("a1 ,[]()'\"\\${}“’", k=rng.randint(1, 6)))) or "a"] * 2
        + [rng.choice(NAMES)]
        for _ in range(1000)
    ]
    write = """([lists, shell]) => lists.map((names) => {
      const value = `[[${names.map((name) => listItem(name, shell))}]]`;
      return [value, shellWord(value, shell)];
    })"""
    for name, quote in (
        ("posix", shlex.quote),
        ("powershell", shell._for_windows),
        ("cmd", shell._for_windows),
    ):
        monkeypatch.setattr(shell, "shell_name", lambda name=name: name)
        for names, (value, word) in zip(lists, page.evaluate(write, [lists, name]), strict=True):
            assert [[*map(clean_name, one)] for one in parse("attack.links", value)] == [names]
            assert word == quote(value)

    say = """([name, shell]) => commandFor({ builtIn: "x", shell }, { names: [name] }, { replicas: [0] })"""
    for name, system in (("a\\', b\\\", c", "posix"), ("%PATH%", "cmd")):
        answer = page.evaluate(say, [name, system])
        assert not answer["text"]
        assert answer["note"].startswith("No command can hold")
