"""The driver of `defender=optimal`: which amount of money to solve next, and what to report and save.

It knows no objective. A `Solver` does the searching, and enters what it finds in its `Front`.
"""

import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import core
from core.toolkit import Ints

_REPORT_SECONDS = 3.0  # between handing over the plans so far, and saving the search
# Shares of the time limit. Cheap amounts are quick to prove and fill the pool, so they go first.
_CHEAP_STEPS = 0.15  # After this, the dearest step goes before the others.
_WRAP_UP = 0.1  # This much at the end goes to a plan and a bound for `offer.money`;
_SHORT_WRAP_UP, _SHORT_SECONDS = 0.6, 4.0  # without steps, up to this much of a short limit.

Plan = tuple[int, ...]  # the numbers of its measures, rising
State = Mapping[str, NDArray[Any]]
Work = Iterator[None]  # pauses after each small piece, and may be dropped at any pause
Answers = Iterator[list[core.Measure] | core.Bound]


class Incumbent(NamedTuple):
    price: int
    loss: float
    plan: Plan


class Front:
    """The best plans met, and what is proven. Whole-number losses stay whole, and so exact.

    Attributes:
        incumbents: By rising price and falling loss, up to the first whose loss is `enough`.
        bounds: For some amounts of money, a loss that no plan within it beats.
        searched: For each amount whose search has ended, the loss of the best plan within it.
        rounding: Losses that differ by no more than this share are equal.
    """

    def __init__(self, prices: Ints, enough: float, rounding: float = 0) -> None:
        self.prices, self.enough, self.rounding = prices, enough, rounding
        self.incumbents: list[Incumbent] = []
        self.bounds: dict[int, float] = {}
        self.searched: dict[int, float] = {}

    def meet(self, plan: Plan, loss: float) -> bool:
        """Returns whether the plan is a new incumbent."""
        price, equal = int(self.prices[list(plan)].sum()), 1 + self.rounding
        if any(old.price <= price and old.loss <= loss * equal for old in self.incumbents):
            return False
        kept = [old for old in self.incumbents if old.price < price or old.loss * equal < loss]
        kept = sorted([*kept, Incumbent(price, loss, tuple(sorted(plan)))])
        last = next((at for at, each in enumerate(kept) if each.loss <= self.enough), len(kept))
        self.incumbents = kept[: last + 1]
        return True

    def bound(self, money: int, loss: float) -> None:
        self.bounds[money] = max(loss, self.bounds.get(money, 0))

    def close(self, money: int, bound: float) -> None:
        """The best plan within the money is found. Its loss may exceed `bound` by a tolerance."""
        self.bound(money, bound)
        self.searched[money] = self.best_within(money).loss

    def best_within(self, money: int) -> Incumbent:
        return [each for each in self.incumbents if each.price <= money][-1]

    def lower_bound(self, money: int) -> float:
        return max((loss for most, loss in self.bounds.items() if most >= money), default=0)

    def is_proven(self, money: int) -> bool:
        money = self.useful(money)
        return self._proven_to(self.best_within(money).loss) >= money

    def useful(self, money: int) -> int:
        """No money is wanted beyond the price of a plan that is good enough."""
        last = self.incumbents[-1]
        return min(last.price, money) if last.loss <= self.enough else money

    def settled(self, money: int) -> int:
        """The most, up to `money`, such that the best plan is proven for it and all lesser amounts."""
        settled, reaches = 0, [each.price - 1 for each in self.incumbents[1:]]
        for each, reach in zip(self.incumbents, [*reaches, money], strict=True):
            settled = max(settled, min(self._proven_to(each.loss), reach))
            if settled < reach:
                break
        return settled

    def _proven_to(self, loss: float) -> int:
        proofs = ((sys.maxsize, 0), *self.bounds.items(), *self.searched.items())
        return max([int(self.prices.min()) - 1, *(most for most, least in proofs if least >= loss)])


class Solver(ABC):
    """The searches for one objective. Each plan and bound that they find goes into `front`."""

    front: Front

    @abstractmethod
    def score(self, plan: Plan) -> float:
        """The plan's loss. The front meets it."""

    def may_reach(self, plan: Plan, loss: float) -> bool:
        """False if a quick bound shows that the plan loses more."""
        return True

    @abstractmethod
    def estimate(self, money: int) -> Work:
        """Find a good plan and a lower bound, with a small and fixed amount of work."""

    @abstractmethod
    def next_money(self, settled: int, most: int) -> int:
        """Where the whole front is wanted: the amount to prove next, above `settled`."""

    @abstractmethod
    def prove(self, settled: int, money: int, saved: State) -> Work:
        """Search until the front can `close` the money, and perhaps other amounts above `settled`.

        `saved` is empty, or the `state` at a pause of this same search.
        """

    @abstractmethod
    def tighten(self, money: int) -> Work:
        """Time is short: better the plan and the bound for the money, and then for cheaper plans.

        A `prove` may be at a pause meanwhile, and its `state` must stay.
        """

    @abstractmethod
    def state(self) -> dict[str, NDArray[Any]]:
        """The pool, and the latest `prove`. The solver takes its pool from `offer.saved` itself."""

    @abstractmethod
    def measures_of(self, plan: Plan) -> list[core.Measure]: ...

    @abstractmethod
    def claim(self, money: int, loss: float) -> core.Bound:
        """A bound, in the host's units."""


class Driver:
    """Proves each of `offer.steps`, or else the whole front from the cheapest plan up."""

    def __init__(self, context: core.Context, offer: core.Offer, solver: Solver) -> None:
        self.context, self.offer, self.solver, self.front = context, offer, solver, solver.front
        self._stage: tuple[int, ...] = ()  # the arguments of the `prove` that is under way
        self._given: set[Plan | core.Bound] = {()}
        self._trimmed: set[Plan] = set()
        self._estimated = "estimated" in offer.saved
        limit = offer.seconds_left()
        # The seconds left at which `offer.money` gets its turns.
        self._dearest_at = (1 - _CHEAP_STEPS) * limit
        self._wrap_up_at = _WRAP_UP * limit
        if not offer.steps:
            self._wrap_up_at = max(self._wrap_up_at, min(_SHORT_SECONDS, _SHORT_WRAP_UP * limit))

    def run(self) -> Answers:
        offer, reported, shown = self.offer, time.monotonic(), 0
        self._restore()
        with self.context.progress("Proving plans", len(offer.steps) or offer.money) as advance:
            for _ in self._work():
                if offer.seconds_left() <= 0:
                    if not self.front.is_proven(offer.money):  # One try, even without time.
                        next(self.solver.tighten(offer.money), None)
                    break
                if not self._stage:
                    proven = sum(map(self.front.is_proven, offer.steps))
                    done = proven if offer.steps else self.front.settled(offer.money)
                    advance(done - shown)
                    shown = done
                if time.monotonic() > reported + _REPORT_SECONDS:
                    yield from self._news()
                    reported = time.monotonic()
        yield from self._news()
        if offer.steps:  # Only now, since the host takes plans for just a moment after the limit.
            for money in reversed(offer.steps):
                self._trim(money)
                yield from self._news(save=False)

    def _work(self) -> Work:
        offer, solver = self.offer, self.solver
        saved = offer.saved if self._stage else {}
        if not self._estimated:
            for money in reversed(offer.steps or [offer.money]):
                yield from solver.estimate(money)
        self._estimated, tightened = True, False
        while stage := self._stage or self._next_stage():
            self._stage = settled, money = stage
            for _ in solver.prove(settled, money, saved):
                yield
                if offer.steps and money < offer.money and self._is_late(self._dearest_at):
                    break
                if not tightened and self._is_late(self._wrap_up_at):
                    tightened = True
                    yield from solver.tighten(offer.money)
            else:
                if offer.steps:
                    self._trim(money)
            self._stage, saved = (), {}
            yield

    def _is_late(self, seconds: float) -> bool:
        """Whether `offer.money` is unproven, with less than this left."""
        return self.offer.seconds_left() < seconds and not self.front.is_proven(self.offer.money)

    def _next_stage(self) -> tuple[int, ...]:
        offer, front = self.offer, self.front
        if offer.steps:
            wanted = [offer.money] if self._is_late(self._dearest_at) else offer.steps
            return next(((money - 1, money) for money in wanted if not front.is_proven(money)), ())
        settled, most = front.settled(offer.money), front.useful(offer.money)
        return (settled, self.solver.next_money(settled, most)) if settled < most else ()

    def _trim(self, money: int) -> None:
        """Drop the measures that the best plan can do without, the dearest first."""
        while (plan := self.front.best_within(money).plan) not in self._trimmed:
            self._trimmed.add(plan)
            for measure in sorted(plan, key=lambda measure: -self.front.prices[measure]):
                rest = tuple(other for other in plan if other != measure)
                if self.solver.may_reach(rest, self.front.best_within(money).loss):
                    self.solver.score(rest)
                if self.front.best_within(money).plan != plan:
                    break

    def _news(self, save: bool = True) -> Answers:
        """Bounds come first and then the dearest plans, since the host may run out of time."""
        offer, front = self.offer, self.front
        if save:
            self._save()
        for money, loss in ({offer.money: 0} | front.bounds).items():
            if (bound := self.solver.claim(money, loss)) not in self._given:
                self._given.add(bound)
                yield bound
        for best in reversed([*map(front.best_within, offer.steps)] or front.incumbents):
            if best.plan not in self._given:
                self._given.add(best.plan)
                yield self.solver.measures_of(best.plan)

    def _save(self) -> None:
        front = self.front
        own = {
            "stage": np.array(self._stage, np.int64),
            "plan_sizes": np.array([len(each.plan) for each in front.incumbents]),
            "plan_measures": np.array([m for each in front.incumbents for m in each.plan], int),
        }
        for name, losses in (("bounds", front.bounds), ("searched", front.searched)):
            own[f"{name}_money"] = np.array(list(losses), np.int64)
            own[f"{name}_loss"] = np.array(list(losses.values()))
        if self._estimated:
            own["estimated"] = np.array(True)
        self.offer.save(self.solver.state() | own)

    def _restore(self) -> None:
        saved, front = self.offer.saved, self.front
        self.solver.score(())
        if "plan_sizes" not in saved:  # An earlier release's search starts again.
            return
        self._stage = tuple(saved["stage"].tolist())
        for plan in np.split(saved["plan_measures"], np.cumsum(saved["plan_sizes"])[:-1]):
            self.solver.score(tuple(plan.tolist()))
        for name, losses in (("bounds", front.bounds), ("searched", front.searched)):
            amounts, values = saved[f"{name}_money"].tolist(), saved[f"{name}_loss"].tolist()
            losses.update(zip(amounts, values, strict=True))
