"""The MILP interface on Gurobi."""

from collections.abc import Mapping
from functools import cache

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from core.engine.solvers.base import INFEASIBLE, INTEGRALITY_TOLERANCE, SolverModel, interruptible
from core.extension.milp import Sense, Solution
from core.support.arrays import Floats, Ints
from core.support.errors import InputError, one_line

_SIZE_LIMIT = 2000  # variables or constraints, under the licence bundled with gurobipy


def _environment() -> gp.Env:
    """One for each model: two threads may not share one."""
    try:
        return gp.Env(params={"OutputFlag": 0})
    except gp.GurobiError as error:
        raise InputError(f"Gurobi did not start ({one_line(error)}). Use solver=highs.") from error


@cache
def has_full_licence() -> bool:
    try:
        model = GurobiModel()
        model.add_variables(np.ones(_SIZE_LIMIT + 1))
        model.solve()
    except InputError:
        return False
    return True


class GurobiModel(SolverModel):
    def __init__(self) -> None:
        self._model = gp.Model(env=_environment())
        self._variables: list[gp.Var] = []
        self._constraints: list[gp.Constr] = []
        settings = {"MIPGap": 0, "MIPGapAbs": 0, "Threads": 1}
        for name, value in {**settings, "IntFeasTol": INTEGRALITY_TOLERANCE}.items():
            self._model.setParam(name, value)

    def add_columns(self, costs: Floats, integer: bool, upper: float) -> int:
        first, kind = len(self._variables), GRB.INTEGER if integer else GRB.CONTINUOUS
        self._variables += [self._model.addVar(0, upper, cost, kind) for cost in costs.tolist()]
        return first

    def add_constraint(self, terms: Mapping[int, float], sense: Sense, rhs: float) -> int:
        left = gp.LinExpr(list(terms.values()), [self._variables[number] for number in terms])
        self._constraints.append(self._model.addLConstr(left, sense[0], rhs))
        return len(self._constraints) - 1

    def set_rhs(self, constraint: int, rhs: float) -> None:
        self._constraints[constraint].RHS = rhs

    def bound_columns(self, variables: Ints, lower: float, upper: float) -> None:
        for number in variables.tolist():
            self._variables[number].LB, self._variables[number].UB = lower, upper

    def solve(self, time_limit: float | None = None, *, target: float | None = None) -> Solution:
        model = self._model
        model.reset()
        model.setParam("TimeLimit", GRB.INFINITY if time_limit is None else time_limit)
        model.setParam("Cutoff", GRB.INFINITY if target is None else target)
        model.setParam("BestObjStop", -GRB.INFINITY if target is None else target)
        try:
            interruptible(model.optimize, model.terminate)
        except gp.GurobiError as error:
            if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise
            raise InputError(
                f"the model ({len(self._variables):,} variables, {len(self._constraints):,} "
                f"constraints) is too large for this Gurobi licence, which stops at "
                f"{_SIZE_LIMIT:,}. Use solver=highs."
            ) from error
        if model.Status == GRB.INTERRUPTED:  # Gurobi takes Ctrl-C for itself.
            raise KeyboardInterrupt
        if model.Status in (GRB.INFEASIBLE, GRB.CUTOFF):
            return INFEASIBLE
        if model.Status in (GRB.INF_OR_UNBD, GRB.UNBOUNDED):
            return self.infeasible_or_unbounded()
        if model.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.USER_OBJ_LIMIT):
            raise RuntimeError(f"Gurobi ended with status {model.Status}")
        values = np.array(model.getAttr("X", self._variables)) if model.SolCount else None
        if model.Status == GRB.OPTIMAL:
            return Solution("optimal", values, model.ObjVal)
        return Solution("stopped", values, getattr(model, "ObjBound", -np.inf))
