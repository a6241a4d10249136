"""A side table's columns of prices and lengths, with the units that it gives them."""

import re
from collections.abc import Iterable

from core.model.cells import COULD_BE_GROUPED, Cell, Merged, read_numbers
from core.model.draft import Draft, contents
from core.model.records import cells, find, fold
from core.model.units import CURRENCIES, CURRENCY, KM_PER_UNIT, converted
from core.reading.formats.tables.remarks import unit_below, units_above
from core.reading.formats.tables.rows import is_comment
from core.reading.formats.tables.side_table import SideTable
from core.reading.keys import Reading
from core.reading.lengths import length_column, stated_lengths, unit_in_header
from core.support.errors import InputError

_MONEY = f"(?:{CURRENCY.pattern})"
_REMARK = re.compile(rf"([(\[].*[)\]]|[ _](in[ _])?{_MONEY})\s*$")  # as in "Price (EUR)"
_MANY = r"thousand|tausend|[mb]ill?i[oó]|milliar|\b(?:tsd|tys|tis|mio|mrd|mln|mn|bn)\b|lakh|crore|[千万]"
_SCALED = rf"{_MANY}|(?<![02-9])000|10\^|\b[kmt] ?(?:[$€£]|eur|usd|gbp|chf|pln|sek|nok|dkk|czk)"
_RATE = r"(?:\bper |\bpro |/ ?)(?:k?m|mi|mile|ft|foot|(?:kilo)?met(?:er|re))\b"
_PERIOD = re.compile(r"(?i)(?:\bper |/ ?)(day|week|month|mo|quarter|year|yr|annum)\b")
_SAME_PERIOD = {"mo": "month", "yr": "year", "annum": "year"}
# In a header or a unit: "thousands", "k€", "EUR m", "'000" and "per km".
_IN_A_LABEL = re.compile(rf"(?i){_SCALED}|\b[km]\b|{_RATE}")
# In a title, which may hold other numbers, such as a budget.
_IN_A_SENTENCE = re.compile(
    rf"(?i)(?:\bin |\()(?:{_MONEY} ?)?(?:1?[.,'’ ]?000\b|{_SCALED})"
    rf"|\bin {_MONEY} ?[km]\b|(?:price|cost)s? (?:are )?(?:in {_MONEY} ?)?{_RATE}"
)


def bare_header(header: str) -> str:
    """Folded, and without a remark or a currency at its end."""
    return fold(_REMARK.sub("", header))


def read_prices(table: SideTable, name: str) -> tuple[list[float | None], str]:
    """The amounts, and their unit, such as EUR or USD/month; empty for no currency, or a scale."""
    header, written = table.columns[name], table.cells(name)
    sheet, column = table.table.sheet, table.table.header.index(header)
    labels = [Cell(header.replace("_", " "), table.table.place), *cells([table.units], header)]
    remarks = [
        Cell(" ".join(row.texts), row.place)
        for at, row in enumerate(sheet.rows)
        if at < table.table.at or is_comment(row.values)
    ]
    by_row = cells(table.rows, find(table.table.header, ["currency", "währung", "devise"]))
    shown = [Cell(text, place) for (at, text), place in sheet.shown.items() if at == column]
    period = _period(labels, by_row, shown)
    by_row += shown
    labels += by_row
    in_full = True
    for pattern, texts in ((_IN_A_LABEL, labels), (_IN_A_SENTENCE, remarks)):
        for cell in texts:
            if not pattern.search(cell.text):
                continue
            cause = f"{cell.place}: by {cell.text[:60]!r}, the {name}s are not the full amounts."
            # One scale for the whole column does no harm, but a rate or a scale for each row does.
            if re.search(_RATE, cell.text, re.IGNORECASE) or cell in by_row:
                raise InputError(f"{cause} Delete those words, and give each price in full.")
            table.warn(f"{cause} They are taken as written, and so is invest.")
            in_full = False
    currency = _one_currency([*labels, *written])
    bare = [_without_currency(cell) for cell in written]
    decimal, usual = table.decimal, sheet.decimal
    doubtful = [cell for cell in bare if COULD_BE_GROUPED.fullmatch(str(cell.value))]
    if any(re.fullmatch(r"[$£] ?[1-9]\d{0,2},\d{3}", cell.text) for cell in written):
        decimal = "point"
    elif any(cell not in written for cell in doubtful):
        usual = "?"  # 1.200 € is hardly 1.2, whatever the delimiter suggests
    prices = read_numbers(bare, name, decimal=decimal, usual=usual, shared=True)
    for cell, price in zip(bare, prices, strict=True):
        if doubtful[:1] == [cell] and isinstance(cell.value, str) and (price or 0) < 1000:
            table.warn(f"{cell.place}: {name} {cell.text} is read as {price:g}, not as thousands.")
    return prices, currency + period if currency and in_full else ""


def _period(headers: Iterable[Cell], *columns: Iterable[Cell]) -> str:
    """Such as "/month", if a header or a column says that the prices recur. All must agree."""

    def named(texts: Iterable[Cell]) -> dict[str, Cell]:
        found = ((_PERIOD.search(cell.text), cell) for cell in texts if cell.text)
        words = ((match[1].lower() if match else "", cell) for match, cell in found)
        return {_SAME_PERIOD.get(word, word): cell for word, cell in words}

    periods = {period: cell for period, cell in named(headers).items() if period}
    for column in map(named, columns):
        # A row that names none is one-off beside rows that do, unless a period is known for all.
        if periods or len(column) == 1:
            column.pop("", None)
        periods |= column
    if len(periods) > 1:
        first, second, *_ = periods.values()
        raise InputError(
            f"{second.place}: {second.text[:60]!r} and {first.text[:60]!r} are not for the same period, "
            "so the prices do not add up. Give them all for one period, or all as one-off amounts."
        )
    return "".join(f"/{period}" for period in periods)


def _without_currency(cell: Cell) -> Cell:
    if not isinstance(cell.value, str) or isinstance(cell.value, Merged):
        return cell
    text = re.sub(rf"^(-?){_MONEY}\s*|\s*{_MONEY}$", r"\1", cell.text)
    text = re.sub(r"(?<=\d)[.,][-–—]+$", "", text)  # 1200,- has no cents
    if re.search(r"\d\s*[^\W\d]+\.?$", text):
        raise InputError(
            f"{cell.place}: {cell.text!r} is no amount in a known currency. Write the number in "
            "full, as in 1200 for 1.2k."
        )
    return Cell(text or cell.value, cell.place)


def _one_currency(texts: Iterable[Cell]) -> str:
    """A sign such as $ agrees with each code that it can stand for."""
    name, place, codes = "", "", set[str]()
    for cell in texts:
        for word in CURRENCY.findall(cell.text):
            own = CURRENCIES.get(word.upper(), {word})
            if codes and not codes & own:
                raise InputError(
                    f"{cell.place}: this is in {word}, and {place} is in {name}. Convert the prices "
                    "to one currency."
                )
            if not codes or own < codes:
                name, place, codes = min(own) if len(own) == 1 else word, cell.place, own
    return name


def read_lengths(table: SideTable, unit: str) -> tuple[list[float | None], str | None]:
    """The lengths in the network's `unit`, and their header. Those that state none are in it."""
    headers = table.table.header
    header = length_column([text for text in headers if fold(text) != "weight"])
    if header and headers.count(header) > 1:
        raise InputError(f"{table.table.place}: two columns are named {header!r}. Rename one.")
    if not header or not any(cell.text for cell in cells(table.rows, header)):
        return [None] * len(table.rows), header
    if unit == "hops":
        table.warn(f"the network has no lengths, so a link is 1 hop, whatever {header!r} says.")
        return [None] * len(table.rows), header
    own = unit_below(header, cells([table.units], header)[0]) or unit_in_header(header)
    above = [own] if own else [*units_above(table.table.sheet.rows[: table.table.at])] or [unit]
    if len(above) > 1:
        raise InputError(
            f"{table.table.place}: the text above gives lengths in {' and in '.join(above)}. Name "
            f"the unit in the header, as in 'Length ({above[0]})'."
        )
    draft = Draft()  # so that the column is read as a link table's is
    draft.unit, contents(draft).usual_decimal["length"] = above[0], table.table.sheet.decimal
    contents(draft).links = [("", "", row) for row in table.rows]
    stated = stated_lengths(draft, Reading(length=header, decimal=table.decimal), shared=True)
    for warning in contents(draft).warnings:
        if "number format" in warning:
            table.warn(warning)
    table.table.sheet.warn_of_format(headers.index(header), table.warn)
    if stated.unit != unit and stated.unit not in KM_PER_UNIT:
        raise InputError(
            f"{table.units.place}: {stated.unit!r} is no unit of length. Write {unit}."
        )
    if stated.unit != unit and unit not in KM_PER_UNIT:
        table.warn(
            f"the table's {header!r} is taken to be in {unit}, as the network's lengths are."
        )
    elif stated.unit != unit:
        return [converted(length, stated.unit, unit) for length in stated.values], header
    return stated.values, header
