"""The kernel that moves known node sets, and the links cut around them, to where they hurt another plan."""

import numpy as np

from core.toolkit import Bools, Ints, kernel

from ...intrinsics import inlined

_STEPS, _TENURE = 24, 5  # of the tabu search


@inlined
def _spared(border: Ints, count: int, carried: Ints, costs: Ints, budget: int) -> int:
    """What the first `count` links of `border` carry, once each that the budget can pay for is cut."""
    left = 0
    for at in range(count):
        link = border[at]
        if costs[link] <= budget:
            budget -= costs[link]
        else:
            left += carried[link]
    return left


@inlined
def _list_border(ends: Ints, inside: Bools, border: Ints) -> int:
    count = 0
    for link in range(len(ends)):
        border[count] = link
        count += inside[ends[link, 0]] != inside[ends[link, 1]]
    return count


@kernel
def worsen(
    ends: Ints,
    carried: Ints,
    costs: Ints,
    lack: Ints,
    budgets: Ints,
    seeds: Bools,
    inside: Bools,
    cut: Bools,
) -> None:
    """For each budget j, find a node set inside[j] and links cut[j] that leave much unmet.

    lack[v] is a node's demand less what it serves. The links come by falling capacity for their cost,
    and a set's border is cut in that order. The best of the `seeds` starts a tabu search, which moves
    one node at a time. The result is a legal attack, and need not be the worst.
    """
    n, border = len(lack), np.empty(len(ends) + 1, np.int64)
    best, start = np.full(len(budgets), -(2**62)), np.zeros(len(budgets), np.int64)
    for seed in range(len(seeds)):
        short, count = 0, _list_border(ends, seeds[seed], border)
        for node in range(n):
            short += lack[node] * seeds[seed, node]
        for j in range(len(budgets)):
            if short > best[j]:
                damage = short - _spared(border, count, carried, costs, budgets[j])
                if damage > best[j]:
                    best[j], start[j] = damage, seed
    now, barred = np.empty(n, np.bool_), np.empty(n, np.int64)
    for j in range(len(budgets)):
        short = 0
        for node in range(n):
            now[node] = inside[j, node] = seeds[start[j], node]
            short, barred[node] = short + lack[node] * now[node], 0
        for step in range(_STEPS):
            move, most = -1, -(2**62)
            for node in range(n):
                moved = short + (-lack[node] if now[node] else lack[node])
                if barred[node] <= step and moved > most:
                    now[node] = not now[node]
                    count = _list_border(ends, now, border)
                    damage = moved - _spared(border, count, carried, costs, budgets[j])
                    now[node] = not now[node]
                    if damage > most:
                        move, most = node, damage
            if move < 0:
                break
            short += -lack[move] if now[move] else lack[move]
            now[move], barred[move] = not now[move], step + _TENURE + 1
            if most > best[j]:
                best[j] = most
                for node in range(n):
                    inside[j, node] = now[node]
        left = budgets[j]
        for at in range(_list_border(ends, inside[j], border)):
            if costs[border[at]] <= left:
                cut[j, border[at]], left = True, left - costs[border[at]]
