"""Telling whether two properties of the lines, such as `from` and `to`, name their ends."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from core.model.cells import is_error
from core.model.draft import Draft
from core.model.records import find, fold
from core.reading.formats.end_names import END_NAMES
from core.reading.formats.maps.features import NAMES, Feature, Position, text_of
from core.reading.formats.maps.nearness import Space
from core.reading.formats.maps.settling import Settled, settle
from core.reading.formats.maps.spans import Span, misfits, route_of
from core.support.errors import InputError, unknown


class NamedEnds(NamedTuple):
    """`settled` has the ends as the drawing bears them out; None if the names are trusted."""

    headers: tuple[str, str]
    spans: list[Span]
    points: dict[Hashable, Feature]
    settled: Settled | None = None


def named_ends(
    draft: Draft, features: Sequence[Feature], space: Space, asked: Sequence[str] | None
) -> NamedEnds | dict[Position, str]:
    """Or, if the drawing has to decide, the names that it bears out, by their places.

    Properties that the user `asked` for need no evidence.
    """
    links = [f for f in features if f.lines or not (f.points or f.has_area)]
    headers = sorted({header for link in links for header in link.properties})
    by_drawing = asked in ("drawing", ["drawing"])
    if asked and not by_drawing:
        if len(asked) != 2 or asked[0] == asked[1]:
            raise InputError(
                f"{draft.name}: ends= takes two properties, such as ends=[from,to], or drawing."
            )
        a, b = (_header(draft, name, headers) for name in asked)
        return _read_ends(features, (a, b), space)[0]
    doubts, names = [], dict[Position, str]()
    folded = {fold(header): header for header in reversed(headers)}
    for a, b in END_NAMES:
        if (start := folded.get(a)) and (end := folded.get(b)):
            try:
                found, on_points = _read_ends(features, (start, end), space)
            except InputError:
                if by_drawing:
                    continue
                raise
            settled = settle(found.spans, found.points, space)
            doubt = _doubt(found, on_points, settled)
            if not doubt and not by_drawing:
                return found._replace(settled=settled)
            names = names or (settled.names if settled.are_names else {})
            doubts.append(
                f"the drawing decides who meets, not {start!r} and {end!r}, since {doubt}; "
                f"ends=[{start},{end}] trusts those."
            )
    if doubts and not by_drawing:
        draft.warn(doubts[0])
    return names


def _header(draft: Draft, name: str, headers: Sequence[str]) -> str:
    if header := name if name in headers else find(headers, [fold(name)]):
        return header
    raise InputError(f"{draft.name}: {unknown('property of the lines', name, headers)}")


def _read_ends(
    features: Sequence[Feature], headers: tuple[str, str], space: Space
) -> tuple[NamedEnds, bool]:
    """And whether most of the names are those of points."""
    spans, sites = [], []
    for feature in features:
        texts = (text_of(feature.properties.get(header)) for header in headers)
        start, end = (text if text and not is_error(text) else None for text in texts)
        if feature.lines or (start and end and not feature.points):
            rest = {k: v for k, v in feature.properties.items() if k not in headers}
            line = Feature(rest, feature.place, lines=feature.lines)
            spans.append(Span(start, end, route_of(feature, space), line))
        elif not feature.has_area:
            sites.append(feature)
    names = {end: span.feature.place for span in spans for end in span[:2] if end}
    points = _points_by_name(sites, set(names), spans, space)
    on_points = 2 * len(points.keys() & names) > len(names)
    for name, place in names.items():
        points.setdefault(name, Feature({"name": name}, place))
    return NamedEnds(headers, spans, points), on_points


def _points_by_name(
    sites: Sequence[Feature], names: set[Hashable], spans: Sequence[Span], space: Space
) -> dict[Hashable, Feature]:
    """By the property that holds most of the names; of several, by the one that fits the drawing.

    Points that it cannot tell apart get numbers.
    """

    def values(header: str) -> list[str]:
        return [text_of(site.properties.get(header)) for site in sites]

    def merit(header: str) -> tuple[int, bool, bool]:
        return len(names.intersection(values(header))), fold(header) == "id", fold(header) in NAMES

    def fitting(texts: list[str]) -> int:
        at: dict[Hashable, Position] = {
            text: site.position for text, site in zip(texts, sites, strict=True) if site.position
        }
        placed = [s for s in spans if s.route is not None and s.start in at and s.end in at]
        return len(placed) - len(misfits(placed, at, space)) if placed else 0

    headers = sorted({header for site in sites for header in site.properties})
    texts, *others = map(values, sorted(headers, key=merit, reverse=True) or [""])
    others.append([site.row_key for site in sites])
    if rivals := [other for other in others if 2 * len(names.intersection(other)) > len(names)]:
        best = max(rivals, key=fitting)
        texts = best if fitting(best) > max(fitting(texts), len(spans) / 2) else texts
    counts = Counter(text for text, _ in {*zip(texts, (s.position for s in sites), strict=True)})
    points: dict[Hashable, Feature] = {}
    for number, (text, site) in enumerate(zip(texts, sites, strict=True)):
        if text in names and counts[text] > 1:
            raise InputError(
                f"{site.place}: lines end at {text!r}, and {counts[text]} points are called that. "
                "Rename one, or set ends=drawing."
            )
        if text and not site.name:
            site = Feature(site.properties | {"name": text}, site.place, points=site.points)
        points[text if text in names else number] = site
    return points


def _doubt(found: NamedEnds, on_points: bool, settled: Settled) -> str:
    """Why the properties may be something else: dates, say, or the ends of a whole cable."""
    if 2 * sum(None not in span[:2] for span in found.spans) < len(found.spans) or not found.spans:
        return "most lines lack them"
    if not settled.are_names:
        return "it bears out too few of them"
    if not on_points and any(point.points for point in found.points.values()):
        return "they do not name the map's points"
    return ""
