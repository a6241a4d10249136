"""users=geonames, hub_reach, and what nameless junctions are called."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import core
from core.model.topology import weighs_people
from core.reading.geonames import towns, towns_around
from core.reading.place_names import shown_names

# Ghana's coast road, up to the border beside Lomé; and a line north from near Accra's centre.
HUB = [-0.17, 5.58]
LINES = [[[-1.25, 5.11], [-0.2, 5.55], HUB], [HUB, [0.6, 6.0], [1.18, 6.12]], [HUB, [-1.62, 6.69]]]


def drawn(lines=LINES):
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": c}}
        for c in lines
    ]
    Path("map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return "map.geojson"


def load(lines=LINES, **keys):
    return core.load_topology(drawn(lines), **{"users": "geonames", "reach": 10} | keys)


def test_the_towns_are_those_of_the_countries_that_the_lines_run_through():
    network = load()
    assert weighs_people(network)
    assert 2e6 < network.weights[network.index("Kumasi")] < 4e6
    assert "Lomé" not in network.nodes
    assert any("Lomé (TG)" in w and "country=[GH,TG]" in w for w in network.warnings)
    assert "Lomé" in load(country=["GH", "tg"]).nodes
    assert "Lomé" in load([*LINES, [[1.18, 6.12], [1.13, 7.53]]]).nodes


def test_the_order_of_the_lines_and_storing_change_nothing():
    network = load()
    assert load([line[::-1] for line in LINES[::-1]]).nodes == network.nodes
    core.run(network, replicas=1, p_max=2, output="o")
    assert weighs_people(core.load_result("o").topology)


def test_a_straight_link_does_not_bring_in_the_country_that_it_is_drawn_across():
    graph = nx.Graph([("west", "east")])  # From Accra to Cotonou, through Lomé.
    nx.set_node_attributes(graph, {"west": (-0.2, 5.56), "east": (2.42, 6.37)}, "pos")
    network = core.load_topology(graph, users="geonames", reach=15, coordinates="degrees")
    assert {"Accra", "Cotonou"} <= set(network.nodes)
    assert "Lomé" not in network.nodes


def test_a_city_is_served_from_its_hub_or_the_first_warning_says_so():
    at_hub, on_line = load(), load(hub_reach=0)
    assert at_hub.degrees[at_hub.index("Accra")] == 3
    assert on_line.degrees[on_line.index("Accra")] == 2
    assert at_hub.weights.sum() == on_line.weights.sum()
    assert "% of 'population') joined to one line" in on_line.warnings[0]
    assert on_line.warnings[0].endswith("hub_reach=10 serves them from those nodes.")
    assert not any("hub_reach" in warning for warning in at_hub.warnings)


def test_a_file_of_users_takes_hub_reach_too():
    Path("towns.csv").write_text("name,lon,lat\nX,-0.2,5.54\nY,-1.25,5.11\n")
    for hub_reach, links in ((None, 2), (5, 2), (6, 3)):
        network = load(users="towns.csv", hub_reach=hub_reach)
        assert network.degrees[network.index("X")] == links


def test_districts_do_not_count_beside_their_city():
    names = set(towns().names)
    assert {"Paris", "Berlin", "Boulogne-Billancourt", "Potsdam"} <= names
    assert names.isdisjoint({"Paris 15 Vaugirard", "Kreuzberg"})


def test_towns_are_found_across_the_date_line():
    near = towns_around(np.array([[178.4, -18.1], [-179.9, -16.8]]))
    assert set(towns().countries[near]) == {"FJ"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"country": "Ghana"}, "two-letter ISO codes"),
        ({"country": "KE"}, "which lies in GH"),
        ({"weight": "subscribers"}, "Drop weight"),
        ({"coordinates": "planar"}, "longitude and latitude"),
    ],
)
def test_what_cannot_be_is_refused(keys, words):
    with pytest.raises(core.InputError, match=words):
        load(**keys)


def test_a_column_of_that_name_goes_first_and_idle_keys_warn():
    graph = nx.path_graph("ABC")
    nx.set_node_attributes(graph, {"A": True, "B": False, "C": True}, "geonames")
    network = core.load_topology(graph, users="geonames", country="GH", hub_reach=1)
    assert network.nodes == ("A", "C")
    assert sum("no effect" in warning for warning in network.warnings) == 2


def test_a_nameless_junction_is_shown_by_the_nearest_town():
    network = load(hub_reach=0)
    shown = dict(zip(network.nodes, shown_names(network), strict=True))
    assert shown["5.58000N 0.17000W"].startswith("near ")
    assert shown["Accra"] == "Accra"
    graph = nx.star_graph(6)
    for node in graph:
        label = {0: "Hub", 1: "Depot"}.get(node, "Site")
        graph.add_node(node, lon=-1.62 + node / 1000, lat=6.69, label=label)
    names = shown_names(core.load_topology(graph, users=["Hub"]))
    assert names == ("Depot", "Hub", "near Kumasi", *(f"near Kumasi #{n}" for n in range(2, 6)))
