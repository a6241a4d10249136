"""Branch and bound over plans, as a hitting set problem: each attack is stopped, or its damage stays.

A measure that touches an attack either *blocks* it, or *raises* its cost by 1. The pool's damage to
a plan at budget j is that of the worst attack that is not blocked, and whose raised cost is at most
j. The plan's damage is the sum over the budgets.

A node stands for the plans that hold its `chosen` measures, and any of its `free` ones that its
`money` can buy. It branches on a free measure: a new node on top has it, and the old one then lacks
it. So the nodes of a stack share no plan, and each is complete without those below it.

Every plan of a node suffers at least lower[j] at budget j. These bounds rise with j. They stay true
as a node loses plans, so a child inherits them. A node is pruned once their sum reaches the limit.

Sets of measures are bit masks. Measures are numbered by rising price, so a mask's lowest bit is its
cheapest. Costs and budgets count from p_min, so a cost may be negative.
"""

from typing import NamedTuple

import numpy as np

from core.toolkit import Ints, kernel

from ...intrinsics import inlined, popcount, signed, trailing_zeros, unsigned

_NONE = -1  # in place of a measure or an attack
# These were tuned on the benchmarks. They steer the search, and cannot change its answer.
_UNCOVERED = 5.0  # children that it takes to finish a node whose gap has been halved
_VOTERS = 32  # attacks that say which measure to try first; lesser ones seldom decide a bound
_SHALLOW = 4  # measures yet to choose, up to which a child is cheaper than bounding its parent anew
_OVERHEAD = 20  # of a node, in attacks read


class Problem(NamedTuple):
    """Whether a plan suffers less than `limit` from the pool.

    Attributes:
        raising: The mask of the measures that raise a cost. The others block.
        damage, cost, touch: For each attack, by falling damage. `touch` is a mask of measures.
    """

    prices: Ints
    raising: Ints
    damage: Ints
    cost: Ints
    touch: Ints
    limit: int


class Stack(NamedTuple):
    """A row for each node. `money` has one column."""

    chosen: Ints
    free: Ints
    lower: Ints
    money: Ints


class Lists(NamedTuple):
    """From starts[n] to starts[n + 1], the attacks that could still raise a bound of node n.

    They come by falling damage, each with its cost against the node's chosen measures.
    """

    attack: Ints
    cost: Ints
    starts: Ints


class _Scratch(NamedTuple):
    """For each budget, the `measures` and `money` of `_bound` and the `worst` of `_choose_attack`."""

    measures: Ints
    money: Ints
    worst: Ints
    mask: Ints


@inlined
def _has(masks: Ints, row: int, measure: int) -> bool:
    return bool(masks[unsigned(row), unsigned(measure >> 6)] >> (measure & 63) & 1)


@inlined
def _raise_lower(stack: Stack, top: int, first: int, damage: int) -> int:
    """Raise the bounds to `damage`, from budget `first` on. Returns how far their sum rose."""
    rise = 0
    for j in range(max(first, 0), stack.lower.shape[1]):
        if stack.lower[top, j] >= damage:
            break
        rise += damage - stack.lower[top, j]
        stack.lower[top, j] = damage
    return rise


@inlined
def _affordable(prices: Ints, stack: Stack, top: int) -> int:
    """Drop the free measures that cost too much, and count how many of the cheapest fit together."""
    money = left = stack.money[top, 0]
    count = 0
    for word in range(stack.free.shape[1]):
        bits = stack.free[top, word]
        each_fits = prices[min(64 * word + 63, len(prices) - 1)] <= money
        while bits and not (each_fits and left <= 0):
            price = prices[64 * word + trailing_zeros(bits)]
            if price > money:
                stack.free[top, word] &= ~bits
                break
            left = max(left - price, -1)
            count += left >= 0
            bits &= bits - 1
    return count


@inlined
def _bound(
    problem: Problem, stack: Stack, top: int, lists: Lists, scratch: _Scratch, added: int, most: int
) -> tuple[int, int]:
    """Raise the node's bounds, and write its list. Returns their sum, and the attacks read.

    A new node filters its parent's list by the measure just `added`; an old one filters its own.
    If no plan can keep a set of attacks out of budget j, then lower[j] is at least their least
    damage. Attacks come by falling damage, so that is the current one's, and the first proof is the
    best. With at `most` so many measures yet to choose, there are three proofs:

    - Alone: no free measure blocks the attack, and too few can raise it to a cost above j.
    - Packing: attacks that share no free measure must be paid for one by one. Each takes its
      cheapest measure, or j − cost + 1 times that price if none blocks. Attacks are packed greedily;
      scratch.measures[j] is the union of their measures, and scratch.money[j] their price so far.
    - If only one more measure fits, it must stop all attacks so far. Then scratch.measures[j] is
      the intersection of the measures that do, and the proof is that it is empty.
    """
    lower, measures, spent, mask = stack.lower, scratch.measures, scratch.money, scratch.mask
    words, budgets, money, total = len(mask), lower.shape[1], stack.money[top, 0], 0
    for j in range(budgets):
        total += lower[top, j]
        spent[j] = 0
        for word in range(words):
            measures[j, word] = -1 if most == 1 else 0
    source = top if added == _NONE else top - 1
    first, last, end = lists.starts[source], lists.starts[source + 1], lists.starts[top]
    raises = added != _NONE and bool(problem.raising[added >> 6] >> (added & 63) & 1)
    for at in range(unsigned(first), unsigned(last)):
        attack, cost = unsigned(lists.attack[at]), signed(lists.cost[at])
        if added >= 0 and _has(problem.touch, attack, added):
            cost += 1
            if not raises or cost == budgets:
                continue
        damage, low = problem.damage[attack], unsigned(max(cost, 0))
        if damage <= lower[top, low]:
            continue
        blocking = count = 0
        for word in range(unsigned(words)):
            mask[word] = problem.touch[attack, word] & stack.free[top, word]
            blocking |= mask[word] & ~problem.raising[word]
        if not blocking:
            for word in range(unsigned(words)):
                count += popcount(mask[word])
            total += _raise_lower(stack, top, cost + min(count, most), damage)
        for j in range(low, unsigned(budgets)):
            if lower[top, j] >= damage or total >= problem.limit:
                break
            shared = 0
            if most == 1:
                for word in range(unsigned(words)):
                    enough = -1 if signed(j) == cost else ~problem.raising[word]
                    measures[j, word] &= mask[word] & enough
                    shared |= measures[j, word]
                if not shared:
                    total += _raise_lower(stack, top, signed(j), damage)
                continue
            for word in range(unsigned(words)):
                shared |= measures[j, word] & mask[word]
            if not shared:
                cheapest = 0
                for index in range(words - 1, -1, -1):
                    measures[j, index] |= mask[index]
                    cheapest = 64 * index + trailing_zeros(mask[index]) if mask[index] else cheapest
                spent[j] += problem.prices[cheapest] * (1 if blocking else signed(j) - cost + 1)
                if spent[j] > money:
                    total += _raise_lower(stack, top, signed(j), damage)
        if total >= problem.limit:
            return total, signed(at) - first
        lists.attack[unsigned(end)], lists.cost[unsigned(end)] = attack, cost
        end += 1
    lists.starts[top + 1] = end
    return total, last - first


@inlined
def _choose_attack(
    problem: Problem, stack: Stack, top: int, lists: Lists, worst: Ints, gap: int
) -> int:
    """The attack to branch on; none if the chosen measures alone suffer less than the limit.

    `gap` is the limit less the sum of the bounds. An attack makes a child for each of its free
    measures. What remains leaves it uncovered, so the bounds rise by its `excess` over them. The best
    has the fewest children, counting more for the remainder the less of the gap that excess closes.
    It has a free measure, or `_bound` would have left it no excess.
    """
    budgets, above, best, least = stack.lower.shape[1], 0, _NONE, np.inf
    for j in range(budgets):
        worst[j] = stack.lower[top, j]
    for at in range(unsigned(lists.starts[top]), unsigned(lists.starts[top + 1])):
        attack, low = unsigned(lists.attack[at]), unsigned(max(lists.cost[at], 0))
        damage, excess = problem.damage[attack], 0
        for j in range(low, unsigned(budgets)):
            if stack.lower[top, j] >= damage:
                break
            excess += damage - stack.lower[top, j]
            if worst[j] < damage:
                above += damage - worst[j]
                worst[j] = damage
        if excess:
            size = 0
            for word in range(unsigned(stack.free.shape[1])):
                size += popcount(problem.touch[attack, word] & stack.free[top, word])
            if size < least:
                children = size + _UNCOVERED * max(gap - excess, 0) / excess
                if children < least:
                    best, least = signed(attack), children
    return best if above >= gap else _NONE


@inlined
def _choose_measure(
    touch: Ints, stack: Stack, top: int, lists: Lists, attack: int, voters: int
) -> int:
    """Of an attack's free measures, if any, the first that touches most of the worst `voters`."""
    begin, best, most = lists.starts[top], _NONE, -1
    for word in range(stack.free.shape[1]):
        bits = touch[attack, word] & stack.free[top, word]
        while bits:
            measure, votes = 64 * word + trailing_zeros(bits), 0
            bits &= bits - 1
            for at in range(begin, min(lists.starts[top + 1], begin + voters)):
                votes += _has(touch, lists.attack[unsigned(at)], measure)
            if votes > most:
                best, most = measure, votes
    return best


@inlined
def _branch(prices: Ints, stack: Stack, top: int, measure: int) -> None:
    """Move the plans with `measure` to a new node on top."""
    bit = signed(1) << (measure & 63)
    stack.free[top, measure >> 6] &= ~bit
    for word in range(stack.free.shape[1]):
        stack.free[top + 1, word] = stack.free[top, word]
        stack.chosen[top + 1, word] = stack.chosen[top, word]
    stack.chosen[top + 1, measure >> 6] |= bit
    for j in range(stack.lower.shape[1]):
        stack.lower[top + 1, j] = stack.lower[top, j]
    stack.money[top + 1, 0] = stack.money[top, 0] - prices[measure]


@inlined
def _list_all(problem: Problem, stack: Stack, height: int, lists: Lists) -> None:
    """Write each node's list from the whole pool, which may have grown since the last call."""
    budgets, end = stack.lower.shape[1], 0
    for top in range(height):
        for attack in range(len(problem.damage)):
            cost, blocked = problem.cost[attack], 0
            for word in range(stack.free.shape[1]):
                hit = problem.touch[attack, word] & stack.chosen[top, word]
                blocked |= hit & ~problem.raising[word]
                cost += popcount(hit)
            stands = not blocked and cost < budgets
            if stands and problem.damage[attack] > stack.lower[top, max(cost, 0)]:
                lists.attack[end], lists.cost[end] = attack, cost
                end += 1
        lists.starts[top + 1] = end


@kernel
def explore(
    problem: Problem, stack: Stack, height: int, lists: Lists, work: int, found: Ints
) -> tuple[int, int, int]:
    """Look for plans that suffer less than the limit from the pool. Work on the top node:

    1. Bound it, and prune it if its bounds reach the limit.
    2. If its chosen measures alone are such a plan, put them in `found`. Unless it can afford no
       more, the node stays, and can go on only once the pool has the attacks on that plan.
    3. Else choose an attack, and branch on one of its measures. Near the leaves, go through all its
       measures before bounding the node again.

    Returns the height, the work left and the number of plans found, once `work` is spent, or `found`
    or the stack is full.
    """
    words, budgets = stack.free.shape[1], stack.lower.shape[1]
    measures, rows = np.empty((budgets, words), np.int64), np.empty((2, budgets), np.int64)
    scratch = _Scratch(measures, rows[0], rows[1], np.empty(words, np.int64))
    covering = np.full(len(stack.free), _NONE)  # the attack whose measures each node goes through
    _list_all(problem, stack, height, lists)
    count, added = 0, _NONE
    while 0 < height < len(stack.free) and work > 0 and count < len(found):
        top = height - 1
        if added == _NONE and covering[top] != _NONE:
            added = _choose_measure(problem.touch, stack, top, lists, covering[top], signed(0))
            if added != _NONE:
                _branch(problem.prices, stack, top, added)
                height += 1
                continue
        covering[top], most = _NONE, _affordable(problem.prices, stack, top)
        total, read = _bound(problem, stack, top, lists, scratch, added, most)
        added, work = _NONE, work - (read + _OVERHEAD) * (1 + words // 4)  # 4 words to a vector
        if total >= problem.limit:
            height -= 1
            continue
        attack = _choose_attack(problem, stack, top, lists, scratch.worst, problem.limit - total)
        if attack == _NONE:
            for word in range(words):
                found[count, word] = stack.chosen[top, word]
            count += 1
            if most:
                break
            height -= 1
            continue
        added = _choose_measure(problem.touch, stack, top, lists, attack, signed(_VOTERS))
        covering[top] = attack if most <= _SHALLOW else _NONE
        _branch(problem.prices, stack, top, added)
        height += 1
    return height, work, count
