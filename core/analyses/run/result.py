"""What a run returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from core.analyses.run.summary import of_run
from core.model.run_data import RunData
from core.model.threat import Threat
from core.model.topology import Topology
from core.report.summary import as_html, as_text
from core.storage.tables import attack_rows, placement_rows, to_frame
from core.support.arrays import defined

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class AttackResult:
    """One attack and its damage, by name.

    Attributes:
        p: The attacker's budget.
        cut: The ends of each cut link; a pair repeats for parallel links.
        centres: Of a disaster's disks, one for each of `groups`: (longitude, latitude), or (x, y).
        disconnected_nodes: Those that reach no replica, the removed ones included; but no junction.
        unmet: The demand that is not served, in the unit of the weights. With capacities, a node
            may reach a replica and still go short; which ones do is not determined.
        aca: The share of the nodes' weight that is still served, from 0 to 1.
        optimal: It is proven that no attack within the budget is worse for `Result.optimal_for`.
        bound: If it is not proven optimal: a limit on the `unmet` of any attack.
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
    centres: tuple[tuple[float, float], ...] = ()
    unmet: float = 0.0

    @property
    def disconnected(self) -> int:
        return len(self.disconnected_nodes)


@dataclass(frozen=True)
class PlacementResult:
    """One placement, with an attack for each budget.

    Attributes:
        rank: Its place by distance, from 1.
        avg_distance: The weighted mean distance to the nearest replica, in the network's unit.
        mu_aca: The mean of its attacks' `aca`.
        pareto: No other placement of the run is as good on both counts, and better on one.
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
        notes: What the plugins recorded, such as `attack.method` and `placement.gap`.
        optimal: Every attack is proven to be the worst for the metric `optimal_for`.
        optimal_for: The metric that the attacks aimed at; usually "aca".
        complete: The search for placements gave all that was asked of it. False if a time limit
            stopped it, or if it searched against another attacker.
        borrowed_from: In a comparison, the attacker whose run found these placements; else None.
        folder: Where its files are; None if it was not stored.

    >>> result = core.run("germany50", placement={"name": "kbest", "k": 20})
    >>> result.optimal, result.complete, round(result.placements[0].avg_distance, 2)
    (True, True, 115.68)
    """

    topology: Topology
    budgets: tuple[int, ...]
    threat: Threat
    config: Mapping[str, Any]
    plugins: Sequence[Mapping[str, Any]]
    notes: Mapping[str, Any]
    warnings: tuple[str, ...]
    optimal: bool
    optimal_for: str
    complete: bool
    borrowed_from: str | None
    folder: Path | None
    _data: RunData

    @property
    def placements(self) -> Sequence[PlacementResult]:
        """Every placement, nearest first. Of equally near ones, `front` starts with the best."""
        return _Placements(self._data)

    @cached_property
    def front(self) -> list[PlacementResult]:
        """The front of distance against the objective, from the nearest to the most robust."""
        return [self.placements[i] for i in np.flatnonzero(self._data.pareto).tolist()]

    def placements_frame(self) -> pd.DataFrame:
        """A row for each placement, with the columns of placements.csv."""
        return to_frame(placement_rows(self._data, tuple))

    def attacks_frame(self) -> pd.DataFrame:
        """A row for each placement and budget, with the columns of attacks.csv."""
        return to_frame(attack_rows(self._data, tuple))

    def figures(self, rank: int | None = None, p: int | None = None) -> dict[str, Figure]:
        """The report's figures: `front`, `map`, `curves` and `targets`.

        The map shows the placement `rank` (by default the nearest) at budget `p` (by default p_max).

        Raises:
            InputError: If the result has no such rank or budget.
        """
        from core.analyses.run.figures import run_figures

        return run_figures(self._data, rank, p)

    def __repr__(self) -> str:
        return as_text(of_run(self._data))

    def _repr_html_(self) -> str:
        return as_html(of_run(self._data))


def result_of(data: RunData) -> Result:
    shared = {one.name: getattr(data, one.name) for one in fields(Result) if one.name != "_data"}
    return Result(**shared, _data=data)


def attack_result(data: RunData, i: int, j: int) -> AttackResult:
    arrays = data.arrays
    return AttackResult(
        p=data.budgets[j],
        **data.destroyed(i, j),
        disconnected_nodes=data.names(
            np.flatnonzero(data.topology.is_user & ~data.served(i, j)).tolist()
        ),
        aca=float(data.aca[i, j]),
        optimal=bool(arrays.optimal[i, j]),
        bound=defined(arrays.bound[i, j]),
        metrics={name: defined(values[i, j]) for name, values in arrays.attack_metrics.items()},
        centres=data.centres(i, j),
        unmet=data.unmet(i, j),
    )


def placement_result(data: RunData, i: int) -> PlacementResult:
    return PlacementResult(
        rank=i + 1,
        replicas=data.replicas(i),
        avg_distance=float(data.arrays.distances[i]),
        penalty=float(data.penalties[i]),
        mu_aca=float(data.mu_aca[i]),
        pareto=bool(data.pareto[i]),
        metrics={name: defined(values[i]) for name, values in data.arrays.curve_metrics.items()},
        attacks=tuple(attack_result(data, i, j) for j in range(len(data.budgets))),
    )


class _Placements(Sequence[PlacementResult]):
    """Builds each placement when it is asked for, so that a large result stays in arrays."""

    def __init__(self, data: RunData) -> None:
        self._data = data

    def __len__(self) -> int:
        return len(self._data.arrays)

    @overload
    def __getitem__(self, index: int) -> PlacementResult: ...
    @overload
    def __getitem__(self, index: slice) -> list[PlacementResult]: ...
    def __getitem__(self, index: int | slice) -> PlacementResult | list[PlacementResult]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        return placement_result(self._data, range(len(self))[index])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self):,} placements, nearest first>"
