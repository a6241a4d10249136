"""The question that an attacker is prepared for."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from core.model.chains import chains
from core.model.records import Record, attribute_names, find, fold
from core.model.targets import Targets, targets_of
from core.model.threat import Threat
from core.model.topology import Topology, provenance_of, with_links
from core.support.arrays import Floats, Ints
from core.support.errors import InputError, plural


@dataclass(frozen=True)
class Sites:
    """Where replicas may go: `replicas` in all, on every `existing` node and some `candidates`.

    No node may be farther than `max_distance` from the nearest.
    """

    replicas: int
    candidates: tuple[int, ...]
    existing: tuple[int, ...]
    max_distance: float | None = None

    @staticmethod
    def of(
        topology: Topology,
        replicas: int,
        allowed: set[int],
        existing: set[int],
        max_distance: float | None,
    ) -> "Sites":
        """Raises `InputError` if the replicas do not fit."""
        count = len(allowed | existing)
        if replicas < len(existing):
            raise InputError(
                f"replicas={replicas} is below the {len(existing)} existing sites, which count "
                f"towards it. Set replicas={len(existing)} or more."
            )
        if not 1 <= replicas <= count:
            kind = "node" if count == topology.n_nodes else "candidate site"
            raise InputError(
                f"replicas={replicas} does not fit {topology.name}, which has "
                f"{plural(count, kind)}. Give 1 to {count}."
            )
        return Sites(
            replicas, tuple(sorted(allowed - existing)), tuple(sorted(existing)), max_distance
        )


@dataclass(frozen=True, eq=False)
class Scenario:
    """A value: to ask "what if", derive another.

    An `Evaluator` settles the threat and the budgets, by asking its attacker about this network.

    Attributes:
        shielded: The links, and the nodes, that are protected beyond what the attacker's model says.
    """

    topology: Topology
    sites: Sites
    threat: Threat = field(default_factory=Threat)
    budgets: tuple[int, ...] = ()
    shielded: Mapping[str, frozenset[int]] = field(default_factory=dict)

    @cached_property
    def targets(self) -> Targets:
        return targets_of(self.topology, self.threat)

    def largest_budget(self) -> tuple[int, str]:
        """The budget that does all the harm there is, and words for it.

        One cut parts a chain of nodes that weigh nothing and hold no replica. So such a chain counts
        once, and a mean over the budgets is the same however a link was split or merged.
        """
        most, reason = self.targets.largest_budget(self.sites.replicas)
        topology, sites = self.topology, self.sites
        empty = np.flatnonzero((topology.weights == 0) & (topology.degrees == 2)).tolist()
        if inner := set(empty).difference(sites.candidates, sites.existing):
            found = chains(dict(enumerate(topology.links.tolist())), inner)
            if spare := sum(self.targets.spare_in(chain) for chain in found if chain.links[1:]):
                return most - spare, f"{reason}, with each chain of junctions counted once"
        return most, reason

    def protecting(self, noun: str, items: Iterable[int]) -> "Scenario":
        """`noun` is "link" or "node"."""
        together = self.shielded.get(noun, frozenset()).union(items)
        return replace(self, shielded={**self.shielded, noun: together}) if together else self

    def with_links(
        self,
        ends: Ints,
        lengths: Floats,
        records: Sequence[Record] = (),
        routes: Sequence[Floats | None] = (),
        carried: Sequence[float] = (),
    ) -> "Scenario":
        """The links are numbered anew, so the threat must be settled again."""
        topology = with_links(self.topology, ends, lengths, records, routes, carried)
        shielded = dict(self.shielded)
        assert topology.link_map is not None
        if "link" in shielded:
            shielded["link"] = frozenset(topology.link_map[list(shielded["link"])].tolist())
        return Scenario(topology, self.sites, shielded=shielded)

    def with_capacity(self, of: Literal["links", "replicas"], at: int, amount: float) -> "Scenario":
        """With another capacity for one link, or for a replica at one node."""
        limits = self.topology.capacities
        assert limits
        amounts = {"links": limits.links.copy(), "replicas": limits.replicas.copy()}
        amounts[of][at] = amount
        limits = replace(limits, links=amounts["links"], replicas=amounts["replicas"])
        return replace(self, topology=replace(self.topology, capacities=limits))


def usual_capacity(topology: Topology) -> float | None:
    """What a new link carries unless told: what every old one does, if no column says so."""
    assert topology.capacities
    source, amounts = provenance_of(topology), set(topology.capacities.links.tolist())
    key = source.capacity_keys.get("capacity")
    by_column = isinstance(key, str) and find(attribute_names(source.links), [fold(key)])
    return None if by_column or len(amounts) > 1 else amounts.pop()
