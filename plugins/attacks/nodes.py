"""Attacks that destroy nodes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

import core
from core.toolkit import Floats, Ints

from ..ranking import best_first, path_lengths, prefixes
from .exact import ExactAttacker


@dataclass
class _NodeAttacker(core.Attacker):
    destroy_replicas: bool = core.option(False, "Let the attacker destroy replica sites too")

    def threat(self, context: core.Context) -> core.Threat:
        return core.Threat("nodes", replicas_safe=not self.destroy_replicas)


@dataclass
class Nodes(_NodeAttacker, ExactAttacker):
    """The worst p nodes to destroy, proven optimal."""


@dataclass
class _RankedNodes(_NodeAttacker, ABC):
    adaptive: bool = core.option(False, "Rank again after every removal")

    @abstractmethod
    def scores(self, topology: core.Topology, standing: Ints) -> Floats:
        """Each node's score in the network of the links `standing`."""

    def prepare(self, context: core.Context) -> None:
        self._rankings: dict[frozenset[int], list[int]] = {}  # most placements share them

    def batch_size(self, context: core.Context) -> int:
        return 64 if self.adaptive else 4096

    def attack_batch(
        self, context: core.Context, placements: Ints, budgets: Sequence[int]
    ) -> core.Attacks:
        orders = []
        for replicas in placements.tolist():
            spared = set() if self.destroy_replicas else set(replicas)
            order: list[int] = []
            for _ in range(max(budgets)):
                ranking = self._ranking(context.topology, frozenset(order if self.adaptive else ()))
                order.append(next(node for node in ranking if node not in spared))
                spared.add(order[-1])
            orders.append(order)
        return prefixes(np.array(orders, np.int32), budgets)

    def _ranking(self, topology: core.Topology, removed: frozenset[int]) -> list[int]:
        if removed not in self._rankings:
            standing = np.flatnonzero(~np.isin(topology.links, list(removed)).any(axis=1))
            self._rankings[removed] = best_first(self.scores(topology, standing)).tolist()
        return self._rankings[removed]


@dataclass
class NodeDegree(_RankedNodes):
    """Destroy the nodes with the most links."""

    def scores(self, topology: core.Topology, standing: Ints) -> Floats:
        ends = topology.links[standing].ravel()
        return np.bincount(ends, minlength=topology.n_nodes).astype(float)


@dataclass
class NodeBetweenness(_RankedNodes):
    """Destroy the nodes that lie on the most shortest paths."""

    by: Literal["length", "hops"] = core.option("length", "What makes a path short")

    def scores(self, topology: core.Topology, standing: Ints) -> Floats:
        graph = topology.to_igraph().subgraph_edges(standing.tolist(), delete_vertices=False)
        return np.array(graph.betweenness(weights=path_lengths(topology, self.by)[standing]))
