"""The search for the front: scan with bounds, attack the survivors, and tighten the bounds."""

import math
import time
from fractions import Fraction

import numpy as np

import core
from core.toolkit import Floats, Ints

from ..kbest.kernels import FREE, tighten
from ..kbest.search import search
from ..sites import Sites, placement_count
from .pool import Pool
from .scan import least_damage, scan

_SLICE = 2_000_000  # choices that the kernel tries before it returns
_SURVIVORS = 64  # attacked at once; fewer would waste vector lanes, and more would waste attacks


class FrontSearch:
    """Holds the front so far: `choices` by rising `totals` and falling `damage`."""

    def __init__(self, context: core.Context, max_penalty: float | None, deadline: float) -> None:
        self.context, self.deadline = context, deadline
        self.sites = Sites.of(context)
        self.proven, self.attacked = True, 0
        self.choices: Ints = np.empty((0, self.sites.new), np.int32)
        self.totals: Floats = np.empty(0)
        self.damage: Ints = np.empty(0, np.int64)

        # Half the time at most, so that a hard proof of the nearest leaves time for the front.
        self.nearest = search(context, self.sites, 1, (time.monotonic() + deadline) / 2)
        self.max_penalty = max_penalty
        self.paid, gains = self._prices()
        self.order = np.argsort(-gains, kind="stable")
        self.gains = np.concatenate([[0], np.cumsum(gains[self.order])])
        self.pool = Pool(context, self.sites.candidates[self.order])

    def run(self) -> bool:
        """Returns whether every placement was accounted for."""
        count, done = placement_count(self.context), 0.0
        with self.context.progress("Searching the front", 1) as advance:
            self._attack(self.nearest.choices)
            self._try_swaps()
            cursor = np.arange(self.sites.new)
            while cursor[0] >= 0:
                if time.monotonic() > self.deadline:
                    return False
                advance(-done + (done := 1 - _choices_after(cursor, len(self.order)) / count))
                before = cursor.copy()
                if not self._attack(self._survivors(cursor)):
                    cursor = before
        return True

    @property
    def too_far(self) -> float:
        """The least total that the cap on the penalty excludes."""
        if self.max_penalty is None:
            return 1e300
        least = int(min([self.nearest.totals[0], *self.totals[:1]]))
        return float(math.floor(least * (1 + Fraction(str(self.max_penalty)) / 100)) + 1)

    def _prices(self) -> tuple[float, Floats]:
        """A Lagrangian bound for the whole problem: the prices' sum, and each site's gain."""
        costs, size = self.sites.costs, self.sites.new
        prices = costs[self.nearest.choices[0]].min(axis=0)
        state, unserved = np.full(len(costs), FREE, np.int8), np.full_like(prices, 1e300)
        steps = int(min(300, max(10, 1e9 / costs.size)))
        limit = 2.0 * float(
            prices.sum() + costs.max(axis=0).sum()
        )  # so loose that it fixes nothing
        tighten(costs, state, prices, unserved, size, limit, steps, np.empty(size, np.int64))
        prices = np.floor(prices)  # whole numbers, so that the bound has no rounding error
        return float(prices.sum()), np.maximum(prices - costs, 0).sum(axis=1)

    def _survivors(self, cursor: Ints) -> Ints:
        out = np.empty((_SURVIVORS if self.context.attacker.exact else 2048, len(cursor)), np.int32)
        front = np.append(self.totals, self.too_far), self.damage, self.choices
        # The cumulative gains may exceed 2**53 and round; the margin keeps the bound valid.
        bounds = self.order, self.gains, self.paid - 1e-12 * self.gains[-1], *self.pool.masks()
        return out[: scan(self.sites.costs, *bounds, *front, cursor, _SLICE, out)]

    def _try_swaps(self) -> None:
        """Walk along the front by swaps, for good bounds early and a good front if time runs out."""
        tried: set[bytes] = set()
        while self.context.attacker.exact and time.monotonic() < self.deadline:
            parent = next((row for row in self.choices[::-1] if row.tobytes() not in tried), None)
            if parent is None:
                return
            tried.add(parent.tobytes())
            others = np.setdiff1d(np.arange(len(self.order)), parent)
            swapped = np.tile(parent, (len(parent), len(others), 1))
            swapped[np.arange(len(parent)), :, np.arange(len(parent))] = others
            swapped = swapped.reshape(-1, len(parent))
            totals = self.sites.totals(swapped)
            swapped, totals = swapped[np.argsort(totals, kind="stable")], np.sort(totals)
            while len(swapped) and time.monotonic() < self.deadline:
                points = np.searchsorted(self.totals, totals, side="right") - 1
                hopeful = (points < 0) | (self._least_damage(swapped) < self.damage[points])
                hopeful &= totals < self.too_far
                swapped, totals = swapped[hopeful], totals[hopeful]
                self._attack(swapped[:_SURVIVORS])
                swapped, totals = swapped[_SURVIVORS:], totals[_SURVIVORS:]

    def _least_damage(self, choices: Ints) -> Ints:
        return least_damage(*self.pool.masks(), np.argsort(self.order)[choices])

    def _attack(self, choices: Ints) -> bool:
        """Merge choices into the front. Returns False if time ran out before the last."""
        first = 0
        for batch in self.context.evaluate(self.sites.placements(choices)):
            part = np.sort(choices[first : first + len(batch)])
            first += len(batch)
            self.attacked += len(batch)
            if self.context.attacker.exact:
                self.pool.add(batch)
                self.proven &= bool(batch.optimal.all())
            self._merge(part, batch.damage.sum(axis=1))
            if time.monotonic() > self.deadline:
                break
        return first == len(choices)

    def _merge(self, new: Ints, new_damage: Ints) -> None:
        choices = np.concatenate([self.choices, new], dtype=np.int32)
        totals = np.concatenate([self.totals, self.sites.totals(new)])
        damage = np.concatenate([self.damage, new_damage])
        order = np.lexsort((*choices.T[::-1], damage, totals))
        least = np.minimum.accumulate(damage[order])
        order = order[np.append(True, least[1:] < least[:-1])]
        self.totals = totals[order]
        order = order[self.totals < self.too_far]
        self.choices, self.totals, self.damage = choices[order], totals[order], damage[order]


def _choices_after(cursor: Ints, sites: int) -> int:
    size = len(cursor)
    return sum(math.comb(max(0, sites - 1 - at), size - i) for i, at in enumerate(cursor.tolist()))
