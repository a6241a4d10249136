"""What an assessment found, as sentences, each with how far it can be relied on."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from core.analyses.assessment import words
from core.analyses.availability.data import AvailabilityData, worst_first
from core.analyses.defence.data import DOWNTIME, DefenceData
from core.analyses.defence.headline import gain_in_words
from core.analyses.defence.item import Item
from core.analyses.defence.wording import unit_of
from core.analyses.routes.data import Culprit, RoutesData
from core.model.failures import MINUTES_A_YEAR
from core.model.run_data import RunData
from core.model.topology import Topology
from core.report.summary import demand
from core.report.wording import node_names
from core.support.errors import plural

if TYPE_CHECKING:
    from core.analyses.assessment.data import AssessmentData

PROVEN, BOUNDED, BEST_FOUND = "proven", "bounded", "best found"
_DESCRIBED = re.compile(r"near |[\d.,]+ \w+ from ")
SLIGHT_MINUTES = 5  # A year: about what "five nines" allow, and no reason to spend money.


class Finding(NamedTuple):
    """`basis` says what the `standing` is a claim about."""

    topic: str
    text: str
    standing: str
    basis: str


class Spur(NamedTuple):
    """A single point of failure, and how many others cut off only users that it does."""

    culprit: Culprit
    nested: int


def findings(data: AssessmentData) -> dict[str, Finding]:
    """Those of the parts that ran, the weightiest first."""
    found = {
        "digs": data.worst and _digs(data, data.worst),
        "downtime": data.availability and _downtime(data.availability),
        "build": data.defence and _build(data.defence, data.availability),
        "single": data.routes and _single_points(data.routes),
        "sites": data.worst and _sites(data, data.worst),
        "pairs": data.routes and _pairs(data.routes),
        "one more": data.availability and _one_more(data.availability),
    }
    if data.defence and not data.defence.recommended.measures:
        found["build"] = found.pop("build")  # That nothing helps is no headline.
    return {key: finding for key, finding in found.items() if finding}


def topology_of(data: AssessmentData) -> Topology:
    parts = data.worst, data.availability, data.routes, data.defence
    return next(part.topology for part in parts if part)


def assessed(data: AssessmentData, run: RunData) -> int:
    """The i of the replicas that the other parts judge."""
    other = data.availability or data.routes
    wanted = set(other.names(other.replicas)) if other else None
    same = (i for i in range(len(run.arrays)) if set(run.replicas(i)) == wanted)
    return next(same, run.nearest)


def replicas_of(data: AssessmentData) -> list[str]:
    """Every finding rests on these."""
    if other := data.availability or data.routes:
        return node_names(other.topology, other.replicas)
    run = data.worst or data.defence
    assert run
    return node_names(run.topology, run.arrays.placements[run.nearest])


def is_assessed(data: AssessmentData, run: RunData, i: int) -> bool:
    """A front need not hold the replicas that the other parts judge."""
    return set(node_names(run.topology, run.arrays.placements[i])) == set(replicas_of(data))


def lost(run: RunData, i: int, j: int) -> list[int]:
    return [int(node) for node in np.flatnonzero(~run.served(i, j) & run.topology.is_user)]


def loss(run: RunData, i: int, j: int) -> str:
    if run.topology.capacities:
        return demand(run.topology, run.unmet(i, j))
    return words.how_many(run.topology, lost(run, i, j))


def _digs(data: AssessmentData, run: RunData) -> Finding:
    i, last = assessed(data, run), len(run.budgets) - 1
    proven = bool(run.arrays.optimal[i].all())
    harmful = np.flatnonzero(run.arrays.damage[i]).tolist()
    if harmful:
        first, *more = harmful[:2] + harmful[2:][-1:]
        text = f"{words.blows(run, run.budgets[first])} can cut off {loss(run, i, first)}"
        no_more = "no more" if proven else "no more in any case that was found"
        text += "".join(
            f"; {words.blows(run, run.budgets[j])} at once, "
            + (no_more if run.unmet(i, j) == run.unmet(i, j - 1) else loss(run, i, j))
            for j in more
        )
    else:
        text = f"even {words.blows(run, run.budgets[last])} cut off nobody"
        text += "" if proven else ", as far as was searched"
    if not is_assessed(data, run, i):
        at = words.places(run.topology, run.arrays.placements[i], 8)
        text = f"with replicas at {at} instead, {text}"
    if proven:
        return Finding("Worst case", f"{words.capital(text)}.", PROVEN, "None does more harm.")
    basis = "The harm is real, but worse may exist."
    return Finding("Worst case", f"{words.capital(text)}.", BEST_FOUND, basis)


def spurs(routes: RoutesData) -> list[Spur]:
    """By the weight that each cuts off. One that lies behind another is counted with that."""
    points = [one for one in routes.culprits if one.cut_off]
    points.sort(key=lambda one: (-routes.weight(one.cut_off), -len(one.cut_off)))
    found: list[Spur] = []
    behind: list[set[int]] = []
    for one in points:
        at = next((at for at, users in enumerate(behind) if users.issuperset(one.cut_off)), None)
        if at is None:
            found.append(Spur(one, 0))
            behind.append(set(one.cut_off))
        else:
            found[at] = Spur(found[at].culprit, found[at].nested + 1)
    return found


def hanging(routes: RoutesData) -> set[int]:
    """The users whom one failure cuts off."""
    return {user for one in routes.culprits for user in one.cut_off}


def _who(topology: Topology, users: list[int] | set[int]) -> str:
    count = words.how_many(topology, users)
    return count + f" in {plural(len(users), 'town')}" * (words.place(topology) == "town")


def _single_points(routes: RoutesData) -> Finding:
    text = f"No single failure cuts a {words.place(routes.topology)} off from every replica."
    if users := hanging(routes):
        text = f"Service to {_who(routes.topology, users)} hangs on a single point of failure"
        text += ", though not all on the same one." if spurs(routes)[1:] else "."
    return Finding("Single points of failure", text, PROVEN, "Each was checked on the map.")


def _pairs(routes: RoutesData) -> Finding:
    topology, exposed = routes.topology, routes.exposed
    pair = "diverse pair of routes to the replicas (two that no single failure takes together)"
    if not exposed:
        text = f"Every {words.place(topology)} has a replica, or a {pair}."
    else:
        text = f"There is no {pair}" if routes.optimal else f"No {pair} was found"
        text += f" for {_who(topology, exposed)}: {words.places(topology, exposed, 5)}."
    if routes.close:
        text += f" For {plural(routes.close, words.place(topology))}"
        text += (
            f"{' more' * bool(exposed)}, the two routes run so close that they may share a trench."
        )
    if routes.optimal:
        return Finding("Diverse routes", text, PROVEN, "No better pair exists.")
    basis = f"A better pair may exist for {plural(routes.unproven, words.place(topology))}."
    return Finding("Diverse routes", text, BEST_FOUND, basis)


def time_out(part: AvailabilityData, node: int | None = None) -> str:
    """In a year, of this node or of the mean."""
    least = part.mean if node is None else float(part.nodes[node])
    return words.duration(least * MINUTES_A_YEAR, part.at_most(least, node) * MINUTES_A_YEAR)


def _by_chance(part: AvailabilityData, topic: str, text: str) -> Finding:
    if part.exact:
        return Finding(topic, text, PROVEN, "Exact for the assumed rates; not a measurement.")
    return Finding(topic, text, BOUNDED, "Downtimes lie in their ranges, for the assumed rates.")


def _downtime(part: AvailabilityData) -> Finding:
    topology, worst = part.topology, part.users[0]
    text = f"At the assumed rates of failure, {words.average(topology)} is "
    if part.bounds[1] == 0:
        return _by_chance(part, "Downtime", text + "never out.")
    text += f"out for {time_out(part)} a year"
    if part.at_most(part.nodes[worst], worst) * MINUTES_A_YEAR >= 1:
        text += f"; {words.places(topology, [worst])} fares worst, with {time_out(part, worst)}"
    return _by_chance(part, "Downtime", text + ".")


def best_sites(part: AvailabilityData) -> list[tuple[int, float]]:
    """For one more replica, each with the share of the downtime that it saves."""
    if part.site_gains is None or not part.mean:
        return []
    ranked = worst_first(part.site_gains, part.sites)
    return [(v, float(part.site_gains[v] / part.mean)) for v in ranked if part.site_gains[v] > 0]


def _slight(minutes: float, part: AvailabilityData | None) -> str:
    """A small mean can hide hours for a few."""
    if minutes >= SLIGHT_MINUTES:
        return ""
    if part and part.at_most(part.nodes[part.users[0]], part.users[0]) * MINUTES_A_YEAR < 60:
        return " That is too little to be urgent."
    return " That is slight on average, but may matter to those out longest."


def _one_more(part: AvailabilityData) -> Finding | None:
    if not (sites := best_sites(part)):
        return None
    site, share = sites[0]
    text = (
        f"One more replica does most good at {words.places(part.topology, [site])}: it saves "
        f"{words.average(part.topology)} {'about ' * (not part.exact)}"
        f"{words.duration(share * part.downtime)} a year, {words.percent(share)} of the downtime."
    )
    text += _slight(share * part.downtime, part)
    if part.exact:
        return _by_chance(part, "One more replica", text)
    return Finding("One more replica", text, BEST_FOUND, "Estimated from a lower bound.")


def _sites(data: AssessmentData, run: RunData) -> Finding | None:
    now, best = assessed(data, run), run.most_robust
    kept = run.config.get("existing")
    no_rival = len(run.arrays) == 1 and (
        not run.searched_front or (kept and run.holds_every_placement)
    )
    if no_rival or not is_assessed(data, run, now):
        return None
    proven = run.complete and run.optimal and (run.searched_front or run.holds_every_placement)
    gains = run.arrays.damage[now] - run.arrays.damage[best]
    if run.losses[best] >= run.losses[now] or gains.max() <= 0:
        text = f"No other choice of sites{'' if proven else ' that was tried'} is safer overall"
        text += ", if yours are kept." if kept else "."
    else:
        j, topology = int(gains.argmax()), run.topology
        before, after = (words.length(topology, run.arrays.distances[i]) for i in (now, best))
        text = (
            f"With replicas at {words.series(node_names(topology, run.arrays.placements[best]), 8)} "
            f"instead, {words.blows(run, run.budgets[j])} would cut off {loss(run, best, j)}, "
            f"against {loss(run, now, j)}. The average distance to a replica would be {after}, "
            f"against {before}."
        )
        if gains.min() < 0:
            text += f" But {words.blows(run, run.budgets[int(gains.argmin())])} would do more harm."
    if proven:
        basis = "No allowed choice loses less, over the cases taken together."
        return Finding("Choice of sites", text, PROVEN, basis)
    return Finding("Choice of sites", text, BEST_FOUND, "Better sites may exist.")


def measure_words(topology: Topology, measure: Item) -> str:
    if measure.kind == "add_link":
        # A junction is called "21 km from Aha", which would read as the link's length.
        names = node_names(topology, measure.nodes)
        ends = (f"a point {n}" if _DESCRIBED.match(n) else n for n in names)
        return f"a link between {' and '.join(ends)}"
    start = (
        "a replica at" if measure.kind == "add_replica" else measure.verb.removesuffix("e") + "ing"
    )
    return f"{start} {measure.words(topology)}"


def cost(defence: DefenceData, price: float) -> str:
    if defence.config["price"] == "length":
        return words.length(defence.topology, price)
    return unit_of(defence).amount(price)


def is_estimate(defence: DefenceData) -> bool:
    """Whether the recommended plan has new links that nobody has quoted for."""
    unit = unit_of(defence)
    drawn = any(
        one.kind == "add_link" and one.route is None for one in defence.recommended.measures
    )
    return drawn and (unit.counts or defence.config["price"] == "length")


def _build(defence: DefenceData, chance: AvailabilityData | None) -> Finding:
    first, plan, unit = defence.front.plans[0], defence.recommended, unit_of(defence)
    topology, within = defence.topology, f"up to {cost(defence, defence.config['invest'])}"
    within = "of " * bool(unit.counts or unit.name) + within
    if plan is first:
        proven = defence.front.optimal
        text = f"No plan {within} {'gains' if proven else 'was found to gain'} anything of note."
    else:
        proven, links = plan.optimal, all(one.kind == "add_link" for one in plan.measures)
        what = plural(len(plan.measures), "new link" if links else "measure")
        if not plan.measures[1:]:
            what = measure_words(plan.run.topology, plan.measures[0])
        if not unit.counts:
            what += f" ({'an estimated ' * is_estimate(defence)}{cost(defence, plan.price)})"
        if defence.objective.name == DOWNTIME:
            saved = first.value - plan.value
            gain = (
                f"would save {words.average(topology)} {words.duration(saved)} a year, "
                f"{words.percent(saved / first.value)} of the downtime.{_slight(saved, chance)}"
            )
        elif defence.objective.name == "mu_aca":
            j = int((first.run.arrays.damage[0] - plan.run.arrays.damage[0]).argmax())
            gain = (
                f"would leave {words.blows(defence, defence.budgets[j])} cutting off "
                f"{loss(plan.run, 0, j)}, against {loss(first.run, 0, j)}."
            )
        else:
            gain = " ".join(gain_in_words(defence, plan)) + "."
        text = f"{'Building' if links else 'The plan of'} {what} {gain}"
        if defence.build_order and plan.measures[1:]:
            start = measure_words(plan.run.topology, defence.build_order.stages[0].measure)
            text += f" First comes {start}."
    if proven:
        by = f" by over {100 * plan.within:g}%" if plan.within else ""
        basis = f"No plan of that price from the options considered is better{by}."
        return Finding("What to build", text, PROVEN, basis)
    bound = defence.front.bound
    if bound and bound > 0 and defence.objective.name == DOWNTIME:
        most = words.duration(first.value - bound)
        basis = f"Better plans may exist, but none {within} saves more than about {most} a year."
        return Finding("What to build", text, BOUNDED, basis)
    return Finding("What to build", text, BEST_FOUND, "Its gain holds, but better plans may exist.")
