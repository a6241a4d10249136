"""What the router says two routes share, with the names and lengths that people know it by."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from core.analyses.routes.data import WIDE_METRES, RoutePair, SharedRisk
from core.geometry.trenches import Trench, shared_trenches
from core.model.chains import Chain
from core.model.threat import Threat
from core.model.topology import Topology

if TYPE_CHECKING:
    from core.engine.routes import Pair, Shared


class Risks:
    """Those of one threat. Its attacker's `options` size the trenches; `ducts` are stated lengths."""

    def __init__(
        self,
        topology: Topology,
        threat: Threat,
        options: Mapping[str, Any],
        ducts: Mapping[str, float],
    ) -> None:
        self._ducts = ducts
        self._topology, self._threat, self._names = topology, threat, list(threat.groups)
        self._sizes = {key: options[key] for key in ("width", "min_length") if key in options}

    @property
    def kind(self) -> Literal["links", "nodes", "groups", "trenches", "disks"]:
        threat = self._threat
        return "trenches" if threat.digs else "disks" if threat.disks else threat.target

    @property
    def checks_wide(self) -> bool:
        narrow = self._sizes.get("width", WIDE_METRES) < WIDE_METRES
        return self._threat.digs and self._topology.geographic and narrow

    def described(self, pair: Pair, targets: Sequence[int]) -> RoutePair:
        """Two routes on one link are not diverse, even if the threat has no word for that link."""
        shared = tuple(self._risk(one, pair.routes) for one in pair.shared)
        first, second = (set(route.links) - self._threat.protected for route in pair.routes)
        for link in sorted((first & second).difference(*(risk.links for risk in shared))):
            served = self._topology.reachable(targets, [link])[pair.routes[0].nodes[0]]
            shared += (self._link(link, not served),)
        close = self.checks_wide and not shared and bool(_between(self._wide, first, second))
        return RoutePair(pair.routes, float(pair.length), shared, bool(pair.optimal), close=close)

    def _risk(self, shared: Shared, routes: tuple[Chain, Chain]) -> SharedRisk:
        topology, threat = self._topology, self._threat
        number, unavoidable = int(shared.number), bool(shared.unavoidable)
        if shared.kind == "node":
            return SharedRisk("node", topology.nodes[number], unavoidable, nodes=(number,))
        if shared.kind == "link":
            return self._link(number, unavoidable)
        name = self._names[number]
        alone = threat.groups[name] if len(threat.groups[name]) == 1 and not threat.disks else ()
        # A link in no duct or trench is a group by itself, and is called after its ends.
        if alone and name.startswith(" – ".join(topology.ends(alone[0]))):
            return self._link(alone[0], unavoidable)
        cut = set(threat.groups[name]) - threat.protected
        first, second = (cut.intersection(route.links) for route in routes)
        passed = {*routes[0].nodes, *routes[1].nodes}
        nodes = tuple(v for v in threat.group_nodes.get(name, ()) if v in passed)
        links = tuple(sorted(first | second))
        if threat.disks:
            return SharedRisk(
                "group", name, unavoidable, links, nodes, None, (*threat.disks[name],)
            )
        # A duct of no stated length may hold all that the shorter route has in it.
        length: float | None = self._ducts.get(name, min(map(self._length, (first, second))))
        if threat.digs:
            length = self._dug_together(first, second)
        return SharedRisk("group", name, unavoidable, links, nodes, length)

    def _link(self, link: int, unavoidable: bool) -> SharedRisk:
        ends = self._topology.ends(link)
        parallel = self._topology.links_between(*ends)
        name = " – ".join(ends) + f" ({parallel.index(link) + 1})" * (len(parallel) > 1)
        return SharedRisk("link", name, unavoidable, (link,), length=self._length([link]))

    def _length(self, links: Iterable[int]) -> float:
        return float(self._topology.lengths[sorted(links)].sum())

    def _dug_together(self, first: set[int], second: set[int]) -> float | None:
        """The links that both routes take, and the trenches between their others."""
        topology = self._topology
        beside = sum(_between(self._narrow, first - second, second - first))
        # Trenches are measured in km, or on a plane in the unit of the coordinates.
        unit = topology.km_per_unit if topology.geographic else {"units": 1}.get(topology.unit)
        if beside and not unit:
            return None
        return self._length(first & second) + beside / (unit or 1)

    @cached_property
    def _narrow(self) -> dict[int, list[Trench]]:
        return _by_link(shared_trenches(self._topology, **self._sizes))

    @cached_property
    def _wide(self) -> dict[int, list[Trench]]:
        return _by_link(shared_trenches(self._topology, **self._sizes | {"width": WIDE_METRES}))


def _by_link(trenches: Iterable[Trench]) -> dict[int, list[Trench]]:
    found = defaultdict[int, list[Trench]](list)
    for trench in trenches:
        for link in trench.links:
            found[link].append(trench)
    return found


def _between(
    trenches: Mapping[int, list[Trench]], first: set[int], second: set[int]
) -> list[float]:
    """The length of each trench that holds a link of both sets."""
    near = {one.links: one.length for link in sorted(first) for one in trenches.get(link, ())}
    return [length for links, length in near.items() if not second.isdisjoint(links)]
