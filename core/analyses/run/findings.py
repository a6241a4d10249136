"""What MLflow gets of a run."""

from itertools import compress
from typing import Any

from core.model.run_data import RunData
from core.storage.tables import joined, placement_rows
from core.tracking.records import Findings, Metrics


def run_findings(result: RunData) -> Findings:
    arrays = result.arrays
    metrics: Metrics = [("placements", len(arrays), 0), ("front_size", int(result.pareto.sum()), 0)]
    tags = {
        "optimal": result.optimal,
        "optimal_for": result.optimal_for,
        "objective": result.objective.name,
        "complete": result.complete,
        "borrowed_from": result.borrowed_from,
    }
    single = {"avg_distance": arrays.distances, "penalty": result.penalties}
    single |= {"mu_aca": result.mu_aca} | arrays.curve_metrics
    single |= {f"mean_{m.name}": m.values for m in result.metrics.values() if m.per_attack}
    curves: dict[str, Any] = {"aca": result.aca, "disconnected": arrays.disconnected}
    for prefix, i in (("", result.nearest), ("most_robust/", result.most_robust)):
        tags[f"{prefix}replicas"] = ", ".join(result.replicas(i))
        metrics += [(prefix + name, values[i], 0) for name, values in single.items()]
        if result.topology.capacities:
            metrics += [
                (f"{prefix}unmet", result.unmet(i, j), p) for j, p in enumerate(result.budgets)
            ]
        for name, values in (curves | arrays.attack_metrics).items():
            steps = zip(values[i], result.budgets, strict=True)
            metrics += [(prefix + name, value, p) for value, p in steps]
    words = f"{result.config['placement']['name']} {result.attack_name}"
    return Findings(words, tags, metrics, "front", result.attack_name, _front(result))


def _front(result: RunData) -> list[list[Any]]:
    header = next(rows := placement_rows(result, joined))
    # Of a front, this column is true throughout, and would push the metrics out of sight.
    kept = [column != "pareto" for column in header]
    return [list(compress(row, kept)) for row in (header, *compress(rows, result.pareto))]
