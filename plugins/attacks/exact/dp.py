"""Exact attacks by dynamic programming over a tree decomposition, many placements at once."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import core
from core.toolkit import Ints, require_memory

from ...intrinsics import VECTOR_BYTES
from . import circuit
from .factors import DESTROYED, ISOLATED, formulate
from .plan import TooLargeError, make_plan

MAX_CELL_BYTES = 2_000_000_000  # over all threads
_MILP_WORK = 2_000_000_000  # vector operations that take longer than a typical MILP solve
_BATCH_WORK = 300_000_000  # vector operations in a batch: about a second


class DynamicProgram:
    """Raises `TooLargeError`, before it allocates them, if its tables would not fit or be slow."""

    def __init__(self, context: core.Context) -> None:
        topology, threat, budget = context.topology, context.threat, max(context.budgets)
        problem = formulate(topology, threat, budget)
        if problem is None:
            raise TooLargeError
        self.plan = make_plan(problem, budget)
        size = self.plan.cells * VECTOR_BYTES
        # Large link costs make the budget axis long, and the work grows with its square.
        if size > MAX_CELL_BYTES or self.plan.work > _MILP_WORK * len(context.budgets):
            raise TooLargeError
        self.threads = min(context.threads, MAX_CELL_BYTES // size)
        require_memory(size * self.threads, "the dynamic program", "Use attack.method=milp.")
        self.weights = topology.integer_weights
        # No sum exceeds the total weight, and the type's largest value stands for impossible.
        self.dtype = np.min_scalar_type(int(self.weights.sum()) + 1)
        self.lanes = VECTOR_BYTES // self.dtype.itemsize
        self.forbidden = DESTROYED if threat.replicas_safe else ISOLATED
        self.width = min(budget, len(problem.factors))
        self._cells: list[Ints] = []

    @property
    def batch_size(self) -> int:
        return min(8192, self.lanes * max(2, _BATCH_WORK // self.plan.work))

    def solve(self, placements: Ints, budgets: Sequence[int]) -> core.Attacks:
        targets = np.full((len(placements), len(budgets), self.width), -1, np.int32)
        groups = -(-len(placements) // self.lanes)
        threads = min(self.threads, groups, 1 + groups * self.plan.work // 100_000)
        while len(self._cells) < threads:
            self._cells.append(self._allocate())
        share = -(-groups // threads) * self.lanes

        def work(thread: int) -> None:
            part = slice(thread * share, (thread + 1) * share)
            circuit.attack(
                *self.plan[:3],
                self._cells[thread],
                self.weights,
                self.forbidden,
                placements[part],
                np.array(budgets),
                targets[part],
            )

        with ThreadPoolExecutor(threads) as pool:
            others = pool.map(work, range(1, threads))
            work(0)
            list(others)
        return core.Attacks(targets, optimal=True)

    def _allocate(self) -> Ints:
        """Aligned, so that no vector straddles two cache lines."""
        size = self.plan.cells * VECTOR_BYTES
        raw = np.empty(size + VECTOR_BYTES, np.uint8)
        skip = -raw.ctypes.data % VECTOR_BYTES
        return raw[skip : skip + size].view(self.dtype).reshape(-1, self.lanes)
