"""Prices as whole numbers, so that 0.1 + 0.2 is within 0.3, and their scale does not matter."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from core.analyses.defence.item import Item
from core.analyses.defence.keys import DefenceSettings
from core.model.offer import Measure
from core.model.quantities import read_amount
from core.model.units import CURRENCIES, CURRENCY
from core.support.errors import InputError

_MOST_MONEY = 2**50
_MOST_ROUNDING = Fraction(1, 10**6)  # as a share of a price


class Priced(NamedTuple):
    """The measures that the money can buy. `unit` is what a price of 1 is to the user.

    `invest` is the user's budget, which may be more than there is to spend.
    """

    measures: Mapping[Measure, Item]
    money: int
    unit: Fraction
    invest: Fraction

    def without(self, items: Collection[Item]) -> "Priced":
        """The money never exceeds what all the measures cost, so a search need not go beyond that."""
        kept = self.measures
        if items:  # A million measures are slow to copy.
            kept = {measure: item for measure, item in kept.items() if item not in items}
        money = min(self.money, sum(measure.price for measure in kept))
        return self._replace(measures=kept, money=money)

    def steps(self, count: int) -> tuple[int, ...]:
        """The distinct amounts of money that `count` equal steps up to `invest` come to."""
        amounts = (self.invest * k / count // self.unit for k in range(1, count + 1))
        return tuple(sorted({min(amount, self.money) for amount in amounts} - {0} | {self.money}))

    def greatest_budget(self, money: int, steps: int | None) -> float:
        """The most of the user's that buys no more than `money`: as fine as the prices, or a step."""
        too_much = (money + 1) * self.unit
        most = too_much - Fraction(1, self.unit.denominator)
        if steps:
            step = self.invest / steps
            most = max(most, (math.ceil(too_much / step) - 1) * step)
        return _plain(most)

    def users_price(self, price: int) -> float:
        return _plain(price * self.unit)


def just_below(price: float, prices: Collection[float]) -> float:
    """The greatest amount under `price` that is no finer than the `prices`."""
    finest = _common_unit([_as_written(one) for one in prices]).denominator
    return _plain(_as_written(price) - Fraction(1, finest))


def _plain(amount: Fraction) -> float:
    return int(amount) if amount.denominator == 1 else float(amount)


def budget(settings: DefenceSettings, length_unit: str, currency: str) -> float:
    """`invest` in the unit of the prices. `currency` is the quotes', such as EUR or USD/month."""
    given: float | str = settings.invest
    if not isinstance(given, str):
        return given
    if named := CURRENCY.search(given):
        name, _, period = currency.partition("/")
        if not CURRENCIES[named[0].upper()] & CURRENCIES.get(name.upper(), set()):
            raise InputError(
                f"invest={given} is money, and the prices are not stated as full amounts in "
                f"{named[0]}. Give a plain number, in the unit of the prices."
            )
        number = CURRENCY.sub("", given, 1).removesuffix(f"/{period}").strip()
        if not re.fullmatch(r"\d+(\.\d\d?)?", number):
            raise InputError(f"invest={given} is not clear. Write it in full, as in 1200000EUR.")
        amount = float(number)
    elif settings.price == "length":
        amount = read_amount(given, "invest", length_unit)
    else:
        raise InputError(
            f"invest={given} is a length, and the prices are not. Set price=length, without a table "
            "of measures; or give a plain number."
        )
    return int(amount) if amount.is_integer() else amount


def priced(items: Sequence[Item], invest: float, warn: Callable[[str], None]) -> Priced:
    limit, counts = _as_written(invest), Counter(item.price for item in items)
    # Each distinct price once, since fractions are slow and there may be a million items.
    prices = {given: price for given in counts if (price := _as_written(given)) <= limit}

    def spendable() -> Fraction:
        return min(limit, sum((counts[given] * p for given, p in prices.items()), Fraction(0)))

    if (most := spendable()) / _common_unit(prices.values()) >= _MOST_MONEY:
        step = Fraction(10) ** math.ceil(math.log10(most / _MOST_MONEY))
        rounded = {given: round(price / step) * step for given, price in prices.items()}
        if any(abs(rounded[given] - old) > old * _MOST_ROUNDING for given, old in prices.items()):
            raise InputError(
                "the prices span too many orders of magnitude to add up exactly. Round the smallest."
            )
        warn(
            f"prices are rounded to multiples of {float(step):g}, and the plans are for those prices."
        )
        prices, limit = rounded, round(limit / step) * step
    unit = _common_unit(prices.values())
    whole = {given: int(price / unit) for given, price in prices.items()}
    measures = {item.offered(whole[item.price]): item for item in items if item.price in whole}
    return Priced(measures, math.floor(spendable() / unit), unit, limit)


def _as_written(amount: float) -> Fraction:
    """A float holds a whole number exactly up to 2^53. A spreadsheet's sums are good for 15 digits."""
    whole = amount == int(amount) and amount <= 2**53
    return Fraction(amount) if whole else Fraction(f"{amount:.15g}")


def _common_unit(prices: Collection[Fraction]) -> Fraction:
    numerators = math.gcd(*(price.numerator for price in prices)) or 1
    return Fraction(numerators, math.lcm(*(price.denominator for price in prices)))
