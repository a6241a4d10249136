"""Branch and bound over plans, on the cuts of a pool of outages."""

from dataclasses import dataclass, field

import numpy as np

from core.toolkit import Floats, Ints

from ..front import Front, State
from .pool import Cut, OutagePool, most_gain
from .scores import Plan, Scores

_POOL_WORK = 300  # in `Scores.work`: about what a new pool costs
_CELLS = 2**20  # of goals × measures at once, which bounds the memory
_ROOT_ROUNDS, _ROUNDS = 200, 30  # of subgradient steps. A child starts where its parent ended.


@dataclass
class _Node:
    """The plans that add some of `measures` to `plan`.

    Attributes:
        parts: What `plan` leaves of each outage of the pool.
        work: The scores', when the node began. Infinite once its pool needs no second look.
        cuts: Each has a gain for each of `measures`.
        cut_for: How many measures there were when the cuts were made.
    """

    plan: Plan
    price: int
    measures: Ints
    pool: OutagePool
    parts: Floats
    multipliers: Floats
    work: float
    cuts: list[Cut] = field(default_factory=list)
    cut_for: int = 0

    def keep(self, chosen: Ints) -> None:
        self.measures = self.measures[chosen]
        self.cuts = [Cut(cut.total, cut.gains[chosen]) for cut in self.cuts]


class Tree:
    """A depth-first search that settles the amounts of money above `settled`, up to `money`.

    A plan is of interest only if its lower bound is below the goal for its price: the loss of the best
    plan within that, less the tolerance. A node drops the measures that are in no such plan. It then
    branches on the most promising: a child buys it, and the node goes on without it.
    """

    def __init__(
        self, scores: Scores, pool: OutagePool, front: Front, settled: int, money: int
    ) -> None:
        self.scores, self.front, self.prices = scores, front, scores.prices
        self.settled, self.money = settled, money
        self._set_goals()
        measures = np.flatnonzero(self.prices <= money)
        multipliers = pool.first_multipliers(self._goals[-1])
        self.stack = [_Node((), 0, measures, pool, pool.parts, multipliers, np.inf)]

    def advance(self) -> None:
        """Branch the deepest node, or prune it. The last of them closes the search."""
        node = self.stack[-1]
        self._set_goals()
        if self.scores.work - node.work > _POOL_WORK and len(node.measures) > 4:
            self._renew_pool(node)
        if not node.cuts or len(node.measures) < node.cut_for // 2:
            self._make_cuts(node)
        self._prune(node)
        if not len(node.measures):
            self.stack.pop()
            if not self.stack:
                for reach, goal in zip(self._reaches.tolist(), self._goals.tolist(), strict=True):
                    self.front.close(reach, self._bound_so_far(reach, goal))
            return
        prices = self.prices[node.measures]
        if not node.plan:  # All plans that are still open are the root's.
            bound = max(cut.lower_bound(prices, self.money) for cut in node.cuts)
            self.front.bound(
                self.money, self._bound_so_far(self.money, min(bound, self._goals[-1]))
            )
        at = int((node.cuts[0].gains / prices).argmax())
        measure = int(node.measures[at])
        node.keep(np.delete(np.arange(len(node.measures)), at))
        child = self._child(node, measure)
        if child.parts.sum() < self._goals[np.searchsorted(self._reaches, child.price)]:
            self.front.meet(child.plan, self.scores.bounds(child.plan)[1])
        child.keep(np.flatnonzero(self.prices[child.measures] <= self.money - child.price))
        if len(child.measures):
            self.stack.append(child)

    def state(self) -> dict[str, Ints]:
        flags = np.zeros((len(self.stack), len(self.prices)), np.bool_)
        for row, node in zip(flags, self.stack, strict=True):
            row[node.measures] = True
        path = self.stack[-1].plan if self.stack else ()
        return {"path": np.array(path, np.int64), "open": np.packbits(flags, axis=1)}

    def restore(self, saved: State) -> None:
        for depth, bits in enumerate(saved["open"]):
            if depth:
                self.stack.append(self._child(self.stack[-1], int(saved["path"][depth - 1])))
            self.stack[-1].measures = np.flatnonzero(np.unpackbits(bits))

    def _bound_so_far(self, money: int, unscored: float) -> float:
        return min(unscored, self.front.best_within(money).loss * self.scores.precision)

    def _set_goals(self) -> None:
        """One for each incumbent, at the most money for which it is the best."""
        # The host scores with a circuit of its own, whose slack needs room too.
        share = 1 - self.scores.tolerance * (0.999 if self.scores.exact else 0.6)
        within = [each for each in self.front.incumbents if each.price <= self.money]
        reaches = np.array([*(each.price - 1 for each in within[1:]), self.money])
        goals = np.array([each.loss * share for each in within])
        self._reaches, self._goals = reaches[reaches > self.settled], goals[reaches > self.settled]

    def _child(self, node: _Node, measure: int) -> _Node:
        plan, price = (*node.plan, measure), node.price + int(self.prices[measure])
        parts, work = node.pool.after(node.parts, measure), self.scores.work
        return _Node(plan, price, node.measures, node.pool, parts, node.multipliers, work)

    def _make_cuts(self, node: _Node) -> None:
        """The plain cut, and the best one if the node is large enough to repay the search for it."""
        pool, money = node.pool, self.money - node.price
        node.cuts = [pool.cut(node.parts, node.measures)]
        self._prune(node)
        if len(node.measures) > 8 and money >= 2 * self.prices[node.measures].min():
            rounds = _ROUNDS if node.plan else _ROOT_ROUNDS
            cut, node.multipliers = pool.best_cut(
                node.parts, node.measures, money, self._goals[-1], node.multipliers, rounds
            )
            node.cuts.append(cut)
            node.cut_for = len(node.measures)
        else:
            node.cut_for = 0

    def _prune(self, node: _Node) -> None:
        """Keep the measures with which, and the best knapsack for the money left, a goal is in reach."""
        for number in range(len(node.cuts)):
            if not len(node.measures):
                return
            (total, gains), prices = node.cuts[number], self.prices[node.measures]
            hopeful, step = np.zeros(len(prices), np.bool_), 1 + _CELLS // len(prices)
            for first in range(0, len(self._goals), step):
                money = self._reaches[first : first + step, None] - node.price
                left = money - prices
                others = most_gain(gains, prices, np.where(left < prices.min(), 0, left))
                most = np.minimum(gains + others, most_gain(gains, prices, money))
                below = np.maximum(total - most, 0) < self._goals[first : first + step, None]
                hopeful |= ((left >= 0) & below).any(axis=0)
            node.keep(np.flatnonzero(hopeful))

    def _renew_pool(self, node: _Node) -> None:
        """The pool forgets an outage that a measure only joins to another, as under one hazard."""
        node.work, loss = np.inf, self.scores.bounds(node.plan)[0]
        if node.parts.sum() < loss * (1 - 2 * node.pool.missed - self.scores.tolerance):
            node.pool = OutagePool(self.scores, node.plan, node.measures)
            node.parts, node.cuts = node.pool.parts, []
            node.multipliers = node.pool.first_multipliers(self._goals[-1])
