"""Branch and bound over plans, from coarse to fine in all their measures at once.

A node is an *outline*: a slot for each measure of a plan, which names only the family that fills it.
It stands for all plans with that many distinct members of each family. Two slots have the same family
or disjoint ones, and equal ones are adjacent. Unused slots come last, and hold -1.

A node branches on a family with c slots: k go to its first child and c − k to its second, for each k.
Every plan of the node is in exactly one of these. Alike measures are pruned together, high in the
tree of families, so the work depends little on how many there are.

The lower bound is one of `outline_bounds`. Of `attacks` and `cuts`, one is None, and Numba compiles
the code for the other alone.
"""

from typing import NamedTuple

import numpy as np

from core.toolkit import Floats, Ints, kernel

from ...intrinsics import inlined, popcount, signed
from .families import BLOCKS, CHEAPEST, CHILD, DEAREST, SIZE, Tree
from .outline_bounds import (
    Attacks,
    Cuts,
    Split,
    apply_to_attacks,
    apply_to_cuts,
    damage_by_attacks,
    damage_by_cuts,
)

_PRUNED, _NARROWED, _LEAVES = -3, -2, -1  # in place of a family to branch on
_LEAST_GAIN = 0.05  # so that, where no split gains at once, the families' differences still decide


class Problem(NamedTuple):
    """Whether a plan within `money` suffers less than `limit`. The `prices` rise."""

    tree: Tree
    prices: Ints
    money: int
    limit: int


class _Node(NamedTuple):
    """Scratch, for each distinct family of the top outline: its number, and how many slots it has.

    promise[at, k] is for the split with k slots for the first child: the share of the gap to the
    limit that it leaves, times about the share of the spare money. It is 0 if that split is pruned.
    """

    families: Ints
    copies: Ints
    promise: Floats


@inlined
def _read(problem: Problem, outline: Ints, node: _Node) -> tuple[int, int, int]:
    """Fill `node`. Returns its families, its slots, and the money to spare at the cheapest.

    That is negative if all its plans cost too much, and also if all can afford one more measure: the
    pool does no more damage to a plan with that measure too, and that plan is in another outline.
    """
    size, used, spare, always_spare = 0, 0, problem.money, problem.money
    while used < len(outline) and outline[used] >= 0:
        family = outline[used]
        if not used or family != outline[used - 1]:
            node.families[size], node.copies[size], size = family, 0, size + 1
        node.copies[size - 1] += 1
        spare -= problem.tree.families[family, CHEAPEST]
        always_spare -= problem.tree.families[family, DEAREST]
        used += 1
    # Of the used + 1 cheapest measures, any plan lacks one.
    dominated = used < len(problem.prices) and always_spare >= problem.prices[used]
    return size, used, -1 if dominated else spare


@inlined
def _gap(problem: Problem, attacks: Attacks | None, cuts: Cuts | None, split: Split) -> int:
    """The limit less the lower bound, after the split."""
    gap = problem.limit
    if attacks is not None:
        gap -= damage_by_attacks(problem.tree, attacks, split)
    if cuts is not None:
        gap -= damage_by_cuts(problem.tree, cuts, split)
    return gap


@inlined
def _difference(tree: Tree, child: int) -> int:
    """The attacks or cuts that only one of two siblings touches."""
    count = 0
    for word in range(tree.touched.shape[1]):
        count += popcount(tree.touched[child, word] ^ tree.touched[child + 1, word])
    return count


@inlined
def _write_split(tree: Tree, outline: Ints, node: _Node, at: int, firsts: int) -> None:
    slot = 0
    for before in range(at):
        slot += node.copies[before]
    for copy in range(node.copies[at]):
        outline[slot + copy] = tree.families[node.families[at], CHILD] + (copy >= firsts)


@inlined
def _choose_family(
    problem: Problem,
    attacks: Attacks | None,
    cuts: Cuts | None,
    outline: Ints,
    node: _Node,
    counts: tuple[int, int, int],
) -> int:
    """Strong branching: bound every split of every family. `counts` are those of `_read`.

    The node is pruned if all splits of some family are. If just one is left, it is made in place; the
    later bounds of this call miss that, and so are only weaker. Else returns the place in `node` of the
    family to branch on. Its splits leave the least promise, squared since a subtree grows faster than
    its gap. Many slots and unlike children count too: they gain further down.
    """
    tree, families, (size, used, spare) = problem.tree, problem.tree.families, counts
    gap = _gap(problem, attacks, cuts, Split(signed(0), signed(0), signed(0)))
    if gap <= 0:
        return _PRUNED
    best, most = _LEAVES, -1.0
    for at in range(size):
        family, copies = node.families[at], node.copies[at]
        child = families[family, CHILD]
        if not child:
            continue
        splits, alive, last, squares = 0, 0, 0, 0.0
        for firsts in range(copies + 1):
            seconds, node.promise[at, firsts] = copies - firsts, 0.0
            if firsts > families[child, SIZE] or seconds > families[child + 1, SIZE]:
                continue
            splits += 1
            price = firsts * families[child, CHEAPEST] + seconds * families[child + 1, CHEAPEST]
            dearer = price - copies * families[family, CHEAPEST]
            if dearer > spare:
                continue
            left = _gap(problem, attacks, cuts, Split(family, firsts, seconds))
            if left > 0:
                # One slot's money is added, so that spending all that is spare leaves some promise.
                promise = left / gap * (1 - dearer / (spare + 1 + problem.money / used))
                node.promise[at, firsts] = max(promise, 1e-9)  # never rounded to "pruned"
                alive, last, squares = alive + 1, firsts, squares + promise**2
        if not alive:
            return _PRUNED
        if alive == 1:
            _write_split(tree, outline, node, at, last)
            best, most = _NARROWED, np.inf
            continue
        gain = 1 + _LEAST_GAIN - squares / splits
        worth = gain * copies * np.sqrt(_difference(tree, child) + 1)
        if families[child, BLOCKS] != families[child + 1, BLOCKS]:
            worth = 1e300  # First of all: until they part, raising measures count as blocking.
        if worth > most:
            best, most = at, worth
    return best


@inlined
def _branch(tree: Tree, stack: Ints, top: int, node: _Node, at: int) -> int:
    """Replace the top outline by its splits, with the most promising on top. Returns the height."""
    height = top
    while True:
        least = -1
        for firsts in range(node.copies[at] + 1):
            promise = node.promise[at, firsts]
            if promise > 0 and (least < 0 or promise < node.promise[at, least]):
                least = firsts
        if least < 0:
            return height
        for slot in range(stack.shape[1]):  # The splits differ only in the slots written next.
            stack[height, slot] = stack[top, slot]
        _write_split(tree, stack[height], node, at, least)
        height, node.promise[at, least] = height + 1, 0.0


@kernel
def explore(
    problem: Problem,
    attacks: Attacks | None,
    cuts: Cuts | None,
    stack: Ints,
    height: int,
    work: int,
) -> tuple[int, int, bool]:
    """Look for an outline of leaves that suffers less than the limit from the pool.

    Returns the height, the `work` that is left, and whether such an outline is on top. It also returns
    once the work is spent, or the stack could overflow.
    """
    slots = stack.shape[1]
    rows = np.empty((2, slots), np.int64)
    node = _Node(rows[0], rows[1], np.empty((slots, slots + 1)))
    while 0 < height < len(stack) - slots and work > 0:
        size, used, spare = _read(problem, stack[height - 1], node)
        if spare < 0:
            height -= 1
            continue
        if attacks is not None:
            each = apply_to_attacks(problem.tree, attacks, node.families, node.copies, size)
        if cuts is not None:
            each = apply_to_cuts(cuts, node.families, node.copies, size)
        work -= (used + 1) * each
        at = _choose_family(problem, attacks, cuts, stack[height - 1], node, (size, used, spare))
        if at == _LEAVES:
            return height, work, True
        if at == _PRUNED:
            height -= 1
        elif at != _NARROWED:
            height = _branch(problem.tree, stack, height - 1, node, at)
    return height, work, False
