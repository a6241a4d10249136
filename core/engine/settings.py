"""The keys of a run, with their types and help. `conf/config.yaml` lists them for Hydra."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from core.extension.options import OF_NETWORK, option
from core.reading.keys import TABLE_SUFFIXES, Reading
from core.support.errors import InputError

# Keys that say how and where a run happens, and cannot change its result.
INCIDENTAL = ("threads", "tracking", "output", "overwrite")
BUDGET_KEYS = ("p_min", "p_max")
# Keys that count only in a job that asks what fails by chance. `Job` stores them then.
OF_CHANCE = ("failures", "tolerance")
# The keys that every stored configuration has, so that the same job gives the same file in any release.
_FORMAT_1 = {
    *("reader", "length", "unit", "weight", "node_table", "merge_parallel", "coordinates"),
    *("encoding", "decimal", "topology", "replicas", "p_min", "p_max", "candidates", "existing"),
    *("placement", "attack", "metrics", "metric", "plugins", "solver", "seed"),
}


FIXED = "fixed"  # the attack whose failures the user names


def names_fixed(spec: Any) -> bool:
    plugin = spec.get("name") if isinstance(spec, Mapping) else spec
    return bool(getattr(plugin, "name", plugin) == FIXED)


class Unasked(int):
    """A limit of the budgets that the user left out. It gives way to the size of a fixed attack."""


@dataclass(frozen=True)
class Settings(Reading):
    """Everything that defines a run."""

    topology: Any = option("germany50", "Built-in name, TopoHub key or file")
    replicas: int = option(5, "Replicas in a placement, R", minimum=1)
    p_min: int = option(
        Unasked(2), "Least attack budget p; by default, p counts link cuts", minimum=0
    )
    p_max: int = option(Unasked(12), "Greatest attack budget", minimum=0)
    excess_budgets: Literal["auto", "keep"] = option(
        "auto", "Budgets beyond all that can be destroyed: auto drops them, except in a defence"
    )
    candidates: list[str] | str | None = option(
        None, "Nodes that may hold a replica: [names], or a yes/no node column"
    )
    existing: list[str] | str | None = option(
        None, "Nodes that always hold a replica and count towards R; given likewise"
    )
    placement: Any = option("kbest", "Placement plugin; kbest gives the k nearest placements")
    attack: Any = option("clsd", "Attack plugin; clsd finds the worst link cuts")
    metrics: list[Any] = option(
        ["aca", "mu_aca"],
        "Metric plugins; aca is average content accessibility, and mu_aca its mean over p",
    )
    metric: dict[str, dict[str, Any]] = option({}, "Options of the metrics: metric.NAME.OPTION")
    objective: Any = option("mu_aca", "The metric that the front sets against distance")
    max_distance: float | None = option(
        None, "How far a user may be from its nearest replica", minimum=0, unit=OF_NETWORK
    )
    failures: Any = option("rates", "Failure model plugin: what fails by chance, for downtime")
    tolerance: float = option(
        0.001,
        "How far apart a downtime's bounds may be, as a share of it",
        minimum=0,
        maximum=1,
        unit="share",
    )
    plugins: list[Any] = option([], "Python files with more plugins")
    solver: Literal["auto", "highs", "gurobi"] = option(
        "auto", "Solver of mixed-integer linear programs (MILPs)"
    )
    seed: int = option(0, "Seed for every random choice", minimum=0)
    threads: int | None = option(None, "Threads; null takes every core", minimum=1, maximum=1024)
    tracking: Literal["mlflow", "none"] = option("none", "Where the run is logged")
    output: str | None = option(None, "Folder for the files")
    overwrite: bool = option(False, "Replace an earlier result in the output folder")

    def __post_init__(self) -> None:
        if self.p_min > self.p_max and names_fixed(self.attack):
            for key, other in (("p_min", self.p_max), ("p_max", self.p_min)):
                if isinstance(getattr(self, key), Unasked):
                    object.__setattr__(self, key, Unasked(other))
        if self.p_min > self.p_max:
            raise InputError(
                f"p_min={self.p_min} is above p_max={self.p_max}. Lower p_min or raise p_max."
            )

    @property
    def has_side_tables(self) -> bool:
        options = [
            value
            for spec in (self.attack, self.failures)
            for value in (
                spec if isinstance(spec, dict) else getattr(spec, "__dict__", {})
            ).values()
        ]
        measures = getattr(self, "measures", [])
        values = [*options, *(measures if isinstance(measures, list) else [measures])]
        suffixes = {Path(v).suffix.lower() for v in values if isinstance(v, str | Path)}
        return super().has_side_tables or not suffixes.isdisjoint(TABLE_SUFFIXES)

    @property
    def keeps_budgets(self) -> bool:
        return self.excess_budgets == "keep"

    def but(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def defining(self) -> dict[str, Any]:
        """The keys that decide the result. Later ones count only where they are set."""
        defaults = vars(Settings())
        return {
            key: value
            for key, value in vars(self).items()
            if key in _FORMAT_1
            or (key not in (*INCIDENTAL, *OF_CHANCE) and value != defaults.get(key))
        }
