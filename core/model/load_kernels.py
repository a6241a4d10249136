"""Kernels for what links and replicas bear. Row a of `sites`, `cuts` and `removed` is one attack."""

import numpy as np

from core.model.flow import serve
from core.support.arrays import Floats, Ints
from core.support.kernels import kernel

_FAR = 2**62


@kernel
def _left(graph: tuple[Ints, ...], limits: Floats, sites: Ints, cut: Ints, removed: Ints) -> Floats:
    """`limits`, of the links and then of the nodes, with 0 for all that does not work."""
    start, _, arc_links = graph
    m, left = len(arc_links) // 2, np.zeros(len(limits))
    for link in range(m):
        left[link] = limits[link]
    for site in sites:
        left[m + site] = limits[m + site]
    for link in cut:
        if link >= 0:
            left[link] = 0
    for node in removed:
        if node >= 0:
            left[m + node] = 0
            for arc in range(start[node], start[node + 1]):
                left[arc_links[arc]] = 0
    return left


@kernel
def _flow(
    graph: tuple[Ints, ...], twins: Ints, left: Floats, need: Floats, factor: float, via: Ints
) -> None:
    """`serve`, with capacities times `factor`. The products may exceed any integer, so they are floats."""
    start, heads, arc_links = graph
    n, m = len(need), len(arc_links) // 2
    room, supply = np.empty(2 * m), np.empty(n)
    for arc in range(2 * m):
        room[arc] = left[arc_links[arc]] * factor
    for node in range(n):
        supply[node] = left[m + node] * factor
    serve(start, heads, twins, room, supply, need, via, np.empty(n + 1, np.int64))


@kernel
def least_ratios(
    graph: tuple[Ints, ...],
    twins: Ints,
    weights: Floats,
    limits: Floats,
    sites: Ints,
    cuts: Ints,
    removed: Ints,
) -> Floats:
    """For each attack, the least c(S) / w(S) over node sets S with demand; infinity if none is limited.

    c(S) is the capacity of the replicas in S and of its border. Dinkelbach's method: start with the
    nodes that no unlimited supply reaches, and ask for c(S) / w(S) times the demand. The nodes that the
    maximum flow leaves out of reach have a lower ratio, unless S was the best. Capacities are multiplied
    by w(S) and demand by c(S), so whole numbers stay whole, and exact up to 2**53.
    """
    (start, heads, arc_links), n = graph, len(weights)
    ratios, via, need = np.full(len(cuts), np.inf), np.empty(n, np.int64), np.empty(n)
    for a in range(len(cuts)):
        left = _left(graph, limits, sites[a], cuts[a], removed[a])
        unlimited = np.empty(len(left))
        for at in range(len(left)):
            unlimited[at] = left[at] == np.inf
        _flow(graph, twins, unlimited, np.zeros(n), 1.0, via)
        while ratios[a] > 0:
            capacity, demand = 0.0, 0.0
            for node in range(n):
                if via[node] == -2:
                    demand += weights[node]
                    capacity += left[len(left) - n + node]
                    for arc in range(start[node], start[node + 1]):
                        if via[heads[arc]] != -2:
                            capacity += left[arc_links[arc]]
            if demand == 0 or capacity / demand >= ratios[a]:
                break
            ratios[a] = capacity / demand
            for node in range(n):
                need[node] = weights[node] * capacity
            _flow(graph, twins, left, need, demand, via)
    return ratios


@kernel
def _settle(
    graph: tuple[Ints, ...], lengths: Ints, left: Floats, distance: Ints, paths: Floats, order: Ints
) -> int:
    """Dijkstra from all replicas: fill each node's distance and its number of shortest paths.

    Returns the count c of nodes reached. order[:c] holds them, nearest first; the frontier is kept
    sorted behind the settled nodes, since it is too short for a heap to pay.
    """
    start, heads, arc_links = graph
    done, count = 0, 0
    for node in range(len(paths)):
        distance[node] = _FAR
        if left[len(lengths) + node] > 0:
            distance[node], paths[node], order[count] = 0, 1, node
            count += 1
    while done < count:
        node = order[done]
        done += 1
        for arc in range(start[node], start[node + 1]):
            head, further = heads[arc], distance[node] + lengths[arc_links[arc]]
            if further > distance[head] or left[arc_links[arc]] == 0:
                continue
            if further == distance[head]:
                paths[head] += paths[node]
                continue
            if distance[head] == _FAR:
                order[count] = head
                count += 1
            at = count - 1
            while order[at] != head:
                at -= 1
            while distance[order[at - 1]] > further:
                order[at] = order[at - 1]
                at -= 1
            distance[head], paths[head], order[at] = further, paths[node], head
    return count


@kernel
def path_loads(
    graph: tuple[Ints, ...],
    lengths: Ints,
    weights: Floats,
    limits: Floats,
    sites: Ints,
    cuts: Ints,
    removed: Ints,
) -> Floats:
    """For each attack, the load of each link and then of each node's replica. Lengths are positive.

    Brandes' method with the replicas as one source: from the farthest node inwards, each passes on
    what it has in proportion to the shortest paths that come over each link.
    """
    (start, heads, arc_links), n, m = graph, len(weights), len(lengths)
    loads, paths = np.zeros((len(cuts), m + n)), np.empty(n)
    distance, order = np.empty(n, np.int64), np.empty(n, np.int64)
    for a in range(len(cuts)):
        left, held = _left(graph, limits, sites[a], cuts[a], removed[a]), weights.copy()
        for at in range(_settle(graph, lengths, left, distance, paths, order) - 1, -1, -1):
            node = order[at]
            if distance[node] == 0:
                loads[a, m + node] = held[node]
            for arc in range(start[node], start[node + 1]):
                inner, link = heads[arc], arc_links[arc]
                if distance[inner] + lengths[link] == distance[node] and left[link] > 0:
                    loads[a, link] = held[node] * (paths[inner] / paths[node])
                    held[inner] += loads[a, link]
    return loads
