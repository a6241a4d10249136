"""What a run returns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from core.arrays import Bools, Floats
from core.batch import aca, used
from core.columns import Columns
from core.network.topology import Topology
from core.threat import Threat

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class AttackResult:
    """One attack and its damage, by name.

    Attributes:
        cut: The ends of each cut link; a pair repeats for parallel links.
        disconnected_nodes: Those that reach no replica, the removed ones included.
        bound: If it is not proven optimal: a limit on the weight that any attack disconnects.
    """

    p: int
    cut: tuple[tuple[str, str], ...]
    removed_nodes: tuple[str, ...]
    groups: tuple[str, ...]
    disconnected_nodes: tuple[str, ...]
    aca: float
    optimal: bool
    bound: float | None
    metrics: Mapping[str, float | None]

    @property
    def disconnected(self) -> int:
        return len(self.disconnected_nodes)


@dataclass(frozen=True)
class PlacementResult:
    """One placement, with an attack for each budget.

    Attributes:
        rank: Its place by distance, from 1.
        penalty: Percent by which its distance exceeds that of the run's nearest placement.
    """

    rank: int
    replicas: tuple[str, ...]
    avg_distance: float
    penalty: float
    mu_aca: float
    pareto: bool
    metrics: Mapping[str, float | None]
    attacks: tuple[AttackResult, ...] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The placements of a run, nearest first, and the attacks on them.

    Attributes:
        config: The keys that define the run, with every plugin's options.
        plugins: The kind, name, distribution and version of each plugin used.
        notes: What the plugins recorded, such as `attack.method` and `placement.complete`.
        folder: Where its files are; None if it was not stored.
    """

    topology: Topology
    budgets: tuple[int, ...]
    threat: Threat
    config: Mapping[str, Any]
    plugins: Sequence[Mapping[str, Any]]
    notes: Mapping[str, Any]
    warnings: tuple[str, ...]
    _columns: Columns
    folder: Path | None = None

    def __post_init__(self) -> None:
        if self._columns.damage.shape != (len(self._columns), len(self.budgets)):
            raise ValueError("a result needs one attack for each placement and budget")

    @property
    def placements(self) -> Sequence[PlacementResult]:
        return _Placements(self)

    @cached_property
    def front(self) -> list[PlacementResult]:
        """The Pareto front, from the nearest placement to the most robust."""
        return [self.placements[i] for i in np.flatnonzero(self._pareto).tolist()]

    @property
    def optimal(self) -> bool:
        """Whether every attack is proven optimal."""
        return bool(self._columns.optimal.all())

    def placements_frame(self) -> pd.DataFrame:
        """A row for each placement, with the columns of placements.csv."""
        from core.storage.tables import placement_rows, to_frame

        return to_frame(placement_rows(self, tuple))

    def attacks_frame(self) -> pd.DataFrame:
        """A row for each placement and budget, with the columns of attacks.csv."""
        from core.storage.tables import attack_rows, to_frame

        return to_frame(attack_rows(self, tuple))

    def figures(self, rank: int | None = None, p: int | None = None) -> dict[str, Figure]:
        """The report's figures: `front`, `map`, `curves` and `targets`.

        The map shows the placement `rank` (by default the nearest) at budget `p` (by default p_max).
        """
        from core.report.figures import run_figures

        return run_figures(self, rank, p)

    def __repr__(self) -> str:
        from core.report.summary import as_text, of_run

        return as_text(of_run(self))

    def _repr_html_(self) -> str:
        from core.report.summary import as_html, of_run

        return as_html(of_run(self))

    @cached_property
    def _pareto(self) -> Bools:
        return self._columns.pareto()

    @cached_property
    def _aca(self) -> Floats:
        return aca(self.topology, self._columns.damage)

    @cached_property
    def _mu_aca(self) -> Floats:
        return aca(self.topology, self._columns.damage.sum(axis=1), len(self.budgets))

    @cached_property
    def _penalties(self) -> Floats:
        distances = self._columns.distances
        if distances[0] == 0:
            return np.where(distances == 0, 0.0, np.inf)
        return np.asarray(100 * (distances / distances[0] - 1))

    @property
    def _most_robust(self) -> int:
        """The index of the nearest placement among those of least damage."""
        return int(self._columns.damage.sum(axis=1).argmin())

    @cached_property
    def _weighted(self) -> bool:
        return bool((self.topology.weights != 1).any())

    def _names(self, nodes: Sequence[int]) -> tuple[str, ...]:
        return tuple(self.topology.nodes[node] for node in nodes)

    @cached_property
    def _group_names(self) -> list[str]:
        return list(self.threat.groups)

    def _targets(self, i: int, j: int) -> dict[str, Any]:
        """What an attack destroys, by name."""
        columns = self._columns
        return {
            "cut": tuple(map(self.topology.ends, used(columns.cut[i, j].tolist()))),
            "removed_nodes": self._names(used(columns.removed[i, j].tolist())),
            "groups": tuple(self._group_names[g] for g in used(columns.groups[i, j].tolist())),
        }

    def _served(self, i: int, j: int) -> Bools:
        columns = self._columns
        cut, removed = used(columns.cut[i, j].tolist()), used(columns.removed[i, j].tolist())
        return self.topology.reachable(columns.placements[i], cut, removed)

    def _placement(self, i: int) -> PlacementResult:
        columns = self._columns
        attacks = tuple(
            AttackResult(
                p=p,
                **self._targets(i, j),
                disconnected_nodes=self._names(np.flatnonzero(~self._served(i, j)).tolist()),
                aca=float(self._aca[i, j]),
                optimal=bool(columns.optimal[i, j]),
                bound=defined(columns.bound[i, j]),
                metrics={name: defined(v[i, j]) for name, v in columns.attack_metrics.items()},
            )
            for j, p in enumerate(self.budgets)
        )
        return PlacementResult(
            rank=i + 1,
            replicas=self._names(columns.placements[i].tolist()),
            avg_distance=float(columns.distances[i]),
            penalty=float(self._penalties[i]),
            mu_aca=float(self._mu_aca[i]),
            pareto=bool(self._pareto[i]),
            metrics={name: defined(values[i]) for name, values in columns.curve_metrics.items()},
            attacks=attacks,
        )


class _Placements(Sequence[PlacementResult]):
    """Builds each placement when it is asked for, so that a large result stays in arrays."""

    def __init__(self, result: Result) -> None:
        self._result = result

    def __len__(self) -> int:
        return len(self._result._columns)

    @overload
    def __getitem__(self, index: int) -> PlacementResult: ...
    @overload
    def __getitem__(self, index: slice) -> list[PlacementResult]: ...
    def __getitem__(self, index: int | slice) -> PlacementResult | list[PlacementResult]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        return self._result._placement(range(len(self))[index])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self):,} placements, nearest first>"


def defined(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
