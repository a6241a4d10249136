"""One search for the best plan within some money: depth-first branch and bound over the shortages."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from core.toolkit import Bools

from .bounds import BRANCH, FOUND, examine
from .pool import ShortagePool

_SLICE = 50  # frames that a step examines


class ShortageSearch:
    """Once nothing is left in `stacks`, no plan within `money` suffers less than `limit`.

    Each entry is a frame: a row of flags for its chosen measures, and one for its free ones.
    """

    def __init__(self, pool: ShortagePool, money: int, limit: int, stacks: list[Bools]) -> None:
        self.pool, self.money, self.limit, self.stacks = pool, money, limit, stacks

    @classmethod
    def from_root(cls, pool: ShortagePool, money: int, limit: int) -> Self:
        return cls(pool, money, limit, [np.repeat([[False], [True]], len(pool.prices), axis=1)])

    @property
    def done(self) -> bool:
        return not self.stacks

    def step(self, spread: object) -> list[tuple[Bools, int]]:
        """Work for a moment, on one thread. Returns any plan that was attacked, with its damage."""
        pool = self.pool
        for _ in range(_SLICE):
            if not self.stacks:
                break
            chosen, free = frame = self.stacks[-1]
            market = len(pool.budgets), pool.prices, self.money
            verdict, *measures = examine(pool.rows, pool.size, *market, chosen, free, self.limit)
            if verdict == BRANCH:  # A new frame takes the measure, which the old one then lacks.
                free[measures[0]] = False
                self.stacks.append(frame.copy())
                self.stacks[-1][0, measures[0]] = True
            elif verdict == FOUND:
                plan = chosen.copy()
                plan[[measure for measure in measures if measure >= 0]] = True
                if not pool.refutes(plan, self.limit):
                    (damage,) = pool.attack(plan[None])
                    self.limit = min(self.limit, damage)
                    return [(plan, damage)]
            else:
                self.stacks.pop()
        return []

    def state(self) -> dict[str, NDArray[Any]]:
        return {"frames": np.array(self.stacks), "question": np.array([self.money, self.limit])}

    @classmethod
    def restored(cls, pool: ShortagePool, state: Mapping[str, NDArray[Any]]) -> Self:
        money, limit = state["question"].tolist()
        return cls(pool, money, limit, list(state["frames"].copy()))
