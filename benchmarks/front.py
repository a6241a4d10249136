"""The exact front over all placements at R = 6, p = 2..12"""

import math

import numpy as np

from benchmarks.measure import agree, at_most, job, peak_megabytes, speedup, timed

SAMPLE = 65_536


def main() -> None:
    job("germany50", replicas=3, placement="pareto").generate()
    for name in ("germany50", "coronet"):
        problem = job(name, replicas=6, placement={"name": "pareto", "time_limit": None})
        context, n = problem.context, problem.topology.n_nodes
        ours, front = timed(problem.generate, 3)

        draws = np.random.default_rng(0).random((SAMPLE, n))
        sample = np.sort(draws.argsort(axis=1)[:, :6]).astype(np.int32)
        sample.flags.writeable = False
        scale, what = math.comb(n, 6) / SAMPLE, f"{name}, {math.comb(n, 6):,} placements"
        for label, budgets, target in (
            ("with cuts", context.budgets, 100),
            ("values only", (0,), None),
        ):
            # Budget 0 runs the same forward pass up to p_max, and traces no cut.
            theirs, _ = timed(lambda: problem.attacker.attack_batch(context, sample, budgets), 5)
            speedup(
                what,
                ours,
                f"our kernel on each, {label}, scaled from {SAMPLE:,}",
                theirs * scale,
                target,
            )

        both = problem.execute(placements=np.concatenate([front, sample])).placements_frame()
        agree(np.unique(both.avg_distance[both.pareto]), both.avg_distance[: len(front)])
    at_most("Peak memory", peak_megabytes(), 2000, " MB")
