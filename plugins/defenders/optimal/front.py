"""The searches for the plans of least damage, and so of the best µ-ACA."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

import core
from core.toolkit import Bools

from ..front import Answers, Driver, Front, Plan, Solver, State, Work
from ..greedy import extensions, pool_for
from ..pool import Pool
from .multicover import lp_bound
from .outline_search import CutSearch
from .packing import packing_bounds
from .portfolio import Portfolio, PortfolioSearch
from .stacks import Spread
from .threshold_search import ThresholdSearch

_QUICK_SECONDS = 1.0  # that the bounds without a search get, even after the time limit
_FEW_BUDGETS = 4  # The boxes of thresholds multiply with each attack budget.
_HEAD_START = 32  # With more budgets: steps of the other searches before thresholds get turns too.
_ESTIMATE_BOXES = 200  # National backbones take about a hundred, at 10 ms each.
_FIRST_BOUND = 0.92  # of the best damage: the LP can mostly prove this much

AnySearch = PortfolioSearch | CutSearch | ThresholdSearch


def least_damage(context: core.Context, offer: core.Offer) -> Answers:
    with ThreadPoolExecutor(context.threads) as threads:
        yield from Driver(context, offer, DamageSolver(context, offer, threads.map)).run()


class DamageSolver(Solver):
    """A plan's loss is its damage, summed over the attack budgets."""

    def __init__(self, context: core.Context, offer: core.Offer, spread: Spread) -> None:
        self.offer, self.pool, self._spread = offer, pool_for(context, offer), spread
        self.front = Front(self.pool.prices, offer.enough)
        self._context, self._budgets = context, len(context.budgets)
        # Where prices are much alike, a plan is a number of measures, which the other searches count.
        self._priced = (
            isinstance(self.pool, Pool) and self.pool.prices[-1] > 2 * self.pool.prices[0]
        )
        self._thresholds_alone = self._priced and self._budgets <= _FEW_BUDGETS
        self._begun: dict[int, ThresholdSearch] = {}  # by money
        self._from_root: Callable[[int, int], AnySearch]  # for some money, and a damage to beat
        self._restored: Callable[..., AnySearch]
        if isinstance(self.pool, Pool):
            portfolio = Portfolio(self.pool, len(context.budgets))
            self._from_root, self._restored = portfolio.from_root, portfolio.restored
        else:
            self._from_root = partial(CutSearch, self.pool)
            self._restored = partial(CutSearch.restored, self.pool)
        self._searches: list[AnySearch] = []  # of the latest `prove`
        if offer.saved:
            self.pool.restore(offer.saved)

    def score(self, plan: Plan) -> int:
        (damage,) = self.pool.attack(self._flags(plan)[None])
        self.front.meet(plan, damage)
        return damage

    def may_reach(self, plan: Plan, loss: float) -> bool:
        pool = self.pool
        return not isinstance(pool, Pool) or pool.least_damage(self._flags(plan)).sum() <= loss

    def estimate(self, money: int) -> Work:
        # One group may cut many new links, so the pool overrates them, and its covers are poor plans.
        overrated = self._context.threat.target == "groups" and money == self.offer.money
        if overrated or not self._thresholds_alone:
            self._extend(0, money)
        if self._thresholds_alone:
            yield from self._without_milp(self._exact(money))
            if money == self.offer.money and not self.front.is_proven(money):
                limit = int(_FIRST_BOUND * self._damage_within(money))
                yield from self._without_milp(self._by_thresholds(money, limit))
        # A search may be interrupted, and never be told to `tighten`.
        if money == self.offer.money:
            self._pack([money], lambda: self.offer.seconds_left() > 0)
        yield

    def next_money(self, settled: int, most: int) -> int:
        """At most one measure more is within its reach, and no dearer incumbent."""
        money = min(settled + int(self.pool.prices[-1]), most)
        self._extend(settled, money)
        money = self.front.useful(money)
        return min([money, *(s.price - 1 for s in self.front.incumbents if s.price > settled + 1)])

    def prove(self, settled: int, money: int, saved: State) -> Work:
        """Where two searches take turns, the first to end has the proof."""
        limit = self._damage_within(money)
        searches: list[AnySearch] = []
        self._searches = searches
        if not self._thresholds_alone:
            resumed = "question" in saved
            searches.append(self._restored(saved) if resumed else self._from_root(money, limit))
        if self._priced:
            search = self._exact(money)
            searches.append(search.restore(saved) if "boxes" in saved else search)
        for turn in count():
            if not self._advance(searches[turn % len(searches) if turn > _HEAD_START else 0]):
                break
            yield
        self._searches = []
        self._begun.pop(money, None)

    def tighten(self, money: int) -> Work:
        """First the bounds that need no search. Then bisect, since a lower limit is quicker to prove."""
        offer, front = self.offer, self.front
        self._extend(front.settled(money) + 1, money)
        amounts = [*(each.price for each in front.incumbents[:-1]), money]
        if isinstance(self.pool, Pool):
            end = offer.seconds_left() - _QUICK_SECONDS

            def goes_on() -> bool:
                return offer.seconds_left() > end

            if self._priced:
                front.bound(money, lp_bound(self._context, self.pool, money, goes_on))
            self._pack(amounts, goes_on)
            if front.lower_bound(money):
                yield
        while self._thresholds_alone and self._advance(self._exact(money)):
            yield
        unproven = [amount for amount in amounts if not front.is_proven(amount)]
        for done, amount in enumerate(reversed(unproven)):
            share = offer.seconds_left() / min(len(unproven) - done, 3) / 4
            too_hard, failures = self._damage_within(amount) + 1, 0
            while failures < 3:
                least = int(front.lower_bound(amount))
                limit = (too_hard + least) // 2 if least else -(-too_hard // 4)
                if not least < limit < too_hard:
                    break
                search, stop = self._from_root(amount, limit), offer.seconds_left() - share
                while self._advance(search) and offer.seconds_left() > stop:
                    yield
                if not search.done or search.limit < limit:
                    too_hard, failures = search.limit, failures + 1
                yield

    def state(self) -> dict[str, NDArray[Any]]:
        parts = (self.pool.state(), *(search.state() for search in self._searches))
        return {name: array for part in parts for name, array in part.items()}

    def measures_of(self, plan: Plan) -> list[core.Measure]:
        return [self.pool.measures[number] for number in plan]

    def claim(self, money: int, loss: float) -> core.Bound:
        return core.Bound(money, int(loss))

    def _advance(self, search: AnySearch) -> bool:
        """Returns whether the search has more to do."""
        search.limit = min(search.limit, self._damage_within(search.money))
        self._meet(search.step(self._spread))
        if search.done:
            self.front.bound(search.money, search.limit)
        elif isinstance(search, ThresholdSearch):
            self.front.bound(search.money, search.lower_bound)
        return not search.done

    def _pack(self, amounts: list[int], goes_on: Callable[[], bool]) -> None:
        if isinstance(self.pool, Pool):
            for bound in packing_bounds(self.pool, self._budgets, amounts, goes_on):
                self.front.bound(bound.price, bound.damage)

    def _exact(self, money: int) -> ThresholdSearch:
        """Estimates and proofs go on with the same boxes."""
        if money not in self._begun:
            self._begun[money] = self._by_thresholds(money, self._damage_within(money))
        return self._begun[money]

    def _by_thresholds(self, money: int, limit: int) -> ThresholdSearch:
        assert isinstance(self.pool, Pool)
        return ThresholdSearch(self._context, self.offer, self.pool, money, limit)

    def _without_milp(self, search: ThresholdSearch) -> Work:
        for _ in range(_ESTIMATE_BOXES):
            if not self._advance(search) or search.needs_milp:
                return
            yield

    def _extend(self, start: int, money: int) -> None:
        """Complete the best plan within the money `start` greedily."""
        plan = self._flags(self.front.best_within(start).plan)
        self._meet(extensions(self.pool, self.offer, plan, money))

    def _meet(self, plans: Iterable[tuple[Bools, int]]) -> None:
        for plan, damage in plans:
            self.front.meet(tuple(np.flatnonzero(plan).tolist()), damage)

    def _damage_within(self, money: int) -> int:
        return int(self.front.best_within(money).loss)

    def _flags(self, plan: Plan) -> Bools:
        flags = np.zeros(len(self.pool.prices), np.bool_)
        flags[list(plan)] = True
        return flags
