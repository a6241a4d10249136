"""Each threat model as variables and cost tables, the form that the dynamic program takes."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

import core
from core.toolkit import Ints

SERVED, ISOLATED, DESTROYED = range(3)
MAX_GROUPS_PER_LINK = 10


class Factor(NamedTuple):
    """The allowed joint states of some variables, and their costs.

    Attributes:
        scope: Variable numbers. The nodes come first, so a node's number is its variable's.
        states: A row of states for each allowed combination.
        costs: The budget that each row spends, on `target`.
        target: The link, group or node that a row with a cost destroys.
        node: The node whose served weight this table counts; -1 for none.
        capacity: For a link of the link model: what it costs to separate its ends; else 0.
    """

    scope: tuple[int, ...]
    states: Ints
    costs: Ints
    target: int = -1
    node: int = -1
    capacity: int = 0


class Problem(NamedTuple):
    """Choose a state for each variable, within the budget, so that the least weight is served."""

    bits: list[int]  # that each variable's state takes
    factors: list[Factor]


def _table(*values: int | Sequence[int]) -> Ints:
    return np.array(values, np.int64)


def link_costs(topology: core.Topology, threat: core.Threat, budget: int) -> list[int]:
    """What each link costs to cut; one more than the budget if that is out of reach."""
    costs = threat.costs or [1] * topology.n_links
    return [
        budget + 1 if e in threat.protected else min(c, budget + 1) for e, c in enumerate(costs)
    ]


def groups_by_link(threat: core.Threat) -> defaultdict[int, list[int]]:
    groups = defaultdict(list)
    for group, links in enumerate(threat.groups.values()):
        for link in links:
            groups[link].append(group)
    return groups


def formulate(topology: core.Topology, threat: core.Threat, budget: int) -> Problem | None:
    """None if a table would be too large."""
    if threat.target == "nodes":
        return _nodes(topology)
    sides, free = _table([SERVED], [ISOLATED]), _table(0, 0)
    factors = [Factor((node,), sides, free, node=node) for node in range(topology.n_nodes)]
    problem = Problem([1] * topology.n_nodes, factors)
    if threat.target == "groups":
        return _add_groups(problem, topology, threat)
    pairs = _table([0, 0], [1, 1], [0, 1], [1, 0])
    costs = link_costs(topology, threat, budget)
    tables = {cost: _table(0, 0, cost, cost) for cost in set(costs)}
    for link, ((u, v), cost) in enumerate(zip(topology.links.tolist(), costs, strict=True)):
        factors.append(Factor((u, v), pairs, tables[cost], link, capacity=cost))
    return problem


def _nodes(topology: core.Topology) -> Problem:
    """A destroyed node costs 1, and no link joins a served node to an isolated one."""
    states, costs = _table([SERVED], [ISOLATED], [DESTROYED]), _table(0, 0, 1)
    factors = [Factor((v,), states, costs, target=v, node=v) for v in range(topology.n_nodes)]
    pairs = _table(*(pair for pair in product(range(3), repeat=2) if set(pair) != {0, 1}))
    free = np.zeros(len(pairs), np.int64)
    factors += [Factor((u, v), pairs, free) for u, v in np.unique(topology.links, axis=0).tolist()]
    return Problem([2] * topology.n_nodes, factors)


def _add_groups(problem: Problem, topology: core.Topology, threat: core.Threat) -> Problem | None:
    """A group of several links is a variable that costs 1 when cut.

    A link may join the two sides if one of those is cut; or for a cost of 1, if it is also a group
    by itself.
    """
    variable = {}
    for group, links in enumerate(threat.groups.values()):
        if len(links) > 1:
            variable[group] = len(problem.bits)
            problem.bits.append(1)
            problem.factors.append(
                Factor((variable[group],), _table([0], [1]), _table(0, 1), group)
            )
    groups = groups_by_link(threat)
    for link, (u, v) in enumerate(topology.links.tolist()):
        shared = [variable[group] for group in groups[link] if group in variable]
        alone = next((group for group in groups[link] if group not in variable), -1)
        if len(shared) > MAX_GROUPS_PER_LINK:
            return None
        states = _table(*product((0, 1), repeat=2 + len(shared)))
        unpaid = (states[:, 0] != states[:, 1]) & ~states[:, 2:].any(axis=1)
        allowed = ~unpaid | (alone >= 0)
        costs = unpaid[allowed].astype(np.int64)
        problem.factors.append(Factor((u, v, *shared), states[allowed], costs, alone))
    return problem
