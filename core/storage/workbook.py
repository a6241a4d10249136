"""A folder's CSV tables as one workbook, since Excel garbles a CSV file's accents and its 007."""

import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from core.model.offer import MeasureKind
from core.storage.atomic import SPARE, newest, replacing
from core.storage.tables import FORMULA_STARTS
from core.support.errors import InputError, log, one_line

WORKBOOK = "tables.xlsx"
MAX_ROWS, MAX_CHARACTERS = 1_048_576, 32_767  # of a sheet and of a cell, in Excel
# Columns of names, where even 7 is text.
_NAMES = {"cut", "removed_nodes", "groups", "job", "topology", "most_robust_replicas"}
_NAMES.update(get_args(MeasureKind))
_NAMES.update(("user", "source", "target", "hazard", "down_nodes", "down_replicas", "lost"))
_NAMES.update(("node", "nearest_replica", "route", "group"))
_NUMBER = re.compile(
    r"-?(0|[1-9][0-9]{0,14})(\.0|\.[0-9]*[1-9])?|-?[1-9](\.[0-9]+)?e[+-][0-9]{2,3}"
)
_PLAIN = {"": None, "True": True, "False": False}
# The format spells what XML cannot hold as _x0001_, so an underscore that begins the like is spelt too.
_TO_SPELL = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(folder: Path) -> None:
    """A sheet for each table. One that is too long goes on in further sheets, under its header."""
    from openpyxl import Workbook

    tables = [path for path in sorted(folder.glob("*.csv")) if SPARE not in path.name]
    if not tables:
        raise InputError(f"{folder} holds no CSV table. Name the folder of one of its runs.")
    book = Workbook(write_only=True)
    for path in tables:
        rows = _rows(newest(path))
        header = next(rows, [])
        # Elsewhere, `replicas` is their number.
        names = _NAMES | {"replicas"} if "rank" in header else _NAMES
        columns = {i for i, column in enumerate(header) if column in names}
        title = re.sub(r"[^\w .-]", "_", path.stem)[:27]
        for count, row in enumerate(itertools.chain([next(rows, [])], rows)):
            part, line = divmod(count, MAX_ROWS - 1)
            if not line:
                sheet = book.create_sheet(f"{title} {part + 1}" if part else title)
                sheet.freeze_panes = "A2"
                sheet.append([_cell(sheet, text, True) for text in header])
            sheet.append([_cell(sheet, text, i in columns) for i, text in enumerate(row)])
    with replacing(folder / WORKBOOK, binary=True) as file:
        book.save(file)


def _rows(path: Path) -> Iterator[list[str]]:
    csv.field_size_limit(2**31 - 1)
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            yield from csv.reader(file)
    except (OSError, UnicodeError) as error:
        cure = "Restore it, or move it out of the folder."
        raise InputError(f"cannot read {path} ({one_line(error)}). {cure}") from None


def _cell(sheet: Any, text: str, is_name: bool) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if not (is_name and text) and (text in _PLAIN or _NUMBER.fullmatch(text)):
        return _PLAIN[text] if text in _PLAIN else float(text)
    if text.startswith("'") and text.startswith(FORMULA_STARTS, 1):
        text = text[1:]
    text = _TO_SPELL.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    if len(text) > MAX_CHARACTERS:
        log.warning(
            f"a cell of sheet {sheet.title} is cut to Excel's limit; the CSV file is whole."
        )
        text = text[: MAX_CHARACTERS - 1] + "…"
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"  # Else =A1 would be a formula, and #N/A an error.
    return cell
