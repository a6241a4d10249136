"""The best measures for the money, at p = 2..12"""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import core
from benchmarks.measure import agree, at_most, peak_megabytes, seconds, speedup, timed
from core.toolkit import Reliability
from fibercut_plugins.defenders.pool import Pool

COGENTCO = Path(__file__).parents[2] / "shared/samples/zoo/Cogentco.gml"


class MilpMaster(core.Defender):
    """The same pool and the same attack kernel, with a MILP to choose the next plan to attack.

    Binary x[m] protects link m. By `levels`, y[j, d] in [0, 1] says that budget j does damage d or
    more: minimise Σ y, with y falling in d and rising in j, and y[cost, damage] + Σ x ≥ 1 over the links
    that touch each attack. Otherwise, minimise Σ z[j], with z[j] ≥ damage·(1 − Σ x) for j ≥ cost.
    """

    levels: bool = True

    def defend(self, context: core.Context, offer: core.Offer) -> Iterator[list[core.Measure]]:
        pool = Pool(context, offer)
        plan = np.zeros(len(offer.measures), np.bool_)
        pool.attack(plan[None])
        for money in range(1, offer.money + 1):
            best, least, bound = plan, pool.attack(plan[None])[0], 0.0
            while least > bound + 0.5:
                plan, bound = self._master(context, pool, money)
                if (damage := pool.attack(plan[None])[0]) < least:
                    best, least = plan, damage
            yield pool.oracle.measures_of(plan := best)

    def _master(self, context: core.Context, pool: Pool, money: int) -> tuple[np.ndarray, float]:
        model, budgets, most = context.model(), len(context.budgets), int(pool.damage.max())
        x = model.add_variables(np.zeros(len(pool.prices)))
        model.add_constraint(dict.fromkeys(x.tolist(), 1), "<=", money)
        shape = (budgets, most if self.levels else 1)
        y = model.add_variables(np.ones(shape), integer=False, upper=1 if self.levels else most)
        for lower, higher in ((y[:, 1:], y[:, :-1]), (y[:-1], y[1:])):
            for a, b in zip(lower.ravel().tolist(), higher.ravel().tolist(), strict=True):
                model.add_constraint({a: 1, b: -1}, "<=", 0)
        for damage, cost, flags in zip(
            pool.damage.tolist(), pool.cost, pool.flags(pool.touch), strict=True
        ):
            scale, level = (1, damage - 1) if self.levels else (damage, 0)
            terms = dict.fromkeys(x[flags].tolist(), scale) | {y[max(cost, 0), level]: 1}
            model.add_constraint(terms, ">=", scale)
        solution = model.solve()
        return solution.values[x] > 0.5, solution.bound


def losses(defence: core.Defence) -> list[int]:
    return [sum(plan.disconnected) for plan in defence.plans]


class TryingEach(core.Defender):
    """Times a sample of the plans of full price, with the same engine, and scales that to them all."""

    seconds = 0.0

    def defend(self, context: core.Context, offer: core.Offer) -> list[list[core.Measure]]:
        count, rng = len(offer.measures), context.rng()
        protects = offer.measures[0].kind == "protect"
        size = 20_000 if protects else 100
        plans = np.array([rng.choice(count, offer.money, replace=False) for _ in range(size)])
        sites = np.tile(offer.replicas, (size, 1))
        if (
            protects
        ):  # One circuit takes them all. Coronet's measures are in the order of its links.
            took, _ = timed(lambda: context.reliability.unavailability(sites, plans), 3)
        else:
            changed = [offer.context([offer.measures[m] for m in plan]) for plan in plans]
            models = [(one.topology, one.failures) for one in changed]
            took, _ = timed(lambda: [Reliability(*m).unavailability(sites[0]) for m in models], 3)
        TryingEach.seconds = took / size * math.comb(count, offer.money)
        return []


def by_downtime() -> None:
    for measure, invest in ("protect", 5), ("add_link", 3):
        keys = {"measures": [measure], "invest": invest, "objective": "downtime"}
        ours, defence = timed(lambda: core.defend("coronet", **keys), 3)
        core.defend("coronet", defender=TryingEach, **keys)
        verdict = "within 0.1%" if defence.optimal else "NOT PROVEN"
        what = f"Coronet by downtime, {measure} {invest}, {verdict}"
        speedup(what, ours, "trying every plan, scaled from a sample", TryingEach.seconds)
        at_most(what, ours, 60, " s")


def main() -> None:
    by_downtime()
    ours, found = timed(lambda: core.defend(invest=5), 11)
    for levels, label in (
        (True, "a variable for each level of damage"),
        (False, "one for each budget"),
    ):
        master = {"name": MilpMaster, "levels": levels}
        theirs, expected = timed(lambda: core.defend(invest=5, defender=master, solver="highs"))
        agree(losses(found), losses(expected))
        speedup("Germany50, protect 5", ours, f"HiGHS as the master, with {label}", theirs, 300)

    core.defend(measures=["add_link"], invest=2)
    for topology, measure, invest in [
        ("germany50", "protect", 12),
        ("coronet", "protect", 12),
        ("germany50", "add_link", 10),
        *[(COGENTCO, "protect", 5)] * COGENTCO.exists(),
        ("backbone/europe_nosc", "protect", 5),
    ]:
        took, defence = timed(lambda: core.defend(topology, measures=[measure], invest=invest))
        verdict = "proven" if defence.optimal else "NOT PROVEN"
        name = defence.undefended.topology.name
        print(
            f"{name}, {measure} {invest}: {seconds(took)}, {verdict}; lost {losses(defence)}",
            flush=True,
        )
    at_most("Peak memory", peak_megabytes(), 2000, " MB")
