"""What a user's pair of names, or a column, says of each link."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import core
from core.toolkit import Cell

_Value = TypeVar("_Value")


def links_of_pair(topology: core.Topology, source: str, target: str) -> list[int]:
    """Every piece of every fibre between the two."""
    return [link for fibre in topology.fibres_between(source, target) for link in fibre]


def one_value(cells: Sequence[Cell], read: Callable[[Cell], _Value], column: str) -> _Value:
    """What all the rows that a link stands for say. `cells` are its `Topology.link_cells`."""
    value = read(cells[0])
    for cell in cells[1:]:
        if read(cell) != value:
            raise core.InputError(
                f"{cells[0].place}: the link has the {column} {cells[0].text!r} here, and {cell.text!r} "
                f"at {cell.place}. Give both one value, or set two_way=keep if they are two fibres."
            )
    return value
