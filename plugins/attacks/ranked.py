"""Heuristics that rank the links and cut from the top."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

import core
from core.toolkit import Floats, Ints

from ..ranking import best_first, path_lengths, prefixes


class _BlindToReplicas(core.Attacker, ABC):
    """Cuts the same links whatever the placement."""

    @abstractmethod
    def order(self, topology: core.Topology, count: int) -> Sequence[int] | Ints:
        """At least the first `count` links to cut."""

    def prepare(self, context: core.Context) -> None:
        count = max(context.budgets)
        with context.progress("Ranking links"):
            self._order = np.array(self.order(context.topology, count)[:count], np.int32)

    def batch_size(self, context: core.Context) -> int:
        return 4096

    def attack_batch(
        self, context: core.Context, placements: Ints, budgets: Sequence[int]
    ) -> core.Attacks:
        return prefixes(np.tile(self._order, (len(placements), 1)), budgets)


class Degree(_BlindToReplicas):
    """Cut the links whose ends have the greatest product of degrees."""

    def order(self, topology: core.Topology, count: int) -> Ints:
        return best_first(topology.degrees[topology.links].prod(axis=1).astype(float))


@dataclass
class Betweenness(_BlindToReplicas):
    """Cut the links that lie on the most shortest paths, ranked once."""

    by: Literal["length", "hops"] = core.option("length", "What makes a path short")

    def order(self, topology: core.Topology, count: int) -> Sequence[int] | Ints:
        return best_first(self._scores(topology, []))

    def _scores(self, topology: core.Topology, cut: list[int]) -> Floats:
        graph = topology.to_igraph()
        graph.delete_edges(cut)
        lengths = np.delete(path_lengths(topology, self.by), cut)
        return np.array(graph.edge_betweenness(weights=lengths))


@dataclass
class AdaptiveBetweenness(Betweenness):
    """Cut the link that lies on the most shortest paths, and rank again after each cut."""

    def order(self, topology: core.Topology, count: int) -> Sequence[int]:
        standing, cut = list(range(topology.n_links)), list[int]()
        for _ in range(count):
            cut.append(standing.pop(best_first(self._scores(topology, cut))[0]))
        return cut


@dataclass
class ReplicaBetweenness(core.Attacker):
    """Cut the links that carry the most users to their nearest replica."""

    by: Literal["length", "hops"] = core.option("length", "What makes a path short")
    adaptive: bool = core.option(True, "Rank again after each cut")

    def batch_size(self, context: core.Context) -> int:
        return 128

    def attack_batch(
        self, context: core.Context, placements: Ints, budgets: Sequence[int]
    ) -> core.Attacks:
        from ..graph_kernels import replica_loads

        topology = context.topology
        network = *topology.adjacency, path_lengths(topology, self.by), topology.weights
        orders = np.empty((len(placements), max(budgets)), np.int32)
        for replicas, order in zip(placements, orders, strict=True):
            down = np.zeros(topology.n_links, np.bool_)
            for step in range(len(order)):
                if self.adaptive or not step:
                    ranking = best_first(replica_loads(*network, replicas, down))
                order[step] = ranking[down[ranking].argmin()]
                down[order[step]] = True
        return prefixes(orders, budgets)


class Random(core.Attacker):
    """Cut links at random, seeded by `seed` and the placement."""

    def batch_size(self, context: core.Context) -> int:
        return 1024

    def attack_batch(
        self, context: core.Context, placements: Ints, budgets: Sequence[int]
    ) -> core.Attacks:
        links, count = context.topology.n_links, max(budgets)
        orders = [context.rng(*row).permutation(links)[:count] for row in placements.tolist()]
        return prefixes(np.array(orders), budgets)
