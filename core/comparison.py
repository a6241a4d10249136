"""Several attackers on the same placements."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from core.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `core.compare` returns.

    Attributes:
        results: Each attacker's result, by name. They hold the same placements in the same order.
        seconds: The time that each attacker took.
        folder: Where its files are; None if it was not stored.
    """

    results: Mapping[str, Result]
    seconds: Mapping[str, float]
    folder: Path | None = None

    def frame(self) -> pd.DataFrame:
        """A row for each attacker, with the columns of comparison.csv."""
        from core.storage.tables import to_frame

        return to_frame(self._table())

    def figures(self) -> dict[str, Figure]:
        """`comparison`: each attacker's ACA by p, and its share of the optimal damage."""
        from core.report.figures import comparison_figure

        return {"comparison": comparison_figure(self)}

    def __repr__(self) -> str:
        from core.report.summary import as_text, of_comparison

        return as_text(of_comparison(self))

    def _repr_html_(self) -> str:
        from core.report.summary import as_html, of_comparison

        return as_html(of_comparison(self))

    def _optimum(self, result: Result) -> Result | None:
        """A proven result under the same threat model."""
        same = (r for r in self.results.values() if r.threat == result.threat and r.optimal)
        return result if result.optimal else next(same, None)

    @property
    def _budgets(self) -> list[int]:
        return sorted({p for result in self.results.values() for p in result.budgets})

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for name, result in self.results.items():
            chosen = result._most_robust
            row: dict[str, Any] = {
                "attack": name,
                "model": str(result.threat),
                "optimal": result.optimal,
                "mu_aca": float(result._mu_aca.mean()),
                "share_of_optimal": None,
                "seconds": self.seconds[name],
                "chosen_rank": chosen + 1,
                "chosen_mu_aca_claimed": float(result._mu_aca[chosen]),
                "chosen_mu_aca_real": None,
                "robustness_lost": None,
            }
            if optimum := self._optimum(result):
                done, most = (r._columns.damage.sum(dtype=float) for r in (result, optimum))
                row["share_of_optimal"] = float(done / most) if most else 1.0
                row["chosen_mu_aca_real"] = float(optimum._mu_aca[chosen])
                row["robustness_lost"] = float(optimum._mu_aca.max() - optimum._mu_aca[chosen])
            means = dict(zip(result.budgets, result._aca.mean(axis=0).tolist(), strict=True))
            rows.append(row | {f"aca_p{p}": means.get(p) for p in self._budgets})
        return rows

    def _table(self) -> Iterator[Sequence[Any]]:
        rows = self._rows()
        return iter([list(rows[0]), *(list(row.values()) for row in rows)])
