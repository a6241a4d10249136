"""The keys of routes. `conf/routes.yaml` lists them for Hydra."""

from dataclasses import dataclass
from typing import Any, ClassVar

from core.engine.scoring import name_of
from core.engine.settings import Settings, names_fixed
from core.extension.options import option, options_of
from core.support.errors import InputError


def _objective(settings: Settings) -> str:
    """A search goes by downtime, as in `availability`. The others must work without a failure model."""
    return "downtime" if name_of(settings.placement) == "pareto" else "mu_aca"


@dataclass(frozen=True)
class RoutesSettings(Settings):
    """Everything that defines routes."""

    attack: Any = option("clsd", "Attack plugin that says what the risks are; clsd takes each link")
    circuits: str | None = option(
        None, "Table with circuit and route: audit these, in place of routing the users"
    )
    sla: float | None = option(
        None,
        "The availability that each pair is promised, as in 99.999%",
        minimum=0,
        maximum=1,
        unit="share",
    )
    time_limit: float | None = option(
        600.0, "Seconds to search; pairs that are not proven by then say so", minimum=0, unit="s"
    )

    # No keys here. They serve only a placement plugin that asks for attacks, or for the objective.
    p_min: ClassVar[int] = Settings.p_min  # type: ignore[misc]
    p_max: ClassVar[int] = Settings.p_max  # type: ignore[misc]
    excess_budgets: ClassVar[Any] = "keep"  # type: ignore[misc]
    objective: ClassVar[Any] = property(_objective)  # type: ignore[misc]
    metrics: ClassVar[list[Any]] = []  # type: ignore[misc]
    metric: ClassVar[dict[str, dict[str, Any]]] = {}  # type: ignore[misc]
    capacity: ClassVar[Any] = None  # type: ignore[misc]
    replica_capacity: ClassVar[Any] = None  # type: ignore[misc]

    def __post_init__(self) -> None:
        if names_fixed(self.attack):
            raise InputError(
                "routes takes no attack=fixed, which names what has failed, and not what may. Name "
                "the risks with attack=srlg attack.groups=FILE, or give attack=fixed to `run`."
            )

    @property
    def has_side_tables(self) -> bool:
        return super().has_side_tables or self.circuits is not None


OF_BUDGETS = options_of(Settings).keys() - options_of(RoutesSettings).keys()
