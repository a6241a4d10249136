"""The measures, in a binary tree of families whose members touch much the same attacks.

A leaf holds measures that no attack of the pool tells apart. When a new attack does, the leaf gets
two children, so a search that is under way stays valid. The links from a chain or a pendant tree are
thus one unit for as long as the attacker treats them so, however many they are.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from core.toolkit import Bools, Ints, kernel

from ...intrinsics import inlined, popcount, signed, unsigned
from ..pool import Pool
from .stacks import NEVER, State

# The columns of a family. CHILD is the first of two, which come after their parent; 0 for a leaf.
# BLOCKS says that some member does more than raise a cost. A leaf's SIZE members begin at FIRST,
# and rise in price.
CHILD, SIZE, CHEAPEST, DEAREST, BLOCKS, FIRST = range(6)
# These shape the tree, and cannot change a search's answer.
_FROM_BELOW = 1000  # leaves, up to which they are merged in quadratic time
_PRICE_WEIGHT = 0.5  # of a difference in price, against the attacks that this money would touch


class Tree(NamedTuple):
    """Each family's columns, and a bit mask of the attacks that any of its members touches.

    The root is family 0. Attacks are numbered by falling damage.
    """

    families: Ints
    touched: Ints


class Families:
    """`grouped` is how many attacks the pool had when the tree above the leaves was built."""

    def __init__(
        self,
        pool: Pool,
        families: Ints,
        members: Ints,
        grouped: int,
        known: tuple[Ints, Ints] | None = None,
    ) -> None:
        """`known` is what the families touch, and of which attacks; else `tree` finds that out."""
        self._pool, self.grouped = pool, grouped
        self._families, self.members, self._count = families.copy(), members.copy(), len(families)
        self._touched: Ints = known[0] if known else np.zeros((self._count, 1), np.int64)
        # The pool's numbers, by falling damage.
        self.attacks: Ints = known[1] if known else np.empty(0, np.int64)

    @classmethod
    def of(cls, pool: Pool) -> Self:
        members = np.argsort(~pool.raising, kind="stable")
        blocks, first, size = np.unique(
            ~pool.raising[members], return_index=True, return_counts=True
        )
        prices = pool.prices[members[first]], pool.prices[members[first + size - 1]]
        leaves = np.column_stack([0 * size, size, *prices, blocks, first])
        return cls(pool, leaves, members, 0).regrouped()

    def tree(self) -> Tree:
        """With all the attacks that the pool has now."""
        pool = self._pool
        for attack in range(len(self.attacks), len(pool.damage)):
            self._make_room()
            rank = int((pool.damage[:attack] >= pool.damage[attack]).sum())
            own = self._families, self._touched, self._count, self.members
            self._count = _absorb(*own, pool.prices, pool.touch[attack], rank)
            self.attacks = np.insert(self.attacks, rank, attack)
        return Tree(self._families[: self._count], self._touched[: self._count])

    def regrouped(self) -> Self:
        """The same leaves, under a new tree."""
        families, touched = self.tree()
        leaves = families[:, CHILD] == 0
        families, touched = Grouping(families[leaves], touched[leaves]).tree()
        return type(self)(
            self._pool, families, self.members, len(self.attacks), (touched, self.attacks)
        )

    def state(self) -> dict[str, NDArray[Any]]:
        families = self._families[: self._count]
        return {"families": families, "members": self.members, "grouped": np.array(self.grouped)}

    @classmethod
    def restored(cls, pool: Pool, state: State) -> Self:
        return cls(pool, state["families"], state["members"], int(state["grouped"]))

    def _make_room(self) -> None:
        """For one more attack, which could split every leaf."""
        needed = min(3 * self._count, 2 * len(self.members))
        rows = needed if needed > len(self._families) else 0
        words = len(self.attacks) // 64 + 1 - self._touched.shape[1]
        if rows or words:
            self._families = np.pad(self._families, ((0, rows), (0, 0)))
            self._touched = np.pad(self._touched, ((0, rows), (0, words)))


@inlined
def _insert_bit(masks: Ints, row: int, at: int, bit: int) -> None:
    for word in range(masks.shape[1] - 1, at >> 6, -1):
        masks[row, word] = masks[row, word] << 1 | (masks[row, word - 1] < 0)
    old, below = masks[row, at >> 6], ~(signed(-1) << (at & 63))
    masks[row, at >> 6] = old & below | (old & ~below) << 1 | signed(bit) << (at & 63)


@inlined
def _put_touching_last(members: Ints, first: int, end: int, touch: Ints, aside: Ints) -> int:
    """Each part keeps its order, which is that of price. Returns where the second begins."""
    count = 0
    for at in range(first, end):
        member = members[unsigned(at)]
        if touch[unsigned(member >> 6)] >> (member & 63) & 1:
            aside[count], count = member, count + 1
        else:
            members[unsigned(at - count)] = member
    for at in range(count):
        members[end - count + at] = aside[at]
    return end - count


@kernel
def _absorb(
    families: Ints, touched: Ints, count: int, members: Ints, prices: Ints, touch: Ints, rank: int
) -> int:
    """Give every family its bit for a new attack, at `rank`. Returns how many families there now are.

    A leaf of which only some members `touch` it gets a child for those that do not, and one for the rest.
    """
    aside = np.empty_like(members)
    for family in range(count - 1, -1, -1):
        child = families[family, CHILD]
        if child:
            either = touched[child, rank >> 6] | touched[child + 1, rank >> 6]
            _insert_bit(touched, family, rank, either >> (rank & 63) & 1)
            continue
        first = families[family, FIRST]
        end = first + families[family, SIZE]
        middle = _put_touching_last(members, first, end, touch, aside)
        if first < middle < end:
            families[family, CHILD] = count
            for bit in range(2):
                start, stop = (middle, end) if bit else (first, middle)
                new = families[count]
                new[FIRST], new[SIZE], new[BLOCKS] = start, stop - start, families[family, BLOCKS]
                new[CHEAPEST], new[DEAREST] = prices[members[start]], prices[members[stop - 1]]
                for word in range(touched.shape[1]):
                    touched[count, word] = touched[family, word]
                _insert_bit(touched, count, rank, signed(bit))
                count += 1
        _insert_bit(touched, family, rank, signed(middle < end))
    return count


class _Merged(NamedTuple):
    """For the leaves, and then each merger: its columns, what any and all members touch, its parts."""

    families: Ints
    touched: Ints
    common: Ints
    parts: Ints


class Grouping:
    """Builds a tree over leaves: by halving from above while they are many, and then from below."""

    def __init__(self, leaves: Ints, touched: Ints) -> None:
        self._leaves = self._count = len(leaves)
        more = (0, self._leaves - 1), (0, 0)
        parts = np.zeros((2 * self._leaves - 1, 2), np.int64)
        masks = np.pad(touched, more)
        self._merged = _Merged(np.pad(leaves, more), masks, masks.copy(), parts)
        touches, prices = np.bitwise_count(touched).sum(), leaves[:, CHEAPEST].sum(dtype=float)
        self._rate = float(_PRICE_WEIGHT * touches / prices)

    def tree(self) -> Tree:
        """Raising and blocking measures part at the root."""
        families, touched, _, parts = self._merged
        blocks = families[: self._leaves, BLOCKS]
        roots = [self._root(np.flatnonzero(blocks == kind)) for kind in np.unique(blocks)]
        order = [self._root(np.array(roots))]
        for family in order:
            if family >= self._leaves:
                families[family, CHILD] = len(order)
                order += parts[family].tolist()
        return Tree(families[order], touched[order])

    def _root(self, group: Ints) -> int:
        if len(group) > _FROM_BELOW:
            near = _halves(self._merged.touched[group])
            group = np.array([self._root(group[near]), self._root(group[~near])])
        root = _merge(self._merged, group.copy(), self._count, self._rate)
        self._count += len(group) - 1
        return root


def _halves(masks: Ints) -> Bools:
    """Part the rows by which they are nearer to, of two that are far apart. Each part gets a tenth."""

    def distances(row: np.intp | int) -> Ints:
        return np.asarray(np.bitwise_count(masks ^ masks[row]).sum(axis=1, dtype=np.int64))

    first = distances(distances(0).argmax())
    lean = first - distances(first.argmax())
    count = np.clip(np.count_nonzero(lean < 0), len(lean) // 10 + 1, len(lean) * 9 // 10)
    return np.asarray(np.argsort(np.argsort(lean, kind="stable")) < count)


@inlined
def _spread(merged: _Merged, a: int, b: int, rate: float) -> int:
    """The attacks that only some members of two families touch, plus the range of their prices."""
    families, touched, common, _ = merged
    count = 0
    for word in range(unsigned(touched.shape[1])):
        either = touched[unsigned(a), word] | touched[unsigned(b), word]
        count += popcount(either & ~(common[unsigned(a), word] & common[unsigned(b), word]))
    dearest = max(families[a, DEAREST], families[b, DEAREST])
    cheapest = min(families[a, CHEAPEST], families[b, CHEAPEST])
    return count + signed(rate * (dearest - cheapest))


@kernel
def _merge(merged: _Merged, group: Ints, count: int, rate: float) -> int:
    """Merge the two families of `group` with the least spread, until one is left, and return that.

    New families are numbered from `count`. A merger never lessens a spread, so any two that are each
    other's nearest may be merged at once. A chain of nearest neighbours ends in such a pair.
    The first `depth` of `group` are the chain, and the others up to `size` are yet to be merged.
    """
    families, touched, common, parts = merged
    size, depth = len(group), signed(0)
    while size > 1:
        depth = max(depth, 1)
        a, nearest = group[depth - 1], depth - 2
        least = _spread(merged, a, group[nearest], rate) if depth > 1 else NEVER
        for at in range(depth, size):
            spread = _spread(merged, a, group[at], rate)
            if spread < least:
                nearest, least = at, spread
        b = group[nearest]
        if nearest >= depth:
            group[nearest], group[depth], depth = group[depth], b, depth + 1
            continue
        new, x, y = families[count], families[a], families[b]
        new[SIZE], new[BLOCKS] = x[SIZE] + y[SIZE], x[BLOCKS] | y[BLOCKS]
        new[CHEAPEST], new[DEAREST] = min(x[CHEAPEST], y[CHEAPEST]), max(x[DEAREST], y[DEAREST])
        for word in range(touched.shape[1]):
            touched[count, word] = touched[a, word] | touched[b, word]
            common[count, word] = common[a, word] & common[b, word]
        parts[count, 0], parts[count, 1] = a, b
        group[depth - 2], group[depth - 1] = count, group[size - 1]
        size, depth, count = size - 1, depth - 2, count + 1
    return int(group[0])
