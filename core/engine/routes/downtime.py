"""How much of the time one or two fixed routes are all down."""

import math
from collections.abc import Sequence

import numpy as np

from core.model.chains import Chain
from core.model.failures import Failures

_Parts = dict[tuple[str, int | str], float]  # independent parts, and the chance that each is down


def route_unavailability(failures: Failures, routes: Sequence[Chain], *, to_replica: bool) -> float:
    """Exact probability that each of one or two fixed routes is down, with every cause of failure.

    A route needs its links, their groups, its nodes with both ends and, if `to_replica`, the replica
    at its last node. Both are down if a part that they share is, or else one of each route's own.
    """
    if len(routes) not in (1, 2):
        raise ValueError(f"give one route or two, not {len(routes)}")
    ends = routes[0], routes[-1]
    first, second = (_parts(failures, route, to_replica) for route in ends)
    shared = _any_down([p for part, p in first.items() if part in second])
    own_first = _any_down([p for part, p in first.items() if part not in second])
    own_second = _any_down([p for part, p in second.items() if part not in first])

    # At most one hazard is on at a time. A route that it breaks is down for certain.
    links = [set(route.links) for route in ends]
    calm, both_own = 1.0, 0.0
    for hazard in failures.hazards.values():
        hits_first, hits_second = (not taken.isdisjoint(hazard.links) for taken in links)
        both_own += hazard.probability * max(hits_first, own_first) * max(hits_second, own_second)
        calm -= hazard.probability
    both_own += max(calm, 0.0) * own_first * own_second
    return shared + (1 - shared) * both_own


def _parts(failures: Failures, route: Chain, to_replica: bool) -> _Parts:
    parts: _Parts = {}
    for kind, chances, numbers in (
        ("link", failures.links, route.links),
        ("node", failures.nodes, route.nodes),
        ("replica", failures.replicas, route.nodes[-1:] if to_replica else ()),
    ):
        each = np.ravel(chances)
        parts.update({(kind, k): float(each[k if len(each) > 1 else 0]) for k in numbers})
    links = set(route.links)
    for name, group in failures.groups.items():
        if not links.isdisjoint(group.links):
            parts["group", name] = group.probability
    return parts


def _any_down(chances: list[float]) -> float:
    """By logarithms, since 1 - Π(1 - p) would lose the digits of a small p."""
    return 1.0 if 1 in chances else 0.0 - math.expm1(math.fsum(math.log1p(-p) for p in chances))
