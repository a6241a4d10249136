"""Where demand goes unmet after one attack, in terms that hold for every maximum flow."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from core.model.batch import still_standing
from core.model.loads import whole_limits
from core.model.topology import Topology, flow_arcs, weight_scale
from core.support.arrays import Bools, Ints
from core.support.clock import load_library


@dataclass(frozen=True)
class Shortage:
    """Nodes and links go by number. Amounts are in the unit of the weights.

    Attributes:
        unmet: The demand of `region`, less the capacities of `links` and `replicas`.
        region: The smallest set of nodes that is short by `unmet`; empty if that is 0. Which of them
            go without depends on the flow. It holds those that are cut off or destroyed, too.
        links, replicas: What limits it: the working links on its border, and replicas inside.
        saturated_links, saturated_replicas: All that are full in every maximum flow. Besides
            `links` and `replicas`, these are the ones with a positive capacity and none to spare.
    """

    unmet: float
    region: tuple[int, ...]
    links: tuple[int, ...]
    replicas: tuple[int, ...]
    saturated_links: tuple[int, ...]
    saturated_replicas: tuple[int, ...]


def shortage(
    topology: Topology,
    replicas: Iterable[int],
    cut: Iterable[int] = (),
    removed: Iterable[int] = (),
) -> Shortage:
    """Read it all from the residual network of one maximum flow. A target of -1 is none.

    Any other maximum flow differs from this one by cycles in that network. So the region is the nodes
    with a path to one in need, and an arc without room is full in every flow unless a cycle runs
    through its twin, that is, unless its ends are strongly connected (Picard and Queyranne, 1980).
    """
    from core.model.flow import serve

    n, (start, heads, arc_links) = topology.n_nodes, topology.adjacency
    (twins, arcs_of), weights = flow_arcs(topology), topology.integer_weights
    carried, given = topology.integer_capacities
    attack = (np.array([[*numbers]], np.int64) for numbers in (replicas, cut, removed))
    (working,), (serving,) = still_standing(topology, *attack)
    u, v = topology.links.T
    room, supply, need = (carried * working)[arc_links], given * serving, weights.copy()
    scratch = np.empty(n, np.int64), np.empty(n + 1, np.int64)
    unmet = serve(start, heads, twins, room, supply, need, *scratch)

    source, sink, nodes = np.full(n, n), np.full(n, n + 1), np.arange(n)
    residual = [
        (heads[twins], heads, room > 0),
        (source, nodes, supply > 0),
        (nodes, source, supply < given * serving),
        (nodes, sink, need > 0),
        (sink, nodes, need < weights),
    ]
    tails, tips, has_room = (np.concatenate(column) for column in zip(*residual, strict=True))
    short, piece = _to_sink_and_pieces(tails[has_room], tips[has_room], n + 2)
    border, inside = working & (short[u] != short[v]), serving & short[:n]
    full_links = working & (room[arcs_of].min(axis=1) == 0) & (piece[u] != piece[v])
    full_sites = serving & (supply == 0) & (piece[:n] != piece[n])
    real_links, real_sites = _binding(topology)
    return Shortage(
        unmet / weight_scale(topology),
        _numbers(short[:n]),
        _numbers(border),
        _numbers(inside),
        _numbers(border | full_links & real_links),
        _numbers(inside | full_sites & real_sites),
    )


def _binding(topology: Topology) -> tuple[Bools, Bools]:
    """The links and sites whose capacity is neither 0 nor beyond the whole demand."""
    amounts = whole_limits(topology)
    binding = (amounts > 0) & (amounts <= topology.integer_weights.sum())
    return binding[: topology.n_links], binding[topology.n_links :]


def _to_sink_and_pieces(tails: Ints, heads: Ints, count: int) -> tuple[Bools, Ints]:
    """Which nodes have a path to the last one, and each node's strong component."""
    arcs = np.column_stack([tails, heads]).tolist()
    graph = load_library("igraph").Graph(n=count, edges=arcs, directed=True)
    pieces = np.array(graph.connected_components("strong").membership)
    return np.isin(np.arange(count), graph.subcomponent(count - 1, "in")), pieces


def _numbers(marks: Bools) -> tuple[int, ...]:
    return tuple(np.flatnonzero(marks).tolist())
