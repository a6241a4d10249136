"""`defender=optimal` against brute force and the known fronts; and `greedy`."""

import csv
from itertools import combinations
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import networkx as nx
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import core
from fibercut_plugins.defenders.optimal import front as front_search
from fibercut_plugins.defenders.optimal.search import Search

ATTACKS = {
    "links": {"name": "clsd"},
    "costs": {"name": "clsd", "cost": "cost", "protected": "hardened"},
    "groups": {"name": "srlg", "groups": "duct"},
    "nodes": {"name": "nodes"},
    "replicas too": {"name": "nodes", "destroy_replicas": True},
}


def damage_by_brute_force(topology, model, replicas, plan, budgets):
    """Shares no code with the product. A link is (ends, cost, groups)."""
    safe = {frozenset(row[1:3]) - {""} for row in plan if row[0] == "protect"}
    replicas = {*replicas, *(row[1] for row in plan if row[0] == "add_replica")}
    cells = zip(*map(topology.link_attribute, ("cost", "hardened", "duct")), strict=True)
    links = [(topology.ends(e), c.value, h.value, d.value) for e, (c, h, d) in enumerate(cells)]
    links += [(row[1:3], 1, False, "") for row in plan if row[0] == "add_link"]
    targets = {}  # cost, links, nodes
    for e, (ends, cost, hardened, ducts) in enumerate(links):
        if frozenset(ends) not in safe and not (hardened and model == "costs"):
            for name in ducts.split(";") if model == "groups" else [""]:
                targets.setdefault(name or e, (cost if model == "costs" else 1, set(), set()))[
                    1
                ].add(e)
    if model in ("nodes", "replicas too"):
        spared = {v for item in safe for v in item} | (replicas if model == "nodes" else set())
        targets = {v: (1, set(), {v}) for v in topology.nodes if v not in spared}
    weights = dict(zip(topology.nodes, map(oracles.exact, topology.weights.tolist()), strict=True))
    worst = dict.fromkeys(budgets, 0)
    for attack in oracles.subsets(list(targets.values()), budgets[-1]):
        cut, gone = (set().union(*(target[part] for target in attack)) for part in (1, 2))
        served, standing = (
            replicas - gone,
            [link[0] for e, link in enumerate(links) if e not in cut],
        )
        while (
            more := {v for ends in standing if served.intersection(ends) for v in ends}
            - gone
            - served
        ):
            served |= more
        lost = sum(weight for v, weight in weights.items() if v not in served)
        for p in budgets:
            if sum(target[0] for target in attack) <= p:
                worst[p] = max(worst[p], lost)
    return sum(worst.values())


@pytest.mark.parametrize("model", ATTACKS)
@given(data=st.data(), topology=oracles.networks(max_nodes=6, max_extra=3))
def test_the_front_is_that_of_trying_every_plan(model, data, topology):
    nodes = topology.nodes
    replicas = data.draw(st.lists(st.sampled_from(nodes), min_size=1, max_size=2, unique=True))
    linked = sorted({topology.ends(link) for link in range(topology.n_links)})
    shields = [(v, "") for v in nodes] if ATTACKS[model]["name"] == "nodes" else linked
    measures = [("protect", *item) for item in shields] + [("add_replica", v, "") for v in nodes]
    measures += [("add_link", *pair) for pair in combinations(nodes, 2)]
    chosen = data.draw(st.lists(st.sampled_from(measures), min_size=3, max_size=6, unique=True))
    offer = [(*row, data.draw(st.sampled_from([0.1, 0.1, 0.2, 0.3, 0.45])), 1) for row in chosen]
    with open("offer.csv", "w", newline="") as file:  # noqa: PTH123
        csv.writer(file).writerows([("measure", "source", "target", "price", "length"), *offer])
    invest, p_min = data.draw(st.sampled_from([0.3, 0.6, 0.75])), data.draw(st.integers(0, 2))
    method = data.draw(st.sampled_from(["dp"] * 9 + ["milp"]))
    # Greedy is mostly right on networks this small, and would hide a search that prunes too much.
    start = data.draw(st.sampled_from([lambda *_: [], lambda *_: [], front_search.extensions]))
    with (
        patch(f"{Search.__module__}._SMALL_PLAN", data.draw(st.sampled_from([0, 99]))),
        patch.object(front_search, "extensions", start),
    ):
        defence = core.defend(
            topology,
            measures="offer.csv",
            invest=invest,
            placement={"name": "fixed", "nodes": replicas},
            attack=ATTACKS[model] | {"method": method if topology.weights.max() < 1000 else "dp"},
            solver="highs",
            p_min=p_min,
            p_max=3,
        )
    budgets, expected = defence.undefended.budgets, []
    priced = (
        (sum(oracles.exact(row[3]) for row in plan), plan) for plan in oracles.subsets(offer, 6)
    )
    for price, damage in sorted(
        (price, damage_by_brute_force(topology, model, replicas, plan, budgets))
        for price, plan in priced
        if price <= oracles.exact(invest)
    ):
        if not expected or damage < expected[-1][1]:
            expected.append((price, damage))
    found = [
        (oracles.exact(plan.price), sum(oracles.damage(topology, a) for a in plan.attacks))
        for plan in defence.plans
    ]
    assert (found, defence.optimal) == (expected, True)


@pytest.mark.parametrize(
    ("raising", "relaxed"), [(0, False), (0.6, False), (0.6, True), (1, False), (1, True)]
)
@pytest.mark.parametrize("seed", range(25))
def test_the_search_finds_the_least_damage_of_a_random_pool(seed, raising, relaxed, monkeypatch):
    """Deeper trees than small networks give, with measures on both sides of a word's end."""
    monkeypatch.setattr(f"{Search.__module__}._SMALL_PLAN", 0 if relaxed else 99)
    rng, budgets, live = np.random.default_rng(seed), 5, np.arange(58, 71)
    prices = np.sort(np.where(np.arange(71) < 58, 1, rng.integers(1, 2 + seed % 4, 71)))
    flags, raises = np.zeros((60, 71), bool), rng.random(71) < raising
    flags[:, live] = rng.random((60, len(live))) < 0.45
    damage = np.sort(rng.integers(1, 10 ** (1 + seed % 3 * 4), 60))[::-1].copy()
    cost = (damage * 5 // damage[0] + rng.integers(-3, 1, 60)).astype(np.int32)

    def masks(flags):
        padded = np.pad(flags, [(0, 0)] * (flags.ndim - 1) + [(0, 57)])
        return np.packbits(padded, axis=-1, bitorder="little").view(np.int64)

    def value(plans):
        costs = cost + plans @ (flags * np.where(raises, 1, 99)).T
        return sum(((costs <= j) * damage).max(axis=1) for j in range(budgets)).tolist()

    pool = SimpleNamespace(
        prices=prices, raising=raises, damage=damage, cost=cost, touch=masks(flags), words=2,
        masks=masks, attack=value, scout=lambda plans, limit: np.zeros(len(plans)),
        flags=lambda m: np.unpackbits(m.view(np.uint8), axis=-1, count=71, bitorder="little") > 0,
    )  # fmt: skip
    plans = np.zeros((2 ** len(live), 71), int)
    plans[:, live] = np.arange(len(plans))[:, None] >> np.arange(len(live)) & 1
    money = 3 + seed % 6
    least = min(value(plans[plans @ prices <= money]))
    for limit in (value(plans[:1])[0], least + 1):
        search = Search.from_root(pool, budgets, money, limit)
        while search.stacks:
            search.step(map)
            search = Search.restored(pool, search.state()) if search.stacks else search
        assert search.limit == least


# [price, nodes lost over p = 2..12]; by a pool with restarts, by trying every cheaper plan, and by a MILP.
FRONTS = {
    "protect": ({"invest": 8}, 88, [109, 96, 89, 80, 75, 73, 68, 65, 62]),
    "coronet": ({"topology": "coronet", "invest": 6}, 99, [282, 226, 208, 198, 185, 174, 169]),
    "replicas": ({"measures": ["add_replica"]}, 45, [109, 94, 77, 76, 67, 61]),
    "links": (
        {"measures": ["add_link"], "max_link_length": 150, "invest": 8},
        106,
        [109, 97, 88, 83, 77, 72, 68, 65, 63],
    ),
    "by length": (
        {"price": "length", "invest": 200},
        88,
        {
            0: 109,
            30: 96,
            59: 95,
            73: 93,
            81: 91,
            110: 89,
            111: 87,
            146: 86,
            159: 85,
            162: 84,
            194: 81,
            197: 79,
        },
    ),
}


@pytest.mark.parametrize("name", FRONTS)
def test_the_known_fronts(name):
    keys, choices, front = FRONTS[name]
    defence = core.defend(**keys)
    found = {plan.price: sum(plan.disconnected) for plan in defence.plans}
    assert found == (front if isinstance(front, dict) else dict(enumerate(front)))
    assert defence.optimal
    assert f"{choices} measures on offer" in str(defence)


def test_the_plans_do_not_depend_on_the_threads():
    assert core.defend(invest=7, threads=1).plans == core.defend(invest=7, threads=3).plans


def test_greedy_is_not_enough_and_does_not_say_so():
    defence = core.defend(defender="greedy", invest=3)
    assert [sum(plan.disconnected) for plan in defence.plans] == [109, 96, 89, 84]
    assert [plan.optimal for plan in defence.plans] == [True, False, False, False]


@pytest.mark.parametrize("defender", ["optimal", "greedy"])
def test_measures_that_gain_only_together_are_found(defender):
    keys = {"placement": {"name": "fixed", "nodes": ["0"]}, "p_min": 1, "p_max": 1, "invest": 1000}
    defence = core.defend(nx.star_graph(3), defender=defender, **keys)
    assert [(plan.price, plan.mu_aca) for plan in defence.plans] == [(0, 0.75), (3, 1)]


def test_a_third_partys_exact_attacker_is_defended_against_as_far_as_is_provable():
    class Costly(core.ExactAttacker):
        def threat(self, context):
            return core.Threat(costs=context.topology.degrees[context.topology.links].min(axis=1))

    keys = {"topology": "sndlib/polska", "replicas": 2, "p_max": 8, "invest": 2, "attack": Costly}
    assert core.defend(**keys).optimal
    with pytest.raises(core.InputError, match="defender=greedy"):
        core.defend(measures=["add_link"], output="out", **keys)
    assert not Path("out").exists()


def test_a_threat_model_that_changes_with_the_replicas_is_refused():
    class Wary(core.ExactAttacker):
        def threat(self, context):
            return core.Threat(protected=[0] * (context.replicas > 2))

    keys = {"replicas": 1, "p_max": 2, "measures": ["add_replica"], "attack": Wary}
    assert core.defend(nx.cycle_graph(6), invest=1, **keys).optimal
    with pytest.raises(core.InputError, match="changes with the number of replicas"):
        core.defend(nx.cycle_graph(6), invest=2, **keys)
