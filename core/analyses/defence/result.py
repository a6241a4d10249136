"""What a defence returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from core.analyses.defence.data import DefenceData, PlanData
from core.analyses.defence.plans import plan_records
from core.analyses.defence.summary import of_defence
from core.analyses.defence.upgrade import write_for_rerun
from core.analyses.run.result import AttackResult, Result, placement_result, result_of
from core.report.summary import as_html, as_text
from core.storage.tables import record_rows, to_frame

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plan:
    """What to buy, by name, and what the attacker can then do.

    Attributes:
        price: In the units of the offer's prices.
        optimal: It is proven that no plan of this price or less is better; by downtime, better by
            more than the key `tolerance`.
        bound: The best value of the objective that such a plan can have; None if that is not known.
            It holds for the plan's last step too; and of a stopped search's last plan, for `invest`.
        best_up_to: The greatest budget, up to `invest`, for which it is proven the best; or None.
        protect: Links as pairs of nodes; against a node attacker, nodes.
        avg_distance: With the plan's links and replicas, in the network's unit.
        attacks: The attack at each budget.
        metrics: µ-ACA and the other metrics, on the plan's network. Of a per-attack metric, the mean
            over the budgets; None where one is not defined.
        upgrade: The links, as pairs of nodes, and the replicas, as nodes, that get more capacity.
        capacities: If the network has any: for "add_link", "add_replica" and "upgrade", what each of
            those measures brings.
    """

    price: float
    mu_aca: float
    optimal: bool
    bound: float | None
    protect: tuple[tuple[str, str] | str, ...]
    add_link: tuple[tuple[str, str], ...]
    add_replica: tuple[str, ...]
    avg_distance: float
    attacks: tuple[AttackResult, ...] = field(repr=False)
    metrics: Mapping[str, float | None] = field(default_factory=dict, kw_only=True, hash=False)
    best_up_to: float | None = field(default=None, kw_only=True)
    upgrade: tuple[tuple[str, str] | str, ...] = field(default=(), kw_only=True)
    capacities: Mapping[str, tuple[float, ...]] = field(
        default_factory=dict, kw_only=True, hash=False
    )

    @property
    def disconnected(self) -> tuple[int, ...]:
        """The nodes lost at each budget."""
        return tuple(attack.disconnected for attack in self.attacks)


@dataclass(frozen=True, eq=False, repr=False)
class Defence:
    """What `core.defend` returns.

    Attributes:
        replicas: Where they are before anything is bought.
        plans: The empty plan, then each that beats every cheaper one; with `steps`, the best within
            each step.
        optimal: Every plan is optimal, and it is proven that none is missing.
        by_defender: Each defender's plans; `plans` are those of the first.
        undefended: The run on the network as it is, with the keys, notes and warnings.
        folder: Where its files are; None if it was not stored.
    """

    replicas: tuple[str, ...]
    plans: tuple[Plan, ...]
    optimal: bool
    by_defender: Mapping[str, tuple[Plan, ...]]
    undefended: Result
    folder: Path | None
    _data: DefenceData

    def frame(self) -> pd.DataFrame:
        """A row for each plan, with the columns of plans.csv."""
        return to_frame(record_rows(list(plan_records(self._data, tuple))))

    def comparison_frame(self) -> pd.DataFrame:
        """A row for each defender, with its share of the optimal gain."""
        return to_frame(record_rows(self._data.rivalry))

    def figures(self, price: float | None = None, p: int | None = None) -> dict[str, Figure]:
        """`plans`, the price / objective curve; and `map`, the attack with budget p before and after.

        The map shows the best plan within `price` (by default the last) at `p` (by default p_max).
        """
        from core.analyses.defence.figures import defence_figures

        return defence_figures(self._data, price, p)

    def write_network(
        self, path: str | PathLike[str], price: float | None = None
    ) -> dict[str, object]:
        """Write the network with the best plan within `price` (by default the last).

        Returns the keys with which `core.run` reads it back to the plan's µ-ACA.
        """
        return write_for_rerun(self._data.plan_within(price), Path(path).expanduser())

    def __repr__(self) -> str:
        return as_text(of_defence(self._data))

    def _repr_html_(self) -> str:
        return as_html(of_defence(self._data))


def defence_of(data: DefenceData) -> Defence:
    plans = {name: tuple(map(_plan, front.plans)) for name, front in data.fronts.items()}
    first = next(iter(plans.values()))
    return Defence(
        data.replicas(0),
        first,
        data.front.optimal,
        plans,
        result_of(data.undefended),
        data.folder,
        data,
    )


def _plan(data: PlanData) -> Plan:
    measures = {kind: tuple(items) for kind, items in data.by_kind.items()}
    attacks = placement_result(data.run, 0).attacks
    return Plan(
        data.price,
        data.mu_aca,
        data.optimal,
        data.bound,
        **measures,
        avg_distance=data.distance,
        attacks=attacks,
        metrics=data.metrics,
        best_up_to=data.best_up_to,
        capacities={kind: tuple(amounts) for kind, amounts in data.capacities.items()},
    )
