"""Kernels for the maximum flow from the replicas to the users."""

from typing import TypeVar

import numpy as np

from core.support.arrays import Bools, Floats, Ints
from core.support.kernels import kernel

_Amounts = TypeVar("_Amounts", Ints, Floats)


@kernel
def serve(
    start: Ints,
    heads: Ints,
    twins: Ints,
    room: _Amounts,
    supply: _Amounts,
    need: _Amounts,
    via: Ints,
    queue: Ints,
) -> int:
    """Send all that can be sent. Returns the demand that is left unmet.

    `room` is what each arc can still take, and twins[arc] runs the other way. `supply` and `need` are
    what each node can still give and still wants. All three are updated. Each round searches
    breadth-first from the nodes with supply, over arcs with room, and sends to each node in need along
    the search tree. Those are shortest augmenting paths, as in Edmonds and Karp's method. At the end,
    via[v] is -2 for the nodes that no supply reaches.
    """
    n, sent = len(need), True
    while sent:
        count, sent = 0, False
        for node in range(n):
            via[node] = -1 if supply[node] > 0 else -2
            queue[count] = node
            count += supply[node] > 0
        done = 0
        while done < count:
            node = queue[done]
            done += 1
            if need[node] > 0:
                amount, source = need[node], node
                while via[source] >= 0 and amount > 0:
                    amount, source = min(amount, room[via[source]]), heads[twins[via[source]]]
                amount = min(amount, supply[source])
                if amount > 0:
                    sent, at = True, node
                    need[node] -= amount
                    supply[source] -= amount
                    while via[at] >= 0:
                        room[via[at]] -= amount
                        room[twins[via[at]]] += amount
                        at = heads[twins[via[at]]]
            for arc in range(start[node], start[node + 1]):
                if via[heads[arc]] == -2 and room[arc] > 0:
                    via[heads[arc]], queue[count] = arc, heads[arc]
                    count += 1
    return int(need.sum())


@kernel
def _sever(
    heads: Ints, twins: Ints, room: Ints, supply: Ints, need: Ints, arc: int | np.int64
) -> None:
    """Take a link out of a flow. What it carried is left over at one end, and wanted at the other.

    Every node set is then short of just what it would be without that link and with no flow at all.
    The greatest such shortage is the unmet demand, so `serve` still ends with the right sum.
    """
    twin = twins[arc]
    flow = (room[twin] - room[arc]) // 2
    supply[heads[twin if flow > 0 else arc]] += abs(flow)
    need[heads[arc if flow > 0 else twin]] += abs(flow)
    room[arc] = room[twin] = 0


@kernel
def count_unmet(
    start: Ints,
    heads: Ints,
    twins: Ints,
    arcs_of: Ints,
    weights: Ints,
    carried: Ints,
    served: Ints,
    placements: Ints,
    cuts: Ints,
    removed: Ints,
    unmet: Ints,
) -> None:
    """Fill unmet[a] for each attack a, given as for `reach.recount`.

    `carried` is each arc's capacity, `served` each replica's, and arcs_of[link] the link's two arcs.
    Each attack starts from its placement's flow in the whole network, and mends only what it broke.
    """
    n, each = len(weights), len(cuts) // len(placements)
    via, queue = np.empty(n, np.int64), np.empty(n + 1, np.int64)
    whole, state = (
        np.empty(2 * n + len(carried), np.int64),
        np.empty(2 * n + len(carried), np.int64),
    )
    supply, need, room = state[:n], state[n : 2 * n], state[2 * n :]
    for attack in range(len(cuts)):
        if attack % each == 0:
            for arc in range(len(room)):
                room[arc] = carried[arc]
            for node in range(n):
                supply[node], need[node] = 0, weights[node]
            for site in placements[attack // each]:
                supply[site] = served[site]
            serve(start, heads, twins, room, supply, need, via, queue)
            for at in range(len(state)):
                whole[at] = state[at]
        for at in range(len(state)):
            state[at] = whole[at]
        for link in cuts[attack]:
            if link >= 0:
                _sever(heads, twins, room, supply, need, np.int64(arcs_of[link, 0]))
        for node in removed[attack]:
            if node >= 0:
                for arc in range(np.int64(start[node]), np.int64(start[node + 1])):
                    _sever(heads, twins, room, supply, need, arc)
                supply[node], need[node] = 0, weights[node]
        unmet[attack] = serve(start, heads, twins, room, supply, need, via, queue)


@kernel
def mark_short(
    start: Ints, heads: Ints, twins: Ints, rooms: Ints, supplies: Ints, weights: Ints, short: Bools
) -> None:
    """For each row of `rooms` and `supplies`, which it uses up: the least set that is short by most.

    A link carries as much either way, so the flow may run backwards, from the users to the replicas.
    The demand that is left over then reaches just that set.
    """
    n = len(weights)
    via, queue = np.empty(n, np.int64), np.empty(n + 1, np.int64)
    for row in range(len(short)):
        serve(start, heads, twins, rooms[row], weights.copy(), supplies[row], via, queue)
        for node in range(n):
            short[row, node] = via[node] != -2
