"""Kernels for shortest paths and components in an attacked network."""

import heapq

import numpy as np

from core.toolkit import Bools, Floats, Ints, kernel

_TIE = 1e-12  # relative difference below which two paths are equally short


@kernel
def _nearest(
    start: Ints, heads: Ints, arc_links: Ints, lengths: Floats, sites: Ints, down: Bools
) -> tuple[Floats, Ints]:
    """Dijkstra from all `sites` at once: each node's distance, and the nodes reached, nearest first."""
    distance, order = np.full(len(start) - 1, np.inf), np.empty(len(start) - 1, np.int64)
    heap, count = [(0.0, 0)][:0], 0
    for site in sites:
        distance[site] = 0
        heapq.heappush(heap, (0.0, int(np.int64(site))))
    while heap:
        reached, node = heapq.heappop(heap)
        if reached > distance[node]:
            continue
        order[count] = node
        count += 1
        for arc in range(start[node], start[node + 1]):
            further = reached + lengths[arc_links[arc]]
            if not down[arc_links[arc]] and further < distance[heads[arc]]:
                distance[heads[arc]] = further
                heapq.heappush(heap, (further, int(np.int64(heads[arc]))))
    return distance, order[:count]


@kernel
def replica_loads(
    start: Ints,
    heads: Ints,
    arc_links: Ints,
    lengths: Floats,
    weights: Floats,
    replicas: Ints,
    down: Bools,
) -> Floats:
    """The weight that each link carries from users to their nearest replica.

    Brandes' method with the replicas as one source: count the shortest paths to each node outwards,
    then pass each node's weight inwards in proportion to those counts. Lengths must be positive.
    """
    distance, order = _nearest(start, heads, arc_links, lengths, replicas, down)
    paths, carried, loads = np.zeros(len(weights)), weights.copy(), np.zeros(len(lengths))
    for site in replicas:
        paths[site] = 1
    for step in range(2 * len(order)):
        outwards = step < len(order)
        node = order[step if outwards else 2 * len(order) - 1 - step]
        for arc in range(start[node], start[node + 1]):
            link, inner = arc_links[arc], heads[arc]
            if down[link] or distance[inner] >= distance[node]:
                continue
            if distance[inner] + lengths[link] > distance[node] * (1 + _TIE):
                continue
            if outwards:
                paths[node] += paths[inner]
            else:
                loads[link] = carried[node] * paths[inner] / paths[node]
                carried[inner] += loads[link]
    return loads


@kernel
def _links_down(start: Ints, arc_links: Ints, cut: Ints, removed: Ints) -> Bools:
    down = np.zeros(len(arc_links) // 2, np.bool_)
    for link in cut:
        if link >= 0:
            down[link] = True
    for node in removed:
        if node >= 0:
            for arc in range(start[node], start[node + 1]):
                down[arc_links[arc]] = True
    return down


@kernel
def weighted_distances(
    start: Ints,
    heads: Ints,
    arc_links: Ints,
    lengths: Floats,
    weights: Floats,
    placements: Ints,
    cuts: Ints,
    removed: Ints,
) -> Floats:
    """For each attack, Σ weight × distance to the nearest replica, over the nodes that reach one."""
    totals = np.zeros(cuts.shape[:2])
    for i in range(cuts.shape[0]):
        for j in range(cuts.shape[1]):
            down = _links_down(start, arc_links, cuts[i, j], removed[i, j])
            distance, order = _nearest(start, heads, arc_links, lengths, placements[i], down)
            for node in order:
                totals[i, j] += weights[node] * distance[node]
    return totals


@kernel
def component_sizes(
    start: Ints, heads: Ints, arc_links: Ints, cuts: Ints, removed: Ints
) -> tuple[Ints, Ints]:
    """For each attack, the connected pairs of nodes, and the nodes of the largest component."""
    n = len(start) - 1
    pairs, largest = np.zeros(cuts.shape[:2], np.int64), np.zeros(cuts.shape[:2], np.int64)
    queue = np.empty(n, np.int64)
    for i in range(cuts.shape[0]):
        for j in range(cuts.shape[1]):
            down = _links_down(start, arc_links, cuts[i, j], removed[i, j])
            seen = np.zeros(n, np.bool_)
            for node in removed[i, j]:
                if node >= 0:
                    seen[node] = True
            for first in range(n):
                queue[0], done, size = first, 0, 0 if seen[first] else 1
                seen[first] = True
                while done < size:
                    node = queue[done]
                    done += 1
                    for arc in range(start[node], start[node + 1]):
                        if not down[arc_links[arc]] and not seen[heads[arc]]:
                            seen[heads[arc]], queue[size] = True, heads[arc]
                            size += 1
                pairs[i, j] += size * (size - 1) // 2
                largest[i, j] = max(largest[i, j], size)
    return pairs, largest
