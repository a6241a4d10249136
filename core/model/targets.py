"""All that the host knows of each threat model: what a budget buys, and what that destroys.

A target is a link, a shared-risk group or a node, known by its number.
"""

import dataclasses
import operator
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from core.model.chains import Chain
from core.model.threat import Threat
from core.model.topology import Topology
from core.support.arrays import Bools, Ints, packed, used
from core.support.errors import InputError, plural


class Destroyed(NamedTuple):
    """Links, nodes and groups by number, along the last axis; -1 is none."""

    cut: Ints
    removed: Ints
    groups: Ints


class Targets(ABC):
    """The targets of a threat in a network.

    Attributes:
        noun, verb: What one is called, and what an attack did to it.
        field: The member of `Destroyed`, `Batch` and `RunArrays` that lists them.
        shields: What protection applies to: "link" or "node".
        spent_on: What a unit of budget is called.
        heading: A title for those that are destroyed most often.
    """

    noun: ClassVar[str]
    verb: ClassVar[str] = "cut"
    field: ClassVar[str]
    shields: ClassVar[str] = "link"
    spent_on: ClassVar[str]
    heading: ClassVar[str]

    def __init__(self, topology: Topology, threat: Threat) -> None:
        self.topology, self.threat = topology, threat

    @property
    @abstractmethod
    def names(self) -> Sequence[str]:
        """Each target's name."""

    @abstractmethod
    def largest_budget(self, replicas: int) -> tuple[int, str]:
        """The budget that destroys all there is, and words for it."""

    def spare_in(self, chain: Chain) -> int:
        """How much of `largest_budget` goes on cutting this chain again."""
        return 0

    @cached_property
    def costs(self) -> Ints:
        return np.array(self.threat.costs or [1] * len(self.names), np.int64)

    @property
    def immune(self) -> frozenset[int]:
        """Those that no attack may choose."""
        return frozenset()

    @property
    def shielded(self) -> frozenset[int]:
        """The links (or nodes: see `shields`) that are out of reach."""
        return self.threat.protected | self.threat.hardened

    @property
    def spares_replicas(self) -> bool:
        """Whether targets are nodes, of which those with a replica may not be chosen."""
        return False

    @property
    def padded(self) -> bool:
        """Whether the host fills each attack up to exactly p targets."""
        return False

    def destroyed(self, chosen: Ints) -> Destroyed:
        """What each attack (the last axis of `chosen`) destroys."""
        nothing: Ints = np.empty((*chosen.shape[:-1], 0), np.int32)
        return Destroyed(nothing, nothing, nothing)._replace(**{self.field: chosen})

    def number(self, item: Any, taken: Collection[int] = ()) -> int:
        """A target given by number or name. Of parallel links, the first that is not `taken`."""
        if isinstance(item, str):
            return self.names.index(item)
        if not 0 <= operator.index(item) < 2**31:
            raise ValueError(item)
        return int(item)

    def cut_cost(self, link: int) -> int | None:
        """The most that an attack must add to take this link too; None if it cannot be cut."""
        if link in self.threat.protected:
            return None
        return self.threat.costs[link] if self.threat.costs else 1

    def spending(self, p: int) -> str:
        """Words for a budget, such as "12 cuts"."""
        return f"a budget of {p}" if self.threat.costs else plural(p, self.spent_on)

    def shielding(self, items: Collection[int]) -> Threat:
        """The threat, with these links (or nodes: see `shields`) out of its reach."""
        return dataclasses.replace(self.threat, protected=self.threat.protected.union(items))

    def touching(self, items: Collection[int]) -> Bools:
        """For each target, whether it would destroy one of these links (or nodes)."""
        return np.isin(np.arange(len(self.names)), list(items))


class _Links(Targets):
    noun, field, spent_on, heading = "link", "cut", "cut", "Links cut most often"

    @cached_property
    def names(self) -> Sequence[str]:
        nodes = self.topology.nodes
        return [f"{nodes[u]} – {nodes[v]}" for u, v in self.topology.links.tolist()]

    @property
    def immune(self) -> frozenset[int]:
        return self.threat.protected

    @property
    def padded(self) -> bool:
        return not self.threat.costs and not self.threat.protected

    def largest_budget(self, replicas: int) -> tuple[int, str]:
        total = int(np.delete(self.costs, list(self.immune)).sum())
        return total, "the number of links" if self.padded else "the cost of every possible cut"

    def spare_in(self, chain: Chain) -> int:
        costs = sorted(int(self.costs[link]) for link in chain.links if link not in self.immune)
        return sum(costs) - _cuts_to_count(chain) * costs[0] if costs else 0

    def number(self, item: Any, taken: Collection[int] = ()) -> int:
        if not isinstance(item, tuple | list):
            return super().number(operator.index(item))
        source, other, *key = item  # NetworkX adds a multigraph's key, which is the link's number
        parallel = self.topology.links_between(source, other)
        if key:
            return parallel[parallel.index(key[0])]
        return next((link for link in parallel if link not in taken), parallel[0])


class _Groups(Targets):
    noun, field, spent_on, heading = "group", "groups", "cut group", "Groups cut most often"

    @cached_property
    def names(self) -> Sequence[str]:
        return list(self.threat.groups)

    def largest_budget(self, replicas: int) -> tuple[int, str]:
        if self.threat.disks and self.threat.group_nodes and self.topology.n_links < replicas:
            return replicas, "the number of replicas"
        if self.threat.disks or self.threat.digs:
            # Their number changes with the radius or the width, and means would not compare.
            return self.topology.n_links, "the number of links"
        return len(self.names), "the number of groups"

    def spare_in(self, chain: Chain) -> int:
        if self.threat.group_nodes:
            return 0
        if self.threat.disks or self.threat.digs:
            return len(chain.links) - _cuts_to_count(chain)
        # The groups that lie within the chain, and overlap no other.
        groups, within = self.threat.groups, set(chain.links)
        own = [
            name
            for name in {name for link in within for name in self._groups_of[link]}
            if all(link in within and not self._groups_of[link][1:] for link in groups[name])
        ]
        return max(0, len(own) - _cuts_to_count(chain))

    @cached_property
    def _groups_of(self) -> list[list[str]]:
        found: list[list[str]] = [[] for _ in range(self.topology.n_links)]
        for name, links in self.threat.groups.items():
            for link in links:
                found[link].append(name)
        return found

    def destroyed(self, chosen: Ints) -> Destroyed:
        threat = self.threat
        names = {group: self.names[group] for group in np.unique(chosen[chosen >= 0]).tolist()}
        links = {g: set(threat.groups[name]) - threat.protected for g, name in names.items()}
        nodes = {g: set(threat.group_nodes.get(name, ())) for g, name in names.items()}
        return Destroyed(_unions(links, chosen), _unions(nodes, chosen), chosen)

    def touching(self, items: Collection[int]) -> Bools:
        wanted = set(items)
        return np.array([not wanted.isdisjoint(g) for g in self.threat.groups.values()], np.bool_)


class _Disks(_Groups):
    spent_on, heading = "disaster", "Disasters chosen most often"


class _Digs(_Groups):
    spent_on, heading = "dig", "Digs chosen most often"


class _Fixed(_Groups):
    """The groups only carry what the user named, so a result lists their links and nodes alone."""

    spent_on, heading = "failure", "What fails"

    def destroyed(self, chosen: Ints) -> Destroyed:
        return super().destroyed(chosen)._replace(groups=chosen[..., :0])


class _Nodes(Targets):
    noun, field, spent_on, heading = (
        "node",
        "removed",
        "destroyed node",
        "Nodes destroyed most often",
    )
    verb, shields = "destroyed", "node"

    @property
    def names(self) -> Sequence[str]:
        return self.topology.nodes

    @property
    def immune(self) -> frozenset[int]:
        return self.threat.hardened

    @property
    def spares_replicas(self) -> bool:
        return self.threat.replicas_safe

    def largest_budget(self, replicas: int) -> tuple[int, str]:
        # Hardening is left out, so that a network's µ-ACA compares before and after it.
        safe = replicas * self.spares_replicas
        return self.topology.n_nodes - safe, "the number of nodes that can be destroyed"

    def number(self, item: Any, taken: Collection[int] = ()) -> int:
        return self.topology.index(item) if isinstance(item, str) else super().number(item)

    def shielding(self, items: Collection[int]) -> Threat:
        return dataclasses.replace(self.threat, hardened=self.threat.hardened.union(items))


def _cuts_to_count(chain: Chain) -> int:
    """A loop is two links when it is merged."""
    return 2 if chain.is_loop else 1


_MODELS: dict[str, type[Targets]] = {"links": _Links, "groups": _Groups, "nodes": _Nodes}


def targets_of(topology: Topology, threat: Threat) -> Targets:
    if threat.fixed:
        return _Fixed(topology, threat)
    if threat.disks and threat.target == "groups":
        return _Disks(topology, threat)
    return (_Digs if threat.digs else _MODELS[threat.target])(topology, threat)


def misfit(topology: Topology, threat: Threat) -> str | None:
    """Words for what a threat names that the network lacks; None if it fits."""
    if threat.costs is not None and len(threat.costs) != topology.n_links:
        return f"gave {len(threat.costs)} costs for {topology.n_links} links."
    named = {
        "link": (threat.protected.union(*threat.groups.values()), topology.n_links),
        "node": (threat.hardened.union(*threat.group_nodes.values()), topology.n_nodes),
    }
    for noun, (items, count) in named.items():
        for item in items:
            if not 0 <= item < count:
                return f"named {noun} {item} in its threat model, which does not exist."
    return None


def shielded_numbers(targets: Targets, item: Any) -> Sequence[int]:
    """What a user's words for something to protect stand for: a node, or every link of a pair."""
    topology = targets.topology
    if targets.shields == "node":
        return [node_number(topology, item)]
    if isinstance(item, tuple | list):
        return topology.links_between(*(topology.nodes[node_number(topology, end)] for end in item))
    if isinstance(item, str) or not 0 <= operator.index(item) < topology.n_links:
        raise InputError(f"{item!r} is no link. Give a link's number, or a pair of nodes.")
    return [int(item)]


def node_number(topology: Topology, node: Any) -> int:
    """A node given by name or number."""
    if isinstance(node, str):
        return topology.index(node)
    if not 0 <= operator.index(node) < topology.n_nodes:
        raise InputError(
            f"node {node} does not exist. Give 0 to {topology.n_nodes - 1}, or a name."
        )
    return int(node)


def _unions(members: Mapping[int, set[int]], chosen: Ints) -> Ints:
    """For each attack, the union of the chosen sets. Most attacks repeat, and are worked out once."""
    rows = chosen.reshape(int(np.prod(chosen.shape[:-1])), -1)
    distinct, which = np.unique(rows, axis=0, return_inverse=True)
    table = packed(
        [sorted(set[int]().union(*(members[g] for g in used(row)))) for row in distinct.tolist()]
    )
    return np.ascontiguousarray(table[which.reshape(chosen.shape[:-1])])
