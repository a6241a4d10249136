"""The compact MILP: choose the nodes to isolate, and pay for what separates them from the rest."""

import numpy as np

from core.toolkit import Bools, Ints

from .factors import groups_by_link, link_costs
from .milp import AttackMilp


class CompactMilp(AttackMilp):
    """Maximise Σ weight·s over binary s[v] (isolated; 0 on replicas), with Σ cost·x ≤ p.

    Links: x[e] ≥ |s[u] − s[v]|. Groups: the x of a link's groups sum to at least that. Nodes:
    x[v] is destroyed and counts as lost, s[v] + x[v] ≤ 1, and s[u] ≤ s[v] + x[v] along each link.
    """

    def build(self) -> None:
        model, topology, threat = self.model, self.topology, self.threat
        s = self.isolated = model.add_variables(-topology.integer_weights)
        if threat.target == "nodes":
            x = model.add_variables(-topology.integer_weights)
            for node in range(topology.n_nodes):
                model.add_constraint({s[node]: 1, x[node]: 1}, "<=", 1)
        elif threat.target == "groups":
            x = model.add_variables(np.zeros(len(threat.groups)))
        else:
            x = model.add_variables(np.zeros(topology.n_links), integer=False)  # whole, if s is
        groups = groups_by_link(threat)
        for link, ends in enumerate(topology.links.tolist()):
            for u, v in (ends, ends[::-1]):
                paid = {"links": [link], "groups": groups[link], "nodes": [v]}[threat.target]
                model.add_constraint({s[u]: 1, s[v]: -1} | {x[i]: -1 for i in paid}, "<=", 0)
        costs = [1] * len(x)
        if threat.target == "links":
            costs = link_costs(topology, threat, max(self.context.budgets))
        self.budget_row = model.add_constraint(dict(zip(x, costs, strict=True)), "<=", 0)
        self.destroyed = x

    def place(self, replicas: Ints) -> None:
        safe = self.threat.target == "nodes" and self.threat.replicas_safe
        for variables in [self.isolated] + [self.destroyed] * safe:
            self.model.set_bounds(variables, 0, 1)
            self.model.set_bounds(variables[replicas], 0, 0)

    def targets(self, chosen: Bools) -> Ints:
        if self.threat.target == "nodes":
            return np.flatnonzero(chosen[self.destroyed])
        # The solver may spend spare budget on anything; keep what borders the isolated nodes.
        sides = chosen[self.isolated][self.topology.links]
        border = sides[:, 0] != sides[:, 1]
        if self.threat.target == "groups":
            border = np.array([border[list(links)].any() for links in self.threat.groups.values()])
        return np.flatnonzero(chosen[self.destroyed] & border)
