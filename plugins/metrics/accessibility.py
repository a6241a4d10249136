"""Metrics of who still reaches a replica. They honour node weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

import core


class Aca(core.AttackMetric):
    """Average content accessibility: the share of users who still reach a replica."""

    def score_batch(self, context: core.Context, batch: core.Batch) -> ArrayLike:
        return batch.aca


class MuAca(core.CurveMetric):
    """Mean ACA over p_min..p_max."""

    def score_batch(self, context: core.Context, batch: core.Batch) -> ArrayLike:
        # One division of whole numbers, so that equal damage gives equal scores to the last bit.
        total = float(batch.topology.integer_weights.sum()) * len(batch.budgets)
        return np.asarray((total - batch.damage.sum(axis=1)) / total)


class WorstAca(core.CurveMetric):
    """The lowest ACA at any budget tried."""

    label = "Worst ACA"

    def score_batch(self, context: core.Context, batch: core.Batch) -> ArrayLike:
        return np.asarray(batch.aca.min(axis=1))


@dataclass
class CutsToDisconnect(core.CurveMetric):
    """The least budget tried that cuts off a given share of users; empty if none does."""

    label = "Cuts to disconnect"

    share: float = core.option(
        0.25, "Share of users to cut off", minimum=0, maximum=1, unit="share"
    )

    def prepare(self, context: core.Context) -> None:
        vars(self).pop("label", None)
        if context.topology.capacities:  # The share is then one of unmet demand.
            vars(self)["label"] = "Cuts to fall short"

    def score_batch(self, context: core.Context, batch: core.Batch) -> ArrayLike:
        enough = batch.damage / batch.topology.integer_weights.sum() >= self.share
        least = np.array(batch.budgets)[enough.argmax(axis=1)]
        return np.ma.masked_array(least, ~enough.any(axis=1))
