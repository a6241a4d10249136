"""What the plugins that rank links or nodes share."""

from collections.abc import Sequence

import numpy as np

import core
from core.toolkit import Floats, Ints


def best_first(scores: Floats) -> Ints:
    """Numbers by falling score. Scores equal to nine digits tie, and the lower number wins."""
    return np.argsort(-np.round(scores / (scores.max() or 1), 9), kind="stable")


def path_lengths(topology: core.Topology, by: str) -> Floats:
    """Positive lengths, as path counting needs: a zero becomes a thousandth of the shortest link."""
    positive = topology.lengths[topology.lengths > 0]
    if by == "hops" or not len(positive):
        return np.ones(topology.n_links)
    return np.asarray(np.maximum(topology.lengths / positive.min(), 1e-3))


def prefixes(orders: Ints, budgets: Sequence[int]) -> core.Attacks:
    """For each placement's row of targets and each budget p, the first p."""
    within = np.arange(orders.shape[1]) < np.array(budgets)[:, None]
    return core.Attacks(np.where(within, orders[:, None, :], -1))
