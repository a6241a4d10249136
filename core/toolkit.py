"""Tools for plugins that need speed, a solver or a table. The built-in plugins use the same."""

from core.engine.reliability import Reliability
from core.extension.milp import Model, Solution
from core.geometry.trenches import Trench, shared_trenches
from core.model.cells import Cell
from core.model.elimination import elimination_order
from core.model.loads import headroom, peak_load
from core.reading.formats.tables.side_table import read_table
from core.support.arrays import Bools, Floats, Ints
from core.support.kernels import kernel
from core.support.memory import require_memory

__all__ = [
    "Bools",
    "Cell",
    "Floats",
    "Ints",
    "Model",
    "Reliability",
    "Solution",
    "Trench",
    "elimination_order",
    "headroom",
    "kernel",
    "peak_load",
    "read_table",
    "require_memory",
    "shared_trenches",
]
