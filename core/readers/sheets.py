"""Rows of cells from delimited text or a workbook, and the header among them."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from core.errors import InputError, one_line
from core.network.cells import Cell
from core.network.draft import MAX_LINKS, Record, find
from core.network.source import MAX_BYTES, Source

MAX_COLUMNS = 1000
_HEADER_WITHIN = 50  # rows that hold something


class Row(NamedTuple):
    values: list[object]  # "" where a cell is empty
    place: str


class Sheet(NamedTuple):
    """The rows that hold something. `decimal` is the mark that goes with the delimiter."""

    rows: list[Row]
    decimal: str = "."
    delimited: bool = False


def is_workbook(source: Source) -> bool:
    return source.data.startswith(b"PK\x03\x04")


def read_sheets(source: Source) -> list[Sheet]:
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("an old .xls or password-protected workbook. Save it as xlsx or CSV.")
    return _workbook(source) if is_workbook(source) else [_delimited(source)]


def find_header(sheet: Sheet, accept: Callable[[list[str]], object]) -> int | None:
    """The first row whose texts `accept` takes for a header."""
    rows = enumerate(sheet.rows[:_HEADER_WITHIN])
    return next((at for at, row in rows if accept([str(value) for value in row.values])), None)


def records(sheet: Sheet, header: Sequence[object], first: int) -> list[Record]:
    """The rows from `first` on, by column name. Comments and repeats of the header are left out."""
    names = [str(name) for name in header]
    while not names[-1]:
        names.pop()
    if twice := [name for name, count in Counter(filter(None, names)).items() if count > 1]:
        place = sheet.rows[first - 1].place
        raise InputError(f"{place}: two columns are named {twice[0]!r}. Rename one.")
    found = []
    for values, place in sheet.rows[first:]:
        if is_comment(values) or values[: len(names)] == names:
            continue
        if any(value != "" for value in values[len(header) :]):
            raise InputError(
                f"{place}: {len(values)} fields, where the table has {len(names)} columns. "
                "Quote each value that holds the delimiter, such as a decimal comma."
            )
        found.append(Record({k: v for k, v in zip(names, values, strict=False) if k}, place))
    return found


def is_comment(values: Sequence[object]) -> bool:
    """A name may begin with #, so a comment is "# " at the start, or a lone cell."""
    first = str(values[0])
    return first.startswith("# ") or (first.startswith("#") and not any(values[1:]))


def read_table(
    path: str | Path, columns: Mapping[str, Sequence[str]], warn: Callable[[str], None]
) -> list[dict[str, Cell]]:
    """Read a CSV, TSV or xlsx table however it was saved; each row needs every one of `columns`.

    `columns` maps a name to the headers that stand for it, in lower case and without spaces or
    punctuation. Raises `InputError`, with the file and line, for a table that does not fit.
    """
    source = Source(Path(path), warn)
    for sheet in read_sheets(source):
        at = find_header(sheet, lambda texts: all(find(texts, s) for s in columns.values()))
        if at is None:
            continue
        header = [str(value) for value in sheet.rows[at].values]
        keys = {name: find(header, synonyms) or "" for name, synonyms in columns.items()}
        table = []
        for attributes, place in records(sheet, header, at + 1):
            table.append({name: Cell(attributes.get(key), place) for name, key in keys.items()})
            if empty := [name for name, cell in table[-1].items() if not cell.text]:
                raise InputError(f"{place}: the {empty[0]} is empty. Fill it in.")
        return table
    raise source.error(f"no header row with {', '.join(columns)}. Add one.")


def _delimited(source: Source) -> Sheet:
    text = source.text
    if stated := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # Excel's own hint
        delimiter, text = stated[1], text[stated.end() - 1 :]
    else:
        delimiter = _delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    # Spaces after a closing quote would trip the strict parser, which we need for cut-off quotes.
    text = (
        re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.M)
        if delimiter != " "
        else text
    )
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, line = list[Row](), 1
    try:
        for fields in reader:
            rows += _row([field.strip() for field in fields], source.place(line), len(rows))
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"broken or cut-off row ({error}). Check its quotes.", line) from None
    return Sheet(rows, "," if delimiter == ";" else ".", delimited=True)


def _delimiter(text: str) -> str:
    """The one that splits the most rows evenly. A comma may be a decimal mark, so it comes late."""
    lines = (line for line in io.StringIO(text[:200_000]) if line.strip() and line[:2] != "# ")
    sample = [re.sub(r'"[^"]*"', "q", line).strip("\n ") for line in islice(lines, 200)]
    for delimiter in "\t;|,":
        if sum(delimiter in line for line in sample) > len(sample) / 2:
            spaced = [
                len(line.split()) > 2 and re.fullmatch(r"[^,]*\s\d+(,\d+)?", line)
                for line in sample[1:]
            ]
            return (
                " "
                if delimiter == "," and spaced and all(spaced) and "," not in sample[0]
                else delimiter
            )
    return max("\t;, ", key=lambda delimiter: sum(delimiter in line for line in sample[-2:]))


def _row(values: Iterable[object], place: str, count: int) -> list[Row]:
    cells = list(values)
    if len(cells) > MAX_COLUMNS or count > MAX_LINKS:
        raise InputError(
            f"{place}: more than {MAX_COLUMNS:,} columns or {MAX_LINKS:,} rows, the limits. "
            "Load a part of the table."
        )
    return [Row(cells, place)] if any(cell != "" for cell in cells) else []


def _workbook(source: Source) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise source.error(f"unpacks to over {MAX_BYTES // 10**6} MB, the limit. Use CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            sheets = []
            for page in sorted(book.worksheets, key=lambda page: page.sheet_state != "visible"):
                page.reset_dimensions()  # some writers state them wrongly
                rows: list[Row] = []
                for number, cells in enumerate(page.iter_rows(), 1):
                    place = f"{source.path.name}, sheet {page.title}, row {number}"
                    rows += _row(map(_shown, cells), place, number)
                width = max((len(row.values) for row in rows), default=0)
                for row in rows:
                    row.values.extend([""] * (width - len(row.values)))
                sheets.append(Sheet(rows))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        cause = f"not a whole xlsx workbook ({one_line(error):.120}). Save it again as xlsx."
        raise source.error(cause) from error


def _shown(cell: object) -> object:
    """A cell's value; but 7 in the format 000 is the name 007."""
    value = getattr(cell, "value", None)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("00+", pattern := getattr(cell, "number_format", "")):
        return str(value).zfill(len(pattern))
    return "" if value is None else value.strip() if isinstance(value, str) else value
