"""Disks: their groups against geometry and published lists, and the attack against brute force."""

import re
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import core
from fibercut_plugins.attacks.disaster.disks import any_centres, links_in_disks, maximal_disks

R = 6371.0
# Where a small network lies: Europe, the date line, the pole, and a plane.
PLACES = {"europe": (9, 50), "date line": (179, -17), "pole": (0, 88.5), "plane": None}


def disasters(topology, radius, p_max=1, **keys):
    attack = {"name": "disaster", "radius": radius} | keys.pop("attack", {})
    return core.run(topology, attack=attack, **({"replicas": 1, "p_min": 1, "p_max": p_max} | keys))


def in_space(points):
    lon, lat = np.radians(points).T
    return R * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def distances_to_links(topology, centres):
    """By sampling each link finely, so a little too long."""
    found, steps = [], np.linspace(0, 1, 400)[:, None, None]
    for link, ends in enumerate(topology.positions[topology.links]):
        line = topology.routes.get(link, ends)
        line, around = (
            (in_space(line), in_space(centres)) if topology.geographic else (line, centres)
        )
        points = (line[:-1] * (1 - steps) + line[1:] * steps).reshape(-1, line.shape[1])
        if topology.geographic:
            points *= R / np.linalg.norm(points, axis=1, keepdims=True)
        apart = np.linalg.norm(around[:, None] - points, axis=2).min(axis=1)
        found.append(2 * R * np.arcsin(apart / 2 / R) if topology.geographic else apart)
    return np.array(found).T


def scattered(rng, place, count):
    if PLACES[place] is None:
        return rng.integers(0, 9, (count, 2)) * 50.0  # so that many rims just touch
    lon, lat = PLACES[place]
    lon += rng.uniform(-2, 2, count) * (90 if place == "pole" else 1)
    return np.column_stack([(lon + 180) % 360 - 180, lat + rng.uniform(-1.5, 1.5, count)])


def network(rng, place, size=7):
    graph = nx.MultiGraph(nx.random_labeled_tree(size, seed=int(rng.integers(1000))))
    graph.add_edges_from(rng.choice(size, 2, replace=False).tolist() for _ in range(3))
    points = scattered(rng, place, size)
    for node, data in graph.nodes(data=True):
        data.update(pos=points[node], users=int(rng.integers(1, 9)))
    for u, v, data in graph.edges(data=True):
        if rng.random() < 0.3:
            data["route"] = np.vstack([points[u], scattered(rng, place, 2), points[v]])
    return core.load_topology(
        graph, weight="users", coordinates="planar" if place == "plane" else "degrees"
    )


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("seed", range(6))
def test_each_group_has_its_disk_and_each_disk_its_group(place, seed, monkeypatch):
    if seed % 2:  # as on a dense network
        monkeypatch.setattr("fibercut_plugins.attacks.disaster.disks._MANY", 0)
        monkeypatch.setattr("fibercut_plugins.attacks.disaster.disks._ROOM", 20)
    rng, radius = np.random.default_rng(seed), (0.5, 25, 50, 100, 150, 30_000)[seed]
    topology = network(rng, place)
    threat = disasters(topology, radius).threat
    groups = [set(links) for links in threat.groups.values()]
    assert not any(a <= b or b <= a for a, b in combinations(groups, 2))
    centres = np.array([disk[:2] for disk in threat.disks.values()])
    for group, apart in zip(groups, distances_to_links(topology, centres), strict=True):
        assert (
            set(np.flatnonzero(apart <= radius))
            <= group
            <= set(np.flatnonzero(apart <= radius + 0.8))
        )
    drops = scattered(rng, place, 600) + rng.uniform(-25, 25, (600, 2)) * (place == "plane")
    for apart in distances_to_links(topology, np.vstack([drops, topology.positions])):
        assert any(set(np.flatnonzero(apart <= radius)) <= group for group in groups)


@pytest.mark.parametrize("place", PLACES)
def test_new_links_get_the_disks_that_they_would_as_old_ones(place):
    rng = np.random.default_rng(0)
    for radius, count in ((0.5, 1), (25, 2), (50, 1), (50, 3), (100, 1), (150, 9), (30_000, 2)):
        topology, with_nodes = network(rng, place), bool(rng.integers(2))
        grown = replace(topology, added=frozenset(rng.permutation(9)[:count].tolist()))
        old = maximal_disks(topology, radius, with_nodes=with_nodes)
        assert maximal_disks(grown, radius, with_nodes=with_nodes) == old
        with any_centres():
            new = maximal_disks(grown, radius, with_nodes=with_nodes)
        assert [disk[:2] for disk in new] == [disk[:2] for disk in old]
        touched = links_in_disks(grown, [(*disk.centre, radius) for disk in new])
        assert list(touched) == [disk.links for disk in new]


@pytest.mark.parametrize(("gap", "together"), [(100, True), (100.001, False)])
def test_a_disk_is_closed(gap, together):
    graph = nx.path_graph(6)
    points = [(0, 0), (900, 0), (900, 900), (-900, 900), (-900, gap), (0, gap)]
    nx.set_node_attributes(graph, dict(enumerate(points)), "pos")
    assert ((0, 4) in disasters(graph, 50).threat.groups.values()) == together


@pytest.mark.parametrize("metres", [0.5, 2, 5])
def test_disks_of_a_few_metres_find_the_groups_of_the_plane(metres):
    for seed in range(8):
        rng, graph = np.random.default_rng(seed), nx.wheel_graph(7)
        flat = rng.uniform(0, 9 * metres, (7, 2))
        degrees = np.degrees(flat / (1000 * R)) / (np.cos(np.radians(52.5)), 1) + (13.4, 52.5)
        found = []
        for points, kind, radius in ((flat, "planar", metres), (degrees, "degrees", metres / 1000)):
            nx.set_node_attributes(graph, dict(enumerate(points)), "pos")
            topology = core.load_topology(graph, coordinates=kind)
            found.append([disk[:2] for disk in maximal_disks(topology, radius, with_nodes=True)])
        assert found[0] == found[1]


@pytest.mark.parametrize("kind", ["planar", "degrees"])
@pytest.mark.parametrize("seed", range(4))
def test_a_winding_route_is_touched_where_one_of_its_pieces_is(kind, seed):
    rng, radius = np.random.default_rng(seed), 0.4 if kind == "planar" else 40
    whole, pieces, points = nx.cycle_graph(6), nx.Graph(), rng.uniform(0, 4, (6, 2))
    for u, v, data in whole.edges(data=True):
        route = data["route"] = np.linspace(points[u], points[v], 40)
        route[1:-1] += rng.normal(0, 0.1, (38, 2))
        path = [u, *(f"{u}-{v}-{at}" for at in range(38)), v]
        nx.add_path(pieces, path, whole=f"{u} {v}")
        nx.set_node_attributes(pieces, dict(zip(path, route, strict=True)), "pos")
        data["whole"] = f"{u} {v}"
    nx.set_node_attributes(whole, dict(enumerate(points)), "pos")

    def groups(graph):
        topology = core.load_topology(graph, coordinates=kind)
        names = [cell.text for cell in topology.link_attribute("whole")]
        disks = maximal_disks(topology, radius, with_nodes=False)
        return {frozenset(names[link] for link in disk.links) for disk in disks}

    touched = groups(pieces)
    assert groups(whole) == {one for one in touched if not any(one < other for other in touched)}


def test_the_published_groups(shared):
    for path in (paths := sorted((shared / "reference/disks").iterdir())):
        text, graph = path.read_text(), nx.MultiGraph()
        for node, x, y in re.findall(r"(\d+)\s+\((\S+),(\S+)\)", text):
            graph.add_node(node, x=float(x), y=float(y))
        for u, v, number in re.findall(r"(?m)^(\d+)\t(\d+)\t(\d+)", text):
            graph.add_edge(u, v, number=number)
        result = disasters(graph, float(path.stem.rpartition("-")[2]))
        numbers = [cell.value for cell in result.topology.link_attribute("number")]
        expected = {
            frozenset(line.split()) for line in text.split("@srlgs")[1].splitlines() if line
        }
        assert {frozenset(numbers[e] for e in g) for g in result.threat.groups.values()} == expected
    assert len(paths) == 4


@pytest.mark.parametrize("way", ["all", "fence", "search", "milp"])
@given(topology=oracles.networks(), data=st.data())
def test_overlapping_groups_against_brute_force(way, topology, data):
    def subsets(size, most):
        return st.lists(st.sets(st.integers(0, size - 1), max_size=most), min_size=6, max_size=6)

    links = data.draw(subsets(topology.n_links, 4))
    nodes = data.draw(subsets(topology.n_nodes, 1) | st.just([set()] * 6))
    protected = data.draw(st.sets(st.integers(0, topology.n_links - 1), max_size=1))
    threat = core.Threat(
        "groups",
        groups=dict(enumerate(links)),
        group_nodes=dict(enumerate(nodes)),
        protected=protected,
    )

    class Own(core.ExactAttacker):
        def threat(self, context):
            return threat

    limits = {
        "all": {},
        "fence": {"_CHEAP": 0, "MAX_COMBINATIONS": 0},
        "search": {"_CHEAP": 0, "MAX_COMBINATIONS": 0, "_FENCE_STEPS": 0},
        "milp": {"_CHEAP": 0, "MAX_COMBINATIONS": 0, "_FENCE_STEPS": 3, "_MAX_SEARCH": 1},
    }
    heavy = topology.weights.max() >= 1000  # beyond the solver's tolerances
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fibercut_plugins.attacks.exact._overlap_heavily", lambda model: True)
        if data.draw(st.booleans(), "among the fronts"):
            patch.setattr("fibercut_plugins.attacks.exact.enumeration._CROWDED", 0)
        for name, value in limits["fence" if way == "milp" and heavy else way].items():
            patch.setattr(f"fibercut_plugins.attacks.exact.enumeration.{name}", value)
        replicas, placement = (
            data.draw(st.integers(1, 2)),
            {"name": "random", "k": 2 if way == "milp" else 6},
        )
        result = core.run(
            topology,
            attack=Own,
            placement=placement,
            replicas=replicas,
            p_min=0,
            p_max=3,
            solver="highs",
        )
    assert (result.optimal, result.notes["attack.method"]) == (True, "enumeration")
    for one in result.placements:
        for attack in one.attacks:
            worst = max(
                oracles.lost_weight(
                    topology,
                    one.replicas,
                    set().union(*(links[g] for g in chosen)) - protected,
                    [topology.nodes[v] for g in chosen for v in nodes[g]],
                )
                for chosen in oracles.subsets(range(6), attack.p)
            )
            assert oracles.damage(topology, attack) == worst


@pytest.mark.parametrize("destroy_nodes", [False, True])
def test_the_search_against_every_combination_and_out_of_time(destroy_nodes, monkeypatch):
    def lost(**attack):
        result = disasters(
            "germany50",
            70,
            3,
            attack={"destroy_nodes": destroy_nodes} | attack,
            replicas=6,
            placement={"name": "random", "k": 8},
        )
        return result, [attack for one in result.placements for attack in one.attacks]

    _, every = lost()
    with monkeypatch.context() as patch:  # Few placements are searched, and ties go the same way.
        for name in ("_TRIVIAL", "_FEW_FORESTS"):
            patch.setattr(f"fibercut_plugins.attacks.exact.enumeration.{name}", 0)
        assert lost()[1] == every
    for name in ("_CHEAP", "MAX_COMBINATIONS", "_FENCE_STEPS"):
        monkeypatch.setattr(f"fibercut_plugins.attacks.exact.enumeration.{name}", 0)
    with monkeypatch.context() as patch:
        patch.setattr("fibercut_plugins.attacks.exact.enumeration._CROWDED", 0)
        result, among_fronts = lost()
    assert result.optimal
    assert len(result.threat.groups) > 64  # so that a set of them takes several words
    assert [one.disconnected for one in among_fronts] == [one.disconnected for one in every]
    (result, found), (stopped, so_far) = lost(), lost(time_limit=1e-9)
    assert (result.optimal, stopped.optimal) == (True, False)
    for worst, ours, early in zip(every, found, so_far, strict=True):
        assert ours.disconnected == worst.disconnected
        most = early.disconnected if early.optimal else early.bound + 1e-9
        assert early.disconnected <= worst.disconnected <= most


def test_budgets_that_fence_the_replicas_in_need_no_enumeration(monkeypatch):
    monkeypatch.delattr("fibercut_plugins.attacks.exact.enumeration.try_combinations")
    result = disasters("germany50", 50, 12, replicas=5, p_min=5)
    assert result.optimal
    assert not result.warnings
    assert {a.disconnected for one in result.placements for a in one.attacks} == {45}


@pytest.mark.parametrize("destroy_nodes", [False, True])
def test_germany50_against_the_milp_and_as_stored(destroy_nodes):
    keys = {"replicas": 5, "placement": {"name": "kbest", "k": 2}, "solver": "highs"}
    attack = {"destroy_nodes": destroy_nodes}
    ours = disasters("germany50", 50, 2, attack=attack, output="o", **keys)
    theirs = disasters("germany50", 50, 2, attack=attack | {"method": "milp"}, **keys)
    assert ours.attacks_frame().disconnected.equals(theirs.attacks_frame().disconnected)
    stored = core.load_result("o")
    assert (stored.placements, stored.threat) == (ours.placements, ours.threat)
    worst = ours.placements[0].attacks[-1]
    assert bool(worst.removed_nodes) == destroy_nodes
    touched = (distances_to_links(ours.topology, np.array(worst.centres)) <= 50.3).any(axis=0)
    assert set(worst.cut) <= {ours.topology.ends(link) for link in np.flatnonzero(touched)}


@pytest.mark.parametrize("destroy_nodes", [False, True])
def test_the_front_and_the_defence_under_disasters(destroy_nodes):
    keys = {
        "attack": {"name": "disaster", "radius": 40, "destroy_nodes": destroy_nodes},
        "p_min": 1,
        "p_max": 2,
    }
    keys |= {"topology": "sndlib/polska", "replicas": 3, "weight": "demand"}
    whole, every = core.run(placement="pareto", **keys), core.run(**keys)
    assert {(p.avg_distance, p.mu_aca) for p in whole.front} == {
        (p.avg_distance, p.mu_aca) for p in every.front
    }

    class Every(core.Defender):
        def defend(self, context, offer):
            return oracles.subsets(offer.measures, 2)

    keys |= {"measures": ["protect", "add_replica"], "candidates": list(every.topology.nodes[:6])}
    fronts = core.defend(defenders=["optimal", Every], invest=2, **keys).by_defender.values()
    assert len({tuple((plan.price, plan.mu_aca) for plan in front) for front in fronts}) == 1


def test_what_has_no_place_is_refused_or_warned_of():
    graph = nx.path_graph(3)
    with pytest.raises(core.InputError, match="needs coordinates"):
        disasters(graph, 50)
    nx.set_node_attributes(graph, {0: (8, 50), 2: (9, 52)}, "pos")
    assert any("only guessed (1)" in warning for warning in disasters(graph, 50).warnings)
    for radius in (0, -1):
        with pytest.raises(core.InputError, match="not positive"):
            disasters(graph, radius)


@pytest.mark.parametrize("method", ["auto", "dp", "milp"])
def test_a_huge_radius_keeps_the_budgets(method):
    attack = {"name": "disaster", "radius": 1000, "method": method}
    result = core.run(attack=attack, placement={"name": "kbest", "k": 2}, p_min=0, solver="highs")
    assert (len(result.threat.groups), result.optimal) == (1, True)
    assert [one.disconnected for one in result.placements[0].attacks] == [0] + [45] * 12


def test_disks_are_shared_only_by_networks_that_lie_alike():
    def disks(ends=("a", "b"), x=0.0, route=None, radius=5.0, with_nodes=False):
        graph = nx.Graph([ends, ("c", "d"), ("b", "c")])
        places = {ends[0]: (x, 0), "b": (0, 100), "c": (100, 100), "d": (100, 0)}
        nx.set_node_attributes(graph, places, "pos")
        if route:
            graph.edges[ends]["route"] = [places[ends[0]], route, places["b"]]
        topology = core.load_topology(graph, coordinates="planar")
        return maximal_disks(topology, radius, with_nodes=with_nodes)

    assert disks()[0] is disks()[0]
    changes = {"x": 100.0, "route": (100, 50), "radius": 60.0, "with_nodes": True}
    for key, value in changes.items():
        assert disks() != disks(**{key: value}), key


def test_the_chart_of_targets_speaks_of_disasters():
    result = core.run(attack="disaster", placement="centrality", p_min=1, p_max=1)
    assert result.figures()["targets"].axes[0].get_title() == "Disasters chosen most often"
