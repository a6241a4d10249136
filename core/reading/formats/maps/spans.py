"""Lines that state their ends. The statement decides who meets; the drawing gives the route."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from core.model.draft import Draft, contents, warn_of_harm
from core.reading.formats.maps.features import Feature, Position, add_node, position_of, with_route
from core.reading.formats.maps.losses import Losses
from core.reading.formats.maps.nearness import Space
from core.support.arrays import Floats
from core.support.errors import InputError, listing, plural

_MAX_PARTS = 2000
_SAMPLE = 20


class Span(NamedTuple):
    """An end is None where the file does not state it."""

    start: Hashable
    end: Hashable
    route: Floats | None
    feature: Feature


def route_of(feature: Feature, space: Space) -> Floats | None:
    """The feature's lines as one: each part in turn goes on the end that it is nearest to."""
    if len(feature.lines) < 2:
        return feature.lines[0] if feature.lines else None
    if len(feature.lines) > _MAX_PARTS:
        raise InputError(f"{feature.place}: a link in over {_MAX_PARTS:,} parts. Merge them.")
    chain, rest = feature.lines[:1], feature.lines[1:]
    tips = space.embed([line[[0, -1]] for line in rest]).reshape(len(rest), 2, -1).copy()
    for _ in rest:
        open_ends = space.embed([chain[-1][-1], chain[0][0]])
        gaps = np.linalg.norm(tips - open_ends[:, None, None], axis=-1)
        in_front, part, tip = np.unravel_index(gaps.argmin(), gaps.shape)
        chain.insert(0 if in_front else len(chain), rest[part][:: 1 if tip == in_front else -1])
        tips[part] = np.inf
    return np.vstack(chain)


def locate(
    spans: Sequence[Span], points: Mapping[Hashable, Feature], space: Space
) -> dict[Hashable, Position]:
    """Each node is at its point, else where its routes come together, whichever way they run."""
    positions = {node: at for node, point in points.items() if (at := point.position)}
    leaving = defaultdict(list)
    for start, end, route, _ in spans:
        if route is not None:
            first, last = position_of(route[0]), position_of(route[-1])
            leaving[start].append((first, last, end))
            leaving[end].append((last, first, start))
    neighbours = {node: {way[2] for way in ways} for node, ways in leaving.items()}
    unplaced = leaving.keys() - positions.keys() - {None}
    for node in sorted(unplaced, key=lambda node: (-len(neighbours[node]), repr(node))):
        ways = sorted(leaving[node], key=lambda way: way[:2])[:_SAMPLE]
        tips = [way[0] for way in ways] + [way[1] for way in ways]
        if len(neighbours[node]) == 1 and ways[0][2] in positions:
            tips = list(ways[0][:2])
            cost = -space.gaps(tips, positions[ways[0][2]])
        else:
            xyz = space.embed(tips)
            gaps = np.linalg.norm(xyz[:, None] - xyz, axis=-1)
            cost = gaps.reshape(len(tips), 2, -1).min(axis=1).sum(axis=1)
        positions[node] = tips[cost.argmin()]
    return positions


def misfits(
    spans: Sequence[Span], positions: Mapping[Hashable, Position], space: Space
) -> list[Span]:
    """The spans whose routes end far from their nodes, for the distance between those."""
    placed, corners = [], []
    for span in spans:
        if span.route is not None and span.start in positions and span.end in positions:
            placed.append(span)
            corners.append([positions[span.start], positions[span.end], *span.route[[0, -1]]])
    u, v, first, last = np.reshape(corners, (-1, 4, 2)).transpose(1, 0, 2)
    off = np.minimum(
        space.gaps(u, first) + space.gaps(v, last), space.gaps(u, last) + space.gaps(v, first)
    )
    return [placed[i] for i in np.flatnonzero(off > space.gaps(u, v) / 4 + 2 * space.tolerance)]


def at_one_place(positions: Mapping[Hashable, Position], space: Space) -> list[list[Hashable]]:
    """The groups of nodes within the tolerance of each other."""
    if not positions:
        return []
    groups = defaultdict(list)
    for node, group in zip(positions, space.groups([*positions.values()]).tolist(), strict=True):
        groups[group].append(node)
    return [group for group in groups.values() if len(group) > 1]


def join_spans(
    draft: Draft,
    spans: Sequence[Span],
    points: Mapping[Hashable, Feature],
    space: Space,
    merge: bool,
) -> None:
    """Fill the draft. With `merge`, stated nodes within the tolerance become one."""
    positions = locate(spans, points, space)
    if odd := misfits(spans, positions, space):
        message = (
            f"{plural(len(odd), 'line')} drawn far from the stated ends, which decide who meets "
            f"(first: {odd[0].feature.place}); ends=drawing lets the drawing decide."
        )
        warn_of_harm(draft, message, len(odd) / len(spans))
    if loose := [span.feature.place for span in spans if None in span[:2]]:
        draft.warn(
            f"{plural(len(loose), 'line')} without a stated end, joined to what is within "
            f"{space.words(space.snap)} of the drawn one (first: {loose[0]}); snap= sets that."
        )
    spans = [with_both_ends(span, positions, space) for span in spans]
    same = _same_nodes(draft, positions, points, space, merge)
    numbers: dict[Hashable, int] = {}
    losses, routes = Losses(draft, space), []
    for start, end, route, feature in spans:
        start, end = same.get(start, start), same.get(end, end)
        if route is not None and start == end:
            losses.line(route, feature, "line", "with one node at both ends")
            continue
        routes += [] if route is None else [route]
        for node in (start, end):
            if node not in numbers:
                numbers[node] = len(numbers)
                point = points.get(node) or Feature({}, feature.place)
                add_node(draft, numbers[node], point, positions.get(node))
        attributes = with_route(feature.properties, route)
        draft.add_link(numbers[start], numbers[end], attributes, feature.place)
    for node, point in points.items():
        if same.get(node, node) not in numbers:
            losses.point(point, "that no line names", point.position)
    losses.report(routes, len(points))


def with_both_ends(span: Span, positions: dict[Hashable, Position], space: Space) -> Span:
    """An end that is not stated becomes a node of its own, at the route's free end."""
    if None not in span[:2]:
        return span
    if span.route is None:
        raise InputError(
            f"{span.feature.place}: this link lacks an end, and has no route. Add one."
        )
    tips = [position_of(span.route[0]), position_of(span.route[-1])]
    for side, node in enumerate(span[:2]):
        if node in positions and space.gaps(tips, positions[node]).argmin() != side:
            tips.reverse()
    start, end = (tip if node is None else node for node, tip in zip(span[:2], tips, strict=True))
    positions.update({tip: tip for tip in tips if tip in (start, end)})
    return span._replace(start=start, end=end)


def _same_nodes(
    draft: Draft,
    positions: Mapping[Hashable, Position],
    points: Mapping[Hashable, Feature],
    space: Space,
    merge: bool,
) -> dict[Hashable, Hashable]:
    same, twins = dict[Hashable, Hashable](), []
    for group in at_one_place(positions, space):
        stated = sorted((n for n in group if n in points), key=lambda n: (points[n].name, repr(n)))
        first = stated[0] if stated else min(group, key=repr)
        same |= {node: first for node in group if merge or node not in points}
        twins += [points[node].name or points[node].place for node in stated[1:]]
    if twins:
        found = f"{plural(len(twins), 'node')} within {space.words(space.snap)} of another"
        cure = f"snap={space.snap:g} joins nodes that lie at one place"
        if merge:
            draft.warn(f"{found} merged into it: {listing(sorted(twins))}.")
        else:
            draft.warn(f"{found} kept apart, as the file says: {listing(sorted(twins))}; {cure}.")
            contents(draft).cure_for_pieces = cure
    return same
