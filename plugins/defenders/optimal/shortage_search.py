"""One search for the best plan within some money, under capacities: a stack of outlines."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from core.toolkit import Bools, Ints, require_memory

from ...rows import bit_masks
from ..capacities.pool import ShortagePool
from .families import CHILD, FIRST, SIZE, STALE, Grouping, most_measures
from .picks import Picks, Table, explore, greatest_sums

# These steer the search, and cannot change its answer.
_SLICE = 400_000_000  # reliefs that a step reads
_REFUTATION = _SLICE // 20  # as long as it takes to move the shortages to a plan
_LANES = 32  # A loop over a multiple of this many shortages has no slow remainder.


class ShortageSearch:
    """Once the `stack` is empty, no plan within `money` suffers less than `limit`.

    Families that were grouped for fewer shortages bound poorly. So whenever its work has doubled, and
    the pool has grown, the search starts again with new ones.
    """

    def __init__(
        self, pool: ShortagePool, money: int, limit: int, tree: Ints | None = None
    ) -> None:
        self.pool, self.money, self.limit = pool, money, limit
        self._slots = most_measures(pool.prices, money)
        self.work, self.review_at = 0, 1  # in slices
        self.stack: Ints
        self._start(_tree(pool) if tree is None else tree)

    @property
    def done(self) -> bool:
        return not len(self.stack)

    def step(self, spread: object) -> list[tuple[Bools, int]]:
        """Work for a moment, on one thread. Returns any plan that was attacked, with its damage."""
        pool, work = self.pool, _SLICE
        if self.work >= self.review_at:
            self.review_at = 2 * self.work
            if pool.size > STALE * self.grouped:
                self._start(_tree(pool))
        self.work += 1
        while work > 0 and not self.done:
            self._tabulate()
            height = len(self.stack)
            stack = np.pad(self.stack, ((0, self._slots + 256), (0, 0)))
            question = self._picks, self._table, pool.prices, self.money, self.limit
            height, work, found = explore(*question, stack, height, work)
            self.stack = stack[:height]
            if found:  # It stays on top, until its shortages or the new limit refute it.
                picks, plan = self.stack[-1], np.zeros(len(pool.prices), np.bool_)
                plan[self._picks.measure[picks[picks > 0]]] = True
                if not pool.refutes(plan, self.limit):
                    (damage,) = pool.attack(plan[None])
                    self.limit = min(self.limit, damage)
                    return [(plan, damage)]
                work -= _REFUTATION
        return []

    def state(self) -> dict[str, NDArray[Any]]:
        return {
            "question": np.array([self.money, self.limit]),
            "tree": self._tree,
            "picks": self.stack,
            "pick_work": np.array([self.work, self.review_at, self.grouped]),
        }

    @classmethod
    def restored(cls, pool: ShortagePool, state: Mapping[str, NDArray[Any]]) -> Self:
        money, limit = state["question"].tolist()
        search = cls(pool, money, limit, state["tree"])
        search.stack = state["picks"]
        search.work, search.review_at, search.grouped = state["pick_work"].tolist()
        return search

    def _start(self, tree: Ints) -> None:
        """From an outline for each size of plan, with the fewest measures on top."""
        self._tree, self.grouped = tree, self.pool.size
        self._picks = _picks(tree, self.pool.prices, max(self._slots, 1))
        self.stack = np.zeros((self._slots + 1, max(self._slots, 1)), np.int64)
        self.stack[:, 0] = np.arange(self._slots, -1, -1)
        self._empty_table(0, np.int32)

    def _empty_table(self, width: int, dtype: type[np.integer]) -> None:
        shape = len(self._picks.size), len(self.pool.budgets), width
        size = shape[0] * shape[1] * width * np.dtype(dtype).itemsize
        require_memory(size, "the pool of attacks", "Offer fewer measures.")
        self._filled = np.zeros(shape[1], np.int64)
        self._table = Table(np.zeros(shape[1:], dtype), np.zeros(shape, dtype), self._filled.copy())

    def _tabulate(self) -> None:
        """Enter the pool's new shortages, in the narrowest type that holds any outline's relief."""
        rows, size, picks = self.pool.rows, self.pool.size, self._picks
        counts = np.bincount(rows.budget[:size], minlength=len(self._filled))
        widths = -(-counts // _LANES) * _LANES
        most = int(rows.damage[:size].max(initial=0)) * (self._slots + 1)
        damage = self._table.damage
        if widths.max() > damage.shape[1] or most > np.iinfo(damage.dtype).max:
            dtype = np.int32 if most < 2**31 else np.int64
            self._empty_table(int(widths.max() + counts.max() // 2 // _LANES * _LANES), dtype)
        table, single = self._table, np.flatnonzero(picks.measure >= 0)
        table.widths[:] = widths
        for first in range(self._filled.sum(), size, _LANES):
            new = slice(first, min(first + _LANES, size))
            relief = np.zeros((len(picks.size), new.stop - first), np.int64)
            relief[single] = rows.by_measure[picks.measure[single], new]
            greatest_sums(picks.starts, picks.ways, relief)
            budget = rows.budget[new]
            at = self._filled[budget] + np.tril(budget == budget[:, None], -1).sum(axis=1)
            table.damage[budget, at] = rows.damage[new]
            table.relief[:, budget, at] = np.minimum(relief, rows.damage[new])
            np.add.at(self._filled, budget, 1)


def _tree(pool: ShortagePool) -> Ints:
    """A row for each family: its first child, its size, its measure, and how its children differ.

    Measures are alike if they relieve the same shortages at all, and the same by much.
    """
    relief, prices = pool.rows.by_measure[:, : pool.size], pool.prices
    bits = np.hstack([relief > 0, relief > relief.max(axis=0) // 2])
    zeros = np.zeros_like(prices)
    leaves = np.column_stack([zeros, zeros + 1, prices, prices, zeros, np.arange(len(prices))])
    families, touched = Grouping(leaves, bit_masks(bits, bits.shape[1] // 64 + 1)).tree()
    child = families[:, CHILD]
    differ = np.bitwise_count(touched[child] ^ touched[child + (child > 0)]).sum(1, dtype=np.int64)
    return np.column_stack([families[:, [CHILD, SIZE, FIRST]], differ])


def _ranges(lengths: Ints) -> tuple[Ints, Ints]:
    """Every pair (i, k) with k < lengths[i], in order."""
    owner = np.repeat(np.arange(len(lengths)), lengths)
    return owner, np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner]


def _picks(tree: Ints, prices: Ints, slots: int) -> Picks:
    """Those of up to `slots` measures. Pick number before[f] + c is that of c from family f."""
    child, size, member, differ = tree.T
    most = np.minimum(size, slots)
    before = np.cumsum(most) - most
    family, count = _ranges(most)
    family, count = np.r_[0, family], np.r_[0, count + 1]
    first, splits = child[family], (child[family] > 0) & (count > 0)
    fewest = np.maximum(count - size[first + splits], 0)  # that the first child can get
    lengths = (np.minimum(count, size[first]) - fewest + 1) * splits
    pick, more = _ranges(lengths)
    shares = np.column_stack([fewest[pick] + more, count[pick] - fewest[pick] - more])
    ways = (before[first[pick, None] + [0, 1]] + shares) * (shares > 0)
    starts = np.r_[0, np.cumsum(lengths)]
    measure = np.where(splits | (count == 0), -1, member[family])
    sums = np.outer(prices[measure] * (measure >= 0), [-1, 1])
    greatest_sums(starts, ways, sums)
    variety = count * np.sqrt(differ[family] + 1)
    return Picks(starts, ways, count, measure, -sums[:, 0], sums[:, 1].copy(), variety)
