"""The points of `users` join the network, each at the nearest place, and split the links there."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from core.geometry.distance import distances
from core.geometry.nearest import Places, nearest_places
from core.model.cells import Cell
from core.model.draft import Draft, contents, warn_of_harm
from core.model.marks import Mark
from core.model.records import Record, find, fold, standing_for
from core.model.topology import Topology
from core.reading.coordinates import LATITUDE, LONGITUDE
from core.reading.formats.maps.features import position_name, position_of
from core.reading.harm import percent
from core.reading.keys import Reading
from core.reading.links import Link, ends_of
from core.reading.parts import Node, columns_of, length_header, put_together, taken_apart
from core.reading.points import Points
from core.support.arrays import Bools, Floats, Ints
from core.support.errors import InputError, listing, plural

_ONE_PLACE_KM = 0.01  # as for the ends of a map's lines, by default
_ONE_PLACE_SHARE = 1e-6  # of the extent of a map in unknown units
_MATTERS = 0.01  # of the weight
_OWN = (*LONGITUDE, *LATITUDE, "x", "y", "name", "label")  # of a node, and no point's to give


def locate(
    points: Points, positions: Floats, links: Sequence[Link], geographic: bool, reading: Reading
) -> Places:
    """Where each point would join. Lines 0 to n - 1 are the nodes, and the links follow.

    A position is NaN where the input gave none. A link without a route runs straight.
    """
    if np.isnan(positions).all():
        raise InputError(
            f"users={points.file} needs a network with coordinates. Give lon and lat for each node "
            "in node_table=FILE, or name the users: users=[A,B]."
        )
    if geographic and (abs(points.positions) > (360, 90)).any():
        raise InputError(
            f"{points.file}: the points are not in longitude and latitude, as the network is. "
            "Save them so."
        )
    if points.geographic and not geographic:
        raise InputError(
            f"{points.file}: the points are in degrees, and the network is on a plane. Set "
            "coordinates=degrees or coordinates=planar, whichever holds for both."
        )
    lines = [positions[[v, v]] for v in range(len(positions))]
    lines += [_course(link, positions) for link in links]
    reach = reading.reach
    places = _nearest(points, dict(enumerate(lines)), reach, geographic)
    if reading.hub_reach:
        hubs = _nearest_hubs(points, positions, links, reading.hub_reach, geographic)
        for whole, part in zip(places, hubs, strict=True):
            whole[hubs.line >= 0] = part[hubs.line >= 0]
    if (places.line < 0).all():
        gap = f"{places.gap.min() * 1.01:,.3g}" if places.gap.min() < 990 else "over 1,000"
        raise InputError(
            f"no point of {points.file} is within {_reach(reach, geographic)} of the network; the "
            f"nearest is about {gap} away. Check the order of longitude and latitude, or raise reach."
        )
    return places


def _nearest(points: Points, lines: Mapping[int, Floats], reach: float, geographic: bool) -> Places:
    """Among numbered lines. Those, and points, may lack coordinates."""
    drawn = np.array([at for at, line in lines.items() if not math.isnan(line[0, 0] + line[-1, 0])])
    placed, count = ~np.isnan(points.positions[:, 0]), len(points.names)
    places = Places(
        np.full(count, -1), np.zeros(count), np.zeros((count, 2)), np.full(count, np.inf)
    )
    if len(drawn):
        found = nearest_places(
            [lines[i] for i in drawn], points.positions[placed], reach, geographic
        )
        found = found._replace(line=np.where(found.line < 0, -1, drawn[found.line]))
        for whole, part in zip(places, found, strict=True):
            whole[placed] = part
    return places


def _nearest_hubs(
    points: Points, positions: Floats, links: Sequence[Link], reach: float, geographic: bool
) -> Places:
    """A hub is a node where three or more lines meet."""
    hubs = np.flatnonzero(np.bincount(ends_of(links).ravel()) > 2).tolist()
    return _nearest(points, {v: positions[[v, v]] for v in hubs}, reach, geographic)


def attach(
    draft: Draft, topology: Topology, points: Points, reading: Reading, reachable: Bools | None
) -> tuple[Topology, Bools]:
    """The network whose users are the points, and which of them joined it.

    `reachable` marks those within reach of any line, if some lines are left out.
    """
    nodes, links = taken_apart(topology)
    positions = np.full((len(nodes), 2), np.nan)
    if topology.positions is not None:
        positions[:] = topology.positions
        positions[list(topology.guessed)] = np.nan
    places = locate(points, positions, links, topology.geographic, reading)
    joined = places.line >= 0
    _warn_of_strays(draft, points, joined, reachable, reading, topology.geographic)

    extent = float(np.linalg.norm(np.nanmax(positions, axis=0) - np.nanmin(positions, axis=0)))
    tolerance = _ONE_PLACE_KM if topology.geographic else _ONE_PLACE_SHARE * extent
    if reading.snap is not None:
        tolerance = min(tolerance, reading.snap / (1000 if topology.geographic else 1) + 1e-9)
    at_node, on_link = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
    for point in np.flatnonzero(joined)[np.argsort(places.at[joined], kind="stable")].tolist():
        line = int(places.line[point])
        (at_node[line] if line < len(nodes) else on_link[line - len(nodes)]).append(point)
    nodes = [node._replace(weight=0, is_user=False) for node in nodes]
    header, pieces, straight = length_header(links, reading.length), [], 0
    for number, link in enumerate(links):
        if number not in on_link:
            pieces.append(link)
            continue
        course = _course(link, positions)
        along = np.r_[0, distances(course[:-1], course[1:], topology.geographic).cumsum()]
        stops = [(link.u, 0.0, course[0], 0.0)]  # node, vertex count, place, distance along
        for point in on_link[number]:
            at, foot = float(places.at[point]), places.foot[point]
            far = float(np.interp(at, np.arange(len(along)), along))
            if along[-1] - far <= min(tolerance, far):
                at_node[link.v].append(point)
                continue
            if far - stops[-1][3] > tolerance:
                stops.append((len(nodes), at, foot, far))
                name = position_name(position_of(foot), topology.geographic)
                nodes.append(Node(name, 0, foot, Record({}, link.record.place), is_user=False))
            at_node[stops[-1][0]].append(point)
        stops.append((link.v, len(course) - 1.0, course[-1], float(along[-1])))
        whole = link._replace(wholes=link.wholes or (number,))
        pieces += _split(whole, course, stops, header) if len(stops) > 2 else [link]
        straight += (len(stops) - 2) * (link.route is None)
    if straight:
        draft.warn(
            f"{plural(straight, 'user')} put on links that have no route, as if those ran straight."
        )
    if not reading.hub_reach:
        hubs = _nearest_hubs(points, positions, links, reading.reach, topology.geographic)
        beside = (hubs.line >= 0) & (places.gap > tolerance)  # A point on its line was put there.
        for node in np.flatnonzero(topology.degrees > 2).tolist():
            beside[at_node.get(node, [])] = False
        _warn_of_hubs(draft, points, beside, reading)
    _serve(draft, nodes, at_node, points, reading.weight)
    return put_together(topology, _named_apart(draft, nodes), pieces), joined


def opened(loop: Link, first: int, geographic: bool, length: str | None) -> list[Link]:
    """A ring as three links, over the new nodes `first` and the next, so that points can join it."""
    assert loop.route is not None
    route = loop.route
    along = np.r_[0, distances(route[:-1], route[1:], geographic).cumsum()]
    last = len(route) - 1
    corners = zip(
        (loop.u, first, first + 1, loop.u), (0, last // 3, 2 * last // 3, last), strict=True
    )
    stops = [(node, float(at), route[at], float(along[at])) for node, at in corners]
    whole = loop._replace(wholes=(-first,))  # No other link has that number.
    return list(_split(whole, route, stops, length_header([loop], length)))


def is_ring(loop: Link) -> bool:
    """Whether a self-loop is drawn through enough places to be `opened`."""
    return loop.route is not None and len(np.unique(loop.route, axis=0)) > 2 < len(loop.route) - 1


def components_of(places: Places, component: Ints, links: Sequence[Link]) -> Ints:
    """For each point, the component that it would join, or -1."""
    return np.asarray(np.r_[component, component[[link.u for link in links]], -1][places.line])


def _course(link: Link, positions: Floats) -> Floats:
    return positions[[link.u, link.v]] if link.route is None else link.route


def _reach(reach: float, geographic: bool) -> str:
    return f"reach={reach:g} {'km' if geographic else 'units'}"


def _split(
    link: Link,
    course: Floats,
    stops: Sequence[tuple[int, float, Floats, float]],
    length_column: str | None,
) -> Iterator[Link]:
    """Each piece has its share of the length, and the other columns and identity of the whole."""
    total = stops[-1][3]
    # Rounded as positions along the link, so that the parts add up to it.
    digits = 6 - math.floor(math.log10(link.length if link.length > 0 else 1))
    marks = [*(round(link.length * stop[3] / total, digits) for stop in stops[:-1]), link.length]
    for (a, b), (low, high) in zip(pairwise(stops), pairwise(marks), strict=True):
        route = np.vstack([a[2], course[math.floor(a[1]) + 1 : math.ceil(b[1])], b[2]])
        columns, length = columns_of(link), abs(round(high - low, digits + 6))
        if length_column in columns and not math.isnan(length):
            stated = Cell(columns[length_column], "").text
            columns[length_column] = length
            with suppress(
                ValueError, ZeroDivisionError
            ):  # in the column's own unit, if it is plain
                columns[length_column] = float(f"{float(stated) * length / link.length:.12g}")
        record = standing_for(Record(columns, link.record.place), "piece", [link.record])
        drawn = None if link.route is None else route
        yield Link(a[0], b[0], length, record, drawn, wholes=link.wholes)


def _serve(
    draft: Draft,
    nodes: list[Node],
    at_node: dict[int, list[int]],
    points: Points,
    weight: str | None,
) -> None:
    """Make users of the nodes. The heaviest point of each names it, and gives it its columns."""
    shared = []
    for node, group in at_node.items():
        group.sort(key=lambda p: (-points.weights[p], not points.names[p], points.names[p]))
        total, columns = math.fsum(points.weights[group]), dict[str, object]()
        for point in group:
            for key, value in points.records[point].attributes.items():
                # A site that exists, or may be built, at any of the points counts for all.
                if key not in columns or (_flag(value) and _flag(columns[key]) is False):
                    columns[key] = value
        columns = {key: value for key, value in columns.items() if fold(key) not in _OWN}
        if weight and (header := find(list(columns), [fold(weight)])):
            columns[header] = total
        old = nodes[node]
        name = next(filter(None, (points.names[point] for point in group)), old.name)
        record = Record(old.record.attributes | columns, points.records[group[0]].place)
        nodes[node] = old._replace(name=name, weight=total, record=record, is_user=True)
        shared += [f"{points.names[p] or points.records[p].place} at {name}" for p in group[1:]]
    if shared:
        draft.warn(
            f"{plural(len(shared), 'point')} added to another that joins at the same place: "
            f"{listing(sorted(shared))}."
        )


def _flag(value: object) -> bool | None:
    try:
        return Cell(value, "").flag()
    except InputError:
        return None


def _named_apart(draft: Draft, nodes: list[Node]) -> list[Node]:
    """A user keeps its name before a junction does. Users of one name are numbered, west to east."""
    counts = Counter(node.name for node in nodes if node.is_user)
    taken, seen, numbers = {node.name for node in nodes}, set[str](), Counter[str]()
    for v in sorted(range(len(nodes)), key=lambda v: np.asarray(nodes[v].position).tolist()):
        name = label = nodes[v].name
        repeated = label in seen
        seen.add(label)
        if counts[label] > nodes[v].is_user or (repeated and not counts[label]):
            if counts[label] and not nodes[v].is_user:
                name = label = f"{label} (junction)"
            while name in taken:
                numbers[label] += 1
                name = f"{label} #{numbers[label]}"
            taken.add(name)
            nodes[v] = nodes[v]._replace(name=name)
    if twins := sorted(name for name, count in counts.items() if count > 1):
        draft.warn(
            f"users that share a name ({listing([*map(repr, twins)])}) are kept apart, as "
            f"{twins[0]} #1 and so on."
        )
    return nodes


def _warn_of_hubs(draft: Draft, points: Points, beside: Bools, reading: Reading) -> None:
    """A city that hangs on two links can decide every answer, so this comes first if it weighs."""
    if not beside.any():
        return
    names, share = _heaviest_first(points, beside)
    of = f" of {reading.weight!r}" if reading.weight else ""
    warn_of_harm(
        draft,
        f"{plural(len(names), 'user')} ({percent(share)}{of}) joined to one line beside a node where "
        f"more lines meet, and so lost to two cuts: {listing([*names.values()])}. "
        f"hub_reach={reading.reach:g} serves them from those nodes.",
        math.inf if share >= _MATTERS else share,
    )


def _heaviest_first(points: Points, chosen: Bools) -> tuple[dict[int, str], float]:
    """The names of some points, by their numbers; and their share of the weight."""
    names = {p: points.names[p] or points.records[p].place for p in np.flatnonzero(chosen).tolist()}
    order = sorted(names, key=lambda p: (-points.weights[p], names[p]))
    share = float(points.weights[chosen].sum() / (points.weights.sum() or 1))
    return {p: names[p] for p in order}, share


def _warn_of_strays(
    draft: Draft,
    points: Points,
    joined: Bools,
    reachable: Bools | None,
    reading: Reading,
    geographic: bool,
) -> None:
    unplaced = np.isnan(points.positions[:, 0])
    reachable = joined if reachable is None else reachable | joined
    far = f"over {_reach(reading.reach, geographic)} from every line"
    causes = {
        "without coordinates": unplaced,
        far: ~reachable & ~unplaced,
        "near only to lines that are not connected to the rest": reachable & ~joined,
    }
    for cause, lost in causes.items():
        if not lost.any():
            continue
        names, share = _heaviest_first(points, lost)
        of = f" of {reading.weight!r}" if reading.weight else ""
        warn_of_harm(
            draft,
            f"{len(names):,} of {plural(len(lost), 'user')} ({percent(share)}{of}) left out, as "
            f"{cause}: {listing([*names.values()])}{'; a larger reach= takes in more' * (cause == far)}.",
            share,
        )
        contents(draft).marks += [
            Mark("dropped point", points.positions[[p]], f"{name}: {cause}")
            for p, name in names.items()
            if not unplaced[p]
        ]
