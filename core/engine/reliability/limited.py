"""Downtime where a replica serves only within a distance, over the links that stand."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from core.engine.reliability.outages import compressed, possible_failures
from core.engine.reliability.splitting import Network, split
from core.model.failures import HOURS_A_YEAR, Failures, spread_over
from core.model.scaling import whole_numbers
from core.model.topology import Topology
from core.support.arrays import Bools, Floats, Ints

STEPS = 600_000_000  # arcs looked at: about half a minute
_CALL = 500  # steps that take as long as calling the kernel
_SPARE = 200  # this part of the steps goes to each aim beyond the mean's tolerance
_FIRST, _FINER = 1e-4, 10  # the least likely state of the first pass, and its fall in each next


class LimitedService:
    """One placement's figures. Each node's unavailability lies from `nodes` to `gaps` above it.

    The likeliest states are split first: each pass over a node goes down to less likely ones. That
    repeats some work, but needs no queue of open states, which would fill the memory.

    Attributes:
        beyond: For each node, whether it is too far even with nothing down.
    """

    def __init__(
        self,
        topology: Topology,
        failures: Failures,
        replicas: Iterable[int],
        limit: float,
        tolerance: float,
        steps: int = STEPS,
    ) -> None:
        """`limit` is in the network's unit, and allows for rounding: see `settled_limit`."""
        self.topology, self.failures = topology, spread_over(topology, failures)
        self._question = sorted(map(int, replicas)), limit, tolerance
        self._steps, self._shares = steps, topology.weights / topology.weights.sum()
        lengths, scale = whole_numbers(topology.lengths)
        self._limit = float(math.floor(min(limit * scale * (1 + 1e-15), lengths.sum())))
        self._prepare(self._question[0], lengths, scale)
        self.beyond: Bools = self._network.to_hub[:-1] > self._limit
        self.nodes, self.gaps = self.beyond.astype(float), (~self.beyond).astype(float)
        self._least = np.full(topology.n_nodes, _FIRST)
        self._slopes: dict[int, tuple[Ints, Floats]] = {}

        def holds_up_the_mean() -> Bools:
            gap = self._shares @ self.gaps
            allowed = tolerance * (self.mean + gap)
            is_wide = (self.gaps > max(allowed, gap) / 2) & topology.is_user
            return np.asarray(is_wide & (gap > allowed))

        self._refine(lambda: self._least == _FIRST, steps // 4)
        self._refine(holds_up_the_mean, steps)
        self._refine(lambda: self.gaps > tolerance * (self.nodes + self.gaps), steps // _SPARE)
        self._refine(lambda: self.gaps > 0, steps // _SPARE)

    @property
    def mean(self) -> float:
        return min(1.0, float(self._shares @ self.nodes))

    def outages(self) -> Floats:
        """For each node, how many begin in a year: each failure begins at p over its repair time."""
        ends = np.array(
            [1 / one.repair if one.probability < 1 and one.repair else 0 for one in self._possible]
        )
        starts = np.zeros(len(self.nodes))
        for node, (failures, slopes) in self._slopes.items():
            starts[node] = slopes @ ends[failures]
        return np.maximum(starts, 0) * HOURS_A_YEAR

    def gains(self) -> Floats:
        """For each link, how far the mean would fall if its own cuts ceased."""
        by_failure, down = np.zeros(len(self._possible)), self.failures.links
        for node, (failures, slopes) in self._slopes.items():
            by_failure[failures] += self._shares[node] * slopes
        gains = np.zeros(len(down))
        gains[down > 0] = by_failure[: np.count_nonzero(down)]
        # No state has a link up that is always down, so each of those takes a search of its own.
        for link in (dead := np.flatnonzero(down == 1)):
            mended = replace(self.failures, links=down * (np.arange(len(down)) != link))
            other = LimitedService(self.topology, mended, *self._question, self._steps // len(dead))
            gains[link] = self.mean - other.mean
        return np.maximum(gains, 0)

    def _prepare(self, sites: Sequence[int], lengths: Floats, scale: float) -> None:
        topology, hub = self.topology, self.topology.n_nodes
        ends = np.array([*topology.links.tolist(), *([site, hub] for site in sites)], np.int64)
        self._possible = possible = possible_failures(topology, self.failures, sites, ends)
        on_link: list[list[int]] = [[] for _ in ends]
        for number, failure in enumerate(possible):
            for link in failure.links:
                on_link[link].append(number)
        tails = ends.ravel()
        arcs = np.argsort(tails, kind="stable")
        self._network = Network(
            np.searchsorted(tails[arcs], np.arange(hub + 2)),
            tails[arcs ^ 1],
            arcs // 2,
            np.append(lengths, np.zeros(len(sites))),
            np.append(np.rint(topology.distances(sites).min(axis=0) * scale), 0),
            *compressed([failure.links for failure in possible]),
            *compressed(on_link),
            np.array([failure.probability for failure in possible], float),
            np.array([failure.kind == "hazard" for failure in possible], bool),
        )

    def _refine(self, wanted: Callable[[], Bools], steps: int) -> None:
        """Pass over the nodes that are `wanted`, the widest first, until none is or steps run out."""
        while len(nodes := np.flatnonzero(wanted() & (self.gaps > 0) & (self._least > 0))):
            for node in nodes[np.argsort(-(self._shares * self.gaps)[nodes], kind="stable")]:
                if steps <= 0:
                    return
                out, gap, slopes, taken = split(
                    self._network, node, self._limit, self._least[node], steps
                )
                steps -= taken + _CALL + len(slopes)
                if gap <= self.gaps[node]:  # A pass that was cut short may prove less.
                    self.nodes[node], self.gaps[node] = min(out, 1), gap
                    self._slopes[node] = (failures := np.flatnonzero(slopes)), slopes[failures]
                if steps > 0:
                    self._least[node] = min(self._least[node], gap) / _FINER
