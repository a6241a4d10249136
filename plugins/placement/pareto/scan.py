"""The kernel that walks over all placements and keeps those that no bound rules out."""

import numpy as np

from core.toolkit import Floats, Ints, kernel

from ...intrinsics import trailing_zeros
from ..kbest.kernels import lower, total_with

_NEVER = 2**62
_TOP_BIT = -(2**63)


@kernel
def _measure(
    costs: Floats, order: Ints, cursor: Ints, nearest: Floats, known: int, level: int
) -> int:
    """Extend nearest[k], what the first k sites of the cursor offer each node, up to `level`."""
    for k in range(known, level):
        lower(nearest[k + 1], nearest[k], costs[order[cursor[k]]])
    return max(known, level)


@kernel
def _savings(
    costs: Floats, order: Ints, nearest: Floats, start: int, saving: Floats, most_saving: Floats
) -> float:
    """Returns Σ nearest. Fills in what each site from `start` on would save, and the running most."""
    base = total_with(nearest, nearest)
    for at in range(len(order) - 1, start - 1, -1):
        saving[at] = base - total_with(nearest, costs[order[at]])
        most_saving[at] = max(most_saving[at + 1], saving[at])
    return base


@kernel
def _precedes(choice: Ints, holder: Ints) -> bool:
    """The tie rule: the lowest site that only one of the two holds is in `choice`."""
    mine = theirs = _NEVER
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
    fence: Ints,
    spared: Ints,
    most_spared: Ints,
    gains: Floats,
    best_gains: Floats,
    paid: float,
    farthest: Floats,
    root: Ints,
    avoids: Ints,
    damages: Ints,
    starts: Ints,
    front_totals: Floats,
    front_damage: Ints,
    front_choices: Ints,
    too_far: float,
    cursor: Ints,
    end: int,
    work: int,
    out: Ints,
) -> int:
    """Go depth-first through the choices of positions, from `cursor` until its first is `end`.

    The arguments are `Bounds`, `Pool.masks`, and the front by rising total. For the sites Q chosen so
    far, certain[level, p] is a lower bound on the damage at budget p. Adding a site v gives

        certain(Q + v, p) = max(the worst pool set at p that avoids Q + v,
                                certain(Q, p − fence[v]) − spared[v])

    The first is the first bit set in the AND of the sites' `avoids`. The second fences v off and
    spends the rest on Q. As `fence` falls along the order, the second also bounds every way to
    choose the remaining sites at once.

    The total is bounded by the Lagrangian gains; and by the fact that the remaining sites
    together save at most the sum of what each would save alone.

    A choice is dropped if, by these bounds and its total, a point of the front is as good on both
    counts (and, if equal on both, precedes it). The others go to `out`. Returns their count, once
    `out` is full or `work` steps are done. Then `cursor` is the next choice, or starts with -1.
    """
    size, m, words = len(cursor), len(order), avoids.shape[1]
    last, budgets, span, points = size - 1, len(starts) - 1, len(root), len(front_totals)
    below = span - budgets
    alive = np.full((size, words), -1, np.int64)
    nearest = np.empty((size, costs.shape[1]))
    for i in range(costs.shape[1]):
        nearest[0, i] = farthest[i]
    saving, most, base = np.zeros((size, m)), np.zeros((size, m + 1)), np.zeros(size)
    certain, first = np.zeros((size, span), np.int64), np.empty((size, budgets), np.uint64)
    least, floor = np.full(size, paid), np.empty(budgets, np.int64)
    for p in range(span):
        certain[0, p] = root[p]
    for j in range(budgets):
        first[0, j] = starts[j]
    level = found = 0
    measured = tabled = 0  # the levels up to which `nearest` and the savings hold
    floor_of, floor_sum = (-1, -1), 0  # the fence and weight for which `floor` holds
    one, word_bits = np.uint64(1), np.uint64(64)

    while True:
        at, rest = cursor[level], size - level
        if found == len(out) or work <= 0:
            return found
        work -= 1

        # Can any choice of the remaining sites, from this position on, reach the front?
        hopeless = at + rest > m or (level == 0 and at >= end)
        if not hopeless:
            shift, kept = rest * fence[at], rest * most_spared[at]
            if level < last or floor_of != (shift, kept):
                floor_of, floor_sum = (shift, kept) if level == last else (-1, -1), 0
                for j in range(budgets):
                    left = below + j - shift
                    floor[j] = max(0, certain[level, left] - kept) if left >= 0 else 0
                    floor_sum += floor[j]
            total, point = least[level] - best_gains[at, rest], points - 1
            if level < last and level >= tabled and total < too_far:
                measured = _measure(costs, order, cursor, nearest, measured, level)
                tabled = level + 1
                base[level] = _savings(costs, order, nearest[level], at, saving[level], most[level])
                work -= (m - at) * costs.shape[1] // 100
            if level < last and level < tabled:
                total = max(total, base[level] - rest * most[level, at])
            elif level == last > 0:
                total = max(
                    total, base[last - 1] - saving[last - 1, cursor[last - 1]] - most[last - 1, at]
                )
            while point >= 0 and front_totals[point] >= total:
                point -= 1
            hopeless = total >= too_far or (point >= 0 and floor_sum >= front_damage[point])
        if hopeless:
            if level == 0:
                cursor[0] = -1
                return found
            level -= 1
            measured, floor_of = min(measured, level), (-1, -1)
            tabled = min(tabled, level + 1)
            cursor[level] += 1
            for deeper in range(level + 1, size):
                cursor[deeper] = cursor[deeper - 1] + 1
            continue

        if level < last:
            if base[level] - saving[level, at] - (rest - 1) * most[level, at + 1] >= too_far:
                for deeper in range(level, size):
                    cursor[deeper] = at + 1 + deeper - level
                continue
            child = np.uint64(level + 1)
            least[child] = least[level] - gains[at]
            for p in range(span):
                left = p - fence[at]
                certain[child, p] = max(0, certain[level, left] - spared[at]) if left >= 0 else 0
            for word in range(words):
                alive[child, word] = alive[level, word] & avoids[at, word]
            for j in range(budgets):
                w = first[level, j]
                while not alive[child, w]:
                    w += one
                first[child, j] = w
                bit = np.uint64(trailing_zeros(alive[child, w]))
                pooled = damages[word_bits * w + bit]
                certain[child, below + j] = max(certain[child, below + j], pooled)
            level += 1
            continue

        if point == points - 1 and too_far == 1e300:
            # All that follow are beyond the front, so only damage counts. For most, the first word
            # of each budget settles it, and that needs no branch.
            skipped = at
            while at < m - 1:
                damage = 0
                for j in range(budgets):
                    w = first[last, j]
                    hit = alive[last, w] & avoids[np.uint64(at), w]
                    pooled = damages[word_bits * w + np.uint64(trailing_zeros(hit | _TOP_BIT))]
                    damage += max(floor[j], pooled * (hit != 0))
                if damage < front_damage[point]:
                    break
                at += 1
            work -= at - skipped
        cursor[last] = at + 1
        total = least[last] - gains[at]
        if last:
            total = max(
                total, base[last - 1] - saving[last - 1, cursor[last - 1]] - saving[last - 1, at]
            )
        if total >= too_far:
            continue
        if too_far < 1e300 or total <= front_totals[points - 1]:
            measured = _measure(costs, order, cursor, nearest, measured, last)
            work -= costs.shape[1] // 100
            total = total_with(nearest[last], costs[order[at]])
            if total >= too_far:
                continue
        point = points - 1
        while point >= 0 and front_totals[point] > total:
            point -= 1
        tied = point >= 0 and front_totals[point] == total
        enough, damage = (front_damage[point] + tied if point >= 0 else _NEVER), floor_sum
        for j in range(budgets - 1, -1, -1):  # The largest budgets settle it soonest.
            w = first[last, j]
            while not alive[last, w] & avoids[at, w] and damages[word_bits * w] > floor[j]:
                w += one
            bit = np.uint64(trailing_zeros(alive[last, w] & avoids[at, w] | _TOP_BIT))
            damage += max(0, damages[word_bits * w + bit] - floor[j])
            if damage >= enough:
                break
        if damage < enough:
            for place in range(size):
                out[found, place] = order[cursor[place] if place < last else at]
            found += not tied or damage < enough - 1 or _precedes(out[found], front_choices[point])
