"""The least downtime for 300 km of new links, in five steps, against a MILP on HiGHS"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import core
from benchmarks.measure import agree, at_most, seconds, timed
from benchmarks.operators import OPERATORS
from core.model.failures import MINUTES_A_YEAR
from fibercut_plugins.defenders.downtime.pool import OutagePool
from fibercut_plugins.defenders.downtime.scores import Scores

BASELINE_SECONDS = 120
STOPPED_SECONDS = 5
CASES = {  # the replicas, and the target in seconds
    "ghana": (["Accra", "Kumasi", "Tamale"], 10),
    "nigeria": (["Kano", "Lagos", "Onitsha"], 20),
}


class ConstraintGeneration(core.Defender):
    """The same pool and the same exact scores, with a MILP to choose the next plan to score.

    Binary x[m] buys measure m, and y[t] is what is left of outage t: minimise Σ part[t]·y[t] within the
    money, with y[t] + Σ (1 − kept[m])·x[m] ≥ 1 over the measures that cover t. Each plan that has been
    scored is cut off, until no other can be better by the tolerance.
    """

    def defend(
        self, context: core.Context, offer: core.Offer
    ) -> Iterator[list[core.Measure] | core.Bound]:
        scores, every = Scores(context, offer), np.arange(len(offer.measures))
        pool, least = OutagePool(scores, (), every), scores.bounds(())[1] * MINUTES_A_YEAR
        for money in offer.steps:
            pool = OutagePool(scores, (), every, least / MINUTES_A_YEAR / scores.bounds(())[1])
            # In millionths of the least so far, which is well above the solver's tolerances.
            model, unit = context.model(), least / 1e6
            x = model.add_variables(np.zeros(len(every)))
            y = model.add_variables(pool.parts * MINUTES_A_YEAR / unit, integer=False)
            model.add_constraint(dict(zip(x, scores.prices, strict=True)), "<=", money)
            for left, covers in zip(y, pool.covered(every).T, strict=True):
                terms = dict(zip(x[covers], 1 - scores.kept[covers], strict=True))
                model.add_constraint(terms | {left: 1}, ">=", 1)
            while (time_left := offer.seconds_left()) > 0:
                solution = model.solve(time_left)
                if solution.bound * unit >= (goal := least * (1 - scores.tolerance)):
                    yield core.Bound(money, loss=goal)
                    break
                if solution.values is not None:
                    bought = solution.values[x] > 0.5
                    plan = tuple(every[bought].tolist())
                    least = min(least, scores.bounds(plan)[1] * MINUTES_A_YEAR)
                    yield scores.measures_of(plan)
                    signs = dict(zip(x, np.where(bought, 1, -1), strict=True))
                    model.add_constraint(signs, "<=", len(plan) - 1)


def defend(country: str, defender: Any, limit: float) -> tuple[float, core.Defence]:
    keys = {
        "node_table": str(OPERATORS / f"{country}-nodes.csv"),
        "placement": {"name": "fixed", "nodes": CASES[country][0]},
        "defender": {"name": defender, "time_limit": limit},
        "weight": "people",
        "price": "length",
        "measures": ["add_link"],
        "objective": "downtime",
    }
    network = str(OPERATORS / f"{country}.csv")
    return timed(lambda: core.defend(network, invest=300, steps=5, p_min=1, p_max=3, **keys))


def downtime(defence: core.Defence) -> float:
    return defence.plans[-1].metrics["downtime"]


def main() -> None:
    if not OPERATORS.is_dir():
        print("Left out, since ../shared is absent.")
        return
    defend("ghana", "optimal", 1)  # loads the kernels
    for country, (_, target) in CASES.items():
        what = country.title()
        ours, found = defend(country, "optimal", BASELINE_SECONDS)
        theirs, baseline = defend(country, ConstraintGeneration, BASELINE_SECONDS)
        least = downtime(found)
        if baseline.optimal:
            agree(least, downtime(baseline), within=least / 1000)
        stopped = "" if baseline.optimal else f", stopped at {downtime(baseline):.4g} minutes"
        print(
            f"{what}, {least:.4g} minutes, {'proven' if found.optimal else 'NOT PROVEN'}: "
            f"{seconds(ours)}; constraint generation: {seconds(theirs)}{stopped}; "
            f"{'over ' * bool(stopped)}{theirs / ours:,.1f}×",
            flush=True,
        )
        at_most("  Proven in", ours, target, " s")
        _, early = defend(country, "optimal", STOPPED_SECONDS)
        when = f"  After {STOPPED_SECONDS} s"
        at_most(f"{when}, the plan is above that by", 100 * (downtime(early) / least - 1), 2, "%")
        bound = early.plans[-1].bound or 0
        at_most(f"{when}, the bound is below it by", 100 * (1 - bound / least), 10, "%")
