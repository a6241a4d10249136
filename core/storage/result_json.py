"""result.json, the whole of a result. docs/results.md describes the format."""

import json
from pathlib import Path
from typing import IO, Any

import numpy as np

from core.arrays import Ints
from core.batch import used
from core.columns import Columns
from core.errors import InputError, one_line
from core.network.scaling import whole_numbers
from core.network.topology import Topology
from core.result import Result, defined
from core.storage.atomic import read_json
from core.threat import Threat

FORMAT = 1
# ASCII only, so that it reads right whatever encoding a program assumes.
_encode = json.JSONEncoder(allow_nan=False).encode


def write_result(result: Result, file: IO[str]) -> None:
    """One line for each attack, streamed, so that memory does not grow with the file."""
    topology, columns = result.topology, result._columns
    scale = whole_numbers(topology.weights)[1]

    def attack(i: int, j: int) -> str:
        targets = result._targets(i, j)
        if result.threat.target != "groups":
            del targets["groups"]
        fields = {"p": result.budgets[j], **targets, "links": used(columns.cut[i, j].tolist())}
        fields["disconnected"] = int(columns.disconnected[i, j])
        if result._weighted:
            fields["lost_weight"] = float(f"{columns.damage[i, j] / scale:.15g}")
        fields["optimal"] = bool(columns.optimal[i, j])
        if (bound := defined(columns.bound[i, j])) is not None:
            fields["bound"] = bound
        fields["metrics"] = {name: defined(v[i, j]) for name, v in columns.attack_metrics.items()}
        return _encode(fields)

    file.write("{" + "".join(f'"{key}": {_encode(v)},\n ' for key, v in _head(result).items()))
    file.write('"placements": [')
    curve_metrics = columns.curve_metrics
    for i, attacks in enumerate(columns.map_attacks(attack)):
        placement = {
            "rank": i + 1,
            "replicas": result._names(columns.placements[i].tolist()),
            "avg_distance": float(columns.distances[i]),
            "pareto": bool(result._pareto[i]),
            "metrics": {name: defined(values[i]) for name, values in curve_metrics.items()},
        }
        lines = ",\n   ".join(attacks)
        file.write(f'{"," * bool(i)}\n  {_encode(placement)[:-1]}, "attacks": [\n   {lines}]}}')
    file.write("]}\n")


def _head(result: Result) -> dict[str, Any]:
    topology, threat = result.topology, result.threat
    return {
        "format": FORMAT,
        "topology": {
            "name": topology.name,
            "nodes": topology.n_nodes,
            "links": topology.n_links,
            "unit": topology.unit,
            "fingerprint": topology.fingerprint,
            "source_format": topology.format,
            "warnings": topology.warnings,
        },
        "config": result.config,
        "plugins": result.plugins,
        "notes": result.notes,
        "warnings": result.warnings,
        "threat": vars(threat) | {"protected": sorted(threat.protected)},
        "network": {
            "nodes": topology.nodes,
            "links": topology.links.tolist(),
            "lengths": topology.lengths.tolist(),
            "weights": topology.weights.tolist(),
            "positions": None if topology.positions is None else topology.positions.tolist(),
            "geographic": topology.geographic,
        },
    }


def read_result(path: Path) -> Result:
    data = read_json(path)
    version = data.get("format") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{path} has format {version}, newer than {FORMAT}. Upgrade fibercut.")
    try:
        return _result(data, path.parent)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        cause = f"{path} is not a whole Fibercut result ({one_line(error)})"
        raise InputError(f"{cause}. Restore it, or run again.") from error


def _result(data: dict[str, Any], folder: Path) -> Result:
    about, network, placements = data["topology"], data["network"], data["placements"]
    topology = Topology(
        name=about["name"],
        nodes=tuple(network["nodes"]),
        links=np.array(network["links"], np.int32),
        lengths=np.array(network["lengths"], np.float64),
        weights=np.array(network["weights"], np.float64),
        unit=about["unit"],
        positions=network["positions"] and np.array(network["positions"], np.float64),
        geographic=network["geographic"],
        format=about["source_format"],
        warnings=tuple(about["warnings"]),
    )
    threat = Threat(**data["threat"])
    groups = {name: number for number, name in enumerate(threat.groups)}
    attacks = [attack for placement in placements for attack in placement["attacks"]]
    first = placements[0]

    def grid(values: list[Any], dtype: type) -> Any:
        return np.array(values, dtype).reshape(len(placements), len(first["attacks"]))

    def targets(lists: list[list[int]]) -> Ints:
        width = max(map(len, lists))
        rows = np.array([row + [-1] * (width - len(row)) for row in lists], np.int32)
        return rows.reshape(len(placements), len(first["attacks"]), width)

    lost = grid([attack.get("lost_weight", attack["disconnected"]) for attack in attacks], float)
    metrics = {m: np.array([p["metrics"][m] for p in placements], float) for m in first["metrics"]}
    metrics |= {m: grid([a["metrics"][m] for a in attacks], float) for m in attacks[0]["metrics"]}
    columns = Columns(
        placements=np.array([[*map(topology.index, p["replicas"])] for p in placements], np.int32),
        distances=np.array([placement["avg_distance"] for placement in placements], np.float64),
        cut=targets([attack["links"] for attack in attacks]),
        removed=targets([[*map(topology.index, attack["removed_nodes"])] for attack in attacks]),
        groups=targets([[groups[name] for name in attack.get("groups", ())] for attack in attacks]),
        disconnected=grid([attack["disconnected"] for attack in attacks], np.int32),
        damage=np.rint(lost * whole_numbers(topology.weights)[1]).astype(np.int64),
        optimal=grid([attack["optimal"] for attack in attacks], np.bool_),
        bound=grid([attack.get("bound") for attack in attacks], float),
        metrics=metrics,
    )
    budgets = tuple(attack["p"] for attack in first["attacks"])
    stored = data["config"], data["plugins"], data["notes"], tuple(data["warnings"])
    return Result(topology, budgets, threat, *stored, columns, folder)
