"""Bounds for every price at once, without a search: from attacks that share no measure.

Attack the network, buy all the protection and replicas that touch the attack, whatever they cost, and
attack again. None of these measures touches two attacks of the series. So a plan that cannot pay for
the cheapest measure of each of the first r leaves one of them whole. Each budget has its own series.
If the plan also has x new links, that attack still fits a budget that is x greater.
"""

from collections.abc import Callable, Sequence

import numpy as np

import core
from core.toolkit import Ints

from ..pool import Pool
from .stacks import NEVER


def packing_bounds(
    pool: Pool, budgets: int, prices: Sequence[int], goes_on: Callable[[], bool]
) -> list[core.Bound]:
    """None if a new link may foil an attack: it cannot be bought in passing, as it needs a circuit."""
    if (pool.links & ~pool.raising).any():
        return []
    needed, damage = _series(pool, budgets, max(prices), goes_on)
    link_prices = np.cumsum([0, *pool.prices[pool.links][:budgets]])

    def least(money: int, links: int) -> int:
        floors = (damage * (needed > money - link_prices[links])).max(axis=0)
        return int(np.maximum.accumulate(floors)[: budgets - links].sum())

    return [
        core.Bound(
            price, min(least(price, x) for x in range(np.count_nonzero(link_prices <= price)))
        )
        for price in prices
    ]


def _series(pool: Pool, budgets: int, money: int, goes_on: Callable[[], bool]) -> tuple[Ints, Ints]:
    """For each round and budget: what it takes to foil all attacks so far, and their least damage."""
    plans, each = np.zeros((budgets, len(pool.prices)), np.bool_), np.arange(budgets)
    foiling = np.flatnonzero(~pool.links)
    needed, least = [np.zeros(budgets, np.int64)], [np.full(budgets, NEVER)]
    while True:
        # The first round has the same plan for all budgets, which any oracle can attack.
        rows = each if plans.any() else 0 * each
        damage, touch = pool.probe(plans[: rows[-1] + 1])
        touching = pool.flags(touch[rows, each])[:, foiling]
        plans[:, foiling] |= touching
        cheapest = np.where(touching, pool.prices[foiling], NEVER).min(axis=1, initial=NEVER)
        needed.append(np.minimum(needed[-1] + cheapest, NEVER))
        least.append(np.minimum(least[-1], damage[rows, each]))
        useful = (needed[-1] <= money) & (least[-1] > 0)
        if not (useful.any() and pool.oracle.is_quick and goes_on()):
            return np.array(needed[1:]), np.array(least[1:])
