"""Failures from rates of cuts and times of repair. docs/failures.md states the model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import core
from core.toolkit import Floats

from .ducts import TRENCH, Duct, ducts_of, unshared
from .figures import UNITS, as_number, complement, of_links, of_nodes
from .hazards import HOURS_A_YEAR, hazards_of

_CUTS, _REPAIR = 2.2, 24.0
_WORDING = {
    "cuts": "{} cuts a year for each 1,000 km",
    "link_cuts": "{} cuts a year for each link",
    "mtbf": "{} hours between a link's failures",
    "repair": "{} hours to repair",
}


class Outages(NamedTuple):
    """For each link: the probability that it is down; and how long an outage lasts, in repairs."""

    down: Floats
    longer: Floats


@dataclass
class Rates(core.FailureModel):
    """Cuts in proportion to length; and shared ducts, hazards, failing nodes and replicas."""

    cuts: float | str = core.option(
        _CUTS, "Cuts a year for each 1,000 km, or a link column", unit=UNITS["cuts"]
    )
    repair: float | str = core.option(_REPAIR, "Hours to repair a cut, or a link column", unit="h")
    link_availability: float | str | None = core.option(
        None, "0..1, or a link column. It replaces cuts and repair", unit="share"
    )
    node_availability: float | str = core.option(
        1.0, "0..1, or a node column. A node that is down forwards nothing", unit="share"
    )
    replica_availability: float | str = core.option(
        1.0, "0..1, or a node column. Of the replica alone: its node still forwards", unit="share"
    )
    groups: str | None = core.option(
        None, "Shared ducts: a table of group,source,target,length; or trench, from the map"
    )
    hazards: str | None = core.option(
        None, "A map of polygons with hazard,rate,repair; or a table with links or disks"
    )
    link_cuts: float | str | None = core.option(
        None, "Cuts a year of each whole link, or a link column. It replaces cuts", unit="per year"
    )
    mtbf: float | str | None = core.option(
        None, "The same as hours between failures, or a link column", unit="h"
    )

    @property
    def _basis(self) -> str:
        """The option that says how often links fail."""
        whole = ("link_availability", "link_cuts", "mtbf")
        return next((option for option in whole if getattr(self, option) is not None), "cuts")

    def prepare(self, context: core.Context) -> None:
        topology = context.topology
        # A column can say nothing of junctions that are gone, and a node without a value never fails.
        if as_number(self.node_availability) not in (1, None) and topology.parts:
            raise core.InputError(
                f"{topology.name} was stored with its chains merged, so failures.node_availability "
                "would miss the junctions within them. Run this job on the network's own file, with "
                "its users=."
            )
        if (basis := self._basis) == "cuts":
            if topology.km_per_unit is None:
                cure = " If they are distances, name their unit with unit=km or the like." * (
                    topology.unit != "hops"
                )
                raise core.InputError(
                    f"failures.cuts is a rate for each 1,000 km, and the lengths of {topology.name} "
                    f"are in {topology.unit}. Set failures.link_availability, as in "
                    f"failures.link_availability=0.999, or failures.link_cuts.{cure}"
                )
            return
        replaced: dict[str, float | None] = {"cuts": _CUTS, "link_cuts": None, "mtbf": None}
        replaced |= {"repair": _REPAIR} if basis == "link_availability" else {}
        for option, usual in replaced.items():
            given = getattr(self, option)
            if option != basis and given is not None and (as_number(given) or given) != usual:
                raise core.InputError(
                    f"failures.{basis} replaces failures.{option}. Drop one of them."
                )
        if self.groups is not None:
            raise core.InputError(
                "failures.groups cuts a shared length at the rate of failures.cuts, which "
                f"failures.{basis} replaces. Drop one of them, or list the ducts in "
                "failures.hazards."
            )

    def failures(self, context: core.Context) -> core.Failures:
        repair = of_links(context, "repair", self.repair)
        if self._basis == "cuts":
            links, groups = self._by_length(context, repair)
        else:
            links, groups = self._by_link(context, repair), {}
        users = np.flatnonzero(context.topology.is_user).tolist()
        sites = (*context.candidates, *context.existing)
        nodes = of_nodes(context, "node_availability", self.node_availability, users)
        replicas = of_nodes(context, "replica_availability", self.replica_availability, sites)
        return core.Failures(
            links=links.down,
            nodes=complement(nodes),
            replicas=complement(replicas),
            groups=groups,
            hazards={} if self.hazards is None else hazards_of(context, self.hazards),
            # What is mended at once is never down.
            repair=np.where(repair > 0, repair, _REPAIR) * links.longer,
            equipment_repair=as_number(self.repair) or _REPAIR,
        )

    def assumptions(self, context: core.Context) -> str:
        def stated(option: str) -> str:
            given = getattr(self, option)
            wording = _WORDING.get(option, f"{option.replace('_', ' ')} {{}}")
            scale, sign = (1, "") if option in UNITS else (100, "%")
            if (number := as_number(given)) is not None:
                figures = [number]
            else:
                noun: Any = "node" if option.startswith(("node", "replica")) else "link"
                cells = context.read_amounts(given, noun, UNITS.get(option, "share"))
                figures = [float(cell.text) for cell in cells if cell.text] or [1.0]
            digits = 6 if option in UNITS else 13  # An availability's last nines matter.
            ends = (f"{x * scale:,.{digits}g}{sign}" for x in (min(figures), max(figures)))
            column = f" (column {given!r})" * (number is None)
            return wording.format(" to ".join(dict.fromkeys(ends))) + column

        options = [self._basis, *["repair"] * (self.link_availability is None)]
        equipment = ("node_availability", "replica_availability")
        options += [option for option in equipment if as_number(getattr(self, option)) != 1]
        parts = [*map(stated, options)]
        if self.groups is not None:
            source = "the map" if self.groups == TRENCH else Path(self.groups).name
            parts.append(f"shared ducts from {source}")
        if self.hazards is not None:
            parts.append(f"hazards from {Path(self.hazards).name}")
        return ", ".join(parts)

    def _by_length(
        self, context: core.Context, repair: Floats
    ) -> tuple[Outages, dict[str, core.Risk]]:
        topology = context.topology
        assert topology.km_per_unit is not None
        cuts = of_links(context, "cuts", self.cuts) * topology.km_per_unit / 1000
        each_unit = cuts * repair / HOURS_A_YEAR
        ducts = {} if self.groups is None else ducts_of(context, self.groups)
        own = each_unit * unshared(topology, ducts)
        x = own * topology.lengths
        links = _shared_out(topology, x / (1 + x), lambda link, whole: own[link] * whole)
        return links, {name: _risk(context, one, each_unit, repair) for name, one in ducts.items()}

    def _by_link(self, context: core.Context, repair: Floats) -> Outages:
        topology, basis = context.topology, self._basis
        figures = of_links(context, basis, getattr(self, basis))
        if topology.parts or (topology.degrees[list(topology.junctions)] == 2).any():
            context.warn(
                f"failures.{basis} holds for each link between two junctions, so a chain of "
                "them is down more often than that."
            )
        if basis == "link_availability":
            down = complement(figures)
            with np.errstate(divide="ignore"):
                odds = down / (1 - down)
        else:
            odds = repair / figures if basis == "mtbf" else figures * repair / HOURS_A_YEAR
            down = odds / (1 + odds)
        return _shared_out(topology, down, lambda link, whole: odds[link])


def _shared_out(
    topology: core.Topology, down: Floats, odds: Callable[[int, float], float]
) -> Outages:
    """`down` holds for a link that is one link of the input. The others get theirs from their stretches.

    `odds` gives, for a link and the length of a whole link of the input, how many times as long that
    whole is down as it is up: x, so it is up with probability 1 / (1 + x). A piece with a share s of
    its length is up with that to the power s, and has s of its failures. So all the pieces together
    are down as long and as often as the whole. A merged link is up while all its parts are.
    """
    down, longer = down.copy(), np.ones(len(down))
    for link, stretches in topology.stretches.items():
        shares = [
            (part / whole if whole else 1.0, float(odds(link, whole))) for part, whole in stretches
        ]
        exponent = sum(share * math.log1p(x) for share, x in shares if share)
        down[link] = -math.expm1(-exponent)
        if 0 < down[link] < 1:
            longer[link] = math.expm1(exponent) / sum(share * x for share, x in shares)
    return Outages(down, longer)


def _risk(context: core.Context, duct: Duct, each_unit: Floats, repair: Floats) -> core.Risk:
    worst = max(duct.links, key=lambda link: each_unit[link])
    if any(each_unit[link] != each_unit[worst] for link in duct.links):
        context.warn(
            "links that share a duct differ in failures.cuts or failures.repair. The duct takes the "
            "figures of the one that is down most for each km."
        )
    x = float(each_unit[worst]) * duct.length
    return core.Risk(duct.links, x / (1 + x), float(repair[worst]) or _REPAIR)
