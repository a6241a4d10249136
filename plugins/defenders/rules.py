"""Rules of thumb, to measure the searches against. They rank measures without regard to price."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

import core
from core.toolkit import Floats

from ..ranking import best_first, path_lengths

Measures = Sequence[core.Measure]


class _Rule(core.Defender):
    """Buys the measure with the highest score that the money left can pay for, again and again."""

    buys: ClassVar[tuple[str, ...]] = ("protect",)

    @abstractmethod
    def scores(
        self, context: core.Context, offer: core.Offer, plan: Measures, choices: Measures
    ) -> Floats:
        """For each of `choices`, not negative, given that `plan` is bought."""

    def defend(self, context: core.Context, offer: core.Offer) -> Iterator[Measures]:
        safe = {(site,) for site in offer.replicas if context.threat.replicas_safe}
        choices = [m for m in offer.measures if m.kind in self.buys]
        choices = [m for m in choices if m.kind != "protect" or m.nodes not in safe]
        if not choices:
            context.warn(
                f"defender={self.name} has no plan: it buys only {' or '.join(self.buys)}, and none "
                "is on offer within invest. Add it to measures."
            )
            return
        prices = np.array([measure.price for measure in choices])
        bought = [int(number) for number in offer.saved.get("bought", ())]
        plan = [choices[number] for number in bought]
        while offer.seconds_left() > 0 and offer.attack(plan).damage.sum() > offer.enough:
            allowed = prices <= offer.money - prices[bought].sum()
            allowed[bought] = False
            if not allowed.any():
                return
            ranking = best_first(self.scores(context, offer, plan, choices))
            bought.append(int(ranking[allowed[ranking].argmax()]))
            plan = [choices[number] for number in bought]
            yield plan
            offer.save({"bought": np.array(bought)})


@dataclass
class Betweenness(_Rule):
    """Protect the links, or against a node attack the nodes, that lie on the most shortest paths."""

    by: Literal["length", "hops"] = core.option("length", "What makes a path short")

    def scores(
        self, context: core.Context, offer: core.Offer, plan: Measures, choices: Measures
    ) -> Floats:
        topology = context.topology
        graph, lengths = topology.to_igraph(), path_lengths(topology, self.by)
        if len(choices[0].nodes) == 1:
            return np.array(graph.betweenness([m.nodes[0] for m in choices], weights=lengths))
        paths = np.array(graph.edge_betweenness(weights=lengths))
        # Parallel links are protected together. A path along a fibre counts at its first end alone.
        starting = (
            [e for e in measure.links_in(topology) if measure.nodes[0] in topology.links[e]]
            for measure in choices
        )
        return np.array([paths[links].sum() for links in starting])


@dataclass
class MostCut(_Rule):
    """Protect what the attacks destroy at the most budgets, and attack again after each choice."""

    def scores(
        self, context: core.Context, offer: core.Offer, plan: Measures, choices: Measures
    ) -> Floats:
        batch, nodes = offer.attack(plan), np.array([measure.nodes for measure in choices])
        if len(choices[0].nodes) == 1:
            hit = (batch.removed[0, :, :, None] == nodes[:, 0]).any(axis=1)
        elif context.topology.capacities:  # A cut may hurt and yet part no nodes.
            shielded = (measure.links_in(batch.topology) for measure in choices)
            hit = np.array([np.isin(batch.cut[0], links).any(axis=1) for links in shielded]).T
        else:  # Not `batch.cut`, which also holds the harmless links that pad an attack.
            hit = batch.served[0][:, nodes[:, 0]] != batch.served[0][:, nodes[:, 1]]
        return np.asarray(hit.sum(axis=0), float)


@dataclass
class LeastDegree(_Rule):
    """Link the pair with the least sum of degrees, new links counted; of equals, the nearest."""

    buys = ("add_link",)

    def scores(
        self, context: core.Context, offer: core.Offer, plan: Measures, choices: Measures
    ) -> Floats:
        degrees = context.topology.degrees.copy()
        for measure in plan:
            degrees[list(measure.nodes)] += 1
        sums = degrees[np.array([measure.nodes for measure in choices])].sum(axis=1)
        order = np.lexsort((np.array([measure.length for measure in choices]), sums))
        return np.asarray(len(order) - order.argsort(), float)


@dataclass
class Random(_Rule):
    """Buy measures at random, seeded by `seed`."""

    buys = ("protect", "add_link", "add_replica", "upgrade")

    def scores(
        self, context: core.Context, offer: core.Offer, plan: Measures, choices: Measures
    ) -> Floats:
        return context.rng().permutation(len(choices)).astype(float)
