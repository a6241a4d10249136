"""The pages of routes: one to explore, and one for a sweep."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from core.analyses.routes import words
from core.analyses.routes.data import WIDE_METRES, RoutePair, RoutesData, SharedRisk
from core.analyses.routes.summary import of_routes
from core.model.chains import Chain
from core.report import map_data, scene
from core.report.page import Page
from core.report.summary import Summary

_TEMPLATES = Path(__file__).with_name("templates")
_ROWS = 200
DOWNTIMES = ("On one route", "On the pair", "With rerouting")  # as `Downtimes` has them


def drawing_of(data: RoutesData) -> scene.Geometry:
    """It is exact if disks must be seen to touch links."""
    return scene.drawing_of(data.topology, scene.EXACT if data.risks == "disks" else scene.TIDY)


class _Numbering:
    """Many users have a risk or the rest of a route in common, so the page holds each just once.

    A route is the number of its first step, and a step is a link with the next step, or with −1.
    """

    def __init__(self) -> None:
        self.steps: dict[tuple[int, int], int] = {}
        self.risks: dict[SharedRisk, int] = {}

    def route(self, route: Chain) -> int:
        step = -1
        for link in reversed(route.links):
            step = self.steps.setdefault((int(link), step), len(self.steps))
        return step

    def pair(self, pair: RoutePair) -> dict[str, Any]:
        rare = {
            "best": pair.best and self.pair(pair.best),
            "close": pair.close,
            "unproven": not (pair.optimal or pair.best),
            "downtimes": pair.downtimes and [float(f"{x:.3g}") for x in pair.downtimes],
        }
        return {
            "starts": [int(route.nodes[0]) for route in pair.routes],
            "routes": [*map(self.route, pair.routes)],
            "shared": [self.risks.setdefault(risk, len(self.risks)) for risk in pair.shared],
        } | {key: value for key, value in rare.items() if value}


def routes_page(data: RoutesData) -> Page:
    geometry, numbering = drawing_of(data), _Numbering()
    users = [data.users[user] for user in dict.fromkeys([*data.exposed, *data.users])]
    circuits = sorted(data.circuits.items(), key=lambda item: item[1].diverse)
    pairs = [*map(numbering.pair, users), *(numbering.pair(p) | {"name": n} for n, p in circuits)]
    disks = {risk.name: risk.disk for risk in numbering.risks if risk.disk}
    content = {
        "network": map_data.network(data.topology, geometry),
        "replicas": list(data.replicas),
        "audit": bool(circuits),
        "pairs": pairs,
        "steps": list(numbering.steps),
        "risks": [
            {"words": words.risk_words(data, risk), "links": risk.links, "nodes": risk.nodes}
            | ({"disk": risk.name} if risk.disk else {})
            for risk in numbering.risks
        ],
        "disks": {
            name: {"outline": map_data.line(geometry.projection.disk(*disk))}
            for name, disk in disks.items()
        },
        "downtimes": DOWNTIMES,
        "slack": data.slack,
        "wideMetres": WIDE_METRES,
    }
    scripts = "map.js", "pick.js", "routes.js"
    return Page(of_routes(data, _ROWS), _TEMPLATES, "routes.html", scripts, content, data.warnings)


def sweep_page(summary: Summary, jobs: Mapping[str, RoutesData]) -> Page:
    """`jobs` holds the results by label."""
    series = [
        {
            "label": label,
            "panel": data.topology.name,
            "count": sum(not p.diverse for p in data.pairs),
        }
        for label, data in jobs.items()
    ]
    return Page(summary, _TEMPLATES, "routes_sweep.html", ["routes_sweep.js"], {"series": series})
