"""The search for the best plan within some money, by outlines: against attacks, or against cuts."""

from abc import abstractmethod
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from core.toolkit import Bools, Ints, require_memory

from ...rows import bit_masks
from ..capacities.pool import CutPool
from ..pool import Pool
from .families import FIRST, SIZE, Families, Grouping, Tree
from .outline_bounds import Attacks, Cuts, greatest_sums
from .outlines import Problem, explore
from .stacks import Explorer, StackSearch, State

# These steer the search, and cannot change its answer.
_SLICE = (
    4_000_000  # words that a stack reads before the kernel returns: as long as one of `hitting`
)
_HEADROOM = 256  # outlines that a stack can grow by in one slice
_STALE = 1.1  # the growth of the pool from which new families repay a restart
_LANES = 32  # A loop over a multiple of this many cuts has no slow remainder.
_TABU_WORK = 0.05  # slices that it takes to move the known cuts to a plan; an attack takes one


class _Outlines(StackSearch):
    """Families that were grouped for a smaller pool bound poorly. So whenever the work has doubled, and
    the pool has grown, the search starts again with new ones. Doubling limits what restarts waste.
    """

    name = "outlines"

    def __init__(self, prices: Ints, money: int, limit: int) -> None:
        most = int(np.count_nonzero(np.cumsum(prices, dtype=float) <= money))
        self._prices, self._slots, self._review_at = prices, max(most, 1), 0.0
        # An outline for each size of plan, with the fewest measures on top.
        self._roots = np.where(np.arange(self._slots) < np.arange(most, -1, -1)[:, None], 0, -1)
        super().__init__(money, limit, self._roots)

    def state(self) -> dict[str, NDArray[Any]]:
        return super().state() | {"review_at": np.array(self._review_at)}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._review_at = float(state["review_at"])

    @abstractmethod
    def _regroup(self) -> bool:
        """Group the families anew if they are stale, and say so."""

    @abstractmethod
    def _update(self) -> tuple[Tree, Ints]:
        """Take in what the pool has gained. Returns the tree, and the members of its leaves."""

    @abstractmethod
    def _bound(self) -> tuple[Attacks | None, Cuts | None]:
        """With scratch arrays for one thread."""

    def _explorer(self) -> Explorer:
        if self.work >= self._review_at:
            self._review_at = max(2 * self.work, 1.0)
            if self._regroup():
                self.stacks = [self._roots]
        tree, members = self._update()
        return partial(self._explore, Problem(tree, self._prices, self.money, self.limit), members)

    def _explore(self, problem: Problem, members: Ints, nodes: Ints) -> tuple[Ints, float, Bools]:
        stack = np.concatenate([nodes, np.empty((self._slots + _HEADROOM, self._slots), np.int64)])
        height, left, found = explore(problem, *self._bound(), stack, len(nodes), _SLICE)
        plans = np.zeros((int(found), len(self._prices)), np.bool_)
        if (
            found
        ):  # It stays on top, until the attacks on its cheapest plan prune it or split a leaf.
            outline = stack[height - 1]
            for leaf, copies in zip(*np.unique_counts(outline[outline >= 0]), strict=True):
                plans[0, members[problem.tree.families[leaf, FIRST] :][:copies]] = True
            if self._prices[plans[0]].sum() > self.money:
                height, plans = height - 1, plans[:0]
        return stack[:height], 1 - left / _SLICE, plans


class OutlineSearch(_Outlines):
    """Against a pool of attacks. Its `families` can serve the next search too."""

    def __init__(
        self, pool: Pool, budgets: int, money: int, limit: int, families: Families
    ) -> None:
        super().__init__(pool.prices, money, limit)
        self.pool, self._budgets, self.families = pool, budgets, families

    def state(self) -> dict[str, NDArray[Any]]:
        return super().state() | self.families.state()

    def _regroup(self) -> bool:
        if stale := len(self.pool.damage) > _STALE * self.families.grouped:
            self.families = self.families.regrouped()
        return stale

    def _update(self) -> tuple[Tree, Ints]:
        tree = self.families.tree()
        cost = self.pool.cost[self.families.attacks]
        costs = np.arange(cost.min(initial=0) - 1, self._budgets + self._slots)
        within = bit_masks(cost <= costs[:, None], tree.touched.shape[1])
        self._attacks = self.pool.damage[self.families.attacks], within, -int(costs[0])
        return tree, self.families.members

    def _bound(self) -> tuple[Attacks, None]:
        damage, within, first = self._attacks
        once, twice = np.empty((2, within.shape[1]), np.int64)
        return Attacks(damage, within, first, self._budgets, within.copy(), once, twice), None

    def _attack(self, plans: Bools) -> list[tuple[Bools, int]]:
        return self.pool.attack_unrefuted(plans, self.limit)


class CutSearch(_Outlines):
    """Under capacities, against a pool of cuts. Reliefs differ by degrees, so each measure is a leaf."""

    def __init__(self, pool: CutPool, money: int, limit: int, tree: Tree | None = None) -> None:
        super().__init__(pool.prices, money, limit)
        self.pool = pool
        self._use(tree or _grouped_by_relief(pool))

    def state(self) -> dict[str, NDArray[Any]]:
        return super().state() | self._tree._asdict() | {"grouped": np.array(self.grouped)}

    @classmethod
    def restored(cls, pool: CutPool, state: State) -> Self:
        money, limit = state["question"].tolist()
        search = cls(pool, money, limit, Tree(state["families"], state["touched"]))
        search.restore(state)
        search.grouped = int(state["grouped"])
        return search

    def _regroup(self) -> bool:
        if stale := self.pool.size > _STALE * self.grouped:
            self._use(_grouped_by_relief(self.pool))
        return stale

    def _use(self, tree: Tree) -> None:
        self._tree, self.grouped = tree, self.pool.size
        self._empty_table(0, np.int32)

    def _empty_table(self, width: int, dtype: type[np.integer]) -> None:
        counts = np.minimum(self._tree.families[:, SIZE], self._slots)
        shape = int(counts.sum()) + 1, len(self.pool.budgets), width
        size = shape[0] * shape[1] * width * np.dtype(dtype).itemsize
        require_memory(size, "the pool of attacks", "Offer fewer measures.")
        self._filled = np.zeros(shape[1], np.int64)
        damage, rows = np.zeros(shape[1:], dtype), np.cumsum(counts) - counts
        self._cuts = Cuts(damage, np.zeros(shape, dtype), rows, self._filled.copy(), damage)

    def _update(self) -> tuple[Tree, Ints]:
        """Enter the new cuts, in the narrowest type that holds any outline's relief."""
        rows, size = self.pool.rows, self.pool.size
        counts = np.bincount(rows.budget[:size], minlength=len(self._filled))
        widths = -(-counts // _LANES) * _LANES
        most = int(rows.damage[:size].max(initial=0)) * (self._slots + 1)
        damage = self._cuts.damage
        if widths.max() > damage.shape[1] or most > np.iinfo(damage.dtype).max:
            dtype = np.int32 if most < 2**31 else np.int64
            self._empty_table(int(widths.max() + counts.max() // 2 // _LANES * _LANES), dtype)
        cuts = self._cuts
        cuts.widths[:] = widths
        for first in range(self._filled.sum(), size, _LANES):
            new = slice(first, min(first + _LANES, size))
            sums = np.zeros((len(cuts.relief), new.stop - first), np.int64)
            reliefs = rows.by_measure[:, new].copy()
            greatest_sums(self._tree.families, cuts.rows, reliefs, self._slots, sums)
            budget = rows.budget[new]
            at = self._filled[budget] + np.tril(budget == budget[:, None], -1).sum(axis=1)
            cuts.damage[budget, at] = rows.damage[new]
            cuts.relief[:, budget, at] = np.minimum(sums, rows.damage[new])
            np.add.at(self._filled, budget, 1)
        return self._tree, np.arange(len(self._prices))

    def _bound(self) -> tuple[None, Cuts]:
        return None, self._cuts._replace(left=np.empty_like(self._cuts.damage))

    def _attack(self, plans: Bools) -> list[tuple[Bools, int]]:
        attacked = []
        for plan in plans:
            if not self.pool.prunes(plan, self.limit):
                (damage,) = self.pool.attack(plan[None])
                self.limit = min(self.limit, damage)
                attacked.append((plan, damage))
        self.work += len(attacked) + _TABU_WORK * len(plans)
        return attacked


def _grouped_by_relief(pool: CutPool) -> Tree:
    """Measures are alike if they relieve the same cuts at all, and the same by much."""
    relief, prices = pool.rows.by_measure[:, : pool.size], pool.prices
    bits = np.hstack([relief > 0, relief > relief.max(axis=0) // 2])
    zeros = np.zeros_like(prices)
    leaves = np.column_stack([zeros, zeros + 1, prices, prices, zeros, np.arange(len(prices))])
    return Grouping(leaves, bit_masks(bits, bits.shape[1] // 64 + 1)).tree()
