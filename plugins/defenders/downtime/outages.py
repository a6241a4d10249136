"""The likely ways in which users are lost, as events that exclude each other."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import core
from core.toolkit import Bools, Floats, Ints, kernel

_OPEN, _UP, _DOWN = 0, 1, 2
_DEEPEST = 48  # failures at once
_MOST_ROUTES = 400_000  # after which no rarer events are sought
_MOST_BYTES = 2**26
# A round takes two to four times as long as the last. So after one that took this share of the time
# left, the rest is better spent on plans. Shorter rounds always go on, whatever the clock says.
_SHARE_OF_TIME, _SHORT_SECONDS = 0.05, 0.3


class Outages(NamedTuple):
    """A row for each kind of outage, the costliest first.

    Attributes:
        parts: Its part of the mean unavailability.
        inside: By node: it is up, in the piece that is cut off.
        down: By node: it has failed.
        risks: By group, and then by hazard: it is on.
    """

    parts: Floats
    inside: Bools
    down: Bools
    risks: Bools


def likely_outages(
    topology: core.Topology,
    failures: core.Failures,
    sites: list[int],
    enough: float,
    most: int,
    *,
    split_pieces: bool,
    seconds_left: Callable[[], float] = lambda: np.inf,
) -> Outages:
    """The fewest whose parts add up to `enough`, if that takes neither over `most` nor too long.

    With `split_pieces`, a piece that a further failure breaks is another outage. A new link at one end
    of a lost spur then no longer seems to save all of it for certain.
    """
    n, groups, hazards = topology.n_nodes, len(failures.groups), len(failures.hazards)
    rows: Ints = np.zeros((0, 1), np.uint8)
    least, parts = enough * 1e-4, np.zeros(0)
    for turn in range(24):
        started = time.perf_counter()
        found, chances, routes = _events(topology, failures, sites, least, split_pieces)
        # The first round may load the kernel.
        seconds = time.perf_counter() - started if turn else 0.0
        if chances.sum() >= parts.sum():  # Else it ran out of room.
            rows, parts = found, chances
        is_slow = seconds > max(_SHORT_SECONDS, _SHARE_OF_TIME * seconds_left())
        if parts.sum() >= enough or routes > _MOST_ROUTES or is_slow:
            break
        least /= 5
    keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel()
    _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
    parts = np.bincount(kind, parts).astype(float)
    order = np.argsort(-parts, kind="stable")
    order = order[: min(most, int(np.searchsorted(parts[order].cumsum(), enough)) + 1)]
    flags = np.unpackbits(rows[first[order]].view(np.uint8), axis=1, bitorder="little") > 0
    risks = flags[:, 2 * n : 2 * n + groups + hazards]
    return Outages(parts[order], flags[:, :n], flags[:, n : 2 * n], risks)


def _events(
    topology: core.Topology,
    failures: core.Failures,
    sites: list[int],
    least: float,
    split_pieces: bool,
) -> tuple[Ints, Floats, int]:
    """Those whose part is at least `least`: their flags as bits, their parts, and the work done."""
    n, m = topology.n_nodes, topology.n_links
    groups, hazards = list(failures.groups.values()), list(failures.hazards.values())
    replicas = np.ones(n)  # A replica that is not there is always down.
    replicas[sites] = failures.replicas[sites]
    ducts = [risk.probability for risk in groups]
    chance = np.concatenate([failures.nodes, replicas, failures.links, ducts])
    needs = [[2 * n + link] for link in range(m)]
    for number, risk in enumerate(groups):
        for link in risk.links:
            needs[link].append(2 * n + m + number)
    graph = (*topology.adjacency, np.cumsum([0, *map(len, needs)]), np.concatenate(needs))
    width = (2 * n + len(groups) + len(hazards) + 8) // 8
    rows = np.zeros((min(_MOST_BYTES // width, 4 * _MOST_ROUTES), width), np.uint8)
    parts, count, routes = np.empty(len(rows)), 0, 0
    calm = core.Risk((), max(0.0, 1 - sum(risk.probability for risk in hazards)))
    for number, risk in enumerate([*hazards, calm]):
        state = np.select([chance == 0, chance == 1], [_UP, _DOWN], _OPEN).astype(np.int8)
        state[2 * n + np.array(risk.links, np.int64)] = _DOWN
        shares = risk.probability * topology.weights / topology.weights.sum()
        more, work = _split(
            graph, chance, state, shares, least, split_pieces, rows[count:], parts[count:]
        )
        bit = 2 * n + len(groups) + number
        rows[count : count + more, bit // 8] |= 1 << bit % 8
        count, routes = count + more, routes + work
    return rows[:count], parts[:count], routes


@kernel
def _split(
    graph: tuple[Ints, ...],
    chance: Floats,
    state: Ints,
    shares: Floats,
    least: float,
    split_pieces: bool,
    rows: Ints,
    parts: Floats,
) -> tuple[int, int]:
    """Write each user's events into `rows` and `parts`. Returns their count, and that of the routes.

    The elements are the nodes, replicas, links and groups, in that order; each is down with its
    `chance`, independently. An event fixes the `state` of some. If it leaves the user a route to a
    replica, over the open elements e1..ek, then the user is lost only if one of them fails. So it
    splits into k events: e1..e(i-1) are up, and ei is down. These exclude each other, so the parts
    of those that leave no route add up. Events below `least` are dropped.

    With `split_pieces`, an event that leaves no route is split once more, on the links that hold the
    user's piece together. Those too rare for that stay with the event.
    """
    n, first_group = len(shares), 2 * len(shares) + len(graph[3]) - 1
    route = np.empty((_DEEPEST + 1, len(chance)), np.int32)
    size, at = np.zeros(_DEEPEST + 1, np.int64), np.zeros(_DEEPEST + 1, np.int64)
    part, seen = np.empty(_DEEPEST + 1), np.zeros(n, np.bool_)
    scratch, count, routes = np.empty((4, n + 1), np.int64), 0, 0
    row = np.zeros(_DEEPEST + 1, np.int64)  # of the event at each depth; -1 if it has a route
    for user in range(n):
        part[0], depth, descended = shares[user], 0, True
        while depth >= 0 and shares[user] > least:
            if descended:
                routes += 1
                size[depth], at[depth] = _route(graph, state, user, seen, scratch, route[depth]), 0
                row[depth] = -1
                if size[depth] < 0 and count < len(parts):
                    parts[count], row[depth] = part[depth], count
                    if depth and row[depth - 1] >= 0:
                        parts[row[depth - 1]] -= part[depth]
                    elif split_pieces:
                        size[depth] = _tree(state, user, seen, scratch[3], route[depth])
                    for bit in range(2 * n + len(chance) - first_group):
                        element = bit - n if bit < 2 * n else bit - 2 * n + first_group
                        if seen[bit] if bit < n else state[element] == _DOWN:
                            rows[count, bit >> 3] |= 1 << (bit & 7)
                    count += 1
            tried, descended = not descended, False
            while at[depth] < size[depth] and not descended:
                element = route[depth, at[depth]]
                failing = part[depth] * chance[element]
                if tried or failing < least or depth == _DEEPEST:
                    state[element], tried = _UP, False
                    part[depth] *= 1 - chance[element]
                    at[depth] += 1
                else:
                    state[element], part[depth + 1], descended = _DOWN, failing, True
            if not descended:
                for i in range(size[depth]):
                    state[route[depth, i]] = _OPEN
            depth += 1 if descended else -1
    return count, routes


@kernel
def _route(
    graph: tuple[Ints, ...], state: Ints, user: int, seen: Bools, scratch: Ints, route: Ints
) -> int:
    """The number of open elements of a way to a replica, which it writes into `route`, user first.

    If there is none it gives -1, and `seen` is the user's piece. Links that are known to be up are
    followed first, since they add nothing to split on.
    """
    start, heads, links, first_need, needs = graph
    n = len(seen)
    queue, sure, parent, via = scratch[0], scratch[1], scratch[2], scratch[3]
    seen[:] = False
    if state[user] == _DOWN:
        return -1
    seen[user], queue[0], head, tail, top, node = True, user, 0, 1, 0, user
    while True:
        if top:
            top -= 1
            node = sure[top]
        elif head < tail:
            node, head = queue[head], head + 1
        else:
            return -1
        if state[n + node] != _DOWN:
            break
        for arc in range(start[node], start[node + 1]):
            other, link = heads[arc], links[arc]
            if seen[other] or state[other] == _DOWN:
                continue
            usable = True
            for need in range(first_need[link], first_need[link + 1]):
                usable = usable and state[needs[need]] != _DOWN
            if usable:
                seen[other], parent[other], via[other] = True, node, link
                if state[2 * n + link] == _UP:
                    sure[top], top = other, top + 1
                else:
                    queue[tail], tail = other, tail + 1
    size = _note(n + node, state, route, 0)
    while node != user:
        size = _note(node, state, route, size)
        for need in range(first_need[via[node]], first_need[via[node] + 1]):
            size = _note(needs[need], state, route, size)
        node = parent[node]
    size = _note(user, state, route, size)
    for i in range(size):
        state[route[i]] = _OPEN
    for i in range(size // 2):
        route[i], route[size - 1 - i] = route[size - 1 - i], route[i]
    return size


@kernel
def _tree(state: Ints, user: int, seen: Bools, via: Ints, route: Ints) -> int:
    """As `_route`, for the open links by which that has reached the nodes of the user's piece."""
    size = 0
    for node in np.flatnonzero(seen):
        if node != user and state[2 * len(seen) + via[node]] == _OPEN:
            route[size], size = 2 * len(seen) + via[node], size + 1
    return size


@kernel
def _note(element: int, state: Ints, route: Ints, size: int) -> int:
    """Append it if it is open. It counts as up meanwhile, so that a group is noted once."""
    if state[element] != _OPEN:
        return size
    route[size], state[element] = element, _UP
    return size + 1
