"""One search for the best plan within some money: stacks of outlines, shared among the threads."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from core.toolkit import Bools, Ints

from ..pool import Pool
from .families import STALE, Families, Tree, most_measures
from .frame_search import STACKS, Spread
from .outlines import Question, explore, masks_by_cost

# Words that a stack reads before the kernel returns: as long as a slice of frames.
_SLICE = 4_000_000


class OutlineSearch:
    """Once no stack is left, no plan within `money` suffers less than `limit`.

    Families that were grouped for fewer attacks bound poorly. So whenever its `work` has doubled, and
    the pool has grown, the search starts again with new ones. `work` counts slices.
    """

    def __init__(
        self, pool: Pool, budgets: int, money: int, limit: int, families: Families
    ) -> None:
        self.pool, self.money, self.limit, self.families = pool, money, limit, families
        self._budgets, self.work, self.review_at = budgets, 0.0, 0.0
        self.stacks = [self._roots()]

    def step(self, spread: Spread) -> list[tuple[Bools, int]]:
        """Work on each stack for a moment. Returns the plans that survived the pool, with their damage."""
        if self.work >= self.review_at:
            self.review_at = max(2 * self.work, 1.0)
            if len(self.pool.damage) > STALE * self.families.grouped:
                self.families, self.stacks = self.families.regrouped(), [self._roots()]
        tree, prices = self.families.tree(), self.pool.prices
        within = masks_by_cost(tree, self._budgets)
        question = Question(prices, within, self._budgets, self.money, self.limit)
        each = spread if self.stacks[1:] else map
        explored = list(each(partial(_explore, tree, question), self.stacks))
        self.stacks, plans = [], []
        for stack, work, found in explored:
            self.work += work
            if found:
                plan = self._cheapest_plan(stack[-1])
                if prices[plan].sum() <= self.money:
                    # Its attacks will refute the outline, or split a leaf of it.
                    plans.append(plan)
                else:
                    stack = stack[:-1]
            self.stacks += [stack] * bool(len(stack))
        if not plans:
            self._share_out()
            return []
        attacked = self.pool.attack_unrefuted(np.array(plans), self.limit)
        self.limit = min([self.limit, *(damage for _, damage in attacked)])
        return attacked

    def state(self) -> dict[str, NDArray[Any]]:
        return self.families.state() | {
            "outlines": np.concatenate(self.stacks),
            "outline_heights": np.array([len(stack) for stack in self.stacks]),
            "outline_work": np.array([self.work, self.review_at]),
        }

    @classmethod
    def restored(cls, pool: Pool, budgets: int, state: Mapping[str, NDArray[Any]]) -> Self:
        money, limit = state["question"].tolist()
        search = cls(pool, budgets, money, limit, Families.restored(pool, state))
        search.stacks = np.split(state["outlines"], np.cumsum(state["outline_heights"])[:-1])
        search.work, search.review_at = state["outline_work"].tolist()
        return search

    def _roots(self) -> Ints:
        """An outline for each size of plan, with the fewest measures on top."""
        most = most_measures(self.pool.prices, self.money)
        return np.where(np.arange(most) < np.arange(most, 0, -1)[:, None], 0, -1)

    def _cheapest_plan(self, outline: Ints) -> Bools:
        plan = np.zeros(len(self.pool.prices), np.bool_)
        for leaf, copies in zip(*np.unique(outline[outline >= 0], return_counts=True), strict=True):
            plan[self.families.cheapest(leaf, copies)] = True
        return plan

    def _share_out(self) -> None:
        """The bottom outline of a stack has the largest share of its tree."""
        for at, stack in enumerate(self.stacks[:STACKS]):
            if len(stack) > 1 and len(self.stacks) < STACKS:
                self.stacks[at] = stack[1:]
                self.stacks.append(stack[:1])


def _explore(tree: Tree, question: Question, live: Ints) -> tuple[Ints, float, bool]:
    slots = live.shape[1]
    stack = np.concatenate([live, np.empty((slots + 256, slots), np.int64)])
    height, left, found = explore(tree, question, stack, len(live), _SLICE)
    return stack[:height], 1 - left / _SLICE, found
