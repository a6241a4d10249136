"""What an availability returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from core.analyses.availability import tables
from core.analyses.availability.data import MISSES, UNDECIDED, AvailabilityData
from core.analyses.availability.summary import of_availability
from core.model.topology import Topology
from core.report.summary import as_html, as_text
from core.storage.tables import to_frame

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Availability:
    """What `core.availability` returns.

    Attributes:
        unavailability: The share of the time that a user is out, as a mean by weight. Unless it is
            `exact`, this and each node's are lower bounds.
        downtime: The same in minutes a year.
        bounds: Proven, on `unavailability`. Each node's bounds are as far apart, unless there is
            a `service_distance`: `users_frame()` then has each user's own.
        nodes: Each node's unavailability, by name.
        causes: The parts of `unavailability` that are due to cuts, ducts, hazards and equipment.
            Empty with a `service_distance`, as are the frames of outages and exceedance.
        misses: The users who are proven to miss the `sla`, the longest out first.
        undecided: Those whose bounds lie on both sides of it.
        folder: Where its files are; None if it was not stored.
    """

    replicas: tuple[str, ...]
    unavailability: float
    downtime: float
    exact: bool
    bounds: tuple[float, float]
    nodes: Mapping[str, float]
    causes: Mapping[str, float]
    misses: tuple[str, ...]
    undecided: tuple[str, ...]
    topology: Topology
    config: Mapping[str, Any]
    warnings: tuple[str, ...]
    folder: Path | None
    _data: AvailabilityData

    @property
    def chance_of_outage(self) -> Mapping[str, float]:
        """By user: 1 − exp(−outages a year), the chance that at least one begins in a year."""
        data = self._data
        return {data.topology.nodes[user]: float(data.chances[user]) for user in data.users}

    def users_frame(self) -> pd.DataFrame:
        """A row for each user, the longest out first, as in downtime.csv."""
        return to_frame(tables.user_rows(self._data))

    def links_frame(self) -> pd.DataFrame:
        """A row for each link, the greatest gain first, as in gains.csv."""
        return to_frame(tables.link_rows(self._data))

    def outages_frame(self) -> pd.DataFrame:
        """A row for each of the costliest outages, as in outages.csv."""
        return to_frame(tables.outage_rows(self._data, tuple))

    def exceedance_frame(self) -> pd.DataFrame:
        """Bounds on the probability that more than each `share` of the users is out at once."""
        return to_frame(tables.curve_rows(self._data))

    def figures(self) -> dict[str, Figure]:
        """`map`, with users by downtime and links by gain; `exceedance`; and `causes`.

        With a `service_distance` there is only the map.
        """
        from core.analyses.availability.figures import availability_figures

        return availability_figures(self._data)

    def __repr__(self) -> str:
        return as_text(of_availability(self._data))

    def _repr_html_(self) -> str:
        return as_html(of_availability(self._data))


def availability_of(data: AvailabilityData) -> Availability:
    return Availability(
        data.names(data.replicas),
        data.mean,
        data.downtime,
        data.exact,
        data.bounds,
        dict(zip(data.topology.nodes, data.nodes.tolist(), strict=True)),
        dict(data.causes),
        data.names(data.with_verdict(MISSES)),
        data.names(data.with_verdict(UNDECIDED)),
        data.topology,
        data.config,
        data.warnings,
        data.folder,
        data,
    )
