"""Shared trenches: which links lie together, where, and for how long. See docs/algorithms.md."""

import hashlib
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from core.geometry.proximity import CrowdedError, Intervals, Routes, near
from core.model.chains import chains
from core.model.topology import Topology, old_ends, provenance_of
from core.model.units import KM_PER_UNIT
from core.support.arrays import Floats, frozen
from core.support.errors import InputError

_WIDTH, _MIN_LENGTH = 25.0, 500.0
_CROSSING = 3  # widths: routes that cross at 42° or more are near each other for no longer
_REMEMBERED = 4
_FOR_A_WARNING = 20_000_000  # the effort, in pairs of pieces: some tens of seconds
_Item = TypeVar("_Item")
_Company = tuple[int, frozenset[int]]  # A route, and those that it stays near, itself included.
# Routes that continue each other, in order; each with whether it is drawn in that direction.
_Strands = tuple[tuple[tuple[int, bool], ...], ...]


class Trench(NamedTuple):
    """All the places at which exactly these links lie together.

    Attributes:
        links: Two or more link numbers, in rising order.
        length: In km; on a plane, in the unit of the coordinates. A link's trenches never add up
            to more than its own length.
        lines: Its course: arrays of points, in the coordinates of `Topology.positions`.
    """

    links: tuple[int, ...]
    length: float
    lines: tuple[Floats, ...]


# By the routes themselves, which outlast a `Topology`: a plan that adds a link makes another.
_known: dict[Hashable, list[Trench]] = {}


def shared_trenches(
    topology: Topology, width: float = _WIDTH, min_length: float = _MIN_LENGTH
) -> list[Trench]:
    """The trenches that links share, in the order of their `links`.

    Two links share one where each route stays within `width` of the other for `min_length`, and for
    three widths at least, which routes that only cross do not. Both are in metres; on a plane, in
    the unit of the coordinates. A route goes on through a node of weight 0 between two links, and
    through a user that split it. A link without a route shares none.

    >>> shared_trenches(core.load_topology("germany50"))
    []
    """
    if not (0 < width < math.inf and 0 <= min_length < math.inf):
        raise InputError(
            f"a trench cannot have width={width:g} and min_length={min_length:g}. Give a width "
            "above 0, and a min_length of 0 or more."
        )
    return _remembered(topology, width, min_length, math.inf)


def _remembered(topology: Topology, width: float, min_length: float, effort: float) -> list[Trench]:
    links = sorted(topology.routes)
    if len(links) < 2:
        return []
    routes = [np.asarray(topology.routes[link], np.float64) for link in links]
    digest = hashlib.sha256(np.concatenate(routes).tobytes()).digest()
    strands = _strands(topology, links)
    key = digest, tuple(map(len, routes)), strands, topology.geographic, width, min_length
    if (found := _known.pop(key, None)) is None:
        found = _find(Routes(routes, topology.geographic), strands, width, min_length, effort)
    _known[key] = found
    for old in list(_known)[:-_REMEMBERED]:
        _known.pop(old, None)
    numbered = [one._replace(links=tuple(links[at] for at in one.links)) for one in found]
    return _within_stated_lengths(topology, numbered)


def _strands(topology: Topology, links: Sequence[int]) -> _Strands:
    """Those of several routes. A route goes by its place in `links`."""
    ends = {link: pair for link, pair in old_ends(topology).items() if link in topology.routes}
    pieces = provenance_of(topology).pieces
    wholes = Counter((v, w) for e in ends for w in set(pieces.get(e, ())) - {None} for v in ends[e])
    through = {v for (v, _), count in wholes.items() if count > 1}
    through.update(np.flatnonzero(topology.weights == 0).tolist())
    place = {link: at for at, link in enumerate(links)}
    return tuple(
        tuple((place[e], v == ends[e][0]) for e, v in zip(one.links, one.nodes, strict=False))
        for one in (chains(ends, through) if through else ())
        if one.links[1:]
    )


def usual_trenches(topology: Topology) -> list[Trench] | None:
    """At the default sizes; None if so many routes lie together that it would take long."""
    try:
        return _remembered(topology, _WIDTH, _MIN_LENGTH, _FOR_A_WARNING)
    except CrowdedError:
        return None


def _find(
    routes: Routes, strands: _Strands, width: float, min_length: float, effort: float
) -> list[Trench]:
    pieces = routes.pieces(width)
    stretches = near(pieces, width, effort)
    least = max(min_length, _CROSSING * width) * (1 - 1e-9)
    stretches = stretches.take(_lengths_along(strands, routes, stretches, width) >= least)
    if not len(stretches.low):
        return []
    # In a section, a route keeps the same company. Its neighbours' sections say whether they agree.
    sections = list(_sweep(stretches, [*zip(*map(np.ndarray.tolist, stretches[:2]), strict=True)]))
    low, high = np.array([section[:2] for section in sections]).T
    company = [(pairs[0][0], frozenset(chain(*pairs))) for _, _, pairs in sections]
    if sum(len(others) ** 3 for _, others in company) > 5 * effort:
        raise CrowdedError
    pieces = pieces.within(low, high)
    beside = near(pieces, width, math.inf)
    owner = np.array([route for route, _ in company])
    partners = stretches.route.astype(np.int64) << 32 | stretches.label
    beside = beside.take(
        np.isin(beside.route.astype(np.int64) << 32 | owner[beside.label], partners)
    )
    own = owner, np.arange(len(company)), low, high
    both = Intervals(*map(np.concatenate, zip(beside, own, strict=True)))
    return _measured(routes, _places(both, company))


def _lengths_along(strands: _Strands, routes: Routes, stretches: Intervals, width: float) -> Floats:
    """How long each stretch is, with those that continue it along its own strand and the other's.

    The strands are laid on one axis, far apart, and that axis is repeated for each strand that a
    stretch can be near. Stretches that then overlap are one. Within one strand, neighbours are always
    near at their joint, so there each stretch stands alone.
    """
    own = stretches.high - stretches.low
    if not strands or not len(own):
        return own
    count = int(routes.route[-1]) + 1
    starts = routes.along[np.searchsorted(routes.route, np.arange(count))]
    ends = routes.along[np.searchsorted(routes.route, np.arange(count), "right") - 1]
    strand, origin, sign = np.arange(count), np.zeros(count), np.ones(count)
    at = routes.along[-1]
    for members in strands:
        at += width
        for one, forward in members:
            strand[one], sign[one] = members[0][0], 1 if forward else -1
            origin[one] = at - starts[one] if forward else at + ends[one]
            at += ends[one] - starts[one]
    apart = np.flatnonzero(strand[stretches.route] != strand[stretches.label])
    if not len(apart):
        return own
    route, label, *limits = stretches.take(apart)
    low, high = np.sort(origin[route] + sign[route] * np.array(limits), axis=0)
    low, high = np.array([low, high]) + strand[label] * (at + width)
    order = np.argsort(low)
    reach = np.maximum.accumulate(high[order])
    begins = np.r_[True, low[order][1:] > reach[:-1] + width / 100]  # Less is rounding.
    whole = reach[np.r_[begins[1:], True]] - low[order][begins]
    own[apart[order]] = np.maximum(own[apart[order]], whole[begins.cumsum() - 1])
    return own


def _sweep(
    intervals: Intervals, items: Sequence[_Item]
) -> Iterator[tuple[float, float, list[_Item]]]:
    """Each stretch between two successive ends of intervals, with the items of those that cover it."""
    ends, count = np.r_[intervals.low, intervals.high], len(items)
    order = np.argsort(ends, kind="stable")
    covering: dict[int, _Item] = {}
    last = 0.0
    for event, at in zip(order.tolist(), ends[order].tolist(), strict=True):
        if covering and at > last + 1e-6:  # Less is rounding.
            yield last, at, list(covering.values())
        if event < count:
            covering[event] = items[event]
        else:
            del covering[event - count]
        last = at


class _Share:
    """The part of one route that is in one trench."""

    def __init__(self) -> None:
        self.length = 0.0
        self.stretches: list[list[float]] = []

    def add(self, low: float, high: float, among: int) -> None:
        self.length += (high - low) / among
        if self.stretches and low - self.stretches[-1][1] < 1e-4:
            self.stretches[-1][1] = high
        else:
            self.stretches.append([low, high])


_Shares = dict[frozenset[int], dict[int, _Share]]  # by set of routes, and by member


def _places(intervals: Intervals, company: Sequence[_Company]) -> _Shares:
    """Walk along each route, and note the largest sets with it whose members all share there."""
    shares: _Shares = defaultdict(lambda: defaultdict(_Share))
    pairs = zip(intervals.route.tolist(), intervals.label.tolist(), strict=True)
    for low, high, covering in _sweep(intervals, [(one, *company[at]) for one, at in pairs]):
        route, stays = covering[0][0], dict[int, frozenset[int]]()
        for _, one, others in covering:
            stays[one] = stays[one] | others if one in stays else others
        sets = _together(route, stays)
        for links in sets:
            shares[links][route].add(low, high, len(sets))
    return shares


def _together(route: int, stays: Mapping[int, frozenset[int]]) -> list[frozenset[int]]:
    """The largest sets with `route` in which each stays near every other."""
    mutual = frozenset(other for other in stays.get(route, ()) if route in stays.get(other, ()))
    if len(mutual) < 2:
        return []
    if all(mutual <= stays[one] for one in mutual):
        return [mutual]
    graph = {one: set(mutual & stays[one]) - {one} for one in mutual}
    for one in mutual:
        for other in mutual - stays[one]:
            graph[other].discard(one)
    return list(_cliques(graph, set(mutual), set()))


def _cliques(
    graph: Mapping[int, set[int]], open_: set[int], closed: set[int]
) -> Iterator[frozenset[int]]:
    """The maximal cliques among `open_` that no vertex of `closed` extends (Bron and Kerbosch)."""
    if not open_:
        yield from [] if closed else [frozenset()]
        return
    # Those that are next to all the others are in every clique.
    if common := {v for v in open_ if len(graph[v] & open_) == len(open_) - 1}:
        rest = _cliques(graph, open_ - common, {v for v in closed if common <= graph[v]})
        yield from (clique | common for clique in rest)
        return
    pivot = max(open_ | closed, key=lambda v: len(graph[v] & open_))
    for v in open_ - graph[pivot]:
        yield from (one | {v} for one in _cliques(graph, open_ & graph[v], closed & graph[v]))
        open_, closed = open_ - {v}, closed | {v}


def _measured(routes: Routes, shares: _Shares) -> list[Trench]:
    """A trench is as long as the least that a member has in it: another may double back."""
    kept = []
    for links, seen in shares.items():
        if len(seen) == len(links):
            least = min(seen.values(), key=lambda share: share.length)
            kept.append((links, least.length, least.stretches))
    for links, within in _fringes(shares).items():
        kept.append((links, 0.0, next(iter(shares[within].values())).stretches))
    kept.sort(key=lambda trench: sorted(trench[0]))
    ends = np.array([stretch for *_, stretches in kept for stretch in stretches]).reshape(-1, 2)
    lines, unit = map(frozen, routes.lines(*ends.T)), 1000 if routes.geographic else 1
    return [
        Trench(tuple(sorted(links)), length / unit, tuple(next(lines) for _ in stretches))
        for links, length, stretches in kept
    ]


def _fringes(shares: _Shares) -> dict[frozenset[int], frozenset[int]]:
    """The further sets that lie together where trenches touch, each with a set that it is part of.

    There, one link may be near more links than another is. A set counts if each member has a place
    with all the others. So whether it counts depends on no link outside it, which the proof of a
    defence needs.
    """
    met = defaultdict(list)
    for links, seen in shares.items():
        for link in seen:
            met[link].append(links)
    whole = {links for links, seen in shares.items() if len(seen) == len(links)}
    waiting = [(links, links) for links in shares if links not in whole]
    tried, found = set(), {}
    while waiting:
        links, within = waiting.pop()
        if len(links) < 2 or links in tried:
            continue
        tried.add(links)
        if any(links <= other and other in whole for other in met[min(links)]):
            continue
        doubter = next((v for v in links if not any(links <= other for other in met[v])), None)
        if doubter is None:
            found[links] = within
        else:
            parts = {links - {doubter}, *(links & other for other in met[doubter])}
            waiting += [(part, within) for part in parts]
    return {
        links: within
        for links, within in found.items()
        if not any(links < other and other in found for other in met[min(links)])
    }


def _within_stated_lengths(topology: Topology, trenches: list[Trench]) -> list[Trench]:
    """A file may state that a link is shorter than it is drawn. Its trenches shrink to fit."""
    unit = (KM_PER_UNIT if topology.geographic else {"units": 1.0}).get(topology.unit)
    if unit is None:
        return trenches
    shared: dict[int, float] = defaultdict(float)
    for trench in trenches:
        for link in trench.links:
            shared[link] += trench.length
    room = (topology.lengths * unit * (1 - 1e-12)).tolist()
    fits = {link: room[link] / total if total > room[link] else 1 for link, total in shared.items()}
    return [
        trench._replace(length=trench.length * min(fits[link] for link in trench.links))
        for trench in trenches
    ]
