"""Failures from rates of cuts and times of repair. docs/failures.md states the model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import core
from core.toolkit import Floats

from .ducts import TRENCH, Duct, ducts_of, unshared
from .figures import as_number, complement, of_links, of_nodes
from .hazards import HOURS_A_YEAR, hazards_of

_CUTS, _REPAIR = 2.2, 24.0


@dataclass
class Rates(core.FailureModel):
    """Cuts in proportion to length; and shared ducts, hazards, failing nodes and replicas."""

    cuts: float | str = core.option(_CUTS, "Cuts a year for each 1,000 km, or a link column")
    repair: float | str = core.option(_REPAIR, "Hours to repair a cut, or a link column")
    link_availability: float | str | None = core.option(
        None, "0..1, or a link column. It replaces cuts and repair"
    )
    node_availability: float | str = core.option(
        1.0, "0..1, or a node column. A node that is down forwards nothing"
    )
    replica_availability: float | str = core.option(
        1.0, "0..1, or a node column. Of the replica alone: its node still forwards"
    )
    groups: str | None = core.option(
        None, "Shared ducts: a table of group,source,target,length; or trench, from the map"
    )
    hazards: str | None = core.option(
        None, "A table of hazard,rate,repair with source,target or with lon,lat,radius"
    )

    @property
    def sees_junctions(self) -> bool:
        """Whether it matters where a chain's junctions are, beyond the lengths of its parts."""
        return as_number(self.node_availability) != 1 or self.groups == TRENCH

    def prepare(self, context: core.Context) -> None:
        topology = context.topology
        if topology.parts and as_number(self.node_availability) != 1:
            context.warn(
                f"{topology.name} was stored with its chains merged, so failures.node_availability "
                "misses the junctions within them. For the true downtime, load the original map."
            )
        if self.link_availability is None:
            if topology.km_per_unit is None:
                cure = " If they are distances, name their unit with unit=km or the like." * (
                    topology.unit != "hops"
                )
                raise core.InputError(
                    f"failures.cuts is a rate for each 1,000 km, and the lengths of {topology.name} "
                    f"are in {topology.unit}. Set failures.link_availability, as in "
                    f"failures.link_availability=0.999.{cure}"
                )
            return
        for option, usual in (("cuts", _CUTS), ("repair", _REPAIR)):
            if as_number(getattr(self, option)) != usual:
                raise core.InputError(
                    f"failures.link_availability replaces failures.{option}. Drop one of them."
                )
        if self.groups is not None:
            raise core.InputError(
                "failures.groups cuts a shared length at the rate of failures.cuts, which "
                "failures.link_availability replaces. Drop one of them, or list the ducts in "
                "failures.hazards."
            )

    def failures(self, context: core.Context) -> core.Failures:
        repair = of_links(context, "repair", self.repair)
        if self.link_availability is None:
            links, groups = self._by_length(context, repair)
        else:
            links, groups = self._by_availability(context, self.link_availability), {}
        users = np.flatnonzero(context.topology.is_user).tolist()
        sites = (*context.candidates, *context.existing)
        nodes = of_nodes(context, "node_availability", self.node_availability, users)
        replicas = of_nodes(context, "replica_availability", self.replica_availability, sites)
        return core.Failures(
            links=links,
            nodes=complement(nodes),
            replicas=complement(replicas),
            groups=groups,
            hazards={} if self.hazards is None else hazards_of(context, self.hazards),
            repair=np.where(repair > 0, repair, _REPAIR),  # What is mended at once is never down.
            equipment_repair=as_number(self.repair) or _REPAIR,
        )

    def assumptions(self, context: core.Context) -> str:
        def stated(given: Any, of_number: str, of_column: str) -> str:
            number = as_number(given)
            if number is None:
                return f"{of_column} from the column {given!r}"
            return of_number.format(f"{number:.15g}")

        if self.link_availability is None:
            parts = [
                stated(self.cuts, "{} cuts a year for each 1,000 km", "rates of cuts"),
                stated(self.repair, "{} hours to repair", "times of repair"),
            ]
        else:
            parts = [stated(self.link_availability, "link availability {}", "link availability")]
        for noun in ("node", "replica"):
            if as_number(given := getattr(self, f"{noun}_availability")) != 1:
                parts.append(stated(given, f"{noun} availability {{}}", f"{noun} availability"))
        if self.groups is not None:
            source = "the map" if self.groups == TRENCH else Path(self.groups).name
            parts.append(f"shared ducts from {source}")
        if self.hazards is not None:
            parts.append(f"hazards from {Path(self.hazards).name}")
        return ", ".join(parts)

    def _by_length(
        self, context: core.Context, repair: Floats
    ) -> tuple[Floats, dict[str, core.Risk]]:
        """A stretch that is down x times as long as it is up is down with probability x / (1 + x)."""
        topology = context.topology
        assert topology.km_per_unit is not None
        cuts = of_links(context, "cuts", self.cuts) * topology.km_per_unit / 1000
        each_unit = cuts * repair / HOURS_A_YEAR
        ducts = {} if self.groups is None else ducts_of(context, self.groups)
        own = each_unit * unshared(topology, ducts)
        x = own * topology.lengths
        links = x / (1 + x)
        for link, lengths in topology.parts.items():  # It is up while all its parts are.
            links[link] = -np.expm1(-np.log1p(own[link] * np.array(lengths)).sum())
        return links, {name: _risk(context, one, each_unit, repair) for name, one in ducts.items()}

    def _by_availability(self, context: core.Context, given: float | str) -> Floats:
        links = complement(of_links(context, "link_availability", given))
        parts = context.topology.parts
        if parts:
            context.warn(
                "failures.link_availability holds for each link between two junctions, so a chain of "
                "them that became one link is down more often than that."
            )
        for link, lengths in parts.items():
            if links[link] < 1:
                links[link] = -np.expm1(len(lengths) * np.log1p(-links[link]))
        return links


def _risk(context: core.Context, duct: Duct, each_unit: Floats, repair: Floats) -> core.Risk:
    worst = max(duct.links, key=lambda link: each_unit[link])
    if any(each_unit[link] != each_unit[worst] for link in duct.links):
        context.warn(
            "links that share a duct differ in failures.cuts or failures.repair. The duct takes the "
            "figures of the one that is down most for each km."
        )
    x = float(each_unit[worst]) * duct.length
    return core.Risk(duct.links, x / (1 + x), float(repair[worst]) or _REPAIR)
