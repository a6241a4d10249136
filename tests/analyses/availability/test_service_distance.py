"""`service_distance` and `chance_of_outage`, against every state of small networks."""

import json
import math
from dataclasses import replace
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import core
from core.engine.reliability import Diagnosis, limited
from core.engine.reliability.limited import LimitedService
from core.model.failures import Failures, Risk


def network(links):
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(links, "length")
    return core.load_topology(graph)


def random_case(seed):
    rng = np.random.default_rng(seed)
    ends = [(v, rng.integers(v)) for v in range(1, 5)]
    ends += [rng.choice(5, 2, replace=False) for _ in range(2)]
    topology = network((f"n{u}", f"n{v}", int(rng.integers(1, 5))) for u, v in ends)

    def risks(names):
        return {
            name: Risk(rng.choice(6, 2, replace=False).tolist(), rng.uniform(0, 0.4), 5 + at)
            for at, name in enumerate(names)
        }

    failures = Failures(
        links=rng.choice([0, 0.01, 0.3, 0.5, 1], 6, p=[0.1, 0.3, 0.3, 0.25, 0.05]),
        nodes=0.1 * (rng.permutation(5) < 2),
        replicas=np.full(5, 0.2),
        groups=risks("ab"),
        hazards=risks("xy"),
        repair=rng.uniform(1, 50, 6),
    )
    return topology, failures, sorted(rng.choice(5, 2, replace=False)), int(rng.integers(2, 9))


def brute_force(topology, failures, sites, limit):
    """Each node's unavailability and outages a year, and each link's gain."""
    groups, hazards = [*failures.groups.values()], [*failures.hazards.values()]
    chances = np.r_[failures.links, failures.nodes, failures.replicas[sites]]
    chances = np.r_[chances, [group.probability for group in groups]]
    repairs = np.r_[failures.repair, [24] * 7, [group.repair for group in groups]]
    states = np.array([*product(*([0, 1] if p else [0] for p in chances))], bool)

    def out(down, hazard):
        cut = down[:, :6].copy()
        cut[:, hazard] = True
        for at, group in enumerate(groups):
            cut[:, group.links] |= down[:, [13 + at]]
        way, dead = np.full((len(down), 5), np.inf), down[:, 6:11]
        way[:, sites] = np.where(down[:, 11:13] | dead[:, sites], np.inf, 0)
        for _, link, turn in product(range(4), range(6), (1, -1)):
            u, v = topology.links[link][::turn]
            longer = np.where(cut[:, link] | dead[:, v], np.inf, way[:, u] + topology.lengths[link])
            way[:, v] = np.minimum(way[:, v], longer)
        return (way > limit).astype(float)

    weights = np.where(states, chances, 1 - chances).prod(axis=1)
    calm = 1 - sum(hazard.probability for hazard in hazards)
    weather = [([], calm), *((hazard.links, hazard.probability) for hazard in hazards)]

    def mean(without=None):
        down = states & (np.arange(len(chances)) != without)
        return sum(p * weights @ out(down, links) for links, p in weather)

    nodes = mean()
    saved = np.array([nodes - mean(at) if p else 0 * nodes for at, p in enumerate(chances)])
    starts = ((chances < 1) / repairs) @ saved
    for hazard in hazards:
        more = weights @ (out(states, hazard.links) - out(states, []))
        starts += hazard.probability / hazard.repair * more
    return nodes, 8760 * starts, saved[:6].mean(axis=1)


@pytest.mark.parametrize("seed", range(12))
def test_every_cause_against_brute_force(seed):
    case = random_case(seed)
    nodes, outages, gains = brute_force(*case)
    found = LimitedService(*case, tolerance=0)
    assert not found.gaps.any()
    assert found.nodes == pytest.approx(nodes, abs=1e-12)
    assert found.outages() == pytest.approx(outages, abs=1e-8)
    assert found.gains() == pytest.approx(gains, abs=1e-12)
    for steps in (0, 50, 5000):
        hurried = LimitedService(*case, tolerance=0, steps=steps)
        assert (hurried.nodes <= nodes + 1e-12).all()
        assert (nodes <= hurried.nodes + hurried.gaps + 1e-12).all()


def test_a_limit_that_no_route_reaches_gives_the_exact_sum():
    topology = core.load_topology("germany50")
    failures = Failures(links=0.002, nodes=1e-5, hazards={"flood": Risk([0, 1, 2, 3], 0.001)})
    exact = Diagnosis(replace(topology), failures).by_node([3, 20, 40])
    found = LimitedService(topology, failures, [3, 20, 40], math.inf, 0.01, 10**7)
    assert (found.nodes <= exact * (1 + 1e-9)).all()
    assert (exact <= (found.nodes + found.gaps) * (1 + 1e-9)).all()
    assert found.gaps.mean() <= 0.01 * exact.mean()


def test_coronet_has_the_known_bounds(shared):
    known = json.loads((shared / "reference" / "routes.json").read_text())["coronet"]
    placement = {"name": "fixed", "nodes": known["replicas"]}
    for limit, (low, high) in known["service_distance"].items():
        found = core.availability("coronet", placement=placement, service_distance=f"{limit}km")
        lower, upper = (525_600 * bound for bound in found.bounds)
        assert low - 1e-4 <= lower <= upper <= high + 1e-4


def triangle(**keys):
    """B's detour is 0.1 + 0.2 long, which in binary is more than 0.3."""
    topology = network([("A", "B", 0.15), ("A", "C", 0.1), ("C", "B", 0.2)])
    placement = {"name": "fixed", "nodes": ["A"]}
    return core.availability(
        topology, placement=placement, failures={"link_availability": 0.9}, **keys
    )


@pytest.mark.parametrize(("limit", "out"), [(0.3, 0.019), (0.2999999, 0.1), (0.15, 0.1), (0, 1)])
def test_a_route_of_just_the_limit_serves(limit, out):
    assert triangle(service_distance=limit).nodes["B"] == pytest.approx(out)


def test_a_user_beyond_the_limit_is_out_all_year():
    found = triangle(service_distance=0.1, sla=0.5)
    assert (found.nodes["B"], found.misses) == (1, ("B",))
    assert "1 user out all year: B" in found.warnings[-1]
    assert "always out" in repr(found)


def test_bounds_out_of_reach_warn_and_decide_no_verdict(monkeypatch):
    monkeypatch.setattr(limited, "STEPS", 0)
    found = triangle(service_distance=0.3, sla=0.95)
    assert "out of reach" in found.warnings[-1]
    assert "B" in found.undecided
    assert not found.exact


def test_equally_near_placements_go_by_the_limited_downtime():
    ring = network([("A", "B", 1), ("B", "C", 2), ("C", "D", 1), ("D", "A", 2), ("B", "D", 9)])
    keys = {"replicas": 1, "service_distance": 11, "failures": {"link_availability": 0.9}}
    each = [core.availability(ring, candidates=[site], **keys).downtime for site in "ABCD"]
    assert core.availability(ring, **keys).downtime == pytest.approx(min(each))
    assert min(each) < max(each)


def test_only_a_limit_takes_format_2_and_nothing_of_another_question_is_stored():
    triangle(output="plain")
    found = triangle(service_distance=0.2, sla=0.95, output="limited")
    plain, stored = (
        json.loads(Path(name, "availability.json").read_text()) for name in ("plain", "limited")
    )
    assert (plain["format"], stored["format"], stored["service_distance"]) == (1, 2, 0.2)
    assert (stored["causes"], stored["outages"], stored["exceedance"]["shares"]) == ({}, [], [])
    assert "replica_gain" not in stored["nodes"]["B"]
    assert "fewest_cuts" not in Path("limited/nodes.csv").read_text()
    assert "without the limit of 0.2" in Path("limited/report.html").read_text(encoding="utf-8")
    again = core.load_availability("limited")
    assert (repr(again), again.bounds) == (repr(found), found.bounds)
    assert list(again.figures()) == ["map"]


def test_the_chance_of_an_outage_is_everywhere():
    found = core.availability("coronet", sla=0.99999, output="out")
    users = pd.read_csv("out/downtime.csv").set_index("user")
    expected = pytest.approx((1 - np.exp(-users.outages_a_year)).to_dict())
    stored = json.loads(Path("out/availability.json").read_text())["nodes"]
    assert users.chance_of_outage.to_dict() == expected
    assert {name: node["chance_of_outage"] for name, node in stored.items()} == expected
    assert found.chance_of_outage == expected
    assert core.load_availability("out").chance_of_outage == expected
    assert "chance of an outage in a year" in " ".join(repr(found).split())


@pytest.mark.parametrize("analysis", [core.run, core.compare, core.defend])
def test_other_analyses_refuse_the_limit(analysis):
    with pytest.raises(core.InputError, match="give it to `availability`"):
        analysis("germany50", service_distance=500)
