"""The kinds of measure, and a network with some carried out. New links are in `new_links`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, Self

import numpy as np

from core.analyses.defence.item import Item, Warn, standard_price
from core.analyses.defence.keys import DefenceSettings
from core.analyses.defence.new_links import AddLink
from core.analyses.defence.quotes import Quote
from core.analyses.defence.shares import divided, fibre_length
from core.model.capacities import capacities_for
from core.model.chains import Chain
from core.model.scenario import Scenario
from core.model.shown_lengths import ShownUnit, shown_unit
from core.model.topology import Topology, old_links
from core.support.arrays import frozen
from core.support.errors import InputError, listing


class Protect(Item):
    """Links cannot be cut, or a node cannot be destroyed."""

    kind, verb = "protect", "protect"

    def apply(self, scenario: Scenario) -> Scenario:
        shielded = self.links_in(scenario.topology) or self.nodes
        return scenario.protecting(scenario.targets.shields, shielded)

    @classmethod
    def standard(
        cls, scenario: Scenario, spans: Sequence[Chain], settings: DefenceSettings, warn: Warn
    ) -> Iterator[Self]:
        topology = scenario.topology
        if scenario.targets.shields == "node":
            yield from (cls((v,), standard_price(settings, None)) for v in range(topology.n_nodes))
            return
        parallel = defaultdict[tuple[int, int], list[tuple[int, ...]]](list)
        for span in spans:
            parallel[span.ends].append(span.links)
        for ends, fibres in parallel.items():
            lengths = [fibre_length(topology, fibre) for fibre in fibres]
            if (
                topology.capacities and fibres[1:]
            ):  # Each adds what it carries, and has its own price.
                for fibre, length in zip(fibres, lengths, strict=True):
                    yield cls(ends, standard_price(settings, length), length, fibres=(fibre,))
            else:  # The shortest alone would keep the ends together.
                yield cls(ends, standard_price(settings, min(lengths))).acting_on(topology, fibres)

    @classmethod
    def quoted(cls, scenario: Scenario, quote: Quote) -> list[Self]:
        topology, on_node = scenario.topology, scenario.targets.shields == "node"
        item = cls(cls.quoted_ends(scenario, quote, 1 if on_node else 2), quote.price)
        fibres = () if on_node else topology.fibres_between(*quote.names)
        if quote.capacity is not None:
            raise InputError("protect adds no capacity. Empty that cell, or offer an upgrade too.")
        if len(fibres) != 1:
            return [item.acting_on(topology, fibres)]
        return [
            cls(piece.ends, price).acting_on(topology, [piece.links])
            for piece, price in divided(topology, fibres[0], quote.price)
        ]

    def in_place(self, scenario: Scenario) -> bool:
        """Two nodes cannot be parted once any fibre between them is protected.

        With capacities, each of the others would still add what it carries.
        """
        topology, shielded = scenario.topology, scenario.targets.shielded
        parts = self.fibres or [(one,) for one in self.links_in(topology) or self.nodes]
        return (all if topology.capacities else any)(shielded.issuperset(part) for part in parts)

    def words(self, topology: Topology, *, stored: bool = False) -> str:
        unit = ShownUnit(topology.unit) if stored else shown_unit(topology.unit)
        which = "" if self.length is None else f" ({unit.words(self.length)})"
        return super().words(topology, stored=stored) + which

    @classmethod
    def details(cls, items: Sequence[Self]) -> dict[str, Any]:
        lengths = [item.length for item in items]
        told = {"protected_lengths": lengths} if lengths.count(None) < len(lengths) else {}
        return super().details(items) | told

    @classmethod
    def restored(cls, topology: Topology, plan: Mapping[str, Any]) -> list[Self]:
        items = super().restored(topology, plan)
        lengths = plan.get("protected_lengths", [None] * len(items))
        return [replace(item, length=length) for item, length in zip(items, lengths, strict=True)]


class AddReplica(Item):
    """One more replica, at a candidate site."""

    kind, verb = "add_replica", "replica at"

    def apply(self, scenario: Scenario) -> Scenario:
        sites = scenario.sites
        if self.capacity is not None:
            scenario = scenario.with_capacity("replicas", self.nodes[0], self.capacity)
        return replace(scenario, sites=replace(sites, replicas=sites.replicas + 1))

    @property
    def sites(self) -> tuple[int, ...]:
        return self.nodes

    @classmethod
    def standard(
        cls, scenario: Scenario, spans: Sequence[Chain], settings: DefenceSettings, warn: Warn
    ) -> Iterator[Self]:
        for v in scenario.sites.candidates:
            yield cls((v,), standard_price(settings, None), capacity=cls._served(scenario, v, None))

    @classmethod
    def quoted(cls, scenario: Scenario, quote: Quote) -> list[Self]:
        nodes = cls.quoted_ends(scenario, quote, 1)
        if nodes[0] not in scenario.sites.candidates + scenario.sites.existing:
            raise InputError(
                f"{quote.names[0]!r} is not a candidate site. Add it to candidates, or drop the row."
            )
        return [cls(nodes, quote.price, capacity=cls._served(scenario, nodes[0], quote.capacity))]

    @staticmethod
    def _served(scenario: Scenario, node: int, quoted: float | None) -> float | None:
        """Without a quote, what `replica_capacity` says of that node."""
        limits = scenario.topology.capacities
        return float(limits.replicas[node]) if limits and quoted is None else quoted


class Upgrade(Item):
    """More capacity for an old link, or for the replica at a node. Several add up."""

    kind, verb = "upgrade", "upgrade"

    def apply(self, scenario: Scenario) -> Scenario:
        topology, limits = scenario.topology, scenario.topology.capacities
        assert limits
        assert self.capacity
        if self.nodes[1:]:
            for link in self.links_in(topology):
                amount = self._more(topology, limits.links[link])
                scenario = scenario.with_capacity("links", link, amount)
            return scenario
        amount = self._more(topology, limits.replicas[self.nodes[0]])
        return scenario.with_capacity("replicas", self.nodes[0], amount)

    def _more(self, topology: Topology, before: float) -> float:
        """Added as whole numbers, so that the parts round as their sum does."""
        assert topology.capacities
        parts, scale = np.array([before, self.capacity]), topology.capacities.scale
        binds = parts.sum() < topology.weights.sum()
        return float(f"{np.rint(parts * scale).sum() / scale if binds else parts.sum():.15g}")

    @property
    def identity(self) -> tuple[Any, ...]:
        return self.kind, self.nodes, self.length, self.capacity, self.fibres

    @classmethod
    def standard(
        cls, scenario: Scenario, spans: Sequence[Chain], settings: DefenceSettings, warn: Warn
    ) -> Iterator[Self]:
        raise InputError(
            "an upgrade needs its amount. Give measures=FILE, a table with the columns measure, "
            "source, target, price and capacity."
        )

    @classmethod
    def quoted(cls, scenario: Scenario, quote: Quote) -> list[Self]:
        topology, limits = scenario.topology, scenario.topology.capacities
        nodes = cls.quoted_ends(scenario, quote, max(1, len(quote.names)))
        fibre = cls._fibre(topology, quote) if nodes[1:] else ()
        now = limits and (limits.links[list(fibre)].min() if fibre else limits.replicas[nodes[0]])
        if now is None or now == math.inf:
            noun, key = ("link", "capacity") if nodes[1:] else ("replica", "replica_capacity")
            raise InputError(f"this {noun} has no limit to raise. Set {key}, or drop the row.")
        if quote.capacity is None:
            raise InputError(
                "an upgrade needs the amount that it adds. Fill in the column capacity."
            )
        if not fibre:
            return [cls(nodes, quote.price, capacity=quote.capacity)]
        return [
            cls(
                piece.ends, price, fibre_length(topology, piece.links), capacity=quote.capacity
            ).acting_on(topology, [piece.links])
            for piece, price in divided(topology, fibre, quote.price)
        ]

    @staticmethod
    def _fibre(topology: Topology, quote: Quote) -> tuple[int, ...]:
        """Of parallel links, the quote's length tells which."""
        links = topology.fibres_between(*quote.names)
        if not links[1:]:
            return links[0]
        lengths = np.array([fibre_length(topology, fibre) for fibre in links])
        meant = np.isclose(lengths, math.nan if quote.length is None else quote.length, 1e-3, 0)
        if meant.sum() != 1:
            raise InputError(
                f"{len(links)} links join these nodes, of {listing([f'{x:g}' for x in lengths])} "
                f"{topology.unit}. Name one by the column length; if that cannot tell them apart, "
                "offer add_link instead."
            )
        return links[int(meant.argmax())]

    @classmethod
    def details(cls, items: Sequence[Self]) -> dict[str, Any]:
        lengths = {"upgraded_lengths": [item.length for item in items]} if items else {}
        return super().details(items) | lengths

    @classmethod
    def restored(cls, topology: Topology, plan: Mapping[str, Any]) -> list[Self]:
        pairs = zip(super().restored(topology, plan), plan.get("upgraded_lengths", ()), strict=True)
        return [replace(item, length=length) for item, length in pairs]


# In the order in which a plan is carried out: protection is for the links that are there already,
# and an upgrade may be for a new replica.
KINDS: dict[str, type[Item]] = {cls.kind: cls for cls in (Protect, AddLink, AddReplica, Upgrade)}


def carried_out(scenario: Scenario, items: Iterable[Item]) -> Scenario:
    """Its `topology.link_map` leads from the network before all of them."""
    before = scenario.topology
    for kind, alike in groupby(items, lambda item: item.kind):
        scenario = KINDS[kind].apply_all(scenario, [*alike])
    if (after := scenario.topology).n_links == before.n_links:
        return scenario
    old = frozen(old_links(after))
    return replace(scenario, topology=replace(after, link_map=old))


def in_one_unit(topology: Topology, items: Iterable[Item]) -> Topology:
    """With a scale at which any plan's capacities are whole, so that all damages compare."""
    if not (limits := topology.capacities):
        return topology
    also = [item.capacity for item in items if item.capacity is not None]
    scale = capacities_for(topology.weights, limits.links, limits.replicas, also=also).scale
    return at_scale(topology, scale)


def at_scale(topology: Topology, scale: float | None) -> Topology:
    limits = topology.capacities
    if not limits or scale is None or scale == limits.scale:
        return topology
    return replace(topology, capacities=replace(limits, scale=scale))
