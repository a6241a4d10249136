"""The nearest placement is the best of the equally near, wherever it is spoken of."""

import json
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import core
from core.analyses.run.entry import RUN

# B and C are equally near. Two cuts leave B by itself, and C with D.
TIE = "from,to,km\nA,B,1\nB,C,1\nC,D,1\nC,D,1\nC,D,1\n"
KEYS = {"topology": "tie.csv", "replicas": 1, "p_min": 1, "p_max": 2}
WORDS = [*(f"{key}={value}" for key, value in KEYS.items()), "tracking=none", "output=o"]
CAVEAT = "may leave out an equally near placement"


@pytest.fixture(autouse=True)
def _network(_isolated):
    Path("tie.csv").write_text(TIE)


def said(text):
    return " ".join(str(text).split())


def kbest(k):
    return {"name": "kbest", "k": k}


def test_the_summary_speaks_of_the_better_one_and_the_ranks_stay(cli):
    for done in (cli("run", *WORDS), cli("report", "o", "formats=[]")):
        assert "disconnects 2 of 4 nodes from the nearest placement" in said(done.out)
        assert "Of 2 equally near placements, this is rank 2" in said(done.out)
        assert "No other of these 4 is more robust" in said(done.out)
    stored = json.loads(Path("o/result.json").read_text())["placements"]
    assert [one["replicas"] for one in stored] == [["B"], ["C"], ["A"], ["D"]]
    assert [one["attacks"][-1]["disconnected"] for one in stored[:2]] == [3, 2]


def test_tables_figures_exports_and_mlflow_take_the_better_one(cli):
    result = core.run(**KEYS, output="o")
    assert set(pd.read_csv("o/nodes.csv")["rank"]) == {2}
    figures = result.figures()
    assert "rank 2" in figures["map"].axes[0].get_title()
    assert figures["curves"].axes[0].get_legend_handles_labels()[1] == ["Rank 2 (nearest)"]
    for words, rank in (([], 2), (["rank=1"], 1)):
        cli("report", "o", "formats=[graphml]", *words)
        assert nx.read_graphml("o/network.graphml").graph["rank"] == rank
    findings = RUN.findings(RUN.load(Path("o")))
    assert findings.tags["replicas"] == "C"
    assert ("disconnected", 2, 2) in findings.metrics


def test_distance_is_credited_only_with_what_it_adds(cli):
    """X and Y are equally near; Z is farther, and the most robust."""
    Path("tie.csv").write_text("from,to,km\nH,X,1\n" + "H,Y,1\n" * 2 + "H,Z,5\n" * 3)
    result = core.run(**KEYS, candidates=["X", "Y", "Z"])
    first, (nearest, best) = result.placements[0], result.front
    assert first.avg_distance == nearest.avg_distance < best.avg_distance
    assert first.mu_aca < nearest.mu_aca < best.mu_aca
    gain = f"from {nearest.mu_aca:.4f} to {best.mu_aca:.4f}"
    assert gain in said(result)
    assert gain in said(cli("run", "-m", *WORDS, "candidates=[X,Y,Z]", "seed=0,1").out)


def test_a_sweep_credits_distance_with_nothing_that_is_free(cli):
    out = said(cli("run", "-m", *WORDS, "placement.k=1,4").out)
    assert "In no job is another of its placements more robust than the nearest" in out
    assert f"In job 0, placement.k {CAVEAT}" in out
    assert pd.read_csv("o/summary.csv").mu_aca.tolist() == [0.375, 0.5]


def test_the_objective_breaks_the_tie_and_then_the_name():
    result = core.run(**KEYS | {"p_max": 1})
    assert result.placements[0].mu_aca == result.placements[1].mu_aca
    assert "this is rank 1" in said(result)
    by_chance = core.run(**KEYS | {"p_max": 1}, objective="downtime")
    assert "this is rank 2" in said(by_chance)


def test_named_failures_are_told_of_the_better_one():
    result = core.run("tie.csv", replicas=1, attack={"name": "fixed", "nodes": ["B"]})
    assert "disconnects 2 of 4 nodes from the nearest placement: A, B" in said(result)


def test_a_comparison_shows_every_attacker_on_the_leaders_placement(cli):
    fixed = {"name": "fixed", "links": [["A", "B"], ["B", "C"]]}
    comparison = core.compare(**KEYS, attacks=["clsd", "degree", fixed])
    assert "disconnects 2 of 4 nodes from the nearest placement: A, B" in said(comparison)
    assert "the worst attack (clsd) disconnects 2 of 4 nodes" in said(comparison)
    rivals = core.compare(**KEYS, attacks=["degree", "clsd"], output="o")
    assert [rivals.results[name].front[0].rank for name in ("clsd", "degree")] == [2, 1]
    assert "the optimal attack disconnects 2 of 4 nodes" in said(rivals)
    cli("report", "o", "formats=[graphml]")
    assert [nx.read_graphml(path).graph["rank"] for path in Path("o").glob("*.graphml")] == [2, 2]


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [
        ({"placement": kbest(1)}, True),
        ({"placement": kbest(2)}, True),
        ({"placement": kbest(3)}, False),
        ({"placement": kbest(2), "candidates": ["B", "C"]}, False),
        ({"placement": kbest(3), "max_distance": 2}, False),
        ({"placement": "pareto"}, False),
        ({"placement": {"name": "fixed", "nodes": ["B"]}}, False),
    ],
)
def test_a_list_that_may_end_inside_the_tie_says_so(keys, doubt):
    assert (CAVEAT in said(core.run(**KEYS, **keys))) == doubt
    assert (CAVEAT in said(core.compare(**KEYS, **keys, attacks=["clsd", "degree"]))) == doubt


def test_a_defence_has_tried_the_whole_tie():
    undefended = core.defend(**KEYS, invest=1).undefended
    assert undefended.placements[0].replicas == ("C",)
    assert CAVEAT not in said(undefended)


def test_a_column_that_allows_one_placement_leaves_no_doubt():
    core.defend(**KEYS, invest=1, output="o")
    keys = KEYS | {"topology": "o/upgraded.json", "candidates": "replica"}
    assert CAVEAT not in said(core.run(**keys, placement=kbest(1)))
