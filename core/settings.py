"""The keys of a run, with their types and help. `conf/config.yaml` lists them for Hydra."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

from core.errors import InputError
from core.options import option, validated

# Keys that say how and where a run happens, and cannot change its result.
INCIDENTAL = ("threads", "tracking", "output", "overwrite")


@dataclass(frozen=True)
class Reading:
    """How to read a network."""

    reader: Any = option("auto", "Reader plugin; auto tells the format by content")
    length: str | None = option(None, "Link column or attribute that holds the length")
    unit: str | None = option(None, "Unit of the file's lengths, if it is not km")
    weight: str | None = option(None, "Node column or attribute that holds users or demand")
    node_table: str | None = option(None, "CSV or xlsx table with more columns for the nodes")
    merge_parallel: bool = option(False, "Count parallel links as one")
    coordinates: Literal["auto", "degrees", "planar"] = option("auto", "What x and y are")
    encoding: str | None = option(None, "Text encoding of the files, such as cp1250")
    decimal: Literal["auto", "point", "comma"] = option("auto", "Decimal mark of the files")

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        return cls(**validated(cls, values))


@dataclass(frozen=True)
class Settings(Reading):
    """Everything that defines a run."""

    topology: Any = option("germany50", "Built-in name, TopoHub key or file")
    replicas: int = option(5, "Replicas in a placement, R", minimum=1)
    p_min: int = option(2, "Least attack budget", minimum=0)
    p_max: int = option(12, "Greatest attack budget", minimum=0)
    candidates: list[str] | str | None = option(
        None, "Nodes that may hold a replica: [names], or a yes/no node column"
    )
    existing: list[str] | str | None = option(
        None, "Nodes that always hold a replica and count towards R; given likewise"
    )
    placement: Any = option("kbest", "Placement plugin")
    attack: Any = option("clsd", "Attack plugin")
    metrics: list[Any] = option(["aca", "mu_aca"], "Metric plugins")
    metric: dict[str, dict[str, Any]] = option({}, "Options of the metrics: metric.NAME.OPTION")
    plugins: list[Any] = option([], "Python files with more plugins")
    solver: Literal["auto", "highs", "gurobi"] = option("auto", "MILP solver")
    seed: int = option(0, "Seed for every random choice", minimum=0)
    threads: int | None = option(None, "Threads; null takes every core", minimum=1, maximum=1024)
    tracking: Literal["mlflow", "none"] = option("none", "Where the run is logged")
    output: str | None = option(None, "Folder for the files")
    overwrite: bool = option(False, "Replace an earlier result in the output folder")

    def __post_init__(self) -> None:
        if self.p_min > self.p_max:
            raise InputError(
                f"p_min={self.p_min} is above p_max={self.p_max}. Lower p_min or raise p_max."
            )

    def but(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)
