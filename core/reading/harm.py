"""What a decision of the reading costs, in length and users."""

from collections.abc import Sequence

import numpy as np

from core.geometry.distance import route_length
from core.model.draft import Draft, contents, warn_of_harm
from core.model.marks import Mark
from core.model.shown_lengths import shown_unit
from core.model.units import KM_PER_UNIT
from core.reading.links import Link
from core.support.arrays import Floats
from core.support.errors import listing, plural, significant


def length_words(length: float, unit: str, total: float = 0) -> str:
    """Such as "489 km (31% of 1,577 km)"."""
    if unit == "hops":
        words = plural(round(length), "link")
    else:
        name, scale = shown_unit(unit)
        words = f"{significant(length * scale)} {name}"
    return f"{words} ({percent(length / total)} of {length_words(total, unit)})" if total else words


def percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


class Losses:
    """Warns of the links and nodes that are left out, and marks them on the map.

    Nodes go by the draft's numbers. `kept` is the length of all other links, in `unit`.
    """

    def __init__(
        self,
        draft: Draft,
        names: Sequence[str],
        positions: Floats,
        geographic: bool,
        unit: str,
        kept: float,
        dropped: Sequence[Link],
    ) -> None:
        self.draft, self.names, self.positions = draft, names, positions
        self.geographic, self.unit = geographic, unit
        self.total = kept + sum(map(self._length, dropped))

    def self_loops(self, loops: Sequence[Link]) -> None:
        if loops:
            at = listing([self.names[loop.u] for loop in loops])
            cause = f"{plural(len(loops), 'self-loop')} dropped, at {at}."
            self._warn(loops, "a self-loop", cause)

    def pieces(self, nodes: Sequence[int], links: Sequence[Link], users: int, of: int) -> None:
        """What lies outside the component that is kept, with so many `users`, `of` all."""
        if not nodes:
            return
        left = f"{plural(len(nodes), 'node')}: {listing([self.names[v] for v in nodes], 20)}"
        drawn = any(link.route is not None for link in links)
        cure = "raise snap= if lines nearly meet" if drawn else "add a link that joins them"
        cause = (
            f"the network is not connected; its largest component is kept, which leaves out {left}. "
            f"To keep them, {cure}."
        )
        self._warn(links, "not connected to the rest", cause, users, of)
        for node in nodes:
            if not np.isnan(self.positions[node, 0]):
                words = f"{self.names[node]}: not connected to the rest"
                contents(self.draft).marks.append(
                    Mark("dropped point", self.positions[[node]], words)
                )

    def _warn(
        self, links: Sequence[Link], why: str, cause: str, users: int = 0, of: int = 1
    ) -> None:
        length = sum(map(self._length, links))
        harm = [length_words(length, self.unit, self.total)] if length else []
        harm += [f"{users:,} of {plural(of, 'user')}"] if users else []
        message = f"{' and '.join(harm)} left out: {cause}" if harm else cause
        warn_of_harm(self.draft, message, max(length and length / self.total, users / of))
        for link in links:
            if (course := self._course(link)) is not None:
                words = f"{self.names[link.u]} – {self.names[link.v]} ({link.record.place}): {why}"
                contents(self.draft).marks.append(Mark("dropped line", course, words))

    def _course(self, link: Link) -> Floats | None:
        course = self.positions[[link.u, link.v]] if link.route is None else link.route
        return None if np.isnan(course).any() else course

    def _length(self, link: Link) -> float:
        if self.unit == "hops":
            return float(link.u != link.v)
        if not np.isnan(link.length):
            return link.length
        if (course := self._course(link)) is None:
            return 0
        per_unit = KM_PER_UNIT.get(self.unit, 1) if self.geographic else 1
        return route_length(course, self.geographic) / per_unit
