"""An availability's figures by name, for every file, frame and export."""

from typing import Any

from core.analyses.availability.data import AvailabilityData, CostlyOutage, worst_first
from core.model.failures import MINUTES_A_YEAR
from core.storage.network import WEIGHT, AttributedNetwork, placed_network, site_column
from core.storage.tables import Join, Rows, record_rows

_OUTAGE_COLUMNS = (
    *("cut", "groups", "hazard", "down_nodes", "down_replicas", "lost"),
    *("probability", "per_year", "minutes"),
)


def _time_out(
    data: AvailabilityData, value: float, frequency: float, node: int | None = None
) -> dict[str, Any]:
    upper = {"downtime_at_most": data.at_most(value, node) * MINUTES_A_YEAR}
    return {
        "unavailability": value,
        "downtime": value * MINUTES_A_YEAR,
        **({} if data.exact else upper),
        "nines": data.nines(value, node),
        "outages_a_year": frequency,
    }


def mean_figures(data: AvailabilityData) -> dict[str, Any]:
    return _time_out(data, data.mean, data.frequency)


def node_figures(data: AvailabilityData, node: int) -> dict[str, Any]:
    verdict = {"sla": data.verdicts[node]} if node in data.verdicts else {}
    figures = _time_out(data, float(data.nodes[node]), float(data.frequencies[node]), node)
    gain = {} if data.site_gains is None else {"replica_gain": float(data.site_gains[node])}
    return figures | verdict | gain | {"chance_of_outage": float(data.chances[node])}


def link_figures(data: AvailabilityData, link: int) -> dict[str, Any]:
    gain = float(data.gains[link])
    return {"gain": gain, "gain_minutes": gain * MINUTES_A_YEAR, "down": float(data.down[link])}


def link_record(data: AvailabilityData, link: int) -> dict[str, Any]:
    source, target = data.topology.ends(link)
    length = float(data.topology.lengths[link])
    return {"source": source, "target": target, **link_figures(data, link), "length": length}


def outage_record(data: AvailabilityData, outage: CostlyOutage, join: Join) -> dict[str, Any]:
    cells = (
        join([data.topology.ends(link) for link in outage.links]),
        join(outage.groups),
        outage.hazard,
        *(join(data.names(nodes)) for nodes in (outage.nodes, outage.replicas, outage.lost)),
        *(outage.probability, outage.per_year, outage.minutes),
    )
    return dict(zip(_OUTAGE_COLUMNS, cells, strict=True))


def user_rows(data: AvailabilityData) -> Rows:
    names, weights = data.topology.nodes, data.topology.weights.tolist()
    return record_rows(
        [
            {"user": names[user], WEIGHT: weights[user], "replica": user in data.replicas}
            | node_figures(data, user)
            for user in data.users
        ]
    )


def link_rows(data: AvailabilityData) -> Rows:
    links = worst_first(data.gains, range(data.topology.n_links))
    return record_rows([link_record(data, link) for link in links])


def outage_rows(data: AvailabilityData, join: Join) -> Rows:
    yield _OUTAGE_COLUMNS
    yield from (list(outage_record(data, outage, join).values()) for outage in data.outages)


def curve_rows(data: AvailabilityData) -> Rows:
    yield "share", "lower", "upper"
    yield from zip(*data.curve, strict=True)


def rated_network(data: AvailabilityData) -> AttributedNetwork:
    """GraphML has no null, so a figure that does not exist is left out."""

    def known(figures: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in figures.items() if value is not None}

    topology = data.topology
    network = placed_network(topology, data.replicas)
    asked = {"sla": data.sla, "service_distance": data.service_distance}
    network.about.update(known(mean_figures(data) | {"exact": data.exact} | asked))
    for number, node in enumerate(network.nodes):
        node["replica"] = node.pop(site_column(topology))
        node |= {"name": node["id"], WEIGHT: float(topology.weights[number])}
        node |= known(node_figures(data, number))
    for number, link in enumerate(network.links):
        link |= link_figures(data, number)
    return network
