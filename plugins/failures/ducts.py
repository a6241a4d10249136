"""`failures.groups`: the lengths that links share."""

from typing import NamedTuple

import numpy as np

import core
from core.toolkit import Floats, shared_trenches

from ..attacks.srlg import COLUMNS
from .tables import agreed, by_name, fibres_of, quoted_members, table_path

TRENCH = "trench"
_ROUNDING = 1e-9


class Duct(NamedTuple):
    """Each of the `fibres` lies in it for `length`, in the network's unit. `place` is its row."""

    fibres: tuple[tuple[int, ...], ...]
    length: float
    place: str

    @property
    def links(self) -> tuple[int, ...]:
        return tuple(sorted({link for fibre in self.fibres for link in fibre}))


def ducts_of(context: core.Context, given: str) -> dict[str, Duct]:
    return _from_the_map(context) if given == TRENCH else _from_a_table(context, given)


def unshared(topology: core.Topology, ducts: dict[str, Duct]) -> Floats:
    """The share of each link's length that lies in no duct."""
    lengths, shared = topology.lengths, np.zeros(topology.n_links)
    for name, duct in ducts.items():
        own: dict[int, float] = {}
        for fibre in duct.fibres:  # Nothing says where along a fibre the duct is.
            whole = lengths[list(fibre)].sum()
            own |= {e: duct.length * (lengths[e] / whole if whole else 1) for e in fibre}
        for link, length in own.items():
            shared[link] += length
            if shared[link] > lengths[link] * (1 + _ROUNDING):
                raise core.InputError(
                    f"{duct.place}: with the group {name!r}, {' – '.join(topology.ends(link))} shares "
                    f"{shared[link]:,.10g} {topology.unit}, and is only {lengths[link]:,.10g} long. "
                    "Give each stretch once, in a group of all the links in it; and name any other "
                    "unit in the header, as in 'length (m)'."
                )
    left = (lengths - shared).clip(0)
    return np.asarray(np.divide(left, lengths, out=np.ones_like(left), where=lengths > 0))


def _from_a_table(context: core.Context, given: str) -> dict[str, Duct]:
    topology = context.topology
    cure = f"Give a table of group,source,target,length; or {TRENCH}, for a map."
    path = table_path("groups", given, cure)
    groups = by_name(context, context.read_table(path, COLUMNS, lengths=True), "group", path)
    # A link that a plan adds takes a route of its own, or the ducts that its quote names.
    members = {
        name: {f for row in rows for f in fibres_of(topology, row) if f[0] not in topology.added}
        for name, rows in groups.items()
    }
    for name, link in quoted_members(topology, COLUMNS["group"], groups, "groups"):
        members[name].add((link,))
    if alone := [name for name, links in members.items() if len(links) == 1]:
        context.warn(
            f"{path.name}: the group {alone[0]!r} has one link only, and so shares nothing. "
            "Spell one group alike in all its rows."
        )
    return {
        name: Duct(tuple(sorted(members[name])), *agreed(rows, "length", f"the group {name!r}"))
        for name, rows in groups.items()
    }


def _from_the_map(context: core.Context) -> dict[str, Duct]:
    topology = context.topology
    if not (topology.routes and topology.geographic and topology.km_per_unit):
        raise core.InputError(
            f"failures.groups={TRENCH} needs the links' routes in longitude and latitude, and "
            f"{topology.name} has none. Load a map of the routes, or give a table of "
            "group,source,target,length."
        )
    trenches = shared_trenches(topology)
    if not trenches and not topology.added:
        context.warn(f"no two links share a trench, so failures.groups={TRENCH} changes nothing.")
    bare = set(range(topology.n_links)).difference(topology.routes)
    if bare & topology.added:
        context.warn(
            "a new link without a route is taken to get a trench of its own, all the way. In a "
            "table of measures, the column route gives one, as LINESTRING (x y, x y, …)."
        )
    if old := len(bare - topology.added):
        context.warn(f"no route for {old:,} of the links, so each of those shares no trench.")
    ducts = {}
    for number, trench in enumerate(trenches, 1):
        named = " + ".join(" – ".join(topology.ends(link)) for link in trench.links[:2])
        name = f"trench {number} ({named}{' + …' * (len(trench.links) > 2)})"
        fibres = tuple((link,) for link in trench.links)
        ducts[name] = Duct(fibres, trench.length / topology.km_per_unit, "the map")
    return ducts
