"""A table of nodes, which adds coordinates, weights and other columns to any network."""

from collections import defaultdict
from collections.abc import Hashable
from pathlib import Path

from core.errors import InputError, listing, plural, unknown
from core.network.draft import Draft, Record, clean_name, find
from core.network.normalise import node_labels
from core.network.source import Source
from core.readers.sheets import Sheet, find_header, read_sheets, records

_KEYS = ("id", "nodeid", "node", "name", "nodename", "label", "site", "sitename", "city", "code")


def node_header(sheet: Sheet) -> int | None:
    return find_header(sheet, lambda texts: find(texts, _KEYS))


def add_node_table(draft: Draft, path: Path, encoding: str | None) -> None:
    source = Source(path, draft.warn, encoding)
    sheet = next((sheet for sheet in read_sheets(source) if node_header(sheet) is not None), None)
    if sheet is None:
        raise source.error("no column of nodes. Name one `name`, `node` or `id` in a header row.")
    merge_nodes(draft, sheet)


def merge_nodes(draft: Draft, sheet: Sheet) -> None:
    """Match rows to nodes by whichever key column names the most of them."""
    at = node_header(sheet) or 0
    header = [str(value) for value in sheet.rows[at].values]
    rows = records(sheet, header, at + 1)
    by_label = defaultdict[str, list[Hashable]](list)
    for key, label in zip(draft._nodes, node_labels(draft), strict=True):
        by_label[label].append(key)
    known = {str(key): [key] for key in draft._nodes} | by_label

    def text(row: Record, column: str) -> str:
        return clean_name(str(row.attributes.get(column, "")))

    columns = [column for word in _KEYS if (column := find(header, [word]))]
    column = max(
        columns, key=lambda c: sum((text(r, c) in by_label) + (text(r, c) in known) for r in rows)
    )
    seen: dict[Hashable, str] = {}
    for row in rows:
        name = text(row, column)
        if name not in known and not (draft._nodes_implied and name):
            raise InputError(f"{row.place}: {unknown('node', name, by_label, 'Correct the row.')}")
        key, *others = known.get(name, [name])
        if others or key in seen:
            cause = (
                "labels several nodes. Use ids" if others else f"is also at {seen[key]}. Keep one"
            )
            raise InputError(f"{row.place}: {name!r} {cause}.")
        seen[key] = row.place
        old = draft._nodes[key].attributes if key in draft._nodes else {}
        new = {header: value for header, value in row.attributes.items() if header != column}
        draft._nodes[key] = Record(old | new, row.place)
    if missing := [key for key in draft._nodes if key not in seen]:
        if draft._nodes_implied:
            error = unknown("node", str(missing[0]), map(str, seen), "Add it to the node table.")
            raise InputError(f"{draft._nodes[missing[0]].place}: link to {error}")
        labels = dict(zip(draft._nodes, node_labels(draft), strict=True))
        left = listing([labels[key] for key in missing])
        draft.warn(f"the node table has no row for {plural(len(missing), 'node')}: {left}.")
    draft._nodes_implied = False
    draft._usual_decimal["weight"] = sheet.decimal
