"""The host's record of one defender: it checks each plan, attacks it, and holds claims against it."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.analyses.defence.data import DOWNTIME, Front, PlanData
from core.analyses.defence.keys import DefenceSettings
from core.analyses.defence.measures import carried_out
from core.analyses.defence.prices import Priced
from core.engine.evaluator import Evaluator
from core.engine.reliability import Reliability
from core.model.batch import Batch, aca
from core.model.failures import MINUTES_A_YEAR, Failures
from core.model.objective import BY_DAMAGE
from core.model.offer import Bound, Measure, Offer
from core.model.run_data import RunData
from core.support.arrays import packed, used
from core.support.clock import work_clock
from core.support.errors import ContractError

State = Mapping[str, NDArray[Any]]
Scoring = Callable[[Evaluator, Batch], RunData]

_ROUNDING = 1e-9  # A downtime is exact to nine digits.


class _Entry(NamedTuple):
    price: int
    loss: float
    ceiling: float  # The true loss is no higher.
    enough: bool
    measures: tuple[Measure, ...]
    run: RunData
    failures: Failures | None


class Ledger(Offer):
    """The `Offer` that a defender gets. `keep` stores what it saves.

    Plans and bounds are compared by loss, which for µ-ACA is the whole-number damage. A downtime
    is proven to within the tolerance, and whatever the attacker. No other objective is proven.

    Attributes:
        witnesses: The least proven loss met at each price, also of plans that were only asked about.
    """

    def __init__(
        self,
        context: Evaluator,
        priced: Priced,
        replicas: tuple[int, ...],
        settings: DefenceSettings,
        score: Scoring,
    ) -> None:
        self._context, self._priced, self._score = context, priced, score
        self.replicas, self.measures, self.money = replicas, tuple(priced.measures), priced.money
        self._settings, target = settings, settings.target
        self.steps = priced.steps(settings.steps) if settings.steps else ()
        self._by_damage = context.objective in BY_DAMAGE
        self._by_downtime = context.objective == DOWNTIME
        self._tolerance = context.reliability.tolerance if self._by_downtime else 0.0
        total = int(context.topology.integer_weights.sum()) * len(context.budgets)
        self._most_damage = total
        # The margin lets a µ-ACA that was printed in full be its own target.
        unbeatable = 0 if self._by_damage else -1
        self._target_damage = (
            unbeatable
            if target is None
            else math.floor(total * (1 - Fraction(str(target)) + Fraction(1, 10**15)))
        )
        # A step's best plan is wanted though a cheaper one meets the target, so the job ends that search.
        self.enough = unbeatable if self.steps else self._target_damage
        self.saved: State = {}
        self.keep: Callable[[State], None] = lambda state: None
        self.deadline = math.inf
        self._numbers = {measure: number for number, measure in enumerate(self.measures)}
        self._least_price = min((m.price for m in self.measures), default=self.money + 1)
        self._entries: list[_Entry] = []  # by rising price and falling loss
        self.bounds: list[Bound] = []
        self.witnesses: dict[int, float] = {}
        self._refuted = False
        self._latest: tuple[tuple[Measure, ...], Evaluator, Batch] | None = None

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("replicas", "measures", "money", "enough", "steps") and name in vars(self):
            raise AttributeError(f"offer.{name} is read-only")  # Plans are checked against these.
        super().__setattr__(name, value)

    def attack(self, plan: Sequence[Measure]) -> Batch:
        return self._attacked(self._checked(plan))[1]

    def loss(self, plan: Sequence[Measure]) -> float:
        return self._loss(*self._attacked(self._checked(plan)))

    def value(self, plan: Sequence[Measure]) -> float:
        """The objective, as users are told it. An exact downtime needs no attack, which is slower."""
        if self._by_downtime and not self._context.reliability.slack:
            measures = self._checked(plan)
            if not (reliability := self.context(measures).reliability).slack:
                loss = (
                    float(reliability.unavailability([self._sites(measures)])[0]) * MINUTES_A_YEAR
                )
                self._witness(measures, loss * (1 + _ROUNDING))
                return loss
        loss = self.loss(plan)
        if self._by_damage:
            return self._value_of(loss)
        return -loss if self._entries[0].run.objective.higher_is_better else loss

    def measures_of(self, plan: PlanData) -> tuple[Measure, ...]:
        return next(entry.measures for entry in self._entries if entry.run is plan.run)

    def users_price(self, measure: Measure) -> float:
        return self._priced.users_price(measure.price)

    def context(self, plan: Sequence[Measure]) -> Evaluator:
        items = [self._priced.measures[measure] for measure in self._offered(plan)]
        return (
            self._context.of(carried_out(self._context.scenario, items)) if items else self._context
        )

    def cut_cost(self, measure: Measure) -> int | None:
        return self._priced.measures[measure].cut_cost

    def seconds_left(self) -> float:
        return self.deadline - work_clock()

    def save(self, state: State) -> None:
        arrays = {name: np.asarray(value) for name, value in state.items()}
        for name, array in arrays.items():
            if array.dtype.hasobject:
                raise ContractError(
                    f"saved Python objects as {name!r}, which `resume` could not read. Save arrays "
                    "of numbers or text."
                )
        self.keep(arrays)

    def enter(self, answer: Iterable[Measure] | Bound) -> bool:
        """Take what the defender gave. Returns whether that changed anything."""
        if isinstance(answer, Bound):
            bound = self._checked_bound(answer)
            counts = (
                bound.loss is not None
                if self._by_downtime
                else self._by_damage and self._context.exact
            )
            changed = counts and (not self.bounds or _claim(bound) > self._least_loss(bound.price))
            self.bounds += [bound] * changed
        else:
            changed = self._add(self._checked(answer))
        return bool(changed)

    def hold_bounds_to(self, witnesses: Mapping[int, float]) -> None:
        """Once a bound is refuted, nothing counts as proven: the attacker may be the one at fault."""
        if not self.bounds:
            return
        prices, losses = np.array(list(witnesses)), np.array(list(witnesses.values()))
        for bound in self.bounds:
            for at in np.flatnonzero((prices <= bound.price) & (losses < _claim(bound))):
                self.bounds, self._refuted = [], True
                if self._by_downtime:
                    raise ContractError(
                        f"gave {bound}, but a plan of price {prices[at]} has a downtime of at most "
                        f"{losses[at]:.9g}. That bound is wrong."
                    )
                raise ContractError(
                    f"gave {bound}, but a plan of price {prices[at]} has the damage {losses[at]}. "
                    f"Either that bound is wrong, or attack={self._context.attacker.name} is not exact."
                )

    def front(self, stopped: bool, seconds: float) -> Front:
        entries = self._entries
        entries = entries[: next((n for n, e in enumerate(entries, 1) if e.enough), None)]
        # Each plan must stay the best until the next can be paid for; with steps, for its last step.
        ends = [*(entry.price - 1 for entry in entries[1:]), self.money]
        asked = [max((s for s in self.steps if s <= end), default=0) for end in ends]
        asked = asked if self.steps else list(ends)
        if entries[-1].enough:
            asked[-1] = self._step_of(entries[-1].price)
        proven = [min(self._proven_to(e), end) for e, end in zip(entries, ends, strict=True)]
        complete = all(most >= money for most, money in zip(proven, asked, strict=True))
        bounded = list(asked) if self.steps else [entry.price for entry in entries]
        if stopped:
            bounded[-1] = asked[-1]
        plans = tuple(map(self._plan, entries, proven, bounded))
        return Front(plans, complete, stopped, seconds, self._bound(entries[-1], self.money))

    def meets_target_at_a_step(self) -> bool:
        """Whether it is proven which step is the first to reach the target, and with which plan."""
        wanted = self.steps and self._settings.target is not None
        return bool(wanted and self._entries[-1].enough and self.front(False, 0).complete)

    def record(self) -> dict[str, NDArray[Any]]:
        """What `replay` takes, for a resumed run."""
        plans = [[self._numbers[measure] for measure in entry.measures] for entry in self._entries]
        bounds = np.array([(bound.price, bound.damage) for bound in self.bounds], np.int64)
        losses = np.array([bound.loss for bound in self.bounds if bound.loss is not None])
        return {"plans": packed(plans), "bounds": bounds, "losses": losses}

    def replay(self, record: State) -> None:
        for plan in record["plans"].tolist():
            self.enter([self.measures[number] for number in used(plan)])
        for at, bound in enumerate(record["bounds"].tolist()):
            self.enter(Bound(*bound, loss=record["losses"][at] if self._by_downtime else None))

    def _checked(self, plan: Iterable[Measure]) -> tuple[Measure, ...]:
        measures = self._offered(plan)
        if not self.affords(measures):
            spent = self._priced.users_price(sum(measure.price for measure in measures))
            raise ContractError(f"overspent its money: a plan costs {spent:,.15g}.")
        return measures

    def _offered(self, plan: Iterable[Measure]) -> tuple[Measure, ...]:
        if not isinstance(plan, Iterable):
            raise ContractError(f"gave {plan!r:.60} as a plan. Give a list of offer.measures.")
        measures = list(plan)
        for measure in measures:
            if not isinstance(measure, Measure) or measure not in self._numbers:
                raise ContractError(f"chose {measure!r:.90}, which is not among offer.measures.")
        if len(set(measures)) < len(measures):
            raise ContractError("chose one measure twice in a plan.")
        return tuple(sorted(measures, key=self._numbers.__getitem__))

    def _checked_bound(self, bound: Bound) -> Bound:
        if not all(isinstance(number, Integral) for number in (bound.price, bound.damage)):
            raise ContractError(f"gave {bound}. Give whole numbers, as prices and damages are.")
        if bound.damage > self._most_damage:
            raise ContractError(f"gave {bound}, but no damage exceeds {self._most_damage}.")
        price = min(int(bound.price), self.money)
        if bound.loss is None:
            return Bound(price, int(bound.damage))
        if not self._by_downtime:
            raise ContractError(
                f"gave {bound}, but a bound's loss is for objective={DOWNTIME} alone."
            )
        if not (isinstance(bound.loss, Real) and -math.inf < bound.loss <= MINUTES_A_YEAR):
            raise ContractError(f"gave {bound}. Give minutes a year, up to {MINUTES_A_YEAR:,}.")
        return Bound(price, loss=max(0.0, float(bound.loss)))

    def _attacked(self, plan: tuple[Measure, ...]) -> tuple[Evaluator, Batch]:
        """The latest is kept, since a defender often gives the plan that it has just asked about."""
        latest = self._latest
        if latest is None or latest[0] != plan:
            context = self.context(plan)
            batch = next(context.evaluate([self._sites(plan)]))
            latest = self._latest = plan, context, batch
            if self._by_downtime or batch.optimal.all():
                loss = self._loss(context, batch)
                if self._by_downtime:
                    loss = loss * (1 + _ROUNDING) + context.reliability.slack * MINUTES_A_YEAR
                self._witness(plan, loss)
        return latest[1:]

    def _sites(self, plan: Sequence[Measure]) -> list[int]:
        return [*self.replicas, *(site for m in plan for site in self._priced.measures[m].sites)]

    def _witness(self, plan: Sequence[Measure], loss: float) -> None:
        price = sum(measure.price for measure in plan)
        self.witnesses[price] = min(loss, self.witnesses.get(price, loss))

    def _loss(self, context: Evaluator, batch: Batch) -> float:
        return int(batch.damage.sum()) if self._by_damage else float(context.losses(batch)[0])

    def _ceiling(self, context: Evaluator, batch: Batch, loss: float) -> float:
        """On a wide network, the metric's slack may take all the tolerance. So a finer sum is made."""
        if not (self._by_downtime and context.reliability.slack):
            return loss
        finer = Reliability(
            context.topology,
            context.failures,
            tolerance=self._tolerance / 4,
            threads=context.threads,
        )
        return float(finer.unavailability(batch.placements)[0] + finer.slack) * MINUTES_A_YEAR

    def _add(self, plan: tuple[Measure, ...]) -> bool:
        if any(entry.measures == plan for entry in self._entries):
            return False
        context, batch = self._attacked(plan)
        price, loss = sum(measure.price for measure in plan), self._loss(context, batch)
        step = self._step_of(price)
        if any(e.price <= step and (e.loss, e.price) <= (loss, price) for e in self._entries):
            return False
        kept = [e for e in self._entries if self._step_of(e.price) < step or e.loss < loss]
        enough = int(batch.damage.sum()) <= self._target_damage
        run, ceiling = self._score(context, batch), self._ceiling(context, batch, loss)
        failures = context.given_failures if DOWNTIME in run.metrics else None
        new = _Entry(price, loss, ceiling, enough, plan, run, failures)
        self._entries = sorted([*kept, new], key=lambda entry: entry.price)
        return True

    def _step_of(self, price: int) -> int:
        """The least money that is asked about and pays this price. Plans with the same are rivals."""
        return self.steps[bisect_left(self.steps, price)] if self.steps and price else price

    def _least_loss(self, price: int) -> float:
        floor = 0 if self._by_damage or self._by_downtime else -math.inf
        return max((_claim(bound) for bound in self.bounds if bound.price >= price), default=floor)

    def _proven_to(self, entry: _Entry) -> int:
        """The most money that is proven to buy nothing better, by more than the tolerance; or -1."""
        if self._refuted or not (self._by_downtime or (entry.run.optimal and self._context.exact)):
            return -1
        needed = entry.loss
        if self._by_downtime:
            needed = entry.ceiling * (1 - self._tolerance - _ROUNDING)
        if self._least_loss(self.money) >= needed:
            return self.money
        proofs = (bound.price for bound in self.bounds if _claim(bound) >= needed)
        return max([self._least_price - 1, *proofs])

    def _bound(self, entry: _Entry, money: int) -> float | None:
        """The best value that this money could buy, where `entry` is the best that was found."""
        value = float(entry.run.objective.values[0])
        if self._by_downtime and self.bounds and money >= self._least_price:
            return min(self._least_loss(money), value)
        if self._proven_to(entry) >= money:
            return value
        return self._value_of(self._least_loss(money)) if self.bounds and self._by_damage else None

    def _value_of(self, damage: float) -> float:
        return float(aca(self._context.topology, np.array(damage), len(self._context.budgets)))

    def _plan(self, entry: _Entry, proven: int, bounded: int) -> PlanData:
        """It is the best up to the money `proven`, and gets the bound for the money `bounded`."""
        best_up_to: float | None = None
        if proven >= self.money:
            best_up_to = self._settings.invest
        elif proven >= entry.price:
            best_up_to = self._priced.greatest_budget(proven, self._settings.steps)
        return PlanData(
            self._priced.users_price(entry.price),
            tuple(self._priced.measures[measure] for measure in entry.measures),
            entry.run,
            best_up_to is not None,
            self._bound(entry, bounded),
            best_up_to,
            entry.failures,
        )


def _claim(bound: Bound) -> float:
    return bound.damage if bound.loss is None else bound.loss
