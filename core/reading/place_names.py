"""What a network's nodes are called where people read them. Stored names stay as they are."""

from core.model.topology import Topology


def shown_names(topology: Topology) -> tuple[str, ...]:
    return topology.nodes
