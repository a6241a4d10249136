"""The outages that cost most, against every set of failures."""

import math
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import core
from core.engine.reliability import Diagnosis
from core.engine.reliability.outages import costliest
from core.model.failures import MINUTES_A_YEAR, Failures, Risk, spread_over
from core.model.topology import Topology

CHANCES = st.sampled_from([0.0, 1e-6, 0.001, 0.003, 0.02, 0.3, 0.9, 1.0])


def network(links, weights, junctions=()):
    return Topology(
        "test",
        tuple("abcdefgh"[: len(weights)]),
        np.array(sorted(map(sorted, links)), np.int32),
        np.ones(len(links)),
        np.array(weights, float),
        "km",
        junctions=frozenset(junctions),
    )


@st.composite
def cases(draw):
    n = draw(st.integers(2, 6))
    node = st.integers(0, n - 1)
    links = [(draw(st.integers(0, v - 1)), v) for v in range(1, n)]
    links += draw(st.lists(st.lists(node, min_size=2, max_size=2, unique=True), max_size=8 - n))
    weights = [1, *(draw(st.sampled_from([1, 0, 2, 50])) for _ in range(n - 1))]
    junctions = [v for v in range(n) if not weights[v] and draw(st.booleans())]
    members = st.lists(st.integers(0, len(links) - 1), min_size=1, max_size=4, unique=True)
    equipment = draw(st.dictionaries(node, CHANCES, max_size=2))
    failures = Failures(
        links=[draw(CHANCES) for _ in links],
        nodes=[equipment.get(v, 0) for v in range(n)],
        replicas=draw(CHANCES),
        groups={name: Risk(draw(members), draw(CHANCES)) for name in "gh"},
        hazards={name: Risk(draw(members), draw(CHANCES) / 2) for name in "xy"},
    )
    topology = network(links, weights, junctions)
    sites = draw(st.lists(node, min_size=1, max_size=2, unique=True))
    return topology, spread_over(topology, failures), sites


def lost_by(topology, failures, sites, failed):
    risks = {**failures.groups, **failures.hazards}
    broken = {name for kind, name in failed if kind == "link"}
    broken.update(*(risks[name].links for _, name in failed if name in risks))
    up = [
        ends
        for link, ends in enumerate(topology.links.tolist())
        if link not in broken and all(("node", end) not in failed for end in ends)
    ]
    served = {v for v in sites if not failed & {("node", v), ("replica", v)}}
    for _ in topology.nodes:
        served.update(*(ends for ends in up if served.intersection(ends)))
    return set(range(topology.n_nodes)) - served


def every_outage(topology, failures, sites):
    """By set of failures: who is lost, its probability and its minutes. And the exact downtime."""
    chances = {("link", i): p for i, p in enumerate(failures.links)}
    chances |= {("node", v): p for v, p in enumerate(failures.nodes)}
    chances |= {("replica", v): failures.replicas[v] for v in sites}
    chances |= {("group", name): risk.probability for name, risk in failures.groups.items()}
    chances = {key: p for key, p in chances.items() if p}
    hazards = {("hazard", name): r.probability for name, r in failures.hazards.items()}
    skies = [((key,), p) for key, p in hazards.items() if p] + [((), 1 - sum(hazards.values()))]
    subsets = [s for size in range(len(chances) + 1) for s in combinations(chances, size)]
    shares, lost, outages, downtime = topology.weights / topology.weights.sum(), {}, {}, 0
    for (hazard, sky), subset in product(skies[::-1], subsets):
        failed = frozenset(subset + hazard)
        lost[failed] = lost_by(topology, failures, sites, failed)
        minutes = MINUTES_A_YEAR * sum(shares[v] for v in lost[failed])
        state = math.prod(p if key in failed else 1 - p for key, p in chances.items())
        downtime += sky * state * minutes
        if any(shares[v] for v in lost[failed].difference(*(lost[failed - {f}] for f in failed))):
            probability = math.prod(map(chances.get, subset)) * (sky if hazard else 1)
            outages[failed] = lost[failed], probability, probability * minutes
    return outages, downtime


def failed_in(outage):
    hazards = [outage.hazard] if outage.hazard else []
    kinds = {"link": outage.links, "node": outage.nodes, "replica": outage.replicas}
    kinds |= {"group": outage.groups, "hazard": hazards}
    return frozenset((kind, name) for kind, names in kinds.items() for name in names)


@settings(max_examples=2 * settings().max_examples)
@given(cases(), st.integers(1, 6), st.integers(0, 2000))
def test_the_list_is_that_of_brute_force_with_every_cause_at_once(case, count, steps):
    expected, downtime = every_outage(*case)
    ranked = sorted((minutes for *_, minutes in expected.values()), reverse=True)
    everything = costliest(*case, 10_000)
    assert sorted(map(sorted, map(failed_in, everything))) == sorted(map(sorted, expected))
    assert sum(outage.minutes for outage in everything) >= downtime * (1 - 1e-9)
    top, hurried = costliest(*case, count), costliest(*case, count, steps)
    assert (everything.proven, everything.ceiling, top.proven) == (True, 0, True)
    for outages in (everything, top, hurried):
        for outage in outages:
            lost, *figures = expected[failed_in(outage)]
            assert set(outage.lost) == lost - case[0].junctions
            assert set(outage.junctions) == lost & case[0].junctions
            assert [outage.probability, outage.minutes] == pytest.approx(figures, rel=1e-9, abs=0)
        for failed in set(expected) - set(map(failed_in, outages)):
            assert expected[failed][2] <= outages.ceiling * (1 + 1e-9)
    for outages in (top, hurried):
        if outages.proven:
            minutes = [outage.minutes for outage in outages]
            assert minutes == pytest.approx(ranked[:count], rel=1e-9, abs=0)


def test_a_double_cut_begins_when_either_link_fails_while_the_other_is_down():
    cuts, hours = np.array([2.0, 5.0]), np.array([24.0, 6.0])
    down = cuts * hours / (8760 + cuts * hours)
    pair = network([(0, 1), (0, 1)], [1, 3])
    reliability = Diagnosis(pair, Failures(links=down, repair=hours))
    (outage,) = reliability.outages([0], 5)
    assert outage.per_year == pytest.approx(reliability.detail([0]).outages[1])
    assert (outage.links, outage.lost) == ((0, 1), (1,))
    assert outage.per_year == pytest.approx((cuts * (1 - down) * down[::-1]).sum())
    assert outage.minutes == pytest.approx(down.prod() * 0.75 * 525_600)


def test_two_outages_at_one_time_are_not_a_third():
    star = network([(0, 1), (0, 2)], [1, 1, 1])
    assert [o.links for o in costliest(star, Failures(links=[0.5, 0.9]), [0], 5)] == [(1,), (0,)]


def test_a_search_that_runs_out_of_steps_says_so():
    outages = costliest(core.load_topology("coronet"), Failures(links=0.01), [0], 500, steps=5000)
    assert not outages.proven
    assert outages.ceiling > 0


def test_coronet_has_the_outages_of_a_list_of_its_small_connected_pieces():
    topology = core.load_topology("coronet")
    sites = [topology.index(name) for name in ("Chicago", "Dallas", "Oakland", "Orlando")]
    whole = nx.Graph(topology.links.tolist())
    inland = whole.subgraph(set(whole) - set(sites))
    pieces, newest = set(), {frozenset([node]) for node in inland}
    for _ in range(5):
        pieces |= newest
        newest = {piece | {v} for piece in newest for v in nx.node_boundary(inland, piece)}
    outages = costliest(topology, Failures(links=0.001), sites, 300)
    assert outages.proven
    expected = {
        piece
        for piece in pieces
        if len(piece) / 75 * 0.001 ** nx.cut_size(whole, piece) * MINUTES_A_YEAR
        > outages[-1].minutes * 1.001
    }
    assert len(expected) > 100
    assert expected <= {frozenset(outage.lost) for outage in outages}
