"""The defaults of `assess` fit a small network, and no key is dropped in silence."""

import networkx as nx
import pytest

import core

POLSKA = {"topology": "sndlib/polska", "weight": "demand"}


def test_the_default_replicas_fit_the_network_and_the_candidates():
    assert len(core.assess(nx.path_graph("ABCD")).routes.replicas) == 2
    assert core.assess(nx.path_graph("ABCDEFG"), candidates=["B"]).routes.replicas == ("B",)


def test_the_keys_of_a_part_that_is_left_out_are_named(caplog):
    core.assess(nx.path_graph("ABCDE"))
    assert "no effect" not in caplog.text
    found = core.assess(nx.path_graph("ABCDE"), invest=3, steps=2, defender={"time_limit": 5})
    assert "defence" in found.left_out
    assert "invest=, steps=, defender= have no effect" in caplog.text
    core.assess(nx.path_graph("ABCDE"), capacity=2, sla=0.99, failures={"link_cuts": 1})
    assert "sla=, failures= have no effect" in caplog.text


def test_own_sites_beyond_max_distance_are_judged_with_a_warning(caplog):
    found = core.assess(nx.path_graph("ABCDE"), existing=["A"], max_distance=2)
    assert found.routes.replicas == ("A",)
    assert "max_distance limits only" in caplog.text


@pytest.mark.parametrize("bad", [{"measures": ["pray"]}, {"failures": {"cuts": "nowhere"}}])
def test_bad_input_for_a_later_part_leaves_no_folder(bad, tmp_path):
    with pytest.raises(core.InputError, match=r"pray|nowhere"):
        core.assess(**POLSKA, **bad, output=tmp_path / "o")
    assert not (tmp_path / "o").exists()
