"""What a defender may buy, and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

from core.model.batch import Batch
from core.model.topology import Topology, old_links

MeasureKind: TypeAlias = Literal["protect", "add_link", "add_replica", "upgrade"]


@dataclass(frozen=True)
class Measure:
    """One thing to buy.

    Attributes:
        kind: "protect" makes the links of `links_in` uncuttable, or hardens a node.
        nodes: A link's two ends, the lower number first; or one node.
        price: A whole number, in proportion to the user's prices, so that sums are exact.
        length: That of a new link, or of the one that is upgraded, in the network's unit.
        capacity: If the network has capacities: that of a new link or replica, or what an upgrade
            adds, in the unit of the weights. Infinity is no limit.
        links: The links that it protects or upgrades, where `nodes` and `length` do not tell: as for
            a fibre of several links, or one of parallel links. Use `links_in`.
    """

    kind: MeasureKind
    nodes: tuple[int, ...]
    price: int
    length: float | None = None
    capacity: float | None = field(default=None, kw_only=True, repr=False)
    links: tuple[int, ...] = field(default=(), kw_only=True, repr=False)

    def links_in(self, topology: Topology) -> list[int]:
        """The links that it protects or upgrades, in the defence's network or in a plan's."""
        if self.links:
            return list(old_links(topology)[list(self.links)].tolist())
        if self.kind == "add_link" or not self.nodes[1:]:
            return []
        between = topology.links_between(*(topology.nodes[end] for end in self.nodes))
        old = [link for link in between if link not in topology.added]
        return (
            old
            if self.kind == "protect"
            else [e for e in old if topology.lengths[e] == self.length]
        )


@dataclass(frozen=True)
class Bound:
    """A defender's claim: no plan that costs at most `price` has less damage than `damage`.

    A plan's damage is `Batch.damage`, summed over the budgets. So it proves nothing about an
    objective other than µ-ACA. For `objective=downtime`, give `loss`: no such plan has fewer minutes.
    """

    price: int
    damage: int = 0
    loss: float | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        claim = f"damage={self.damage!r}" if self.loss is None else f"loss={self.loss!r}"
        return f"Bound(price={self.price!r}, {claim})"


class Offer(ABC):
    """The question put to a defender, and the host's tools for it.

    Attributes:
        replicas: Where the replicas are.
        measures: What may be bought, by kind and then by nodes.
        money: The most that a plan may cost, in the units of `Measure.price`.
        enough: A damage at which the user's `target` is met, so that no dearer plan is wanted.
            With an objective other than µ-ACA no damage is enough, and it is -1.
        steps: The amounts of money for which the best plan is wanted, rising to `money`. Empty if it
            is wanted for every amount.
        saved: What `save` was last given, if this run was resumed; else empty.
    """

    replicas: tuple[int, ...]
    measures: tuple[Measure, ...]
    money: int
    enough: int
    steps: tuple[int, ...] = ()
    saved: Mapping[str, NDArray[Any]]

    def affords(self, plan: Iterable[Measure]) -> bool:
        return sum(measure.price for measure in plan) <= self.money

    @abstractmethod
    def attack(self, plan: Sequence[Measure]) -> Batch:
        """The run's attacks on the network with these measures: a batch of one placement.

        Its `topology` has the new links, and so numbers its links anew.
        """

    @abstractmethod
    def loss(self, plan: Sequence[Measure]) -> float:
        """The objective on the network with these measures, as `Context.losses`: lower is better."""

    def context(self, plan: Sequence[Measure]) -> Any:
        """The `Context` with these measures, whatever they cost: for its network and failures."""
        raise NotImplementedError

    @abstractmethod
    def cut_cost(self, measure: Measure) -> int | None:
        """What it costs to cut a new link, by its quote; None if it cannot be cut."""

    @abstractmethod
    def seconds_left(self) -> float:
        """Until the time limit; may be infinite. Soon after it, the host takes no more plans."""

    @abstractmethod
    def save(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Keep the state of a long search, for `resume`."""
