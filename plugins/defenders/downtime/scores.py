"""Each plan's unavailability, and what each measure does to the failure model."""

from functools import lru_cache
from typing import TypeAlias

import numpy as np

import core
from core.toolkit import Floats, Ints, Reliability

Plan: TypeAlias = tuple[int, ...]  # numbers in `offer.measures`
RiskKey: TypeAlias = tuple[str, str]  # "group" or "hazard", and its name

_CIRCUIT_WORK = 40  # A circuit takes about as long to build as this many plans to score.
_LINKS_AT_ONCE = 20_000  # in one network, which then takes a fraction of a second


def risks_of(failures: core.Failures) -> dict[RiskKey, core.Risk]:
    groups = {("group", name): risk for name, risk in failures.groups.items()}
    return groups | {("hazard", name): risk for name, risk in failures.hazards.items()}


def _agree(these: Floats, those: Floats) -> bool:
    """But for rounding: the pieces of a split link are added up in the order of their numbers."""
    return np.allclose(these, those, rtol=1e-13, atol=0)


class Scores:
    """Plans that differ only in protected links and replicas share one circuit.

    Attributes:
        ends: By measure: its first and last node.
        kept: By measure: the probability that its new link or replica is down by itself.
        new_risks: The measures whose new link each group or hazard breaks. None if a new link changes
            how others fail, as in a shared trench.
        work: Counted in scored plans, so that no result depends on the clock.
        precision: The least ratio of a scored plan's bounds.
        exact: The network's own circuit has no slack.
    """

    def __init__(self, context: core.Context, offer: core.Offer) -> None:
        self.context, self.offer, self.measures = context, offer, offer.measures
        self.prices = np.array([measure.price for measure in offer.measures], np.int64)
        self.tolerance, self.work, self.precision = context.reliability.tolerance, 0, 1.0
        self.exact = not context.reliability.slack
        self._circuit = lru_cache(16 if self.exact else 2)(self._build)
        self.adds_link = np.array([measure.kind == "add_link" for measure in offer.measures])
        self.ends = np.column_stack([[m.nodes[end] for m in offer.measures] for end in (0, -1)])
        adds_replica = [measure.kind == "add_replica" for measure in offer.measures]
        self.kept = np.where(adds_replica, context.failures.replicas[self.ends[:, 0]], 0.0)
        self.new_risks = self._survey()

    def measures_of(self, plan: Plan) -> list[core.Measure]:
        return [self.measures[number] for number in plan]

    def sites(self, plan: Plan) -> list[int]:
        added = (m.nodes[0] for m in self.measures_of(plan) if m.kind == "add_replica")
        return [*self.offer.replicas, *added]

    def bounds(self, plan: Plan) -> tuple[float, float]:
        """On its mean unavailability. They are equal unless the network is too wide."""
        plan = tuple(sorted(plan))
        changes = tuple(m for m in plan if self.measures[m].kind != "add_replica")
        shields = [m for m in changes if self._shields_link(m)]
        circuit = self._circuit(tuple(m for m in changes if m not in shields))
        topology, sites = circuit.topology, np.array([self.sites(plan)])
        protected = [e for m in shields for e in self.measures[m].links_in(topology)]
        value = float(circuit.unavailability(sites, np.array([[*protected, -1]]))[0])
        if shields and circuit.slack > value * self.tolerance / 2:
            circuit = self._circuit(changes)  # whose slack is in proportion to what is left
            value = float(circuit.unavailability(sites)[0])
        self.work += 1
        if circuit.slack:
            self.precision = min(self.precision, value / (value + circuit.slack))
        return value, value + circuit.slack

    def _shields_link(self, number: int) -> bool:
        return self.measures[number].kind == "protect" and len(self.measures[number].nodes) == 2

    def _build(self, plan: Plan) -> Reliability:
        self.work += _CIRCUIT_WORK
        context = self.offer.context(self.measures_of(plan))
        if plan and self.adds_link[list(plan)].all():
            self._require_as_surveyed(context, np.array(plan))
        # The rest of the tolerance is the search's.
        return Reliability(
            context.topology,
            context.failures,
            tolerance=self.tolerance / 4,
            threads=context.threads,
        )

    def _require_as_surveyed(self, context: core.Context, numbers: Ints) -> None:
        if self.new_risks is None:
            return
        found = self._new_links_in(context, numbers)
        risks = {key: np.intersect1d(numbers, all_) for key, all_ in self.new_risks.items()}
        if not (
            found
            and _agree(found[0], self.kept[numbers])
            and found[1] == {key: own.tolist() for key, own in risks.items() if len(own)}
        ):
            raise core.InputError(
                "how a new link fails depends on which others are built, so the bounds on "
                "downtime do not hold. Offer fewer links, or drop add_link."
            )

    def _survey(self) -> dict[RiskKey, Ints] | None:
        """Ask the failure model about the new links, many at once. It fills in their `kept`."""
        numbers, kept = np.flatnonzero(self.adds_link), self.kept.copy()
        risks: dict[RiskKey, list[int]] = {}
        for first in range(0, len(numbers), _LINKS_AT_ONCE):
            some = numbers[first : first + _LINKS_AT_ONCE]
            if self.offer.seconds_left() <= 0:
                return None
            found = self._new_links_in(self.offer.context(self.measures_of(some.tolist())), some)
            if found is None:
                self.context.warn(
                    "new links change how other links fail, as in a shared trench. So every choice of "
                    "them must be tried, which is slow. Offer few, or give the ducts as a table."
                )
                return None
            kept[some] = found[0]
            for key, own in found[1].items():
                risks.setdefault(key, []).extend(own)
        self.kept = kept
        return {key: np.array(own) for key, own in risks.items()}

    def _new_links_in(
        self, context: core.Context, numbers: Ints
    ) -> tuple[Floats, dict[RiskKey, list[int]]] | None:
        """Each one's own down probability, and those of them that each risk breaks.

        None unless all else fails as it did. A hazard may be new, if it breaks no old link.
        """
        topology, before, after = context.topology, self.context.failures, context.failures
        added = np.array(sorted(topology.added))
        old = np.delete(np.arange(topology.n_links), added)
        risks = risks_of(after)
        remaining = {
            key: (risk.probability, kept)
            for key, risk in risks.items()
            if (kept := set(risk.links) - topology.added) or key[0] == "group"
        }
        expected = {
            key: (risk.probability, set(old[list(risk.links)].tolist()))
            for key, risk in risks_of(before).items()
        }
        if not (
            remaining == expected
            and _agree(after.links[old], before.links)
            and np.array_equal(after.nodes, before.nodes)
            and np.array_equal(after.replicas, before.replicas)
        ):
            return None
        # Links and measures are both in the order of their nodes.
        new = {key: sorted(topology.added.intersection(risk.links)) for key, risk in risks.items()}
        broken = {key: numbers[added.searchsorted(own)].tolist() for key, own in new.items() if own}
        return after.links[added], broken
