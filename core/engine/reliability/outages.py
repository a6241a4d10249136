"""The outages that cost most: what fails, who is lost, how often, and for how many minutes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from core.engine.reliability.outages_search import Graph, minimal_cuts
from core.model.failures import HOURS_A_YEAR, MINUTES_A_YEAR, Failures, spread_over
from core.model.topology import Topology
from core.support.arrays import Ints

STEPS = 400_000_000  # nodes visited: some seconds
_WIDENING = math.log(10)
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Outage:
    """Failures that together lose a user whom no smaller part of them loses.

    So no smaller set loses the same users, and two outages that merely coincide are not a third.
    Outages can overlap in time, and each then counts the users that it loses. The minutes of all of
    them therefore add up to the exact downtime or more; where failures are rare, to little more.

    Attributes:
        links: Those down through their own cuts, by number.
        groups: The ducts that are cut.
        hazard: The one that is on, if any.
        nodes: Those that are down.
        replicas: The sites whose replica alone is down.
        lost: The users that these failures leave without a replica, by node number.
        probability: The share of the time for which all of them last, whatever else fails.
        per_year: How often such a spell begins. As many end, each at the first repair.
        minutes: A year, for the mean user: `probability` times the share of the weight that is lost.
        junctions: Those that are lost with the users.
    """

    links: tuple[int, ...]
    groups: tuple[str, ...]
    hazard: str | None
    nodes: tuple[int, ...]
    replicas: tuple[int, ...]
    lost: tuple[int, ...]
    probability: float
    per_year: float
    minutes: float
    junctions: tuple[int, ...] = ()


class Outages(list[Outage]):
    """The costliest first.

    Attributes:
        proven: Whether these are the costliest of all. Not so if the search ran out of steps.
        ceiling: No outage that is not listed costs more minutes than this, proven or not.
    """

    proven: bool = True
    ceiling: float = 0.0


class Failure(NamedTuple):
    kind: str
    name: int | str
    links: Sequence[int]
    probability: float
    repair: float


def costliest(
    topology: Topology, failures: Failures, replicas: Iterable[int], count: int, steps: int = STEPS
) -> Outages:
    """The `count` outages that cost most minutes, or all if there are fewer.

    An outage costs at most its probability. So list all down to some probability, and lower that
    until `count` of them cost as much as any other could.
    """
    sites = sorted({int(site) for site in replicas})
    ends = np.array([*topology.links.tolist(), *([site, topology.n_nodes] for site in sites)])
    ends = ends.astype(np.int64).reshape(-1, 2)
    possible = possible_failures(topology, spread_over(topology, failures), sites, ends)
    graph = _graph(topology.n_nodes + 1, ends, possible)
    shares = topology.weights / topology.weights.sum()
    users = np.array([node for node in _outwards(graph) if shares[node] > 0], np.int64)
    hazards = [-1, *(i for i, failure in enumerate(possible) if failure.kind == "hazard")]

    found: dict[tuple[int, ...], float] = {}
    limit, unseen, proven = 0.0, 1.0, count <= 0
    while not proven and steps >= 0:
        cheapest_left = math.inf
        for hazard in hazards:
            if hazard >= 0 and graph.prices[hazard] > limit:
                cheapest_left = min(cheapest_left, graph.prices[hazard])
                continue
            costs, starts, cuts, left, steps = minimal_cuts(
                graph, users, shares, hazard, limit, steps
            )
            cheapest_left, taken = min(cheapest_left, left), set()
            for i in np.argsort(-costs, kind="stable"):
                cut = tuple(sorted(cuts[starts[i] : starts[i + 1]].tolist()))
                found[cut] = float(costs[i])
                taken.add(cut)
                if len(taken) > count:
                    break
        # One more than is asked for, as the ceiling of those that were seen.
        found = dict(sorted(found.items(), key=lambda item: (-item[1], item[0]))[: count + 1])
        if steps >= 0:
            last = list(found.values())[count - 1] if len(found) >= count else 0.0
            unseen = math.exp(-cheapest_left)
            proven = unseen <= last
            enough = -math.log(last) if last else math.inf
            limit = max(cheapest_left, min(enough, limit + _WIDENING)) + _ROUNDING

    listed = (_outage(topology, sites, [possible[i] for i in cut]) for cut in list(found)[:count])
    outages = Outages(sorted(listed, key=lambda outage: -outage.minutes))
    outages.proven = proven
    outages.ceiling = MINUTES_A_YEAR * max([unseen, *list(found.values())[count:]])
    return outages


def possible_failures(
    topology: Topology, failures: Failures, sites: Sequence[int], ends: Ints
) -> list[Failure]:
    """Each failure that can happen, with the links that it breaks among `ends`. Own cuts come first."""
    at_node: list[list[int]] = [[] for _ in range(topology.n_nodes + 1)]
    for arc, node in enumerate(ends.ravel().tolist()):
        at_node[node].append(arc // 2)
    hours = failures.equipment_repair
    every = [
        *(
            Failure("link", link, [link], probability, float(failures.repair[link]))
            for link, probability in enumerate(failures.links.tolist())
        ),
        *(
            Failure(kind, name, sorted(set(risk.links)), risk.probability, risk.repair)
            for kind, risks in [("group", failures.groups), ("hazard", failures.hazards)]
            for name, risk in risks.items()
        ),
        *(
            Failure("node", node, at_node[node], probability, hours)
            for node, probability in enumerate(failures.nodes.tolist())
        ),
        *(
            Failure("replica", site, [link], float(failures.replicas[site]), hours)
            for link, site in enumerate(sites, topology.n_links)
        ),
    ]
    return [failure for failure in every if failure.probability > 0]


def compressed(rows: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Where each row starts, and all rows in one."""
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return starts, np.fromiter(chain.from_iterable(rows), np.int64)


def _graph(n_nodes: int, ends: Ints, possible: Sequence[Failure]) -> Graph:
    on_link: list[list[int]] = [[] for _ in ends]
    for number, failure in enumerate(possible):
        if failure.kind != "hazard":  # At most one is on, so each gets a search of its own.
            for link in failure.links:
                on_link[link].append(number)
    tails = ends.ravel()
    arcs = np.argsort(tails, kind="stable")
    return Graph(
        np.searchsorted(tails[arcs], np.arange(n_nodes + 1)),
        tails[arcs ^ 1],
        arcs // 2,
        *compressed([failure.links for failure in possible]),
        *compressed(on_link),
        -np.log([float(failure.probability) for failure in possible]),
    )


def _outwards(graph: Graph) -> list[int]:
    """The nodes by their hops from a replica, so that few cuts enclose an earlier one."""
    hub = len(graph.arcs_of) - 2
    order, seen = [hub], {hub}
    for node in order:
        for head in graph.heads[graph.arcs_of[node] : graph.arcs_of[node + 1]].tolist():
            if head not in seen:
                seen.add(head)
                order.append(head)
    return order[1:] + [node for node in range(hub) if node not in seen]


def _outage(topology: Topology, sites: Sequence[int], cut: Sequence[Failure]) -> Outage:
    def numbers(kind: str) -> tuple[int, ...]:
        return tuple(int(failure.name) for failure in cut if failure.kind == kind)

    def names(kind: str) -> tuple[str, ...]:
        return tuple(str(failure.name) for failure in cut if failure.kind == kind)

    nodes, replicas = numbers("node"), numbers("replica")
    broken = [link for failure in cut for link in failure.links if link < topology.n_links]
    lost = ~topology.reachable([site for site in sites if site not in nodes + replicas], broken)
    probability = float(math.prod(failure.probability for failure in cut))
    # What is always down is never repaired.
    repairs = sum(
        HOURS_A_YEAR / each.repair for each in cut if each.probability < 1 and each.repair
    )
    share = float(topology.weights[lost].sum() / topology.weights.sum())
    return Outage(
        links=numbers("link"),
        groups=names("group"),
        hazard=next(iter(names("hazard")), None),
        nodes=nodes,
        replicas=replicas,
        lost=tuple(np.flatnonzero(lost & topology.is_user).tolist()),
        probability=probability,
        per_year=probability * repairs,
        minutes=probability * share * MINUTES_A_YEAR,
        junctions=tuple(np.flatnonzero(lost & ~topology.is_user).tolist()),
    )
