"""town.js against the Python behind nodes.csv."""

import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
from processes import ROOT

import core
from core.model.exposure import cheapest_cuts, nearest_routes

FACTS = "([network, scene]) => network.names.map((_, node) => townFacts(network, scene, node))"


def test_a_towns_facts_are_those_of_the_table_and_its_cuts_part_it(page):
    for name in ("flow", "recount", "town"):
        page.add_script_tag(path=ROOT / f"core/report/templates/{name}.js")
    topology, rng = core.load_topology("germany50"), random.Random(1)
    links = topology.links.tolist()
    for trial in range(12):
        # Lengths of one are full of ties.
        topology = replace(topology, lengths=np.ones(len(links))) if trial == 6 else topology
        network = {"names": topology.nodes, "links": links, "lengths": topology.lengths.tolist()}
        replicas = rng.sample(range(50), rng.randint(1, 5))
        protected = rng.sample(range(len(links)), rng.choice([0, 10, 40]))
        scene = {"replicas": replicas, "cut": [], "removed": [], "protectedLinks": protected}
        routes = nearest_routes(topology, replicas)
        fewest = cheapest_cuts(topology, routes, protected)
        for node, facts in enumerate(page.evaluate(FACTS, [network, scene])):
            assert facts["replica"] == routes.replica[node]
            assert facts["distance"] == routes.distance[node]
            steps = [sorted(pair) for pair in pairwise(routes.of(node))]
            assert [links[link] for link in facts["route"]] == steps
            assert (facts["cuts"] and len(facts["cuts"])) == fewest[node]

        cut, removed = (
            rng.sample(range(len(links)), 20),
            [replicas[0], rng.randrange(50)][trial % 2 :],
        )
        served = topology.reachable(replicas, cut, removed)
        scene |= {"cut": cut, "removed": removed}
        for node, facts in enumerate(page.evaluate(FACTS, [network, scene])):
            assert (facts["replica"] is not None) == served[node] == (facts["cuts"] != [])
            if more := facts["cuts"]:
                assert set(more).isdisjoint(cut + protected)
                assert not topology.reachable(replicas, cut + more, removed)[node]
                assert topology.reachable(replicas, cut + more[1:], removed)[node]
