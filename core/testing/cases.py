"""The small problems on which plugins are tried, and their right answers by brute force."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

from core.network.draft import Draft
from core.network.normalise import normalise
from core.network.topology import Topology
from core.settings import Reading
from core.threat import Threat

# Links as two node letters and a length; and the keys of each case. All have nodes A and B.
_CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "ring": ("AB1 BC1 CD1 DE1 EF1 FA1", {"replicas": 1, "p_min": 0, "p_max": 3}),
    "tree": ("AB3 AC1 CD2 CE2 BF4 FG1", {"replicas": 2, "p_min": 1, "p_max": 6}),
    "mesh": ("AB2 AC3 BC0 BD4 BD5 CE1 DE2 DF3 EG2 FG1 FH2 GH2", {"replicas": 2, "p_max": 4}),
    "weighted": (
        "AB1 AC2 BC2 CD5 DE1 DF1 EF1 BF7 FG3",
        {"replicas": 3, "p_min": 1, "p_max": 3, "existing": ["A"], "candidates": list("BDEG")},
    ),
}


def cases() -> Iterator[dict[str, Any]]:
    """Keys for `Settings`. Nodes have `users`; links have `cost`, `protected` and `duct`."""
    for name, (links, keys) in _CASES.items():
        draft = Draft(name)
        for at, node in enumerate(sorted(set(filter(str.isalpha, links)))):
            draft.add_node(node, {"users": 3 * at % 7, "x": at * at % 5, "y": at})
        for at, (u, v, length) in enumerate(map(tuple, links.split())):
            extras = {
                "cost": 1 + at % 2,
                "protected": at == 2,
                "duct": ("", "d1", "d2", "d1;d2")[at % 4],
            }
            draft.add_link(u, v, {"length": int(length), **extras})
        reading = Reading(weight="users" if name == "weighted" else None, coordinates="planar")
        yield {"topology": normalise(draft, reading, name, "built-in"), "seed": 7, **keys}


def worst_damage(topology: Topology, threat: Threat, replicas: Sequence[int], p: int) -> int:
    """Try every attack within the budget."""
    groups = list(threat.groups.values())
    costs = threat.costs if threat.target == "links" else None
    targets = {
        "links": [link for link in range(topology.n_links) if link not in threat.protected],
        "groups": list(range(len(groups))),
        "nodes": [
            v for v in range(topology.n_nodes) if v not in replicas or not threat.replicas_safe
        ],
    }[threat.target]
    worst = 0
    for size in range(p + 1):
        for chosen in combinations(targets, size):
            if costs and sum(costs[link] for link in chosen) > p:
                continue
            if threat.target == "nodes":
                served = topology.reachable(replicas, removed=chosen)
            else:
                cut = (
                    [e for g in chosen for e in groups[g]] if threat.target == "groups" else chosen
                )
                served = topology.reachable(replicas, cut)
            worst = max(worst, int(topology.integer_weights[~served].sum()))
    return worst
