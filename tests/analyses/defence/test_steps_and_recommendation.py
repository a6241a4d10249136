"""Plans at steps, how far each is proven, and the one that is recommended."""

import itertools
import json
from pathlib import Path

import networkx as nx
import pytest

import core
from core.analyses.defence import build_order

# With the replica at H, a cut takes one leaf. The budget cuts all, so each gain is a leaf's weight.
LEAVES = {"A": (30, 500), "B": (60, 300), "C": (90, 900), "D": (120, 1)}  # price, weight


def defend(leaves=LEAVES, **keys):
    star = nx.Graph(("H", leaf, {"length": 50}) for leaf in leaves)
    nx.set_node_attributes(star, {"H": 99} | {v: w for v, (_, w) in leaves.items()}, "weight")
    rows = "".join(f"protect,H,{v},{price}\n" for v, (price, _) in leaves.items())
    Path("offer.csv").write_text("measure,source,target,price\n" + rows)
    usual = {"measures": "offer.csv", "invest": 300, "weight": "weight", "unit": "km"}
    usual |= {"placement": {"name": "fixed", "nodes": ["H"]}, "p_min": len(leaves)}
    return core.defend(star, **usual | {"p_max": len(leaves)} | keys)


def best_within(money):
    plans = (c for n in range(5) for c in itertools.combinations(LEAVES.values(), n))
    return (99 + max(sum(w for _, w in c) for c in plans if sum(p for p, _ in c) <= money)) / 1800


def said(defence):
    return " ".join(str(defence).split())


@pytest.mark.parametrize(("invest", "steps"), [(100, 2), (200, 3), (400, 7), (20, 2), (0, 3)])
def test_steps_list_the_best_plan_within_each_and_no_other(invest, steps):
    defend(invest=invest, steps=steps, output="out")
    defence, amounts = core.load_defence("out"), [invest * k / steps for k in range(steps + 1)]
    assert [p.mu_aca for p in defence.plans] == pytest.approx(sorted({*map(best_within, amounts)}))
    assert defence.optimal
    for amount in amounts:
        plan = [plan for plan in defence.plans if plan.price <= amount][-1]
        assert amount <= plan.best_up_to <= invest
        assert plan.mu_aca == pytest.approx(best_within(plan.best_up_to))
    assert json.loads(Path("out/plans.json").read_text())["format"] == 4
    assert "none is missing" not in said(defence)


def test_steps_hold_for_a_defender_that_knows_none():
    defence = defend(invest=180, steps=1, defender="greedy")
    assert [(plan.price, plan.best_up_to) for plan in defence.plans] == [(0, 29), (180, None)]
    assert "not proven optimal" in said(defence)


def test_a_target_ends_at_the_best_plan_of_the_first_step_that_reaches_it():
    defence = defend(invest=300, steps=3, target=0.3)
    assert [(plan.price, plan.optimal) for plan in defence.plans] == [(0, True), (90, True)]
    assert "Its step is the first that reaches the target" in said(defence)


def test_best_up_to_is_told_by_the_files_of_earlier_releases():
    fresh = [plan.best_up_to for plan in defend(invest=310, output="out").plans]
    assert fresh == [29, 89, 119, 179, 299, 310]
    stored = json.loads(Path("out/plans.json").read_text())
    assert stored["format"] == 1
    del stored["build_order"], stored["bound"], stored["recommended"]
    for plan in stored["plans"]:
        del plan["best_up_to"]
    for complete, known in ((True, fresh), (False, [0, 30, 90, 120, 180, 300])):
        Path("out/plans.json").write_text(json.dumps(stored | {"complete": complete}))
        assert list(core.load_defence("out").frame()["best_up_to"]) == known


def test_a_stopped_search_has_the_bound_for_invest_and_says_so():
    class Slow(core.Defender):
        def defend(self, context, offer):
            yield core.Bound(offer.money, 100)
            yield core.Bound(1, 1201)
            yield offer.measures[:1]
            offer.deadline = 0

    defence = defend(invest=100, defender=Slow)
    last = defence.plans[-1]
    assert (last.price, last.optimal, last.best_up_to) == (30, True, 59)
    assert last.bound == pytest.approx(1700 / 1800)
    assert "The search was stopped: for a price of 100" in said(defence)
    assert "a gap of 91.7%" in said(defence)


def test_the_cheapest_plan_with_nearly_all_the_gain_comes_in_build_order(cli):
    fresh = defend(output="out")
    assert "For a price of 180, the best plan raises" in said(fresh)
    assert "99.9% of the gain of the last plan, for a price of 300" in said(fresh)
    order = "1 protect A – H 30 0.3328 2 protect C – H 90 0.8328 3 protect B – H 60 0.9994"
    assert order in said(fresh)
    printed = " ".join(cli("report", "out", "formats=[svg]").out.split())
    assert order in printed
    assert "holds the last plan; `report` with price=180" in printed


def test_the_stages_have_their_real_downtimes():
    defence = defend(objective="downtime", invest=120, output="more")
    stages = json.loads(Path("more/plans.json").read_text())["build_order"]["stages"]
    values = {plan.price: plan.metrics["downtime"] for plan in defence.plans}
    assert [stage["value"] for stage in stages] == pytest.approx([values[30], values[120]])
    assert "That saves the average" in said(defence)


def test_measures_that_gain_only_together_follow_one_another():
    graph = nx.Graph([("H", "A"), ("A", "B"), ("H", "C"), ("C", "D")])
    nx.set_node_attributes(graph, {"H": 1, "A": 0, "B": 5, "C": 0, "D": 5}, "weight")
    quotes = "protect,H,A,1\nprotect,H,C,2\nprotect,A,B,3\nprotect,C,D,4\n"
    Path("offer.csv").write_text("measure,source,target,price\n" + quotes)
    keys = {"placement": {"name": "fixed", "nodes": ["H"]}, "p_min": 2, "p_max": 2, "steps": 1}
    core.defend(graph, measures="offer.csv", weight="weight", invest=10, output="out", **keys)
    stages = json.loads(Path("out/plans.json").read_text())["build_order"]["stages"]
    assert [stage["price"] for stage in stages] == [1, 3, 2, 4]
    assert [11 * stage["value"] for stage in stages] == pytest.approx([1, 6, 6, 11])


def test_a_build_order_that_runs_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr(build_order, "_RANKING_SECONDS", 0)
    monkeypatch.setattr(build_order, "_SECONDS", 0)
    words = said(defend())
    assert "30 – 2 protect C – H 90 – 3 protect B – H 60 0.9994" in words
    assert "as far as there was time" in words


def test_a_long_front_is_printed_as_a_dozen_plans():
    defence = defend({f"L{n}": (2**n, 2**n) for n in range(5)}, invest=31)
    assert len(defence.plans) == 32
    assert "12 of the 32 plans are shown" in said(defence)
    assert "and 1 more" in said(defence)


def test_a_long_front_of_placements_is_printed_as_a_dozen_too():
    """Each step from the middle of the path to its far end is further from users, and scores more."""
    path = nx.path_graph([f"n{n:02}" for n in range(41)])

    class FarEnd(core.CurveMetric):
        def score_batch(self, context, batch):
            return batch.placements[:, 0].astype(float)

    keys = {"replicas": 1, "p_min": 1, "p_max": 1, "placement": {"name": "kbest", "k": 41}}
    result = core.run(path, metrics=[FarEnd], objective="far_end", **keys)
    assert "12 of the front's 21 placements are shown" in said(result)
