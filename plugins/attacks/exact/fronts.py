"""Few small groups in place of many large ones, for one placement.

A group's *front* is the ways in (see `fence_in`) that it closes, and that the replicas still get to
when it strikes alone. A path that it cuts is first cut there, so the rest of the group is of no
account. And a group is needless if another closes each way of its front, or cuts that way off.
"""

import numpy as np

from core.toolkit import Bools, Ints, kernel

from ...intrinsics import trailing_zeros, unsigned
from ...rows import grouped, picked
from .forests import Ground

_PAST = 16  # forests; more would prune little more


class Fronts:
    """A set of groups is a row of words, with a bit for each."""

    def __init__(self, ground: Ground) -> None:
        (offsets, members), start = ground.blockers, ground.adjacency[0]
        self._ground, self._sizes = ground, np.diff(ground.network.links[0])
        self._closing = np.zeros((len(offsets) - 1, 1 + len(self._sizes) // 64), np.int64)
        ways, n = np.arange(len(offsets) - 1).repeat(np.diff(offsets)), len(start) - 1
        np.bitwise_or.at(self._closing, (ways, members // 64), 1 << members % 64)
        # The way into a replica comes from a further node, which is always served.
        self._tails = np.append(np.arange(n).repeat(np.diff(start)), np.full(n, n))

    def of(self, replicas: Ints) -> tuple[Ground, Ints]:
        """The fronts of the groups that are needed, and the numbers of those groups."""
        ground, count, replicas = self._ground, len(self._sizes), np.unique(replicas)
        (start, heads, arc_links), words = ground.adjacency, self._closing.shape[1]
        serving = np.zeros((len(start), words), np.int64)
        serving[replicas], serving[-1] = ~self._closing[len(heads) + replicas], -1
        queue = np.append(replicas, np.full(len(start) - len(replicas), -1))
        _spread(start, heads, self._closing, queue, serving)
        ways = np.append(np.arange(len(heads)), len(heads) + replicas)
        fronts = _list_fronts(ways, self._tails, self._closing, serving, count)
        numbers = np.flatnonzero(_sift(fronts, self._tails, self._closing, serving))
        numbers = numbers[np.argsort(-self._sizes[numbers], kind="stable")]  # as `blockers` are
        starts, way = picked(fronts, numbers)
        group = np.arange(len(numbers)).repeat(np.diff(starts))
        arcs = way < len(heads)
        network = ground.network._replace(
            links=grouped(group[arcs], arc_links[way[arcs]], len(numbers)),
            nodes=grouped(group[~arcs], way[~arcs] - len(heads), len(numbers)),
        )
        blockers = grouped(way, group, len(self._tails))
        return ground._replace(network=network, blockers=blockers, past=_PAST), numbers


@kernel
def _spread(start: Ints, heads: Ints, closing: Ints, queue: Ints, serving: Ints) -> None:
    """Complete serving[v], the groups that each leave v served, from the nodes of `queue`.

    That is a ring with room for every node, and −1 in its free places.
    """
    waiting, first, count = np.zeros(len(queue), np.bool_), 0, 0
    for node in queue:
        if node >= 0:
            waiting[node], count = True, count + 1
    while count:
        tail, first, count = queue[first], (first + 1) % len(queue), count - 1
        waiting[tail] = False
        for arc in range(start[tail], start[tail + 1]):
            head, news = heads[arc], 0
            for word in range(serving.shape[1]):
                new = serving[tail, word] & ~closing[arc, word] & ~serving[head, word]
                serving[head, word] |= new
                news |= new
            if news and not waiting[head]:
                queue[(first + count) % len(queue)], waiting[head], count = head, True, count + 1


@kernel
def _list_fronts(
    ways: Ints, tails: Ints, closing: Ints, serving: Ints, count: int
) -> tuple[Ints, Ints]:
    """The ways of each group's front, as compressed rows. One pass counts them, and one lists them."""
    starts, members = np.zeros(count + 2, np.int64), np.empty(0, np.int64)
    for listing in range(2):
        for way in ways:
            closed, served = closing[way], serving[tails[way]]
            for word in range(len(closed)):
                bits = closed[word] & served[word]
                while bits:
                    at, bits = (
                        unsigned(64 * word + trailing_zeros(bits) + 2 - listing),
                        bits & bits - 1,
                    )
                    if listing:
                        members[unsigned(starts[at])] = way
                    starts[at] += 1
        if not listing:
            for group in range(count):
                starts[group + 2] += starts[group + 1]
            members = np.empty(starts[-1], np.int64)
    return starts[:-1], members


@kernel
def _sift(fronts: tuple[Ints, Ints], tails: Ints, closing: Ints, serving: Ints) -> Bools:
    """Which groups are needed. Of equals, the first is kept."""
    (starts, ways), words = fronts, closing.shape[1]
    needed, gone = np.ones(len(starts) - 1, np.bool_), np.zeros(words, np.int64)
    gone[-1] = -1 << len(needed) % 64  # the bits that stand for no group
    for group in range(len(needed) - 1, -1, -1):
        gone[group // 64] |= 1 << group % 64
        word, first, end = group // 64, starts[group], starts[group + 1]
        for _ in range(words):  # Groups with near numbers tend to be alike.
            others, at = ~gone[word], first
            while others and at < end:
                way, at = unsigned(ways[unsigned(at)]), at + 1
                others &= (
                    closing[way, unsigned(word)] | ~serving[unsigned(tails[way]), unsigned(word)]
                )
            if others or first == end:
                needed[group] = False
                break
            # The way that ruled out this word is likely to rule out the next.
            ways[first], ways[max(at - 1, first)] = ways[max(at - 1, first)], ways[first]
            word = word + 1 if word + 1 < words else 0
        if needed[group]:
            gone[group // 64] ^= 1 << group % 64
    return needed
