"""Routes and what they share, in a planner's words."""

from core.analyses.availability.words import link_name
from core.analyses.routes.data import RoutesData, SharedRisk
from core.model.chains import Chain
from core.report import wording

_GROUPS = {"groups": "the duct “{}”", "trenches": "the trench of {}", "disks": "the disk {}"}


def risk_name(data: RoutesData, risk: SharedRisk) -> str:
    """Such as "the link Aha – Bex"."""
    if risk.kind == "node":
        return f"the node {wording.node_names(data.topology, risk.nodes)[0]}"
    if risk.kind == "link":
        return f"the link {link_name(data.topology, risk.links[0])}"
    name = wording.group_name(data.topology, risk.name)
    return name if name.startswith(("trench ", "disk ")) else _GROUPS[data.risks].format(name)


def risk_words(data: RoutesData, risk: SharedRisk) -> str:
    """Such as "the link Aha – Bex (12.00 km, unavoidable)"."""
    traits = [] if risk.length is None else [wording.distance(data.topology, risk.length)]
    traits += ["unavoidable"] * risk.unavoidable
    return risk_name(data, risk) + f" ({', '.join(traits)})" * bool(traits)


def route_words(data: RoutesData, route: Chain) -> str:
    return " > ".join(wording.node_names(data.topology, route.nodes))
