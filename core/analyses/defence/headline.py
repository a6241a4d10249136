"""The finding of a defence: the plan to buy, what it gains, and how far that is proven."""

from core.analyses.defence.data import DOWNTIME, DefenceData, PlanData
from core.analyses.defence.wording import capitalised, unit_of
from core.model.topology import weighs_people
from core.report.summary import demand, objective_caveat, spending, user_noun, users_differ
from core.report.wording import weight_words
from core.support.errors import plural


def gain_in_words(defence: DefenceData, plan: PlanData) -> tuple[str, str, str]:
    """The verb, the objective, and how far the plan takes it."""
    objective = defence.objective
    return (
        "raises" if objective.higher_is_better else "lowers",
        "the mean " * objective.per_attack + objective.label,
        f"from {objective.text(defence.front.plans[0].value)} to {_amount(defence, plan.value)}",
    )


def headline(defence: DefenceData) -> str:
    first, best = defence.front.plans[0], defence.recommended
    if best is first:
        return _nothing_to_buy(defence) + _stop(defence)
    verb, what, change = gain_in_words(defence, best)
    which = "the best plan" if best.optimal else "the best plan found"
    words = f"{capitalised(unit_of(defence).paying(best.price))}, {which} {verb} {what} {change}."
    words += _relief(defence, first, best) + _proof(defence, best)
    return words + _beside_the_last(defence) + _target(defence) + _stop(defence)


def _amount(defence: DefenceData, value: float) -> str:
    return f"{defence.objective.text(value)} {defence.objective.unit}".rstrip()


def _nothing_to_buy(defence: DefenceData) -> str:
    first, target = defence.front.plans[0], defence.config["target"]
    if defence.meets_target(first):
        return f"µ-ACA is {first.mu_aca:.4f}, which meets the target of {target:.15g} already."
    verb, what, _ = gain_in_words(defence, first)
    start, value = f"{_no_plan(defence)} {verb} {what}", _amount(defence, first.value)
    if first.within and defence.front.optimal:
        return f"{start} from {value} by over {100 * first.within:.6g}%."
    return f"{start} {'above' if defence.objective.higher_is_better else 'below'} {value}."


def _no_plan(defence: DefenceData) -> str:
    none = "No plan" if defence.front.optimal else "No plan found"
    return f"{none} {unit_of(defence).up_to(defence.config['invest'])}"


def _proof(defence: DefenceData, plan: PlanData) -> str:
    if plan.best_up_to is None:
        return " It is not proven optimal."
    proof = f"{plan.proof} of the best" if plan.within else plan.proof
    return f" It is proven {proof} among plans {unit_of(defence).up_to(plan.best_up_to)}."


def _beside_the_last(defence: DefenceData) -> str:
    first, best, last = defence.front.plans[0], defence.recommended, defence.front.plans[-1]
    if best is last:
        return ""
    share = min(0.999, (best.value - first.value) / (last.value - first.value))  # never "100.0%"
    return (
        f" It has {share:.1%} of the gain of the last plan, {unit_of(defence).paying(last.price)}."
    )


def _stop(defence: DefenceData) -> str:
    """That the search was stopped, and what more `invest` might buy."""
    front, last = defence.front, defence.front.plans[-1]
    if not front.stopped:
        return ""
    if front.bound is None or front.complete:
        return " The search was stopped" + ("." if front.complete else ": better plans may exist.")
    paying = unit_of(defence).paying(defence.config["invest"])
    if last.best_up_to == defence.config["invest"]:
        return f" The search was stopped: the best {paying} is proven, but not every cheaper one."
    # As a share of what is still lost, since 0.94 against 1 is no gap of 6%.
    lost, of = (last.value, "downtime") if _by_downtime(defence) else (1 - last.value, "damage")
    gap = abs(front.bound - last.value) / lost if lost else 0.0
    return (
        f" The search was stopped: {paying}, it found {defence.objective.text(last.value)}, and "
        f"the bound is {_amount(defence, front.bound)}, a gap of {gap:.1%} of the {of} that is left."
    )


def _target(defence: DefenceData) -> str:
    if (target := defence.config["target"]) is None:
        return ""
    short, near = [plan for plan in defence.front.plans if not defence.meets_target(plan)], ""
    if short and round(short[-1].mu_aca, 4) >= target:  # The table would seem to say otherwise.
        paying = unit_of(defence).paying(short[-1].price)
        near = f" The plan {paying} falls just short, at {short[-1].mu_aca:.12g}."
    if defence.recommended in short:
        return f" {_no_plan(defence)} reaches the target of {target:.15g}.{near}"
    which = "Its step is the first" if defence.steps else "It is the cheapest"
    found = "" if defence.front.optimal else " found"
    return f" {which}{found} that reaches the target of {target:.15g}.{near}"


def _by_downtime(defence: DefenceData) -> bool:
    return defence.objective.name == DOWNTIME


def saving(first: PlanData, plan: PlanData) -> str:
    """By downtime, such as "12.5 minutes a year (40.0%)"."""
    objective, saved = first.run.objective, first.value - plan.value
    share = saved / (first.value or 1)
    part = "over 99.9%" if 0.999 < share < 1 else f"{share:.1%}"
    return f"{objective.text(saved)} {objective.unit} ({part})"


def _relief(defence: DefenceData, first: PlanData, best: PlanData) -> str:
    """What the plan changes, at the greatest budget at which it helps."""
    before, after = first.run.arrays, best.run.arrays
    if _by_downtime(defence):
        who = "person" if weighs_people(defence.topology) else "user"
        return f" That saves the average {who} {saving(first, best)}."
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
