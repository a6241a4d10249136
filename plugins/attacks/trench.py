"""Digs: each cuts all the links that lie in one trench at one place."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import core
from core.toolkit import shared_trenches

from .exact import ExactAttacker
from .protection import LINKS_HELP, protected_links

_UNIT = "in metres; on a plane, in the unit of the coordinates"
_NAMED = 3  # links in the name of a group


@dataclass
class Trench(ExactAttacker):
    """The worst p digs, each through all the links that share a trench there, proven optimal."""

    width: float = core.option(25.0, f"Routes this near lie together; {_UNIT}", minimum=0, unit="m")
    min_length: float = core.option(
        500.0, f"They must stay so for this long; {_UNIT}", minimum=0, unit="m"
    )
    protected: list[tuple[str, str]] | str | None = core.option(None, LINKS_HELP)

    def named_threat(self, context: core.Context) -> core.Threat:
        """Without the digs, which follow from the map."""
        protected = protected_links(context.topology, self.protected)
        return core.Threat("groups", protected=protected, digs=True)

    def threat(self, context: core.Context) -> core.Threat:
        topology = context.topology
        self._check(context)
        shared = [one.links for one in shared_trenches(topology, self.width, self.min_length)]
        if not shared and not topology.added:
            unit = "m" if topology.geographic else "units of the coordinates"
            context.warn(
                f"no two links stay within {self.width:,g} {unit} of each other for "
                f"{self.min_length:,g} {unit}, so each dig cuts one link. attack.width and "
                "attack.min_length set those."
            )
        groups, used = {}, Counter[str]()
        for links in _maximal([*shared, *((link,) for link in range(topology.n_links))]):
            name = label = _name(topology, links)
            while name in groups:
                used[label] += 1
                name = f"{label} #{used[label] + 1}"
            groups[name] = links
        return replace(self.named_threat(context), groups=groups)

    def _check(self, context: core.Context) -> None:
        topology = context.topology
        if self.width <= 0:
            raise core.InputError(f"attack.width={self.width:g} is not positive. Give more than 0.")
        if not topology.routes:
            raise core.InputError(
                f"attack={self.name} needs the links' routes, and {topology.name} has none: straight "
                "lines between nodes do not show what shares a trench. Load a map of the routes, or "
                "name the shared ducts with attack=srlg attack.groups=FILE."
            )
        if self.min_length < 3 * self.width:
            context.warn(
                f"attack.min_length={self.min_length:g} is raised to {3 * self.width:g}, three times "
                "attack.width, or routes that only cross would share a trench."
            )
        bare = set(range(topology.n_links)).difference(topology.routes)
        if bare & topology.added:
            context.warn(
                "a new link without a route is taken to get a trench of its own, all the way. In a "
                "table of measures, the column route gives one, as LINESTRING (x y, x y, …)."
            )
        if bare and not topology.added:
            context.warn(
                f"no route for {len(bare):,} of the {topology.n_links:,} links (first: "
                f"{_name(topology, [min(bare)])}), so each of those is taken to share no trench."
            )


def _maximal(sets: Sequence[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Those within no other, in order. A dig at a smaller one never does more harm."""
    holding = defaultdict(list)
    for links in map(frozenset, sets):
        for link in links:
            holding[link].append(links)
    return sorted(links for links in sets if not any(map(set(links).__lt__, holding[links[0]])))


def _name(topology: core.Topology, links: Sequence[int]) -> str:
    """Such as "Aha – Bex + Aha – Cor"."""
    named = links if len(links) <= _NAMED else links[: _NAMED - 1]
    rest = [f"{len(links) - len(named)} more"] * (len(named) < len(links))
    return " + ".join([*(" – ".join(topology.ends(link)) for link in named), *rest])
