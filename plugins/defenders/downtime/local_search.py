"""A good plan for one amount of money, by the pool alone. It proves nothing."""

from functools import reduce

import numpy as np

from core.toolkit import Bools, Floats, Ints, kernel

from .pool import OutagePool
from .scores import Plan, Scores

_MOVES = 600  # Several short runs on new cores gain more than a long one.
_OUTAGES = 4000  # the costliest, which are all that it sees
_THRESHOLD = 0.1  # how much worse than the best plan a first move may be; it falls to 0
_BY_RATIO = 0.7  # of the moves buy by gain for the price. The others, by gain, use up the money.


def local_search(scores: Scores, pool: OutagePool, measures: Ints, money: int, seed: int) -> Plan:
    """Some of `measures`, of which the promising come first."""
    covered, prices = pool.covered(measures)[:, :_OUTAGES], scores.prices[measures]
    offer = _lists(covered), _lists(covered.T), pool.parts[:_OUTAGES], scores.kept[measures], prices
    bought = _exchange(*offer, money, np.random.default_rng(seed).random((_MOVES, 2)))
    # Chance may have missed a slightly better rival, so each measure now meets them all.
    for at in np.flatnonzero(bought):
        bought[at] = False
        parts = reduce(pool.after, measures[bought].tolist(), pool.parts)
        rivals = np.flatnonzero(~bought & (prices <= money - prices[bought].sum()))
        bought[rivals[pool.cut(parts, measures[rivals]).gains.argmax()]] = True
    return tuple(measures[bought].tolist())


def _lists(flags: Bools) -> tuple[Ints, Ints]:
    """Where each row starts, and its columns."""
    return np.append(0, flags.sum(axis=1).cumsum()), np.nonzero(flags)[1].astype(np.uint32)


@kernel
def _exchange(
    outages_of: tuple[Ints, Ints],
    measures_of: tuple[Ints, Ints],
    parts: Floats,
    kept: Floats,
    prices: Ints,
    money: int,
    draws: Floats,
) -> Bools:
    """Threshold accepting (Dueck and Scheuer, 1990), with a move for each row of `draws`.

    A move buys a random measure, sells those of least worth for their price until the money is
    enough, and spends the rest greedily. A measure's worth is the sum of the outages that no other
    bought measure covers, of which it leaves the share `kept`. The first move is the greedy plan.
    """
    bought, count = np.zeros(len(prices), np.bool_), np.zeros((2, len(parts)), np.int64)
    worth = np.zeros(len(prices))
    for m in range(len(prices)):
        worth[m] = parts[outages_of[1][outages_of[0][m] : outages_of[0][m + 1]]].sum()
    state = outages_of, measures_of, parts, bought, count, worth
    best, least, current = bought.copy(), np.inf, np.inf
    uncovered, left = parts.sum(), money
    for move in range(len(draws)):
        before = bought.copy()
        forced = int(draws[move, 0] ** 2 * len(prices))
        if move and not bought[forced]:
            uncovered, left = uncovered + _flip(state, forced), left - prices[forced]
        weights = 1 / prices if move == 0 or draws[move, 1] < _BY_RATIO else np.ones(len(prices))
        while True:
            pick, most = -1, -np.inf if left < 0 else 1e-9 * uncovered / money
            for m in range(len(prices)):
                if left < 0:
                    if bought[m] and m != forced and -worth[m] / prices[m] > most:
                        pick, most = m, -worth[m] / prices[m]
                elif not bought[m] and prices[m] <= left and worth[m] * weights[m] > most:
                    pick, most = m, worth[m] * weights[m]
            if pick < 0:
                break
            left += prices[pick] if bought[pick] else -prices[pick]
            uncovered += _flip(state, pick)
        loss = uncovered + (kept * worth * bought).sum()
        if loss < least:
            best, least = bought.copy(), loss
        if loss <= max(current, least * (1 + _THRESHOLD * (1 - move / len(draws)))):
            current = loss
        for m in range(len(prices)):
            if loss > current and bought[m] != before[m]:
                left += prices[m] if bought[m] else -prices[m]
                uncovered += _flip(state, m)
    return best


@kernel
def _flip(
    state: tuple[tuple[Ints, Ints], tuple[Ints, Ints], Floats, Bools, Ints, Floats], measure: int
) -> float:
    """Buy or sell it. Returns the change in the sum of the uncovered outages.

    `count` holds how many bought measures cover each outage, and the sum of their numbers. So where
    one does, it tells which.
    """
    (first_outage, outages), (first_measure, measures), parts, bought, count, worth = state
    sign, own = -1 if bought[measure] else 1, worth[measure]
    for t in outages[first_outage[measure] : first_outage[measure + 1]]:
        others = count[0, t] - bought[measure]
        if others == 0:
            for m in measures[first_measure[t] : first_measure[t + 1]]:
                worth[m] -= sign * parts[t]
        elif others == 1:
            worth[count[1, t] - measure * bought[measure]] -= sign * parts[t]
        count[0, t] += sign
        count[1, t] += sign * measure
    bought[measure], worth[measure] = sign > 0, own
    return float(-sign * own)
