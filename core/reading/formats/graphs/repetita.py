"""REPETITA's topologies."""

import re

from core.extension.bases import Reader
from core.extension.source import Source
from core.model.draft import Draft, contents
from core.reading.formats.conventions import drop_placeholder_positions
from core.reading.formats.graphs.numbered import (
    Line,
    check_count,
    node_number,
    split_lines,
    whole_number,
)

_START = re.compile(r"(?i)(?>#[^\n]*+\n\s*+)*+NODES[ \t\d]*+\n\s*+label\s")
_ZERO = re.compile(r"[+-]?0+(\.0*)?")


class Repetita(Reader):
    """REPETITA's .graph. Its weight is a routing metric, so lengths come from the coordinates."""

    def recognises(self, source: Source) -> bool:
        return bool(_START.match(source.head))

    def read(self, source: Source) -> Draft:
        lines = list(split_lines(source.text, "#"))
        starts = (at for at, (_, f) in enumerate(lines) if f[0].upper() == "EDGES" and len(f) < 3)
        middle = next(starts, None)
        if not middle:
            cause = "expected NODES, then EDGES; it may be cut off. Save it again."
            raise source.error(cause, lines[-1][0] if lines else 1)
        draft = Draft(directed=True)
        for number, (line, node) in enumerate(_rows(source, lines[:middle], ["label"])):
            draft.add_node(str(number), node, source.place(line))
        nodes = range(len(contents(draft).nodes))
        for line, link in _rows(source, lines[middle:], ["label", "src", "dest"]):
            a, b = (node_number(source, link.pop(end), nodes, line) for end in ("src", "dest"))
            if "weight" in link:
                link["igp_weight"] = link.pop("weight")
            draft.add_link(a, b, link, source.place(line))
        drop_placeholder_positions(draft)
        _drop_unknown_positions(draft)
        contents(draft).columns["ends"] = "'src' and 'dest', as list positions"
        return draft


def _rows(source: Source, lines: list[Line], start: list[str]) -> list[tuple[int, dict[str, str]]]:
    """A section is its title with a count, a header that begins with `start`, and rows."""
    first, title = lines[0]
    header = [word.lower() for _, fields in lines[1:2] for word in fields]
    if header[: len(start)] != start:
        raise source.error(f"expected the header `{' '.join(start)} ...` next. Add it.", first)
    if len(title) > 1:
        stated = whole_number(source, title[1], first)
        check_count(source, title[0].lower(), stated, len(lines) - 2, first)
    for line, fields in lines[2:]:
        if len(fields) != len(header):
            raise source.error(f"expected `{' '.join(header):.80}`. Correct the line.", line)
    return [(line, dict(zip(header, fields, strict=True))) for line, fields in lines[2:]]


def _drop_unknown_positions(draft: Draft) -> None:
    """0, 0 stands for unknown, unless it is one point of a grid of whole numbers."""
    nodes = [record.attributes for record in contents(draft).nodes.values()]
    at_origin = [n for n in nodes if all(_ZERO.fullmatch(str(n.get(axis))) for axis in "xy")]
    fractions = any(re.search(r"\.0*[1-9]", f"{n.get('x')} {n.get('y')}") for n in nodes)
    if len(at_origin) > 1 or fractions:
        for node in at_origin:
            del node["x"], node["y"]
