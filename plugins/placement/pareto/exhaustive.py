"""The front for an objective that nothing bounds: attack and score every placement."""

import math
import time
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

import core
from core.toolkit import Floats, Ints

from ..kbest.search import search
from ..sites import Sites, placement_count
from .front import too_far, undominated

_MOST = 1_000_000  # placements to try under a time limit
_MOST_UNTIMED = 1_000_000_000
_CHUNK = 16_384
_TRIAL = 2.0  # seconds of work from which the whole is foreseen
_MARGIN = 2  # how many times the time left it must need, to be refused


def require_few(context: core.Context, timed: bool) -> None:
    """Raises `InputError` if all the placements are too many to try."""
    count = placement_count(context)
    if count > (_MOST if timed else _MOST_UNTIMED):
        raise _refusal(context, f"all {count:,} placements")


def _refusal(context: core.Context, work: str) -> core.InputError:
    patience = placement_count(context) <= _MOST_UNTIMED
    return core.InputError(
        f"placement=pareto has no bound for objective={context.objective}, so it would have to try "
        f"{work}. Name fewer candidates, narrow the search with placement.max_penalty or "
        "max_distance, or use placement=kbest."
        + (" To try them all, however long it takes, set placement.time_limit=null." * patience)
    )


class ExhaustiveSearch:
    """Holds the front so far: `choices` by rising `totals` and falling `losses`."""

    reach, gap = 0.0, None  # as in `BoxSearch`: if time runs out, it claims nothing

    def __init__(self, context: core.Context, max_penalty: float | None, deadline: float) -> None:
        self.context, self.max_penalty, self.deadline = context, max_penalty, deadline
        self.sites = Sites.of(context)
        self.proven, self.attacked = True, 0
        self.choices: Ints = np.empty((0, self.sites.new), np.int32)
        self.totals: Floats = np.empty(0)
        self.losses: Floats = np.empty(0)

    def run(self) -> bool:
        """Returns whether every placement was tried. Raises `InputError` if that is out of reach."""
        count, chunks, all_listed = self._listing()
        first_done: tuple[float, int] | None = None  # The first batch also pays for compiling.
        foreseen = False
        with self.context.progress("Trying every placement", count) as advance:
            for tried in self._try(chunks):
                advance(tried)
                now = time.monotonic()
                if now > self.deadline:
                    return all_listed and self.attacked == count
                first_done = first_done or (now, self.attacked)
                if not foreseen and now - first_done[0] > _TRIAL:
                    foreseen, pace = True, (now - first_done[0]) / (self.attacked - first_done[1])
                    if pace * (count - self.attacked) > _MARGIN * (self.deadline - now):
                        work = f"all {count:,} placements, which takes about {pace * count:,.0f} s"
                        raise _refusal(self.context, work)
        return all_listed

    def _listing(self) -> tuple[int, Iterator[Ints], bool]:
        """How many choices there are at most, the choices in chunks, and whether that is all."""
        context, sites, count = self.context, self.sites, placement_count(self.context)
        if self.max_penalty is None and context.max_distance is None:
            return count, self._combinations(math.inf), True
        half_time = (time.monotonic() + self.deadline) / 2
        nearest = search(context, sites, 1, half_time)
        barred = too_far(sites, nearest.totals[0], self.max_penalty)
        best = search(
            context,
            sites,
            min(count, _MOST + 1),
            half_time,
            any_k=True,
            barred=barred,
            first=nearest.choices,
        )
        if len(best.totals) <= _MOST:
            listed = len(best.totals)
            chunks = (best.choices[at : at + _CHUNK] for at in range(0, listed, _CHUNK))
            return listed, chunks, nearest.bound is None and (best.bound is None or listed == count)
        if self.deadline < math.inf or count > _MOST_UNTIMED:
            raise _refusal(context, f"more than {_MOST:,} of the {count:,} placements")
        return count, self._combinations(barred), True

    def _combinations(self, barred: float) -> Iterator[Ints]:
        every = combinations(range(len(self.sites.costs)), self.sites.new)
        while chunk := list(islice(every, _CHUNK)):
            choices = np.array(chunk, np.int32)
            if (kept := self.sites.totals(choices) < barred).any():
                yield choices[kept]

    def _try(self, chunks: Iterator[Ints]) -> Iterator[int]:
        """Merge the choices into the front, batch by batch. Gives each batch's size."""
        for chunk in chunks:
            for batch in self.context.evaluate(self.sites.placements(chunk)):
                new, chunk = chunk[: len(batch)], chunk[len(batch) :]
                choices = np.concatenate([self.choices, new])
                totals = np.concatenate([self.totals, self.sites.totals(new)])
                losses = np.concatenate([self.losses, self.context.losses(batch)])
                kept = undominated(choices, totals, losses)
                self.choices, self.totals, self.losses = choices[kept], totals[kept], losses[kept]
                self.attacked += len(batch)
                self.proven &= not self.context.exact or bool(batch.optimal.all())
                yield len(batch)
