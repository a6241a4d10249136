"""The rows of the user's table of measures, with their numbers read."""

from collections.abc import Callable, Container
from pathlib import Path
from typing import NamedTuple

from core.model.quantities import is_unit
from core.model.records import attribute_names, cells, header_words
from core.model.topology import Topology, provenance_of
from core.model.units import Quantity, length_unit
from core.reading.capacities import read_capacities
from core.reading.formats.tables.amounts import bare_header, read_lengths, read_prices
from core.reading.formats.tables.rows import NUMBER
from core.reading.formats.tables.side_table import SideTable, open_table
from core.reading.keys import Reading
from core.support.errors import InputError

_COLUMNS = {
    "measure": ("measure", "action", "kind", "type"),
    "source": ("source", "from", "src", "node", "a"),
    "price": ("price", "cost"),
}
_OPTIONAL = {"target": ("target", "to", "dst", "b")}


class Quote(NamedTuple):
    """A row. Its `length` is in the network's unit."""

    place: str
    measure: str
    names: list[str]
    price: float
    length: float | None
    attributes: dict[str, object]  # the other cells that are not empty, by header as written
    currency: str = ""  # the table's, such as EUR or $, if it names one
    capacity: float | None = None  # in the unit of the weights; read only if the network has any
    capacity_column: str = ""  # its header


def read_quotes(
    path: Path, reading: Reading, topology: Topology, warn: Callable[[str], None]
) -> list[Quote]:
    table = open_table(path, _COLUMNS, _OPTIONAL, warn, reading, set(topology.nodes), bare_header)
    if not table.rows:
        raise InputError(f"{path.name}: the table offers nothing. Add a row for each measure.")
    prices, currency = read_prices(table, "price")
    lengths, length_header = read_lengths(table, topology.unit)
    used = {*table.columns.values(), length_header}
    capacity_column = _capacity_column(table, used, topology)
    capacities: list[float | None] = [None] * len(prices)
    if capacity_column:
        below = table.units.attributes.get(capacity_column, "")
        column = cells(table.rows, capacity_column)
        label = f"{capacity_column} {below}".rstrip()
        capacities = read_capacities(column, topology, label, reading.decimal)
    quotes = []
    rows = table.by_row([*_COLUMNS, *_OPTIONAL])
    for (values, place), row, price, length, capacity in zip(
        table.rows, rows, prices, lengths, capacities, strict=True
    ):
        if price is None or price <= 0:
            raise InputError(f"{place}: price {row['price'].text} is not positive. Correct it.")
        names = [row[end].text for end in ("source", "target") if row[end].text]
        others = {
            key: _with_unit(value, str(table.units.attributes.get(key, "")))
            for key, value in values.items()
            if key not in used and value != ""
        }
        if capacity is not None and capacity <= 0:
            raise InputError(f"{place}: the capacity is not positive. Correct it.")
        quote = Quote(place, row["measure"].text, names, price, length, others, currency)
        quotes.append(quote._replace(capacity=capacity, capacity_column=capacity_column))
    return quotes


def _with_unit(value: object, below: str) -> object:
    """A number takes its unit along to the network's column, which may be in another."""
    unit = value.unit if isinstance(value, Quantity) else below.strip("()[] ").removeprefix("1")
    is_bare = NUMBER.fullmatch(str(value))
    return f"{value} {unit}" if is_bare and is_unit(unit) and not length_unit(unit) else value


def _capacity_column(table: SideTable, used: Container[str | None], topology: Topology) -> str:
    """It is called capacity, or as the network's column of capacities is."""
    if not topology.capacities:
        return ""
    keys = provenance_of(topology).capacity_keys.values()
    names = {"capacity", *(bare_header(key) for key in keys if isinstance(key, str))}
    found = [
        header
        for header in attribute_names(table.rows)
        if header not in used
        and (bare_header(header) in names or "capacity" in header_words(header))
    ]
    if found[1:]:
        raise InputError(
            f"{table.table.place}: {found[0]!r} and {found[1]!r} both give a capacity. Put those of "
            "links and replicas in one column."
        )
    return found[0] if found else ""
