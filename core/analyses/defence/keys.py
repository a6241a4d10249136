"""The keys of a defence. `conf/defend.yaml` lists them for Hydra."""

from dataclasses import dataclass
from typing import Any, Literal

from core.engine.settings import Settings
from core.extension.options import OF_NETWORK, OF_PRICES, option


@dataclass(frozen=True)
class DefenceSettings(Settings):
    """Everything that defines a defence."""

    measures: list[str] | str = option(
        ["protect"],
        "Any of protect, add_link, add_replica; or a table of measure,source,target,price",
    )
    invest: int | float = option(5, "The most that a plan may cost", minimum=0, unit=OF_PRICES)
    steps: int | None = option(
        None,
        "Find the best plan at this many equal steps up to invest; null is every price",
        minimum=1,
        maximum=1000,
    )
    price: Literal["count", "length"] = option(
        "count", "Without a table: 1 each, or a link's length"
    )
    max_link_length: float | None = option(
        None,
        "The longest link that add_link offers; null is the network's longest",
        minimum=0,
        unit=OF_NETWORK,
    )
    target: float | None = option(
        None,
        "Stop at the cheapest plan, or the first step, that reaches this µ-ACA",
        minimum=0,
        maximum=1,
        unit="share",
    )
    defender: Any = option("optimal", "Defender plugin")
    defenders: list[Any] = option([], "Several to compare, in place of defender")

    @property
    def keeps_budgets(self) -> bool:
        """A plan may add to what can be destroyed, and all plans must compare."""
        return True

    def defining(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in DefenceSettings.__annotations__}
        if self.steps is None:  # So that a job of release 1.2 can resume.
            del own["steps"]
        return super().defining() | own
