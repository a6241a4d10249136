"""Rows from the sheets of an .xlsx, .xls or .ods workbook."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import starmap
from typing import IO
from weakref import WeakKeyDictionary
from xml.parsers import expat

from core.extension.source import MAX_BYTES, MAX_DEPTH, Source
from core.model.cells import Merged
from core.model.quantities import SHARE
from core.model.records import find, fold
from core.model.units import Quantity
from core.reading.formats.tables.cell_marks import Marks, unit_of, words_of
from core.reading.formats.tables.rows import NUMBER, TOTAL, Row, Sheet, checked_row
from core.support.errors import InputError, listing, one_line

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_CELLS = 20_000_000  # in the rectangles that the sheets fill
_read: WeakKeyDictionary[Source, list[Sheet]] = WeakKeyDictionary()  # detection asks too


def is_packed(source: Source) -> bool:
    """Whether the file is a container of the kind that workbooks are, and so no text."""
    return source.data.startswith((_ZIP, _OLE))


def is_workbook(source: Source) -> bool:
    return bool(_kind(source))


def read_workbook(source: Source) -> list[Sheet]:
    """The sheets, with the hidden ones last."""
    if source not in _read:
        kind = _kind(source) or "xlsx"
        if kind == "xlsb":
            raise source.error("a binary .xlsb workbook, which is not read. Save it as xlsx.")
        try:
            if kind != "xls":
                _check_parts(source)
            sheets = list(_by_openpyxl(source) if kind == "xlsx" else _by_calamine(source, kind))
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # whatever the parsers raise; a Rust panic is no Exception
            locked = ", or one with a password" if kind == "xls" else ""
            raise source.error(
                f"not a whole {kind} workbook{locked} ({one_line(Exception(error)):.120}). "
                "Save it again as xlsx."
            ) from error
        _read[source] = sorted(sheets, key=lambda sheet: sheet.hidden)
    return _read[source]


def sheet_named(source: Source, sheets: Sequence[Sheet], name: str, key_name: str) -> Sheet:
    """The sheet that the user chose with this key."""
    names = [sheet.name for sheet in sheets]
    found = name if name in names else find(names, [fold(name)])
    if found is None:
        raise source.error(f"no sheet {name!r}. Set {key_name}= to one of: {listing(names, 20)}.")
    return sheets[names.index(found)]


def _kind(source: Source) -> str:
    if source.data.startswith(_OLE):
        return "xls"
    if source.data.startswith(_ZIP):
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            names = set(archive.namelist())
            if "content.xml" in names:
                return "ods"
            if "xl/workbook.bin" in names:
                return "xlsb"
            if "[Content_Types].xml" in names and any(n.startswith("xl/") for n in names):
                return "xlsx"
    return ""


def _check_parts(source: Source) -> None:
    """Apply the limits before a library sees the file."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise source.error(f"unpacks to over {MAX_BYTES // 10**6} MB, the limit. Use CSV.")
        for part in archive.infolist():
            with archive.open(part) as file:
                _check_prolog(source, file)
            if part.filename == "content.xml":
                with archive.open(part) as file:
                    _check_extent(source, file)


def _check_prolog(source: Source, file: IO[bytes]) -> None:
    """Entities are declared before the first element, so the check ends there."""

    def refuse(name: str, *details: object) -> None:
        raise source.error(f"XML entities such as {name!r} are not read. Save it again as xlsx.")

    def stop(*element: object) -> None:
        raise expat.ExpatError

    parser = expat.ParserCreate()
    parser.EntityDeclHandler, parser.StartElementHandler = refuse, stop
    with suppress(expat.ExpatError):  # a part may also be no XML, such as a picture
        parser.ParseFile(file)


def _check_extent(source: Source, file: IO[bytes]) -> None:
    """A few bytes of an .ods can repeat a cell without end, and calamine would allocate them all."""
    depth = row = column = height = width = earlier = repeats = size = 0
    copies = 1

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, row, column, height, width, earlier, repeats, copies
        depth += 1
        if tag == "table:table":
            earlier, row, height, width = earlier + height * width, 0, 0, 0
        elif tag == "table:table-row":
            repeats = abs(int(attributes.get("table:number-rows-repeated", 1)))
            row, column = row + repeats, 0
        elif tag.endswith("table-cell"):
            across = abs(int(attributes.get("table:number-columns-repeated", 1)))
            column, copies = column + across, across * repeats
            if any(name.startswith("office:") or "formula" in name for name in attributes):
                height, width = row, max(width, column)
                text(attributes.get("office:string-value", ""))
        elif tag == "text:s":
            text(" ", abs(int(attributes.get("text:c", 1))))
        if depth > MAX_DEPTH:
            raise source.error(f"nested deeper than {MAX_DEPTH}, the limit. Save it as xlsx.")
        _check_cells(source, earlier + height * width)

    def text(data: str, times: int = 1) -> None:
        nonlocal size
        size += len(data) * times * copies if data.strip() or times > 1 else 0
        if size > MAX_BYTES:
            raise source.error(f"unpacks to over {MAX_BYTES // 10**6} MB, the limit. Use CSV.")

    def end(tag: str) -> None:
        nonlocal depth, copies
        depth -= 1
        copies = 1 if tag.endswith("table-cell") else copies

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    parser.ParseFile(file)


def _check_cells(source: Source, count: int) -> None:
    if count > _MAX_CELLS:
        raise source.error(f"its sheets span over {_MAX_CELLS:,} cells, the limit. Use CSV.")


def _by_openpyxl(source: Source) -> Iterator[Sheet]:
    """Unlike calamine, openpyxl gives each cell's number format."""
    from openpyxl.reader.excel import ExcelReader

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
        reader = ExcelReader(io.BytesIO(source.data), read_only=True, data_only=True)
        reader.read()
        parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        for page in reader.wb.worksheets:
            page.reset_dimensions()  # some writers state them wrongly
            marks = _xlsx_marks(reader.archive.read(parts[page.title]))
            rows = (
                [(_unescaped(c.value), c.number_format or "") for c in cells]
                for cells in page.iter_rows()
            )
            yield _sheet(source, page.title, rows, page.sheet_state != "visible", marks)


def _unescaped(value: object) -> object:
    """The format stores a control character, such as a carriage return, as _x000D_."""
    if isinstance(value, str) and "_x00" in value:
        return re.sub("_x(00[01][0-9A-Fa-f])_", lambda code: chr(int(code[1], 16)), value)
    return value


def _xlsx_marks(part: bytes) -> Marks:
    """Hidden rows and merged cells, which openpyxl leaves out when it streams a sheet."""
    from openpyxl.utils import range_boundaries

    marks, row = Marks(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row
        if tag.endswith(" row") and "spreadsheetml" in tag:
            row = int(float(attributes.get("r", row + 1)))
            if attributes.get("hidden") in ("1", "true") or attributes.get("ht") == "0":
                marks.hidden.add(row)
        elif tag.endswith(" mergeCell"):
            left, top, _, bottom = range_boundaries(attributes["ref"])
            if left and top:
                marks.merged.append((top, bottom, left - 1))

    if b"mergeCell" in part or b' ht="0"' in part or re.search(rb"hidden=.[1t]", part):
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = start
        parser.Parse(part, True)
    return marks


def _by_calamine(source: Source, kind: str) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    from core.reading.formats.tables.ods_marks import ods_marks
    from core.reading.formats.tables.xls_marks import xls_marks

    book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    if kind == "ods":
        marked = ods_marks(source.data)
    else:
        marked = dict(zip(book.sheet_names, xls_marks(source.data), strict=True))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            page, marks = book.get_sheet_by_name(about.name), marked.get(about.name, Marks())
            last_row, last_column = page.end or (0, 0)
            _check_cells(source, (last_row + 1) * (last_column + 1))
            rows = (
                [
                    (marks.errors.get((row, at), value), marks.formats.get((row, at), ""))
                    for at, value in enumerate(values)
                ]
                for row, values in enumerate(page.to_python(skip_empty_area=False), 1)
            )
            yield _sheet(source, about.name, rows, about.visible != SheetVisibleEnum.Visible, marks)


def _sheet(
    source: Source,
    name: str,
    cells: Iterable[Sequence[tuple[object, str]]],
    hidden: bool,
    marks: Marks,
) -> Sheet:
    """Each cell is a value and its number format."""
    rows, shown = list[Row](), dict[tuple[int, str], str]()
    for number, row_cells in enumerate(cells, 1):
        place = f"{source.path.name}, sheet {name}, row {number}"
        rows += checked_row(starmap(_shown, row_cells), place, number)
        for column, (value, form) in enumerate(row_cells):
            if form not in ("", "General") and type(value) in (int, float):
                shown.setdefault((column, words_of(form)), place)
    width = max((len(row.values) for row in rows), default=0)
    _check_cells(source, width * len(rows))
    for row in rows:
        row.values.extend([""] * (width - len(row.values)))
    _fill_merged(source, rows, marks)
    return Sheet(rows, name, hidden=hidden, shown=shown, hidden_rows=frozenset(marks.hidden))


def _fill_merged(source: Source, rows: Sequence[Row], marks: Marks) -> None:
    """A cell that is merged downwards holds for each row but a total. Across, it is a heading."""
    numbers, filled = [row.number for row in rows], 0
    for top, bottom, column in marks.merged:
        spanned = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        _check_cells(source, filled := filled + len(spanned))
        if spanned and spanned[0].number == top and column < len(spanned[0].values):
            text = str(spanned[0].values[column])
            for row in spanned[1:] if text else ():
                if not any(type(value) is str and TOTAL.fullmatch(value) for value in row.values):
                    row.values[column] = Merged(text)


def _shown(value: object, number_format: str) -> object:
    """A cell's value; but 7 in the format 000 is the name 007, and in `0 "mi"` it is 7 miles."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("00+", number_format):
        return str(value).zfill(len(number_format))
    if type(value) in (int, float) and (unit := unit_of(number_format)):
        return Quantity(float(str(value)), unit)
    if isinstance(value, str) and (unit := unit_of(number_format)) and NUMBER.fullmatch(value):
        return value if unit == SHARE else f"{value} {unit}"  # a number that is stored as text
    return "" if value is None else value.strip() if isinstance(value, str) else value
