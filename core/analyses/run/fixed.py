"""A run whose failures the user named: words for it, and what it may be compared with."""

import numpy as np

from core.model.run_data import RunData
from core.report.summary import effect, shortage_at_rest
from core.report.wording import distance, node_names, renamed
from core.support.errors import listing

_NAMED = 8  # of a longer list, the rest is counted


def could_choose(attacker: RunData, fixed: RunData) -> bool:
    """Whether the fixed failures are among that attacker's choices, against every placement."""
    threat = attacker.threat
    links = {link for group in fixed.threat.groups.values() for link in group}
    nodes = {node for group in fixed.threat.group_nodes.values() for node in group}
    if attacker.budgets != fixed.budgets or threat.costs:
        return False
    if threat.target == "links":
        return not nodes and links.isdisjoint(threat.protected)
    spared = threat.replicas_safe and np.isin(fixed.arrays.placements, list(nodes)).any()
    return threat.target == "nodes" and not (links or spared or nodes & threat.hardened)


def failure(result: RunData) -> str:
    """Such as "If the link A – B and the node C fail"."""
    destroyed = result.destroyed(0, -1)
    stored = {"link": map(" – ".join, destroyed["cut"]), "node": destroyed["removed_nodes"]}
    kinds = {noun: [renamed(result.topology, name) for name in stored[noun]] for noun in stored}
    parts = [
        f"the {noun}{'s' * (len(names) > 1)} {listing(names, _NAMED)}"
        for noun, names in kinds.items()
        if names
    ]
    ending = "s" * (result.budgets[-1] <= 1)
    return f"If {' and '.join(parts) or 'nothing'} fail{ending}"


def consequence(result: RunData, i: int) -> str:
    """What fails, whom that cuts off from the nearest placement, i, and the ACA."""
    topology = result.topology
    which = "the nearest placement" if len(result.arrays) > 1 else "this placement"
    lost = node_names(topology, (topology.is_user & ~result.served(i, -1)).nonzero()[0].tolist())
    who = f": {listing(lost, _NAMED)}" if lost else ""
    if topology.capacities and lost:
        who = f"; no replica is reached from {listing(lost, _NAMED)}"
    return shortage_at_rest(topology, result.arrays.placements[i].tolist(), which) + (
        f"{failure(result)}, that {effect(result, i)} {'with' if topology.capacities else 'from'} "
        f"{which}{who}. The ACA is {result.aca[i, -1]:.4f}."
    )


def fixed_finding(result: RunData) -> str:
    i = result.nearest
    intact = distance(result.topology, result.arrays.distances[i])
    return f"{consequence(result, i)} In the intact network, a replica is {intact} away on average."
