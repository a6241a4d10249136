"""The price / µ-ACA front, proven step by step from the cheapest plan up."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

import core
from core.toolkit import Bools

from ..greedy import extensions, pool_for
from ..pool import Pool
from .frame_search import Spread
from .packing import packing_bounds
from .race import Course, Race
from .shortage_search import ShortageSearch

_REPORT_SECONDS = 3.0  # between handing over the plans so far, and saving the search
_PACKING_SECONDS = 0.5  # that the first bounds get even without time
_WRAP_UP = 0.1  # the share of the time limit that goes to bounds for what it will leave unproven

Answers = Iterator[list[core.Measure] | core.Bound]
AnySearch = Race | ShortageSearch


class _Step(NamedTuple):
    price: int
    damage: int
    plan: Bools


class FrontSearch:
    """Holds the best plans met, as `steps` of rising price and falling damage, and what is proven.

    A step is settled once a bound shows that nothing beats it for less than the next step's price.
    """

    def __init__(self, context: core.Context, offer: core.Offer) -> None:
        self.context, self.offer, self.pool = context, offer, pool_for(context, offer)
        self.steps: list[_Step] = []
        self.bounds = [core.Bound(offer.money, 0)]
        self._from_root: Callable[[int, int], AnySearch]  # for some money, and a damage to beat
        self._restored: Callable[..., AnySearch]
        if isinstance(self.pool, Pool):
            course = Course(self.pool, len(context.budgets))
            self._from_root, self._restored = course.from_root, course.restored
        else:
            self._from_root = partial(ShortageSearch, self.pool)
            self._restored = partial(ShortageSearch.restored, self.pool)
        self._search: AnySearch | None = None
        self._given: set[bytes | core.Bound] = set()
        self._spread: Spread = map

    def run(self) -> Answers:
        offer = self.offer
        limit, reported = offer.seconds_left(), time.monotonic()
        wrap_up_at = max(_WRAP_UP * limit, min(2.0, limit / 3))
        self._begin()
        with (
            ThreadPoolExecutor(self.context.threads) as threads,
            self.context.progress("Proving plans, cheapest first", offer.money) as advance,
        ):
            self._spread, shown = threads.map, 0
            while offer.seconds_left() > 0 and (search := self._search or self._next_search()):
                self._search = search if self._advance(search) else None
                advance(-shown + (shown := self._settled()))
                if offer.seconds_left() < wrap_up_at:
                    self._bound_the_rest(wrap_up_at / 4)
                    wrap_up_at = 0
                if time.monotonic() > reported + _REPORT_SECONDS:
                    self._save()
                    yield from self._news()
                    reported = time.monotonic()
            if wrap_up_at and self._settled() < self._useful_money:  # Greedy took all the time.
                self._bound_the_rest(0)
        self._save()
        yield from self._news()

    def _begin(self) -> None:
        nothing = np.zeros((1, len(self.pool.prices)), np.bool_)
        if saved := self.offer.saved:
            self.pool.restore(saved)
            self.bounds = [core.Bound(*bound) for bound in saved["bounds"].tolist()]
            self._search = self._restored(saved) if "question" in saved else None
        plans = saved.get("plans", nothing)
        self._meet(zip(plans, self.pool.attack(plans), strict=True))
        self._meet(extensions(self.pool, self.offer, self.steps[-1].plan, self.offer.money))

    def _save(self) -> None:
        state = self.pool.state() | (self._search.state() if self._search else {})
        bounds = np.array([(bound.price, bound.damage) for bound in self.bounds])
        self.offer.save(state | {"bounds": bounds, "plans": np.array([s.plan for s in self.steps])})

    def _news(self) -> Answers:
        """The bounds come first, since the host may run out of time as it attacks the plans."""
        yield from (bound for bound in self.bounds if bound not in self._given)
        self._given.update(self.bounds)
        for step in self.steps[1:]:
            if step.plan.tobytes() not in self._given:
                self._given.add(step.plan.tobytes())
                yield self.pool.measures_of(step.plan)

    def _meet(self, plans: Iterable[tuple[Bools, int]]) -> None:
        for plan, damage in plans:
            price = int(self.pool.prices[plan].sum())
            if not any(step.price <= price and step.damage <= damage for step in self.steps):
                kept = [step for step in self.steps if step.price < price or step.damage < damage]
                self.steps = sorted(
                    [*kept, _Step(price, damage, plan)], key=lambda step: step.price
                )
        reaching = [at for at, step in enumerate(self.steps) if step.damage <= self.offer.enough]
        del self.steps[reaching[0] + 1 if reaching else len(self.steps) :]

    def _best_within(self, money: int) -> _Step:
        return [step for step in self.steps if step.price <= money][-1]

    def _least_damage(self, money: int) -> int:
        return max(bound.damage for bound in self.bounds if bound.price >= money)

    @property
    def _useful_money(self) -> int:
        last = self.steps[-1]
        return last.price if last.damage <= self.offer.enough else self.offer.money

    def _settled(self) -> int:
        """The money up to which the front is proven."""
        settled, dearer = int(self.pool.prices[0]) - 1, [step.price - 1 for step in self.steps[1:]]
        for step, reach in zip(self.steps, [*dearer, self._useful_money], strict=True):
            proofs = [bound.price for bound in self.bounds if bound.damage >= step.damage]
            settled = max([settled, *(min(price, reach) for price in proofs)])
            if settled < reach:
                break
        return settled

    def _next_search(self) -> AnySearch | None:
        """For the first money that is not settled. At most one measure more is within its reach."""
        settled = self._settled()
        if settled >= self._useful_money:
            return None
        money = min(settled + int(self.pool.prices[-1]), self._useful_money)
        self._meet(extensions(self.pool, self.offer, self._best_within(settled).plan, money))
        money = min(
            money, self._useful_money, *(s.price - 1 for s in self.steps if s.price > settled + 1)
        )
        return self._from_root(money, self._best_within(money).damage)

    def _advance(self, search: AnySearch) -> bool:
        """Returns whether the search has more to do."""
        self._meet(search.step(self._spread))
        if search.done:
            self.bounds.append(core.Bound(search.money, search.limit))
        return not search.done

    def _bound_the_rest(self, until: float) -> None:
        """Complete the plans greedily, and bound each by packing.

        Then bisect a better bound for each, since a lower limit is quicker to prove.
        """
        offer = self.offer
        self._meet(
            extensions(self.pool, offer, self._best_within(self._settled() + 1).plan, offer.money)
        )
        if isinstance(self.pool, Pool):
            prices, budgets = [step.price for step in self.steps], len(self.context.budgets)
            end = min(until, offer.seconds_left() - _PACKING_SECONDS)
            self.bounds += packing_bounds(
                self.pool, budgets, prices, lambda: offer.seconds_left() > end
            )
        unproven = [step for step in self.steps if step.damage > self._least_damage(step.price)]
        for done, step in enumerate(reversed(unproven)):
            share = (offer.seconds_left() - until) / min(len(unproven) - done, 3) / 4
            too_hard, failures = step.damage + 1, 0
            # The dearest plan's bound holds for them all, so it gets a try even without time.
            while failures < 3 and (offer.seconds_left() > until or not (done or failures)):
                least = self._least_damage(step.price)
                limit = (too_hard + least) // 2 if least else -(-too_hard // 4)
                if not least < limit < too_hard:
                    break
                search = self._from_root(step.price, limit)
                stop = offer.seconds_left() - share
                while self._advance(search) and offer.seconds_left() > stop:
                    pass
                if not search.done or search.limit < limit:
                    too_hard, failures = search.limit, failures + 1
