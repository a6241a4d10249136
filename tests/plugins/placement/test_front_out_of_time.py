"""What a front that its time limit stopped still claims."""

import re
from itertools import count

import networkx as nx
import pytest

import core

PARETO = "fibercut_plugins.placement.pareto"


@pytest.mark.parametrize("method", ["tables", "pool", "downtime"])
def test_a_stopped_front_claims_only_what_the_whole_front_confirms(method, monkeypatch):
    graph = nx.cycle_graph(24)
    nx.add_path(graph, [0, *range(24, 32), 9])
    nx.add_path(graph, [15, *range(32, 40)])
    nx.set_edge_attributes(graph, {(u, v): 10 + u * v % 37 for u, v in graph.edges}, "length")
    keys = {"replicas": 3, "p_min": 1, "p_max": 4, "threads": 1}
    keys |= {"objective": "downtime"} if method == "downtime" else {}
    monkeypatch.setattr(f"{PARETO}.narrow._FEW", 0 if method == "tables" else 10**9)

    def points(result):
        loss = (lambda p: p.metrics["downtime"]) if method == "downtime" else lambda p: -p.mu_aca
        return [(p.avg_distance, loss(p), p.replicas) for p in result.placements]

    whole = points(core.run(graph, placement="pareto", **keys))
    # The clock ticks when it is read, and the search stops before it has found much.
    monkeypatch.setattr("time.monotonic", count().__next__)
    monkeypatch.setattr(f"{PARETO}.search.BoxSearch._try_swaps", lambda _: None)
    monkeypatch.setattr(f"{PARETO}.search._LISTED", (4, 16))
    monkeypatch.setattr(f"{PARETO}.search._STOCKTAKING", 0.95)
    monkeypatch.setattr(f"{PARETO}.search._SLICE", 10_000)
    claimed = set()
    for limit in (0, 15, 30, 45, 60, 90, 130):
        result = core.run(graph, placement={"name": "pareto", "time_limit": limit}, **keys)
        found, notes = points(result), result.notes
        if notes["placement.complete"]:
            assert found == whole
            continue
        claimed |= set(notes)
        proven = notes.get("placement.proven_points", 0)
        assert found[:proven] == whole[:proven]
        assert ("proven" in result.warnings[0]) == bool(proven)
        if gap := notes.get("placement.objective_gap"):
            assert gap <= float(re.search(r"at most (\S+)", result.warnings[0])[1]) <= 1.1 * gap
            for distance, loss, _ in whole:
                assert min(own for d, own, _ in found if d <= distance) - gap <= loss + 1e-12
    assert claimed >= {"placement.proven_points", "placement.objective_gap"}
