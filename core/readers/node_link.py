"""Node-link JSON."""

import re
from typing import Any

from core.errors import InputError
from core.extension.bases import Reader
from core.network.cells import Cell
from core.network.draft import Draft
from core.network.source import Source
from core.readers.demands import add_demands
from core.readers.json_tree import parse_json, place_of


class NodeLink(Reader):
    """Node-link JSON with `nodes` and `links` or `edges`, as NetworkX, TopoHub and D3 write it."""

    extensions = (".json",)

    def recognises(self, source: Source) -> bool:
        return bool(re.match(r'\{\s*"', source.head))

    def read(self, source: Source) -> Draft:
        return draft_of_node_link(parse_json(source), source.path.name)


def draft_of_node_link(data: Any, origin: str) -> Draft:
    top = (
        {key.strip().lower(): value for key, value in data.items()}
        if isinstance(data, dict)
        else {}
    )
    nodes, links = top.get("nodes"), top.get("links") or top.get("edges", top.get("links"))
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise InputError(
            f"{origin}: expected JSON with the lists `nodes` and `links` (or `edges`), or GNPy's "
            "`elements` and `connections`. Save it as one of those."
        )
    about = top["graph"] if isinstance(top.get("graph"), dict) else {}
    draft = Draft(directed=top.get("directed") is True)
    draft.unit = about["unit"] if isinstance(about.get("unit"), str) else None
    # D3's links may give positions in the list of nodes.
    by_position = all(isinstance(link, dict) and type(link.get("source")) is int for link in links)
    for position, node in enumerate(nodes):
        attributes = dict(node) if isinstance(node, dict) else {"id": node}
        fallback = position if by_position else attributes.get("name", attributes.get("label"))
        key = attributes.pop("id", fallback)
        if key is None:
            raise InputError(f"{place_of(node, origin)}: this node has no id. Add it.")
        draft.add_node(_key(key), attributes, place_of(node, origin))
    for link in links:
        attributes = dict(link) if isinstance(link, dict) else {}
        names = ("source", "target") if "source" in attributes else ("from", "to")
        if not attributes.keys() >= set(names):
            raise InputError(f"{place_of(link, origin)}: a link needs source and target. Add them.")
        source, target = (_key(attributes.pop(name)) for name in names)
        draft.add_link(source, target, attributes, place_of(link, origin))
    if isinstance(demands := about.get("demands"), dict):
        rows = [(source, row) for source, row in demands.items() if isinstance(row, dict)]
        add_demands(
            draft,
            ((s, t, Cell(v, place_of(row, origin))) for s, row in rows for t, v in row.items()),
        )
    return draft


def _key(value: Any) -> str:
    return str(tuple(value) if isinstance(value, list) else value)
