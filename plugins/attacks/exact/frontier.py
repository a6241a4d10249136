"""The kernel that searches outwards from the replicas, for budgets that leave little served."""

import numpy as np

from core.toolkit import Ints, kernel

_BRANCHING = 4  # steps, each of which reads one blocker


@kernel
def fence_in(
    network: tuple[Ints, Ints, Ints],
    weights: Ints,
    blockers: tuple[Ints, Ints],
    replicas: Ints,
    budget: int,
    floor: int,
    least: int,
    work: int,
    groups: Ints,
) -> int:
    """Look for at most `budget` groups that leave less than `least` served, by branch and bound.

    A way in is an arc, or a replica's own node; `blockers` lists the groups that close each (arcs first),
    as compressed rows. Take the first way that leads from the served nodes to another, and that no chosen
    group closes. Either one of its blockers is chosen, and the earlier ones are barred; or all are
    barred, and that node is served. A branch ends once it serves `least`, or has no way left.
    No attack leaves less than `floor`, so the search ends if it gets there.

    Writes the best groups found, if any, and returns what they leave served; −1 after `work` steps.
    """
    start, heads, _ = network
    offsets, members = blockers
    n_groups = 0
    for group in members:  # `members.max()` would load SciPy, which takes longer than most runs.
        n_groups = max(n_groups, group + 1)
    state = np.zeros(n_groups, np.int64)  # ±depth: chosen, or barred
    served, chosen = np.zeros(len(weights), np.bool_), np.empty(budget + 1, np.int64)
    ways = np.empty(len(heads) + len(replicas), np.int64)
    # For each depth: its way's place in `ways`, the blocker to try next, and the length of `ways`.
    frames = np.empty((len(weights) + budget + 2, 3), np.int64)
    for at in range(len(replicas)):
        ways[at] = len(heads) + replicas[at]
    depth, place, count, spent, weight, descending = 0, 0, len(replicas), 0, 0, True
    while (descending or depth) and least > floor:
        work -= _BRANCHING
        if work < 0:
            return -1
        if descending:
            while place < count and weight < least:
                way = ways[place]
                closed = served[heads[way] if way < len(heads) else way - len(heads)]
                at = offsets[way]
                while not closed and at < offsets[way + 1]:
                    closed, at = state[members[at]] > 0, at + 1
                work -= 1 + at - offsets[way]
                if not closed:
                    break
                place += 1
            descending = False
            if weight < least and place == count:
                least = weight
                for at in range(len(groups)):
                    groups[at] = chosen[at] if at < spent else -1
            elif weight < least:
                depth += 1
                frames[depth, 0], frames[depth, 1], frames[depth, 2] = (
                    place,
                    offsets[ways[place]],
                    count,
                )
            continue
        place, at, count = frames[depth, 0], frames[depth, 1], frames[depth, 2]
        way = ways[place]
        node, end = np.int64(heads[way]) if way < len(heads) else way - len(heads), offsets[way + 1]
        if at > end:  # Every branch is done.
            served[node], weight = False, weight - weights[node]
            for each in range(offsets[way], end):
                state[members[each]] *= state[members[each]] != -depth
            depth, work = depth - 1, work - 2 * (end - offsets[way])
            continue
        if at > offsets[way] and state[members[at - 1]] == depth:
            state[members[at - 1]], spent = -depth, spent - 1
        while at < end and (state[members[at]] or spent == budget or weight >= least):
            state[members[at]] = state[members[at]] or -depth
            at += 1
        if at < end:
            state[members[at]], chosen[spent], spent = depth, members[at], spent + 1
        else:
            served[node], weight = True, weight + weights[node]
            for arc in range(start[node], start[node + 1]):
                ways[count], count = arc, count + 1
        frames[depth, 1], descending = at + 1, True
    return least
