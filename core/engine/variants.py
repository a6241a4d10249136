"""The parts of a scenario, from what a user or a plugin asks for."""

import math
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from core.engine.settings import Unasked
from core.geometry.distance import straight_lengths
from core.model.scenario import Scenario, Sites
from core.model.targets import node_number
from core.model.topology import Topology
from core.support.arrays import Floats, Ints
from core.support.errors import InputError, plural

MAX_BUDGETS = 10_000


class Budgets(NamedTuple):
    """What was asked for. Up to `kept`, a budget stays even if it exceeds all there is to destroy."""

    p_min: int
    p_max: int
    kept: int = 0

    def within(self, scenario: Scenario, warn: Callable[[str], None]) -> tuple[int, ...]:
        if self.p_min < 0:
            raise InputError(f"a budget of {self.p_min} is negative. Give 0 or more.")
        if scenario.threat.fixed:
            return (self._only(len(scenario.threat.groups)),)
        most, reason = scenario.largest_budget() if self.kept < self.p_max else (self.kept, "")
        for key, value in (("p_min", self.p_min), ("p_max", self.p_max)):
            if value > most and not self.kept:
                warn(f"{key}={value} is reduced to {most}, {reason}.")
        most = max(most, self.kept)
        budgets = range(min(self.p_min, most), min(self.p_max, most) + 1)
        if len(budgets) > MAX_BUDGETS or budgets[-1] >= 10**9:
            raise InputError(
                f"p_min..p_max is limited to {MAX_BUDGETS:,} budgets, each below 10^9. "
                "Narrow the range, or use coarser costs."
            )
        return tuple(budgets)

    def _only(self, size: int) -> int:
        """The one budget of fixed failures."""
        for key, value, excludes in (
            ("p_min", self.p_min, self.p_min > size),
            ("p_max", self.p_max, self.p_max < size),
        ):
            if excludes and not isinstance(value, Unasked):
                raise InputError(
                    f"{key}={value} contradicts the attack, which names {plural(size, 'failure')}. "
                    f"Give {size} for p_min and p_max (or p), or leave them out."
                )
        return size


def named_sites(topology: Topology, given: Sequence[str] | str | None, key: str) -> set[int] | None:
    """The nodes of a list of names, a yes/no column, or one name."""
    if given is None:
        return None
    try:
        if isinstance(given, str) and given not in topology.nodes:
            return {node for node, cell in enumerate(topology.node_attribute(given)) if cell.flag()}
        return set(map(topology.index, [given] if isinstance(given, str) else given))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def changed_sites(
    topology: Topology,
    sites: Sites,
    replicas: int | None,
    candidates: Iterable[int | str] | None,
    existing: Iterable[int | str] | None,
) -> Sites:
    def numbers(nodes: Iterable[int | str] | None, default: Iterable[int]) -> set[int]:
        return set(default) if nodes is None else {node_number(topology, node) for node in nodes}

    return Sites.of(
        topology,
        sites.replicas if replicas is None else replicas,
        numbers(candidates, sites.candidates + sites.existing),
        numbers(existing, sites.existing),
        sites.max_distance,
    )


def new_links(topology: Topology, links: Sequence[Sequence[Any]]) -> tuple[Ints, Floats]:
    """The ends and lengths of links given as (source, target), perhaps with a length and a capacity."""
    for link in links:
        if isinstance(link, str) or len(link) not in (2, 3, 4):
            raise InputError(
                f"{link!r} is no link. Give (source, target), and perhaps a length and a capacity."
            )
    ends = np.array([[node_number(topology, end) for end in link[:2]] for link in links], np.int32)
    lengths, straight = np.empty(len(links)), straight_lengths(topology, ends)
    for at, link in enumerate(links):
        names = " to ".join(topology.nodes[end] for end in ends[at])
        if ends[at, 0] == ends[at, 1]:
            raise InputError(f"the new link from {names} is a loop. Join two nodes.")
        if len(link) > 2 and link[2] is not None:
            lengths[at] = link[2]
        elif straight is None:
            raise InputError(f"the coordinates give no length for {names}. Give it one.")
        else:
            lengths[at] = straight[at]
        if not 0 <= lengths[at] < math.inf:
            raise InputError(f"the new link from {names} has the length {lengths[at]}. Correct it.")
    return ends, lengths


def new_capacities(
    topology: Topology, links: Sequence[Sequence[Any]], warn: Callable[[str], None]
) -> list[float]:
    """What those links carry. One that does not say carries as much as the thinnest old link."""
    given = [link[3] if len(link) == 4 else None for link in links]
    for link, amount in zip(links, given, strict=True):
        if amount is not None and not (isinstance(amount, Real) and float(amount) >= 0):
            raise InputError(f"the new link {link!r} has no capacity of 0 or more. Give a number.")
        if amount is not None and not topology.capacities:
            raise InputError(f"the new link {link!r} has a capacity, and no other. Set capacity=.")
    if not topology.capacities:
        return []
    least = float(topology.capacities.links.min())
    if None in given and least < topology.capacities.links.max():
        warn(
            f"a link that a plugin adds carries {least:g}, as the thinnest one does. "
            "add_links=[(source, target, length, capacity)] gives it its own."
        )
    return [least if amount is None else float(amount) for amount in given]
