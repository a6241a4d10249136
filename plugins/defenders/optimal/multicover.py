"""Which measures keep the pool's damage within a threshold at each attack budget: a set multicover.

Take an attack of cost c whose damage exceeds the first k thresholds. A plan must block it, or raise its
cost to k. So it has a *need* of n = k − c, and over the measures m that touch it

    Σ raising x[m] + n · Σ blocking x[m] ≥ n,     x[m] ∈ {0, 1}.

A *cover* meets every need. No damage appears in the model, so it needs no big M, and the LP of the least
price Σ price[m]·x[m] is a strong bound.
"""

from collections.abc import Callable

import numpy as np

import core
from core.toolkit import Bools, Ints, Model, kernel

from ...rows import bit_masks
from ..pool import Pool

_SWAPS = 3000  # of the local search: about as long as one LP
_TABU = 3  # swaps until a measure that was sold may be bought again, against cycles
_MOST_MONEY = 1e6  # Prices are scaled down to this, so that the solver's errors stay far below ½.


class Multicover:
    """Without the attacks and measures that others dominate. `counts` is the matrix of the model."""

    def __init__(self, pool: Pool, money: int, thresholds: Ints) -> None:
        exceeded = np.searchsorted(thresholds, pool.damage)
        needs = exceeded - pool.cost
        rows = np.flatnonzero((exceeded > 0) & (needs > 0))
        sizes = np.bitwise_count(pool.touch[rows].view(np.uint64)).sum(axis=1)
        rows = rows[np.lexsort((sizes, -needs[rows]))]
        rows = rows[_undominated_attacks(pool.touch[rows])]
        self.needs = needs[rows]
        affordable = int(np.searchsorted(pool.prices, money, "right"))
        touched = np.zeros((affordable, len(rows) // 64 + 1), np.int64)
        _transpose(pool.touch[rows], touched)
        several = bit_masks(
            self.needs > np.arange(self.needs.max(initial=0))[:, None], touched.shape[1]
        )
        self.measures = _undominated_measures(touched, pool.raising, several)
        touches = pool.touch[rows][:, self.measures >> 6] >> (self.measures & 63) & 1
        self.counts = touches * np.where(pool.raising[self.measures], 1, self.needs[:, None])
        self.prices, self.money, self._offered = pool.prices[self.measures], money, len(pool.prices)

    def local_search(self) -> Bools | None:
        """A cover within the money. If it finds none, there may still be one."""
        chosen, by_measure = np.zeros(len(self.prices), np.bool_), self.counts.T.copy()
        found = _weighting_search(by_measure, self.needs, self.prices, self.money, _SWAPS, chosen)
        return self._plan(chosen) if found else None

    def lp_rules_out(self, context: core.Context) -> bool:
        if (self.counts.sum(axis=1) < self.needs).any():
            return True
        model, most = self._model(context, integer=False)
        return model.solve().bound > most

    def solve(self, context: core.Context, seconds: float) -> Bools | None:
        """A cover within the money, or None if there is none. May raise a `TimeoutError`."""
        model, most = self._model(context, integer=True)
        while (solution := model.solve(max(seconds, 0), target=most)).status != "infeasible":
            if solution.values is None:
                raise TimeoutError
            chosen = solution.values > 0.5
            if self.prices[chosen].sum() <= self.money:
                return self._plan(chosen)
            # Too dear by less than the solver can tell.
            terms = dict.fromkeys(np.flatnonzero(chosen).tolist(), 1)
            model.add_constraint(terms, "<=", len(terms) - 1)
        return None

    def _model(self, context: core.Context, integer: bool) -> tuple[Model, float]:
        """With the greatest objective that may be within the money."""
        model, scale = context.model(), max(1, self.money / _MOST_MONEY)
        model.add_variables(self.prices / scale, integer=integer)
        for row, need in zip(self.counts, self.needs.tolist(), strict=True):
            at = np.flatnonzero(row)
            model.add_constraint(dict(zip(at.tolist(), row[at].tolist(), strict=True)), ">=", need)
        return model, self.money / scale + 0.5

    def _plan(self, chosen: Bools) -> Bools:
        plan = np.zeros(self._offered, np.bool_)
        plan[self.measures[chosen]] = True
        return plan


def lp_bound(context: core.Context, pool: Pool, money: int, goes_on: Callable[[], bool]) -> int:
    """A bound without a search: for each budget alone, bisect the damage that the LP cannot cover."""
    levels, budgets = np.unique(pool.damage), len(context.budgets)
    least, total = 0, 0  # The first `least` levels cannot be avoided.
    for budget in range(budgets):
        most = len(levels)
        while least < most and goes_on():
            middle = (least + most) // 2
            thresholds = np.where(np.arange(budgets) <= budget, levels[middle] - 1, levels[-1])
            if Multicover(pool, money, thresholds).lp_rules_out(context):
                least = middle + 1
            else:
                most = middle
        total += int(levels[least - 1]) if least else 0
    return total


@kernel
def _undominated_attacks(touch: Ints) -> Ints:
    """Of attacks by falling need: one that all measures of an earlier one touch is covered with it."""
    kept, count = np.empty(len(touch), np.int64), 0
    for row in range(len(touch)):
        for other in kept[:count]:
            if _is_subset(touch[other], touch[row]):
                break
        else:
            kept[count], count = row, count + 1
    return kept[:count]


@kernel
def _undominated_measures(touched: Ints, raising: Bools, needing: Ints) -> Ints:
    """Of measures by rising price, each with a mask of attacks: those that a cheapest cover may need.

    `needing[i]` masks the attacks whose need exceeds i. Let n be the greatest need that a measure
    touches, and call a cheaper measure that touches all its attacks a rival. One blocking rival can take
    its place. So can one of n raising rivals, if it adds only 1 itself; unless the cover has all n, and
    then it is idle.
    """
    kept, count = np.empty(len(touched), np.int64), 0
    for m in range(len(touched)):
        need = 0
        while need < len(needing) and _overlap(touched[m], needing[need]):
            need += 1
        adds_one = raising[m] or need == 1
        for rival in kept[:count]:
            if need == 0:
                break
            if _is_subset(touched[m], touched[rival]):
                need = need - adds_one if raising[rival] else 0
        if need:
            kept[count], count = m, count + 1
    return kept[:count]


@kernel
def _weighting_search(
    counts: Ints, needs: Ints, prices: Ints, money: int, swaps: int, chosen: Bools
) -> bool:
    """Row weighting local search (Gao, Yao, Weise and Li, 2015). Returns whether `chosen` is a cover.

    `counts` has a row for each measure. Each swap takes an attack whose need is unmet, and buys the
    measure for it that meets most weighted need for its price. It then sells those that meet least,
    until the money suffices. Attacks gain weight while they are unmet, which leads out of local optima.
    """
    attacks, measures = len(needs), len(prices)
    unmet, weights, short = needs.copy(), np.ones(attacks, np.int64), np.empty(attacks, np.int64)
    free_at, spent = np.zeros(measures, np.int64), 0
    for swap in range(swaps):
        count = 0
        for a in range(attacks):
            if unmet[a] > 0:
                short[count], count = a, count + 1
                weights[a] += 1
        if count == 0:
            return True
        attack, bought, most = short[swap % count], -1, 0.0
        for m in range(measures):
            if counts[m, attack] and not chosen[m] and swap >= free_at[m]:
                gain = 0
                for a in short[:count]:
                    gain += weights[a] * min(counts[m, a], unmet[a])
                if gain > most * prices[m]:
                    bought, most = m, gain / prices[m]
        if bought < 0:
            continue
        for a in range(attacks):
            unmet[a] -= counts[bought, a]
        spent += prices[bought]
        while spent > money:
            sold, least = -1, np.inf
            for m in range(measures):
                if chosen[m]:
                    loss = 0
                    for a in range(attacks):
                        loss += weights[a] * max(0, counts[m, a] + min(unmet[a], 0))
                    if loss < least * prices[m]:
                        sold, least = m, loss / prices[m]
            for a in range(attacks):
                unmet[a] += counts[sold, a]
            chosen[sold], free_at[sold], spent = False, swap + _TABU, spent - prices[sold]
        chosen[bought] = True
    return False


@kernel
def _transpose(touch: Ints, touched: Ints) -> None:
    """Set bit a of touched[m] where bit m of touch[a] is set."""
    for a in range(len(touch)):
        for m in range(len(touched)):
            touched[m, a >> 6] |= (touch[a, m >> 6] >> (m & 63) & 1) << (a & 63)


@kernel
def _is_subset(some: Ints, others: Ints) -> bool:
    word = 0
    while word < len(some) and not some[word] & ~others[word]:
        word += 1
    return word == len(some)


@kernel
def _overlap(some: Ints, others: Ints) -> bool:
    word = 0
    while word < len(some) and not some[word] & others[word]:
        word += 1
    return word < len(some)
