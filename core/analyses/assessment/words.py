"""People, hours and places, in the words of a reader who is no engineer."""

from collections.abc import Iterable, Sequence

from core.analyses.availability.words import amount, span
from core.model.run_data import RunData
from core.model.shown_lengths import shown_unit
from core.model.topology import Topology, weighs_people
from core.report.summary import users_differ
from core.report.wording import group_name, link_name, node_names, people
from core.support.arrays import used
from core.support.errors import plural


def place(topology: Topology) -> str:
    return "town" if weighs_people(topology) else "site"


def average(topology: Topology) -> str:
    noun = "person" if weighs_people(topology) else "user" if users_differ(topology) else "site"
    return f"the average {noun}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def how_many(topology: Topology, nodes: Iterable[int], *, share: bool = True) -> str:
    """Such as "2.4 million people (12%)" or "3 sites (6%)"."""
    nodes = list(nodes)
    if not nodes:
        return "nobody"
    weight = float(topology.weights[nodes].sum())
    count = people(weight) if weighs_people(topology) else plural(len(nodes), "site")
    of = " of the demand" * (users_differ(topology) and not weighs_people(topology))
    return count + f" ({percent(weight / topology.weights.sum())}{of})" * share


def series(names: Sequence[str], limit: int = 3) -> str:
    """Such as "Aha, Bex and Cul", or "Aha, Bex, Cul and 4 more"."""
    if len(names) > limit + 1:
        names = [*names[:limit], f"{len(names) - limit:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def places(topology: Topology, nodes: Iterable[int], limit: int = 3) -> str:
    """The largest first."""
    ranked = sorted(nodes, key=lambda node: (-topology.weights[node], node))
    return series(node_names(topology, ranked), limit)


def duration(minutes: float, at_most: float | None = None) -> str:
    """In hours from one hour on. Bounds hold as they are printed."""
    most = minutes if at_most is None else at_most
    if most < 1:
        return "under a minute" if most else "no time"
    size, unit = (60, "hour") if most >= 60 else (1, "minute")
    figure = span(minutes / size, most / size, 2 + (minutes == most and most / size >= 100))
    return f"{figure} {unit}{'s' * (figure != '1')}"


def length(topology: Topology, value: float) -> str:
    name, scale = shown_unit(topology.unit)
    value *= scale
    figure = f"{value:,.0f}" if value >= 10 else amount(value, 2)
    return f"{figure} {name.removesuffix('s') if figure == '1' and name == 'hops' else name}"


def extent(topology: Topology) -> str:
    """Such as "1,085 km of fibre, 23 towns, 1.7 million people"."""
    size = f"{length(topology, topology.lengths.sum())} of fibre"
    parts = [size if topology.km_per_unit else plural(topology.n_links, "link")]
    parts.append(plural(int(topology.is_user.sum()), place(topology)))
    return ", ".join(parts + [people(topology.weights.sum())] * weighs_people(topology))


def blows(run: RunData, p: int) -> str:
    """Such as "two digs"."""
    count, _, noun = (words := run.targets.spending(p)).partition(" ")
    spelt = {"1": "one", "2": "two", "3": "three"}.get(count)
    return f"{spelt} {noun}" if spelt else words


def struck(run: RunData, i: int, j: int) -> list[str]:
    """Where an attack strikes."""
    topology, arrays = run.topology, run.arrays
    if groups := run.groups(i, j):
        return [group_name(topology, name).replace(" + ", " with ") for name in groups]
    removed = node_names(topology, used(arrays.removed[i, j].tolist()))
    return removed or [link_name(topology, link) for link in used(arrays.cut[i, j].tolist())]
