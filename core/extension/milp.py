"""The MILP that a plugin gets from `Context.model`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from core.support.arrays import Floats, Ints

Sense = Literal["<=", ">=", "=="]


@dataclass(frozen=True)
class Solution:
    """The end of a solve.

    Attributes:
        status: "optimal" is proven, with zero gap. "stopped" means the time limit, or the target.
        values: The best point found, by variable number; None if there is none.
        bound: A proven lower limit on the objective; may be minus infinity.
    """

    status: Literal["optimal", "stopped", "infeasible"]
    values: Floats | None
    bound: float


class Model(ABC):
    """A minimisation problem. Build it once; change bounds and solve again at little cost.

    Each solve starts afresh on one thread, so its answer depends on neither earlier solves nor cores.

    >>> model = context.model()
    >>> x, y = model.add_variables([-3, -2])
    >>> _ = model.add_constraint({x: 1, y: 1}, "<=", 1)
    >>> model.solve().bound
    -3.0
    """

    @abstractmethod
    def add_variables(self, costs: ArrayLike, *, integer: bool = True, upper: float = 1) -> Ints:
        """Add a variable in [0, upper] for each cost. Returns their numbers, in the same shape."""

    @abstractmethod
    def add_constraint(self, terms: Mapping[int, float], sense: Sense, rhs: float) -> int:
        """Add Σ coefficient·variable `sense` rhs, from {variable: coefficient}; give its number."""

    @abstractmethod
    def set_rhs(self, constraint: int, rhs: float) -> None:
        """Change a constraint's right-hand side."""

    @abstractmethod
    def set_bounds(self, variables: ArrayLike, lower: float, upper: float) -> None:
        """Change the bounds of some variables."""

    @abstractmethod
    def solve(self, time_limit: float | None = None, *, target: float | None = None) -> Solution:
        """Solve to zero gap, or for `time_limit` seconds. An unbounded model is a `ValueError`.

        With a `target`, only points whose objective is at most that count, and the first will do.
        """
