"""A binary tree of ever smaller clusters of sites, and what holds for every site in each."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

import core
from core.toolkit import Floats, Ints

from ...attacks.exact.factors import groups_by_link, link_costs
from ..sites import Sites


class Clusters(NamedTuple):
    """Arrays by cluster. The single sites come first, a cluster follows its halves, and the last is all.

    Attributes:
        halves: The two clusters that it splits into; -1 for a single site.
        sizes: The number of its sites.
        costs: The least that any of its sites costs each node.
        fence: A budget that cuts off any one of its sites from everything else.
        spared: The most weight that stays served by a site so cut off.
        existing: `fence` and `spared`, summed over the existing replicas.
        weight: That of all nodes.
    """

    halves: Ints
    sizes: Ints
    costs: Floats
    fence: Ints
    spared: Ints
    existing: tuple[int, int]
    weight: int

    @classmethod
    def of(cls, context: core.Context, sites: Sites) -> Self:
        from scipy.cluster.hierarchy import linkage
        from scipy.spatial.distance import squareform

        # Any tree gives the same front. Near sites serve and protect alike, so theirs prunes best.
        apart = context.topology.distances(sites.candidates)[:, sites.candidates]
        merges = linkage(squareform(apart, checks=False), "ward")[:, :2].astype(np.int64)

        def upwards(values: Any, combine: Callable[..., Any]) -> Any:
            table = np.concatenate([values, values[1:]])
            for cluster, (left, right) in enumerate(merges.tolist(), len(values)):
                table[cluster] = combine(table[left], table[right])
            return table

        fence, spared = _fences(context)
        return cls(
            np.vstack([np.full((len(apart), 2), -1), merges]),
            upwards(np.ones(len(apart), np.int64), np.add),
            upwards(sites.costs, np.minimum),
            upwards(fence[sites.candidates], max),
            upwards(spared[sites.candidates], max),
            (int(fence[sites.existing].sum()), int(spared[sites.existing].sum())),
            int(context.topology.integer_weights.sum()),
        )

    def log_counts(self, tuples: Ints) -> Floats:
        """The logarithm of the number of choices that each row of clusters stands for."""
        repeats = np.tril(tuples[:, :, None] == tuples[:, None, :], -1).sum(axis=2)
        return np.asarray(np.log((self.sizes[tuples] - repeats) / (repeats + 1)).sum(axis=1))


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
