"""Mixed-integer linear programs on HiGHS or Gurobi, behind one small interface."""

from importlib.util import find_spec

from core.errors import InputError
from core.milp.model import Model, Solution

__all__ = ["Model", "Solution", "choose", "new_model"]


def choose(solver: str) -> str:
    """Resolve `auto`: Gurobi where it has a full licence, else HiGHS."""
    if solver == "highs" or (solver == "auto" and not find_spec("gurobipy")):
        return "highs"
    if not find_spec("gurobipy"):
        raise InputError(
            "solver=gurobi needs the gurobipy package. Install it, or use solver=highs."
        )
    from core.milp.gurobi import has_full_licence

    return "gurobi" if solver == "gurobi" or has_full_licence() else "highs"


def new_model(solver: str) -> Model:
    if solver == "gurobi":
        from core.milp.gurobi import GurobiModel

        return GurobiModel()
    from core.milp.highs import HighsModel

    return HighsModel()
