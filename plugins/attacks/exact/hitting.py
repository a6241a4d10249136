"""The kernel that proves attacks which leave little served, where each way in has many blockers.

A *witness* is a forest around the replicas that weighs as much as the incumbent leaves served. A
better attack must hit every witness, that is, close one of its ways (see `fence_in`). So this is a
hitting-set problem whose sets are generated as they are needed.

A set of groups is a row of words, with a bit for each.
"""

from typing import NamedTuple

import numpy as np

from core.toolkit import Bools, Ints, kernel

from ...intrinsics import inlined, popcount, signed, trailing_zeros
from .combinations import Best
from .forests import Ground

_POOL_WORDS = 8  # of 64 witnesses each; older ones are seldom of use


class _Pool(NamedTuple):
    """The latest witnesses, in a ring: the groups that hit each, and those that each group hits."""

    hitters: Ints
    hit: Ints


class _Growth(NamedTuple):
    """`closing` holds the blockers of each way; the rest is working space."""

    closing: Ints
    served: Bools
    ways: Ints
    hitters: Ints


@inlined
def _grow(
    ground: Ground, growth: _Growth, chosen: Ints, allowed: Ints, goal: int
) -> tuple[int, int]:
    """Grow a forest that `chosen` spares, until it weighs `goal` or holds all that is served.

    Each step takes the way that adds the fewest `allowed` groups to the forest's `hitters`. Returns
    the weight, and how many ways it compared.
    """
    (start, heads, _), (closing, served, ways, hitters) = ground.adjacency, growth
    for node in range(len(served)):
        served[node] = False
    for word in range(len(hitters)):
        hitters[word] = 0
    for at in range(len(ground.replicas)):
        ways[at] = len(heads) + ground.replicas[at]
    count, weight, compared = len(ground.replicas), 0, 0
    while weight < goal:
        way, node, fewest = -1, 0, 1 << 62
        for at in range(count - 1, -1, -1):
            other = ways[at]
            head = signed(heads[other]) if other < len(heads) else other - len(heads)
            closed = served[head]
            for group in chosen:
                closed |= closing[other, group >> 6] >> (group & 63) & 1 != 0
            if closed:
                ways[at], count = ways[count - 1], count - 1
                continue
            new, compared = 0, compared + 1
            for word in range(len(hitters)):
                new += popcount(closing[other, word] & allowed[word] & ~hitters[word])
            if new < fewest:
                way, node, fewest = other, head, new
            if not fewest:
                break
        if way < 0:
            break
        served[node], weight = True, weight + ground.network.weights[node]
        for word in range(len(hitters)):
            hitters[word] |= closing[way, word]
        for arc in range(start[node], start[node + 1]):
            ways[count], count = arc, count + 1
    return weight, compared


@inlined
def _remember(pool: _Pool, place: int, hitters: Ints) -> None:
    for word in range(len(hitters)):
        changed, pool.hitters[place, word] = (
            pool.hitters[place, word] ^ hitters[word],
            hitters[word],
        )
        while changed:
            pool.hit[64 * word + trailing_zeros(changed), place >> 6] ^= 1 << (place & 63)
            changed &= changed - 1


@inlined
def _narrow(pool: _Pool, known: int, chosen: Ints, options: Ints) -> int:
    """Keep the options that hit all the witnesses that `chosen` misses. Returns how many it read."""
    read = 0
    for block in range(min((known + 63) >> 6, _POOL_WORDS)):
        missed = -1 if known >= 64 * block + 64 else ~(-1 << (known & 63))
        for group in chosen:
            missed &= ~pool.hit[group, block]
        while missed:
            place, missed = 64 * block + trailing_zeros(missed), missed & missed - 1
            left, read = 0, read + 1
            for word in range(len(options)):
                options[word] &= pool.hitters[place, word]
                left |= options[word]
            if not left:
                return read
    return read


@kernel
def hit_witnesses(ground: Ground, budget: int, floor: int, work: int, best: Best) -> bool:
    """Improve the one row of `best`. Returns whether it was proven worst within `work` steps.

    A node at depth d has the groups chosen[:d]. It grows a witness that they miss; if there is none,
    they are the new incumbent, and all that they leave served is one. It then branches on the groups
    that hit this witness, and bars each from the later branches. The last group of an attack must hit
    all the witnesses that the others miss, which nearly always leaves none to try.
    No attack leaves less than `floor`, so the search ends if it gets there.
    """
    (offsets, members), n = ground.blockers, len(ground.network.weights)
    words = 1 + len(ground.network.links[0]) // 64
    closing = np.zeros((len(offsets) - 1, words), np.int64)
    for way in range(len(closing)):
        for group in members[offsets[way] : offsets[way + 1]]:
            closing[way, group >> 6] |= 1 << (group & 63)
    ways, hitters = np.empty(len(closing) + len(ground.replicas), np.int64), closing[0].copy()
    growth = _Growth(closing, np.empty(n, np.bool_), ways, hitters)
    pool = _Pool(
        np.zeros((64 * _POOL_WORDS, words), np.int64), np.zeros((64 * words, _POOL_WORDS), np.int64)
    )
    allowed, options = np.full((budget + 1, words), -1), np.empty((budget + 1, words), np.int64)
    chosen, depth, known, opening = np.empty(budget, np.int64), 0, 0, True
    while depth >= 0 and best.served[0] > floor:
        if work < 0:
            return False
        if opening:
            for word in range(words):
                options[depth, word] = allowed[depth, word] if depth < budget else 0
            read = (
                _narrow(pool, known, chosen[:depth], options[depth]) if depth == budget - 1 else 0
            )
            work, opening = work - (2 + read) * words, False
            if not read:
                weight, compared = _grow(
                    ground, growth, chosen[:depth], allowed[depth], best.served[0]
                )
                if weight < best.served[0]:
                    best.served[0] = weight
                    for at in range(best.groups.shape[1]):
                        best.groups[0, at] = chosen[at] if at < depth else -1
                _remember(pool, known % len(pool.hitters), hitters)
                known, work = known + 1, work - compared * words
                level = min(depth, budget - 1)  # A full attack's witness narrows its siblings.
                for word in range(words):
                    options[level, word] &= hitters[word]
        word = 0
        while word < words and not options[depth, word]:
            word += 1
        if word == words:
            depth -= 1
            continue
        bit = trailing_zeros(options[depth, word])
        options[depth, word] ^= 1 << bit
        allowed[depth, word] ^= 1 << bit
        chosen[depth], depth, opening = 64 * word + bit, depth + 1, True
        for word in range(words):
            allowed[depth, word] = allowed[depth - 1, word]
    return True
