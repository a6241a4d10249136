"""What each user weighs."""

import string
from collections.abc import Sequence

import numpy as np

from core.model.cells import Cell
from core.model.draft import Draft, contents
from core.model.records import Record, attribute_names, column, find, fold
from core.model.scaling import DIGITS, whole_numbers
from core.model.units import rate_unit
from core.reading.bit_rates import read_rates, unit_column, unit_in_label
from core.reading.keys import Reading
from core.reading.lengths import amounts
from core.support.arrays import Floats
from core.support.errors import plural


def read_weights(draft: Draft, records: Sequence[Record], reading: Reading, noun: str) -> Floats:
    if not reading.weight:
        return np.ones(len(records))
    values = column(records, reading.weight, noun)
    numbers = _demands(draft, records, values, reading)
    if empty := [cell.place for cell, n in zip(values, numbers, strict=True) if n is None]:
        draft.warn(f"weight 0 for {plural(len(empty), noun)} without one (first: {empty[0]}).")
    weights = np.array([number or 0.0 for number in numbers])
    whole, scale = whole_numbers(weights)
    if not np.allclose(whole / scale, weights, rtol=1e-14, atol=0):
        draft.warn(f"weights are rounded to {DIGITS} significant digits of their sum.")
    return weights


def _demands(
    draft: Draft, records: Sequence[Record], values: Sequence[Cell], reading: Reading
) -> list[float | None]:
    """Plain numbers, or bit rates, whose unit the draft keeps for the capacities."""
    found, headers, name = contents(draft), attribute_names(records), reading.weight or ""
    header = name if name in headers else find(headers, [fold(name)]) or name
    label = f"{header} {found.units.get(('node', header), '')}"
    units = unit_column(records, header)
    words = {cell.text.lstrip(string.digits + ".,x× ") for cell in (*values, *units)}
    # Alone, 2M or 30k is more likely a number of people.
    rates = {word for word in words if rate_unit(word)} - set("kKmM")
    if not rates:
        found.weight_unit = unit_in_label(label)
        return amounts(draft, values, "weight", reading)
    usual = found.usual_decimal["weight"]
    numbers, found.weight_unit = read_rates(
        values, "weight", label=label, units=units, decimal=reading.decimal, usual=usual
    )
    if len(set(map(rate_unit, rates)) | {found.weight_unit}) > 1:
        draft.warn(f"the weights are converted to {found.weight_unit}.")
    return amounts(
        draft,
        [Cell(n, cell.place) for n, cell in zip(numbers, values, strict=True)],
        "weight",
        reading,
    )
