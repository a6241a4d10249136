"""An attack as a cut, in the sense of max-flow min-cut: a node set S, and what was destroyed around it.

Whatever the plan, and whether or not S is the minimum cut, the unmet demand is at least

    the demand of S − the replicas that stand in S − the links that stand on its border

So a cut bounds the damage to every plan: its damage with nothing bought, less the relief of each
measure that is.

| measure | its relief |
| --- | --- |
| protection of a link that is cut on the border | that link's capacity |
| a new link on the border | its capacity; none if an end is destroyed, or the attack has paid to cut it |
| a replica that stands in S | its capacity |
| an upgrade of a link that stands on the border, or of a replica that stands in S | its amount |
| hardening of a destroyed node, or a safe replica there | all, since the attack is then illegal |

An upgrade of a cut link, or of a replica that is not there, helps only with the protection or the
replica. Those are credited with every such upgrade on offer, which keeps the bound a sum. The plan
that was attacked has neither, so for it the bound is exact.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import core
from core.toolkit import Bools, Ints


class Cuts(NamedTuple):
    """A row for each: the nodes `inside` S, those of them `destroyed`, and the links `cut`."""

    inside: Bools
    destroyed: Bools
    cut: Bools


class Network:
    """The network with all that is on offer. Its links are the old ones, and then the new.

    Attributes:
        ends: Of each link.
    """

    def __init__(
        self, context: core.Context, offer: core.Offer, measures: Sequence[core.Measure]
    ) -> None:
        topology, threat = context.topology, context.threat
        assert topology.capacities
        self.weights, self._old = topology.integer_weights, topology.n_links
        self._total = int(self.weights.sum())
        self._spares_replicas = threat.target == "nodes" and threat.replicas_safe
        self._placed = np.isin(np.arange(topology.n_nodes), offer.replicas)
        kinds = np.array([measure.kind for measure in measures])
        self._node, other = np.array([(m.nodes[0], m.nodes[-1]) for m in measures]).T
        single = self._node == other
        self._adds_link, self._adds_replica = kinds == "add_link", kinds == "add_replica"
        self._hardens, self._enlarges = single & (kinds == "protect"), single & (kinds == "upgrade")
        amounts = np.array([measure.capacity or 0 for measure in measures], float)
        whole = np.minimum(np.rint(amounts * topology.capacities.scale), self._total)
        self._amount = whole.astype(np.int64)

        new = np.flatnonzero(self._adds_link)
        self.ends = np.concatenate([topology.links, np.column_stack([self._node, other])[new]])
        self._link = np.full(len(measures), -1)  # that each measure adds
        self._link[new] = self._old + np.arange(len(new))
        carried, served = topology.integer_capacities
        self._carried = np.concatenate([carried, np.zeros(len(new), np.int64)])
        self._served = served * self._placed
        # Pairs of a measure and a link: that it protects, and to which it brings its amount.
        shields, widenings = (
            list[tuple[int, int]](),
            [(m, int(self._link[m])) for m in new.tolist()],
        )
        for number in np.flatnonzero(~single & ~self._adds_link).tolist():
            pairs = shields if measures[number].kind == "protect" else widenings
            pairs += [(number, link) for link in measures[number].links_in(topology)]
        self._shield, self._shielded = np.array(shields, np.int64).reshape(-1, 2).T
        self._widening, self._widened = np.array(widenings, np.int64).reshape(-1, 2).T
        everything = np.ones(len(measures), np.bool_)
        self._most_carried, self._most_served = self.capacities(everything)

    def capacities(self, plan: Bools) -> tuple[Ints, Ints]:
        """What each link carries and each node serves under a plan; 0 where there is nothing."""
        carried, served = self._carried.copy(), self._served.copy()
        on_links, on_nodes = plan[self._widening], plan & (self._adds_replica | self._enlarges)
        np.add.at(carried, self._widened[on_links], self._amount[self._widening[on_links]])
        np.add.at(served, self._node[on_nodes], self._amount[on_nodes])
        served *= self._replicas(plan)
        return np.minimum(carried, self._total), np.minimum(served, self._total)

    def protected(self, plan: Bools) -> Ints:
        return self._shielded[plan[self._shield]]

    def cuts(self, plan: Bools, batch: core.Batch) -> Cuts:
        """Those of the attacks on a plan, each by a minimum cut."""
        import igraph

        n, attacked = len(self.weights), batch.topology
        numbers = np.full(attacked.n_links, -1)
        added = np.isin(np.arange(attacked.n_links), self._added(plan, attacked))
        numbers[~added] = np.arange(self._old)
        by_ends = {tuple(self.ends[e].tolist()): e for e in self._link[plan & self._adds_link]}
        numbers[added] = [by_ends[u, v] for u, v in attacked.links[added].tolist()]
        carried, served = self.capacities(plan)
        source, sink = n, n + 1
        terminals = [(v, end) for end in (source, sink) for v in range(n)]
        graph = igraph.Graph(n + 2, [*attacked.links.tolist(), *terminals])
        inside, destroyed = np.zeros((2, len(batch.budgets), n), np.bool_)
        cut = np.zeros((len(batch.budgets), len(self.ends)), np.bool_)
        for j, (links, nodes) in enumerate(zip(batch.cut[0], batch.removed[0], strict=True)):
            cut[j, numbers[links[links >= 0]]] = destroyed[j, nodes[nodes >= 0]] = True
            standing = ~cut[j] & ~destroyed[j][self.ends].any(axis=1)
            room = [(carried * standing)[numbers], served * ~destroyed[j], self.weights]
            sides = graph.st_mincut(source, sink, np.concatenate(room).tolist()).membership
            inside[j] = (np.array(sides[:n]) == sides[sink]) | destroyed[j]
        return Cuts(inside, destroyed, cut)

    def bounds(self, plan: Bools, cuts: Cuts) -> tuple[Ints, Ints]:
        """For cuts of this plan: the damage with nothing bought, and each measure's relief."""
        inside, destroyed, cut = cuts
        u, v = self.ends.T
        border = (inside[:, u] != inside[:, v]) & ~destroyed[:, u] & ~destroyed[:, v]
        standing, alive = border & ~cut, inside & ~destroyed
        damage = inside @ self.weights - alive @ self._served - standing @ self._carried

        relief = np.zeros((len(inside), len(plan)), np.int64)
        brought = standing[:, self._widened] * self._amount[self._widening]
        np.add.at(relief.T, self._widening, brought.T)
        saved = (border & cut)[:, self._shielded] * self._most_carried[self._shielded]
        np.add.at(relief.T, self._shield, saved.T)
        there = self._replicas(plan)[self._node]
        at_node = self._amount * (self._adds_replica | self._enlarges) * there
        at_node += self._most_served[self._node] * (self._adds_replica & ~there)
        relief += alive[:, self._node] * at_node
        blocking = self._hardens | (self._adds_replica & self._spares_replicas)
        relief[destroyed[:, self._node] & blocking] = self._total
        return damage, np.minimum(relief, np.maximum(damage, 0)[:, None])

    def _replicas(self, plan: Bools) -> Bools:
        replicas = self._placed.copy()
        replicas[self._node[plan & self._adds_replica]] = True
        return replicas

    def _added(self, plan: Bools, attacked: core.Topology) -> Ints:
        if not (plan & self._adds_link).any():
            return np.empty(0, np.int64)
        assert attacked.link_map is not None
        return np.delete(np.arange(attacked.n_links), attacked.link_map)
