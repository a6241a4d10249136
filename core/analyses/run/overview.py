"""A sweep of runs in one table and chart."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from core.analyses.run.page import fronts_page
from core.analyses.run.summary import trade_off, virtue
from core.model.objective import DEFAULT
from core.model.run_data import RunData
from core.model.topology import weighs_people
from core.report.summary import (
    MEANS_NOTE,
    Summary,
    Table,
    capacity_note,
    completeness,
    objective_caveat,
    shortage_at_rest,
)
from core.report.sweep import job_in_words, jobs_in_words, labelled, varied_keys
from core.report.wording import distance, people
from core.storage.tables import joined
from core.support.arrays import defined
from core.support.errors import plural
from core.workflows.jobs import Overview


class _Words(NamedTuple):
    """For the placement that is best by the objective."""

    column: str = "Most robust"
    mu_aca: str = "Best µ-ACA"
    best: str = "the most robust one tried"
    better: str = "more robust"
    buys: str = "buys the most robustness"


def _words_for(results: Iterable[RunData]) -> _Words:
    """By another objective, the best placement need not have the best µ-ACA."""
    virtues = {result.objective.name: virtue(result) for result in results}
    if set(virtues) == {DEFAULT}:
        return _Words()
    word, *others = set(virtues.values())
    most, more = ("best", "better") if others else (f"most {word}", f"more {word}")
    return _Words(
        most.capitalize(), "µ-ACA of best", f"the {most} one tried", more, "gains the most"
    )


def overview_of_runs(title: str, results: Mapping[str, RunData]) -> Overview:
    varied, rows = varied_keys(results), list[dict[str, Any]]()
    for name, result in results.items():
        nearest, best = result.nearest, result.most_robust
        rows.append(
            {
                "job": name,
                **varied[name],
                "unit": result.topology.unit,
                "avg_distance": float(result.arrays.distances[nearest]),
                "mu_aca": float(result.mu_aca[nearest]),
                "most_robust_penalty": float(result.penalties[best]),
                "most_robust_mu_aca": float(result.mu_aca[best]),
                "most_robust_replicas": joined(result.replicas(best)),
                "front_size": int(result.pareto.sum()),
                "optimal": result.optimal,
                "complete": result.complete,
                **_other_metrics(result),
            }
        )

    keys = list(varied[rows[0]["job"]])
    cells = [
        [
            row["job"],
            *varied[row["job"]].values(),
            distance(results[row["job"]].topology, row["avg_distance"]),
            f"{row['mu_aca']:.4f}",
            f"{row['most_robust_mu_aca']:.4f}",
            f"{row['most_robust_penalty']:.2f}%",
            _standing(results[row["job"]]),
            completeness(results[row["job"]]),
        ]
        for row in rows
    ]
    words = _words_for(results.values())
    header = ["Job", *keys, "Distance", "µ-ACA", words.mu_aca, "Penalty", "Attacks", "Search"]
    note = f"Distance and µ-ACA: the nearest placement. {words.mu_aca} and penalty: {words.best}."
    networks = [job.topology for job in results.values()]
    if limited := capacity_note(networks):
        note += f" {limited} Unmet: at the nearest placement and the greatest budget."
        header.append("Unmet")
        for row, shown, result in zip(rows, cells, results.values(), strict=True):
            limits = result.topology.capacities
            row["unmet"] = result.unmet(result.nearest, -1)
            amount = f"{row['unmet']:,.12g} {limits.unit if limits else ''}".rstrip()
            shown.append(people(row["unmet"]) if weighs_people(result.topology) else amount)
    top = max(rows, key=lambda row: _gain(results[row["job"]]))
    finding = f"In no job is another of its placements {words.better} than the nearest."
    if results[top["job"]].most_robust != results[top["job"]].nearest:
        finding = (
            f"Distance {words.buys} in {job_in_words(top['job'], varied[top['job']])}: "
            f"{top['most_robust_penalty']:.1f}% more {trade_off(results[top['job']])}."
            f"{objective_caveat(results[top['job']])}"
        )
    if cut := [job for job, result in results.items() if result.may_end_in_tie]:
        finding += (
            f" In {jobs_in_words(cut)}, placement.k may leave out an equally near placement that "
            "is better."
        )
    if stopped := [row["job"] for row in rows if not row["complete"]]:
        finding += f" The search for placements is incomplete in {jobs_in_words(stopped)}."
    table = Table(plural(len(rows), "job"), header, cells, range(1 + len(keys)), note)
    summary = Summary(
        title,
        _shortages(results) + finding,
        [table, *_metrics_table(results, words.column)],
        networks,
    )
    return Overview(rows, fronts_page(summary, labelled(results)))


def _standing(result: RunData) -> str:
    return "as named" if result.threat.fixed else "optimal" if result.optimal else "unproven"


def _shortages(results: Mapping[str, RunData]) -> str:
    """Of the first job that is short before any attack, and which others are."""
    found = {
        job: shortage_at_rest(
            run.topology,
            run.arrays.placements[run.nearest].tolist(),
            f"the nearest placement of job {job}",
        )
        for job, run in results.items()
    }
    first, *others = [job for job, words in found.items() if words] or [""]
    return found.get(first, "") + (
        f"Demand is unmet in {jobs_in_words(others)} too. " if others else ""
    )


def _gain(result: RunData) -> float:
    """What the most robust placement gains: in µ-ACA, or else as a share of the objective's value."""
    first, best = result.objective.values[[result.nearest, result.most_robust]]
    scale = 1 if result.objective.name == DEFAULT else max(abs(first), abs(best)) or 1
    return float(abs(best - first) / scale)


def _other_metrics(result: RunData) -> dict[str, Any]:
    """The nearest placement's, and the most robust one's."""
    return {
        f"{prefix}{'mean_' * metric.per_attack}{metric.name}": defined(metric.values[i])
        for metric in list(result.metrics.values())[1:]
        for prefix, i in (("", result.nearest), ("most_robust_", result.most_robust))
    }


def _metrics_table(results: Mapping[str, RunData], best: str) -> list[Table]:
    rows = [
        [job, metric.heading, *map(metric.text, metric.values[[run.nearest, run.most_robust]])]
        for job, run in results.items()
        for metric in list(run.metrics.values())[1:]
    ]
    header = ["Job", "Metric", "Nearest", best]
    return [Table("Other metrics", header, rows, (0, 1), MEANS_NOTE)] if rows else []
