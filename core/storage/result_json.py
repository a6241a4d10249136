"""result.json, the whole of a result. docs/results.md describes the format."""

import dataclasses
import json
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from core.model.capacities import Capacities
from core.model.job_data import JobData
from core.model.objective import DEFAULT
from core.model.records import attribute_names
from core.model.reduction import unmerged
from core.model.run_arrays import RunArrays
from core.model.run_data import RunData
from core.model.targets import targets_of
from core.model.threat import Threat, threat_as_json, threat_from_json
from core.model.topology import Topology, provenance_of, weight_scale
from core.reading.stored import RESULT_FORMAT, refuse_newer, stored_topology
from core.reading.stored_columns import column_fields
from core.storage.atomic import read_json
from core.storage.by_groups import as_changes, from_changes, stored_by_groups
from core.support.arrays import Ints, defined, packed, used
from core.support.errors import InputError, one_line

_Data = TypeVar("_Data")
_BUILT_IN_COLUMNS = {"lon", "lat", "length"}  # which `network` holds already
_AS_CHANGES = ("groups", "group_nodes")  # the fields of a threat, in format 4

# ASCII only, so that it reads right whatever encoding a program assumes.
_encode = json.JSONEncoder(allow_nan=False).encode


def write_result(result: RunData, file: IO[str]) -> None:
    """One line for each attack, streamed, so that memory does not grow with the file."""
    by_groups = stored_by_groups(result)
    arrays, attack_fields = result.arrays, attack_writer(result, by_groups=by_groups)
    head = _head_by_groups(result) if by_groups else _head(result)
    file.write("{" + "".join(f'"{key}": {_encode(v)},\n ' for key, v in head.items()))
    file.write('"placements": [')
    curve_metrics = arrays.curve_metrics
    for i, attacks in enumerate(arrays.map_attacks(lambda i, j: _encode(attack_fields(i, j)))):
        placement = {
            "rank": i + 1,
            "replicas": result.replicas(i),
            "avg_distance": float(arrays.distances[i]),
            "pareto": bool(result.pareto[i]),
            "metrics": {name: defined(values[i]) for name, values in curve_metrics.items()},
        }
        lines = ",\n   ".join(attacks)
        file.write(f'{"," * bool(i)}\n  {_encode(placement)[:-1]}, "attacks": [\n   {lines}]}}')
    file.write("]}\n")


def attack_writer(
    result: RunData, *, by_groups: bool = False
) -> Callable[[int, int], dict[str, Any]]:
    """What is stored of the attack on placement i at budget j."""
    topology, arrays = result.topology, result.arrays

    def attack(i: int, j: int) -> dict[str, Any]:
        fields: dict[str, Any] = {"p": result.budgets[j]}
        if by_groups:
            fields["groups"] = result.groups(i, j)
        else:
            fields |= result.destroyed(i, j) | {"links": used(arrays.cut[i, j].tolist())}
        if not result.threat.groups:
            del fields["groups"]
        if result.threat.disks:
            fields["centres"] = result.centres(i, j)
        fields["disconnected"] = int(arrays.disconnected[i, j])
        if result.weighted and not topology.capacities:
            fields["lost_weight"] = result.unmet(i, j)
        if topology.capacities:
            fields["unmet"] = result.unmet(i, j)
        fields["optimal"] = bool(arrays.optimal[i, j])
        if (bound := defined(arrays.bound[i, j])) is not None:
            fields["bound"] = bound
        fields["metrics"] = {name: defined(v[i, j]) for name, v in arrays.attack_metrics.items()}
        return fields

    return attack


def _format_of(result: RunData) -> int:
    """The oldest whose releases read the result rightly. They refuse a newer one, and say to upgrade.

    Release 1.1 would count junctions as lost users, and know no capacities.
    Release 1.0 holds every attack to be aimed at ACA,
    draws the front by µ-ACA over placements at any distance, and knows no later field of a threat.
    """
    if result.topology.junctions or result.topology.capacities:
        return 3
    threat = result.threat
    later = (
        result.optimal_for != "aca"
        or result.objective.name != DEFAULT
        or result.config.get("max_distance") is not None
        or bool(threat.hardened or threat.group_nodes or threat.disks or threat.digs)
        or threat.fixed
    )
    return 2 if later else 1


def _head(result: RunData) -> dict[str, Any]:
    return {
        "format": _format_of(result),
        **job_fields(result),
        "threat": threat_as_json(result.threat),
        **networks_of(result.topology),
    }


def _head_by_groups(result: RunData) -> dict[str, Any]:
    head = _head(result) | {"format": 4}
    for name in _AS_CHANGES:
        head["threat"][f"{name}_changes"] = as_changes(head["threat"].pop(name, {}))
    return head


def job_fields(result: JobData) -> dict[str, Any]:
    """What the file of any job says of it."""
    topology = result.topology
    return {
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
    }


def networks_of(topology: Topology) -> dict[str, Any]:
    """The result's network; and what the given one has beyond that, from which later jobs start."""
    given = unmerged(topology).topology
    source, fields = provenance_of(given), dict[str, Any]()
    if given is not topology:
        fields = {"network": network_fields(given), "warnings": given.warnings}
    columns = {*attribute_names(source.nodes), *attribute_names(source.links)}
    is_bare = not columns or (given.format == "built-in" and columns <= _BUILT_IN_COLUMNS)
    extra = {} if is_bare and not fields else {"given": fields | column_fields(given)}
    return {"network": network_fields(topology), **extra}


def network_fields(topology: Topology) -> dict[str, Any]:
    pieces = provenance_of(topology).pieces
    routes = {link: route.tolist() for link, route in topology.routes.items()}
    return {
        "nodes": topology.nodes,
        "links": topology.links.tolist(),
        "lengths": topology.lengths.tolist(),
        "weights": topology.weights.tolist(),
        "positions": None if topology.positions is None else topology.positions.tolist(),
        "geographic": topology.geographic,
        **({"routes": routes} if routes else {}),
        **({"junctions": sorted(topology.junctions)} if topology.junctions else {}),
        **({"parts": dict(topology.parts)} if topology.parts else {}),
        **({"pieces": dict(pieces)} if pieces else {}),
        **({"capacities": _capacity_fields(topology.capacities)} if topology.capacities else {}),
    }


def _capacity_fields(limits: Capacities) -> dict[str, Any]:
    """null is no limit."""
    links, replicas = (
        [None if amount == np.inf else amount for amount in amounts.tolist()]
        for amounts in (limits.links, limits.replicas)
    )
    return {"links": links, "replicas": replicas, "scale": limits.scale, "unit": limits.unit}


def read_result(path: Path) -> RunData:
    return read_stored(path, RESULT_FORMAT, _result)


def read_stored(path: Path, newest: int, build: Callable[[dict[str, Any], Path], _Data]) -> _Data:
    """`build` gets the file's content and its folder. `newest` is the last format that it knows."""
    refuse_newer(data := read_json(path), newest, path)
    try:
        return build(data, path.parent)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        cause = f"{path} is not a whole Fibercut result ({one_line(error)})"
        raise InputError(f"{cause}. Restore it, or run again.") from error


def _result(data: dict[str, Any], folder: Path) -> RunData:
    topology, placements = stored_topology(data), data["placements"]
    if data.get("format") == 4:
        data["threat"] |= {n: from_changes(data["threat"][f"{n}_changes"]) for n in _AS_CHANGES}
    threat = threat_from_json(data["threat"])
    arrays = arrays_of(placements, topology, threat, by_groups=data.get("format") == 4)
    if np.isin(arrays.cut, list(threat.protected)).any():  # 1.0.0 ignored protection in groups
        threat = dataclasses.replace(threat, protected=frozenset())
    budgets = tuple(attack["p"] for attack in placements[0]["attacks"])
    stored = data["config"], data["plugins"], data["notes"], tuple(data["warnings"])
    return RunData(topology, budgets, threat, *stored, arrays, folder)


def arrays_of(
    placements: list[dict[str, Any]], topology: Topology, threat: Threat, *, by_groups: bool = False
) -> RunArrays:
    """Stored placements, with their attacks."""
    groups = {name: number for number, name in enumerate(threat.groups)}
    attacks = [attack for placement in placements for attack in placement["attacks"]]
    first = placements[0]

    def grid(values: list[Any], dtype: type) -> Any:
        return np.array(values, dtype).reshape(len(placements), len(first["attacks"]))

    def targets(lists: list[list[int]]) -> Ints:
        rows = packed(lists)
        return rows.reshape(len(placements), len(first["attacks"]), rows.shape[1])

    chosen = targets([[groups[name] for name in attack.get("groups", ())] for attack in attacks])
    if by_groups:
        cut, removed, _ = targets_of(topology, threat).destroyed(chosen)
    else:
        cut = targets([attack["links"] for attack in attacks])
        removed = targets([[*map(topology.index, attack["removed_nodes"])] for attack in attacks])
    lost = grid([a.get("unmet", a.get("lost_weight", a["disconnected"])) for a in attacks], float)
    metrics = {m: np.array([p["metrics"][m] for p in placements], float) for m in first["metrics"]}
    metrics |= {m: grid([a["metrics"][m] for a in attacks], float) for m in attacks[0]["metrics"]}
    return RunArrays(
        placements=np.array([[*map(topology.index, p["replicas"])] for p in placements], np.int32),
        distances=np.array([placement["avg_distance"] for placement in placements], np.float64),
        cut=cut,
        removed=removed,
        groups=chosen,
        disconnected=grid([attack["disconnected"] for attack in attacks], np.int32),
        damage=np.rint(lost * weight_scale(topology)).astype(np.int64),
        optimal=grid([attack["optimal"] for attack in attacks], np.bool_),
        bound=grid([attack.get("bound") for attack in attacks], float),
        metrics=metrics,
    )
