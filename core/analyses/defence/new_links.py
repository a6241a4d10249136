"""The measure add_link: which new links are on offer, and their lengths and routes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from core.analyses.defence.item import Item, Warn, standard_price
from core.analyses.defence.keys import DefenceSettings
from core.analyses.defence.quotes import Quote
from core.analyses.defence.shares import fibre_length
from core.geometry.distance import distances, oriented, route_length, straight_lengths
from core.model.chains import Chain
from core.model.records import Record, fold
from core.model.scenario import Scenario, usual_capacity
from core.model.topology import Topology
from core.model.units import KM_PER_UNIT
from core.reading.routes import route_of
from core.support.arrays import Floats
from core.support.errors import InputError, listing

MAX_MEASURES = 1_000_000
ROUTE_COLUMNS = ("route", "geometry", "wkt")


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
                    yield cls((u, v), standard_price(settings, length), length, capacity=capacity)

    @classmethod
    def quoted(cls, scenario: Scenario, quote: Quote) -> list[Self]:
        nodes, length = cls.quoted_ends(scenario, quote, 2), quote.length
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
