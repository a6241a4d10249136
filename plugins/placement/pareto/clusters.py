"""A binary tree of ever smaller clusters of sites, and what holds for every site in each."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

import core
from core.toolkit import Floats, Ints

from ...threats.base import Fences
from ..sites import Sites

_FENCE_SPREAD = 0.3  # how far apart, in mean distances, a factor of e between fences sets two sites
_STEPS = 100  # of the ascent, unless they would read more costs than:
_STEP_WORK = 400_000_000
# The best prices for all sites bound the boxes near the best, but are too high for those far from it.
_PRICE_SHARES = (1.0, 0.9)


class Clusters(NamedTuple):
    """Arrays by cluster. The single sites come first, a cluster follows its halves, and the last is all.

    Attributes:
        halves: The two clusters that it splits into; -1 for a single site.
        sizes: The number of its sites.
        costs: The least that any of its sites costs each node; then zeros, to fill whole vectors.
        prices: Two rows, each with a Lagrangian multiplier for each node.
        gains: The most that any one of its sites undercuts each row of prices by, summed over the nodes.
        fence: A budget that fences any one of its sites; see `Fences`.
        spared: The most weight that stays served by a site so fenced.
        rank: Its place in a box. The last are fenced first: those cheap to fence, and the large.
        urgency: The order in which to split, greatest first: the large, and those dear to fence.
        least_fence: The cheapest fence of any site.
        existing_fence, existing_spared: `fence` and `spared`, summed over the existing replicas.
        weight: That of all nodes.
    """

    halves: Ints
    sizes: Ints
    costs: Floats
    prices: Floats
    gains: Floats
    fence: Ints
    spared: Ints
    rank: Ints
    urgency: Floats
    least_fence: int
    existing_fence: int
    existing_spared: int
    weight: int

    @classmethod
    def of(
        cls,
        context: core.Context,
        sites: Sites,
        nearest: Ints,
        fences: Fences | None,
        merges: Ints | None,
    ) -> Self:
        """Without `fences`, all sites are alike but for where they lie. `merges` imposes a tree."""
        fence, spared = fences or np.ones((2, context.topology.n_nodes), np.int64)
        count = len(sites.candidates)
        if merges is None:
            merges = _merges(context, sites, fence[sites.candidates])
        halves = np.vstack([np.full((count, 2), -1), merges])
        upwards = partial(by_cluster, halves)
        sizes = upwards(np.ones(count, np.int64), np.add)
        dearest = upwards(fence[sites.candidates], max)
        costs = np.pad(sites.costs, ((0, 0), (0, -sites.costs.shape[1] % 16)))
        prices = _prices(costs, nearest, sites.barred)
        gains = np.column_stack([np.maximum(row - costs, 0).sum(axis=1) for row in prices])
        return cls(
            halves,
            sizes,
            upwards(costs, np.minimum),
            prices,
            upwards(gains, np.maximum),
            dearest,
            upwards(spared[sites.candidates], max),
            np.argsort(np.argsort(np.log2(sizes) - dearest, kind="stable")),
            (sizes > 1) * sizes * np.maximum(dearest, 1.0) ** 2,
            int(dearest.min()),
            int(fence[sites.existing].sum()),
            int(spared[sites.existing].sum()),
            int(context.topology.integer_weights.sum()),
        )

    def first_places(self) -> Ints:
        """Where each cluster begins, if the sites are lined up so that every cluster is one stretch."""
        places = np.zeros(len(self.sizes), np.int64)
        for cluster in range(len(places) - 1, len(places) // 2, -1):
            left, right = self.halves[cluster]
            places[left], places[right] = places[cluster], places[cluster] + self.sizes[left]
        return places

    def beside(self, choice: Ints) -> Ints:
        """The greatest clusters that hold no site of a choice. Every other site is in one of them."""
        above = np.full(len(self.sizes), -1)
        joined = np.flatnonzero(self.sizes > 1)
        above[self.halves[joined]] = joined[:, None]
        holders: set[int] = set()
        for cluster in choice.tolist():
            while cluster >= 0:
                holders.add(cluster)
                cluster = int(above[cluster])
        return np.setdiff1d(self.halves[list(holders)], [-1, *holders])

    def log_counts(self, tuples: Ints) -> Floats:
        """The logarithm of the number of choices that each row of clusters stands for."""
        repeats = np.tril(tuples[:, :, None] == tuples[:, None, :], -1).sum(axis=2)
        return np.asarray(np.log((self.sizes[tuples] - repeats) / (repeats + 1)).sum(axis=1))


def by_cluster(halves: Ints, values: Any, combine: Callable[..., Any]) -> Any:
    """The sites' values, and after them each cluster's, combined from those of its halves."""
    table = np.concatenate([values, values[1:]])
    for cluster, (left, right) in enumerate(halves[len(values) :].tolist(), len(values)):
        table[cluster] = combine(table[left], table[right])
    return table


def _merges(context: core.Context, sites: Sites, fence: Ints) -> Ints:
    """The halves of each cluster, by Ward's method. Any tree gives the same front.

    Near sites serve and protect alike, so they go together; but a cluster has its dearest fence, so
    sites whose fences differ count as farther apart.
    """
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import pdist, squareform

    distances = context.topology.distances(sites.candidates)[:, sites.candidates]
    apart = squareform(distances, checks=False)
    unlike = pdist(np.log(np.maximum(fence, 1))[:, None])
    tree = linkage(np.hypot(apart, _FENCE_SPREAD * apart.mean() * unlike), "ward")
    return np.asarray(tree[:, :2], np.int64)


def _prices(costs: Floats, nearest: Ints, barred: float) -> Floats:
    """Lagrangian multipliers, by subgradient ascent towards the total of the `nearest` choice.

    Any prices give a valid bound. They are whole and add up to less than 2**53, so it is exact.
    """
    ceiling = np.where(costs < barred, costs, 0).max(axis=0)
    prices = best = costs[nearest].min(axis=0)
    target, record, pace = prices.sum(), -np.inf, 1.0
    for _ in range(min(_STEPS, _STEP_WORK // costs.size)):
        gains = np.maximum(prices - costs, 0)
        sums = gains.sum(axis=1)
        chosen = np.argsort(-sums, kind="stable")[: len(nearest)]
        if (bound := prices.sum() - sums[chosen].sum()) > record:
            best, record = prices, bound
        else:
            pace *= 0.95
        slope = (1 - (gains[chosen] > 0).sum(axis=0)) * (ceiling > 0)
        if not slope.any() or record >= target:
            break
        prices = np.clip(prices + pace * (target - bound) / (slope @ slope) * slope, 0, ceiling)
    return np.asarray(np.floor(np.outer(_PRICE_SHARES, best) * min(1, 2**52 / max(1, best.sum()))))
