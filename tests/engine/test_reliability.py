"""The reliability engine against a sum over every state of every part."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import core
from core.engine.reliability import Diagnosis, narrowing
from core.model.failures import Failures, Risk, spread_over

CHANCES = st.sampled_from([0.0, 0.0, 1e-9, 0.001, 0.1, 0.5, 1.0])


@st.composite
def problems(draw):
    n = draw(st.integers(2, 5))
    graph = nx.MultiGraph([(v, draw(st.integers(0, v - 1))) for v in range(1, n)])
    pairs = st.lists(st.integers(0, n - 1), min_size=2, max_size=2, unique=True)
    graph.add_edges_from(draw(st.lists(pairs, max_size=3)))
    for v in graph:
        graph.nodes[v]["users"] = draw(st.integers(v == 0, 3))
    network = core.load_topology(graph, weight="users", two_way="keep")
    m = network.n_links
    some_links = st.sets(st.integers(0, m - 1), min_size=1).map(sorted)

    def each(count):
        return np.array(draw(st.lists(CHANCES, min_size=count, max_size=count)))

    def risks(chances):
        return {
            f"r{k}": Risk(draw(some_links), draw(chances), 5)
            for k in range(draw(st.integers(0, 2)))
        }

    hazards = risks(st.sampled_from([0, 0.01, 0.5]))
    failures = Failures(
        each(m), each(n), each(n), risks(CHANCES), hazards, np.arange(1.0, m + 1), 7
    )
    return network, failures, sorted(draw(st.sets(st.integers(0, n - 1), min_size=1, max_size=2)))


def states(network, failures, replicas, protected=()):
    """Each state's probability, the nodes out in it, and how often one repair or another leaves it."""
    failures = spread_over(network, failures)
    parts = [("link", e, q, failures.repair[e]) for e, q in enumerate(failures.links)]
    parts += [("node", v, q, failures.equipment_repair) for v, q in enumerate(failures.nodes)]
    parts += [("replica", v, failures.replicas[v], failures.equipment_repair) for v in replicas]
    parts += [("group", tuple(r.links), r.probability, r.repair) for r in failures.groups.values()]
    hazards = list(failures.hazards.values())
    calm = Risk((), 1 - sum(hazard.probability for hazard in hazards))

    def out(down, hazard):
        of = {
            kind: [part[1] for part in down if part[0] == kind]
            for kind in ("link", "node", "replica", "group")
        }
        cut = {*of["link"], *hazard.links}.union(*of["group"]) - set(protected)
        return ~network.reachable(set(replicas) - set(of["replica"]), cut, of["node"])

    choices = [[x for x in (False, True) if (part[2] if x else 1 - part[2])] for part in parts]
    for flags, hazard in product(product(*choices), [calm, *hazards]):
        chance = np.prod(
            [part[2] if x else 1 - part[2] for part, x in zip(parts, flags, strict=True)]
        )
        down = [part for part, x in zip(parts, flags, strict=True) if x]
        lost = out(down, hazard)
        ending = (lost & ~out(down, calm)) / hazard.repair
        for at, part in enumerate(down):
            if part[2] < 1:
                ending = ending + (lost & ~out(down[:at] + down[at + 1 :], hazard)) / part[3]
        yield chance * hazard.probability, lost, ending


def by_node(*problem):
    return sum(chance * lost for chance, lost, _ in states(*problem))


def close(value):
    return pytest.approx(value, rel=1e-10, abs=1e-300)


@given(problems())
def test_every_figure_equals_brute_force(problem):
    network, failures, replicas = problem
    engine, every = Diagnosis(network, failures), list(states(*problem))
    shares, detail = network.weights / network.weights.sum(), engine.detail(replicas)
    nodes = sum(chance * lost for chance, lost, _ in every)
    assert detail.nodes == close(nodes)
    assert Diagnosis(network, failures, existing=replicas).by_node([]) == close(nodes)
    assert [detail.mean, engine.unavailability([replicas])[0]] == close([shares @ nodes] * 2)
    outages = 8760 * sum(chance * ending for chance, _, ending in every)
    assert detail.outages == pytest.approx(outages, rel=1e-9, abs=1e-11 * nodes.max())
    assert sum(engine.causes(replicas).values()) == pytest.approx(detail.mean, rel=1e-9)
    curve = engine.exceedance(replicas)
    for share, lower, upper in zip(*curve, strict=True):
        true = sum(chance for chance, lost, _ in every if shares @ lost > share + 1e-12)
        assert lower - 1e-14 <= true <= upper + 1e-14 < lower + 1e-12


@given(problems(), st.data())
def test_gains_and_protection_equal_brute_force(problem, data):
    network, failures, replicas = problem
    engine, shares = Diagnosis(network, failures), network.weights / network.weights.sum()
    detail, link = engine.detail(replicas), data.draw(st.integers(0, network.n_links - 1))
    safe = shares @ by_node(network, failures, replicas, [link])
    assert engine.unavailability([replicas], [[link, -1]])[0] == close(safe)
    assert engine.detail(replicas, [link]).mean == close(safe)
    for site in set(range(network.n_nodes)) - set(replicas):
        after = engine.unavailability([[*replicas, site]])[0]
        assert detail.site_gains[site] == pytest.approx(
            detail.mean - after, abs=1e-14 * detail.mean
        )
    failures.links[link] = 0
    after = shares @ by_node(network, failures, replicas)
    assert detail.gains[link] == pytest.approx(detail.mean - after, abs=1e-13 * detail.mean)


@given(problems())
def test_the_pieces_add_up_to_the_mean(problem):
    network, failures, replicas = problem
    engine, shares = Diagnosis(network, failures), network.weights / network.weights.sum()
    sets = np.array(list(product([False, True], repeat=network.n_nodes)))
    unserved = np.where(sets[:, replicas], failures.replicas[replicas], 1).prod(axis=1)
    total = shares @ failures.nodes + (sets @ shares * unserved) @ engine.pieces(sets)
    assert total == close(engine.detail(replicas).mean)


def test_a_cause_that_acts_alone_gets_what_it_causes():
    network = core.load_topology(nx.star_graph(3))
    failures = Failures(
        np.array([0.1, 0, 0]), 0, 0, {"duct": Risk([1], 0.2)}, {"flood": Risk([2], 0.4)}
    )
    parts = Diagnosis(network, failures).causes([0])
    assert parts == pytest.approx({"cuts": 0.025, "ducts": 0.05, "hazards": 0.1, "equipment": 0})


@pytest.mark.parametrize("seed", range(12))
def test_every_narrowed_graph_keeps_its_bounds(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    network = core.load_topology(
        nx.connected_watts_strogatz_graph(14, 4, 0.3 * (seed < 9), seed=seed)
    )
    m, scale = network.n_links, 10.0 ** -(1 + seed % 4)

    def risks():
        return {
            f"r{k}": Risk(rng.choice(m, 3, replace=False), scale * rng.random())
            for k in range(seed % 4)
        }

    nodes = scale / 10 * rng.random(14) * (rng.random(14) < (0, 0.8, 1)[seed % 3])
    failures = Failures(scale * rng.random(m), nodes, scale, risks(), risks())
    exact = Diagnosis(network, failures)
    truth, slacks = exact.detail([1, 9]).nodes, []
    for graph, slack in narrowing.narrowed(exact._whole, exact.failures, exact._weather):
        circuit = narrowing.circuit_of(graph, len(failures.groups), 10**7)
        monkeypatch.setattr(narrowing, "fitted", lambda *_, found=(graph, circuit, slack): found)
        lower = Diagnosis(network, failures).detail([1, 9]).nodes
        assert (lower <= truth * (1 + 1e-12)).all()
        assert (truth <= (lower + slack) * (1 + 1e-12)).all()
        slacks.append(slack)
    assert len(slacks) > 2
    assert slacks[0] < 0.1


def test_the_figures_do_not_depend_on_threads_or_batches():
    network = core.load_topology("germany50")
    failures = Failures(network.lengths / 1e5, 1e-5, 1e-4)
    rows = np.random.default_rng(0).integers(0, 50, (300, 4))
    one, two = (Diagnosis(network, failures, threads=k).unavailability(rows) for k in (1, 2))
    assert one.tolist() == two.tolist()
    assert Diagnosis(network, failures).unavailability(rows[7:8])[0] == one[7]


@pytest.mark.parametrize("weight", [None, "demand"])
def test_a_coarse_curve_encloses_the_fine_one(weight, monkeypatch):
    network = core.load_topology("sndlib/germany50", weight=weight)
    engine = Diagnosis(network, Failures(0.1))
    fine = engine.exceedance([3, 14])
    for name in ("_FEWEST_BINS", "_MOST_BINS"):
        monkeypatch.setattr(f"core.engine.reliability.exceedance.{name}", 8)
    coarse = engine.exceedance([3, 14])
    at = np.searchsorted(fine.shares, coarse.shares + 1e-12) - 1
    assert (coarse.lower <= fine.upper[at]).all()
    assert (coarse.upper >= fine.lower[at]).all()
    assert coarse.lower[0] > 0.5 * fine.lower[0]
