"""The brief's tables. Each has only its first rows: the part's own page has them all."""

import math

from core.analyses.assessment import findings, words
from core.analyses.availability.data import AvailabilityData
from core.analyses.availability.words import how_often
from core.analyses.defence.data import DOWNTIME, DefenceData
from core.analyses.defence.wording import unit_of
from core.analyses.routes.data import RoutesData
from core.analyses.routes.words import risk_name
from core.model.run_data import RunData
from core.report.summary import Table
from core.report.wording import node_names
from core.support.errors import plural

ROWS = 5  # With more, the brief outgrows five pages.
STAGES = 8


def single_points(routes: RoutesData) -> Table:
    topology, spurs = routes.topology, findings.spurs(routes)
    rows = [
        [
            str(number),
            words.capital(risk_name(routes, one.risk).removeprefix("the "))
            + f" (and {nested:,} more on this spur)" * bool(nested),
            words.how_many(topology, one.cut_off),
            words.places(topology, one.cut_off, 2),
        ]
        for number, (one, nested) in enumerate(spurs[:ROWS], 1)
    ]
    title = "Single points of failure"
    title += f": the worst {ROWS} of {len(spurs):,} spurs" * (len(spurs) > ROWS)
    return Table(title, ["No.", "What fails", "Cuts off", "Where"], rows, (0, 1, 2, 3))


def longest_out(part: AvailabilityData, routes: RoutesData | None) -> Table:
    topology, towns = part.topology, words.place(part.topology) == "town"
    exposed = set(routes.names(routes.exposed)) if routes else set()
    no = "no" if routes and routes.optimal else "none found"
    rows = [
        [
            words.places(topology, [user]),
            *[words.how_many(topology, [user], share=False).split(" pe")[0]] * towns,
            findings.time_out(part, user),
            "about " * (not part.exact) + how_often(part.frequencies[user]),
            *[no if topology.nodes[user] in exposed else "yes"] * bool(routes),
        ]
        for user in part.users[:ROWS]
        if part.nodes[user] and user not in part.replicas
    ]
    header = [words.place(topology).capitalize(), *["People"] * towns, "Out in a year", "How often"]
    header += ["Diverse pair"] * bool(routes)
    return Table("Longest out", header, rows, range(len(header)))


def choices(run: RunData, named: dict[int, str]) -> Table:
    """`named` holds the i of each choice of sites, and what it is."""
    shown = sorted({0, min(1, len(run.budgets) - 1), len(run.budgets) - 1})
    rows = [
        [
            f"{label}: {words.series(node_names(run.topology, run.arrays.placements[i]), 5)}",
            words.length(run.topology, run.arrays.distances[i]),
            *(findings.loss(run, i, j) for j in shown),
        ]
        for i, label in named.items()
    ]
    header = [
        "Replicas",
        "Mean distance",
        *(f"Lost to {words.blows(run, run.budgets[j])}" for j in shown),
    ]
    return Table("Choices of sites", header, rows, range(len(header)))


def build_order(defence: DefenceData) -> Table:
    unit, plan, order = unit_of(defence), defence.recommended, defence.build_order
    stages = order.stages if order else ()
    steps = [
        (
            words.capital(findings.measure_words(plan.run.topology, one.measure)),
            one.price,
            one.value,
        )
        for one in stages
    ]
    if len(steps) > STAGES:
        rest = stages[STAGES - 1 :]
        price = math.fsum(one.price for one in rest)
        steps[STAGES - 1 :] = [(plural(len(rest), "more measure"), price, plan.value)]
    timed, rows = defence.objective.name == DOWNTIME, []
    before: float | None = defence.front.plans[0].value
    for number, (name, price, value) in enumerate(steps, 1):
        gain = ["–", "–" if value is None else words.duration(value)]
        if value is not None and before is not None:
            gain[0] = words.duration(before - value) if before > value else "only with the next"
        rows.append(
            [str(number), name, *[findings.cost(defence, price)] * (not unit.counts), *gain * timed]
        )
        before = value
    cost = "Length" if defence.config["price"] == "length" else "Price"
    header = ["No.", "What", *[cost] * (not unit.counts)]
    header += ["Saves a year", "Downtime left"] * timed
    note = f"Times are those of {words.average(defence.topology)}. " * timed
    note += "The greatest gain for its cost comes first"
    note += "." if order and order.ranked else ", as far as there was time to compare."
    for done, (_, _, value) in enumerate(steps[:-1], 1):
        if timed and value is not None and value - plan.value < findings.SLIGHT_MINUTES:
            note += f" What follows no. {done} saves under {findings.SLIGHT_MINUTES} minutes a year in all."
            break
    return Table("The order of building", header, rows, range(len(header)), note)
