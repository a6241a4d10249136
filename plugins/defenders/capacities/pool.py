"""The cuts found so far, which bound the damage to every plan from below."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import core
from core.toolkit import Bools, Ints, require_memory

from .cuts import Cuts, Network
from .moves import worsen


class Rows(NamedTuple):
    """Each row's budget, counted from p_min; its damage; and the reliefs, in both layouts.

    A row says that the damage at its budget is at least its own, less the reliefs of a plan's measures.
    """

    budget: Ints
    damage: Ints
    relief: Ints
    by_measure: Ints


class CutPool:
    """Measures are numbered by rising price here, and a plan is a row of flags, one for each.

    Attributes:
        rows: The bounds. Its arrays have room for more than the `size` that are in use.
    """

    def __init__(self, context: core.Context, offer: core.Offer) -> None:
        self._offer, self.budgets = offer, np.array(context.budgets, np.int64)
        self.measures = sorted(offer.measures, key=lambda measure: measure.price)
        self.prices = np.array([measure.price for measure in self.measures], np.int64)
        self._network = Network(context, offer, self.measures)
        # Against a heuristic, better attacks than its own would hide the plans that it likes best.
        moves = context.exact and context.threat.target == "links"
        self._costs = self._cut_costs(context) if moves else None
        self._known: dict[bytes, int] = {}
        self._sets: dict[bytes, None] = {}
        self.rows, self.size = self._room(256), 0

    def measures_of(self, plan: Bools) -> list[core.Measure]:
        return [self.measures[number] for number in np.flatnonzero(plan).tolist()]

    def attack(self, plans: Bools) -> list[int]:
        """Each plan's damage under the run's attacker. The pool then does at least that to it."""
        for plan in plans:
            if plan.tobytes() not in self._known:
                batch = self._offer.attack(self.measures_of(plan))
                self._add(plan, self._network.cuts(plan, batch))
                self._known[plan.tobytes()] = int(batch.damage.sum())
        return [self._known[plan.tobytes()] for plan in plans]

    def prunes(self, plan: Bools, limit: int) -> bool:
        """Whether moving the known cuts shows that the plan suffers `limit` or more."""
        if self._costs is None or not self._sets:
            return False
        network, costs = self._network, self._costs.copy()
        costs[network.protected(plan)] = self.budgets[-1] + 1
        carried, served = network.capacities(plan)
        links = np.argsort(-carried / costs, kind="stable")[: np.count_nonzero(carried)]
        inside, destroyed = np.zeros((2, len(self.budgets), len(served)), np.bool_)
        chosen = np.zeros((len(self.budgets), len(links)), np.bool_)
        graph = network.ends[links], carried[links], costs[links], network.weights - served
        worsen(*graph, self.budgets, self._seeds(), inside, chosen)
        cut = np.zeros((len(self.budgets), len(costs)), np.bool_)
        cut[:, links] = chosen
        self._add(plan, Cuts(inside, destroyed, cut))
        return int(self._worst(self._left(plan)).sum()) >= limit

    def scout(self, plans: Bools, limit: int) -> Ints:
        """As `Pool.scout`, but only `attack` tells what a plan leaves unmet."""
        return np.zeros(len(plans), np.int64)

    def least_damage_with_each(self, plan: Bools) -> Ints:
        """For each measure, the damage that the pool does to the plan with that measure too."""
        left, rows = self._left(plan), self.rows
        worst = np.zeros((len(self.budgets), len(self.prices)), np.int64)
        for j, least in enumerate(worst):
            own = np.flatnonzero(rows.budget[: self.size] == j)
            for row in own[np.argsort(-left[own], kind="stable")].tolist():
                if left[row] <= least.min():
                    break
                np.maximum(least, left[row] - rows.relief[row], out=least)
        return np.asarray(worst.sum(axis=0))

    def votes(self, plan: Bools) -> Ints:
        """For each measure, its relief of the plan's worst cuts."""
        left = self._left(plan)
        worst = np.flatnonzero(left == self._worst(left)[self.rows.budget[: self.size]])
        return np.asarray(np.minimum(self.rows.relief[worst], left[worst, None]).sum(axis=0))

    def state(self) -> dict[str, NDArray[Any]]:
        """The node sets alone: the bounds are large, and soon found again."""
        return {"sets": self._seeds()}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._sets = dict.fromkeys(inside.tobytes() for inside in state["sets"])

    def _seeds(self) -> Bools:
        return np.frombuffer(b"".join(self._sets), np.bool_).reshape(-1, len(self._network.weights))

    def _left(self, plan: Bools) -> Ints:
        """The damage of each row to the plan."""
        relief = self.rows.by_measure[plan, : self.size].sum(axis=0)
        return np.asarray(self.rows.damage[: self.size] - relief)

    def _worst(self, left: Ints) -> Ints:
        worst = np.zeros(len(self.budgets), np.int64)
        np.maximum.at(worst, self.rows.budget[: self.size], left)
        return worst

    def _add(self, plan: Bools, cuts: Cuts) -> None:
        """Keep those that hurt the plan more than any that is known."""
        damage, relief = self._network.bounds(plan, cuts)
        worse = damage - relief[:, plan].sum(axis=1) > self._worst(self._left(plan))
        new, size = np.flatnonzero(worse), self.size
        if size + len(new) > len(self.rows.damage):
            old, self.rows = self.rows, self._room(2 * (size + len(new)))
            self._put(0, old.budget[:size], old.damage[:size], old.relief[:size])
        self._put(size, new, damage[new], relief[new])
        self.size += len(new)
        self._sets.update((inside.tobytes(), None) for inside in cuts.inside[new])

    def _put(self, first: int, budget: Ints, damage: Ints, relief: Ints) -> None:
        rows, at = self.rows, slice(first, first + len(budget))
        rows.budget[at], rows.damage[at] = budget, damage
        rows.relief[at], rows.by_measure[:, at] = relief, relief.T

    def _room(self, size: int) -> Rows:
        count = len(self.prices)
        require_memory(16 * size * count, "the pool of attacks", "Offer fewer measures.")
        shapes = size, size, (size, count), (count, size)
        return Rows(*(np.zeros(shape, np.int64) for shape in shapes))

    def _cut_costs(self, context: core.Context) -> Ints:
        """Of the old links and the new. More than any budget, for one that cannot be cut."""
        threat, never = context.threat, context.budgets[-1] + 1
        old = threat.costs or [1] * context.topology.n_links
        new = [self._offer.cut_cost(m) or never for m in self.measures if m.kind == "add_link"]
        costs = np.array([min(cost, never) for cost in (*old, *new)], np.int64)
        costs[list(threat.protected)] = never
        return costs
