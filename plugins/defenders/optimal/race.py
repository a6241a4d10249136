"""Two searches for the best plan within some money. They share a pool, and the first to end has the proof.

Outlines are far quicker for a few measures out of very many. Frames are for many measures that each
mend something else, which their packing and relaxation can count. Which holds shows only in trying, so
they take turns, and the one that won the last race gets most of them. Turns go by work, not by time,
so the plans depend on neither the clock nor the threads.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.toolkit import Bools

from ..pool import Pool
from .families import Families
from .frame_search import FrameSearch, Spread
from .outline_search import OutlineSearch

_HEAD_START = 16.0  # slices of work that the favourite does alone
_FAVOUR = 6.0  # the favourite's work, over the other's
_MOST_FOR_FRAMES = 50_000  # measures; a frame reads a bit for each, for every attack


class Course:
    """Starts the races of one defence, and holds what each leaves to the next."""

    def __init__(self, pool: Pool, budgets: int) -> None:
        self.pool, self.budgets = pool, budgets
        links = bool(pool.links.any())
        self.outlines_lead, self.favour = links, 1.0  # until both have raced
        self.attack_work = 1.0 if links else 0.1  # in slices; a new link needs a new circuit
        self.families: Families | None = None

    def from_root(self, money: int, limit: int) -> "Race":
        return Race(self, FrameSearch.from_root(self.pool, self.budgets, money, limit))

    def restored(self, state: Mapping[str, NDArray[Any]]) -> "Race":
        race = Race(self, FrameSearch.restored(self.pool, state))
        race.frames.work, self.favour, lead = state["race"].tolist()
        self.outlines_lead = bool(lead)
        if "outlines" in state:
            race.outlines = OutlineSearch.restored(self.pool, self.budgets, state)
        return race


class Race:
    """Once it is `done`, no plan within `money` suffers less than `limit`."""

    def __init__(self, course: Course, frames: FrameSearch) -> None:
        self._course, self.frames = course, frames
        self.money, self.limit, self.done = frames.money, frames.limit, False
        self.outlines: OutlineSearch | None = None  # until its first turn

    def step(self, spread: Spread) -> list[tuple[Bools, int]]:
        course, search = self._course, self._whose_turn()
        search.limit = self.limit
        plans = search.step(spread)
        self.limit, self.done = search.limit, not search.stacks
        if self.outlines:
            course.families = self.outlines.families
        if self.done:
            course.outlines_lead = search is self.outlines
            if self.outlines and self.frames.work:
                course.favour = _FAVOUR
        elif course.outlines_lead != (search is self.outlines):
            search.work += course.attack_work * len(plans)
        return plans

    def state(self) -> dict[str, NDArray[Any]]:
        own = {
            "question": np.array([self.money, self.limit]),
            "race": np.array([self.frames.work, self._course.favour, self._course.outlines_lead]),
        }
        return self.frames.state() | (self.outlines.state() if self.outlines else {}) | own

    def _whose_turn(self) -> FrameSearch | OutlineSearch:
        course, pool = self._course, self._course.pool
        outlines, frames = self.outlines.work if self.outlines else 0.0, self.frames.work
        favourite, other = (outlines, frames) if course.outlines_lead else (frames, outlines)
        others_turn = favourite >= max(_HEAD_START, course.favour * other)
        frames_turn = others_turn == course.outlines_lead
        if frames_turn and len(pool.prices) <= _MOST_FOR_FRAMES:
            return self.frames
        if not self.outlines:
            families = course.families or Families.of(pool)
            self.outlines = OutlineSearch(pool, course.budgets, self.money, self.limit, families)
        return self.outlines
