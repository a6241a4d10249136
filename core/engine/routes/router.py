"""The best pair of routes for each source."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from core.engine.routes.groups import GroupSearch
from core.engine.routes.paths import Targets, digraph, disjoint_pairs, residual, settle, shortest
from core.engine.routes.risks import Risks, Shared, risks_of, touched, unavoidable
from core.model.chains import Chain
from core.model.scaling import whole_numbers
from core.model.threat import Threat
from core.model.topology import Topology
from core.support.arrays import Ints
from core.support.clock import work_clock

_KINDS: dict[str, Literal["link", "node", "group"]] = {
    "links": "link",
    "nodes": "node",
    "groups": "group",
}
_BATCH = 256  # sources in one call of the flow's kernel, during which Ctrl-C has to wait


class Pair(NamedTuple):
    """Two routes from one source.

    Attributes:
        routes: The shorter first.
        length: Of both together, in the network's unit.
        shared: Empty if the pair is diverse.
        optimal: Proven best, in the order that `Router` gives.
    """

    routes: tuple[Chain, Chain]
    length: float
    shared: tuple[Shared, ...]
    optimal: bool


class Router:
    """Finds pairs of routes, each from a source to any target, on one network under one threat.

    The best pair shares no link, other than a protected one or one that every route must take; then
    shares the fewest risks; and then is the shortest.
    """

    def __init__(self, topology: Topology, threat: Threat, *, threads: int = 1) -> None:
        self._topology, self._threat, self._threads = topology, threat, threads
        lengths, self._scale = whole_numbers(topology.lengths)
        ends = topology.links.astype(np.int64)
        costs = lengths.astype(np.int64).repeat(2)
        self._graph = digraph(topology.n_nodes, ends.ravel(), ends[:, ::-1].flatten(), costs)
        self._protected = np.zeros(topology.n_links, np.bool_)
        self._protected[list(threat.protected)] = True

    def best_pairs(
        self, sources: Sequence[int], targets: Sequence[int], seconds: float | None = None
    ) -> Iterator[tuple[int, Pair]]:
        """Each source with its best pair. Past `seconds`, those that need a search get a good one."""
        deadline = math.inf if seconds is None else work_clock() + seconds
        goal = self._targets(targets)
        pairs = self._flows(np.array(sources, np.int64), goal)
        if self._threat.target != "groups":
            yield from pairs
            return
        searches = []
        for source, flow in pairs:
            if goal.flags[source]:
                yield source, flow
                continue
            start = self._arcs(flow.routes[0]), self._arcs(flow.routes[1])
            searches.append(GroupSearch(self._graph, goal, self._risks, self._protected, start))
        for search in self._solved(searches, deadline):
            yield search.source, self._pair(search)

    def shared(self, routes: tuple[Chain, Chain], targets: Sequence[int]) -> tuple[Shared, ...]:
        """What two given routes from one source share."""
        source, graph, risks = int(routes[0].nodes[0]), self._graph, self._risks
        flags = np.zeros(self._topology.n_nodes, np.bool_)
        flags[list(targets)] = True
        first, second = (touched(risks, self._arcs(route)) for route in routes)
        both = (first & second)[: risks.n_risks]
        if self._threat.target == "nodes":
            both[source] = False
            both &= ~(flags & self._threat.replicas_safe)
        numbers, kind = np.flatnonzero(both), _KINDS[self._threat.target]
        forced = unavoidable(graph, graph.costs, source, flags, risks, numbers)
        return tuple(
            Shared(kind, *one) for one in zip(numbers.tolist(), forced.tolist(), strict=True)
        )

    def shortest_routes(self, sources: Sequence[int], targets: Sequence[int]) -> dict[int, Chain]:
        """By source, its shortest route to any target."""
        graph, goal = self._graph, self._targets(targets)
        return {v: self._chain(v, shortest(graph, graph.costs, v, goal)) for v in map(int, sources)}

    @cached_property
    def _risks(self) -> Risks:
        return risks_of(self._topology, self._threat)

    def _targets(self, targets: Sequence[int]) -> Targets:
        if not len(targets):
            raise ValueError("routes need at least one target")
        size, starts = self._topology.n_nodes, np.array(targets, np.int64)
        flags, nowhere = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
        flags[starts] = True
        everywhere = Targets(nowhere, np.zeros(size, np.int64))
        return Targets(flags, settle(self._graph, self._graph.costs, starts, everywhere)[1])

    def _flows(self, sources: Ints, goal: Targets) -> Iterator[tuple[int, Pair]]:
        """The best pairs if the risks are links or nodes. All that they share is unavoidable."""
        graph, threat = self._graph, self._threat
        at_risk = np.full(len(goal.flags), threat.target == "nodes")
        at_risk[list(threat.hardened)] = False
        at_risk &= ~(goal.flags & threat.replicas_safe)
        network = residual(graph, self._protected, np.flatnonzero(at_risk))
        ends = np.zeros(len(network.owners), np.bool_)
        ends[network.exits[goal.flags]] = True
        sinks, kind = Targets(ends, goal.distances[network.owners]), _KINDS[threat.target]

        for begin in range(0, len(sources), _BATCH):
            batch = sources[begin : begin + _BATCH]
            arcs, bounds = disjoint_pairs(graph, goal, network, sinks, batch)
            nodes, links = tuple(graph.heads[arcs].tolist()), tuple((arcs // 2).tolist())
            # Each difference is exact, even if the running sum wraps around.
            lengths = np.diff(np.append(0, graph.costs[arcs].cumsum())[bounds[::2]]) / self._scale
            spans = pairwise(bounds.tolist())
            for source, length in zip(batch.tolist(), lengths.tolist(), strict=True):
                (a, b), (_, c) = next(spans), next(spans)
                first = Chain((source, *nodes[a:b]), links[a:b])
                second = Chain((source, *nodes[b:c]), links[b:c])
                if kind == "node":
                    both = {v for v in set(nodes[a:b]).intersection(nodes[b:c]) if at_risk[v]}
                else:
                    both = set(first.links).intersection(second.links) - threat.protected
                shared = tuple([Shared(kind, number, True) for number in sorted(both)])
                yield source, Pair((first, second), length, shared, True)

    def _solved(self, searches: list[GroupSearch], deadline: float) -> Iterator[GroupSearch]:
        """A quick try for all comes first, so that a hard source cannot take the others' time."""

        def tried(search: GroupSearch) -> GroupSearch:
            search.solve(deadline, quickly=True)
            return search

        hard, pool = [], ThreadPoolExecutor(self._threads)
        try:
            for search in pool.map(tried, searches) if self._threads > 1 else map(tried, searches):
                if search.optimal:
                    yield search
                else:
                    hard.append(search)
        finally:
            pool.shutdown(cancel_futures=True)
        for search in hard:  # on this thread, where Ctrl-C stops the solver
            search.solve(deadline, quickly=False)
            yield search

    def _pair(self, search: GroupSearch) -> Pair:
        routes = sorted(
            (int(self._graph.costs[arcs].sum()), self._chain(search.source, arcs))
            for arcs in search.routes
        )
        shared = (Shared("group", r, bool(search.free[r])) for r in search.shared_groups().tolist())
        length = (routes[0][0] + routes[1][0]) / self._scale
        return Pair((routes[0][1], routes[1][1]), length, tuple(shared), search.optimal)

    def _chain(self, source: int, arcs: Ints) -> Chain:
        return Chain((source, *self._graph.heads[arcs].tolist()), tuple((arcs // 2).tolist()))

    def _arcs(self, route: Chain) -> Ints:
        steps = zip(route.links, pairwise(route.nodes), strict=True)
        return np.array([2 * link + (u > v) for link, (u, v) in steps], np.int64)
