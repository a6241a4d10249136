"""Lower bounds on the unavailability of every plan that extends one.

An outage stays as it is unless a measure touches it, and then keeps at least a share of its part:

- none, if a link across its border is protected, or a node that is down in it is hardened;
- the new link's own down probability, for one across its border;
- the new replica's down probability, for one inside it.

A link to a node that is down does not touch it, nor does a new one that its groups or hazard break.
What is new fails independently of all that the outage fixes, so the shares multiply.
"""

from typing import NamedTuple

import numpy as np

from core.toolkit import Floats, Ints, kernel

from ..measures import ends_of
from .outages import Outages, likely_outages
from .scores import Plan, Scores, risks_of

_MOST_PAIRS = 2**27  # of an outage and a measure
_MOST_OUTAGES = 50_000


class Line(NamedTuple):
    """No choice among some measures leaves less than `total`, less the sum of their `gains`."""

    total: float
    gains: Floats


class Pool:
    """The outages of the network with one plan.

    Attributes:
        parts: Of each outage, under that plan. The methods take those that more measures leave.
        missed: The share of that plan's unavailability that they leave out.
    """

    def __init__(self, scores: Scores, plan: Plan, measures: Ints) -> None:
        """It knows what `measures` do, and no others."""
        context, loss = scores.offer.context(scores.measures_of(plan)), scores.bounds(plan)[0]
        outages = likely_outages(
            context.topology,
            context.failures,
            scores.sites(plan),
            loss * (1 - max(scores.tolerance / 4, 1e-5)),
            min(_MOST_OUTAGES, _MOST_PAIRS // max(1, len(measures))),
        )
        self.parts, self._prices = outages.parts, scores.prices
        self.missed = 1 - self.parts.sum() / loss if loss else 0.0
        outages = Outages(self.parts, *(np.ascontiguousarray(flags.T) for flags in outages[1:]))
        rows = {key: row for row, key in enumerate(risks_of(context.failures))}
        touched = [np.zeros(0, np.int32)] * len(scores.measures)
        self._kept = np.zeros(len(scores.measures))
        for number in measures.tolist():
            measure = scores.measures[number]
            u, v = measure.nodes[0], measure.nodes[-1]
            a, b = ends_of(measure, scores.context.topology).T
            across = (outages.inside[a] != outages.inside[b]) & ~outages.down[a] & ~outages.down[b]
            hit = across.any(axis=0)
            if measure.kind == "add_replica":
                hit, self._kept[number] = outages.inside[u], context.failures.replicas[u]
            elif u == v:
                hit = outages.down[u]
            elif measure.kind == "add_link" and scores.new_links is None:
                hit = np.ones_like(hit)
            elif measure.kind == "add_link" and scores.new_links:
                self._kept[number], risks = scores.new_links[number]
                hit &= ~outages.risks[[rows[key] for key in risks if key in rows]].any(axis=0)
            touched[number] = np.flatnonzero(hit).astype(np.int32)
        self._start = np.cumsum([0, *map(len, touched)])
        self._touched = np.concatenate(touched).astype(np.uint32)

    def after(self, parts: Floats, measure: int) -> Floats:
        parts = parts.copy()
        parts[self._touched[self._start[measure] : self._start[measure + 1]]] *= self._kept[measure]
        return parts

    def line(self, parts: Floats, measures: Ints) -> Line:
        """It is exact for one measure. More may touch one outage, and so gain less than their sum."""
        gains = _gains(self._start, self._touched, self._kept, parts, measures)
        return Line(float(parts.sum()), gains)

    def tightened(
        self, parts: Floats, measures: Ints, money: int, goal: float, trust: Floats, rounds: int
    ) -> tuple[Line, Floats]:
        """The line that bounds `money` best, and the `trust` that gives it.

        Counting an outage only in part, by a trust in 0..1, gives a valid line too, and a higher
        one where many measures would remove the same. Subgradient steps seek one that reaches `goal`.
        """
        arrays = self._start, self._touched, self._kept
        prices = self._prices[measures].astype(float)
        trust = _ascend(*arrays, parts, measures, prices, float(money), goal, trust, rounds)
        return self.line(parts * trust, measures), trust


def most_gain(gains: Floats, prices: Ints, money: Ints) -> Floats:
    """For each amount of money, as if a measure could be bought in part."""
    order = np.argsort(-gains / prices, kind="stable")
    spent, gained = (np.append(0.0, x[order]).cumsum() for x in (prices, gains))
    return np.asarray(np.interp(money, spent, gained))


@kernel
def _gains(start: Ints, touched: Ints, kept: Floats, parts: Floats, measures: Ints) -> Floats:
    gains = np.empty(len(measures))
    for i, measure in enumerate(measures):
        total = 0.0
        for outage in touched[start[measure] : start[measure + 1]]:
            total += parts[outage]
        gains[i] = total * (1 - kept[measure])
    return gains


@kernel
def _ascend(
    start: Ints,
    touched: Ints,
    kept: Floats,
    parts: Floats,
    measures: Ints,
    prices: Floats,
    money: float,
    goal: float,
    trust: Floats,
    rounds: int,
) -> Floats:
    """Maximise Σ part·trust − `most_gain`, which is concave in the trust.

    Its slope for an outage is the part times 1 − the cover by the measures bought. Steps follow a
    running mean of those, in the norm that the parts weigh, with Polyak's length.
    """
    trust, best, highest = trust.copy(), trust.copy(), -np.inf
    slope, cover, pace = np.zeros(len(parts)), np.empty(len(parts)), 1.0
    for turn in range(rounds):
        trusted = parts * trust
        gains = _gains(start, touched, kept, trusted, measures)
        bound, left, ratios = trusted.sum(), money, gains / prices
        cover[:] = 0
        while left > 0 and ratios.max() > 0:
            i = ratios.argmax()
            share, measure = min(1.0, left / prices[i]), measures[i]
            bound, left, ratios[i] = bound - share * gains[i], left - prices[i], 0.0
            for outage in touched[start[measure] : start[measure + 1]]:
                cover[outage] += share * (1 - kept[measure])
        if bound > highest:
            best, highest = trust.copy(), bound
        else:
            pace *= 0.93
        norm = 0.0
        for t in range(len(parts)):
            slope[t] += (1 - cover[t] - slope[t]) * (0.4 if turn else 1.0)
            if trust[t] < 1 if slope[t] > 0 else trust[t] > 0:
                norm += parts[t] * slope[t] ** 2
        if bound >= goal or norm == 0:
            break
        step = pace * (1.02 * goal - bound) / norm
        for t in range(len(parts)):
            trust[t] = min(1.0, max(0.0, trust[t] + step * slope[t]))
    return best
