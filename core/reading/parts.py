"""A `Topology` taken apart and put together again, for the steps that split and merge its links."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.model.records import Record, attribute_names, find, fold
from core.model.topology import Topology, provenance_of, with_provenance
from core.reading.lengths import length_column
from core.reading.links import Link, ends_of
from core.reading.routes import ROUTE_KEYS
from core.support.arrays import Floats


class Node(NamedTuple):
    name: str
    weight: float
    position: Floats | None
    record: Record
    is_user: bool
    guessed: bool = False


def taken_apart(topology: Topology) -> tuple[list[Node], list[Link]]:
    source, positions = provenance_of(topology), topology.positions
    # A result that release 1.2 stored has no records.
    of_nodes = source.nodes or [Record({}, "a node")] * topology.n_nodes
    records = source.links or [Record({}, "a link")] * topology.n_links
    nodes = [
        Node(
            name,
            float(topology.weights[v]),
            None if positions is None else positions[v],
            of_nodes[v],
            v not in topology.junctions,
            v in topology.guessed,
        )
        for v, name in enumerate(topology.nodes)
    ]
    lengths, routes, parts = topology.lengths.tolist(), topology.routes, topology.parts
    links = [
        Link(
            u, v, lengths[e], records[e], routes.get(e), parts.get(e, ()), source.pieces.get(e, ())
        )
        for e, (u, v) in enumerate(topology.links.tolist())
    ]
    return nodes, links


def put_together(like: Topology, nodes: Sequence[Node], links: Sequence[Link]) -> Topology:
    """Numbered as any network is. Nodes without a link are left out. Equal links keep their order."""
    used = sorted({end for link in links for end in link[:2]}, key=lambda v: nodes[v].name)
    number = {old: new for new, old in enumerate(used)}
    nodes = [nodes[old] for old in used]
    links = [link._replace(u=number[link.u], v=number[link.v]) for link in links]
    links = sorted((k if k.u < k.v else turned(k) for k in links), key=lambda link: link[:3])
    topology = replace(
        like,
        nodes=tuple(node.name for node in nodes),
        links=ends_of(links),
        lengths=np.array([link.length for link in links]),
        weights=np.array([node.weight for node in nodes], float),
        positions=None if like.positions is None else np.array([node.position for node in nodes]),
        routes={e: link.route for e, link in enumerate(links) if link.route is not None},
        parts={e: link.parts for e, link in enumerate(links) if link.parts},
        guessed=frozenset(v for v, node in enumerate(nodes) if node.guessed),
        junctions=frozenset(v for v, node in enumerate(nodes) if not node.is_user),
    )
    # Numbered anew, so that no order of the input shows.
    wholes = dict.fromkeys(w for link in links for w in link.wholes if w is not None)
    anew: dict[int | None, int] = {whole: at for at, whole in enumerate(wholes)}
    source = provenance_of(like)._replace(
        nodes=[node.record for node in nodes],
        links=[link.record for link in links],
        pieces={
            e: tuple(map(anew.get, link.wholes)) for e, link in enumerate(links) if link.wholes
        },
    )
    return with_provenance(topology, source)


def turned(link: Link) -> Link:
    route = None if link.route is None else np.ascontiguousarray(link.route[::-1])
    return link._replace(u=link.v, v=link.u, route=route)


def length_header(links: Sequence[Link], named: str | None) -> str | None:
    """The column that states the links' lengths."""
    headers = attribute_names(link.record for link in links)
    return find(headers, [fold(named)]) if named else length_column(headers)


def columns_of(link: Link) -> dict[str, object]:
    """Those that still hold for a part of the link, or for a longer one: all but its route."""
    gone = ROUTE_KEYS if link.route is not None else ()
    return {key: value for key, value in link.record.attributes.items() if key not in gone}
