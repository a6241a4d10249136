"""`inspect`: how a network was understood."""

import sys
from dataclasses import dataclass
from typing import Any

from core.cli.overrides import as_dict
from core.cli.terminal import print_row
from core.errors import listing
from core.extension.registry import Registry
from core.network.draft import attribute_names
from core.network.elimination import elimination_order
from core.network.loading import load
from core.network.topology import Topology
from core.options import option
from core.settings import Reading

_MAX_WIDTH = 60


@dataclass(frozen=True)
class Keys(Reading):
    topology: str = option("germany50", "Built-in name, TopoHub key or file")
    plugins: list[str] = option([], "Python files with more readers")


def main(words: list[str]) -> None:
    keys = Keys.of(as_dict([word if "=" in word else f"topology={word}" for word in words]))
    topology = load(keys.topology, keys, lambda: Registry(keys.plugins))
    for label, value in facts(topology).items():
        print_row(f"{label + ':':<18}", str(value))
    if not (sys.stdout.isatty() and sys.stderr.isatty()):  # else they stand just above
        print("".join(f"  - {warning}\n" for warning in topology.warnings), end="")


def facts(topology: Topology) -> dict[str, Any]:
    graph, lengths, degrees = topology.to_igraph(), topology.lengths, topology.degrees
    bridges = [" – ".join(topology.ends(link)) for link in sorted(graph.bridges())]
    order = elimination_order(topology.n_nodes, topology.links.tolist(), max_width=_MAX_WIDTH)
    coordinates = "degrees" if topology.geographic else "planar"
    weighted = (topology.weights != 1).any()
    return {
        "Name": topology.name,
        "Format": topology.format,
        "Nodes": f"{topology.n_nodes} ({listing(topology.nodes)})",
        "Links": topology.n_links,
        "Unit": topology.unit,
        "Lengths": f"{lengths.min():,.6g} to {lengths.max():,.6g}; {lengths.sum():,.10g} in all",
        "Coordinates": "none" if topology.positions is None else coordinates,
        "Weights": f"{topology.weights.sum():,.12g} in all" if weighted else "1 for each node",
        "Degrees": f"{degrees.min()} to {degrees.max()}; mean {degrees.mean():.2f}",
        "Edge connectivity": _edge_connectivity(graph, len(bridges), int(degrees.min())),
        "Bridges": f"{len(bridges)} ({listing(bridges, 3)})" if bridges else 0,
        "Treewidth bound": max(len(a) for _, a in order) if order else f"above {_MAX_WIDTH}",
        "Node columns": listing(attribute_names(topology._node_records), 12) or "none",
        "Link columns": listing(attribute_names(topology._link_records), 12) or "none",
        "Fingerprint": topology.fingerprint,
        "Warnings": len(topology.warnings),
    }


def _edge_connectivity(graph: Any, bridges: int, least_degree: int) -> int | str:
    """A minimum cut takes quadratic time, and the bridges and degrees usually settle it."""
    if bridges or least_degree == 2:
        return 1 if bridges else 2
    return int(graph.mincut_value()) if graph.vcount() <= 5000 else f"2 to {least_degree}"
