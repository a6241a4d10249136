"""The attributes that the input gives a node or link, and finding one by its name."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Literal, NamedTuple

from core.model.cells import Cell
from core.support.errors import InputError, unknown

Joining = Literal["parallel", "opposite", "chain", "piece"]


class Record(NamedTuple):
    """The attributes of a node or link, and where the input gave them."""

    attributes: dict[str, object]
    place: str


class Mixed(str):
    """In place of a value, where a link was merged from parts that differ. It lists theirs."""


class Joined(str):
    """The place of a link that stands for other records of the input.

    They are `parallel` links, the shortest first; `opposite` rows; the parts of a `chain`; or the one
    link of which it is a `piece`.
    """

    how: Joining
    parts: Sequence[Record]


def standing_for(record: Record, how: Joining, parts: Sequence[Record]) -> Record:
    place = Joined(record.place)
    place.how, place.parts = how, parts
    return Record(record.attributes, place)


def clean_name(text: str) -> str:
    """A name on one line, and in one form where several look alike."""
    if not (text.isascii() and text.isprintable()):
        text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text))
        text = re.sub(r"\s*[\x00-\x1f\x7f-\xa0\u202f\ud800-\udfff]+\s*", " ", text)
    return text.strip()


def header_words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", header.casefold())


@lru_cache(maxsize=1024)
def fold(header: str) -> str:
    """Reduce a header to what matters: "Length (km)" and "length_km" both give "lengthkm"."""
    return "".join(header_words(header))


def attribute_names(records: Iterable[Record]) -> list[str]:
    return list(dict.fromkeys(key for record in records for key in record.attributes))


def find(names: Sequence[str], synonyms: Iterable[str]) -> str | None:
    """The one of `names` that matches the earliest of the folded `synonyms`."""
    folded = {fold(name): name for name in reversed(names)}
    return next((folded[synonym] for synonym in synonyms if synonym in folded), None)


def cells(records: Iterable[Record], key: str | None) -> list[Cell]:
    return [Cell(record.attributes.get(key) if key else None, record.place) for record in records]


def header_of(records: Sequence[Record], name: str, kind: str) -> str:
    """Of the attribute that the user named."""
    names = attribute_names(records)
    key = name if name in names else find(names, [fold(name)])
    if key is None:
        raise unknown(f"{kind} column or attribute", name, names)
    return key


def column(records: Sequence[Record], name: str, kind: str) -> list[Cell]:
    """The cells of an attribute that the user named."""
    key = header_of(records, name, kind)
    found = cells(records, key)
    if mixed := next((cell for cell in found if isinstance(cell.value, Mixed)), None):
        raise InputError(
            f"{mixed.place}: a chain of junctions became one link here, and its parts differ in "
            f"{key!r} ({mixed.text}). Read the column in a plugin, whose job keeps every junction; "
            "or drop users=."
        )
    return found


def input_cells(record: Record, key: str) -> Iterator[Cell]:
    """Of each row of the input that a link stands for. Of opposite rows, one may leave it empty."""
    place = record.place
    if not isinstance(place, Joined):
        yield Cell(record.attributes.get(key), place)
        return
    parts = place.parts[:1] if place.how == "parallel" else place.parts
    found = [cell for part in parts for cell in input_cells(part, key)]
    yield from [cell for cell in found if cell.text or place.how != "opposite"] or found[:1]


def meaning(cell: Cell) -> object:
    """Equal for cells that say the same, as 2 and 2.0 do, or yes and true."""
    with suppress(ValueError):  # An InputError is one too.
        return float(cell.text) if cell.text else ""
    with suppress(InputError):
        return float(cell.flag())
    return cell.text


def require_agreement(record: Record, key: str) -> None:
    """Raises `InputError` if the link was listed both ways, with two values."""
    place = record.place
    if not isinstance(place, Joined):
        return
    if place.how != "opposite":
        for part in place.parts[:1] if place.how == "parallel" else place.parts:
            require_agreement(part, key)
        return
    one, *others = input_cells(record, key)
    if others and meaning(one) != meaning(others[0]):
        raise InputError(
            f"{one.place}: the link has the {key} {one.text!r} this way, and {others[0].text!r} the "
            f"other ({others[0].place}). Give both one value, or set two_way=keep if they are two "
            "fibres."
        )
