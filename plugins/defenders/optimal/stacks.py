"""What the depth-first searches over plans share: stacks of nodes, threads, and saved state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.toolkit import Bools, Ints

NEVER = 2**58  # more than any damage, and a few of them still fit in a sum
_STACKS = 8  # at a time; fixed, so that the search is the same at any thread count

Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # such as `map`
State = Mapping[str, NDArray[Any]]
# Works on a stack for one slice at most. Returns what is left of it, the share of the slice that
# it took, and the plans that the pool could not prune.
Explorer = Callable[[Ints], tuple[Ints, float, Bools]]


class StackSearch(ABC):
    """Every plan within `money` that suffers less than `limit` is matched by one in an open node.

    So once no stack is left, there is no such plan. The pool only grows and the limit only falls,
    so what was pruned stays pruned.

    Attributes:
        stacks: The open nodes, a row for each.
        work: In slices, which take some 50 ms.
    """

    name: str  # begins the keys of its state

    def __init__(self, money: int, limit: int, roots: Ints) -> None:
        self.money, self.limit, self.stacks, self.work = money, limit, [roots], 0.0

    @property
    def done(self) -> bool:
        return not self.stacks

    def step(self, spread: Spread) -> list[tuple[Bools, int]]:
        """Work on each stack for a moment. Returns the plans that were attacked, with their damage."""
        explorer = self._explorer()
        each = spread if self.stacks[1:] else map
        stacks, work, found = zip(*each(explorer, self.stacks), strict=True)
        self.stacks, self.work = [stack for stack in stacks if len(stack)], self.work + sum(work)
        plans = np.concatenate(found)
        if not len(plans):  # While plans turn up, more stacks would only find more poor ones.
            self._share_out()
            return []
        attacked = self._attack(plans)
        self.limit = min([self.limit, *(damage for _, damage in attacked)])
        return attacked

    def state(self) -> dict[str, NDArray[Any]]:
        return {
            "question": np.array([self.money, self.limit]),
            self.name: np.concatenate(self.stacks),
            f"{self.name}_heights": np.array([len(stack) for stack in self.stacks]),
            f"{self.name}_work": np.array(self.work),
        }

    def restore(self, state: State) -> None:
        self.stacks = np.split(state[self.name], np.cumsum(state[f"{self.name}_heights"])[:-1])
        self.work = float(state[f"{self.name}_work"])

    @abstractmethod
    def _explorer(self) -> Explorer:
        """For the pool and the limit as they are now. Several threads may call it at once."""

    @abstractmethod
    def _attack(self, plans: Bools) -> list[tuple[Bools, int]]:
        """Grow the pool until it prunes each plan. Returns those whose damage became known."""

    def _share_out(self) -> None:
        """The bottom node has the largest share of a stack's tree, and needs none above it."""
        for at, stack in enumerate(self.stacks[:_STACKS]):
            if len(stack) > 1 and len(self.stacks) < _STACKS:
                self.stacks[at] = stack[1:]
                self.stacks.append(stack[:1])
