"""A threat's risks as sets of links, and which of them no route can avoid."""

from collections.abc import Sequence
from itertools import chain
from typing import Literal, NamedTuple

import numpy as np

from core.engine.routes.paths import BLOCKED, Digraph
from core.model.threat import Threat
from core.model.topology import Topology
from core.support.arrays import Bools, Ints
from core.support.kernels import kernel

_WORD = 63  # the bits of an integer, less its sign


class Shared(NamedTuple):
    """A risk that both routes run.

    Attributes:
        kind: A dig or a disk is a group.
        number: Of the link, the node, or the group in the threat's order.
        unavoidable: It alone parts the source from every target.
    """

    kind: Literal["link", "node", "group"]
    number: int
    unavoidable: bool


class Risks(NamedTuple):
    """Sets of links: the threat's `n_risks`, and then each link alone.

    Set r is `links[start[r]:start[r + 1]]`, and link e is in `sets[link_start[e]:link_start[e + 1]]`.
    """

    n_risks: int
    start: Ints
    links: Ints
    link_start: Ints
    sets: Ints


def risks_of(topology: Topology, threat: Threat) -> Risks:
    """A route passes a node just if it takes one of its links, so a node stands for those."""
    start, _, links = topology.adjacency

    def around(node: int) -> list[int]:
        return list(links[start[node] : start[node + 1]].tolist())

    members: list[Sequence[int]]
    if threat.target == "links":
        members = [[] if e in threat.protected else [e] for e in range(topology.n_links)]
    elif threat.target == "nodes":
        members = [[] if v in threat.hardened else around(v) for v in range(topology.n_nodes)]
    else:
        members = [
            sorted(
                (set(cut) - threat.protected).union(*map(around, threat.group_nodes.get(name, ())))
            )
            for name, cut in threat.groups.items()
        ]
    n_risks = len(members)
    members += [[e] for e in range(topology.n_links)]
    sizes = [len(one) for one in members]
    flat = np.fromiter(chain.from_iterable(members), np.int64)
    order = np.argsort(flat, kind="stable")
    link_start = np.searchsorted(flat[order], np.arange(topology.n_links + 1))
    sets = np.repeat(np.arange(len(members)), sizes)[order]
    return Risks(n_risks, np.cumsum([0, *sizes]), flat, link_start, sets)


@kernel
def touched(risks: Risks, route: Ints) -> Bools:
    """For each set, whether these arcs take a link of it."""
    flags = np.zeros(len(risks.start) - 1, np.bool_)
    for arc in route:
        for i in range(risks.link_start[arc // 2], risks.link_start[arc // 2 + 1]):
            flags[risks.sets[i]] = True
    return flags


@kernel
def unavoidable(
    graph: Digraph, costs: Ints, source: int, is_target: Bools, risks: Risks, asked: Ints
) -> Bools:
    """For each of the sets `asked`, whether every route over the open arcs takes a link of it.

    One search for each set, a word of them at once: a node's bit says that it can be reached without
    that set. The bits spread along each arc, but for those of the sets that hold its link.
    """
    size, answer = len(is_target), np.zeros(len(asked), np.bool_)
    for first in range(0, len(asked), _WORD):
        count = min(_WORD, len(asked) - first)
        stops, everything = np.zeros(len(costs) // 2, np.int64), 0
        for bit in range(count):
            everything |= 1 << bit
            r = asked[first + bit]
            for i in range(risks.start[r], risks.start[r + 1]):
                stops[risks.links[i]] |= 1 << bit
        bits, waiting = np.zeros(size, np.int64), np.zeros(size, np.bool_)
        ring, done, queued, arrived = np.full(size, source), 0, 1, 0
        bits[source] = everything
        while done < queued and arrived != everything:
            v = ring[done % size]
            done, waiting[v] = done + 1, False
            if is_target[v]:
                arrived |= bits[v]
                continue
            for i in range(graph.start[v], graph.start[v + 1]):
                arc = graph.arcs[i]
                head = graph.heads[arc]
                new = bits[v] & ~stops[arc // 2] & ~bits[head]
                if new and costs[arc] != BLOCKED:
                    bits[head] |= new
                    if not waiting[head]:
                        ring[queued % size], waiting[head] = head, True
                        queued += 1
        for bit in range(count):
            answer[first + bit] = not arrived >> bit & 1
    return answer
