"""The keys of an availability. `conf/availability.yaml` lists them for Hydra."""

from dataclasses import dataclass
from typing import Any, ClassVar

from core.engine.settings import Settings
from core.extension.options import OF_NETWORK, option, options_of


@dataclass(frozen=True)
class AvailabilitySettings(Settings):
    """Everything that defines an availability."""

    sla: float | None = option(
        None,
        "The availability that each user is promised, as in 99.999%",
        minimum=0,
        maximum=1,
        unit="share",
    )
    service_distance: float | None = option(
        None,
        "A user is out unless a working replica is this near, over the links that stand",
        minimum=0,
        unit=OF_NETWORK,
    )

    # No keys here. They serve only a placement plugin that asks for attacks, or for the objective.
    attack: ClassVar[Any] = Settings.attack  # type: ignore[misc]
    p_min: ClassVar[int] = Settings.p_min  # type: ignore[misc]
    p_max: ClassVar[int] = Settings.p_max  # type: ignore[misc]
    excess_budgets: ClassVar[Any] = "keep"  # type: ignore[misc]
    objective: ClassVar[Any] = "downtime"  # type: ignore[misc]
    metrics: ClassVar[list[Any]] = []  # type: ignore[misc]
    metric: ClassVar[dict[str, dict[str, Any]]] = {}  # type: ignore[misc]
    capacity: ClassVar[Any] = None  # type: ignore[misc]
    replica_capacity: ClassVar[Any] = None  # type: ignore[misc]


OF_ATTACKS = options_of(Settings).keys() - options_of(AvailabilitySettings).keys()
