"""The summary of a defence, and its tables."""

import math

from core.analyses.defence.data import DOWNTIME, BuildOrder, DefenceData, Front, PlanData
from core.analyses.defence.headline import headline
from core.analyses.defence.measures import KINDS
from core.analyses.defence.wording import unit_of
from core.engine.chance import ASSUMPTIONS
from core.model.objective import Measured
from core.model.shown_lengths import shown_unit
from core.report.summary import (
    Summary,
    Table,
    budget_span,
    optional,
    replica_names,
    search_note,
    shortage_at_rest,
)
from core.support.errors import listing, plural

_MAX_PLANS, _MAX_MEASURES = 12, 4  # in a terminal; the measures are those of one kind in a plan
_MAX_STAGES = 20


def measures_in_words(plan: PlanData, limit: int = 1000, *, stored: bool = False) -> str:
    parts = [
        f"{KINDS[kind].verb} "
        + listing(
            [m.words(plan.run.topology, stored=stored) for m in plan.measures if m.kind == kind],
            limit,
        )
        for kind, items in plan.by_kind.items()
        if items
    ]
    return "; ".join(parts) or "nothing"


def front_label(name: str, front: Front) -> str:
    return f"{name} (stopped)" if front.stopped else name


def panel_of(defence: DefenceData) -> str:
    """The title of the chart that it shares with others. Prices in two units share no axis."""
    name, unit = defence.topology.name, unit_of(defence)
    if not unit.counts:
        name += f" (prices in {unit.name})" if unit.name else " (quoted prices)"
    return name + f", by {defence.objective.label}" * (defence.objective.name != "mu_aca")


def heading(metric: Measured) -> str:
    return f"Mean {metric.heading}" if metric.per_attack else metric.heading


def bound_heading(metric: Measured) -> str:
    return "at most" if metric.higher_is_better else "at least"


def standing_of(plan: PlanData) -> str:
    """Of a plan that has a bound: the proof, or else that bound."""
    if plan.optimal:
        return plan.proof
    return "–" if plan.bound is None else plan.run.objective.text(plan.bound)


def of_defence(defence: DefenceData, *, brief: bool = True) -> Summary:
    """The page has room for every plan in full, and so is not `brief`."""
    title = (
        f"{defence.topology.name}: {plural(defence.choices, 'measure')} on offer, plans "
        f"{unit_of(defence).up_to(defence.config['invest'])}"
        + (f" in {plural(defence.steps, 'step')}" if defence.steps else "")
        + f", {budget_span(defence.budgets)}, attack {defence.attack_name}"
    )
    tables = [_plans(defence, brief)]
    if defence.build_order:
        tables.append(_build_order(defence, defence.build_order, brief))
    if len(defence.fronts) > 1:
        tables.append(_rivalry(defence))
    replicas = defence.front.plans[0].run.arrays.placements[0].tolist()
    short = shortage_at_rest(defence.topology, replicas, "the network as it is")
    rates = defence.notes.get(ASSUMPTIONS) if defence.objective.name == DOWNTIME else None
    assumed = f"Assumed: {rates.rstrip('.')}." if rates else ""
    return Summary(title, short + headline(defence), tables, [defence.topology], assumed)


def _a_dozen(defence: DefenceData) -> list[PlanData]:
    """The empty, the recommended and the last plan, and others that are spread over the prices."""
    plans = defence.front.plans
    shown = {plans[0], defence.recommended, plans[-1]}
    while len(shown) < min(_MAX_PLANS, len(plans)):
        shown.add(max(plans, key=lambda plan: min(abs(plan.price - one.price) for one in shown)))
    return [plan for plan in plans if plan in shown]


def _plans(defence: DefenceData, brief: bool) -> Table:
    name, front = next(iter(defence.fronts.items()))
    unit, length = unit_of(defence), shown_unit(defence.topology.unit)
    plans = _a_dozen(defence) if brief else front.plans
    bounded = any(plan.bound is not None and not plan.optimal for plan in plans)
    stepped = bool(defence.steps) and any(plan.optimal for plan in plans[1:])
    # The objective comes first. The plans of release 1.1 have µ-ACA alone.
    names = dict.fromkeys([defence.objective.name, *front.plans[0].run.metrics])
    others = [defence.metrics[name] for name in names][1:]
    rows = [
        [
            unit.figure(plan.price),
            measures_in_words(plan, _MAX_MEASURES) if brief else measures_in_words(plan),
            defence.objective.text(plan.value),
            *[standing_of(plan)] * bounded,
            *["–" if plan.best_up_to is None else unit.figure(plan.best_up_to)] * stepped,
            *(metric.text(plan.run.metrics[metric.name].values[0]) for metric in others),
            length.average(plan.distance),
        ]
        for plan in plans
    ]
    limit = bound_heading(defence.objective).capitalize()
    header = [unit.column, "Measures", heading(defence.objective), *[limit] * bounded]
    header += [*["Best up to"] * stepped, *map(heading, others), f"Distance ({length.name})"]
    note = f"Replicas: {listing(replica_names(defence, 0), 12)}. {_standing(defence)}"
    if len(plans) < len(front.plans):
        note += f" {len(plans)} of the {len(front.plans):,} plans are shown; plans.csv has all."
    caption = f"Plans found by the {name} defender" + " (stopped)" * front.stopped
    return Table(caption, header, rows, (1,), note)


def _build_order(defence: DefenceData, order: BuildOrder, brief: bool) -> Table:
    unit, plan = unit_of(defence), defence.recommended
    rows = [
        [
            str(rank),
            f"{stage.measure.verb} {stage.measure.words(plan.run.topology)}",
            *[unit.figure(stage.price)] * (not unit.counts),
            "–" if stage.value is None else defence.objective.text(stage.value),
        ]
        for rank, stage in enumerate(order.stages, 1)
    ]
    header = ["Order", "Measure", *[unit.column] * (not unit.counts)]
    header.append(f"{heading(defence.objective)} after it")
    note = "The greatest gain for its price comes first"
    note += "." if order.ranked else ", as far as there was time to compare them."
    if brief and len(rows) > _MAX_STAGES:
        rest = order.stages[_MAX_STAGES - 1 :]
        cost = [unit.figure(math.fsum(stage.price for stage in rest))] * (not unit.counts)
        rows[_MAX_STAGES - 1 :] = [["…", f"{len(rest):,} more", *cost, rows[-1][-1]]]
        note += " The report and plans.json have all."
    title = f"Build order of the recommended plan, {unit.paying(plan.price)}"
    return Table(title, header, rows, (1,), note)


def _standing(defence: DefenceData) -> str:
    front = defence.front
    if defence.objective.name == DOWNTIME:
        words = _downtime_standing(front, "step" if defence.steps else "price")
    elif front.optimal and defence.steps:
        words = "The best plan at each step is proven. Other prices were not searched."
    elif front.optimal:
        words = "Every plan is proven optimal, and none is missing."
    elif not all(plan.run.optimal for plan in front.plans):
        words = (
            "The attacks are not proven optimal, so no plan is, and the true µ-ACA may be lower."
        )
    elif front.stopped:
        words = "The search is incomplete: better plans may exist."
    else:
        words = "Each µ-ACA is exact, but the plans are not proven to be the best."
    return words if defence.complete else f"{words} {search_note(defence)}"


def _downtime_standing(front: Front, budget: str) -> str:
    first = front.plans[0]
    if front.optimal:
        best = f"{first.proof} of the least" if first.within else "the least"
        words = f"For every {budget}, the downtime is proven to be {best}."
    elif front.stopped:
        words = "The search is incomplete: better plans may exist."
    else:
        words = "The plans are not proven to be the best."
    if all(plan.run.optimal for plan in front.plans):
        return words
    return f"{words} The attacks are not proven optimal, so the true µ-ACA may be lower."


def _rivalry(defence: DefenceData) -> Table:
    rows = [
        [
            front_label(row["defender"], defence.fronts[row["defender"]]),
            unit_of(defence).figure(row["price"]),
            defence.objective.text(defence.fronts[row["defender"]].plans[-1].value),
            optional(row["share_of_optimal"], ".1%"),
            f"{row['seconds']:.2f}",
        ]
        for row in defence.rivalry
    ]
    note = "Each defender's best plan. Share: its gain, over that of a proven front."
    header = [
        "Defender",
        unit_of(defence).column,
        heading(defence.objective),
        "Share of optimal",
        "Seconds",
    ]
    return Table("Defenders", header, rows, (0,), note)
