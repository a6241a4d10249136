"""The shortest pair of routes that shares at most so many groups, by branch and bound.

A branch has a state for each set of `Risks`: barred to the first route, barred to the second, or free
for both. Its bound is the two shortest routes that keep to that. If they share a set that is not free,
then the first must avoid it, or the second must, or it is a group and one of the allowance is spent.
"""

from heapq import heappop, heappush

import numpy as np

from core.engine.routes.paths import BLOCKED, Digraph, Targets, shortest
from core.engine.routes.risks import Risks, touched, unavoidable
from core.support.arrays import Ints
from core.support.kernels import kernel

FIRST, SECOND, FREE = 1, 2, 4  # the bits of a state
_NO_CONFLICT = -1


@kernel
def _open_arcs(graph: Digraph, risks: Risks, state: Ints, side: int) -> Ints:
    """The arcs' costs for the route `side`, which is 0 or 1."""
    costs = graph.costs.copy()
    for r in range(len(state)):
        if state[r] & (FIRST << side):
            for i in range(risks.start[r], risks.start[r + 1]):
                costs[2 * risks.links[i]] = costs[2 * risks.links[i] + 1] = BLOCKED
    return costs


@kernel
def _bound(
    graph: Digraph, targets: Targets, risks: Risks, source: int, state: Ints, allowance: int
) -> tuple[int, int, int, Ints, Ints]:
    """A branch's bound (`BLOCKED` if it is empty), allowance left, set to branch on, and two routes.

    It first adds to `state` what follows from it. A group that neither route can avoid is paid for.
    A set that one cannot avoid, and that may not be shared, is barred to the other.
    """
    while True:
        costs = _open_arcs(graph, risks, state, 0), _open_arcs(graph, risks, state, 1)
        first = shortest(graph, costs[0], source, targets)
        second = shortest(graph, costs[1], source, targets)
        if len(first) == 0 or len(second) == 0:
            return BLOCKED, allowance, _NO_CONFLICT, first, second
        by_first, by_second = touched(risks, first), touched(risks, second)
        conflicts = np.array(
            [r for r in range(len(state)) if by_first[r] and by_second[r] and state[r] != FREE]
        )
        first_must = unavoidable(graph, costs[0], source, targets.flags, risks, conflicts)
        second_must = unavoidable(graph, costs[1], source, targets.flags, risks, conflicts)
        for i, r in enumerate(conflicts):
            if first_must[i] and second_must[i]:
                if r >= risks.n_risks or allowance == 0:
                    return BLOCKED, allowance, _NO_CONFLICT, first, second
                state[r], allowance = FREE, allowance - 1
        settled, chosen, highest = True, _NO_CONFLICT, -1
        for i, r in enumerate(conflicts):
            if state[r] == FREE:
                continue
            forced = first_must[i] or second_must[i]
            if forced and (r >= risks.n_risks or allowance == 0):
                state[r] |= SECOND if first_must[i] else FIRST
                settled = False
            # A forced set has a branch less, and barring a large one moves the bound most.
            rank = risks.start[r + 1] - risks.start[r] + forced * len(state)
            if rank > highest:
                chosen, highest = r, rank
        if settled:
            length = 0
            for route in (first, second):
                for arc in route:
                    length += graph.costs[arc]
            return length, allowance, chosen, first, second


@kernel
def shortest_within(
    graph: Digraph,
    targets: Targets,
    risks: Risks,
    source: int,
    root: Ints,
    allowance: int,
    branches: int,
) -> tuple[int, Ints, Ints]:
    """How many of `branches` are left, and the best pair that was found, or two empty routes.

    The branch of least bound goes first. The answer is proven unless the number left is negative.
    """
    best_first: Ints = np.empty(0, np.int64)
    best_second = best_first
    states, shorter_than = [root], BLOCKED
    heap = [(0, 0, allowance, _NO_CONFLICT)]
    while heap and heap[0][0] < shorter_than and branches >= 0:
        _, number, allowed, conflict = heappop(heap)
        parent, symmetric = states[-number], True
        for value in parent:
            symmetric &= value != FIRST and value != SECOND
        for choice in (FIRST, SECOND, FREE):
            if choice == SECOND and symmetric:
                continue
            if choice == FREE and not (allowed > 0 and 0 <= conflict < risks.n_risks):
                continue
            state, spent = parent.copy(), 1 if choice == FREE else 0
            if conflict != _NO_CONFLICT:
                state[conflict] = choice
            length, left, chosen, first, second = _bound(
                graph, targets, risks, source, state, allowed - spent
            )
            branches -= 1
            if length < shorter_than and chosen == _NO_CONFLICT:
                shorter_than, best_first, best_second = length, first, second
            elif length < shorter_than:
                heappush(heap, (length, -len(states), left, chosen))  # in a tie, the newest first
                states.append(state)
    return branches, best_first, best_second
