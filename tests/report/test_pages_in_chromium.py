"""The report and MLflow's UI, in real headless Chromium."""

import json
import re
import shutil
from html import escape as plain
from pathlib import Path

import networkx as nx
import pytest
from capacitated import random_case
from charts import drawn
from playwright.sync_api import expect
from processes import ROOT, free_port, logged_runs, mlflow_server

import core
from core.model.shortage import Shortage, shortage
from core.report import map_data


def click_point(page, chart, point):
    box = point.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.wait_for_selector(f"#{chart} .hovertext")
    page.mouse.down()
    page.mouse.up()


def test_click_a_point_and_slide_the_budget(page, report):
    robust = core.run(output="o").front[-1]
    report("o")
    expect(page.locator("#finding")).to_contain_text("disconnects 20 of 50 nodes")
    expect(page.locator("#verdict")).to_contain_text("20 of 50")
    click_point(
        page, "front", page.locator("#front .scatterlayer .trace").nth(1).locator(".point").last
    )
    expect(page.locator("#verdict")).to_contain_text("15 of 50")
    page.locator("#budget").fill("9")
    expect(page.locator("#verdict")).to_contain_text("10 of 50")
    (attack,) = (attack for attack in robust.attacks if attack.p == 9)
    assert drawn(page, "Replica") == list(robust.replicas)
    assert drawn(page, "Disconnected") == list(attack.disconnected_nodes)
    assert drawn(page, "Cut") == [" – ".join(link) for link in attack.cut]
    expect(page.locator("#map .annotation-text", has_text="Kaiserslautern")).to_be_visible()


def test_the_page_opens_on_the_best_of_the_equally_near(page, report):
    Path("tie.csv").write_text("from,to,km\nA,B,1\nB,C,1\n" + "C,D,1\n" * 3)
    core.run("tie.csv", replicas=1, p_min=1, p_max=2, output="o")
    report("o")
    expect(page.locator("#verdict")).to_contain_text("2 of 4")
    expect(page.locator("#placement option")).to_have_text(["Rank 2 (nearest)"])
    assert drawn(page, "Replica") == ["C"]


def test_a_comparison_switches_between_threat_models(page, report):
    attacks = ["clsd", "betweenness", "nodes", "srlg"]
    results = core.compare(attacks=attacks, placement={"name": "kbest", "k": 9}, output="o").results
    report("o")
    page.locator("#attacker").select_option(label="betweenness")
    expect(page.locator("#verdict")).to_contain_text(
        "0 of 50 nodes disconnected, ACA 1.000 (not proven"
    )
    assert len(drawn(page, "Cut, to no effect")) == 12
    page.locator("#attacker").select_option(label="nodes")
    worst = results["nodes"].placements[0].attacks[-1]
    expect(page.locator("#verdict")).to_contain_text(f"{worst.disconnected} of 50")
    assert drawn(page, "Destroyed") == list(worst.removed_nodes)
    page.locator("#attacker").select_option(label="srlg")
    expect(page.locator("#details")).to_contain_text("Groups")


def test_names_stay_text_without_coordinates(page, report):
    names = [
        "</script><script>alert(1)</script>",
        "<img src=x onerror=alert(2)>",
        "<b>A&amp;B</b>",
        "{{ 7 }}",
    ]
    core.run(nx.Graph(nx.cycle_graph(names), name="<i>net</i>"), replicas=1, p_max=2, output="o")
    report("o")
    assert set(page.locator("#map .annotation-text").all_text_contents()) == set(names)
    expect(page.locator("h1")).to_contain_text("<i>net</i>")
    assert page.locator("main img, main i, td b").count() == 0


def test_the_front_follows_the_chosen_axes(page, report):
    metrics = ["aca", "mu_aca", "a2tr", "distance_after_attack"]
    result = core.run(
        metrics=metrics, objective="a2tr", placement={"name": "kbest", "k": 40}, output="o"
    )
    report("o")
    expect(page.locator("#y-axis")).to_have_value("a2tr")
    front = "byId('front').data[1].customdata"
    assert page.evaluate(front) == [placement.rank - 1 for placement in result.front]
    page.locator("#x-axis").select_option("distance_after_attack")
    page.locator("#y-axis").select_option("mu_aca")
    expect(page.locator("#front .ytitle")).to_have_text("µ-ACA")
    points = list(
        zip(*(result._data.metrics[name].values for name in (metrics[3], "mu_aca")), strict=True)
    )
    best = {
        i
        for i, (x, y) in enumerate(points)
        if not any(u <= x and v >= y and (u, v) != (x, y) for u, v in points)
    }
    assert set(page.evaluate(front)) == best


def test_a_phone_shows_land_and_disks_and_folds_long_lists(page, report):
    keys = {"placement": {"name": "kbest", "k": 1}, "p_min": 1, "p_max": 3}
    result = core.run(attack={"name": "disaster", "radius": 100}, output="o", **keys)
    page.set_viewport_size({"width": 390, "height": 800})
    report("o")
    rings = "name => byId('map').data.find(t => t.name === name).x.filter(x => x === null).length"
    assert page.evaluate(rings, "Land") > 5
    assert page.evaluate(rings, "Disaster") == len(result.placements[0].attacks[-1].centres) > 1
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    expect(page.locator("#axes")).to_be_hidden()
    lost = result.placements[0].attacks[-1].disconnected_nodes
    names = page.locator("#details dd").last
    assert lost[-1] not in names.inner_text()
    names.locator("summary").click()
    assert lost[-1] in names.inner_text()
    page.locator("#budget").fill("1")
    assert page.evaluate(rings, "Disaster") == 1
    assert drawn(page, "Small disaster") == []
    expect(page.locator("#finding")).to_contain_text("3 disasters of radius 100 km")
    low, high = page.evaluate("byId('front')._fullLayout.yaxis.range")
    assert low < result.placements[0].mu_aca < high < 1


def test_a_disk_too_small_to_see_has_a_ring_and_its_centre(page, report):
    keys = {"placement": {"name": "kbest", "k": 1}, "p_min": 1, "p_max": 1}
    result = core.run(attack={"name": "disaster", "radius": 2}, output="o", **keys)
    report("o")
    attack = result.placements[0].attacks[0]
    ((lon, lat),) = attack.centres
    assert drawn(page, "Small disaster") == [f"{attack.groups[0]} ({lat:.4f}°N {lon:.4f}°E)"]
    (legend,) = result.figures()["map"].legends
    assert {"Small disaster", "Cut"} <= {text.get_text() for text in legend.get_texts()}


def test_a_sweep_has_one_table_and_chart(page, report, cli):
    cli("run", "-m", "replicas=3,4", "placement.k=9", "tracking=none", "output=o")
    report("o", ready=".scatterlayer .trace")
    expect(page.locator("tbody tr")).to_have_count(2)
    expect(page.locator(".legendtext")).to_have_text(["0: replicas=3", "1: replicas=4"])


def test_a_defence_shows_the_chosen_plan_before_and_after(page, report):
    plans = core.defend(invest=3, output="o").plans
    report("o")
    expect(page.locator("#before-verdict")).to_contain_text("20 of 50")
    expect(page.locator("#after-verdict")).to_contain_text(f"{plans[3].disconnected[-1]} of 50")
    click_point(page, "curve", page.locator("#curve .scatterlayer .trace .point").nth(1))
    expect(page.locator("#after-title")).to_have_text("After, with 1 measure")
    assert drawn(page, "Protected", "after") == ["Dortmund – Essen"]
    assert drawn(page, "Protected", "before") == []
    page.locator("#plans tbody tr").nth(2).click()
    page.locator("#budget").fill("9")
    for chart, plan in (("before", plans[0]), ("after", plans[2])):
        assert drawn(page, "Disconnected", chart) == list(plan.attacks[7].disconnected_nodes)
    page.locator("#plan").select_option(index=0)
    expect(page.locator("#details")).to_contain_text("nothing")


@pytest.mark.parametrize(("attack", "shield"), [("clsd", "Protected"), ("nodes", "Hardened")])
def test_a_defence_marks_each_measure_and_names_stay_text(page, report, attack, shield):
    a, b, c, d, e, f = names = [f"<img src=x onerror=alert({n})>" for n in range(6)]
    graph = nx.Graph([(a, b), (a, c), (c, d), (a, e), (e, f)])
    offers = [f"protect,{a},{b},1" if attack == "clsd" else f"protect,{b},,1"]
    offers += [f"add_link,{a},{d},1", f"add_replica,{f},,1"]
    Path("offer.csv").write_text("\n".join(["measure,source,target,price", *offers]))
    graph.add_edges_from((b, f"leaf {n}") for n in range(3))
    keys = {"placement": {"name": "fixed", "nodes": [a]}, "p_min": 1, "p_max": 3, "attack": attack}
    plan = core.defend(graph, measures="offer.csv", defender="greedy", output="o", **keys).plans[-1]
    report("o")
    assert plan.price == 3
    for name, item in (
        (shield, b if attack == "nodes" else f"{a} – {b}"),
        ("New link", f"{a} – {d}"),
        ("New replica", f),
    ):
        assert drawn(page, name, "after") == [plain(item)]
        assert drawn(page, name, "before") == []
    assert drawn(page, "Disconnected", "after") == [
        plain(name)
        for name in plan.attacks[-1].disconnected_nodes
        if name not in plan.attacks[-1].removed_nodes
    ]
    assert set(page.locator("#after .annotation-text").all_text_contents()) & set(names)
    assert page.locator("main img").count() == 0


def test_a_defence_by_downtime_opens_on_the_downtime_of_the_recommended_plan(page, report):
    Path("net.csv").write_text("source,target,length\nA,B,900\nA,C,1\n")
    keys = {"placement": {"name": "fixed", "nodes": ["A"]}, "p_min": 1, "p_max": 2, "unit": "km"}
    plans = core.defend("net.csv", objective="downtime", invest=2, output="o", **keys).plans
    report("o")
    assert len(plans) == 3
    expect(page.locator("#after-title")).to_have_text("After, with 1 measure")
    for side, plan in (("before", plans[0]), ("after", plans[1])):
        words = page.locator(f"#{side}-verdict").inner_text().split()
        assert words[0] == "Downtime"
        assert float(words[1]) == pytest.approx(plan.metrics["downtime"], rel=1e-3)
    page.locator("#attacked").check()
    expect(page.locator("#before-verdict")).to_contain_text("2 of 3 nodes disconnected")


def test_a_sweep_of_defences_has_price_curves(page, report, cli):
    cli("defend", "-m", "invest=1,2", "tracking=none", "output=o")
    report("o", ready=".scatterlayer .trace")
    expect(page.locator(".legendtext")).to_have_text(["0: invest=1", "1: invest=2"])
    expect(page.locator(".xtitle")).to_have_text("Number of measures")


def test_the_mlflow_ui_shows_parameters_curve_and_report(page):
    core.run(placement={"name": "kbest", "k": 23}, tracking="mlflow")
    _, (run,) = logged_runs()
    with mlflow_server(".", free_port()) as url:
        address = f"{url}/#/experiments/{run.info.experiment_id}/runs/{run.info.run_id}"
        page.goto(address)
        expect(page.get_by_text("germany50 R=5 kbest clsd").first).to_be_visible(timeout=60_000)
        expect(page.get_by_role("row", name=re.compile(r"placement\.k\s*23"))).to_be_attached(
            timeout=30_000
        )
        page.goto(
            f"{url}/#/metric?runs=[%22{run.info.run_id}%22]&metric=%22aca%22&experiments=[%22{run.info.experiment_id}%22]&plot_metric_keys=[%22aca%22]"
        )
        page.wait_for_function(
            "document.querySelector('.js-plotly-plot')?.data?.[0]?.y?.length === 11"
        )
        page.goto(f"{address}/artifacts/report.html")
        verdict = page.frame_locator("iframe").locator("#verdict")
        expect(verdict).to_contain_text("20 of 50", timeout=60_000)


def test_inspect_shows_what_was_dropped_and_zooms_to_it(page, report, cli):
    shutil.copytree(ROOT / "examples/map", ".", dirs_exist_ok=True)
    towns = Path("towns.csv")
    towns.write_text(towns.read_text("utf-8").replace("Bovec", "<b>Bovec</b>"), "utf-8")
    keys = "users=towns.csv", "where.status=Operational", "output=o"
    assert cli("inspect", "lines.geojson", *keys).status == 0
    report("o", name="inspect.html")
    expect(page.locator("#finding")).to_contain_text("37.3 km of lines and 1 point")
    expect(page.locator("#finding")).to_contain_text("km of trench")
    assert drawn(page, "Points left out")[0].startswith(plain("<b>Bovec</b>"))
    width = "byId('map').layout.xaxis.range.reduce((low, high) => high - low)"
    assert page.evaluate(width) > 1
    page.get_by_role("button", name="<b>Bovec</b>").click()
    page.wait_for_function(f"() => {width} < 0.2")


def test_a_map_counts_users_and_no_junction(page, report):
    star = nx.Graph([("Aha", "fork"), ("Bex", "fork"), ("Cor", "fork")])
    placement = {"name": "fixed", "nodes": ["Aha"]}
    core.run(star, users=["Aha", "Bex", "Cor"], placement=placement, p_min=1, p_max=1, output="o")
    report("o")
    expect(page.locator("#verdict")).to_contain_text("2 of 3 users")
    assert (drawn(page, "Junction"), drawn(page, "Disconnected")) == (["fork"], ["Bex", "Cor"])


def test_click_an_outage_of_an_availability(page, report):
    name = "<img src=x onerror=alert(1)>"
    graph = nx.Graph([("A", "B"), ("B", "C"), ("A", "C"), ("C", name)])
    failures = {"name": "rates", "link_availability": 0.99}
    placement = {"name": "fixed", "nodes": ["A"]}
    core.availability(graph, placement=placement, failures=failures, sla=0.999, output="o")
    report("o")
    expect(page.locator("#assumed")).to_contain_text("link availability 99%")
    expect(page.locator("#legends")).to_contain_text("Downtime, minutes a year")
    assert drawn(page, "Misses the SLA") == [f"{plain(name)}: 5,360 minutes a year, 1.99 nines"]
    page.locator("#outages tbody tr").first.click()
    expect(page.locator("#details")).to_contain_text(f"{name} – C")
    assert drawn(page, "Out") == [plain(name)]
    page.locator("#back").click()
    expect(page.locator("#legends")).to_be_visible()


def test_the_map_shows_a_shortage_as_python_finds_it(page, report):
    limits = {"capacity": 5, "replica_capacity": 17}
    first = {"name": "kbest", "k": 1}
    result = core.run("coronet", placement=first, p_min=1, p_max=1, output="o", **limits)
    network, (placement,) = result.topology, result.placements
    cut = network.links_between(*placement.attacks[0].cut[0])
    short = shortage(network, map(network.index, placement.replicas), cut)
    report("o")
    expect(page.locator("#verdict")).to_contain_text("Unmet demand 3 of 75, ACA 0.960")
    region = [network.nodes[node] for node in short.region]
    assert drawn(page, "Region that is short") == region
    assert not set(region) & {*drawn(page, "Served"), *drawn(page, "Disconnected")}
    full = [network.nodes[node] for node in short.saturated_replicas]
    assert drawn(page, "Saturated replica") == full
    assert drawn(page, "Cut") == page.evaluate("byId('targets').data[0].hovertext") != []
    legend = [text.get_text() for text in result.figures()["map"].legends[0].texts]
    assert {"Region that is short", "Saturated link", "Cut"} <= set(legend)

    for seed in range(60):
        network, sites, cut, removed = random_case(seed)
        drawing = {"names": network.nodes, "links": network.links.tolist()}
        scene = {"replicas": sites, "cut": cut, "removed": removed}
        both = json.dumps([drawing | map_data.capacities(network), scene])
        unmet, *lists = page.evaluate("both => Object.values(shortage(...JSON.parse(both)))", both)
        assert Shortage(unmet, *map(tuple, lists)) == shortage(network, sites, cut, removed)
