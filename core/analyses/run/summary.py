"""The finding and the tables of a run."""

import numpy as np

from core.analyses.run.fixed import fixed_finding
from core.analyses.run.worst_loads import load_tables
from core.engine.chance import ASSUMPTIONS
from core.model.objective import DEFAULT, as_losses
from core.model.run_data import RunData
from core.model.shown_lengths import shown_unit
from core.report.summary import (
    MEANS_NOTE,
    Summary,
    Table,
    aim_label,
    capacity_note,
    effect,
    front_label,
    metrics_table,
    objective_caveat,
    replica_names,
    search_note,
    shortage_at_rest,
    spending,
    tie_note,
    title_of,
)
from core.report.wording import distance
from core.support.errors import listing

MAX_ROWS = 12
_MAX_NAMES = 8  # of a placement, where a terminal shows only some of the front
_METRIC_COLUMNS = 4  # more get a table of their own


def of_run(result: RunData, max_rows: int | None = MAX_ROWS) -> Summary:
    front = np.flatnonzero(result.pareto).tolist()
    notes = [attacks_note(result), search_note(result)]
    notes.append(capacity_note([result.topology]))
    if rates := result.notes.get(ASSUMPTIONS):
        notes.append(f"Assumed for failures by chance: {rates}.")
    names = len(result.arrays.placements[0])
    if max_rows and len(front) > max_rows:
        names = _MAX_NAMES if max_rows <= MAX_ROWS else names
        notes.append(f"{max_rows} of the front's {len(front):,} placements are shown.")
        named = set(_favourites(result)).intersection(front[1:-1])  # The finding speaks of these.
        rest = [i for i in front if i not in named]
        spread = np.linspace(0, len(rest) - 1, max_rows - len(named))
        front = sorted([*named, *(rest[round(at)] for at in spread)])
    shown, apart = list(result.metrics.values()), []
    if len(shown) > _METRIC_COLUMNS:
        apart = [metric for metric in shown if metric.name not in (DEFAULT, result.objective.name)]
        shown = [metric for metric in shown if metric.name in (DEFAULT, result.objective.name)]
    notes += [MEANS_NOTE] * any(metric.per_attack for metric in shown)
    unit = shown_unit(result.topology.unit)
    rows = [
        [
            str(i + 1),
            listing(replica_names(result, i), names),
            unit.average(result.arrays.distances[i]),
            f"{result.penalties[i]:.2f}%",
            *(metric.text(metric.values[i]) for metric in shown),
        ]
        for i in front
    ]
    header = [
        "Rank",
        "Replicas",
        unit.name,
        "Penalty",
        *(metric.heading for metric in shown),
    ]
    what_if = result.threat.fixed and len(result.arrays) == 1  # There is nothing to trade off.
    title = "Placement" if what_if else front_label("Pareto front", result)
    table = Table(title, header, rows, (1,), " ".join(filter(None, notes)))
    ends = list(dict.fromkeys([result.nearest, result.most_robust]))
    columns = [{metric.heading: metric.text(metric.values[i]) for metric in apart} for i in ends]
    more = metrics_table("Other metrics", [f"Rank {i + 1}" for i in ends], columns, MEANS_NOTE)
    return Summary(
        f"{title_of(result)}, attack {result.attack_name}",
        _finding(result),
        [table, *more, *load_tables(result)],
        [result.topology],
    )


def _finding(result: RunData) -> str:
    count, objective, i = len(result.arrays), result.objective, result.nearest
    which = "the nearest placement" if count > 1 else "this placement"
    attack = "the worst attack" if result.optimal else f"the {result.attack_name} attack"
    does = f"{effect(result, i)} {'with' if result.topology.capacities else 'from'}"
    if result.optimal_for != "aca":
        aim = result.metrics[result.optimal_for]
        left = aim.text(result.arrays.metrics[aim.name][i, -1])
        does = f"on {aim.label} leaves it at {f'{left} {aim.unit}'.rstrip()}, and {does}"
    finding = shortage_at_rest(result.topology, result.arrays.placements[i].tolist(), which) + (
        f"With {spending(result, result.budgets[-1])}, {attack} {does} {which} "
        f"({distance(result.topology, result.arrays.distances[i])} on average)."
    )
    if result.threat.fixed:
        finding = fixed_finding(result)
    finding += tie_note(result)
    among, by = f"these {count:,}", f" by {objective.label}" * (objective.name != DEFAULT)
    if (best := result.most_robust) != i:
        one = "one" if result.searched_front and result.complete else f"of {among}"
        price = f"{result.penalties[best]:.2f}% in distance"
        finding += f" The most {virtue(result)} {one} adds {price}, and {trade_off(result)}."
        replicas = result.arrays.placements[best].tolist()
        finding += f" {shortage_at_rest(result.topology, replicas, 'that one')}".rstrip()
    elif count > 1:
        finding += f" No other of {among} is more robust{by}."
    elif by:
        finding += f" Its {objective.label} is {objective.text(objective.values[i])}."
    if count > 1 and not (result.searched_front or result.holds_every_placement):
        finding += " Others may be more robust still: placement=pareto searches them all."
    return finding + _disagreement(result) + objective_caveat(result)


def _favourites(result: RunData) -> tuple[int, ...]:
    """The best placement by µ-ACA and the best by downtime, if there are both and a choice."""
    if (downtime := result.metrics.get("downtime")) is None or len(result.arrays) == 1:
        return ()
    damage = result.arrays.damage.sum(axis=1)
    minutes = as_losses(downtime.values, downtime.higher_is_better)
    return int(np.lexsort((minutes, damage))[0]), int(np.lexsort((damage, minutes))[0])


def _disagreement(result: RunData) -> str:
    """Where a run has both µ-ACA and downtime: whether one placement is the best by both."""
    if not (favourites := _favourites(result)):
        return ""
    hardest, steadiest = favourites
    mu_aca, downtime = result.metrics[DEFAULT], result.metrics["downtime"]
    among = f"these {len(result.arrays):,}"
    if hardest == steadiest:
        words = f" Of {among}, rank {hardest + 1} is the best by both µ-ACA and {downtime.label}."
    else:
        cases = "The worst case and the average" if result.optimal else "Attacks and chance"
        first, second = (
            f"{mu_aca.text(mu_aca.values[i])}, {downtime.text(downtime.values[i])} {downtime.unit}".rstrip()
            for i in (hardest, steadiest)
        )
        words = (
            f" {cases} disagree: of {among}, rank {hardest + 1} is the best by µ-ACA ({first}), "
            f"and rank {steadiest + 1} by {downtime.label} ({second})."
        )
    if result.searched_front and result.objective.name in (DEFAULT, downtime.name):
        other = downtime if result.objective.name == DEFAULT else mu_aca
        words += f" objective={other.name} finds the best of all by {other.label}."
    return words


def virtue(result: RunData) -> str:
    """What the best placement is most. That of least downtime may be the weakest under attack."""
    return "available" if result.objective.name == "downtime" else "robust"


def attacks_note(result: RunData) -> str:
    """What the attacks are proven to be the worst for, and for what they are not."""
    if result.threat.fixed:
        return "Only the failures named are tried; `compare` sets them beside others of their size."
    aim = aim_label(result)
    others = [m.label for name, m in result.metrics.items() if not result.attacks_fit(name)]
    if not result.optimal:
        return "The attacks are not proven optimal." + f" They aim at {aim}." * (aim != "ACA")
    if not others:
        return "Every attack is proven optimal."
    return (
        f"Every attack is proven optimal for {aim}; another may be worse for {listing(others, 3)}."
    )


def trade_off(result: RunData) -> str:
    """Words for what the most robust placement gains."""
    objective, ends = result.objective, (result.nearest, result.most_robust)
    verb, unit = "raises" if objective.higher_is_better else "lowers", f" {objective.unit}".rstrip()
    first, last = (objective.text(objective.values[i]) for i in ends)
    if first == last:  # The gain lies beyond the usual digits.
        first, last = (f"{objective.values[i] * objective.scale:.12g}" for i in ends)
    return (
        f"{verb} {'the mean ' * objective.per_attack}{objective.label} from {first} to {last}{unit}"
    )
