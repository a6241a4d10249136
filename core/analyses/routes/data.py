"""Finished routes, as their files, report and tracking read them. Findings only, and no wording."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from core.analyses.availability.data import MEETS, MISSES, allowed_by
from core.model.chains import Chain
from core.model.failures import MINUTES_A_YEAR
from core.model.run_data import COMPLETE
from core.model.topology import Topology

WIDE_METRES = 500  # Maps that were traced apart put one trench up to this far from itself.


class SharedRisk(NamedTuple):
    """One failure that takes both routes. `words.risk_name` says it as people are shown it.

    Attributes:
        name: As stored: a link's is "A – B". With `kind`, it tells the risk from all others.
        unavoidable: It alone parts the user from every replica, or a circuit's ends.
        links, nodes: What it destroys of the two routes.
        length: For how far the routes share it, in the network's unit; None for a node or a disk.
        disk: As in `Threat.disks`, if it is one.
    """

    kind: Literal["link", "node", "group"]
    name: str
    unavoidable: bool
    links: tuple[int, ...] = ()
    nodes: tuple[int, ...] = ()
    length: float | None = None
    disk: tuple[float, ...] | None = None


class Downtimes(NamedTuple):
    """In minutes a year: on the shortest route alone, on the pair, and over any path that is left.

    A circuit's one route is its first. `rerouted` may be a lower bound: see `RoutesData.slack`.
    """

    one_route: float
    pair: float
    rerouted: float


@dataclass(frozen=True)
class RoutePair:
    """Two routes from a user to replicas, or between a circuit's ends.

    Attributes:
        length: Of both together.
        optimal: No pair is better, and that is proven.
        downtimes: None if the job has no failure model.
        best: For a circuit: the best pair between its ends.
        close: It is diverse, but would not be if trenches were `WIDE_METRES` wide.
    """

    routes: tuple[Chain, Chain]
    length: float
    shared: tuple[SharedRisk, ...]
    optimal: bool
    downtimes: Downtimes | None = None
    best: "RoutePair | None" = None
    close: bool = False

    @property
    def diverse(self) -> bool:
        return not self.shared


class Culprit(NamedTuple):
    """A risk, with the users whose pairs share it, and those whom it alone parts from all replicas."""

    risk: SharedRisk
    users: tuple[int, ...]
    cut_off: tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False)
class RoutesData:
    """Nodes and links go by number. An audit has `circuits`, and neither `users` nor `replicas`.

    Attributes:
        risks: What the groups are, or else the targets.
        users: The pair of each user without a replica.
        circuits: By name, in the order of their file.
        at_replicas: The downtimes of each user with a replica, who needs no route.
        slack: How many minutes a year each true downtime with rerouting may lie above the one here.
        no_downtimes: Why there are none, with the cure; None if there are.
        checked_wide: Whether `RoutePair.close` was looked for.
    """

    topology: Topology
    config: Mapping[str, Any]
    plugins: Sequence[Mapping[str, Any]]
    notes: Mapping[str, Any]
    warnings: tuple[str, ...]
    replicas: Sequence[int]
    risks: Literal["links", "nodes", "groups", "trenches", "disks"]
    users: Mapping[int, RoutePair]
    circuits: Mapping[str, RoutePair]
    at_replicas: Mapping[int, Downtimes]
    slack: float = 0.0
    no_downtimes: str | None = None
    checked_wide: bool = False
    folder: Path | None = None

    @property
    def pairs(self) -> list[RoutePair]:
        """The users', or the circuits'."""
        return [*self.users.values(), *self.circuits.values()]

    @property
    def unproven(self) -> int:
        """How many of the pairs that were sought are not proven best."""
        return sum(not (pair.best or pair).optimal for pair in self.pairs)

    @property
    def optimal(self) -> bool:
        return not self.unproven

    @property
    def complete(self) -> bool:
        return bool(self.notes.get(COMPLETE, True))

    @property
    def n_users(self) -> int:
        """With those who have a replica."""
        return int(self.topology.is_user.sum())

    @cached_property
    def exposed(self) -> list[int]:
        """The users whose pair is not diverse, the heaviest first."""
        found = [user for user, pair in self.users.items() if pair.shared]
        return sorted(found, key=lambda user: (-self.topology.weights[user], user))

    @property
    def close(self) -> int:
        """How many pairs are diverse only as long as the map is exact."""
        return sum(pair.close for pair in self.pairs)

    def weight(self, users: Iterable[int]) -> float:
        """Their people, if the weights are people."""
        return float(self.topology.weights[list(users)].sum())

    @cached_property
    def culprits(self) -> list[Culprit]:
        """Every risk that a user's pair shares; first that which takes the most weight."""
        found = defaultdict[tuple[str, str], dict[int, SharedRisk]](dict)
        for user in self.exposed:
            for risk in self.users[user].shared:
                found[risk.kind, risk.name][user] = risk
        every = [
            Culprit(next(iter(of.values())), tuple(of), tuple(u for u in of if of[u].unavoidable))
            for _, of in sorted(found.items())
        ]
        return sorted(every, key=lambda one: (-self.weight(one.users), -len(one.users)))

    def main_culprits(self, count: int = 3) -> list[Culprit]:
        """Each takes the most weight that those before it leave, so one spur is named just once."""
        left, chosen = set(self.exposed), list[Culprit]()
        while left and len(chosen) < count:
            sets = [left.intersection(one.users) for one in self.culprits]
            best = max(range(len(sets)), key=lambda i: (self.weight(sets[i]), len(sets[i])))
            chosen.append(self.culprits[best])
            left -= sets[best]
        return chosen

    @cached_property
    def downtimes(self) -> dict[int, Downtimes]:
        """Of every user, the longest out on the pair first; empty without a failure model."""
        found = {user: pair.downtimes for user, pair in self.users.items() if pair.downtimes}
        found |= self.at_replicas
        return dict(sorted(found.items(), key=lambda it: (-float(f"{it[1].pair:.9e}"), it[0])))

    @cached_property
    def mean(self) -> Downtimes | None:
        """Over all users by weight, as in `availability`; or over the circuits."""
        rows = [pair.downtimes for pair in self.circuits.values() if pair.downtimes]
        weights = None if rows else self.topology.weights[list(self.downtimes)]
        rows = rows or list(self.downtimes.values())
        return Downtimes(*np.average(rows, axis=0, weights=weights).tolist()) if rows else None

    @property
    def sla(self) -> float | None:
        return self.config.get("sla")

    def verdict(self, downtimes: Downtimes | None) -> str | None:
        """On the pair; None without an `sla`."""
        if self.sla is None or downtimes is None:
            return None
        return MISSES if downtimes.pair / MINUTES_A_YEAR > allowed_by(self.sla) else MEETS

    @property
    def misses(self) -> list[int]:
        """The users who miss the `sla`, the longest out first."""
        return [user for user, own in self.downtimes.items() if self.verdict(own) == MISSES]

    @property
    def missing_circuits(self) -> list[str]:
        """The circuits that miss the `sla`."""
        return [n for n, pair in self.circuits.items() if self.verdict(pair.downtimes) == MISSES]

    def names(self, nodes: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.topology.nodes[node] for node in nodes)
