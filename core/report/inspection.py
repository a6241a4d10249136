"""The page of `inspect`: how a file was understood, on the report's map."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from core.geometry.distance import route_length
from core.geometry.trenches import Trench, usual_trenches
from core.model.topology import Topology, provenance_of
from core.reading.harm import length_words
from core.report import map_data, scene
from core.report.facts import facts
from core.report.lines import joined
from core.report.page import Page
from core.report.summary import Summary, Table, user_noun
from core.report.wording import link_name, people_at
from core.support.arrays import Floats
from core.support.errors import plural

_TEMPLATES = Path(__file__).with_name("templates")
_MOST_DRAWN = 10_000  # of one kind


class _Finding(NamedTuple):
    """Something to look at. Its lines, of which one may be a point, are in the network's coordinates."""

    words: str
    lines: Sequence[Floats]
    size: float = 0.0


def inspection_page(topology: Topology) -> Page:
    trenches = usual_trenches(topology)
    found = _findings(topology, trenches)
    on_a_map = topology.positions is not None
    dropped = [line for one in found["dropped line"] for line in one.lines]
    dropped += _nearby(topology, found["dropped point"])
    drawing = scene.drawing_of(topology, scene.CLOSE_UP if on_a_map else scene.TIDY, dropped)
    bridges = sorted(topology.to_igraph().bridges(), key=lambda link: -topology.lengths[link])
    layers = {kind: _drawn(drawing, findings[:_MOST_DRAWN]) for kind, findings in found.items()}
    layers["bridge"] = [{"words": _link_in_words(topology, link), "link": link} for link in bridges]
    rows = [
        [label, "; ".join(value) if isinstance(value, list) else str(value)]
        for label, value in facts(topology).items()
    ]
    summary = Summary(
        f"{topology.name}: how it was understood",
        _finding(topology, found, len(bridges)),
        [Table("The network", ["", ""], rows, (0, 1))],
        [topology],
    )
    data = {
        "network": map_data.network(topology, drawing),
        "layers": layers,
        "counts": {kind: len(findings) for kind, findings in found.items()},
        "unmeasured": ["trench"] * (trenches is None),
    }
    scripts = "map.js", "inspection.js"
    return Page(summary, _TEMPLATES, "inspection.html", scripts, data, topology.warnings)


def _findings(topology: Topology, trenches: Sequence[Trench] | None) -> dict[str, list[_Finding]]:
    """By kind, the largest first."""
    found: dict[str, list[_Finding]] = {"dropped line": [], "dropped point": [], "gap": []}
    for kind, points, words in (
        provenance_of(topology).marks if topology.positions is not None else ()
    ):
        size = route_length(points, topology.geographic) if kind == "dropped line" else 0
        found[kind].append(_Finding(words, [points], size))
    found["trench"] = [
        _Finding(
            f"{_length(topology, trench.length)}: "
            + ", ".join(link_name(topology, link) for link in trench.links),
            trench.lines,
            trench.length,
        )
        for trench in trenches or ()
    ]
    return {kind: sorted(some, key=lambda one: -one.size) for kind, some in found.items()}


def _nearby(topology: Topology, points: Sequence[_Finding]) -> list[Floats]:
    """A file of towns may cover a continent, of which the map shows what lies around the network."""
    if topology.positions is None:
        return []
    low, high = topology.positions.min(axis=0), topology.positions.max(axis=0)
    margin = (high - low).max() / 4
    spots = (point.lines[0] for point in points)
    return [spot for spot in spots if ((low - margin < spot) & (spot < high + margin)).all()]


def _drawn(drawing: scene.Geometry, findings: Sequence[_Finding]) -> list[dict[str, Any]]:
    lines = [
        np.repeat(line, 2, axis=0) if len(line) == 1 else line
        for one in findings
        for line in one.lines
    ]
    paths = iter(scene.paths_of(drawing, lines))
    return [
        {
            "words": one.words,
            "line": map_data.line(joined([next(paths) for _ in one.lines]), drawing.detail.digits),
        }
        for one in findings
    ]


def _length(topology: Topology, length: float) -> str:
    """Of something that was measured on the map."""
    return f"{length:,.{1 if length < 100 else 0}f} {'km' if topology.geographic else 'units'}"


def _link_in_words(topology: Topology, link: int) -> str:
    return f"{link_name(topology, link)}, {length_words(topology.lengths[link], topology.unit)}"


def _finding(topology: Topology, found: dict[str, list[_Finding]], bridges: int) -> str:
    nodes = plural(int(topology.is_user.sum()), user_noun(topology))
    nodes += people_at(topology, range(topology.n_nodes))
    if topology.junctions:
        nodes += f" and {plural(len(topology.junctions), 'junction')}"
    total = f" of {length_words(topology.lengths.sum(), topology.unit)} in all"
    total *= topology.unit != "hops"
    sentences = [f"Kept: {nodes}, on {plural(topology.n_links, 'link')}{total}."]
    lost, shared = (sum(one.size for one in found[kind]) for kind in ("dropped line", "trench"))
    left_out = [f"{_length(topology, lost)} of lines"] * bool(found["dropped line"])
    left_out += [plural(len(found["dropped point"]), "point")] * bool(found["dropped point"])
    if left_out:
        sentences.append(f"Left out: {' and '.join(left_out)}.")
    if shared:
        sentences.append(f"Links share {_length(topology, shared)} of trench.")
    if bridges:
        sentences.append(f"One cut splits the network at {plural(bridges, 'bridge')}.")
    return " ".join(sentences)
