"""Metrics of the network that an attack leaves."""

import numpy as np
from numpy.typing import ArrayLike

import core
from core.toolkit import Ints


def _components(batch: core.Batch) -> tuple[Ints, Ints]:
    from ..graph_kernels import component_sizes

    return component_sizes(*batch.topology.adjacency, batch.cut, batch.removed)


class A2tr(core.AttackMetric):
    """Average two-terminal reliability: the share of node pairs that are still connected."""

    name = "a2tr"

    def score_batch(self, context: core.Context, batch: core.Batch) -> ArrayLike:
        n = batch.topology.n_nodes
        return _components(batch)[0] / (n * (n - 1) // 2)


class LargestComponent(core.AttackMetric):
    """The share of nodes in the largest component."""

    def score_batch(self, context: core.Context, batch: core.Batch) -> ArrayLike:
        return _components(batch)[1] / batch.topology.n_nodes


class DistanceAfterAttack(core.AttackMetric):
    """Average distance to a replica of the users who are still served; empty if there are none."""

    higher_is_better = False

    def score_batch(self, context: core.Context, batch: core.Batch) -> ArrayLike:
        from ..graph_kernels import weighted_distances

        topology = batch.topology
        weights = topology.integer_weights.astype(float)
        totals = weighted_distances(
            *topology.adjacency,
            topology.lengths,
            weights,
            batch.placements,
            batch.cut,
            batch.removed,
        )
        served = weights.sum() - batch.damage
        return np.ma.masked_array(totals / np.maximum(served, 1), served == 0)
