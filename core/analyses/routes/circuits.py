"""A table of circuits, as paths. Routes are traced on the network as it was given."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from core.model.cells import Cell
from core.model.chains import Chain
from core.model.records import clean_name
from core.model.reduction import unmerged
from core.model.topology import Topology, provenance_of
from core.report.wording import distance
from core.support.errors import InputError, listing, plural

COLUMNS = {
    "circuit": ["circuit", "circuitid", "circuitname", "service", "name", "id"],
    "route": ["route", "path", "nodes"],
}
_NUMBERED = re.compile(r"(.+) \((\d+)\)")  # "B (2)": reach B by the second of parallel links
Rows = Iterable[Mapping[str, Cell]]
Stop = tuple[int, int | None]  # a node, and which of the parallel links leads to it


def stops_of(topology: Topology, route: Cell) -> list[Stop]:
    """The nodes that a route names. A name may itself hold a > if the route is joined by |."""
    known = set(topology.nodes)
    names = [
        clean_name(name)
        for part in route.text.split("|")
        for name in ([part] if clean_name(part) in known else re.split("-?>", part))
    ]
    if len(names) < 2 or not all(names):
        raise InputError(
            f"{route.place}: {route.text!r} is no route. Join two or more nodes with | or >."
        )

    def stop(name: str) -> Stop:
        if name not in known and (found := _NUMBERED.fullmatch(name)) and found[1] in known:
            return topology.index(found[1]), int(found[2])
        return topology.index(name), None

    try:
        return [*map(stop, names)]
    except InputError as error:
        raise InputError(f"{route.place}: {error}") from None


def traced_circuits(topology: Topology, rows: Rows) -> dict[str, tuple[Chain, Chain]]:
    """Both routes of each, from the same end. The nodes that they name must not have been merged away."""
    given, _, merged = unmerged(topology)
    cells = defaultdict[str, list[Cell]](list)
    for row in rows:
        cells[row["circuit"].text].append(row["route"])

    def trace(cell: Cell) -> Chain:
        stops = stops_of(given, cell)
        try:
            path = _path(given, stops)
        except InputError as error:
            raise InputError(f"{cell.place}: {error}") from None
        links = dict.fromkeys(merged[list(path.links)].tolist())
        return _chain(topology, topology.index(given.nodes[path.nodes[0]]), links)

    circuits = {}
    for name, routes in cells.items():
        if len(routes) != 2:
            raise InputError(
                f"{routes[-1].place}: the circuit {name!r} has {plural(len(routes), 'route')}. Give "
                "it two rows: one for its working route, and one for its backup."
            )
        first, second = map(trace, routes)
        if first.ends != second.ends:
            ends = [" and ".join(topology.nodes[v] for v in one.ends) for one in (first, second)]
            raise InputError(
                f"{routes[1].place}: this route of {name!r} joins {ends[1]}, and its other one "
                f"{ends[0]}. Give both the same ends."
            )
        if first.nodes[0] != second.nodes[0]:
            second = Chain(second.nodes[::-1], second.links[::-1])
        circuits[name] = first, second
    return circuits


def _chain(topology: Topology, start: int, links: Collection[int]) -> Chain:
    nodes = [start]
    for link in links:
        nodes.append(int(topology.links[link].sum()) - nodes[-1])
    return Chain(tuple(nodes), tuple(links))


def _path(given: Topology, stops: Sequence[Stop]) -> Chain:
    named = [node for node, _ in stops]
    _refuse_repeats(given, named)
    links = [e for (u, _), stop in pairwise(stops) for e in _hop(given, u, stop, named)]
    path = _chain(given, named[0], links)
    _refuse_repeats(given, path.nodes)
    return path


def _refuse_repeats(given: Topology, nodes: Sequence[int]) -> None:
    node, count = Counter(nodes).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"the route passes {given.nodes[node]!r} twice, and so is no path. Leave out the loop."
        )


def _hop(given: Topology, source: int, stop: Stop, named: Collection[int]) -> Sequence[int]:
    """The links from one named node to the next, in that order."""
    target, choice = stop
    a, b = given.nodes[source], given.nodes[target]
    try:
        fibres = given.fibres_between(a, b)
    except InputError:
        fibres = (_through_junctions(given, source, target, named),)
    ways = [links if source in given.links[links[0]] else links[::-1] for links in fibres]
    if choice is not None:
        if 1 <= choice <= len(ways):
            return ways[choice - 1]
        raise InputError(f"{a!r} and {b!r} have no link number {choice}. Give 1 to {len(ways)}.")
    # A way through a node that the route names elsewhere is not meant.
    free = [w for w in ways if set(named).isdisjoint(_chain(given, source, w).nodes[1:-1])]
    if len(free) < 2:
        return (free or ways)[0]

    def option(number: int, links: Sequence[int]) -> str:
        via = [given.nodes[v] for v in _chain(given, source, links).nodes[1:-1]]
        length = distance(given, given.lengths[list(links)].sum())
        return f"'{b} ({number})' for that of {length}" + f" through {listing(via)}" * bool(via)

    options = ", or ".join(option(number, links) for number, links in enumerate(ways, 1))
    raise InputError(
        f"{len(ways)} links join {a!r} and {b!r}, so the route is ambiguous. Name a junction on "
        f"the way, if there is one, or in place of {b!r} write {options}."
    )


def _through_junctions(
    given: Topology, source: int, target: int, named: Collection[int]
) -> tuple[int, ...]:
    """The only path that passes nothing but junctions, and towns that split a link.

    A path is the only one if none is left without any one of its links.
    """
    pieces = provenance_of(given).pieces
    wholes = Counter(
        (v, whole)
        for e in pieces
        for whole in {*pieces[e]} - {None}
        for v in given.links[e].tolist()
    )
    passable = given.junctions.union(v for (v, _), count in wholes.items() if count > 1)
    inside = np.isin(given.links, [*passable.difference(named), source, target]).all(axis=1)
    graph, usable = given.to_igraph(), np.flatnonzero(inside)
    graph.delete_edges(np.flatnonzero(~inside).tolist())
    a, b = given.nodes[source], given.nodes[target]
    if target not in graph.subcomponent(source):
        raise InputError(
            f"no link joins {a!r} and {b!r}. Name the nodes between them, or add the link to the network."
        )
    path = graph.get_shortest_path(source, target, weights="length", output="epath")
    links = tuple(usable[path].tolist())
    if not set(path) <= set(graph.bridges()):
        via = [given.nodes[v] for v in _chain(given, source, links).nodes[1:-1]]
        raise InputError(
            f"no link joins {a!r} and {b!r}, and several ways through junctions do, so the route is "
            f"ambiguous. Name the junctions between them; the shortest way passes {' | '.join(via)}."
        )
    return links
