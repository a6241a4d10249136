"""The plans of least downtime, proven to within the tolerance. A loss is a mean unavailability."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import core

from ..front import Front, Solver, State, Work
from .greedy import greedy_plans
from .local_search import local_search
from .pool import OutagePool, most_promising
from .scores import Plan, Scores
from .tree import Tree

_MINUTES_A_YEAR = 525_600
_ROUNDING = 1e-11
_TURNS = 6  # at most, of a bound and then a plan
_LEAST_TURNS = 3  # after the first, for all the money
_ROUNDS = 200  # of subgradient steps in each
_CORE = 1000  # measures that the local search sees
# Where a plan leaves less than this share of the loss, double failures matter, and get a finer pool.
_SMALL_SHARE = 0.2
_WEAK_POOL = 0.8  # A pool that sees less than this share of a plan's loss is a poor guide.


class DowntimeSolver(Solver):
    def __init__(self, context: core.Context, offer: core.Offer) -> None:
        self.offer, self.scores = offer, Scores(context, offer)
        self.prices = self.scores.prices
        self.scores.precision = float(offer.saved.get("precision", 1.0))
        self.front = Front(self.prices, 0, _ROUNDING)
        self._tree: Tree | None = None
        self._fill_pool(float(offer.saved.get("share", 1.0)))

    def score(self, plan: Plan) -> float:
        loss = self.scores.bounds(plan)[1]
        self.front.meet(plan, loss)
        return loss

    def may_reach(self, plan: Plan, loss: float) -> bool:
        return self.pool.loss(plan) <= loss * (1 + 2 * _ROUNDING)

    def estimate(self, money: int) -> Work:
        """A Lagrangian heuristic: the local search takes the measures that the best cut favours."""
        front, measures = self.front, np.flatnonzero(self.prices <= money)
        if not len(measures) or not front.best_within(money).loss:
            return
        prices, is_all = self.prices[measures], money == self.offer.money
        gains, multipliers = self.pool.cut(self.pool.parts, measures).gains, np.zeros(0)
        for turn in range(_TURNS):
            before = front.best_within(money).loss
            favoured = measures[most_promising(gains, prices, _CORE)]
            plan = local_search(self.scores, self.pool, favoured, money, turn)
            loss = self.score(plan)
            yield
            if not (best := front.best_within(money).loss):
                return
            if not turn:
                if is_all and (share := best / front.incumbents[0].loss) < _SMALL_SHARE:
                    self._fill_pool(share)
                multipliers = self.pool.first_multipliers(best)
            cut, multipliers = self.pool.best_cut(
                self.pool.parts, measures, money, best, multipliers, _ROUNDS
            )
            gains = cut.gains
            front.bound(money, cut.lower_bound(prices, money))
            yield
            if turn >= (_LEAST_TURNS if is_all else 1) and best == before:
                break
        if is_all and self.pool.loss(plan) < _WEAK_POOL * loss:
            for plan in greedy_plans(self.scores):
                self.score(plan)
                yield

    def next_money(self, settled: int, most: int) -> int:
        """About one more measure, and less while few are affordable."""
        stride = min(np.median(self.prices), max(self.prices.min(), settled // 2))
        return min(most, settled + int(stride))

    def prove(self, settled: int, money: int, saved: State) -> Work:
        tree = self._tree = Tree(self.scores, self.pool, self.front, settled, money)
        if "open" in saved:
            tree.restore(saved)
        return _exhaust(tree)

    def tighten(self, money: int) -> Work:
        if self.offer.steps:  # `prove` is at work on this money.
            return
        yield from _exhaust(Tree(self.scores, self.pool, self.front, money - 1, money))
        settled = self.front.settled(money)
        for quarter in (3, 2, 1):
            yield from self.estimate(settled + (money - settled) * quarter // 4)

    def state(self) -> dict[str, NDArray[Any]]:
        own = {"precision": np.array(self.scores.precision), "share": np.array(self._share)}
        return own | (self._tree.state() if self._tree else {})

    def measures_of(self, plan: Plan) -> list[core.Measure]:
        return self.scores.measures_of(plan)

    def claim(self, money: int, loss: float) -> core.Bound:
        return core.Bound(money, loss=float(loss) * _MINUTES_A_YEAR * (1 - _ROUNDING))

    def _fill_pool(self, share: float) -> None:
        self._share = share
        self.pool = OutagePool(self.scores, (), np.arange(len(self.prices)), share)


def _exhaust(tree: Tree) -> Work:
    while tree.stack:
        tree.advance()
        yield
