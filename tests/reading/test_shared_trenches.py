"""Trenches: known layouts all over the globe, and dense sampling on random and real maps."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial import KDTree

import core
from core.geometry import trenches
from core.reading.reducing import trench_warning
from core.toolkit import shared_trenches

R = 6371e3
PLACES = {"europe": (9, 50), "date line": (179.995, -17), "pole": (30, 89.995), "plane": None}
EAST = [(0, 0), (4000, 0)]


def in_space(points):
    lon, lat = np.radians(np.atleast_2d(points)).T
    return R * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def placed(metres, place):
    """Points east and north of a place."""
    if PLACES[place] is None:
        return np.array(metres, float)
    up = in_space(PLACES[place])[0]
    east = np.cross((0, 0, 1), up) / np.hypot(*up[:2])
    x, y, z = (up + np.array(metres, float) @ [east, np.cross(up / R, east)]).T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def network(routes, geographic=True, length=1e9):
    count, routes = len(routes), {at: np.array(one, float) for at, one in enumerate(routes)}
    links, lengths = np.tile([0, 1], (count, 1)), np.full(count, length)
    parts = links, lengths, np.ones(2), "km" if geographic else "units", np.zeros((2, 2))
    return core.Topology("map", ("A", "B"), *parts, geographic, routes=routes)


def metres(routes, place="plane", **options):
    """By set of links, the length of its trench."""
    if place == "pole":  # Long segments have two readings there, and these layouts mean one.
        routes = [
            np.concatenate([*map(np.linspace, one[:-1], one[1:], [200] * 9)]) for one in routes
        ]
    topology = network([placed(route, place) for route in routes], place != "plane")
    scale = 1000 if topology.geographic else 1
    return {one.links: one.length * scale for one in shared_trenches(topology, **options)}


def beside(y, start=0, end=4000):
    return [(start, y), (end, y)]


LAYOUTS = {
    "side by side": ([EAST, beside(24)], {(0, 1): 4000}),
    "too far apart": ([EAST, beside(26)], {}),
    "opposite, with other vertices": (
        [EAST, [(x, 9) for x in range(4000, -1, -500)]],
        {(0, 1): 4000},
    ),
    "crossing": ([EAST, [(1000, -900), (3000, 900)]], {}),
    "meeting": ([EAST, [(0, 0), (3000, 900)], [(4000, 0), (6000, 0)]], {}),
    "too short": ([EAST, beside(5, 1000, 1490)], {}),
    "just long enough": ([EAST, beside(5, 1000, 1510)], {(0, 1): 510}),
    "two short stretches": ([EAST, [*beside(0, 0, 400), (600, 300), *beside(0, 800, 1200)]], {}),
    "doubling back": ([EAST, [(1000, 0), (2000, 0), (1000, 0)]], {(0, 1): 1050}),
    "doubling back briefly": ([EAST, [(1000, 0), (1300, 0), (1000, 0)]], {}),
    "one here, another there": (
        [EAST, beside(0, 0, 2000), beside(0, 2000, 4000)],
        {(0, 1): 2000, (0, 2): 2000},
    ),
    "three at one place": ([EAST, beside(9), beside(0, 0, 1000)], {(0, 1): 2975, (0, 1, 2): 1000}),
    "the outer two apart": ([EAST, beside(20), beside(40)], {(0, 1): 2000, (1, 2): 2000}),
    "a fork": (
        [EAST, [(0, 0), (2000, 0), (2000, 2000)], [(4000, 0), (2000, 0), (2000, 2000)]],
        {(0, 1): 1975, (0, 2): 1975, (1, 2): 1975, (0, 1, 2): 50},
    ),
    "pairwise, at three places": (
        [
            [(0, 0), (1000, 0), (1000, 1000)],
            [(1000, 0), (1000, 1000), (0, 1000), (0, 2000)],
            [(1000, 0), (0, 0), (-900, 0), (-900, 1000), (0, 1000), (0, 2000)],
        ],
        {(0, 1): 1025, (0, 2): 1025, (1, 2): 1025},
    ),
    "a route of no length": ([EAST, [(9, 0), (9, 0)], [(0, 0), (0, 0), (4000, 0)]], {(0, 2): 4000}),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_known_layout(layout, place):
    routes, expected = LAYOUTS[layout]
    assert metres(routes, place) == pytest.approx(expected, abs=30)


def test_a_crossing_is_no_trench_at_any_width():
    assert metres([EAST, [(2000, -2000), (2000, 2000)]], width=400, min_length=0) == {}
    assert metres([EAST, beside(300)], width=400) == pytest.approx({(0, 1): 4000})


@pytest.mark.parametrize("ends", [[(10, 50), (14, 51)], [(170, 78), (190, 79)]])
def test_a_long_segment_lies_on_its_great_circle_and_where_a_gis_draws_it(ends):
    x, y, z = np.linspace(*in_space(ends), 2000).T
    arc = np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
    drawn = np.linspace(*ends, 2000)
    drawn[:, 0] = (drawn[:, 0] + 180) % 360 - 180
    km = np.linalg.norm(np.diff(in_space(arc), axis=0), axis=1).sum() / 1000
    for dense in (arc, drawn):
        (trench,) = shared_trenches(network([arc[[0, -1]], dense]))
        assert trench.length == pytest.approx(km, rel=1e-5)


def test_the_course_is_the_shared_part():
    (trench,) = shared_trenches(network([EAST, [(1000, 3), (1500, 4), (2000, 3)]], False))
    assert [line.tolist() for line in trench.lines] == [[[1000, 3], [1500, 4], [2000, 3]]]


def test_trenches_fit_in_a_stated_length():
    topology = network([placed(route, "europe") for route in (EAST, EAST)], length=3.0)
    assert 2.999 < shared_trenches(topology)[0].length <= 3


@pytest.mark.parametrize("options", [{"width": 0}, {"width": np.nan}, {"min_length": -1}])
def test_impossible_sizes_are_refused(options):
    with pytest.raises(core.InputError, match="a width above 0"):
        shared_trenches(network([EAST, EAST]), **options)


def sampled(topology, width, min_length, step):
    """The sets that lie together, by the definition, at points `step` apart."""
    points, along = {}, {}
    for link, route in topology.routes.items():
        route = in_space(route) if topology.geographic else route
        at = np.r_[0, np.linalg.norm(np.diff(route, axis=0), axis=1).cumsum()]
        along[link] = np.linspace(0, at[-1], int(at[-1] / step) + 2)
        points[link] = np.column_stack([np.interp(along[link], at, axis) for axis in route.T])
        if topology.geographic:
            points[link] *= R / np.linalg.norm(points[link], axis=1, keepdims=True)

    def within(these, those):
        return KDTree(those).query(these, distance_upper_bound=width)[0] < np.inf

    boxes = {link: (own.min(0) - width, own.max(0) + width) for link, own in points.items()}
    stays = {}
    for a, b in ((a, b) for a in points for b in points if a != b):
        if (boxes[a][0] < boxes[b][1]).all() and (boxes[b][0] < boxes[a][1]).all():
            close = within(points[a], points[b])
            for i, j in np.flatnonzero(np.diff(np.r_[0, close, 0])).reshape(-1, 2):
                close[i:j] = along[a][j - 1] - along[a][i] >= min_length
            if close.any():
                stays[a, b] = close
    seen = {link: set() for link in points}
    for a in points:
        others = [b for b in points if (a, b) in stays and (b, a) in stays]
        here = {
            (b, c): close if b == a else within(points[a], points[b][close])
            for (b, c), close in stays.items()
            if {b, c} <= {a, *others}
        }
        for size in range(1, len(others) + 1):
            for rest in combinations(others, size):
                pairs = [(b, c) for b in (a, *rest) for c in (a, *rest) if b != c]
                if set(pairs) <= set(here) and np.all([here[p] for p in pairs], axis=0).any():
                    seen[a].add(frozenset((a, *rest)))
    return {one for one in set().union(*seen.values()) if all(one in seen[link] for link in one)}


def with_subsets(found):
    sizes = ((one.links, size) for one in found for size in range(2, len(one.links) + 1))
    return {frozenset(part) for links, size in sizes for part in combinations(links, size)}


def assert_as_sampled(topology, step):
    found = shared_trenches(topology)
    # Sampling is off by up to a step, so it brackets the truth.
    surely, perhaps = (
        sampled(topology, 25 + e * step / 4, 500 - 3 * e * step, step) for e in (-1, 1)
    )
    assert surely <= with_subsets(found) <= perhaps
    return found, surely


def streets(rng):
    """Walks on a grid of streets, each a little aside."""
    steps = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    walks = [steps[rng.integers(0, 4, 6)].cumsum(axis=0) * 330.0 for _ in range(6)]
    return [walk + rng.normal(0, 8, 2) + rng.normal(0, 3, walk.shape) for walk in walks]


@pytest.mark.parametrize("seed", range(18))
def test_random_streets_against_sampling(seed):
    rng, place = np.random.default_rng(seed), ["europe", "date line", "plane"][seed % 3]
    walks = streets(rng)
    routes = [placed(walk, place) for walk in walks]
    found, _ = assert_as_sampled(network(routes, place != "plane"), step=1)
    lengths = metres(walks, place)
    for link, walk in enumerate(walks):
        own = np.linalg.norm(np.diff(walk, axis=0), axis=1).sum()
        assert sum(length for links, length in lengths.items() if link in links) <= own + 1e-3
    backwards = metres([walk[::-1] for walk in walks[::-1]], place)
    assert {tuple(5 - e for e in links[::-1]): m for links, m in backwards.items()} == (
        pytest.approx(lengths, abs=0.5)
    )
    # What falls together among some links does not depend on the others.
    fewer = shared_trenches(network(routes[:-1], place != "plane"))
    assert with_subsets(fewer) == {links for links in with_subsets(found) if 5 not in links}


@pytest.mark.parametrize("name", ["sierra-leone.kmz", "togo-lines.geojson"])
def test_a_real_map_against_sampling(shared, name):
    topology = core.load_topology(shared / "inputs/real" / name, components="largest")
    assert assert_as_sampled(topology, step=10)[1]


def test_a_crowded_map_loads_without_the_search(monkeypatch):
    monkeypatch.setattr(trenches, "_FOR_A_WARNING", 0)
    topology = network([beside(1, end=4321), beside(2, end=4321)], False)
    (warning,) = trench_warning(topology)
    assert "would take long" in warning
    assert "attack=trench" in warning
    assert shared_trenches(topology)[0].length == pytest.approx(4321)


def test_one_map_is_searched_once(monkeypatch):
    searches, find = [], trenches._find
    monkeypatch.setattr(trenches, "_find", lambda *given: searches.append(1) or find(*given))
    routes = [beside(1, end=1234), beside(2, end=1234)]
    assert metres(routes) == metres(routes) != {}
    assert len(searches) == 1
