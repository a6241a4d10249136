"""A strong heuristic for networks that are too large for proof."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import core
from core.toolkit import Ints


@dataclass
class Mincut(core.Attacker):
    """Grow minimum cuts away from the replicas, and improve them by local search."""

    trials: int = core.option(300, "Local-search steps for each placement", minimum=1)

    def attack_batch(
        self, context: core.Context, placements: Ints, budgets: Sequence[int]
    ) -> core.Attacks:
        from .search import isolate

        topology = context.topology
        targets = np.full((len(placements), len(budgets), max(budgets)), -1, np.int32)
        for replicas, curve in zip(placements, targets, strict=True):
            seed = int(context.rng(*replicas.tolist()).integers(2**31))
            sets = isolate(
                *topology.adjacency,
                topology.links,
                topology.integer_weights,
                replicas,
                max(budgets),
                self.trials,
                seed,
            )
            for p, cut in zip(budgets, curve, strict=True):
                sides = sets[p][topology.links]
                border = np.flatnonzero(sides[:, 0] != sides[:, 1])
                cut[: len(border)] = border
        return core.Attacks(targets)
