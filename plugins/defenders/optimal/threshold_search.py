"""The best plan within some money, where prices differ: branch and bound on the damage at each budget.

A node is a box: the plans whose damage at each attack budget j lies in low[j]..high[j]. Its lower bound
is Σ low. It is pruned if the money buys no cover for the thresholds `high` (see `multicover`). Otherwise
a cover is attacked, which adds to the pool, and the box is split below that plan's damage.

A local search finds most covers, and the LP prunes most other boxes. Those that need the MILP wait until
no others are left, since a better plan may yet narrow or prune them.
"""

from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

import core
from core.toolkit import Bools, Ints

from ..pool import Pool
from .multicover import Multicover

_RECENT = 16  # covers that are tried on a box before a new one is sought


class _Box(NamedTuple):
    """In the order of their turns."""

    needs_milp: bool
    bound: int
    low: tuple[int, ...]
    high: tuple[int, ...]


class ThresholdSearch:
    """No plan within `money` suffers less than `lower_bound`, which is `limit` once it is `done`."""

    def __init__(
        self, context: core.Context, offer: core.Offer, pool: Pool, money: int, limit: int
    ) -> None:
        self._context, self._offer, self.pool = context, offer, pool
        self.money, self.limit = money, limit
        budgets = len(context.budgets)
        self._boxes = [_Box(False, 0, (0,) * budgets, (limit,) * budgets)]
        self._uncovered = np.zeros((0, budgets), np.int64)  # thresholds that have no cover
        self._recent: deque[Bools] = deque(maxlen=_RECENT)

    @property
    def done(self) -> bool:
        return self.lower_bound >= self.limit

    @property
    def lower_bound(self) -> int:
        return min([self.limit, *(box.bound for box in self._boxes)])

    @property
    def needs_milp(self) -> bool:
        return all(box.needs_milp for box in self._boxes)

    def step(self, spread: object) -> list[tuple[Bools, int]]:
        """Work on one box. Returns any plan that was attacked, with its damage."""
        if self.done:
            return []
        self._boxes.remove(box := min(self._boxes))
        low = np.array(box.low)
        high = _narrowed(low, np.array(box.high), self.limit)
        if (low > high).any() or (high <= self._uncovered).all(axis=1).any():
            return []
        for plan in self._recent:
            damage = self.pool.least_damage(plan)
            if (damage <= high).all() and damage.sum() >= self.limit:
                self._split(low, high, damage)
                return []
        cover = self._cover(low, high, box.needs_milp)
        if cover is None:
            return []
        self._recent.appendleft(cover)
        damage = self.pool.least_damage(cover)
        attacked = self.pool.attack_unrefuted(cover[None], self.limit)
        self.limit = min([self.limit, *(total for _, total in attacked)])
        if damage.sum() < self.limit:  # The pool has grown, so the box gets another look.
            self._add(low, high)
        elif low.sum() < self.limit:
            self._split(low, high, damage)
        return attacked

    def state(self) -> dict[str, NDArray[Any]]:
        boxes = [(box.needs_milp, *box.low, *box.high) for box in self._boxes]
        return {"boxes": np.array(boxes, np.int64), "box_limit": np.array(self.limit)}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> Self:
        self._boxes, self.limit = [], int(state["box_limit"])
        for row in state["boxes"]:
            low, high = np.split(row[1:], 2)
            self._add(low, high, bool(row[0]))
        return self

    def _cover(self, low: Ints, high: Ints, by_milp: bool) -> Bools | None:
        """None if the box is pruned, or put back."""
        problem = Multicover(self.pool, self.money, high)
        if (cover := problem.local_search()) is not None:
            return cover
        if not problem.lp_rules_out(self._context):
            try:
                if not by_milp:
                    raise TimeoutError
                cover = problem.solve(self._context, self._offer.seconds_left())
            except TimeoutError:
                self._add(low, high, needs_milp=True)
                return None
        if cover is None:
            self._uncovered = np.vstack([self._uncovered, high])
        return cover

    def _split(self, low: Ints, high: Ints, damage: Ints) -> None:
        """At the budget where a cover's damage is furthest above `low`: at an attack about halfway."""
        j, levels = int((damage - low).argmax()), self.pool.damage
        level = levels[levels > (low[j] + damage[j]) // 2].min()
        below, above = high.copy(), low.copy()
        below[j], above[j:] = level - 1, np.maximum(low[j:], level)
        self._add(low, below)
        self._add(above, high)

    def _add(self, low: Ints, high: Ints, needs_milp: bool = False) -> None:
        self._boxes.append(_Box(needs_milp, int(low.sum()), (*low.tolist(),), (*high.tolist(),)))


def _narrowed(low: Ints, high: Ints, limit: int) -> Ints:
    """The most damage at each budget, given that it rises with the budget and sums to less than `limit`.

    Damage t at budget j means at least t at each budget from j to any k, and `low` at the others.
    """
    spare, most = limit - 1 - low.sum(), high.copy()
    for j in range(len(low)):
        most[j] = min(high[j], ((spare + low[j:].cumsum()) // np.arange(1, len(low) - j + 1)).min())
    return np.minimum.accumulate(most[::-1])[::-1]
