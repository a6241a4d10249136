"""One source's best pair where the risks are groups, which is NP-hard."""

import numpy as np

from core.engine.routes.paths import BLOCKED, Digraph, Targets, shortest
from core.engine.routes.risks import Risks, touched, unavoidable
from core.engine.routes.search import FREE, shortest_within
from core.support.arrays import Bools, Ints
from core.support.clock import work_clock

Routes = tuple[Ints, Ints]  # the arcs of each

# Branches times sets, after which the MILP takes over: about 0.3 s, and that many bytes.
_SEARCH_EFFORT = 10_000_000


class GroupSearch:
    """Improves on the flow's pair, which is the shortest that shares no link that it may not.

    Attributes:
        routes: The best so far.
        free: For each set of `risks`, whether sharing it counts for nothing: a protected link, or a
            link or a group that no route avoids.
    """

    def __init__(
        self, graph: Digraph, targets: Targets, risks: Risks, protected: Bools, flow: Routes
    ) -> None:
        self._graph, self._targets, self._risks = graph, targets, risks
        self._source, self.routes = int(graph.tails[flow[0][0]]), flow
        both = np.flatnonzero(self._shared(flow))
        self.free = np.concatenate([np.zeros(risks.n_risks, np.bool_), protected])
        self.free[both] |= unavoidable(graph, graph.costs, self._source, targets.flags, risks, both)

    def shared_groups(self) -> Ints:
        return np.flatnonzero(self._shared(self.routes)[: self._risks.n_risks])

    def solve(self, deadline: float) -> bool:
        """Whether `routes` were proven best by then, on the work clock."""
        if self._score(self.routes)[0] == 0:
            return True
        if self._branch(deadline):
            return True
        self._reroute()
        return False

    def _shared(self, routes: Routes) -> Bools:
        return touched(self._risks, routes[0]) & touched(self._risks, routes[1])

    def _score(self, routes: Routes) -> tuple[int, int]:
        """The avoidable groups that they share, and their length."""
        length = self._graph.costs[np.concatenate(routes)].sum()
        return int(np.count_nonzero(self._shared(routes) & ~self.free)), int(length)

    def _offer(self, routes: Routes) -> None:
        if len(routes[0]) and len(routes[1]) and self._score(routes) < self._score(self.routes):
            self.routes = routes

    def _branch(self, deadline: float) -> bool:
        """Allow no shared group, then one, and so on. The flow's pair is the best at its own count."""
        root = (self.free * FREE).astype(np.int8)
        branches = _SEARCH_EFFORT // len(root)
        problem = self._graph, self._targets, self._risks, self._source, root
        for allowance in range(self._score(self.routes)[0]):
            if work_clock() >= deadline:
                return False
            branches, first, second = shortest_within(*problem, allowance, BLOCKED, branches)
            self._offer((first, second))
            if branches < 0 or len(first):
                return branches >= 0
        return True

    def _reroute(self) -> None:
        """Keep one route, and steer the other clear of it: a good pair at once, without proof."""
        graph, risks = self._graph, self._risks
        # More than any route is long, unless a route's sum would then overflow.
        penalty = min(int(graph.costs.sum()) + 1, BLOCKED // (2 * len(risks.sets)))
        for kept in (*self.routes, shortest(graph, graph.costs, self._source, self._targets)):
            taken = touched(risks, kept) & ~self.free
            count = np.add.reduceat(taken[risks.sets].astype(np.int64), risks.link_start[:-1])
            costs = graph.costs + penalty * count.repeat(2)
            costs[taken[risks.n_risks :].repeat(2)] = BLOCKED
            self._offer((kept, shortest(graph, costs, self._source, self._targets)))
