"""Rows from delimited text: its delimiter, its quotes and its comments."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from core.extension.source import MAX_BYTES, Source
from core.model.cells import is_error
from core.model.records import fold
from core.reading.formats.end_names import END_NAMES
from core.reading.formats.tables.rows import MARKERS, NUMBER, Row, Sheet, checked_row
from core.reading.network_file import key

_COMMENT = re.compile(r"[ \t]*(#+|%+|//+)(\s|$)")
_BRACKETED = re.compile(r"(?m)^[ \t]*+[(\[{]([^][(){}\n]++)[)\]}][,;]?[ \t]*+$")
_TERMINATED = re.compile(r"(?m)^([^;\n]++);[ \t]*+$")
_PYTHON_TEXT = re.compile(r"(?<![^\s,])'([^'\"]*)'(?![^\s,])")
MARKS = "\t;|,"
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def read_delimited(source: Source, delimiter: str | None = None) -> Sheet:
    text = source.text
    if skipped := min(key(source, "skip_rows") or 0, text.count("\n") + 1):
        text = "\n" * skipped + "".join(text.split("\n", skipped)[skipped:])
    if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # Excel's own
        text = text[hint.end() - 1 :]
    text = _unwrapped(text)
    delimiter = delimiter or _delimiter(source, text, hint[1] if hint else None)
    rows, comments = _rows(source, text, delimiter)
    lines = text.split("\n") if any(str(r.values[0]).startswith(MARKERS) for r in rows) else []
    for row in rows if lines else ():
        if _is_remark(row, rows):
            comments[row.number] = lines[row.number - 1].strip()
    data = [row for row in rows if row.number not in comments]
    if comments:
        widths = [len(row.texts) for row in data[:1]]
        for number, comment in comments.items():
            data.append(
                Row(_comment_cells(comment, delimiter, widths), source.place(number), number)
            )
        data.sort(key=lambda row: row.number)
    return Sheet(data, delimiter=delimiter)


def _unwrapped(text: str) -> str:
    """Rows as a program holds them, `(1, 2, 40),` or `1 2 40;`, without those marks."""
    # A title or header may stand above brackets. Above a closing `;`, it shows an empty column.
    for form, above in ((_BRACKETED, 5), (_TERMINATED, 0)):
        lines = (line for line in io.StringIO(text) if line.strip() and not _COMMENT.match(line))
        start = list(islice(lines, above + 1))
        if start and form.match(start[-1]) and all(map(form.match, lines)):
            return form.sub(lambda row: _PYTHON_TEXT.sub(r'"\1"', row[1]), text)
    return text


def stated_delimiter(source: Source, given: str | None) -> str | None:
    if given is None:
        return None
    delimiter = _NAMED.get(given.casefold(), str(given))
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise source.error(f"delimiter={given!r} cannot be. Give one character, tab or space.")
    return delimiter


def _rows(source: Source, text: str, delimiter: str) -> tuple[list[Row], dict[int, str]]:
    """The rows, and the comments by line. A comment's quotes need not be closed."""
    rows, comments = list[Row](), dict[int, str]()
    start = 0  # the line on which the row at hand begins; 0 between rows
    # Spaces after a closing quote would trip the strict parser, which we need for cut-off quotes.
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')

    def lines() -> Iterator[str]:
        nonlocal start
        for number, line in enumerate(io.StringIO(text), 1):
            if not start and _COMMENT.match(line):
                comments[number] = line.strip()
                continue
            start = start or number
            if delimiter != " ":
                yield padding.sub('"', line) if '"' in line else line
            else:
                line = line.replace("\t", " ")
                yield (line if '"' in line else line.partition(" # ")[0]).strip(" \n") + "\n"

    usual = csv.field_size_limit(MAX_BYTES)  # a route is one field
    try:
        for fields in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True):
            rows += checked_row([field.strip() for field in fields], source.place(start), start)
            start = 0
    except csv.Error as error:
        raise source.error(f"broken or cut-off row ({error}). Check its quotes.", start) from None
    finally:
        csv.field_size_limit(usual)
    return rows, comments


def _is_remark(row: Row, rows: Sequence[Row]) -> bool:
    """Whether a line such as "#made by hand" is a comment: above the data, and unlike it."""
    if not str(row.values[0]).startswith(MARKERS) or is_error(str(row.values[0])):
        return False
    texts, last = row.texts, rows[-1].texts
    if any(NUMBER.fullmatch(text) for text in texts[1:3]) and len(row.values) == len(
        rows[-1].values
    ):
        return False
    lacks_number = NUMBER.fullmatch(last[-1]) and not any(map(NUMBER.fullmatch, texts))
    return len(row.values) != len(rows[-1].values) or bool(lacks_number and all(row.values))


def _comment_cells(comment: str, delimiter: str, widths: Sequence[int]) -> list[object]:
    """A comment, split into columns if it can be the header of rows of such a width."""
    text = comment.lstrip("#%/")
    fields = [field.strip(' "') for field in text.split(delimiter)] if delimiter != " " else []
    plain = re.sub(r"^\s*\w+:", "", text)  # as in "# Format: from to km"
    words = re.findall(r"[^\s,;<>]+(?: [(\[]\w+[)\]])?", plain)
    for cells in (fields, words, ["", *words]):  # in the last, # heads the row numbers
        if len(cells) > 1 and len(cells) in widths:
            break
    else:
        cells = fields or [text]
    return [f"# {cells[0]}", *cells[1:]]


def _delimiter(source: Source, text: str, hinted: str | None) -> str:
    """The stated one, else the one that splits the most rows evenly."""
    lines = (line for line in io.StringIO(text) if line.strip() and not _COMMENT.match(line))
    sample = [re.sub(r'"[^"]*"', "q", line)[:20_000].strip("\n ") for line in islice(lines, 200)]
    sample = [line for line in sample if not line.startswith(MARKERS)] or sample
    evident = hinted or next((mark for mark in MARKS if _splits_header(sample, mark)), None)
    stated = stated_delimiter(source, key(source, "delimiter"))
    if stated and key(source, "has_side_tables") and (evident or stated not in "".join(sample)):
        stated = None  # it is meant for another file
    if known := stated or evident:
        return known
    if _commas_part_header(sample):
        return ","
    for delimiter in MARKS:  # A comma may be a decimal mark, so it comes late.
        if sum(delimiter in line for line in sample) > len(sample) / 2:
            spaced = _commas_are_text if delimiter == "," else _tabs_are_spaces
            return " " if delimiter in ",\t" and spaced(sample) else delimiter
    parts = sample[-2:], sample  # The last lines are no title.
    return max("\t;, ", key=lambda mark: [sum(mark in line for line in part) for part in parts])


def _splits_header(sample: Sequence[str], delimiter: str) -> bool:
    """Whether it parts the ends' headers, and every row alike. Other marks are then within cells."""
    if len({line.count(delimiter) for line in sample}) != 1:
        return False
    names = {fold(name) for name in sample[0].split(delimiter)}
    return any(len(a) > 1 and {a, b} <= names for a, b in END_NAMES)


def _commas_part_header(sample: Sequence[str]) -> bool:
    """Whether commas alone part a row of words, and every row alike, whatever else those hold."""
    if len(sample) < 2 or len({line.count(",") for line in sample}) != 1:
        return False
    names = sample[0].split(",")
    return len(names) > 2 and all(re.fullmatch(r"[^\W\d][^\s;|]*", name) for name in names)


def _commas_are_text(sample: Sequence[str]) -> bool:
    """Whether spaces separate the fields, and commas are decimal marks or parts of names."""
    by_space = [line.split() for line in sample]
    decimals = [
        len(words) > 2 and line.count(",") == words[-1].count(",") and NUMBER.fullmatch(words[-1])
        for line, words in zip(sample[1:], by_space[1:], strict=True)
    ]
    if decimals and all(decimals) and "," not in sample[0]:
        return True
    if len({len(words) for words in by_space}) > 1 or any(", " in line for line in sample):
        return False
    return _shared_names(by_space) > _shared_names([line.split(",") for line in sample])


def _shared_names(rows: Sequence[list[str]]) -> int:
    """Links that are split rightly have the same names in their first two columns."""
    pairs = [row for row in rows if len(row) > 1]
    return len({row[0] for row in pairs} & {row[1] for row in pairs})


def _tabs_are_spaces(sample: Sequence[str]) -> bool:
    """Whether rows of numbers are aligned with spaces and tabs alike."""
    numeric = all(NUMBER.fullmatch(word) for line in sample for word in line.split())
    return numeric and any(len(f.split()) > 1 for line in sample for f in line.split("\t")[:2])
