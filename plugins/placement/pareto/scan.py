"""The kernel that walks over all placements and keeps those that no bound rules out."""

import numpy as np

from core.toolkit import Floats, Ints, kernel

from ...intrinsics import trailing_zeros
from ..kbest.kernels import lower, total_with


@kernel
def _precedes(choice: Ints, holder: Ints) -> bool:
    """The tie rule: the lowest site that only one of the two holds is in `choice`."""
    mine = theirs = 2**31
    for at in range(len(choice)):
        own = other = True
        for site in range(len(choice)):
            own &= choice[at] != holder[site]
            other &= holder[at] != choice[site]
        mine = min(mine, choice[at]) if own else mine
        theirs = min(theirs, holder[at]) if other else theirs
    return mine < theirs


@kernel
def scan(
    costs: Floats,
    order: Ints,
    gains: Floats,
    paid: float,
    avoids: Ints,
    damages: Ints,
    starts: Ints,
    front_totals: Floats,
    front_damage: Ints,
    front_choices: Ints,
    cursor: Ints,
    work: int,
    out: Ints,
) -> int:
    """Go through the choices of sites in lexicographic order, from `cursor` on.

    Positions index `order`, `gains` (cumulative, with the single gains falling) and `avoids`.
    Two bounds rule a choice out:

    - Its total is at least `paid` − (the sum of its gains), as in the k-best search.
    - Its damage is at least the sum, over budgets, of the worst pool set that it avoids: the first
      bit that is set in the AND of its sites' `avoids`.

    It is dropped if a point of the front is as good on both (and, if equal on both, precedes it).
    The front is sorted by total; its totals end with one more, the first that is too far. Survivors
    go to `out`. Returns their count, once `out` is full or `work` choices are tried.
    Then `cursor` is the next choice, or starts with -1 at the end.
    """
    size, m, words = len(cursor), len(order), avoids.shape[1]
    alive, nearest = np.full((size, words), -1, np.int64), np.full((size, costs.shape[1]), 1e300)
    bound, first = np.full(size, paid), np.empty(len(starts) - 1, np.int64)
    level, measured, found, last = 0, 0, 0, size - 1
    robust = len(front_totals) - 2
    while True:
        at = cursor[level]
        rest = size - level
        if at + rest > m or bound[level] - (gains[at + rest] - gains[at]) >= front_totals[-1]:
            if level == 0:
                cursor[0] = -1
                return found
            level -= 1
            measured = min(measured, level)
            for deeper in range(size - 1, level - 1, -1):
                cursor[deeper] = cursor[level] + 1 + deeper - level
            continue
        if level < last:
            above, below, row = alive[level], alive[level + 1], avoids[at]
            for word in range(words):
                below[word] = above[word] & row[word]
            bound[level + 1] = bound[level] - (gains[at + 1] - gains[at])
            level += 1
            continue

        mask = alive[last]
        for budget in range(len(first)):
            first[budget] = starts[budget]
            while not mask[first[budget]]:
                first[budget] += 1
        for at in range(cursor[last], m):
            if found == len(out) or work <= 0:
                cursor[last] = at
                return found
            work -= 1
            row, damage = avoids[at], 0
            for budget in range(len(first)):
                w = np.uint64(first[budget])
                while not mask[w] & row[w]:
                    w += np.uint64(1)
                damage += damages[np.uint64(64) * w + np.uint64(trailing_zeros(mask[w] & row[w]))]
            point = robust + 1  # becomes the nearest point with at most this damage
            while point and front_damage[point - 1] <= damage:
                point -= 1
            if bound[last] - (gains[at + 1] - gains[at]) > front_totals[point]:
                continue
            while measured < last:
                lower(nearest[measured + 1], nearest[measured], costs[order[cursor[measured]]])
                measured += 1
            total = total_with(nearest[last], costs[order[at]])
            if total > front_totals[point]:
                continue
            for place in range(size):
                out[found, place] = order[cursor[place] if place < last else at]
            found += total < front_totals[point] or (
                point <= robust
                and (damage < front_damage[point] or _precedes(out[found], front_choices[point]))
            )
        cursor[last] = m


@kernel
def least_damage(avoids: Ints, damages: Ints, starts: Ints, choices: Ints) -> Ints:
    """The pool's bound on the damage to each row of positions, as in `scan`."""
    bounds = np.zeros(len(choices), np.int64)
    for row in range(len(choices)):
        for budget in range(len(starts) - 1):
            for word in range(starts[budget], starts[budget + 1]):
                alive = -1
                for at in choices[row]:
                    alive &= avoids[at, word]
                if alive:
                    bounds[row] += damages[64 * word + trailing_zeros(alive)]
                    break
    return bounds
