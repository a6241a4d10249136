"""The best choices so far, in the order of the tie rule."""

import numpy as np

from core.toolkit import Floats, Ints


class Best:
    """At most k distinct choices (sorted rows of site indices), by total and then by sites.

    Attributes:
        bound: None once they are proven best; else the least total that a missed choice can have.
    """

    def __init__(self, k: int, size: int) -> None:
        self.k = k
        self.choices: Ints = np.empty((0, size), np.int32)
        self.totals: Floats = np.empty(0)
        self.bound: float | None = 0.0

    @property
    def threshold(self) -> float:
        """The total that a choice must not exceed to get in."""
        return float(self.totals[-1]) if len(self.totals) == self.k else 1e300

    def add(self, choices: Ints, totals: Floats) -> None:
        if not len(totals):
            return
        choices = np.concatenate([self.choices, np.sort(choices)], dtype=np.int32)
        totals = np.concatenate([self.totals, totals])
        order = np.lexsort((*choices.T[::-1], totals))
        repeated = np.append(False, (choices[order[1:]] == choices[order[:-1]]).all(axis=1))
        order = order[~repeated][: self.k]
        self.choices, self.totals = choices[order], totals[order]
