"""What `routes` draws and exports."""

import json
from pathlib import Path

import networkx as nx
import pytest
from playwright.sync_api import expect

SPUR = "<img src=x onerror=alert(1) $x^$"
# A ring of four, with a spur at C.
LINKS = f"source,target,km\nA,B,100\nB,C,100\nC,D,120\nA,D,120\nC,{SPUR},110\n"
NODES = f"name,lon,lat\nA,10,0\nB,10.8,0\nC,10.8,0.8\nD,10,0.9\n{SPUR},11.6,1.2\n"
TRACE = (
    "([id, name]) => byId(id).data.find((t) => t.name === name).x.filter((x) => x === null).length"
)
SPOT = """(name) => {
  const { xaxis, yaxis } = byId("map")._fullLayout;
  const { left, top } = byId("map").querySelector(".nsewdrag").getBoundingClientRect();
  const [x, y] = network.points[network.names.indexOf(name)];
  return [left + xaxis.l2p(x), top + yaxis.l2p(y)];
}"""


@pytest.fixture
def routes(cli):
    def run(*keys):
        Path("links.csv").write_text(LINKS)
        Path("nodes.csv").write_text(NODES)
        done = cli("routes", "topology=links.csv", "output=out", *keys)
        assert done.status == 0, done.err

    return run


def links_drawn(page, chart="map"):
    page.evaluate("drawn")
    return [
        page.evaluate(TRACE, [chart, n])
        for n in ("First route", "Second route", "Link in a shared risk")
    ]


def test_a_town_by_mouse_and_by_keyboard_on_a_phone_without_coordinates(routes, report, page):
    routes("placement=fixed", "placement.nodes=[A]")
    page.set_viewport_size({"width": 375, "height": 800})
    report("out")
    assert page.locator("#list .exposed td:first-child").all_inner_texts() == [SPUR]
    page.locator("#list tr").first.press("Enter")
    assert links_drawn(page) == [3, 3, 1]
    expect(page.locator("#details")).to_contain_text(f"310 km: {SPUR}, C, B, A")
    page.locator("#map").scroll_into_view_if_needed()
    page.mouse.click(*page.evaluate(SPOT, "B"))
    expect(page.locator("#shown")).to_have_text("The routes of B")
    assert links_drawn(page) == [1, 3, 0]
    page.fill("#search", "d")
    page.press("#search", "Enter")
    expect(page.locator("#shown")).to_have_text("The routes of D")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_a_circuit_beside_its_best_pair(routes, report, page, cli):
    Path("circuits.csv").write_text("circuit,route\n<b>c,C|B|A\n<b>c,C|B|A\n")
    routes("node_table=nodes.csv", "circuits=circuits.csv")
    report("out")
    page.mouse.click(*page.evaluate(SPOT, "B"))
    expect(page.locator("#shown")).to_have_text("The routes of <b>c")
    assert (links_drawn(page), links_drawn(page, "best-map")) == ([2, 2, 2], [2, 2, 0])
    expect(page.locator("#best-details")).to_contain_text("240 km: C, D, A")
    page.click("#back")
    expect(page.locator("#beside")).to_be_hidden()
    assert cli("report", "out", "formats=[geojson]").status == 0
    assert [(f["pair"], f["nodes"], f["diverse"]) for f, _ in exported_routes()] == [
        *[("given", "C | B | A", False)] * 2,
        *(("best", nodes, True) for nodes in ("C | B | A", "C | D | A")),
    ]


def exported_routes():
    features = json.loads(next(Path("out").rglob("*.geojson")).read_text())["features"]
    routes = [f for f in features if f["properties"]["kind"] == "route"]
    return [(f["properties"], f["geometry"]["coordinates"]) for f in routes]


def test_exports_and_figures(routes, cli):
    routes("node_table=nodes.csv", "placement=fixed", "placement.nodes=[A]")
    assert cli("report", "out", "formats=[geojson,graphml]").status == 0
    (first, line), (second, _) = [pair for pair in exported_routes() if pair[0]["user"] == SPUR]
    assert line == [[11.6, 1.2], [10.8, 0.8], [10.8, 0], [10, 0]]
    assert (first["length"], second["length"]) == (310, 350)
    assert first["shared"] == first["unavoidable"]
    assert SPUR in first["shared"]
    graph = nx.read_graphml(next(Path("out").rglob("*.graphml")))
    assert graph.nodes["B"]["second_route"] == "B | C | D | A"
    assert graph.edges["C", SPUR]["shared_by"] == 1
    assert cli("report", "out", "formats=[png]").status == 0
    assert {"map", "downtime", "risks"} <= {path.stem for path in Path("out").rglob("*.png")}
