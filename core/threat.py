"""What an attacker may destroy, and at what cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Threat:
    """A threat model. The host holds each attack to its attacker's.

    Attributes:
        target: What the budget buys: links, shared-risk groups of links, or nodes.
        costs: For links: the whole-number cost of each. None means 1 each.
        protected: For links: those that cannot be cut.
        groups: For groups: the links of each, by name. A group costs 1, and is known by its number
            in this order. A link in no group cannot be cut.
        replicas_safe: For nodes: those that hold a replica cannot be destroyed.
    """

    target: Literal["links", "groups", "nodes"] = "links"
    costs: Sequence[int] | None = None
    protected: frozenset[int] = frozenset()
    groups: Mapping[str, Sequence[int]] = field(default_factory=dict)
    replicas_safe: bool = True

    def __post_init__(self) -> None:
        if self.target not in ("links", "groups", "nodes"):
            raise ValueError(f"target is {self.target!r}, not 'links', 'groups' or 'nodes'")
        if self.costs is not None and any(cost < 1 or cost != int(cost) for cost in self.costs):
            raise ValueError("costs must be positive whole numbers")
        # One form for each model, so that equal models compare equal.
        uniform = self.costs is None or all(cost == 1 for cost in self.costs)
        costs = None if uniform or self.costs is None else tuple(map(int, self.costs))
        groups = {str(name): tuple(sorted(map(int, set(g)))) for name, g in self.groups.items()}
        object.__setattr__(self, "costs", costs)
        object.__setattr__(self, "protected", frozenset(map(int, self.protected)))
        object.__setattr__(self, "groups", groups)

    def __str__(self) -> str:
        if self.target == "nodes":
            return "nodes" if self.replicas_safe else "nodes, replicas included"
        if self.target == "groups":
            return "shared-risk groups"
        traits = ["with costs"] * bool(self.costs) + ["some protected"] * bool(self.protected)
        return ", ".join(["links", *traits])


def largest_budget(threat: Threat, nodes: int, links: int, replicas: int) -> tuple[int, str]:
    """The budget that destroys all there is, and words for it."""
    if threat.target == "groups":
        return len(threat.groups), "the number of groups"
    if threat.target == "nodes":
        return nodes - replicas * threat.replicas_safe, "the number of nodes that can be destroyed"
    costs = threat.costs or (1,) * links
    total = sum(cost for link, cost in enumerate(costs) if link not in threat.protected)
    return total, "the number of links" if threat == Threat() else "the cost of every possible cut"
