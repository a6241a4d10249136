"""Rules of thumb for placing replicas, to compare with the exact ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

import core
from core.toolkit import require_memory

from ..ranking import best_first, path_lengths
from .sites import capped


@dataclass
class Centrality(core.PlacementGenerator):
    """The most central candidate sites."""

    measure: Literal["degree", "betweenness", "closeness"] = core.option(
        "betweenness", "Centrality to rank by"
    )
    by: Literal["length", "hops"] = core.option("length", "What makes a path short")

    def generate(self, context: core.Context) -> list[list[int]]:
        topology = context.topology
        if self.measure == "degree":
            scores = topology.degrees.astype(float)
        else:
            measure = getattr(topology.to_igraph(), self.measure)
            scores = np.array(measure(weights=path_lengths(topology, self.by)))
        candidates = set(context.candidates)
        ranked = [node for node in best_first(scores).tolist() if node in candidates]
        return [[*context.existing, *ranked][: context.replicas]]


@dataclass
class Cluster(core.PlacementGenerator):
    """Split the users into R clusters by k-medoids, and serve each from its centre."""

    starts: int = core.option(1, "Random starts; each distinct outcome is a placement", minimum=1)

    def generate(self, context: core.Context) -> Iterator[list[int]]:
        sites = np.array([*context.existing, *context.candidates])
        costs, fixed = context.topology.service_costs(sites), len(context.existing)
        for start in range(self.starts):
            rng, centres = context.rng(start), list(range(fixed))
            while len(centres) < context.replicas:  # as in k-means++: far sites are likelier
                free = np.setdiff1d(np.arange(len(sites)), centres)
                odds = 1 + (costs[centres].min(0)[sites[free]] if centres else 0 * free)
                centres.append(int(rng.choice(free, p=odds / odds.sum())))
            moved = True
            while moved:  # Each move lowers the total cost, so this ends.
                moved, cluster = False, costs[centres].argmin(axis=0)
                for at in range(fixed, len(centres)):
                    totals = costs[:, cluster == at].sum(axis=1)
                    current, totals[centres] = totals[centres[at]], np.inf
                    if totals.min() < current:
                        centres[at], moved = int(totals.argmin()), True
            yield sites[centres].tolist()


@dataclass
class Random(core.PlacementGenerator):
    """Distinct placements drawn uniformly, seeded by `seed`."""

    k: int = core.option(100, "How many placements", minimum=1)

    def generate(self, context: core.Context) -> list[list[int]]:
        k, rng = capped(context, self.k), context.rng()
        require_memory(k * 100 * context.replicas, f"placement.k={k}", "Lower it.")
        new, drawn = context.replicas - len(context.existing), set[frozenset[int]]()
        candidates = np.array(context.candidates, int)
        while len(drawn) < k:
            drawn.add(frozenset(rng.choice(candidates, new, replace=False).tolist()))
        return [[*context.existing, *sites] for sites in drawn]
