"""Two lower bounds on the damage to all plans of an outline: from attacks, and from cuts.

Each credits a family's slots with the best that any of its members could do, attack by attack or cut
by cut. So it is the pool's exact damage once all families are leaves. Each has two steps: `apply`
works an outline into scratch arrays, and `damage` reads from them the bound after one `Split`.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from core.toolkit import Ints, kernel

from ...intrinsics import inlined, signed, trailing_zeros, unsigned
from .families import BLOCKS, CHILD, FIRST, SIZE, Tree


class Split(NamedTuple):
    """Of a family's slots, so many go to its first child, and the others to its second.

    With no slot for either, it changes nothing.
    """

    family: int
    firsts: int
    seconds: int


class Attacks(NamedTuple):
    """The pool without capacities. Attacks are numbered by falling `damage`, and sets are bit masks.

    Attributes:
        within: Row by row, the attacks that cost at most c, for rising c. Row 0 is empty, and row
            `first` is that of the first budget. After the last budget's comes a row for each slot.
        raised: Scratch: `within`, at the costs to which the outline raises them.
        once, twice: Scratch: the attacks that at least one family of the outline blocks, or two.
    """

    damage: Ints
    within: Ints
    first: int
    budgets: int
    raised: Ints
    once: Ints
    twice: Ints


class Cuts(NamedTuple):
    """The pool under capacities: damage[j, a] of cut a at budget j, and 0 from widths[j] on.

    Attributes:
        relief: At [rows[f] + c, j, a], the sum of the c greatest reliefs of that cut in family f.
            c starts at 1, and row 0 holds the zeros for c = 0.
        left: Scratch: the damage, less the outline's reliefs.
    """

    damage: NDArray[Any]
    relief: NDArray[Any]
    rows: Ints
    widths: Ints
    left: NDArray[Any]


@inlined
def apply_to_attacks(tree: Tree, attacks: Attacks, families: Ints, copies: Ints, size: int) -> int:
    """Let each slot touch every attack that any member of its family does. Returns the work."""
    raised, words, most = attacks.raised, unsigned(len(attacks.once)), 0
    for at in range(size):
        most = max(most, 0 if tree.families[families[at], BLOCKS] else copies[at])
    # A split takes back at most that many raises, so no dearer attack can come within a budget.
    rows = attacks.first + attacks.budgets + most
    for row in range(unsigned(rows)):
        for word in range(words):
            raised[row, word] = attacks.within[row, word]
    for word in range(words):
        attacks.once[word] = attacks.twice[word] = 0
    for at in range(size):
        family = unsigned(families[at])
        if tree.families[family, BLOCKS]:
            for word in range(words):
                attacks.twice[word] |= attacks.once[word] & tree.touched[family, word]
                attacks.once[word] |= tree.touched[family, word]
            continue
        for cost in range(rows - 1, 0, -1):
            before = unsigned(max(cost - copies[at], 0))
            for word in range(words):
                raised[unsigned(cost), word] &= raised[before, word] | ~tree.touched[family, word]
    return signed(words) + attacks.budgets


@inlined
def damage_by_attacks(tree: Tree, attacks: Attacks, split: Split) -> int:
    """Sum, over the budgets, the damage of the first attack that is not blocked and fits.

    A split matters to the attacks that only one child touches. If the family blocks, they stand again
    where that child gets no slot, unless another family blocks them too. If it raises, they get
    cheaper by the slots of the other child. The worst attack at a budget comes no earlier than that
    at the next, so one pass from the greatest budget down finds them all.
    """
    family, firsts, seconds = split
    raised, total, row = attacks.raised, 0, attacks.first + attacks.budgets - 1
    child, blocks = tree.families[family, CHILD], tree.families[family, BLOCKS]
    for word in range(unsigned(len(attacks.once))):
        only_first = only_second = 0
        if firsts + seconds:
            a, b = tree.touched[unsigned(child), word], tree.touched[unsigned(child + 1), word]
            only_first, only_second = a & ~b, b & ~a
        standing = ~attacks.once[word]
        if blocks:
            freed = (0 if firsts else only_first) | (0 if seconds else only_second)
            standing |= freed & ~attacks.twice[word]
        while row >= attacks.first:
            fit = raised[unsigned(row), word]
            if not blocks:
                fit |= raised[unsigned(row + seconds), word] & only_first
                fit |= raised[unsigned(row + firsts), word] & only_second
            if not fit & standing:
                break
            total += attacks.damage[unsigned(64 * signed(word) + trailing_zeros(fit & standing))]
            row -= 1
        if row < attacks.first:
            break
    return total


@inlined
def _row(rows: Ints, family: int, count: int) -> int:
    return unsigned(rows[family] + count if count else 0)


@inlined
def apply_to_cuts(cuts: Cuts, families: Ints, copies: Ints, size: int) -> int:
    """Let c slots of a family relieve each cut by its c greatest reliefs. Returns the work."""
    work = 1
    for j in range(unsigned(len(cuts.left))):
        width = unsigned(cuts.widths[j])
        work += cuts.widths[j] // 32  # So many cuts take as long as a word of attacks.
        for cut in range(width):
            cuts.left[j, cut] = cuts.damage[j, cut]
        for at in range(size):
            row = _row(cuts.rows, families[at], copies[at])
            for cut in range(width):
                cuts.left[j, cut] -= cuts.relief[row, j, cut]
    return work


@inlined
def damage_by_cuts(tree: Tree, cuts: Cuts, split: Split) -> int:
    """Sum, over the budgets, the most left of a cut, with the children's reliefs for the family's."""
    family, firsts, seconds = split
    relief, child, total = cuts.relief, tree.families[family, CHILD], 0
    old = _row(cuts.rows, family, firsts + seconds)
    a, b = _row(cuts.rows, child, firsts), _row(cuts.rows, child + 1, seconds)
    narrow = cuts.left.dtype.type  # The casts keep the vector lanes narrow.
    for j in range(unsigned(len(cuts.left))):
        worst = narrow(0)
        for cut in range(unsigned(cuts.widths[j])):
            change = relief[old, j, cut] - relief[a, j, cut] - relief[b, j, cut]
            worst = max(worst, narrow(cuts.left[j, cut] + change))
        total += worst
    return total


@kernel
def greatest_sums(families: Ints, rows: Ints, reliefs: Ints, slots: int, sums: Ints) -> None:
    """Fill the zeros of `sums` as `Cuts.relief`, from each measure's `reliefs`. Leaves are measures.

    The c greatest of a family are the k greatest of one child and the c − k of the other, for some k.
    """
    for family in range(len(families) - 1, -1, -1):
        child = families[family, CHILD]
        if not child:
            for cut in range(sums.shape[1]):
                sums[rows[family] + 1, cut] = reliefs[families[family, FIRST], cut]
            continue
        for k in range(min(families[child, SIZE], slots) + 1):
            for rest in range(min(families[child + 1, SIZE], slots - k) + 1):
                out = sums[_row(rows, family, k + rest)]
                a, b = sums[_row(rows, child, k)], sums[_row(rows, child + 1, rest)]
                for cut in range(len(out)):
                    out[cut] = max(out[cut], a[cut] + b[cut])
