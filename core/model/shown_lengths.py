"""Lengths as people are shown them. Files, the API and commands keep the network's unit."""

from typing import NamedTuple

from core.model.units import KM_PER_UNIT
from core.support.errors import significant

_LARGER = {"m": "km", "cm": "km", "ft": "mi", "in": "mi"}


class ShownUnit(NamedTuple):
    """`scale` turns a length in the network's unit into one in `name`. Pages get both."""

    name: str
    scale: float = 1

    def average(self, length: float) -> str:
        """With two decimals, so that a column of them lines up."""
        value = length * self.scale
        return f"{value:,.2f}" if value >= 1 or value == 0 else f"{value:.3g}"

    def figure(self, length: float, digits: int = 10) -> str:
        """With the `digits` of the user's own number; or once converted, with fewer."""
        return significant(length * self.scale, digits if self.scale == 1 else 4)

    def words(self, length: float) -> str:
        return f"{self.figure(length)} {self.name}"


def shown_unit(unit: str) -> ShownUnit:
    """Km for a network in metres, and miles for one in feet."""
    if unit not in _LARGER:
        return ShownUnit(unit)
    return ShownUnit(_LARGER[unit], KM_PER_UNIT[unit] / KM_PER_UNIT[_LARGER[unit]])
