"""Routes, coordinates, statuses and names, found by what a column holds."""

from pathlib import Path

import numpy as np
import pytest

import core

RING = "from,to,km\nP,Q,71\nQ,R,111\nR,P,132\n"
TOWNS = "name,lon,lat\nP,10,50\nQ,11,50\nR,11,51\n"


def load(links, **keys):
    """A key's value with line breaks is the content of its file."""
    for key, value in {"links": links, **keys}.items():
        if "\n" in str(value):
            Path(f"{key}.csv").write_text(value, encoding="utf-8")
            keys[key] = f"{key}.csv"
    return core.load_topology(keys.pop("links"), **keys)


def said(network):
    return "\n".join(network.warnings)


@pytest.mark.parametrize("start", ["from,to,trace\nP,Q,", "trace\n", "", "id;trace\n1;"])
def test_a_route_of_8000_vertices(start):
    line = ", ".join(f"{x:.12f} 0.000000" for x in np.linspace(10, 11, 8000))
    network = load(f'{start}"SRID=4326;LINESTRING ({line})"\n')
    assert (len(network.routes[0]), network.lengths.sum()) == (8000, 111.195)


def test_points_in_a_table_of_shapes_name_the_nodes():
    rows = '"POINT (10 0)",P,\n"POINT (11 0)",Q,\n"LINESTRING (10 0,11 0)",,live\n'
    network = load(f'WKT,name,use\n{rows}"LINESTRING (11 0,12 0)",,no\n', where={"use": "live"})
    assert network.nodes == ("P", "Q")


@pytest.mark.parametrize(
    ("route", "warning"),
    [("20 5, 21 5)", "far from the link's nodes"), ("10 50, 11", "1 route ignored as broken")],
)
def test_a_route_that_does_not_fit_is_named(route, warning):
    links = f'from,to,shape\nQ,R,n/a\nP,Q,"LINESTRING ({route}"\n'
    assert warning in said(load(links, node_table=TOWNS))


def test_the_coordinates_of_ends_go_to_the_side_that_they_fit():
    links = "from,to,to_lat,to_lon,from_lat,from_lon\nP,Q,50,11,50,10\nP,R,51,11,50,10\n"
    assert load(links).positions.tolist() == [[10, 50], [11, 50], [11, 51]]
    assert "1 link end with other coordinates" in said(load(f"{links}P,S,52,11,40,10\n"))


@pytest.mark.parametrize("text", ["1°30'00″S", "S 1° 30.0'", "1.5°S", "-1:30:00", "1 30 0 S"])
def test_degrees_minutes_and_seconds(text):
    towns = f"name,lon,lat\nP,0°15'W,{text}\nQ,1,-1\n"
    assert load("from,to\nP,Q\n", node_table=towns).positions[0].tolist() == [-0.25, -1.5]


@pytest.mark.parametrize("text", ["1°30'E", "1°75'S", "-1°30'N"])
def test_what_is_no_latitude_is_refused(text):
    with pytest.raises(core.InputError, match="is no latitude"):
        load("from,to\nP,Q\n", node_table=f"name,lon,lat\nP,0,{text}\nQ,1,-1\n")


def test_a_status_under_any_header():
    links = "from,to,owner,stage\nP,Q,Planet,Built\nQ,R,Acme,Built\nR,P,Acme,Proposed\n"
    assert "where.stage=built" in said(load(links))
    assert "status" not in said(load(links, where={"stage": "built"}))


def test_a_node_table_without_a_usual_header():
    table = "Our sites\nrank,sigla,nome,people\n1,P,Pisa,5\n2,Q,Quarto,6\n3,R,Roma,7\n"
    network = load(RING, node_table=table, weight="people")
    assert (network.nodes, network.weights.tolist()) == (("P", "Q", "R"), [5, 6, 7])
    assert load(RING, node_table=table, node_name="Nome").nodes == ("Pisa", "Quarto", "Roma")
    with pytest.raises(core.InputError, match=r"node_name.*'nom'"):
        load(RING, node_table=table, node_name="nom")


def test_a_row_of_data_is_no_header():
    table = "sigla,kind,people\nP,hut,5\nQ,town,6\nR,hut,7\n"
    assert load(RING, node_table=table, weight="people").weights.tolist() == [5, 6, 7]
    with pytest.raises(core.InputError, match="line 2: the shape is broken"):
        load('id,shape\n1,see the plan\n2,"LINESTRING (10 0,11 0)"\n')


def test_the_names_of_users():
    def served(users, **keys):
        return load(RING, node_table=TOWNS, users=users, **keys)

    users = "id,ref,nome,kind,lon,lat\n1,a1,Xa,town,10.5,50\n2,a2,Xb,town,11,50.5\n"
    assert {"Xa", "Xb"} <= set(served(users).nodes)
    assert {"a1", "a2"} <= set(served(users, node_name="ref").nodes)
    assert "2 users without a name" in said(served("lon,lat\n10.5,50\n11,50.5\n"))


def test_an_idle_node_name_is_reported():
    assert "node_name" in said(load(RING, node_name="nome"))
