"""What a defence leaves for the planner: figures, the upgraded network and the sum of a sweep."""

import json
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import core

NAMES = ["1", "007", "0", "a, b", "c;d|e", "replica", "it's \\", "Köln $x$"]
PAIRS = [(0, 1), (1, 0), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0), (5, 6), (6, 7), (2, 6)]


def awkward_network(geographic):
    """A file with opposite parallel links, routes, and planar coordinates that look like degrees."""
    points = [[10 + n % 3 / 3, 50 + n / 7] for n in range(len(NAMES))]
    axes = ("lon", "lat") if geographic else ("x", "y")
    nodes = [
        {"id": name, "users": n / 4 + 0.1, **dict(zip(axes, points[n], strict=True))}
        for n, name in enumerate(NAMES)
    ]
    links = [
        {"source": NAMES[u], "target": NAMES[v], "length": 40 + n / 3, "dig": 1 + n % 2}
        | {"safe": n == 1, "duct": [["x, y"], ["z;|", "7"], [], []][n % 4]}
        for n, (u, v) in enumerate(PAIRS)
    ]
    links[2]["route"] = [points[1], [10.5, 50.3], points[2]]
    Path("net.json").write_text(json.dumps({"nodes": nodes, "edges": links}))
    reading = ["topology=net.json", "weight=users", "unit=mi", "two_way=keep"]
    return reading + ["coordinates=planar"] * (not geographic)


def stored(folder, name="result.json"):
    return json.loads(Path(folder, name).read_text())


def run_printed(cli, said):
    assert said.status == 0, said.err
    words = shlex.split(said.out.splitlines()[-1])
    again = cli(*words[words.index("run") :], "tracking=none", "output=again", "overwrite=true")
    assert again.status == 0, again.err
    return stored("again")


@pytest.mark.parametrize(
    ("attack", "geographic"),
    [
        (["attack.cost=dig", "attack.protected=safe"], True),
        (["attack=srlg", "attack.groups=duct", "attack.protected=safe"], False),
        (["attack=nodes", "attack.protected=[0]", "attack.destroy_replicas=true"], False),
    ],
)
def test_the_printed_command_gives_each_plan_back(cli, attack, geographic):
    keys = ["replicas=1", "p_min=1", "p_max=3", "invest=3", "defender=greedy", "tracking=none"]
    keys += ["measures=[protect,add_link,add_replica]", "output=o place"]
    said = cli("defend", *awkward_network(geographic), *attack, *keys)
    last = run_printed(cli, said)
    plans = stored("o place", "plans.json")["plans"]
    assert len(plans) > 2
    assert last["placements"][0]["metrics"]["mu_aca"] == plans[-1]["mu_aca"]
    for plan in plans:
        again = run_printed(cli, cli("report", "o place", f"price={plan['price']}", "formats=[]"))
        (placement,) = again["placements"]
        assert placement["metrics"]["mu_aca"] == plan["mu_aca"]
        assert placement["avg_distance"] == plan["avg_distance"]
        assert again["threat"] == plan["threat"]
        assert again["topology"]["unit"] == "mi"
        if not plan["add_link"]:
            assert again["network"] == stored("o place")["network"]


@pytest.mark.parametrize("attack", ["clsd", "srlg", "nodes"])
@pytest.mark.parametrize("measure", ["protect", "add_link", "add_replica"])
def test_each_measure_survives_the_file(measure, attack):
    keys = {"replicas": 1, "p_min": 1, "p_max": 2, "invest": 2, "defender": "greedy"}
    graph = nx.path_graph(7)
    nx.set_node_attributes(graph, {n: (100 * n * n % 7, n) for n in graph}, "pos")
    defence = core.defend(graph, attack=attack, coordinates="planar", measures=[measure], **keys)
    assert len(defence.plans) > 1
    (placement,) = core.run(**defence.write_network("up.json")).placements
    assert placement.metrics["mu_aca"] == defence.plans[-1].mu_aca


@pytest.mark.parametrize("destroy_nodes", [False, True])
@pytest.mark.parametrize(
    "measures", ["protect", "add_link", "add_replica", "protect,add_link,add_replica"]
)
def test_the_printed_command_gives_a_plan_against_disasters_back(cli, measures, destroy_nodes):
    keys = ["topology=sndlib/polska", "replicas=3", "p_min=1", "p_max=2", "invest=2", "output=o"]
    keys += ["attack=disaster", "attack.radius=40", f"attack.destroy_nodes={destroy_nodes}"]
    keys += ["attack.protected=[[Gdansk,Warsaw]]", f"measures=[{measures}]", "defender=greedy"]
    said = cli("defend", *keys, "tracking=none")
    again = run_printed(cli, said)
    plans = stored("o", "plans.json")["plans"]
    # Neither protection nor a link need help where the worst disks fall on nodes.
    assert len(plans) > 1 or (destroy_nodes and "add_replica" not in measures)
    assert again["config"]["attack"] == stored("o")["config"]["attack"] | {"protected": "protected"}
    assert again["placements"][0]["metrics"]["mu_aca"] == plans[-1]["mu_aca"]
    for plan in plans:
        said = cli("report", "o", f"price={plan['price']}", "formats=[graphml]")
        again = run_printed(cli, said)
        assert again["placements"][0]["metrics"]["mu_aca"] == plan["mu_aca"]
        assert again["threat"] == plan["threat"]


def test_protection_does_not_shorten_the_budgets_of_the_run():
    defence = core.defend(
        nx.cycle_graph(5), replicas=1, p_min=1, p_max=5, invest=2, defender="greedy"
    )
    (placement,) = core.run(**defence.write_network("up.json")).placements
    assert [attack.disconnected for attack in placement.attacks] == [
        *defence.plans[-1].disconnected
    ]


@pytest.mark.parametrize("measure", ["protect", "add_replica"])
def test_a_plan_against_node_attacks_does_not_shorten_the_budgets_of_the_run(measure):
    keys = {"replicas": 1, "p_min": 0, "p_max": 4, "invest": 2, "defender": "greedy"}
    defence = core.defend(nx.path_graph(5), attack="nodes", measures=[measure], **keys)
    again = core.run(**defence.write_network("up.json")).placements[0].metrics["mu_aca"]
    assert (defence.plans[-1].price, defence.plans[-1].mu_aca) == (2, again)


def test_a_heuristic_that_cannot_read_the_plan_is_replaced_with_a_warning(caplog):
    given = {"placement": {"name": "fixed", "nodes": ["1"]}, "p_min": 1, "p_max": 1, "invest": 1}
    defence = core.defend(nx.star_graph(5), attack="node_degree", defender="greedy", **given)
    assert defence.plans[-1].protect == ("0",)
    keys = defence.write_network("up.json")
    assert keys["attack"] == {"name": "nodes", "protected": "hardened"}
    assert "true µ-ACA" in caplog.text
    assert core.run(**keys).placements[0].metrics["mu_aca"] <= defence.plans[-1].mu_aca


def test_figures_show_the_curve_and_the_chosen_plan(cli):
    defence = core.defend(invest=2, output="o")
    figures = defence.figures(price=1.5, p=9)
    curve = figures["plans"].axes[0].lines[0].get_xydata()
    assert np.array_equal(curve, [(plan.price, plan.mu_aca) for plan in defence.plans])
    before, after = figures["map"].axes
    assert after.get_title().startswith(
        f"After, with 1 measure: {defence.plans[1].disconnected[7]} of 50"
    )
    assert "Protected" in set(after.get_legend_handles_labels()[1]) - set(
        before.get_legend_handles_labels()[1]
    )
    assert "Plans found by the optimal defender" in cli("report", "o", "formats=[svg]").out
    assert {path.name for path in Path("o").glob("*.svg")} == {"plans.svg", "map.svg"}
    for key in ("p=40", "price=-1", "rank=2"):
        refused = cli("report", "o", key)
        assert refused.status == 2
        assert key.partition("=")[0] + "=" in refused.err


def test_a_sweep_is_summed_up_as_defences(cli):
    said = cli("defend", "-m", "invest=0,1", "price=count,length", "tracking=none", "output=o")
    assert "with 1 measure, µ-ACA rises from" in said.out
    table = pd.read_csv("o/summary.csv")
    assert list(table.price) == ["count", "length"] * 2
    assert list(table.best_price) == [0, 0, 1, 0]
    assert table.mu_aca_after[2] == pytest.approx(0.825455, abs=1e-6)
    assert table.optimal.all()
    assert cli("report", "o", "formats=[svg]").status == 0
    assert "Number of measures" in Path("o/summary.svg").read_text()
    assert "one defence" in cli("report", "o", "price=1").err
