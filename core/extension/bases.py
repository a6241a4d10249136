"""The base class of each kind of plugin."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from core.attacks import Attack, Attacks
from core.errors import ContractError
from core.threat import Threat

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from core.arrays import Ints
    from core.batch import Batch, Outcome
    from core.context import Context
    from core.network.draft import Draft
    from core.network.source import Source
    from core.network.topology import Topology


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
    """Proposes the placements to evaluate."""

    def replica_count(self, topology: Topology, requested: int, existing: Sequence[int]) -> int:
        """R. Override it if the plugin's own options decide how many replicas there are."""
        return requested

    @abstractmethod
    def generate(self, context: Context) -> Iterable[Sequence[int] | Sequence[str] | Ints]:
        """Give placements of `context.replicas` nodes each, by number or name.

        Each must hold `context.existing`, and otherwise only `context.candidates`. The host drops
        repeats, and ranks them by distance.
        """


class Attacker(Stage):
    """Chooses what to destroy. The host checks each attack and counts the damage itself.

    Attributes:
        exact: Every attack is proven optimal, unless a time limit stops it.
    """

    exact: ClassVar[bool] = False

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


class Metric(Stage):
    """A score. Subclass `AttackMetric` or `CurveMetric`."""

    higher_is_better: ClassVar[bool] = True


class AttackMetric(Metric):
    """Scores the outcome of one attack. Implement `score`, or `score_batch` for speed."""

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


KINDS: dict[str, tuple[type[Plugin], ...]] = {
    "placement": (PlacementGenerator,),
    "attack": (Attacker,),
    "metric": (AttackMetric, CurveMetric),
    "reader": (Reader,),
}


def kind_of(plugin: object) -> str | None:
    """The kind of a plugin class or object; None if it is neither."""
    cls = plugin if isinstance(plugin, type) else type(plugin)
    return next((kind for kind, bases in KINDS.items() if issubclass(cls, bases)), None)
