"""The exact front of distance against the objective, over all placements."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from functools import partial
from typing import TYPE_CHECKING

import core
from core.toolkit import Ints

from ..sites import placement_count
from ..sizes import require_distances
from .exhaustive import ExhaustiveSearch, require_few

if TYPE_CHECKING:
    from .search import BoxSearch

_BY_DAMAGE = ("mu_aca", "aca")  # the objectives that bounds on the damage also bound


@dataclass
class Pareto(core.PlacementGenerator):
    """The whole distance / objective front over all placements, proven; one placement a point."""

    max_penalty: float | None = core.option(
        None,
        "Only placements at most this many percent farther than the nearest",
        minimum=0,
        unit="%",
    )
    time_limit: float | None = core.option(
        600.0,
        "Seconds, after which the front so far is returned, marked incomplete",
        minimum=0,
        unit="s",
    )

    def prepare(self, context: core.Context) -> None:
        require_distances(context)
        if _by_downtime(context):
            if context.topology.capacities:
                context.warn(
                    "objective=downtime counts the time in which a user reaches no replica at all, "
                    "so the front ignores capacities. For the front by unmet demand, drop objective."
                )
            return
        if context.objective not in _BY_DAMAGE:
            if self.max_penalty is None and context.max_distance is None:
                require_few(context, timed=self.time_limit is not None)
        elif not context.exact and placement_count(context) > 1:
            kind = "a heuristic with capacities" if context.attacker.exact else "a heuristic"
            kind = "a what-if" if context.threat.fixed else kind
            context.warn(
                f"attack={context.attacker.name} is {kind}, whose attacks bound nothing: "
                f"placement=pareto may have to try all {placement_count(context):,} placements."
            )

    def generate(self, context: core.Context) -> Ints | list[tuple[int, ...]]:
        context.note("placement.complete", True)
        if placement_count(context) == 1:
            return [(*context.existing, *context.candidates)[: context.replicas]]
        deadline = time.monotonic() + (math.inf if self.time_limit is None else self.time_limit)
        search = _method(context)(context, self.max_penalty, deadline)
        finished = search.run()
        context.note("placement.complete", finished and search.proven)
        context.note("placement.attacked", search.attacked)
        if not finished:
            context.warn(
                f"placement.time_limit={self.time_limit:g} stopped the search, so the front is "
                f"incomplete. {_claims(context, search)}Raise the limit, or narrow the search with "
                "placement.max_penalty."
            )
        elif not search.proven:
            context.warn(f"{_doubt(context)}, so the front is not proven either.")
        return search.sites.placements(search.choices)


def _by_downtime(context: core.Context) -> bool:
    """Another's metric of that name, even a subclass, need not obey the bounds."""
    if context.objective != "downtime":
        return False
    from ...metrics.downtime import Downtime

    return type(context.metric(context.objective)) is Downtime


def _method(context: core.Context) -> "Callable[..., BoxSearch | ExhaustiveSearch]":
    if context.objective in _BY_DAMAGE:
        from .narrow import NarrowSearch, narrow_joins

        if context.exact and (joins := narrow_joins(context)):
            return partial(NarrowSearch, joins=joins)
        if context.topology.capacities and context.exact:
            from .unmet import UnmetSearch

            return UnmetSearch
        from .damage import DamageSearch

        return DamageSearch
    if _by_downtime(context):
        from .downtime import DowntimeSearch

        return DowntimeSearch
    return ExhaustiveSearch


def _claims(context: core.Context, search: "BoxSearch | ExhaustiveSearch") -> str:
    """What a stopped search has proven all the same, in sentences. It is also noted."""
    if not search.proven:
        return ""
    words = ""
    if points := int((search.totals < search.reach).sum()):
        context.note("placement.proven_points", points)
        first = "point is" if points == 1 else f"{points:,} points are"
        words += f"Its nearest {first} proven, and none is missing up to there. "
    if search.gap is not None:
        if _by_downtime(context):
            gap, what = search.gap, "{} minutes a year less downtime"
        else:
            demand = int(context.topology.integer_weights.sum()) * len(context.budgets)
            gap, what = search.gap / demand, "{} more µ-ACA"
        context.note("placement.objective_gap", gap)
        rounded_up = Context(prec=2, rounding=ROUND_CEILING).create_decimal(repr(gap))
        words += (
            f"A placement that was missed has at most {what.format(f'{rounded_up:f}')} than the "
            "best of these that is no farther. "
        )
    return words


def _doubt(context: core.Context) -> str:
    if _by_downtime(context):
        return "the downtimes are not known to within `tolerance`"
    return "some attacks were not proven optimal"
