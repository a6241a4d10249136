"""Regional disasters: disks that cut every link that they touch."""

from dataclasses import dataclass

import core

from ..exact import ExactAttacker
from ..protection import LINKS_HELP, protected_links


@dataclass
class Disaster(ExactAttacker):
    """The worst p disks of a given radius, anywhere, proven optimal."""

    radius: float = core.option(
        50.0, "In km; on a plane, in the unit of the coordinates", unit="km"
    )
    destroy_nodes: bool = core.option(False, "Nodes inside a disk are lost too, replicas included")
    protected: list[tuple[str, str]] | str | None = core.option(None, LINKS_HELP)

    def named_threat(self, context: core.Context) -> core.Threat:
        """Without the disks, which follow from the map."""
        protected = protected_links(context.topology, self.protected)
        return core.Threat("nodes") if self.destroy_nodes else core.Threat(protected=protected)

    def threat(self, context: core.Context) -> core.Threat:
        from .disks import maximal_disks

        topology = context.topology
        if self.radius <= 0:
            raise core.InputError(
                f"attack.radius={self.radius:g} is not positive. Give more than 0."
            )
        if topology.positions is None:
            raise core.InputError(
                f"attack={self.name} needs coordinates, and {topology.name} has none. Give lon and lat "
                "for each node in node_table=FILE, or name the groups with attack=srlg."
            )
        if guessed := sorted(topology.guessed):
            names = ", ".join(topology.nodes[node] for node in guessed[:5]) + ", …" * (
                len(guessed) > 5
            )
            context.warn(
                f"the positions of {len(guessed):,} of the nodes were only guessed ({names}), so the disks "
                "that touch their links are guesses too. node_table=FILE can give their coordinates."
            )
        with context.progress("Finding the disks"):
            found = maximal_disks(topology, float(self.radius), with_nodes=self.destroy_nodes)
        disks = {f"{disk.nearest} #{number}": disk for number, disk in enumerate(found, 1)}
        return core.Threat(
            "groups",
            groups={name: disk.links for name, disk in disks.items()},
            protected=protected_links(topology, self.protected),
            group_nodes={name: disk.nodes for name, disk in disks.items()},
            disks={name: (*disk.centre, float(self.radius)) for name, disk in disks.items()},
        )
