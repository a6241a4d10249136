"""The pages of defences: one to explore, and one of many curves."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from core.analyses.defence.data import DOWNTIME, DefenceData, Front, PlanData
from core.analyses.defence.headline import saving
from core.analyses.defence.summary import (
    bound_heading,
    front_label,
    heading,
    measures_in_words,
    of_defence,
    panel_of,
    standing_of,
)
from core.analyses.defence.wording import PriceUnit, capitalised, unit_of
from core.model.failures import MINUTES_A_YEAR
from core.report import map_data, scene
from core.report.page import MAP_SCRIPTS, Page
from core.report.rerun import rerun
from core.report.summary import Summary, aim_label, budget_counts

_TEMPLATES = Path(__file__).with_name("templates")


def defence_page(defence: DefenceData) -> Page:
    geometry, fronts = scene.geometry(defence), []
    by_downtime = defence.objective.name == DOWNTIME
    usual = _threat(defence.front.plans[0])
    for name, front in defence.fronts.items():
        fronts.append(curve := _curve(name, front, unit_of(defence)))
        for point, plan in zip(curve["plans"], front.plans, strict=True):
            point |= _plan_on_the_map(plan, geometry)
            point |= _downtime(front.plans[0], plan) if by_downtime else {}
            point["wiring"] |= map_data.capacities(plan.run.topology, defence.topology)
            point |= {key: own for key, own in _threat(plan).items() if own != usual[key]}
    data = {
        "network": map_data.network(defence.topology, geometry)
        | map_data.capacities(defence.topology),
        **usual,
        "budgets": defence.budgets,
        "budgetCounts": budget_counts([defence]),
        "fronts": fronts,
        "recommended": defence.front.plans.index(defence.recommended),
        "byDowntime": by_downtime,
        "hasBuildOrder": bool(defence.build_order),
    }
    scripts = *MAP_SCRIPTS, "plans.js", "both_maps.js", "defence.js"
    summary = of_defence(defence, brief=False)
    return Page(summary, _TEMPLATES, "defence.html", scripts, data, defence.warnings)


def defences_page(summary: Summary, defences: Mapping[str, DefenceData]) -> Page:
    """`defences` holds the results by label."""
    series = [
        _curve(label, defence.front, unit_of(defence)) | {"panel": panel_of(defence)}
        for label, defence in defences.items()
    ]
    return Page(summary, _TEMPLATES, "report.html", ("plans.js", "defences.js"), {"series": series})


def _curve(name: str, front: Front, unit: PriceUnit) -> dict[str, Any]:
    scale = front.plans[0].run.objective.scale
    plans = [
        {
            "price": plan.price * unit.scale,
            "priceText": capitalised(unit.amount(plan.price)),
            "paying": unit.paying(plan.price),
            "value": plan.value * scale,
            "valueText": plan.run.objective.text(plan.value),
            "optimal": plan.optimal,
            "bound": plan.bound and plan.bound * scale,
            "standing": standing_of(plan),
        }
        for plan in front.plans
    ]
    return {
        "name": name,
        "label": front_label(name, front),
        "plans": plans,
        "priceAxis": unit.axis,
        "limit": bound_heading(front.plans[0].run.objective),
        "axis": heading(front.plans[0].run.objective),
    }


def _downtime(first: PlanData, plan: PlanData) -> dict[str, Any]:
    objective, down = plan.run.objective, plan.value / MINUTES_A_YEAR
    digits = max(2, math.ceil(-math.log10(down))) if down > 0 else 0  # two beyond the nines
    facts = {"Availability": f"{1 - down:.{min(digits, 12)}%}"}
    facts |= {"Saved": saving(first, plan)} if plan.measures else {}
    return {"verdict": f"Downtime {objective.text(plan.value)} {objective.unit}", "facts": facts}


def _threat(plan: PlanData) -> dict[str, Any]:
    """The page holds these once, and again for each plan in which they differ."""
    run = plan.run
    return {"bundles": map_data.bundles(run), "threat": map_data.threat(run), "aim": aim_label(run)}


def _plan_on_the_map(plan: PlanData, geometry: scene.Geometry) -> dict[str, Any]:
    """New links renumber the others, so a plan that has any brings its own wiring."""
    run, topology = plan.run, plan.run.topology
    return {
        "rerun": rerun(topology),
        "measures": measures_in_words(plan),
        "distance": plan.distance,
        "replicas": run.arrays.placements[0].tolist(),
        "shields": map_data.shields(run),
        "wiring": map_data.rewiring(topology, geometry) if topology.added else {},
        "disks": map_data.disks(run, geometry, [0]),
        "attacks": [map_data.attack(run, 0, j) for j in range(len(run.budgets))],
    }
