"""Link tables and matrices, in text or in a workbook."""

import re
from collections.abc import Callable, Sequence
from typing import ClassVar

from core.extension.bases import Reader
from core.extension.source import Source
from core.model.draft import Draft, contents
from core.model.records import find, fold
from core.reading.formats.maps.wkt_table import draft_of_shapes, shape_column
from core.reading.formats.tables.delimited import read_delimited
from core.reading.formats.tables.headerless import guessed_layout
from core.reading.formats.tables.likely_keys import likely_keys
from core.reading.formats.tables.link_header import (
    Layout,
    check_rival_ends,
    named_layout,
    stated_ends,
)
from core.reading.formats.tables.link_rows import add_links
from core.reading.formats.tables.lookalikes import refuse_ofds_table
from core.reading.formats.tables.matrix import add_matrix, find_matrix
from core.reading.formats.tables.neighbour_lists import refuse_neighbour_lists
from core.reading.formats.tables.node_table import NODE_SHEET, add_node_sheet
from core.reading.formats.tables.remarks import take_stated_unit
from core.reading.formats.tables.rows import Sheet
from core.reading.formats.tables.workbook import is_packed, is_workbook, read_workbook, sheet_named
from core.reading.lengths import LENGTHS, length_column, unit_in_header
from core.reading.network_file import key
from core.support.errors import InputError, listing, plural

_LINK_SHEET = re.compile(
    "link|edge|span|fib(er|re)|cable|topolog|distance|length|adjacen|kanten|strecken|enlace|liaison"
)
_OTHER_SHEET = re.compile("demand|traffic|service|request|flow|lightpath|eqpt|equipment")


class Table(Reader):
    """A link table or a matrix in CSV or TSV, with or without a header."""

    extensions: ClassVar[tuple[str, ...]] = (".csv", ".tsv", ".txt")

    def read(self, source: Source) -> Draft:
        draft = Draft()
        if not is_packed(source):
            table = read_delimited(source)
            if drawn := _as_map(source, table):
                return drawn
            _add_sheet(source, table, draft)
            return draft
        sheets = read_workbook(source)
        sheet = _link_sheet(source, sheets, draft)
        contents(draft).columns["links"] = f"sheet {sheet.name}"
        table = _after_skipped(source, sheet)
        table.warn_of_hidden(draft.warn)
        if drawn := _as_map(source, table):
            contents(drawn).warnings[:0] = contents(draft).warnings
            return drawn
        try:
            _add_sheet(source, table, draft)
        except InputError as error:
            # With other keys, another sheet could pass for the links too.
            several = sum(bool(other.rows) for other in sheets) > 1
            if several and key(source, "sheet") is None and re.search(r"\w=", str(error)):
                raise InputError(f"{error} With any of these, add {_sheet_key(sheet)}.") from None
            raise
        add_node_sheet(source, [other for other in sheets if other is not sheet], draft)
        return draft


class Xlsx(Table):
    """A link table or a matrix in a workbook (xlsx, xls, ods), with an optional sheet of nodes."""

    extensions = (".xlsx", ".xlsm", ".xls", ".ods")

    def recognises(self, source: Source) -> bool:
        return is_workbook(source)


def _as_map(source: Source, sheet: Sheet) -> Draft | None:
    """Where lines in WKT have no columns of ends beside them, the drawing decides who meets."""
    if (column := shape_column(sheet)) is None:
        return None
    by_drawing = key(source, "ends") in ("drawing", ["drawing"])
    if not by_drawing and (stated_ends(source) or named_layout(source, sheet)):
        return None
    return draft_of_shapes(source, sheet, column)


def _add_sheet(source: Source, sheet: Sheet, draft: Draft) -> None:
    contents(draft).usual_decimal["length"] = sheet.decimal
    contents(draft).nodes_implied = True
    kind = key(source, "layout")
    if kind == "matrix" and stated_ends(source):
        raise source.error("a matrix has no columns of ends. Drop ends= or layout=matrix.")
    layout = None if kind == "matrix" else named_layout(source, sheet)
    if (
        layout
        and kind == "auto"
        and not stated_ends(source)
        and _is_lettered(source, sheet, layout)
    ):
        layout = None
    if kind == "auto" and not stated_ends(source):
        if not layout:
            refuse_ofds_table(source, sheet)
            refuse_neighbour_lists(source, sheet.without_comments())
        elif len(layout.header) == 2:
            refuse_neighbour_lists(source, layout.rows)
    if layout and layout.header_row:
        if not stated_ends(source):
            check_rival_ends(layout, draft)
        number = layout.header_row.number
        if above := sum(row.number < number for row in sheet.without_comments()):
            draft.warn(f"{plural(above, 'row')} above the header skipped.")
    elif kind != "links" and not stated_ends(source) and (matrix := find_matrix(source, sheet)):
        add_matrix(source, matrix, draft)
        if not find([matrix.corner], LENGTHS) or not unit_in_header(matrix.corner):
            places = {entry.place for entry in matrix.entries.values()}
            first = next((row for row in sheet.rows if row.place in places), sheet.rows[0])
            take_stated_unit(source, sheet, first, None, draft)
        return
    elif kind == "matrix":
        raise source.error(
            "no square or triangle of numbers, with the same labels on rows and columns. Leave out "
            "what is above it with skip_rows=N, or name a word for no link with no_link=WORD."
        )
    add_links(source, sheet, layout or guessed_layout(source, sheet, draft), draft)


def _is_lettered(source: Source, sheet: Sheet, layout: Layout) -> bool:
    """Whether a header such as km, A, B is that of a matrix, whose rows are A and B too."""
    letters = [layout.header[end] for end in layout.ends]
    labels = [next(filter(None, row.texts)) for row in layout.rows[:26]]
    return set(letters) <= set(labels) and find_matrix(source, sheet) is not None


def _after_skipped(source: Source, sheet: Sheet) -> Sheet:
    skipped = key(source, "skip_rows") or 0
    return sheet._replace(rows=[row for row in sheet.rows if row.number > skipped])


def _link_sheet(source: Source, sheets: Sequence[Sheet], draft: Draft) -> Sheet:
    """The sheet that `sheet=` names, else the only one that the evidence leaves."""
    if (name := key(source, "sheet")) is not None:
        return sheet_named(source, sheets, name, "sheet")
    filled = [sheet for sheet in sheets if sheet.rows]
    for sheet in () if stated_ends(source) else filled:
        refuse_ofds_table(source, sheet)
    if len(filled) < 2:
        return filled[0] if filled else Sheet([])
    possible = [sheet for sheet in filled if _holds_links(source, _after_skipped(source, sheet))]
    if not possible:
        possible = [sheet for sheet in filled if _reads(source, _after_skipped(source, sheet))]
    # Demands have two ends too, and must not stand in for links that we failed to find.
    left = [sheet for sheet in possible if not _OTHER_SHEET.search(fold(sheet.name))]
    if not left:
        raise source.error(
            f"cannot tell which sheet holds the links ({listing([s.name for s in filled], 20)}). "
            f"Name it, and its columns if they have unusual headers, as in {_likeliest(filled)}."
        )

    def has_lengths(sheet: Sheet) -> bool:
        layout = named_layout(source, sheet)
        return layout is None or bool(length_column(layout.header))

    evidence: list[Callable[[Sheet], object]] = [
        lambda sheet: not sheet.hidden,
        lambda sheet: _LINK_SHEET.search(fold(sheet.name)),
        lambda sheet: fold(sheet.name) in ("links", "edges"),
        has_lengths,
    ]
    for speaks_for in evidence:
        left = [sheet for sheet in left if speaks_for(sheet)] or left
    if any([r.texts for r in sheet.rows] != [r.texts for r in left[0].rows] for sheet in left[1:]):
        raise source.error(
            f"several sheets could hold the links ({listing([sheet.name for sheet in left], 20)}). "
            f"Name one, as in {_sheet_key(left[0])}."
        )
    if len(possible) > 1:
        draft.warn(f"the links are read from sheet {left[0].name}; sheet=NAME takes another.")
    return left[0]


def _sheet_key(sheet: Sheet) -> str:
    return f'sheet="{sheet.name}"'


def _likeliest(sheets: Sequence[Sheet]) -> str:
    """The keys for the sheet that looks most like links, by its name and then by its cells."""
    guesses = [(sheet, likely_keys(sheet.without_comments() or sheet.rows)) for sheet in sheets]
    sheet, likely = max(
        guesses,
        key=lambda guess: (
            not _OTHER_SHEET.search(fold(guess[0].name)),
            guess[1].shared > 0,
            bool(_LINK_SHEET.search(fold(guess[0].name))),
            guess[1].shared,
        ),
    )
    return f"{_sheet_key(sheet)} {likely.keys}"


def _holds_links(source: Source, sheet: Sheet) -> bool:
    """Whether a header, the shape of a matrix or the sheet's own name says so."""
    if shape_column(sheet) is not None:
        return True
    try:
        if _LINK_SHEET.fullmatch(fold(sheet.name).removesuffix("s")) or named_layout(source, sheet):
            return True
        return not stated_ends(source) and find_matrix(source, sheet) is not None
    except InputError:
        return False


def _reads(source: Source, sheet: Sheet) -> bool:
    if NODE_SHEET.search(fold(sheet.name)):
        return False
    try:
        guessed_layout(source, sheet, Draft())
    except InputError:
        return False
    return True
