"""The run's attacks on plans: many at once where one circuit serves them all."""

from collections.abc import Sequence

import numpy as np

import core
from core.toolkit import Bools

from ..attacks.exact import ExactAttacker
from ..attacks.exact.dp import DynamicProgram
from ..rows import compressed
from ..threats import threat_model
from .outcomes import Outcomes, follow
from .scout import Scout


class Oracle:
    """A plan is a row of flags, one for each of `measures`."""

    def __init__(
        self, context: core.Context, offer: core.Offer, measures: Sequence[core.Measure]
    ) -> None:
        self._context, self._offer, self._measures = context, offer, measures
        self._adds_link = np.array([measure.kind == "add_link" for measure in measures])
        self._program = None if self._adds_link.all() else _dynamic_program(context)
        self._cut_by, self._removed_by = map(compressed, threat_model(context).footprints())
        # The scout's damage is the worst case's at most, but may exceed that of a heuristic.
        scouting = context.exact and context.threat.target == "groups"
        self._scout = Scout(context, offer) if scouting else None

    @property
    def is_quick(self) -> bool:
        """Whether a circuit or the scout takes the plans that add no link, and so at any price."""
        return bool(self._program or self._scout)

    def attack(self, plans: Bools) -> Outcomes:
        shape = len(plans), len(self._context.budgets), self._context.topology.n_nodes
        found = Outcomes(
            np.zeros(shape, np.bool_), np.zeros(shape, np.bool_), np.zeros(shape[:2], np.int64)
        )
        alone = self._alone(plans)
        for row in np.flatnonzero(alone).tolist():
            batch = self._offer.attack(measures := self.measures_of(plans[row]))
            if self._scout:
                self._scout.learn(measures, batch.groups[0])
            found.served[row] = batch.served[0]
            budgets, places = np.nonzero(batch.removed[0] >= 0)
            found.destroyed[row, budgets, batch.removed[0, budgets, places]] = True
            found.spent[row] = ((batch.groups if batch.groups.size else batch.removed)[0] >= 0).sum(
                axis=1
            )
        if self._program and not alone.all():
            for whole, part in zip(
                found, self._in_one_circuit(self._program, plans[~alone]), strict=True
            ):
                whole[~alone] = part
        return found

    def worth_scouting(self, plans: Bools) -> Bools:
        """For each plan, whether `scout` takes it: where that is much quicker than `attack`."""
        return self._alone(plans) & (self._scout is not None)

    def scout(self, plans: Bools, limit: int) -> Outcomes:
        """Legal attacks, though maybe not the worst. It is content with a damage of `limit`."""
        assert self._scout
        found = [self._scout.attack(self.measures_of(plan), limit) for plan in plans]
        return Outcomes(*map(np.array, zip(*found, strict=True)))

    def measures_of(self, plan: Bools) -> list[core.Measure]:
        return [self._measures[number] for number in np.flatnonzero(plan).tolist()]

    def _alone(self, plans: Bools) -> Bools:
        return np.asarray((plans & self._adds_link).any(axis=1) | (self._program is None))

    def _in_one_circuit(self, program: DynamicProgram, plans: Bools) -> Outcomes:
        """Protection and replicas only bar some of the circuit's inputs, so each plan takes a lane."""
        topology, budgets = self._context.topology, self._context.budgets
        replicas = np.zeros((len(plans), topology.n_nodes), np.bool_)
        protected = np.zeros((len(plans), topology.n_links), np.bool_)
        replicas[:, self._offer.replicas] = True
        inputs: list[list[int]] = [[] for _ in plans]
        for row, plan in enumerate(plans):
            for measure in self.measures_of(plan):
                if measure.kind == "add_replica":
                    replicas[row, measure.nodes] = True
                elif len(measure.nodes) == 1:
                    inputs[row].append(program.hardening_input(measure.nodes[0]))
                else:
                    links = measure.links_in(topology)
                    protected[row, links] = True
                    inputs[row] += map(program.protection_input, links)
            inputs[row] += program.replica_inputs(np.flatnonzero(replicas[row])).ravel().tolist()
        width = max(map(len, inputs))
        barred = np.array([row + [-1] * (width - len(row)) for row in inputs], np.int32)
        targets = program.solve_cases(barred, budgets)
        served, destroyed = np.zeros((2, len(plans), len(budgets), topology.n_nodes), np.bool_)
        effects = self._cut_by, self._removed_by
        follow(topology.adjacency, *effects, replicas, protected, targets, served, destroyed)
        return Outcomes(served, destroyed, (targets >= 0).sum(axis=2))


def _dynamic_program(context: core.Context) -> DynamicProgram | None:
    if not context.exact:
        return None
    if not isinstance(context.attacker, ExactAttacker):  # Any exact attack does the same damage.
        context = context.variant(threat=context.threat)
    method = context.attacker.state_for(context)
    return method if isinstance(method, DynamicProgram) else None
