"""Boxes of placements: the steps that the kernels for damage and for downtime share.

This is bi-objective branch and bound (Przybylski and Gandibleux, EJOR 260, 2017): the front so far is
the set of incumbents, and a box is pruned when an incumbent dominates its lower bounds.

A box stands for every choice of distinct sites, one from each of its clusters. On the stack it is a
row of integers: a cluster for each new replica, a lower bound on the damage at each budget (none for
downtime), and one on the total distance. A part of a box inherits its bounds, and only raises them.

Indices in the inner loops are unsigned, which spares Numba's test for negative ones.
"""

from typing import NamedTuple

from core.toolkit import Floats, Ints

from ...intrinsics import inlined, unsigned
from .clusters import Clusters
from .front import NEVER

BOX_WORK = 200  # what a box costs apart from the words that it reads


class Front(NamedTuple):
    """The incumbents, by rising total and falling loss; and the least total that is too far."""

    totals: Floats
    losses: Ints | Floats
    choices: Ints
    too_far: int


@inlined
def read_box(clusters: Clusters, stack: Ints, top: int, box: Ints, bounds: Ints) -> tuple[int, int]:
    """Copy a row to `box`, by `Clusters.rank`, and `bounds`. Returns its total and its damage."""
    row, damage = unsigned(top), 0
    for at in range(len(box)):
        cluster, to = stack[row, unsigned(at)], at
        rank = clusters.rank[unsigned(cluster)]
        while to and clusters.rank[unsigned(box[unsigned(to - 1)])] > rank:
            box[unsigned(to)] = box[unsigned(to - 1)]
            to -= 1
        box[unsigned(to)] = cluster
    for j in range(len(bounds)):
        bounds[unsigned(j)] = bound = stack[row, unsigned(len(box) + j)]
        damage += bound
    return stack[row, -1], damage


@inlined
def shared_start(box: Ints, last: Ints) -> int:
    """How many clusters at its start the box has in common with the last, which it then replaces."""
    shared, same = 0, True
    for at in range(len(box)):
        same &= box[at] == last[at]
        shared += same
        last[at] = box[at]
    return shared


@inlined
def distance_bound(clusters: Clusters, box: Ints, nearest: Floats, known: int) -> int:
    """No node is nearer to a replica than to the nearest site of any of the box's clusters.

    For a single choice, this is its total exactly. Where no cluster has a site within
    `max_distance` of some node, it is at least `Sites.barred`, which is too far.

    That lets each node pick its own site of a cluster. The Lagrangian bound allows one for all.
    Charge each node its price, or its least cost if that is more. A node costs less than the charge
    only by what its replica undercuts its price, and `gains` is the most that one site undercuts
    all prices by. So the total is at least the charges less the gains of the box's clusters.
    Each of the two rows of prices gives such a bound.
    """
    for at in range(known, len(box) - 1):
        k, after, cluster = unsigned(at), unsigned(at + 1), unsigned(box[unsigned(at)])
        for node in range(nearest.shape[1]):
            old, new = nearest[k, node], clusters.costs[cluster, node]
            nearest[after, node] = new if new < old else old
    total = high = low = 0.0
    k, cluster = unsigned(len(box) - 1), unsigned(box[-1])
    for node in range(nearest.shape[1]):
        old, new = nearest[k, node], clusters.costs[cluster, node]
        least, dear, cheap = (
            new if new < old else old,
            clusters.prices[0, node],
            clusters.prices[1, node],
        )
        total += least
        high += least if least > dear else dear
        low += least if least > cheap else cheap
    for at in range(len(box)):
        high -= clusters.gains[unsigned(box[at]), 0]
        low -= clusters.gains[unsigned(box[at]), 1]
    return int(min(max(total, high, low), NEVER))


@inlined
def most_urgent(clusters: Clusters, box: Ints) -> int:
    """The cluster to split; a single site only if all are."""
    chosen, most = 0, 0.0
    for at in range(len(box)):
        urgency = clusters.urgency[unsigned(box[at])]
        chosen, most = box[at] if urgency >= most else chosen, max(urgency, most)
    return chosen


@inlined
def split(
    clusters: Clusters, box: Ints, cluster: int, bounds: Ints, total: int, stack: Ints, top: int
) -> int:
    """Branch: replace the box at `top` by one for each way to share a cluster between its halves.

    The replicas in one cluster are interchangeable, so only the number that go left matters, and
    each choice lies in exactly one part. Returns the stack's new height.
    """
    left, right, copies = clusters.halves[cluster, 0], clusters.halves[cluster, 1], 0
    for at in range(len(box)):
        copies += box[at] == cluster
    fewest, most = max(0, copies - clusters.sizes[right]), min(copies, clusters.sizes[left])
    height = top
    for to_left in range(fewest, most + 1):
        seen = 0
        for at in range(len(box)):
            half = left if seen < to_left else right
            stack[unsigned(height), at] = half if box[at] == cluster else box[at]
            seen += box[at] == cluster
        for j in range(len(bounds)):
            stack[unsigned(height), unsigned(len(box) + j)] = bounds[j]
        stack[unsigned(height), -1] = total
        height += 1
    return height


@inlined
def best_within(front: Front, total: int) -> int:
    """The incumbent of least loss among those no farther than `total`; -1 if there is none."""
    point = -1
    for at in range(len(front.totals)):
        point += front.totals[at] <= total
    return point
