"""routes.json and the tables beside it. docs/routes.md describes them."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from core.analyses.routes.data import Downtimes, RoutePair, RoutesData, SharedRisk
from core.model.chains import Chain
from core.model.topology import Topology
from core.reading.stored import ROUTES_FORMAT, stored_topology
from core.storage.atomic import replacing, write_text
from core.storage.folder import main_file
from core.storage.result_json import job_fields, networks_of, read_stored
from core.storage.tables import Rows, joined, write_csv

ROUTES_JSON = "routes.json"
FILES = ROUTES_JSON, "routes.csv", "shared.csv"
_DOWNTIMES = "downtime_one_route", "downtime", "downtime_rerouted"  # in the order of `Downtimes`
_encode = json.JSONEncoder(allow_nan=False).encode


def write_routes(data: RoutesData, folder: Path) -> None:
    for name, rows in zip(FILES[1:], (pair_rows(data), shared_rows(data)), strict=True):
        with replacing(folder / name) as file:
            write_csv(rows, file)
    fields = ",\n ".join(f'"{key}": {_text(key, value)}' for key, value in _fields(data).items())
    write_text(folder / ROUTES_JSON, f"{{{fields}}}\n")


def _text(key: str, value: Any) -> str:
    """With a line for each user and circuit."""
    if key in ("users", "circuits"):
        return "{" + ",".join(f"\n  {_encode(k)}: {_encode(v)}" for k, v in value.items()) + "}"
    return _encode(value)


def _fields(data: RoutesData) -> dict[str, Any]:
    names = data.topology.nodes
    return {
        "format": ROUTES_FORMAT,
        "replicas": data.names(data.replicas),
        "risks": data.risks,
        "optimal": data.optimal,
        **_downtime_fields(data.mean),
        "slack": data.slack,
        "no_downtimes": data.no_downtimes,
        "checked_wide": data.checked_wide,
        "sla": data.sla,
        "users": {names[user]: pair_record(data, pair) for user, pair in data.users.items()},
        "circuits": {name: pair_record(data, pair) for name, pair in data.circuits.items()},
        "at_replicas": {names[v]: _downtime_fields(own) for v, own in data.at_replicas.items()},
        **job_fields(data),
        **networks_of(data.topology),
    }


def _downtime_fields(downtimes: Downtimes | None) -> dict[str, float | None]:
    return dict(zip(_DOWNTIMES, downtimes or (None, None, None), strict=True))


def pair_record(data: RoutesData, pair: RoutePair) -> dict[str, Any]:
    """A pair as routes.json and `Routes` give it."""
    return {
        "routes": [list(data.names(route.nodes)) for route in pair.routes],
        "links": [[*map(int, route.links)] for route in pair.routes],
        "length": pair.length,
        "optimal": pair.optimal,
        "shared": [
            risk._asdict()
            | {"links": list(risk.links), "nodes": list(data.names(risk.nodes))}
            | {"disk": risk.disk and list(risk.disk)}
            for risk in pair.shared
        ],
        **_downtime_fields(pair.downtimes),
        **({"close": pair.close} if data.checked_wide else {}),
        **({"best": pair_record(data, pair.best)} if pair.best else {}),
    }


def _named(data: RoutesData) -> Iterator[tuple[str, RoutePair]]:
    yield from ((data.topology.nodes[user], pair) for user, pair in data.users.items())
    yield from data.circuits.items()


def pair_rows(data: RoutesData) -> Rows:
    """A row for each user without a replica, or for each circuit."""

    def cells(pair: RoutePair, prefix: str = "") -> dict[str, Any]:
        found = {
            "diverse": pair.diverse,
            **({"close": pair.close} if data.checked_wide else {}),
            "shared": joined([risk.name for risk in pair.shared]),
            **{f"route_{n}": joined(data.names(r.nodes)) for n, r in enumerate(pair.routes, 1)},
            "length": float(f"{pair.length:.12g}"),
            "optimal": pair.optimal,
            **(_downtime_fields(pair.downtimes) if pair.downtimes else {}),
            **({"sla": verdict} if (verdict := data.verdict(pair.downtimes)) else {}),
        }
        return {prefix + key: value for key, value in found.items()}

    records = [
        {"user": data.topology.nodes[user], "weight": data.weight([user])} | cells(pair)
        for user, pair in data.users.items()
    ]
    records += [
        {"circuit": name} | cells(pair) | cells(pair.best or pair, "best_")
        for name, pair in data.circuits.items()
    ]
    yield list(records[0]) if records else ["user"]
    yield from (list(record.values()) for record in records)


def shared_rows(data: RoutesData) -> Rows:
    """A row for each risk that a pair shares."""
    yield ["circuit" if data.circuits else "user", "kind", "name", "unavoidable", "length"]
    for name, pair in _named(data):
        yield from ([name, r.kind, r.name, r.unavoidable, r.length] for r in pair.shared)


def load_routes(folder: Path) -> RoutesData:
    return read_stored(main_file(folder, ROUTES_JSON, "`routes`"), ROUTES_FORMAT, _read)


def _read(stored: dict[str, Any], folder: Path) -> RoutesData:
    topology = stored_topology(stored)
    return RoutesData(
        topology,
        stored["config"],
        stored["plugins"],
        stored["notes"],
        tuple(stored["warnings"]),
        replicas=[*map(topology.index, stored["replicas"])],
        users={topology.index(k): _pair(topology, one) for k, one in stored["users"].items()},
        circuits={name: _pair(topology, one) for name, one in stored["circuits"].items()},
        at_replicas={topology.index(k): _times(one) for k, one in stored["at_replicas"].items()},
        folder=folder,
        **{key: stored[key] for key in ("risks", "slack", "no_downtimes", "checked_wide")},
    )


def _times(record: Mapping[str, Any]) -> Downtimes:
    return Downtimes(*(record[key] for key in _DOWNTIMES))


def _pair(topology: Topology, record: Mapping[str, Any]) -> RoutePair:
    first, second = (
        Chain(tuple(map(topology.index, nodes)), tuple(links))
        for nodes, links in zip(record["routes"], record["links"], strict=True)
    )
    shared = tuple(
        SharedRisk(
            **{key: one[key] for key in ("kind", "name", "unavoidable", "length")},
            links=tuple(one["links"]),
            nodes=tuple(map(topology.index, one["nodes"])),
            disk=one["disk"] and tuple(one["disk"]),
        )
        for one in record["shared"]
    )
    return RoutePair(
        (first, second),
        record["length"],
        shared,
        record["optimal"],
        None if record["downtime"] is None else _times(record),
        _pair(topology, record["best"]) if "best" in record else None,
        record.get("close", False),
    )
