"""The Open Fibre Data Standard as a workbook or as zipped CSV, whose headers are paths into its JSON."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from core.extension.source import Source
from core.reading.formats.maps.archive import member, members, unpack
from core.reading.formats.maps.features import text_of
from core.reading.formats.tables.delimited import read_delimited
from core.reading.formats.tables.rows import Headed, Sheet, headed
from core.reading.formats.tables.workbook import is_workbook, read_workbook
from core.reading.network_file import warn
from core.support.errors import InputError

_ROOT = "networks/0/"
_ID = re.compile(rf"\b({_ROOT})?(spans|nodes)/0/id\b", re.IGNORECASE)
_STRUCTURE = re.compile(
    r"(?i)\b(networks|nodes|spans|id|name|start|end|directed|location|route|type|coordinates)\b"
)
_GEOMETRY = {"nodes": "location", "spans": "route"}
_CELL_LIMIT = 32_767  # Excel cuts longer text off


class Row(dict[str, Any]):
    """A node or span as the JSON has it, and where the table does."""

    place: str


def has_ofds_tables(source: Source) -> bool:
    if is_workbook(source):
        return any(headed(sheet, _kind) for sheet in read_workbook(source))
    heads = (
        part.data[:65536].replace(b"\0", b"") for part in _csv_files(source)
    )  # in any encoding
    return any(_ID.search(head.decode("ascii", "ignore")) for head in heads)


def networks_of_tables(source: Source) -> tuple[list[dict[str, Any]], str]:
    """The networks as the JSON has them, and the decimal mark that the tables suggest."""
    networks: dict[str, dict[str, Any]] = {}
    known: dict[tuple[str, str, str], Row] = {}
    sheets = read_workbook(source) if is_workbook(source) else list(_csv_sheets(source))
    tables = [table for sheet in sheets if (table := headed(sheet, _is_header))]
    for table in sorted(tables, key=_only_adds_lists):
        table.sheet.warn_of_hidden(lambda message: warn(source, message))
        kind, adds = _kind(table.header), _only_adds_lists(table)
        if kind and not adds:
            table.sheet.warn_of_hidden(partial(warn, source))
        for cells, place in table.records():
            values = {_path(path): v for path, v in cells.items() if v != ""}
            owner = text_of(values.get("id"))
            if not kind:
                networks.setdefault(owner, {"id": owner})["name"] = values.get("name")
            elif row := _row(values, kind, place):
                identity = owner, kind, text_of(row.get("id"))
                if not adds:
                    networks.setdefault(owner, {"id": owner}).setdefault(kind, []).append(row)
                    known[identity] = row
                elif identity in known:
                    for name in row.keys() - {"id"}:
                        known[identity].setdefault(name, []).extend(row[name])
    return list(networks.values()), next((t.sheet.decimal for t in tables), ".")


def _path(header: str) -> str:
    """From the network down, with the names that give the structure in the standard's spelling."""
    return _STRUCTURE.sub(lambda name: name[0].lower(), header).removeprefix(_ROOT)


def _kind(header: list[str]) -> str:
    return next((found[2].lower() for path in header if (found := _ID.fullmatch(path))), "")


def _is_header(header: list[str]) -> bool:
    """That of the nodes, of the spans, or of the networks themselves."""
    return bool(_kind(header)) or {"id", "name"} <= set(map(_path, header))


def _only_adds_lists(table: Headed) -> bool:
    """As the table of `spans/0/networkProviders/0/name` does, with a row for each provider."""
    paths = [_path(path) for path in table.header if not _ID.fullmatch(path)]
    return {path.count("/0/") for path in paths} - {0} == {2}


def _row(values: dict[str, object], kind: str, place: str) -> Row:
    row = Row()
    row.place = place
    for path, value in values.items():
        if path.startswith(f"{kind}/0/"):
            name, is_list, inner = path.removeprefix(f"{kind}/0/").partition("/0/")
            if is_list:
                row.setdefault(name, [{}])[0][inner] = value
            else:
                row[name.replace("/", ".")] = value
    for name in row.keys() & {"id", "start", "end"}:  # a column with gaps is saved as 1.0, 2.0
        row[name] = re.sub(r"^(\d+)\.0$", r"\1", str(row[name]))
    shape = _GEOMETRY[kind]
    row.pop(f"{shape}.type", None)
    if text := str(row.pop(f"{shape}.coordinates", "")):
        row[shape] = _geometry(text, kind, place)
    return row


def _geometry(text: str, kind: str, place: str) -> dict[str, Any]:
    """Before version 0.3, which has WKT, a point is `x;y` and a route is `x,y;x,y`."""
    if len(text) == _CELL_LIMIT:
        raise InputError(f"{place}: the route was cut off to fit a cell. Give the JSON or the CSV.")
    if kind == "nodes":
        numbers = text.replace(",", ".").split(";") if ";" in text else text.split(",")
        return {"type": "Point", "coordinates": numbers}
    return {"type": "LineString", "coordinates": [xy.split(",") for xy in text.split(";") if xy]}


def _csv_files(source: Source) -> list[Source]:
    packed = unpack(source, ".csv") if members(source, ".csv") else {}
    return [member(source, name, data) for name, data in packed.items()]


def _csv_sheets(source: Source) -> Iterator[Sheet]:
    for part in _csv_files(source):
        # The header tells the delimiter, since the cells are full of commas and semicolons.
        if mark := re.search(r'\bid"? *([,;\t|])', part.head, re.IGNORECASE):
            yield read_delimited(part, mark[1])
