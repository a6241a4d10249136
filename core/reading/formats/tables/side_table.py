"""A table beside the network, such as one of nodes, of shared risks or of quotes."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from types import MappingProxyType

from core.extension.source import Source
from core.model.cells import Cell, is_error, read_numbers
from core.model.quantities import is_unit, read_amounts, without_unit
from core.model.records import Record, cells, clean_name, find, fold
from core.model.units import CURRENCY
from core.reading.formats.tables.delimited import MARKS, read_delimited, stated_delimiter
from core.reading.formats.tables.link_header import usual_ends
from core.reading.formats.tables.matrix_shape import amount_of
from core.reading.formats.tables.rows import NUMBER, TOTAL, Headed, Sheet, headed
from core.reading.formats.tables.workbook import is_packed, read_workbook
from core.reading.keys import Decimal, Reading
from core.support.errors import InputError

Columns = Mapping[str, Sequence[str]]
_NO_VALUE = re.compile(r"[-–—]*|[(\[].*[)\]]")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|°.?|%|deg(rees?)?|count|(in )?thousands?"
    rf"|[kmt](eur|usd|\W)|(in )?{CURRENCY.pattern}.*"
)


class SideTable:
    """The rows below a header, without a row of units or totals.

    Attributes:
        columns: The header of each of the caller's columns that the table has.
        units: The row of units, which may be empty.
    """

    def __init__(
        self,
        table: Headed,
        columns: Mapping[str, str],
        required: Collection[str],
        warn: Callable[[str], None],
        nodes: Collection[str],
        decimal: Decimal = "auto",
    ) -> None:
        """Each row must fill the `required` of the `columns`. One that names `nodes` is data."""
        self.table, self.columns, self.warn, self.decimal = table, columns, warn, decimal
        self._required, self._nodes = [columns[name] for name in required], nodes
        self.units, self.rows = Record({}, ""), list[Record]()
        rows = table.records()
        table.sheet.warn_of_hidden(warn)
        if len(rows) > 1 and self._holds_units(rows[0], rows[1:]):
            self.units = rows.pop(0)
            warn(f"{self.units.place} is read as the columns' units.")
        for row in rows:
            texts = self._needed(row)
            if self._is_total(row, texts):
                warn(f"dropped as a total: {row.place}.")
            elif all(texts):
                self._refuse_errors(row)
                self.rows.append(row)
            else:
                name = list(required)[texts.index("")]
                raise InputError(f"{row.place}: the {name} is empty. Fill it in.")

    def cells(self, name: str) -> list[Cell]:
        return cells(self.rows, self.columns.get(name))

    def unit_below(self, name: str) -> Cell:
        return cells([self.units], self.columns.get(name))[0]

    def by_row(
        self,
        names: Sequence[str],
        numbers: Collection[str] = (),
        units: Mapping[str, str] = MappingProxyType({}),
    ) -> list[dict[str, Cell]]:
        """The cells of these columns. Those of `numbers` and `units` hold a float, or else None."""
        columns = {name: [*map(_composed, self.cells(name))] for name in names}
        decimal, usual = self.decimal, self.table.sheet.decimal
        shown: dict[tuple[str, str], str] = {}
        self.table.sheet.note_formats("", self.table.header, shown)
        for name in dict.fromkeys([*numbers, *units]):
            if name in units:
                header = self.columns.get(name, "")
                of_units = find(self.table.header, [f"{name}unit", f"{name}units"])
                read = read_amounts(
                    columns[name],
                    name,
                    units[name],
                    header=header,
                    below=f"{self.unit_below(name).text} {shown.get(('', header), '')}",
                    beside=cells(self.rows, of_units),
                    decimal=decimal,
                    usual=usual,
                )
            else:
                read = read_numbers(columns[name], name, decimal=decimal, usual=usual, shared=True)
            columns[name] = [Cell(x, row.place) for x, row in zip(read, self.rows, strict=True)]
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def _refuse_errors(self, row: Record) -> None:
        for name, header in self.columns.items():
            if is_error(text := str(row.attributes.get(header, ""))):
                raise InputError(
                    f"{row.place}: the {name} is the error value {text}. Mend its formula."
                )

    def _needed(self, row: Record) -> list[str]:
        return [clean_name(str(row.attributes.get(header, ""))) for header in self._required]

    def _holds_units(self, row: Record, below: Sequence[Record]) -> bool:
        """No number and no node; but nothing where data must be, or a unit above numbers."""
        texts = {header: str(value) for header, value in row.attributes.items()}
        needed = self._needed(row)
        if any(map(NUMBER.match, texts.values())) or any(text in self._nodes for text in needed):
            return False
        return all(map(_NO_VALUE.fullmatch, needed)) or any(
            (is_unit(text) or _UNIT.fullmatch(text))
            and all(_amount(cell.text) is not None for cell in cells(below, header))
            and any(_amount(cell.text) for cell in cells(below, header))
            for header, text in texts.items()
        )

    def _is_total(self, row: Record, needed: Sequence[str]) -> bool:
        """A node, a duct or a vendor may be called Total, so the word alone is not enough."""
        texts = {header: str(value) for header, value in row.attributes.items() if value != ""}
        labelled, whole = any(map(TOTAL.fullmatch, texts.values())), all(needed)
        if whole and not any(map(TOTAL.fullmatch, needed)):
            return False
        if any(text in self._nodes for text in needed if not NUMBER.match(text)):
            return False
        others = [
            text for text in needed if not (TOTAL.fullmatch(text) or _NO_VALUE.fullmatch(text))
        ]
        if not all(re.search(r"\d", text) for text in others):
            return False
        if whole and others and all(text in self._nodes for text in others):
            return False
        if labelled and (self._nodes or not whole):
            return True
        amounts = {h: _amount(text) for h, text in texts.items() if not TOTAL.fullmatch(text)}
        return (
            len(self.rows) > 1
            and bool(amounts)
            and all(
                amount
                and math.isclose(amount, sum(_amount(c.text) or 0 for c in cells(self.rows, h)))
                for h, amount in amounts.items()
            )
        )


def _composed(cell: Cell) -> Cell:
    """An accent may be stored apart from its letter, which must not make two groups of one."""
    if isinstance(cell.value, str) and not unicodedata.is_normalized("NFC", cell.value):
        return Cell(unicodedata.normalize("NFC", cell.value), cell.place)
    return cell


def _amount(text: str) -> float | None:
    return amount_of(re.sub(r"[\s'’]|[.,][-–]+$", "", CURRENCY.sub("", text)))


def find_tables(
    path: str | Path,
    accept: Callable[[list[str]], object],
    warn: Callable[[str], None],
    reading: Reading,
    nodes: Collection[str],
) -> list[Headed]:
    """The sheets with a header that `accept` takes. Text is one sheet.

    The keys may be meant for another file, so they hold only as far as this one bears them out.
    """
    source = _decoded(Path(path).expanduser(), warn, reading.encoding, nodes)
    sheets = read_workbook(source) if is_packed(source) else _splits(source, reading.delimiter)
    tables = (table for sheet in sheets if (table := headed(sheet, accept)))
    return list(tables) if is_packed(source) else list(islice(tables, 1))


def _decoded(
    path: Path, warn: Callable[[str], None], encoding: str | None, nodes: Collection[str]
) -> Source:
    """In the stated encoding, unless the detected one spells more of the nodes' names."""
    stated = Source(path, warn, encoding, shared=True)
    if not encoding or is_packed(stated):
        return stated
    words = set(re.findall(r"\w+", " ".join(nodes)))

    def spelt(source: Source) -> int:
        try:
            return len(words.intersection(re.findall(r"\w+", source.text)))
        except InputError:
            return -1

    return Source(path, warn) if spelt(Source(path, lambda _: None)) > spelt(stated) else stated


def _splits(source: Source, given: str | None) -> Iterator[Sheet]:
    """By each delimiter, the likeliest first. Spaces part nearly any header, so they come last."""
    stated = stated_delimiter(source, given)
    if stated and stated != " ":
        with suppress(InputError):
            yield read_delimited(source, stated)
    yield read_delimited(source)
    for delimiter in f"{MARKS} ":
        with suppress(InputError):
            yield read_delimited(source, delimiter)


def header_word(columns: Columns, amounts: Collection[str]) -> Callable[[str], str]:
    """For `open_table`, where the headers of `amounts` may state any unit."""
    words = {word for name in amounts for word in columns.get(name, ())}

    def plain(header: str) -> str:
        return bare if (bare := without_unit(header)) in words else fold(header)

    return plain if words else fold


def open_table(
    path: str | Path,
    columns: Columns,
    optional: Columns,
    warn: Callable[[str], None],
    reading: Reading,
    nodes: Collection[str],
    plain: Callable[[str], str] = fold,
) -> SideTable:
    """The table that has `columns`, as in `read_table`. `plain` reduces a header to its word."""
    wanted = {**optional, **columns}

    def matches(header: list[str]) -> dict[str, list[str]]:
        found = {}
        for name, words in wanted.items():
            for word in words:
                if name not in found and (texts := [t for t in header if plain(t) == word]):
                    found[name] = texts
        lacks_ends = {"source", "target"} <= wanted.keys() and not {"source", "target"} <= {*found}
        if lacks_ends and (ends := usual_ends(header)):
            found |= {"source": [header[ends[0]]], "target": [header[ends[1]]]}
        return found

    tables = find_tables(path, lambda h: columns.keys() <= matches(h).keys(), warn, reading, nodes)
    if not tables:
        raise InputError(
            f"{Path(path).name}: no header row with {', '.join(columns)}. Add one, or name what "
            "separates the columns with delimiter=."
        )
    table, found = tables[0], matches(tables[0].header)
    if len(tables) > 1:
        warn(f"of {Path(path).name}, only sheet {table.sheet.name} is read.")
    for name, (first, *others) in found.items():
        if first in others:
            raise InputError(f"{table.place}: two columns are named {first!r}. Rename one.")
        if others and plain is not fold:
            raise InputError(
                f"{table.place}: both {first!r} and {others[0]!r} could hold the {name}. Rename one."
            )
    headers = {name: texts[0] for name, texts in found.items()}
    return SideTable(table, headers, columns, warn, nodes, reading.decimal)


def read_table(
    path: str | Path,
    columns: Columns,
    warn: Callable[[str], None],
    *,
    optional: Columns = MappingProxyType({}),
) -> list[dict[str, Cell]]:
    """Read a CSV, TSV or workbook however it was saved; each row needs every one of `columns`.

    `columns` maps a name to the headers that stand for it, in lower case and without spaces or
    punctuation. `optional` does so for columns that may be absent or have empty cells; such a
    cell's `text` is empty. Titles, comments, a row of units and totals are left out. Raises
    `InputError`, with file and line, for a table that does not fit.

    In a plugin, prefer `context.read_table`, which also knows the job's keys.

    >>> _ = Path("ducts.csv").write_text("Duct;From;To\\nriver;Ulm;Augsburg\\n")
    >>> (row,) = read_table("ducts.csv", {"group": ["group", "duct"]}, print)
    >>> row["group"]
    Cell(value='river', place='ducts.csv, line 2')
    """
    return open_table(path, columns, optional, warn, Reading(), ()).by_row([*optional, *columns])
