"""availability.json and the tables beside it. docs/availability.md describes them."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from core.analyses.availability import tables
from core.analyses.availability.data import AvailabilityData, CostlyOutage, Curve
from core.reading.stored import AVAILABILITY_FORMAT, stored_topology
from core.storage.atomic import replacing, write_text
from core.storage.folder import main_file
from core.storage.result_json import job_fields, networks_of, read_stored
from core.storage.tables import joined, write_csv
from core.support.arrays import Floats

AVAILABILITY_JSON = "availability.json"
_TABLES = "downtime.csv", "gains.csv", "outages.csv", "exceedance.csv"
FILES = AVAILABILITY_JSON, *_TABLES
_encode = json.JSONEncoder(allow_nan=False).encode


def write_availability(data: AvailabilityData, folder: Path) -> None:
    contents = (
        tables.user_rows(data),
        tables.link_rows(data),
        tables.outage_rows(data, joined),
        tables.curve_rows(data),
    )
    for name, rows in zip(_TABLES, contents, strict=True):
        with replacing(folder / name) as file:
            write_csv(rows, file)
    fields = ",\n ".join(f'"{key}": {_text(key, value)}' for key, value in _fields(data).items())
    write_text(folder / AVAILABILITY_JSON, f"{{{fields}}}\n")


def _text(key: str, value: Any) -> str:
    """With a line for each node, link and outage."""
    if key == "nodes":
        return "{" + ",".join(f"\n  {_encode(k)}: {_encode(v)}" for k, v in value.items()) + "}"
    if key in ("links", "outages"):
        return "[" + ",".join(f"\n  {_encode(item)}" for item in value) + "]"
    return _encode(value)


def _fields(data: AvailabilityData) -> dict[str, Any]:
    topology, is_limited = data.topology, data.service_distance is not None
    return {
        # Release 1.2 would take limited figures for those of any detour.
        "format": 2 if is_limited else 1,
        **({"service_distance": data.service_distance} if is_limited else {}),
        "replicas": data.names(data.replicas),
        **tables.mean_figures(data),
        "exact": data.exact,
        "bounds": data.bounds,
        "slack": data.slack,
        "sla": data.sla,
        "avg_distance": data.distance,
        "causes": data.causes,
        "nodes": {
            name: tables.node_figures(data, node)
            | {"user": bool(topology.is_user[node])}
            | ({} if data.gaps is None else {"slack": float(data.gaps[node])})
            for node, name in enumerate(topology.nodes)
        },
        "links": [tables.link_record(data, link) for link in range(topology.n_links)],
        **({"ducts": data.ducts} if data.ducts else {}),
        "outages": [
            tables.outage_record(data, one, list) | {"links": one.links, "broken": one.broken}
            for one in data.outages
        ],
        "unlisted_outage_at_most": data.unlisted,
        "exceedance": data.curve._asdict(),
        "free_sites": data.names(data.sites),
        **job_fields(data),
        **networks_of(topology),
    }


def load_availability(folder: Path) -> AvailabilityData:
    path = main_file(folder, AVAILABILITY_JSON, "`availability`")
    return read_stored(path, AVAILABILITY_FORMAT, _read)


def _read(stored: dict[str, Any], folder: Path) -> AvailabilityData:
    topology = stored_topology(stored)
    nodes, links = [stored["nodes"][name] for name in topology.nodes], stored["links"]

    def numbers(names: Iterable[str]) -> list[int]:
        return [*map(topology.index, names)]

    def column(records: Iterable[Mapping[str, Any]], key: str) -> Floats:
        return np.array([record[key] for record in records], np.float64)

    is_limited = "service_distance" in stored
    outages = [
        CostlyOutage(
            nodes=numbers(one["down_nodes"]),
            replicas=numbers(one["down_replicas"]),
            lost=numbers(one["lost"]),
            **{key: one[key] for key in ("links", "groups", "hazard", "broken")},
            **{key: one[key] for key in ("probability", "per_year", "minutes")},
        )
        for one in stored["outages"]
    ]
    return AvailabilityData(
        topology,
        stored["config"],
        stored["plugins"],
        stored["notes"],
        tuple(stored["warnings"]),
        replicas=numbers(stored["replicas"]),
        distance=stored["avg_distance"],
        mean=stored["unavailability"],
        slack=stored["slack"],
        nodes=column(nodes, "unavailability"),
        frequencies=column(nodes, "outages_a_year"),
        site_gains=None if is_limited else column(nodes, "replica_gain"),
        sites=numbers(stored["free_sites"]),
        down=column(links, "down"),
        gains=column(links, "gain"),
        causes=stored["causes"],
        outages=outages,
        unlisted=stored["unlisted_outage_at_most"],
        curve=Curve(**stored["exceedance"]),
        folder=folder,
        ducts=stored.get("ducts", {}),
        gaps=column(nodes, "slack") if is_limited else None,
    )
