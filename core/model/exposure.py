"""For each node: its route to the nearest replica, and how little would part it from all of them.

In plain Python, since a small job has no time to load a library or compile a kernel for this.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from core.model.threat import Threat
from core.model.topology import Topology
from core.support.arrays import Bools

# By node, (arc, head). Link k is the arcs 2k and 2k + 1.
_Arcs = Sequence[Sequence[tuple[int, int]]]


class Routes(NamedTuple):
    """By node. `step` is the next node of its route; -1 at a replica."""

    replica: list[int]
    distance: list[float]
    step: list[int]

    def of(self, node: int) -> Iterator[int]:
        """The nodes from this one to its replica."""
        while node >= 0:
            yield node
            node = self.step[node]


def _arcs(topology: Topology) -> _Arcs:
    arcs: list[list[tuple[int, int]]] = [[] for _ in topology.nodes]
    for link, (u, v) in enumerate(topology.links.tolist()):
        arcs[u].append((2 * link, v))
        arcs[v].append((2 * link + 1, u))
    return arcs


def nearest_routes(topology: Topology, replicas: Collection[int]) -> Routes:
    """Dijkstra's method. Its sums and its order are those of recount.js, so that ties fall alike."""
    lengths, arcs, n = topology.lengths.tolist(), _arcs(topology), topology.n_nodes
    routes = Routes([-1] * n, [math.inf] * n, [-1] * n)
    for site in replicas:
        routes.replica[site], routes.distance[site] = site, 0.0
    heap = [(0.0, site) for site in sorted(replicas)]
    while heap:
        distance, node = heapq.heappop(heap)
        if distance > routes.distance[node]:
            continue
        for arc, head in arcs[node]:
            if (farther := distance + lengths[arc // 2]) < routes.distance[head]:
                routes.replica[head], routes.step[head] = routes.replica[node], node
                routes.distance[head] = farther
                heapq.heappush(heap, (farther, head))
    return routes


def cheapest_cuts(
    topology: Topology,
    routes: Routes,
    protected: Collection[int] = (),
    costs: Sequence[int] | None = None,
) -> list[int | None]:
    """By node, the least cost of links that part it from every replica; None if none do.

    That is a maximum flow for each node, kept local by bounds. If a node's figure is at most k, no
    cut below k parts the replicas from a node whose figure is at least k. So such nodes serve as
    sinks too, and the flow keeps its value. Near nodes go first, so that sinks are close at hand.
    """
    arcs, prices = _arcs(topology), list(costs or [1] * topology.n_links)
    never = sum(prices) + 1
    for link in protected:
        prices[link] = never
    lower = [never if step < 0 else 1 for step in routes.step]
    upper = [min(never, sum(prices[arc // 2] for arc, _ in own)) for own in arcs]
    for node in sorted(range(len(arcs)), key=routes.distance.__getitem__):
        if lower[node] >= upper[node]:
            continue
        value, flow, side = _flow(arcs, prices, routes.distance, node, lower, upper[node])
        for other in side:
            upper[other] = min(upper[other], value)
        # A set that the flow passes through is entered and left. This settles a ring at once.
        for other in _passed(arcs, flow, node):
            lower[other] = max(lower[other], min(value, 2))
        lower[node] = value
    return [value if value < never else None for value in lower]


def _flow(
    arcs: _Arcs,
    prices: Sequence[int],
    distance: Sequence[float],
    source: int,
    lower: Sequence[int],
    most: int,
) -> tuple[int, dict[int, int], Collection[int]]:
    """Send up to `most` to the nodes whose `lower` is as much, along augmenting paths.

    Each search goes on from the node that is nearest to a replica, and so seldom strays.

    Returns the amount; the flow by arc; and, if it falls short, the source's side of a least cut.
    """
    value, flow = 0, defaultdict[int, int](int)
    while value < most:
        via, queue = {source: (-1, -1)}, [(0.0, source)]
        while queue:
            _, node = heapq.heappop(queue)
            if lower[node] >= most:
                break
            for arc, head in arcs[node]:
                if head not in via and flow.get(arc, 0) < prices[arc >> 1]:
                    via[head] = arc, node
                    heapq.heappush(queue, (-1 if lower[head] >= most else distance[head], head))
        else:
            return value, flow, via
        path = []
        while node != source:
            arc, node = via[node]
            path.append(arc)
        amount = min(most - value, *(prices[arc >> 1] - flow[arc] for arc in path))
        for arc in path:
            flow[arc] += amount
            flow[arc ^ 1] -= amount
        value += amount
    return value, flow, ()


def _passed(arcs: _Arcs, flow: dict[int, int], source: int) -> set[int]:
    passed, stack = {source}, [source]
    while stack:
        for arc, head in arcs[stack.pop()]:
            if flow.get(arc, 0) > 0 and head not in passed:
                passed.add(head)
                stack.append(head)
    return passed


def lost_to_one(topology: Topology, routes: Routes, threat: Threat) -> Bools:
    """By node, whether a single group, or a single other node, parts it from every replica."""
    replicas = [node for node, step in enumerate(routes.step) if step < 0]
    lost = np.zeros(topology.n_nodes, np.bool_)
    if threat.target == "nodes":
        spared = threat.hardened.union(replicas if threat.replicas_safe else ())
        for node in set(routes.step) - spared - {-1}:  # Only a node on a route can matter.
            served = topology.reachable(replicas, removed=[node])
            served[node] = True
            lost |= ~served
        return lost
    # Neighbouring groups tend to be alike, so a pass in strides finds soonest that all can be lost.
    groups, most = list(threat.groups.items()), len(lost) - len(replicas) * (not threat.group_nodes)
    for name, links in (group for first in range(64) for group in groups[first::64]):
        cut, removed = set(links) - threat.protected, threat.group_nodes.get(name, ())
        lost |= ~topology.reachable(replicas, cut, removed)
        if np.count_nonzero(lost) == most:
            break
    return lost
