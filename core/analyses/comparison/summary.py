"""The finding and the tables of a comparison."""

import numpy as np

from core.analyses.comparison.data import ComparisonData
from core.analyses.comparison.fixed import beside_the_worst
from core.model.objective import DEFAULT
from core.model.run_data import SEES_ATTACKER
from core.report.summary import (
    Summary,
    Table,
    capacity_note,
    completeness,
    effect,
    metrics_table,
    objective_caveat,
    optional,
    search_note,
    shortage_at_rest,
    spending,
    tie_note,
    title_of,
)
from core.support.errors import listing


def of_comparison(comparison: ComparisonData) -> Summary:
    rows, runs, budgets = comparison.rows, comparison.runs, comparison.budgets
    budgets = [budgets[round(at)] for at in np.linspace(0, len(budgets) - 1, min(len(budgets), 11))]
    curves = [[r["attack"], *(optional(r[f"aca_p{p}"], ".2f") for p in budgets)] for r in rows]
    by_budget = Table("Mean ACA by p", ["Attack", *map(str, budgets)], curves)
    means = [
        {m.heading: m.text(m.mean) for name, m in run.metrics.items() if name != DEFAULT}
        for run in runs.values()
    ]
    note = "Means over the placements, and for a per-attack metric over the budgets."
    tables = [
        _overview(comparison),
        by_budget,
        *metrics_table("Other metrics", list(runs), means, note),
    ]
    leader = comparison.leader
    return Summary(title_of(leader), _finding(comparison), tables, [leader.topology])


def _finding(comparison: ComparisonData) -> str:
    (first, leader), *others = comparison.runs.items()
    i, ties = leader.nearest, tie_note(leader, f" under {first}")
    if fixed := [run for run in comparison.runs.values() if run.threat.fixed]:
        return " ".join(beside_the_worst(run, comparison.runs, i) for run in fixed) + ties
    rivals = {name: run for name, run in others if run.threat == leader.threat}
    optimal = "the optimal attack" if leader.optimal and leader.optimal_for == "aca" else first
    nearest = leader.arrays.placements[i].tolist()
    finding = shortage_at_rest(leader.topology, nearest, "the nearest placement") + (
        f"With {spending(leader, leader.budgets[-1])} against the nearest placement, {optimal} "
        f"{effect(leader, i)}"
    )
    if rivals:
        # That chance does badly is no finding, so `random` is named only if it is alone.
        rivals = {name: run for name, run in rivals.items() if name != "random"} or rivals
        weakest = min(rivals.values(), key=lambda run: run.arrays.damage[i, -1])
        names = sorted(name for name, run in rivals.items() if effect(run, i) == effect(weakest, i))
        finding += f", while {listing(names, 4)} {effect(weakest, i, several=len(names) > 1)}"
    finding += f".{ties}"
    if lost := max(row["robustness_lost"] or 0 for row in comparison.rows):
        objective = leader.objective
        finding += (
            f" Choosing a placement on a heuristic's word would lose up to {objective.text(lost)} of "
            f"real {objective.label}."
        )
    fitting = any(run.attacks_fit_objective for run in comparison.runs.values())
    return finding if fitting else finding + objective_caveat(leader)


def _overview(comparison: ComparisonData) -> Table:
    rows, runs = comparison.rows, comparison.runs
    (first, leader), *_ = runs.items()
    objective = leader.objective
    mixed = len({row["model"] for row in rows}) > 1
    incomplete = not all(run.complete for run in runs.values())
    header = ["Attack", *["Model"] * mixed, "µ-ACA", "Share of optimal", "Its choice"]
    header += [f"{objective.label} lost", "Seconds", *["Search"] * incomplete]
    cells = [
        [
            row["attack"],
            *[row["model"]] * mixed,
            f"{row['mu_aca']:.4f}",
            optional(row["share_of_optimal"], ".1%"),
            f"rank {row['chosen_rank']}",
            "–" if row["robustness_lost"] is None else objective.text(row["robustness_lost"]),
            f"{row['seconds']:.2f}",
            *[completeness(runs[row["attack"]])] * incomplete,
        ]
        for row in rows
    ]
    note = (
        f"µ-ACA is the mean over the placements. Its choice: the placement that it finds best by "
        f"{objective.label}. {objective.label} lost: how far that one falls short of the best, under an "
        "attack that is optimal for it."
    )
    note = f"{note} {capacity_note([leader.topology])}".rstrip()
    if not leader.complete:
        note += f" {search_note(leader)}"
    if incomplete and any(run.notes.get(SEES_ATTACKER) for run in runs.values()):
        note += f" The placements were searched for against {first}; the others' fronts may lack points."
    return Table("Attackers", header, cells, (0, 1) if mixed else (0,), note)
