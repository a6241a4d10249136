"""The kernels that search outlines of plans against a pool of shortages: depth-first branch and bound.

A *pick* is some number of measures from one family. An outline is a row of picks from disjoint families,
filled up with pick 0, which is empty. Let a pick of c relieve each shortage by the c greatest reliefs in
its family: the pool's damage to that is a lower bound for all plans of the outline. A pick is narrowed
by each *way* to share its number between the family's two children, until it is one measure.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.toolkit import Floats, Ints, kernel

from ...intrinsics import inlined, signed, unsigned

_REFUTED, _NARROWED, _LEAVES = -3, -2, -1  # in place of a slot to branch on


class Picks(NamedTuple):
    """Pick p has the `ways` from starts[p] to starts[p + 1], each a pair of later picks, or of one and 0.

    Attributes:
        measure: For a pick that has no ways.
        cheapest: The least that it can cost, and `dearest` the most.
        variety: How much its family's children differ. It steers the search, and cannot change its answer.
    """

    starts: Ints
    ways: Ints
    size: Ints
    measure: Ints
    cheapest: Ints
    dearest: Ints
    variety: Floats


class Table(NamedTuple):
    """damage[j, a] and relief[pick, j, a] of shortage a at budget j. They are 0 from widths[j] on."""

    damage: NDArray[Any]
    relief: NDArray[Any]
    widths: Ints


@kernel
def greatest_sums(starts: Ints, ways: Ints, values: Ints) -> None:
    """From the `values` of single measures, the greatest sum of each pick, column by column."""
    for pick in range(len(values) - 1, 0, -1):
        for way in range(starts[pick], starts[pick + 1]):
            out, a, b = values[pick], values[ways[way, 0]], values[ways[way, 1]]
            for at in range(len(out)):
                out[at] = a[at] + b[at] if way == starts[pick] else max(out[at], a[at] + b[at])


@inlined
def _exchange(table: Table, left: NDArray[Any], old: int, a: int, b: int) -> None:
    """Make `left` the damage to the outline with picks `a` and `b` in place of `old`."""
    relief, old, a, b = table.relief, unsigned(old), unsigned(a), unsigned(b)
    for j in range(unsigned(len(left))):
        for at in range(unsigned(table.widths[j])):
            left[j, at] += relief[old, j, at] - relief[a, j, at] - relief[b, j, at]


@inlined
def _gap(table: Table, left: NDArray[Any], limit: int, old: int, a: int, b: int) -> int:
    """The limit less the bound, after such an exchange. The casts keep the vector lanes narrow."""
    relief, old, a, b = table.relief, unsigned(old), unsigned(a), unsigned(b)
    narrow = left.dtype.type
    for j in range(unsigned(len(left))):
        worst = narrow(0)
        for at in range(unsigned(table.widths[j])):
            change = relief[old, j, at] - relief[a, j, at] - relief[b, j, at]
            worst = max(worst, narrow(left[j, at] + change))
        limit -= worst
    return limit


@inlined
def _put(outline: Ints, slot: int, a: int, b: int) -> None:
    """Each pick holds a measure, so there is an empty slot if one is needed."""
    outline[slot] = max(a, b)
    if a and b:
        while outline[slot]:
            slot += 1
        outline[slot] = min(a, b)


@inlined
def _try_ways(
    picks: Picks,
    table: Table,
    outline: Ints,
    left: NDArray[Any],
    limit: int,
    spare: int,
    excess: int,
    promise: Floats,
) -> int:
    """Bound each way of each pick. Where one alone is not refuted, it takes the pick's place.

    A way may cost `spare` more at its cheapest, and must save no more than `excess` at its dearest.
    Returns a verdict, or else the slot to split: the one whose ways differ most, and leave least of the
    gap and the money. Each way's `promise` is the share that it leaves; 0 if it is refuted.
    """
    gap = _gap(table, left, limit, signed(0), signed(0), signed(0))
    if gap <= 0 or spare < 0 or excess < 0:
        return _REFUTED
    best, most = _LEAVES, -np.inf
    for slot in range(len(outline)):
        pick = outline[slot]
        first, end = picks.starts[pick], picks.starts[pick + 1]
        if first == end:
            continue
        alive, last, squares = 0, first, 0.0
        for way in range(first, end):
            a, b, promise[way] = picks.ways[way, 0], picks.ways[way, 1], 0.0
            dearer = picks.cheapest[a] + picks.cheapest[b] - picks.cheapest[pick]
            cheaper = picks.dearest[pick] - picks.dearest[a] - picks.dearest[b]
            if dearer > spare or cheaper > excess:
                continue
            rest = _gap(table, left, limit, pick, a, b)
            if rest > 0:
                promise[way] = rest / gap * (1 - dearer / (spare + picks.dearest[pick] + 1))
                alive, last, squares = alive + 1, way, squares + promise[way] ** 2
        if not alive:
            return _REFUTED
        if alive == 1:
            a, b = picks.ways[last, 0], picks.ways[last, 1]
            _exchange(table, left, pick, a, b)
            _put(outline, slot, a, b)
            best, most = _NARROWED, np.inf
        worth = (1.05 - squares / (end - first)) * picks.variety[pick]
        if worth > most:
            best, most = slot, worth
    return best


@kernel
def explore(
    picks: Picks,
    table: Table,
    prices: Ints,
    money: int,
    limit: int,
    stack: Ints,
    height: int,
    work: int,
) -> tuple[int, int, bool]:
    """Look for a plan that the pool cannot show to suffer the limit. Work on the top outline:

    1. Drop it if all its plans cost too much, or all could afford one more measure. The pool does no
       more damage to a plan with that measure too, and that plan is in another outline.
    2. Drop it if its bound reaches the limit.
    3. Narrow its picks, or else split one, with the most promising way on top.

    Returns the height, the `work` that is left, and whether such a plan is on top. It also returns
    once the work is spent, or the stack could overflow.
    """
    slots, shortages = stack.shape[1], table.widths.sum()
    left, promise = np.empty_like(table.damage), np.empty(len(picks.ways))
    outline, slot = np.empty(slots, np.int64), _REFUTED
    while 0 < height < len(stack) - slots and work > 0:
        if slot != _NARROWED:
            for j in range(unsigned(len(left))):
                for at in range(unsigned(table.widths[j])):
                    left[j, at] = table.damage[j, at]
            for at in range(0, slots, 2):
                a, b = stack[height - 1, at], stack[height - 1, at + 1] if at + 1 < slots else 0
                if a:
                    _exchange(table, left, signed(0), a, b)
        count, cheapest, dearest = 0, 0, 0
        for pick in stack[height - 1]:
            count += picks.size[pick]
            cheapest, dearest = cheapest + picks.cheapest[pick], dearest + picks.dearest[pick]
        # Of the count + 1 cheapest measures, any plan lacks one.
        excess = dearest + prices[count] - money - 1 if count < len(prices) else dearest
        work -= (count + 1) * shortages + 1
        spare = money - cheapest
        slot = _try_ways(picks, table, stack[height - 1], left, limit, spare, excess, promise)
        if slot == _LEAVES:
            return height, work, True
        if slot == _NARROWED:
            continue
        height -= 1
        if slot == _REFUTED:
            continue
        for at in range(slots):
            outline[at] = stack[height, at]
        while True:
            least = -1
            for way in range(picks.starts[outline[slot]], picks.starts[outline[slot] + 1]):
                if promise[way] > 0 and (least < 0 or promise[way] < promise[least]):
                    least = way
            if least < 0:
                break
            for at in range(slots):
                stack[height, at] = outline[at]
            _put(stack[height], slot, picks.ways[least, 0], picks.ways[least, 1])
            height, promise[least] = height + 1, 0.0
    return height, work, False
