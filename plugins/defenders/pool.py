"""The attacks found so far, which bound the damage to every plan from below.

An attack leaves some nodes served, some isolated and perhaps some destroyed. It does at least that
damage to any plan, unless the plan holds a measure that touches it:

- protection of a link between a served and an isolated node, or of a destroyed node;
- a replica at an isolated node, or at a destroyed one if replicas are safe;
- a new link between a served and an isolated node.

A new link that costs 1 to cut only raises the attack's cost by 1, where the threat model lets the
attacker undo it. That holds whichever shared-risk groups the link is in: one more group cuts it, and
whatever else falls with that group only adds damage. The other measures foil the attack. So does a link
that is dearer to cut, or protected: that understates the damage, and so is still a bound.

An attack is stored with the cost of the foiling links that its own plan has, and is not touched by
them. So the pool does its full damage to each plan that was attacked, and the search ends.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import core
from core.toolkit import Bools, Ints

from ..threats import threat_model
from .oracle import Oracle
from .outcomes import Outcomes


class Pool:
    """Measures are numbered by rising price here, and a plan is a row of flags, one for each.

    Attributes:
        damage, cost, touch: For each attack, by falling damage. Its cost counts from p_min, and
            `touch` is a bit mask of measures.
        raising: The measures that raise a cost, and do not foil.
        known: The damage to each plan that was attacked, summed over the budgets.
    """

    def __init__(self, context: core.Context, offer: core.Offer) -> None:
        self._context, self._model = context, threat_model(context)
        self.measures = sorted(offer.measures, key=lambda measure: measure.price)
        self.prices = np.array([measure.price for measure in self.measures], np.int64)
        self.oracle = Oracle(context, offer, self.measures)
        self._first, self._second = np.array([(m.nodes[0], m.nodes[-1]) for m in self.measures]).T
        kinds = np.array([measure.kind for measure in self.measures])
        self._links, self._replicas = kinds == "add_link", kinds == "add_replica"
        self._hardening = (kinds == "protect") & (self._first == self._second)
        # A link that cannot be cut is on no border of its own plan, so its cost never counts.
        self._cut_costs = self._links * [offer.cut_cost(m) or 0 for m in self.measures]
        undone = self._model.new_link_costs_one(bool(self._hardening.any()))
        self.raising: Bools = (self._cut_costs == 1) & undone
        self.words = -(-len(self.measures) // 64)
        self.damage, self.cost = np.empty(0, np.int64), np.empty(0, np.int32)
        self.touch = np.empty((0, self.words), np.int64)
        self.known: dict[bytes, int] = {}

    def measures_of(self, plan: Bools) -> list[core.Measure]:
        return self.oracle.measures_of(plan)

    def masks(self, flags: Bools) -> Ints:
        """Flags along the last axis, as bit masks."""
        packed = np.zeros((*flags.shape[:-1], 8 * self.words), np.uint8)
        packed[..., : -(-len(self.measures) // 8)] = np.packbits(flags, axis=-1, bitorder="little")
        return packed.view("<i8")

    def flags(self, masks: Ints) -> Bools:
        bits = np.unpackbits(
            masks.view(np.uint8), axis=-1, count=len(self.measures), bitorder="little"
        )
        return bits.view(np.bool_)

    def attack(self, plans: Bools) -> list[int]:
        """Each plan's damage under the run's attacker. The pool then does at least that to it."""
        keys = [mask.tobytes() for mask in self.masks(plans)]
        if new := {key: row for row, key in enumerate(keys) if key not in self.known}:
            fresh = plans[list(new.values())]
            outcomes = self.oracle.attack(fresh)
            damage = ~outcomes.served @ self._context.topology.integer_weights
            self._add(fresh, outcomes, damage)
            self.known.update(zip(new, damage.sum(axis=1).tolist(), strict=True))
        return [self.known[key] for key in keys]

    def scout(self, plans: Bools, limit: int) -> Ints:
        """For each plan, a damage that the pool then does to it; 0 where only `attack` would tell."""
        least, rows = np.zeros(len(plans), np.int64), self.oracle.worth_scouting(plans)
        if rows.any():
            outcomes = self.oracle.scout(plans[rows], limit)
            damage = ~outcomes.served @ self._context.topology.integer_weights
            self._add(plans[rows], outcomes, damage)
            least[rows] = damage.sum(axis=1)
        return least

    def least_damage_with_each(self, plan: Bools) -> Ints:
        """For each measure, the damage that the pool does to the plan with that measure too."""
        mask, raising = self.masks(plan), self.masks(self.raising)
        standing = ~(self.touch & mask & ~raising).any(axis=1)
        cost = self.cost + np.bitwise_count(self.touch & mask).sum(axis=1, dtype=np.int64)
        total = np.zeros(len(self.measures), np.int64)
        for budget in range(len(self._context.budgets)):
            escaping = np.ones(len(total), np.bool_)  # the measures that stop all worse attacks
            for attack in np.flatnonzero(standing & (cost <= budget)).tolist():
                stops = self.flags(
                    self.touch[attack] & (-1 if cost[attack] == budget else ~raising)
                )
                total[escaping & ~stops] += self.damage[attack]
                escaping &= stops
                if not escaping.any():
                    break
        return total

    def votes(self, plan: Bools) -> Ints:
        """For each measure, the damage of the pool's attacks that it touches and the plan does not foil."""
        standing = ~(self.touch & self.masks(plan & ~self.raising)).any(axis=1)
        return np.asarray(self.damage[standing][:256] @ self.flags(self.touch[standing][:256]))

    def state(self) -> dict[str, NDArray[Any]]:
        return {"damage": self.damage, "cost": self.cost, "touch": self.touch}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self.damage, self.cost, self.touch = state["damage"], state["cost"], state["touch"]

    def _add(self, plans: Bools, outcomes: Outcomes, damage: Ints) -> None:
        served, destroyed, spent = outcomes
        isolated, u, v = ~served & ~destroyed, self._first, self._second
        touching = (served[..., u] & isolated[..., v]) | (isolated[..., u] & served[..., v])
        touching |= self._hardening & destroyed[..., u]
        touching |= self._replicas & (~served if self._model.replicas_safe else isolated)[..., u]
        cost = self._model.cost_without_new_links(served)
        if cost is None:  # The attack has paid for this plan's links already.
            cost, touching = spent, touching & ~plans[:, None]
        elif (paid := plans & self._links & ~self.raising).any():
            cost = cost + (touching & paid[:, None]) @ self._cut_costs
            touching &= ~paid[:, None]
        new = np.column_stack(
            [
                -damage.ravel(),
                cost.ravel() - self._context.budgets[0],
                self.masks(touching).reshape(-1, self.words),
            ]
        )
        rows = np.concatenate(
            [np.column_stack([-self.damage, self.cost, self.touch]), new[new[:, 0] < 0]]
        )
        rows = rows[np.lexsort(rows.T[::-1])]
        rows = rows[np.diff(rows, axis=0, prepend=1).any(axis=1)]
        self.damage, self.cost = -rows[:, 0], rows[:, 1].astype(np.int32)
        self.touch = np.ascontiguousarray(rows[:, 2:])
