"""A link on its way from a draft to a `Topology`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.model.records import Record
from core.support.arrays import Floats, Ints


class Link(NamedTuple):
    u: int
    v: int
    length: float  # NaN until it is known
    record: Record
    route: Floats | None = None
    parts: tuple[float, ...] = ()  # their lengths, if it was merged from a chain
    wholes: tuple[int | None, ...] = ()  # as in `Provenance.pieces`


def ends_of(links: Sequence[Link]) -> Ints:
    sides = [[link.u for link in links], [link.v for link in links]]
    return np.ascontiguousarray(np.array(sides, np.int32).T)
