"""Hitting sets, outlines and both, against trying every plan: on deeper trees than small networks give."""

from itertools import combinations

import numpy as np
import pytest

from fibercut_plugins.defenders.optimal import families, hitting_search, outline_search, portfolio
from fibercut_plugins.defenders.optimal.hitting_search import HittingSearch
from fibercut_plugins.defenders.optimal.outline_search import OutlineSearch
from fibercut_plugins.defenders.pool import Pool

BUDGETS, MEASURES = 5, 71


class RandomPool(Pool):
    """Its attacks are random. It shows half, and of the others those that are the worst for a plan."""

    def __init__(self, rng, live, raising, dearest, most_damage, attacks):
        self.prices = np.ones(MEASURES, int)
        self.prices[live] = np.sort(rng.integers(1, dearest + 1, len(live)))
        self.raising, self.words = rng.random(MEASURES) < raising, 2
        self.measures, self.links = range(MEASURES), self.raising
        self.touches = np.zeros((attacks, MEASURES), bool)
        # Some measures are alike, or nearly so.
        kin = (rng.random((attacks, len(live))) < 0.45)[:, rng.integers(0, len(live), len(live))]
        self.touches[:, live] = kin ^ (rng.random(kin.shape) < 0.03)
        self.damages = rng.integers(1, most_damage, attacks)
        self.costs = self.damages * 5 // self.damages.max() + rng.integers(-3, 0, attacks)
        self._rows, self._by_hash = np.empty((0, 4), np.int64), {}
        self._use(0)
        self._show(np.arange(attacks // 2))

    def damage_done(self, plans):
        """By plan, budget and attack."""
        costs = self.costs + plans.astype(int) @ (self.touches * np.where(self.raising, 1, 99)).T
        return (costs[:, None] <= np.arange(BUDGETS)[:, None]) * self.damages

    def attack(self, plans):
        done = self.damage_done(plans)
        self._show(done.argmax(axis=2).ravel())
        return done.max(axis=2).sum(axis=1).tolist()

    def scout(self, plans, limit):
        return np.zeros(len(plans))

    def _show(self, attacks):
        rows = self.damages[attacks], self.costs[attacks], self.masks(self.touches[attacks])
        self._store(np.column_stack(rows))


def hitting(pool, money, limit):
    search = HittingSearch(pool, BUDGETS, money, limit)
    while search.step(map) is not None and not search.done:
        state, search = search.state(), HittingSearch(pool, BUDGETS, money, search.limit)
        search.restore(state)
    return search.limit


def outlines(pool, money, limit):
    search, steps = OutlineSearch(pool, BUDGETS, money, limit, families.Families.of(pool)), 0
    while not search.done:
        if (steps := steps + 1) % 5 == 0:
            kept = families.Families.restored(pool, state := search.state())
            search = OutlineSearch(pool, BUDGETS, money, search.limit, kept)
            search.restore(state)
        search.step(map)
    return search.limit


def both(pool, money, limit):
    search = portfolio.Portfolio(pool, BUDGETS).from_root(money, limit)
    while search.step(map) is not None and not search.done:
        search = portfolio.Portfolio(pool, BUDGETS).restored(search.state())
    return search.limit


@pytest.mark.parametrize("search", [hitting, outlines, both])
@pytest.mark.parametrize("raising", [0, 0.6, 1])
def test_the_least_damage_of_a_random_pool(search, raising, monkeypatch):
    monkeypatch.setattr(portfolio, "_HEAD_START", 0)
    monkeypatch.setattr(outline_search, "_SLICE", 2000)
    monkeypatch.setattr(hitting_search, "_SLICE", 2000)
    live = np.arange(59, MEASURES)  # on both sides of a word's end
    plans = np.zeros((2 ** len(live), MEASURES), bool)
    plans[:, live] = np.arange(len(plans))[:, None] >> np.arange(len(live)) & 1
    for seed in range(8 if search is both else 24):
        monkeypatch.setattr(families, "_FROM_BELOW", 3 if seed % 5 == 0 else 1000)
        shape = live, raising, 1 + seed % 4, 10 ** (1 + seed % 3 * 4), (20, 126, 140)[seed // 8]
        pool, money = RandomPool(np.random.default_rng(seed), *shape), 3 + seed % 6
        damages = pool.damage_done(plans[plans @ pool.prices <= money]).max(axis=2).sum(axis=1)
        for limit in (damages[0], damages.min() + 1):
            pool = RandomPool(np.random.default_rng(seed), *shape)
            assert search(pool, money, int(limit)) == damages.min(), seed


def test_a_family_touches_what_its_members_do_as_the_pool_grows():
    rng = np.random.default_rng(0)
    pool = RandomPool(rng, np.arange(MEASURES), 0.5, 9, 50, 200)
    pool._by_hash.clear()
    pool._use(0)
    kept = families.Families.of(pool)

    def members(tree, family):
        row = tree.families[family]
        if child := row[families.CHILD]:
            found = [*members(tree, child), *members(tree, child + 1)]
        else:
            found = kept.members[row[families.FIRST] :][: row[families.SIZE]].tolist()
            assert found == sorted(found)
            assert all((touch[:, a] == touch[:, b]).all() for a, b in combinations(found, 2))
        bits = np.unpackbits(tree.touched[family].view(np.uint8), bitorder="little")
        assert np.flatnonzero(bits).tolist() == np.flatnonzero(touch[:, found].any(axis=1)).tolist()
        prices, blocks = pool.prices[found], not pool.raising[found].all()
        assert row[1:5].tolist() == [len(found), prices.min(), prices.max(), blocks]
        return found

    for count in (1, 3, 63, 64, 65, 129, 200):
        pool._show(np.arange(count))
        touch = pool.flags(pool.touch[np.argsort(-pool.damage, kind="stable")])
        kept = kept.regrouped() if count in (3, 129) else kept
        assert sorted(members(kept.tree(), 0)) == list(range(MEASURES))
