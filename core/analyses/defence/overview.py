"""A sweep of defences in one table and chart."""

from collections.abc import Mapping
from typing import Any

from core.analyses.defence.data import DefenceData
from core.analyses.defence.headline import gain_in_words
from core.analyses.defence.page import defences_page
from core.analyses.defence.summary import heading, measures_in_words
from core.analyses.defence.wording import price, unit_of
from core.report.summary import Summary, Table
from core.report.sweep import job_in_words, jobs_in_words, labelled, varied_keys
from core.support.errors import plural
from core.workflows.jobs import Overview


def overview_of_defences(title: str, defences: Mapping[str, DefenceData]) -> Overview:
    varied, rows, cells = varied_keys(defences), list[dict[str, Any]](), []
    headings = {heading(defence.objective) for defence in defences.values()}
    for name, defence in defences.items():
        front, objective = defence.front, defence.objective
        first, best, unit = front.plans[0], front.plans[-1], unit_of(defence)
        rows.append(
            {
                "job": name,
                **varied[name],
                "best_price": best.price,
                "mu_aca_before": first.mu_aca,
                "mu_aca_after": best.mu_aca,
                "best_measures": measures_in_words(best, stored=True),
                "optimal": best.optimal,
                **best.qualifier,
                "complete": front.complete,
                "stopped": front.stopped,
                **{f"{key}_before": value for key, value in first.figures.items()},
                **{f"{key}_after": value for key, value in best.figures.items()},
            }
        )
        cells.append(
            [
                name,
                *varied[name].values(),
                unit.amount(best.price) if unit.counts or unit.name else price(best.price),
                objective.text(first.value),
                objective.text(best.value),
                best.proof if best.optimal else "unproven",
                "stopped" if front.stopped else "complete" if front.complete else "incomplete",
            ]
        )

    def gain(name: str) -> tuple[float, float]:
        plans = defences[name].front.plans
        return abs(plans[-1].value - plans[0].value), -plans[-1].price

    top = max(defences, key=gain)
    best = defences[top].front.plans[-1]
    verb, what, change = gain_in_words(defences[top], best)
    label, finding = min(headings), f"In no job was a plan found that {verb} {what}."
    if len(headings) > 1:
        label, finding = "Objective", "The jobs have different objectives, so no gains compare."
    elif gain(top)[0]:
        paying = unit_of(defences[top]).paying(best.price)
        finding = (
            f"The greatest gain is in {job_in_words(top, varied[top])}: {paying}, "
            f"{what} {'rises' if verb == 'raises' else 'falls'} {change}."
        )
    if stopped := [row["job"] for row in rows if row["stopped"]]:
        finding += f" The time limit stopped {jobs_in_words(stopped)}."
    keys = list(varied[top])
    header = ["Job", *keys, "Price", f"{label} before", f"{label} after", "Plan", "Search"]
    note = "Each job's best plan, and its price. Complete: it is proven that no plan is missing."
    if any(defence.steps for defence in defences.values()):
        note += " With steps, that holds for the steps alone."
    table = Table(plural(len(rows), "job"), header, cells, range(1 + len(keys)), note)
    summary = Summary(title, finding, [table], [job.topology for job in defences.values()])
    return Overview(rows, defences_page(summary, labelled(defences)))
