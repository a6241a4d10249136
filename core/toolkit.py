"""Tools for plugins that need speed, a solver or a table. The built-in plugins use the same."""

from core.arrays import Bools, Floats, Ints
from core.machine import kernel, require_memory
from core.milp import Model, Solution
from core.network.cells import Cell
from core.network.elimination import elimination_order
from core.readers.sheets import read_table

__all__ = [
    "Bools",
    "Cell",
    "Floats",
    "Ints",
    "Model",
    "Solution",
    "elimination_order",
    "kernel",
    "read_table",
    "require_memory",
]
