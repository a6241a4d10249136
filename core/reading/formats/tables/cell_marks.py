"""What a workbook says of its cells beside their values, and what a number format means."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from core.model.quantities import SHARE, is_unit
from core.model.units import length_unit, rate_unit

_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])+')
# Text that is shown: quoted, escaped or a currency. Then padding, brackets and codes, which are not.
_PIECE = re.compile(r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*\]|[_*].|\[[^]]*\]|(?i:general|e[+-])|(.)')
_DIVIDED = re.compile(r"[0#?](,+)(?![0#?,])")  # each such comma divides what is shown by 1000
_THOUSANDTH = {"km": "m", "kft": "ft"}


@dataclass
class Marks:
    """Of one sheet. Rows count from 1, and columns from 0.

    Attributes:
        formats: Number formats, as Excel writes them, by row and column.
        errors: Error values such as #N/A, likewise.
        hidden: The rows that are hidden, by hand or by a filter.
        merged: The first row, last row and first column of each merged range.
    """

    formats: dict[tuple[int, int], str] = field(default_factory=dict)
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    merged: list[tuple[int, int, int]] = field(default_factory=list)


@lru_cache(maxsize=256)
def words_of(number_format: str) -> str:
    """What a format shows beside the digits. After `0,` it is the format that divides by 1000."""
    section = "".join(_SECTION.findall(number_format)[:1])
    return _shown_text(re.sub(r'(?<=,) ?"[^"]*"', "", section))


@lru_cache(maxsize=256)
def unit_of(number_format: str) -> str | None:
    """The unit of the values that a format shows; "?" if it shows one, and leaves doubt.

    Without conditions, the first section is for positive numbers.
    """
    sections = _SECTION.findall(number_format)
    numeric = sections[:3] if re.search(r"\[[<>=]", number_format) else sections[:1]
    units = {_unit_of_section(section) for section in numeric} - {None}
    return "?" if len(units) > 1 else next(iter(units), None)


def _unit_of_section(section: str) -> str | None:
    codes, text = re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", section), _shown_text(section)
    if "%" in codes:  # It shows a hundred times the value.
        return SHARE
    words = re.findall(r"[^\W\d_]+", text.replace("nautical mi", "nauticalmi"))
    if rate_unit(text) and not length_unit(text):  # Capacities go by the column's words.
        return None
    if not any(map(length_unit, words)) and not text.startswith(("/", "per")) and is_unit(text):
        return "?" if _DIVIDED.search(codes) else text
    if re.search(r"/|\bper\b", text) and is_unit(text):  # The column's words say it, as a rate.
        return None
    units = {length_unit(word) for word in words if word != "M"} - {None}  # M is millions
    if len(units) > 1:
        units.discard("in")  # as in "in km"
    if len(units) != 1:
        return "?" if units else None
    unit = units.pop()
    divided = _DIVIDED.search(codes)
    if not divided:
        return unit
    return _THOUSANDTH.get(unit or "", "?") if divided[1] == "," else "?"


def _shown_text(section: str) -> str:
    pieces = (
        "".join(text) or (code if code.isalpha() or code in "$€£¥" else " ")
        for *text, code in _PIECE.findall(section)
    )
    return " ".join("".join(pieces).split())
