"""The few lines that an assessment prints."""

from __future__ import annotations

from typing import TYPE_CHECKING

from core.analyses.assessment import words
from core.analyses.assessment.doubts import alarm
from core.analyses.assessment.findings import PROVEN, findings, replicas_of, topology_of
from core.report.summary import Summary

if TYPE_CHECKING:
    from core.analyses.assessment.data import AssessmentData

PARTS = {
    "worst": "The worst case",
    "availability": "Downtime",
    "routes": "Diverse routes",
    "defence": "What to build",
}


def of_assessment(data: AssessmentData) -> Summary:
    topology = topology_of(data)
    at = words.series(replicas_of(data), 5)
    assumed = "" if data.own_sites else "assumed "
    title = f"{topology.name}: {words.extent(topology)}; replicas {assumed}at {at}"
    found = findings(data)
    keys = [*list(found)[:3], *["sites", "one more"] * bool(data.own_sites)]
    lines = [alarm(topology)]
    lines += [
        f"- {one.text}" + f" ({words.capital(one.standing)}.)" * (one.standing != PROVEN)
        for key, one in found.items()
        if key in keys
    ]
    lines += [f"{PARTS[part]} was left out: {why}" for part, why in data.left_out.items()]
    return Summary(title, "\n".join(filter(None, lines)), [])
