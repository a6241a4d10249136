"""What the links say of where their nodes are, by routes or by their ends' coordinates."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from core.geometry.distance import distances
from core.model.draft import Draft, warn_of_harm
from core.model.records import Record, attribute_names, fold
from core.reading.coordinates import look_like_degrees, read_positions
from core.reading.keys import Reading
from core.reading.links import Link, ends_of
from core.reading.routes import ROUTE_KEYS, is_wkt_line
from core.support.arrays import Floats
from core.support.errors import InputError, plural

_AXIS = re.compile(r"(.*?)(?:(lat)(?:itude)?|lon(?:gitude|g)?|lng)(.*)")
_ROUGH_KM = 1.0  # A site's coordinates are often those of its town.


def positions_by_links(
    draft: Draft, links: Sequence[Link], count: int, geographic: bool | None, reading: Reading
) -> tuple[Floats, bool | None, str]:
    """As `read_positions`, for `count` nodes that have no coordinates of their own."""
    positions, columns = np.full((count, 2), np.nan), ""
    sides: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for header in attribute_names(link.record for link in links):
        if axis := _AXIS.fullmatch(fold(str(header))):
            sides[axis[1] + axis[3]][axis[2] or "lon"] = header
    if len(pairs := [side for side in sides.values() if len(side) == 2]) == 2:
        try:
            tips = [read_positions(_side(links, pair), geographic, reading) for pair in pairs]
        except InputError as error:
            draft.warn(f"the coordinates of the links' ends are ignored. {error}")
        else:
            geographic, columns = tips[0][1], ", ".join(repr(h) for p in pairs for h in p.values())
            _place_at(draft, positions, links, tips[0][0], tips[1][0], bool(geographic))
    elif routes := [link.route for link in links if link.route is not None]:
        from core.reading.formats.maps.features import Feature
        from core.reading.formats.maps.nearness import Space
        from core.reading.formats.maps.spans import Span, locate

        degrees = look_like_degrees(np.vstack(routes)) if geographic is None else geographic
        spans = [Span(link.u, link.v, link.route, Feature({}, "")) for link in links]
        for node, position in locate(spans, {}, Space(degrees)).items():
            positions[int(str(node))] = position
        columns = "the routes' ends"
        if degrees and geographic is None:
            draft.warn(
                "the nodes are placed at their routes' ends, read as longitude and latitude; "
                "node_table=FILE or coordinates=planar says otherwise."
            )
    return positions, geographic, columns


def _side(links: Sequence[Link], headers: dict[str, str]) -> list[Record]:
    return [
        Record({axis: row.get(header) for axis, header in headers.items()}, place)
        for row, place in (link.record for link in links)
    ]


def _place_at(
    draft: Draft, positions: Floats, links: Sequence[Link], a: Floats, b: Floats, degrees: bool
) -> None:
    """Each node where most rows put it. `a` is of whichever end makes the rows agree best."""
    ends, tips = ends_of(links).T, np.vstack([a, b])
    given = ~np.isnan(tips[:, 0])
    ways = [way.ravel()[given] for way in (ends, ends[::-1])]
    tips = tips[given]
    votes = [Counter(zip(way.tolist(), *tips.T.tolist(), strict=True)) for way in ways]
    way = int(len(votes[1]) < len(votes[0]))
    for node, x, y in sorted(votes[way], key=lambda vote: (votes[way][vote], vote)):
        positions[node] = x, y
    if (far := distances(positions[ways[way]], tips, degrees) > _ROUGH_KM).any():
        first = links[int(np.flatnonzero(given)[far.argmax()]) % len(links)].record.place
        message = (
            f"{plural(int(far.sum()), 'link end')} with other coordinates than the node has in "
            f"other rows, which count (first: {first}). Correct them, or rename one of the sites."
        )
        warn_of_harm(draft, message, float(far.mean()))


def fitted_routes(draft: Draft, links: list[Link], positions: Floats, degrees: bool) -> list[Link]:
    """Test the routes against their nodes; those of a map, which are arrays, have been."""
    rows = [link.record.attributes for link in links]
    keyed = [at for at, row in enumerate(rows) if not row.keys().isdisjoint(ROUTE_KEYS)]
    in_wkt = [name for name in ROUTE_KEYS if any(is_wkt_line(rows[at].get(name)) for at in keyed)]
    written, broken = {}, []
    for at in keyed:
        if (route := links[at].route) is None:
            if any(len(str(rows[at].get(name))) > len("none") for name in in_wkt):
                broken.append(links[at].record.place)
        # A drawing program's bends need not reach the nodes.
        elif (degrees or in_wkt) and not isinstance(rows[at].get("route"), np.ndarray):
            written[at] = route
    if broken:
        message = (
            f"{plural(len(broken), 'route')} ignored as broken, cut off or in several parts "
            f"(first: {broken[0]}). Write each as one whole LINESTRING."
        )
        warn_of_harm(draft, message, len(broken) / len(links))
    if not written:
        return links
    numbers = np.array(list(written))
    u, v = positions[ends_of(links)[numbers].T]
    first, last = np.array([route[[0, -1]] for route in written.values()]).transpose(1, 0, 2)
    slack = distances(u, v, degrees) / 4 + 2 * _ROUGH_KM * degrees

    def gap(a: Floats, b: Floats) -> Floats:
        ways = (distances(u, p, degrees) + distances(v, q, degrees) for p, q in ((a, b), (b, a)))
        return np.asarray(np.minimum(*ways))

    far = gap(first, last) > slack
    swapped = far & (gap(first[:, ::-1], last[:, ::-1]) <= slack)
    links = list(links)
    for at in numbers[swapped].tolist():
        links[at] = links[at]._replace(route=np.ascontiguousarray(written[at][:, ::-1]))
    for odd, finding in (
        (swapped, "read latitude first, as the nodes demand; if those are wrong, swap their axes"),
        (far & ~swapped, "drawn far from the link's nodes, yet used; correct the route or nodes"),
    ):
        if odd.any():
            place = links[numbers[odd.argmax()]].record.place
            message = f"{plural(int(odd.sum()), 'route')} {finding} (first: {place})."
            warn_of_harm(draft, message, float(odd.sum() / len(links)))
    return links
