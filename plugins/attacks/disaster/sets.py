"""Very many sets of items, as compressed rows, and which of them lie in no other."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from core.toolkit import Bools, Ints, kernel

from ...intrinsics import trailing_zeros, unsigned

Sets = tuple[Ints, Ints]  # where each starts, with one more for the end; and all their items


def listed(sets: Sets) -> list[tuple[int, ...]]:
    return [tuple(sets[1][first:end].tolist()) for first, end in pairwise(sets[0].tolist())]


def some_of(sets: Sets, wanted: Bools) -> Sets:
    sizes = np.diff(sets[0])
    return np.append(0, sizes[wanted].cumsum()), sets[1][wanted.repeat(sizes)]


def joined(parts: Sequence[Sets]) -> Sets:
    if len(parts) == 1:
        return parts[0]
    sizes = np.concatenate([np.diff(starts) for starts, _ in parts])
    return np.append(0, sizes.cumsum()), np.concatenate([items for _, items in parts])


def maximal(sets: Sets) -> Ints:
    """For each set, the first that equals it; or −1, if it is empty or a proper part of another."""
    starts, items = sets
    first = np.full(len(starts) - 1, -1)
    holders = np.zeros((1 + len(first) // 64, items.max(initial=0) + 1), np.int64)
    _sift(starts, items, np.argsort(-np.diff(starts), kind="stable"), holders, first)
    return first


@kernel
def _sift(starts: Ints, items: Ints, order: Ints, holders: Ints, first: Ints) -> None:
    """Going from the largest down, keep each set that lies in none of those kept.

    Those move to the front of `order`. Bit b of holders[w, item] says that number 64·w + b of them
    holds the item, so a few items usually rule out 64 at once.
    """
    kept = 0
    for place in range(len(order)):
        row, holder = order[place], -1
        begin, end = starts[row], starts[row + 1]
        if begin == end:
            break
        for word in range((kept + 63) // 64):
            suspects, at = -1, begin
            while suspects and at < end:
                suspects, at = suspects & holders[word, unsigned(items[unsigned(at)])], at + 1
            if suspects:
                holder = order[64 * word + trailing_zeros(suspects)]
                break
        if holder < 0:
            for at in range(begin, end):
                holders[kept // 64, items[at]] |= 1 << kept % 64
            first[row], order[kept], kept = row, row, kept + 1
        elif starts[holder + 1] - starts[holder] == end - begin:
            first[row] = holder
