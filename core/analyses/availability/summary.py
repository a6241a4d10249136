"""What is said of an availability, in a terminal, a notebook and the report."""

from decimal import ROUND_CEILING

import numpy as np

from core.analyses.availability import words
from core.analyses.availability.data import MISSES, UNDECIDED, AvailabilityData, worst_first
from core.model.failures import MINUTES_A_YEAR
from core.model.shown_lengths import shown_unit
from core.model.topology import weighs_people
from core.reading.place_names import shown_names
from core.report.summary import Summary, Table, of_all_users, user_noun, users_differ
from core.report.wording import distance, node_names
from core.support.errors import listing, plural

CAUSES = {
    "cuts": "Cuts of single links",
    "ducts": "Shared ducts",
    "hazards": "Hazards",
    "equipment": "Nodes and replicas",
}


def of_availability(data: AvailabilityData, rows: int = 5) -> Summary:
    topology = data.topology
    title = (
        f"{topology.name}: {plural(len(data.replicas), 'replica')} "
        f"({listing(node_names(topology, data.replicas))}), "
        f"at an average distance of {distance(topology, data.distance)}"
    )
    tables = [table(data, rows) for table in (users_table, outages_table, links_table, sites_table)]
    tables = [table for table in (*tables, causes_table(data)) if table.rows]
    return Summary(title, _finding(data), tables, [topology], words.assumptions(data))


def _finding(data: AvailabilityData) -> str:
    who = "user" if users_differ(data.topology) else user_noun(data.topology)
    if weighs_people(data.topology):
        who = "person"
    if data.bounds[1] == 0:
        return f"No {who} is ever out. {_promise(data)}".rstrip()
    within = f"With service only within {words.limit(data)}, the" if words.limit(data) else "The"
    worst = data.users[0]
    often = f"; an outage comes {'about ' * (not data.exact)}{words.how_often(data.frequency)}"
    sentences = [
        f"{within} average {who} is out for {words.minutes(data, data.mean)} minutes a year "
        f"({words.nines(data, data.mean)} nines){often * (data.frequency > 0)}.",
        f"{shown_names(data.topology)[worst]} fares worst{'' if data.exact else ' by its bounds'}, "
        f"with {words.minutes(data, data.nodes[worst], worst)} minutes a year.",
        _promise(data),
        _chance(data),
        _standing(data),
        "" if data.complete else "The search for the placement is incomplete.",
    ]
    return " ".join(filter(None, sentences))


def _promise(data: AvailabilityData) -> str:
    if data.sla is None:
        return ""
    missing, undecided = data.with_verdict(MISSES), data.with_verdict(UNDECIDED)
    promise = f"the SLA of {words.percent(data.sla)}"
    said = f"Nobody {'is proven to miss' if undecided else 'misses'} {promise}."
    if missing:
        verb = "misses" if len(missing) == 1 else "miss"
        count = of_all_users(data.topology, len(missing))
        said = f"{count} {verb} {promise}: {words.who(data, missing)}."
    if undecided:
        said += f" The bounds leave {len(undecided):,} undecided: {words.who(data, undecided)}."
    return said


def _chance(data: AvailabilityData) -> str:
    """A verdict is on the mean of many years, most of which may have no outage at all."""
    user = worst_first(data.chances, data.users)[0]
    if data.sla is None or not data.chances[user]:
        return ""
    return (
        f"The chance of an outage in a year is greatest for {shown_names(data.topology)[user]}: "
        f"{words.chance(data, user)}."
    )


def _standing(data: AvailabilityData) -> str:
    if data.exact:
        return "The sum over all failures is exact."
    gap, tolerance = 1 - data.mean / data.bounds[1], data.config["tolerance"]
    missed = f", which misses tolerance={tolerance:g}" * (gap > tolerance)
    return (
        f"These are proven bounds, {words.amount(100 * gap, 2)}% apart{missed}; "
        "≈ marks what comes from the lower one."
    )


def first_rows(title: str, shown: int, count: int) -> str:
    return title if shown >= count else f"{title}: the first {shown:,} of {count:,}"


def users_table(data: AvailabilityData, count: int) -> Table:
    topology, weighted = data.topology, users_differ(data.topology)
    rows = [
        [
            shown_names(topology)[user],
            *[f"{topology.weights[user]:,.10g}"] * weighted,
            words.minutes(data, data.nodes[user], user),
            words.nines(data, data.nodes[user], user),
            words.about(data, data.frequencies[user]),
            *([words.chance(data, user), data.verdicts[user]] if data.verdicts else []),
        ]
        for user in data.users[:count]
    ]
    header = [
        user_noun(topology).capitalize(),
        *["People" if weighs_people(topology) else "Weight"] * weighted,
    ]
    header += ["Minutes a year", "Nines", "Outages a year"]
    header += ["Chance in a year", "SLA"] * bool(data.verdicts)
    return Table(first_rows("Longest out", count, len(data.users)), header, rows)


def outages_table(data: AvailabilityData, count: int) -> Table:
    rows = [
        [
            words.what_fails(data, outage),
            words.who(data, outage.lost),
            words.how_often(outage.per_year),
            words.amount(outage.minutes),
        ]
        for outage in data.outages[:count]
    ]
    header = ["What fails at once", "Who is lost", "How often", "Minutes a year"]
    title, note = "Costliest outages", "Minutes are the average user's. Outages can overlap."
    if data.unlisted is not None:
        title = "Costliest outages found"
        most = words.amount(data.unlisted, rounding=ROUND_CEILING)
        note += f" The search was cut short: one that it missed costs at most {most} minutes."
    return Table(title, header, rows, (0, 1, 2), note)


def _saving(data: AvailabilityData, gain: float) -> list[str]:
    share = f"{'' if data.exact else '≈ '}{gain / data.mean:.1%}"
    return [words.about(data, gain * MINUTES_A_YEAR), share]


def links_table(data: AvailabilityData, count: int) -> Table:
    topology, unit = data.topology, shown_unit(data.topology.unit)
    useful = [link for link in range(topology.n_links) if data.gains[link] > 0 < data.mean]
    rows = [
        [
            words.link_name(topology, link),
            unit.average(topology.lengths[link]),
            *_saving(data, data.gains[link]),
        ]
        for link in worst_first(data.gains, useful)[:count]
    ]
    header = ["Link", f"Length ({unit.name})", "Minutes saved", "Of the downtime"]
    note = "A link's gain: what the average user would save if its own cuts ceased. Gains overlap."
    return Table(first_rows("Greatest gains", count, len(useful)), header, rows, note=note)


def sites_table(data: AvailabilityData, count: int) -> Table:
    gains = np.zeros(len(data.nodes)) if data.site_gains is None else data.site_gains
    useful = [site for site in data.sites if gains[site] > 0 < data.mean]
    rows = [
        [shown_names(data.topology)[site], *_saving(data, gains[site])]
        for site in worst_first(gains, useful)[: min(count, 10)]
    ]
    return Table("One more replica", ["Site", "Minutes saved", "Of the downtime"], rows)


def cause_shares(data: AvailabilityData) -> list[tuple[str, float]]:
    return [(CAUSES[cause], part / (data.mean or 1)) for cause, part in data.causes.items()]


def causes_table(data: AvailabilityData) -> Table:
    parts = {cause: part for cause, part in data.causes.items() if part > 0 < data.mean}
    rows = [[CAUSES[cause], *_saving(data, part)] for cause, part in parts.items()]
    note = "An outage that takes several causes is shared among them." * (len(rows) > 1)
    return Table("Causes", ["Cause", "Minutes a year", "Of the downtime"], rows, note=note)
