"""The graph formats of the DIMACS and PACE challenges."""

import re

from core.extension.bases import Reader
from core.extension.source import Source
from core.model.draft import Draft, contents
from core.reading.formats.graphs.numbered import (
    add_numbered_nodes,
    check_count,
    node_number,
    split_lines,
    whole_number,
)

# What follows a link's ends, by problem. Only a weight is taken for a length.
_ARCS = {"sp": ["weight"], "max": ["capacity"], "min": ["low", "capacity", "cost"], "asn": ["cost"]}
_EDGES = ("edge", "edges", "col", "clq", "tw", "td", "ds", "cep")
_PROBLEM = re.compile(rf"(?i)(?>c[^\n]*+\n\s*+)*+p[ \t]+({'|'.join([*_ARCS, *_EDGES])})[ \t]+\d")


class Dimacs(Reader):
    """DIMACS graphs: `p sp`, `p edge`, `p max` and the like. A capacity or cost is no length."""

    def recognises(self, source: Source) -> bool:
        return bool(_PROBLEM.match(source.head))

    def read(self, source: Source) -> Draft:
        lines = split_lines(source.text.lower(), "c")
        first, header = next(lines, (1, []))
        if len(header) != 4 or header[0] != "p" or header[1] not in (*_ARCS, *_EDGES):
            raise source.error("expected a line such as `p sp NODES LINKS`. Correct it.", first)
        count, stated = (whole_number(source, text, first) for text in header[2:])
        draft, nodes = Draft(directed=header[1] in _ARCS), range(1, count + 1)
        names = _ARCS.get(header[1], ["weight"])
        listed: dict[str, tuple[dict[str, object], int]] = {}
        for line, fields in lines:
            if fields[0] == "v" and len(fields) == 4:
                position: dict[str, object] = {"x": fields[2], "y": fields[3]}
                listed[node_number(source, fields[1], nodes, line)] = position, line
            elif fields[0] not in ("n", "d", "x"):  # supplies, terminals and parameters
                values = fields[1:] if fields[0] in ("a", "e") else fields
                if not 2 + len(names) * draft.directed <= len(values) <= 2 + len(names):
                    form = " ".join(["a" if draft.directed else "e", "from", "to", *names])
                    raise source.error(f"expected `{form}`. Correct the line.", line)
                a, b = (node_number(source, text, nodes, line) for text in values[:2])
                draft.add_link(a, b, dict(zip(names, values[2:], strict=False)), source.place(line))
        pairs = {link[:2] for link in contents(draft).links}
        found = len(contents(draft).links)
        # Some files list each edge both ways, and count it once.
        if found != 2 * stated or any((b, a) not in pairs for a, b in pairs):
            check_count(source, "links", stated, found, first)
        add_numbered_nodes(source, draft, nodes, first, listed)
        return draft
