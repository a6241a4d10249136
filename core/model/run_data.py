"""A finished run, as reports, storage and tracking read it. Users get it wrapped in a `Result`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from core.model.batch import aca
from core.model.objective import BY_DAMAGE, DEFAULT, OF_ACA, Measured, as_losses, measured
from core.model.run_arrays import RunArrays
from core.model.targets import Targets, targets_of
from core.model.threat import Threat
from core.model.topology import Topology, weight_scale
from core.support.arrays import Bools, Floats, Ints, used
from core.support.errors import InputError

# The notes that say how far the placements can be relied on.
COMPLETE = "placement.complete"  # the generator's own word
SEES_ATTACKER = "placement.sees_attacker"  # its choice depended on the attacker
SOLE = "placement.sole"  # the sites allow no other, which a column's name would not tell
BORROWED_FROM = "placement.borrowed_from"
OPTIMAL_FOR = "attack.optimal_for"  # where that is not ACA
IGNORE_ATTACKS = "metrics.ignore_attacks"  # those that were scored without a look at any attack


@dataclass(frozen=True, eq=False, repr=False)
class RunData:
    """Placements go by their index i, nearest first, and budgets by their index j."""

    topology: Topology
    budgets: tuple[int, ...]
    threat: Threat
    config: Mapping[str, Any]
    plugins: Sequence[Mapping[str, Any]]
    notes: Mapping[str, Any]
    warnings: tuple[str, ...]
    arrays: RunArrays
    folder: Path | None = None

    def __post_init__(self) -> None:
        if self.arrays.damage.shape != (len(self.arrays), len(self.budgets)):
            raise ValueError("a result needs one attack for each placement and budget")

    @property
    def attack_name(self) -> str:
        return str(self.config["attack"]["name"])

    @property
    def optimal(self) -> bool:
        return bool(self.arrays.optimal.all())

    @property
    def complete(self) -> bool:
        return bool(self.notes.get(COMPLETE, True))

    @property
    def borrowed_from(self) -> str | None:
        return self.notes.get(BORROWED_FROM)

    @property
    def searched_front(self) -> bool:
        """Whether the placements came from a search for the front over all placements."""
        return bool(self.config["placement"]["name"] == "pareto")

    @property
    def holds_every_placement(self) -> bool:
        """False, too, where the sites were named by a column, which a stored result lacks."""
        allowed, existing = (self.config.get(key) for key in ("candidates", "existing"))
        if isinstance(allowed, str) or isinstance(existing, str):
            return False
        fixed = set(existing or ())
        free = set(self.topology.nodes if allowed is None else allowed) - fixed
        return len(self.arrays) == math.comb(len(free), self.config["replicas"] - len(fixed))

    @property
    def equally_near(self) -> int:
        """How many placements share the least distance. They come first, by name."""
        return int((self.arrays.distances == self.arrays.distances[0]).sum())

    @cached_property
    def nearest(self) -> int:
        """The i of "the nearest placement": of the equally near, the first that is best."""
        return int(self.losses[: self.equally_near].argmin())

    @property
    def may_end_in_tie(self) -> bool:
        """Whether `placement.k` may have left out a placement that is as near as the nearest."""
        placement = self.config["placement"]
        # A defence keeps one placement, but has compared all the equally near.
        if placement["name"] != "kbest" or "defender" in self.config:
            return False
        filled = self.equally_near == len(self.arrays) == placement["k"]
        return filled and not (self.holds_every_placement or self.notes.get(SOLE))

    def rank_index(self, rank: int | None) -> int:
        """The i of the rank that a user asked for; by default, of the nearest placement."""
        rank = self.nearest + 1 if rank is None else rank
        if not 1 <= rank <= len(self.arrays):
            raise InputError(f"rank={rank} is not in this result. Give 1 to {len(self.arrays)}.")
        return rank - 1

    def budget_index(self, p: int | None) -> int:
        """The j of the budget that a user asked for; by default, of the greatest."""
        p = self.budgets[-1] if p is None else p
        if p not in self.budgets:
            raise InputError(
                f"p={p} is not in this result. Give {self.budgets[0]} to {self.budgets[-1]}."
            )
        return self.budgets.index(p)

    @cached_property
    def targets(self) -> Targets:
        return targets_of(self.topology, self.threat)

    @cached_property
    def pareto(self) -> Bools:
        return self.arrays.pareto(self.losses)

    @cached_property
    def metrics(self) -> dict[str, Measured]:
        """µ-ACA, and each metric of the run other than ACA, whose mean that is."""
        about = {one["name"]: one for one in self.plugins if one["kind"] == "metric"}
        found = {DEFAULT: measured({"name": DEFAULT}, self.mu_aca, "")}
        for name in about.keys() & self.arrays.metrics.keys() - set(BY_DAMAGE):
            found[name] = measured(about[name], self.arrays.metrics[name], self.topology.unit)
        return {name: found[name] for name in (DEFAULT, *about) if name in found}

    @property
    def objective(self) -> Measured:
        name = self.config.get("objective", DEFAULT)
        return self.metrics[DEFAULT if name in BY_DAMAGE else name]

    @cached_property
    def losses(self) -> Ints | Floats:
        """Each placement's objective, turned so that lower is better."""
        if self.objective.name == DEFAULT:
            return np.asarray(self.arrays.damage.sum(axis=1))
        return as_losses(self.objective.values, self.objective.higher_is_better)

    @property
    def optimal_for(self) -> str:
        """The metric that the attacks aimed at."""
        return str(self.notes.get(OPTIMAL_FOR, "aca"))

    def ignores_attacks(self, metric: str) -> bool:
        return metric in self.notes.get(IGNORE_ATTACKS, ())

    def attacks_fit(self, metric: str) -> bool:
        """Whether no attack is worse for this metric, if these are optimal."""
        aim = "aca" if metric in OF_ACA else metric
        return self.optimal_for == aim or self.ignores_attacks(metric)

    @property
    def attacks_fit_objective(self) -> bool:
        return self.attacks_fit(self.objective.name)

    @cached_property
    def aca(self) -> Floats:
        return aca(self.topology, self.arrays.damage)

    def unmet(self, i: int, j: int) -> float:
        """In the unit of the weights. Without capacities, the weight that reaches no replica."""
        return float(f"{self.arrays.damage[i, j] / self._weight_scale:.15g}")

    @cached_property
    def _weight_scale(self) -> float:
        return weight_scale(self.topology)

    @cached_property
    def mu_aca(self) -> Floats:
        return aca(self.topology, self.arrays.damage.sum(axis=1), len(self.budgets))

    @cached_property
    def penalties(self) -> Floats:
        distances = self.arrays.distances
        if distances[0] == 0:
            return np.where(distances == 0, 0.0, np.inf)
        return np.asarray(100 * (distances / distances[0] - 1))

    @property
    def most_robust(self) -> int:
        """The nearest placement among those that are best by the objective."""
        return int(self.losses.argmin())

    @cached_property
    def weighted(self) -> bool:
        return bool((self.topology.weights != 1).any())

    @cached_property
    def group_names(self) -> list[str]:
        return list(self.threat.groups)

    def names(self, nodes: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.topology.nodes[node] for node in nodes)

    def replicas(self, i: int) -> tuple[str, ...]:
        return self.names(self.arrays.placements[i].tolist())

    def destroyed(self, i: int, j: int) -> dict[str, Any]:
        """What an attack destroys, by name."""
        arrays = self.arrays
        return {
            "cut": tuple(map(self.topology.ends, used(arrays.cut[i, j].tolist()))),
            "removed_nodes": self.names(used(arrays.removed[i, j].tolist())),
            "groups": self.groups(i, j),
        }

    def groups(self, i: int, j: int) -> tuple[str, ...]:
        return tuple(self.group_names[g] for g in used(self.arrays.groups[i, j].tolist()))

    def centres(self, i: int, j: int) -> tuple[tuple[float, float], ...]:
        """Of the disks that an attack chose; none if its groups are no disks."""
        disks = (self.threat.disks[name] for name in self.groups(i, j) if self.threat.disks)
        return tuple((x, y) for x, y, _ in disks)

    def served(self, i: int, j: int) -> Bools:
        arrays = self.arrays
        cut, removed = used(arrays.cut[i, j].tolist()), used(arrays.removed[i, j].tolist())
        return self.topology.reachable(arrays.placements[i], cut, removed)
