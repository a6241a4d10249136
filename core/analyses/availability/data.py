"""A finished availability, as its files, report and tracking read it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from core.model.failures import MINUTES_A_YEAR
from core.model.run_data import COMPLETE
from core.model.topology import Topology
from core.support.arrays import Floats

MEETS, MISSES, UNDECIDED = "meets", "misses", "undecided"
_DIGITS = 1e-9  # to which an unavailability is exact


class CostlyOutage(NamedTuple):
    """Failures that together put users out. Links and nodes go by number.

    Attributes:
        links: Those that are down through their own cuts.
        broken: These, and those that the groups and the hazard break.
        minutes: Its part of the mean user's downtime.
    """

    links: Sequence[int]
    groups: Sequence[str]
    hazard: str | None
    nodes: Sequence[int]
    replicas: Sequence[int]
    broken: Sequence[int]
    lost: Sequence[int]
    probability: float
    per_year: float
    minutes: float


class Curve(NamedTuple):
    """From each share to the next: bounds on the probability that more of the users are out at once."""

    shares: Sequence[float]
    lower: Sequence[float]
    upper: Sequence[float]


@dataclass(frozen=True, eq=False, repr=False)
class AvailabilityData:
    """Each true unavailability, a node's or the mean, lies from the one here to `slack` above it.

    Attributes:
        nodes, frequencies, site_gains: By node: its unavailability; its outages a year; and how far
            the mean would fall with one more replica there.
        sites: The nodes that may take one more.
        down, gains: By link: the probability of its own cuts; how far the mean would fall without.
        causes: Parts that add up to the mean.
        unlisted: If `outages` are not proven the costliest: the most minutes that another can cost.
        ducts: The links of each shared duct that holds several.
        gaps: With a `service_distance`, how far apart each node's own bounds are. There are then no
            `site_gains`, `causes`, `outages` or `curve`.
    """

    topology: Topology
    config: Mapping[str, Any]
    plugins: Sequence[Mapping[str, Any]]
    notes: Mapping[str, Any]
    warnings: tuple[str, ...]
    replicas: Sequence[int]
    distance: float
    mean: float
    slack: float
    nodes: Floats
    frequencies: Floats
    site_gains: Floats | None
    sites: Sequence[int]
    down: Floats
    gains: Floats
    causes: Mapping[str, float]
    outages: Sequence[CostlyOutage]
    unlisted: float | None
    curve: Curve
    folder: Path | None = None
    ducts: Mapping[str, Sequence[int]] = field(default_factory=dict)
    gaps: Floats | None = None

    @property
    def exact(self) -> bool:
        return self.slack == 0

    @property
    def optimal(self) -> bool:
        return self.exact

    @property
    def complete(self) -> bool:
        return bool(self.notes.get(COMPLETE, True))

    @property
    def bounds(self) -> tuple[float, float]:
        return self.mean, self.at_most(self.mean)

    def at_most(self, unavailability: float, node: int | None = None) -> float:
        """The upper bound that goes with this node's lower one, or with the mean's."""
        if self.gaps is None:
            return min(1.0, unavailability + self.slack)
        gap = self._mean(self.gaps) if node is None else self.gaps[node]
        return min(1.0, float(unavailability + gap))

    @property
    def service_distance(self) -> float | None:
        return self.config.get("service_distance")

    @property
    def downtime(self) -> float:
        return self.mean * MINUTES_A_YEAR

    @property
    def frequency(self) -> float:
        """The mean user's outages a year."""
        return self._mean(self.frequencies)

    def _mean(self, by_node: Floats) -> float:
        return float(np.average(by_node, weights=self.topology.weights))

    @cached_property
    def chances(self) -> Floats:
        """By node: that at least one outage begins in a year, if they come as a Poisson process."""
        return -np.expm1(-self.frequencies)

    @cached_property
    def users(self) -> list[int]:
        """The longest out first."""
        return worst_first(self.nodes, np.flatnonzero(self.topology.is_user).tolist())

    @property
    def sla(self) -> float | None:
        return self.config.get("sla")

    @cached_property
    def verdicts(self) -> dict[int, str]:
        """By user, the longest out first; none without an `sla`. To be just on it is to meet it."""
        if self.sla is None:
            return {}
        allowed = allowed_by(self.sla)

        def verdict(user: int) -> str:
            if (value := self.nodes[user]) > allowed:
                return MISSES
            return MEETS if self.at_most(value, user) <= allowed else UNDECIDED

        return {user: verdict(user) for user in self.users}

    def with_verdict(self, verdict: str) -> list[int]:
        return [user for user, own in self.verdicts.items() if own == verdict]

    def nines(self, unavailability: float, node: int | None = None) -> float | None:
        """Those that are proven; None for one who is never out."""
        most = self.at_most(unavailability, node)
        return abs(math.log10(most)) if most > 0 else None

    def names(self, nodes: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.topology.nodes[node] for node in nodes)


def allowed_by(sla: float) -> float:
    """The greatest unavailability that meets it."""
    # In binary, 1 - 0.99999 is not 0.00001, and a failure model may have worked out either.
    return max(1 - sla, float(1 - Decimal(repr(sla)))) * (1 + _DIGITS)


def worst_first(values: Floats, items: Iterable[int]) -> list[int]:
    """Values that differ by rounding alone go by number."""
    return sorted(items, key=lambda item: (-float(f"{values[item]:.9e}"), item))
