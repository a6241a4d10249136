"""What the scan knows of each site before any attack."""

from typing import NamedTuple, Self

import numpy as np

import core
from core.toolkit import Floats, Ints

from ...attacks.exact.factors import groups_by_link, link_costs
from ..kbest.kernels import FREE, tighten
from ..sites import Sites

_BELOW = 16  # budgets under p_min that are tracked, for what is left after fencing a replica off


class Bounds(NamedTuple):
    """Arrays by position: the sites in the order of the scan, by falling `fence`.

    Attributes:
        order: The row of `Sites.costs` at each position.
        fence: The budget that cuts the site off from everything else.
        spared: The weight that stays served when it is; `most_spared` is the most from here on.
        gains: Its Lagrangian gain; a choice's total is at least `paid` less the sum of its gains.
        best_gains: [position, r] is the greatest sum of r gains from that position on.
        farthest: The most that any site costs each node.
        root: The damage that is certain with the existing replicas alone, by budget up to p_max.
    """

    order: Ints
    fence: Ints
    spared: Ints
    most_spared: Ints
    gains: Floats
    best_gains: Floats
    paid: float
    farthest: Floats
    root: Ints

    @classmethod
    def of(cls, context: core.Context, sites: Sites, nearest: Ints) -> Self:
        fence, spared = _fences(context)
        paid, gains = _prices(sites, nearest)
        order = np.lexsort((-gains, -fence[sites.candidates]))
        best = np.full((len(order) + 1, sites.new + 1), -1e300)
        best[:, 0] = 0
        for at in reversed(range(len(order))):
            best[at, 1:] = np.maximum(best[at + 1, 1:], best[at + 1, :-1] + gains[order[at]])
        budgets = np.arange(max(0, context.budgets[0] - _BELOW), context.budgets[-1] + 1)
        left = context.topology.integer_weights.sum() - spared[sites.existing].sum()
        root = np.where(budgets >= fence[sites.existing].sum(), left, 0)
        nodes = sites.candidates[order]
        most = np.maximum.accumulate(spared[nodes][::-1])[::-1].copy()
        # Sums of gains may exceed 2**53 and round; the margin keeps the bound valid.
        paid -= 1e-12 * best[0, -1]
        distance = gains[order], best, paid, sites.costs.max(axis=0)
        return cls(order, fence[nodes], spared[nodes], most, *distance, root)


def _fences(context: core.Context) -> tuple[Ints, Ints]:
    """For each node, a budget that isolates a replica there, and the weight that it still serves."""
    topology, threat, budget = context.topology, context.threat, context.budgets[-1]
    n, ends, weights = topology.n_nodes, topology.links, topology.integer_weights
    if not context.attacker.exact:  # A heuristic need not find such attacks.
        return np.full(n, budget + 1), weights.copy()
    if threat.target == "nodes":
        if not threat.replicas_safe:
            return np.ones(n, np.int64), np.zeros(n, np.int64)
        return np.bincount(np.unique(ends, axis=0).ravel()), weights.copy()
    if threat.target == "groups":
        groups = groups_by_link(threat)
        costs = [1 if groups[link] else budget + 1 for link in range(topology.n_links)]
    else:
        costs = link_costs(topology, threat, budget)
    return np.bincount(ends.ravel(), np.repeat(costs, 2)).astype(np.int64), weights.copy()


def _prices(sites: Sites, nearest: Ints) -> tuple[float, Floats]:
    """A Lagrangian bound for the whole problem: the prices' sum, and each site's gain."""
    costs = sites.costs
    prices = costs[nearest].min(axis=0)
    state, unserved = np.full(len(costs), FREE, np.int8), np.full_like(prices, 1e300)
    steps = int(min(300, max(10, 1e9 / costs.size)))
    limit = 2.0 * float(costs.max(axis=0).sum())  # so loose that it fixes next to nothing
    tighten(costs, state, prices, unserved, sites.new, limit, steps, np.empty(sites.new, np.int64))
    prices = np.floor(prices)
    return float(prices.sum()), np.maximum(prices - costs, 0).sum(axis=1)
