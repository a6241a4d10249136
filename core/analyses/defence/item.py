"""What every kind of measure has: how it is offered, carried out, told and stored."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from core.analyses.defence.keys import DefenceSettings
from core.analyses.defence.quotes import Quote
from core.model.chains import Chain
from core.model.offer import Measure, MeasureKind
from core.model.records import Record
from core.model.scenario import Scenario
from core.model.topology import Topology
from core.reading.place_names import shown_names
from core.support.arrays import Floats
from core.support.errors import InputError

Warn = Callable[[str], None]
Fibres = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Item(ABC):
    """A measure at the user's own price. Defenders get it as a `Measure`.

    Attributes:
        verb: Its words, before the names of its nodes.
        keys: The keys that shape the standard offers of this kind alone.
        takes_columns: It makes a link, which gets the other columns of its quote.
        columns: Those columns.
        cut_cost: What it costs to cut that link; None if it cannot be cut.
        route: Its course, if the quote gives one.
        capacity: As `Measure.capacity`.
        fibres: `Measure.links`, as the paths that they form between its two nodes.
    """

    kind: ClassVar[MeasureKind]
    verb: ClassVar[str]
    keys: ClassVar[tuple[str, ...]] = ()
    takes_columns: ClassVar[bool] = False

    nodes: tuple[int, ...]
    price: float = 0
    length: float | None = None
    columns: Record = field(default=Record({}, "an added link"), compare=False)
    cut_cost: int | None = field(default=1, compare=False)
    route: Floats | None = field(default=None, compare=False)
    capacity: float | None = None
    fibres: Fibres = ()

    @abstractmethod
    def apply(self, scenario: Scenario) -> Scenario:
        """The scenario with this measure carried out."""

    @classmethod
    def apply_all(cls, scenario: Scenario, items: Sequence[Self]) -> Scenario:
        for item in items:
            scenario = item.apply(scenario)
        return scenario

    @classmethod
    @abstractmethod
    def standard(
        cls, scenario: Scenario, spans: Sequence[Chain], settings: DefenceSettings, warn: Warn
    ) -> Iterator[Self]:
        """Every measure of this kind. Each of the `spans` counts as one link, merged or not."""

    @classmethod
    @abstractmethod
    def quoted(cls, scenario: Scenario, quote: Quote) -> list[Self]:
        """Those of a row of the user's table: several, if towns have split its link."""

    def in_place(self, scenario: Scenario) -> bool:
        """Whether the network has it already."""
        return False

    @property
    def sites(self) -> tuple[int, ...]:
        """Where it puts a replica."""
        return ()

    def offered(self, price: int) -> Measure:
        links = sum(self.fibres, ())
        return Measure(
            self.kind, self.nodes, price, self.length, capacity=self.capacity, links=links
        )

    @property
    def identity(self) -> tuple[Any, ...]:
        """A table may offer each once."""
        return self.kind, self.nodes, self.fibres

    def words(self, topology: Topology, *, stored: bool = False) -> str:
        """What follows the verb. For a file, with the `stored` names and unit."""
        every = topology.nodes if stored else shown_names(topology)
        names = " – ".join(every[v] for v in self.nodes)
        if self.capacity is None or self.capacity == math.inf or not topology.capacities:
            return names
        amount = f"{self.capacity:,.15g} {topology.capacities.unit}".rstrip()
        return f"{names} ({'+' * (self.kind == 'upgrade')}{amount})"

    @classmethod
    def details(cls, items: Sequence[Self]) -> dict[str, Any]:
        """What plans.json holds of a plan's measures of this kind, beside their names."""
        fibres = [item.fibres for item in items]
        return {f"{cls.kind}_links": fibres} if any(fibres) else {}

    @classmethod
    def restored(cls, topology: Topology, plan: Mapping[str, Any]) -> list[Self]:
        """From plans.json. Only a plan's whole price is stored, so they come back with none."""
        named = [[one] if isinstance(one, str) else one for one in plan.get(cls.kind, ())]
        fibres = plan.get(f"{cls.kind}_links", [()] * len(named))
        return [
            cls(tuple(map(topology.index, names)), fibres=tuple(map(tuple, own)))
            for names, own in zip(named, fibres, strict=True)
        ]

    def acting_on(self, topology: Topology, fibres: Iterable[Sequence[int]]) -> Self:
        """With these as its `fibres`, unless its nodes and length say as much."""
        own = tuple(map(tuple, fibres))
        if all(len(f) == 1 for f in own) and sorted(sum(own, ())) == self.links_in(topology):
            return self
        return replace(self, fibres=own)

    def links_in(self, topology: Topology) -> list[int]:
        return self.offered(0).links_in(topology)

    @classmethod
    def quoted_ends(cls, scenario: Scenario, quote: Quote, count: int) -> tuple[int, ...]:
        if len(quote.names) > count:
            raise InputError(f"{cls.kind} takes one node here. Leave the target empty.")
        if len(quote.names) < count:
            raise InputError(f"{cls.kind} takes a link here. Fill in the target.")
        return tuple(sorted(map(scenario.topology.index, quote.names)))


def standard_price(settings: DefenceSettings, length: float | None) -> float:
    if settings.price == "count":
        return 1
    if length is None:
        raise InputError(
            "price=length cannot price a node or a replica. Use price=count, or a table of measures."
        )
    return max(1, round(length))
