"""The pages of availabilities: one to explore, and one of many curves."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from core.analyses.availability import words
from core.analyses.availability.data import MISSES, AvailabilityData
from core.analyses.availability.scales import Scale, downtime_scale, gain_scale
from core.analyses.availability.summary import cause_shares, of_availability, outages_table
from core.model.failures import MINUTES_A_YEAR
from core.model.topology import Topology
from core.report import map_data, scene
from core.report.page import MAP_SCRIPTS, Page
from core.report.rerun import rerun
from core.report.summary import Summary, table_html
from core.report.wording import group_name, link_name

_TEMPLATES = Path(__file__).with_name("templates")
_ROWS = 200


def availability_page(data: AvailabilityData) -> Page:
    topology, outages = data.topology, outages_table(data, _ROWS)
    summary = of_availability(data, _ROWS)
    content = {
        "network": map_data.network(topology, scene.drawing_of(topology, scene.TIDY)),
        "bundles": map_data.ducts(topology, data.ducts),
        "rerun": rerun(topology),
        "replicas": data.replicas,
        "worst": data.users[:5],
        "missing": data.with_verdict(MISSES),
        "scales": {"users": _scale(downtime_scale(data)), "links": _scale(gain_scale(data))},
        "nodeWords": [
            f"{words.minutes(data, value, node)} minutes a year, "
            f"{words.nines(data, value, node)} nines"
            for node, value in enumerate(data.nodes.tolist())
        ],
        "linkWords": [
            f"{_link_hover(topology, link)}: gain {words.about(data, gain)} minutes a year"
            for link, gain in enumerate((data.gains * MINUTES_A_YEAR).tolist())
        ],
        "outages": [
            outage._asdict()
            | {"words": row, "groups": [group_name(topology, name) for name in outage.groups]}
            for outage, row in zip(data.outages, outages.rows, strict=True)
        ],
        "outagesTable": table_html(outages),
        "causes": cause_shares(data),
        "exact": data.exact,
        "limit": words.limit(data),
        "series": [_curve("", data)],
    }
    others = summary._replace(tables=[table for table in summary.tables if table != outages])
    scripts = *MAP_SCRIPTS, "exceedance.js", "availability.js"
    return Page(others, _TEMPLATES, "availability.html", scripts, content, data.warnings)


def availabilities_page(summary: Summary, jobs: Mapping[str, AvailabilityData]) -> Page:
    """`jobs` holds the results by label."""
    series = [_curve(label, data) for label, data in jobs.items() if data.curve.shares]
    content = {"series": series, "someLimited": len(series) < len(jobs)}
    scripts = "exceedance.js", "availabilities.js"
    return Page(summary, _TEMPLATES, "availabilities.html", scripts, content)


def _link_hover(topology: Topology, link: int) -> str:
    stored = " – ".join(topology.ends(link))
    return words.link_name(topology, link) + f" ({stored})" * (stored != link_name(topology, link))


def _scale(scale: Scale) -> dict[str, Any]:
    return {"title": scale.title, "grades": [grade._asdict() for grade in scale.grades]}


def _curve(label: str, data: AvailabilityData) -> dict[str, Any]:
    axis = words.share_axis(data.topology)
    return {"label": label, "panel": data.topology.name, "axis": axis, **data.curve._asdict()}
