"""The kernel that searches outlines of plans against a pool of attacks: depth-first branch and bound.

An outline has a slot for each measure of a plan, and names only the family that fills it. Two slots
have the same family or disjoint ones, and equal ones are adjacent. Unused slots come last, and hold -1.
Let each slot touch every attack that any of its family does: the pool's damage to that is a lower
bound for all plans of the outline. So a plan is narrowed down in all its measures at once, from coarse
to fine, and the work depends little on how many measures are alike.
"""

from typing import NamedTuple

import numpy as np

from core.toolkit import Ints, kernel

from ...intrinsics import inlined, popcount, signed, trailing_zeros, unsigned
from ...rows import bit_masks
from .families import CHEAPEST, CHILD, DEAREST, FOILS, SIZE, Tree

_REFUTED, _NARROWED, _LEAVES = -3, -2, -1  # in place of a slot to branch on


class Question(NamedTuple):
    """Whether a plan within `money` suffers less than `limit`.

    Attributes:
        prices: Of the measures, rising.
        within: Row by row, a mask of the attacks that cost at most c, for rising c. The first row is
            empty. The `budgets` rows before the last are those of the budgets.
    """

    prices: Ints
    within: Ints
    budgets: int
    money: int
    limit: int


class _View(NamedTuple):
    """The attacks against an outline: `within` at their raised costs; those foiled by a family, or two."""

    within: Ints
    once: Ints
    twice: Ints


def masks_by_cost(tree: Tree, budgets: int) -> Ints:
    """`Question.within`."""
    costs = np.arange(tree.cost.min(initial=0) - 1, budgets + 1)
    return bit_masks(tree.cost <= costs[:, None], tree.touched.shape[1])


@inlined
def _look(tree: Tree, question: Question, stack: Ints, top: int, used: int, view: _View) -> None:
    within, words = view.within, unsigned(len(view.once))
    for row in range(unsigned(len(within))):
        for word in range(words):
            within[row, word] = question.within[row, word]
    for word in range(words):
        view.once[word] = view.twice[word] = 0
    for slot in range(used):
        family = unsigned(stack[top, slot])
        if not tree.families[family, FOILS]:
            for cost in range(len(within) - 1, 0, -1):
                for word in range(words):
                    hit = tree.touched[family, word]
                    within[unsigned(cost), word] &= within[unsigned(cost - 1), word] | ~hit
        elif slot == 0 or stack[top, slot] != stack[top, slot - 1]:
            for word in range(words):
                view.twice[word] |= view.once[word] & tree.touched[family, word]
                view.once[word] |= tree.touched[family, word]


@inlined
def _gap(tree: Tree, question: Question, view: _View, family: int, part: int) -> int:
    """The limit less the bound, with `part` in one slot of a raising `family`, or in all of a foiling one.

    The worst attack at a budget comes no earlier than that at the next, so one pass finds them all.
    """
    gap, row, first = question.limit, len(view.within) - 2, len(view.within) - 1 - question.budgets
    foils = tree.families[family, FOILS]
    for word in range(unsigned(len(view.once))):
        gone = tree.touched[unsigned(family), word] & ~tree.touched[unsigned(part), word]
        revived, cheaper = (gone, 0) if foils else (0, gone)
        standing = ~view.once[word] | revived & ~view.twice[word]
        while row >= first:
            fit = view.within[unsigned(row), word] | view.within[unsigned(row + 1), word] & cheaper
            if not fit & standing:
                break
            gap -= tree.damage[unsigned(64 * signed(word) + trailing_zeros(fit & standing))]
            row -= 1
        if row < first:
            break
    return gap


@inlined
def _copies(stack: Ints, top: int, slot: int) -> int:
    count = 1
    while slot + count < stack.shape[1] and stack[top, slot + count] == stack[top, slot]:
        count += 1
    return count


@inlined
def _difference(tree: Tree, child: int) -> int:
    """The attacks that only one of two siblings touches."""
    count = 0
    for word in range(tree.touched.shape[1]):
        count += popcount(tree.touched[child, word] ^ tree.touched[child + 1, word])
    return count


@inlined
def _try_children(
    tree: Tree, question: Question, stack: Ints, top: int, used: int, spare: int, view: _View
) -> tuple[int, bool]:
    """Bound both children of each family. Where one is refuted, the other takes the family's slots.

    Returns a verdict, or else the first slot of the family to split, and whether its second child is
    the more promising. That family's children differ most, and leave least of the gap and the money.
    """
    families, gap = tree.families, _gap(tree, question, view, 0, 0)
    if gap <= 0:
        return _REFUTED, False
    best, second, most, slot = _LEAVES, False, -1.0, 0
    while slot < used:
        family, copies = stack[top, slot], _copies(stack, top, slot)
        child, begin, slot = families[family, CHILD], slot, slot + copies
        if copies > families[family, SIZE]:
            return _REFUTED, False
        if not child:
            continue
        binding, refuted, left = copies == 1 or not families[family, FOILS], 0, 0.0
        worth, promise = 2.1, 0.0
        for side in range(2):
            left = max(_gap(tree, question, view, family, child + side), 0) / gap
            dearer = families[child + side, CHEAPEST] - families[family, CHEAPEST]
            refuted |= ((binding and left == 0) or dearer > spare) << side
            left *= 1 - dearer / (spare + question.money / used)
            worth, promise = worth - left**2, left - promise
        if refuted == 3:
            return _REFUTED, False
        if refuted:
            for at in range(begin, slot):
                stack[top, at] = child + (refuted == 1)
            best, most = _NARROWED, np.inf
            continue
        worth *= copies * np.sqrt(_difference(tree, child))
        if families[child, FOILS] != families[child + 1, FOILS]:
            worth = 1e300  # Until they part, raising measures count as foiling.
        if worth > most:
            best, second, most = begin, promise > 0, worth
    return best, second


@inlined
def _split(tree: Tree, stack: Ints, top: int, slot: int, second: bool) -> int:
    """Replace an outline by each way to share a family's slots among its children. Returns the new top."""
    child, copies = tree.families[stack[top, slot], CHILD], _copies(stack, top, slot)
    for way in range(copies, -1, -1):
        firsts = copies - way if second else way
        for at in range(stack.shape[1]):
            stack[top + way, at] = stack[top, at]
        for at in range(copies):
            stack[top + way, slot + at] = child + (at >= firsts)
    return top + copies


@kernel
def explore(
    tree: Tree, question: Question, stack: Ints, height: int, work: int
) -> tuple[int, int, bool]:
    """Look for an outline of leaves that the pool cannot show to suffer the limit. Work on the top one:

    1. Drop it if all its plans cost too much, or all could afford one more measure. The pool does no
       more damage to a plan with that measure too, and that plan is in another outline.
    2. Drop it if its bound reaches the limit.
    3. Narrow its families by their children's bounds, or else split one.

    Returns the height, the `work` that is left, and whether such an outline is on top. It also returns
    once the work is spent, or the stack could overflow.
    """
    slots, words = stack.shape[1], question.within.shape[1]
    foiled = np.empty((2, words), np.int64)
    view = _View(np.empty_like(question.within), foiled[0], foiled[1])
    while 0 < height < len(stack) - slots and work > 0:
        top, used, spare, always_spare = height - 1, 0, question.money, question.money
        while used < slots and stack[top, used] >= 0:
            spare -= tree.families[stack[top, used], CHEAPEST]
            always_spare -= tree.families[stack[top, used], DEAREST]
            used += 1
        # Of the used + 1 cheapest measures, any plan lacks one.
        if spare < 0 or (used < len(question.prices) and always_spare >= question.prices[used]):
            height -= 1
            continue
        work -= (used + 1) * (words + question.budgets)
        _look(tree, question, stack, top, used, view)
        slot, second = _try_children(tree, question, stack, top, used, spare, view)
        if slot == _LEAVES:
            return height, work, True
        if slot == _REFUTED:
            height -= 1
        elif slot != _NARROWED:
            height = _split(tree, stack, top, slot, second) + 1
    return height, work, False
