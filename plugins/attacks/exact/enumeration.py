"""Exact attacks where groups overlap too much for the dynamic program."""

import math
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import combinations, islice

import numpy as np

import core
from core.toolkit import Bools, Ints

from ...threats.groups import GroupCuts
from .combinations import Best, try_combinations
from .compact import CompactMilp
from .forests import Ground
from .frontier import fence_in
from .fronts import Fronts
from .group_search import MAX_DEPTH, GroupSearch, forest_work, ground_of
from .hitting import hit_witnesses

# Work is counted in combinations, of about 1 µs each.
MAX_COMBINATIONS = 10**9
_CHEAP = 2 * 10**6  # costs less than trying anything else first
_TRIVIAL = 2000  # not worth a search, even for one placement
_SLOW = 3 * 10**7  # is worth a warning
_SLICE = 200_000  # for one call of the kernel
_SHARE = 250  # One placement's search may cost this fraction of trying all combinations,
_MAX_SEARCH = 10**8  # or this much, where a MILP is the alternative.
_FEW_FORESTS = 200  # Few searches end sooner.
_FIRST_TURN = 500  # of the search over the groups; each further turn is four times as long
# The search outwards wins less often, and gets a fifth of that time, in steps of about 2 ns.
_STEPS_PER_WORK = 100
_FENCE_STEPS = 5 * 10**7  # at most, for one placement and budget
_LARGE = 32  # links in the average group, that add as much again to a combination's work
_CROWDED = 32  # groups to a link, from which it pays to search among their fronts
_KEPT_BLOCKERS = 1 << 23  # in the fronts that are kept from one budget to the next: 128 MB
# Among fronts, the search for a hitting set gets half a turn's time, in steps of about 1 ns; and at
# least what usually settles it. It gains only from three groups on, which leave little served.
_HITS_PER_WORK, _FIRST_HITS, _HITTING_FROM = 500, 10**7, 3

_Reduced = dict[int, tuple[Ground, Ints]]  # `Fronts.of` each row


class Enumeration:
    """For each budget in turn: every combination of groups if they are few. Otherwise each placement
    gets two searches in turn: outwards from its replicas, which is quick once they can be fenced in,
    and over the groups. Where groups are crowded, a third looks for a hitting set. What they leave
    open takes every combination after all, or else a MILP.

    The winner of a tie never depends on the other placements.
    """

    batch_size = 8192

    def __init__(self, context: core.Context, model: GroupCuts, time_limit: float | None) -> None:
        self._context, self._model, self._time_limit = context, model, time_limit
        self._ground = ground_of(model)
        self._network = self._ground.network
        self._everything = [
            np.flatnonzero(np.bincount(members)).tolist()
            for _, members in (self._network.links, self._network.nodes)
        ]
        crowded = len(self._network.links[1]) >= _CROWDED * len(self._network.ends)
        self._fronts, self._warned = Fronts(self._ground) if crowded else None, False
        self._cost = 1 + len(self._network.links[1]) // max(_LARGE * len(model.members), 1)

    def solve(
        self, context: core.Context, placements: Ints, budgets: Sequence[int]
    ) -> core.Attacks:
        count, width = len(self._model.members), min(budgets[-1], len(self._model.members))
        weights, shape = context.topology.integer_weights, (len(placements), len(budgets))
        best = Best(np.full(len(placements), weights.sum()), np.full((len(placements), width), -1))
        targets, optimal, bound = (
            np.empty((*shape, width), np.int32),
            np.ones(shape, np.bool_),
            np.full(shape, np.nan),
        )
        # No attack can serve less than the replicas that no group destroys.
        least = (weights * [not groups for groups in self._model.groups_at])[placements].sum(axis=1)
        # A search that failed would fail for more groups.
        hard, floors = np.zeros(len(placements), np.bool_), False
        sizes, before = [min(p, count) for p in budgets], 0
        reduced: _Reduced = {}
        if 2 * sizes[0] <= count and self._work(sizes[0]) <= _CHEAP:
            # Fewer groups cost little, and then a search can stand in for the first budget's trial.
            for before in range(1, sizes[0]):
                rows: Ints = np.flatnonzero(best.served > least)
                rows = self._search_instead(placements, rows, before, best)
                self._try_all(context, placements, rows, before, best)
        for j, p in enumerate(sizes):
            work = self._work(p)
            if work > _CHEAP and not floors:
                least, floors = np.array([self._floor(one) for one in placements]), True
            rows = np.flatnonzero((best.served > least) & (p > 0))
            if work > _CHEAP:
                rows, late = self._search(context, placements, rows, p, best, least, hard, reduced)
                hard[rows] |= work > MAX_COMBINATIONS
                for row, most in late.items():
                    optimal[row, j], bound[row, j] = False, most
            if work <= MAX_COMBINATIONS:
                if before == p - 1:
                    rows = self._search_instead(placements, rows, p, best)
                self._try_all(context, placements, rows, p, best)
            else:
                for row in rows.tolist():
                    optimal[row, j], bound[row, j] = self._by_milp(
                        context, placements, row, p, best
                    )
            before = p
            targets[:, j] = best.groups
        return core.Attacks(targets, optimal, bound)

    def _work(self, p: int) -> int:
        """That of trying every combination."""
        return math.comb(len(self._model.members), p) * self._cost

    def _floor(self, replicas: Ints) -> int:
        """The weight that stays served when every group is destroyed."""
        served = self._context.topology.reachable(replicas, *self._everything)
        return int(self._network.weights[served].sum())

    def _warn_if_slow(self, p: int, work: int) -> None:
        if work > _SLOW and not self._warned:
            self._warned = True
            self._context.warn(
                f"from p = {p} on, attacks on {len(self._model.members):,} groups can take minutes "
                "to prove. A lower p_max or fewer placements take less."
            )

    def _try_all(
        self, context: core.Context, placements: Ints, rows: Ints, p: int, best: Best
    ) -> None:
        """A further group never lessens the damage, so it is enough to try exactly p."""
        if not len(rows):
            return
        sites, indices = np.unique(placements[rows].astype(np.int64), return_inverse=True)
        count, indices = len(self._model.members), indices.reshape(len(rows), -1)

        def work(prefixes: Ints) -> Best:
            own = Best(best.served[rows], np.full((len(rows), best.groups.shape[1]), -1))
            try_combinations(self._network, sites, indices, prefixes, own)
            return own

        self._warn_if_slow(p, self._work(p))
        slices = _prefixes(count, p - 1)
        with (
            ThreadPoolExecutor(context.threads) as pool,
            context.progress(f"Trying every {p} groups", math.comb(count - 1, p - 1)) as advance,
        ):
            # In any order of work, the first combination of those that tie wins.
            while some := list(islice(slices, 4 * context.threads)):
                for own in list(pool.map(work, some)):
                    better = own.served < best.served[rows]
                    best.served[rows[better]], best.groups[rows[better]] = (
                        own.served[better],
                        own.groups[better],
                    )
                advance(sum(map(len, some)))

    def _search(
        self,
        context: core.Context,
        placements: Ints,
        rows: Ints,
        p: int,
        best: Best,
        floors: Ints,
        hard: Bools,
        reduced: _Reduced,
    ) -> tuple[Ints, dict[int, float]]:
        """Returns the rows that ran out of work; and for each that ran out of time, its bound."""
        if not len(rows):
            return rows, {}
        topology, left, late = context.topology, [], {}
        work = self._work(p)
        allowance = work // _SHARE if work <= MAX_COMBINATIONS else _MAX_SEARCH
        steps, spent = min(allowance * _STEPS_PER_WORK // 2, _FENCE_STEPS), 0
        every: Ints = np.arange(len(self._model.members))

        def settle(row: int) -> tuple[bool, GroupSearch | None]:
            replicas = placements[row].astype(np.int64)
            ground, numbers = self._ground, every
            if self._fronts:
                ground, numbers = reduced.get(row) or self._fronts.of(replicas)
                if len(reduced) * len(ground.blockers[1]) < _KEPT_BLOCKERS:
                    reduced[row] = ground, numbers
            own = Best(best.served[[row]], np.full_like(best.groups[[row]], -1))
            _, known = np.nonzero(best.groups[row, :, None] == numbers)
            own.groups[0, : len(known)] = known
            question = ground._replace(replicas=replicas), p, own, int(floors[row]), steps
            searching = allowance >= _FEW_FORESTS * forest_work(ground.network)
            if searching and p <= MAX_DEPTH and not hard[row]:
                outcome = self._take_turns(*question, allowance)
            else:
                outcome = _fence_in(*question), None
            if own.served[0] < best.served[row]:
                _keep(best, row, own.served[0], numbers[own.groups[own.groups >= 0]].tolist())
            return outcome

        with (
            ThreadPoolExecutor(context.threads) as pool,
            context.progress(f"Searching for the worst {p} groups", len(rows)) as advance,
        ):
            # Other searches tend to be too short to gain from threads.
            outcomes = pool.map(settle, rows) if self._fronts else map(settle, rows)
            for done, row in enumerate(rows.tolist(), 1):
                settled, search = next(outcomes)
                if not settled and search and search.work < allowance:
                    share = max(search.floor, floors[row]) / int(topology.integer_weights.sum())
                    late[row] = float(topology.weights.sum() * (1 - share))
                elif not settled:
                    left.append(row)
                spent += search.work if search else 0
                self._warn_if_slow(p, spent * len(rows) // done)
                advance(1)
        return np.array(left, np.int64), late

    def _take_turns(
        self, ground: Ground, p: int, best: Best, floor: int, steps: int, allowance: int
    ) -> tuple[bool, GroupSearch | None]:
        """Whether a search settled the one row of `best`; and the one over the groups, if any.

        None can tell beforehand how long it will take, and each may be far the quicker.
        """
        deadline = time.monotonic() + (math.inf if self._time_limit is None else self._time_limit)
        search, turn, tried = None, _FIRST_TURN, 0
        pace = _STEPS_PER_WORK // (16 if self._fronts else 1)  # Crowds make it branch widely.
        while True:
            if tried < steps:  # This one starts anew each time.
                tried = min(turn * pace, steps)
                if _fence_in(ground, p, best, floor, tried):
                    return True, search
            search = search or _search_from(ground, p, best, 0)
            self._warn_if_slow(p, min(turn, allowance))
            proven = search.run(min(turn, allowance), deadline, floor)
            _keep(best, 0, search.served, search.groups)
            if proven or turn >= allowance:
                return proven, search
            if self._fronts and p >= _HITTING_FROM and time.monotonic() < deadline:
                if hit_witnesses(ground, p, floor, max(turn * _HITS_PER_WORK, _FIRST_HITS), best):
                    return True, search
                search.served = int(best.served[0])
                search.groups = [group for group in best.groups[0].tolist() if group >= 0]
            turn *= 4

    def _search_instead(self, placements: Ints, rows: Ints, p: int, best: Best) -> Ints:
        """Search for the very combination that `_try_all` would give, for as long as that is cheaper.

        `best` must be optimal for p − 1, so that any improvement has exactly p groups. Returns the
        rows that are left, as they were.
        """
        work = self._work(p)
        each = work // max(len(rows), 1)
        if work <= _TRIVIAL or each < _FEW_FORESTS * forest_work(self._network) or p > MAX_DEPTH:
            return rows
        credit = work // 64  # and then most of each row's share, so that a hopeless try ends early
        for done, row in enumerate(rows.tolist()):
            ground = self._ground._replace(replicas=placements[row].astype(np.int64))
            search = _search_from(ground, p, best, row, first=True)
            credit += 3 * each // 4
            if not search.run(credit):
                return rows[done:]
            credit -= search.work
            _keep(best, row, search.served, search.groups)
        return rows[:0]

    @cached_property
    def _milp(self) -> CompactMilp:
        self._context.warn(
            "there are too many combinations of groups, so some attacks are MILPs, which can take "
            "minutes. attack.time_limit=SECONDS bounds each."
        )
        return CompactMilp(self._context, self._time_limit)

    def _by_milp(
        self, context: core.Context, placements: Ints, row: int, p: int, best: Best
    ) -> tuple[bool, float]:
        attack = self._milp.solve(context, placements[row : row + 1], [p])
        groups, weights = attack.targets[0, 0], context.topology.weights
        served = self._model.served(placements[row], groups)
        if (weight := context.topology.integer_weights[served].sum()) < best.served[row]:
            _keep(best, row, weight, groups.tolist())
        kept = best.groups[row]
        lost = float(weights[~self._model.served(placements[row], kept[kept >= 0])].sum())
        return bool(np.all(attack.optimal)), float(np.maximum(np.max(attack.bound), lost))


def _fence_in(ground: Ground, p: int, best: Best, floor: int, steps: int) -> bool:
    """Whether that settled the one row of `best`."""
    question = ground.adjacency, ground.network.weights, ground.blockers, ground.replicas, p, floor
    groups = best.groups[0].copy()
    # To ask for the floor alone prunes far more, and one disk often fences one replica in.
    served = fence_in(*question, floor + 1, steps, groups)
    if served != floor:
        served = fence_in(*question, best.served[0], steps, groups)
    if served >= 0:
        best.served[0], best.groups[0] = served, groups
    return served >= 0


def _search_from(
    ground: Ground, p: int, best: Best, row: int, *, first: bool = False
) -> GroupSearch:
    groups = [group for group in best.groups[row].tolist() if group >= 0]
    return GroupSearch(ground, p, groups, int(best.served[row]), first=first)


def _keep(best: Best, row: int, served: int, groups: list[int]) -> None:
    best.served[row], best.groups[row] = served, -1
    best.groups[row, : len(groups)] = groups


def _prefixes(count: int, size: int) -> Iterator[Ints]:
    """The combinations of `size` groups that leave a later one, in order, some at a time."""
    every = combinations(range(count - 1), size)
    while some := list(islice(every, max(1, _SLICE * (size + 1) // count))):
        yield np.array(some, np.int64).reshape(len(some), size)
