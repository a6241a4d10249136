"""The kernel that searches the groups by branch and bound, for `group_search`.

Take any forest that joins the served nodes to the replicas. A node whose path in it is not cut stays
served. So some groups together disconnect at most the sum of their *shadows*: the weight whose paths
each of them cuts. That holds in every forest, and a few forests that avoid each other's bottlenecks
rule out nearly all combinations.
"""

from typing import NamedTuple

from core.toolkit import Bools, Ints, kernel

from ...intrinsics import inlined, unsigned
from .combinations import Network

FORESTS = 8  # for a subproblem, at most
_STEP, _DETOUR, _LONGEST = 16, 48, 1 << 14  # a link's length: at first, more for a group, at most
_NODE_BITS = 24  # An entry of the queue is a distance, and below it a node.
_CUT = _LONGEST << _NODE_BITS  # longer than any path


class Ground(NamedTuple):
    """What is attacked. `blockers` is as for `fence_in`. A `protected` link falls only with an end."""

    network: Network
    adjacency: tuple[Ints, Ints, Ints]
    blockers: tuple[Ints, Ints]
    replicas: Ints
    protected: Bools
    past: int = 0  # forests to remember, for `_pair_up`


class Stack(NamedTuple):
    """The subproblem at depth d has the groups chosen[:d], and may add some of its options.

    Attributes:
        options, counts: Those groups, and how many they are.
        served: The weight that the chosen groups leave served.
        shadows, forests: By forest and group; and how many forests, which is 0 until it is opened.
        floor: A weight that its options did not get below, when it last branched.
        past, cast: The shadows in the latest forests of any subproblem, each followed by the
            forest's weight, in a ring; and how many were ever put there.
    """

    chosen: Ints
    options: Ints
    counts: Ints
    served: Ints
    shadows: Ints
    forests: Ints
    floor: Ints
    past: Ints
    cast: Ints


class Forest(NamedTuple):
    """Working space, by node unless noted. A last, further node is the parent of the replicas."""

    length: Ints  # by link, and then by node: `_CUT` if it is destroyed
    queue: Ints  # by arc and replica
    distance: Ints
    order: Ints  # the nodes reached, parents first
    parent: Ints
    way: Ints  # the row of `blockers` that part it from its parent
    below: Ints  # the weight of its subtree
    size: Ints  # and the number of nodes in that
    free: Ints  # the place in `preorder` for its next child
    preorder: Ints
    until: Ints  # by group: the place in `preorder` up to which it has cut the paths


class Sums(NamedTuple):
    """Working space. By forest: the shade that a better attack needs, and the most that it can cast."""

    need: Ints
    most: Ints
    top: Ints  # the greatest shadows in one forest


@inlined
def _strike(ground: Ground, chosen: Ints, depth: int, length: Ints) -> None:
    (starts, links), (node_starts, nodes) = ground.network.links, ground.network.nodes
    start, _, arc_links = ground.adjacency
    for at in range(len(length)):
        length[at] = _STEP
    for place in range(depth):
        group = chosen[place]
        for at in range(starts[group], starts[group + 1]):
            if not ground.protected[links[at]]:
                length[links[at]] = _CUT
        for at in range(node_starts[group], node_starts[group + 1]):
            length[len(ground.protected) + nodes[at]] = _CUT
            for arc in range(start[nodes[at]], start[nodes[at] + 1]):
                length[arc_links[arc]] = _CUT


@inlined
def _grow(ground: Ground, forest: Forest) -> int:
    """Shortest paths from the replicas, by Dijkstra's method. Returns how many nodes they reach."""
    start, heads, arc_links = ground.adjacency
    n, distance, queue = len(start) - 1, forest.distance, forest.queue
    for node in range(n):
        distance[node] = _CUT
    first = last = count = 0
    for at in range(len(ground.replicas)):
        node = ground.replicas[at]
        if distance[node] and forest.length[len(ground.protected) + node] < _CUT:
            distance[node], forest.parent[node], forest.way[node] = 0, n, len(heads) + node
            queue[last], last = node, last + 1
    while first < last:
        entry, first = queue[unsigned(first)], first + 1
        far, tail = entry >> _NODE_BITS, unsigned(entry & (1 << _NODE_BITS) - 1)
        if far > distance[tail]:
            continue
        forest.order[unsigned(count)], count = tail, count + 1
        forest.below[tail], forest.size[tail] = ground.network.weights[tail], 1
        for arc in range(start[tail], start[tail + unsigned(1)]):
            head, link = heads[unsigned(arc)], arc_links[unsigned(arc)]
            farther = far + forest.length[link]
            if farther < distance[head]:
                distance[head], forest.parent[head] = farther, tail
                forest.way[head] = len(heads) + head if ground.protected[link] else arc
                new, at, last = farther << _NODE_BITS | head, last, last + 1
                while at > first and queue[unsigned(at - 1)] > new:  # It is short, so no heap.
                    queue[unsigned(at)], at = queue[unsigned(at - 1)], at - 1
                queue[unsigned(at)] = new
    forest.below[n] = forest.size[n] = forest.free[n] = 0
    for at in range(count - 1, -1, -1):
        child = unsigned(forest.order[unsigned(at)])
        forest.below[unsigned(forest.parent[child])] += forest.below[child]
        forest.size[unsigned(forest.parent[child])] += forest.size[child]
    return count


@inlined
def _cast(ground: Ground, forest: Forest, reached: int, shadow: Ints) -> None:
    """In preorder a subtree is a range, so a group's cuts below another of its own count once."""
    (offsets, members), free, until = ground.blockers, forest.free, forest.until
    for at in range(reached):
        node = unsigned(forest.order[at])
        parent = unsigned(forest.parent[node])
        forest.preorder[unsigned(free[parent])], free[node] = node, free[parent] + 1
        free[parent] += forest.size[node]
    for group in range(len(shadow)):
        shadow[group] = until[group] = 0
    for place in range(reached):
        node = unsigned(forest.preorder[place])
        weight, end, way = forest.below[node], place + forest.size[node], forest.way[node]
        for at in range(offsets[unsigned(way)], offsets[unsigned(way + 1)]):
            group = unsigned(members[unsigned(at)])
            shadow[group] += weight * (place >= until[group])
            until[group] = max(until[group], end)


@inlined
def _lengthen(ground: Ground, group: int, detour: int, length: Ints) -> None:
    starts, links = ground.network.links
    for at in range(starts[group], starts[group + 1]):
        link = unsigned(links[unsigned(at)])
        if length[link] < _CUT and not ground.protected[link]:
            length[link] = min(length[link] + detour, _LONGEST)


@inlined
def _drop_idle(network: Network, forest: Forest, stack: Stack, depth: int, spared: int) -> None:
    """Drop the options, from number `spared` on, that touch nothing which is still served."""
    (starts, links), (node_starts, nodes), kept = network.links, network.nodes, 0
    for place in range(stack.counts[depth]):
        stack.options[depth, kept] = group = stack.options[depth, place]
        busy, at = group < spared, starts[group]
        while not busy and at < starts[group + 1]:
            link, at = links[at], at + 1
            busy = forest.length[link] < _CUT and forest.distance[network.ends[link, 0]] < _CUT
        for at in range(node_starts[group], node_starts[group + 1]):
            busy |= forest.distance[nodes[at]] < _CUT
        kept += busy
    stack.counts[depth] = kept


@inlined
def _narrow(stack: Stack, source: int, depth: int, sums: Sums) -> None:
    """Drop the options at `depth` that fall short in a forest at `source`, with the best partners.

    One that is dropped is no partner in the other forests, so this goes round until none changes.
    """
    options, count, top = stack.options[depth], stack.counts[depth], sums.top
    left, number, unchanged = len(stack.chosen) - depth, 0, 0
    while count and unchanged < stack.forests[source]:
        number = (number or stack.forests[source]) - 1
        shadow, most, faintest = stack.shadows[source, number], 0, 0
        for at in range(left):
            top[at] = 0
        for place in range(count):
            value = shadow[unsigned(options[place])]
            if value > faintest:
                at, most = left - 1, most + value - faintest
                while at and top[unsigned(at - 1)] < value:
                    top[unsigned(at)], at = top[unsigned(at - 1)], at - 1
                top[unsigned(at)] = value
                faintest = top[unsigned(left - 1)]
        sums.most[number], least, kept = most, sums.need[number] - most + faintest, 0
        for place in range(count if most >= sums.need[number] else 0):
            options[unsigned(kept)] = group = options[place]
            kept += shadow[unsigned(group)] >= least
        count, unchanged = kept, unchanged + 1 if kept == count else 1
    stack.counts[depth] = count


@inlined
def _remember(stack: Stack, shadow: Ints, weight: int) -> None:
    row = stack.past[stack.cast[0] % len(stack.past)]
    for group in range(len(shadow)):
        row[group] = shadow[group]
    row[-1], stack.cast[0] = weight, stack.cast[0] + 1


@inlined
def _pair_up(stack: Stack, depth: int, goal: int) -> None:
    """With two groups to go, drop each option that has no partner good enough in all past forests.

    Where many groups are nearly alike, the forest that settled one of them settles the others.
    """
    options, partners = stack.options[depth], stack.options[depth + 1]
    for place in range(stack.counts[depth] - 1, -1, -1):
        source, count = options, stack.counts[depth]
        for age in range(min(stack.cast[0], len(stack.past))):
            shadow, kept = stack.past[(stack.cast[0] - 1 - age) % len(stack.past)], 0
            need = shadow[-1] - goal + 1 - shadow[options[place]]
            for at in range(depth):
                need -= shadow[stack.chosen[at]]
            if need > 0:
                for at in range(count):
                    partners[unsigned(kept)] = group = source[at]
                    kept += shadow[unsigned(group)] >= need
                source, count = partners, kept
            if not count:
                stack.counts[depth] -= 1
                options[place] = options[stack.counts[depth]]
                break


@inlined
def _take_likeliest(stack: Stack, depth: int, sums: Sums) -> int:
    """Take out the option with the greatest shadows. A forest counts more, the less it has to spare."""
    options, best, highest = stack.options[depth], 0, 0.0
    for at in range(stack.counts[depth]):
        score = 0.0
        for number in range(stack.forests[depth]):
            spare = sums.most[number] - sums.need[number]
            score += stack.shadows[depth, number, unsigned(options[at])] / (spare + 1)
        if score > highest:
            best, highest = at, score
    stack.counts[depth] -= 1
    group, options[best] = options[best], options[stack.counts[depth]]
    return int(group)


@kernel
def explore(
    ground: Ground,
    stack: Stack,
    forest: Forest,
    sums: Sums,
    root: int,
    depth: int,
    goal: int,
    ties: bool,
    allowance: int,
) -> tuple[int, bool, int]:
    """Go on from `depth`, until the chosen groups serve less than `goal`, or `allowance` forests grew.

    Returns the depth, which is less than `root` once all is done; whether such groups were found
    (`goal` must then fall, unless they are a whole budget); and the number of forests grown.

    A subproblem is opened by growing forests of shortest paths. After each, the links of the groups
    with great shadows grow longer. Then, as long as it has options that pass `_narrow`, it takes the
    likeliest out and chooses it. The child starts with the options that pass in its parent's forests.

    An option that is idle in the child is no better than the group just chosen, whatever comes with
    it, so the parent drops it too. With `ties` it keeps those of a lower number, and so of equal
    attacks the first in order is always visited.
    """
    grown = 0
    while depth >= root and grown < allowance:
        left = len(stack.chosen) - depth
        if not stack.forests[depth]:
            _strike(ground, stack.chosen, depth, forest.length)
            for number in range(2 if ground.past and left <= 2 else min(2 + 2 * left, FORESTS)):
                reached, grown = _grow(ground, forest), grown + 1
                stack.served[depth], stack.forests[depth] = forest.below[-1], number + 1
                for level in range(max(depth - 1, root), depth + 1 if not number else 0):
                    spared = stack.chosen[level] if ties and level < depth else 0
                    _drop_idle(ground.network, forest, stack, level, spared)
                if not (left and stack.counts[depth]):
                    break
                shadow = stack.shadows[depth, number]
                sums.need[number] = need = max(stack.served[depth] - goal, 0) + 1
                _cast(ground, forest, reached, shadow)
                if ground.past:
                    _remember(stack, shadow, stack.served[depth])
                _narrow(stack, depth, depth, sums)
                if stack.counts[depth] <= 1:
                    break
                for at in range(stack.counts[depth]):
                    group = stack.options[depth, at]
                    share = min(shadow[group] / need, 1.0)
                    if share * left >= 1:
                        _lengthen(ground, group, int(share * _DETOUR), forest.length)
            if stack.served[depth] < goal:
                return depth, True, grown
        for number in range(stack.forests[depth]):
            sums.need[number] = stack.served[depth] - goal + 1
        if ground.past and left == 2:
            _pair_up(stack, depth, goal)
        if left:
            _narrow(stack, depth, depth, sums)
        if not (left and stack.counts[depth]):
            depth -= 1
            continue
        stack.chosen[depth] = group = _take_likeliest(stack, depth, sums)
        stack.floor[depth], enough = 0, True
        for number in range(stack.forests[depth]):
            stack.floor[depth] = max(stack.floor[depth], stack.served[depth] - sums.most[number])
            sums.need[number] -= stack.shadows[depth, number, group]
            enough &= sums.need[number] <= 0
        stack.counts[depth + 1] = stack.counts[depth] if left > 1 else 0
        for at in range(stack.counts[depth + 1]):
            stack.options[depth + 1, at] = stack.options[depth, at]
        _narrow(stack, depth, depth + 1, sums)
        if enough or stack.counts[depth + 1]:
            depth += 1
            stack.forests[depth] = 0
    return depth, False, grown
