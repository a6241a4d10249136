"""A network with one placement, attack and plan as attributes, for the planner's own tools."""

from core.model.run_data import RunData
from core.storage.network import (
    HARDENED,
    PROTECTED,
    WEIGHT,
    AttributedNetwork,
    site_column,
    threatened_network,
)
from core.support.arrays import used


def attacked_network(run: RunData, rank: int | None, p: int | None) -> AttributedNetwork:
    """Every yes/no column is there, even if it says no throughout, so that one map style fits all."""
    i, j = run.rank_index(rank), run.budget_index(p)
    arrays, threat = run.arrays, run.threat
    network = threatened_network(run.topology, arrays.placements[i].tolist(), threat)
    network.about.update(
        attack=run.attack_name,
        rank=i + 1,
        p=run.budgets[j],
        aca=float(run.aca[i, j]),
        mu_aca=float(run.mu_aca[i]),
        optimal=bool(arrays.optimal[i, j]),
    )
    if run.topology.capacities:
        network.about["unmet"] = run.unmet(i, j)
    is_user = run.topology.is_user.tolist()
    served, replica = run.served(i, j).tolist(), site_column(run.topology)
    cut, removed = (set(used(part[i, j].tolist())) for part in (arrays.cut, arrays.removed))
    for number, node in enumerate(network.nodes):
        node["name"] = node["id"]
        node[WEIGHT] = float(run.topology.weights[number])
        node["replica"] = node.pop(replica)
        node.update(served=served[number], disconnected=not served[number] and is_user[number])
        node.update({"destroyed": number in removed, HARDENED: number in threat.hardened})
        node["new"] = False
    for number, link in enumerate(network.links):
        link.update({"cut": number in cut, PROTECTED: number in threat.protected})
        link["new"] = number in run.topology.added
    groups = (run.group_names[group] for group in used(arrays.groups[i, j].tolist()))
    disks = {name: threat.disks[name] for name in groups if threat.disks}
    return network._replace(disks=disks)
