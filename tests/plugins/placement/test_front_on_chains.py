"""The front on chains, rings and pendant trees, against attacking every placement."""

import math
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import ATTACKS

import core
from core.engine.job import Job
from core.engine.settings import Settings
from fibercut_plugins.placement.pareto import narrow
from fibercut_plugins.placement.sites import Sites


@pytest.fixture(autouse=True, scope="module")
def tables_however_few_the_placements():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(narrow, "_FEW", 0)
        yield


@st.composite
def questions(draw, most_nodes):
    """A network grown by chains that end in the open or close a ring, and the keys of a job on it."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, graph = draw(st.integers(5, most_nodes)), nx.empty_graph(1, nx.MultiGraph)
    while (old := len(graph)) < n:
        ends = rng.integers(old, size=2).tolist()
        chain = [ends[0], *range(old, min(n, old + rng.integers(1, 6))), *ends[1 : rng.integers(3)]]
        graph.add_edges_from(pairwise(chain))
    lengths = draw(st.sampled_from([[1], [0, 1, 2], [0.1, 0.2, 0.3, 7]]))
    users = draw(st.sampled_from([[1], [0, 0, 1], [0.1, 0.2, 0.3], [3, 5 * 10**9]]))
    for node, values in graph.nodes(data=True):
        values.update(users=rng.choice(users) if node else users[-1])
        values.update(sends=users[-1] * rng.choice([0.5, 3, 99]))
    for *_, values in graph.edges(data=True):
        values.update(length=rng.choice(lengths), cost=rng.integers(1, 4))
        values.update(hardened=rng.random() < 0.2, duct=rng.choice(["", "", "", "x", "y"]))
        values.update(carries=users[-1] * rng.choice([0.5, 2, 99]))
    limits = draw(st.sampled_from([{}, {}, {"capacity": "carries"}, {"replica_capacity": "sends"}]))
    graph = nx.relabel_nodes(graph, {v: f"n{name:02}" for v, name in enumerate(rng.permutation(n))})
    topology = core.load_topology(graph, weight="users", two_way="keep", **limits)
    names, existing = rng.permutation(topology.nodes).tolist(), draw(st.integers(0, 1))
    p_min = draw(st.integers(0, 4))
    return {
        "topology": topology,
        "attack": draw(st.sampled_from(list(ATTACKS.values()))),
        "existing": names[:existing],
        "candidates": names[existing : draw(st.sampled_from([n, n, 5]))],
        "replicas": existing + draw(st.integers(1, 3)),
        "p_min": p_min,
        "p_max": p_min + draw(st.sampled_from([0, 1, 3, 8, 14])),
    }


def every_placement(context):
    """(total distance, damage, sites) of each, in the order of the tie rule."""
    sites = Sites.of(context)
    choices = np.array([*combinations(range(len(sites.costs)), sites.new)], np.int32)
    batches = context.evaluate(sites.placements(choices))
    damage = np.concatenate([batch.damage.sum(axis=1) for batch in batches])
    return sorted(zip(sites.totals(choices), damage, choices.tolist(), strict=True))


def front_of(points):
    front = []
    for point in points:
        if not front or point[1] < front[-1][1]:
            front.append(point)
    return front


def narrow_search(keys):
    context = Job(Settings(**keys)).context
    joins = narrow.Joins.of(narrow.threat_model(context).problem())
    return narrow.NarrowSearch(context, None, math.inf, joins)


@given(questions(18), st.booleans())
def test_the_front_equals_brute_force(keys, swaps):
    search = narrow_search(keys)
    if not swaps:  # On small networks they leave the scan little to find.
        search._try_swaps = lambda: None
    assert search.run()
    found = zip(search.totals, search.losses, search.choices.tolist(), strict=True)
    assert list(found) == front_of(every_placement(search.context))


@settings(max_examples=settings().max_examples // 2)
@given(questions(9))
def test_no_box_overstates_the_damage_and_a_single_placement_has_its_own(keys):
    """A placement must outlast a nearer rival with one more damage, and fall to one with as much."""
    search = narrow_search(keys)
    points, size = every_placement(search.context), search.sites.new
    everything = search._boxes(np.full((1, size), len(search.clusters.sizes) - 1))
    search.choices, search.totals = np.full((1, size), -1, np.int32), np.array([-1.0])
    for rival in {damage + more for _, damage, _ in points for more in (0, 1)}:
        search.losses = np.array([rival])
        left, kept = search._scan(everything, 10**9, len(points) + 1)
        assert not len(left)
        assert sorted(np.sort(kept).tolist()) == sorted(c for _, d, c in points if d < rival)


def test_chains_get_tables_and_meshes_a_pool():
    chained, mesh = (Job(Settings(topology=t)).context for t in (nx.cycle_graph(99), "germany50"))
    assert narrow.narrow_joins(chained)
    assert not narrow.narrow_joins(mesh)


def test_a_real_backbone_equals_attacking_every_placement():
    keys = {"topology": "topozoo/VtlWavenet2011", "replicas": 2, "p_min": 1, "p_max": 5}
    every = core.run(placement={"name": "kbest", "k": 10**6}, **keys)
    front = core.run(placement="pareto", **keys)
    assert [p.replicas for p in front.placements] == [p.replicas for p in every.front]
    assert front.notes["placement.attacked"] < 50


def test_georgia_is_proven_with_few_attacks(shared):
    result = core.run(shared / "reference/operators/georgia.csv", placement="pareto")
    assert result.notes["placement.complete"]
    assert len(result.placements) == 13
    assert result.notes["placement.attacked"] < 500
