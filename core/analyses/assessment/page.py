"""The brief: one offline page without scripts, which prints on five A4 sheets at most."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from core.analyses.assessment import findings, tables, words
from core.analyses.assessment.doubts import alarm, doubts, unreached
from core.analyses.assessment.maps import map_image, meeting_point
from core.analyses.assessment.summary import PARTS
from core.analyses.defence.data import DOWNTIME
from core.engine.chance import ASSUMPTIONS
from core.model.run_data import RunData
from core.model.topology import weighs_people
from core.reading.place_names import shown_names
from core.report import scene
from core.report.page import render
from core.report.summary import Table
from core.storage.atomic import write_text
from core.support.arrays import used

if TYPE_CHECKING:
    from core.analyses.assessment.data import AssessmentData

_TEMPLATES = Path(__file__).with_name("templates")
_MOST_DOUBTS = 5
_ONE_MAP, _SMALL_MAP, _WIDE_MAP = (6.8, 4.4), (3.4, 3.7), (6.8, 1.9)  # inches


class _Map(NamedTuple):
    image: str
    caption: str


def write_brief(data: AssessmentData, path: Path) -> None:
    topology = findings.topology_of(data)
    drawing = scene.geometry(data.worst) if data.worst else scene.drawing_of(topology, scene.TIDY)
    worst, availability, routes, defence = data.worst, data.availability, data.routes, data.defence
    wide = drawing.projection.size[1] < 0.4
    doubtful = doubts(topology)
    text = render(
        _TEMPLATES,
        "brief.html",
        data=data,
        parts=PARTS,
        name=topology.name,
        extent=words.extent(topology),
        place=words.place(topology),
        people=weighs_people(topology),
        on_a_map=topology.positions is not None,
        coasts=drawing.projection.backdrop() is not None,
        geonames=any("GeoNames" in warning for warning in topology.warnings),
        replicas=words.series(findings.replicas_of(data), 8),
        unreached=unreached(topology),
        alarm=alarm(topology),
        doubts=doubtful[:_MOST_DOUBTS],
        more_doubts=len(doubtful[_MOST_DOUBTS:]),
        found=findings.findings(data),
        overview=_overview(data, drawing),
        single_points=routes and tables.single_points(routes),
        digs=worst and _digs(data, worst, drawing, _WIDE_MAP if wide else _SMALL_MAP),
        wide=wide,
        longest_out=availability and tables.longest_out(availability, routes),
        choices=worst and _choices(data, worst),
        build_order=defence and tables.build_order(defence),
        estimate=defence and findings.is_estimate(defence),
        plan=_plan(data, drawing),
        rates=_rates(data),
    )
    write_text(path, text)


def _overview(data: AssessmentData, drawing: scene.Geometry) -> _Map:
    """The network, with its single points of failure numbered as in their table."""
    topology, routes = findings.topology_of(data), data.routes
    names = findings.replicas_of(data)
    replicas = [v for v, name in enumerate(shown_names(topology)) if name in names]
    if not routes:
        return _Map(map_image(topology, drawing, _ONE_MAP, replicas), "")
    if routes.topology.fingerprint != topology.fingerprint:
        drawing = scene.drawing_of(routes.topology, scene.TIDY)
    risks = [spur.culprit.risk for spur in findings.spurs(routes)[: tables.ROWS]]
    spots = {
        str(number): drawing.nodes[risk.nodes[0]]
        if risk.nodes
        else meeting_point(drawing, risk.links)
        for number, risk in enumerate(risks, 1)
    }
    cut, lost = [link for risk in risks for link in risk.links], findings.hanging(routes)
    image = map_image(
        routes.topology, drawing, _ONE_MAP, routes.replicas, lost, cut, numbered=spots
    )
    return _Map(image, "Numbers mark the worst single points of failure (section 3)." * bool(risks))


def _digs(
    data: AssessmentData, run: RunData, drawing: scene.Geometry, inches: tuple[float, float]
) -> list[_Map]:
    """The two greatest attacks that do more harm than a smaller one."""
    i, arrays, maps = findings.assessed(data, run), run.arrays, []
    for j in np.flatnonzero(np.diff(arrays.damage[i], prepend=0) > 0)[-2:].tolist():
        lost, disks = findings.lost(run, i, j), scene.disks(run, drawing, arrays.groups[i, j])
        cut, removed = (used(targets[i, j].tolist()) for targets in (arrays.cut, arrays.removed))
        replicas = arrays.placements[i].tolist()
        blown = [run.threat.groups[name] for name in run.groups(i, j)] or [[link] for link in cut]
        crosses = [meeting_point(drawing, list(links)) for links in blown if links and not disks]
        crosses += list(drawing.nodes[list(removed)])
        image = map_image(run.topology, drawing, inches, replicas, lost, cut, crosses, disks=disks)
        blows = words.blows(run, run.budgets[j]).removeprefix("one ")
        caption = f"The worst {blows}{'' if arrays.optimal[i, j] else ' found'}: "
        caption += findings.loss(run, i, j)
        caption += f", at {words.places(run.topology, lost)}." if lost else "."
        struck = words.struck(run, i, j)
        maps.append(
            _Map(image, f"{caption} Where: {'; '.join(struck[:4])}{'…' if struck[4:] else '.'}")
        )
    return maps


def _choices(data: AssessmentData, run: RunData) -> Table:
    now = findings.assessed(data, run)
    named = {now: "Yours" if data.own_sites else "Assumed"}
    if not findings.is_assessed(data, run, now):
        named = {now: "Nearest"}
    if run.losses[run.most_robust] < run.losses[now]:
        named[run.most_robust] = "Safest" if run.complete and run.optimal else "Safest found"
    if run.arrays.distances[run.nearest] < run.arrays.distances[now]:
        named.setdefault(run.nearest, "Nearest")
    return tables.choices(run, named)


def _plan(data: AssessmentData, drawing: scene.Geometry) -> _Map | None:
    if not data.defence or not (run := data.defence.recommended.run).topology.added:
        return None
    if run.topology.nodes == findings.topology_of(data).nodes:
        drawing = scene.rewired(drawing, run.topology)
    else:
        drawing = scene.geometry(run)
    inches = _WIDE_MAP if drawing.projection.size[1] < 0.4 else (6.8, 3.0)
    image = map_image(run.topology, drawing, inches, run.arrays.placements[0].tolist())
    return _Map(image, "The new links are purple.")


def _rates(data: AssessmentData) -> str:
    timed = data.defence if data.defence and data.defence.objective.name == DOWNTIME else None
    part = data.availability or timed
    return str(part.notes.get(ASSUMPTIONS, "")).rstrip(".") if part else ""
