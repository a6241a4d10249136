"""A finished defence, as reports, storage and tracking read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from core.analyses.defence.item import Item
from core.analyses.defence.measures import KINDS, Upgrade
from core.model.failures import Failures
from core.model.run_data import RunData
from core.support.arrays import defined
from core.support.errors import InputError

DOWNTIME = "downtime"  # the objective that is proven to within `tolerance`
_NEARLY_ALL = 0.99  # the share of the best gain that is worth paying for


@dataclass(frozen=True, eq=False)
class PlanData:
    """A plan, and the attacks on it.

    Attributes:
        price: In the user's units.
        run: One placement, on the network with the plan's links, under a threat with its protection.
        optimal: No plan of this price or less is better, by more than `within`.
        bound: The best value of the objective that a plan of this price or less can have, if that is known.
            It holds for the plan's last step too; and of a stopped search's last plan, for `invest`.
        best_up_to: The greatest budget, up to `invest`, for which it is proven the best.
        failures: What fails by chance on its network with every junction, if its downtime was asked for.
    """

    price: float
    measures: tuple[Item, ...]
    run: RunData
    optimal: bool
    bound: float | None
    best_up_to: float | None
    failures: Failures | None = None

    @property
    def within(self) -> float:
        """The share of its value by which a plan that is `optimal` may miss the best."""
        return float(self.run.config["tolerance"]) if self.run.objective.name == DOWNTIME else 0.0

    @property
    def proof(self) -> str:
        """What `optimal` stands for, in words."""
        return f"within {100 * self.within:.6g}%" if self.within else "optimal"

    @property
    def qualifier(self) -> dict[str, str | None]:
        """What a file states beside `optimal`, where that is not the whole truth."""
        return {"proven": self.proof if self.optimal else None} if self.within else {}

    @property
    def mu_aca(self) -> float:
        return float(self.run.mu_aca[0])

    @property
    def value(self) -> float:
        """Of the objective."""
        return float(self.run.objective.values[0])

    @property
    def metrics(self) -> dict[str, float | None]:
        """µ-ACA, and each metric other than ACA; of a per-attack one, the mean over the budgets."""
        return {name: defined(metric.values[0]) for name, metric in self.run.metrics.items()}

    @property
    def figures(self) -> dict[str, float | None]:
        """The metrics other than µ-ACA, by their names in a table."""
        return {
            f"mean_{name}" if self.run.metrics[name].per_attack else name: value
            for name, value in self.metrics.items()
            if name != "mu_aca"
        }

    @property
    def distance(self) -> float:
        return float(self.run.arrays.distances[0])

    @property
    def by_kind(self) -> dict[str, list[Any]]:
        """The measures by name: a link is a pair of nodes."""
        found: dict[str, list[Any]] = {kind: [] for kind in KINDS}
        if not self.run.topology.capacities:
            del found[Upgrade.kind]
        for measure in self.measures:
            names = self.run.names(measure.nodes)
            found[measure.kind].append(names if len(names) > 1 else names[0])
        return found

    @property
    def capacities(self) -> dict[str, list[float]]:
        """Beside `by_kind`, if the network has capacities: what each measure brings."""
        kinds = [k for k in KINDS if k != "protect"] if self.run.topology.capacities else []
        return {
            kind: [item.capacity or 0.0 for item in self.measures if item.kind == kind]
            for kind in kinds
        }


@dataclass(frozen=True)
class Front:
    """One defender's plans: the empty one, then each that beats every cheaper one.

    With `steps`, only the best within each step follows the empty one.

    Attributes:
        complete: It is proven that no plan is missing.
        stopped: The defender did not finish.
        bound: The best value of the objective that `invest` could buy, if that is known.
    """

    plans: tuple[PlanData, ...]
    complete: bool
    stopped: bool
    seconds: float
    bound: float | None = None

    @property
    def optimal(self) -> bool:
        return self.complete and all(plan.optimal for plan in self.plans)

    @property
    def qualifier(self) -> dict[str, str | None]:
        """As a plan's."""
        return {
            key: text if self.optimal else None for key, text in self.plans[0].qualifier.items()
        }

    def best_within(self, price: float) -> PlanData:
        return [plan for plan in self.plans if plan.price <= price][-1]


class Stage(NamedTuple):
    """One measure, its price to the user, and the objective once it is built, if that is known."""

    measure: Item
    price: float
    value: float | None


class BuildOrder(NamedTuple):
    """A plan's measures. If `ranked`, each gains the most for its price, after those before it.

    Measures that gain only together follow one another.
    """

    stages: tuple[Stage, ...]
    ranked: bool


@dataclass(frozen=True, eq=False, repr=False)
class DefenceData(RunData):
    """The run of the undefended placement, with each defender's front; the one that leads comes first."""

    fronts: Mapping[str, Front] = field(kw_only=True)
    choices: int = field(kw_only=True)  # the measures on offer
    currency: str = field(default="", kw_only=True)  # of a table's prices, if it names one
    # Of the recommended plan. None if that is empty, during the search, and before release 1.3.
    build_order: BuildOrder | None = field(default=None, kw_only=True)

    @property
    def undefended(self) -> RunData:
        return RunData(**{one.name: getattr(self, one.name) for one in fields(RunData)})

    @property
    def front(self) -> Front:
        return next(iter(self.fronts.values()))

    @property
    def stopped(self) -> bool:
        return any(front.stopped for front in self.fronts.values())

    @property
    def steps(self) -> int | None:
        return self.config.get("steps")

    def meets_target(self, plan: PlanData) -> bool:
        target = self.config.get("target")
        return target is not None and plan.mu_aca >= target - 1e-15

    @property
    def recommended(self) -> PlanData:
        """The plan that reaches the target; or else the cheapest with 99% of the best gain."""
        first, last = self.front.plans[0], self.front.plans[-1]
        if self.meets_target(last):
            return last
        wanted = _NEARLY_ALL * abs(last.value - first.value) * (1 - 1e-12)
        return next((p for p in self.front.plans if abs(p.value - first.value) >= wanted), last)

    def plan_within(self, price: float | None) -> PlanData:
        """The leading defender's best plan within a price; by default its last."""
        if price is not None and price < 0:
            raise InputError(f"price={price:g} is negative. Give 0 or more.")
        return self.front.plans[-1] if price is None else self.front.best_within(price)

    @property
    def rivalry(self) -> list[dict[str, Any]]:
        """The rows of comparison.csv. A share is of the gain of a proven front, if there is one."""
        optimum = next((front for front in self.fronts.values() if front.optimal), None)
        before, rows = self.front.plans[0].value, []
        for name, front in self.fronts.items():
            best, share = front.plans[-1], None
            if optimum:
                # A front that has met the target says nothing of dearer plans.
                money = optimum.plans[-1].price if self.config.get("target") else best.price
                most = optimum.plans[-1].value - before
                share = (front.best_within(money).value - before) / most if most else 1.0
            row = {"defender": name, "price": best.price, "mu_aca": best.mu_aca}
            row |= {} if self.objective.name == "mu_aca" else {"objective": best.value}
            row |= {"gain": abs(best.value - before), "share_of_optimal": share}
            row |= {"optimal": front.optimal, **front.qualifier}
            rows.append(row | {"stopped": front.stopped, "seconds": front.seconds})
        return rows


def defence_data(
    run: RunData, fronts: Mapping[str, Front], choices: int, currency: str
) -> DefenceData:
    shared = {one.name: getattr(run, one.name) for one in fields(RunData)}
    return DefenceData(**shared, fronts=fronts, choices=choices, currency=currency)
