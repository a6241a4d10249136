"""New links priced by the km, for the most people served, at p = 1..3"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import core
from benchmarks.measure import agree, at_most, seconds, timed
from fibercut_plugins.defenders.pool import Pool

OPERATORS = Path(__file__).parents[2] / "shared/reference/operators"
REPLICAS = {"ghana": ["Accra", "Kumasi", "Tamale"], "nigeria": ["Kano", "Lagos", "Onitsha"]}
BASELINE_SECONDS = 60


class ConstraintGeneration(core.Defender):
    """Solve a MILP over the attacks so far, attack its plan, and repeat. For `invest` alone.

    Binary x[m] builds link m, and binary y[j, d] says that budget j does damage d or more. Minimise the
    damage, with y falling in d. For each attack and each budget j that pays for it with n − 1 to spare,
    n·y[j, damage] + Σ x ≥ n over the links that cross its border.
    """

    def defend(
        self, context: core.Context, offer: core.Offer
    ) -> Iterator[list[core.Measure] | core.Bound]:
        pool, budgets = Pool(context, offer), len(context.budgets)
        (best,) = pool.attack(np.zeros((1, len(pool.prices)), np.bool_))
        while offer.seconds_left() > 0:
            model, levels = context.model(), np.unique(pool.damage)
            x = model.add_variables(np.zeros(len(pool.prices)))
            y = model.add_variables(np.tile(np.diff(levels, prepend=0), (budgets, 1)))
            model.add_constraint(dict(zip(x, pool.prices, strict=True)), "<=", offer.money)
            for lower, higher in zip(y[:, :-1].ravel(), y[:, 1:].ravel(), strict=True):
                model.add_constraint({lower: 1, higher: -1}, ">=", 0)
            for damage, cost, touch in zip(pool.damage, pool.cost, pool.touch, strict=True):
                crossing = dict.fromkeys(x[pool.flags(touch.copy())], 1)
                for j in range(max(cost, 0), budgets):
                    level, need = y[j, np.searchsorted(levels, damage)], j - cost + 1
                    model.add_constraint(crossing | {level: need}, ">=", need)
            solution = model.solve(max(offer.seconds_left(), 0))
            if solution.status != "optimal" or solution.values is None:
                return
            plan = solution.values[x] > 0.5
            best = min(best, *pool.attack(plan[None]))
            yield pool.measures_of(plan)
            if round(solution.bound) >= best:
                yield core.Bound(offer.money, best)
                return


def defended(country: str, defender: Any, limit: float, steps: int = 5) -> tuple[float, Any]:
    return timed(
        lambda: core.defend(
            OPERATORS / f"{country}.csv",
            node_table=OPERATORS / f"{country}-nodes.csv",
            weight="people",
            placement={"name": "fixed", "nodes": REPLICAS[country]},
            measures=["add_link"],
            price="length",
            invest=300,
            steps=steps,
            p_min=1,
            p_max=3,
            solver="highs",
            defender={"name": defender, "time_limit": limit},
        )
    )


def main() -> None:
    if not OPERATORS.is_dir():
        print("Left out, since ../shared is absent.")
        return
    defended("ghana", "optimal", 1)  # a warm-up
    for country in REPLICAS:
        ours, defence = defended(country, "optimal", 600)
        theirs, baseline = defended(country, ConstraintGeneration, BASELINE_SECONDS, steps=1)
        best, over = defence.plans[-1].mu_aca, "" if baseline.optimal else "over "
        if baseline.optimal:
            agree(best, baseline.plans[-1].mu_aca)
        print(
            f"{country.title()}, 300 km in 5 steps, µ-ACA {best:.5f}: {seconds(ours)}; constraint "
            f"generation, for the last step: {over}{seconds(theirs)}; {over}{theirs / ours:,.1f}×"
        )
        at_most("  Proven in", ours if defence.optimal else np.inf, 30, " s")
        plan = defended(country, "optimal", 5)[1].plans[-1]
        at_most("  At 5 s, the plan is off by", 100 * (best - plan.mu_aca) / (1 - best), 2, "%")
        at_most("  At 5 s, the bound is off by", 100 * (plan.bound - best) / (1 - best), 10, "%")
