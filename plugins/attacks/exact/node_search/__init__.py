"""Exact node attacks on networks that are too wide for the dynamic program."""

import math
import threading
import time
from collections.abc import Sequence
from functools import partial

import numpy as np

import core
from core.toolkit import Ints

from ..threaded import each_placement
from .flow import SPARED, Graph, Paths
from .packing import Forest
from .tree import Incumbent, Stack, explore

_SLICE = 2_000_000  # nodes times subproblems, for one call of the kernel: about 40 ms


class NodeSearch:
    """One placement at a time on each thread. Each budget starts from the attack of the one below."""

    def __init__(self, context: core.Context, time_limit: float | None) -> None:
        self.batch_size = 4 * context.threads
        self._topology, self._threat = context.topology, context.threat
        self._time_limit = math.inf if time_limit is None else time_limit
        start, heads, arc_links = context.topology.adjacency
        tails = np.repeat(np.arange(context.topology.n_nodes), context.topology.degrees)
        self._arcs = start, heads, 2 * arc_links.astype(np.int64) + (tails > heads)

    def solve(
        self, context: core.Context, placements: Ints, budgets: Sequence[int]
    ) -> core.Attacks:
        curves = each_placement(partial(self._curve, most=budgets[-1]), placements, context.threads)
        return core.Attacks.collect(context, [[curve[p] for p in budgets] for curve in curves])

    def _curve(self, replicas: Ints, most: int, stop: threading.Event) -> list[core.Attack]:
        """The worst attack for each budget from 0 to `most`."""
        topology, graph, n = self._topology, self._graph(replicas), self._topology.n_nodes
        total = int(graph.weights.sum())
        worst = Incumbent(np.zeros(1, np.int64), np.full(most, -1))
        forest = Forest.empty(n)
        paths = Paths(np.zeros(2 * n, np.bool_), *np.empty((3, 2 * n), np.int32))
        curve = [core.Attack(optimal=True)]
        for p in range(1, most + 1):
            frames = np.zeros((p + 2, 2 * (n + topology.n_links)), np.int8)
            frames[0, replicas] = SPARED
            stack = Stack(frames, np.zeros(p + 2, np.int64), np.full(p + 2, total))
            height, deadline = 1, time.monotonic() + self._time_limit
            while height and not stop.is_set():
                height = explore(graph, stack, height, p, worst, forest, paths, 1 + _SLICE // n)
                if time.monotonic() > deadline:
                    break
            share = max(stack.bounds[0], worst.damage[0]) / total  # the root's covers all above it
            curve.append(
                core.Attack(
                    nodes=worst.targets[worst.targets >= 0].tolist(),
                    optimal=not height,
                    bound=float(share * topology.weights.sum()) if height else None,
                )
            )
        return curve

    def _graph(self, replicas: Ints) -> Graph:
        weights = self._topology.integer_weights
        destroyable = np.ones(len(weights), np.bool_)
        destroyable[list(self._threat.hardened)] = False
        destroyable[replicas] &= not self._threat.replicas_safe
        heaviest = np.argsort(-weights, kind="stable")
        typical = int(np.median(weights[weights > 0]))
        return Graph(*self._arcs, weights, destroyable, heaviest[destroyable[heaviest]], typical)
