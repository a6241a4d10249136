"""The keys of an assessment. `conf/assess.yaml` lists them for Hydra. Null lets the network decide."""

from dataclasses import dataclass
from typing import Any, Literal

from core.analyses.defence.keys import DefenceSettings
from core.extension.options import OF_PRICES, option


@dataclass(frozen=True)
class AssessmentSettings(DefenceSettings):
    """Everything that defines an assessment."""

    replicas: int | None = option(None, "How many; null is 3, or the existing sites", minimum=1)  # type: ignore[assignment]
    p_min: int = option(1, "The fewest digs or cuts at once", minimum=0)
    p_max: int = option(3, "The most", minimum=0)
    placement: Any = option("pareto", "Placement plugin; fixed names your own sites")
    attack: Any = option({}, "Attack plugin; by default trench where links have routes, else clsd")
    objective: Any = option(None, "For placements and plans alike; null is mu_aca and downtime")
    reach: float | None = option(  # type: ignore[assignment]
        None,
        "Km within which a town joins a line; null is 10 for geonames, else 5",
        minimum=0,
        unit="km",
    )
    measures: list[str] | str = option(["add_link"], "What may be bought, as in defend")
    invest: int | float | None = option(  # type: ignore[assignment]
        None,
        "The most that a plan may cost; null is 5% of the network's length",
        minimum=0,
        unit=OF_PRICES,
    )
    steps: int | None = option(5, "Equal steps up to invest", minimum=1, maximum=1000)
    price: Literal["count", "length"] | None = option(  # type: ignore[assignment]
        None, "Without a table: 1 each, or a link's length; null is length for links"
    )
    sla: float | None = option(
        None, "The availability that each user is promised", minimum=0, maximum=1, unit="share"
    )
