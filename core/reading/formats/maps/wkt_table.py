"""A map that was saved as a table: a row for each line or point, with its shape in WKT."""

from core.extension.source import Source
from core.model.draft import Draft, contents
from core.reading.formats.maps.features import Feature, add_shapes
from core.reading.formats.tables.rows import Headed, Sheet, is_comment, records, text_at
from core.reading.routes import is_wkt_line, shape_of_wkt
from core.support.errors import InputError


def shape_column(sheet: Sheet) -> int | None:
    """The first that holds a line. Points may come before all lines, so they show where to look."""
    top = ((at, str(v)) for row in sheet.rows[:50] for at, v in enumerate(row.values))
    for at in dict.fromkeys(at for at, text in top if text.endswith(")") or is_wkt_line(text)):
        if any(is_wkt_line(text_at(row, at)) for row in sheet.rows):
            return at
    return None


def draft_of_shapes(source: Source, sheet: Sheet, column: int) -> Draft:
    from core.reading.formats.maps.assembly import draft_of_map

    above = []
    for at, row in enumerate(sheet.rows):
        if is_wkt_line(text := text_at(row, column)) or shape_of_wkt(text) is not None:
            break
        above += [at] if text and not is_comment(row.values) else []
    if above:
        table = Headed(sheet, max(above, key=lambda at: (len(sheet.rows[at].texts), -at)))
        header, rows = table.header, table.rows()
    else:
        rows = sheet.without_comments()
        header = [f"column {at + 1}" for at in range(max(len(row.values) for row in rows))]
    header[column] = ""
    features = [Feature(*record) for record in records(rows, header)]
    shapes = [shape_of_wkt(text_at(row, column)) for row in rows]
    for row, shape in zip(rows, shapes, strict=True):
        if shape is None and (text := text_at(row, column)):
            raise InputError(
                f"{row.place}: the shape is broken or cut off ({text:.40}). Write it as well-known "
                "text, such as LINESTRING (10 50, 11 50), or save the map as GeoJSON."
            )
    add_shapes(features, shapes)
    draft = draft_of_map(source, features)
    contents(draft).usual_decimal.update(length=sheet.decimal, weight=sheet.decimal)
    sheet.note_formats("link", header, contents(draft).units)
    return draft
