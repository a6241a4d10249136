"""The input's own columns in a result's JSON, so that a later job can read them as the first did."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from core.model.cells import Merged
from core.model.records import Joined, Record, standing_for
from core.model.topology import Notation, Topology, provenance_of, with_provenance
from core.model.units import Quantity
from core.reading.routes import ROUTE_KEYS


def column_fields(topology: Topology) -> dict[str, Any]:
    source = provenance_of(topology)
    decimal, usual, units, weight_unit, people = source.notation
    return {
        "node_rows": [record_fields(record) for record in source.nodes],
        "link_rows": [
            record_fields(record, routed=link in topology.routes)
            for link, record in enumerate(source.links)
        ],
        "length_column": source.length,
        "notation": [decimal, usual, [[*key, unit] for key, unit in units.items()], weight_unit],
        "people": people,
        "guessed": sorted(topology.guessed),
        "capacity_keys": source.capacity_keys,
        "capacity_faults": topology.capacities.faults if topology.capacities else {},
    }


def with_columns(topology: Topology, fields: Mapping[str, Any]) -> Topology:
    decimal, usual, units, weight_unit = fields["notation"]
    stated = {(of, key): unit for of, key, unit in units}
    source = provenance_of(topology)._replace(
        nodes=[*map(stored_record, fields["node_rows"])],
        links=[*map(stored_record, fields["link_rows"])],
        length=fields["length_column"],
        notation=Notation(decimal, usual, stated, weight_unit, fields["people"]),
        capacity_keys=fields["capacity_keys"],
    )
    faults = {int(node): fault for node, fault in fields["capacity_faults"].items()}
    limits = topology.capacities and replace(topology.capacities, faults=faults)
    topology = replace(topology, guessed=frozenset(fields["guessed"]), capacities=limits)
    return with_provenance(topology, source)


def record_fields(record: Record, *, routed: bool = False) -> list[Any]:
    """Its place and attributes; then how it stands for other records, and those.

    A route is stored with the network, and so is left out of a link that is `routed`.
    """
    attributes, place = record
    values = {str(k): _plain(v) for k, v in attributes.items() if not (routed and k in ROUTE_KEYS)}
    if not isinstance(place, Joined):
        return [place, values]
    return [place, values, place.how, [record_fields(part, routed=routed) for part in place.parts]]


def stored_record(fields: list[Any]) -> Record:
    place, values, *joined = fields
    record = Record({key: _value(value) for key, value in values.items()}, place)
    return standing_for(record, joined[0], [*map(stored_record, joined[1])]) if joined else record


def _plain(value: Any) -> Any:
    """What JSON cannot hold becomes the text that a `Cell` gives for it."""
    if type(value) is str or (type(value) is float and math.isfinite(value)):  # as most are
        return value
    if isinstance(value, Merged):
        return {"merged": value}
    if isinstance(value, str | bool | None):
        return value
    if isinstance(value, Quantity):
        return {"amount": float(value), "unit": value.unit}
    if isinstance(value, np.bool_ | np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and not math.isinf(value):
        return None if math.isnan(value) else float(value)
    if isinstance(value, list | tuple | set):
        return [*map(_plain, sorted(value, key=str) if isinstance(value, set) else value)]
    return str(value)


def _value(stored: Any) -> object:
    if not isinstance(stored, dict):
        return stored
    return Merged(stored["merged"]) if "merged" in stored else Quantity(**stored)
