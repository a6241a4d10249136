"""GML. The parser is our own, since the libraries' either refuse real files or give no lines."""

import html
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from core.extension.bases import Reader
from core.extension.source import MAX_DEPTH, Source
from core.geometry.distance import oriented
from core.model.draft import Draft, contents
from core.model.records import Record, find
from core.reading.coordinates import LATITUDE, LONGITUDE
from core.reading.formats.conventions import apply_graph_attributes, set_planar
from core.reading.formats.maps.features import with_route
from core.support.errors import plural

_AXES = ((LONGITUDE, LATITUDE), (("x",), ("y",)))
_TOKEN = re.compile(r'\s*(?:#[^\n]*|("[^"]*"|[\[\]]|[^\s\[\]"]+|"))')
_NUMBER = re.compile(r"[+-]?(\d{1,30}\.\d*|\.\d+|\d{1,30}(?=[eE]))([eE][+-]?\d+)?")
# At the start of a line, or after pairs such as `Creator "x"`.
_START = re.compile(r'(?im)(?:^[ \t]*+|\A(?>\w++\s++(?:"[^"]*+"|[\d.]++)\s*+)++)graph\s*\[')
_ENTITY = re.compile(r"&#?\w+;")


class _Item(NamedTuple):
    key: str
    value: Any  # a list of items, or a scalar
    line: int


class Gml(Reader):
    """GML, as Topology Zoo, yEd, NetworkX and igraph write it."""

    extensions = (".gml",)

    def recognises(self, source: Source) -> bool:
        return bool(_START.search(source.head))

    def read(self, source: Source) -> Draft:
        graphs = [item for item in _parse(source) if item.key.lower() == "graph"]
        if len(graphs) != 1 or not isinstance(graphs[0].value, list):
            raise source.error("expected one `graph [ ... ]`. Save a single network as GML.")
        draft, about, routes = Draft(), {}, {}
        for key, value, line in graphs[0].value:
            kind, place = key.lower(), source.place(line)
            if kind == "directed":
                draft.directed = value == "1"
            elif kind not in ("node", "edge"):
                about[kind] = value
            else:
                attributes = _attributes(value if isinstance(value, list) else [], draft, kind)
                names = {name.lower(): name for name in attributes}
                wanted = ("id",) if kind == "node" else ("source", "target")
                if not names.keys() >= set(wanted):
                    raise source.error(f"this {kind} needs {' and '.join(wanted)}. Add it.", line)
                keys = [str(attributes.pop(names[name])) for name in wanted]
                if kind == "node":
                    draft.add_node(keys[0], attributes, place)
                else:
                    routes[len(contents(draft).links)] = _points(source, value)
                    draft.add_link(keys[0], keys[1], attributes, place)
        if draft.geographic is False:
            set_planar(draft)
        apply_graph_attributes(draft, about)
        _add_routes(draft, routes)
        return draft


def _points(source: Source, edge: list[_Item]) -> list[dict[str, Any]]:
    """Those of `points [ point [ ... ] ]`. The bends in `graphics` are a drawing's, and no route."""
    lists = (i.value for i in edge if i.key.lower() == "points" and isinstance(i.value, list))
    found = []
    for _, value, line in (point for points in lists for point in points):
        point = {item.key: item.value for item in value} if isinstance(value, list) else {}
        if not any(_position(point, axes) for axes in _AXES):
            cause = "a point of this edge needs numbers for Longitude and Latitude, or for x and y."
            raise source.error(f"{cause} Correct it.", line)
        found.append(point)
    return found


def _position(values: Mapping[str, Any], axes: Sequence[Sequence[str]]) -> tuple[float, ...]:
    """Empty if the values give none on these axes."""
    try:
        return tuple(float(values[find(list(values), axis) or ""]) for axis in axes)
    except (KeyError, TypeError, ValueError):
        return ()


def _add_routes(draft: Draft, routes: Mapping[int, list[dict[str, Any]]]) -> None:
    """A route runs from node to node, also if the points are only its bends."""
    nodes, links = contents(draft).nodes, contents(draft).links
    unfit = []
    for at, points in routes.items():
        a, b, (attributes, place) = links[at]
        if not points or a not in nodes or b not in nodes:
            continue
        stops = [nodes[a].attributes, *points, nodes[b].attributes]
        for axes in _AXES:
            start, *inner, end = (_position(stop, axes) for stop in stops)
            if all(inner) and ((start and end) or (len(inner) > 1 and axes == _AXES[0])):
                break
        else:
            unfit.append(place)
            continue
        route = np.array(inner)
        if start and end:
            route = oriented(route, np.array(start), np.array(end), axes == _AXES[0])
            route = np.vstack([start, route, end])
            moves = np.r_[True, np.diff(route, axis=0).any(axis=1)]
            route = route[moves] if moves.sum() > 1 else route
        links[at] = a, b, Record(with_route(attributes, route), place)
    if unfit:
        draft.warn(
            f"the points of {plural(len(unfit), 'link')} are ignored, since the nodes have no such "
            f"coordinates (first: {unfit[0]})."
        )


def _attributes(items: list[_Item], draft: Draft, kind: str) -> dict[str, Any]:
    found: dict[str, list[Any]] = {}
    for key, value, _ in items:
        if not isinstance(value, list):
            found.setdefault(key, []).append(value)  # NetworkX repeats a key to write a list
        elif key == "graphics" and kind == "node":
            for inner in value:
                if inner.key in ("x", "y") and inner.key not in found:
                    found[inner.key], draft.geographic = [inner.value], False
    lists = {
        key: [v for v in values if v != "_networkx_list_start"] for key, values in found.items()
    }
    return {key: values[0] if len(values) == 1 else values for key, values in lists.items()}


def _parse(source: Source) -> list[_Item]:
    text, line, counted = source.text.rstrip(), 1, 0
    stack: list[list[_Item]] = [[]]
    key = None
    for match in _TOKEN.finditer(text):
        if (token := match[1]) is None:
            continue
        line += text.count("\n", counted, match.start(1))
        counted = match.start(1)
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token in ("]", '"'):
            raise source.error(
                f"unexpected {token[:30]!r} in GML. Check quotes and brackets.", line
            )
        elif token == "[":
            if len(stack) > MAX_DEPTH:
                raise source.error(f"nested deeper than {MAX_DEPTH}, the limit. Flatten it.", line)
            stack[-1].append(_Item(key, [], line))
            stack.append(stack[-1][-1].value)
            key = None
        else:
            stack[-1].append(_Item(key, _scalar(token), line))
            key = None
    if len(stack) > 1 or key:
        raise source.error("the file ends inside a `[`, so it is cut off. Save it again.", line)
    return stack[0]


def _scalar(token: str) -> str | float:
    """Whole numbers stay text, so that a label such as 007 is kept."""
    if token[0] == '"':
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
    return float(token) if _NUMBER.fullmatch(token) else token
