"""The kernel that bounds a frame: the plans with its `chosen` measures and any of its `free` ones.

Row a says that the damage at its budget is at least left[a] − Σ relief[a, m] over the further measures
m of a plan, where left[a] is its damage to the chosen ones. Three bounds follow.

- A floor for each budget: what a row still does after the most relief that the money buys for it.
- Take weights λ ≥ 0 on the rows and floors, which sum to 1 at each budget. A maximum is no less than
  a mean, so the damage is at least Σ λ·left, less the best fractional knapsack of the scores
  Σ λ[a]·relief[a, m]. A relief counts only as far as the floor. The weights move by exponentiated
  subgradient steps; the bound holds for any, so poor ones cost time alone.
- Where at most two more measures fit, the plans that are left are tried against all the rows.
"""

from typing import NamedTuple

import numpy as np

from core.toolkit import Bools, Floats, Ints, kernel

from ...intrinsics import inlined, signed, unsigned

EXHAUSTED, FOUND, BRANCH = range(3)
# These steer the search, and cannot change its answer.
_WORST = 40  # rows of each budget that get a weight
_STEPS = 40
_SLIGHT = 0.002  # a weight that is not worth adding up


class Rows(NamedTuple):
    """Each row's budget, counted from p_min; its damage; and the reliefs, in both layouts."""

    budget: Ints
    damage: Ints
    relief: Ints
    by_measure: Ints


@inlined
def _knapsack(
    score: Floats, prices: Ints, money: int, most: int, ranked: Ints, shares: Floats
) -> tuple[float, float, int]:
    """Its value; the score per price at which it is full; and how many of `ranked` have `shares`."""
    count, last = 0, 0.0
    for item in range(len(score)):
        if score[item] > last * prices[item]:
            at, ratio = min(count, most), score[item] / prices[item]
            while at and score[ranked[at - 1]] < ratio * prices[ranked[at - 1]]:
                ranked[at], at = ranked[at - 1], at - 1
            ranked[at], count = item, min(count + 1, most + 1)
            if count > most:
                last = score[ranked[most]] / prices[ranked[most]]
    value = 0.0
    for at in range(count):
        item = ranked[at]
        shares[at] = min(1.0, money / prices[item])
        value += shares[at] * score[item]
        if prices[item] > money:
            return value, score[item] / prices[item], at + 1
        money -= prices[item]
    return value, 0.0, count


@kernel
def _worst_rows(rows: Rows, left: Ints, budgets: int) -> tuple[Ints, Ints]:
    """For each budget, the rows that do most damage, the worst first; and how many they are."""
    worst, counts = np.empty((budgets, _WORST + 1), np.int64), np.zeros(budgets, np.int64)
    least = np.zeros(budgets, np.int64)
    for row in range(len(left)):
        j = unsigned(rows.budget[row])
        if left[row] > least[j]:
            at = counts[j]
            while at and left[worst[j, at - 1]] < left[row]:
                worst[j, at], at = worst[j, at - 1], at - 1
            worst[j, at], counts[j] = row, min(counts[j] + 1, _WORST)
            if counts[j] == _WORST:
                least[j] = left[worst[j, _WORST - 1]]
    return worst, counts


@inlined
def _needed(mean: float, gain: float, limit: int) -> float:
    """The score of any plan that suffers less than `limit`, less what rounding could have added."""
    return mean - (limit - 1) - 1e-12 * (mean + gain + limit)


@inlined
def _close_up(values: Floats | Ints, kept: Ints, count: int) -> None:
    for at in range(count):
        values[at] = values[unsigned(kept[at])]


@kernel
def _weigh(
    left: Floats,
    relief: Floats,
    starts: Ints,
    measures: Ints,
    prices: Ints,
    free: Bools,
    money: int,
    most: int,
    limit: int,
) -> tuple[float, Floats]:
    """Σ λ·left and the scores, for the best weights met. Budget j has the rows from starts[j] on.

    Any weights may show that a measure would lift the bound to `limit`. It then leaves `free`, and
    `measures`, `prices` and the scores close up behind it.
    """
    count, items = relief.shape
    kept = np.empty(items + 1, np.int64)
    weight, slope = np.empty(count), np.empty(count)
    score, best_score = np.empty(items), np.zeros(items)
    ranked, shares = np.empty(most + 1, np.int64), np.empty(most + 1)
    for j in range(len(starts) - 1):
        for row in range(starts[j], starts[j + 1]):
            weight[row] = 1 / (2 + row - starts[j])
    best, best_mean, pace = -1e300, 0.0, 1.5
    for _ in range(_STEPS if most > 1 else 1):
        mean = 0.0
        for item in range(items):
            score[item] = 0.0
        for j in range(len(starts) - 1):
            total = 0.0
            for row in range(starts[j], starts[j + 1]):
                total += weight[row]
            for row in range(starts[j], starts[j + 1]):
                share = weight[row] = max(weight[row] / total, 1e-30)
                if share > _SLIGHT and left[row] > 0:  # Any other row's weight goes to the floor.
                    mean += share * left[row]
                    for item in range(items):
                        score[item] += share * relief[row, item]
        for item in range(items):
            score[item] *= free[measures[item]]
        gain, rate, taken = _knapsack(score[:items], prices, money, most, ranked, shares)
        if mean - gain > best:
            best, best_mean = mean - gain, mean
            for item in range(items):
                best_score[item] = score[item]
            if best > limit - 0.99:
                break
        else:
            pace *= 0.85
        variance, steepest = 0.0, 0.0
        for j in range(len(starts) - 1):
            centre = 0.0
            for row in range(starts[j], starts[j + 1]):
                slope[row] = left[row]
                for at in range(taken):
                    slope[row] -= shares[at] * relief[row, ranked[at]]
                centre += weight[row] * slope[row]
            for row in range(starts[j], starts[j + 1]):
                slope[row] -= centre
                variance += weight[row] * slope[row] ** 2
                steepest = max(steepest, slope[row])
        if variance <= 0 or steepest <= 0:
            break
        length = pace * min((limit - mean + gain) / variance, 2 / steepest)
        for row in range(count):
            weight[row] *= np.exp(length * slope[row])
        needed, alive = _needed(mean, gain, limit), 0
        for item in range(items):
            free[measures[item]] &= gain + score[item] - rate * prices[item] >= needed
            kept[alive] = item
            alive += free[measures[item]]
        if 3 * alive < 2 * items:
            for row in range(count):
                _close_up(relief[row], kept, alive)
            _close_up(best_score, kept, alive)
            _close_up(measures, kept, alive)
            _close_up(prices, kept, alive)
            items = alive
    for item in range(items):
        best_score[item] *= free[measures[item]]
    return best_mean, best_score[:items]


@kernel
def _complete(
    rows: Rows, left: Ints, live: Ints, floors: Ints, first: int, seconds: Ints, limit: int
) -> int:
    """One of `seconds` with which `first` (-1 is none) suffers less than `limit` from the rows; or -1.

    The worst rows for each one that fails are held against all the others.
    """
    budgets, count = len(floors), len(seconds)
    known, worst, which = np.empty((count, budgets), np.int64), floors.copy(), floors.copy()
    for at in range(count):
        for j in range(budgets):
            known[at, j] = floors[j]
    one, taken = rows.by_measure[max(first, 0)], int(first >= 0)
    while count:
        other, total = rows.by_measure[seconds[0]], 0
        for j in range(budgets):
            worst[j], which[j] = floors[j], -1
        for row in live:
            a = unsigned(row)
            damage, j = left[a] - taken * one[a] - other[a], unsigned(rows.budget[a])
            if damage > worst[j]:
                worst[j], which[j] = damage, row
        for j in range(budgets):
            total += worst[j]
        if total < limit:
            return int(seconds[0])
        kept = 0
        for at in range(1, count):
            total = 0
            for j in range(budgets):
                damage, row = known[at, j], which[j]
                if row >= 0:
                    damage = max(
                        damage, left[row] - taken * one[row] - rows.relief[row, seconds[at]]
                    )
                known[kept, j], total = damage, total + damage
            seconds[kept] = seconds[at]
            kept += total < limit
        count = kept
    return -1


@kernel
def examine(
    rows: Rows,
    size: int,
    budgets: int,
    all_prices: Ints,
    money: int,
    chosen: Bools,
    free: Bools,
    limit: int,
) -> tuple[int, int, int]:
    """Look in a frame for a plan within `money` that the rows cannot show to suffer `limit` or more.

    Measures that are in no such plan leave `free`. Returns EXHAUSTED if there is none; FOUND and
    what it has beyond the chosen measures (-1 is nothing); or BRANCH and the most promising measure.
    """
    left = rows.damage[:size].copy()
    for measure in range(len(chosen)):
        if chosen[measure]:
            money -= all_prices[measure]
            for row in range(size):
                left[row] -= rows.by_measure[measure, row]
    worst, counts = _worst_rows(rows, left, budgets)
    total = 0
    for j in range(budgets):
        total += left[worst[j, 0]] if counts[j] else 0
    if total < limit:
        return FOUND, -1, -1
    items, prices = np.empty(len(free), np.int64), np.empty(len(free), np.int64)
    count = most = spent = signed(0)  # For a plain 0, Numba compiles the callees a second time.
    for measure in range(len(free)):
        free[measure] &= all_prices[measure] <= money
        if free[measure]:
            items[count], prices[count] = measure, all_prices[measure]
            count, spent = count + 1, min(spent + all_prices[measure], money + 1)
            most += spent <= money
    if not count:
        return EXHAUSTED, -1, -1

    ranked, shares = np.empty(most + 1, np.int64), np.empty(most + 1)
    relief, above = np.empty((budgets * (_WORST + 1), count)), np.empty(budgets * (_WORST + 1))
    floors, starts = np.zeros(budgets, np.int64), np.zeros(budgets + 1, np.int64)
    room = limit  # how far the damage may lie above the floors
    for j in range(budgets):
        end = starts[j]
        for row in worst[j, : counts[j]]:
            if left[row] <= floors[j]:
                break
            for item in range(count):
                relief[end, item] = rows.relief[row, unsigned(items[item])]
            gain, _, _ = _knapsack(relief[end], prices, money, most, ranked, shares)
            floors[j] = max(floors[j], left[row] - int(min(gain * (1 + 1e-13), left[row])))
            above[end], end = left[row], end + 1
        above[end], starts[j + 1], room = floors[j], end + 1, room - floors[j]
        for at in range(starts[j], end + 1):
            above[at] = max(above[at] - floors[j], 0.0)
            for item in range(count):
                relief[at, item] = min(relief[at, item], above[at]) if at < end else 0.0
    if room <= 0:
        return EXHAUSTED, -1, -1

    used = starts[budgets]
    mean, score = _weigh(
        above[:used], relief[:used], starts, items, prices, free, money, most, room
    )
    gain, rate, _ = _knapsack(score, prices, money, most, ranked, shares)
    count, needed = len(score), _needed(mean, gain, room)
    if gain < needed:
        return EXHAUSTED, -1, -1
    if most > 2:
        for item in range(count):
            free[items[item]] &= gain + score[item] - rate * prices[item] >= needed
        if not free.any():
            return EXHAUSTED, -1, -1
        return BRANCH, items[ranked[0]] if gain > 0 else int(free.argmax()), -1

    live, alive = np.empty(size + 1, np.int64), 0
    for row in range(size):
        live[alive] = row
        alive += left[row] > floors[rows.budget[row]]
    seconds = np.empty(count, np.int64)
    first, paid, scored = signed(-1), 0, 0.0  # At first, the single measures.
    while True:
        partners, best = 0, -1
        for item in range(count):
            if free[items[item]]:
                best = item if best < 0 or score[item] > score[best] else best
                if scored + score[item] >= needed and paid + prices[item] <= money:
                    seconds[partners], partners = items[item], partners + 1
        second = _complete(rows, left, live[:alive], floors, first, seconds[:partners], limit)
        if second >= 0:
            if first >= 0:
                free[first] = True
            return FOUND, first, second
        if most == 1 or best < 0 or 2 * score[best] < needed:
            return EXHAUSTED, -1, -1
        first, paid, scored = items[best], prices[best], score[best]
        free[first] = False
