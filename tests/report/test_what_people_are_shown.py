"""Km, people and towns' names are for display; and a command prints few warnings."""

import pytest

import core
from core.cli.errors import show_warnings
from core.model.shown_lengths import shown_unit
from core.reading.reducing import worst_warnings
from core.report import wording
from core.support.errors import log, no_effect, significant


@pytest.mark.parametrize(
    ("unit", "length", "words"),
    [
        ("m", 57_396, "57.4 km"),
        ("m", 12_345_678, "12,346 km"),
        ("ft", 5280, "1 mi"),
        ("km", 1234.56, "1,234.56 km"),
    ],
)
def test_lengths(unit, length, words):
    assert shown_unit(unit).words(length) == words


def test_large_numbers_have_no_exponent():
    assert [*map(significant, (1009.2, 999.6, 12.34, 0.5))] == ["1,009", "1,000", "12.3", "0.5"]


def test_people():
    said = [*map(wording.people, (1, 5321, 243_210, 999_700, 2_412_345, 1.26e9))]
    amounts = ["5,321", "243,000", "1 million", "2.4 million", "1.3 billion"]
    assert said == ["1 person", *(f"{amount} people" for amount in amounts)]


def test_a_network_in_metres_is_shown_in_km_and_people(tmp_path):
    links, nodes = tmp_path / "links.csv", tmp_path / "nodes.csv"
    links.write_text("source,target,length_m\nA,B,30000\nB,C,60000\n")
    nodes.write_text("name,people\nA,3000000\nB,600000\nC,2400000\n")
    result = core.run(
        str(links),
        node_table=str(nodes),
        weight="people",
        p_min=1,
        p_max=1,
        placement={"name": "fixed", "nodes": ["A"]},
        metrics=["distance_after_attack"],
    )
    text = " ".join(str(result).split())
    assert "3 million people (50.0%)" in text
    assert "39.00 km on average" in text
    assert "Distance after attack (km)" in text
    assert result.placements[0].avg_distance == pytest.approx(39_000)


def test_groups_are_called_after_the_shown_names(monkeypatch):
    topology = core.load_topology("germany50")
    shown = ["near Aha" if name == "Berlin" else name for name in topology.nodes]
    monkeypatch.setattr(wording, "shown_names", lambda _: shown)
    monkeypatch.setattr(wording, "_renamings", {})
    names = ["trench 2 (Berlin – Ulm + Ulm – Berlin)", "Ulm – Berlin #2", "Berlin"]
    assert [wording.group_name(topology, name) for name in names] == [
        "trench 2 (near Aha – Ulm + Ulm – near Aha)",
        "Ulm – near Aha (2)",
        "Berlin",
    ]


def test_five_warnings_worst_first_and_never_without_an_idle_key():
    harm = {f"loss {at}": at / 10 for at in range(1, 7)}
    idle, note = no_effect(["snap"], "it is no map"), "3 links listed in both directions"
    *shown, rest = worst_warnings([note, idle, *harm], harm)
    assert shown == ["loss 6", "loss 5", "loss 4", "loss 3", idle]
    assert rest.startswith("3 more")
    assert worst_warnings([note, "loss 1"], harm) == ["loss 1", note]


def test_the_processes_of_a_sweep_print_a_warning_once(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(log, "handlers", [])
    monkeypatch.setattr(log, "propagate", log.propagate)
    for job in range(2):
        show_warnings(str(tmp_path))
        log.warning("of all")
        log.warning(f"of job {job}")
    assert capsys.readouterr().err == "warning: of all\nwarning: of job 0\nwarning: of job 1\n"
