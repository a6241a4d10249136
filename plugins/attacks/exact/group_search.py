"""Branch and bound over groups, for one placement, where they are too many to try every combination."""

import math
import time
from collections.abc import Sequence

import numpy as np

from core.toolkit import Ints

from ...rows import compressed, picked, transposed, united
from ...threats.groups import GroupCuts
from .combinations import Network
from .forests import FORESTS, Forest, Ground, Stack, Sums, explore

MAX_DEPTH = 100  # groups in an attack: each takes a level of the stack
_CALL_WORK = 30  # of a call of the kernel, besides its forests
_FEW_GROUPS = 4  # For so few, exchanges cost more than a better incumbent saves.
_SLICE = 20_000  # work between two looks at the clock


def ground_of(model: GroupCuts) -> Ground:
    """With no replicas yet, and no protection beyond the model's own."""
    topology = model.topology
    _, heads, arc_links = topology.adjacency
    ends, count = topology.links.astype(np.int64), len(model.members)
    links, nodes = compressed(model.members), compressed(model.nodes)
    if len(nodes[1]):
        at_ends = (picked(transposed(nodes, topology.n_nodes), end) for end in ends.T)
        reach = transposed(united(transposed(links, len(ends)), *at_ends), count)
    else:
        reach = links
    network = Network(ends, topology.integer_weights, reach, nodes)
    # The groups that close each arc, and then each node; by their ranks, so the largest come first.
    order = np.argsort(-np.diff(reach[0]), kind="stable")
    arcs = picked(transposed(picked(links, order), len(ends)), arc_links)
    starts, ranks = destroying = transposed(picked(nodes, order), topology.n_nodes)
    if len(ranks):
        arcs = united(arcs, picked(destroying, heads))
    blockers = np.append(arcs[0], arcs[0][-1] + starts[1:]), order[np.append(arcs[1], ranks)]
    nothing = np.empty(0, np.int64), np.zeros(topology.n_links, np.bool_)
    return Ground(network, topology.adjacency, blockers, *nothing)


def forest_work(network: Network) -> int:
    """Work is counted in the time that `try_combinations` takes for one combination: about 1 µs."""
    return 1 + (len(network.links[1]) + 12 * len(network.weights)) // 300


class GroupSearch:
    """Looks for `budget` groups that leave less served than the incumbent does; see `explore`.

    With `first`, it also visits the improvements that tie, and keeps the first in order. No attack of
    fewer groups may then beat the incumbent.

    Attributes:
        groups: The incumbent.
        served: The weight that it leaves served.
        work: What the search has cost so far; see `forest_work`.
    """

    def __init__(
        self, ground: Ground, budget: int, groups: list[int], served: int, *, first: bool = False
    ) -> None:
        self._ground, self._ties_below = ground, served if first else 0
        self.groups, self.served, self.work = groups, served, 0
        self._forest_work = forest_work(ground.network)
        n, m = len(ground.network.weights), len(ground.network.ends)
        count, levels = len(ground.network.links[0]) - 1, budget + 1
        self._stack = Stack(
            chosen=_room(budget),
            options=_room(levels, count),
            counts=_room(levels),
            served=_room(levels),
            shadows=_room(levels, FORESTS, count),
            forests=_room(levels),
            floor=_room(levels),
            past=_room(ground.past, count + 1),
            cast=np.zeros(1, np.int64),
        )
        self._forest = Forest._make(map(_room, (m + n, 2 * m + n, *[n + 1] * 8, count)))
        self._sums = Sums(_room(FORESTS), _room(FORESTS), _room(budget))
        self._root = self._depth = -1

    def improve(self, enough: int, *, exchanging: bool = True) -> None:
        """Add the best group to the incumbent, or else exchange one, for as long as that gains.

        It stops once no more than `enough` is served. `run` begins with it.
        """
        tried: list[list[int]] = []
        while self.served > enough:
            groups = self.groups
            choices = [groups[:at] + groups[at + 1 :] for at in range(len(groups) * exchanging)]
            choices = [groups] * (len(groups) < len(self._stack.chosen)) + choices
            if (kept := next((one for one in choices if one not in tried), None)) is None:
                break
            tried.append(kept)
            self._begin(kept)
            stack = self._stack._replace(chosen=self._stack.chosen[: len(kept) + 1])
            while self._depth >= self._root:
                self._step(stack, _SLICE, ties=False)
        self._root = -1

    def run(self, allowance: int, deadline: float = math.inf, enough: int = 0) -> bool:
        """Whether the incumbent was proven worst, within that work and by that `time.monotonic`.

        It is enough to serve `enough`. Another call goes on where this one stopped.
        """
        if self._root:
            self.improve(enough, exchanging=len(self._stack.chosen) > _FEW_GROUPS)
            self._begin([])
        while self._depth >= 0 and self._goal > enough:
            room = min(allowance - self.work, _SLICE) if time.monotonic() < deadline else 0
            self._step(self._stack, room, ties=self._ties_below > 0)
            if room <= 0:  # That step has given the `floor`.
                break
        return self._depth < 0 or self._goal <= enough

    @property
    def floor(self) -> int:
        """After `run`, a weight that no attack within the budget gets below."""
        return min(int(self._stack.floor[0]), self.served)

    @property
    def _goal(self) -> int:
        """The attacks still sought leave less than this served."""
        return self.served + (self.served < self._ties_below)

    def _begin(self, kept: Sequence[int]) -> None:
        """All groups are options, since `explore` finds that the kept ones are idle."""
        stack, count = self._stack, self._stack.options.shape[1]
        self._root = self._depth = depth = len(kept)
        stack.chosen[:depth], stack.options[depth] = kept, np.arange(count)
        stack.counts[depth], stack.forests[depth], stack.floor[depth] = count, 0, 0

    def _step(self, stack: Stack, work: int, *, ties: bool) -> None:
        goal, forests = self._goal if ties else self.served, max(work // self._forest_work, 1)
        self._depth, found, grown = explore(
            self._ground,
            stack,
            self._forest,
            self._sums,
            self._root,
            self._depth,
            goal,
            ties,
            forests,
        )
        self.work += _CALL_WORK + grown * self._forest_work
        if found:
            attack = int(stack.served[self._depth]), sorted(stack.chosen[: self._depth].tolist())
            self.served, self.groups = min(attack, (self.served, self.groups))


def _room(*shape: int) -> Ints:
    return np.empty(shape, np.int64)
