"""The network as every plugin sees it."""

from __future__ import annotations

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from core.model.capacities import Capacities
from core.model.cells import Cell
from core.model.fibres import fibres
from core.model.marks import Mark
from core.model.paths import shortest_distances
from core.model.records import (
    Mixed,
    Record,
    attribute_names,
    clean_name,
    column,
    header_of,
    input_cells,
    require_agreement,
)
from core.model.scaling import whole_numbers
from core.model.units import KM_PER_UNIT
from core.support.arrays import Bools, Floats, Ints, frozen
from core.support.clock import load_library
from core.support.errors import InputError, unknown
from core.support.memory import require_memory

if TYPE_CHECKING:
    import igraph
    import networkx as nx

# The columns in which an exported link keeps its `parts`, as in "12.5 + 3.0"; and for each of them,
# the number of the link that a user split it from, as in "- + 7".
CHAIN_LENGTHS, PIECE_OF = "chain_lengths", "piece_of"


class Notation(NamedTuple):
    """How the input writes amounts, for the columns that are read after loading.

    Attributes:
        usual: The decimal marks that its files suggest, as in `Contents.usual_decimal`.
        units: What it says of a column's unit outside the header, as in `Contents.units`.
        people: The weights are numbers of people.
    """

    decimal: str = "auto"
    usual: Mapping[str, str] = {"length": ".", "weight": "."}
    units: Mapping[tuple[str, str], str] = {}
    weight_unit: str = ""
    people: bool = False


class Reduction(NamedTuple):
    """How chains of junctions were merged. `core.model.reduction` follows it.

    Attributes:
        nodes: For each node of `merged`, its number in `given`.
        links: For each link of `given`, the link of `merged` that it is a part of.
    """

    given: Topology
    nodes: Ints
    links: Ints
    merged: Topology


@dataclass
class Lookups:
    """The nodes that were looked up by name, and the link columns that were asked for."""

    nodes: set[int] = field(default_factory=set)
    columns: list[str] = field(default_factory=list)


class Provenance(NamedTuple):
    """Where a network came from.

    Attributes:
        nodes, links: The input's own attributes of each.
        columns: What in the input gave what, in words.
        length: The link column that gave the lengths, if any.
        harm: As in `Contents`.
        pieces: By link that a user split off, or that has such a part: for each of its parts, a number
            that it shares with the other pieces of that link of the input; or None.
        lookups: Where to note what is asked of the network, if that is being watched.
    """

    nodes: Sequence[Record] = ()
    links: Sequence[Record] = ()
    columns: Mapping[str, str] = {}
    marks: Sequence[Mark] = ()
    notation: Notation = Notation()
    capacity_keys: Mapping[str, float | str] = {}
    length: str = ""
    harm: Mapping[str, float] = {}
    pieces: Mapping[int, tuple[int | None, ...]] = {}
    reduction: Reduction | None = None
    lookups: Lookups | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Topology:
    """A connected, undirected, read-only network. `core.load_topology` makes one.

    Nodes are numbered in the order of their names, and links in the order of their ends, so no
    result depends on the order of a file.

    Attributes:
        nodes: The unique name of each node.
        links: The two node numbers of each link, the lower first; shape (m, 2).
        lengths: Each link's length, in `unit`.
        weights: Each node's users or demand; all 1 unless the user named a weight.
        positions: (longitude, latitude) if `geographic`, else (x, y); None if there are none.
        format: What the network was read from.
        warnings: Each decision taken while it was read.
        routes: By link, where the input gives one: its points, from its first end to its second.
        guessed: The nodes without coordinates of their own, which were placed among their neighbours.
        junctions: The nodes that are no users. They weigh 0, and are never counted as lost.
        parts: By link, where it was merged from a chain of junctions: the lengths of its parts.
        capacities: What links carry and replicas serve; None if neither is limited.
        added: The links that `Context.variant` added.
        link_map: If it did: the number here of each link of the network that this one came from.

    >>> network = core.load_topology("germany50")
    >>> network.ends(0), network.index("Berlin")
    (('Aachen', 'Koeln'), 3)
    >>> int(network.reachable(replicas=[3], cut=[0, 1, 2]).sum())
    49
    """

    name: str
    nodes: tuple[str, ...]
    links: Ints
    lengths: Floats
    weights: Floats
    unit: str
    positions: Floats | None = None
    geographic: bool = False
    format: str = ""
    warnings: tuple[str, ...] = ()
    routes: Mapping[int, Floats] = field(default_factory=dict, kw_only=True)
    guessed: frozenset[int] = field(default=frozenset(), kw_only=True)
    junctions: frozenset[int] = field(default=frozenset(), kw_only=True)
    parts: Mapping[int, tuple[float, ...]] = field(default_factory=dict, kw_only=True)
    capacities: Capacities | None = field(default=None, kw_only=True)
    added: frozenset[int] = field(default=frozenset(), kw_only=True)
    link_map: Ints | None = field(default=None, kw_only=True)
    _provenance: Provenance = field(default_factory=Provenance, kw_only=True)

    def __post_init__(self) -> None:
        for array in (
            self.links,
            self.lengths,
            self.weights,
            self.positions,
            *self.routes.values(),
        ):
            if array is not None:
                frozen(array)

    def __deepcopy__(self, memo: object) -> Topology:
        return self  # It is a value, and a copy's arrays could be written to.

    def __repr__(self) -> str:
        return f"<Topology {self.name}: {self.n_nodes:,} nodes, {self.n_links:,} links>"

    @property
    def n_nodes(self) -> int:
        return len(self.nodes)

    @property
    def n_links(self) -> int:
        return len(self.links)

    @property
    def km_per_unit(self) -> float | None:
        """None if the lengths are no distances."""
        return KM_PER_UNIT.get(self.unit)

    @cached_property
    def is_user(self) -> Bools:
        """For each node, whether it is no junction."""
        return frozen(~np.isin(np.arange(self.n_nodes), list(self.junctions)))

    @cached_property
    def degrees(self) -> Ints:
        """The number of links at each node."""
        return frozen(np.bincount(self.links.ravel(), minlength=self.n_nodes))

    @cached_property
    def stretches(self) -> Mapping[int, tuple[tuple[float, float], ...]]:
        """By link that was merged or split: each part's length, with that of the input's whole link.

        What the input says of a whole link, such as its chance of failure, is shared out by these.
        """
        pieces, wholes = self._provenance.pieces, defaultdict[int | None, float](float)
        rows = {}
        for link in {*self.parts, *pieces}:
            lengths = self.parts.get(link, (float(self.lengths[link]),))
            rows[link] = [*zip(lengths, pieces.get(link, [None] * len(lengths)), strict=True)]
            for length, whole in rows[link]:
                wholes[whole] += length
        return {
            link: tuple((part, part if whole is None else wholes[whole]) for part, whole in row)
            for link, row in sorted(rows.items())
        }

    @cached_property
    def integer_weights(self) -> Ints:
        """Whole numbers in proportion to `weights`, for exact arithmetic."""
        whole = (
            np.rint(self.weights * self.capacities.scale)
            if self.capacities
            else self._whole_weights
        )
        return frozen(whole.astype(np.int64))

    @cached_property
    def integer_capacities(self) -> tuple[Ints, Ints]:
        """Of each link, and of a replica at each node, in the unit of `integer_weights`.

        None exceeds the whole demand, which so stands for no limit.
        """
        limits, total = self.capacities, int(self.integer_weights.sum())
        amounts = np.full(self.n_links + self.n_nodes, float(total))
        if limits:
            whole = np.rint(np.concatenate([limits.links, limits.replicas]) * limits.scale)
            amounts = np.minimum(whole, total)
        both = frozen(amounts.astype(np.int64))
        return both[: self.n_links], both[self.n_links :]

    @cached_property
    def adjacency(self) -> tuple[Ints, Ints, Ints]:
        """Compressed rows for kernels: where each node's arcs start, each arc's head, its link."""
        arcs = np.argsort(self.links.ravel(), kind="stable")
        rows = np.cumsum([0, *self.degrees]), self.links.ravel()[arcs ^ 1], arcs // 2
        start, heads, links = (frozen(array.astype(np.uint32)) for array in rows)
        return start, heads, links

    @cached_property
    def fingerprint(self) -> str:
        """A digest of names, links, lengths, weights and any capacities."""
        parts = [self.nodes, self.links.tolist(), self.lengths.tolist(), self.weights.tolist()]
        if limits := self.capacities:
            parts += [limits.links.tolist(), limits.replicas.tolist()]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]

    def index(self, name: str) -> int:
        """The number of a node. Raises `InputError`, with the nearest name, if there is none."""
        number = self._numbers.get(clean_name(name))
        if number is None:
            raise unknown("node", name, self.nodes)
        if lookups := self._provenance.lookups:
            lookups.nodes.add(number)
        return number

    def ends(self, link: int) -> tuple[str, str]:
        """The names at the two ends of a link."""
        return self.nodes[self.links[link, 0]], self.nodes[self.links[link, 1]]

    def links_between(self, source: str, target: str) -> tuple[int, ...]:
        """The links, parallel ones included, between two named nodes; or else those of their fibres.

        Raises `InputError` if there is none. For a pair that a user wrote, take `fibres_between`.
        """
        u, v = sorted((self.index(source), self.index(target)))
        if (u, v) in self._links_by_ends:
            return tuple(self._links_by_ends[u, v])
        return tuple(link for fibre in self.fibres_between(source, target) for link in fibre)

    def fibres_between(
        self, source: str, target: str, *, chains: bool = False
    ) -> tuple[tuple[int, ...], ...]:
        """What a pair of names stands for, however the network has been split or merged.

        That is each link that the input has between the two, as the links that it is now. If there is
        none, or with `chains`, each chain of junctions between them follows. The shorter come first.
        Raises `InputError` if there is neither.

        >>> core.load_topology("germany50").fibres_between("Koeln", "Aachen")
        ((0,),)
        """
        u, v = sorted((self.index(source), self.index(target)))
        reduction = self._provenance.reduction
        given, ends = (
            (reduction.given, reduction.nodes[[u, v]].tolist()) if reduction else (self, (u, v))
        )
        found = sorted(fibres(given, given._pieces_of, *ends))
        direct = [f for f in found if not f.chained and given.parts.keys().isdisjoint(f.links)]
        paths = [fibre.links for fibre in (found if chains else direct or found)]
        if reduction:
            number = old_links(self)[reduction.links] if self.added else reduction.links
            paths = [tuple(dict.fromkeys(number[list(path)].tolist())) for path in paths]
        if self.added:
            paths += [(link,) for link in self._links_by_ends.get((u, v), ()) if link in self.added]
        if not paths or u == v:
            raise InputError(f"no link joins {source!r} and {target!r}. Name two adjacent nodes.")
        return tuple(paths)

    def node_attribute(self, name: str) -> list[Cell]:
        """A column or attribute of the input, one cell for each node."""
        return column(self._provenance.nodes, name, "node")

    def link_attribute(self, name: str) -> list[Cell]:
        """A column or attribute of the input, one cell for each link.

        Raises `InputError` if the rows that a link stands for disagree in it.
        """
        records = self._provenance.links
        if (header := self._link_header(name)) != self._provenance.length:  # The shorter counts.
            for record in records:
                require_agreement(record, header)
        return column(records, header, "link")

    def link_cells(self, name: str) -> list[tuple[Cell, ...]]:
        """For each link, that column's cell in every row of the input that it stands for.

        A link that is listed both ways has two, unless one is empty; a merged chain has one for each
        part; and a piece has that of the whole link. How they combine is the reader's rule.
        """
        header = self._link_header(name)
        return [tuple(input_cells(record, header)) for record in self._provenance.links]

    def distances(self, sources: Iterable[int] | None = None) -> Floats:
        """Shortest-path distances in `unit`: a row for each source (by default, every node)."""
        return self._whole_distances(sources) / self._whole_lengths[1]

    def service_costs(self, sites: Iterable[int] | None = None) -> Floats:
        """Weight times distance from each site (rows) to each node (columns), in exact units.

        Entries are whole numbers and no row sums to 2**53, so totals and ties are exact. The sum of
        the column minima over a placement's rows is in proportion to its average distance.
        """
        costs = self._whole_distances(sites)
        costs *= self._whole_weights / self._cost_divisor
        return np.rint(costs, out=costs)

    def reachable(
        self, replicas: Iterable[int], cut: Iterable[int] = (), removed: Iterable[int] = ()
    ) -> Bools:
        """Which nodes reach a replica without the links `cut` and the nodes `removed`."""
        from core.model.reach import reach

        down, gone = np.zeros(self.n_links, np.bool_), np.zeros(self.n_nodes, np.bool_)
        down[list(cut)] = gone[list(removed)] = True
        # Frozen as a placement is, so that one compiled form serves both.
        sites = frozen(np.arange(self.n_nodes, dtype=np.int32)[list(replicas)])
        served, queue = np.zeros_like(gone), np.empty(self.n_nodes + 1, np.int32)
        reach(*self.adjacency, sites, down, gone, served, queue, np.empty_like(queue))
        return served

    def to_networkx(self) -> nx.MultiGraph:
        """A new MultiGraph keyed by node name. Links have `length`, and their number as key."""
        import networkx as nx

        if lookups := self._provenance.lookups:
            lookups.columns += attribute_names(self._provenance.links)
        graph = nx.MultiGraph(name=self.name, unit=self.unit)
        for node, name in enumerate(self.nodes):
            graph.add_node(name)
            graph.nodes[name].update(self._extras(self._provenance.nodes, node))
            graph.nodes[name]["weight"] = float(self.weights[node])
            if self.positions is not None:
                keys = ("longitude", "latitude") if self.geographic else ("x", "y")
                position = tuple(self.positions[node].tolist())
                graph.nodes[name].update(zip(keys, position, strict=True), pos=position)
        graph.add_edges_from(
            (
                *self.ends(link),
                link,
                {**self._extras(self._provenance.links, link), "length": length},
            )
            for link, length in enumerate(self.lengths.tolist())
        )
        for link, route in self.routes.items():
            graph.edges[(*self.ends(link), link)]["route"] = route.tolist()
        for link in self.stretches:
            graph.edges[(*self.ends(link), link)].update(stretch_columns(self, link))
        return graph

    def to_igraph(self) -> igraph.Graph:
        """A new igraph graph with the same numbering, and `name`, `weight` and `length`."""
        return load_library("igraph").Graph(
            n=self.n_nodes,
            edges=self.links.tolist(),
            graph_attrs={"name": self.name, "unit": self.unit},
            vertex_attrs={"name": list(self.nodes), "weight": self.weights.tolist()},
            edge_attrs={"length": self.lengths.tolist()},
        )

    @staticmethod
    def _extras(records: Sequence[Record], number: int) -> Mapping[str, object]:
        attributes = records[number].attributes if records else {}
        whole = ((key, value) for key, value in attributes.items() if not isinstance(value, Mixed))
        return {key: value for key, value in whole if key not in ("label", "name")}

    def _link_header(self, name: str) -> str:
        if lookups := self._provenance.lookups:
            lookups.columns.append(name)
        return header_of(self._provenance.links, name, "link")

    def _pieces_of(self, link: int) -> set[int]:
        return {whole for whole in self._provenance.pieces.get(link, ()) if whole is not None}

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.nodes)}

    @cached_property
    def _links_by_ends(self) -> dict[tuple[int, int], list[int]]:
        found: dict[tuple[int, int], list[int]] = {}
        for link, (u, v) in enumerate(self.links.tolist()):
            found.setdefault((u, v), []).append(link)
        return found

    @cached_property
    def _whole_weights(self) -> Floats:
        return whole_numbers(self.weights)[0]

    @cached_property
    def _whole_lengths(self) -> tuple[Floats, float]:
        return whole_numbers(self.lengths)

    def _whole_distances(self, sources: Iterable[int] | None) -> Floats:
        rows = list(range(self.n_nodes) if sources is None else sources)
        require_memory(
            24 * len(rows) * self.n_nodes,
            f"the distance matrix of {len(rows):,} sites and {self.n_nodes:,} nodes",
            "Name fewer sites with candidates=[...], or use placement=fixed.",
        )
        return shortest_distances(self.n_nodes, self.links, self._whole_lengths[0], rows)

    @cached_property
    def _cost_divisor(self) -> float:
        largest = 2 * float(self._whole_distances([0]).max()) * float(self._whole_weights.sum())
        return float(2 ** max(0, math.ceil(math.log2(largest + 1)) - 52))


def stretch_columns(topology: Topology, link: int) -> dict[str, str]:
    """What an export says of a link that was merged or split, so that it reads back the same."""
    rows = {
        CHAIN_LENGTHS: topology.parts.get(link),
        PIECE_OF: topology._provenance.pieces.get(link),
    }
    return {
        header: " + ".join("-" if value is None else str(value) for value in row)
        for header, row in rows.items()
        if row
    }


def old_links(topology: Topology) -> Ints:
    """The number here of each link that the network had before any was added."""
    return np.delete(np.arange(topology.n_links), list(topology.added))


def old_ends(topology: Topology) -> dict[int, list[int]]:
    """The two nodes of each of those links, by its number."""
    return {e: ends for e, ends in enumerate(topology.links.tolist()) if e not in topology.added}


def with_provenance(topology: Topology, provenance: Provenance) -> Topology:
    return replace(topology, _provenance=provenance)


def provenance_of(topology: Topology) -> Provenance:
    return topology._provenance


def with_links(
    topology: Topology,
    ends: Ints,
    lengths: Floats,
    records: Sequence[Record] = (),
    routes: Sequence[Floats | None] = (),
    carried: Sequence[float] = (),
) -> Topology:
    """The network with more links, each of which follows any equal old link.

    They may have `records`, `routes` and what is `carried` by each; without that, they have no limit.
    """
    links = np.concatenate([topology.links, np.sort(ends)], dtype=np.int32)
    lengths = np.concatenate([topology.lengths, lengths])
    order = np.lexsort((lengths, links[:, 1], links[:, 0]))
    number, count = np.argsort(order), topology.n_links
    source = topology._provenance
    old = source.links or [Record({}, "a link")] * count
    records = [*old, *(records or [Record({}, "an added link")] * len(ends))]
    courses = [*topology.routes.items(), *enumerate(routes, count)]
    if limits := topology.capacities:
        amounts = np.append(limits.links, carried if len(carried) else [np.inf] * len(ends))
        limits = limits.with_links(amounts[order], topology.weights)
    return replace(
        topology,
        capacities=limits,
        links=links[order],
        lengths=lengths[order],
        link_map=frozen(number[:count]),
        added=frozenset(number[[*topology.added, *range(count, len(links))]].tolist()),
        routes={int(number[link]): route for link, route in courses if route is not None},
        parts={int(number[link]): lengths for link, lengths in topology.parts.items()},
        _provenance=source._replace(
            links=[records[link] for link in order],
            pieces={int(number[link]): wholes for link, wholes in source.pieces.items()},
        ),
    )


def weighs_people(topology: Topology) -> bool:
    return topology._provenance.notation.people


def weight_scale(topology: Topology) -> float:
    """`integer_weights` over `weights`."""
    return topology.capacities.scale if topology.capacities else whole_numbers(topology.weights)[1]


def flow_arcs(topology: Topology) -> tuple[Ints, Ints]:
    """For `flow`: each arc's twin, and each link's two arcs, the one from its lower node first."""
    arcs_of = np.argsort(np.argsort(topology.links.ravel(), kind="stable")).reshape(-1, 2)
    twins = np.empty(arcs_of.size, np.int64)
    twins[arcs_of] = arcs_of[:, ::-1]
    return twins, arcs_of


def average_distances(topology: Topology, placements: Ints) -> Floats:
    """For each placement, the weighted mean distance from a node to its nearest replica."""
    sites, rows = np.unique(placements, return_inverse=True)
    costs, rows = topology.service_costs(sites), rows.reshape(placements.shape)
    step = max(1, 2**20 // (placements.shape[1] * topology.n_nodes))
    totals = [costs[rows[i : i + step]].min(1).sum(1) for i in range(0, len(rows), step)]
    weight = float(topology._whole_weights.sum())
    return np.concatenate(totals) / (topology._whole_lengths[1] * weight / topology._cost_divisor)
