"""The built-in metrics."""

import core

from .accessibility import Aca, CutsToDisconnect, MuAca, WorstAca
from .structure import A2tr, DistanceAfterAttack, LargestComponent


@core.hookimpl
def fibercut_metrics() -> list[type[core.AttackMetric | core.CurveMetric]]:
    return [Aca, MuAca, WorstAca, CutsToDisconnect, A2tr, LargestComponent, DistanceAfterAttack]
