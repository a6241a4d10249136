"""`defend` under capacities, against trying every plan and every attack."""

import csv
from itertools import combinations, product
from pathlib import Path

import networkx as nx
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import ATTACKS

import core
from core.cli import main
from fibercut_plugins.defenders.capacities.pool import Rows
from fibercut_plugins.defenders.optimal import front, outline_search
from fibercut_plugins.defenders.optimal.outline_search import CutSearch

HEADER = ("measure", "source", "target", "price", "length", "capacity")


def unmet_by_brute_force(topology, model, limits, replicas, plan, budgets):
    """Every attack against every node set. Shares no code with the product."""
    carried, served = limits
    cells = zip(*map(topology.link_attribute, ("cost", "hardened", "duct")), strict=True)
    safe = {frozenset(row[1:3]) - {""} for row in plan if row[0] == "protect"}
    links = []  # ends, capacity, cost, groups
    for e, (cost, hardened, duct) in enumerate(cells):
        ends, here = topology.ends(e), ("upgrade", *topology.ends(e))
        more = sum(r[5] for r in plan if r[:3] == here and r[4] == topology.lengths[e])
        immune = frozenset(ends) in safe or (hardened.value and model == "costs")
        groups = [] if immune else duct.value.split(";") if model == "groups" else [""]
        links.append((ends, carried + more, cost.value if model == "costs" else 1, groups))
    links += [(r[1:3], r[5] or carried, 1, [""]) for r in plan if r[0] == "add_link"]
    supply = dict.fromkeys(replicas, served)
    supply |= {r[1]: r[5] or served for r in plan if r[0] == "add_replica" and r[1] not in supply}
    for row in plan:
        if row[0] == "upgrade" and not row[2] and row[1] in supply:
            supply[row[1]] += row[5]
    targets = {}  # cost, links, nodes
    for e, (_, _, cost, groups) in enumerate(links):
        for name in groups:
            targets.setdefault(name or e, (cost, set(), set()))[1].add(e)
    if ATTACKS[model]["name"] == "nodes":
        spared = {v for item in safe for v in item} | (set(supply) if model == "nodes" else set())
        targets = {v: (1, set(), {v}) for v in topology.nodes if v not in spared}
    sets = np.array(list(product([0, 1], repeat=topology.n_nodes)))
    side = dict(zip(topology.nodes, sets.T, strict=True))
    worst = dict.fromkeys(budgets, 0)
    for attack in oracles.subsets(list(targets.values()), budgets[-1]):
        cut, gone = (set().union(*(target[part] for target in attack)) for part in (1, 2))
        short = sets @ topology.weights
        for v in supply.keys() - gone:
            short -= side[v] * supply[v]
        for e, ((u, v), capacity, _, _) in enumerate(links):
            if e not in cut and gone.isdisjoint((u, v)):
                short -= (side[u] != side[v]) * capacity
        for p in budgets:
            if sum(target[0] for target in attack) <= p:
                worst[p] = max(worst[p], short.max())
    return round(sum(worst.values()), 6)


@pytest.mark.parametrize("model", ATTACKS)
@given(
    data=st.data(),
    topology=oracles.networks(max_nodes=5, max_extra=3).filter(lambda t: t.weights.max() < 300),
)
def test_the_front_is_that_of_trying_every_plan(model, data, topology):
    nodes, unit = topology.nodes, topology.weights.max()
    amounts = st.sampled_from([round(unit * share, 4) for share in (0.25, 0.5, 0.7, 1, 2, 40)])
    limits = data.draw(amounts), data.draw(amounts)
    replicas = data.draw(st.lists(st.sampled_from(nodes), min_size=1, max_size=2, unique=True))
    links = [(*topology.ends(e), topology.lengths[e]) for e in range(topology.n_links)]
    shields = [(v, "") for v in nodes] if ATTACKS[model]["name"] == "nodes" else links
    measures = [("protect", *item[:2], 1) for item in shields]
    measures += [(kind, v, "", 1) for v in nodes for kind in ("add_replica", "upgrade")]
    measures += [("add_link", *pair, 1) for pair in combinations(nodes, 2)]
    measures += [("upgrade", *link) for link in links if links.count(link) == 1]
    offer = []
    for *what, length in data.draw(st.permutations(sorted(set(measures))))[:7]:
        amount = "" if what[0] == "protect" else data.draw(amounts)
        if what[0] != "upgrade" and data.draw(st.booleans()):
            amount = ""
        offer.append((*what, data.draw(st.sampled_from([1, 1, 2, 3])), length, amount))
    with Path("offer.csv").open("w", newline="") as file:
        csv.writer(file).writerows([HEADER, *offer])
    invest = data.draw(st.integers(2, 5))
    defence = core.defend(
        topology,
        capacity=limits[0],
        replica_capacity=limits[1],
        measures="offer.csv",
        invest=invest,
        placement={"name": "fixed", "nodes": replicas},
        attack=ATTACKS[model],
        solver="highs",
        decimal="point",
        p_min=data.draw(st.integers(0, 2)),
        p_max=2,
    )
    budgets, expected = defence.undefended.budgets, []
    for price, unmet in sorted(
        (price, unmet_by_brute_force(topology, model, limits, replicas, plan, budgets))
        for plan in oracles.subsets(offer, invest)
        if (price := sum(row[3] for row in plan)) <= invest
    ):
        if not expected or unmet < expected[-1][1]:
            expected.append((price, unmet))
    demand = topology.weights.sum() * len(budgets)
    found = [(plan.price, round((1 - plan.mu_aca) * demand, 6)) for plan in defence.plans]
    assert (found, defence.optimal) == (expected, True)


def test_links_beside_a_protected_one_are_worth_protecting():
    graph = nx.MultiGraph([("A", "B", {"hardened": safe}) for safe in (True, False)])
    defence = core.defend(
        graph,
        capacity=0.5,
        placement={"name": "fixed", "nodes": ["A"]},
        attack={"name": "clsd", "protected": "hardened"},
        invest=1,
        p_min=1,
        p_max=1,
    )
    assert [(plan.price, plan.mu_aca) for plan in defence.plans] == [(0, 0.75), (1, 1)]


class FixedPool:
    """Its rows are the whole truth, and each attack reveals more of them."""

    def __init__(self, rng, unit):
        self.size, self.budgets = 0, range(3)
        self.prices = np.sort(rng.integers(1, rng.integers(2, 5), 13))
        relief = rng.integers(1, 9 * unit, (150, 13)) * (rng.random((150, 13)) < 0.45)
        damage = rng.integers(10 * unit, 30 * unit, 150)
        self.rows = Rows(np.arange(150) % 3, damage, relief, relief.T.copy())

    def damage(self, plans):
        left = self.rows.damage - plans @ self.rows.by_measure
        return left.reshape(len(plans), -1, 3).max(axis=1).clip(0).sum(axis=1).tolist()

    def attack(self, plans):
        self.size = min(self.size + 37, 150)
        return self.damage(plans)

    def prunes(self, plan, limit):
        return False


@pytest.mark.parametrize("seed", range(30))
def test_the_search_finds_the_least_damage_of_a_random_pool(seed, monkeypatch):
    monkeypatch.setattr(outline_search, "_SLICE", 600)
    unit, money = (1, 10**7, 10**14)[seed % 3], (*range(2, 10), 0, 60)[seed % 10]
    pool = FixedPool(np.random.default_rng(seed), unit)
    plans = (np.arange(2**13)[:, None] >> np.arange(13) & 1).astype(bool)
    least = min(pool.damage(plans[plans @ pool.prices <= money]))
    for limit in (1000 * unit, least + 1):
        search = CutSearch(pool, money, limit)
        while not search.done:
            assert all(pool.prices[plan].sum() <= money for plan, _ in search.step(map))
            if seed % 2 and not search.done:
                search = CutSearch.restored(pool, search.state())
        assert search.limit == least


def test_a_stopped_search_has_a_bound_and_goes_on_to_the_same_front(monkeypatch):
    keys = {"topology": "sndlib/nobel-eu", "capacity": 2, "replica_capacity": 8, "invest": 3}
    keys |= {"measures": ["protect", "add_replica"], "p_max": 6}
    whole = core.defend(threads=1, **keys)
    advance = front.DamageSolver._advance

    def stopping(self, search):
        more = advance(self, search)
        if search.money == 3 and sum(map(len, search.stacks)) > 2:
            self.offer.deadline = 0
        return more

    with monkeypatch.context() as patch:
        patch.setattr(front.DamageSolver, "_advance", stopping)
        patch.setattr("core.analyses.defence.job._GRACE_SECONDS", 1e9)
        stopped = core.defend(output="out", threads=2, **keys)
    assert not stopped.optimal
    assert whole.plans[-1].mu_aca <= stopped.plans[-1].bound < 1
    main(["resume", "out"])
    resumed = core.load_defence("out")
    assert resumed.optimal
    assert [(p.price, p.mu_aca) for p in resumed.plans] == [
        (p.price, p.mu_aca) for p in whole.plans
    ]


class EveryPlan(core.Defender):
    def defend(self, context, offer):
        return filter(offer.affords, oracles.subsets(offer.measures, offer.money))


@pytest.mark.parametrize(
    "attack", [{"name": "disaster", "radius": 60}, {"name": "trench"}, {"name": "betweenness"}]
)
def test_threats_from_the_map_and_heuristics(attack):
    graph = nx.cycle_graph("ABCDEF")
    points = {name: [8 + 2 * np.cos(at), 50 + np.sin(at)] for at, name in enumerate(graph)}
    for name, (x, y) in points.items():
        graph.nodes[name].update(longitude=x, latitude=y)
    for end in "BD":  # Both links leave C in one trench.
        graph.edges["C", end]["route"] = [points["C"], [7, 50.6], points[end]]
    rows = [("add_link", "A", "D", 1, "", 2), ("add_link", "B", "E", 1, "", "")]
    rows += [("add_replica", "C", "", 2, "", 1), ("upgrade", "C", "", 1, "", 2)]
    rows += [("protect", "A", "B", 1, "", ""), ("upgrade", "A", "B", 1, "", 1.5)]
    with Path("offer.csv").open("w", newline="") as file:
        csv.writer(file).writerows([HEADER, *rows])
    defence = core.defend(
        graph,
        capacity=1,
        replica_capacity=4,
        measures="offer.csv",
        invest=3,
        placement={"name": "fixed", "nodes": ["A", "F"]},
        attack=attack,
        defenders=["optimal", EveryPlan()],
        p_min=0,
        p_max=2,
    )
    ours, best = ([(p.price, p.mu_aca) for p in plans] for plans in defence.by_defender.values())
    assert len(ours) > 1
    assert defence.optimal == (attack["name"] != "betweenness")
    assert ours == best or not defence.optimal
