"""An amount means what its unit says, in a key, a cell, a number format or a header."""

import datetime
import json
from pathlib import Path

import openpyxl
import pytest

import core
from core.model.cells import Cell
from core.model.quantities import read_amounts

CUTS = "per 1000 km a year"
RING = [("Aha", "Bex", 71), ("Bex", "Cor", 111), ("Cor", "Dun", 70), ("Dun", "Aha", 111)]
AT_AHA = {"placement": {"name": "fixed", "nodes": ["Aha"]}}
TOWNS = "node,lon,lat\nAha,10,50\nBex,11,50\nCor,11,51\nDun,10,51\n"


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def ring(header="note", cell="", unit="km", scale=1):
    rows = "".join(f"{a},{b},{km * scale},{cell}\n" for a, b, km in RING)
    return write("ring.csv", f"from,to,length ({unit}),{header}\n{rows}")


def config(command, network, **keys):
    command(network, output="out", overwrite=True, **keys)
    return json.loads(Path("out/result.json").read_text())["config"]


def downtime(network, keys=None, **failures):
    found = core.availability(network, failures=failures, **AT_AHA, **(keys or {}))
    return found.downtime


@pytest.mark.parametrize(
    ("header", "cell", "unit", "right"),
    [
        ("x", "12 h", "h", 12),
        ("x", "36:30", "h", 36.5),
        ("MTTR (days)", "90 min", "h", 1.5),
        ("mttrDays", "2", "h", 48),
        ("Days to repair", "2", "h", 48),
        ("min repair", "2", "h", 2),
        ("repair (2023)", "1e1", "h", 10),
        ("x", "99,995 %", "share", 0.99995),
        ("avail_pct", "99.9", "share", 0.999),
        ("cuts/km/yr", "0.002", CUTS, 2),
        ("Cuts per 1,000 km per month", "1", CUTS, 12),
        ("cuts_100km", "0.22", CUTS, 2.2),
        ("FIT/km", "100", CUTS, 0.876),
        ("rate (1/a)", "3", "per year", 3),
        ("cuts in 5 years", "10", "per year", 2),
        ("cap (Mbps)", "2500", "Gbit/s", 2.5),
        ("RADIUS (M)", "800", "km", 0.8),
        ("radius_m", "800", "km", 0.8),
    ],
)
def test_a_column_is_converted(header, cell, unit, right):
    assert read_amounts([Cell(cell, "here")], "it", unit, header=header) == [right]


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("repair (shifts)", ["1"], "no known unit"),
        ("repair", ["1 working day"], "no known unit"),
        ("repair (m)", ["1"], "is a length"),
        ("repair", ["5%"], "is a share"),
        ("repair_h (days)", ["1"], "several units"),
        ("repair", ["2 d", "3"], "has no unit"),
    ],
)
def test_a_doubtful_column_is_refused(header, cells, message):
    with pytest.raises(core.InputError, match=message):
        read_amounts([Cell(cell, "here") for cell in cells], "it", "h", header=header)


@pytest.mark.parametrize(
    ("option", "header", "cell", "right"),
    [
        ("repair", "MTTR (days)", 0.5, 0.0974),
        ("repair", "MTTR (min)", 720, 0.0974),
        ("repair", "mttr", "12 h", 0.0974),
        ("cuts", "cuts_per_100km", 0.22, 0.389),
    ],
)
def test_downtime_from_a_column(option, header, cell, right):
    assert downtime(ring(header, cell), **{option: header}) == pytest.approx(right, rel=2e-3)


@pytest.mark.parametrize(
    ("option", "value", "form", "header", "same"),
    [
        ("repair", 2, '0 "days"', "mttr", 48),
        ("repair", datetime.timedelta(hours=36), "[h]:mm", "mttr", 36),
        ("link_availability", 0.9995, "0.00%", "Availability (%)", 0.9995),
        ("link_availability", 99.95, '0.00"%"', "up", 0.9995),
        ("link_availability", 99.95, "General", "Availability (%)", 0.9995),
        ("cuts", 0.3, '0.0 "per 100 km"', "cuts", 3),
    ],
)
def test_number_formats_hold_also_once_stored(option, value, form, header, same):
    book = openpyxl.Workbook()
    book.active.append(["from", "to", "km", header])
    for row, link in enumerate(RING, 2):
        book.active.append([*link, value])
        book.active.cell(row, 4).number_format = form
    book.save("ring.xlsx")
    right = downtime(ring(), **{option: same})
    assert downtime("ring.xlsx", **{option: header}) == right
    stored = core.run("ring.xlsx", p_min=1, p_max=1, output="out", **AT_AHA).topology
    assert downtime(f"out@{stored.fingerprint[:16]}", **{option: header}) == right
    assert same != 48 or right == pytest.approx(1.55, rel=3e-3)


@pytest.mark.parametrize(
    "table",
    [
        "rate (%),repair,lon,lat,radius\nflood,10,72,10.5,50,20",
        "rate,repair (days),lon,lat,radius (m)\nflood,0.1,3,10.5,50,20000",
        "rate,repair,lon,lat,radius\n,per decade,d,,,m\nflood,1,3,10.5,50,20000",
    ],
)
def test_hazards(table):
    keys = {"node_table": write("towns.csv", TOWNS)}
    found = downtime(ring(), keys, hazards=write("hazards.csv", f"hazard,{table}\n"))
    assert found == pytest.approx(0.769, rel=2e-3)


def test_cuts_of_a_whole_link():
    network = ring("Cuts per year", 0.5)
    with pytest.raises(core.InputError, match=r"failures\.link_cuts"):
        downtime(network, cuts="Cuts per year")
    right = pytest.approx(downtime(network, link_availability=1 / (1 + 0.5 * 24 / 8760)))
    assert downtime(network, link_cuts="Cuts per year") == right
    assert (
        downtime(
            write("bare.csv", "from,to\n" + "".join(f"{a},{b}\n" for a, b, _ in RING)), mtbf="2y"
        )
        == right
    )
    with pytest.raises(core.InputError, match="Drop one"):
        downtime(network, link_cuts=1, mtbf=100)


@pytest.mark.parametrize(
    ("header", "cell"), [("Unavailability", 0.0005), ("q", 0.0005), ("up (%)", 0.9995)]
)
def test_what_is_no_availability(header, cell):
    with pytest.raises(core.InputError, match="not the share of the time that is up"):
        downtime(ring(header, cell), link_availability=header)


def test_the_assumed_figures_have_units():
    network = write("two.csv", "from,to,km,MTTR (days)\nAha,Bex,1,0.5\nBex,Cor,1,2\n")
    failures = {"repair": "MTTR (days)", "node_availability": "99.99%"}
    found = core.run(network, failures=failures, metrics=["downtime"], p_min=1, p_max=1, **AT_AHA)
    assert found.notes["failures.assumptions"] == (
        "2.2 cuts a year for each 1,000 km, 12 to 48 hours to repair (column 'MTTR (days)'), "
        "node availability 99.99%"
    )


def test_keys_take_the_unit_of_the_network():
    keys = {
        "replicas": 1,
        "p_min": 1,
        "p_max": 2,
        "price": "length",
        "measures": ["protect", "add_link"],
    }
    network = ring(unit="m", scale=1000)
    keys["node_table"] = write("towns.csv", TOWNS)
    stated = config(
        core.defend,
        network,
        invest="300km",
        max_distance="250 km",
        max_link_length="100mi",
        target="100%",
        **keys,
    )
    bare = config(
        core.defend,
        network,
        invest=300000,
        max_distance=250000,
        max_link_length=160934.4,
        target=1,
        **keys,
    )
    assert repr(stated) == repr(bare)
    assert stated["invest"] == 300000


def test_invest_in_the_currency_of_the_quotes():
    quotes = write("quotes.csv", "measure,source,target,price (EUR)\nprotect,Aha,Bex,900\n")
    keys = {"replicas": 1, "p_min": 1, "p_max": 2, "measures": quotes}
    assert config(core.defend, ring(), invest="€1000", **keys)["invest"] == 1000
    for invest, message in {
        "1000 USD": "not stated",
        "3km": "is a length",
        "2M": "in full",
    }.items():
        with pytest.raises(core.InputError, match=message):
            core.defend(ring(), invest=invest, **keys)


def test_a_plane_has_no_km():
    keys = {"node_table": write("towns.csv", TOWNS), "replicas": 1, "p_min": 1, "p_max": 1}
    attack = {"name": "disaster", "radius": "20000m", "time_limit": "2min"}
    stored = core.run(ring(), attack=attack, **keys).config["attack"]
    assert (stored["radius"], stored["time_limit"]) == (20, 120)
    with pytest.raises(core.InputError, match="unit of the coordinates"):
        core.run(ring(), attack=attack, coordinates="planar", **keys)


@pytest.mark.parametrize("header", ["MTTR (days)", "reach (furlongs)"])
def test_what_is_no_length(header):
    with pytest.raises(core.InputError, match="unit=NAME"):
        core.load_topology(ring(header, 2), length=header)
    assert core.load_topology(ring(header, 2), length=header, unit="days").unit == "days"


def test_thousands_of_megabits_are_not_read_as_decimals():
    network = write("semi.csv", "from;to;Route Kms;cap\nA;B;7;10,000 Mbps\nB;C;8;622 Mbps\n")
    with pytest.raises(core.InputError, match="decimal=point"):
        core.load_topology(network, capacity="cap")
    found = core.load_topology(network, capacity="cap", decimal="point")
    assert (found.capacities.links.tolist(), found.lengths.tolist()) == ([10, 0.622], [7, 8])


def test_a_radius_in_km_holds_on_a_plane_that_is_drawn_in_km():
    def downtime(header, radius):
        Path("h.csv").write_text(f"hazard,rate,repair,x,y,{header}\nflood,1,99,300,300,{radius}\n")
        return core.availability("gabriel/25/0", replicas=1, failures={"hazards": "h.csv"}).downtime

    assert downtime("radius_km", 150) == downtime("radius (m)", 150_000) > downtime("radius", 1)
