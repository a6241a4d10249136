"""A table of nodes, which adds coordinates, weights and other columns to any network."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Sequence
from pathlib import Path

from core.extension.source import Source
from core.model.cells import is_error
from core.model.draft import Draft, contents
from core.model.records import Record, clean_name, find, fold
from core.reading.formats.tables.link_header import usual_ends
from core.reading.formats.tables.rows import NUMBER, Headed, Sheet, headed, text_at, told_apart
from core.reading.formats.tables.side_table import SideTable, find_tables
from core.reading.formats.tables.workbook import sheet_named
from core.reading.keys import Reading
from core.reading.labels import NAMES_FROM, node_labels
from core.reading.network_file import key as reading_key
from core.support.errors import InputError, listing, plural, unknown

NODE_SHEET = re.compile(
    "node|site|cities|city|vertices|station|location|knoten|standort|nodo|^pops?$"
)
_NAMES = ("name", "nodename", "label", "site", "sitename", "city", "code", "town")
_KEYS = ("id", "nodeid", "node", *_NAMES)


def _key_columns(header: Sequence[str]) -> list[str]:
    return [column for word in _KEYS if (column := find(header, [word]))]


def add_node_table(draft: Draft, path: str, reading: Reading) -> None:
    labels = set(node_labels(draft))
    tables = find_tables(path, _key_columns, draft.warn, reading, labels)

    def is_header(table: Headed) -> bool:
        """A row of data may have a cell such as "town" too."""
        rows = enumerate(table.sheet.rows)
        return next((at for at, row in rows if not labels.isdisjoint(row.texts)), 0) > table.at

    if not any(map(is_header, tables)):
        tables = _tables_by_content(draft, path, reading, labels) or tables
    if not tables:
        raise InputError(
            f"{Path(path).name}: no column of nodes. Name one `name`, `node` or `id` in a header "
            "row, or name what separates the columns with delimiter=."
        )
    table = max(tables, key=lambda table: bool(NODE_SHEET.search(fold(table.sheet.name))))
    _merge(draft, table, reading.node_name)


def _tables_by_content(draft: Draft, path: str, reading: Reading, labels: set[str]) -> list[Headed]:
    """Without a usual header: the fullest row of words above the first row that names a node."""
    tables = []
    for sheet, first in find_tables(path, labels.intersection, draft.warn, reading, labels):
        column = [text in labels for text in Headed(sheet, first).header].index(True)
        above = [
            (len(row.texts), -at)
            for at, row in enumerate(sheet.rows[:first])
            if text_at(row, column) and not any(map(NUMBER.fullmatch, row.texts))
        ]
        if above and not usual_ends((table := Headed(sheet, -max(above)[1])).header):
            tables.append(table)
    return tables


def add_node_sheet(source: Source, sheets: Sequence[Sheet], draft: Draft) -> None:
    """Merge the sheet that `node_sheet=` names, else the one that lists the links' nodes."""
    name = reading_key(source, "node_sheet")
    if name is not None and name.casefold() == "none":
        return
    if name is not None:
        sheets = [sheet_named(source, sheets, name, "node_sheet")]
    found = []
    for sheet in sheets:
        called_so = name is not None or bool(NODE_SHEET.search(fold(sheet.name)))
        if name is None and headed(sheet, usual_ends):
            continue
        if keyed := _key_column(draft, sheet, called_so):
            found.append((called_so, sheet, *keyed))
    if not found:
        if name is not None:
            raise source.error(
                f"sheet {name} has no header above a column of the links' nodes. Name another, or "
                "set node_sheet=none."
            )
        return
    _, sheet, at, column = max(found, key=lambda candidate: candidate[0])
    if len(found) > 1:
        draft.warn(f"the nodes are read from sheet {sheet.name}; node_sheet=NAME takes another.")
    contents(draft).columns["nodes"] = f"sheet {sheet.name}"
    try:
        _merge(draft, Headed(sheet, at), reading_key(source, "node_name"), column)
    except InputError as error:
        raise InputError(
            f"{error} Or set node_sheet=none to leave out sheet {sheet.name}."
        ) from None


def _key_column(draft: Draft, sheet: Sheet, called_so: bool) -> tuple[int, int | None] | None:
    """The header's row, and the column that names the nodes unless its header is a usual one."""
    nodes = contents(draft).nodes
    named: defaultdict[int, dict[str, int]] = defaultdict(dict)  # the row of each node, by column
    for number, row in enumerate(sheet.rows):
        for column, text in enumerate(map(clean_name, row.texts)):
            if text in nodes:
                named[column].setdefault(text, number)
    counts = Counter({column: len(rows) for column, rows in named.items()})
    if table := headed(sheet, _key_columns):
        usual = [c for c, text in enumerate(table.header) if fold(text) in _KEYS]
        if max(counts[column] for column in usual) > (0 if called_so else len(nodes) / 2):
            return table.at, None
    if called_so and counts:
        column, count = counts.most_common(1)[0]
        at = min(named[column].values()) - 1
        if count == len(nodes) and at >= 0 and sheet.rows[at].values[column] != "":
            return at, column
    return None


def _merge(
    draft: Draft, table: Headed, node_name: str | None, key_column: int | None = None
) -> None:
    """Match the rows to nodes, by the column that names the most. `node_name` gives their labels."""
    header, rows = told_apart(table.header), table.records()
    by_label = defaultdict[str, list[Hashable]](list)
    for key, label in zip(contents(draft).nodes, node_labels(draft), strict=True):
        by_label[label].append(key)
    known = {str(key): [key] for key in contents(draft).nodes} | by_label

    def text(row: Record, column: str) -> str:
        return clean_name(str(row.attributes.get(column, "")))

    def hits(column: str, names: Collection[str]) -> set[str]:
        return {name for row in rows if (name := text(row, column)) in names}

    named = node_name and (node_name if node_name in header else find(header, [fold(node_name)]))
    columns = _key_columns(header) if key_column is None else [header[key_column]]
    if not columns and _key_columns(table.header):
        raise InputError(f"{table.place}: two columns name the nodes alike. Rename one.")
    column = max(
        [named, *columns] if named else columns or header[:1],
        key=lambda c: sum((text(r, c) in by_label) + (text(r, c) in known) for r in rows),
    )
    if (usual := len(hits(column, known))) < len(by_label):
        other = max(header, key=lambda c: len(hits(c, by_label)))
        found = hits(other, by_label)
        # Any column of counts may hold the nodes' numbers, so those need to do far better.
        if len(found) > usual * (2 if all(map(NUMBER.fullmatch, found)) else 1):
            column = other
    if named:
        contents(draft).columns[NAMES_FROM] = repr(named)
    seen: dict[Hashable, str] = {}
    labels_too = _key_columns(header)
    side = SideTable(table, {"node": column}, ["node"], draft.warn, known)
    contents(draft).units |= {("node", h): str(unit) for h, unit in side.units.attributes.items()}
    table.sheet.note_formats("node", header, contents(draft).units)
    for row in side.rows:
        name = text(row, column)
        if name not in known and not contents(draft).nodes_implied:
            raise InputError(f"{row.place}: {unknown('node', name, by_label, 'Correct the row.')}")
        key, *others = known.get(name, [name])
        if others or key in seen:
            cause = (
                "labels several nodes. Use ids" if others else f"is also at {seen[key]}. Keep one"
            )
            raise InputError(f"{row.place}: {name!r} {cause}.")
        seen[key] = row.place
        old = contents(draft).nodes[key].attributes if key in contents(draft).nodes else {}
        new = {header: value for header, value in row.attributes.items() if header != column}
        for label in labels_too:
            if is_error(str(new.get(label))):
                draft.warn(f"{row.place}: {new.pop(label)} is no name, and is ignored.")
        if named and not is_error(label := text(row, named)):
            old, new = ({k: v for k, v in x.items() if fold(k) != "label"} for x in (old, new))
            new["label"] = label
        contents(draft).nodes[key] = Record(old | new, row.place)
    if missing := [key for key in contents(draft).nodes if key not in seen]:
        if contents(draft).nodes_implied:
            error = unknown("node", str(missing[0]), map(str, seen), "Add it to the node table.")
            raise InputError(f"{contents(draft).nodes[missing[0]].place}: link to {error}")
        labels = dict(zip(contents(draft).nodes, node_labels(draft), strict=True))
        left = listing([labels[key] for key in missing])
        draft.warn(f"the node table has no row for {plural(len(missing), 'node')}: {left}.")
    contents(draft).nodes_implied = False
    contents(draft).usual_decimal["weight"] = table.sheet.decimal
