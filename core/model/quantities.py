"""Amounts with units, in keys and in columns.

A unit is a product of factors: a length, a time and a scale such as %, each above or below the line.
"Cuts per 100 km" has a length of 100 km below it. Two units convert if they have the same lengths and
times in the same places. A rate that names no time is for a year.
"""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import prod

from core.model.cells import Cell, Merged, read_numbers
from core.model.units import BIT_RATE, BITS, KM_PER_UNIT, SPELLINGS, Quantity, rate_unit
from core.support.errors import InputError

SHARE = "share"  # the unit of a number in 0..1
Factors = dict[tuple[str, int], Fraction]  # sizes in km or hours, by kind and power

_YEAR = Fraction(8760)
_WORDS = {word: ("length", Fraction(str(KM_PER_UNIT[unit]))) for word, unit in SPELLINGS.items()}
_WORDS |= {
    word: (kind, Fraction(size))
    for kind, size, words in (
        ("time", "1/3600000", "ms"),
        ("time", "1/3600", "s sec secs second seconds"),
        ("time", "1/60", "min mins minute minutes minuten minutos"),
        ("time", "1", "h hr hrs hour hours std stunden heures horas"),
        ("time", "24", "d day days tag tage jours dias días"),
        ("time", "168", "wk wks week weeks wochen"),
        ("time", "730", "mo month months monat monate mois"),
        ("time", "8760", "y yr yrs year years annum jahr jahre año ano"),
        ("time", "87600", "decade decades"),
        ("time", "876000", "century"),
        ("scale", "1", f"{SHARE} fraction"),
        ("scale", "1/100", "% pct percent percentage prozent"),
        ("scale", "1/1000", "‰"),
        ("scale", "1/1000000", "ppm"),
    )
    for word in words.split()
}
# Words for "per some time", in hours. A FIT is one failure in 10⁹ hours.
_EVERY = {"annual": 8760, "annually": 8760, "yearly": 8760, "monthly": 730, "weekly": 168}
_EVERY |= {"daily": 24, "fit": 10**9, "fits": 10**9}
_PER = ("per", "pro", "par", "por", "each", "every", "/")
# What may stand beside a unit and changes nothing: the things counted, and remarks.
_IDLE = re.compile(
    r"(cut|failure|fault|break|event|outage|repair|time|link|span|node|site)s?|count|in|and|for|of"
    r"|route|total|approx|avg|average|mean|median|est|estimated?|measured|target|sla|mttr|mtbf"
)
_TOKEN = re.compile(r"\d+(?:[.,' ]\d{3})*(?:\.\d+)?|[^\W\d_]+|[%‰/^⁻]")
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_AMOUNT = re.compile(
    r"([-−+]?[\d.,][\d.,'’\s]*?(?:[eE][-+]?\d+)?)\s*(?![eE][-+]?\d)((?:[^\W\d_]|[%‰/]).*)"
)
# As a timetable writes a duration, and as Python prints one from a workbook.
_CLOCK = re.compile(r"(?:(\d+) days?, )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_NAMES = {
    frozenset(): "a share, as in 0.9995 or 99.95%",
    frozenset({("length", 1)}): "a length, as in 12 km or 800 m",
    frozenset({("bit rate", 1)}): "a bit rate, as in 100 Gbps",
    frozenset({("time", 1)}): "a time, as in 12 h, 30 min or 2 d",
    frozenset({("time", -1)}): "a rate, as in 0.5 per year",
    frozenset({("time", -1), ("length", -1)}): "a rate for a length, as in 0.2 per 100 km a year",
}


def split_amount(text: str) -> tuple[str, str]:
    """The number, and what follows it."""
    found = None if text.replace(".", "").isdecimal() else _AMOUNT.fullmatch(text)
    return (found[1], found[2]) if found else (text, "")


def is_unit(text: str) -> bool:
    try:
        return bool(_factors(text))
    except InputError:
        return False


def require_unit(header: str, like: str) -> None:
    """Refuse a header whose brackets hold no unit that converts to `like`."""
    for text in _BRACKETS.findall(header):
        _ratio(_factors(text), _factors(like), header)


def without_unit(header: str) -> str:
    """Folded: "Repair (days)" and "repair_days" both give "repair"."""
    words = _tokens(_BRACKETS.sub("", header))
    named = words[: next((at for at, word in enumerate(words) if word in _PER), None)]
    return "".join(w for w in named if w not in _WORDS and w not in _EVERY)


def read_amount(text: str, key: str, unit: str) -> float:
    """A key's value in `unit`."""
    place = f"{key}={text}" if key else repr(text)
    if "," in split_amount(text)[0] and not _CLOCK.fullmatch(text):
        raise InputError(f"{place} has a comma. Write a point; or to sweep, add -m.")
    if split_amount(text)[1] == "M":
        raise InputError(f"{place} could mean metres, minutes or millions. Write m or min.")
    return read_amounts([Cell(text, place)], "the value", unit)[0] or 0.0


def read_amounts(
    cells: Sequence[Cell],
    what: str,
    unit: str,
    *,
    header: str = "",
    below: str = "",
    beside: Sequence[Cell] = (),
    decimal: str = "auto",
    usual: str = ".",
) -> list[float | None]:
    """A column in `unit`, with None for an empty cell. A number that has no unit is in it already.

    A cell's own unit, in its text or its number format, comes before its row's in `beside`, and that
    before those of the `header` and of the row `below` it. If `unit` is none that we know, as "hops"
    is not, then no other converts to it.
    """
    wanted = _factors(unit) if is_unit(unit) else {(unit, 1): Fraction(1)}
    parts = [_parted(cell, wanted) for cell in cells]
    # A network notes its number formats with the row of units, but each holds for its own cells.
    shown = [_factors(own) for n, own in parts if isinstance(n.value, Quantity)]
    below = " ".join(w for w in below.split() if not (is_unit(w) and _factors(w) in shown))
    label = f"{header} {below}".strip()
    common: Factors = {}
    try:
        for factors in (_in_header(header, wanted), _factors(below)):
            _merge(common, factors)
    except InputError as error:
        raise InputError(f"the column {label!r}: {error} Give {_name(wanted)}.") from None
    usual = usual if _dimension(wanted) else ""  # A share has no thousands.
    numbers = read_numbers([n for n, _ in parts], what, decimal=decimal, usual=usual, shared=True)
    ratios: dict[str, Fraction] = {}
    first: dict[str, Cell] = {}
    for at, (cell, (_, own), number) in enumerate(zip(cells, parts, numbers, strict=True)):
        if number is None:
            continue
        own = own or (beside[at].text if beside else "")
        if own not in ratios:
            try:
                ratios[own] = _ratio(common | _factors(own), wanted, own or label)
            except InputError as error:
                raise InputError(f"{cell.place}: {error} Give {_name(wanted)}.") from None
        if number:
            first.setdefault(own, cell)
        if ratios[own] != 1:  # In decimal, so that 99.95% is the float 0.9995.
            numbers[at] = float(Fraction(repr(number)) * ratios[own])
    other = next((cell for own, cell in first.items() if ratios[own] != 1), None)
    if other and "" in first and not common and _dimension(wanted):
        raise InputError(
            f"{first[''].place}: {what} {first[''].text!r} has no unit, and another has one "
            f"({other.place}). Write a unit in each cell, or in the header."
        )
    return numbers


def _parted(cell: Cell, wanted: Factors) -> tuple[Cell, str]:
    """The cell without its unit, and that unit."""
    if isinstance(cell.value, Quantity):
        if cell.value.unit == "?":
            raise InputError(f"{cell.place}: the number format leaves the unit in doubt. Clear it.")
        return cell, cell.value.unit
    if isinstance(cell.value, Merged | int | float):
        return cell, ""
    # Where seconds are wanted, 1:30 could be minutes as well as hours.
    if (clock := _CLOCK.fullmatch(cell.text)) and (clock[4] or wanted.get(("time", 1), 1) >= 1):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return Cell(((days * 24 + hours) * 60 + minutes) * 60 + seconds, cell.place), "s"
    number, unit = split_amount(cell.text)
    return (Cell(number, cell.place), unit) if unit else (cell, "")


def _tokens(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
    text = re.sub(r"(?<![^\W_])p\.? ?a\b|/ ?a\b", "/year", text.replace("per cent ", "% "))
    return _TOKEN.findall(re.sub(r"(?<![^\W_])an?[ _](?=year|month|week|day|hour)", "/", text))


@lru_cache(maxsize=256)
def _factors(text: str) -> Factors:
    """Of a text that is all unit. The result is shared, and must not be changed."""
    if BIT_RATE.fullmatch(text.strip("()[] ")):
        return {("bit rate", 1): Fraction(BITS[rate_unit(text)])}
    if text.strip() == "in":
        return {("length", 1): _WORDS["in"][1]}
    words = _tokens(re.sub(r"\b1 ?(?=/)|\b0 ?(-|–|\.\.) ?1\b|^\W*(1|(19|20)\d\d)\W*$", "", text))
    return _product(words, text)


def _product(words: Sequence[str], text: str) -> Factors:
    found: Factors = {}
    power, count = 1, None
    for word in words:
        if word in _PER and not count:
            power = -1
        elif word in _EVERY:
            _merge(found, {("time", -1): Fraction(_EVERY[word])})
        elif word[0].isdecimal() and power < 0 and not count and word.strip("0.,' "):
            count = Fraction(re.sub(r"(?<=[1-9])\.(?=000)|(?<=\d0)\.(?=000)|[,' ]", "", word))
        elif word in _WORDS and word != "in":
            kind, size = _WORDS[word]
            _merge(found, {(kind, 1 if kind == "scale" else power): size * (count or 1)})
            count = None
        elif not _IDLE.fullmatch(word):
            raise InputError(f"{text.strip()!r} is no known unit.")
    if count:
        raise InputError(f"{text.strip()!r} is no known unit.")
    return found


def _in_header(header: str, wanted: Factors) -> Factors:
    """What stands in brackets or after "per" is a unit. Other words may be anything."""
    found: Factors = {}
    words = _tokens(_BRACKETS.sub(" ", header))
    per = next((at for at, word in enumerate(words) if word in _PER), len(words))
    for factors in (*map(_factors, _BRACKETS.findall(header)), _product(words[per:], header)):
        _merge(found, factors)
    for at, word in enumerate(words[:per]):
        if word in _EVERY and ("time", -1) in wanted:
            _merge(found, _product([word], header))
        kind, size = _WORDS.get(word, ("", Fraction(1)))
        # "min repair" is a minimum, and "availability 30 days" a share.
        is_vague = word in ("min", "second", "tag") or (len(word) == 1 and word.isalpha())
        if not kind or word == "in" or (is_vague and at < per - 1):
            continue
        if (kind, -1) in wanted:  # as in cuts_100km
            counted = at and re.fullmatch(r"(?!(19|20)\d\d)\d.*", words[at - 1])
            _merge(found, _product(["/", *words[at - bool(counted) : at + 1]], header))
        elif kind != "time" or _dimension(wanted):
            _merge(found, {(kind, 1): size})
    return found


def _merge(found: Factors, more: Factors) -> None:
    if any(found.setdefault(key, size) != size for key, size in more.items()):
        raise InputError("it states several units.")


def _dimension(factors: Factors) -> frozenset[tuple[str, int]]:
    return frozenset(factors.keys() - {("scale", 1)})


def _name(wanted: Factors) -> str:
    return _NAMES.get(_dimension(wanted)) or f"a plain number, in {min(wanted)[0]}"


def _ratio(stated: Factors, wanted: Factors, text: str) -> Fraction:
    if not stated:
        return Fraction(1)
    if ("time", -1) in wanted:
        stated = {("time", -1): _YEAR} | stated
    is_scaled = ("scale", 1) in stated and any(power > 0 for _, power in _dimension(wanted))
    if is_scaled or _dimension(stated) != _dimension(wanted):
        kind = _NAMES.get(frozenset() if is_scaled else _dimension(stated), "of another kind")
        raise InputError(f"by {text!r}, this is {kind.partition(',')[0]}.")
    sizes = [prod(size**power for (_, power), size in f.items()) for f in (stated, wanted)]
    return Fraction(sizes[0]) / sizes[1]
