"""The kernel that rules out whole boxes by their damage, and keeps the placements that are left."""

from typing import NamedTuple

import numpy as np

from core.toolkit import Floats, Ints, kernel

from ...intrinsics import inlined, trailing_zeros, unsigned
from .blocks import BLOCK, intersect
from .boxes import (
    BOX_WORK,
    Front,
    best_within,
    distance_bound,
    most_urgent,
    read_box,
    shared_start,
    split,
)
from .clusters import Clusters
from .front import NEVER
from .pool import Masks

_SAMPLE = 8  # one pruned box in so many credits the pool's sets


class Prefixes(NamedTuple):
    """What is known of a box's first k clusters, in row k. The next box shares many of the rows.

    Attributes:
        nearest: The least that any of their sites costs each node.
        avoided: The pool's sets that hold none of their sites.
        worst: For each of the pool's budgets, the bit of the worst of those sets.
        damages: The damage of that set.
    """

    nearest: Floats
    avoided: Ints
    worst: Ints
    damages: Ints


@kernel
def scan(
    clusters: Clusters,
    pool: Masks,
    front: Front,
    stack: Ints,
    height: int,
    work: int,
    out: Ints,
    uses: Ints,
) -> tuple[int, int]:
    """Work depth-first on a stack of boxes: prune each, or split one of its clusters.

    The bounds are tried from the cheapest to the dearest. Single choices that none of them prunes
    go to `out`, and `uses` counts how often each of the pool's sets helped to prune. Returns the
    stack's height and the count of choices, once `work` is spent or an array is full.
    """
    size, nodes, words = out.shape[1], clusters.costs.shape[1], pool.avoids.shape[1]
    box, last = np.full(size, -1, np.int64), np.full(size, -1, np.int64)
    bounds = np.full(stack.shape[1] - size - 1, 0, np.int64)
    prefixes = Prefixes(
        np.full((size + 1, nodes), float(NEVER)),
        np.full((size + 1, words), -1, np.int64),
        np.full((size + 1, len(pool.starts) - 1), 0, np.int64),
        np.full((size + 1, len(pool.starts) - 1), 0, np.int64),
    )
    found = pruned = 0
    measured = looked_up = 0  # up to which row `nearest`, and the other prefixes, are this box's
    while height and work > 0 and found < len(out) and height + size < len(stack):
        height -= 1
        work -= size * (nodes + words) + BOX_WORK
        total, damage = read_box(clusters, stack, height, box, bounds)
        shared = shared_start(box, last)
        measured, looked_up = min(measured, shared), min(looked_up, shared)

        if total <= front.totals[-1] or front.too_far < NEVER:  # else only the damage counts
            total = max(total, distance_bound(clusters, box, prefixes.nearest, measured))
            measured = size - 1
        rival, tied, enough = rival_of(front, total)
        if total >= front.too_far or damage >= enough:
            continue

        if rival >= 0:  # else no damage is enough
            damage, k = _damage_bounds(clusters, pool, box, prefixes, looked_up, bounds, enough)
            looked_up = max(looked_up, k)
            if damage >= enough:
                pruned += 1
                if pruned % _SAMPLE == 0:
                    _credit(clusters, pool, box, prefixes, k, bounds, uses)
                continue

        cluster = most_urgent(clusters, box)
        if clusters.sizes[cluster] > 1:
            height = split(clusters, box, cluster, bounds, total, stack, height)
        else:
            found = keep_unless_tied(front, rival, tied and damage >= enough - 1, box, out, found)
    return height, found


@inlined
def rival_of(front: Front, total: int) -> tuple[int, bool, int]:
    """The most robust incumbent within `total`, whether it ties, and the damage that it dominates.

    A nearer incumbent dominates a box of equal damage. One that ties needs the box to be worse,
    since a choice that equals it on both counts may win by the tie rule.
    """
    point = best_within(front, total)
    if point < 0:
        return point, False, NEVER
    tied = front.totals[point] == total
    return point, tied, front.losses[point] + tied


@inlined
def keep_unless_tied(front: Front, rival: int, tied: bool, box: Ints, out: Ints, found: int) -> int:
    """Add a choice to `out`, unless it at best equals a rival that wins the tie. Returns the count."""
    if tied and not precedes(box, front.choices[rival]):
        return found
    for at in range(len(box)):
        out[found, at] = box[at]
    return found + 1


@inlined
def _damage_bounds(
    clusters: Clusters,
    pool: Masks,
    box: Ints,
    prefixes: Prefixes,
    known: int,
    bounds: Ints,
    enough: int,
) -> tuple[int, int]:
    """Raise the bound at each budget. Returns their sum and the last k, early once that is `enough`.

    The fence bound: for any k, the attacker can fence the replicas after the first k, and spend the
    rest on those k. So the damage at budget p is at least

        pool bound(the first k clusters, p − the fences of the others) − what the others spare

    A cluster has the greatest fence and the greatest spared weight of its sites, so this holds for
    every choice in the box. Links and groups fence a replica by cutting its links. Nodes destroy it,
    or its neighbours if it is safe or hardened. Each `ThreatModel.fences` proves its own case.
    """
    fences = spared = 0
    for at in range(len(box)):
        fences += clusters.fence[unsigned(box[at])]
        spared += clusters.spared[unsigned(box[at])]
    _blackout_bound(clusters, pool.p_min, fences, spared, bounds)
    damage = 0
    for k in range(1, len(box) + 1):
        cluster = box[unsigned(k - 1)]
        fences -= clusters.fence[unsigned(cluster)]
        spared -= clusters.spared[unsigned(cluster)]
        if k > known:
            _pool_bound(pool, prefixes, k, cluster, (len(box) - k) * clusters.least_fence)
        for j in range(max(0, fences - pool.below), len(bounds)):
            bound = prefixes.damages[unsigned(k), unsigned(pool.below + j - fences)] - spared
            bounds[unsigned(j)] = max(bounds[unsigned(j)], bound)
        if k >= len(box) - 2:
            damage = sum_of(bounds)
            if damage >= enough:
                break
    return damage, k


@inlined
def _pool_bound(pool: Masks, prefixes: Prefixes, k: int, cluster: int, reserved: int) -> None:
    """Find the worst pooled attacks that the first k clusters cannot spoil; `cluster` is the k-th.

    A pooled attack is legal, and does at least its damage, against replicas outside its set. For
    links, groups, and nodes with safe replicas, the set is all that it disconnects. Where replicas
    can be destroyed, it leaves out the destroyed nodes (`ThreatModel.spoilers`). The existing
    replicas were there when the attack was found. The worst attack is no milder than this one.

    A budget's sets go by falling damage and end with an empty one, so the worst is the first bit
    that is left, and there is one. Reading every block costs less than guessing where to stop.
    Fences take at least `reserved`, so the greatest budgets need no answer.
    """
    avoided, words = prefixes.avoided, pool.avoids.shape[1]
    row, before, own = k * words, (k - 1) * words, cluster * words
    budgets = max(0, len(pool.starts) - 1 - reserved)
    for j in range(budgets):
        start, filled = pool.starts[unsigned(j)], 0
        word, end = start, pool.starts[unsigned(j + 1)]
        while word < end:
            block = intersect(avoided, row + word, avoided, before + word, pool.avoids, own + word)
            filled |= block << (word - start)
            word += BLOCK
        word = start + trailing_zeros(filled)
        bit = 64 * word + trailing_zeros(avoided[unsigned(k), unsigned(word)])
        prefixes.worst[unsigned(k), unsigned(j)] = bit
        prefixes.damages[unsigned(k), unsigned(j)] = pool.damages[unsigned(bit)]
    for word in range(pool.starts[unsigned(budgets)], words, BLOCK):
        intersect(avoided, row + word, avoided, before + word, pool.avoids, own + word)


@inlined
def _blackout_bound(clusters: Clusters, p_min: int, fences: int, spared: int, bounds: Ints) -> None:
    """A budget that fences every replica, existing ones too, takes all that they do not spare.

    This is the fence bound at k = 0: with no replica left, all is lost at no cost.
    """
    lost = clusters.weight - spared - clusters.existing_spared
    for j in range(max(0, fences + clusters.existing_fence - p_min), len(bounds)):
        bounds[unsigned(j)] = max(bounds[unsigned(j)], lost)


@inlined
def _credit(
    clusters: Clusters,
    pool: Masks,
    box: Ints,
    prefixes: Prefixes,
    known: int,
    bounds: Ints,
    uses: Ints,
) -> None:
    """Count a use of each set that gives one of the bounds. This only decides what the pool keeps."""
    fences = spared = 0
    for k in range(len(box), 0, -1):
        if k <= known:
            for j in range(max(0, fences - pool.below), len(bounds)):
                at = pool.below + j - fences
                uses[prefixes.worst[k, at]] += prefixes.damages[k, at] - spared == bounds[j]
        fences += clusters.fence[box[k - 1]]
        spared += clusters.spared[box[k - 1]]


@inlined
def precedes(choice: Ints, incumbent: Ints) -> bool:
    """The tie rule: the lowest site that only one of the two holds is in `choice`."""
    mine = theirs = NEVER
    for at in range(len(choice)):
        own = other = True
        for site in range(len(choice)):
            own &= choice[at] != incumbent[site]
            other &= incumbent[at] != choice[site]
        mine = min(mine, choice[at]) if own else mine
        theirs = min(theirs, incumbent[at]) if other else theirs
    return mine < theirs


@inlined
def sum_of(values: Ints) -> int:
    total = 0
    for at in range(len(values)):
        total += values[at]
    return total
