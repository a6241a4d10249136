"""The built-in placement generators."""

import core

from .fixed import Fixed
from .heuristics import Centrality, Cluster, Random
from .kbest import KBest
from .pareto import Pareto


@core.hookimpl
def fibercut_placements() -> list[type[core.PlacementGenerator]]:
    return [KBest, Pareto, Fixed, Centrality, Cluster, Random]
