"""The lengths that a file states: which column holds them, and in what unit."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from core.model.cells import Cell, Merged, read_numbers
from core.model.draft import Draft, contents
from core.model.quantities import require_unit, split_amount
from core.model.records import (
    Record,
    attribute_names,
    cells,
    clean_name,
    column,
    find,
    fold,
    header_words,
)
from core.model.units import KM_PER_UNIT, SPELLINGS, Quantity, converted, length_unit
from core.reading.keys import Reading
from core.support.errors import InputError

MEASURED = "coordinates"  # as `length`: ignore the file's own
_WORDS = ("length", "distance", "dist", "len", "linklength", "fiberlength", "fibrelength")
_RARER_WORDS = ("spanlength", "länge", "laenge", "longueur", "distancia", "entfernung")
LENGTHS = {
    f"{word}{joint}{suffix}": unit
    for word in (*_WORDS, *_RARER_WORDS)
    for suffix, unit in ({"": "km"} | SPELLINGS).items()
    for joint in ("", "in")
} | {"km": "km", "miles": "mi", "metres": "m", "meters": "m", "feet": "ft"}
LENGTHS |= {"routekm": "km", "routemiles": "mi"}
LENGTHS |= {f"route{word}": unit for word, unit in SPELLINGS.items() if unit in ("km", "mi")}
LENGTHS |= {word: "km" for word, unit in SPELLINGS.items() if unit == "km"} | {"weight": "units"}
_NO_LENGTHS = re.compile("weight|cost|metric|igp|ospf|latency|delay|rtt|capacity|bandwidth")
_TIMES = {"ms": "ms", "msec": "ms", "us": "µs", "μs": "µs", "ns": "ns", "s": "s", "hops": "hops"}
_LARGEST = 1e100


class Stated(NamedTuple):
    """Each link's length (None where it has none), and who said what unit they are in."""

    values: list[float | None]
    column: str
    unit: str
    unit_from: Literal["user", "file", "default"]


def length_column(headers: Sequence[str]) -> str | None:
    """A known header; else the only one that ends like one, as "Route length (km)" does."""
    like = [
        header
        for header in headers
        if len(words := header_words(header)) > 2 and words[-2] in _WORDS and words[-1] in SPELLINGS
    ]
    known = find(headers, LENGTHS)
    return like[0] if len(like) == 1 and fold(known or "weight") == "weight" else known


def stated_lengths(draft: Draft, reading: Reading, *, shared: bool = False) -> Stated:
    records = [record for _, _, record in contents(draft).links]
    headers = attribute_names(records)
    if reading.length == MEASURED and not find(headers, [MEASURED]):
        return Stated([None] * len(records), "", "km", "default")
    if reading.length:
        key, values = reading.length, column(records, reading.length, "link")
    else:
        key = length_column(headers) or ""
        values = cells(records, key)
        if fold(key) == "weight" or (key and fold(key) not in LENGTHS):
            draft.warn(f"the links' {key!r} is taken as their length; length=NAME names another.")
    common = reading.unit or draft.unit or unit_in_header(key)
    common = common and (length_unit(common) or clean_name(common))
    if common == "in" and not reading.unit and header_words(key)[-1:] == ["in"]:
        draft.warn(f"the links' {key!r} is taken to be in inches; unit=NAME sets another.")
    values = _settled_formats(values, key, reading, draft)
    values, own_units = _own_units(values, _unit_column(records, headers, key), common)
    numbers = amounts(draft, values, "length", reading, common or "km", shared=shared)
    units = {unit for unit, number in zip(own_units, numbers, strict=True) if number is not None}
    if key and not units:
        draft.warn(
            f"the links' {key!r} is empty; a workbook's formulas have values once it is saved."
        )
    if units <= {None}:
        if not common and key and fold(key) not in LENGTHS:
            try:
                require_unit(key, "km")
            except InputError as error:
                raise InputError(
                    f"the links' {key!r}: {error} Name a column of lengths, or set unit=NAME."
                ) from None
            draft.warn(f"the links' {key!r} is taken to be in km; unit=NAME sets another.")
        source: Literal["user", "file", "default"] = "file" if common else "default"
        return Stated(numbers, key, common or "km", "user" if reading.unit else source)

    if None in units and common not in KM_PER_UNIT and units != {None, "km"}:
        rows = zip(values, own_units, numbers, strict=True)
        place = next(cell.place for cell, own, number in rows if not own and number is not None)
        raise InputError(
            f"{place}: this length has no unit, and others do. Set one, as in unit=km."
        )
    each = [own or common or "km" for own in own_units]
    found = sorted({unit or common or "km" for unit in units})
    unit = (
        common if reading.unit and common in KM_PER_UNIT else found[0] if len(found) == 1 else "km"
    )
    assert unit
    if found != [unit]:
        draft.warn(f"lengths in {' and '.join(found)} are converted to {unit}.")
        numbers = [converted(x, own, unit) for x, own in zip(numbers, each, strict=True)]
    return Stated(numbers, key, unit, "user" if reading.unit else "file")


def amounts(
    draft: Draft,
    values: Sequence[Cell],
    what: str,
    reading: Reading,
    unit: str = "",
    *,
    shared: bool = False,
) -> list[float | None]:
    """A column of numbers that are not negative."""
    numbers = read_numbers(
        values,
        what,
        decimal=reading.decimal,
        usual=contents(draft).usual_decimal[what],
        unit=unit,
        shared=shared or reading.has_side_tables,
    )
    for cell, number in zip(values, numbers, strict=True):
        if number is not None and not 0 <= number < _LARGEST:
            fault = "negative" if number < 0 else "too large"
            raise InputError(f"{cell.place}: {what} {cell.text} is {fault}. Correct it.")
    return numbers


def unit_in_header(header: str) -> str | None:
    folded, last = fold(header), "".join(header_words(header)[-1:])
    if folded in (*_WORDS, *_RARER_WORDS):
        return None
    unit = LENGTHS.get(folded) or SPELLINGS.get(last) or _TIMES.get(last)
    return unit or ("units" if _NO_LENGTHS.search(folded) else None)


def _unit_column(records: Sequence[Record], headers: Sequence[str], key: str) -> list[Cell] | None:
    """A bare `unit` may be a business unit, so it counts only if it holds units of length."""
    own = [f"{word}unit{s}" for word in (fold(key), "length", "distance") for s in ("", "s")]
    if name := key and find(headers, [word for word in own if not word.startswith("unit")]):
        return cells(records, name)
    if name := key and find(headers, ["unit", "units", "uom", "einheit"]):
        found = cells(records, name)
        return found if any(length_unit(cell.text) for cell in found) else None
    return None


def _settled_formats(values: list[Cell], header: str, reading: Reading, draft: Draft) -> list[Cell]:
    """Number formats that leave the unit in doubt need `unit`; others come before the header."""
    shown = {cell.value.unit: cell.place for cell in values if isinstance(cell.value, Quantity)}
    shown = {unit: place for unit, place in shown.items() if unit in (*KM_PER_UNIT, "?")}
    if "?" in shown:
        if not reading.unit:
            raise InputError(
                f"{shown['?']}: the number format scales this length, or shows several units. Use "
                "a plain format; or for the network, name the stored numbers' unit with unit=NAME."
            )
        return [Cell(float(x) if isinstance(x, Quantity) else x, place) for x, place in values]
    headed = unit_in_header(header)
    if len(shown) == 1 and headed in KM_PER_UNIT and headed not in shown:
        draft.warn(f"{header!r} is read in {min(shown)}, as its cells' number format says.")
    return values


def _own_units(
    values: Sequence[Cell], beside: Sequence[Cell] | None, common: str | None
) -> tuple[list[Cell], list[str | None]]:
    """Each value without a unit that it ends in; and its own unit, from there or from `beside`."""
    bare, units = list(values), list[str | None]([None] * len(values))
    for at, cell in enumerate(values):
        worded = isinstance(cell.value, str) and not cell.value[-1:].isdigit()
        written = worded and not isinstance(cell.value, Merged) and split_amount(cell.text)
        if written and written[1][:1].isalpha() and (unit := length_unit(written[1])):
            bare[at], units[at] = Cell(written[0], cell.place), unit
        elif isinstance(cell.value, Quantity) and cell.value.unit in KM_PER_UNIT:
            units[at] = cell.value.unit
        elif beside and cell.text and (text := beside[at].text) and text != common:
            units[at] = length_unit(text)
            if not units[at]:
                raise InputError(
                    f"{cell.place}: {text!r} is no unit of length ({', '.join(KM_PER_UNIT)}). "
                    f"Correct it; or if all lengths are in it, set unit={text}."
                )
        elif beside and beside[at].text:
            units[at] = length_unit(beside[at].text)
    return bare, units
