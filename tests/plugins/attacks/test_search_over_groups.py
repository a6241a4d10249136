"""The branch and bound over groups against every combination, in trees deeper than a run's tests reach."""

from itertools import combinations

import networkx as nx
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import core
from fibercut_plugins.attacks.exact.combinations import Best
from fibercut_plugins.attacks.exact.fronts import Fronts
from fibercut_plugins.attacks.exact.group_search import GroupSearch, ground_of
from fibercut_plugins.attacks.exact.hitting import hit_witnesses
from fibercut_plugins.threats.groups import GroupCuts

NODES, GROUPS = 14, 11


def random_case(rng):
    """A sparse network whose groups each take some links near a node, and so overlap."""
    ends = [(int(rng.integers(max(0, v - 4), v)), v) for v in range(1, NODES)]
    ends += [rng.choice(NODES, 2, replace=False).tolist() for _ in range(rng.integers(9))]
    graph, users = nx.MultiGraph(ends), [[1], [0, 1, 2], [3, 70, 5 * 10**9]][rng.integers(3)]
    nx.set_node_attributes(graph, {v: int(rng.choice(users)) + (not v) for v in graph}, "users")
    topology, destroying = core.load_topology(graph, weight="users"), rng.random() < 0.4
    links, nodes = {}, {}
    for group, centre in enumerate(rng.integers(NODES, size=GROUPS).tolist()):
        near = (abs(topology.links - centre) <= 1).any(axis=1)
        links[group] = np.flatnonzero(near & (rng.random(len(near)) < 0.45)).tolist()
        nodes[group] = [centre] * (destroying and rng.random() < 0.4)
    threat = core.Threat("groups", groups=links, group_nodes=nodes)
    ground = ground_of(GroupCuts(topology, threat, 4))._replace(
        replicas=rng.choice(NODES, rng.integers(1, 5), replace=False),
        protected=rng.random(topology.n_links) < rng.choice([0, 0.15]),
    )

    def served(groups):
        cut = [e for g in groups for e in links[g] if not ground.protected[e]]
        reached = topology.reachable(ground.replicas, cut, [v for g in groups for v in nodes[g]])
        return int(topology.integer_weights[reached].sum())

    return ground, served


@settings(max_examples=settings().max_examples // 2)
@given(seed=st.integers(0, 2**32))
def test_the_search_finds_the_worst_and_the_first_of_those_that_tie(seed):
    ground, served = random_case(np.random.default_rng(seed))
    before = served([]), []
    for p in range(1, 5):
        worst = min((served(groups), list(groups)) for groups in combinations(range(GROUPS), p))
        search = GroupSearch(ground, p, before[1], before[0], first=True)
        assert search.run(10**9)
        before = worst if worst[0] < before[0] else before
        assert (search.served, search.groups) == before

        search = GroupSearch(ground, p, [], served([]))
        search.improve = lambda *_, **__: None  # A good start would hide that it prunes too much.
        while not search.run(0):  # one step at a time
            assert search.floor <= worst[0]
        assert search.served == served(search.groups) == worst[0]
        assert len(search.groups) <= p


@settings(max_examples=settings().max_examples // 2)
@given(seed=st.integers(0, 2**32))
def test_hitting_the_witnesses_among_fronts_finds_the_worst(seed):
    ground, served = random_case(np.random.default_rng(seed))
    ground.protected[:] = False  # Only a defence sets these, and it uses neither.
    reduced, numbers = Fronts(ground).of(ground.replicas)
    for p in range(1, 5):
        best = Best(np.array([served([])]), np.full((1, 4), -1))
        assert hit_witnesses(reduced, p, 0, 10**9, best)
        groups = numbers[best.groups[best.groups >= 0]].tolist()
        assert best.served[0] == served(groups) == min(map(served, combinations(range(GROUPS), p)))
        assert len(groups) <= p
