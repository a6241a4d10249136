"""A placement's network with its threat, as attributes of nodes and links; and as node-link JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from core.model.threat import Threat
from core.model.topology import Topology, stretch_columns
from core.storage.atomic import write_text

WEIGHT, HARDENED, USER = "weight", "hardened", "user"
COST, PROTECTED, GROUPS = "cost", "protected", "groups"
CAPACITY, REPLICA_CAPACITY = "capacity", "replica_capacity"


class Route(NamedTuple):
    """A path from the node named `start`, over links that go by their numbers."""

    about: dict[str, Any]
    start: str
    links: Sequence[int]


class AttributedNetwork(NamedTuple):
    """What any graph format needs. Nodes and links are in the topology's order, with plain values.

    A node has its name as `id`, and a link has its nodes' names as `source` and `target`.
    `disks` are those of one attack, as in `Threat.disks`.
    """

    about: dict[str, Any]
    nodes: list[dict[str, Any]]
    links: list[dict[str, Any]]
    disks: Mapping[str, Sequence[float]] = {}
    routes: Sequence[Route] = ()


def site_column(topology: Topology, name: str = "replica") -> str:
    """Never a node's name, for which a key such as `candidates=` would take it."""
    while name in topology.nodes:
        name += "_site"
    return name


def set_flag(records: list[dict[str, Any]], column: str, chosen: frozenset[int]) -> None:
    """Add a yes/no column, unless it would say no throughout."""
    for number, record in enumerate(records if chosen else ()):
        record[column] = number in chosen


def placed_network(topology: Topology, replicas: Sequence[int]) -> AttributedNetwork:
    """It uses none of the input's columns, which could be taken for its own."""
    weighted = (topology.weights != 1).any()
    nodes: list[dict[str, Any]] = [{"id": name} for name in topology.nodes]
    axes = ("longitude", "latitude") if topology.geographic else ("x", "y")
    for number, node in enumerate(nodes):
        if topology.positions is not None:
            node.update(zip(axes, topology.positions[number].tolist(), strict=True))
        if weighted:
            node[WEIGHT] = float(topology.weights[number])
    set_flag(nodes, site_column(topology), frozenset(replicas))
    if topology.junctions:
        users = frozenset(range(topology.n_nodes)) - topology.junctions
        set_flag(nodes, site_column(topology, USER), users)

    links: list[dict[str, Any]] = []
    for number, length in enumerate(topology.lengths.tolist()):
        source, target = topology.ends(number)
        links.append(link := {"source": source, "target": target, "length": length})
        if number in topology.routes:
            link["route"] = topology.routes[number].tolist()
        link |= stretch_columns(topology, number)
    about = {"name": topology.name, "unit": topology.unit}
    if limits := topology.capacities:
        _set_limits(links, CAPACITY, limits.links.tolist())
        _set_limits(nodes, REPLICA_CAPACITY, limits.replicas.tolist())
        for unstated in limits.faults:
            if not limits.replicas[unstated]:
                del nodes[unstated][REPLICA_CAPACITY]
        about |= {"capacity_unit": limits.unit} if limits.unit else {}
    return AttributedNetwork(about, nodes, links)


def _set_limits(records: list[dict[str, Any]], column: str, amounts: list[float]) -> None:
    """JSON has no infinity and GraphML one type for a column, so one with no limit in places is text."""
    if min(amounts) == math.inf:
        return
    as_text = math.inf in amounts
    for record, amount in zip(records, amounts, strict=True):
        record[column] = str(amount).replace("inf", "unlimited") if as_text else amount


def threatened_network(
    topology: Topology, replicas: Sequence[int], threat: Threat
) -> AttributedNetwork:
    network = placed_network(topology, replicas)
    links = network.links
    groups = {} if threat.fixed else threat.groups  # Named failures share no risk.
    set_flag(network.nodes, HARDENED, threat.hardened)
    for number, link in enumerate(links):
        if threat.costs:
            link[COST] = threat.costs[number]
        if groups:
            link[GROUPS] = []  # a list, so that a group's name may hold any separator
    for name, members in groups.items():
        for number in members:
            links[number][GROUPS].append(name)
    set_flag(links, PROTECTED, threat.protected)
    return network


def write_node_link(network: AttributedNetwork, path: Path) -> None:
    """As NetworkX writes a multigraph, with a line for each node and link."""
    encode = json.JSONEncoder(allow_nan=False).encode
    nodes, links = (",\n  ".join(map(encode, part)) for part in (network.nodes, network.links))
    write_text(
        path,
        f'{{"directed": false, "multigraph": true, "graph": {encode(network.about)},\n'
        f' "nodes": [\n  {nodes}],\n "edges": [\n  {links}]}}\n',
    )
