"""The finding and the tables of a defence."""

from core.analyses.defence.data import DOWNTIME, DefenceData, Front, PlanData
from core.analyses.defence.measures import KINDS
from core.analyses.defence.wording import capitalised, unit_of
from core.engine.chance import ASSUMPTIONS
from core.model.objective import Measured
from core.model.shown_lengths import shown_unit
from core.model.topology import weighs_people
from core.report.summary import (
    Summary,
    Table,
    budget_span,
    demand,
    objective_caveat,
    optional,
    replica_names,
    search_note,
    shortage_at_rest,
    spending,
    user_noun,
    users_differ,
)
from core.report.wording import weight_words
from core.support.errors import listing, plural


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


def gain_in_words(defence: DefenceData) -> tuple[str, str, str]:
    """The verb, the objective, and how far the best plan takes it."""
    objective, plans = defence.objective, defence.front.plans
    first, best = (objective.text(plan.value) for plan in (plans[0], plans[-1]))
    return (
        "raises" if objective.higher_is_better else "lowers",
        "the mean " * objective.per_attack + objective.label,
        f"from {first} to {best} {objective.unit}".rstrip(),
    )


def of_defence(defence: DefenceData) -> Summary:
    budgets, (name, front) = defence.budgets, next(iter(defence.fronts.items()))
    unit, length = unit_of(defence), shown_unit(defence.topology.unit)
    title = (
        f"{defence.topology.name}: {plural(defence.choices, 'measure')} on offer, plans "
        f"{unit.up_to(defence.config['invest'])}, {budget_span(budgets)}, attack {defence.attack_name}"
    )
    bounded = any(plan.bound is not None and not plan.optimal for plan in front.plans)
    # The objective comes first. The plans of release 1.1 have µ-ACA alone.
    names = dict.fromkeys([defence.objective.name, *front.plans[0].run.metrics])
    others = [defence.metrics[name] for name in names][1:]
    rows = [
        [
            unit.figure(plan.price),
            measures_in_words(plan),
            defence.objective.text(plan.value),
            *[standing_of(plan)] * bounded,
            *(metric.text(plan.run.metrics[metric.name].values[0]) for metric in others),
            length.average(plan.distance),
        ]
        for plan in front.plans
    ]
    limit = bound_heading(defence.objective).capitalize()
    header = [unit.column, "Measures", heading(defence.objective), *[limit] * bounded]
    header += [*map(heading, others), f"Distance ({length.name})"]
    note = f"Replicas: {listing(replica_names(defence, 0), 12)}. {_standing(defence)}"
    caption = f"Plans found by the {name} defender" + " (stopped)" * front.stopped
    tables = [Table(caption, header, rows, (1,), note)]
    if len(defence.fronts) > 1:
        tables.append(_rivalry(defence))
    replicas = front.plans[0].run.arrays.placements[0].tolist()
    short = shortage_at_rest(defence.topology, replicas, "the network as it is")
    return Summary(title, short + _finding(defence), tables, [defence.topology])


def _finding(defence: DefenceData) -> str:
    first, best, target = defence.front.plans[0], defence.front.plans[-1], defence.config["target"]
    none = "No plan" if defence.front.optimal else "No plan found"
    unit = unit_of(defence)
    within = unit.up_to(defence.config["invest"])
    verb, what, change = gain_in_words(defence)
    if best is first:
        if target is not None and first.mu_aca >= target - 1e-15:
            return f"µ-ACA is {first.mu_aca:.4f}, which meets the target of {target:.15g} already."
        beyond = "above" if defence.objective.higher_is_better else "below"
        value = f"{defence.objective.text(first.value)} {defence.objective.unit}".rstrip()
        if first.within and defence.front.optimal:
            return f"{none} {within} {verb} {what} from {value} by over {100 * first.within:.6g}%."
        return f"{none} {within} {verb} {what} {beyond} {value}."
    rank = " found" if not best.optimal else f" ({best.proof})" if best.within else ""
    finding = f"{capitalised(unit.paying(best.price))}, the best plan{rank} {verb} {what} {change}."
    finding += _relief(defence, first, best)
    if target is None:
        return finding
    short = [plan for plan in defence.front.plans if plan.mu_aca < target - 1e-15]
    if short and round(short[-1].mu_aca, 4) >= target:  # The table would seem to say otherwise.
        paying = unit.paying(short[-1].price)
        near = f" The plan {paying} falls just short, at {short[-1].mu_aca:.12g}."
    else:
        near = ""
    if best in short:
        return f"{finding} {none} {within} reaches the target of {target:.15g}.{near}"
    cheapest = "the cheapest" if defence.front.optimal else "the cheapest found"
    return f"{finding} It is {cheapest} that reaches the target of {target:.15g}.{near}"


def _relief(defence: DefenceData, first: PlanData, best: PlanData) -> str:
    """What the plan changes, at the greatest budget at which it helps."""
    before, after = first.run.arrays, best.run.arrays
    if defence.objective.name == DOWNTIME:
        rates = defence.notes.get(ASSUMPTIONS)
        return f" Assumed: {rates.rstrip('.')}." if rates else ""
    if defence.objective.name != "mu_aca":
        return objective_caveat(defence)
    j = int((after.damage[0] < before.damage[0]).nonzero()[0][-1])
    attack = "the worst attack" if best.run.optimal else f"the {defence.attack_name} attack"
    spent = spending(defence, defence.budgets[j])
    if defence.topology.capacities and weighs_people(defence.topology):
        now, then = (demand(defence.topology, plan.run.unmet(0, j)) for plan in (first, best))
        return f" With {spent}, {attack} then leaves {then} unmet, against {now} now."
    if defence.topology.capacities:
        total = best.run.topology.integer_weights.sum()
        now, then = (f"{arrays.damage[0, j] / total:.1%}" for arrays in (before, after))
        return f" With {spent}, {attack} then leaves {then} of the demand unmet, against {now} now."
    if weighs_people(defence.topology):
        shares = (1 - plan.run.aca[0, j] for plan in (first, best))
        now, then = (weight_words(defence.topology, share) for share in shares)
    elif users_differ(defence.topology):  # More nodes may be lost than before, and yet fewer users.
        total = defence.topology.integer_weights.sum()
        now, then = (f"{arrays.damage[0, j] / total:.1%}" for arrays in (before, after))
        then += " of the weight"
    else:
        now, then = (
            str(before.disconnected[0, j]),
            plural(int(after.disconnected[0, j]), user_noun(defence.topology)),
        )
    return f" With {spent}, {attack} then disconnects {then}, against {now} now."


def _standing(defence: DefenceData) -> str:
    front = defence.front
    if defence.objective.name == DOWNTIME:
        words = _downtime_standing(front)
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


def _downtime_standing(front: Front) -> str:
    first = front.plans[0]
    if front.optimal:
        best = f"{first.proof} of the least" if first.within else "the least"
        words = f"For every price, the downtime is proven to be {best}."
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
