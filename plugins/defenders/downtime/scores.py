"""Each plan's unavailability, and what each measure does to the failure model."""

from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

import core
from core.toolkit import Reliability

Plan: TypeAlias = tuple[int, ...]  # numbers in `offer.measures`
Risks: TypeAlias = frozenset[tuple[str, str]]  # each as ("group" or "hazard", its name)

_LINKS_AT_ONCE = 64


class NewLink(NamedTuple):
    down: float  # through its own cuts
    risks: Risks


def risks_of(failures: core.Failures) -> dict[tuple[str, str], core.Risk]:
    groups = {("group", name): risk for name, risk in failures.groups.items()}
    return groups | {("hazard", name): risk for name, risk in failures.hazards.items()}


class Scores:
    """Plans that differ only in protected links and replicas share one circuit.

    Attributes:
        new_links: By measure. None if a new link changes how others fail, as in a shared trench.
        circuits: How many have been built.
        exact: The network's own circuit has no slack.
    """

    def __init__(self, context: core.Context, offer: core.Offer) -> None:
        self.context, self.offer, self.measures = context, offer, offer.measures
        self.prices = np.array([measure.price for measure in offer.measures], np.int64)
        self.tolerance, self.circuits = context.reliability.tolerance, 0
        self.exact = not context.reliability.slack
        self._circuit = lru_cache(16 if self.exact else 2)(self._build)
        self.new_links = self._survey()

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
        return value, value + circuit.slack

    def _shields_link(self, number: int) -> bool:
        return self.measures[number].kind == "protect" and len(self.measures[number].nodes) == 2

    def _build(self, plan: Plan) -> Reliability:
        self.circuits += 1
        context = self.offer.context(self.measures_of(plan))
        if self.new_links and all(self.measures[m].kind == "add_link" for m in plan):
            found = self._new_links_in(context, plan)
            if found is None or any(found[m] != self.new_links[m] for m in plan):
                raise core.InputError(
                    "how a new link fails depends on which others are built, so the bounds on "
                    "downtime do not hold. Offer fewer links, or drop add_link."
                )
        # The rest of the tolerance is the search's.
        return Reliability(
            context.topology,
            context.failures,
            tolerance=self.tolerance / 4,
            threads=context.threads,
        )

    def _survey(self) -> dict[int, NewLink] | None:
        numbers = [m for m, measure in enumerate(self.measures) if measure.kind == "add_link"]
        links: dict[int, NewLink] = {}
        for first in range(0, len(numbers), _LINKS_AT_ONCE):
            some = tuple(numbers[first : first + _LINKS_AT_ONCE])
            if self.offer.seconds_left() <= 0:
                return None
            found = self._new_links_in(self.offer.context(self.measures_of(some)), some)
            if found is None:
                self.context.warn(
                    "new links change how other links fail, as in a shared trench. So every choice of "
                    "them must be tried, which is slow. Offer few, or give the ducts as a table."
                )
                return None
            links |= found
        return links

    def _new_links_in(self, context: core.Context, plan: Plan) -> dict[int, NewLink] | None:
        """None unless all else fails as it did. A hazard may be new, if it breaks no old link."""
        topology, before, after = context.topology, self.context.failures, context.failures
        old = np.delete(np.arange(topology.n_links), list(topology.added))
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
            and np.array_equal(after.links[old], before.links)
            and np.array_equal(after.nodes, before.nodes)
            and np.array_equal(after.replicas, before.replicas)
        ):
            return None
        number = {tuple(topology.links[link].tolist()): link for link in topology.added}
        links = {m: number[self.measures[m].nodes] for m in plan}
        return {
            m: NewLink(
                float(after.links[link]), frozenset(k for k in risks if link in risks[k].links)
            )
            for m, link in links.items()
        }
