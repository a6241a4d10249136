"""The way back from a network with merged chains to the network as it was given."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.model.capacities import Capacities
from core.model.failures import Failures, Risk
from core.model.threat import Threat
from core.model.topology import Reduction, Topology, provenance_of, with_links, with_provenance
from core.support.arrays import Floats, Ints

# What a merged network is made of. A copy in which one of them was replaced is another network.
_SHAPE = ("nodes", "links", "lengths", "weights", "unit", "positions", "routes", "junctions")


class Unmerged(NamedTuple):
    """A network with all its junctions, and how it maps to the merged one.

    Attributes:
        nodes: For each node of the merged network, its number here.
        links: For each link here, the link of the merged network that it is a part of.
    """

    topology: Topology
    nodes: Ints
    links: Ints

    def parts_of(self, links: frozenset[int]) -> frozenset[int]:
        return frozenset(np.flatnonzero(np.isin(self.links, list(links))).tolist())

    def nodes_of(self, nodes: frozenset[int] | tuple[int, ...]) -> tuple[int, ...]:
        return tuple(self.nodes[list(nodes)].tolist())

    def threat(self, merged: Threat) -> Threat:
        """What holds for a link holds for each of its parts."""
        parts: list[list[int]] = [[] for _ in range(self.links.max() + 1)]
        for part, link in enumerate(self.links.tolist()):
            parts[link].append(part)
        return replace(
            merged,
            costs=merged.costs and [merged.costs[link] for link in self.links.tolist()],
            protected=self.parts_of(merged.protected),
            groups={k: [p for e in links for p in parts[e]] for k, links in merged.groups.items()},
            hardened=frozenset(self.nodes_of(merged.hardened)),
            group_nodes={k: self.nodes_of(tuple(v)) for k, v in merged.group_nodes.items()},
        )

    def in_series(self, failures: Failures) -> Failures:
        """Those of the merged network, whose link is up while all its parts are.

        A part that is down x times as long as it is up, for r hours each time, fails x / r times for
        each hour that it is up. Those rates add up along a chain, which gives its time of repair.
        """
        if len(self.links) == self.links.max() + 1:
            return failures
        several = np.bincount(self.links) > 1
        first = np.unique(self.links, return_index=True)[1]
        with np.errstate(divide="ignore", invalid="ignore"):
            down = -np.expm1(np.bincount(self.links, np.log1p(-failures.links)))
            rates = np.bincount(self.links, failures.links / (1 - failures.links) / failures.repair)
            repair = down / (1 - down) / rates

        def merged(risk: Risk) -> Risk:
            return replace(risk, links=tuple(np.unique(self.links[list(risk.links)]).tolist()))

        return replace(
            failures,
            links=np.where(several, down + 0.0, failures.links[first]),
            repair=np.where(several & np.isfinite(repair), repair, failures.repair[first]),
            nodes=failures.nodes[self.nodes],
            replicas=failures.replicas[self.nodes],
            groups={name: merged(risk) for name, risk in failures.groups.items()},
            hazards={name: merged(risk) for name, risk in failures.hazards.items()},
        )


def unmerged(topology: Topology) -> Unmerged:
    """With the links and capacities that a plan has added since the merging."""
    source = provenance_of(topology)
    if not source.reduction:
        return Unmerged(topology, np.arange(topology.n_nodes), np.arange(topology.n_links))
    given, nodes, links, _ = source.reduction
    if new := sorted(topology.added):
        old = np.delete(np.arange(topology.n_links), new)[links]
        given = with_links(
            given,
            nodes[topology.links[new]],
            topology.lengths[new],
            [source.links[link] for link in new],
            [topology.routes.get(link) for link in new],
            topology.capacities.links[new].tolist() if topology.capacities else (),
        )
        links = np.empty(given.n_links, np.int64)
        links[given.link_map], links[sorted(given.added)] = old, new
    if topology.capacities and given.capacities:
        limits = _raised(given.capacities, topology.capacities, nodes, links)
        given = replace(given, capacities=limits)
    return Unmerged(given, nodes, links)


def thinnest(carried: Floats, links: Ints) -> Floats:
    """What each merged link carries. `links` is as in `Unmerged`."""
    least = np.full(links.max() + 1, np.inf)
    np.minimum.at(least, links, carried)
    return least


def _raised(given: Capacities, merged: Capacities, nodes: Ints, links: Ints) -> Capacities:
    """An upgrade of a merged link adds its amount to each part."""
    before, after = thinnest(given.links, links)[links], merged.links[links]
    carried, served = given.links.copy(), given.replicas.copy()
    more = after != before
    carried[more] = after[more] + (given.links[more] - before[more])
    served[nodes] = merged.replicas
    return replace(given, links=carried, replicas=served)


def standing_in_for(given: Topology, merged: Topology, nodes: Ints, links: Ints) -> Topology:
    """`merged`, with the way back. `nodes` and `links` are as in `Unmerged`."""
    reduction = Reduction(given, nodes, links, merged)
    return with_provenance(merged, provenance_of(merged)._replace(reduction=reduction))


def trusted(topology: Topology) -> Topology:
    """A user's copy with other weights, say, must not be exchanged for the network that it came from."""
    source = provenance_of(topology)
    if not source.reduction or all(
        getattr(topology, name) is getattr(source.reduction.merged, name) for name in _SHAPE
    ):
        return topology
    return with_provenance(topology, source._replace(reduction=None))
