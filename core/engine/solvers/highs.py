"""The MILP interface on HiGHS."""

from collections.abc import Mapping

import highspy
import numpy as np

from core.engine.solvers.base import INFEASIBLE, INTEGRALITY_TOLERANCE, SolverModel, interruptible
from core.extension.milp import Sense, Solution
from core.support.arrays import Floats, Ints


class HighsModel(SolverModel):
    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.HandleUserInterrupt = True
        self._senses: list[Sense] = []
        self._has_integers = False
        self._set(output_flag=False, mip_rel_gap=0.0, mip_abs_gap=0.0, parallel="off")
        self._set(mip_feasibility_tolerance=INTEGRALITY_TOLERANCE, threads=1)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            _checked(self._highs.setOptionValue(name, value))

    def add_columns(self, costs: Floats, integer: bool, upper: float) -> int:
        first, count = int(self._highs.getNumCol()), len(costs)
        numbers = np.arange(first, first + count, dtype=np.int32)
        _checked(self._highs.addVars(count, np.zeros(count), np.full(count, float(upper))))
        self._highs.changeColsCost(count, numbers, costs)
        if integer and count:
            self._has_integers = True
            self._highs.changeColsIntegrality(count, numbers, np.ones(count, np.uint8))
        return first

    def add_constraint(self, terms: Mapping[int, float], sense: Sense, rhs: float) -> int:
        variables, values = np.fromiter(terms, np.int32), np.fromiter(terms.values(), np.float64)
        _checked(self._highs.addRow(*_range(sense, rhs), len(terms), variables, values))
        self._senses.append(sense)
        return len(self._senses) - 1

    def set_rhs(self, constraint: int, rhs: float) -> None:
        self._highs.changeRowBounds(constraint, *_range(self._senses[constraint], rhs))

    def bound_columns(self, variables: Ints, lower: float, upper: float) -> None:
        ones = np.ones(len(variables))
        _checked(self._highs.changeColsBounds(len(ones), variables, lower * ones, upper * ones))

    def _aim_at(self, target: float | None) -> None:
        """With a target, mostly proofs are asked for: heuristics and restarts double their time."""
        free = target is None
        self._set(objective_bound=np.inf if free else target)
        self._set(objective_target=-np.inf if free else target)
        self._set(presolve="choose" if free else "off", mip_heuristic_effort=0.05 * free)
        for heuristic in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
            self._highs.setOptionValue(f"mip_heuristic_run_{heuristic}", free)  # if it has that one

    def _run(self) -> None:
        """Called on a new thread. Each has its own scheduler, so the user's is neither met nor ended."""
        self._highs.run()
        # A thread that ends with its scheduler alive may deadlock on Windows.
        reset = getattr(self._highs, "resetThreadScheduler", self._highs.resetGlobalScheduler)
        reset(False)

    def solve(self, time_limit: float | None = None, *, target: float | None = None) -> Solution:
        highs, statuses = self._highs, highspy.HighsModelStatus
        highs.clearSolver()
        # HiGHS holds an LP to the time of all its runs so far, and a MIP to that of this run.
        spent = 0.0 if self._has_integers else highs.getRunTime()
        self._set(time_limit=np.inf if time_limit is None else spent + time_limit)
        self._aim_at(target if self._has_integers else None)
        interruptible(self._run, highs.cancelSolve)
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == statuses.kModelEmpty:
            return Solution("optimal", np.empty(0), 0.0)
        if status in (statuses.kInfeasible, statuses.kObjectiveBound):
            return INFEASIBLE
        if status in (statuses.kUnboundedOrInfeasible, statuses.kUnbounded):
            return self.infeasible_or_unbounded()
        if status not in (statuses.kOptimal, statuses.kTimeLimit, statuses.kObjectiveTarget):
            raise RuntimeError(f"HiGHS ended with {highs.modelStatusToString(status)!r}")
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if found and target is not None and info.objective_function_value > target:
            if status == statuses.kOptimal:
                return INFEASIBLE
            found = False
        values = np.array(highs.getSolution().col_value) if found else None
        if status == statuses.kOptimal:
            return Solution("optimal", values, info.objective_function_value)
        return Solution("stopped", values, info.mip_dual_bound if self._has_integers else -np.inf)


def _range(sense: Sense, rhs: float) -> tuple[float, float]:
    return {"<=": (-np.inf, rhs), ">=": (rhs, np.inf), "==": (rhs, rhs)}[sense]


def _checked(status: object) -> None:
    """HiGHS reports a refused call by its return value alone."""
    if status == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refused a variable number, a coefficient or a bound")
