"""Random questions get the same figures however their network is written, split, merged or stored."""

import csv
import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import core
from core.reading import reducing

USERS = 4
ATTACKS = [
    {"name": "clsd"},
    {"name": "clsd", "cost": "cost", "protected": "safe"},
    {"name": "clsd", "protected": [["U0", "U1"]]},
    {"name": "srlg", "groups": "duct"},
    {"name": "srlg", "groups": "ducts.csv"},
    {"name": "trench"},
    {"name": "disaster", "radius": 8, "protected": "safe"},
    {"name": "disaster", "radius": 8, "destroy_nodes": True},
    {"name": "nodes", "protected": ["U1"]},
    {"name": "fixed", "links": [["U0", "U1"]]},
]
FAILURES = [
    {"cuts": 300},
    {"cuts": "cuts", "repair": "repair"},
    {"link_availability": "up"},
    {"link_availability": 0.95, "hazards": "hazards.csv"},
    {"cuts": 300, "groups": "ducts.csv", "replica_availability": 0.99},
    {"cuts": 300, "node_availability": 0.99},
    {"link_cuts": "cuts", "repair": "30min"},
    {"link_cuts": 20},
    {"mtbf": "20d", "repair": "repair"},
]
OFFERS = [
    {"measures": ["protect"], "invest": 2},
    {"measures": ["protect"], "price": "length", "invest": 120},
    {"measures": ["add_link", "add_replica"], "invest": 1},
    {"measures": "quotes.csv", "invest": 5},
]


def write(name, rows):
    with Path(name).open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return name


class Network:
    """A ring of users with a chord. Each side is a link or a chain; the first may be doubled."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        angles = np.arange(USERS) * 2 * np.pi / USERS
        self.at = {f"U{v}": np.array([np.cos(a), np.sin(a)]) / 2 for v, a in enumerate(angles)}
        self.people = {name: int(rng.integers(1, 6)) for name in self.at}
        self.links = []
        sides = [(v, (v + 1) % USERS) for v in range(USERS)] + [(0, 2)] + [(0, 1)] * rng.integers(2)
        for side, (u, v) in enumerate(sides):
            ends, count = (f"U{u}", f"U{v}"), rng.integers(3)
            for k in range(count):
                middle = self.at[ends[0]] + (self.at[ends[1]] - self.at[ends[0]]) * (k + 1) / 3
                self.at[f"j{side}{k}"] = middle + rng.uniform(-0.05, 0.05, 2)
            path = [ends[0], *(f"j{side}{k}" for k in range(count)), ends[1]]
            traits = self.traits()
            for a, b in itertools.pairwise(path):
                traits = self.traits() if rng.random() < 0.3 else traits
                # The first bend lies in a trench that all the links at U0 share.
                bend = [self.at[a] + (0.01, 0)] if a == "U0" else []
                bend += [(self.at[a] + self.at[b]) / 2 + rng.uniform(-0.03, 0.03, 2)]
                length = 2 * round(60 * np.linalg.norm(self.at[a] - self.at[b]) + 2)
                self.links.append((a, b, length, [self.at[a], *bend, self.at[b]], traits))

    def traits(self):
        choice = self.rng.choice
        return {
            "cost": choice([1, 1, 2]),
            "safe": choice(["no", "no", "no", "yes"]),
            "duct": choice(["", "", "x", "y", "x;y"]),
            "capacity": choice([3, 6, 20]),
            "cuts": choice([200, 400]),
            "repair": choice([12, 48]),
            "up": choice([0.9, 0.99]),
        }

    def files(self, links=None, extra=(), junctions=()):
        """The keys that read it. `extra` are more towns, and `junctions` more nodes."""
        rows = [
            {"source": a, "target": b, "length": length, "route": wkt(route), **traits}
            for a, b, length, route, traits in links or self.links
        ]
        nodes = [{"name": n, "lon": x, "lat": y} for n, (x, y) in [*self.at.items(), *junctions]]
        towns = [n | {"people": self.people[n["name"]]} for n in nodes if n["name"] in self.people]
        towns += [{"name": name, "lon": x, "lat": y, "people": w} for name, (x, y), w in extra]
        return {
            "topology": write("net.csv", rows),
            "node_table": write("nodes.csv", nodes),
            "users": write("towns.csv", towns),
            "weight": "people",
        }


def wkt(points):
    return f"LINESTRING ({', '.join(f'{x} {y}' for x, y in points)})"


def side_tables(capacities):
    write(
        "ducts.csv",
        [{"group": "d", "source": "U0", "target": t, "length": 3} for t in ("U1", "U2")],
    )
    hazard = {"hazard": "flood", "rate": 2, "repair": 99}
    disk = {"lon": -0.25, "lat": 0.25, "radius": 12}
    write("hazards.csv", [hazard | {"source": "U0", "target": "U3"}, hazard | disk])
    quotes = [
        {"measure": "protect", "source": "U0", "target": "U1", "price": 3},
        {"measure": "protect", "source": "U2", "target": "U3", "price": 2},
        {"measure": "add_replica", "source": "U2", "target": "", "price": 5},
        {"measure": "add_link", "source": "U1", "target": "U3", "price": 2},
    ]
    quotes[-1] |= {"cost": 1, "cuts": 200, "repair": 12, "up": 0.9}
    if capacities:
        quotes[-1]["capacity"] = 4
        quotes += [
            {"measure": "upgrade", "source": "U0", "target": "U3", "price": 1, "capacity": 2}
        ]
    write("quotes.csv", quotes)


@st.composite
def questions(draw):
    """An analysis, and its keys."""
    analyses = [core.run, core.compare, core.defend, core.availability, core.routes]
    analysis = draw(st.sampled_from(analyses))
    keys = {"replicas": draw(st.integers(1, 2)), "candidates": [f"U{v}" for v in range(USERS)]}
    failures = {"failures": draw(st.sampled_from(FAILURES)), "tolerance": 0}
    if analysis is core.availability:
        limit = draw(st.sampled_from([None, 100, 180, "270km"]))
        return analysis, keys | failures | {"service_distance": limit}
    attack = draw(st.sampled_from(ATTACKS[: -1 if analysis is not core.run else None]))
    if analysis is core.routes:
        return analysis, keys | failures | {"attack": attack}
    if attack["name"] != "fixed":
        keys |= {"p_min": 1, "p_max": draw(st.sampled_from([2, 3] + [12] * (analysis is core.run)))}
    keys |= {"attacks": [attack, "clsd"]} if analysis is core.compare else {"attack": attack}
    keys |= draw(
        st.sampled_from(
            [
                {},
                {"capacity": "capacity"},
                {"objective": "downtime"} | failures,
                {"metrics": ["mu_aca", "downtime"]} | failures,
            ]
        )
    )
    if analysis is core.defend:
        offer = draw(st.sampled_from(OFFERS))
        if attack["name"] == "nodes" and offer in (OFFERS[1], OFFERS[3]):  # These price links.
            offer = OFFERS[0]
        if "add_link" in offer["measures"]:  # A standard new link has no columns to read.
            keys |= {"capacity": 5} if "capacity" in keys else {}
            keys |= {"failures": FAILURES[0]} if "failures" in keys else {}
        keys |= offer
    elif draw(st.booleans()):
        keys["placement"] = "pareto"
    return analysis, keys


def figures(answer):
    """Those that no tie can change."""
    if isinstance(answer, core.Comparison):
        return [x for run in answer.results.values() for x in figures(run)]
    if isinstance(answer, core.Availability):
        users = answer.users_frame().set_index("user").loc[[f"U{v}" for v in range(USERS)]]
        return [answer.downtime, *users.downtime, *users.outages_a_year]
    if isinstance(answer, core.Routes):
        assert answer.optimal
        pairs = [pair for user, pair in sorted(answer.users.items()) if user.startswith("U")]
        return [
            x for p in pairs for x in (p["length"], len(p["shared"]) > 0, p["downtime_rerouted"])
        ]
    if isinstance(answer, core.Defence):
        assert answer.optimal
        by = answer.undefended.config.get("objective", "mu_aca")
        return [x for plan in answer.plans for x in (plan.price, plan.metrics[by])]
    assert answer.optimal or answer.threat.fixed
    rows = [(round(p.avg_distance, 6), *p.metrics.values()) for p in answer.placements]
    return [x for row in sorted(rows) for x in row]


def ask(analysis, keys):
    shutil.rmtree("out", ignore_errors=True)
    return analysis(**keys)


@settings(max_examples=2 * settings().max_examples // 3)
@given(seed=st.integers(0, 10**6), question=questions())
def test_the_figures_are_the_same(seed, question):
    analysis, keys = question
    network = Network(seed)
    side_tables("capacity" in keys)
    town = network.links[-1][3][-2]
    extra = [("T", town, 3)]  # A town that splits a link, for each form to keep.
    answer = ask(analysis, network.files(extra=extra) | keys)
    expected = pytest.approx(figures(answer), rel=1e-7)

    def same(reading, expected=expected):
        assert figures(ask(analysis, reading | keys)) == expected

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reducing, "merge_chains", lambda topology, keep: topology)
        same(network.files(extra=extra))

    # Stored by a job that merged all that it could.
    first = {"replicas": 1, "p_min": 0, "p_max": 0, "output": "first", "overwrite": True}
    stored = core.run(**network.files(extra=extra), **first).topology
    same({"topology": f"first@{stored.fingerprint}"})

    back = [(b, a, length, route[::-1], traits) for a, b, length, route, traits in network.links]
    same(network.files(back[::-1], extra) | {"two_way": "keep"})
    bare = [(*link[:4], {}) if at % 2 else link for at, link in enumerate(back)]
    same(network.files(bare + network.links, extra) | {"two_way": "pair"})

    if isinstance(answer, core.Defence):
        plan, by = answer.plans[-1], keys.get("objective", "mu_aca")
        again = answer.write_network("upgraded.json")
        if by == "mu_aca" or "failures" in again:  # No table can state some hazards.
            (placed,) = core.run(**again).placements
            check = {"mu_aca": placed.mu_aca, **placed.metrics}
            assert check[by] == pytest.approx(plan.metrics[by], rel=1e-7)

    attack = keys.get("attack") or keys.get("attacks", [{}])[0]
    failures = keys.get("failures", {})
    if (
        attack.get("name") == "nodes"
        or "destroy_nodes" in attack
        or "node_availability" in failures
    ):
        return
    # A town of no weight is one more end for a standard new link, and one more link to count.
    at = int(network.rng.integers(len(network.links) - 1))
    a, b, length, route, traits = network.links[at]
    if not isinstance(keys.get("measures"), list):
        same(network.files(extra=[*extra, ("Z", route[-2], 0)]))
    # Two links of a file have their own repairs, and each its own availability.
    if not failures and {a, b} not in ({"U0", "U1"}, {"U0", "U2"}):
        halves = [
            (a, "K", length / 2, route[:-1], traits),
            ("K", b, length / 2, route[-2:], traits),
        ]
        links = [*network.links[:at], *halves, *network.links[at + 1 :]]
        same(network.files(links, extra, [("K", route[-2])]))
