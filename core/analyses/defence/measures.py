"""One class for each kind of measure: what is on offer, what it does, and how it is told and stored."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, ClassVar, Self

import numpy as np

from core.analyses.defence.keys import DefenceSettings
from core.analyses.defence.quotes import Quote
from core.analyses.defence.shares import divided, fibre_length
from core.geometry.distance import distances, oriented, route_length, straight_lengths
from core.model.capacities import capacities_for
from core.model.chains import Chain
from core.model.offer import Measure, MeasureKind
from core.model.records import Record, fold
from core.model.scenario import Scenario, usual_capacity
from core.model.shown_lengths import ShownUnit, shown_unit
from core.model.topology import Topology, old_links
from core.model.units import KM_PER_UNIT
from core.reading.place_names import shown_names
from core.reading.routes import route_of
from core.support.arrays import Floats, frozen
from core.support.errors import InputError, listing

MAX_MEASURES = 1_000_000
ROUTE_COLUMNS = ("route", "geometry", "wkt")
Warn = Callable[[str], None]
Fibres = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Item(ABC):
    """A measure at the user's own price. Defenders get it as a `Measure`.

    Attributes:
        verb: Its words, before the names of its nodes.
        keys: The keys that shape the standard offers of this kind alone.
        takes_columns: It makes a link, which gets the other columns of its quote.
        columns: Those columns.
        cut_cost: What it costs to cut that link; None if it cannot be cut.
        route: Its course, if the quote gives one.
        capacity: As `Measure.capacity`.
        fibres: `Measure.links`, as the paths that they form between its two nodes.
    """

    kind: ClassVar[MeasureKind]
    verb: ClassVar[str]
    keys: ClassVar[tuple[str, ...]] = ()
    takes_columns: ClassVar[bool] = False

    nodes: tuple[int, ...]
    price: float = 0
    length: float | None = None
    columns: Record = field(default=Record({}, "an added link"), compare=False)
    cut_cost: int | None = field(default=1, compare=False)
    route: Floats | None = field(default=None, compare=False)
    capacity: float | None = None
    fibres: Fibres = ()

    @abstractmethod
    def apply(self, scenario: Scenario) -> Scenario:
        """The scenario with this measure carried out."""

    @classmethod
    def apply_all(cls, scenario: Scenario, items: Sequence[Self]) -> Scenario:
        for item in items:
            scenario = item.apply(scenario)
        return scenario

    @classmethod
    @abstractmethod
    def standard(
        cls, scenario: Scenario, spans: Sequence[Chain], settings: DefenceSettings, warn: Warn
    ) -> Iterator[Self]:
        """Every measure of this kind. Each of the `spans` counts as one link, merged or not."""

    @classmethod
    @abstractmethod
    def quoted(cls, scenario: Scenario, quote: Quote) -> list[Self]:
        """Those of a row of the user's table: several, if towns have split its link."""

    def in_place(self, scenario: Scenario) -> bool:
        """Whether the network has it already."""
        return False

    @property
    def sites(self) -> tuple[int, ...]:
        """Where it puts a replica."""
        return ()

    def offered(self, price: int) -> Measure:
        links = sum(self.fibres, ())
        return Measure(
            self.kind, self.nodes, price, self.length, capacity=self.capacity, links=links
        )

    @property
    def identity(self) -> tuple[Any, ...]:
        """A table may offer each once."""
        return self.kind, self.nodes, self.fibres

    def words(self, topology: Topology, *, stored: bool = False) -> str:
        """What follows the verb. For a file, with the `stored` names and unit."""
        every = topology.nodes if stored else shown_names(topology)
        names = " – ".join(every[v] for v in self.nodes)
        if self.capacity is None or self.capacity == math.inf or not topology.capacities:
            return names
        amount = f"{self.capacity:,.15g} {topology.capacities.unit}".rstrip()
        return f"{names} ({'+' * (self.kind == 'upgrade')}{amount})"

    @classmethod
    def details(cls, items: Sequence[Self]) -> dict[str, Any]:
        """What plans.json holds of a plan's measures of this kind, beside their names."""
        fibres = [item.fibres for item in items]
        return {f"{cls.kind}_links": fibres} if any(fibres) else {}

    @classmethod
    def restored(cls, topology: Topology, plan: Mapping[str, Any]) -> list[Self]:
        """From plans.json. Only a plan's whole price is stored, so they come back with none."""
        named = [[one] if isinstance(one, str) else one for one in plan.get(cls.kind, ())]
        fibres = plan.get(f"{cls.kind}_links", [()] * len(named))
        return [
            cls(tuple(map(topology.index, names)), fibres=tuple(map(tuple, own)))
            for names, own in zip(named, fibres, strict=True)
        ]

    def acting_on(self, topology: Topology, fibres: Iterable[Sequence[int]]) -> Self:
        """With these as its `fibres`, unless its nodes and length say as much."""
        own = tuple(map(tuple, fibres))
        if all(len(f) == 1 for f in own) and sorted(sum(own, ())) == self.links_in(topology):
            return self
        return replace(self, fibres=own)

    def links_in(self, topology: Topology) -> list[int]:
        return self.offered(0).links_in(topology)

    @classmethod
    def _ends(cls, scenario: Scenario, quote: Quote, count: int) -> tuple[int, ...]:
        if len(quote.names) > count:
            raise InputError(f"{cls.kind} takes one node here. Leave the target empty.")
        if len(quote.names) < count:
            raise InputError(f"{cls.kind} takes a link here. Fill in the target.")
        return tuple(sorted(map(scenario.topology.index, quote.names)))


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
            yield from (cls((v,), _price(settings, None)) for v in range(topology.n_nodes))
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
                    yield cls(ends, _price(settings, length), length, fibres=(fibre,))
            else:  # The shortest alone would keep the ends together.
                yield cls(ends, _price(settings, min(lengths))).acting_on(topology, fibres)

    @classmethod
    def quoted(cls, scenario: Scenario, quote: Quote) -> list[Self]:
        topology, on_node = scenario.topology, scenario.targets.shields == "node"
        item = cls(cls._ends(scenario, quote, 1 if on_node else 2), quote.price)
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


class AddLink(Item):
    """A new link. The attacker's threat model reads its columns, as it does those of the old."""

    kind, verb, keys, takes_columns = "add_link", "link", ("max_link_length",), True

    def apply(self, scenario: Scenario) -> Scenario:
        return self.apply_all(scenario, [self])

    @classmethod
    def apply_all(cls, scenario: Scenario, items: Sequence[Self]) -> Scenario:
        """At once, since each step numbers every link anew."""
        return scenario.with_links(
            np.array([item.nodes for item in items], np.int32),
            np.array([item.length for item in items], float),
            [item.columns for item in items],
            [item.route for item in items],
            [math.inf if item.capacity is None else item.capacity for item in items],
        )

    @classmethod
    def standard(
        cls, scenario: Scenario, spans: Sequence[Chain], settings: DefenceSettings, warn: Warn
    ) -> Iterator[Self]:
        topology, longest = scenario.topology, settings.max_link_length
        direct = straight_lengths(topology, topology.links)
        if direct is None or topology.unit == "hops":
            raise InputError(
                f"add_link needs the length of each new link, and {topology.name} has no coordinates "
                "that give it. Offer the links in a table"
                + ("." if topology.unit == "hops" else ", with the column length.")
            )
        if not topology.geographic and not 0.5 <= topology.lengths.sum() / (direct.sum() or 1) <= 3:
            warn("new links are measured on the plane, which is not to the scale of the old ones.")
        if topology.guessed:
            names = listing([topology.nodes[v] for v in sorted(topology.guessed)])
            warn(f"new links are measured from guessed positions at {names}.")
        capacity = cls._carried(topology, None, "Offer the links in a table, with that column.")
        if longest is None:
            longest = max((fibre_length(topology, span.links) for span in spans), default=0)
        linked, count = {span.ends for span in spans}, 0
        ends = np.unique(list(linked))
        for at, u in enumerate(ends[:-1].tolist()):
            others = ends[at + 1 :]
            lengths = straight_lengths(topology, np.column_stack([np.full(len(others), u), others]))
            assert lengths is not None
            near = lengths <= longest * (1 + 1e-12)
            if (count := count + int(near.sum())) > MAX_MEASURES + len(linked):
                raise InputError(
                    f"over {MAX_MEASURES:,} new links are at most {longest:,g} {topology.unit} long. "
                    "Lower max_link_length."
                )
            for v, length in zip(others[near].tolist(), lengths[near].tolist(), strict=True):
                if (u, v) not in linked:
                    yield cls((u, v), _price(settings, length), length, capacity=capacity)

    @classmethod
    def quoted(cls, scenario: Scenario, quote: Quote) -> list[Self]:
        nodes, length = cls._ends(scenario, quote, 2), quote.length
        if nodes[0] == nodes[1]:
            raise InputError("a new link must join two different nodes. Correct it.")
        route = _quoted_route(scenario.topology, nodes, quote)
        if length is None and route is not None:
            length = _along(scenario.topology, route)
        if length is None:
            straight = straight_lengths(scenario.topology, np.array([nodes]))
            if straight is None:
                raise InputError(
                    "the network's coordinates give no length for this link. Fill in the column length."
                )
            length = float(straight[0])
        capacity = cls._carried(scenario.topology, quote.capacity, "Fill in that column.")
        columns = Record(quote.attributes, quote.place)
        return [cls(nodes, quote.price, length, columns, route=route, capacity=capacity)]

    @staticmethod
    def _carried(topology: Topology, quoted: float | None, cure: str) -> float | None:
        if quoted is not None or not topology.capacities:
            return quoted
        if (usual := usual_capacity(topology)) is None:
            raise InputError(
                f"each link has its own capacity, so a new one needs a capacity. {cure}"
            )
        return usual

    @classmethod
    def details(cls, items: Sequence[Self]) -> dict[str, Any]:
        columns = [item.columns.attributes for item in items]
        routes = [None if item.route is None else item.route.tolist() for item in items]
        optional: dict[str, list[Any]] = {"new_columns": columns, "new_routes": routes}
        lengths = {"new_lengths": [item.length for item in items]}
        return lengths | {key: values for key, values in optional.items() if any(values)}

    @classmethod
    def restored(cls, topology: Topology, plan: Mapping[str, Any]) -> list[Self]:
        items = super().restored(topology, plan)
        columns = plan.get("new_columns", [{}] * len(items))
        routes = [
            route and np.array(route) for route in plan.get("new_routes", [None] * len(items))
        ]
        return [
            cls(item.nodes, 0, length, Record(own, "an added link"), route=route)
            for item, length, own, route in zip(
                items, plan["new_lengths"], columns, routes, strict=True
            )
        ]

    def number_in(self, topology: Topology) -> int:
        return next(e for e in topology.added if tuple(topology.links[e]) == self.nodes)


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
            yield cls((v,), _price(settings, None), capacity=cls._served(scenario, v, None))

    @classmethod
    def quoted(cls, scenario: Scenario, quote: Quote) -> list[Self]:
        nodes = cls._ends(scenario, quote, 1)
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
        nodes = cls._ends(scenario, quote, max(1, len(quote.names)))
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


def _quoted_route(topology: Topology, nodes: tuple[int, ...], quote: Quote) -> Floats | None:
    """From the first of the `nodes` to the second."""
    given = {fold(header): value for header, value in quote.attributes.items()}
    route = route_of(Record({k: given[k] for k in ROUTE_COLUMNS if k in given}, "this row"))
    if route is None:
        return None
    if topology.positions is None:
        raise InputError(f"{topology.name} has no coordinates to lay this route on. Drop it.")
    ends, geographic = topology.positions[list(nodes)], topology.geographic
    route = oriented(route, ends[0], ends[1], geographic)
    if distances(route[[0, -1]], ends, geographic).max() > route_length(route, geographic) / 10:
        a, b = (f"{topology.nodes[v]} ({x:g} {y:g})" for v, (x, y) in zip(nodes, ends, strict=True))
        raise InputError(
            f"this route does not run from {a} to {b}. Correct its ends, or their axes."
        )
    return route


def _along(topology: Topology, route: Floats) -> float | None:
    """A route's length in the network's unit; None if that is no distance."""
    length = route_length(route, topology.geographic)
    if topology.geographic and topology.unit in KM_PER_UNIT:
        return round(length / KM_PER_UNIT[topology.unit], 3)
    return None if topology.geographic or topology.unit == "hops" else length


def _price(settings: DefenceSettings, length: float | None) -> float:
    if settings.price == "count":
        return 1
    if length is None:
        raise InputError(
            "price=length cannot price a node or a replica. Use price=count, or a table of measures."
        )
    return max(1, round(length))
