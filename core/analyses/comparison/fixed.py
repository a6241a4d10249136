"""Failures that the user named, beside the worst attack of their size and kind."""

from collections.abc import Mapping
from typing import Any

from core.analyses.run.fixed import consequence, could_choose
from core.extension.bases import EXACT_ENGINE
from core.model.run_data import RunData
from core.report.summary import effect, spending


def yardsticks(plugin: Any) -> list[Any]:
    """The exact attackers for each kind of thing that `attack=fixed` names.

    Whether a named node holds a replica is known only once there are placements.
    """
    on_nodes = ["nodes", {"name": "nodes", "destroy_replicas": True}] if plugin.nodes else []
    return [EXACT_ENGINE] * bool(plugin.links or not on_nodes) + on_nodes


def beside_the_worst(fixed: RunData, runs: Mapping[str, RunData], i: int) -> str:
    """The finding of a comparison that holds fixed failures, on placement i."""
    finding = consequence(fixed, i)
    if not fixed.budgets[-1]:
        return finding
    others = {name: run for name, run in runs.items() if not run.threat.fixed}
    proven = {name: run for name, run in others.items() if run.optimal and run.optimal_for == "aca"}
    alike = {name: run for name, run in proven.items() if could_choose(run, fixed)}
    for name, run in [*alike.items()][:1] or (proven or others).items():
        attack = f"the worst attack ({name})" if name in proven else name
        also = "" if run.threat.replicas_safe else ", replicas included"
        finding += (
            f" With {spending(run, run.budgets[-1])}{also}, {attack} {effect(run, i)} "
            f"(ACA {run.aca[i, -1]:.4f})."
        )
    if alike:
        return finding
    reason = "no attacker here is proven optimal and free to choose these failures"
    if fixed.threat.group_nodes and any(fixed.threat.groups.values()):
        reason = "these failures mix links and nodes, and no attacker has that threat model"
    return f"{finding} No share of an optimum is given: {reason}."
