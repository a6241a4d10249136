"""What the attack MILPs share: one model, solved for each placement and budget."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

import core
from core.toolkit import Bools, Ints


class AttackMilp(ABC):
    """A subclass builds a model whose objective, plus `offset`, is minus the weight lost."""

    batch_size = 1
    budget_row: int
    offset = 0

    def __init__(self, context: core.Context, time_limit: float | None) -> None:
        self.context, self.time_limit = context, time_limit
        self.topology, self.threat = context.topology, context.threat
        self.model = context.model()
        self.build()

    @abstractmethod
    def build(self) -> None:
        """Add all that does not depend on the placement or the budget."""

    @abstractmethod
    def place(self, replicas: Ints) -> None:
        """Set the bounds that stand for a placement."""

    @abstractmethod
    def targets(self, chosen: Bools) -> Ints:
        """What a solution destroys, given which variables are 1."""

    def solve(self, placements: Ints, budgets: Sequence[int]) -> core.Attacks:
        rows = []
        for replicas in placements:
            self.place(replicas)
            curve = []
            with self.context.progress("Solving MILPs", len(budgets)) as advance:
                for p in budgets:
                    curve.append(self._solve_one(p))
                    advance(1)
            rows.append(curve)
        return core.Attacks.collect(self.context, rows)

    def _solve_one(self, p: int) -> core.Attack:
        self.model.set_rhs(self.budget_row, p)
        solution = self.model.solve(self.time_limit)
        if solution.status == "infeasible":
            raise RuntimeError("the solver calls the attack model infeasible, which it never is")
        targets = (
            np.empty(0, int) if solution.values is None else self.targets(solution.values > 0.5)
        )
        total = int(self.topology.integer_weights.sum())
        most = math.floor(min(total, 1e-6 - solution.bound - self.offset))
        return core.Attack(
            **{self.threat.target: targets.tolist()},
            optimal=solution.status == "optimal",
            bound=most * float(self.topology.weights.sum()) / total,
        )
