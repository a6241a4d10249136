"""Capacities and demands as people write them: 100G, 2x100 Gbps, 400 Gb/s, STM-16."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from core.model.cells import Cell, Merged, read_numbers
from core.model.records import Record, attribute_names, cells, find, fold
from core.model.units import BIT_RATE, BITS, rate_unit
from core.support.errors import InputError

USUAL_UNIT = "Gbit/s"
_IN_A_LABEL = re.compile(rf"(?i)(?<![a-z])(?:{BIT_RATE.pattern}|[kmgt]bits?)(?![a-z])")
_NO_RATE = re.compile(
    r"(?i)\b(fib(re|er)s?|pairs|strands|wavelengths|lambdas|channels|slots|erlangs?|[gt]hz)\b|%"
)
_TERM = re.compile(
    r"(?i)(?:(\d+) ?[x×*] ?)?([-−+]?[\d.,][\d.,'’ ]*?(?:e[-+]?\d+)?) ?([a-z][a-z/ ]*?)??"
    r"(?: ?[x×*] ?(\d+))?"
)
_CARRIER = re.compile(r"(?i)(?:(\d+) ?[x×*] ?)?(STM|OC)[- ]?(\d+)c?")
_CARRIER_BITS = {"STM": 155.52e6, "OC": 51.84e6}
_UNLIMITED = ("unlimited", "inf", "infinity", "∞")
_MISSING = ("", "-", "–", "—", "n/a", "na", "none", "null", "nan", "unknown", "?")


class Rates(NamedTuple):
    """Amounts, with None for an empty cell; and their unit, which is empty if nothing states one."""

    values: list[float | None]
    unit: str


def unit_in_label(label: str) -> str:
    """In a header, such as "Capacity (Gb/s)", "demand_mbps" or "capacityGbps"."""
    if fold(label) == "linkspeedraw":  # of Topology Zoo
        return "bit/s"
    text = re.sub(r"(?<=[a-z]{2})(?=[KMGT][bB])", " ", label)
    text = re.sub(r"(?i)(?<=bit)_s\b|(?<=[kmgt]b)_s\b", "/s", text).replace("_", " ")
    units = {rate_unit(found[0]) for found in _IN_A_LABEL.finditer(text)}
    units.update(map(rate_unit, re.findall(r"[(\[]([GT]b?|Mb)[)\]]", text)))
    if len(units) > 1:
        raise InputError(f"the column {label!r} states several units. Write each in its cells.")
    return min(units, default="")


def counts_no_bits(label: str) -> bool:
    return bool(_NO_RATE.search(label.replace("_", " ")))


def unit_column(records: Sequence[Record], header: str) -> list[Cell]:
    """A bare `unit` may be that of the lengths, so it counts only if it holds bit rates."""
    headers = attribute_names(records)
    if own := find(headers, [f"{fold(header)}{word}" for word in ("unit", "units", "uom")]):
        return cells(records, own)
    found = cells(records, find(headers, ["unit", "units", "uom", "einheit"]))
    texts = {cell.text for cell in found} - {""}
    rates = set(filter(rate_unit, texts)) - {"m"}
    return found if rates and (rates == texts or max(map(len, rates)) > 2) else []


def read_rates(
    column: Sequence[Cell],
    what: str,
    *,
    unit: str = "",
    label: str = "",
    units: Sequence[Cell] = (),
    decimal: str = "auto",
    usual: str = ".",
    signed: bool = False,
) -> Rates:
    """Read a column in `unit`; without that, in the unit of its `label`, or else in Gbit/s.

    A cell's own unit comes before its row's in `units`, and that before the one in the `label`.
    A column that states none is taken as it is. A negative amount is refused, unless `signed`.
    """
    common = unit_in_label(label)
    rows = [_terms(cell, what) for cell in column]
    numbers = [number for terms in rows for _, number, _ in terms]
    if usual == "," and (common or any(own for terms in rows for _, _, own in terms)):
        usual = "?"  # 10,000 Mbps is hardly 10, whatever the delimiter suggests
    amounts = iter(read_numbers(numbers, what, decimal=decimal, usual=usual, shared=True))
    unit = unit or (common if common != "bit/s" else "") or USUAL_UNIT
    values: list[float | None] = []
    stated = bare = None
    for at, (cell, terms) in enumerate(zip(column, rows, strict=True)):
        default, total = (_row_unit(units[at], what) if units and terms else "") or common, 0.0
        for count, _, own in terms:
            amount = count * (next(amounts) or 0.0)
            if own := own or default:
                stated, amount = stated or cell, amount * BITS[own] / BITS[unit]
            elif amount:
                bare = bare or cell
            total += amount
        if total < 0 and not signed:
            raise InputError(f"{cell.place}: {what} {cell.text} is negative. Correct it.")
        unlimited = cell.text.casefold() in _UNLIMITED
        values.append(math.inf if unlimited else float(f"{total:.15g}") if terms else None)
    if stated and bare:
        raise InputError(
            f"{bare.place}: {what} {bare.text!r} has no unit, and {stated.text!r} has one "
            f"({stated.place}). Write a unit in each cell, or in the header."
        )
    return Rates(values, unit if stated or common else "")


def _row_unit(cell: Cell, what: str) -> str:
    if cell.text and not rate_unit(cell.text):
        raise InputError(
            f"{cell.place}: the {what} is in {cell.text!r}, which is no bit rate. Convert it to "
            "Gbps or the like; or give it in the unit of weight, and drop the column of units."
        )
    return rate_unit(cell.text)


def _terms(cell: Cell, what: str) -> list[tuple[int, Cell, str]]:
    """What a cell adds up: how many, of what number, in what unit."""
    text = " ".join(cell.text.split())
    if text.casefold() in (*_MISSING, *_UNLIMITED):
        return []
    if not isinstance(cell.value, str) or isinstance(cell.value, Merged):
        return [(1, cell, "")]
    terms = []
    for part in re.split(r"(?<=.)(?<![\d.][eE]) ?\+ ?", text):
        if carrier := _CARRIER.fullmatch(part):
            bits = _CARRIER_BITS[carrier[2].upper()] * int(carrier[3])
            terms.append((int(carrier[1] or 1), Cell(bits, cell.place), "bit/s"))
            continue
        found = _TERM.fullmatch(part)
        word = (found and found[3]) or ""
        if not found or (word and not rate_unit(word)) or word in ("k", "K"):  # or thousands?
            raise InputError(
                f"{cell.place}: {what} {cell.text[:40]!r} is no number or bit rate. Write it as 100, "
                "100G or 2x100 Gbps."
            )
        count = int(found[1] or 1) * int(found[4] or 1)
        terms.append((count, Cell(found[2].strip(), cell.place), rate_unit(word)))
    return [(count, number, own or terms[-1][2]) for count, number, own in terms]
