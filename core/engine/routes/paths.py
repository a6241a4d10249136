"""Shortest routes, and the shortest disjoint pair as a minimum-cost flow (Suurballe, 1974).

Link e is arc 2e from its lower node, and arc 2e + 1 back. Lengths are whole numbers, so ties are exact.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from core.support.arrays import Bools, Ints
from core.support.kernels import kernel

BLOCKED = 2**62  # the cost of an arc that may not be taken


class Digraph(NamedTuple):
    """The arcs that leave node v are `arcs[start[v]:start[v + 1]]`."""

    start: Ints
    arcs: Ints
    tails: Ints
    heads: Ints
    costs: Ints


class Targets(NamedTuple):
    """For each node, whether a route ends there, and the distance to the nearest where one does."""

    flags: Bools
    distances: Ints


class Residual(NamedTuple):
    """The network for the flow. Its arcs are the links', the split nodes', and then all in reverse.

    Attributes:
        exits: For each node, where its links leave: itself, or its second half if it is split.
        owners: For each node here, the network's node.
        again: For each forward arc, what a second route pays for it.
    """

    graph: Digraph
    exits: Ints
    owners: Ints
    again: Ints


def digraph(size: int, tails: Ints, heads: Ints, costs: Ints) -> Digraph:
    arcs = np.argsort(tails, kind="stable")
    return Digraph(np.searchsorted(tails[arcs], np.arange(size + 1)), arcs, tails, heads, costs)


def residual(graph: Digraph, protected: Bools, split: Ints) -> Residual:
    """For routes that share no unprotected link and no node of `split`, unless all routes do.

    Sharing costs more than any two routes are long. By Menger's theorem, the flow then pays it only
    for what alone parts the source from the targets.
    """
    size, penalty = len(graph.start) - 1, graph.costs.sum() + 1
    exits, owners = np.arange(size), np.concatenate([np.arange(size), split])
    exits[split] = size + np.arange(len(split))
    tails = np.concatenate([exits[graph.tails], split])
    heads = np.concatenate([graph.heads, exits[split]])
    costs = np.concatenate([graph.costs, np.zeros_like(split)])
    again = costs + penalty
    again[np.flatnonzero(protected.repeat(2))] -= penalty
    both_ways = np.concatenate([tails, heads]), np.concatenate([heads, tails])
    costs = np.concatenate([costs, np.full_like(costs, BLOCKED)])
    return Residual(digraph(len(owners), *both_ways, costs), exits, owners, again)


@kernel
def settle(graph: Digraph, costs: Ints, starts: Ints, targets: Targets) -> tuple[int, Ints, Ints]:
    """A* from `starts`: the first target reached or -1, each node's distance, and its last arc.

    A cost may be negative, but no less than the fall in `targets.distances` along its arc.
    """
    start, arcs, _, heads, _ = graph
    flags, ahead = targets
    distances, via = np.full(len(flags), BLOCKED), np.full(len(flags), -1)
    heap = [(ahead[v], v) for v in starts[:1]]
    for v in starts[1:]:
        heappush(heap, (ahead[v], v))
    for v in starts:
        distances[v] = 0
    while heap:
        key, v = heappop(heap)
        if key > distances[v] + ahead[v]:
            continue
        if flags[v]:
            return v, distances, via
        for i in range(start[v], start[v + 1]):
            arc = arcs[i]
            head = heads[arc]
            if costs[arc] != BLOCKED and distances[v] + costs[arc] < distances[head]:
                distances[head], via[head] = distances[v] + costs[arc], arc
                heappush(heap, (distances[head] + ahead[head], head))
    return -1, distances, via


@kernel
def shortest(graph: Digraph, costs: Ints, source: int, targets: Targets) -> Ints:
    """The arcs of the cheapest route to a target, in order; none if there is no route."""
    end, _, via = settle(graph, costs, np.full(1, source), targets)
    count, v = 0, end
    while v >= 0 and v != source:
        count, v = count + 1, graph.tails[via[v]]
    route = np.empty(count, np.int64)
    for i in range(count - 1, -1, -1):
        route[i] = via[end]
        end = graph.tails[via[end]]
    return route


@kernel
def disjoint_pairs(
    graph: Digraph, targets: Targets, network: Residual, sinks: Targets, sources: Ints
) -> tuple[Ints, Ints]:
    """The arcs of two routes for each source, end to end, and where each route begins and ends.

    The first unit of flow takes the shortest route. The second may undo its arcs, for minus their
    cost, or take them `again`. Opposite units on a link cancel. Where the routes meet at a node, the
    flow can be read in several ways: the first route is the shortest within it.
    """
    costs, forward = network.graph.costs.copy(), len(network.again)
    units = np.zeros(len(graph.costs), np.int64)
    within = np.full(len(graph.costs), BLOCKED)
    found, bounds = [0 for _ in range(0)], np.zeros(2 * len(sources) + 1, np.int64)
    for i, source in enumerate(sources):
        first = shortest(network.graph, costs, network.exits[source], sinks)
        for arc in first:
            costs[arc], costs[arc + forward] = network.again[arc], -costs[arc]
        second = shortest(network.graph, costs, network.exits[source], sinks)
        for arc in first:
            costs[arc], costs[arc + forward] = network.graph.costs[arc], BLOCKED

        taken = [a for a in first if a < len(units)]
        for arc in second:
            if arc % forward < len(units):
                taken.append(arc if arc < forward else (arc - forward) ^ 1)
        for arc in taken:
            units[arc] += 1
            units[arc ^ 1] -= 1
        for side in range(2):
            for arc in taken:
                within[arc] = graph.costs[arc] if units[arc] > 0 else BLOCKED
            for arc in shortest(graph, within, source, targets):
                units[arc] -= 1
                found.append(arc)
            bounds[2 * i + side + 1] = len(found)
        for arc in taken:
            units[arc], units[arc ^ 1], within[arc] = 0, 0, BLOCKED
    return np.array(found), bounds
