"""Lower bounds on the unavailability of every plan that extends one.

An outage stays as it is unless a measure covers it, and then keeps at least a share of its part:

- none, if a link across its border is protected, or a node that is down in it is hardened;
- the new link's own down probability, for one across its border;
- the new replica's down probability, for one inside it.

A link to a node that is down does not cover it, nor does a new one that its groups or hazard break.
What is new fails independently of all that the outage fixes, so the shares multiply.

Choosing measures is then a budgeted maximum coverage (Khuller, Moss and Naor, 1999). Let x[m] = 1 if
measure m is bought, k[m] be the share that it keeps, and y the share that is left of one outage. For
any multiplier λ in 0..1, with the sum over the measures that cover the outage:

    y ≥ λ − Σ max(λ − k[m], λ/2)·x[m].

With no such measure, y = 1; with one, y = k[m]; and with more, the right side is not positive. These
inequalities, weighed by the outages' parts, add up to a `Cut`. That is linear in x, so a fractional
knapsack gives a lower bound (a Lagrangian relaxation).
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from core.toolkit import Bools, Floats, Ints, kernel

from ...intrinsics import trailing_zeros, unsigned
from ..measures import ends_of
from .outages import Outages, likely_outages
from .scores import Plan, RiskKey, Scores, risks_of

_MOST_PAIRS = 2**31  # of an outage and a measure, at one bit each
_MOST_OUTAGES = 50_000
_MEASURES_AT_ONCE = 4096  # so that the temporary arrays stay small
_CORE = 600  # measures that join the core at a time: many times what a plan holds
_ROUNDING = 1e-11  # of a long sum
_STRIDE = 0.05  # of the goal: no outage counts for more in a subgradient step
_PRICINGS = 8  # after which the bound of a national map hardly rises


class Cut(NamedTuple):
    """No choice among some measures leaves less than `total`, less the sum of their `gains`."""

    total: float
    gains: Floats

    def lower_bound(self, prices: Ints, money: int) -> float:
        gain = float(most_gain(self.gains, prices, np.array([money]))[0])
        return max(0.0, self.total * (1 - _ROUNDING) - gain)


class OutagePool:
    """The outages of the network with one plan.

    Attributes:
        parts: Of each outage, under that plan. The methods take those that more measures leave.
        missed: The share of that plan's unavailability that they leave out.
    """

    def __init__(self, scores: Scores, plan: Plan, measures: Ints, share: float = 1.0) -> None:
        """It knows what `measures` do, which rise, and no others.

        It misses a quarter of the tolerance on this `share` of the loss. Below 1, it splits pieces.
        """
        context, loss = scores.offer.context(scores.measures_of(plan)), scores.bounds(plan)[0]
        outages = likely_outages(
            context.topology,
            context.failures,
            scores.sites(plan),
            loss * (1 - max(share * scores.tolerance / 4, 1e-5)),
            min(_MOST_OUTAGES, _MOST_PAIRS // max(1, len(measures))),
            split_pieces=share < 1,
            seconds_left=scores.offer.seconds_left,
        )
        self.parts, self._prices, self._measures = outages.parts, scores.prices, measures
        self.missed = 1 - self.parts.sum() / loss if loss else 0.0
        self._covers = _covers(scores, outages, list(risks_of(context.failures)), measures)
        self._kept = scores.kept[measures]

    def covered(self, measures: Ints) -> Bools:
        """By measure and outage."""
        bits = self._covers[self._rows(measures)].view(np.uint8)
        return np.unpackbits(bits, axis=1, count=len(self.parts), bitorder="little").view(np.bool_)

    def after(self, parts: Floats, measure: int) -> Floats:
        one = np.array([measure])
        return np.where(self.covered(one)[0], parts * self._kept[self._rows(one)], parts)

    def loss(self, plan: Plan) -> float:
        """A lower bound, with these measures too."""
        return float(reduce(self.after, plan, self.parts).sum())

    def first_multipliers(self, goal: float) -> Floats:
        return _scale(self.parts, goal)

    def cut(self, parts: Floats, measures: Ints, multipliers: Floats | None = None) -> Cut:
        """Without multipliers, they are all 1, which is best for plans of one measure."""
        multipliers = np.ones(len(parts)) if multipliers is None else multipliers
        gains = _gains(self._covers, self._kept, parts, multipliers, self._rows(measures))
        return Cut(float((parts * multipliers).sum()), gains)

    def best_cut(
        self,
        parts: Floats,
        measures: Ints,
        money: int,
        goal: float,
        multipliers: Floats,
        rounds: int,
    ) -> tuple[Cut, Floats]:
        """The cut that bounds `money` best, or reaches `goal`; and its multipliers.

        Of many measures, the subgradient steps see only a core. Those that then gain most for their
        price join it, until the knapsack takes no other (Caprara, Fischetti and Toth, 1999).
        """
        prices, rows = self._prices[measures], self._rows(measures)

        def ascend(core: Ints | slice, start: Floats) -> tuple[Cut, Floats]:
            offer = self._covers, self._kept, parts, rows[core], prices[core].astype(float)
            found = _ascend(*offer, float(money), goal, start, rounds)
            return self.cut(parts, measures, found), found

        if len(measures) <= 2 * _CORE:
            return ascend(slice(None), multipliers)
        best = latest = self.cut(parts, measures, multipliers), multipliers
        core, highest = np.zeros(0, np.int64), -np.inf
        for _ in range(_PRICINGS):
            core = np.union1d(core, most_promising(latest[0].gains, prices, _CORE))
            latest = (total, gains), _ = ascend(core, latest[1])
            bound = total - most_gain(gains, prices, np.array([money]))[0]
            if bound > highest:
                best, highest = latest, bound
            of_core = total - most_gain(gains[core], prices[core], np.array([money]))[0]
            if bound >= min(goal, of_core):
                break
        return best

    def _rows(self, measures: Ints) -> Ints:
        return np.searchsorted(self._measures, measures)


def most_promising(gains: Floats, prices: Ints, count: int) -> Ints:
    """The places of those that gain most for their price, the best first."""
    return np.argsort(-gains / prices, kind="stable")[:count]


def most_gain(gains: Floats, prices: Ints, money: Ints) -> Floats:
    """For each amount of money, as if a measure could be bought in part."""
    order = most_promising(gains, prices, len(gains))
    spent, gained = (np.append(0.0, x[order]).cumsum() for x in (prices, gains))
    return np.asarray(np.interp(money, spent, gained))


def _covers(scores: Scores, outages: Outages, risks: list[RiskKey], measures: Ints) -> Ints:
    """A row for each measure, with a bit for each outage."""
    inside, down, on = map(_bits, outages[1:])

    def across(ends: Ints) -> Ints:
        u, v = ends.T
        return np.asarray((inside[u] ^ inside[v]) & ~(down[u] | down[v]))

    covers = np.empty((len(measures), inside.shape[1]), np.int64)
    for first in range(0, len(measures), _MEASURES_AT_ONCE):
        some = slice(first, first + _MEASURES_AT_ONCE)
        covers[some] = across(scores.ends[measures[some]])
    is_link = scores.adds_link[measures]
    if scores.new_risks is None:
        covers[is_link] = _bits(np.ones((len(outages.parts), 1), np.bool_))
    else:
        for risk, bits in zip(risks, on, strict=True):
            if risk in scores.new_risks:
                covers[np.isin(measures, scores.new_risks[risk])] &= ~bits
    for row in np.flatnonzero(~is_link).tolist():
        measure = scores.measures[measures[row]]
        if measure.kind == "add_replica":
            covers[row] = inside[measure.nodes[0]]
        elif measure.nodes[0] == measure.nodes[-1]:
            covers[row] = down[measure.nodes[0]]
        else:
            covers[row] = np.bitwise_or.reduce(across(ends_of(measure, scores.context.topology)))
    return covers


def _bits(flags: Bools) -> Ints:
    """Each column as a row of 64-bit words."""
    padded = np.pad(flags.T, ((0, 0), (0, 64 - len(flags) % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.int64)


@kernel
def _gains(covers: Ints, kept: Floats, parts: Floats, multipliers: Floats, rows: Ints) -> Floats:
    gains = np.empty(len(rows))
    for i, row in enumerate(rows):
        total, k = 0.0, kept[row]
        for word in range(covers.shape[1]):
            bits = covers[row, word]
            while bits:
                t = unsigned(64 * word + trailing_zeros(bits))
                total += parts[t] * max(multipliers[t] - k, multipliers[t] / 2)
                bits &= bits - 1
        gains[i] = total
    return gains


@kernel
def _scale(parts: Floats, goal: float) -> Floats:
    most = max(_STRIDE * goal, 1e-300)
    return most / np.maximum(parts, most)


@kernel
def _ascend(
    covers: Ints,
    kept: Floats,
    parts: Floats,
    rows: Ints,
    prices: Floats,
    money: float,
    goal: float,
    multipliers: Floats,
    rounds: int,
) -> Floats:
    """Maximise Σ part·multiplier − `most_gain`, which is concave in the multipliers.

    Its slope for an outage is the part times 1 − the cover by the measures bought. Steps follow a
    running mean of those, in the norm that the parts weigh, with Polyak's length. They shrink
    whenever the bound does not rise. An outage that is large beside the goal must be covered
    anyway, and needs a small multiplier, so its steps are scaled down.
    """
    multipliers, best, highest = multipliers.copy(), multipliers.copy(), -np.inf
    slope, cover, pace = np.zeros(len(parts)), np.empty(len(parts)), 1.0
    scale = _scale(parts, goal)
    for turn in range(rounds):
        gains = _gains(covers, kept, parts, multipliers, rows)
        bound, left, ratios = (parts * multipliers).sum(), money, gains / prices
        cover[:] = 0
        while left > 0 and ratios.max() > 0:
            i = ratios.argmax()
            share, row = min(1.0, left / prices[i]), rows[i]
            bound, left, ratios[i] = bound - share * gains[i], left - prices[i], 0.0
            for word in range(covers.shape[1]):
                bits = covers[row, word]
                while bits:
                    t = 64 * word + trailing_zeros(bits)
                    cover[t] += share if multipliers[t] > 2 * kept[row] else share / 2
                    bits &= bits - 1
        if bound > highest:
            best, highest = multipliers.copy(), bound
        else:
            pace *= 0.93
        norm = 0.0
        for t in range(len(parts)):
            slope[t] += (1 - cover[t] - slope[t]) * (0.4 if turn else 1.0)
            if multipliers[t] < 1 if slope[t] > 0 else multipliers[t] > 0:
                norm += parts[t] * scale[t] * slope[t] ** 2
        if bound >= goal or norm == 0:
            break
        step = pace * (1.02 * goal - bound) / norm
        for t in range(len(parts)):
            multipliers[t] = min(1.0, max(0.0, multipliers[t] + step * scale[t] * slope[t]))
    return best
