"""Two searches for the best plan within some money. They share a pool, and the first to end has the proof.

Outlines are far quicker for a few measures out of very many. Hitting sets are for many measures
that each mend something else, which their packing can count. Which holds shows only in trying, so they
take turns, and the one that ended first last time gets most of them. Turns go by work, not by time, so
the plans depend on neither the clock nor the threads.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.toolkit import Bools

from ..pool import Pool
from .families import Families
from .hitting_search import HittingSearch
from .outline_search import OutlineSearch
from .stacks import Spread, State

_HEAD_START = (
    16.0  # slices that the favourite works alone, so that a short search pays for one only
)
_FAVOUR = 6.0  # the favourite's work, over the other's: a right guess loses a sixth
_MOST_FOR_HITTING = 50_000  # measures; its nodes read a bit for each, for every attack


class Portfolio:
    """Starts the searches of one defence, and holds what each leaves to the next."""

    def __init__(self, pool: Pool, budgets: int) -> None:
        self.pool, self.budgets = pool, budgets
        links = bool(pool.links.any())
        self.outlines_lead, self.favour = links, 1.0  # until both have run
        self.attack_work = 1.0 if links else 0.1  # in slices; a new link needs a new circuit
        self.families: Families | None = None

    def from_root(self, money: int, limit: int) -> "PortfolioSearch":
        return PortfolioSearch(self, money, limit)

    def restored(self, state: State) -> "PortfolioSearch":
        search = self.from_root(*state["question"].tolist())
        search.hitting.restore(state)
        self.favour, lead = state["portfolio"].tolist()
        self.outlines_lead = bool(lead)
        if OutlineSearch.name in state:
            self.families = Families.restored(self.pool, state)
            search.outlines().restore(state)
        return search


class PortfolioSearch:
    """Once it is `done`, no plan within `money` suffers less than `limit`."""

    def __init__(self, portfolio: Portfolio, money: int, limit: int) -> None:
        self._portfolio, self.money, self.limit, self.done = portfolio, money, limit, False
        self.hitting = HittingSearch(portfolio.pool, portfolio.budgets, money, limit)
        self._outlines: OutlineSearch | None = None

    def outlines(self) -> OutlineSearch:
        """Made at its first turn, since grouping the families takes time."""
        if not self._outlines:
            pool, budgets = self._portfolio.pool, self._portfolio.budgets
            families = self._portfolio.families or Families.of(pool)
            self._outlines = OutlineSearch(pool, budgets, self.money, self.limit, families)
        return self._outlines

    def step(self, spread: Spread) -> list[tuple[Bools, int]]:
        portfolio, search = self._portfolio, self._whose_turn()
        search.limit = self.limit
        plans = search.step(spread)
        self.limit, self.done = search.limit, search.done
        if self._outlines:
            portfolio.families = self._outlines.families
        if self.done:
            portfolio.outlines_lead = search is self._outlines
            if self._outlines and self.hitting.work:
                portfolio.favour = _FAVOUR
        elif portfolio.outlines_lead != (search is self._outlines):
            search.work += portfolio.attack_work * len(plans)
        return plans

    def state(self) -> dict[str, NDArray[Any]]:
        own = {
            "question": np.array([self.money, self.limit]),
            "portfolio": np.array([self._portfolio.favour, self._portfolio.outlines_lead]),
        }
        return self.hitting.state() | (self._outlines.state() if self._outlines else {}) | own

    def _whose_turn(self) -> HittingSearch | OutlineSearch:
        portfolio = self._portfolio
        outlines, hitting = self._outlines.work if self._outlines else 0.0, self.hitting.work
        favourite, other = (outlines, hitting) if portfolio.outlines_lead else (hitting, outlines)
        others_turn = favourite >= max(_HEAD_START, portfolio.favour * other)
        hitting_turn = others_turn == portfolio.outlines_lead
        if hitting_turn and len(portfolio.pool.prices) <= _MOST_FOR_HITTING:
            return self.hitting
        return self.outlines()
