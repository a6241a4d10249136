"""Link tables."""

import re
from typing import ClassVar, NamedTuple

from core.errors import InputError, listing, plural
from core.extension.bases import Reader
from core.network.draft import Draft, clean_name, find, fold
from core.network.normalise import LENGTHS, length_column
from core.network.source import Source
from core.readers.node_table import merge_nodes, node_header
from core.readers.sheets import Sheet, find_header, is_comment, is_workbook, read_sheets, records

_SIDES = [
    *(("source", other) for other in ("target", "destination", "dest", "sink")),
    *(("src", other) for other in ("dst", "dest", "tgt", "target")),
    *(("origin", "destination"), ("from", "to"), ("start", "end"), ("von", "nach")),
    *(("quelle", "ziel"), ("a", "b"), ("a", "z"), ("1", "2"), ("u", "v")),
]
_NOUNS = ("", "node", "site", "city", "end", "endpoint", "id", "name", "nodeid")
_ENDS = [
    (pattern.format(a, noun), pattern.format(b, noun))
    for noun in _NOUNS
    for a, b in _SIDES
    for pattern in ("{0}{1}", "{1}{0}")
]
_NUMBER = re.compile(r"[+-]?[\d.,]*\d[\d.,]*([eE][+-]?\d+)?")


class _Layout(NamedTuple):
    sheet: Sheet
    header: list[str]
    first: int  # the first row of data
    ends: tuple[str, str]


class Table(Reader):
    """A link table in CSV or TSV: source, target and length, with or without a header."""

    extensions: ClassVar[tuple[str, ...]] = (".csv", ".tsv", ".txt")

    def read(self, source: Source) -> Draft:
        draft, sheets = Draft(), read_sheets(source)
        layouts = [layout for sheet in sheets if (layout := _named(sheet))]
        sheet, header, first, ends = layouts[0] if layouts else _guessed(source, sheets, draft)
        if len(layouts) > 1:
            draft.warn(f"several sheets hold links; only {sheet.rows[first - 1].place} on is read.")
        if above := sum(
            not is_comment(row.values) for row in sheet.rows[: first - 1 if layouts else 0]
        ):
            draft.warn(f"{plural(above, 'row')} above the header skipped.")
        draft._usual_decimal["length"] = sheet.decimal
        needed = max(map(header.index, [*ends, length_column(header) or ends[0]]))
        for attributes, place in records(sheet, header, first):
            if header[needed] not in attributes:
                raise InputError(
                    f"{place}: the row is cut off before {header[needed]!r}. Complete it."
                )
            names = [clean_name(str(attributes.pop(end))) for end in ends]
            if not all(names):
                raise InputError(f"{place}: a link needs two nodes. Fill in or delete the row.")
            for name in names:
                if name not in draft._nodes:
                    draft.add_node(name, place=place)
            draft.add_link(names[0], names[1], attributes, place)
        draft._nodes_implied = True
        spellings = {str(name).casefold(): str(name) for name in draft._nodes}
        if twins := [str(name) for name in draft._nodes if spellings[str(name).casefold()] != name]:
            draft.warn(
                f"names that differ in letter case alone are different nodes: {listing(twins)}."
            )
        for other in sheets:
            if other is not sheet and not _named(other) and node_header(other) is not None:
                merge_nodes(draft, other)
                break
        return draft


class Xlsx(Table):
    """A link table in an Excel workbook, with an optional sheet of nodes."""

    extensions = (".xlsx", ".xlsm")

    def recognises(self, source: Source) -> bool:
        return is_workbook(source)


def _ends(header: list[str]) -> tuple[str, str] | None:
    folded = {fold(name): name for name in reversed(header)}
    for a, b in _ENDS:
        if (source := folded.get(a)) and (target := folded.get(b)):
            others = [name for name in header if name and name not in (source, target)]
            # Bare letters are as likely the names in a first row, so they need a length header.
            if len(a) > 1 or (a != "1" and find(others, LENGTHS)):
                return source, target
    return None


def _named(sheet: Sheet) -> _Layout | None:
    at = find_header(sheet, _ends)
    if at is None:
        return None
    header = [str(value) for value in sheet.rows[at].values]
    return _Layout(sheet, header, at + 1, _ends(header) or ("", ""))


def _guessed(source: Source, sheets: list[Sheet], draft: Draft) -> _Layout:
    """With no header that we know: two columns of nodes, and perhaps one of lengths."""
    sheet = next((sheet for sheet in sheets if sheet.rows), Sheet([]))
    filled = [[at for at, v in enumerate(row.values) if v != ""] for row in sheet.rows]
    data = [
        at
        for at, row in enumerate(sheet.rows)
        if len(filled[at]) > 1 and not is_comment(row.values)
    ]
    if not data:
        raise source.error("no known format, and no table of links. See docs/networks.md.")
    first, columns = data[0], filled[data[0]]
    values, place = sheet.rows[first]
    # Two columns of which one is a known header are a table that has lost a column.
    partial = len(columns) == 2 and find(
        [str(value) for value in values], ("source", "from", *LENGTHS)
    )
    if partial or len(columns) > 3 or columns[-1] - columns[0] >= len(columns):
        raise InputError(
            f"{place}: cannot tell which columns hold a link's ends. Add a header row with "
            "source, target and length."
        )
    header = [""] * columns[0] + ["source", "target", "length"][: len(columns)]
    header += [""] * (len(values) - len(header) if not sheet.delimited or values[-1] == "" else 0)
    if first > sum(is_comment(row.values) for row in sheet.rows[:first]):
        draft.warn(f"the rows above {place} are skipped as a title.")
    last = str(values[columns[-1]])
    if len(columns) == 3 and not _NUMBER.match(last):
        if not find([last], LENGTHS):
            raise InputError(
                f"{place}: {last!r} is neither a length nor a known header. Correct it, or name "
                "the columns source, target and length."
            )
        header[columns[2]], first = last, first + 1
        draft.warn(f"columns {values[columns[0]]!r} and {values[columns[1]]!r} are taken as ends.")
    else:
        draft.warn(f"no header, so the columns are taken as {', '.join(filter(None, header))}.")
    return _Layout(sheet, header, first, ("source", "target"))
