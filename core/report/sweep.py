"""A whole sweep in one table and chart."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from core.errors import plural
from core.options import flat
from core.report.page import write_fronts_page
from core.report.summary import Summary, Table, distance
from core.result import Result
from core.storage.atomic import replacing
from core.storage.folder import REPORT
from core.storage.tables import joined, write_csv

TABLE = "summary.csv"


def _varied(results: Mapping[str, Result]) -> dict[str, dict[str, str]]:
    """For each run, the keys on which the runs that have them differ."""
    configs = {name: dict(flat(result.config)) for name, result in results.items()}
    keys = dict.fromkeys(key for config in configs.values() for key in config)

    def differs(key: str) -> bool:
        plugin = key.partition(".")[0]
        owners = {config.get(plugin) for config in configs.values() if key in config}
        peers = [c for c in configs.values() if plugin == key or c.get(plugin) in owners]
        return len({config.get(key) for config in peers}) > 1

    varied = sorted(filter(differs, keys), key=lambda key: key != "topology")
    return {name: {key: config.get(key, "") for key in varied} for name, config in configs.items()}


def labelled(results: Mapping[str, Result]) -> dict[str, Result]:
    """The results by what sets each apart, for a chart with a panel for each network."""
    found = {}
    for name, keys in _varied(results).items():
        words = [f"{key}={value}" for key, value in keys.items() if value and key != "topology"]
        found[f"{name}: {' '.join(words)}".rstrip(": ")] = results[name]
    return found


def write_sweep(title: str, results: Mapping[str, Result], folder: Path) -> Summary:
    varied, rows = _varied(results), list[dict[str, Any]]()
    for name, result in results.items():
        best, columns = result._most_robust, result._columns
        rows.append(
            {
                "job": name,
                **varied[name],
                "unit": result.topology.unit,
                "avg_distance": float(columns.distances[0]),
                "mu_aca": float(result._mu_aca[0]),
                "most_robust_penalty": float(result._penalties[best]),
                "most_robust_mu_aca": float(result._mu_aca[best]),
                "most_robust_replicas": joined(result._names(columns.placements[best].tolist())),
                "front_size": int(result._pareto.sum()),
                "optimal": result.optimal,
            }
        )
    with replacing(folder / TABLE) as file:
        write_csv(iter([list(rows[0]), *(list(row.values()) for row in rows)]), file)

    keys = list(varied[rows[0]["job"]])
    cells = [
        [
            row["job"],
            *varied[row["job"]].values(),
            f"{distance(row['avg_distance'])} {row['unit']}",
            f"{row['mu_aca']:.4f}",
            f"{row['most_robust_mu_aca']:.4f}",
            f"{row['most_robust_penalty']:.2f}%",
        ]
        for row in rows
    ]
    header = ["Job", *keys, "Distance", "µ-ACA", "Best µ-ACA", "Penalty"]
    note = "Distance and µ-ACA: the nearest placement. Best µ-ACA and penalty: the most robust one."
    top = max(rows, key=lambda row: row["most_robust_mu_aca"] - row["mu_aca"])
    finding = "In no job is another placement more robust than the nearest."
    if top["most_robust_mu_aca"] > top["mu_aca"]:
        setting = " ".join(f"{key}={value}" for key, value in varied[top["job"]].items() if value)
        finding = (
            f"Distance buys the most robustness in job {top['job']}{f' ({setting})' * bool(setting)}: "
            f"{top['most_robust_penalty']:.1f}% more raises µ-ACA from {top['mu_aca']:.4f} to "
            f"{top['most_robust_mu_aca']:.4f}."
        )
    table = Table(plural(len(rows), "job"), header, cells, range(1 + len(keys)), note)
    summary = Summary(title, finding, [table])
    write_fronts_page(summary, labelled(results), folder / REPORT)
    return summary
