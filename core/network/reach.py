"""Kernels that find who still reaches a replica."""

import numpy as np

from core.arrays import Bools, Ints
from core.machine import kernel


@kernel
def reach(
    start: Ints,
    heads: Ints,
    arc_links: Ints,
    replicas: Ints,
    down: Bools,
    gone: Bools,
    served: Bools,
    queue: Ints,
    via: Ints,
) -> int:
    """Search breadth-first from the replicas, past no link that is `down` or node that is `gone`.

    Marks `served` (all False on entry) and returns its count c. Then queue[:c] holds the served
    nodes, and via[:c] the link by which each was found (-1 for a replica).
    """
    count = 0
    for site in replicas:
        if not gone[site] and not served[site]:
            served[site] = True
            queue[count], via[count] = site, -1
            count += 1
    done = 0
    while done < count:
        node = np.uint32(queue[done])
        done += 1
        for arc in range(start[node], start[node + 1]):
            # Written without a branch, which the processor could not predict.
            head, link = heads[arc], arc_links[arc]
            new = not (served[head] | gone[head] | down[link])
            queue[np.uint32(count)], via[np.uint32(count)] = head, link
            served[head] |= new
            count += new
    return count


@kernel
def recount(
    start: Ints,
    heads: Ints,
    arc_links: Ints,
    weights: Ints,
    placements: Ints,
    cuts: Ints,
    removed: Ints,
    pad_to: Ints,
    served: Bools,
    damage: Ints,
) -> None:
    """Fill served[i, j] and damage[i, j] (the weight not served) for attack j on placement i.

    Lists in `cuts` and `removed` end at the first -1. A cut of fewer than pad_to[j] links is filled
    up in place: first with the lowest-numbered links off the search tree, which change nothing;
    and if those run out, with the tree's last links, each of which strands one node.
    """
    n, m = len(weights), len(heads) // 2
    down, gone, in_tree = np.zeros(m, np.bool_), np.zeros(n, np.bool_), np.zeros(m, np.bool_)
    queue, via = np.empty(n + 1, np.int32), np.empty(n + 1, np.int32)
    total = weights.sum()
    for i in range(len(placements)):
        for j in range(len(pad_to)):
            cut, nodes, size = cuts[i, j], removed[i, j], 0
            while size < len(cut) and cut[size] >= 0:
                down[cut[size]] = True
                size += 1
            for node in nodes:
                if node >= 0:
                    gone[node] = True
            count = reach(
                start, heads, arc_links, placements[i], down, gone, served[i, j], queue, via
            )
            if size < pad_to[j]:
                for at in range(count):
                    if via[at] >= 0:
                        in_tree[via[at]] = True
                for link in range(m):
                    if size < pad_to[j] and not down[link] and not in_tree[link]:
                        cut[size] = link
                        size += 1
                    in_tree[link] = False
                while size < pad_to[j]:
                    count -= 1
                    cut[size], served[i, j, queue[count]] = via[count], False
                    size += 1
            kept = 0
            for at in range(count):
                kept += weights[np.uint32(queue[at])]
            damage[i, j] = total - kept
            for at in range(size):
                down[cut[at]] = False
            for node in nodes:
                if node >= 0:
                    gone[node] = False
