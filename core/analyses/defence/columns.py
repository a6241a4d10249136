"""A quote's other columns. Threat and failure models get those that they read; none passes in silence."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.analyses.defence.item import Item
from core.analyses.defence.measures import carried_out
from core.analyses.defence.new_links import ROUTE_COLUMNS, AddLink
from core.analyses.defence.quotes import Quote
from core.engine.evaluator import Evaluator
from core.engine.presolve import watched
from core.model.cells import Cell
from core.model.records import Record, attribute_names, cells, find, fold, header_words, input_cells
from core.model.topology import Lookups, provenance_of
from core.reading.lengths import length_column
from core.reading.routes import route_of
from core.support.errors import InputError, listing

# A header with one of these words would change what an attack can do, and so is no mere remark.
_RISKS = {"duct", "ducts", "srlg", "srlgs", "group", "groups", "risk", "trench", "conduit"}
_RISKS |= {"cut", "protected", "hardened", "capacity"}


def checked_columns(context: Evaluator, offers: Sequence[tuple[Item, Quote]]) -> list[Item]:
    """The items, with their columns under the names that the network has for them."""
    if not any(item.takes_columns or quote.attributes for item, quote in offers):
        return [item for item, _ in offers]
    known = attribute_names(provenance_of(context.topology).links)
    read, attack = _names_read(context, known), f"attack={context.attacker.name}"
    attack += " with this failure model" * context.asks_what_fails
    items, unused, given = [], dict[str, None](), set[str]()
    for item, quote in offers:
        columns: dict[str, object] = {}
        for header, value in quote.attributes.items():
            name = find([*read, *known], [fold(header)]) or header
            cell = Cell(value, quote.place)
            if header == quote.capacity_column and not (name in read and item.takes_columns):
                continue
            if name not in read and _is_route(header, cell):
                _require_route(item, header, cell)
                continue
            if name in columns:
                raise InputError(f"{quote.place}: two columns stand for {name!r}. Keep one.")
            columns[name] = value if isinstance(value, int | str) else cell.text
            if name in read and not item.takes_columns:
                _require_unchanged(context, item, name, cell)
            elif name not in read:
                if name not in known and _RISKS.intersection(header_words(header)):
                    cure = f"Call it {listing(read)}" if read else "Use an attack that reads it"
                    if "capacity" in header_words(header):
                        cure = "Set capacity or replica_capacity"
                    raise InputError(
                        f"{quote.place}: {attack} does not read the column {header!r}, so the plans "
                        f"would ignore it. {cure}; or drop it."
                    )
                unused[repr(header)] = None
        if item.takes_columns:
            if quote.length is not None and (name := length_column(read) or "") in known:
                columns.setdefault(name, _as_the_network_writes(context, name, quote.length))
            given.update(columns)
            item = replace(item, columns=Record(columns, quote.place))
        items.append(item)
    if unused:
        context.warn(
            f"unused in the table of measures, as {attack} does not read it: {listing(list(unused))}."
        )
    missing = [repr(name) for name in read if name in known and name not in given]
    if missing and any(item.takes_columns for item in items):
        context.warn(
            f"{attack} reads the link column {listing(missing)}, and takes it to be empty for every "
            "new link. The table of measures can give it, beside the price."
        )
    return items


def with_cut_costs(context: Evaluator, items: list[Item]) -> list[Item]:
    """Put all the links that have columns before the attacker, who also refuses a bad cell now."""
    links = [item for item in items if isinstance(item, AddLink) and item.columns.attributes]
    if not links:
        return items
    upgraded = context.of(carried_out(context.scenario, links)).scenario
    costs: dict[Item, int | None] = {
        link: upgraded.targets.cut_cost(link.number_in(upgraded.topology)) for link in links
    }
    return [replace(item, cut_cost=costs.get(item, 1)) for item in items]


def require_rates(context: Evaluator, items: Sequence[Item]) -> None:
    """Put the new links before the failure model, which refuses now any that it has no rates for."""
    links = [item for item in items if isinstance(item, AddLink)]
    quoted = [link for link in links if link.columns.attributes]
    bare = [link for link in links if not link.columns.attributes]
    if links and context.asks_what_fails:  # One link without columns stands for all of them.
        _ = context.of(carried_out(context.scenario, [*quoted, *bare[:1]])).failures


def _is_route(header: str, cell: Cell) -> bool:
    """A column `route` may also hold a remark, such as "along the A4"."""
    drawn = re.match(r"(?i)(srid=\d+;)?(multi)?linestring\b|\[\s*\[", cell.text)
    return bool(drawn or {"geometry", "wkt"}.intersection(header_words(header)))


def _require_route(item: Item, header: str, cell: Cell) -> None:
    if not item.takes_columns:
        raise InputError(f"{cell.place}: {item.kind} takes no route. Empty the cell {header!r}.")
    route = route_of(Record({"route": cell.text}, cell.place))
    if route is None or item.route is None or fold(header) not in ROUTE_COLUMNS:
        raise InputError(
            f"{cell.place}: the column {header!r} is not read as the link's route. Call it route, and "
            "write one line, as LINESTRING (x y, x y, …); or drop it."
        )
    if not any(np.array_equal(item.route, way) for way in (route, route[::-1])):
        raise InputError(f"{cell.place}: two columns give a route. Keep one.")


def _names_read(context: Evaluator, known: list[str]) -> list[str]:
    """The link columns that the threat or the failures are stated from, present or not."""
    lookups = Lookups()
    again = context.of(replace(context.scenario, topology=watched(context.topology, lookups)))
    if context.asks_what_fails:
        _ = again.failures
    asked = (
        name if name in known else find(known, [fold(name)]) or name for name in lookups.columns
    )
    return list(dict.fromkeys(asked))


def _require_unchanged(context: Evaluator, item: Item, name: str, cell: Cell) -> None:
    """A row about an old link may repeat what the network says of it."""
    topology = context.topology
    records = provenance_of(topology).links
    own = (input_cells(records[link], name) for link in item.links_in(topology) if records)
    if any(old.text == cell.text for rows in own for old in rows):
        return
    raise InputError(
        f"{cell.place}: {item.kind} cannot set {name!r}, which only a new link takes. Empty the cell."
    )


def _as_the_network_writes(context: Evaluator, name: str, length: float) -> float:
    """For a threat that reads the column of lengths, which may be in a unit other than the network's."""
    topology = context.topology
    written = cells(provenance_of(topology).links, name)
    for cell, own in zip(written, topology.lengths.tolist(), strict=True):
        with suppress(ValueError, ZeroDivisionError):
            return float(f"{length * float(cell.text) / own:.12g}")
    return length
