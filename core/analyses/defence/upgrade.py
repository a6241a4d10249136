"""The network with a plan carried out, and the keys with which `run` attacks it as the plan was."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from core.analyses.defence.data import DOWNTIME, PlanData
from core.analyses.defence.rates import Inexpressible, write_rates
from core.engine.settings import Settings
from core.extension.hooks import PROJECT
from core.model.reduction import unmerged
from core.model.run_data import RunData
from core.model.scenario import Scenario, Sites
from core.model.topology import Topology, provenance_of
from core.storage import network as columns
from core.storage.atomic import newest
from core.storage.export import attacked_network
from core.storage.network import (
    AttributedNetwork,
    set_flag,
    site_column,
    threatened_network,
    write_node_link,
)
from core.support.errors import log

UPGRADED = "upgraded.json"
# The built-in attackers that take a threat model from a network's columns.
_EXACT = {"links": "clsd", "groups": "srlg", "nodes": "nodes"}
_DEFAULTS = {"plugins": [], "solver": "auto", "seed": 0}


class Rerun(NamedTuple):
    """The keys of `run`, and each reason why its µ-ACA may not be the plan's."""

    keys: dict[str, Any]
    caveats: list[str]


def write_upgraded(plan: PlanData, path: Path) -> Rerun:
    """With every junction, so that it can be asked what the plan was not."""
    run, whole = plan.run, unmerged(plan.run.topology)
    topology, replicas = whole.topology, whole.nodes_of(tuple(run.arrays.placements[0]))
    network = threatened_network(topology, replicas, whole.threat(run.threat))
    network.about.update(price=plan.price, mu_aca=plan.mu_aca)
    new_sites = whole.nodes_of(tuple(v for measure in plan.measures for v in measure.sites))
    set_flag(network.nodes, "new_replica", frozenset(new_sites))
    for link in topology.added:  # Apart, so that no cell is read back as a length or a key.
        if quoted := provenance_of(topology).links[link].attributes:
            network.links[link]["quoted"] = quoted
    set_flag(network.links, "new", topology.added)
    rates, caveats = None, []
    try:
        if plan.failures:
            rates = write_rates(replace(topology, added=frozenset()), plan.failures, network, path)
    except Inexpressible as reason:
        caveats.append(f"the command for the upgraded network leaves out the downtime: {reason}.")
    write_node_link(network, path)
    keys = _keys(run, topology, newest(path), rates)
    return Rerun(keys, caveats + _caveats(run, keys))


def write_for_rerun(plan: PlanData, path: Path) -> dict[str, Any]:
    """The same, for a user who is about to run it."""
    keys, caveats = write_upgraded(plan, path)
    for caveat in caveats:
        log.warning(caveat)
    return keys


def _keys(
    run: RunData, topology: Topology, path: Path, rates: dict[str, Any] | None
) -> dict[str, Any]:
    """`topology` is the one in the file."""
    keys: dict[str, Any] = {"topology": str(path.absolute()), "unit": topology.unit}
    if topology.positions is not None and not topology.geographic:
        keys["coordinates"] = "planar"
    if topology.junctions:
        keys["users"] = site_column(topology, columns.USER)
    if run.weighted:
        keys["weight"] = columns.WEIGHT
    if limits := topology.capacities:
        for key, amounts in (
            (columns.CAPACITY, limits.links),
            (columns.REPLICA_CAPACITY, limits.replicas),
        ):
            keys |= {key: key} if amounts.min() < math.inf else {}
    keys |= {
        "replicas": len(run.replicas(0)),
        "candidates": site_column(topology),
        "placement": {"name": "kbest", "k": 1},
        "p_min": run.budgets[0],
        "p_max": run.budgets[-1],
        "attack": _attack(run),
    }
    sites = Sites(len(run.replicas(0)), tuple(run.arrays.placements[0].tolist()), ())
    most, _ = Scenario(run.topology, sites, run.threat).largest_budget()
    if most < run.budgets[-1] or keys["attack"]["name"] != run.attack_name:
        keys["excess_budgets"] = "keep"
    # A third party's metric may need columns that the file lacks.
    built_in = [one["name"] for one in run.plugins if one["distribution"] == PROJECT]
    if rates:
        keys |= {"metrics": [DOWNTIME], "failures": rates}
    if (
        (name := run.objective.name) != "mu_aca"
        and name in built_in
        and (rates or name != DOWNTIME)
    ):
        keys["objective"] = name
        if name in run.config["metric"]:
            keys["metric"] = {name: run.config["metric"][name]}
    defaults = _DEFAULTS | ({"tolerance": Settings.tolerance} if rates else {})
    return keys | {
        key: run.config[key] for key, usual in defaults.items() if run.config[key] != usual
    }


def _attack(run: RunData) -> dict[str, Any]:
    """The run's attacker; or the exact one, if the threat has columns that only it can read."""
    threat, own = run.threat, dict(run.config["attack"])
    options = {
        "cost": threat.costs and columns.COST,
        "groups": threat.groups and columns.GROUPS,
        "protected": (threat.protected and columns.PROTECTED)
        or (threat.hardened and columns.HARDENED),
    }
    needed: dict[str, Any] = {option: column for option, column in options.items() if column}
    # The built-in disasters and digs find their groups on the map again.
    from_the_map = (threat.disks or threat.digs) and any(
        (one["kind"], one["distribution"]) == ("attack", PROJECT) for one in run.plugins
    )
    reads_columns = own["name"] == _EXACT[threat.target] or from_the_map
    if not needed and not reads_columns:
        return own
    if not threat.replicas_safe:
        needed["destroy_replicas"] = True
    if from_the_map:
        needed.pop("groups", None)
    if reads_columns:
        return {k: v for k, v in own.items() if k not in options and v is not None} | needed
    return {"name": _EXACT[threat.target], **needed}


def _caveats(run: RunData, keys: dict[str, Any]) -> list[str]:
    found = []
    if (name := keys["attack"]["name"]) != run.attack_name and not run.optimal:
        found.append(
            f"attack={run.attack_name} cannot read the plan from a file, so the upgraded network is "
            f"run with attack={name}. That gives the plan's true µ-ACA, which may be lower."
        )
    if name != run.attack_name and run.threat.group_nodes:
        found.append(
            f"the groups of attack={run.attack_name} destroy nodes too, and those of attack={name} "
            "do not. A run of the upgraded network may give a higher µ-ACA than the plan's."
        )
    return found


def defended_network(plan: PlanData, p: int | None) -> AttributedNetwork:
    network = attacked_network(plan.run, None, p)
    network.about["price"] = float(plan.price)
    for site in (site for measure in plan.measures for site in measure.sites):
        network.nodes[site]["new"] = True
    return network
