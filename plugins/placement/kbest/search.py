"""k-best by branch and bound. The kernels run in short slices, so that time and Ctrl-C are seen."""

import time

import numpy as np

import core
from core.toolkit import Ints

from ..sites import Sites
from .best import Best

_SLICE = 2e8  # cost entries that a kernel reads before it returns: about 50 ms
_SWAP_WORK, _SWAP_PARENTS = 4e9, 200  # limits of the swap search, once it has k choices


def first_choice(sites: Sites) -> Ints:
    """Greedy: add the site that helps most, again and again."""
    nearest, chosen = sites.costs.max(axis=0), list[int]()
    for _ in range(sites.new):
        totals = np.minimum(sites.costs, nearest).sum(axis=1)
        totals[chosen] = np.inf
        chosen.append(int(totals.argmin()))
        nearest = np.minimum(nearest, sites.costs[chosen[-1]])
    return np.array([sorted(chosen)], np.int32)


class _Swaps:
    """Improves the best choices by trying every swap of one site, best choice first."""

    def __init__(self, sites: Sites, best: Best) -> None:
        self.sites, self.best = sites, best
        self.tried: set[bytes] = set()
        self.each = sites.new * sites.costs.size

    def improve(self, deadline: float) -> None:
        from .kernels import swaps

        best, (count, size) = self.best, (len(self.sites.costs), self.sites.new)
        while len(best.totals) < best.k or (
            len(self.tried) < min(_SWAP_PARENTS, _SWAP_WORK / self.each)
            and time.monotonic() < deadline
        ):
            keys = best.choices.view(f"V{4 * size}").ravel().tolist()
            fresh = [at for at, key in enumerate(keys) if key not in self.tried]
            fresh = fresh[: int(max(1, min(len(self.tried), _SLICE / self.each)))]
            if not fresh:
                return
            room = 2 * best.k + size * count
            choices, totals = np.empty((room, size), np.int32), np.empty(room)
            done, found = swaps(
                self.sites.costs, best.choices[fresh], best.threshold, choices, totals
            )
            self.tried.update(keys[at] for at in fresh[:done])
            best.add(choices[:found], totals[:found])


def search(context: core.Context, sites: Sites, k: int, deadline: float) -> Best:
    from .kernels import FREE, SMALL, explore

    costs, size = sites.costs, sites.new
    best = Best(k, size)
    with context.progress("Searching placements", 1) as advance:
        first = first_choice(sites)
        best.add(first, sites.totals(first))
        swaps = _Swaps(sites, best)
        swaps.improve(deadline)

        # The stack of open subproblems. Branching decides a site, which bounds its depth.
        depth = len(costs) + 2
        states, prices = np.empty((depth, len(costs)), np.int8), np.empty((depth, costs.shape[1]))
        bounds, shares = np.zeros(depth), np.ones(depth)
        states[0], prices[0] = FREE, costs[best.choices[0]].min(axis=0)
        room = max(64, k // 4) + len(costs) + SMALL**2
        choices, totals = np.empty((room, size), np.int32), np.empty(room)
        height, left = 1, 1.0
        while height:
            stack = states, prices, bounds, shares, height
            height, found = explore(
                costs, *stack, best.threshold, best.choices[-1], _SLICE, choices, totals
            )
            before = best.threshold
            best.add(choices[:found], totals[:found])
            advance(left - (left := float(shares[:height].sum())))
            if height and time.monotonic() > deadline:
                best.bound = float(bounds[:height].min())
                return best
            if height and best.threshold < before:
                swaps.improve(deadline)
    best.bound = None
    return best
