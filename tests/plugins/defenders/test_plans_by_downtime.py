"""`objective=downtime` against trying every plan."""

import csv
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import core
from core.cli import main
from core.toolkit import Reliability
from fibercut_plugins.defenders.downtime import outages, pool, scores, solver, tree

QUICK = {"objective": "downtime", "p_min": 1, "p_max": 1}


def model_of(rng_seed, scale, entangled):
    """Every cause at once. A link's figures follow from its ends, so a new link has them too."""

    def figures(*key):
        return np.random.default_rng([rng_seed, *key]).random(6)

    def chance(draw):
        return 0.0 if draw < 0.15 else 1.0 if draw > 0.98 else scale * draw

    def failures(n, links, crowd):
        own = [figures(u, v) for u, v in links]

        def members(column):
            return [e for e, row in enumerate(own) if row[column] < 0.4]

        return core.Failures(
            links=np.array([chance(row[0]) for row in own]) / (1 + entangled * crowd),
            nodes=np.array([chance(figures(v, 99)[0]) / 2 for v in range(n)]),
            replicas=np.array([chance(figures(v, 99)[1]) for v in range(n)]),
            groups={"duct": core.Risk(members(1), scale / 3)},
            hazards={f"h{k}": core.Risk(members(k), scale / k) for k in (2, 3)},
        )

    class Drawn(core.FailureModel):
        def failures(self, context):
            topology = context.topology
            return failures(topology.n_nodes, topology.links.tolist(), len(topology.added))

    return Drawn, failures


def downtime_by_brute_force(topology, failures_of, replicas, plan):
    """Over every state of every part. It shares no code with the product."""
    n, plan = (
        topology.n_nodes,
        [(row[0], *map(topology.index, filter(None, row[1:3]))) for row in plan],
    )
    old = [tuple(ends) for ends in topology.links.tolist()]
    links = old + [row[1:] for row in plan if row[0] == "add_link"]
    failures = failures_of(n, links, len(links) - len(old))
    sites = sorted({*map(topology.index, replicas), *(r[1] for r in plan if r[0] == "add_replica")})
    safe = [e for e, ends in enumerate(old) if ("protect", *ends) in plan]
    nodes = [0 if ("protect", v) in plan else failures.nodes[v] for v in range(n)]
    duct = failures.groups["duct"]
    chances = np.array([*nodes, *failures.links, duct.probability, *failures.replicas[sites]])
    down = (np.arange(2 ** len(chances)) >> np.arange(len(chances))[:, None] & 1).astype(bool)
    weight = np.where(down, chances[:, None], 1 - chances[:, None]).prod(axis=0)
    hazards = [(risk.links, risk.probability) for risk in failures.hazards.values()]
    total = 0
    for broken, probability in [*hazards, ((), 1 - sum(p for _, p in hazards))]:
        cut = down[n : n + len(links)].copy()
        cut[duct.links] |= down[n + len(links)]
        cut[list(broken)], cut[safe] = True, False
        served = np.zeros_like(down[:n])
        served[sites] = ~down[n + len(links) + 1 :] & ~down[sites]
        for _, (e, (u, v)) in product(range(n), enumerate(links)):
            served[[u, v]] |= (served[u] | served[v]) & ~(cut[e] | down[u] | down[v])
        total += probability * topology.weights @ ~served @ weight
    return 525600 * total / topology.weights.sum()


@settings(max_examples=max(25, settings().max_examples // 3))
@given(data=st.data(), topology=oracles.networks(max_nodes=4, max_extra=1))
def test_the_front_is_that_of_trying_every_plan(data, topology):
    def one_of(*values):
        return data.draw(st.sampled_from(values))

    nodes, attack, tolerance = topology.nodes, one_of("clsd", "nodes"), one_of(0, 0.001, 0.2)
    model, failures_of = model_of(one_of(*range(99)), one_of(0.3, 0.01, 1e-5), one_of(0, 0, 0, 1))
    replicas = [one_of(*nodes)]
    linked = sorted({topology.ends(link) for link in range(topology.n_links)})
    shields = [(v, "") for v in nodes] if attack == "nodes" else linked
    measures = [("protect", *item) for item in shields] + [("add_replica", v, "") for v in nodes]
    measures += [("add_link", *pair) for pair in combinations(nodes, 2)]
    chosen = data.draw(st.lists(st.sampled_from(measures), min_size=4, max_size=6, unique=True))
    offer, invest = [(*row, one_of(2, 2, 3, 5), 1) for row in chosen], one_of(4, 6, 7)
    steps = one_of(None, None, 1, 2, 3)
    with open("offer.csv", "w", newline="") as file:  # noqa: PTH123
        csv.writer(file).writerows([("measure", "source", "target", "price", "length"), *offer])
    defence = core.defend(
        topology,
        measures="offer.csv",
        invest=invest,
        placement={"name": "fixed", "nodes": replicas},
        attack=attack,
        failures=model,
        tolerance=tolerance,
        steps=steps,
        **QUICK,
    )
    assert defence.optimal
    for plan in oracles.subsets(offer, 3):
        if (price := sum(row[3] for row in plan)) <= invest:
            true = downtime_by_brute_force(topology, failures_of, replicas, plan) * (1 + 1e-8)
            asked = -(-price * steps // invest) * invest / steps if steps else price
            best = [one for one in defence.plans if one.price <= asked][-1]
            assert best.metrics["downtime"] * (1 - tolerance) <= true
            assert all(one.bound <= true for one in defence.plans if one.price >= price)
    last = defence.plans[-1]
    bought = [
        (kind, *((item, "") if isinstance(item, str) else item))
        for kind in ("protect", "add_link", "add_replica")
        for item in getattr(last, kind)
    ]
    expected = downtime_by_brute_force(topology, failures_of, replicas, bought)
    assert last.metrics["downtime"] == pytest.approx(expected, rel=1e-8)


@dataclass
class Every(core.Defender):
    """Gives the best plan of each size, by trying all."""

    def defend(self, context, offer):
        def loss(plan):
            changed = offer.context(plan)
            sites = [*offer.replicas, *(m.nodes[0] for m in plan if m.kind == "add_replica")]
            return changed.reliability.unavailability([sites])[0]

        for size in range(1, offer.money + 1):
            yield min(combinations(offer.measures, size), key=loss)


def downtimes(plans):
    return [plan.metrics["downtime"] for plan in plans]


@pytest.mark.parametrize("seed", range(3))
def test_a_deeper_tree_whose_pool_is_renewed_at_every_chance(seed, monkeypatch):
    monkeypatch.setattr(tree, "_POOL_WORK", 0)
    monkeypatch.setattr(solver.DowntimeSolver, "estimate", lambda self, money: ())
    names, rng = core.load_topology("sndlib/polska").nodes, np.random.default_rng(seed)
    topology = core.load_topology("sndlib/polska")
    pairs = list(combinations(names, 2))
    rows = [("protect", *topology.ends(e)) for e in rng.choice(topology.n_links, 6, replace=False)]
    rows += [("add_link", *pairs[at]) for at in rng.choice(len(pairs), 4, replace=False)]
    with open("offer.csv", "w", newline="") as file:  # noqa: PTH123
        csv.writer(file).writerows(
            [("measure", "source", "target", "price"), *((*r, 1) for r in rows)]
        )
    keys = {"failures": model_of(seed, 0.02, 0)[0], "replicas": 1, "tolerance": 0, **QUICK}
    both = core.defend(
        "sndlib/polska", measures="offer.csv", invest=3, defenders=["optimal", Every], **keys
    )
    assert both.optimal
    ours, theirs = map(downtimes, both.by_defender.values())
    assert ours == pytest.approx(theirs, rel=1e-8)


def priced_offer(seed):
    """Nine measures of all kinds on a ring with two spurs, and the keys that offer them."""
    rng = np.random.default_rng(seed)
    links = ["ab", "bc", "cd", "da", "ce", "ef", "fg", "bh", "hi"]
    Path("spurs.csv").write_text("source,target\n" + "".join(f"{u},{v}\n" for u, v in links))
    rows = [("add_link", *pair) for pair in rng.permutation(list(combinations("adefghi", 2)))[:6]]
    rows += [("protect", *link) for link in rng.choice(links, 2, replace=False)]
    rows += [("add_replica", rng.choice(list("efghi")), "")]
    lines = [f"{','.join(row)},{rng.integers(2, 9)},1\n" for row in rows]
    Path("offer.csv").write_text("measure,source,target,price,length\n" + "".join(lines))
    placement = {"name": "fixed", "nodes": ["a"]}
    return {"topology": "spurs.csv", "measures": "offer.csv", "placement": placement, **QUICK}


@pytest.mark.parametrize("seed", range(6))
def test_no_cut_or_bound_exceeds_a_plan_and_each_step_gets_its_best(seed, monkeypatch):
    monkeypatch.setattr(pool, "_CORE", 2)
    monkeypatch.setattr(scores, "_LINKS_AT_ONCE", 4)
    monkeypatch.setattr(solver, "_SMALL_SHARE", 1)
    rng, least = np.random.default_rng(seed), {}

    class Checking(core.Defender):
        def defend(self, context, offer):
            own, every = scores.Scores(context, offer), np.arange(len(offer.measures))
            plans = [p for p in oracles.subsets(every.tolist(), 7) if own.prices[[*p]].sum() <= 15]
            losses = [own.bounds(plan)[0] for plan in plans]
            for share in (1, 0.01):
                outages = pool.OutagePool(own, (), every, share)
                cut = outages.cut(outages.parts, every, rng.random(len(outages.parts)) ** 4)
                for plan, loss in zip(plans, losses, strict=True):
                    assert outages.loss(plan) <= loss * (1 + 1e-9)
                    assert cut.total - cut.gains[[*plan]].sum() <= outages.loss(plan) + 1e-15
            for money in (5, 10, 15):
                within = [own.prices[[*plan]].sum() <= money for plan in plans]
                least[money] = 525600 * np.array(losses)[within].min()
            return []

    failures = model_of(seed, 0.05, 0)[0] if seed % 2 else {"link_availability": 0.99}
    keys = priced_offer(seed) | {"failures": failures, "invest": 15, "steps": 3}
    core.defend(defender=Checking, **keys)
    defence = core.defend(**keys)
    assert defence.optimal
    for money, true in least.items():
        best = [plan for plan in defence.plans if plan.price <= money][-1]
        assert best.bound <= true * (1 + 1e-9)
        assert best.metrics["downtime"] == pytest.approx(true, rel=1e-3)


@pytest.mark.parametrize("steps", [None, 5])
def test_a_search_stopped_before_any_proof_has_a_plan_and_bound_for_all_the_money(
    steps, monkeypatch
):
    keys = {"measures": ["add_link"], "price": "length", "invest": 900, "steps": steps, **QUICK}
    least = core.defend("coronet", **keys | {"steps": 1}).plans[-1].metrics["downtime"]

    def stop(search):
        search.scores.offer.deadline = 0

    monkeypatch.setattr(tree.Tree, "advance", stop)
    monkeypatch.setattr("core.analyses.defence.job._GRACE_SECONDS", 1e9)
    stopped = core.defend("coronet", **keys)
    assert not stopped.optimal
    assert stopped.plans[-1].metrics["downtime"] <= 1.02 * least
    assert 0.9 * least <= stopped.plans[-1].bound <= least


def test_ghana_with_real_prices(shared):
    """Constraint generation on HiGHS finds the same five plans."""
    folder = shared / "reference/operators"
    defence = core.defend(
        str(folder / "ghana.csv"),
        node_table=str(folder / "ghana-nodes.csv"),
        placement={"name": "fixed", "nodes": ["Accra", "Kumasi", "Tamale"]},
        **{"weight": "people", "price": "length", "measures": ["add_link"], **QUICK},
        invest=300,
        steps=5,
    )
    assert defence.optimal
    expected = [1.96621, 0.85727, 0.123811, 0.0853855, 0.0456394, 0.0326822]
    assert downtimes(defence.plans) == pytest.approx(expected, rel=1e-3)


def test_the_rounding_of_a_split_link_is_no_change_in_how_it_fails(shared, caplog):
    keys = {"users": "geonames", "reach": 10, "replicas": 3, "measures": ["add_link"], **QUICK}
    network = str(shared / "inputs/real/ofds-cameroon.json")
    defence = core.defend(network, price="length", invest="160km", steps=1, **keys)
    assert defence.optimal
    assert "every choice" not in caplog.text


def test_coronet_against_every_one_or_two_protections_and_replicas():
    defence = core.defend("coronet", measures=["protect", "add_replica"], invest=2, **QUICK)
    topology = core.load_topology("coronet")
    x = 2.2 * topology.lengths / 1000 * 24 / 8760
    circuit = Reliability(topology, core.Failures(links=x / (1 + x)))
    sites, n = list(map(topology.index, defence.replicas)), topology.n_nodes
    for size in (1, 2):
        plans = np.array(list(combinations(range(n + topology.n_links), size)))
        rows = np.column_stack([np.tile(sites, (len(plans), 1)), np.where(plans < n, plans, -1)])
        least = 525600 * circuit.unavailability(rows, np.where(plans < n, -1, plans - n)).min()
        plan = defence.plans[size]
        assert plan.optimal
        assert (
            0.999 * plan.metrics["downtime"]
            <= plan.bound
            <= least
            <= plan.metrics["downtime"] * (1 + 1e-9)
        )


def test_coronet_against_every_short_new_link():
    keys = {"measures": ["add_link"], "max_link_length": 330, "invest": 1, **QUICK}
    both = core.defend("coronet", defenders=["optimal", "greedy", Every], **keys)
    ours, greedy, theirs = map(downtimes, both.by_defender.values())
    assert both.optimal
    assert ours == greedy == theirs


def test_a_stopped_search_has_bounds_and_goes_on_to_the_same_plans(monkeypatch):
    keys = {"topology": "coronet", "invest": 5, **QUICK}
    whole = core.defend(threads=1, **keys)
    advance, turns = tree.Tree.advance, []

    def stopping(search):
        advance(search)
        turns.append(len(search.stack))
        if search.money == 4 and len(search.stack) > 1:
            search.scores.offer.deadline = 0

    with monkeypatch.context() as patch:
        patch.setattr(tree.Tree, "advance", stopping)
        patch.setattr("core.analyses.defence.job._GRACE_SECONDS", 1e9)
        stopped = core.defend(output="out", threads=2, **keys)
    assert turns[-1] > 1
    assert not stopped.optimal
    assert "At least" in str(stopped)
    least = whole.plans[-1].metrics["downtime"]
    assert 0.8 * least < stopped.plans[-1].bound <= least
    main(["resume", "out"])
    resumed = core.load_defence("out")
    assert resumed.optimal
    assert [p.protect for p in resumed.plans] == [p.protect for p in whole.plans]


def test_the_search_for_outages_stops_when_time_is_short(monkeypatch):
    topology = core.load_topology("germany50")
    exact = Reliability(topology, core.Failures(links=0.01))
    loss = exact.unavailability([[0]])[0]

    def found(seconds):
        keys = {"split_pieces": False, "seconds_left": lambda: seconds}
        question = topology, exact.failures, [0], 0.9999 * loss, 10**6
        return outages.likely_outages(*question, **keys).parts.sum()

    whole = found(np.inf)
    assert 0.9999 * loss <= whole <= loss
    monkeypatch.setattr(outages, "_SHORT_SECONDS", np.inf)
    assert found(0) == whole
    monkeypatch.setattr(outages, "_SHORT_SECONDS", 0)
    assert found(0) < whole == found(np.inf)
