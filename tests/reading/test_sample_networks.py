"""Whole files of many kinds, each with the network that must come out."""

import json
import re

import pytest
from processes import ROOT

import core
from core.model.units import KM_PER_UNIT

SMALL = ROOT / "tests/data/networks"
EXPECTED = json.loads((SMALL / "expected.json").read_text())
EXPECTED_NEXT = json.loads((SMALL / "expected-next.json").read_text(encoding="utf-8"))
EXPECTED_1_3 = json.loads((SMALL / "expected-1.3.json").read_text(encoding="utf-8"))
REAL_NEXT = [
    "ghana-lines.geojson",
    "togo-lines.geojson",
    "sierra-leone.kmz",
    "kenya-backbone.kml",
    "ofds-kenya.xlsx",
    "italy-routes.gml",
]
# For the files that are refused without a key.
CURES = {
    "matrix-999.txt": {"no_link": 999},
    "roads.tntp": {"skip_rows": 8},
    "opposite-rows.geojson": {"two_way": "pair"},
    "ring.sif": {"ends": [1, 3]},
    "cap-semi.csv": {"decimal": "point"},
}


def load(path, expected):
    """With the entry's keys, where a file's name lies beside `path`; or with a refusal's cure."""
    keys = {
        key: str(path.parent / value) if key in ("users", "node_table") and "." in value else value
        for key, value in expected.get("keys", {}).items()
    }
    for key, value in CURES.get(path.name, {}).items():
        assert expected["may_refuse"]
        with pytest.raises(core.InputError, match=re.escape(f"{key}={value}".replace(" ", ""))):
            core.load_topology(path, **keys)
        keys[key] = value
    return core.load_topology(path, **keys)


def check(path, expected, tolerance):
    network = load(path, expected)
    found = {
        "nodes": network.n_nodes,
        "links": network.n_links,
        "unit": network.unit,
        "total_length": pytest.approx(network.lengths.sum(), rel=tolerance),
        "total_weight": pytest.approx(network.weights.sum()),
    }
    if "total_km" in expected:
        km = network.lengths.sum() * KM_PER_UNIT[network.unit]
        found["total_km"] = pytest.approx(km, rel=tolerance)
    if "total_capacity" in expected:
        found["total_capacity"] = pytest.approx(network.capacities.links.sum())
    if "link" in expected:
        *ends, length = expected["link"]
        (at,) = (at for at in range(network.n_links) if {*network.ends(at)} == {*ends})
        assert network.lengths[at] == pytest.approx(length, rel=1e-3)
    for name in found.keys() & expected.keys():
        assert found[name] == expected[name], f"{path.name}: {name}"
    assert set(expected.get("names", ())) <= set(network.nodes)
    assert re.search(expected.get("warns", ""), "\n".join(network.warnings))


@pytest.mark.parametrize("name", EXPECTED)
def test_a_small_file(name):
    check(SMALL / name, EXPECTED[name], 1e-9)


@pytest.mark.parametrize("name", EXPECTED_NEXT)
def test_a_small_file_of_an_operator(name):
    check(SMALL / name, EXPECTED_NEXT[name], 2e-4)  # measured lengths are given to four digits


@pytest.mark.parametrize("name", EXPECTED_1_3)
def test_a_small_file_of_a_planner(name):
    check(SMALL / name, EXPECTED_1_3[name], 2e-4)


def test_the_real_files(shared):
    expected = json.loads((shared / "inputs" / "expected.json").read_text())
    real = [name for name in expected if name.startswith("real/")]
    assert real
    for name in real:
        check(shared / "inputs" / name, expected[name], 1e-4)


@pytest.mark.parametrize("name", REAL_NEXT)
def test_a_real_file_of_an_operator(shared, name):
    expected = json.loads((shared / "inputs" / "expected-next.json").read_text(encoding="utf-8"))
    assert {f"real/{name}" for name in REAL_NEXT} == {n for n in expected if n.startswith("real/")}
    check(shared / "inputs" / "real" / name, expected[f"real/{name}"], 2e-4)
