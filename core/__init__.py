"""Fibercut: replica placement and exact worst-case attacks on fibre networks.

The public API is `__all__` here, in `core.toolkit` and in `core.testing`; see docs/api.md.
"""

from core.api import compare, load_result, load_topology, run, worst_attack
from core.attacks import Attack, Attacks
from core.batch import Batch, Outcome
from core.comparison import Comparison
from core.context import Context
from core.errors import InputError, PluginError
from core.extension.bases import Attacker, AttackMetric, CurveMetric, PlacementGenerator, Reader
from core.extension.hooks import hookimpl
from core.network.draft import Draft
from core.network.source import Source
from core.network.topology import Topology
from core.options import option
from core.result import AttackResult, PlacementResult, Result
from core.threat import Threat

__all__ = [
    "Attack",
    "AttackMetric",
    "AttackResult",
    "Attacker",
    "Attacks",
    "Batch",
    "Comparison",
    "Context",
    "CurveMetric",
    "Draft",
    "InputError",
    "Outcome",
    "PlacementGenerator",
    "PlacementResult",
    "PluginError",
    "Reader",
    "Result",
    "Source",
    "Threat",
    "Topology",
    "compare",
    "hookimpl",
    "load_result",
    "load_topology",
    "option",
    "run",
    "worst_attack",
]
