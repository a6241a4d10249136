"""`failures.hazards`: events that break the links named, or those in a disk or a polygon."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import core

from ..attacks.srlg import COLUMNS
from .tables import Row, agreed, by_name, fibres_of, quoted_members, table_path

HOURS_A_YEAR = 8760
_COLUMNS = {
    "hazard": ("hazard", "event"),
    "rate": ("rate", "rateperyear", "rateayear", "annualrate"),
    "repair": ("repair", "repairh", "repairhours", "repairtime", "mttr", "repairhou", "repairtim"),
}
# A shapefile cuts the names of fields to ten letters.
_PERIOD: dict[str, tuple[str, ...]] = {"return_period": ("returnperiod", "returnper", "returnperi")}
_UNITS = {"rate": "per year", "repair": "h", "return_period": "years"}
_ENDS = {end: COLUMNS[end] for end in ("source", "target")}
_DISK = {
    "lon": ("lon", "longitude", "lng", "long", "x"),
    "lat": ("lat", "latitude", "y"),
    "radius": ("radius", "radiuskm"),
}
_FORMS = "source and target; or lon, lat and radius (in km)"


def hazards_of(context: core.Context, given: str) -> dict[str, core.Risk]:
    """A hazard breaks the links of all its rows."""
    topology = context.topology
    cure = f"Give a map of polygons, or a table of hazard, rate, repair, and {_FORMS}."
    path = table_path("hazards", given, cure)
    areas = context.read_areas(path, _COLUMNS | _PERIOD, _UNITS) or []
    rows = [] if areas else _table(context, path)
    for row, _ in areas:
        if not row["hazard"].text:
            raise core.InputError(
                f"{row['hazard'].place}: the polygon has no property hazard. Name its event there."
            )
    hazards = by_name(context, rows or [row for row, _ in areas], "hazard", path)
    members = {name: set[int]() for name in hazards}
    disks, named = [row for row in rows if _is_disk(row)], [r for r in rows if not _is_disk(r)]
    if topology.guessed and (disks or areas):
        context.warn(
            f"the positions of {len(topology.guessed):,} of the nodes were only guessed, and so are "
            "the hazards that touch their links. node_table=FILE can give their coordinates."
        )
    for row in named:
        members[row["hazard"].text].update(*fibres_of(topology, row))
    for row, links in (*areas, *zip(disks, _touched(context, disks), strict=True)):
        members[row["hazard"].text].update(links)
    quoted = list(quoted_members(topology, ["hazard"], hazards, "hazards"))
    for name, link in quoted:
        members[name].add(link)
    if named and topology.added.difference(link for _, link in quoted):
        context.warn(
            "a new link is taken to escape the hazards that name their links, unless it runs beside "
            "one of those. In a table of measures, the column hazard names those that break it."
        )
    if not topology.added and (idle := [name for name in hazards if not members[name]]):
        context.warn(
            f"{len(idle):,} of the {len(hazards):,} hazards touch no link (first: {idle[0]!r}). "
            + ("Check the map's coordinates." if areas else "Check lon, lat and radius.")
        )
    risks = {}
    for name, own in hazards.items():
        owner = f"the hazard {name!r}"
        rate, repair = _rate(own, owner), agreed(own, "repair", owner)[0]
        if probability := rate * repair / HOURS_A_YEAR:
            risks[name] = core.Risk(sorted(members[name]), probability, repair)
    if (total := math.fsum(risk.probability for risk in risks.values())) > 1 + 1e-12:
        most = max(risks, key=lambda name: risks[name].probability)
        raise core.InputError(
            f"{hazards[most][0]['rate'].place}: the hazards' probabilities add up to {total:.6g}, of "
            f"which {most!r} has {risks[most].probability:.6g}. At most one is on at a time, so "
            "rate × repair / 8,760 must add up to 1 or less. Give rates a year, and repairs in hours."
        )
    return risks


def _table(context: core.Context, path: Path) -> list[Row]:
    optional = _ENDS | _DISK | {"rate": _COLUMNS["rate"]} | _PERIOD
    required = {key: words for key, words in _COLUMNS.items() if key not in optional}
    units = _UNITS | {"radius": _unit_of_radius(context.topology)}
    return context.read_table(path, required, optional=optional, numbers=[*_DISK], units=units)


def _rate(rows: Sequence[Row], owner: str) -> float:
    """A year, from `rate` or `return_period`."""
    given = {
        key: agreed(rows, key, owner)
        for key in ("rate", *_PERIOD)
        if any(r[key].text for r in rows)
    }
    if not given:
        raise core.InputError(
            f"{rows[0]['hazard'].place}: {owner} has no rate. Give its rate a year, or its "
            "return_period in years."
        )
    if "return_period" not in given:
        return given["rate"][0]
    years, place = given["return_period"]
    if not years:
        raise core.InputError(
            f"{place}: the return_period is 0. Give the years between two events."
        )
    rate = given["rate"][0] if "rate" in given else 1 / years
    if not math.isclose(rate * years, 1, rel_tol=0.011):  # as 0.033 is for 30 years
        raise core.InputError(
            f"{place}: {owner} has the rate {rate:g} a year, but a return_period of {years:g} "
            "years. Give one of them."
        )
    return rate


def _unit_of_radius(topology: core.Topology) -> str:
    """A plane's coordinates are in the network's unit, if its links are about as long as drawn."""
    if topology.positions is None or topology.geographic:
        return "km"
    drawn = np.linalg.norm(np.diff(topology.positions[topology.links], axis=1), axis=2).sum()
    # No two units of length are within this range of each other.
    to_scale = topology.km_per_unit and 0.9 * drawn <= topology.lengths.sum() <= 1.5 * drawn
    return topology.unit if to_scale else "the unit of the coordinates"


def _is_disk(row: Row) -> bool:
    filled = {key for key in (*_ENDS, *_DISK) if row[key].text}
    if filled not in (set(_ENDS), set(_DISK)):
        has = f"has {', '.join(sorted(filled))}" if filled else "names no link and no disk"
        raise core.InputError(f"{row['hazard'].place}: this row {has}. Give it either {_FORMS}.")
    return "radius" in filled


def _touched(context: core.Context, rows: Sequence[Row]) -> Iterator[tuple[int, ...]]:
    if not rows:
        return
    from ..attacks.disaster.disks import links_in_disks

    topology = context.topology
    if topology.positions is None:
        raise core.InputError(
            f"{rows[0]['hazard'].place}: a disk needs coordinates, and {topology.name} has none. Give "
            "lon and lat for each node in node_table=FILE, or name the hazard's links."
        )
    disks = [(float(r["lon"].text), float(r["lat"].text), float(r["radius"].text)) for r in rows]
    for row, (lon, lat, radius) in zip(rows, disks, strict=True):
        place = row["hazard"].place
        if radius <= 0:
            raise core.InputError(f"{place}: the radius {radius:g} is not positive. Correct it.")
        if topology.geographic and not (abs(lat) <= 90 and abs(lon) <= 360):
            raise core.InputError(
                f"{place}: lon {lon:g}, lat {lat:g} is not on the globe. Give both in degrees."
            )
    yield from links_in_disks(topology, disks)
