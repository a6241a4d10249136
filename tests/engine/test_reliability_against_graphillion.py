"""Unavailabilities of real networks and grids, against a second method."""

import json

import networkx as nx
import numpy as np
import pytest

import core
from core.engine.reliability import Diagnosis
from core.model.failures import Failures


def by_graphillion(topology, down, replicas):
    """Each replica gets a link to one more node, which all must reach. Parallel links become one."""
    sets = pytest.importorskip("graphillion").GraphSet
    hub = topology.n_nodes
    edges = {(site, hub): chance for site, chance in replicas.items()}
    for (u, v), chance in zip(topology.links.tolist(), down.tolist(), strict=True):
        edges[u, v] = edges.get((u, v), 1) * chance
    sets.omp_set_num_threads(1)  # More of them spin, and crawl on a busy machine.
    sweep = [hub, *nx.spectral_ordering(nx.Graph(topology.links.tolist()), seed=0)]
    sets.set_universe(sorted(edges, key=lambda ends: max(map(sweep.index, ends))), "as-is")
    up = {edge: 1 - chance for edge, chance in edges.items()}
    return np.array([1 - sets.reliability(up, [node, hub]) for node in range(hub)])


@pytest.mark.parametrize(
    ("name", "replica_down"),
    [("coronet", 0.0), ("sndlib/cost266", 0.05), ("topozoo/Geant2012", 0.001)],
)
def test_every_node_and_a_gain_are_those_of_graphillion(name, replica_down):
    topology, random = core.load_topology(name), np.random.default_rng(1)
    down = random.uniform(0.01, 0.2, topology.n_links)
    sites = random.choice(topology.n_nodes, 3, replace=False).tolist()
    replicas = dict.fromkeys(sites, replica_down)
    reliability = Diagnosis(topology, Failures(links=down, replicas=replica_down))
    detail, expected = reliability.detail(sites), by_graphillion(topology, down, replicas)
    assert reliability.slack == 0
    assert detail.nodes == pytest.approx(expected, rel=1e-9, abs=1e-14)
    mean = np.average(expected, weights=topology.weights)
    assert reliability.unavailability(np.array([sites])) == pytest.approx([mean], rel=1e-9)

    link = int(detail.gains.argmax())
    spared = by_graphillion(topology, down * (np.arange(len(down)) != link), replicas)
    gain = mean - np.average(spared, weights=topology.weights)
    assert detail.gains[link] == pytest.approx(gain, rel=1e-9)


@pytest.mark.parametrize("size", range(2, 8))
def test_opposite_corners_of_a_grid(shared, size):
    expected = json.loads((shared / "reference/availability.json").read_text())["grid"][str(size)]
    grid = nx.relabel_nodes(nx.grid_2d_graph(size, size), lambda at: f"{at[0]}-{at[1]}")
    nx.set_edge_attributes(grid, 1, "length")
    topology = core.load_topology(grid)
    reliability = Diagnosis(topology, Failures(links=0.1))
    nodes = reliability.detail([topology.index("0-0")]).nodes
    assert reliability.slack == 0
    assert nodes[topology.index(f"{size - 1}-{size - 1}")] == pytest.approx(1 - expected, rel=1e-9)
