"""The pages of runs: one to explore, and one of many fronts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from core.analyses.run.fixed import could_choose
from core.analyses.run.summary import virtue
from core.model.objective import DEFAULT, Measured, as_losses
from core.model.run_data import RunData
from core.model.shown_lengths import shown_unit
from core.report import map_data, scene
from core.report.page import MAP_SCRIPTS, Page
from core.report.rerun import rerun
from core.report.summary import Summary, aim_label, budget_counts, front_label
from core.support.arrays import Ints, defined

_TEMPLATES = Path(__file__).with_name("templates")


def explorer_page(summary: Summary, results: Mapping[str, RunData]) -> Page:
    """Of one run, or of several on the same placements."""
    first = next(iter(results.values()))
    topology, rows = first.topology, scene.shown(*results.values())
    geometry = scene.geometry(*results.values())
    data = {
        "network": map_data.network(topology, geometry) | map_data.capacities(topology),
        "rerun": rerun(topology),
        "budgetCounts": budget_counts(results.values()),
        "total": len(first.arrays),
        "ranks": (rows + 1).tolist(),
        "nearest": int(np.searchsorted(rows, first.nearest)),
        "replicas": first.arrays.placements[rows].tolist(),
        "distances": first.arrays.distances[rows].tolist(),
        "runs": [
            _run(name, result, rows)
            | {"disks": map_data.disks(result, geometry, rows)}
            | _model(result, list(results.values()))
            for name, result in results.items()
        ],
    }
    warnings = list(dict.fromkeys(w for result in results.values() for w in result.warnings))
    scripts = *MAP_SCRIPTS, "explorer.js"
    return Page(summary, _TEMPLATES, "explorer.html", scripts, data, warnings)


def fronts_page(summary: Summary, fronts: Mapping[str, RunData]) -> Page:
    """`fronts` holds the results by label."""
    series = [
        {
            "name": front_label(label, result),
            "panel": f"{result.topology.name} ({shown_unit(result.topology.unit).name})"
            + f", by {result.objective.label}" * (result.objective.name != DEFAULT),
            "axis": result.objective.heading,
            "distance": (
                result.arrays.distances[result.pareto] * shown_unit(result.topology.unit).scale
            ).tolist(),
            "values": (result.objective.values[result.pareto] * result.objective.scale).tolist(),
        }
        for label, result in fronts.items()
    ]
    return Page(summary, _TEMPLATES, "report.html", ("fronts.js",), {"series": series})


def _model(result: RunData, runs: list[RunData]) -> dict[str, Any]:
    """The threat model in which a what-if is sized; `model` is equal for the runs that share it.

    Fixed failures take that of an attacker who could have chosen them, if the page has one.
    """
    if result.threat.fixed:
        fitting = [run for run in runs if could_choose(run, result)]
        if not fitting:
            return {"threat": None, "model": None}
        result = max(fitting, key=lambda run: run.optimal)
    threats = [run.threat for run in runs]
    return {"threat": map_data.threat(result), "model": threats.index(result.threat)}


def _metric(metric: Measured, rows: Ints) -> dict[str, Any]:
    heading = f"Mean {metric.heading}" if metric.per_attack else metric.heading
    shown = as_losses(metric.values[rows] * metric.scale, higher_is_better=False)
    values = [*map(defined, shown.tolist())]
    return {
        "name": metric.name,
        "heading": heading,
        "sign": -1 if metric.higher_is_better else 1,
        "values": values,
    }


def _run(name: str, result: RunData, rows: Ints) -> dict[str, Any]:
    arrays, attacks = result.arrays.take(rows), list[Any]()

    def number(i: int, j: int) -> int:
        attacks.append(map_data.attack(result, rows[i], j))
        return len(attacks) - 1

    title, favourites = scene.favourite_targets(result)
    return {
        "name": name,
        "frontLabel": front_label("Pareto front", result),
        "budgets": result.budgets,
        "shields": map_data.shields(result),
        "fixed": result.threat.fixed,
        "bundles": map_data.bundles(result),
        "attackOf": list(arrays.map_attacks(number)),
        "attacks": attacks,
        "metrics": [_metric(metric, rows) for metric in result.metrics.values()],
        "objective": result.objective.name,
        "aim": aim_label(result),
        "front": np.flatnonzero(result.pareto[rows]).tolist(),
        "robust": int(np.searchsorted(rows, result.most_robust)),
        "virtue": virtue(result),
        "favourites": {"title": title, "items": favourites},
    }
