"""One search for the best plan within some money: stacks of frames, shared among the threads."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from core.toolkit import Bools, Ints

from ..pool import Pool
from .frames import MONEY, NEVER, Attacks, Lists, Market, Stack
from .relaxation import working_space
from .tree import explore

STACKS = 8  # at a time; fixed, so that the search is the same at any thread count
_SLICE = 2_000_000  # attacks that a stack reads before the kernel returns: about 50 ms
_FOUND = 4  # plans from each stack: together they fill the circuit's lanes

Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # such as `map`


class FrameSearch:
    """Once no stack is left, no plan within `money` suffers less than `limit`.

    Each stack holds just its live frames. `work` counts slices.
    """

    def __init__(self, pool: Pool, money: int, limit: int, stacks: list[Stack]) -> None:
        self.pool, self.money, self.limit, self.stacks = pool, money, limit, stacks
        self._market = Market(pool.prices, pool.masks(pool.raising))
        self.work = 0.0

    @classmethod
    def from_root(cls, pool: Pool, budgets: int, money: int, limit: int) -> Self:
        free = pool.masks(np.ones((1, len(pool.prices)), np.bool_))
        floors, state = np.zeros((1, budgets), np.int64), np.zeros((1, 2), np.int64)
        state[0, MONEY] = money
        return cls(
            pool, money, limit, [Stack(np.zeros_like(free), free, floors, floors + NEVER, state)]
        )

    def step(self, spread: Spread) -> list[tuple[Bools, int]]:
        """Work on each stack for a moment. Returns the plans that survived the pool, with their damage."""
        pool = self.pool
        order = np.lexsort((*pool.touch.T[::-1], pool.cost, -pool.damage))
        attacks = Attacks(pool.damage[order], pool.cost[order].astype(np.int32), pool.touch[order])
        each = spread if self.stacks[1:] else map
        stacks, work, found = zip(*each(partial(self._explore, attacks), self.stacks), strict=True)
        self.work += sum(work)
        self.stacks = [stack for stack in stacks if len(stack.free)]
        # The bottom frame has the largest share of the tree, and needs none of those above it.
        for at, stack in enumerate(self.stacks[:STACKS]):
            if len(stack.free) > 1 and len(self.stacks) < STACKS:
                self.stacks[at] = Stack(*(rows[1:] for rows in stack))
                self.stacks.append(Stack(*(rows[:1] for rows in stack)))
        attacked = pool.attack_unrefuted(pool.flags(np.concatenate(found)), self.limit)
        self.limit = min([self.limit, *(damage for _, damage in attacked)])
        return attacked

    def state(self) -> dict[str, NDArray[Any]]:
        frames = {
            name: np.concatenate([getattr(s, name) for s in self.stacks]) for name in Stack._fields
        }
        heights = np.array([len(stack.free) for stack in self.stacks])
        return frames | {"heights": heights, "question": np.array([self.money, self.limit])}

    @classmethod
    def restored(cls, pool: Pool, state: Mapping[str, NDArray[Any]]) -> Self:
        parts = [np.split(state[name], np.cumsum(state["heights"])[:-1]) for name in Stack._fields]
        money, limit = state["question"].tolist()
        return cls(pool, money, limit, [Stack(*rows) for rows in zip(*parts, strict=True)])

    def _explore(self, attacks: Attacks, live: Stack) -> tuple[Stack, float, Ints]:
        pool, height = self.pool, len(live.free)
        stack = Stack(
            *(np.concatenate([rows, np.empty((32, rows.shape[1]), np.int64)]) for rows in live)
        )
        size = len(stack.free) * len(pool.damage)
        lists = Lists(np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size))
        space = None
        if pool.raising.any():
            space = working_space(
                len(pool.damage), len(pool.prices), pool.words, live.floors.shape[1]
            )
        found = np.empty((_FOUND, pool.words), np.int64)
        height, left, count = explore(
            self._market, attacks, stack, height, lists, space, self.limit, _SLICE, found
        )
        return Stack(*(rows[:height] for rows in stack)), 1 - left / _SLICE, found[:count]
