"""The attacker's dynamic program, on whole boxes of placements.

Each part of `Joins` has a table. A row stands for the states of the part's scope, and its entry p is
the least weight served inside the part at a cost of at most p. A part's table follows from its halves':

    row[p] = min over the pairs (a, b) of their rows that agree with it, and i + j = p, of a[i] + b[j]

No entry falls when one of a half rises. So call a table a *ceiling* for k replicas if it is nowhere
below the part's table, whichever k of its sites they take. What follows from ceilings is a ceiling
too, and that of the whole network bounds what any placement in a box serves. Where the box's clusters
are single sites, it is exact. Entries are whole numbers, which floats hold exactly up to the demand.
"""

from functools import cache
from itertools import product
from typing import NamedTuple, Self

import numpy as np

import core
from core.toolkit import Floats, Ints, kernel

from ...intrinsics import inlined, trailing_zeros, unsigned
from ...threats.factors import ISOLATED, SERVED
from .blocks import BLOCK, convolve
from .joins import Joins

LEFT, RIGHT, ABOVE, SITES, ROWS, PAIRS = range(6)  # a part's rows and pairs run up to the next's


class Tables(NamedTuple):
    """All parts' tables, one below the other.

    Attributes:
        parts: For each part, and one past the last: its halves, the part above it, the number of its
            sites, its first row and its first pair.
        pairs: A row, and two rows of the halves that agree with it.
        ceilings: The rows for each number of new replicas. Before a row's entries comes a block of
            infinities, for the budgets below 0.
        p_min, p_max: The budgets that count.
    """

    parts: Ints
    pairs: Ints
    ceilings: Floats
    p_min: int
    p_max: int

    @classmethod
    def of(cls, context: core.Context, joins: Joins) -> Self:
        parts = np.zeros((len(joins.halves) + 1, 6), np.int64)
        parts[:-1, [LEFT, RIGHT]] = joins.halves
        parts[1:, ROWS] = np.cumsum([joins.count(scope) for scope in joins.scopes])
        leaves = np.array([joins.own[node] for node in context.candidates])
        parts[leaves, SITES] = 1
        pairs = []
        for part in joins.joined:
            left, right = joins.halves[part]
            parts[left, ABOVE] = parts[right, ABOVE] = part
            parts[part, SITES] = parts[left, SITES] + parts[right, SITES]
            variables = joins.joint(part)
            states = _states(tuple(map(joins.states, variables)))
            rows = [parts[p, ROWS] + joins.rows(p, variables, states) for p in (part, left, right)]
            pairs.append(np.column_stack(rows).astype(np.uint32))
            parts[part + 1, PAIRS] = parts[part, PAIRS] + len(states)

        ceilings = np.full(shape(context, joins), np.inf)
        _fill_factors(context, joins, parts[:, ROWS], ceilings[:2, :, BLOCK:])
        tables = cls(
            parts, np.concatenate(pairs), ceilings, context.budgets[0], context.budgets[-1]
        )
        _fill_joins(
            tables, leaves, np.full_like(ceilings[0], np.inf), np.zeros(len(parts), np.bool_)
        )
        return tables


def shape(context: core.Context, joins: Joins) -> tuple[int, int, int]:
    """That of `Tables.ceilings`."""
    new, rows = context.replicas - len(context.existing), sum(map(joins.count, joins.scopes))
    return new + 1, rows, BLOCK * (context.budgets[-1] // BLOCK + 2)


@cache
def _states(counts: tuple[int, ...]) -> Ints:
    return np.array([*product(*map(range, counts))], np.int64)


def _fill_factors(context: core.Context, joins: Joins, starts: Ints, tables: Floats) -> None:
    """Write each factor's table without a new replica, and with one at its node; see `Problem`."""
    weights, existing = context.topology.integer_weights, set(context.existing)
    carried, given = context.topology.integer_capacities
    limited = given < weights.sum()
    for part, factor in enumerate(joins.problem.factors):
        served = np.zeros((2, len(factor.costs)))
        if factor.carrying:
            served[:, -factor.carrying :] = carried[factor.carrier]
        if factor.node >= 0:
            served[:, SERVED] = weights[factor.node]
            served[1, 1 : 1 + joins.problem.forbidden] = np.inf
            if limited[factor.node]:
                served[1, ISOLATED] = given[factor.node]
            if factor.node in existing:
                served[0] = served[1]
        rows = starts[part] + joins.rows(part, factor.scope, factor.states)
        for row, cost, value in zip(rows.tolist(), factor.costs.tolist(), served.T, strict=True):
            tables[:, row, cost:] = np.minimum(tables[:, row, cost:], value[:, None])


@kernel
def _fill_joins(tables: Tables, leaves: Ints, trial: Floats, seen: Ints) -> None:
    """Write the ceilings of the parts that have halves.

    For one replica, that is the greatest entry over the sites: each site's own tables are found on
    the way up from its leaf. For more, it is the greatest over the ways to share them between the
    halves' ceilings.
    """
    parts, ceilings = tables.parts, tables.ceilings
    for count in range(len(ceilings)):
        if count == 1:
            for part in leaves:
                _raise(tables, part, trial, ceilings[1], True)
                while part < len(parts) - 2:
                    half, part = part, parts[part, ABOVE]
                    left = trial if half == parts[part, LEFT] else ceilings[0]
                    right = ceilings[0] if half == parts[part, LEFT] else trial
                    _join(tables, part, trial, left, right)
                    _raise(tables, part, ceilings[1], trial, not seen[part])
                    seen[part] = True
            continue
        for part in range(len(parts) - 1):
            if parts[part, LEFT] >= 0:
                fewest = max(0, count - parts[parts[part, RIGHT], SITES])
                for share in range(fewest, min(count, parts[parts[part, LEFT], SITES]) + 1):
                    _join(tables, part, trial, ceilings[share], ceilings[count - share])
                    _raise(tables, part, ceilings[count], trial, share == fewest)


@inlined
def _raise(tables: Tables, part: int, out: Floats, new: Floats, first: bool) -> None:
    """Raise a part's entries in `out` to those in `new`; the `first` time, copy them."""
    for row in range(tables.parts[part, ROWS], tables.parts[part + 1, ROWS]):
        for at in range(BLOCK, out.shape[1]):
            old, entry = out[unsigned(row), unsigned(at)], new[unsigned(row), unsigned(at)]
            out[unsigned(row), unsigned(at)] = entry if first or entry > old else old


@inlined
def _join(tables: Tables, part: int, out: Floats, left: Floats, right: Floats) -> None:
    """Write a part's rows to `out`, from its halves' rows in `left` and `right`."""
    parts, pairs, width = tables.parts, tables.pairs, out.shape[1]
    for row in range(parts[part, ROWS], parts[part + 1, ROWS]):
        for at in range(BLOCK, width):
            out[unsigned(row), unsigned(at)] = np.inf
    last = unsigned(BLOCK + tables.p_max)
    for pair in range(parts[part, PAIRS], parts[part + 1, PAIRS]):
        row, a, b = pairs[unsigned(pair), 0], pairs[unsigned(pair), 1], pairs[unsigned(pair), 2]
        if left[a, last] + right[b, last] < np.inf:
            for i in range(BLOCK, width, BLOCK):
                for j in range(BLOCK, width + BLOCK - i, BLOCK):
                    to = row * width + i + j - BLOCK
                    convolve(out, to, left, a * width + i, right, b * width + j)


class Current(NamedTuple):
    """The tables for one box. The next differs only on the paths up from a few parts.

    Attributes:
        rows: As one of `Tables.ceilings`.
        own: For each part, how many of the box's clusters it is.
        held: How many lie in it.
        stale: A bit for each part whose `own` has changed since.
    """

    rows: Floats
    own: Ints
    held: Ints
    stale: Ints


@inlined
def add_replicas(current: Current, part: int, count: int) -> None:
    current.own[part] += count
    current.stale[part >> 6] |= 1 << (part & 63)


@inlined
def most_served(tables: Tables, current: Current) -> tuple[int, int]:
    """Bring the tables up to date. Returns their bound, summed over the budgets, and the pairs joined.

    A box's clusters are equal or disjoint, so a part with replicas of its own has none in its halves.
    """
    parts, rows, stale, root = tables.parts, current.rows, current.stale, len(tables.parts) - 2
    served = pairs = 0
    for word in range(len(stale)):
        while stale[word]:
            part, below = 64 * word + trailing_zeros(stale[word]), 0
            stale[word] &= stale[word] - 1
            if parts[part, LEFT] >= 0:
                below = current.held[parts[part, LEFT]] + current.held[parts[part, RIGHT]]
            current.held[part] = below + current.own[part]
            if below:
                _join(tables, part, rows, rows, rows)
                pairs += parts[part + 1, PAIRS] - parts[part, PAIRS]
            else:
                _raise(tables, part, rows, tables.ceilings[current.own[part]], True)
            if part < root:
                stale[parts[part, ABOVE] >> 6] |= 1 << (parts[part, ABOVE] & 63)
    for p in range(tables.p_min, tables.p_max + 1):
        served += int(rows[parts[root, ROWS], BLOCK + p])
    return served, pairs
