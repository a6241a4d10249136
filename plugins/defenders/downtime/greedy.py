"""The measure that lowers the downtime most for its price, again and again."""

from collections.abc import Iterator

import numpy as np

from .pool import OutagePool
from .scores import Plan, Scores


def greedy_plans(scores: Scores) -> Iterator[Plan]:
    """The pool gives the most that each measure could gain, so only the promising are scored."""
    offer, prices = scores.offer, scores.prices
    plan: Plan = ()
    while offer.seconds_left() > 0 and (loss := scores.bounds(plan)[0]):
        affordable = np.flatnonzero(prices <= offer.money - prices[list(plan)].sum())
        if not len(measures := np.setdiff1d(affordable, np.array(plan, np.int64))):
            return
        pool = OutagePool(scores, plan, measures)
        total, gains = pool.cut(pool.parts, measures)
        promises, best, most = (gains + loss - total) / prices[measures], -1, -np.inf
        for at in np.argsort(-promises, kind="stable"):
            if promises[at] <= most or offer.seconds_left() <= 0:
                break
            number = int(measures[at])
            if (gain := (loss - scores.bounds((*plan, number))[0]) / prices[number]) > most:
                best, most = number, gain
        if best >= 0:
            plan = (*plan, best)
            yield plan
