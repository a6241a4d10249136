"""A network as a reader found it, before any rule is applied."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from core.errors import InputError, unknown
from core.network.cells import Cell

MAX_NODES = 1_000_000
MAX_LINKS = 5_000_000


class Record(NamedTuple):
    """The attributes of a node or link, and where the input gave them."""

    attributes: dict[str, object]
    place: str


class Draft:
    """What a reader returns: nodes and links with their attributes, as the file has them.

    The host then picks names, lengths and coordinates from the attributes, by the same rules for
    every format. A `place` such as "net.csv, line 7" goes into error messages.

    Attributes:
        directed: Links are one-way, so two opposite ones are one fibre.
        unit: The unit of the lengths, if the file states it.
        geographic: Whether `x` and `y` are degrees, if the file states it.
    """

    def __init__(self, name: str = "", *, directed: bool = False) -> None:
        self.name = name
        self.directed = directed
        self.unit: str | None = None
        self.geographic: bool | None = None
        self._nodes: dict[Hashable, Record] = {}
        self._links: list[tuple[Hashable, Hashable, Record]] = []
        self._warnings: list[str] = []
        self._usual_decimal = {"length": ".", "weight": "."}
        self._nodes_implied = False  # by the links, as in a link table

    def add_node(
        self, key: Hashable, attributes: Mapping[str, object] | None = None, place: str = ""
    ) -> None:
        """Add a node. Its name is its `label` or `name` attribute, else its key."""
        place = place or f"node {key!r}"
        if key in self._nodes:
            first = self._nodes[key].place
            raise InputError(f"{place}: node {key!r} is already defined ({first}). Rename one.")
        _check_limit(len(self._nodes), MAX_NODES, "nodes", place)
        self._nodes[key] = Record(dict(attributes or {}), place)

    def add_link(
        self,
        source: Hashable,
        target: Hashable,
        attributes: Mapping[str, object] | None = None,
        place: str = "",
    ) -> None:
        """Add a link between two node keys. The nodes may be added later."""
        place = place or f"link {source!r} to {target!r}"
        _check_limit(len(self._links), MAX_LINKS, "links", place)
        self._links.append((source, target, Record(dict(attributes or {}), place)))

    def warn(self, message: str) -> None:
        """Tell the user of a decision. It is stored with the result."""
        self._warnings.append(message)


def _check_limit(count: int, limit: int, what: str, place: str) -> None:
    if count >= limit:
        raise InputError(f"{place}: more than {limit:,} {what}, the limit. Load a part of it.")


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


def column(records: Sequence[Record], name: str, kind: str) -> list[Cell]:
    """The cells of an attribute that the user named."""
    names = attribute_names(records)
    key = name if name in names else find(names, [fold(name)])
    if key is None:
        raise unknown(f"{kind} column or attribute", name, names)
    return cells(records, key)
