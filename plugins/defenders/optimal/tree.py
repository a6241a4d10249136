"""The kernel that searches the plans against a pool of attacks: depth-first branch and bound."""

from typing import NamedTuple

import numpy as np

from core.toolkit import Ints, kernel

from ...intrinsics import inlined, popcount, signed, trailing_zeros, unsigned
from .frames import (
    END,
    MONEY,
    Attacks,
    Lists,
    Market,
    Stack,
    list_start,
    lower_ceilings,
    raise_floors,
)
from .relaxation import Relaxed, relax

_OWN_LIST, _SAME_PLAN = -2, -1  # in place of the measure that a new frame has just chosen
# These steer the search, and cannot change its answer.
_NONE_BRANCH = 5.0  # measures that it is worth to have an attack that all but settles a frame
_VOTERS = 32  # attacks that say which measure to try first
_SHALLOW = 4  # measures still to choose, up to which a frame is not bounded again after each child


class _Scratch(NamedTuple):
    """For each budget: the measures and money that the packing has used, and the worst attack met."""

    used: Ints
    spent: Ints
    worst: Ints
    mask: Ints


@inlined
def _has(masks: Ints, row: int, measure: int) -> bool:
    return bool(masks[unsigned(row), unsigned(measure >> 6)] >> (measure & 63) & 1)


@inlined
def _has_free(stack: Stack, top: int, measures: Ints) -> bool:
    common = 0
    for word in range(len(measures)):
        common |= stack.free[top, word] & measures[word]
    return common != 0


@inlined
def _affordable(market: Market, stack: Stack, top: int) -> int:
    """Drop the free measures that cost too much, and count how many more a plan can hold."""
    money = left = stack.state[top, MONEY]
    count = 0
    for word in range(stack.free.shape[1]):
        bits = stack.free[top, word]
        all_fit = market.prices[min(64 * word + 63, len(market.prices) - 1)] <= money
        while bits and not (all_fit and left <= 0):
            price = market.prices[64 * word + trailing_zeros(bits)]
            if price > money:
                stack.free[top, word] &= ~bits
                break
            left = max(left - price, -1)
            count += left >= 0
            bits &= bits - 1
    return count


@inlined
def _bound(
    market: Market,
    pool: Attacks,
    stack: Stack,
    top: int,
    lists: Lists,
    scratch: _Scratch,
    measure: int,
    most: int,
    limit: int,
) -> tuple[int, int]:
    """List the frame's attacks, and raise its floors. Returns their sum, and the attacks read.

    A new frame reads the list of the one below, and applies `measure` to it. The attacks come by
    falling damage, so the first that proves a floor gives the highest, and a hopeless frame is seen
    early. A floor rises to an attack's damage at budget j in three ways:

    - No free measure foils it, and the `most` that a plan can hold cannot raise its cost above j.
    - Packing: among it and the worse attacks within budget j, some share no free measure, and
      to stop them all takes more than the money.
    - If only one more measure fits: none stops it and all those worse attacks.
    """
    floors, used, spent, mask = stack.floors, scratch.used, scratch.spent, scratch.mask
    words, budgets, money, total = len(mask), floors.shape[1], stack.state[top, MONEY], 0
    for j in range(budgets):
        total += floors[top, j]
        spent[j] = 0
        for word in range(words):
            used[j, word] = -1 if most == 1 else 0
    source = top if measure == _OWN_LIST else top - 1
    first, last, end = list_start(stack, source), stack.state[source, END], list_start(stack, top)
    raises = measure >= 0 and bool(market.raising[measure >> 6] >> (measure & 63) & 1)
    for at in range(unsigned(first), unsigned(last)):
        attack, cost = unsigned(lists.attack[at]), signed(lists.cost[at])
        if measure >= 0 and _has(pool.touch, attack, measure):
            cost += 1
            if not raises or cost == budgets:
                continue
        damage, low = pool.damage[attack], unsigned(max(cost, 0))
        if damage <= floors[top, low]:
            continue
        foiling = count = 0
        for word in range(unsigned(words)):
            mask[word] = pool.touch[attack, word] & stack.free[top, word]
            foiling |= mask[word] & ~market.raising[word]
        if not foiling:
            for word in range(unsigned(words)):
                count += popcount(mask[word])
            total += raise_floors(stack, top, cost + min(count, most), damage)
        for j in range(low, unsigned(budgets)):
            if floors[top, j] >= damage or total >= limit:
                break
            shared = 0
            if most == 1:
                for word in range(unsigned(words)):
                    enough = -1 if signed(j) == cost else ~market.raising[word]
                    used[j, word] &= mask[word] & enough
                    shared |= used[j, word]
                if not shared:
                    total += raise_floors(stack, top, signed(j), damage)
                continue
            for word in range(unsigned(words)):
                shared |= used[j, word] & mask[word]
            if not shared:
                cheapest = 0
                for index in range(words - 1, -1, -1):
                    used[j, index] |= mask[index]
                    cheapest = 64 * index + trailing_zeros(mask[index]) if mask[index] else cheapest
                spent[j] += market.prices[cheapest] * (1 if foiling else signed(j) - cost + 1)
                if spent[j] > money:
                    total += raise_floors(stack, top, signed(j), damage)
        if total >= limit:
            return total, signed(at) - first
        to = unsigned(end)
        lists.attack[to], lists.cost[to], lists.multiplier[to] = attack, cost, lists.multiplier[at]
        end += 1
    stack.state[top, END] = end
    return total, last - first


@inlined
def _survey(
    pool: Attacks, stack: Stack, top: int, lists: Lists, scratch: _Scratch, slack: int
) -> tuple[int, int]:
    """How far the damage of the chosen measures alone exceeds the floors; and an attack to branch on.

    The best has few free measures, and lifts the floors far if none of them is taken.
    """
    budgets, excess_in_all, best, least = stack.floors.shape[1], 0, -1, 1e300
    for j in range(budgets):
        scratch.worst[j] = stack.floors[top, j]
    for at in range(unsigned(list_start(stack, top)), unsigned(stack.state[top, END])):
        attack, low = unsigned(lists.attack[at]), unsigned(max(lists.cost[at], 0))
        damage, excess = pool.damage[attack], 0
        for j in range(low, unsigned(budgets)):
            if stack.floors[top, j] >= damage:
                break
            excess += damage - stack.floors[top, j]
            if scratch.worst[j] < damage:
                excess_in_all += damage - scratch.worst[j]
                scratch.worst[j] = damage
        if excess:
            size = 0
            for word in range(unsigned(stack.free.shape[1])):
                size += popcount(pool.touch[attack, word] & stack.free[top, word])
            if size < least:
                fatal = excess >= slack or damage > stack.ceilings[top, low]
                score = size + (0.0 if fatal else _NONE_BRANCH * (slack - excess) / excess)
                if score < least:
                    best, least = signed(attack), score
    return excess_in_all, best


@inlined
def _most_useful(
    pool: Attacks, stack: Stack, top: int, lists: Lists, attack: int, voters: int
) -> int:
    """Of an attack's free measures, the one that touches most of the worst attacks; -1 if it has none."""
    begin, best, most = list_start(stack, top), -1, -1
    for word in range(stack.free.shape[1]):
        bits = pool.touch[attack, word] & stack.free[top, word]
        while bits:
            measure, votes = 64 * word + trailing_zeros(bits), 0
            bits &= bits - 1
            for at in range(begin, min(stack.state[top, END], begin + voters)):
                votes += _has(pool.touch, lists.attack[unsigned(at)], measure)
            if votes > most:
                best, most = measure, votes
    return best


@inlined
def _push(market: Market, stack: Stack, top: int, measure: int) -> None:
    """A new frame for the plans with `measure`, which the old one then lacks; or else a plain copy."""
    price = 0
    if measure >= 0:
        stack.free[top, measure >> 6] &= ~(signed(1) << (measure & 63))
        price = market.prices[measure]
    for word in range(stack.free.shape[1]):
        stack.free[top + 1, word] = stack.free[top, word]
        stack.chosen[top + 1, word] = stack.chosen[top, word] | signed(word == measure >> 6) << (
            measure & 63
        )
    for j in range(stack.floors.shape[1]):
        stack.floors[top + 1, j], stack.ceilings[top + 1, j] = (
            stack.floors[top, j],
            stack.ceilings[top, j],
        )
    stack.state[top + 1, MONEY] = stack.state[top, MONEY] - price


@inlined
def _undecided_level(
    pool: Attacks, stack: Stack, top: int, lists: Lists, space: Relaxed, gap: float
) -> tuple[int, int]:
    """The budget at which the relaxed damage varies most, and a damage to split it below; or -1.

    That is the least of an attack above the mean, so that the splits do not grow with the weights.
    """
    budget, level, widest = -1, 0, max(0.03, (0.1 * gap) ** 2)
    for j in range(stack.floors.shape[1]):
        variance = space.mean_square[j] - space.mean_level[j] ** 2
        if variance <= widest:
            continue
        for at in range(list_start(stack, top), stack.state[top, END]):
            damage = pool.damage[lists.attack[at]]
            if damage <= max(space.mean_level[j], stack.floors[top, j]):
                break
            if lists.cost[at] <= j and damage <= stack.ceilings[top, j]:
                budget, level, widest = j, damage, variance
    return budget, level


@inlined
def _most_bought(stack: Stack, top: int, space: Relaxed) -> int:
    best, most = -1, 0.0
    for measure in range(len(space.mean_bought)):
        if space.mean_bought[measure] > most and _has(stack.free, top, measure):
            best, most = measure, space.mean_bought[measure]
    return best


@kernel
def _rebuild(market: Market, pool: Attacks, stack: Stack, height: int, lists: Lists) -> None:
    """List each frame's attacks anew, since the pool has changed."""
    budgets, end = stack.floors.shape[1], 0
    for top in range(height):
        for attack in range(len(pool.damage)):
            cost, foiled = signed(pool.cost[attack]), 0
            for word in range(stack.free.shape[1]):
                hit = pool.touch[attack, word] & stack.chosen[top, word]
                foiled |= hit & ~market.raising[word]
                cost += popcount(hit)
            if (
                not foiled
                and cost < budgets
                and pool.damage[attack] > stack.floors[top, max(cost, 0)]
            ):
                lists.attack[end], lists.cost[end], lists.multiplier[end] = attack, cost, 0.0
                end += 1
        stack.state[top, END] = end


@kernel
def explore(
    market: Market,
    pool: Attacks,
    stack: Stack,
    height: int,
    lists: Lists,
    space: Relaxed | None,
    limit: int,
    work: int,
    found: Ints,
) -> tuple[int, int, int]:
    """Look for plans that the pool cannot show to suffer `limit` or more. Work on the top frame:

    1. Bound it, and drop it if its floors reach `limit`.
    2. If the pool does too little to its chosen measures alone, put them in `found`. The frame can go
       on only once they have been attacked exactly, unless it can afford no more.
    3. Else branch: a new frame takes a measure, which the old one then lacks. The measure touches an
       attack that exceeds the floors; once that attack has no free measure left, it raises them.
       With `space`, the relaxation bounds the frame too, and may have it split on a damage instead.

    Returns the height, the work left and the plans found, once `work` is spent, or `found` or the
    stack is full.
    """
    words, budgets = stack.free.shape[1], stack.floors.shape[1]
    used, rows = np.empty((budgets, words), np.int64), np.empty((2, budgets), np.int64)
    scratch = _Scratch(used, rows[0], rows[1], np.empty(words, np.int64))
    branching = np.full(
        len(stack.free), -1
    )  # for each frame, an attack whose measures it is trying
    _rebuild(market, pool, stack, height, lists)
    count, measure = 0, _OWN_LIST
    while 0 < height < len(stack.free) and work > 0 and count < len(found):
        top = height - 1
        if measure == _OWN_LIST and branching[top] >= 0:
            following = _most_useful(pool, stack, top, lists, branching[top], 0)
            if following >= 0:
                measure, height = following, height + 1
                _push(market, stack, top, measure)
                continue
        branching[top], most = -1, _affordable(market, stack, top)
        total, read = _bound(market, pool, stack, top, lists, scratch, measure, most, limit)
        measure, work = _OWN_LIST, work - (read + 20) * (1 + words // 4)
        if total >= limit:
            height -= 1
            continue
        excess, attack = _survey(pool, stack, top, lists, scratch, limit - total)
        if total + excess < limit:
            for word in range(words):
                found[count, word] = stack.chosen[top, word]
            count += 1
            if most:
                break
            height -= 1
            continue
        following = -1
        if space is not None and most > 1 and _has_free(stack, top, market.raising):
            bound, steps = relax(market, pool, stack, top, lists, space, most, limit)
            work -= steps * (read + 30 * words)
            if bound > limit - 1:
                height -= 1
                continue
            budget, level = _undecided_level(pool, stack, top, lists, space, limit - bound)
            if budget >= 0:
                measure, height = _SAME_PLAN, height + 1
                _push(market, stack, top, measure)
                lower_ceilings(stack, top + 1, budget, level - 1)
                raise_floors(stack, top, budget, level)
                continue
            following = _most_bought(stack, top, space)
        if following < 0:
            following = _most_useful(pool, stack, top, lists, attack, _VOTERS)
            branching[top] = attack if most <= _SHALLOW else -1
        if following >= 0:  # else the relaxation has ruled them all out, and the floors will rise
            measure, height = following, height + 1
            _push(market, stack, top, measure)
    return height, work, count
