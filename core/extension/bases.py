"""The base class of each kind of plugin."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from core.extension.context import Context
from core.extension.options import option, options_of
from core.extension.source import Source
from core.model.attack import Attack, Attacks
from core.model.batch import Batch, Outcome
from core.model.draft import Draft
from core.model.failures import Failures
from core.model.offer import Bound, Measure, Offer
from core.model.threat import Threat
from core.model.topology import Topology
from core.support.arrays import Ints
from core.support.errors import ContractError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

EXACT_ENGINE = "clsd"  # the plugin that attacks any threat model exactly


class Plugin:
    """A named class whose annotated attributes are its options.

    `name` defaults to the class's name in snake case. The docstring's first line is its help.
    `example_options` are used by the conformance checks, where the defaults are not enough.
    """

    name: ClassVar[str]
    example_options: ClassVar[Mapping[str, Any]] = {}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "name" not in vars(cls):
            cls.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()


class Stage(Plugin):
    """A plugin that works on a run's `Context`; a reader comes before there is one."""

    def prepare(self, context: Context) -> None:
        """Called once before the work. Check the options against the network here."""


class PlacementGenerator(Stage, ABC):
    """Proposes the placements to evaluate.

    >>> class First(core.PlacementGenerator):
    ...     def generate(self, context):
    ...         yield [*context.existing, *context.candidates][: context.replicas]
    >>> core.run(placement=First, replicas=2).placements[0].replicas
    ('Aachen', 'Augsburg')
    """

    def replica_count(self, topology: Topology, requested: int, existing: Sequence[int]) -> int:
        """R. Override it if the plugin's own options decide how many replicas there are."""
        return requested

    @abstractmethod
    def generate(self, context: Context) -> Iterable[Sequence[int] | Sequence[str] | Ints]:
        """Give placements of `context.replicas` nodes each, by number or name.

        Each must hold `context.existing`, and otherwise only `context.candidates`, and keep to
        `context.max_distance`. The host drops repeats, and ranks them by distance.
        """


class Attacker(Stage):
    """Chooses what to destroy. The host checks each attack and counts the damage itself.

    Attributes:
        exact: Every attack is proven optimal, unless a time limit stops it.
        any_threat: It attacks `context.threat`, even where `Context.variant` has made that differ
            from its own. Without this, an attack that runs into added protection proves nothing.
        knows_capacities: Its claims hold for unmet demand too. Without this, a job with capacities
            counts its attacks, and takes none for optimal.

    >>> class Longest(core.Attacker):
    ...     def attack(self, context, replicas, p):
    ...         return core.Attack(links=(-context.topology.lengths).argsort()[:p])
    >>> core.worst_attack("germany50", ["Berlin"], p=3, attack=Longest).optimal
    False
    """

    exact: ClassVar[bool] = False
    any_threat: ClassVar[bool] = False
    knows_capacities: ClassVar[bool] = False

    def optimal_for(self) -> Any:
        """The per-attack metric that it attacks, by name or as a plugin; `optimal` refers to that.

        The host computes that metric too. It pads only attacks on ACA, and only those may be `exact`.
        """
        return "aca"

    def threat(self, context: Context) -> Threat:
        """What may be destroyed, at what cost. By default, any p links. Asked before `prepare`."""
        return Threat()

    def attack(self, context: Context, replicas: Sequence[int], p: int) -> Attack:
        """Attack one placement with budget p. Implement this, or `attack_batch`."""
        raise ContractError("implements neither attack(context, replicas, p) nor attack_batch().")

    def batch_size(self, context: Context) -> int:
        """Placements to take at once. Progress is shown and saved after each batch."""
        return 16

    def attack_batch(self, context: Context, placements: Ints, budgets: Sequence[int]) -> Attacks:
        """Attack each row of `placements` with each budget. Override it to share work.

        `budgets` rise to the run's p_max, and may start below its p_min.
        """
        sites = map(tuple, placements.tolist())
        rows = [[self.attack(context, replicas, p) for p in budgets] for replicas in sites]
        return Attacks.collect(context, rows)


@dataclass(eq=False, kw_only=True)
class ExactAttacker(Attacker):
    """The exact engine, for a threat model of your own: override `threat`, and nothing else.

    >>> class LongLinks(core.ExactAttacker):
    ...     def threat(self, context):
    ...         return core.Threat(protected=(context.topology.lengths < 100).nonzero()[0])
    >>> core.worst_attack("germany50", ["Berlin"], p=3, attack=LongLinks).optimal
    True
    """

    exact = True
    any_threat = True
    knows_capacities = True

    method: Literal["auto", "dp", "milp"] = option(
        "auto", "auto takes the dynamic program where it fits in memory, else a search or the MILP"
    )
    time_limit: float | None = option(
        None, "Seconds for each MILP solve or search", minimum=0, unit="s"
    )

    def __init_subclass__(cls, **keywords: Any) -> None:
        """A subclass that attacks in its own way must say for itself that it knows capacities."""
        super().__init_subclass__(**keywords)
        claimant = next(base for base in cls.__mro__ if "knows_capacities" in vars(base))
        hooks = "attack", "attack_batch"
        if any(getattr(cls, hook) is not getattr(claimant, hook, None) for hook in hooks):
            cls.knows_capacities = False

    def prepare(self, context: Context) -> None:
        engine = {"name": EXACT_ENGINE, "method": self.method, "time_limit": self.time_limit}
        self._engine = context.variant(threat=context.threat, attack=engine)

    def batch_size(self, context: Context) -> int:
        return int(self._engine.attacker.batch_size(context))

    def attack_batch(self, context: Context, placements: Ints, budgets: Sequence[int]) -> Attacks:
        attacks: Attacks = self._engine.attacker.attack_batch(context, placements, budgets)
        return attacks


class Metric(Stage):
    """A score. Subclass `AttackMetric` or `CurveMetric`.

    Attributes:
        higher_is_better: For the users, not for the attacker.
        label: Its name in tables and charts; by default `name`.
        unit: Shown after the label. "length" stands for the network's unit of length.
    """

    higher_is_better: ClassVar[bool] = True
    label: ClassVar[str] = ""
    unit: ClassVar[str] = ""


class AttackMetric(Metric):
    """Scores the outcome of one attack. Implement `score`, or `score_batch` for speed.

    >>> class Stranded(core.AttackMetric):
    ...     def score(self, context, outcome):
    ...         return (~outcome.served).sum()
    >>> core.worst_attack("germany50", ["Berlin"], p=2, metrics=[Stranded]).metrics
    {'stranded': 2.0}
    """

    def score(self, context: Context, outcome: Outcome) -> float | None:
        """A finite number, or None where the metric is not defined."""
        raise ContractError("implements neither score(context, outcome) nor score_batch().")

    def score_batch(self, context: Context, batch: Batch) -> ArrayLike:
        """Scores of shape (placements, budgets); masked or None where not defined."""
        scores = [[self.score(context, one) for one in curve] for curve in batch.curves()]
        return np.array(scores, dtype=object)


class CurveMetric(Metric):
    """Scores a placement by its outcomes at every budget. Implement `score` or `score_batch`."""

    def score(self, context: Context, curve: Sequence[Outcome]) -> float | None:
        """A finite number, or None where the metric is not defined."""
        raise ContractError("implements neither score(context, curve) nor score_batch().")

    def score_batch(self, context: Context, batch: Batch) -> ArrayLike:
        """One score for each placement; masked or None where not defined."""
        return np.array([self.score(context, curve) for curve in batch.curves()], dtype=object)


@dataclass(eq=False, kw_only=True)
class Defender(Stage, ABC):
    """Proposes what to buy. The host checks each plan, attacks it, and keeps the best for each price.

    >>> class Cheapest(core.Defender):
    ...     def defend(self, context, offer):
    ...         yield [min(offer.measures, key=lambda measure: measure.price)]
    >>> core.defend(defender=Cheapest, price="length", invest=50).optimal
    False
    """

    time_limit: float | None = option(
        600.0, "Seconds, after which the plans so far are returned", minimum=0, unit="s"
    )

    def check_offer(self, context: Context, measures: Sequence[Measure], money: int) -> None:
        """Called before any work. Raise `InputError` for measures that this defender cannot handle."""

    @abstractmethod
    def defend(self, context: Context, offer: Offer) -> Iterable[Iterable[Measure] | Bound]:
        """Give plans as they are found: each is some of `offer.measures`, within `offer.money`.

        Give a `Bound` for each thing that is proven. A plan is called optimal if one meets it.
        """


class FailureModel(Stage, ABC):
    """Says what fails by chance, and how often. The host checks the answer.

    A fresh one is asked about each network, also one to which a plan has added links.

    >>> class Flat(core.FailureModel):
    ...     def failures(self, context):
    ...         return core.Failures(links=0.001)
    """

    @abstractmethod
    def failures(self, context: Context) -> Failures:
        """For `context.topology`. The host takes off what a plan protects."""

    def assumptions(self, context: Context) -> str:
        """A short phrase that states the rates, shown beside the downtime. Asked after `failures`."""
        options = (f"{name}={getattr(self, name)}" for name in options_of(type(self)))
        return ", ".join([f"failures={self.name}", *options])


class Reader(Plugin, ABC):
    """Reads a file format.

    Attributes:
        extensions: Lower-case suffixes, with the dot. They decide where no reader knows the content.
    """

    extensions: ClassVar[tuple[str, ...]] = ()

    def recognises(self, source: Source) -> bool:
        """Whether the content is surely of this format."""
        return False

    @abstractmethod
    def read(self, source: Source) -> Draft | Any:
        """Return a `Draft`, or a NetworkX or igraph graph. Raise `InputError` for a bad file."""
