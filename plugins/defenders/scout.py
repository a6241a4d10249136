"""Good attacks on plans, found without a proof: enough to rule out all but the best few."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

import core
from core.toolkit import Bools, Ints

from ..attacks.exact.group_search import MAX_DEPTH, GroupSearch, ground_of
from ..threats import threat_model
from ..threats.groups import GroupCuts
from .outcomes import Outcomes, follow

_REMEMBERED = 256  # attacks
_NETWORKS = 32  # with different new links

# A group without its number, which a new link changes: its links, as pairs of nodes, and its nodes.
_Shape = frozenset[tuple[int, ...]]


class _Arena:
    """The network and its groups, with some new links."""

    def __init__(self, context: core.Context) -> None:
        model = threat_model(context)
        assert isinstance(model, GroupCuts)
        self.topology, self.ground = context.topology, ground_of(model)
        ends = list(map(tuple, context.topology.links.tolist()))
        self.shapes: list[_Shape] = [
            frozenset([*(ends[link] for link in links), *((node,) for node in nodes)])
            for links, nodes in zip(model.members, model.nodes, strict=True)
        ]
        self._holders = defaultdict(list)
        for group, shape in enumerate(self.shapes):
            for part in shape:
                self._holders[part].append(group)
        self._nearest: dict[_Shape, int] = {}

    def nearest(self, shape: _Shape) -> int:
        """The largest of the groups that have most in common with it; −1 if none has anything."""
        if shape not in self._nearest:
            common = Counter(chain.from_iterable(self._holders[part] for part in shape))
            self._nearest[shape] = max(
                common,
                key=lambda group: (common[group], len(self.shapes[group]), group),
                default=-1,
            )
        return self._nearest[shape]


class Scout:
    """Replays the attacks that worked on other plans, and then exchanges their groups one at a time.

    Each result is what some of the plan's own groups do to it, so the worst case is no milder.
    """

    def __init__(self, context: core.Context, offer: core.Offer) -> None:
        self._budgets, self._replicas = context.budgets, offer.replicas
        self._arena = lru_cache(_NETWORKS)(lambda links: _Arena(offer.context(links)))
        self._attacks: dict[frozenset[_Shape], None] = {}  # the latest to be of use last
        self._table: tuple[_Arena, Ints] | None = None

    def learn(self, plan: Sequence[core.Measure], attacks: Ints) -> None:
        """Take note of attacks on that plan: rows of groups, filled up with −1."""
        self._remember(self._arena_of(plan), attacks)

    def attack(self, plan: Sequence[core.Measure], limit: int) -> Outcomes:
        """It tries no harder once the damage, summed over the budgets, is `limit`."""
        arena = self._arena_of(plan)
        topology, weights = arena.topology, arena.topology.integer_weights
        replicas = np.zeros((1, topology.n_nodes), np.bool_)
        protected = np.zeros((1, topology.n_links), np.bool_)
        replicas[0, self._replicas] = True
        for measure in plan:
            if measure.kind == "add_replica":
                replicas[0, measure.nodes] = True
            elif measure.kind == "protect":
                ends = (topology.nodes[end] for end in measure.nodes)
                protected[0, topology.links_between(*ends)] = True
        ground = arena.ground._replace(replicas=np.flatnonzero(replicas), protected=protected[0])

        def effects(attacks: Ints) -> tuple[Bools, Bools]:
            served, destroyed = np.zeros((2, 1, len(attacks), topology.n_nodes), np.bool_)
            groups = ground.network.links, ground.network.nodes
            follow(ground.adjacency, *groups, replicas, protected, attacks[None], served, destroyed)
            return served[0], destroyed[0]

        known, budgets = self._known(arena), np.array(self._budgets)
        served = effects(known)[0] @ weights
        affordable = (known >= 0).sum(axis=1) <= budgets[:, None]
        best = np.where(affordable, served, weights.sum() + 1).argmin(axis=1)
        attacks, served = known[best], served[best]
        enough = int(weights.sum()) * len(budgets) - limit
        if served.sum() > enough:
            everything = np.arange(len(arena.shapes), dtype=np.int32)[None]
            floor = int(effects(everything)[0][0] @ weights)
            for j, budget in enumerate(self._budgets):
                if served.sum() > enough and served[j] > floor and 0 < budget <= MAX_DEPTH:
                    groups = [group for group in attacks[j].tolist() if group >= 0]
                    search = GroupSearch(ground, budget, groups, int(served[j]))
                    search.improve(floor)
                    better = (budgets >= budget) & (served > search.served)
                    served[better], attacks[better] = search.served, -1
                    attacks[better, : len(search.groups)] = search.groups
        self._remember(arena, attacks)
        return Outcomes(*effects(attacks), (attacks >= 0).sum(axis=1))

    def _arena_of(self, plan: Sequence[core.Measure]) -> _Arena:
        return self._arena(tuple(measure for measure in plan if measure.kind == "add_link"))

    def _known(self, arena: _Arena) -> Ints:
        """The attacks remembered, and the empty one, as rows of the arena's groups."""
        if self._table is None or self._table[0] is not arena:
            table = np.full((len(self._attacks) + 1, self._budgets[-1]), -1, np.int32)
            for row, attack in zip(table, self._attacks, strict=False):
                row[: len(attack)] = sorted(map(arena.nearest, attack))
            self._table = arena, table
        return self._table[1]

    def _remember(self, arena: _Arena, attacks: Ints) -> None:
        for groups in dict.fromkeys(map(tuple, attacks.tolist())):
            attack = frozenset(arena.shapes[group] for group in groups if group >= 0)
            if self._attacks.pop(attack, True):
                self._table = None
            self._attacks[attack] = None
        while len(self._attacks) > _REMEMBERED:
            del self._attacks[next(iter(self._attacks))]
