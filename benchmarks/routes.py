"""The best pair of routes for every user, to the nearest placement of four replicas"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from benchmarks.measure import agree, at_most, job, peak_megabytes, speedup, timed
from core.engine.routes import Pair, Router
from core.engine.solvers import new_model
from core.model.threat import Threat
from core.model.topology import Topology

KENYA = Path(__file__).parents[2] / "shared/inputs/real/kenya-backbone.kml"
SAMPLE = 12  # users for whom a baseline is timed
_METRES = 1000  # NetworkX needs whole costs


class Case:
    def __init__(self, network: str, sites: list[int] | None = None, **keys: Any) -> None:
        problem = job(network, replicas=4, **keys)
        self.topology: Topology = problem.topology
        self.threat: Threat = problem.context.threat
        self.sites = sites or problem.generate()[0].tolist()
        self.users = np.setdiff1d(np.flatnonzero(self.topology.is_user), self.sites).tolist()

    def ours(self) -> dict[int, Pair]:
        pairs = dict(Router(self.topology, self.threat).best_pairs(self.users, self.sites))
        agree([pair.optimal for pair in pairs.values()], True)
        return pairs

    def bridges(self) -> set[int]:
        """The links that both routes may take: the bridges, once the replicas are one node."""
        ends = np.where(np.isin(self.topology.links, self.sites), -1, self.topology.links).tolist()
        found = {frozenset(pair) for pair in nx.bridges(nx.MultiGraph(map(tuple, ends)))}
        return {link for link, pair in enumerate(ends) if frozenset(pair) in found}


def by_flow(case: Case) -> Callable[[int], tuple[int, float]]:
    graph, bridges = nx.MultiDiGraph(), case.bridges()
    for link, (u, v) in enumerate(case.topology.links.tolist()):
        cost = round(case.topology.lengths[link] * _METRES)
        graph.add_edges_from([(u, v), (v, u)], weight=cost, capacity=1 + (link in bridges))
    graph.add_edges_from((site, "sink") for site in case.sites)
    graph.nodes["sink"]["demand"] = 2

    def solve(user: int) -> tuple[int, float]:
        graph.nodes[user]["demand"] = -2
        cost, flow = nx.network_simplex(graph)
        graph.nodes[user]["demand"] = 0
        twice = sum(
            n == 2 for u in flow for v in flow[u] if v != "sink" for n in flow[u][v].values()
        )
        return twice, cost / _METRES

    return solve


def by_milp(case: Case) -> Callable[[int], tuple[int, float]]:
    """Two unit flows, where a shared group costs more than any two routes are long."""
    topology, bridges = case.topology, case.bridges()
    lengths, tails = topology.lengths.repeat(2), topology.links.ravel()
    model = new_model("highs")
    takes = model.add_variables([lengths, lengths])
    model.set_bounds(takes[:, np.isin(tails, case.sites)], 0, 0)
    balances = {
        v: [
            model.add_constraint(
                dict.fromkeys(route[out], 1) | dict.fromkeys(route[out ^ 1], -1), "==", 0
            )
            for route in takes
        ]
        for v in set(range(topology.n_nodes)) - set(case.sites)
        for out in [np.flatnonzero(tails == v)]
    }
    by_link = takes.reshape(2, -1, 2)
    for link in set(range(topology.n_links)) - bridges:
        model.add_constraint(dict.fromkeys(by_link[:, link].ravel(), 1), "<=", 1)
    shares = model.add_variables([lengths.sum() + 1] * len(case.threat.groups))
    for links, shared in zip(case.threat.groups.values(), shares, strict=True):
        runs = model.add_variables([0, 0])
        model.add_constraint({runs[0]: 1, runs[1]: 1, shared: -1}, "<=", 1)
        for link in links:
            for (there, back), run in zip(by_link[:, link], runs, strict=True):
                model.add_constraint({there: 1, back: 1, run: -1}, "<=", 0)

    def solve(user: int) -> tuple[int, float]:
        for row in balances[user]:
            model.set_rhs(row, 1)
        values = model.solve().values.round()
        for row in balances[user]:
            model.set_rhs(row, 0)
        return values[shares].sum(), (values[takes] * lengths).sum()

    return solve


def compare(what: str, case: Case) -> None:
    name, baseline, target = (
        ("MILP, HiGHS", by_milp, 20) if case.threat.groups else ("NetworkX", by_flow, 100)
    )
    ours, pairs = timed(case.ours, 5)
    sample = np.random.default_rng(0).choice(case.users, SAMPLE, replace=False).tolist()
    solve = baseline(case)
    theirs, answers = timed(lambda: [solve(user) for user in sample])
    agree([(len(pairs[v].shared), pairs[v].length) for v in sample], answers, within=0.05)
    scaled = theirs * len(case.users) / SAMPLE
    speedup(f"{what}, {len(case.users)} users", ours, name, scaled, target)


def main() -> None:
    # Its four sites are arbitrary, since finding the nearest would take most of the memory.
    world = Case("backbone/world", [0, 1000, 2000, 3000])
    at_most("backbone/world, links", timed(world.ours, 3)[0], 10, " s")
    at_most("Peak memory", peak_megabytes(), 1000, " MB")
    compare("Coronet, links", Case("coronet"))
    compare("backbone/europe, links", Case("backbone/europe"))
    disks = {"name": "disaster", "radius": 50}
    compare("Germany50, disks of 50 km", Case("germany50", attack=disks))
    if KENYA.exists():
        compare("Kenya, trenches", Case(str(KENYA), users="geonames", reach=10, attack="trench"))
    else:
        print("Kenya: left out, since ../shared is absent.")
