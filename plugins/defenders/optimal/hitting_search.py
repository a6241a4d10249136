"""The search for the best plan within some money, by hitting sets of attacks: see `hitting`."""

from functools import partial

import numpy as np

from core.toolkit import Bools, Ints

from ..pool import Pool
from .hitting import Lists, Problem, Stack, explore
from .stacks import Explorer, StackSearch

_SLICE = 2_000_000  # attacks that a stack reads before the kernel returns
_FOUND = 4  # plans from each stack: together they fill the circuit's lanes
_HEADROOM = 32  # nodes that a stack can grow by in one slice; each reserves a list of the pool


class HittingSearch(StackSearch):
    """A node's row holds the fields of `Stack`, side by side."""

    name = "hitting"

    def __init__(self, pool: Pool, budgets: int, money: int, limit: int) -> None:
        self.pool, free = pool, pool.masks(np.ones(len(pool.prices), np.bool_))
        root = np.concatenate([np.zeros_like(free), free, np.zeros(budgets, np.int64), [money]])
        super().__init__(money, limit, root[None])

    def _explorer(self) -> Explorer:
        pool = self.pool
        # Ties go by content, so the search does not depend on the order in which attacks were found.
        order = np.lexsort((*pool.touch.T[::-1], pool.cost, -pool.damage))
        attacks = pool.damage[order], pool.cost[order], pool.touch[order]
        problem = Problem(pool.prices, pool.masks(pool.raising), *attacks, self.limit)
        return partial(self._explore, problem)

    def _explore(self, problem: Problem, nodes: Ints) -> tuple[Ints, float, Bools]:
        words, room = self.pool.words, len(nodes) + _HEADROOM
        rows = np.concatenate([nodes, np.empty((_HEADROOM, nodes.shape[1]), np.int64)])
        stack = Stack(*(part.copy() for part in np.hsplit(rows, [words, 2 * words, -1])))
        attack, cost = np.empty((2, room * len(problem.damage)), np.int32)
        lists = Lists(attack, cost, np.zeros(room + 1, np.int64))
        found = np.empty((_FOUND, words), np.int64)
        height, left, count = explore(problem, stack, len(nodes), lists, _SLICE, found)
        return np.hstack(stack)[:height], 1 - left / _SLICE, self.pool.flags(found[:count])

    def _attack(self, plans: Bools) -> list[tuple[Bools, int]]:
        return self.pool.attack_unrefuted(plans, self.limit)
