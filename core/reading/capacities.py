"""`capacity` and `replica_capacity`: one amount for all, or a column; in the unit of the weights."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from core.model.capacities import capacities_for
from core.model.cells import Cell
from core.model.records import Joined, Record, attribute_names, cells, find, fold
from core.model.topology import Topology, provenance_of, with_provenance
from core.reading.bit_rates import Rates, counts_no_bits, read_rates, unit_column, unit_in_label
from core.reading.keys import CAPACITY_KEYS, Reading
from core.support.arrays import Floats
from core.support.errors import InputError, unknown

_SNDLIB = "preinstalledcapacity"


def read_capacities(
    column: Sequence[Cell], topology: Topology, label: str = "", decimal: str = "auto"
) -> list[float | None]:
    """A side table's capacities in the network's unit, with None for an empty cell.

    `label` is the column's header, with any unit below it.
    """
    unit = topology.capacities.unit if topology.capacities else ""
    rates = read_rates(column, "capacity", unit=unit, label=label, decimal=decimal)
    if rates.unit and not unit and column:
        raise InputError(
            f"{column[0].place}: this column's capacities are bit rates, and the network's state no "
            "unit. Write plain numbers in the unit of weight, or state a unit in the network too."
        )
    return rates.values


def with_capacities(topology: Topology, reading: Reading) -> Topology:
    """A network that was loaded before keeps the capacities that `reading` does not set."""
    keys = {key: value for key in CAPACITY_KEYS if (value := getattr(reading, key)) is not None}
    if not keys:
        return topology
    old, source = topology.capacities, provenance_of(topology)
    keys = {**source.capacity_keys, **keys} if old else keys
    reader = _Reader(topology)
    links = old.links if old else np.full(topology.n_links, np.inf)
    replicas = old.replicas if old else np.full(topology.n_nodes, np.inf)
    faults = old.faults if old else {}
    if "capacity" in keys:
        links = reader.links(keys["capacity"])
    if "replica_capacity" in keys:
        replicas, faults = reader.replicas(keys["replica_capacity"])
    limits = capacities_for(topology.weights, links, replicas, reader.unit)
    warnings = [text for text in reader.warnings() if text not in topology.warnings]
    result = replace(
        topology,
        capacities=replace(limits, faults=faults),
        warnings=(*topology.warnings, *warnings),
    )
    return with_provenance(result, source._replace(capacity_keys=keys))


class _Reader:
    """Reads both keys in one unit: that of the weights, or else the first that a key states."""

    def __init__(self, topology: Topology) -> None:
        self._topology, self._source = topology, provenance_of(topology)
        self._of_weights = self._source.notation.weight_unit
        kept = topology.capacities if not self._source.capacity_keys else None
        self.unit = self._of_weights or (kept.unit if kept else "")
        self._bare: list[str] = []  # the columns that state no unit
        self._notes: list[str] = []

    def warnings(self) -> Iterator[str]:
        if self.unit and not self._of_weights:
            yield (
                f"the capacities are bit rates and the weights state no unit, so a weight of 1 is taken "
                f"as 1 {self.unit}. A header such as 'demand (Mbps)' states another."
            )
        for header in self._bare if self.unit else ():
            yield f"{header!r} states no unit, and is taken to be in {self.unit}, as the weights are."
        yield from self._notes

    def links(self, given: float | str) -> Floats:
        records = self._source.links or [Record({}, "a link")] * self._topology.n_links
        rows = [row for record in records for row in _rows(record)]
        values = iter(self._read("capacity", given, rows, "link"))
        amounts = np.array([_stated(self._carried(record, values), record) for record in records])
        if not amounts.any() and isinstance(given, str):
            self._notes.append(f"capacity={given} is 0 for every link, so none carries anything.")
        return amounts

    def replicas(self, given: float | str) -> tuple[Floats, dict[int, str]]:
        """With what is wrong at each node, which matters only if a replica may stand there."""
        names = self._topology.nodes
        records = self._source.nodes or [Record({}, "a node")] * len(names)
        values = self._read("replica_capacity", given, records, "node")
        faults = {
            node: f"{records[node].place}: the replica_capacity of {names[node]} is "
            + ("missing" if value is None else "negative")
            for node, value in enumerate(values)
            if value is None or value < 0
        }
        return np.array([max(value or 0.0, 0.0) for value in values]), faults

    def _carried(self, record: Record, values: Iterator[float | None]) -> float | None:
        """By a link, from the values of its `_rows` in turn."""
        place = record.place
        if not isinstance(place, Joined):
            if (value := next(values)) is not None and value < 0:
                raise InputError(f"{place}: the link's capacity is negative. Correct it.")
            return value
        found = [self._carried(part, values) for part in place.parts]
        if place.how == "opposite" and None in found:  # One row may speak for both.
            return found[1] if found[0] is None else found[0]
        amounts = [*map(_stated, found, place.parts)]
        if place.how == "opposite" and amounts[0] != amounts[1]:
            raise InputError(
                f"{place.parts[0].place}: the link carries {amounts[0]:g} this way and {amounts[1]:g} "
                f"the other ({place.parts[1].place}). Give both one capacity, or set two_way=keep "
                "if they are two fibres."
            )
        if place.how != "parallel":
            return min(amounts)
        note = "a link that was merged from parallel ones carries the sum of their capacities."
        self._notes += [note] * (note not in self._notes)
        return float(f"{math.fsum(amounts):.15g}")

    def _read(
        self, key: str, given: float | str, rows: Sequence[Record], kind: Literal["link", "node"]
    ) -> list[float | None]:
        if not isinstance(given, str):
            return [float(given)] * len(rows)
        headers, name = attribute_names(rows), fold(given)
        synonyms = [name, *[_SNDLIB] * (name in ("capacity", "preinstalledmodule"))]
        header = given if given in headers else find(headers, synonyms)
        if header:
            rates = self._column(key, header, rows, kind)
        else:
            try:
                rates = read_rates([Cell(given, f"{key}={given}")], key, unit=self.unit)
            except InputError:
                if given.lstrip("+-. ")[:1].isdigit():
                    raise
                rates = Rates([None], "")
            if rates.values[0] is None:
                cure = "Name one, or give an amount such as 100G."
                error = unknown(f"{kind} column or attribute", given, headers, cure)
                raise InputError(f"{key}: {error}")
        self.unit = self.unit or rates.unit
        return rates.values if header else rates.values * len(rows)

    def _column(self, key: str, header: str, rows: Sequence[Record], kind: str) -> Rates:
        notation = self._source.notation
        below = notation.units.get((kind, header), "")
        label = f"{header} {below}".rstrip()
        if self.unit and counts_no_bits(label) and not unit_in_label(label):
            raise InputError(
                f"{key}: {label!r} cannot be converted to {self.unit}, the unit of the weights. "
                "Give both as bit rates."
            )
        rates = read_rates(
            cells(rows, header),
            key,
            unit=self.unit,
            label=label,
            units=unit_column(rows, header),
            decimal=notation.decimal,
            usual=notation.usual["length" if kind == "link" else "weight"],
            signed=True,
        )
        self._bare += [header] * (not rates.unit)
        return rates


def _stated(amount: float | None, record: Record) -> float:
    if amount is None:
        raise InputError(
            f"{record.place}: the link's capacity is missing. Fill it in, or write unlimited."
        )
    return amount


def _rows(record: Record) -> Iterator[Record]:
    """The input's records that a link stands for."""
    if isinstance(record.place, Joined):
        for part in record.place.parts:
            yield from _rows(part)
    else:
        yield record
