"""Exact curves on large networks: the nearest placement at R = 6, p = 2..12"""

import core
from benchmarks.measure import agree, at_most, damage, job, peak_megabytes, seconds, speedup, timed

NETWORKS = ("gabriel/200/0", "gabriel/500/0", "backbone/europe", "backbone/world")


def main() -> None:
    ours = {}
    for name in NETWORKS:
        problem = job(name, replicas=6, placement={"name": "kbest", "k": 1})
        nearest = problem.generate()
        ours[name] = nearest, *timed(lambda: damage(problem, nearest), 3)
    for name in ("backbone/north_america", "backbone/europe_nosc", "backbone/world"):
        took, result = timed(lambda: core.run(name))
        proven = result.optimal and result.notes["placement.complete"]
        print(f"{name}, the default job: {seconds(took)}, {'all' if proven else 'NOT'} proven")
    at_most("Peak memory", peak_megabytes(), 4000, " MB")
    for name, (nearest, took, found) in ours.items():
        milp = job(name, replicas=6, attack={"name": "clsd", "method": "milp"}, solver="highs")
        theirs, expected = timed(lambda: damage(milp, nearest))
        agree(found, expected)
        speedup(name, took, "compact MILP on highs", theirs, 10)
