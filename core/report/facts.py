"""What `inspect` says of a network."""

import heapq
import math
import re
from collections.abc import Sequence
from itertools import compress
from typing import Any

from core.model.elimination import elimination_order
from core.model.records import attribute_names
from core.model.shown_lengths import shown_unit
from core.model.topology import Topology, provenance_of, weighs_people
from core.reading.place_names import shown_names
from core.report.summary import user_noun, users_differ
from core.report.wording import link_name, people
from core.support.errors import listing, plural

_MAX_WIDTH = 60


def facts(topology: Topology) -> dict[str, Any]:
    graph, lengths, degrees = topology.to_igraph(), topology.lengths, topology.degrees
    bridges = [link_name(topology, link) for link in sorted(graph.bridges())]
    order = elimination_order(topology.n_nodes, topology.links.tolist(), max_width=_MAX_WIDTH)
    coordinates = "degrees" if topology.geographic else "planar"
    node_records, link_records, columns, *_ = provenance_of(topology)
    routes = f"; {plural(len(topology.routes), 'route')}" * bool(topology.routes)
    names, unit = list(compress(topology.nodes, topology.is_user)), shown_unit(topology.unit)
    span = f"{unit.figure(lengths.min(), 6)} to {unit.figure(lengths.max(), 6)}"
    converted = f" {unit.name}" * (unit.name != topology.unit)
    users = {"Users": f"{len(names)} ({listing(names)})", "Junctions": len(topology.junctions)}
    return {
        "Name": topology.name,
        "Format": topology.format,
        "Nodes": f"{topology.n_nodes} ({listing(shown_names(topology))})",
        **(users if topology.junctions else {}),
        "Links": topology.n_links,
        "Unit": topology.unit,
        "Lengths": f"{span}{converted}; {unit.figure(lengths.sum())}{converted} in all",
        "Coordinates": "none" if topology.positions is None else coordinates + routes,
        "Weights": _weights(topology),
        **_capacities(topology),
        "Degrees": f"{degrees.min()} to {degrees.max()}; mean {degrees.mean():.2f}",
        "Edge connectivity": _edge_connectivity(graph, len(bridges), int(degrees.min())),
        "Bridges": f"{len(bridges)} ({listing(bridges, 3)})" if bridges else 0,
        "Treewidth bound": max(len(a) for _, a in order) if order else f"above {_MAX_WIDTH}",
        "Node columns": listing(attribute_names(node_records), 12) or "none",
        "Link columns": listing(attribute_names(link_records), 12) or "none",
        "Read from": [f"{what}: {source}" for what, source in columns.items()],
        "First links": _first_links(topology),
        "Fingerprint": topology.fingerprint,
        "Warnings": len(topology.warnings),
    }


def _weights(topology: Topology) -> str:
    if weighs_people(topology):
        return f"{people(topology.weights.sum())} in all"
    if users_differ(topology):
        return f"{_amount(topology, topology.weights.sum())} in all"
    return f"1 for each {user_noun(topology)}"


def _capacities(topology: Topology) -> dict[str, str]:
    if not (limits := topology.capacities):
        return {}

    def span(amounts: Sequence[float]) -> str:
        ends = dict.fromkeys(_amount(topology, end(amounts)) for end in (min, max) if amounts)
        return " to ".join(ends) or "none"

    stated = [x for node, x in enumerate(limits.replicas.tolist()) if node not in limits.faults]
    missing = f"; none stated for {plural(len(limits.faults), 'node')}" * bool(limits.faults)
    return {
        "Link capacity": span(limits.links.tolist()),
        "Replica capacity": span(stated) + missing,
    }


def _amount(topology: Topology, amount: float) -> str:
    unit = topology.capacities.unit if topology.capacities else ""
    return "unlimited" if amount == math.inf else f"{amount:,.12g} {unit}".rstrip()


def _first_links(topology: Topology, count: int = 5) -> list[str]:
    """Those that come first in the input, so that they can be held against it."""
    places = [record.place for record in provenance_of(topology).links]

    limits = topology.capacities

    def position(link: int) -> list[int]:
        return [
            int(digits) for digits in re.findall("[0-9]{1,18}", places[link].rpartition(", ")[2])
        ]

    return [
        f"{' – '.join(topology.ends(link))}, {shown_unit(topology.unit).words(topology.lengths[link])}"
        + (f", carries {_amount(topology, limits.links[link])}" if limits else "")
        + f"  ({places[link]})"
        for link in heapq.nsmallest(count, range(len(places)), key=position)
    ]


def _edge_connectivity(graph: Any, bridges: int, least_degree: int) -> int | str:
    """A minimum cut takes quadratic time, and the bridges and degrees usually settle it."""
    if bridges or least_degree == 2:
        return 1 if bridges else 2
    return int(graph.mincut_value()) if graph.vcount() <= 5000 else f"2 to {least_degree}"
