"""A balanced tree over a threat model's factors, in which chains and pendant trees are subtrees."""

import heapq
import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np

from core.toolkit import Ints

from ...threats.factors import Problem

_MOST_STATES = 2**13  # of the variables in one join

Scope = tuple[int, ...]


class Joins(NamedTuple):
    """Lists by part of the network. The factors come first, a part follows its halves, the last is all.

    Attributes:
        halves: The two parts that it joins; -1 for a factor.
        scopes: The variables on which its table depends. No other is shared with the rest.
        nodes: How many nodes' own factors it holds.
        own: For each node, the part that is its own factor.
    """

    problem: Problem
    halves: list[tuple[int, int]]
    scopes: list[Scope]
    nodes: list[int]
    own: dict[int, int]

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        """None if the network is too wide."""
        factors = problem.factors
        joins = cls(
            problem,
            [(-1, -1)] * len(factors),
            [factor.scope for factor in factors],
            [int(factor.node >= 0) for factor in factors],
            {factor.node: part for part, factor in enumerate(factors) if factor.node >= 0},
        )
        return joins if joins.grow() else None

    def grow(self) -> bool:
        """Bucket elimination. Returns False, unfinished, if the network is too wide.

        Variables with at most two neighbours go first, and of those the one whose bucket holds fewest
        nodes. That folds a chain or a tree in halves, not link by link, so that few joins lie above
        any node. The core that is left goes by least fill-in.
        """
        buckets: list[set[int]] = [set() for _ in self.problem.bits]
        around: list[set[int]] = [set() for _ in self.problem.bits]
        for part, scope in enumerate(self.scopes):
            for variable in scope:
                buckets[variable].add(part)
                around[variable] |= set(scope) - {variable}

        def key(variable: int) -> tuple[float, int, int, int]:
            others = around[variable]
            if len(others) > 2 and self.count([variable, *others]) > _MOST_STATES:
                return math.inf, 0, 0, variable
            nodes = sum(self.nodes[part] for part in buckets[variable])
            if len(others) <= 2:
                return -1, 0, nodes, variable
            fill = sum(b not in around[a] for a, b in combinations(others, 2))
            return fill, len(others), nodes, variable

        keys = {variable: key(variable) for variable in range(len(buckets))}
        queue, components = sorted(keys.values()), []
        while keys:
            least = heapq.heappop(queue)
            if keys.get(variable := least[-1]) != least:
                continue
            if least[0] == math.inf:
                return False
            del keys[variable]
            part = self._eliminate(variable, buckets[variable])
            if not around[variable]:
                components.append(part)
            for other in around[variable]:
                buckets[other] = buckets[other] - buckets[variable] | {part}
                around[other] = (around[other] | around[variable]) - {other, variable}
            for other in around[variable]:
                keys[other] = key(other)
                heapq.heappush(queue, keys[other])
        self._join_all(components)
        return True

    def _eliminate(self, variable: int, bucket: set[int]) -> int:
        """A node's own factor comes last, so that no larger part has a site in its scope.

        A replica there would bar states of the scope, and so loosen the bounds on all the part's sites.
        """
        if variable in self.own and len(bucket) > 1:
            bucket = {self._join_all(bucket - {self.own[variable]}), self.own[variable]}
        return self._join_all(bucket, forget=variable)

    def _join_all(self, parts: Iterable[int], forget: int | None = None) -> int:
        """Again and again, join the two with the least joint scope, and then the fewest nodes."""

        def size(some: Sequence[int]) -> tuple[int, int]:
            scope = {variable for part in some for variable in self.scopes[part]}
            return len(scope), sum(self.nodes[part] for part in some)

        left = sorted(parts)
        while len(left) > 1:
            left.sort(key=lambda part: (len(self.scopes[part]), self.nodes[part]))
            a, b = min(combinations(left[:8], 2), key=size)  # A hub has too many to try all pairs.
            left = [part for part in left if part not in (a, b)] + [len(self.halves)]
            scope = {*self.scopes[a], *self.scopes[b]} - {forget if len(left) == 1 else None}
            self.halves.append((a, b))
            self.scopes.append(tuple(sorted(scope)))
            self.nodes.append(self.nodes[a] + self.nodes[b])
        return left[0]

    @property
    def joined(self) -> range:
        """The parts that have halves."""
        return range(len(self.problem.factors), len(self.halves))

    def joint(self, part: int) -> Scope:
        """The variables of a part's two halves."""
        a, b = self.halves[part]
        return tuple({*self.scopes[a], *self.scopes[b]})

    def states(self, variable: int) -> int:
        """Two sides, or with a second bit also `DESTROYED`."""
        return self.problem.bits[variable] + 1

    def count(self, variables: Iterable[int]) -> int:
        """The number of their joint states."""
        return math.prod(map(self.states, variables))

    def rows(self, part: int, variables: Scope, states: Ints) -> Ints:
        """The row of a part's table for each row of `states`, whose columns are the `variables`."""
        rows: Ints = np.zeros(len(states), np.int64)
        for variable in self.scopes[part]:
            rows = rows * self.states(variable) + states[:, variables.index(variable)]
        return rows

    def breadth(self) -> float:
        """2 to the number of variables, summed over the joins above a node; the mean over the nodes."""
        work = sum(self.nodes[part] << len(self.joint(part)) for part in self.joined)
        return work / self.nodes[-1]

    def clusters(self, sites: Iterable[int]) -> tuple[Ints, Ints]:
        """The tree that the parts make of these nodes, numbered as `Clusters` are.

        Returns the halves of each cluster of several sites; and for every cluster, the greatest part
        that holds its sites and no others.
        """
        parts, merges = [self.own[node] for node in sites], []
        cluster = {part: at for at, part in enumerate(parts)}
        for part in self.joined:
            below = [cluster[half] for half in self.halves[part] if half in cluster]
            if len(below) == 2:
                cluster[part] = len(parts)
                merges.append(below)
                parts.append(part)
            elif below:
                cluster[part], parts[below[0]] = below[0], part
        return np.array(merges), np.array(parts)
