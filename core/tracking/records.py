"""What goes into an MLflow run, within MLflow's limits."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from core.options import flat
from core.result import Result
from core.storage.folder import RUN_FILES
from core.tracking.worker import GROUP_TAG

_KEY_LENGTH, _PARAM_LENGTH, _TAG_LENGTH = 250, 6000, 5000  # what MLflow promises of every store


def run_record(result: Result, about: Mapping[str, Any]) -> dict[str, Any]:
    """`about` is the content of run.json."""
    assert result.folder
    topology, config, columns = result.topology, result.config, result._columns
    metrics: list[tuple[str, float, int]] = [
        ("placements", len(columns), 0),
        ("front_size", int(result._pareto.sum()), 0),
        ("attack_seconds", about["attack_seconds"], 0),
    ]
    tags = {
        "topology.fingerprint": topology.fingerprint,
        "topology.nodes": topology.n_nodes,
        "topology.links": topology.n_links,
        "topology.unit": topology.unit,
        "optimal": result.optimal,
        "folder": str(result.folder),
        "version": about["versions"],
        "plugin": {
            f"{p['kind']}.{p['name']}": f"{p['distribution']} {p['version']}"
            for p in result.plugins
        },
        "note": result.notes,
    }
    for prefix, i in (("", 0), ("most_robust/", result._most_robust)):
        tags[f"{prefix}replicas"] = ", ".join(result._names(columns.placements[i].tolist()))
        single = {"avg_distance": columns.distances, "penalty": result._penalties}
        for name, values in (single | {"mu_aca": result._mu_aca} | columns.curve_metrics).items():
            metrics.append((prefix + name, values[i], 0))
        curves: dict[str, Any] = {
            "aca": result._aca,
            "disconnected": columns.disconnected,
        } | columns.attack_metrics
        for name, values in curves.items():
            metrics += [
                (prefix + name, v, p) for v, p in zip(values[i], result.budgets, strict=True)
            ]
    if about["group"]:
        tags[GROUP_TAG] = about["group"]
    plugins = f"{config['placement']['name']} {config['attack']['name']}"
    name = f"{topology.name} R={config['replicas']} {plugins}"
    files = [result.folder / file for file in RUN_FILES]
    return _record(about, name, config, tags, metrics, files) | {"is_group": False}


def group_record(folder: Path, about: Mapping[str, Any]) -> dict[str, Any]:
    """The parent run of a sweep, comparison or study. `about` is the content of group.json."""
    files = [folder / name for name in about["files"]]
    tags = {"folder": str(folder), "kind": about["kind"]}
    record = _record(about, about["name"], about["parameters"], tags, about["metrics"], files)
    return record | {"is_group": True, "status": "FINISHED" if about["complete"] else "FAILED"}


def _record(
    about: Mapping[str, Any],
    name: str,
    params: Mapping[str, Any],
    tags: Mapping[str, Any],
    metrics: Sequence[tuple[str, float, int]],
    files: Sequence[Path],
) -> dict[str, Any]:
    return {key: about[key] for key in ("id", "started", "seconds")} | {
        "name": name[:_KEY_LENGTH],
        "status": "FINISHED",
        "params": _texts(params, _PARAM_LENGTH),
        "tags": _texts(tags, _TAG_LENGTH),
        "metrics": [(_key(key), float(v), step) for key, v, step in metrics if math.isfinite(v)],
        "files": [str(file) for file in files if file.exists()],
    }


def _texts(values: Mapping[str, Any], limit: int) -> dict[str, str]:
    return {
        _key(key): text if len(text) <= limit else text[: limit - 1] + "…"
        for key, text in flat(values)
    }


def _key(name: str) -> str:
    """MLflow takes word characters, spaces and . - /, as long as they form a plain relative path."""
    parts = re.sub(r"[^\w. /-]", "_", name)[:_KEY_LENGTH].split("/")
    return "/".join(re.sub(r"^\.", "_", part) or "_" for part in parts)[:_KEY_LENGTH]
