"""The networks that a result folder stores, and `topology=FOLDER@FINGERPRINT`, which names one."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from core.model.capacities import Capacities
from core.model.records import Record
from core.model.reduction import unmerged
from core.model.topology import Topology, provenance_of, with_links, with_provenance
from core.reading.chains import merge_chains
from core.reading.stored_columns import stored_record, with_columns
from core.support.errors import InputError, one_line

PLAN_NETWORKS = "plan-networks.json"
# The newest format of each file that this release reads.
RESULT_FORMAT, AVAILABILITY_FORMAT, ROUTES_FORMAT, PLAN_NETWORKS_FORMAT = 4, 2, 1, 1
# A comparison has a folder for each attacker. A file that was held open has a spare of a longer name.
_RESULTS = {
    "result*.json": RESULT_FORMAT,
    "availability*.json": AVAILABILITY_FORMAT,
    "routes*.json": ROUTES_FORMAT,
    "*/result*.json": RESULT_FORMAT,
}


def refuse_newer(data: Any, newest: int, path: Path) -> None:
    """`data` is the content of a stored file, and `newest` the last format that its reader knows."""
    version = data.get("format") if isinstance(data, dict) else None
    if isinstance(version, int) and version > newest:
        raise InputError(f"{path} has format {version}, newer than {newest}. Upgrade fibercut.")


def names_stored(source: str) -> bool:
    return bool(re.fullmatch(r".+@[0-9a-f]{16}", source, re.DOTALL))


def find_stored(source: str) -> Topology:
    """As it was, with no key of reading applied again. The fingerprint is computed, not trusted."""
    place, _, fingerprint = source.rpartition("@")
    folder, faults = Path(place).expanduser(), []
    for path in (path for pattern in _RESULTS for path in sorted(folder.glob(pattern))):
        try:
            for topology in _networks(path, fingerprint):
                if topology.fingerprint == fingerprint:
                    return topology
        except InputError:
            raise
        except (OSError, LookupError, TypeError, ValueError, AttributeError) as error:
            faults.append(f" ({path.name} gave none: {one_line(error)})")
    raise InputError(
        f"{folder.absolute()} stores no network with the fingerprint {fingerprint}{''.join(faults[:1])}. "
        "Before the @, name the folder that the report was written to. If a later job has replaced "
        "that result, copy the command from its new report."
    )


def _networks(path: Path, fingerprint: str) -> Iterator[Topology]:
    """A result's own network, and then that of the plan with this fingerprint."""
    data = json.loads(path.read_bytes())
    refuse_newer(data, next(_RESULTS[name] for name in _RESULTS if path.match(name)), path)
    yield (topology := stored_topology(data))
    for file in path.parent.glob(PLAN_NETWORKS.replace(".", "*.")):
        refuse_newer(plans := json.loads(file.read_bytes()), PLAN_NETWORKS_FORMAT, file)
        if changes := plans["networks"].get(fingerprint):
            yield _changed(topology, changes)


def _changed(topology: Topology, changes: dict[str, Any]) -> Topology:
    """`changes` holds the new links, by rising number in the plan's network, and any capacities."""
    if added := changes["added"]:
        topology = with_links(
            topology,
            np.array([new["ends"] for new in added], np.int32),
            np.array([new["length"] for new in added], float),
            [stored_record(new["row"]) if "row" in new else Record({}, "a link") for new in added],
            [np.array(new["route"], float) if new["route"] else None for new in added],
        )
    if topology.capacities and (limits := _capacities(changes["capacities"])):
        topology = replace(topology, capacities=replace(limits, faults=topology.capacities.faults))
    return as_built(topology)


def as_built(topology: Topology) -> Topology:
    """A plan's network as a later job gets it: its new links are links like any other."""
    if not topology.added:
        return topology
    given = replace(unmerged(topology).topology, added=frozenset(), link_map=None)
    return _merged_like(replace(topology, added=frozenset(), link_map=None), given)


def stored_topology(data: dict[str, Any]) -> Topology:
    """With the way back to the network as it was given, which release 1.2 did not store."""
    topology = _network(data["topology"], data["network"])
    if not (fields := data.get("given")):
        return topology
    given = topology
    if "network" in fields:
        given = _network(data["topology"] | {"warnings": fields["warnings"]}, fields["network"])
    return _merged_like(topology, with_columns(given, fields))


def _merged_like(stored: Topology, given: Topology) -> Topology:
    merged = merge_chains(given, [*map(given.index, stored.nodes)] if given.junctions else ())
    if merged.fingerprint != stored.fingerprint:
        raise ValueError("its network is not the one that was given, with chains merged")
    return replace(merged, warnings=stored.warnings)


def _network(about: dict[str, Any], network: dict[str, Any]) -> Topology:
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
        routes={int(e): np.array(route, float) for e, route in network.get("routes", {}).items()},
        junctions=frozenset(network.get("junctions", ())),
        parts={int(e): tuple(lengths) for e, lengths in network.get("parts", {}).items()},
        capacities=_capacities(network.get("capacities")),
    )
    pieces = {int(e): tuple(wholes) for e, wholes in network.get("pieces", {}).items()}
    return with_provenance(topology, provenance_of(topology)._replace(pieces=pieces))


def _capacities(fields: dict[str, Any] | None) -> Capacities | None:
    if not fields:
        return None
    links, replicas = (
        np.nan_to_num(np.array(fields[key], float), nan=np.inf) for key in ("links", "replicas")
    )
    return Capacities(links, replicas, fields["scale"], fields["unit"])
