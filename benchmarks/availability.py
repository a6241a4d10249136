"""Every node's unavailability, with the 5 nearest replicas; building the circuit included"""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial, reduce
from itertools import product
from operator import or_

import numpy as np

import core
from benchmarks.measure import agree, at_most, job, peak_megabytes, seconds, speedup, timed
from core.engine.reliability import Diagnosis
from core.engine.reliability.limited import LimitedService
from core.model.failures import HOURS_A_YEAR, Failures
from core.model.topology import Topology
from core.support.arrays import Floats, Ints

WIDE = ("gabriel/500/0", "backbone/europe", "backbone/world")
ORDERS_TIMED = 6
BEAM = 500

# Graphillion's threads otherwise spin as they wait, which takes minutes on a busy machine.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

Edge = tuple[int, int]


def cuts(topology: Topology) -> Floats:
    """Each link's chance to be down at the default rates."""
    x = 2.2 * topology.lengths / 1000 * 24 / HOURS_A_YEAR
    return x / (1 + x)


def nearest(name: str, k: int = 1) -> tuple[Topology, Ints]:
    problem = job(name, replicas=5, placement={"name": "kbest", "k": k})
    return problem.context.topology, problem.generate()


def every_node(topology: Topology, down: Floats, replicas: Ints) -> tuple[Floats, float]:
    """And the slack. The topology is copied, so that nothing cached on it helps."""
    reliability = Diagnosis(replace(topology), Failures(links=down), existing=replicas.tolist())
    return reliability.by_node(replicas), reliability.slack


class Graphillion:
    """The network with its replicas merged into one node, and its parallel links into one link."""

    def __init__(self, topology: Topology, down: Floats, replicas: Ints) -> None:
        self.topology, self.hub = topology, int(replicas[0])
        self.merged = dict.fromkeys(map(int, replicas), self.hub)
        self.down: dict[Edge, float] = {}
        for ends, chance in zip(topology.links.tolist(), down.tolist(), strict=True):
            if edge := self.edge(ends):
                self.down[edge] = self.down.get(edge, 1) * chance

    def edge(self, ends: Edge) -> Edge | None:
        u, v = sorted(self.merged.get(end, end) for end in ends)
        return None if u == v else (u, v)

    def narrow_order(self) -> tuple[Edge, ...]:
        """A beam search over orders of the nodes, for a small frontier. Sets are bit masks."""
        near: dict[int, int] = {}
        for u, v in self.down:
            near[u], near[v] = near.get(u, 0) | 1 << v, near.get(v, 0) | 1 << u
        beam = [(0, 0, (), ())]  # cost, the nodes taken, their order, the frontier
        for _ in near:
            grown = {}
            for cost, taken, order, frontier in beam:
                reached = reduce(or_, map(near.get, frontier), 0) or -1
                for node in near:
                    if (reached & ~taken) >> node & 1:
                        now = taken | 1 << node
                        kept = tuple(v for v in (*frontier, node) if near[v] & ~now)
                        state = cost + 3 ** len(kept), now, (*order, node), kept
                        grown[now] = min(state, grown.get(now, state))
            beam = sorted(grown.values(), key=lambda state: (len(state[3]), state[0]))[:BEAM]
        rank = beam[0][2].index
        return tuple(sorted(self.down, key=lambda edge: sorted(map(rank, edge), reverse=True)))

    def orders(self) -> dict[tuple[Edge, ...], str]:
        """Each of its traversals from each source, made before and after the merge; and ours."""
        from graphillion import GraphSet

        whole = sorted(set(map(tuple, self.topology.links.tolist())))
        orders = {self.narrow_order(): "links ordered by a beam search"}
        for when, edges in {"after": list(self.down), "before": whole}.items():
            for traversal, source in product(("greedy", "bfs", "dfs"), np.unique(edges).tolist()):
                GraphSet.set_universe(edges, traversal, source)
                order = dict.fromkeys(filter(None, map(self.edge, GraphSet.universe())))
                name = f"{traversal} from {self.topology.nodes[source]} {when} the merge"
                orders.setdefault(tuple(order), name)
        return orders

    def best_order(self) -> tuple[tuple[Edge, ...], str]:
        """The fastest on four nodes of the orders with narrow frontiers. Also picks its threads."""
        from graphillion import GraphSet

        def states(order: tuple[Edge, ...]) -> float:
            last = {node: step for step, edge in enumerate(order) for node in edge}
            frontier, total = set(), 0.0
            for step, edge in enumerate(order):
                frontier = {node for node in frontier.union(edge) if last[node] > step}
                total += 3.0 ** len(frontier)
            return total

        orders = self.orders()
        others = [node for node in range(self.topology.n_nodes) if node not in self.merged]
        sample = others[:: len(others) // 4 + 1]

        def trial(order: tuple[Edge, ...], threads: int = 1) -> float:
            GraphSet.omp_set_num_threads(threads)
            return timed(lambda: self.unavailability(order, sample))[0]

        narrow = sorted(orders, key=states)[:ORDERS_TIMED]
        best = min((order for order in narrow if states(order) < 3 * states(narrow[0])), key=trial)
        threads = min({1, GraphSet.omp_get_num_procs()}, key=lambda count: trial(best, count))
        GraphSet.omp_set_num_threads(threads)
        return best, f"{orders[best]}, {threads} thread{'s' * (threads > 1)}"

    def unavailability(self, order: tuple[Edge, ...], nodes: list[int]) -> Floats:
        from graphillion import GraphSet

        GraphSet.set_universe(list(order), "as-is")
        up = {edge: 1 - chance for edge, chance in self.down.items()}
        return 1 - np.array(
            [1 if v in self.merged else GraphSet.reliability(up, [self.hub, v]) for v in nodes]
        )


def beside_graphillion(name: str, up: float | None, target: int) -> None:
    topology, (replicas,) = nearest(name)
    down = cuts(topology) if up is None else np.full(topology.n_links, 1 - up)
    ours, (found, slack) = timed(lambda: every_node(topology, down, replicas), 9)
    baseline = Graphillion(topology, down, replicas)
    order, how = baseline.best_order()
    theirs, expected = timed(lambda: baseline.unavailability(order, list(range(len(found)))))
    agree(found, expected, within=1e-14)  # All that is left of 1 − availability.
    what = f"{name}, {f'links up at {up}, ' * bool(up)}{'NOT EXACT' if slack else 'exact'}"
    speedup(what, ours, f"Graphillion ({how})", theirs, target)


def _measure(topology: Topology, replicas: Ints) -> tuple[float, float, float, float]:
    small = core.load_topology("germany50")
    every_node(small, cuts(small), replicas[:1] * 0)  # loads the kernels
    took, (found, slack) = timed(lambda: every_node(topology, cuts(topology), replicas))
    return took, peak_megabytes(), np.average(found, weights=topology.weights), slack


def alone(name: str, time: float, megabytes: int, gap: float) -> None:
    """In a process of its own. A fork server's child does not inherit this one's peak."""
    topology, (replicas,) = nearest(name)
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        took, peak, mean, slack = pool.submit(_measure, topology, replicas).result()
    at_most(f"{name}, time", took, time, " s")
    at_most(f"{name}, peak memory", peak, megabytes, " MB")
    at_most(f"{name}, gap at {mean:.4g}", 100 * slack / (mean + slack), gap, "%")


def many_placements() -> None:
    topology, placements = nearest("germany50", 500)

    def solve(rows: Ints) -> Floats:
        return Diagnosis(replace(topology), Failures(links=cuts(topology))).unavailability(rows)

    one, _ = timed(lambda: solve(placements[:1]), 9)
    many, found = timed(lambda: solve(placements), 9)
    for replicas, mean in zip(placements[::100], found[::100], strict=True):
        nodes, _ = every_node(topology, cuts(topology), replicas)
        agree(mean, np.average(nodes, weights=topology.weights))
    what = f"germany50, 500 placements in {seconds(many)}, one in {seconds(one)}"
    at_most(what, many / one, 20, "×")


def within_a_distance(name: str, detours: tuple[float, ...], time: float) -> None:
    """`service_distance`, as multiples of the farthest user's distance with nothing down."""
    topology, (replicas,) = nearest(name)
    failures, farthest = Failures(links=cuts(topology)), topology.distances(replicas).min(0).max()
    LimitedService(topology, failures, replicas, farthest, 0.001, steps=4)  # loads the kernels
    for detour in detours:
        solve = partial(LimitedService, topology, failures, replicas, detour * farthest, 0.001)
        took, found = timed(solve)
        gap = np.average(found.gaps, weights=topology.weights)
        what = f"{name}, service within {detour * farthest:,.0f} km"
        at_most(f"{what}, time", took, time, " s")
        at_most(f"{what}, gap at {found.mean:.4g}", 100 * gap / (found.mean + gap), 0.1, "%")


def main() -> None:
    beside_graphillion("germany50", None, 100)
    beside_graphillion("gabriel/100/0", 0.99, 500)
    many_placements()
    within_a_distance("coronet", (1.25, 2), 1)
    within_a_distance("backbone/europe", (1.25, 3), 60)
    alone("backbone/north_america", 0.5, 300, 0)
    for name in WIDE:
        alone(name, 60, 4000, 0.1)
