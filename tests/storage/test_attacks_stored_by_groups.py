"""Format 4 leaves out the links of large attacks, and reads back as the same result."""

import csv
import json

import numpy as np
import pandas as pd
import pytest

import core
from core.reading import stored
from core.storage import by_groups, result_json

KEYS = {"placement": {"name": "kbest", "k": 6}, "p_min": 0, "p_max": 3, "tracking": "none"}


def run(folder, **options):
    attack = {"name": "disaster", "radius": 80, **options}
    return core.run("germany50", attack=attack, output=str(folder), overwrite=True, **KEYS)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def call_all_large(monkeypatch):
    monkeypatch.setattr(by_groups, "LARGE_ATTACK", 1)
    monkeypatch.setattr(by_groups, "MANY_LINKS", 1)


@pytest.mark.parametrize(
    "options", [{}, {"destroy_nodes": True}, {"protected": [("Koeln", "Duesseldorf")]}]
)
def test_it_reads_back_equal(tmp_path, monkeypatch, options):
    whole = run(tmp_path / "whole", **options)
    call_all_large(monkeypatch)
    short = run(tmp_path / "short", **options)
    before, after = (json.loads((r.folder / "result.json").read_text()) for r in (whole, short))
    assert (before["format"], after["format"]) == (2, 4)
    assert not {"cut", "links", "removed_nodes"} & after["placements"][0]["attacks"][1].keys()

    loaded = core.load_result(short.folder)
    assert loaded.threat == whole.threat
    assert loaded.placements == whole.placements
    assert np.array_equal(loaded._data.arrays.cut, whole._data.arrays.cut)
    pd.testing.assert_frame_equal(loaded.attacks_frame(), whole.attacks_frame())

    assert not (whole.folder / by_groups.GROUP_CUTS).exists()
    groups = {row["group"]: row for row in rows(short.folder / by_groups.GROUP_CUTS)}
    for full, brief in zip(*(rows(r.folder / "attacks.csv") for r in (whole, short)), strict=True):
        chosen = [groups[name] for name in brief["groups"].split(" | ") if name]
        for column in ("cut", "removed_nodes"):
            implied = {item for group in chosen for item in group[column].split(" | ")}
            assert implied - {""} == set(full.pop(column).split(" | ")) - {""}
        assert brief == full


def test_a_release_that_knows_format_3_refuses_it(tmp_path, monkeypatch):
    call_all_large(monkeypatch)
    run(tmp_path)
    assert stored.RESULT_FORMAT >= 4
    monkeypatch.setattr(result_json, "RESULT_FORMAT", 3)
    with pytest.raises(core.InputError, match="format 4, newer than 3"):
        core.load_result(tmp_path)


def test_a_smaller_result_in_its_place_leaves_no_table_of_groups(tmp_path, monkeypatch):
    call_all_large(monkeypatch)
    run(tmp_path)
    assert (tmp_path / by_groups.GROUP_CUTS).exists()
    monkeypatch.setattr(by_groups, "MANY_LINKS", 10**9)
    run(tmp_path)
    assert not (tmp_path / by_groups.GROUP_CUTS).exists()
    assert "cut" in rows(tmp_path / "attacks.csv")[0]
