"""The measure that gains most for its price, again and again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

import core
from core.toolkit import Bools

if TYPE_CHECKING:
    from .capacities.pool import CutPool
    from .pool import Pool

BY_DAMAGE = ("mu_aca", "aca")  # the objectives that a pool of attacks bounds
DOWNTIME = "downtime"


@dataclass
class Greedy(core.Defender):
    """Buy the measure that gains the most for its price, and repeat."""

    def defend(self, context: core.Context, offer: core.Offer) -> Iterator[list[core.Measure]]:
        if context.objective == DOWNTIME:
            from .downtime.greedy import greedy_plans
            from .downtime.scores import Scores

            scores = Scores(context, offer)
            yield from map(scores.measures_of, greedy_plans(scores))
            return
        if context.objective not in BY_DAMAGE:
            yield from _trying_each(offer)
            return
        pool = pool_for(context, offer)
        nothing = np.zeros(len(offer.measures), np.bool_)
        for plan, _ in extensions(pool, offer, nothing, offer.money):
            yield pool.measures_of(plan)


def pool_for(context: core.Context, offer: core.Offer) -> Pool | CutPool:
    if context.topology.capacities:
        from .capacities.pool import CutPool

        return CutPool(context, offer)
    from .pool import Pool

    return Pool(context, offer)


def _trying_each(offer: core.Offer) -> Iterator[list[core.Measure]]:
    """For any objective. Where no measure gains by itself, the one that lessens the damage most."""
    plan: list[core.Measure] = []

    def losses(measures: list[core.Measure]) -> np.ndarray:
        return np.array([offer.loss(measures), offer.attack(measures).damage.sum()])

    while offer.seconds_left() > 0:
        now = losses(plan)
        gains = {
            measure: tuple((now - losses([*plan, measure])) / measure.price)
            for measure in offer.measures
            if measure not in plan and offer.affords([*plan, measure]) and offer.seconds_left() > 0
        }
        if not gains:
            return
        plan = [*plan, max(gains, key=gains.__getitem__)]
        yield plan


def extensions(
    pool: Pool | CutPool, offer: core.Offer, plan: Bools, money: int
) -> Iterator[tuple[Bools, int]]:
    """The plan with one more measure each time, and its damage; until money, time or damage runs out.

    The pool gives the most that each measure could gain. The most promising is attacked, until one
    keeps its promise. Where none gains by itself, it takes the one that touches most damage.
    """
    (damage,) = pool.attack(plan[None])
    while damage > offer.enough and offer.seconds_left() > 0:
        allowed = ~plan & (pool.prices <= money - pool.prices[plan].sum())
        attacked: dict[int, int] = {}
        while allowed.any() and offer.seconds_left() > 0:
            least = pool.least_damage_with_each(plan)
            least[list(attacked)] = list(attacked.values())
            gains = np.where(allowed, damage - least, 0)
            if gains.max() <= 0:
                gains = pool.votes(plan) * allowed
                allowed &= gains > 0
            best = int((gains / pool.prices).argmax())
            if best in attacked or not allowed.any():
                break
            extended = (plan | (np.arange(len(plan)) == best))[None]
            if pool.scout(extended, damage)[0] <= least[best]:
                (attacked[best],) = pool.attack(extended)
        if not attacked or not allowed[best]:
            return
        plan, damage = plan | (np.arange(len(plan)) == best), attacked[best]
        yield plan, damage
