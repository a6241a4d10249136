"""The options of `rates` that take a number or a column."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from decimal import Decimal
from typing import Literal

import numpy as np

import core
from core.toolkit import Cell, Floats

UNITS = {"cuts": "per 1000 km a year", "link_cuts": "per year", "mtbf": "h", "repair": "h"}
_OF_CUTS = ("cuts", "link_cuts", "mtbf")
_DOWN = re.compile(r"(?i)(un|non|not)[ _-]?avail|down ?time|outage|indispon|nichtverf|ausfall")
_HARDLY_UP = 0.1  # A column of availabilities that are all below this means something else.


def as_number(given: float | str | None) -> float | None:
    """None for a column. The command line hands 1e-3 over as text."""
    try:
        return None if given is None else float(given)
    except ValueError:
        return None


def of_links(context: core.Context, option: str, given: float | str) -> Floats:
    """One figure for each link. A plan's new link takes its own from the table of measures."""
    topology = context.topology
    if (number := as_number(given)) is not None:
        return np.full(topology.n_links, _checked(option, number, ""))
    cells = _column(context, option, str(given), "link")
    for link in sorted(topology.added):
        if not cells[link].text:
            raise core.InputError(
                f"the new link {' – '.join(topology.ends(link))} has no {given!r}, which "
                f"failures.{option} reads. Offer it in a table of measures with that column filled "
                f"in, or give failures.{option} as a number."
            )
    return _figures(context, option, cells, range(topology.n_links))


def of_nodes(
    context: core.Context, option: str, given: float | str, needed: Collection[int]
) -> Floats:
    """One availability for each node. A column may leave out those that are not `needed`."""
    if (number := as_number(given)) is not None:
        return np.full(context.topology.n_nodes, _checked(option, number, ""))
    return _figures(context, option, _column(context, option, str(given), "node"), set(needed))


def complement(availabilities: Floats) -> Floats:
    """In decimal: as floats, 1 − 0.9999999999 is wrong from its eighth digit."""
    values, at = np.unique(availabilities, return_inverse=True)
    return np.array([float(1 - Decimal(repr(value))) for value in values.tolist()])[at]


def _column(
    context: core.Context, option: str, name: str, noun: Literal["link", "node"]
) -> list[Cell]:
    if re.fullmatch(r"[\d.]+(,[\d.]+)+", name):
        raise core.InputError(
            f"failures.{option}={name} is no plain number. Write a point; or to sweep, add -m."
        )
    try:
        cells = context.read_amounts(name, noun, UNITS.get(option, "share"))
    except core.InputError as error:
        cure = ""
        for other in reversed(_OF_CUTS) if option in _OF_CUTS else ():
            with suppress(core.InputError):
                context.read_amounts(name, noun, UNITS[other])
                cure = f" Or set failures.{other} to it instead."
        raise core.InputError(f"failures.{option}: {error}{cure}") from None
    if option not in UNITS and name != option:
        most = max((float(cell.text) for cell in cells if cell.text), default=0)
        if _DOWN.search(name) or 0 < most < _HARDLY_UP:
            raise core.InputError(
                f"failures.{option}: by its header or its values (at most {most * 100:.6g}%), the column "
                f"{name!r} is not the share of the time that is up. Give that, as in 99.95%; or if "
                f"it is, call the column {option}."
            )
    return cells


def _figures(
    context: core.Context, option: str, cells: list[Cell], needed: Collection[int]
) -> Floats:
    figures = np.ones(len(cells))
    for at, cell in enumerate(cells):
        if cell.text:
            figures[at] = _checked(option, float(cell.text), cell.place)
        elif at in needed:
            topology = context.topology
            of_node = option.startswith(("node", "replica"))
            name = topology.nodes[at] if of_node else " – ".join(topology.ends(at))
            raise core.InputError(
                f"{cells[at].place}: failures.{option} has no value for {name}. Fill it in."
            )
    return figures


def _checked(option: str, number: float, place: str) -> float:
    what = f"{place}: {option} {number:.15g}" if place else f"failures.{option}={number:.15g}"
    if option.endswith("availability") and not 0 <= number <= 1:
        percent = f" If it is in percent, write {number:.15g}% or {number / 100:.15g}." * (
            1 < number <= 100
        )
        raise core.InputError(f"{what} is no probability. Give 0 to 1.{percent}")
    if option == "mtbf" and number <= 0:
        raise core.InputError(f"{what} is not positive. Give the hours between two failures.")
    if not 0 <= number < math.inf:
        raise core.InputError(f"{what} is not valid. Give a finite number, 0 or more.")
    return number
