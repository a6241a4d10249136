"""The kernel that rules out whole boxes of placements, and keeps the placements that are left.

A box is a row of integers: a cluster for each new replica, a lower bound on the damage at each
budget, and a lower bound on the total. It stands for every choice of distinct sites, one from each of
its clusters.
"""

import numpy as np

from core.toolkit import Floats, Ints, kernel

from ...intrinsics import trailing_zeros
from ..kbest.kernels import lower, total_with

NEVER = 2**62


@kernel
def _precedes(choice: Ints, holder: Ints) -> bool:
    """The tie rule: the lowest site that only one of the two holds is in `choice`."""
    mine = theirs = NEVER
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
    halves: Ints,
    sizes: Ints,
    costs: Floats,
    fence: Ints,
    spared: Ints,
    existing: tuple[int, int],
    weight: int,
    avoids: Ints,
    damages: Ints,
    starts: Ints,
    front_totals: Floats,
    front_damage: Ints,
    front_choices: Ints,
    too_far: int,
    p_min: int,
    below: int,
    stack: Ints,
    height: int,
    work: int,
    out: Ints,
) -> tuple[int, int]:
    """Work depth-first on a stack of boxes: drop each, or split its largest cluster.

    The arguments are `Clusters`, `Pool.masks`, and the front by rising total. The pool's budgets
    start `below` under p_min. A box's total is at least the sum, over the nodes, of the least cost
    from any of its clusters. With the clusters in order of falling fence, its damage at budget p is at
    least, for any k,

        pooled(the first k clusters, p − the fences of the others) − what the others spare

    which cuts off the later replicas one by one, and spends the rest on the first k. `pooled` is the
    worst pool set that avoids those clusters: the first bit set in the AND of their `avoids`. With
    k = 0, the existing replicas are cut off too, and all else is lost.

    A box is dropped if, by these bounds, a point of the front is as good on both counts and better
    on one; or if it is a single choice that equals the point and does not precede it. Other single
    choices go to `out`. Returns the stack's height and their count, once `work` is spent or an array
    is full.
    """
    size, budgets, words = out.shape[1], len(starts) - 1 - below, np.uint64(avoids.shape[1])
    alive, nearest = np.full((size + 1, avoids.shape[1]), -1, np.int64), np.empty(costs.shape[1])
    box, found, one, word_bits = np.empty(size, np.int64), 0, np.uint64(1), np.uint64(64)
    while height and work > 0 and found < len(out) and height + size < len(stack):
        height -= 1
        top = np.uint64(height)
        work -= size * (len(nearest) + avoids.shape[1]) + 200
        for at in range(size):
            cluster = stack[top, at]
            while at and fence[box[at - 1]] < fence[cluster]:
                box[at], at = box[at - 1], at - 1
            box[at] = cluster

        total, point = stack[top, size + budgets], len(front_totals) - 1
        if total <= front_totals[point] or too_far < NEVER:  # else only the damage counts
            lower(nearest, costs[box[0]], costs[box[0]])
            for at in range(1, size - 1):
                lower(nearest, nearest, costs[box[at]])
            stack[top, size + budgets] = total = int(total_with(nearest, costs[box[size - 1]]))
        while point >= 0 and front_totals[point] > total:
            point -= 1
        tied = point >= 0 and front_totals[point] == total
        enough, damage = (front_damage[point] + tied if point >= 0 else NEVER), 0
        for j in range(budgets):
            damage += stack[top, size + j]
        if total >= too_far or damage >= enough:
            continue

        for at in range(size):
            k, row = np.uint64(at), np.uint64(box[at])
            for word in range(words):
                alive[k + one, word] = alive[k, word] & avoids[row, word]
        fences = kept = 0
        for first in range(size, 0, -1):
            k = np.uint64(first)
            for j in range(max(0, fences - below), budgets):
                column, w = np.uint64(size + j), np.uint64(starts[np.uint64(below + j - fences)])
                floor = stack[top, column] + kept
                while not alive[k, w] and damages[word_bits * w] > floor:
                    w += one
                if alive[k, w]:
                    bit = np.uint64(trailing_zeros(alive[k, w]))
                    gain = max(0, damages[word_bits * w + bit] - floor)
                    stack[top, column] += gain
                    damage += gain
            if damage >= enough:
                break
            fences, kept = fences + fence[box[first - 1]], kept + spared[box[first - 1]]
        else:
            for j in range(max(0, fences + existing[0] - p_min), budgets):
                gain = max(0, weight - kept - existing[1] - stack[top, size + j])
                stack[top, size + j] += gain
                damage += gain
        if damage >= enough:
            continue

        largest, copies = box[0], 0
        for cluster in box:
            largest = cluster if sizes[cluster] > sizes[largest] else largest
        if sizes[largest] == 1:
            for at in range(size):
                out[found, at] = box[at]
            found += not tied or damage < enough - 1 or _precedes(box, front_choices[point])
            continue
        for cluster in box:
            copies += cluster == largest
        left, right = halves[largest, 0], halves[largest, 1]
        for to_left in range(max(0, copies - sizes[right]), min(copies, sizes[left]) + 1):
            seen = 0
            for at in range(size):
                half = left if seen < to_left else right
                stack[height, at] = half if box[at] == largest else box[at]
                seen += box[at] == largest
            for at in range(size, size + budgets + 1):
                stack[height, at] = stack[top, at]
            height += 1
    return height, found
