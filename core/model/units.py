"""Units of length, bit rates and currencies, and the words for them."""

import re
from typing import Self

from core.model.records import fold

KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048, "kft": 0.3048, "nmi": 1.852}
KM_PER_UNIT |= {"cm": 0.00001, "in": 0.0000254}
SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "km": "km kms kilometer kilometre kilometers kilometres",
        "m": "m meter metre meters metres",
        "mi": "mi mile miles meile meilen milla millas milha milhas",
        "ft": "ft foot feet",
        "kft": "kft kilofeet",
        "nmi": "nmi nauticalmiles",
        "cm": "cm centimeter centimetre centimeters centimetres",
        "in": "in inch inches",
    }.items()
    for spelling in spellings.split()
}

_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
BITS = {f"{prefix}bit/s": size for prefix, size in _PREFIXES.items()}
BITS |= {f"{prefix}B/s": 8 * size for prefix, size in _PREFIXES.items()}
_PREFIX = "(?:([kmgt])(?:ilo|ega|iga|era)?)"
BIT_RATE = re.compile(rf"(?i:{_PREFIX}? ?(b|bits?|bytes?) ?(ps|/ ?s(?:ec)?|per ?sec(?:ond)?))")
_SHORT = re.compile(rf"(?i:{_PREFIX})(?:b|(?i:bits?|b?e|ige?|igs))?")  # 100GB may be a volume

_CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES KRW "
    "MXN MYR NGN NOK NZD PHP PLN RON RSD RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
# Each way to write a currency, in capitals, and the codes that it can stand for.
CURRENCIES = {code: {code} for code in _CODES.split()} | {
    sign: set(codes.split())
    for signs, codes in {
        "$ DOLLAR DOLLARS": "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP",
        "KR KR.": "SEK NOK DKK ISK",
        "¥": "JPY CNY",
        "€ EURO EUROS": "EUR",
        "FR. SFR.": "CHF",
        **{"£": "GBP", "US$": "USD", "C$ CA$": "CAD", "A$ AU$": "AUD", "R$": "BRL", "₹": "INR"},
        **{"ZŁ": "PLN", "KČ": "CZK", "₽": "RUB", "₩": "KRW", "₺": "TRY"},
    }.items()
    for sign in signs.split()
}
CURRENCY = re.compile(
    r"(?i:(?<![^\W\d_])(?:{})(?![^\W\d_]))".format(
        "|".join(map(re.escape, sorted(CURRENCIES, key=len, reverse=True)))
    )
)


def converted(length: float | None, unit: str, to: str) -> float | None:
    return length and float(f"{length * KM_PER_UNIT[unit] / KM_PER_UNIT[to]:.14g}")


def length_unit(text: str) -> str | None:
    """The unit of length that `text` spells, if any."""
    return SPELLINGS.get(fold(text))


def rate_unit(text: str) -> str:
    """The unit that a text spells, or else nothing. A capital B among small letters is a byte."""
    text = text.strip("()[] ")
    if found := BIT_RATE.fullmatch(text):
        in_bytes = found[2].lower().startswith("by") or (found[2] == "B" and found[3].islower())
    elif found := _SHORT.fullmatch(text):
        in_bytes = False
    else:
        return ""
    return (found[1] or "").upper().replace("K", "k") + ("B/s" if in_bytes else "bit/s")


class Quantity(float):
    """A number that came with a unit, which is "?" if a cell's number format leaves doubt."""

    unit: str

    def __new__(cls, amount: float, unit: str = "km") -> Self:
        quantity = super().__new__(cls, amount)
        quantity.unit = unit
        return quantity

    def __str__(self) -> str:
        return repr(float(self)).removesuffix(".0")  # it may be a node's number
