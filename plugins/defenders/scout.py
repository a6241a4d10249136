"""Good attacks on plans, found without a proof: enough to rule out all but the best few."""

from collections.abc import Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

import core
from core.toolkit import Bools, Ints

from ..attacks.disaster.disks import any_centres
from ..attacks.exact.forests import Ground
from ..attacks.exact.group_search import MAX_DEPTH, GroupSearch, ground_of
from ..rows import compressed
from ..threats import threat_model
from ..threats.groups import GroupCuts
from .outcomes import Outcomes, follow

_REMEMBERED = 256  # attacks
_NETWORKS = 32  # with different new links

# A group apart from new links, which change its number: its old links, and its nodes after those.
_Shape = frozenset[int]


class _Arena:
    """The network and its groups, with some new links."""

    def __init__(self, offer: core.Offer, links: Sequence[core.Measure]) -> None:
        with any_centres():
            context = offer.context(links)
            model, topology = threat_model(context), context.topology
        assert isinstance(model, GroupCuts)
        self.topology, self._model = topology, model
        self.effects = compressed(model.members), compressed(model.nodes)
        self._old = old = [link for link in range(topology.n_links) if link not in topology.added]
        number = {link: at for at, link in enumerate(old)}
        self.shapes = [
            frozenset([number[e] for e in links if e in number] + [len(old) + v for v in nodes])
            for links, nodes in zip(model.members, model.nodes, strict=True)
        ]
        # Of groups with one shape, the one with the most new links stands for it.
        by_size = sorted(range(len(self.shapes)), key=lambda group: len(model.members[group]))
        self._nearest = {self.shapes[group]: group for group in by_size}

    @cached_property
    def ground(self) -> Ground:
        return ground_of(self._model)

    def nearest(self, shape: _Shape) -> int:
        """The group of that shape, or else one that has much in common with it; −1 if none has."""
        if shape not in self._nearest:
            old, part = self._old, min(shape, default=len(self._old))
            holders = (
                self._model.groups_of[old[part]] if part < len(old) else range(len(self.shapes))
            )
            self._nearest[shape] = max(
                holders, key=lambda group: len(shape & self.shapes[group]), default=-1
            )
        return self._nearest[shape]


class Scout:
    """Replays the attacks that worked on other plans, and then exchanges their groups one at a time.

    Each result is what some of the plan's own groups do to it, so the worst case is no milder.
    """

    def __init__(self, context: core.Context, offer: core.Offer) -> None:
        self._budgets, self._replicas = context.budgets, offer.replicas
        self._arena = lru_cache(_NETWORKS)(partial(_Arena, offer))
        self._attacks: dict[frozenset[_Shape], None] = {}  # the latest to be of use last
        self._table: tuple[_Arena, Ints] | None = None

    def learn(self, plan: Sequence[core.Measure], attacks: Ints) -> None:
        """Take note of attacks on that plan: rows of groups, filled up with −1."""
        arena = self._arena_of(plan)
        # A third party's groups may change with the number of replicas.
        self._remember(arena, np.where(attacks < len(arena.shapes), attacks, -1))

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
                protected[0, measure.links_in(topology)] = True

        def effects(attacks: Ints) -> tuple[Bools, Bools]:
            served, destroyed = np.zeros((2, 1, len(attacks), topology.n_nodes), np.bool_)
            plan = replicas, protected
            follow(topology.adjacency, *arena.effects, *plan, attacks[None], served, destroyed)
            return served[0], destroyed[0]

        known, budgets = self._known(arena), np.array(self._budgets)
        served = effects(known)[0] @ weights
        affordable = (known >= 0).sum(axis=1) <= budgets[:, None]
        best = np.where(affordable, served, weights.sum() + 1).argmin(axis=1)
        attacks, served = known[best], served[best]
        enough = int(weights.sum()) * len(budgets) - limit
        if served.sum() > enough:
            ground = arena.ground._replace(
                replicas=np.flatnonzero(replicas), protected=protected[0]
            )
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
            rows = [sorted(map(arena.nearest, attack)) for attack in (*self._attacks, ())]
            width = max(self._budgets[-1], 1)
            self._table = arena, np.array([r + [-1] * (width - len(r)) for r in rows], np.int32)
        return self._table[1]

    def _remember(self, arena: _Arena, attacks: Ints) -> None:
        for groups in dict.fromkeys(map(tuple, attacks.tolist())):
            attack = frozenset(arena.shapes[group] for group in groups if group >= 0)
            if self._attacks.pop(attack, True):
                self._table = None
            self._attacks[attack] = None
        while len(self._attacks) > _REMEMBERED:
            del self._attacks[next(iter(self._attacks))]
