"""What `core.routes` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from core.analyses.routes.data import RoutesData
from core.analyses.routes.files import pair_record, pair_rows, shared_rows
from core.analyses.routes.summary import of_routes
from core.model.topology import Topology
from core.report.summary import as_html, as_text
from core.storage.tables import to_frame

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Routes:
    """What `core.routes` returns.

    Attributes:
        users, circuits: Each one's pair, by name, with the fields that it has in routes.json.
        not_diverse: The users, or circuits, whose two routes share a risk.
        downtime: The mean minutes a year on the pair; None without a failure model.
        downtime_one_route, downtime_rerouted: The same on one route, and over any path that is left.
        misses: The users, or circuits, whose pair misses the `sla`.
        optimal: Every pair that was sought is proven best.
        folder: Where its files are; None if it was not stored.
    """

    replicas: tuple[str, ...]
    users: Mapping[str, Mapping[str, Any]]
    circuits: Mapping[str, Mapping[str, Any]]
    not_diverse: tuple[str, ...]
    downtime_one_route: float | None
    downtime: float | None
    downtime_rerouted: float | None
    misses: tuple[str, ...]
    optimal: bool
    topology: Topology
    config: Mapping[str, Any]
    warnings: tuple[str, ...]
    folder: Path | None
    _data: RoutesData

    def pairs_frame(self) -> pd.DataFrame:
        """A row for each user without a replica, or each circuit, as in routes.csv."""
        return to_frame(pair_rows(self._data))

    def shared_frame(self) -> pd.DataFrame:
        """A row for each risk that a pair shares, as in shared.csv."""
        return to_frame(shared_rows(self._data))

    def figures(self) -> dict[str, Figure]:
        """The figures of `fibercut report`, by name."""
        from core.analyses.routes.figures import routes_figures

        return routes_figures(self._data)

    def __repr__(self) -> str:
        return as_text(of_routes(self._data))

    def _repr_html_(self) -> str:
        return as_html(of_routes(self._data))


def routes_of(data: RoutesData) -> Routes:
    one_route, pair, rerouted = data.mean or (None, None, None)
    return Routes(
        data.names(data.replicas),
        {data.topology.nodes[user]: pair_record(data, own) for user, own in data.users.items()},
        {name: pair_record(data, own) for name, own in data.circuits.items()},
        (*data.names(data.exposed), *(name for name, own in data.circuits.items() if own.shared)),
        one_route,
        pair,
        rerouted,
        (*data.names(data.misses), *data.missing_circuits),
        data.optimal,
        data.topology,
        data.config,
        data.warnings,
        data.folder,
        data,
    )
