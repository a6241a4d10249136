"""Prices in words, with their unit: a count of measures, a length, or a currency."""

from typing import NamedTuple

from core.analyses.defence.data import DefenceData
from core.analyses.defence.measures import KINDS
from core.model.shown_lengths import ShownUnit, shown_unit


def price(amount: float) -> str:
    whole = amount == int(amount) and amount <= 2**53
    return f"{int(amount):,}" if whole else f"{amount:,.15g}"


class PriceUnit(NamedTuple):
    """What a price of 1 is. `name` is empty for a count, and for a table that names no currency.

    `scale` turns a price by length, which is in the network's unit, into one in `name`.
    """

    name: str = ""
    counts: bool = False
    scale: float = 1

    @property
    def axis(self) -> str:
        return "Number of measures" if self.counts else self.column

    @property
    def column(self) -> str:
        return "Count" if self.counts else f"Price ({self.name})" if self.name else "Price"

    def figure(self, amount: float) -> str:
        return price(amount) if self.scale == 1 else ShownUnit(self.name, self.scale).figure(amount)

    def amount(self, amount: float) -> str:
        """Such as "3 measures", "120 km", "900 EUR" or "a price of 3"."""
        if self.counts:
            return f"{price(amount)} measure{'s' * (amount != 1)}"
        return f"{self.figure(amount)} {self.name}" if self.name else f"a price of {price(amount)}"

    def paying(self, amount: float) -> str:
        """Such as "with 3 measures" or "for 900 EUR"."""
        return f"{'with' if self.counts else 'for'} {self.amount(amount)}"

    def up_to(self, amount: float) -> str:
        """To follow "plans"."""
        return f"{'of ' * bool(self.counts or self.name)}up to {self.amount(amount)}"


def unit_of(defence: DefenceData) -> PriceUnit:
    if defence.config["price"] == "length":
        name, scale = shown_unit(defence.topology.unit)
        return PriceUnit(name, scale=scale)
    offer = defence.config["measures"]
    quoted = any(name not in KINDS for name in ([offer] if isinstance(offer, str) else offer))
    return PriceUnit(defence.currency) if quoted else PriceUnit(counts=True)


def capitalised(words: str) -> str:
    """`str.capitalize` would turn EUR into eur."""
    return words[:1].upper() + words[1:]
