"""Attacks with their damage, as the host counted it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.model.topology import Topology, flow_arcs
from core.support.arrays import Bools, Floats, Ints, used


@dataclass(frozen=True)
class Outcome:
    """What one attack did to one placement. Nodes and links go by number.

    Attributes:
        served: For each node, whether it still reaches a replica.
        aca: The share of the nodes' weight that is served; with capacities, by a maximum flow.
    """

    replicas: tuple[int, ...]
    p: int
    cut: tuple[int, ...]
    removed: tuple[int, ...]
    served: Bools
    aca: float


@dataclass(frozen=True)
class Batch:
    """The outcomes for some placements, as read-only arrays indexed by placement and budget.

    Attributes:
        placements: The replicas of each placement.
        cut, removed, groups: The links, nodes and groups destroyed, along a third axis; -1 is none.
        served: Whether each node (third axis) still reaches a replica.
        damage: The sum of `topology.integer_weights` over the nodes that do not. With capacities,
            the demand that a maximum flow leaves unmet, in that unit.
        optimal, bound: The attacker's claims, as in `Attack`.
    """

    topology: Topology
    placements: Ints
    budgets: tuple[int, ...]
    cut: Ints
    removed: Ints
    groups: Ints
    served: Bools
    damage: Ints
    optimal: Bools
    bound: Floats

    def __len__(self) -> int:
        return len(self.placements)

    @property
    def aca(self) -> Floats:
        """The share of the nodes' weight that is served."""
        return aca(self.topology, self.damage)

    def short(self, j: int) -> tuple[Bools, Bools]:
        """For each placement, at the j-th budget: which nodes are short, and which links still work.

        The nodes are the least set whose demand exceeds, by `damage`, the capacities of the working
        links on its border and of the working replicas inside.
        """
        return short_regions(self.topology, self.placements, self.cut[:, j], self.removed[:, j])

    def curves(self) -> Iterator[list[Outcome]]:
        """For each placement, its outcome at each budget."""
        shares = self.aca.tolist()
        for i, replicas in enumerate(self.placements.tolist()):
            cuts, removed = self.cut[i].tolist(), self.removed[i].tolist()
            yield [
                Outcome(
                    tuple(replicas),
                    p,
                    used(cuts[j]),
                    used(removed[j]),
                    self.served[i, j],
                    shares[i][j],
                )
                for j, p in enumerate(self.budgets)
            ]


def aca(topology: Topology, damage: Ints, curves: int = 1) -> Floats:
    """ACA from damage; µ-ACA from damage summed over `curves` budgets."""
    total = float(topology.integer_weights.sum()) * curves
    return (total - damage.astype(float)) / total


def still_standing(
    topology: Topology, sites: Ints, cut: Ints, removed: Ints
) -> tuple[Bools, Bools]:
    """After the attack in each row: which links work, and at which nodes a replica serves."""
    rows, (u, v) = np.arange(len(sites))[:, None], topology.links.T
    # One column more, for the targets of -1 to fall on.
    alive = np.ones((len(sites), topology.n_nodes + 1), np.bool_)
    uncut = np.ones((len(sites), topology.n_links + 1), np.bool_)
    alive[rows, removed] = uncut[rows, cut] = False
    serving = np.zeros((len(sites), topology.n_nodes), np.bool_)
    serving[rows, sites] = alive[rows, sites]
    return uncut[:, :-1] & alive[:, u] & alive[:, v], serving


def short_regions(topology: Topology, sites: Ints, cut: Ints, removed: Ints) -> tuple[Bools, Bools]:
    """`Batch.short`, for the attack in each row."""
    from core.model.flow import mark_short

    (start, heads, arc_links), (carried, given) = topology.adjacency, topology.integer_capacities
    working, serving = still_standing(topology, sites, cut, removed)
    rooms = np.ascontiguousarray((carried * working)[:, arc_links])
    short, twins = np.empty_like(serving), flow_arcs(topology)[0]
    mark_short(start, heads, twins, rooms, given * serving, topology.integer_weights, short)
    return short, working


def count_damage(
    topology: Topology, placements: Ints, cut: Ints, removed: Ints
) -> tuple[Bools, Ints]:
    """`Batch.served` and `Batch.damage`."""
    from core.model.reach import recount

    count = cut.shape[0] * cut.shape[1]
    served, damage = np.empty((count, topology.n_nodes), np.bool_), np.empty(count, np.int64)
    links, nodes = (
        np.array(targets.reshape(count, -1), np.int32, order="C") for targets in (cut, removed)
    )
    sites, weights = np.array(placements, np.int32, order="C"), topology.integer_weights
    recount(*topology.adjacency, weights, sites, links, nodes, served, damage)
    if topology.capacities:
        from core.model.flow import count_unmet

        (start, heads, arc_links), (carried, given) = (
            topology.adjacency,
            topology.integer_capacities,
        )
        network = start, heads, *flow_arcs(topology), weights, carried[arc_links], given
        count_unmet(*network, sites, links, nodes, damage)
    return served.reshape(*cut.shape[:2], -1), damage.reshape(cut.shape[:2])
