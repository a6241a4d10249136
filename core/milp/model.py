"""The interface that each solver implements."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from core.arrays import Floats, Ints

Sense = Literal["<=", ">=", "=="]
# A binary that is off by e moves the objective by e times its weight, so the defaults are too loose.
INTEGRALITY_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Solution:
    """The end of a solve.

    Attributes:
        status: "optimal" is proven, with zero gap. "stopped" means the time limit.
        values: The best point found, by variable number; None if there is none.
        bound: A proven lower limit on the objective; may be minus infinity.
    """

    status: Literal["optimal", "stopped", "infeasible"]
    values: Floats | None
    bound: float


INFEASIBLE = Solution("infeasible", None, math.inf)


class Model(ABC):
    """A minimisation problem. Build it once; change bounds and solve again at little cost.

    Each solve starts afresh on one thread, so its answer depends on neither earlier solves nor cores.
    """

    _bounded = True  # whether every variable has had finite bounds

    def add_variables(self, costs: ArrayLike, *, integer: bool = True, upper: float = 1) -> Ints:
        """Add a variable in [0, upper] for each cost. Returns their numbers, in the same shape."""
        array = np.asarray(costs, np.float64)
        self._bounded &= math.isfinite(upper)
        first = self._add_variables(array.ravel(), integer, upper)
        return np.arange(first, first + array.size).reshape(array.shape)

    @abstractmethod
    def add_constraint(self, terms: Mapping[int, float], sense: Sense, rhs: float) -> int:
        """Add Σ coefficient·variable `sense` rhs, from {variable: coefficient}; give its number."""

    @abstractmethod
    def set_rhs(self, constraint: int, rhs: float) -> None:
        """Change a constraint's right-hand side."""

    def set_bounds(self, variables: ArrayLike, lower: float, upper: float) -> None:
        """Change the bounds of some variables."""
        self._bounded &= math.isfinite(upper - lower)
        self._set_bounds(np.unique(np.asarray(variables, np.int32)), lower, upper)

    @abstractmethod
    def solve(self, time_limit: float | None = None) -> Solution:
        """Solve to zero gap, or for `time_limit` seconds. An unbounded model is a `ValueError`."""

    def _infeasible_or_unbounded(self) -> Solution:
        """Presolve may not tell which. With finite bounds, it can only be the first."""
        if not self._bounded:
            raise ValueError(
                "the model is unbounded or infeasible; give each variable finite bounds"
            )
        return INFEASIBLE

    @abstractmethod
    def _add_variables(self, costs: Floats, integer: bool, upper: float) -> int: ...

    @abstractmethod
    def _set_bounds(self, variables: Ints, lower: float, upper: float) -> None: ...


def interruptible(solve: Callable[[], object], stop: Callable[[], object]) -> None:
    """Run a solver on another thread, so that this one can take Ctrl-C and stop it."""
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(solve).result()
        except KeyboardInterrupt:
            stop()
            raise
