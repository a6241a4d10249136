"""The questions that one circuit answers.

A node is cut off while it is down, or in a component S without a working replica. So with
Z = Σ P(S is a component) · Π x[v] over v in S, where x[v] is the probability that no replica works at v,

    node v is cut off with probability   down[v] + x[v] · ∂Z/∂x[v]

and one pass down the circuit gives that for all nodes. Further derivatives come by the complex step
(Squire and Trapp, 1998): with inputs x + ih·d and a tiny h, each imaginary part is h times the
derivative in the direction d. The direction of the users' weights gives the mean, and that of the
rates of failure gives how often an outage begins.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from core.engine.reliability.graph import graph_of, weather_of
from core.engine.reliability.inputs import CUT, INSIDE, OUTSIDE, STEP, UP, Cases
from core.model.failures import HOURS_A_YEAR, Failures, spread_over
from core.model.topology import Topology
from core.support.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from core.engine.reliability.exceedance import Exceedance
    from core.engine.reliability.outages import Outages

_CELLS = 2**19  # slots times cases at once, if that leaves a few cases: what a cache can hold


class Detail(NamedTuple):
    """All that one placement's pass up and down gives.

    Attributes:
        mean, nodes: The unavailability of the users by weight, and of each node.
        outages: For each node, how many begin in a year.
        gains: For each link, how far `mean` would fall if its own cuts ceased.
        site_gains: For each node, how far it would fall with a replica there.
    """

    mean: float
    nodes: Floats
    outages: Floats
    gains: Floats
    site_gains: Floats


class Reliability:
    """A network under a failure model, for any placement. Nodes and links go by number.

    Naming the `existing` sites, which every placement then holds, makes it faster.

    Attributes:
        failures: With a value for each link and node.
        tolerance: How far apart a figure's bounds may be, as a share of the upper one.
        slack: 0 if the figures are exact. Otherwise a true unavailability may be that much greater.

    >>> import networkx as nx
    >>> chain = Reliability(core.load_topology(nx.path_graph(3)), Failures(links=0.1))
    >>> chain.unavailability([[0], [1]]).round(4).tolist()
    [0.0967, 0.0667]
    """

    failures: Failures
    tolerance: float
    slack: float

    def __init__(
        self,
        topology: Topology,
        failures: Failures,
        *,
        existing: Iterable[int] = (),
        tolerance: float = 0.001,
        threads: int = 1,
    ) -> None:
        from core.engine.reliability.narrowing import fitted

        self.topology, self.failures = topology, spread_over(topology, failures)
        self.tolerance, self._threads = tolerance, threads
        self._shares = topology.weights / topology.weights.sum()
        self._groups = np.array([risk.probability for risk in failures.groups.values()], float)
        self._weather = weather_of(topology, failures)
        self._existing = sorted(existing)
        sure = (self.failures.nodes == 0) & (self.failures.replicas == 0)
        served = (
            {v for v in self._existing if sure[v]} if len(self._existing) < len(sure) else set()
        )
        self._whole = graph_of(topology, self.failures)
        self._graph, self._circuit, self.slack = fitted(
            self._whole, self.failures, self._weather, self._shares, tolerance, served
        )

    def unavailability(self, placements: ArrayLike, protected: ArrayLike | None = None) -> Floats:
        """The users' mean, for each row of sites; and of links that never fail. -1 is none."""
        sites = np.atleast_2d(np.asarray(placements, np.int64))
        safe = (
            np.full((len(sites), 0), -1) if protected is None else np.asarray(protected, np.int64)
        )

        def mean(rows: Ints, kinds: Ints) -> Any:
            cases = self._cases(kinds, sites[rows], safe[rows])
            return self._sum(self._weighed(cases)).imag / STEP

        return self._over_the_weather(len(sites), mean) + float(self._shares @ self.failures.nodes)

    def pieces(self, sets: ArrayLike) -> Floats:
        """For each row of flags, the probability that just these nodes are up and a component."""
        members = np.asarray(sets, bool).reshape(-1, self.topology.n_nodes)

        def probability(rows: Ints, kinds: Ints) -> Any:
            inside = members[rows].T
            cases = self._cases(kinds)._replace(unserved=inside.astype(float))
            segments, variables = cases.inputs(self._graph)
            variables[: len(inside), OUTSIDE:] *= ~inside[:, None]
            return self._circuit.values(segments, variables)[self._circuit.output].real

        return self._over_the_weather(len(members), probability) * members.any(axis=1)

    def _cases(self, kinds: Ints, sites: Ints | None = None, safe: Ints | None = None) -> Cases:
        """For these kinds of weather. `sites` and `safe` have a row for each, or one for all."""
        failures = self.failures
        held = _flags(sites, len(failures.nodes))
        held[self._existing] = True
        return Cases(
            failures.links[:, None],
            self._weather.broken[:, kinds],
            _flags(safe, len(failures.links)),
            self._groups[:, None],
            failures.nodes[:, None],
            np.where(held, failures.replicas[:, None], 1),
        )

    def _weighed(self, cases: Cases, where: Bools | bool = True) -> Cases:
        """In the direction of the weights: each set S then counts with its share of the users."""
        return cases._replace(
            unserved=cases.unserved * (1 + 1j * STEP * self._shares[:, None] * where)
        )

    def _sum(self, cases: Cases) -> Any:
        return self._circuit.values(*cases.inputs(self._graph))[self._circuit.output]

    def _in_parts(self, count: int, width: int = 1) -> Iterator[Ints]:
        size = max(
            1, min(max(4, _CELLS // self._circuit.slots), 2**25 // self._circuit.slots) // width
        )
        return (np.arange(first, min(first + size, count)) for first in range(0, count, size))

    def _over_the_weather(self, count: int, value: Callable[[Ints, Ints], Floats]) -> Floats:
        """For each of `count` rows, the mean of value(rows, kinds of weather)."""
        chance = self._weather.probability
        parts = [np.divmod(part, len(chance)) for part in self._in_parts(count * len(chance))]
        if self._threads > 1 and len(parts) > 1:
            with ThreadPoolExecutor(min(self._threads, 4)) as pool:
                values: Sequence[Floats] = list(pool.map(value, *zip(*parts, strict=True)))
        else:
            values = [value(*part) for part in parts]
        return np.asarray(
            (np.concatenate([[], *values]).reshape(count, len(chance)) * chance).sum(axis=1)
        )


class Diagnosis(Reliability):
    """What an availability asks of one placement. It is apart, since plugins are not promised it."""

    def by_node(self, replicas: Iterable[int]) -> Floats:
        """Each node's unavailability. It takes a fraction of the time of `detail`."""
        sites, down = self._sites(replicas), self.failures.nodes
        for kinds in self._in_parts(len(self._weather.probability)):
            segments, variables = self._cases(kinds, sites).inputs(self._graph)
            marginals = variables * self._circuit.slopes(segments, variables)[1]
            down = down + marginals[: len(down), INSIDE] @ self._weather.probability[kinds]
        return np.minimum(down, 1)

    def detail(self, replicas: Iterable[int], protected: Iterable[int] = ()) -> Detail:
        """Each node's figures under one placement, and what each link and site could gain."""
        sites, safe = self._sites(replicas), np.array([list(protected)], np.int64)
        failures, graph, weather, n = self.failures, self._graph, self._weather, len(self._shares)
        nodes = np.zeros((n, len(weather.probability)))
        starts, site_gains, gains = np.zeros(n), np.zeros(n), np.zeros(len(failures.links))
        for kinds in self._in_parts(len(weather.probability), 2):
            # For each kind of weather, one case in each of the two directions.
            usual = self._cases(np.tile(kinds, 2), sites, safe)
            is_timed = np.arange(2 * len(kinds)) >= len(kinds)
            cases = self._timed(self._weighed(usual, ~is_timed), is_timed)
            segments, variables = cases.inputs(graph)
            by_segment, by_variable = self._circuit.slopes(segments, variables)
            marginals = (variables * by_variable)[:n, INSIDE]
            chance = weather.probability[kinds]
            nodes[:, kinds] = marginals[:, is_timed].real
            starts += marginals[:, is_timed].imag / STEP @ chance
            site_gains += marginals[:, ~is_timed].imag / STEP @ chance
            cut = graph.per_segment(usual.links * ~(usual.broken | usual.protected))
            saved = cut * (by_segment[:, CUT] - by_segment[:, UP]).imag / STEP
            gains[graph.link[graph.leads]] += saved[graph.leads][:, ~is_timed] @ chance
        starts += _per_hour(failures.nodes, failures.equipment_repair)
        starts += (nodes - nodes[:, :1]) @ weather.begins
        down = np.minimum(failures.nodes + nodes @ weather.probability, 1)
        site_gains *= 1 - failures.replicas
        site_gains[sites] = 0
        outages = np.maximum(starts, 0) * HOURS_A_YEAR
        return Detail(float(self._shares @ down), down, outages, np.maximum(gains, 0), site_gains)

    def causes(self, replicas: Iterable[int]) -> dict[str, float]:
        """The mean, divided among cuts, ducts, hazards and equipment.

        A cause gets what it adds to those before it, averaged over all orders (its Shapley value).
        """
        sites, failures = self._sites(replicas), self.failures
        present = {
            "cuts": failures.links.any(),
            "ducts": self._groups.any(),
            "hazards": len(self._weather.probability) > 1,
            "equipment": failures.nodes.any() or failures.replicas[sites].any(),
        }
        names = [name for name, is_there in present.items() if is_there]
        subsets = [{*some} for size in range(len(names) + 1) for some in combinations(names, size)]
        on = {name: np.array([name in subset for subset in subsets]) for name in present}

        def mean(rows: Ints, kinds: Ints) -> Any:
            every = self._cases(kinds * on["hazards"][rows], sites)
            held = np.isin(np.arange(len(self._shares)), sites)[:, None]
            cases = every._replace(
                links=every.links * on["cuts"][rows],
                groups=every.groups * on["ducts"][rows],
                nodes=every.nodes * on["equipment"][rows],
                unserved=every.unserved * (on["equipment"][rows] | ~held),
            )
            return self._sum(self._weighed(cases)).imag / STEP + self._shares @ cases.nodes

        means = self._over_the_weather(len(subsets), mean)
        parts = dict.fromkeys(present, 0.0)
        for subset, without in zip(subsets, means.tolist(), strict=True):
            for name in set(names) - subset:
                orders = len(names) * math.comb(len(names) - 1, len(subset))
                parts[name] += float(means[subsets.index(subset | {name})] - without) / orders
        return {name: max(part, 0.0) for name, part in parts.items()}

    def outages(self, replicas: Iterable[int], count: int) -> Outages:
        """The minimal sets of failures that cost most, in a list that says if it is `proven`."""
        from core.engine.reliability.outages import costliest

        return costliest(self.topology, self.failures, replicas, count)

    def exceedance(self, replicas: Iterable[int]) -> Exceedance:
        """Bounds on the probability that more than a given share of the users is out at once."""
        from core.engine.reliability.exceedance import exceedance

        sites = self._sites(replicas)
        allowed = self.tolerance * float(self.unavailability(sites)[0])
        return exceedance(
            self.topology, self._whole, self.failures, self._weather, sites[0], allowed
        )

    def _sites(self, replicas: Iterable[int]) -> Ints:
        return np.array([sorted({*replicas, *self._existing})], np.int64)

    def _timed(self, cases: Cases, where: Bools) -> Cases:
        """In the direction of how often each part fails, which is its probability over its repair."""
        failures = self.failures
        duct_repair = np.array([risk.repair for risk in failures.groups.values()], float)[:, None]
        repairs = {"links": failures.repair[:, None], "groups": duct_repair}
        moved = {}
        for name in ("links", "groups", "nodes", "unserved"):
            down = getattr(cases, name)
            rate = _per_hour(down.real, repairs.get(name, failures.equipment_repair))
            moved[name] = down + 1j * STEP * rate * where
        return cases._replace(**moved)


def _flags(rows: Ints | None, size: int) -> Bools:
    """For each number (rows), whether each of `rows` (columns) holds it."""
    rows = np.empty((1, 0), np.int64) if rows is None else rows
    flags = np.zeros((size + 1, len(rows)), bool)
    flags[rows, np.arange(len(rows))[:, None]] = True
    return flags[:-1]


def _per_hour(down: Floats, repair: Floats | float) -> Floats:
    """How often a part fails. One that is always down never does."""
    return np.asarray(np.where((down < 1) & (repair > 0), down / np.maximum(repair, 1e-300), 0))
