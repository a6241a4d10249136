"""What attacks do to plans, and the kernel that finds it on one network."""

from typing import NamedTuple

import numpy as np

from core.toolkit import Bools, Ints, kernel


class Outcomes(NamedTuple):
    """For each plan and budget: the nodes served and destroyed, and how many targets were hit."""

    served: Bools
    destroyed: Bools
    spent: Ints


@kernel
def follow(
    network: tuple[Ints, Ints, Ints],
    cut_by: tuple[Ints, Ints],
    removed_by: tuple[Ints, Ints],
    replicas: Bools,
    protected: Bools,
    targets: Ints,
    served: Bools,
    destroyed: Bools,
) -> None:
    """Mark the nodes `served` and `destroyed` (all False on entry) by targets[i, j] under plan i.

    `network` is `Topology.adjacency`. `cut_by` and `removed_by` list each target's links and nodes,
    as compressed rows. The search goes breadth-first from plan i's `replicas`.
    """
    start, heads, arc_links = network
    n = len(start) - 1
    down, queue = np.empty(protected.shape[1], np.bool_), np.empty(n + 1, np.uint32)
    for i in range(targets.shape[0]):
        for j in range(targets.shape[1]):
            reached, gone = served[i, j], destroyed[i, j]
            down[:] = False
            for target in targets[i, j]:
                if target >= 0:
                    for at in range(cut_by[0][target], cut_by[0][target + 1]):
                        down[cut_by[1][at]] = not protected[i, cut_by[1][at]]
                    for at in range(removed_by[0][target], removed_by[0][target + 1]):
                        gone[removed_by[1][at]] = True
            done = count = 0
            for node in range(n):
                if replicas[i, node] and not gone[node]:
                    reached[node], queue[count] = True, node
                    count += 1
            while done < count:
                tail = queue[done]
                done += 1
                for arc in range(start[tail], start[tail + 1]):
                    head = heads[arc]
                    new = not (reached[head] | gone[head] | down[arc_links[arc]])
                    queue[np.uint32(count)] = head
                    reached[head] |= new
                    count += new
