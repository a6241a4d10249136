"""Fibercut: replica placement and exact worst-case attacks on fibre networks.

The public API is `__all__` here, in `core.toolkit` and in `core.testing`; see docs/api.md.
"""

from core.analyses.assessment.result import Assessment
from core.analyses.availability.result import Availability
from core.analyses.comparison.result import Comparison
from core.analyses.defence.result import Defence, Plan
from core.analyses.routes.result import Routes
from core.analyses.run.result import AttackResult, PlacementResult, Result
from core.api import (
    assess,
    availability,
    compare,
    defend,
    load_assessment,
    load_availability,
    load_defence,
    load_result,
    load_routes,
    load_topology,
    routes,
    run,
    worst_attack,
)
from core.extension.bases import (
    Attacker,
    AttackMetric,
    CurveMetric,
    Defender,
    ExactAttacker,
    FailureModel,
    PlacementGenerator,
    Reader,
)
from core.extension.context import Context
from core.extension.hooks import hookimpl
from core.extension.options import option
from core.extension.source import Source
from core.model.attack import Attack, Attacks
from core.model.batch import Batch, Outcome
from core.model.draft import Draft
from core.model.failures import Failures, Risk
from core.model.offer import Bound, Measure, Offer
from core.model.threat import Threat
from core.model.topology import Topology
from core.support.errors import InputError, PluginError

__all__ = [
    "Assessment",
    "Attack",
    "AttackMetric",
    "AttackResult",
    "Attacker",
    "Attacks",
    "Availability",
    "Batch",
    "Bound",
    "Comparison",
    "Context",
    "CurveMetric",
    "Defence",
    "Defender",
    "Draft",
    "ExactAttacker",
    "FailureModel",
    "Failures",
    "InputError",
    "Measure",
    "Offer",
    "Outcome",
    "PlacementGenerator",
    "PlacementResult",
    "Plan",
    "PluginError",
    "Reader",
    "Result",
    "Risk",
    "Routes",
    "Source",
    "Threat",
    "Topology",
    "assess",
    "availability",
    "compare",
    "defend",
    "hookimpl",
    "load_assessment",
    "load_availability",
    "load_defence",
    "load_result",
    "load_routes",
    "load_topology",
    "option",
    "routes",
    "run",
    "worst_attack",
]
