"""The placement problem once the existing replicas are accounted for."""

import math
from typing import NamedTuple, Self

import numpy as np

import core
from core.toolkit import Floats, Ints


class Sites(NamedTuple):
    """Choose `new` rows of `costs`; a choice costs the sum of its column minima.

    Row j is candidate j, capped by what the existing replicas already offer each node.
    """

    costs: Floats
    new: int
    candidates: Ints
    existing: Ints

    @classmethod
    def of(cls, context: core.Context) -> Self:
        costs = context.topology.service_costs(context.candidates)
        if context.existing:
            np.minimum(costs, context.topology.service_costs(context.existing).min(0), out=costs)
        new = context.replicas - len(context.existing)
        return cls(costs, new, np.array(context.candidates), np.array(context.existing, int))

    def totals(self, choices: Ints) -> Floats:
        nearest = self.costs[choices[:, 0]]
        for column in choices.T[1:]:
            np.minimum(nearest, self.costs[column], out=nearest)
        return np.asarray(nearest.sum(axis=1))

    def placements(self, choices: Ints) -> Ints:
        """Rows of candidate indices as placements, with the existing replicas."""
        return np.hstack([self.candidates[choices], np.tile(self.existing, (len(choices), 1))])


def placement_count(context: core.Context) -> int:
    return math.comb(len(context.candidates), context.replicas - len(context.existing))


def capped(context: core.Context, k: int) -> int:
    """k, or the number of placements if that is less."""
    count = placement_count(context)
    if k > count:
        context.warn(f"placement.k={k} is reduced to {count}, the number of placements.")
    return min(k, count)
