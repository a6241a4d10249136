"""How each plan's network differs from the one in result.json, for `topology=FOLDER@FINGERPRINT`."""

import json
from pathlib import Path
from typing import Any

from core.analyses.defence.data import DefenceData
from core.model.topology import Topology, provenance_of
from core.reading.stored import PLAN_NETWORKS, PLAN_NETWORKS_FORMAT
from core.reading.stored_columns import record_fields
from core.storage.atomic import write_text
from core.storage.result_json import network_fields


def write_plan_networks(defence: DefenceData, folder: Path) -> None:
    """Only links and capacities make another network, so many defences need no file."""
    plans = (plan for front in defence.fronts.values() for plan in front.plans)
    networks = {plan.run.topology.fingerprint: plan.run.topology for plan in plans}
    networks.pop(defence.topology.fingerprint, None)
    if networks:
        changes = {fingerprint: _changes(one) for fingerprint, one in networks.items()}
        content = {"format": PLAN_NETWORKS_FORMAT, "networks": changes}
        write_text(folder / PLAN_NETWORKS, json.dumps(content, allow_nan=False) + "\n")


def _changes(topology: Topology) -> dict[str, Any]:
    fields, rows = network_fields(topology), provenance_of(topology).links
    added = [
        {
            "link": link,
            "ends": fields["links"][link],
            "length": fields["lengths"][link],
            "route": fields.get("routes", {}).get(link),
            **({"row": record_fields(rows[link])} if rows[link].attributes else {}),
        }
        for link in sorted(topology.added)
    ]
    return {"added": added, "capacities": fields.get("capacities")}
