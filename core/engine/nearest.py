"""A job about one placement: the nearest, and of equally near ones the best."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from core.engine.job import Job
from core.engine.scoring import name_of
from core.engine.settings import Settings
from core.extension.options import options_of
from core.model.run_data import COMPLETE
from core.model.topology import average_distances
from core.support.arrays import Floats, Ints
from core.support.errors import no_effect

_KBEST = "kbest"


class NearestJob(Job):
    """Takes the nearest of the generator's placements. Ties go by `losses`, and then by name."""

    def __init__(self, settings: Settings) -> None:
        given = settings.placement
        spec: dict[str, Any] = dict(given) if isinstance(given, Mapping) else {"name": given}
        self._asks_for_ties = name_of(spec) == _KBEST
        self._given_k = spec.get("k", getattr(spec.get("name"), "k", 1))
        super().__init__(
            settings.but(placement=spec | {"k": 1}) if self._asks_for_ties else settings
        )

    def check(self) -> None:
        # Hydra fills in the plugin's default, so that one says nothing of the user's wish.
        if self._asks_for_ties and (
            self._given_k not in (1, options_of(type(self.generator))["k"].default)
        ):
            reason = "this command takes the nearest placement. Name another with placement=fixed"
            self.remarks.warn(no_effect(["placement.k"], reason))

    def losses(self, placements: Ints) -> Floats:
        """For each, the objective under the job's attacks; lower is better."""
        return np.concatenate([*map(self.context.losses, self.context.evaluate(placements))])

    def generate(self) -> Ints:
        rows = self._past_the_ties() if self._asks_for_ties else super().generate()
        distances = average_distances(self.topology, rows)
        ties: Ints = rows[distances == distances[0]]
        if len(ties) == 1:
            return ties
        self.remarks.notes["placement.ties"] = len(ties)
        with self.context.progress(f"Comparing {len(ties):,} equally near placements"):
            return ties[int(self.losses(ties).argmin()) :][:1]

    def _past_the_ties(self) -> Ints:
        """Ask `kbest` for more and more, until it gives a farther one, has no more, or is stopped."""
        context, k = self.context, 2
        count = math.comb(len(context.candidates), context.replicas - len(context.existing))
        with self.holding():
            generator: Any = self.generator
            self.remarks.muted = "placement.k"  # This k is not the user's.
            try:
                while True:
                    generator.k = min(k, count)
                    rows = super().generate()
                    first, last = average_distances(self.topology, rows[[0, -1]])
                    if first < last or len(rows) < k or not self.remarks.notes.get(COMPLETE, True):
                        return rows
                    k *= 8
            finally:
                generator.k, self.remarks.muted = 1, None


def rounded(losses: Iterable[float]) -> Floats:
    """So that placements that differ by rounding alone go by name."""
    return np.array([float(f"{value:.10e}") for value in losses])
