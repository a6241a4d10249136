"""The order in which to build a plan's measures: the greatest gain for its price first."""

import math
from collections.abc import Callable, Sequence

from core.analyses.defence.data import BuildOrder, Front, PlanData, Stage
from core.analyses.defence.ledger import Ledger
from core.model.offer import Measure
from core.support.clock import work_clock

# To rank n measures takes n²/2 attacks or downtimes, which must not dwarf a short search.
_RANKING_SECONDS = 4.0
_SECONDS = 8.0  # From then on, stages get no value.
_ROUNDING = 1e-9  # A smaller share of the value is no gain.


def build_order(ledger: Ledger, front: Front, plan: PlanData) -> BuildOrder:
    """Each stage tries every measure that is left, beside those that are built.

    If none gains alone, as with links in series, a few that gain together come next.
    Once the time for that is spent, the rest follow as the cheaper plans of the front take them up.
    """
    started, ranked = work_clock(), True
    items = dict(zip(ledger.measures_of(plan), plan.measures, strict=True))
    taken_up = {m: one.price for one in reversed(front.plans) for m in ledger.measures_of(one)}
    # A replica is built before it is upgraded.
    new_sites = {item.sites for item in plan.measures}
    waits = {m for m in items if m.kind == "upgrade" and m.nodes in new_sites}
    left = sorted(items, key=lambda measure: (measure in waits, taken_up[measure], measure.price))
    sign = 1 if plan.run.objective.higher_is_better else -1
    built, stages, now = list[Measure](), list[Stage](), front.plans[0].value

    def gain(more: Sequence[Measure]) -> float:
        nonlocal ranked
        ranked = ranked and work_clock() - started < _RANKING_SECONDS
        change = sign * (ledger.value([*built, *more]) - now) if ranked else 0.0
        return change if change > _ROUNDING * abs(now) else 0.0

    while left:
        group = left[:1]
        if left[1:]:
            worth = {measure: gain([measure]) / measure.price for measure in left}
            best = max(left, key=worth.__getitem__)
            group = [best] if worth[best] else _gaining_together(left, gain)
        for measure in group:
            left.remove(measure)
            built.append(measure)
            in_time = work_clock() - started < _SECONDS
            now = plan.value if not left else ledger.value(built) if in_time else math.nan
            value = now if math.isfinite(now) else None
            stages.append(Stage(items[measure], ledger.users_price(measure), value))
    return BuildOrder(tuple(stages), ranked)


def _gaining_together(
    measures: Sequence[Measure], gain: Callable[[Sequence[Measure]], float]
) -> list[Measure]:
    """What remains once each measure, from the last, is dropped if the others gain without it."""
    group = list(measures)
    for measure in reversed(measures):
        if group[1:] and gain(others := [one for one in group if one != measure]):
            group = others
    return group
