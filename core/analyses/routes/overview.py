"""A sweep of routes in one table and chart; and what MLflow gets of one."""

from collections.abc import Mapping
from typing import Any

from core.analyses.routes.data import RoutesData
from core.analyses.routes.export import downtime_figures, pair_figures
from core.analyses.routes.page import DOWNTIMES, sweep_page
from core.report.summary import Summary, Table
from core.report.sweep import job_in_words, labelled, varied_keys
from core.support.errors import plural, significant
from core.tracking.records import Findings
from core.workflows.jobs import Overview

_TRACKED_PAIRS = 1000


def _figures(data: RoutesData) -> dict[str, Any]:
    """Downtimes are means."""
    found: dict[str, Any] = {
        "pairs": len(data.pairs),
        "not_diverse": sum(not pair.diverse for pair in data.pairs),
        "unproven": data.unproven,
        "total_length": float(sum(pair.length for pair in data.pairs)),
    }
    found |= {} if data.circuits else {"not_diverse_weight": data.weight(data.exposed)}
    found |= {"close": data.close} if data.checked_wide else {}
    found |= downtime_figures(data, data.mean)
    if found.pop("sla", None):
        found["sla_misses"] = len(data.misses) + len(data.missing_circuits)
    return found


def routes_findings(data: RoutesData) -> Findings:
    metrics = [(key, value, 0) for key, value in _figures(data).items()]
    tags = {"optimal": data.optimal, "complete": data.complete, "sites": data.names(data.replicas)}
    users = dict.fromkeys([*data.exposed, *data.users])
    named = [(data.topology.nodes[u], data.users[u]) for u in users] or [*data.circuits.items()]
    rows = {name: pair_figures(data, pair) for name, pair in named[:_TRACKED_PAIRS]}
    header = ["circuit" if data.circuits else "user", *next(iter(rows.values()), ())]
    table = [header, *([name, *figures.values()] for name, figures in rows.items())]
    return Findings("routes", tags, metrics, "not_diverse", data.topology.name, table)


def overview_of_routes(title: str, jobs: Mapping[str, RoutesData]) -> Overview:
    varied, figures = varied_keys(jobs), {name: _figures(data) for name, data in jobs.items()}
    columns = dict.fromkeys(key for own in figures.values() for key in own)
    timed, promised = "downtime" in columns, "sla_misses" in columns
    rows, cells = [], []
    for name, data in jobs.items():
        own = figures[name]
        rows.append({"job": name, **varied[name], **columns, **own, "optimal": data.optimal})
        minutes = [significant(x, 3) for x in data.mean] if data.mean else ["–"] * 3 * timed
        cells.append(
            [
                name,
                *varied[name].values(),
                f"{own['not_diverse']:,} of {own['pairs']:,}",
                *minutes,
                *[str(own.get("sla_misses", "–"))] * promised,
                "yes" if data.optimal else "no",
            ]
        )
    best = min(
        jobs, key=lambda name: (figures[name]["not_diverse"], figures[name].get("downtime", 0))
    )
    tied = sum(own["not_diverse"] == figures[best]["not_diverse"] for own in figures.values()) - 1
    finding = (
        f"The fewest pairs that share a risk are in {job_in_words(best, varied[best])}: "
        f"{figures[best]['not_diverse']:,} of {figures[best]['pairs']:,}"
        f"{f', with as few in {tied:,} more of the jobs' if tied else ''}."
    ) + " Not all pairs are proven best." * (not all(data.optimal for data in jobs.values()))
    keys = list(varied[best])
    header = [
        "Job",
        *keys,
        "Not diverse",
        *DOWNTIMES * timed,
        *["Miss the SLA"] * promised,
        "Proven",
    ]
    note = "Downtimes are means, in minutes a year." * timed
    table = Table(plural(len(rows), "job"), header, cells, range(1 + len(keys)), note)
    summary = Summary(title, finding, [table], [job.topology for job in jobs.values()])
    return Overview(rows, sweep_page(summary, labelled(jobs)))
