"""The `Marks` of an .ods workbook, of which calamine gives only the values."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from core.model.cells import is_error
from core.reading.formats.tables.cell_marks import Marks
from core.reading.formats.tables.rows import MAX_COLUMNS

# Most files have none of these, and need no second parse.
_MARKED = re.compile(
    rb'number:text|currency-symbol|integer-digits="[2-9]|visibility|rows-spanned|"percentage"'
    rb"|p>(#|Err:|Fehler:|[\d.,]+ ?[a-zA-Z])"
)


def ods_marks(data: bytes) -> dict[str, Marks]:
    """By the sheets' names. The file's limits must have been checked."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [archive.read(n) for n in ("styles.xml", "content.xml") if n in archive.namelist()]
    if not any(map(_MARKED.search, parts)):
        return {}
    roots = [_tree(part) for part in parts]
    formats = _formats(roots)
    tables = roots[-1].iter("table:table")
    return {table.get("table:name", ""): _marks(table, formats) for table in tables}


def _tree(part: bytes) -> Element:
    """With names as they are written, since calamine too goes by the usual prefixes."""
    parser, builder = expat.ParserCreate(), TreeBuilder()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(part, True)
    return builder.close()


def _formats(roots: list[Element]) -> dict[str, str]:
    """The number format of each cell style that has or inherits one."""
    parts = (part for root in roots for part in root if part.tag.endswith("styles"))
    styles = [(style.get("style:name", ""), style) for part in parts for style in part]
    numbers = {name: style for name, style in styles if style.tag.startswith("number:")}
    cells = {name: style for name, style in styles if style.tag == "style:style"}
    formats = {}
    for name in cells:
        for style in _lineage(name, cells):
            if (number := numbers.get(style.get("style:data-style-name", ""))) is not None:
                formats[name] = _format(number, numbers)
                break
    return formats


def _lineage(name: str, styles: dict[str, Element]) -> Iterator[Element]:
    seen = set()
    while name in styles and name not in seen:
        seen.add(name)
        yield styles[name]
        name = styles[name].get("style:parent-style-name", "")


def _format(style: Element, styles: dict[str, Element]) -> str:
    """A style for some values alone comes first, as Excel's section for positive numbers does."""
    sections = []
    for case in style.findall("style:map"):
        condition = case.get("style:condition", "").removeprefix("value()")
        if (other := styles.get(case.get("style:apply-style-name", ""))) is not None:
            sections.append(f"[{condition}]" * (condition not in (">0", ">=0")) + _section(other))
    return ";".join([*sections, _section(style)])


def _section(style: Element) -> str:
    section = ""
    for part in style:
        if style.tag == "number:percentage-style" and "%" in (part.text or ""):
            section += "%"
        elif part.tag in ("number:text", "number:currency-symbol"):
            section += '"{}"'.format("".join(part.itertext()).replace('"', ""))
        elif part.tag == "number:number":
            section += "0" * min(20, max(1, int(part.get("number:min-integer-digits", 1))))
            section += ".0" * (part.get("number:decimal-places", "0") != "0")
            section += "," * (part.get("number:display-factor", "").count("0") // 3)
    return section


def _marks(table: Element, formats: dict[str, str]) -> Marks:
    marks, by_column, top = Marks(), list[str](), 1
    for column in table.iter("table:table-column"):
        count = min(_count(column, "columns-repeated"), MAX_COLUMNS - len(by_column))
        by_column += [column.get("table:default-cell-style-name", "")] * count
    for row in table.iter("table:table-row"):
        rows, left = range(top, top := top + _count(row, "rows-repeated")), 0
        hidden = row.get("table:visibility", "visible") != "visible"
        for cell in row:
            columns = range(left, left := left + _count(cell, "columns-repeated"))
            if not cell.get("office:value-type"):
                continue
            text = "".join(cell[-1].itertext()) if len(cell) else ""
            own = cell.get("table:style-name") or row.get("table:default-cell-style-name")
            for at in product(rows, columns):
                if hidden:
                    marks.hidden.add(at[0])
                if (height := _count(cell, "rows-spanned")) > 1:
                    marks.merged.append((at[0], at[0] + height - 1, at[1]))
                if is_error(text):
                    marks.errors[at] = text
                else:
                    style = own or "".join(by_column[at[1] : at[1] + 1])
                    marks.formats[at] = formats.get(style) or _format_showing(cell, text)
    return marks


def _format_showing(cell: Element, text: str) -> str:
    """A cell also holds its text as it was last shown."""
    if cell.get("office:value-type") == "percentage":
        return "0%"
    words = re.fullmatch(r"[\d.,\s]+([^\W\d_]+)\.?", text)
    return f'0 "{words[1]}"' if words and cell.get("office:value") else ""


def _count(element: Element, what: str) -> int:
    return abs(int(element.get(f"table:number-{what}", 1)))
