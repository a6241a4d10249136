"""k-best by MILP: solve, forbid the answer, and solve again."""

import time

import numpy as np

import core
from core.toolkit import Ints, Model, require_memory

from ..sites import Sites
from .best import Best
from .search import first_choice


def solve_in_turn(
    context: core.Context, sites: Sites, k: int, deadline: float, paper: bool
) -> Best:
    """Goes on past the k-th answer while totals tie with it, so that the tie rule holds."""
    model = context.model()
    chosen = _paper(model, context, sites) if paper else _assignment(model, sites)
    model.add_constraint(dict.fromkeys(chosen.tolist(), 1), "==", sites.new)
    best = Best(k, sites.new)
    with context.progress("Solving placement MILPs", k) as advance:
        while True:
            left = deadline - time.monotonic()
            solution = model.solve(None if left == np.inf else max(left, 0))
            if solution.status == "infeasible":
                break
            if solution.values is None:
                choice = first_choice(sites)
            else:
                choice = np.flatnonzero(solution.values[chosen] > 0.5)[None]
            total = sites.totals(choice)
            if solution.status == "optimal" and total[0] > best.threshold:
                break
            best.add(choice, total)
            if solution.status == "stopped":
                best.bound = max(best.bound or 0, solution.bound)
                return best
            best.bound = total[0]
            model.add_constraint(dict.fromkeys(chosen[choice[0]].tolist(), 1), "<=", sites.new - 1)
            advance(1)
    best.bound = None
    return best


def _assignment(model: Model, sites: Sites) -> Ints:
    """The p-median model: y[j,i] ≤ r[j] of node i is served from site j."""
    require_memory(2000 * sites.costs.size, "the placement MILP", "Use placement.method=search.")
    r = model.add_variables(np.zeros(len(sites.costs)))
    y = model.add_variables(sites.costs, integer=False)
    for shares in y.T.tolist():
        model.add_constraint(dict.fromkeys(shares, 1), "==", 1)
        for share, site in zip(shares, r.tolist(), strict=True):
            model.add_constraint({share: 1, site: -1}, "<=", 0)
    return r


def _paper(model: Model, context: core.Context, sites: Sites) -> Ints:
    """RPP-minD of Natalino et al.: y[s,q] says that q serves s, and z[s,arc] routes s to it."""
    topology, n = context.topology, context.topology.n_nodes
    require_memory(
        3000 * n * (n + topology.n_links),
        "the paper's placement ILP",
        "Use placement.method=search.",
    )
    # In the units of `service_costs`, so that the solver's bound compares with the totals.
    longest = (topology.distances([0]) * topology.weights).max()
    scale = topology.service_costs([0]).max() / longest if longest else 1
    r = model.add_variables(np.zeros(n))
    model.set_bounds(r, 0, 0)
    model.set_bounds(r[sites.candidates], 0, 1)
    model.set_bounds(r[sites.existing], 1, 1)
    y = model.add_variables(np.zeros((n, n)))
    z = model.add_variables(scale * np.outer(topology.weights, np.repeat(topology.lengths, 2)))
    for s in range(n):
        model.add_constraint(dict.fromkeys(y[s].tolist(), 1), "==", 1)
        balance: list[dict[int, float]] = [{y[s, i]: -1} for i in range(n)]
        for (i, j), (there, back) in zip(topology.links.tolist(), z[s].reshape(-1, 2), strict=True):
            balance[j] |= {there: 1, back: -1}
            balance[i] |= {there: -1, back: 1}
        for i in range(n):
            model.add_constraint({y[s, i]: 1, r[i]: -1}, "<=", 0)
            model.add_constraint(balance[i], "==", -int(i == s))
    return np.asarray(r[sites.candidates])
