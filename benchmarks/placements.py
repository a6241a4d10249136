"""The k nearest placements"""

import numpy as np

import core
from benchmarks.measure import agree, job, seconds, speedup, timed
from core.toolkit import Floats, kernel


@kernel
def enumerate_totals(distances: Floats, size: int, k: int) -> Floats:
    """The baseline: every placement, sharing the minima of each prefix, in vector code."""
    n = len(distances)
    best, nearest, chosen = np.full(k, 1e300), np.full((size, n), 1e300), np.zeros(size, np.int64)
    level = 0
    while level >= 0:
        if level == size - 1:
            for site in range(chosen[level], n):
                total = 0.0
                for i in range(n):
                    a, b = nearest[level, i], distances[site, i]
                    total += a if a < b else b
                at = k - 1
                if total < best[at]:
                    while at and best[at - 1] > total:
                        best[at], at = best[at - 1], at - 1
                    best[at] = total
        elif chosen[level] <= n - size + level:
            for i in range(n):
                a, b = nearest[level, i], distances[chosen[level], i]
                nearest[level + 1, i] = a if a < b else b
            chosen[level] += 1
            chosen[level + 1], level = chosen[level], level + 1
            continue
        level -= 1
    return best


def search(name: str, replicas: int, k: int, method: str = "search") -> tuple[float, Floats]:
    placement = {"name": "kbest", "k": k, "method": method, "time_limit": None}
    problem = job(name, replicas=replicas, placement=placement, attack="degree", solver="highs")
    took, found = timed(problem.generate, 5 if method == "search" else 1)
    distances = problem.topology.distances()
    return took, np.array([distances[sites].min(axis=0).sum() for sites in found])


def p_median(distances: Floats, replicas: int) -> float:
    import pulp
    from spopt.locate import PMedian

    model = PMedian.from_cost_matrix(distances, np.ones(len(distances)), p_facilities=replicas)
    return float(
        model.solve(pulp.HiGHS(msg=False, gapRel=0), results=False).problem.objective.value()
    )


def main() -> None:
    distances = core.load_topology("coronet").distances()
    enumerate_totals(distances, 2, 1)
    ours, found = search("coronet", 6, 500)
    theirs, expected = timed(lambda: enumerate_totals(distances, 6, 500))
    agree(found, expected)
    speedup("coronet, R = 6, k = 500", ours, "compiled enumeration", theirs, 20)

    ours, found = search("germany50", 5, 3)
    for method in ("milp", "paper"):
        theirs, expected = search("germany50", 5, 3, method)
        agree(found, expected)
        speedup("germany50, R = 5, k = 3", ours, f"method={method} on highs", theirs)

    for name in ("gabriel/200/0", "gabriel/500/0"):
        distances = core.load_topology(name).distances()
        ours, found = search(name, 6, 1)
        theirs, optimum = timed(lambda: p_median(distances, 6))
        agree(found, optimum)
        speedup(f"{name}, R = 6, k = 1", ours, "spopt on highs", theirs, 10)

    for name, replicas, k in [("gabriel/500/0", 10, 500), ("gabriel/100/0", 30, 10)]:
        print(f"{name}, R = {replicas}, k = {k}: proven in {seconds(search(name, replicas, k)[0])}")
