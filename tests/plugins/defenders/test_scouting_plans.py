"""Under groups, most plans are ruled out by attacks that nobody proves to be the worst."""

import csv
from itertools import combinations
from unittest.mock import patch

import networkx as nx
import numpy as np
import oracles
from hypothesis import given, settings
from hypothesis import strategies as st

import core
from fibercut_plugins.defenders.optimal import front
from fibercut_plugins.defenders.scout import Scout


class Every(core.Defender):
    """Also holds the scout's attacks on each plan against the exact ones."""

    def defend(self, context, offer):
        scout = Scout(context, offer)
        for plan in oracles.subsets(offer.measures, 2):
            found, exact = scout.attack(plan, 10**9), offer.attack(plan)
            assert (~found.served @ context.topology.integer_weights <= exact.damage[0]).all()
            assert (found.spent <= context.budgets).all()
            yield plan


@settings(max_examples=settings().max_examples // 10)
@given(seed=st.integers(0, 2**32))
def test_the_front_under_disasters_is_that_of_attacking_every_plan(seed):
    rng, graph = np.random.default_rng(seed), nx.cycle_graph("ABCDEFGH")
    graph.add_edges_from(["AE", "CG"])
    for at, node in enumerate(graph):
        place = np.exp(1j * np.pi * at / 4) * rng.uniform(4, 10)
        graph.add_node(node, x=place.real, y=place.imag, users=int(rng.integers(1, 9)))
    rows = [("protect", *ends) for ends in rng.permutation(list(graph.edges))[:3]]
    rows += [("add_link", *ends) for ends in rng.permutation(list(combinations(graph, 2)))[:2]]
    rows += [("add_replica", rng.choice(list("BCDEGH")), "")]
    with open("offer.csv", "w", newline="") as file:  # noqa: PTH123
        table = [("measure", "source", "target", "price"), *((*row, 1) for row in rows)]
        csv.writer(file).writerows(table)
    with patch.object(front, "extensions", lambda *_: []):  # Greedy would hide a wrong refutation.
        defence = core.defend(
            graph,
            coordinates="planar",
            weight="users",
            placement={"name": "fixed", "nodes": ["A", "F"]},
            attack={"name": "disaster", "radius": 1.5, "destroy_nodes": bool(seed % 2)},
            measures="offer.csv",
            invest=2,
            p_min=1,
            p_max=3,
            defenders=["optimal", Every],
        )
    ours, every = ([(p.price, p.mu_aca) for p in one] for one in defence.by_defender.values())
    assert (ours, defence.optimal) == (every, True)


def test_few_plans_on_germany50_need_an_exact_attack():
    with patch.object(Scout, "learn", autospec=True, side_effect=Scout.learn) as exact:
        defence = core.defend("germany50", attack="disaster", invest=2)
    lost = [sum(attack.disconnected for attack in plan.attacks) for plan in defence.plans]
    assert (lost, defence.optimal) == ([411, 388, 358], True)
    assert 3 <= exact.call_count < 20  # of some 270 that the pool alone does not rule out
