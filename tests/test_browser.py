"""The report and MLflow's UI, in real headless Chromium."""

import os
import re
import shutil
from pathlib import Path

import networkx as nx
import pytest
from playwright.sync_api import expect, sync_playwright
from processes import free_port, logged_runs, mlflow_server

import core

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="no Chromium on PATH, so no browser tests"
)


@pytest.fixture
def page():
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        yield browser.new_page(viewport={"width": 1400, "height": 1000})
        browser.close()


@pytest.fixture
def report(page):
    """Opens a folder's report; afterwards, there must have been no error and no request."""
    trouble = []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on(
        "request", lambda request: request.url.endswith("/report.html") or trouble.append(request)
    )

    def show(folder, ready="body[data-ready]"):
        page.goto(Path(folder, "report.html").absolute().as_uri())
        page.wait_for_selector(ready)

    yield show
    assert not trouble


def drawn(page, name):
    return page.evaluate("name => map.data.find(trace => trace.name === name).hovertext", name)


def test_click_a_point_and_slide_the_budget(page, report):
    robust = core.run(output="o").front[-1]
    report("o")
    expect(page.locator("#finding")).to_contain_text("disconnects 20 of 50 nodes")
    expect(page.locator("#verdict")).to_contain_text("20 of 50")
    box = page.locator("#front .scatterlayer .trace").nth(1).locator(".point").last.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.wait_for_selector("#front .hovertext")
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#verdict")).to_contain_text("15 of 50")
    page.locator("#budget").fill("9")
    expect(page.locator("#verdict")).to_contain_text("10 of 50")
    (attack,) = (attack for attack in robust.attacks if attack.p == 9)
    assert drawn(page, "Replica") == list(robust.replicas)
    assert drawn(page, "Disconnected") == list(attack.disconnected_nodes)
    assert drawn(page, "Cut") == [" – ".join(link) for link in attack.cut]
    expect(page.locator("#map .annotation-text", has_text="Kaiserslautern")).to_be_visible()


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


def test_a_sweep_has_one_table_and_chart(page, report, cli):
    cli("run", "-m", "replicas=3,4", "placement.k=9", "tracking=none", "output=o")
    report("o", ready=".scatterlayer .trace")
    expect(page.locator("tbody tr")).to_have_count(2)
    expect(page.locator(".legendtext")).to_have_text(["0: replicas=3", "1: replicas=4"])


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
