"""The shortest pair that shares at most so many groups as a MILP, for where the search gives up."""

import math

import numpy as np

from core.engine.routes.paths import BLOCKED, Digraph, Targets, shortest
from core.engine.routes.risks import Risks
from core.engine.solvers import new_model
from core.support.arrays import Bools, Ints

_LARGEST_COST = 1e6  # above which the solver's tolerances suffer


class PairModel:
    """A unit of flow for each route. Of the sets that are not `free`, only groups may be shared."""

    def __init__(
        self, graph: Digraph, targets: Targets, risks: Risks, source: int, free: Bools
    ) -> None:
        self._graph, self._targets, self._source = graph, targets, source
        self._model = model = new_model("highs")
        costs = graph.costs / max(1, graph.costs.max() / _LARGEST_COST)
        self._takes = takes = model.add_variables([costs, costs])
        model.set_bounds(takes[:, targets.flags[graph.tails]], 0, 0)
        for v in np.flatnonzero(~targets.flags):
            out = graph.arcs[graph.start[v] : graph.start[v + 1]]
            for route in takes:
                balance = dict.fromkeys(route[out], 1) | dict.fromkeys(route[out ^ 1], -1)
                model.add_constraint(balance, "==", int(v == source))

        by_link = takes.reshape(2, -1, 2)
        for link in np.flatnonzero(~free[risks.n_risks :]):
            model.add_constraint(dict.fromkeys(by_link[:, link].ravel(), 1), "<=", 1)
        groups = np.flatnonzero(~free[: risks.n_risks])
        shares = model.add_variables(np.zeros(len(groups)))
        for group, shared in zip(groups, shares, strict=True):
            runs = model.add_variables([0, 0])
            model.add_constraint({runs[0]: 1, runs[1]: 1, shared: -1}, "<=", 1)
            for link in risks.links[risks.start[group] : risks.start[group + 1]]:
                for (there, back), run in zip(by_link[:, link], runs, strict=True):
                    model.add_constraint({there: 1, back: 1, run: -1}, "<=", 0)
        self._allowance = model.add_constraint(dict.fromkeys(shares, 1), "<=", 0)

    def shortest_within(self, allowance: int, seconds: float) -> tuple[bool, Ints, Ints]:
        """Whether the answer is proven, and the best pair that was found, or two empty routes."""
        self._model.set_rhs(self._allowance, allowance)
        solution = self._model.solve(None if math.isinf(seconds) else max(seconds, 0))
        taken = (
            np.zeros_like(self._takes) if solution.values is None else solution.values[self._takes]
        )
        # A flow may hold loops of no length, which its shortest route leaves out.
        first, second = (
            shortest(self._graph, costs, self._source, self._targets)
            for costs in np.where(taken > 0.5, self._graph.costs, BLOCKED)
        )
        return solution.status != "stopped", first, second
