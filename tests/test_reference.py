"""Known answers on the built-in networks."""

import json

import pytest

import core


def totals(result):
    return (result.placements_frame().avg_distance * result.topology.n_nodes).round(6).tolist()


def lost(placement):
    return [attack.disconnected for attack in placement.attacks]


@pytest.fixture
def values(shared):
    return json.loads((shared / "reference/values.json").read_text())


@pytest.mark.parametrize(
    ("name", "size"), [("germany50", (50, 88, 8859)), ("coronet", (75, 99, 32642))]
)
def test_built_in_networks(name, size):
    topology = core.load_topology(name)
    assert (topology.n_nodes, topology.n_links, topology.lengths.sum()) == size
    assert topology.geographic
    assert not topology.warnings


def test_the_default_run():
    result = core.run()
    nearest, robust = result.placements[0], result.front[-1]
    assert (len(result.placements), result.optimal) == (500, True)
    assert nearest.replicas == ("Bremen", "Dortmund", "Karlsruhe", "Leipzig", "Muenchen")
    assert (nearest.avg_distance, lost(nearest)) == (115.68, [2, 3, 3, 7, 8, 9, 11, 14, 15, 17, 20])
    assert nearest.metrics == {"mu_aca": pytest.approx(0.801818, abs=1e-6)}
    assert robust.replicas == ("Berlin", "Bremen", "Essen", "Kaiserslautern", "Muenchen")


def test_kbest_and_fixed(values):
    for case in values["kbest"]:
        result = core.run(case["topology"], replicas=case["replicas"])
        found = totals(result)
        assert {r: found[int(r) - 1] for r in case["total_km_at_rank"]} == case["total_km_at_rank"]
        assert list(result.placements[0].replicas) == case["best"]
        assert lost(result.placements[0]) == case["disconnected_of_best"]
    for case in values["fixed"]:
        result = core.run(case["topology"], placement={"name": "fixed", "nodes": case["nodes"]})
        assert (totals(result), lost(result.placements[0])) == (
            [case["total_km"]],
            case["disconnected"],
        )


def test_published_coronet_distances(shared):
    published = (shared / "reference/coronet-r4-published.txt").read_text().split()
    result = core.run("coronet", replicas=4, placement={"name": "kbest", "k": 2000})
    assert totals(result) == list(map(int, published))


def test_whole_fronts(values):
    for case in values["full_fronts"]:
        points = case.pop("points")
        result = core.run(placement="pareto", **case)
        found = zip(totals(result), result.placements_frame().mu_aca.round(6), strict=True)
        assert list(map(list, found)) == points


@pytest.mark.parametrize("name", ["backbone/north_america", "backbone/europe_nosc"])
def test_the_default_job_is_proven_on_continents(name):
    result = core.run(name)
    assert (len(result.placements), result.optimal) == (500, True)
    assert result.notes["placement.complete"]
    assert result.notes["attack.method"] == "dp"
