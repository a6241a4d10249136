"""The k placements of least average distance (k-best RPP-minD)."""

import math
import time
from dataclasses import dataclass
from typing import Literal

import core
from core.toolkit import Ints, require_memory

from ..sites import Sites, capped, placement_count, warn_of_few
from ..sizes import require_distances


@dataclass
class KBest(core.PlacementGenerator):
    """The k placements of least average distance, proven."""

    name = "kbest"

    k: int = core.option(500, "How many placements", minimum=1)
    method: Literal["auto", "search", "milp", "paper"] = core.option(
        "auto", "auto is search: branch and bound"
    )
    time_limit: float | None = core.option(
        600.0,
        "Seconds, after which the best found are returned with their gap",
        minimum=0,
        unit="s",
    )

    def prepare(self, context: core.Context) -> None:
        require_distances(context)
        k = capped(context, self.k)
        # Results hold a cut for each placement and budget, and are copied once.
        each = len(context.budgets) * (8 * min(max(context.budgets), context.topology.n_links) + 80)
        require_memory(k * each, f"placement.k={k:,}", "Lower it.")

    def generate(self, context: core.Context) -> Ints | list[tuple[int, ...]]:
        method = "search" if self.method == "auto" else self.method
        context.note("placement.method", method)
        context.note("placement.complete", True)
        if placement_count(context) == 1:
            context.note("placement.sole", True)
            if context.max_distance is not None:
                warn_of_few(context, self.k, 1)
            return [(*context.existing, *context.candidates)[: context.replicas]]
        deadline = time.monotonic() + (math.inf if self.time_limit is None else self.time_limit)
        sites = Sites.of(context)
        k = capped(context, self.k)
        if method == "search":
            from .search import search

            found = search(context, sites, k, deadline)
        else:
            from .milp import solve_in_turn

            found = solve_in_turn(context, sites, k, deadline, paper=method == "paper")
        if found.bound is not None:
            last = found.totals[-1]
            gap = max(0.0, 1 - found.bound / last) if last else 0.0
            context.note("placement.complete", False)
            context.note("placement.gap", gap)
            context.warn(
                f"placement.time_limit={self.time_limit:g} stopped the proof: these are the best "
                f"{len(found.totals):,} found, and one that was missed is at most {gap:.2%} nearer "
                "than the last. Raise the limit to close the gap."
            )
        elif context.max_distance is not None:
            warn_of_few(context, self.k, len(found.totals))
        return sites.placements(found.choices)
