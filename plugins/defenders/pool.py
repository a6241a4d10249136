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
from core.toolkit import Bools, Ints, kernel, require_memory

from ..intrinsics import signed
from ..rows import bit_masks
from ..threats import threat_model
from .measures import ends_of
from .oracle import Oracle
from .outcomes import Outcomes

_SERVED, _ISOLATED, _DESTROYED = range(3)
_VOTERS = 256  # attacks


class Pool:
    """Measures are numbered by rising price here, and a plan is a row of flags, one for each.

    Attributes:
        damage, cost, touch: For each attack, in the order found. Its cost counts from p_min, and
            `touch` is a bit mask of measures.
        links: The measures that are new links.
        raising: The measures that raise a cost, and do not foil.
        known: The damage to each plan that was attacked, summed over the budgets.
    """

    def __init__(self, context: core.Context, offer: core.Offer) -> None:
        self._context, self._model = context, threat_model(context)
        self.measures = sorted(offer.measures, key=lambda measure: measure.price)
        self.prices = np.array([measure.price for measure in self.measures], np.int64)
        self.oracle = Oracle(context, offer, self.measures)
        ends = np.array([(m.nodes[0], m.nodes[-1]) for m in self.measures], np.int32)
        kinds = np.array([measure.kind for measure in self.measures])
        self.links = kinds == "add_link"
        hardening = (kinds == "protect") & (ends[:, 0] == ends[:, 1])
        self._touching = _touching(hardening, kinds == "add_replica", self._model.replicas_safe)
        # A row (u, v, measure) for each pair of nodes that a measure acts on.
        several = [at for at, measure in enumerate(self.measures) if measure.links]
        rows = [np.delete(np.column_stack([ends, np.arange(len(ends))]), several, axis=0)]
        for at in several:
            rows.append(np.insert(ends_of(self.measures[at], context.topology), 2, at, axis=1))
        self._ends = np.concatenate(rows, dtype=np.int32)
        # A link that cannot be cut is on no border of its own plan, so its cost never counts.
        self._cut_costs = self.links * [offer.cut_cost(m) or 0 for m in self.measures]
        undone = self._model.new_link_costs_one(bool(hardening.any()))
        self.raising: Bools = (self._cut_costs == 1) & undone
        self.words = -(-len(self.measures) // 64)
        self.known: dict[bytes, int] = {}
        # A row holds an attack's damage, cost and touch. There is room for more than are in use.
        self._rows = np.empty((0, 2 + self.words), np.int64)
        self._by_hash: dict[int, list[int]] = {}
        self._use(0)

    def measures_of(self, plan: Bools) -> list[core.Measure]:
        return self.oracle.measures_of(plan)

    def masks(self, flags: Bools) -> Ints:
        return bit_masks(flags, self.words)

    def flags(self, masks: Ints) -> Bools:
        bits = np.unpackbits(
            masks.view(np.uint8), axis=-1, count=len(self.measures), bitorder="little"
        )
        return bits.view(np.bool_)

    def attack(self, plans: Bools) -> list[int]:
        """Each plan's damage under the run's attacker. The pool then does at least that to it."""
        keys = [np.flatnonzero(plan).tobytes() for plan in plans]
        if new := {key: row for row, key in enumerate(keys) if key not in self.known}:
            fresh = plans[list(new.values())]
            damage, _ = self._add(fresh, self.oracle.attack(fresh))
            self.known.update(zip(new, damage.sum(axis=1).tolist(), strict=True))
        return [self.known[key] for key in keys]

    def scout(self, plans: Bools, limit: int) -> Ints:
        """For each plan, a damage that the pool then does to it; 0 where only `attack` would tell."""
        least, rows = np.zeros(len(plans), np.int64), self.oracle.worth_scouting(plans)
        if rows.any():
            damage, _ = self._add(plans[rows], self.oracle.scout(plans[rows], limit))
            least[rows] = damage.sum(axis=1)
        return least

    def attack_unrefuted(self, plans: Bools, limit: int) -> list[tuple[Bools, int]]:
        """The plans that the scout cannot show to suffer `limit`, each with its damage."""
        plans = plans[self.scout(plans, limit) < limit]
        return list(zip(plans, self.attack(plans), strict=True))

    def probe(self, plans: Bools) -> tuple[Ints, Ints]:
        """Each attack's damage and touch, for plans without links: at any price, if the oracle is quick."""
        scouts = self.oracle.worth_scouting(plans).any()
        return self._add(
            plans, self.oracle.scout(plans, 0) if scouts else self.oracle.attack(plans)
        )

    def least_damage(self, plan: Bools) -> Ints:
        """At each budget, the damage that the pool does to the plan."""
        (standing, cost), budgets = self._against(plan), np.arange(len(self._context.budgets))
        affordable = cost[standing] <= budgets[:, None]
        return np.asarray((affordable * self.damage[standing]).max(axis=1, initial=0))

    def least_damage_with_each(self, plan: Bools) -> Ints:
        """For each measure, the damage that the pool does to the plan with that measure too."""
        (standing, cost), foiling = self._against(plan), self.masks(~self.raising)
        total = np.zeros(len(self.measures), np.int64)
        for budget in range(len(self._context.budgets)):
            # The measures that stop all worse attacks.
            escaping = self.masks(np.ones(len(total), np.bool_))
            for attack in standing[cost[standing] <= budget].tolist():
                stops = self.touch[attack] & (-1 if cost[attack] == budget else foiling)
                if (caught := escaping & ~stops).any():
                    total += self.flags(caught) * self.damage[attack]
                    escaping &= stops
                    if not escaping.any():
                        break
        return total

    def votes(self, plan: Bools) -> Ints:
        """For each measure, the damage of the worst attacks that it touches and the plan does not foil."""
        total = np.zeros(len(self.measures), np.int64)
        for attack in self._against(plan)[0][:_VOTERS].tolist():
            total += self.flags(self.touch[attack]) * self.damage[attack]
        return total

    def state(self) -> dict[str, NDArray[Any]]:
        return {"damage": self.damage, "cost": self.cost, "touch": self.touch}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._store(np.column_stack([state["damage"], state["cost"], state["touch"]]))

    def _against(self, plan: Bools) -> tuple[Ints, Ints]:
        """The attacks that the plan does not foil, by falling damage; and each attack's cost."""
        chosen = np.flatnonzero(plan)
        touched = self.touch[:, chosen >> 6] >> (chosen & 63) & 1
        standing = np.flatnonzero(~touched[:, ~self.raising[chosen]].any(axis=1))
        by_damage = standing[np.argsort(-self.damage[standing], kind="stable")]
        return by_damage, self.cost + touched.sum(axis=1)

    def _add(self, plans: Bools, outcomes: Outcomes) -> tuple[Ints, Ints]:
        """Returns the damage and the touch of the attack on each plan at each budget."""
        served, destroyed, spent = outcomes
        damage = ~served @ self._context.topology.integer_weights
        states = np.where(served, _SERVED, np.where(destroyed, _DESTROYED, _ISOLATED))
        touch = np.zeros((*damage.shape, self.words), np.int64)
        _mark_touched(states, self._ends, self._touching, touch)
        cost = self._model.cost_without_new_links(served)
        if cost is None:  # The attack has paid for this plan's links already.
            cost, paid = spent, plans
        else:
            paid = plans & self.links & ~self.raising
            for row, link in np.argwhere(paid).tolist():
                cost[row] += (touch[row, :, link >> 6] >> (link & 63) & 1) * self._cut_costs[link]
        touch &= ~self.masks(paid)[:, None]
        rows = np.dstack([damage, cost - self._context.budgets[0], touch])
        self._store(rows[damage > 0])
        return damage, touch

    def _store(self, rows: Ints) -> None:
        size = len(self.damage)
        if size + len(rows) > len(self._rows):
            shape = 2 * size + len(rows), 2 + self.words
            require_memory(8 * shape[0] * shape[1], "the pool of attacks", "Offer fewer measures.")
            old, self._rows = self._rows, np.empty(shape, np.int64)
            self._rows[:size] = old[:size]
        for row in rows:
            content = row.tobytes()
            alike = self._by_hash.setdefault(hash(content), [])
            if all(self._rows[other].tobytes() != content for other in alike):
                alike.append(size)
                self._rows[size], size = row, size + 1
        self._use(size)

    def _use(self, size: int) -> None:
        rows = self._rows[:size]
        self.damage, self.cost, self.touch = rows[:, 0], rows[:, 1], rows[:, 2:]


def _touching(hardening: Bools, replicas: Bools, replicas_safe: bool) -> Ints:
    """For each measure, bit 3a + b says that it touches an attack that leaves its ends in states a, b."""

    def when(*pairs: tuple[int, int]) -> int:
        return sum(1 << 3 * a + b for a, b in pairs)

    across = when((_SERVED, _ISOLATED), (_ISOLATED, _SERVED))
    destroyed = when((_DESTROYED, _DESTROYED))
    lost = when((_ISOLATED, _ISOLATED)) | destroyed * replicas_safe
    return np.select([hardening, replicas], [destroyed, lost], across)


@kernel
def _mark_touched(states: Ints, ends: Ints, touching: Ints, touch: Ints) -> None:
    """Set bit m of touch[plan, budget] if measure m touches the attack with states[plan, budget]."""
    for plan in range(touch.shape[0]):
        for budget in range(touch.shape[1]):
            state, mask = states[plan, budget], touch[plan, budget]
            for row in range(len(ends)):
                pair = 3 * state[np.uint32(ends[row, 0])] + state[np.uint32(ends[row, 1])]
                m = np.uint32(ends[row, 2])
                mask[m >> 6] |= signed(touching[m] >> pair & 1) << (m & 63)
