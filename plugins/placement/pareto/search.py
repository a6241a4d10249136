"""The search for the front: scan with bounds, attack the survivors, and tighten the bounds."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial

import numpy as np

import core
from core.toolkit import Floats, Ints

from ..kbest.search import search
from ..sites import Sites, placement_count
from .bounds import Bounds
from .pool import Pool
from .scan import scan

_LANES = 8  # cursors at a time; fixed, so that the search is the same at any thread count
_SLICE = 500_000  # steps that a cursor takes before the kernel returns
_SURVIVORS = 8  # from each cursor; fewer would waste vector lanes, and more would waste attacks


class FrontSearch:
    """Holds the front so far: `choices` by rising `totals` and falling `damage`."""

    def __init__(self, context: core.Context, max_penalty: float | None, deadline: float) -> None:
        self.context, self.deadline = context, deadline
        self.sites = Sites.of(context)
        self.proven, self.attacked = True, 0
        self.choices: Ints = np.empty((0, self.sites.new), np.int32)
        self.totals: Floats = np.empty(0)
        self.damage: Ints = np.empty(0, np.int64)

        # Half the time at most, so that a hard proof of the nearest leaves time for the front.
        self.nearest = search(context, self.sites, 1, (time.monotonic() + deadline) / 2)
        self.max_penalty = max_penalty
        self.bounds = Bounds.of(context, self.sites, self.nearest.choices[0])
        self.pool = Pool(context, self.sites.candidates[self.bounds.order])

    def run(self) -> bool:
        """Returns whether every placement was accounted for."""
        size, sites = self.sites.new, len(self.sites.costs)
        count, done = placement_count(self.context), 0.0
        # One cursor for each first site. A few run at a time, each on a thread if there is one.
        waiting = [np.arange(first, first + size) for first in range(sites - size + 1)]
        ends = list(range(1, len(waiting) + 1))
        with (
            self.context.progress("Searching the front", 1) as advance,
            ThreadPoolExecutor(min(_LANES, self.context.threads)) as threads,
        ):
            self._attack(self.nearest.choices)
            self._try_swaps()
            while waiting and time.monotonic() <= self.deadline:
                room = max(_SURVIVORS, len(self.pool) // 32) if self.context.attacker.exact else 512
                scan_on = partial(self._survivors, work=_SLICE, room=room)
                if not self._attack(
                    np.concatenate([*threads.map(scan_on, waiting[:_LANES], ends)])
                ):
                    return False
                ends = [end for end, cursor in zip(ends, waiting, strict=True) if cursor[0] >= 0]
                waiting = [cursor for cursor in waiting if cursor[0] >= 0]
                left = sum(_choices_after(cursor, sites) for cursor in waiting[:_LANES])
                left += math.comb(sites - waiting[_LANES][0], size) if waiting[_LANES:] else 0
                advance(-done + (done := 1 - left / count))
        return not waiting

    @property
    def too_far(self) -> float:
        """The least total that the cap on the penalty excludes."""
        if self.max_penalty is None:
            return 1e300
        least = int(min([self.nearest.totals[0], *self.totals[:1]]))
        return float(math.floor(least * (1 + Fraction(str(self.max_penalty)) / 100)) + 1)

    def _survivors(self, cursor: Ints, end: int, work: int, room: int) -> Ints:
        out = np.empty((room, len(cursor)), np.int32)
        known = *self.bounds, *self.pool.masks, self.totals, self.damage, self.choices
        return out[: scan(self.sites.costs, *known, self.too_far, cursor, end, work, out)]

    def _try_swaps(self) -> None:
        """Walk along the front by swaps, for good bounds early and a good front if time runs out."""
        tried: set[bytes] = set()
        position, size = np.argsort(self.bounds.order), self.sites.new
        while self.context.attacker.exact and time.monotonic() < self.deadline:
            parent = next((row for row in self.choices[::-1] if row.tobytes() not in tried), None)
            if parent is None:
                return
            tried.add(parent.tobytes())
            others = np.setdiff1d(np.arange(len(position)), parent)
            swapped = np.tile(parent, (size, len(others), 1))
            swapped[np.arange(size), :, np.arange(size)] = others
            found = []
            for cursor in np.sort(position[swapped.reshape(-1, size)]):
                found += list(self._survivors(cursor, len(position), work=size, room=1))
                if len(found) == _LANES * _SURVIVORS:
                    if not self._attack(np.array(found)):
                        return
                    found = []
            self._attack(np.array(found, np.int32).reshape(-1, size))

    def _attack(self, choices: Ints) -> bool:
        """Merge choices into the front. Returns False if time ran out before the last."""
        first = 0
        for batch in self.context.evaluate(self.sites.placements(choices)):
            part = np.sort(choices[first : first + len(batch)])
            first += len(batch)
            self.attacked += len(batch)
            if self.context.attacker.exact:
                self.pool.add(batch)
                self.proven &= bool(batch.optimal.all())
            self._merge(part, batch.damage.sum(axis=1))
            if time.monotonic() > self.deadline:
                break
        return first == len(choices)

    def _merge(self, new: Ints, new_damage: Ints) -> None:
        choices = np.concatenate([self.choices, new], dtype=np.int32)
        totals = np.concatenate([self.totals, self.sites.totals(new)])
        damage = np.concatenate([self.damage, new_damage])
        order = np.lexsort((*choices.T[::-1], damage, totals))
        least = np.minimum.accumulate(damage[order])
        order = order[np.append(True, least[1:] < least[:-1])]
        self.totals = totals[order]
        order = order[self.totals < self.too_far]
        self.choices, self.totals, self.damage = choices[order], totals[order], damage[order]


def _choices_after(cursor: Ints, sites: int) -> int:
    """Those that share the cursor's first site."""
    later = enumerate(cursor.tolist()[1:], 1)
    return sum(math.comb(max(0, sites - 1 - at), len(cursor) - i) for i, at in later)
