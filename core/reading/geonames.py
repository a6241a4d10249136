"""`users=geonames`: the towns of 5,000 or more people. `data/CREDITS.md` names the source."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.geometry.distance import EARTH_RADIUS_KM
from core.geometry.nearest import nearest_places
from core.model.draft import Draft, contents, warn_of_harm
from core.model.records import Record, attribute_names, find, fold
from core.reading.keys import Reading
from core.reading.labels import node_labels
from core.reading.links import Link
from core.reading.points import Points
from core.reading.users import users_file
from core.support.arrays import Bools, Floats, Ints
from core.support.errors import InputError, listing, plural

GEONAMES, POPULATION = "geonames", "population"
STEPS_PER_DEGREE = 10_000  # The file holds whole numbers: each town's step from the one before.
_AROUND_KM = 100  # Towns farther from a network's extent are none of its business, served or not.
_WITNESS_KM = 15  # A town this near can tell which country a line is in. Farther, it may be at sea.
_BORDER_ERROR_KM = 5  # of a map at 1:50m; with 2, Togo's coastal line entered Benin


class Towns(NamedTuple):
    """`depths` are the km around each town in which there is no other country."""

    names: list[str]
    positions: Floats
    people: Ints
    countries: NDArray[np.str_]
    depths: Floats


@cache
def towns() -> Towns:
    with np.load(Path(__file__).with_name("data") / "towns.npz") as file:
        return Towns(
            file["names"].tobytes().decode().split("\n"),
            file["steps"].cumsum(axis=1).T / STEPS_PER_DEGREE,
            file["people"],
            file["countries"].astype(str),
            file["depths"].astype(float),
        )


def towns_around(points: Floats, km: float = _AROUND_KM) -> Ints:
    """The numbers of those within about `km` of the points' extent, which may span the date line."""
    lon, lat = towns().positions.T
    margin = np.degrees(km / EARTH_RADIUS_KM)
    south, north = points[:, 1].min() - margin, points[:, 1].max() + margin
    east = np.sort(points[:, 0] % 360)
    gaps = np.diff(east, append=east[0] + 360)  # The widest is what the network does not span.
    margin /= np.cos(np.radians(min(89, max(-south, north))))
    beyond = (lon - east[gaps.argmax()]) % 360
    inside = (beyond <= margin) | (beyond >= gaps.max() - margin)
    return np.flatnonzero(inside & (south <= lat) & (lat <= north))


def asks_for_towns(given: Sequence[str] | str | None, draft: Draft) -> bool:
    """Whether `users` means GeoNames. A file, a column or a node of that name goes first."""
    if not isinstance(given, str) or given.casefold() != GEONAMES or users_file(given):
        return False
    headers = attribute_names(contents(draft).nodes.values())
    return not find(headers, [GEONAMES]) and GEONAMES not in map(str.casefold, node_labels(draft))


def town_points(
    draft: Draft, positions: Floats, links: Sequence[Link], geographic: bool, reading: Reading
) -> Points:
    """Those of the network's countries, weighed by population. A position may be NaN."""
    placed = positions[~np.isnan(positions[:, 0])]
    if not (geographic and len(placed)):
        raise InputError(
            f"users={GEONAMES} needs a network in longitude and latitude. Give lon and lat for each "
            "node in node_table=FILE; or set coordinates=degrees, if that is what x and y are."
        )
    if reading.weight and fold(reading.weight) not in (POPULATION, "people"):
        raise InputError(
            f"users={GEONAMES} weighs each town by its population, and has no {reading.weight!r}. "
            "Drop weight, or give users=FILE with that column."
        )
    # A link without a route may be drawn across a country that it does not enter.
    known = [*placed[:, None].repeat(2, axis=1), *(k.route for k in links if k.route is not None)]
    data, near = towns(), towns_around(np.vstack(known), max(_AROUND_KM, reading.reach))
    if not len(near):
        raise InputError(
            f"GeoNames has no town within {_AROUND_KM} km of the network. Check the order of longitude "
            "and latitude, or give users=FILE."
        )
    gaps = nearest_places(known, data.positions[near], max(_WITNESS_KM, reading.reach), True).gap
    countries = _named(reading.country) if reading.country else _crossed(near, gaps)
    own: Bools = np.isin(data.countries[near], countries)
    if not own.any():
        raise InputError(
            f"no town of {listing(countries)} is near the network, which lies in "
            f"{listing(_crossed(near, gaps))}. Correct country, or drop it."
        )
    if not reading.country:
        _warn_of_foreign(draft, near[~own & (gaps <= reading.reach)], near[own], countries)
    draft.warn(
        f"the users are GeoNames' towns of 5,000 or more people in {listing(countries, 12)}. Their "
        "populations are approximate, and a city's districts may count twice; users=FILE gives your own."
    )
    contents(draft).columns["weight"] = repr(POPULATION)
    chosen = near[own]
    names, people = [data.names[at] for at in chosen.tolist()], data.people[chosen]
    rows: Any = zip(names, people.tolist(), data.countries[chosen].tolist(), strict=True)
    records = [
        Record({POPULATION: n, "country": code}, f"GeoNames, {name}") for name, n, code in rows
    ]
    return Points("GeoNames", names, data.positions[chosen], True, people.astype(float), records)


def _crossed(near: Ints, gaps: Floats) -> list[str]:
    """A line that is nearer to a town than any border is, runs through that town's country."""
    data = towns()
    certain = (gaps <= _WITNESS_KM) & (gaps + _BORDER_ERROR_KM < data.depths[near])
    witnesses = near[certain] if certain.any() else near[[gaps.argmin()]]
    return sorted(set(data.countries[witnesses].tolist()))


def _named(given: Sequence[str] | str) -> list[str]:
    codes = [code.strip().upper() for code in ([given] if isinstance(given, str) else given)]
    for code in codes:
        if code not in towns().countries:
            raise InputError(
                f"country: GeoNames has no town in {code!r}. Give two-letter ISO codes, as in "
                "country=[GH,TG]."
            )
    return sorted(set(codes))


def _warn_of_foreign(draft: Draft, foreign: Ints, own: Ints, countries: Sequence[str]) -> None:
    if not len(foreign):
        return
    data = towns()
    foreign = foreign[np.argsort(-data.people[foreign], kind="stable")]
    names = [f"{data.names[at]} ({data.countries[at]})" for at in foreign.tolist()]
    every = ",".join(sorted({*countries, *data.countries[foreign].tolist()}))
    warn_of_harm(
        draft,
        f"{plural(len(names), 'town')} within reach left out, as abroad: {listing(names)}; "
        f"country=[{every}] takes them in.",
        float(data.people[foreign].sum() / data.people[[*own, *foreign]].sum()),
    )
