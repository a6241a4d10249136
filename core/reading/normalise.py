"""The one step from any reader's draft to a `Topology`. Each decision leaves a warning."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, groupby, pairwise

import numpy as np

from core.geometry.distance import oriented
from core.model.draft import Draft, contents, warn_of_harm
from core.model.joints import looks_like_joints
from core.model.paths import components
from core.model.records import Record, standing_for
from core.model.topology import Notation, Provenance, Topology, with_provenance
from core.reading import coordinates
from core.reading.attaching import attach, components_of, is_ring, locate, opened
from core.reading.axis_order import in_order
from core.reading.component import Demand, kept_component
from core.reading.directions import pair_directions
from core.reading.formats.maps.features import position_name, position_of
from core.reading.geonames import POPULATION, town_points
from core.reading.harm import Losses
from core.reading.keys import Reading
from core.reading.labels import node_labels, unique_names
from core.reading.lengths import Stated, stated_lengths
from core.reading.link_places import fitted_routes, positions_by_links
from core.reading.links import Link, ends_of
from core.reading.measuring import Map, Measuring
from core.reading.parts import columns_of, put_together, taken_apart
from core.reading.points import Points
from core.reading.routes import name_routes, route_of
from core.reading.users import counts_people, named_users
from core.reading.weights import read_weights
from core.reading.where import warn_of_statuses
from core.support.arrays import Bools, Floats
from core.support.errors import InputError, listing, plural, unknown


def normalise(
    draft: Draft,
    reading: Reading,
    origin: str,
    format_name: str,
    *,
    strict: bool = True,
    points: Points | None = None,
    towns: bool = False,
) -> Topology:
    """Apply the rules of docs/networks.md. `origin` names the input in error messages.

    Without `strict`, lengths that contradict the coordinates cost a warning alone. `points` are
    those of the file that `users` names; with `towns`, GeoNames gives them.
    """
    nodes, columns = list(contents(draft).nodes.values()), contents(draft).columns
    every_name = unique_names(draft)
    name_routes(draft)
    stated = stated_lengths(draft, reading)
    links, loops = _read_links(draft, stated)
    rings = [loop for loop in loops if (points or towns) and is_ring(loop)]
    loops = [loop for loop in loops if not ((points or towns) and is_ring(loop))]
    if not links and not rings:
        raise InputError(f"{origin}: the network has no links between two nodes. Add some.")
    known = {"auto": draft.geographic, "degrees": True, "planar": False}.get(
        reading.coordinates, True
    )
    positions, geographic, axes = coordinates.read_positions(nodes, known, reading)
    if reading.coordinates == "auto" and coordinates.is_pair(axes) and format_name != "TopoHub":
        positions = in_order(draft, positions, links, axes, geographic)
    if not axes:
        positions, geographic, axes = positions_by_links(draft, links, len(nodes), known, reading)

    degrees = _are_degrees(positions, geographic)
    links = fitted_routes(draft, links, positions, degrees)
    links = links and pair_directions(draft, links, every_name, reading)
    if rings:
        thirds = [
            opened(ring, len(nodes) + 2 * at, degrees, reading.length)
            for at, ring in enumerate(rings)
        ]
        links += [link for three in thirds for link in three]
        onward = [link for three in thirds for link in three[1:]]
        corners = np.array([link.route[0] for link in onward if link.route is not None])
        positions = np.vstack([positions, corners])
        nodes += [Record({}, link.record.place) for link in onward]
        every_name += [position_name(position_of(corner), degrees) for corner in corners]
    if towns:
        points = town_points(draft, positions, links, degrees, reading)
        hub_reach = reading.reach if reading.hub_reach is None else reading.hub_reach
        reading = replace(reading, weight=POPULATION, hub_reach=hub_reach)
    users, weights = _own_users(draft, nodes, reading, every_name, points)
    component = components(len(nodes), ends_of(links))
    demand = Demand(component[users], weights[users])
    if points and component.min() < component.max():
        places = locate(points, positions, links, degrees, reading)
        demand = Demand(components_of(places, component, links), points.weights)
    kept = kept_component(draft, component, links, every_name, demand, reading, origin)
    number = {old: new for new, old in enumerate(kept)}
    outside = [link for link in links if link.u not in number]
    links = [
        Link(min(number[u], number[v]), max(number[u], number[v]), length, record, route, (), of)
        for u, v, length, record, route, _, of in links
        if u in number
    ]
    names = [every_name[i] for i in kept]

    chart = _map(draft, positions[kept], geographic, links, names)
    links = _with_oriented_routes(draft, links, chart)
    measured = Measuring(draft, links, stated, chart, strict=strict)
    links = [
        link if link.length == length else link._replace(length=length)
        for link, length in zip(links, measured.lengths.tolist(), strict=True)
    ]
    order = np.lexsort((measured.lengths, *measured.ends.T[::-1]))
    total = float(measured.lengths.sum())
    losses = Losses(
        draft, every_name, positions, chart.geographic, measured.unit, total, [*loops, *outside]
    )
    losses.self_loops(loops)
    warn_of_statuses(draft, links, measured.unit, reading.where)
    links = [links[at] for at in order.tolist()]
    if not points:  # Else a point may yet part two parallel links.
        links = _parallels(draft, links, names, reading)
    located = chart.positions is not None
    if located:
        columns.setdefault("coordinates", axes)
    topology = Topology(
        name=draft.name,
        nodes=tuple(names),
        links=ends_of(links),
        lengths=np.array([link.length for link in links]),
        weights=weights[kept],
        unit=measured.unit,
        positions=chart.positions,
        geographic=chart.geographic,
        format=format_name,
        routes={at: link.route for at, link in enumerate(links) if link.route is not None},
        guessed=frozenset(np.flatnonzero(~chart.placed).tolist() if located else ()),
        junctions=frozenset(np.flatnonzero(~users[kept]).tolist()),
    )
    records = [nodes[i] for i in kept], [link.record for link in links]
    read = contents(draft)
    unit = points.unit if points else read.weight_unit
    notation = Notation(
        reading.decimal, read.usual_decimal, read.units, unit, counts_people(reading)
    )
    pieces = {at: link.wholes for at, link in enumerate(links) if link.wholes}
    source = Provenance(
        *records, columns, read.marks, notation, length=stated.column, harm=read.harm, pieces=pieces
    )
    topology = with_provenance(topology, source)
    lost = (demand.components >= 0) & (demand.components != component[kept[0]])
    if points:
        reachable = demand.components >= 0 if len(demand.components) else None
        topology, joined = attach(draft, topology, points, reading, reachable)
        parts, links = taken_apart(topology)
        topology = put_together(topology, parts, _parallels(draft, links, topology.nodes, reading))
        lost = lost & ~joined if lost.any() else lost
    if not topology.weights.any():
        raise InputError(f"{origin}: every weight is 0. Name another column with weight=NAME.")
    left = sorted(set(range(len(nodes))) - number.keys(), key=every_name.__getitem__)
    losses.pieces(left, outside, int(lost.sum()), len(lost) or 1)
    if reading.users is None and topology.routes and (joints := looks_like_joints(topology)):
        warn_of_harm(draft, joints, 1)
    harm = contents(draft).harm
    worst_first = sorted(contents(draft).warnings, key=lambda text: -harm.get(text, 0))
    return replace(topology, warnings=tuple(worst_first))


def _read_links(draft: Draft, stated: Stated) -> tuple[list[Link], list[Link]]:
    """Those between two nodes, and the self-loops."""
    number = {key: index for index, key in enumerate(contents(draft).nodes)}
    links, loops = list[Link](), list[Link]()
    for (source, target, record), length in zip(contents(draft).links, stated.values, strict=True):
        for end in (source, target):
            if end not in number:
                error = unknown("node", str(end), map(str, number), "Define it, or drop the link.")
                raise InputError(f"{record.place}: link to {error}")
        known = np.nan if length is None else length
        link = Link(number[source], number[target], known, record, route_of(record))
        (loops if source == target else links).append(link)
    return links, loops


def _own_users(
    draft: Draft,
    nodes: Sequence[Record],
    reading: Reading,
    names: Sequence[str],
    points: Points | None,
) -> tuple[Bools, Floats]:
    """Which of the network's nodes are users, and what each node weighs. None is, beside `points`."""
    columns = contents(draft).columns
    users, weights = np.full(len(nodes), reading.users is None), np.zeros(len(nodes))
    if reading.weight:
        columns["weight"] = repr(reading.weight)
    if points:
        columns["users"] = f"the points of {points.file}"
        return users, weights
    if reading.users is not None:
        users = named_users(reading.users, names, node_labels(draft), nodes)
    weights[users] = read_weights(draft, list(compress(nodes, users)), reading, "node")
    return users, weights


def _are_degrees(positions: Floats, stated: bool | None) -> bool:
    if stated is None and not np.isnan(positions).all():
        return coordinates.look_like_degrees(positions)
    return bool(stated)


def _map(
    draft: Draft,
    positions: Floats,
    geographic: bool | None,
    links: Sequence[Link],
    names: Sequence[str],
) -> Map:
    if geographic and (unset := coordinates.placeholders(positions)).any():
        draft.warn(
            f"coordinates of 0, 0 are taken as missing, for {plural(int(unset.sum()), 'node')}."
        )
        positions = np.where(unset[:, None], np.nan, positions)
    placed = ~np.isnan(positions[:, 0])
    if placed.sum() > 1 and not np.ptp(positions[placed], axis=0).any():
        draft.warn("the nodes all have the same coordinates, which are ignored.")
        placed[:] = False
    if not placed.any():
        return Map(None, False, placed, certain=True)
    degrees = _are_degrees(positions, geographic)
    if not placed.all():
        positions = coordinates.fill_positions(positions, ends_of(links), degrees)
        unplaced = [names[node] for node in np.flatnonzero(~placed).tolist()]
        draft.warn(
            f"{plural(len(unplaced), 'node')} without coordinates placed from the neighbours: "
            f"{listing(unplaced)}."
        )
    return Map(positions, degrees, placed, certain=geographic is not None)


def _with_oriented_routes(draft: Draft, links: list[Link], chart: Map) -> list[Link]:
    if all(link.route is None for link in links):
        return links
    if chart.positions is None:
        draft.warn("the links' routes are ignored, since the nodes have no coordinates.")
        return [link._replace(route=None) for link in links]
    found = []
    for link in links:
        if link.route is not None:
            if chart.geographic and (abs(link.route) > (360, 90)).any():
                raise InputError(
                    f"{link.record.place}: its route is not in longitude and latitude, as the nodes "
                    "are. Check their order, or set coordinates=planar."
                )
            start, end = chart.positions[[link.u, link.v]]
            link = link._replace(route=oriented(link.route, start, end, chart.geographic))
        found.append(link)
    return found


def _parallels(
    draft: Draft, links: list[Link], names: Sequence[str], reading: Reading
) -> list[Link]:
    """The links come sorted by their ends, and then by length."""
    extra = [b for a, b in pairwise(links) if a.u == b.u and a.v == b.v]
    if not extra:
        return links
    found = f"{plural(len(extra), 'parallel link')} (first: {names[extra[0].u]} to "
    found += f"{names[extra[0].v]})"
    if reading.merge_parallel:
        draft.warn(f"{found} merged; the shortest of each pair of nodes is kept.")
        return [_as_one(*group) for _, group in groupby(links, lambda link: link[:2])]
    draft.warn(f"{found} kept, each costing one cut; merge_parallel=true merges them.")
    return links


def _as_one(*parallel: Link) -> Link:
    """Of equally short links, the content decides which counts, and not the order of the file."""
    if not parallel[1:]:
        return parallel[0]
    shortest, *others = sorted(
        parallel, key=lambda link: (link.length, str(sorted(map(str, columns_of(link).items()))))
    )
    records = [link.record for link in (shortest, *others)]
    return shortest._replace(record=standing_for(shortest.record, "parallel", records))
