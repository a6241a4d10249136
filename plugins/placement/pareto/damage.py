"""The front by damage: attack the survivors, and pool the attacks to tighten the bounds."""

import time
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

import core
from core.toolkit import Ints

from ...threats import threat_model
from ...threats.base import Fences
from .boxes import Front
from .pool import Pool
from .scan import scan
from .search import STACKS, BoxSearch

if TYPE_CHECKING:
    from .regions import Regions

_Pool = TypeVar("_Pool", bound="Pool | Regions")
_SURVIVORS = 8  # from each stack; fewer would waste SIMD lanes, and more would waste attacks
_DRAWS = 512  # random placements that a round may attack besides
_BELOW = 16  # budgets under p_min that the pool holds, at most


class AttackSearch(BoxSearch):
    """A choice's loss is its damage, summed over the budgets."""

    below = 0  # how many budgets under p_min are attacked too

    def _learn(self, batch: core.Batch) -> None:
        """Tighten the bounds by an exact attacker's attacks."""

    def _score(self, choices: Ints) -> bool:
        first, p_min = 0, self.context.budgets[0] - self.below
        for batch in self.context.evaluate(self.sites.placements(choices), p_min=p_min):
            part = np.sort(choices[first : first + len(batch)])
            first += len(batch)
            self.attacked += len(batch)
            if self.context.exact:
                self._learn(batch)
                self.proven &= bool(batch.optimal[:, self.below :].all())
            self.merge(part, batch.damage[:, self.below :].sum(axis=1))
            if time.monotonic() > self.deadline:
                break
        return first == len(choices)


class PooledSearch(AttackSearch, Generic[_Pool]):
    """A subclass brings the pool, which also holds the budgets `below`, for the fences to extend."""

    pool: _Pool

    def __init__(self, context: core.Context, max_penalty: float | None, deadline: float) -> None:
        super().__init__(context, max_penalty, deadline, _fences(context))
        self.bounded, self.carried, self.drawn = context.exact, len(context.budgets), 0
        self.uses: list[Ints] = []  # of the pool's sets, by each scan since the pool last changed

    def _end_round(self, survivors: Ints) -> bool:
        self.pool.credit(np.sum(self.uses, axis=0))
        return self._score(np.concatenate([survivors, self._draw()]))

    def _draw(self) -> Ints:
        """Random choices, never more in all than those that had to be attacked.

        The survivors are all robust, so their attacks are mild. Most boxes hold ordinary
        placements, and fall much sooner to the attacks on those.
        """
        count = min(_DRAWS, self.attacked - 2 * self.drawn) if self.context.exact else 0
        keys = np.random.default_rng(self.drawn).random((count, len(self.sites.costs)))
        self.drawn += count
        return np.asarray(keys.argsort(axis=1)[:, : self.sites.new], np.int32)

    def _learn(self, batch: core.Batch) -> None:
        self.pool.add(batch)

    def _score(self, choices: Ints) -> bool:
        self.uses.clear()
        return super()._score(choices)


class DamageSearch(PooledSearch[Pool]):
    """For an exact attacker without capacities. Any other's attacks stay out of the pool."""

    def __init__(self, context: core.Context, max_penalty: float | None, deadline: float) -> None:
        super().__init__(context, max_penalty, deadline)
        # A fence uses up budget, so it needs attacks below p_min to extend.
        self.below = min(_BELOW, max(0, context.budgets[0] - 2)) if self.bounded else 0
        self.pool = Pool(context, self.sites.candidates, self.clusters.halves, self.below)

    def _capacity(self, swapping: bool) -> int:
        if swapping:
            return STACKS * _SURVIVORS
        return max(_SURVIVORS, len(self.pool) // 32) if self.bounded else 512

    def _prune(
        self, front: Front, stack: Ints, height: int, work: int, out: Ints
    ) -> tuple[int, int]:
        self.uses.append(uses := np.zeros_like(self.pool.masks.damages))
        return scan(self.clusters, self.pool.masks, front, stack, height, work, out, uses)


def _fences(context: core.Context) -> Fences:
    model, topology = threat_model(context), context.topology
    if context.exact:
        return model.fences()
    # A heuristic need not find the attacks that fences promise.
    return Fences(np.full(topology.n_nodes, model.out_of_reach), topology.integer_weights)
