"""Several attackers on the same placements."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from core.analyses.run.fixed import could_choose
from core.model.objective import DEFAULT
from core.model.run_data import RunData
from core.support.arrays import defined


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonData:
    """A comparison as reports, storage and tracking read it. The run that leads comes first."""

    runs: Mapping[str, RunData]
    seconds: Mapping[str, float]
    folder: Path | None = None

    @property
    def budgets(self) -> list[int]:
        return sorted({p for run in self.runs.values() for p in run.budgets})

    @property
    def leader(self) -> RunData:
        """All attackers are shown on its nearest placement, though each may prefer another as near."""
        return next(iter(self.runs.values()))

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of comparison.csv."""
        return [self._row(name, run) for name, run in self.runs.items()]

    def _optimum(self, run: RunData, fits: Callable[[RunData], bool]) -> RunData | None:
        """A proven run under the same threat model, whose attacks aimed at the right metric.

        For fixed failures, it is the first that could have chosen them.
        """
        same = (one for one in (run, *self.runs.values()) if one.threat == run.threat)
        if run.threat.fixed:
            same = (one for one in self.runs.values() if could_choose(one, run))
        return next((one for one in same if one.optimal and fits(one)), None)

    def _row(self, name: str, run: RunData) -> dict[str, Any]:
        chosen = run.most_robust
        row: dict[str, Any] = {
            "attack": name,
            "model": str(run.threat),
            "optimal": run.optimal,
            "mu_aca": float(run.mu_aca.mean()),
            "share_of_optimal": None,
            "seconds": self.seconds[name],
            "chosen_rank": chosen + 1,
            "chosen_mu_aca_claimed": float(run.mu_aca[chosen]),
            "chosen_mu_aca_real": None,
            "robustness_lost": None,
        }
        if optimum := self._optimum(run, lambda one: one.optimal_for == "aca"):
            done, most = (one.arrays.damage.sum(dtype=float) for one in (run, optimum))
            row["share_of_optimal"] = float(done / most) if most else 1.0
            row["chosen_mu_aca_real"] = float(optimum.mu_aca[chosen])
        fitting = self._optimum(run, lambda one: one.attacks_fit_objective)
        if optimum := run if run.ignores_attacks(run.objective.name) else fitting:
            values = optimum.objective.values
            row["robustness_lost"] = float(abs(values[optimum.most_robust] - values[chosen]))
        means = dict(zip(run.budgets, run.aca.mean(axis=0).tolist(), strict=True))
        row |= {f"aca_p{p}": means.get(p) for p in self.budgets}
        row |= {"complete": run.complete, "borrowed_from": run.borrowed_from}
        row |= {"objective": run.objective.name, "optimal_for": run.optimal_for}
        others = (metric for metric in run.metrics.values() if metric.name != DEFAULT)
        return row | {
            f"metric.{m.name}" if m.name in row else m.name: defined(m.mean) for m in others
        }
