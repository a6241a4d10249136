"""A sweep of availabilities in one table and chart; and what MLflow gets of one."""

from collections.abc import Mapping
from typing import Any

from core.analyses.availability import words
from core.analyses.availability.data import MISSES, UNDECIDED, AvailabilityData
from core.analyses.availability.page import availabilities_page
from core.analyses.availability.tables import mean_figures, user_rows
from core.model.failures import MINUTES_A_YEAR
from core.report.summary import Summary, Table
from core.report.sweep import job_in_words, labelled, varied_keys
from core.report.wording import distance
from core.support.errors import plural
from core.tracking.records import Findings
from core.workflows.jobs import Overview

_TRACKED_USERS = 1000


def _figures(data: AvailabilityData) -> dict[str, Any]:
    verdicts = (MISSES, UNDECIDED) if data.verdicts else ()
    return {
        **mean_figures(data),
        "avg_distance": data.distance,
        "worst_downtime": float(data.nodes[data.users[0]]) * MINUTES_A_YEAR,
        **{f"sla_{verdict}": len(data.with_verdict(verdict)) for verdict in verdicts},
        **{f"downtime_{cause}": part * MINUTES_A_YEAR for cause, part in data.causes.items()},
    }


def availability_findings(data: AvailabilityData) -> Findings:
    metrics = [(key, value, 0) for key, value in _figures(data).items() if value is not None]
    tags = {"exact": data.exact, "complete": data.complete, "sites": data.names(data.replicas)}
    table = list(user_rows(data))[: 1 + _TRACKED_USERS]
    return Findings("availability", tags, metrics, "downtime", data.topology.name, table)


def overview_of_availabilities(title: str, jobs: Mapping[str, AvailabilityData]) -> Overview:
    varied, rows, cells = varied_keys(jobs), [], []
    promised = any(data.verdicts for data in jobs.values())
    for name, data in jobs.items():
        rows.append({"job": name, **varied[name], **_figures(data), "exact": data.exact})
        missing, undecided = (len(data.with_verdict(v)) for v in (MISSES, UNDECIDED))
        misses = f"{missing:,}" + f" to {missing + undecided:,}" * bool(undecided)
        cells.append(
            [
                name,
                *varied[name].values(),
                distance(data.topology, data.distance),
                words.minutes(data, data.mean),
                words.nines(data, data.mean),
                words.minutes(data, data.nodes[data.users[0]], data.users[0]),
                *[misses if data.verdicts else "–"] * promised,
                "exact" if data.exact else "bounds",
            ]
        )
    best = min(jobs, key=lambda name: jobs[name].bounds[1])
    proven = all(jobs[best].bounds[1] <= data.mean for name, data in jobs.items() if name != best)
    finding = (
        f"The {'least downtime' if proven else 'lowest upper bound'} is in "
        f"{job_in_words(best, varied[best])}: {words.minutes(jobs[best], jobs[best].mean)} minutes "
        "a year for the average user."
    )
    keys = list(varied[best])
    header = ["Job", *keys, "Distance", "Minutes a year", "Nines", "Worst user"]
    header += [*["Miss the SLA"] * promised, "Sum"]
    table = Table(plural(len(rows), "job"), header, cells, range(1 + len(keys)))
    assumed = words.assumptions(jobs[best])
    if any(words.assumptions(data) != assumed for data in jobs.values()):
        assumed = assumed.replace("Assumed", f"Assumed in job {best}", 1)
    summary = Summary(title, finding, [table], [job.topology for job in jobs.values()], assumed)
    return Overview(rows, availabilities_page(summary, labelled(jobs)))
