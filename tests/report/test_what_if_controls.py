"""What a user touches to ask "what if?" on a run's page, in headless Chromium."""

import networkx as nx
import pytest
from charts import drawn
from playwright.sync_api import expect

import core

PLACES = {"A": (0, 0), "Łódź": (10, 0), "<i>C</i>": (10, 10), "D": (0, 10), "E": (5, 14)}
A, B, C, D, E = PLACES
ON_A = {"name": "fixed", "nodes": [A]}
SPOT = """([u, v, share]) => {
  const { xaxis, yaxis } = byId("map")._fullLayout;
  const { left, top } = document.querySelector("#map .nsewdrag").getBoundingClientRect();
  const [a, b] = [u, v].map((name) => network.points[network.names.indexOf(name)]);
  const [x, y] = [0, 1].map((at) => a[at] + share * (b[at] - a[at]));
  return [left + xaxis.l2p(x), top + yaxis.l2p(y)];
}"""


@pytest.fixture
def ring():
    graph = nx.MultiGraph(name="ring")
    graph.add_nodes_from((name, {"x": x, "y": y}) for name, (x, y) in PLACES.items())
    links = [(A, B, "n;w", 3), (B, C, "n", 1), (C, D, "n", 1), (D, A, "w", 2)]
    for u, v, duct, cost in [*links, (D, E, "", 1), (D, E, "", 1)]:
        graph.add_edge(u, v, length=10, duct=duct, cost=cost)
    return graph


@pytest.fixture
def tab(page, report):
    """Opens the folder o, at the intact network unless told otherwise."""

    def show(intact=True):
        report("o")
        page.set_default_timeout(15_000)
        if intact:
            press(page, "Start from the intact network")
        return page

    return show


def press(tab, name):
    tab.get_by_role("button", name=name, exact=True).click()


def click(tab, u, v=None, share=0.3):
    tab.locator("#map").scroll_into_view_if_needed()
    tab.mouse.click(*tab.evaluate(SPOT, [u, v or u, share]))


def failed(tab):
    return [text.removesuffix(" ✕") for text in tab.locator(".failed button").all_inner_texts()]


def test_clicks_fail_and_restore_and_the_stored_verdict_gives_way(ring, tab):
    core.run(ring, placement=ON_A, p_min=1, p_max=2, output="o")
    view = tab(intact=False)
    top = view.locator("#map").bounding_box()["y"]
    click(view, A, D)  # restores one cut of the attack shown
    assert failed(view) == [f"{A} – {B}"]
    assert view.locator("#map").bounding_box()["y"] == pytest.approx(top, abs=1)
    expect(view.locator("#verdict")).to_be_hidden()
    click(view, C, D, 0.8)
    expect(view.locator(".figures")).to_contain_text("2 of 5 nodes disconnected, ACA 0.600")
    expect(view.locator(".worst")).to_contain_text("worst attack of 2 cuts leaves ACA 0.200")
    click(view, E)
    expect(view.locator(".worst")).to_contain_text("Not compared")
    press(view, f"Restore {E}")
    click(view, D, E)
    one = failed(view)[2:]
    view.locator(".others button", has_text="of 2)").click()
    assert {*one, *failed(view)[2:]} == {f"{D} – {E} ({at} of 2)" for at in (1, 2)}
    view.mouse.move(*view.evaluate(SPOT, [A, B, 0.5]))
    view.mouse.down()
    view.mouse.move(*view.evaluate(SPOT, [C, C, 0]), steps=3)
    view.mouse.up()
    assert len(failed(view)) == 3
    press(view, "Reset")
    expect(view.locator("#verdict")).to_be_visible()
    expect(view.locator(".figures")).to_be_empty()


def test_each_threat_model_sizes_a_failure_in_its_own_unit(ring, tab):
    attacks = [
        {"name": "srlg", "groups": "duct"},
        {"name": "clsd", "cost": "cost", "protected": [[B, C]]},
        "betweenness",
        "nodes",
    ]
    core.compare(ring, attacks=attacks, placement=ON_A, p_min=1, p_max=3, output="o")
    view = tab()
    worst = view.locator(".worst")
    click(view, A, B)
    assert failed(view) == ["n (3 links)"]
    expect(worst).to_contain_text("worst attack of 1 group leaves ACA 0.200")
    press(view, "Fail w (2 links)")
    assert failed(view) == ["w (2 links)"]
    press(view, f"Fail only {A} – {B}")
    expect(worst).to_contain_text("strikes whole groups")
    for at, ends, words in [
        (1, (A, B), "worst attack of cost 3"),
        (1, (B, C), "cannot cut a protected link"),
        (2, (A, B), "a lower ACA may be possible"),
        (3, (D,), "worst attack of 1 node leaves ACA 0.600"),
        (3, (A,), "cannot destroy a replica"),
    ]:
        view.locator("#attacker").select_option(index=at)
        press(view, "Start from the intact network")
        click(view, *ends)
        expect(worst).to_contain_text(words)


def test_the_keyboard_does_it_all_at_a_phones_width(ring, page, tab):
    core.run(ring, placement=ON_A, p_max=2, output="o")
    page.set_viewport_size({"width": 375, "height": 700})
    view = tab()
    view.get_by_label("Find a town").fill("LODZ")
    view.keyboard.press("Enter")
    expect(view.locator(".town-facts")).to_contain_text(f"{B} → {A}")
    for key in ["Tab"] * 4 + ["Enter"]:
        view.keyboard.press(key)
    assert set(failed(view)) == {f"{A} – {B}", f"{C} – {B}"}
    expect(view.locator(".town-facts")).to_contain_text("it is disconnected")
    expect(view.locator(".town-actions :focus")).to_have_count(1)
    expect(view.locator("#map .legendtext", has_text="Disconnected")).to_be_visible()
    assert drawn(view, "Disconnected") == drawn(view, "Town found") == [B]
    assert view.locator(".what-if i").count() == 0
    assert view.locator(".what-if").evaluate("box => box.scrollWidth <= 375")
    press(view, "Copy the command")
    view.get_by_label("Find a town").select_text()
    view.keyboard.press("ControlOrMeta+v")
    command = view.locator(".what-if textarea").input_value()
    assert "attack=fixed" in command
    expect(view.get_by_label("Find a town")).to_have_value(command)


def test_a_large_map_is_sketched_and_saved_as_the_user_left_it(tab):
    grid = nx.Graph(name="grid")
    grid.add_nodes_from((f"{x}/{y}", {"x": x, "y": y}) for x in range(11) for y in range(11))
    pairs = nx.grid_2d_graph(11, 11).edges
    grid.add_edges_from((f"{a}/{b}", f"{x}/{y}", {"length": 1}) for (a, b), (x, y) in pairs)
    core.run(grid, placement={"name": "fixed", "nodes": ["5/5"]}, p_max=2, output="o")
    view = tab()
    canvas = view.locator("#map canvas")
    expect(canvas).to_be_visible()
    expect(view.locator("#map .point:visible")).to_have_count(0)
    click(view, "3/3")
    view.wait_for_function("() => !whatIf.drawing")
    colour = """(canvas, [x, y]) => {
      const { left, top } = canvas.getBoundingClientRect();
      return [...canvas.getContext("2d").getImageData(x - left, y - top, 1, 1).data];
    }"""
    assert canvas.evaluate(colour, view.evaluate(SPOT, ["3/3", "3/3", 0])) == [34, 34, 34, 255]
    view.evaluate("() => { Plotly.downloadImage = () => (document.body.dataset.saved = true) }")
    view.locator("#map .modebar-btn").last.click()
    view.wait_for_selector("body[data-saved]")
    assert drawn(view, "Destroyed") == ["3/3"]
