"""The network with its routes and what they share, for the planner's own tools."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from core.analyses.routes.data import Downtimes, RoutePair, RoutesData
from core.storage.network import WEIGHT, AttributedNetwork, Route, placed_network, site_column


def pair_figures(data: RoutesData, pair: RoutePair) -> dict[str, Any]:
    """Plain values, since a GIS cannot filter by a list."""
    figures = {
        "diverse": pair.diverse,
        "shared": " | ".join(risk.name for risk in pair.shared),
        "unavoidable": " | ".join(risk.name for risk in pair.shared if risk.unavoidable),
        "pair_length": float(pair.length),
        "optimal": bool(pair.optimal),
    }
    return figures | downtime_figures(data, pair.downtimes)


def downtime_figures(data: RoutesData, downtimes: Downtimes | None) -> dict[str, Any]:
    if downtimes is None:
        return {}
    keys, verdict = ("downtime_one_route", "downtime", "downtime_rerouted"), data.verdict(downtimes)
    found: dict[str, Any] = dict(zip(keys, map(float, downtimes), strict=True))
    return found | ({"sla": verdict} if verdict else {})


def routed_network(data: RoutesData) -> AttributedNetwork:
    """A link or node counts the pairs that share it."""
    topology = data.topology
    network = placed_network(topology, data.replicas)
    network.about.update(risks=data.risks, optimal=data.optimal, rerouted_slack=float(data.slack))
    links, nodes, used = Counter[int](), Counter[int](), Counter[int]()
    for pair in data.pairs:
        links.update({link for risk in pair.shared for link in risk.links})
        nodes.update({node for risk in pair.shared for node in risk.nodes})
        used.update(link for route in pair.routes for link in route.links)
    for number, node in enumerate(network.nodes):
        node["replica"] = node.pop(site_column(topology), False)
        node |= {"name": node["id"], WEIGHT: float(topology.weights[number])}
        node |= {"shared_by": nodes[number]} | downtime_figures(data, data.at_replicas.get(number))
        if own := data.users.get(number):
            node |= pair_figures(data, own)
            for key, route in zip(("first_route", "second_route"), own.routes, strict=True):
                node[key] = " | ".join(data.names(route.nodes))
    for number, link in enumerate(network.links):
        link |= {"routes_over": used[number], "shared_by": links[number]}
    disks = {risk.name: risk.disk for pair in data.pairs for risk in pair.shared if risk.disk}
    return network._replace(disks=disks, routes=list(_routes(data)))


def _routes(data: RoutesData) -> Iterator[Route]:
    owners = [({"user": data.topology.nodes[user]}, pair) for user, pair in data.users.items()]
    for name, circuit in data.circuits.items():
        owners.append(({"circuit": name, "pair": "given"}, circuit))
        owners += [({"circuit": name, "pair": "best"}, circuit.best)] if circuit.best else []
    for owner, pair in owners:
        figures = pair_figures(data, pair)
        for number, route in enumerate(pair.routes, 1):
            nodes, length = data.names(route.nodes), data.topology.lengths[list(route.links)].sum()
            about = {"number": number, "nodes": " | ".join(nodes), "length": float(length)}
            yield Route(owner | about | figures, nodes[0], route.links)
