"""The built-in attackers."""

import core

from .clsd import Clsd
from .mincut import Mincut
from .nodes import NodeBetweenness, NodeDegree, Nodes
from .ranked import AdaptiveBetweenness, Betweenness, Degree, Random, ReplicaBetweenness
from .srlg import Srlg


@core.hookimpl
def fibercut_attackers() -> list[type[core.Attacker]]:
    return [
        Clsd,
        Srlg,
        Nodes,
        Mincut,
        Betweenness,
        AdaptiveBetweenness,
        ReplicaBetweenness,
        Degree,
        Random,
        NodeDegree,
        NodeBetweenness,
    ]
