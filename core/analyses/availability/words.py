"""An availability's figures and assumptions, in a planner's words."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from core.analyses.availability.data import AvailabilityData, CostlyOutage
from core.engine.chance import ASSUMPTIONS
from core.model.failures import MINUTES_A_YEAR
from core.model.shown_lengths import shown_unit
from core.model.topology import Topology, weighs_people
from core.report import wording
from core.support.errors import listing


def amount(value: float, digits: int = 3, rounding: str = ROUND_HALF_EVEN) -> str:
    """With so many significant digits, and no exponent unless it is tiny."""
    rounded = Context(digits, rounding).create_decimal(f"{value:.12g}").normalize()
    return f"{float(rounded):.{digits}g}" if 0 < abs(rounded) < 1e-4 else f"{rounded:,f}"


def span(low: float, high: float, digits: int = 3) -> str:
    """Bounds are rounded outwards, so that they hold as printed."""
    if low == high:
        return amount(low, digits)
    return f"{amount(low, digits + 1, ROUND_FLOOR)} to {amount(high, digits + 1, ROUND_CEILING)}"


def minutes(data: AvailabilityData, unavailability: float, node: int | None = None) -> str:
    """Of this node, or of the mean."""
    if unavailability == 1:  # Rounded, that would be more than a year has.
        return f"{MINUTES_A_YEAR:,}"
    most = data.at_most(unavailability, node)
    return span(unavailability * MINUTES_A_YEAR, most * MINUTES_A_YEAR)


def chance(data: AvailabilityData, node: int) -> str:
    """Of an outage in a year. None begins for one who is always out, but 0% would mislead."""
    if data.nodes[node] == 1:
        return "always out"
    return about(data, 100 * data.chances[node]) + "%"


def limit(data: AvailabilityData) -> str:
    """Such as "2,200 km"; empty without a `service_distance`."""
    length = data.service_distance
    return "" if length is None else shown_unit(data.topology.unit).words(length)


def about(data: AvailabilityData, value: float) -> str:
    """A figure for which slack leaves no proven bounds."""
    return amount(value) if data.exact else f"≈ {amount(value)}"


def nines(data: AvailabilityData, unavailability: float, node: int | None = None) -> str:
    """Rounded down: 4.996 nines are not five."""
    count = data.nines(unavailability, node)
    if count is None:
        return "∞"
    return f"{'' if data.exact else '≥ '}{math.floor(100 * count + 1e-7) / 100:.2f}"


def percent(share: float) -> str:
    return f"{(100 * Decimal(repr(share))).normalize():f}%"


def how_often(per_year: float) -> str:
    if per_year == 0:
        return "never begins or ends"
    if per_year >= 0.995:
        return (
            "once a year" if amount(per_year, 2) == "1" else f"{amount(per_year, 2)} times a year"
        )
    return f"once in {amount(1 / per_year, 2)} years" if per_year > 1e-9 else "hardly ever"


def link_name(topology: Topology, link: int) -> str:
    """Parallel links are told apart by their place among themselves."""
    parallel = topology.links_between(*topology.ends(link))
    return wording.link_name(topology, link) + (
        f" ({parallel.index(link) + 1})" if parallel[1:] else ""
    )


def who(data: AvailabilityData, nodes: Sequence[int]) -> str:
    """Such as "Aha, Bex (2.4 million people)"."""
    names = listing(wording.node_names(data.topology, nodes))
    return names and names + wording.people_at(data.topology, nodes)


def share_axis(topology: Topology) -> str:
    return f"Share of the {'people' if weighs_people(topology) else 'users'}"


def what_fails(data: AvailabilityData, outage: CostlyOutage) -> str:
    parts = [
        *([] if outage.hazard is None else [f"the hazard “{outage.hazard}”"]),
        *(f"the duct “{wording.group_name(data.topology, name)}”" for name in outage.groups),
        *(link_name(data.topology, link) for link in outage.links),
        *(f"node {name}" for name in wording.node_names(data.topology, outage.nodes)),
        *(f"replica at {name}" for name in wording.node_names(data.topology, outage.replicas)),
    ]
    return " and ".join(parts) or "nothing"


def assumptions(data: AvailabilityData) -> str:
    within = f" A replica serves only within {limit(data)}." if limit(data) else ""
    return f"Assumed: {data.notes[ASSUMPTIONS].rstrip('.')}.{within}"
