"""Random mouse clicks on each page give the figures of `attack=fixed`, in real headless Chromium."""

import random
import re
from pathlib import Path

import networkx as nx
import pytest
from playwright.sync_api import expect

import core

REPLICAS = ["A0", "C3"]
KEYS = {"placement": {"name": "fixed", "nodes": REPLICAS}, "output": "o"}
DUCT = [("A0", "A1"), ("A0", "B0")]
# Where a node, or the middle of a link, is in the window.
SPOT = """([id, kind, at]) => {
  const chart = byId(id), { network } = (id === "map" ? networkMap : maps[id]).now;
  const [x, y] = network[kind][at], { xaxis, yaxis } = chart._fullLayout;
  const place = () => chart.querySelector(".nsewdrag").getBoundingClientRect();
  scrollBy(0, place().top + yaxis.l2p(y) - innerHeight / 2);
  return [place().left + xaxis.l2p(x), place().top + yaxis.l2p(y)];
}"""


def grid(**keys):
    """3 by 4 nodes: two junctions, a user of weight 0, a pair of parallel links, and a duct."""
    rng, graph = random.Random(1), nx.MultiGraph()
    lattice = nx.relabel_nodes(nx.grid_2d_graph("ABC", 4), lambda at: f"{at[0]}{at[1]}")
    for name in lattice:
        weight = 0 if name in ("A3", "B1", "B2") else rng.choice([0.25, 1, 7.5])
        graph.add_node(name, x=1000 * int(name[1]), y=1000 * "ABC".index(name[0]), w=weight)
    for ends in [*lattice.edges, ("C0", "C1")]:
        duct = "ring" if tuple(sorted(ends)) in DUCT else ""
        graph.add_edge(*ends, length=rng.uniform(50, 150), c=rng.choice([0.5, 2, 9]), duct=duct)
    users = sorted(set(graph) - {"B1", "B2"})
    return core.load_topology(graph, weight="w", users=users, unit="km", two_way="keep", **keys)


def click(page, chart, kind, at):
    spot, drawing = page.evaluate(SPOT, [chart, kind, at]), page.locator(f"#{chart}")
    top = drawing.bounding_box()["y"]
    page.mouse.click(*spot)
    assert drawing.bounding_box()["y"] == pytest.approx(top, abs=2), "the map moved"
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done, 20)))")


def click_link(page, chart, network, *ends):
    click(page, chart, "middles", network.links_between(*ends)[0])


def random_clicks(page, chart, network, seed, count):
    """Never the same spot twice running, which would be a double click."""
    rng, last = random.Random(seed), None
    while count:
        kind = rng.choice(["middles"] * 3 + ["points"])
        at = rng.randrange(network.n_links if kind == "middles" else network.n_nodes)
        spot = network.ends(at) if kind == "middles" else at
        if spot != last:
            click(page, chart, kind, at)
            last, count = spot, count - 1
            yield


def check(page, control, network):
    """Holds what a `WhatIf` shows to the API. Returns the API's attack, and the page's scene."""
    scene = page.evaluate(
        f"(({{replicas, cut, removed}}) => ({{replicas, cut, removed}}))({control}.scene)"
    )
    counted = page.evaluate(f"figures({control}.subject.network, {control}.scene)")
    text = page.evaluate(f"{control}.ui.figures.innerText")
    links = [
        [*network.ends(link), str(network.links_between(*network.ends(link)).index(link) + 1)]
        for link in scene["cut"]
    ]
    replicas, removed, lost = (
        [network.nodes[node] for node in nodes]
        for nodes in (scene["replicas"], scene["removed"], counted["lost"])
    )
    result = core.run(
        network,
        placement={"name": "fixed", "nodes": replicas},
        attack={"name": "fixed", "links": links, "nodes": removed},
        metrics=["distance_after_attack"],
    )
    (attack,) = result.placements[0].attacks
    distance = attack.metrics["distance_after_attack"]
    assert lost == list(attack.disconnected_nodes)
    assert counted["aca"] == attack.aca
    assert counted["distance"] == pytest.approx(distance, rel=1e-12)
    if lost or not network.capacities:
        assert f"{len(lost)} of 10 users disconnected" in text
    assert float(re.search(r"ACA ([\d.]+)", text)[1]) == pytest.approx(attack.aca, abs=5.1e-4)
    shown = re.search(r"([\d.]+) km", text)
    assert (shown and float(shown[1])) == pytest.approx(distance, rel=1e-4)
    return attack, scene


def failed_links(network, scene):
    return {(network.ends(link), network.lengths[link]) for link in scene["cut"]}


@pytest.mark.parametrize("limits", [{}, {"capacity": "c", "replica_capacity": 12}])
def test_random_clicks_on_a_run(page, report, limits):
    network = grid(**limits)
    core.run(network, attack={"name": "srlg", "groups": "duct"}, p_min=1, p_max=2, **KEYS)
    report("o")
    page.get_by_role("button", name="Start from the intact network").click()
    click_link(page, "map", network, *DUCT[0])
    assert set(check(page, "whatIf", network)[0].cut) == set(DUCT)
    seen = [check(page, "whatIf", network)[0] for _ in random_clicks(page, "map", network, 3, 8)]
    assert len({attack.aca for attack in seen}) > 2
    assert any(one.removed_nodes for one in seen)


def test_random_clicks_on_a_defence_fail_the_same_before_and_after(page, report):
    offers = ["measure,source,target,price,length", "add_link,A0,B1,1,70", "protect,A0,A1,1,"]
    Path("offer.csv").write_text("\n".join(offers))
    before, attack = grid(), {"name": "srlg", "groups": "duct"}
    defence = core.defend(before, attack=attack, measures="offer.csv", p_min=1, p_max=6, **KEYS)
    plan, after = defence.plans[-1], defence._data.front.plans[-1].run.topology
    assert (plan.add_link, plan.protect) == ((("A0", "B1"),), (DUCT[0],))
    report("o")
    page.get_by_role("button", name="Start from the intact network").first.click()
    click_link(page, "before", before, *DUCT[1])
    assert set(check(page, "whatIfBefore", before)[0].cut) == set(DUCT)
    assert check(page, "whatIfAfter", after)[0].cut == (DUCT[1],)
    expect(page.locator(".spared").last).to_contain_text("still working: A0 – A1")
    for chart, network in (("after", after), ("before", before)):
        for _ in random_clicks(page, chart, network, 5, 4):
            _, old = check(page, "whatIfBefore", before)
            _, new = check(page, "whatIfAfter", after)
            differing = failed_links(before, old) ^ failed_links(after, new)
            assert {ends for ends, _ in differing} <= {DUCT[0], ("A0", "B1")}
            assert old["removed"] == new["removed"]
    assert len(old["cut"]) > 3
    page.locator("#plan").select_option(index=0)
    assert check(page, "whatIfAfter", before)[1] == old
    page.get_by_role("button", name="Reset", exact=True).last.click()
    expect(page.locator("#before-verdict")).to_be_visible()


def test_random_clicks_on_an_availability_go_on_from_an_outage(page, report):
    rows = [f"ring,{u},{v},20" for u, v in DUCT]
    Path("ducts.csv").write_text("\n".join(["group,source,target,length", *rows]))
    network = grid()
    failures = {"name": "rates", "groups": "ducts.csv", "replica_availability": 0.99}
    core.availability(network, failures=failures, **KEYS)
    stored = core.load_availability("o")._data
    assert {network.ends(link) for link in stored.ducts["ring"]} == set(DUCT)
    at, outage = next(
        pair for pair in enumerate(stored.outages) if len(pair[1].replicas) == 1 and pair[1].groups
    )
    report("o")
    page.locator("#outages tbody tr").nth(at).click()
    page.get_by_role("button", name="Start from the outage shown").click()
    attack, scene = check(page, "whatIf", network)
    assert attack.disconnected_nodes == stored.names(outage.lost)
    assert len(scene["replicas"]) == 1
    page.get_by_role("button", name="Start from the intact network").click()
    click_link(page, "map", network, *DUCT[0])
    attack, scene = check(page, "whatIf", network)
    assert set(attack.cut) == set(DUCT)
    assert len(scene["replicas"]) == 2
    seen = [check(page, "whatIf", network)[0] for _ in random_clicks(page, "map", network, 7, 8)]
    assert len({attack.aca for attack in seen}) > 2
    page.get_by_role("button", name="Reset", exact=True).click()
    expect(page.locator("#details")).to_be_visible()
