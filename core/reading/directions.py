"""Whether a row and its reverse are one fibre, or two."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from core.geometry.distance import EARTH_RADIUS_KM
from core.model.cells import Cell
from core.model.draft import Draft
from core.model.records import Record, standing_for
from core.reading.keys import Reading
from core.reading.links import Link
from core.reading.routes import ROUTE_KEYS
from core.support.errors import InputError, listing, plural

# Of the links, the share that is listed both ways: in a two-way list, and in a one-way list.
_TWO_WAY, _ONE_WAY = 3 / 4, 1 / 5
_FEW, _ONE_WAY_IF_FEW = 3, 1 / 3  # In a small list, a few parallel links are a large share.
_COURSE_SHARE, _COURSE_METRES = 0.02, 100  # How far two drawings of one route may part.


def pair_directions(
    draft: Draft, links: list[Link], names: Sequence[str], reading: Reading
) -> list[Link]:
    """The links, with each one that is listed both ways counted once."""
    if reading.two_way == "keep":
        return links
    # A file that mixes directed and undirected links says which are which.
    flags = [link.record.attributes.get("one_way") for link in links]
    mixed = all(type(flag) is bool for flag in flags) and reading.two_way == "auto"
    settled = [link for link, flag in zip(links, flags, strict=True) if mixed and not flag]
    arcs = [link for link, flag in zip(links, flags, strict=True) if flag or not mixed]
    pairs, odd = _match(arcs, bool(draft.geographic))
    stated = draft.directed or mixed or reading.two_way == "pair"
    if not stated and not _is_two_way(pairs, odd, names):
        return links
    if not pairs:
        if draft.directed:
            draft.warn("the directions of the links are ignored.")
        return links
    uneven = sum(abs(one.length - other.length) > 0 for one, other in pairs)
    shorter = f"; the shorter length is kept for {uneven:,} that differ" if uneven else ""
    drawn = not stated and pairs[0][0].route is not None
    cure = "; two_way=keep counts two fibres" if drawn else ""
    draft.warn(
        f"{plural(len(pairs), 'link')} listed in both directions, each counted once{shorter}{cure}."
    )
    if odd:
        rows = [f"{names[link.u]} to {names[link.v]} ({link.record.place})" for link in odd]
        draft.warn(
            f"{plural(len(odd), 'link')} listed in one direction only, and kept: {listing(rows)}. "
            "two_way=keep counts every row as a link."
        )
    return [*settled, *map(_as_one, pairs), *odd]


def _as_one(pair: tuple[Link, Link]) -> Link:
    """The shorter row, with what the other says where it says nothing.

    Where both say something, only a job that reads the column can tell whether that matters.
    """
    link, other = sorted(pair, key=_by_length)
    attributes = link.record.attributes | _filled(other) | _filled(link)
    both = pair[0].record, pair[1].record
    record = standing_for(Record(attributes, link.record.place), "opposite", both)
    route = other.route if link.route is None else link.route  # It is turned later.
    return link._replace(record=record, route=route)


def _filled(link: Link) -> dict[str, object]:
    attributes = link.record.attributes.items()
    return {
        k: v for k, v in attributes if not isinstance(v, str | float | None) or Cell(v, "").text
    }


def _likeness(one: Link, other: Link) -> int:
    """The columns in which two rows agree, less those in which they differ."""
    a, b = _filled(one), _filled(other)
    said = (str(a[key]) == str(b[key]) for key in a.keys() & b.keys() - set(ROUTE_KEYS))
    return sum(1 if same else -1 for same in said)


def _match(links: Sequence[Link], geographic: bool) -> tuple[list[tuple[Link, Link]], list[Link]]:
    """The rows that have a reverse, in pairs; and the others."""
    ways = {(link.u, link.v) for link in links}
    if not any((v, u) in ways for u, v in ways):
        return [], list(links)
    arcs: defaultdict[tuple[int, int], list[Link]] = defaultdict(list)
    for link in links:
        arcs[link.u, link.v].append(link)
    pairs, odd = list[tuple[Link, Link]](), list[Link]()
    for (u, v), there in arcs.items():
        if (v, u) not in arcs:
            odd += there
        elif u < v:
            if there[1:]:  # Those that say most choose first.
                there = sorted(there, key=lambda link: (_by_length(link), -len(_filled(link))))
            back = sorted(arcs[v, u], key=_by_length)
            if len(there) != len(back):  # so that the row left over is the one without an equal
                there.sort(key=lambda one: all(one.length != other.length for other in back))
                back.sort(key=lambda one: all(one.length != other.length for other in there))
            for one in there:
                alike = [i for i, other in enumerate(back) if _one_course(one, other, geographic)]
                if alike[1:]:  # Of equally long rows, the other columns tell which is its reverse.
                    tied = [i for i in alike if _by_length(back[i]) == _by_length(back[alike[0]])]
                    alike = [max(tied, key=lambda i: _likeness(one, back[i]))]
                if alike:
                    pairs.append((one, back.pop(alike[0])))
                else:
                    odd.append(one)
            odd += back
    return pairs, odd


def _one_course(one: Link, other: Link, geographic: bool) -> bool:
    """Whether two routes stay together. Those that part, as round a ring, are two fibres."""
    a, b = one.route, other.route
    if a is None or b is None or np.array_equal(a, b[::-1]):
        return True
    import shapely

    both = np.vstack([a, b])
    if geographic:
        both[:, 0] = np.unwrap(both[:, 0], period=360) * np.cos(np.radians(both[:, 1].mean()))
        both *= np.radians(EARTH_RADIUS_KM * 1000)
    lines = np.array([shapely.linestrings(part) for part in np.split(both, [len(a)])])
    reach = min(_COURSE_SHARE * lines[0].length, _COURSE_METRES if geographic else np.inf)
    # Hausdorff's distance takes time in the product of the sizes, so the lines are thinned first.
    return bool(shapely.hausdorff_distance(*shapely.simplify(lines, reach / 10)) <= reach)


def _is_two_way(
    pairs: Sequence[tuple[Link, Link]], odd: Sequence[Link], names: Sequence[str]
) -> bool:
    share = len(pairs) / (len(pairs) + len(odd))
    if share >= _TWO_WAY:
        return True
    if share <= (_ONE_WAY_IF_FEW if len(pairs) <= _FEW else _ONE_WAY):
        return False
    _, second = pairs[0]
    raise InputError(
        f"{second.record.place}: {names[second.u]} to {names[second.v]} is also listed the other way. "
        f"That holds for {plural(len(pairs), 'link')}, and not for {len(odd):,}. Set two_way=pair if "
        "such rows are one fibre, or two_way=keep if they are two."
    )


def _by_length(link: Link) -> float:
    return np.inf if np.isnan(link.length) else link.length
