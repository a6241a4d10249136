"""Few small groups in place of many large ones, for one placement.

A group's *front* is the ways in (see `fence_in`) that it closes, and that the replicas still get to
when it strikes alone. A path that it cuts is first cut there, so the rest of the group is of no
account. And a group is needless if another closes each way of its front, or cuts that way off.
"""

import numpy as np

from core.toolkit import Ints, kernel

from ...intrinsics import trailing_zeros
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
        entries, latest = np.empty((len(ground.blockers[1]), 3), np.int64), np.full(count, -1)
        size = _sift(ways, self._tails, self._closing, serving, entries, latest, 0 * serving[0])
        numbers = np.flatnonzero(latest >= 0)
        numbers = numbers[np.argsort(-self._sizes[numbers], kind="stable")]  # as `blockers` are
        number = np.full(count, -1)
        number[numbers] = np.arange(len(numbers))
        group = number[entries[:size, 0]]
        needed = np.flatnonzero(group >= 0)
        way, group = entries[needed, 1], group[needed]
        arcs = way < len(heads)
        network = ground.network._replace(
            links=_rows(group[arcs], arc_links[way[arcs]], len(numbers)),
            nodes=_rows(group[~arcs], way[~arcs] - len(heads), len(numbers)),
        )
        blockers = _rows(way, group, len(self._tails))
        return ground._replace(network=network, blockers=blockers, past=_PAST), numbers


def _rows(row: Ints, member: Ints, count: int) -> tuple[Ints, Ints]:
    members = np.sort(row << 32 | member) & (1 << 32) - 1
    return np.append(0, np.bincount(row, minlength=count).cumsum()), members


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
def _sift(
    ways: Ints, tails: Ints, closing: Ints, serving: Ints, entries: Ints, latest: Ints, gone: Ints
) -> int:
    """List the fronts as `entries` of (group, way, the group's entry before). Returns how many.

    latest[group] becomes its last entry, or −1 if it is needless. Of equals, the first is kept.
    """
    size, words = 0, len(gone)
    for way in ways:
        for word in range(words):
            bits = closing[way, word] & serving[tails[way], word]
            while bits:
                group, bits = 64 * word + trailing_zeros(bits), bits & bits - 1
                entries[size, 0], entries[size, 1], entries[size, 2] = group, way, latest[group]
                latest[group], size = size, size + 1
    for group in range(len(latest) - 1, -1, -1):
        gone[group // 64] |= 1 << group % 64
        for step in range(words):  # Groups with near numbers tend to be alike.
            word, at = (group // 64 + step) % words, latest[group]
            others = ~gone[word]
            while others and at >= 0:
                way, at = entries[at, 1], entries[at, 2]
                others &= closing[way, word] | ~serving[tails[way], word]
            if others:
                latest[group] = -1
                break
        if latest[group] >= 0:
            gone[group // 64] ^= 1 << group % 64
    return size
