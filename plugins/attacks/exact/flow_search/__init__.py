"""Exact attacks under capacities, where the dynamic program does not fit."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

import core
from core.toolkit import Ints

from ....threats.base import ThreatModel
from ....threats.groups import GroupCuts
from ....threats.links import LinkCuts
from ....threats.nodes import NodeRemovals
from ..compact import CompactMilp
from ..threaded import each_placement
from .searches import Found, OverGroups, OverSides

_MAX_SLICES = 1000  # for one placement, before the MILP takes over: about a minute
_FINEST = 64  # prices go in steps of this fraction of the unit of weight


def flow_search(
    context: core.Context, model: ThreatModel, time_limit: float | None
) -> "FlowSearch | None":
    """None if no search suits the threat model, or its sums could overflow."""
    topology = context.topology
    terms = 4 * (topology.n_nodes + topology.n_links + model.out_of_reach)
    if isinstance(model, GroupCuts):
        terms += sum(map(len, (*model.members, *model.nodes)))
    unit = min(_FINEST, 2**62 // (terms * int(topology.integer_weights.sum())))
    if unit and isinstance(model, GroupCuts):
        return FlowSearch(context, OverGroups(model, unit), time_limit)
    if unit and isinstance(model, LinkCuts | NodeRemovals):
        return FlowSearch(context, OverSides(model, unit), time_limit)
    return None


class FlowSearch:
    """One placement at a time on each thread. Placements share nothing, so batches change no tie."""

    def __init__(
        self, context: core.Context, search: OverSides | OverGroups, time_limit: float | None
    ) -> None:
        self.batch_size = 8 * context.threads
        self._context, self._search, self._time_limit = context, search, time_limit
        self._milp: CompactMilp | None = None
        self._lock = threading.Lock()

    def solve(
        self, context: core.Context, placements: Ints, budgets: Sequence[int]
    ) -> core.Attacks:
        curves = each_placement(partial(self._curve, budgets=budgets), placements, context.threads)
        rows = [
            [self._attack(replicas, p, found) for p, found in zip(budgets, curve, strict=True)]
            for replicas, curve in zip(placements, curves, strict=True)
        ]
        return core.Attacks.collect(context, rows)

    def _curve(self, replicas: Ints, budgets: Sequence[int], stop: threading.Event) -> list[Found]:
        slices = iter(range(_MAX_SLICES))

        def timer() -> Callable[[], bool]:
            if self._time_limit is None:
                return lambda: not stop.is_set() and next(slices, None) is not None
            deadline = time.monotonic() + self._time_limit
            return lambda: not stop.is_set() and time.monotonic() < deadline

        return [] if stop.is_set() else self._search.curve(replicas, budgets, timer)

    def _attack(self, replicas: Ints, p: int, found: Found) -> core.Attack:
        context, topology = self._context, self._context.topology
        targets, bound = found.targets, None
        if found.bound is not None and self._time_limit is not None:
            bound = float(found.bound / topology.integer_weights.sum() * topology.weights.sum())
        elif found.bound is not None:
            solved = self._fallback().solve(context, replicas[None], [p])
            targets = solved.targets[solved.targets >= 0]
            if not np.all(solved.optimal):
                bound = float(np.max(solved.bound))
        return core.Attack(
            **{context.threat.target: targets.tolist()}, optimal=bound is None, bound=bound
        )

    def _fallback(self) -> CompactMilp:
        with self._lock:
            if self._milp is None:
                self._context.warn(
                    "the search left some attacks open, so each of those is a MILP, which can take "
                    "minutes. attack.time_limit=SECONDS gives bounds instead."
                )
                self._milp = CompactMilp(self._context, None)
            return self._milp
