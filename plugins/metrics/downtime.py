"""The time for which chance failures keep the mean user from every replica."""

import numpy as np
from numpy.typing import ArrayLike

import core

MINUTES_A_YEAR = 525_600


class Downtime(core.CurveMetric):
    """Minutes a year without a working replica, by the rates of `failures`; attacks play no part."""

    higher_is_better = False
    label = "Downtime"
    unit = "minutes a year"

    def prepare(self, context: core.Context) -> None:
        if context.topology.capacities:
            context.warn(
                "downtime ignores capacities: it counts the time in which a user reaches no replica."
            )
        if slack := context.reliability.slack:
            vars(self)["label"] = "Downtime, at least"
            context.note("downtime.slack", slack * MINUTES_A_YEAR)
            if context.topology.added:  # The run's label and note speak of the network as it is.
                context.warn(
                    "with new links, the sum for downtime may not fit: it is a lower bound."
                )

    def score_batch(self, context: core.Context, batch: core.Batch) -> ArrayLike:
        reliability = context.reliability
        lower = np.asarray(reliability.unavailability(batch.placements))
        slack, tolerance = reliability.slack, reliability.tolerance
        if (slack > tolerance * (lower + slack)).any():
            context.warn(
                f"downtime is only a lower bound, and not within tolerance={tolerance:g}: the true "
                f"figure may be up to {float(f'{slack * MINUTES_A_YEAR:.3g}'):,.12g} minutes a year higher."
            )
        return lower * MINUTES_A_YEAR
