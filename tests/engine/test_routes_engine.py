"""Pairs of routes against every pair of paths, and their downtime against every state."""

import json
import random
from dataclasses import replace
from itertools import combinations_with_replacement, product

import networkx as nx
import numpy as np
import pytest

import core
from core.engine.job import Job
from core.engine.reliability import Reliability
from core.engine.routes import Router, Shared, groups, route_unavailability
from core.engine.settings import Settings
from core.model.chains import Chain
from core.model.failures import Failures, Risk
from core.model.threat import Threat


def network_of(links):
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(links, weight="length")
    return core.load_topology(graph, length="length", two_way="keep")


def problem(seed, target):
    rng = random.Random(seed)
    n = rng.randint(3, 8)
    ends = [(v, rng.randrange(v)) for v in range(1, n)]
    ends += [rng.sample(range(n), 2) for _ in range(rng.randint(0, 6))]
    lengths = [1] + [rng.choice([0, 0, 1, 2, 3, 7]) for _ in ends[1:]]
    network = network_of([(u, v, length) for (u, v), length in zip(ends, lengths, strict=True)])
    m = network.n_links

    def some(count, most):
        return rng.sample(range(count), rng.randint(0, min(most, count)))

    if target == "links":
        threat = Threat(protected=some(m, 3))
    elif target == "nodes":
        threat = Threat("nodes", replicas_safe=rng.random() < 0.5, hardened=some(n, 2))
    else:
        cut = {f"g{k}": some(m, 4) for k in range(rng.randint(0, 9))}
        nodes = {name: some(n, 1) for name in cut if rng.random() < 0.3}
        threat = Threat("groups", groups=cut, group_nodes=nodes, protected=some(m, 2))
    return network, threat, rng.sample(range(n), rng.randint(1, 2))


def all_routes(network, targets, nodes, links=()):
    if nodes[-1] in targets:
        yield Chain(nodes, links)
    for link, ends in enumerate(network.links.tolist()):
        if nodes[-1] in ends and (head := sum(ends) - nodes[-1]) not in nodes:
            yield from all_routes(network, targets, (*nodes, head), (*links, link))


def risks_run(threat, targets, route):
    links = set(route.links) - threat.protected
    if threat.target == "links":
        return links
    if threat.target == "nodes":
        return set(route.nodes[1:]) - threat.hardened - set(targets if threat.replicas_safe else ())
    return {
        k
        for k, (name, cut) in enumerate(threat.groups.items())
        if links & set(cut) or set(route.nodes) & set(threat.group_nodes.get(name, ()))
    }


def check(network, threat, targets, seconds=None):
    router = Router(network, threat, threads=1 + len(targets) % 2)
    sources = [v for v in range(network.n_nodes) if v not in targets]
    pairs = dict(router.best_pairs(sources, targets, seconds))
    shortest = router.shortest_routes(sources, targets)
    assert sorted(pairs) == sources
    for source, pair in pairs.items():
        run = {r: risks_run(threat, targets, r) for r in all_routes(network, targets, (source,))}
        length = {r: network.lengths[list(r.links)].sum() for r in run}
        forced = set.intersection(*run.values())
        sharable = set.intersection(*(set(r.links) for r in run)) | threat.protected
        scores = {
            frozenset((a, b)): (len(run[a] & run[b]), length[a] + length[b])
            for a, b in combinations_with_replacement(run, 2)
            if set(a.links) & set(b.links) <= sharable
        }
        first, second = pair.routes
        assert scores[frozenset(pair.routes)] == (len(pair.shared), pair.length)
        assert pair.optimal or seconds is not None
        assert not pair.optimal or (len(pair.shared), pair.length) == min(scores.values())
        assert length[first] <= length[second]
        assert length[shortest[source]] == min(length.values())
        for (a, b), shared in (
            (pair.routes, pair.shared),
            (given := (min(run), max(run)), router.shared(given, targets)),
        ):
            kind = threat.target[:-1]
            assert shared == tuple(Shared(kind, r, r in forced) for r in sorted(run[a] & run[b]))
    return pairs


@pytest.mark.parametrize("target", ["links", "nodes", "groups"])
def test_pairs_match_brute_force(target):
    for seed in range(150):
        check(*problem(seed, target))


def test_the_milp_matches_brute_force(monkeypatch):
    monkeypatch.setattr(groups, "_SEARCH_EFFORT", -1)
    for seed in range(40):
        check(*problem(seed, "groups"))


def test_the_search_matches_the_milp_under_disks(monkeypatch):
    job = Job(Settings.of({"topology": "germany50", "attack": {"name": "disaster", "radius": 50}}))

    def scores():
        pairs = Router(job.topology, job.context.threat).best_pairs(range(0, 50, 6), [10, 22, 37])
        return {source: (len(pair.shared), pair.length, pair.optimal) for source, pair in pairs}

    searched = scores()
    monkeypatch.setattr(groups, "_SEARCH_EFFORT", -1)
    assert scores() == searched


def test_past_the_time_limit_pairs_are_valid_and_claim_no_false_proof():
    found = [check(*problem(seed, "groups"), seconds=0) for seed in range(40)]
    assert not all(pair.optimal for pairs in found for pair in pairs.values())


def test_a_stopped_milp_claims_no_proof(monkeypatch):
    solve = groups.PairModel.shortest_within
    monkeypatch.setattr(groups, "_SEARCH_EFFORT", -1)
    monkeypatch.setattr(groups.PairModel, "shortest_within", lambda m, k, _: solve(m, k, 0))
    found = [check(*problem(seed, "groups"), seconds=60) for seed in range(25)]
    assert not all(pair.optimal for pairs in found for pair in pairs.values())


def test_splitting_every_link_changes_neither_length_nor_shared_groups():
    for seed in range(30):
        network, threat, targets = problem(seed, "groups")
        halves = [
            (network.nodes[end], f"middle {link}", network.lengths[link] / 2)
            for link, ends in enumerate(network.links)
            for end in ends
        ]
        split = network_of(halves)
        nodes = np.array([split.index(name) for name in network.nodes])
        parts = [
            np.flatnonzero((split.links == split.index(f"middle {link}")).any(axis=1))
            for link in range(network.n_links)
        ]
        same = Threat(
            "groups",
            groups={k: [p for e in cut for p in parts[e]] for k, cut in threat.groups.items()},
            group_nodes={k: nodes[list(lost)] for k, lost in threat.group_nodes.items()},
            protected={p for e in threat.protected for p in parts[e]},
        )
        theirs = dict(Router(split, same).best_pairs(nodes, nodes[targets]))
        for v, pair in Router(network, threat).best_pairs(range(network.n_nodes), targets):
            other = theirs[nodes[v]]
            assert (other.length, len(other.shared)) == (pair.length, len(pair.shared))


def test_the_shortest_route_may_be_a_trap():
    network = network_of([(0, 1, 1), (1, 2, 1), (2, 3, 1), (0, 2, 5), (1, 3, 6)])
    pair = check(network, Threat(), [3])[0]
    assert [route.nodes for route in pair.routes] == [(0, 2, 3), (0, 1, 3)]


@pytest.mark.parametrize("threat", [Threat(), Threat("nodes"), Threat("groups", groups={"g": [0]})])
def test_a_source_that_is_a_target_goes_nowhere(threat):
    ((_, pair),) = Router(network_of([(0, 1, 1)]), threat).best_pairs([0], [0])
    assert pair == ((Chain((0,), ()),) * 2, 0, (), True)


@pytest.mark.parametrize("name", ["coronet", "germany50"])
def test_known_totals(shared, name):
    known = json.loads((shared / "reference" / "routes.json").read_text())[name]
    network = core.load_topology(name)
    targets = [network.index(site) for site in known["replicas"]]
    pairs = Router(network, Threat()).best_pairs(range(network.n_nodes), targets)
    assert sum(pair.length for _, pair in pairs) == pytest.approx(known["pair_km_sum"], abs=0.5)


def failures_on(network, rng):
    def chances(count):
        return np.array(rng.choices([0, 1e-9, 0.01, 0.3, 1], [4, 4, 4, 4, 1], k=count))

    def risks():
        return {k: Risk(rng.sample(range(network.n_links), 2), rng.random() / 2) for k in "ab"}

    n = network.n_nodes
    return Failures(chances(network.n_links), chances(n), chances(n), risks(), risks())


@pytest.mark.parametrize(
    ("links", "targets"),
    [
        ([(0, 1), (1, 2)], [2]),
        ([(0, 1), (1, 2), (0, 3)], [2, 3]),
        ([(0, 1), (1, 2), (2, 3), (1, 3)], [3]),
        ([(0, 1), (1, 2), (1, 3)], [2, 3]),
    ],
)
def test_downtime_is_that_of_a_network_of_just_those_routes(links, targets):
    network = network_of([(*ends, 1) for ends in links])
    routes = list(all_routes(network, targets, (0,)))
    only_the_source = np.eye(network.n_nodes)[0]
    for seed, to_replica in product(range(5), (True, False)):
        failures = failures_on(network, random.Random(seed))
        theirs = failures if to_replica else replace(failures, replicas=0.0)
        expected = Reliability(replace(network, weights=only_the_source), theirs)
        assert route_unavailability(failures, routes, to_replica=to_replica) == pytest.approx(
            expected.unavailability([targets])[0], rel=1e-9, abs=0
        )


def test_tiny_downtimes_keep_their_digits():
    routes = Chain((0, 1), (0,)), Chain((0, 1), (1,))
    down = route_unavailability(Failures(links=1e-12), routes, to_replica=True)
    assert down == pytest.approx(1e-24, rel=1e-9, abs=0)
