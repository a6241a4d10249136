"""Link tables with no header that we know. Each guess needs evidence in the rows."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from core.extension.source import Source
from core.model.draft import Draft
from core.model.paths import components
from core.model.records import find, header_words
from core.reading.formats.tables.count_line import without_counts
from core.reading.formats.tables.likely_keys import likely_keys
from core.reading.formats.tables.link_header import Layout, numbered_ends, stated_ends
from core.reading.formats.tables.lookalikes import (
    refuse_misplaced_ends,
    refuse_node_section,
    refuse_spoilt_matrix,
    refuse_spoilt_numbering,
    refuse_trivial_graph,
    refuse_unmarked_nodes,
)
from core.reading.formats.tables.rows import (
    NUMBER,
    WHOLE,
    Row,
    Sheet,
    below,
    header_of,
    is_comment,
    text_at,
)
from core.reading.lengths import LENGTHS, length_column
from core.reading.network_file import key
from core.support.errors import InputError, listing

_MEASURES = {"capacity", "cap", "cost", "delay", "latency", "bandwidth", "bw", "metric", "weight"}
_MEASURES |= {"demand", "traffic", "load", "time", "timestamp", "rtt", "loss", "fibers", "fibres"}
_NO_NAME = re.compile(r"[={}]|^<\w+>|\w\(\)|^[-*+:<>]+$|:$|^\d{4}-\d\d-\d\d|^\d\d?:\d\d:\d\d$")
_NO_TABLES = (".py", ".md", ".rst", ".log", ".sh", ".c", ".h", ".java", ".js", ".yaml", ".yml")


def guessed_layout(source: Source, sheet: Sheet, draft: Draft) -> Layout:
    """Two columns of nodes, perhaps after one of row numbers, and perhaps one of lengths."""
    stated, rows = stated_ends(source), sheet.without_comments()
    titles = next((at for at, row in enumerate(rows) if not _is_title(row)), len(rows))
    if titles == len(rows):
        raise source.error(
            "no known format, and no table of links. If it is one, name what separates its columns, "
            "as in delimiter=space. See docs/networks.md."
        )
    if titles:
        draft.warn(f"the rows above {rows[titles].place} are skipped as a title.")
    if not all(map(WHOLE.fullmatch, stated)):
        found = listing([repr(text) for text in rows[titles].texts if text], 20)
        raise InputError(
            f"{rows[titles].place}: no header has the columns {stated[0]!r} and {stated[1]!r}; this "
            f"row has {found}. Give ends= two headers, or numbers as in {likely_keys(rows).keys}."
        )
    rows = without_counts(source, rows[titles:], draft)
    trusted = bool(stated) or key(source, "layout") == "links"
    if not trusted:
        refuse_node_section(sheet, rows[0])
        refuse_trivial_graph(sheet)
        refuse_unmarked_nodes(rows)
        refuse_spoilt_matrix(rows)
        _check_shape(source, rows)
    if _is_pandas_header(rows):
        draft.warn(f"{rows[0].place} only numbers the columns, and is skipped.")
        rows = rows[1:]
    first, width = rows[0], len(rows[0].texts)
    if stated:
        width = max(len(row.texts) for row in rows[:50])
    ends = numbered_ends(source, width) if stated else _guessed_ends(source, rows, draft)
    if not trusted and ends == (0, 1):
        refuse_spoilt_numbering(rows)
        refuse_misplaced_ends(rows)

    header_row = first if _is_header(rows, ends, bool(stated)) else _commented_header(sheet, first)
    if header_row:
        header, rows = header_of(header_row), below(header_row, rows[header_row is first :])
        header += [""] * (width - len(header))
        if not stated:
            draft.warn(f"columns {header[ends[0]]!r} and {header[ends[1]]!r} are taken as ends.")
    else:
        header = _plain_header(source, rows, width, ends, draft)
    if not trusted:
        _check_names(source, sheet, rows, ends)
    return Layout(header, rows, ends, header_row)


def _is_title(row: Row) -> bool:
    filled = [text for text in row.texts if text]
    return len(filled) < 2 and not re.fullmatch(r"\d+( +\d+){1,2}", filled[0])


def _is_pandas_header(rows: Sequence[Row]) -> bool:
    """Whether the first row is 0, 1, 2, as pandas heads columns that have no names."""
    texts = rows[0].texts
    if len(rows) < 2 or not _counts_up([text for text in texts if text]) or "0" not in texts:
        return False
    below = rows[1].texts
    return bool(below[0]) and (not texts[0] or not any(map(NUMBER.fullmatch, below[:2])))


def _counts_up(texts: Sequence[str]) -> bool:
    start = int(texts[0] == "1")
    return all(text == str(number) for number, text in enumerate(texts, start))


def _column(rows: Sequence[Row], at: int) -> list[str]:
    return [text_at(row, at) for row in rows]


def _check_shape(source: Source, rows: Sequence[Row]) -> None:
    widths = Counter(len(row.values) for row in rows)
    usual, count = widths.most_common(1)[0]
    if len(rows) > 2 and (count <= len(rows) / 2 or usual < 2):
        raise source.error(
            "no known format, and no table of links: its lines have different numbers of fields. "
            "An adjacency list is not read. If it is a table, name what separates its columns, "
            f"{_spaces_hint(rows)}, or its ends as in {likely_keys(rows).keys}. See docs/networks.md."
        )
    if len(rows) > 2 and len(rows[0].texts) > 1 and len(rows[0].values) != usual:
        first = next(row for row in rows if len(row.values) == usual)
        if len(rows[0].texts) != len(first.texts):
            # Among more than three columns, the ends need naming too.
            keys = likely_keys(rows).keys if usual > 3 else ""
            keys = keys if "skip_rows" in keys else f"skip_rows={first.number - 1}"
            raise InputError(
                f"{rows[0].place}: {len(rows[0].values)} fields, where most lines have {usual}. If "
                f"the table begins on line {first.number}, set {keys}."
            )


def _spaces_hint(rows: Sequence[Row]) -> str:
    """Spaces can part the columns only if the cells hold some."""
    spaced = all(" " in "".join(row.texts) for row in rows[:50])
    return "as in delimiter=space" if spaced else "with delimiter="


def _guessed_ends(source: Source, rows: Sequence[Row], draft: Draft) -> tuple[int, int]:
    first = rows[0]
    filled = [at for at, text in enumerate(first.texts) if text]
    at = filled[0]
    # Two columns of which one is a known header are a table that has lost a column.
    partial = len(filled) == 2 and find(first.texts, ("source", "from", *LENGTHS))
    even = filled[-1] - at < len(filled) > 1
    if even and len(filled) > 2 and _has_row_numbers(rows, at):
        draft.warn(
            f"column {at + 1} only numbers the rows; ends=[A,B] names other columns as ends."
        )
        at, filled = at + 1, filled[1:]
    if partial or not even or (len(filled) > 3 and not key(source, "length")):
        shown = listing([repr(first.texts[column][:30]) for column in filled], 8)
        raise InputError(
            f"{first.place}: cannot tell which columns hold a link's ends ({shown}). If this is a "
            f"table of links, name them by header or number, as in {likely_keys(rows).keys}, "
            "and the lengths with length=. For a matrix, set layout=matrix."
        )
    return at, at + 1


def _whole(text: str) -> str:
    """3 for 3.0 and 3.000e+00, as NumPy writes whole numbers; any other text as it is."""
    written = re.fullmatch(r"\d{1,15}(\.\d*)?([eE]\+?0?\d)?", text) and not text.isdecimal()
    return str(int(float(text))) if written and float(text).is_integer() else text


def _has_row_numbers(rows: Sequence[Row], at: int) -> bool:
    """A ring's first ends count up too, so the next two columns must be the better links."""
    if _whole(rows[0].texts[at]) not in ("0", "1"):
        return False
    numbers, a, b = ([*map(_whole, _column(rows, column))] for column in range(at, at + 3))
    if len(rows) < 2 or not _counts_up(numbers) or any(map(str.__eq__, a, b)):
        return False
    names, shared = {*a, *b}, set(a) & set(b)
    if not any(map(NUMBER.match, names)):
        return bool(shared)
    whole = [int(name) for name in names if WHOLE.fullmatch(name)]
    if len(shared) * 2 < len(names) or len(whole) < len(names) - 1:
        return False
    if any(map(str.__eq__, numbers, a)) or set(numbers).isdisjoint(a):
        return True
    if len(whole) < len(names) or max(whole) > len(names):
        return False
    if numbers[1:] == a[:-1] and not _is_simple_and_connected(a, b):
        return False  # a ring or a line with short lengths
    raise InputError(
        f"{rows[0].place}: the first column could number the rows, or hold the links' first ends. "
        f"Set ends=[{at + 2},{at + 3}] or ends=[{at + 1},{at + 2}]."
    )


def _is_simple_and_connected(a: Sequence[str], b: Sequence[str]) -> bool:
    names, ends = np.unique([a, b], return_inverse=True)
    links = np.sort(ends.reshape(2, -1).T, axis=1)
    return len(np.unique(links, axis=0)) == len(links) and not components(len(names), links).any()


def _is_header(rows: Sequence[Row], ends: tuple[int, int], stated: bool) -> bool:
    texts = rows[0].texts
    others = [text for at, text in enumerate(texts) if at not in ends]
    if length_column(others) or any(_MEASURES.intersection(header_words(t)) for t in others):
        return True
    if not stated or len(rows) < 2:
        return False
    names = {name for end in ends for name in _column(rows[1:], end)}
    if any(name in names for end in ends for name in _column(rows[:1], end)):
        return False
    words = not any(map(NUMBER.fullmatch, texts))
    return words and (len(rows) > 2 or any(map(NUMBER.fullmatch, rows[1].texts)))


def _commented_header(sheet: Sheet, first: Row) -> Row | None:
    """The comment just above the data, if it has a word for each column and names a measure."""
    above = [row for row in sheet.rows if row.number < first.number][-1:]
    if not above or not is_comment(above[0].values) or len(above[0].texts) != len(first.texts):
        return None
    if above[0].texts[1:2] == ["in"]:  # a sentence, as in "# distances in miles"
        return None
    others = above[0].texts[2:]
    known = length_column(others) or any(_MEASURES.intersection(header_words(t)) for t in others)
    return above[0] if known else None


def _plain_header(
    source: Source, rows: Sequence[Row], width: int, ends: tuple[int, int], draft: Draft
) -> list[str]:
    """Columns go by their numbers. One that alone follows the ends holds the lengths."""
    first, header = rows[0], [str(number) for number in range(1, width + 1)]
    header[ends[0]], header[ends[1]] = "source", "target"
    if width == max(ends) + 2 and key(source, "length") in (None, "length"):
        last = "".join(first.texts[width - 1 :])
        if NUMBER.match(last) or not last:
            header[-1] = "length"
        elif not stated_ends(source):
            raise InputError(
                f"{first.place}: {last[:40]!r} is neither a length nor a known header. If this is a "
                f"table of links, name its columns, as in {likely_keys(rows).keys}, and any "
                f"lengths with length=NAME; or what separates them, {_spaces_hint(rows)}."
            )
    if not stated_ends(source) or "length" in header:
        taken = ", ".join(name for name in header if not name.isdecimal())
        draft.warn(f"no header, so the columns are taken as {taken}.")
    return header


def _check_names(source: Source, sheet: Sheet, rows: Sequence[Row], ends: tuple[int, int]) -> None:
    """Refuse what only has the shape of links: prose, code, a log, or a list of coordinates."""
    a, b = ([name for name in _column(rows, end) if name] for end in ends)
    names, spaced = {*a, *b}, sheet.delimiter == " "
    numeric = [sum(bool(NUMBER.fullmatch(name)) for name in side) for side in (a, b)]
    # A list of nodes has each name once, so one that repeats is a hub among numbered nodes.
    hubs = len(set(a)) < len(a) and all(map(WHOLE.fullmatch, b))
    if source.path.suffix.lower() in _NO_TABLES:
        cause = f"it is a {source.path.suffix} file"
    elif len(names) == len(a) + len(b) and (len(rows) > 1 or (spaced and len(rows[0].texts) < 3)):
        cause = "no two rows share a node"
    elif sum(bool(_NO_NAME.search(name)) for name in a + b) * 4 >= len(a + b) > 0:
        cause = "its first fields are no names"
    elif len(rows) > 1 and set(a).isdisjoint(b) and numeric == [0, len(b)] and not hubs:
        cause = "it pairs names with numbers"
    elif (
        set(a).isdisjoint(b) and sum(bool(re.fullmatch(r"-?\d+[.,]\d+", n)) for n in b) > len(b) / 2
    ):
        cause = "it has fractions where nodes should be"
    else:
        return
    raise source.error(
        f"no known format, and no table of links: {cause}. If it is one, name the columns of the "
        f"ends, as in {likely_keys(rows).keys}. See docs/networks.md."
    )
