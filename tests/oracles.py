"""Random small networks, and right answers by brute force that share no code with the product."""

from fractions import Fraction
from itertools import combinations

import networkx as nx
from hypothesis import strategies as st

import core

# The exact threat models, by the columns that `networks` gives.
ATTACKS = {
    "links": {"name": "clsd"},
    "costs": {"name": "clsd", "cost": "cost", "protected": "hardened"},
    "groups": {"name": "srlg", "groups": "duct"},
    "nodes": {"name": "nodes"},
    "replicas too": {"name": "nodes", "destroy_replicas": True},
}


@st.composite
def networks(draw, max_nodes=7, max_extra=4):
    """Connected, with parallel links, zero lengths, ties, and weights of every integer width."""
    n = draw(st.integers(2, max_nodes))
    names = draw(st.permutations("ABCDEFGHIJKLMNOP"[:n]))
    ends = [(draw(st.integers(0, v - 1)), v) for v in range(1, n)]
    ends += draw(st.lists(st.sampled_from(list(combinations(range(n), 2))), max_size=max_extra))
    users = draw(
        st.sampled_from(
            [[1], [0, 1, 2], [0.1, 0.2, 0.3], [1, 127, 254], [1, 70001], [3, 5 * 10**9]]
        )
    )
    graph = nx.MultiGraph()
    for at, name in enumerate(names):
        graph.add_node(name, users=draw(st.sampled_from(users)) if at else users[-1])
    for u, v in ends:
        graph.add_edge(
            names[u],
            names[v],
            length=draw(st.sampled_from([0, 1, 1, 2, 0.1, 0.2, 0.3, 7])),
            cost=draw(st.integers(1, 3)),
            hardened=draw(st.sampled_from([False, False, False, True])),
            duct=draw(st.sampled_from(["", "", "x", "y", "x;y", "y;z"])),
        )
    return core.load_topology(graph, weight="users")


def exact(value):
    return Fraction(str(value))


def lost_weight(topology, replicas, cut=(), removed=()):
    links = [topology.ends(link) for link in range(topology.n_links) if link not in cut]
    served = set(replicas) - set(removed)
    for _ in topology.nodes:
        served |= {v for pair in links if served.intersection(pair) for v in pair} - set(removed)
    weights = zip(topology.nodes, topology.weights.tolist(), strict=True)
    return sum(exact(weight) for name, weight in weights if name not in served)


def subsets(items, most):
    return (chosen for size in range(most + 1) for chosen in combinations(items, size))


def worst_cut(topology, replicas, p, costs=None, protected=()):
    links = [link for link in range(topology.n_links) if link not in protected]
    affordable = (c for c in subsets(links, p) if not costs or sum(costs[e] for e in c) <= p)
    return max(lost_weight(topology, replicas, cut) for cut in affordable)


def worst_groups(topology, replicas, p):
    groups = {}
    for link, cell in enumerate(topology.link_attribute("duct")):
        for name in cell.value.split(";"):
            groups.setdefault(name or link, set()).add(link)
    cuts = (set().union(*chosen) for chosen in subsets(list(groups.values()), p))
    return max(lost_weight(topology, replicas, cut) for cut in cuts)


def worst_nodes(topology, replicas, p, safe):
    nodes = [name for name in topology.nodes if not (safe and name in replicas)]
    return max(lost_weight(topology, replicas, removed=chosen) for chosen in subsets(nodes, p))


def damage(topology, attack):
    return sum(exact(topology.weights[topology.index(v)].item()) for v in attack.disconnected_nodes)


def all_placements(topology, size, candidates=None, existing=()):
    """(average distance, sites) of each, in the order of the tie rule."""
    graph = nx.MultiGraph()
    for link, length in enumerate(topology.lengths.tolist()):
        graph.add_edge(*topology.ends(link), length=exact(length))
    apart = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))
    weights = dict(zip(topology.nodes, map(exact, topology.weights.tolist()), strict=True))
    allowed = sorted({*(topology.nodes if candidates is None else candidates), *existing})
    return sorted(
        (
            sum(w * min(apart[s][v] for s in sites) for v, w in weights.items())
            / sum(weights.values()),
            sites,
        )
        for sites in combinations(allowed, size)
        if set(existing) <= set(sites)
    )


@st.composite
def site_rules(draw, topology):
    """R, candidates and existing sites that fit together."""
    nodes = st.sampled_from(topology.nodes)
    existing = draw(st.lists(nodes, unique=True, max_size=2))
    candidates = draw(st.none() | st.lists(nodes, unique=True, min_size=2))
    most = len({*(candidates or topology.nodes), *existing})
    replicas = draw(st.integers(max(1, len(existing)), min(most, len(existing) + 5)))
    return {"replicas": replicas, "candidates": candidates, "existing": existing}


def unmet_demand(network, replicas, cut=(), removed=()):
    """By NetworkX's maximum flow, in the unit of the weights."""
    flows, total = nx.DiGraph(), float(network.weights.sum())
    flows.add_nodes_from(["source", "sink"])
    for link, (u, v) in enumerate(network.links.tolist()):
        if link not in cut and u not in removed and v not in removed:
            for arc in ((u, v), (v, u)):
                before = flows.edges[arc]["capacity"] if flows.has_edge(*arc) else 0
                flows.add_edge(*arc, capacity=before + min(network.capacities.links[link], total))
    for node in set(range(network.n_nodes)) - set(removed):
        flows.add_edge(node, "sink", capacity=network.weights[node])
        if node in replicas:
            flows.add_edge("source", node, capacity=min(network.capacities.replicas[node], total))
    return total - nx.maximum_flow_value(flows, "source", "sink")
