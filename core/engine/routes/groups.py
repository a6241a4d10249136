"""One source's best pair where the risks are groups, which is NP-hard."""

import numpy as np

from core.engine.routes.milp import PairModel
from core.engine.routes.paths import BLOCKED, Digraph, Targets, shortest
from core.engine.routes.risks import Risks, touched, unavoidable
from core.engine.routes.search import FREE, shortest_within
from core.support.arrays import Bools, Ints
from core.support.clock import work_clock

Routes = tuple[Ints, Ints]  # the arcs of each

# Branches times sets, after which the MILP takes over: about 0.3 s, and that many bytes.
_SEARCH_EFFORT = 10_000_000
_QUICKER = 20  # a first try gets that much less, which is enough for nearly all sources


class GroupSearch:
    """Improves on the flow's pair, which is the shortest that shares no link that it may not.

    Attributes:
        routes: The best so far.
        optimal: Whether they are proven best.
        free: For each set of `risks`, whether sharing it counts for nothing: a protected link, or a
            link or a group that no route avoids.
    """

    def __init__(
        self, graph: Digraph, targets: Targets, risks: Risks, protected: Bools, flow: Routes
    ) -> None:
        self._graph, self._targets, self._risks = graph, targets, risks
        self.source, self.routes = int(graph.tails[flow[0][0]]), flow
        both = np.flatnonzero(self._shared(flow))
        self.free = np.concatenate([np.zeros(risks.n_risks, np.bool_), protected])
        self.free[both] |= unavoidable(graph, graph.costs, self.source, targets.flags, risks, both)
        self._shared_by_flow, self.optimal = self._score(flow)[0], False

    def shared_groups(self) -> Ints:
        return np.flatnonzero(self._shared(self.routes)[: self._risks.n_risks])

    def solve(self, deadline: float, *, quickly: bool) -> None:
        """Prove `routes` best, unless the work clock or a quick try runs out first."""
        self.optimal = self._branch(deadline, quickly)
        if not self.optimal:
            self._reroute()

    def _shared(self, routes: Routes) -> Bools:
        return touched(self._risks, routes[0]) & touched(self._risks, routes[1])

    def _score(self, routes: Routes) -> tuple[int, int]:
        """The avoidable groups that they share, and their length."""
        length = self._graph.costs[np.concatenate(routes)].sum()
        return int(np.count_nonzero(self._shared(routes) & ~self.free)), int(length)

    def _offer(self, routes: Routes) -> None:
        if len(routes[0]) and len(routes[1]) and self._score(routes) < self._score(self.routes):
            self.routes = routes

    def _branch(self, deadline: float, quickly: bool) -> bool:
        """Allow no shared group, then one, and so on. The flow's pair is the best at its own count."""
        root = (self.free * FREE).astype(np.int8)
        branches = _SEARCH_EFFORT // len(root) // (_QUICKER if quickly else 1)
        problem, model = (self._graph, self._targets, self._risks, self.source), None
        for allowance in range(self._shared_by_flow):
            if work_clock() >= deadline:
                return False
            branches, first, second = shortest_within(*problem, root, allowance, branches)
            self._offer((first, second))
            if branches < 0 and quickly:
                return False
            if branches < 0:
                model = model or PairModel(*problem, self.free)
                proven, first, second = model.shortest_within(allowance, deadline - work_clock())
                self._offer((first, second))
                if not proven:
                    return False
            if len(first):
                break
        return True

    def _reroute(self) -> None:
        """Keep one route, and steer the other clear of it: a good pair at once, without proof."""
        graph, risks = self._graph, self._risks
        # More than any route is long, unless a route's sum would then overflow.
        penalty = min(int(graph.costs.sum()) + 1, BLOCKED // (2 * len(risks.sets)))
        for kept in (*self.routes, shortest(graph, graph.costs, self.source, self._targets)):
            taken = touched(risks, kept) & ~self.free
            count = np.add.reduceat(taken[risks.sets].astype(np.int64), risks.link_start[:-1])
            costs = graph.costs + penalty * count.repeat(2)
            costs[taken[risks.n_risks :].repeat(2)] = BLOCKED
            self._offer((kept, shortest(graph, costs, self.source, self._targets)))
