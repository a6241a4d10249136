"""Kernels that bound the probability that a node has no short route to a working replica."""

import heapq
from typing import NamedTuple

import numpy as np

from core.support.arrays import Bools, Floats, Ints
from core.support.kernels import kernel

_DEEPEST = 100  # failures at once; a state with more stays open


class Network(NamedTuple):
    """The last node is a hub, which a link of no length joins to each replica.

    Attributes:
        arcs_of, heads, links: Where each node's arcs start; each arc's head, and its link.
        lengths: By link, in whole numbers, so that their sums are exact.
        to_hub: Each node's distance with nothing down.
        breaks_of, breaks: Where each failure's links start, and those links.
        risks_of, risks: Where each link's failures start, and those failures.
        probability, is_hazard: By failure. Hazards exclude each other; all else is independent.
    """

    arcs_of: Ints
    heads: Ints
    links: Ints
    lengths: Floats
    to_hub: Floats
    breaks_of: Ints
    breaks: Ints
    risks_of: Ints
    risks: Ints
    probability: Floats
    is_hazard: Bools


@kernel
def _route(
    net: Network, source: int, limit: float, broken: Ints, way: Floats, trail: Ints
) -> tuple[bool, int]:
    """Whether the hub is within `limit` over the links that stand, by A*; and the arcs looked at.

    The rows of `trail` get each node's link and node before it. The last is scratch space, as is
    `way`, which is infinite before and after.
    """
    hub, steps, reached = len(way) - 1, 1, 1
    way[source], trail[2, 0] = 0, source
    heap = [(net.to_hub[source], source)]
    while heap:
        estimate, node = heapq.heappop(heap)
        if estimate >= way[hub]:
            break
        if estimate > way[node] + net.to_hub[node]:
            continue
        for arc in range(net.arcs_of[node], net.arcs_of[node + 1]):
            head, link, steps = net.heads[arc], net.links[arc], steps + 1
            longer = way[node] + net.lengths[link]
            if not broken[link] and longer < way[head] and longer + net.to_hub[head] <= limit:
                if way[head] == np.inf:
                    trail[2, reached], reached = head, reached + 1
                way[head], trail[0, head], trail[1, head] = longer, link, node
                heapq.heappush(heap, (longer + net.to_hub[head], head))
    found = way[hub] < np.inf
    for at in range(reached):
        way[trail[2, at]] = np.inf
    return found, steps


@kernel
def split(
    net: Network, source: int, limit: float, least: float, most_steps: int
) -> tuple[float, float, Floats, int]:
    """P(out) as far as proven; P(left open); p·∂P(out)/∂p for each failure; and the steps taken.

    A state fixes some failures as on and some as off. If the links that stand hold no route within
    the limit, the node is out in all of it. Otherwise let f₁ … fₖ be the unfixed failures that break
    the shortest route. The node is served if all are off, and the rest of the state falls into k
    disjoint ones: fᵢ is on, and those before it are off. The search is depth first, and leaves open
    each state that is less likely than `least`, or that comes after `most_steps`.

    Each level of the stack holds a state's failures in `pending`, from `first` to the next level's.
    `rest` is the probability of what is not yet split off, and `calm` that none of the hazards that
    are fixed as off is on: 0 once another is on, since no more can then come.

    An outage's probability has the factor p for a failure that is on, and 1 − p (or `calm`, for the
    hazards together) for one that is off. So the slope gets what is out below its own branch, less
    p / (1 − p) of what is out below the later branches. `before` is what was out as the branch ended.
    """
    count, hub = len(net.probability), len(net.to_hub) - 1
    broken, fixed = np.zeros(len(net.lengths), np.int64), np.zeros(count, np.bool_)
    way, trail = np.full(hub + 1, np.inf), np.empty((3, hub + 1), np.int64)
    pending, listed = np.empty(_DEEPEST * count, np.int64), np.full(count, -1)
    first, cursor = np.zeros(_DEEPEST + 1, np.int64), np.zeros(_DEEPEST, np.int64)
    rest, calm = np.ones(_DEEPEST), np.ones(_DEEPEST)
    # By level: what is out below it; the same over `calm`; and that sum as each branch ended.
    out, out_over_calm = np.zeros(_DEEPEST), np.zeros(_DEEPEST)
    before, slopes = np.empty(count), np.zeros(count)
    level, is_new, left_open, steps = 0, True, 0.0, 0
    while True:
        if is_new:
            found, taken = _route(net, source, limit, broken, way, trail)
            steps, is_new, end = steps + taken, False, first[level]
            node = hub if found else source
            while node != source:
                link, node = trail[0, node], trail[1, node]
                for at in range(net.risks_of[link], net.risks_of[link + 1]):
                    failure = net.risks[at]
                    is_excluded = net.is_hazard[failure] and calm[level] <= 0
                    if not (fixed[failure] or is_excluded or listed[failure] == steps):
                        pending[end], listed[failure], end = failure, steps, end + 1
            cursor[level], first[level + 1] = first[level], end
            out[level] = 0 if found else rest[level]
            out_over_calm[level] = out[level] / calm[level] if calm[level] > 0 else 0
        if cursor[level] < first[level + 1]:
            failure = pending[cursor[level]]
            chance, is_hazard = net.probability[failure], net.is_hazard[failure]
            calm_below = 0.0 if is_hazard else calm[level]
            if is_hazard:
                chance = chance / max(calm[level], chance)
                calm[level] -= net.probability[failure]
            likelihood = rest[level] * chance
            rest[level] *= 1 - chance
            fixed[failure] = True
            if likelihood > least and steps < most_steps and level + 1 < _DEEPEST:
                for at in range(net.breaks_of[failure], net.breaks_of[failure + 1]):
                    broken[net.breaks[at]] += 1
                level, is_new = level + 1, True
                rest[level], calm[level] = likelihood, calm_below
                continue
            left_open += likelihood
        else:
            for at in range(first[level], first[level + 1]):
                failure = pending[at]
                chance, fixed[failure] = net.probability[failure], False
                if net.is_hazard[failure]:
                    slopes[failure] -= chance * (out_over_calm[level] - before[failure])
                elif chance < 1:
                    slopes[failure] -= chance / (1 - chance) * (out[level] - before[failure])
            if level == 0:
                return out[0], left_open, slopes, steps
            level -= 1
            failure = pending[cursor[level]]
            for at in range(net.breaks_of[failure], net.breaks_of[failure + 1]):
                broken[net.breaks[at]] -= 1
            slopes[failure] += out[level + 1]
            out[level] += out[level + 1]
            out_over_calm[level] += out_over_calm[level + 1]
        before[failure] = out_over_calm[level] if net.is_hazard[failure] else out[level]
        cursor[level] += 1
