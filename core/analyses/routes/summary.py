"""What is said of routes, in a terminal, a notebook and the report."""

from collections.abc import Sequence

from core.analyses.availability.summary import first_rows
from core.analyses.availability.words import amount, percent, span
from core.analyses.routes.data import WIDE_METRES, RoutePair, RoutesData
from core.analyses.routes.words import risk_name, risk_words, route_words
from core.engine.chance import ASSUMPTIONS
from core.model.topology import weighs_people
from core.report.summary import Summary, Table, of_all_users, user_noun, users_differ
from core.report.wording import distance, node_names, people_at
from core.support.errors import listing, plural

_RISKS = {"groups": "shared ducts", "disks": "disasters"}


def of_routes(data: RoutesData, rows: int = 5) -> Summary:
    topology, risks = data.topology, _RISKS.get(data.risks, data.risks)
    if data.circuits:
        subject = f"an audit of {plural(len(data.circuits), 'circuit')}"
        tables = [circuits_table(data, 4 * rows), better_table(data, rows)]
    else:
        sites = listing(node_names(topology, data.replicas))
        subject = f"two routes to {plural(len(data.replicas), 'replica')} ({sites})"
        tables = [culprits_table(data, rows), users_table(data, rows)]
    sentences = [
        _audit(data) if data.circuits else _diversity(data),
        _closeness(data),
        _downtime(data),
        _promise(data),
        _standing(data),
        "" if data.complete else "The search for the placement is incomplete.",
    ]
    return Summary(
        f"{topology.name}: {subject}, with {risks} as the risks",
        " ".join(filter(None, sentences)),
        [table for table in tables if table.rows],
        [topology],
        _assumed(data),
    )


def _count(data: RoutesData, users: Sequence[int]) -> str:
    """Such as "3 users (2.4 million people)"."""
    return plural(len(users), user_noun(data.topology)) + people_at(data.topology, users)


def _diversity(data: RoutesData) -> str:
    topology, exposed, noun = data.topology, data.exposed, user_noun(data.topology)
    if not data.users:
        return f"Every {noun} has a replica, and needs no route."
    if not exposed:
        return f"Every {noun} without a replica has a diverse pair of routes."
    count = of_all_users(topology, len(exposed)) + people_at(topology, exposed)
    said = f"{count} {'has' if len(exposed) == 1 else 'have'} no diverse pair of routes"
    if not all(data.users[user].optimal for user in exposed):
        said = f"For {count}, no diverse pair of routes was found"
    main = data.main_culprits()
    covered = {user for one in main for user in one.users}
    causes = "; ".join(
        f"{risk_name(data, one.risk)}, for {_count(data, one.users)}" for one in main
    )
    lead = "The cause is" if len(main) == 1 else "The causes are"
    if len(covered) < len(exposed):
        lead = f"{len(main)} risks account for {len(covered):,} of them:"
    return f"{said}. {lead} {causes}."


def _audit(data: RoutesData) -> str:
    sharing = [pair for pair in data.circuits.values() if pair.shared]
    if not sharing:
        return "Every circuit has two diverse routes."
    names = listing([name for name, pair in data.circuits.items() if pair.shared])
    curable = sum(bool(pair.best and pair.best.diverse) for pair in sharing)
    return (
        f"{len(sharing):,} of {plural(len(data.circuits), 'circuit')} "
        f"{'is' if len(sharing) == 1 else 'are'} not diverse: {names}. "
        f"A diverse pair {'exists' if data.optimal else 'was found'} for {curable or 'none'} of them."
    )


def _closeness(data: RoutesData) -> str:
    diverse = sum(pair.diverse for pair in data.pairs)
    if not (data.checked_wide and diverse):
        return ""
    width = f"{data.config['attack']['width']:g} m"
    if not data.close:
        return f"Every pair that is diverse at {width} is so at {WIDE_METRES} m too."
    return (
        f"Of {plural(diverse, 'pair')} diverse at {width}, {data.close:,} "
        f"{'is' if data.close == 1 else 'are'} not at {WIDE_METRES} m: routes that were traced "
        "apart may lie in one trench, so check those on the ground."
    )


def _rerouted(data: RoutesData, minutes: float) -> str:
    return span(minutes, minutes + data.slack)


def _downtime(data: RoutesData) -> str:
    if not (mean := data.mean):
        return f"Downtimes are left out: {data.no_downtimes}"
    who = "user" if users_differ(data.topology) else user_noun(data.topology)
    who = "circuit" if data.circuits else "person" if weighs_people(data.topology) else who
    return (
        f"The average {who} is out for {amount(mean.one_route)} minutes a year on one route, "
        f"{amount(mean.pair)} on the pair, and {_rerouted(data, mean.rerouted)} with rerouting."
    )


def _promise(data: RoutesData) -> str:
    if data.sla is None or not data.mean:
        return ""
    topology, promise = data.topology, f"the SLA of {percent(data.sla)}"
    names = data.missing_circuits or node_names(topology, data.misses)
    if not names:
        return f"On the pair, {'no circuit' if data.circuits else 'nobody'} misses {promise}."
    count = of_all_users(topology, len(names)) + people_at(topology, data.misses)
    if data.circuits:
        count = f"{len(names):,} of {plural(len(data.circuits), 'circuit')}"
    return f"On the pair, {count} miss{'es' * (len(names) == 1)} {promise}: {listing(names)}."


def _standing(data: RoutesData) -> str:
    if data.unproven:
        return (
            f"{data.unproven:,} of {plural(len(data.pairs), 'pair')} not proven best in the time."
        )
    if data.circuits:
        return "Each best pair is proven."
    return "All pairs are proven best." * bool(data.users)


def _assumed(data: RoutesData) -> str:
    if not data.mean:
        return ""
    said = f"Assumed: {data.notes[ASSUMPTIONS].rstrip('.')}."
    # `attack` chooses the routes, and only `failures` says how often anything fails.
    key, value = {
        "groups": ("groups", "FILE or COLUMN"),
        "trenches": ("groups", "trench"),
        "disks": ("hazards", "FILE"),
        "nodes": ("node_availability", "0.99999"),
    }.get(data.risks, ("", ""))
    if data.config["failures"].get(key, "another model") in (None, 1):
        said += (
            f" The downtimes leave out {_RISKS.get(data.risks, data.risks)} as a cause; "
            f"failures.{key}={value} counts them."
        )
    return said


def _shared(data: RoutesData, pair: RoutePair, most: int | None = None) -> str:
    words = [risk_words(data, risk) for risk in pair.shared[:most]]
    words += [f"{len(pair.shared) - len(words):,} more"] * (len(words) < len(pair.shared))
    return "; ".join(words) or (f"nothing, but within {WIDE_METRES} m" if pair.close else "nothing")


def _times_header(data: RoutesData) -> list[str]:
    return ["One route", "Pair", "Rerouted", *["SLA"] * (data.sla is not None)] if data.mean else []


def _times(data: RoutesData, pair: RoutePair) -> list[str]:
    if not (own := pair.downtimes):
        return []
    cells = amount(own.one_route), amount(own.pair), _rerouted(data, own.rerouted)
    return [*cells, *filter(None, [data.verdict(own)])]


def culprits_table(data: RoutesData, count: int) -> Table:
    rows = [
        [risk_name(data, one.risk), _count(data, one.users), f"{len(one.cut_off):,}"]
        for one in data.culprits[:count]
    ]
    title = first_rows("Risks that take both routes", count, len(data.culprits))
    note = "A risk is unavoidable if it alone parts the user from every replica."
    return Table(title, ["Risk", "Shared by", "Unavoidable for"], rows, (0, 1), note)


def users_table(data: RoutesData, count: int) -> Table:
    topology = data.topology
    users = [user for user in data.downtimes or data.exposed if user in data.users]
    rows = [
        [
            node_names(topology, [user])[0],
            _shared(data, data.users[user], 2),
            distance(topology, data.users[user].length),
            *_times(data, data.users[user]),
        ]
        for user in users[:count]
    ]
    header = [user_noun(topology).capitalize(), "Its routes share", "Both routes"]
    title = first_rows("Longest out" if data.mean else "Without a diverse pair", count, len(users))
    note = "Downtimes are minutes a year." * bool(data.mean)
    return Table(title, header + _times_header(data), rows, (0, 1), note)


def circuits_table(data: RoutesData, count: int) -> Table:
    ranked = sorted(data.circuits.items(), key=lambda item: item[1].diverse)
    rows = [
        [name, _shared(data, pair), distance(data.topology, pair.length), *_times(data, pair)]
        for name, pair in ranked[:count]
    ]
    header = ["Circuit", "Its routes share", "Both routes", *_times_header(data)]
    note = "Downtimes are minutes a year; one route is the first." * bool(data.mean)
    return Table(first_rows("Circuits", count, len(ranked)), header, rows, (0, 1), note)


def better_table(data: RoutesData, count: int) -> Table:
    """The best pair, beside each circuit that is not proven as good."""
    ranked = sorted(data.circuits.items(), key=lambda item: item[1].diverse)
    better = [(name, pair.best) for name, pair in ranked if pair.best and not pair.optimal]
    rows = [
        [
            name,
            "; ".join(route_words(data, route) for route in best.routes),
            _shared(data, best),
            distance(data.topology, best.length),
            *_times(data, best)[1:2],
        ]
        for name, best in better[:count]
    ]
    header = [
        "Circuit",
        "Routes",
        "They share",
        "Both routes",
        *["Minutes a year"] * bool(data.mean),
    ]
    title = "The best pair instead" if data.optimal else "The best pair found"
    return Table(first_rows(title, count, len(better)), header, rows, (0, 1, 2))
