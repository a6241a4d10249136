"""Attackers that take their time, or fail, so that tests can stop and resume a run."""

import os
import time
from pathlib import Path

import numba

import core


class Slow(core.Attacker):
    """Notes each placement in calls.txt. While the file `hang` exists, the third never ends."""

    pause: float = 0.2
    fail_if: str = ""

    def batch_size(self, context):
        return 1

    def attack(self, context, replicas, p):
        if p == context.budgets[0]:
            with Path("calls.txt").open("a") as calls:
                print(replicas, file=calls)
            if self.fail_if and Path(self.fail_if).exists():
                raise RuntimeError("told to fail")
            if Path("hang").exists() and len(Path("calls.txt").read_text().splitlines()) >= 3:
                spin(0)
                # Whole at once: the signal may come as soon as the file is there.
                (own := Path(f"hanging-{os.getpid()}")).write_text(str(os.getpid()))
                own.replace("hanging")
                spin(2**62)
            time.sleep(self.pause)
        return core.Attack(
            links=context.rng(*replicas, p).permutation(context.topology.n_links)[:p]
        )


@numba.njit(nogil=True)
def spin(count):
    state = 1
    for _ in range(count):
        state = state * 3 ^ state >> 7
    return state
