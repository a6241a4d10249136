"""Plans at prices that differ widely, with and without `steps`."""

import csv
import json
from contextlib import ExitStack
from itertools import combinations, combinations_with_replacement
from unittest.mock import patch

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import ATTACKS
from test_optimal_and_greedy import damage_by_brute_force

import core
from core.cli import main
from core.engine.solvers import new_model
from fibercut_plugins.defenders.optimal import front, multicover
from fibercut_plugins.defenders.optimal.threshold_search import ThresholdSearch, _narrowed
from fibercut_plugins.defenders.pool import Pool

KEYS = {"topology": "sndlib/nobel-eu", "measures": ["protect", "add_link"], "price": "length"}
KEYS |= {"invest": 2000, "p_min": 2, "p_max": 4, "replicas": 2}


def write_offer(rows):
    with open("offer.csv", "w", newline="") as file:  # noqa: PTH123
        csv.writer(file).writerows([("measure", "source", "target", "price", "length"), *rows])


@pytest.mark.parametrize("model", ATTACKS)
@settings(max_examples=15)
@given(data=st.data(), topology=oracles.networks(max_nodes=6, max_extra=2))
def test_each_step_has_the_best_plan_and_no_idle_measure(model, data, topology):
    nodes = topology.nodes
    replicas = data.draw(st.lists(st.sampled_from(nodes), min_size=1, max_size=2, unique=True))
    linked = sorted({topology.ends(link) for link in range(topology.n_links)})
    shields = [(v, "") for v in nodes] if ATTACKS[model]["name"] == "nodes" else linked
    measures = [("protect", *item) for item in shields] + [("add_replica", v, "") for v in nodes]
    measures += [("add_link", *pair) for pair in combinations(nodes, 2)]
    chosen = data.draw(st.lists(st.sampled_from(measures), min_size=4, max_size=7, unique=True))
    # At the large scale, the solver cannot tell a plan that is too dear by 1.
    scale = data.draw(st.sampled_from([1, 10**9]))
    prices = [1, 5, *(data.draw(st.integers(1, 7)) for _ in chosen[2:])]
    offer = [
        (*row, price * scale + data.draw(st.integers(0, 1)), 1)
        for row, price in zip(chosen, prices, strict=True)
    ]
    write_offer(offer)
    steps, p_min = data.draw(st.integers(1, 4)), data.draw(st.integers(0, 2))
    with ExitStack() as patches:
        # The local search finds every cover of an offer this small, and would hide the MILP.
        patches.enter_context(
            patch.object(multicover, "_SWAPS", data.draw(st.sampled_from([1, 99])))
        )
        patches.enter_context(
            patch.object(front, "_FEW_BUDGETS", data.draw(st.sampled_from([4, 0])))
        )
        patches.enter_context(patch.object(front, "_HEAD_START", -1))
        defence = core.defend(
            topology,
            measures="offer.csv",
            invest=12 * scale,
            steps=steps,
            placement={"name": "fixed", "nodes": replicas},
            attack=ATTACKS[model],
            solver="highs",
            p_min=p_min,
            p_max=3,
        )
    budgets = defence.undefended.budgets
    every = {
        plan: (
            sum(row[3] for row in plan),
            damage_by_brute_force(topology, model, replicas, plan, budgets),
        )
        for plan in map(frozenset, oracles.subsets(offer, 7))
        if sum(row[3] for row in plan) <= 12 * scale
    }
    found = [
        (plan.price, sum(oracles.damage(topology, a) for a in plan.attacks))
        for plan in defence.plans
    ]
    assert defence.optimal
    for money in range(12 * scale // steps, 12 * scale + 1, 12 * scale // steps):
        least = min(damage for price, damage in every.values() if price <= money)
        assert min(damage for price, damage in found if price <= money) == least
    lean = {
        point
        for plan, point in every.items()
        if all(every[plan - {row}][1] > point[1] for row in plan)
    }
    assert lean.issuperset(found)


@given(seed=st.integers(0, 2**32))
def test_dominance_keeps_the_cheapest_cover(seed):
    random, pool = np.random.default_rng(seed), Pool.__new__(Pool)
    touches, pool.raising = random.random((4, 9)) < 0.6, random.random(9) < 0.7
    pool.words, pool.prices = 1, np.sort(random.integers(1, 20, 9))
    pool.touch, pool.damage = pool.masks(touches), random.integers(1, 9, 4)
    pool.cost, thresholds = random.integers(-1, 3, 4), np.sort(random.integers(0, 9, 3))

    def cheapest(prices, covers):
        plans = (np.arange(2 ** len(prices))[:, None] >> np.arange(len(prices))) & 1
        return (plans @ prices)[covers(plans)].min(initial=999)

    def within_thresholds(plans):
        cost = pool.cost + plans @ (touches * np.where(pool.raising, 1, 9)).T
        worst = [((cost <= budget) * pool.damage).max(axis=1) for budget in range(3)]
        return (np.transpose(worst) <= thresholds).all(axis=1)

    reduced = multicover.Multicover(pool, 999, thresholds)
    assert cheapest(pool.prices, within_thresholds) == cheapest(
        reduced.prices, lambda plans: (plans @ reduced.counts.T >= reduced.needs).all(axis=1)
    )


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("integer", [True, False])
def test_a_target_admits_only_points_that_reach_it(solver, integer):
    pytest.importorskip({"highs": "highspy", "gurobi": "gurobipy"}[solver])
    model = new_model(solver)
    for pair in combinations(model.add_variables([2, 2, 2], integer=integer).tolist(), 2):
        model.add_constraint(dict.fromkeys(pair, 1), ">=", 1)
    least = 4 if integer else 3
    assert model.solve(target=least - 0.5).status == "infeasible"
    assert 2 * model.solve(target=least + 0.5).values.sum() <= least + 0.5
    assert model.solve().bound == pytest.approx(least)


def test_thresholds_agree_with_the_other_searches(monkeypatch):
    keys = KEYS | {"invest": 1200}
    ours = core.defend(**keys)
    monkeypatch.setattr(front, "_FEW_BUDGETS", 0)
    monkeypatch.setattr(front, "_HEAD_START", 10**9)
    theirs = core.defend(**keys)
    assert ours.optimal
    assert [(p.price, p.mu_aca) for p in ours.plans] == [(p.price, p.mu_aca) for p in theirs.plans]


def test_narrowing_a_box_keeps_just_the_damages_below_the_limit():
    rising = np.array(list(combinations_with_replacement(range(9), 3)))
    for low in rising[rising.sum(axis=1) < 9]:
        inside = rising[(rising >= low).all(axis=1) & (rising.sum(axis=1) < 9)]
        assert _narrowed(low, np.full(3, 99), 9).tolist() == inside.max(axis=0).tolist()


@pytest.mark.parametrize("money", [400, 900, 1500])
def test_a_plan_that_is_better_by_one_is_not_pruned(money):
    keys = KEYS | {"invest": money, "steps": 1}
    least = sum(core.defend(**keys).plans[-1].disconnected)

    class Check(core.Defender):
        def defend(self, context, offer):
            search = ThresholdSearch(context, offer, Pool(context, offer), money, least + 1)
            while not search.done:
                assert search.lower_bound <= least
                yield from (search.pool.measures_of(plan) for plan, _ in search.step(map))

    assert sum(core.defend(defender=Check, **keys).plans[-1].disconnected) == least


@pytest.mark.parametrize("steps", [{}, {"steps": 3}])
@pytest.mark.parametrize("in_a_proof", [False, True])
def test_a_stopped_search_bounds_the_money_and_goes_on(steps, in_a_proof, monkeypatch):
    keys = KEYS | steps | {"invest": 1500}
    whole, step = core.defend(**keys), ThresholdSearch.step

    def stopping(search, spread):
        met = step(search, spread)
        if len(search._boxes) > 2 and (search.money < 1500 or not in_a_proof):
            search._offer.deadline = 0
        return met

    with monkeypatch.context() as patches:
        patches.setattr(ThresholdSearch, "step", stopping)
        if in_a_proof:
            patches.setattr(front, "_ESTIMATE_BOXES", 1)
        patches.setattr("core.analyses.defence.job._GRACE_SECONDS", 1e9)
        stopped = core.defend(output="out", **keys)
    assert not stopped.optimal
    assert stopped.plans[0].mu_aca < stopped.plans[-1].mu_aca
    assert whole.plans[-1].mu_aca <= stopped.plans[-1].bound < 1
    main(["resume", "out"])
    resumed = core.load_defence("out")
    assert resumed.optimal
    assert [p.mu_aca for p in resumed.plans] == [p.mu_aca for p in whole.plans]


def test_the_best_300_km_in_ghana(shared):
    known = json.loads((shared / "reference/priced-defence.json").read_text())
    defence = core.defend(
        shared / "reference" / known["topology"],
        node_table=shared / "reference/operators/ghana-nodes.csv",
        placement={"name": "fixed", "nodes": known["replicas"]},
        measures=["add_link"],
        steps=1,
        **{key: known[key] for key in ("weight", "price", "invest", "p_min", "p_max")},
    )
    assert (defence.plans[-1].mu_aca, defence.optimal) == (pytest.approx(known["mu_aca"]), True)
