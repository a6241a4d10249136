"""What attackers return."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.errors import ContractError, InputError

if TYPE_CHECKING:
    from core.context import Context


@dataclass(frozen=True)
class Attack:
    """One attack. Fill in the field that the attacker's `Threat` targets.

    Attributes:
        links: Links to cut, by number or as pairs of node names.
        nodes: Nodes to destroy, by number or name.
        groups: Shared-risk groups to cut, by number or name.
        optimal: It is proven that no attack within the budget does more damage.
        bound: If not optimal: a proven upper limit on the weight that an attack disconnects.
    """

    links: Iterable[int | Sequence[str]] = ()
    nodes: Iterable[int | str] = ()
    groups: Iterable[int | str] = ()
    optimal: bool = False
    bound: float | None = None


@dataclass(frozen=True)
class Attacks:
    """The attacks on a batch, as arrays indexed by placement and budget.

    Attributes:
        targets: The numbers of the links, groups or nodes to destroy (whichever the `Threat`
            targets) along a third axis, with -1 in unused places.
        optimal: As in `Attack`; one value for all, or an array.
        bound: As in `Attack`; NaN where there is none.
    """

    targets: Ints
    optimal: Bools | bool = False
    bound: Floats | float = np.nan

    @classmethod
    def collect(cls, context: Context, rows: Sequence[Sequence[Attack]]) -> Self:
        """Pack single attacks: a row for each placement, with an attack for each budget."""
        lists = [[_numbers(context, attack) for attack in row] for row in rows]
        width = max((len(one) for row in lists for one in row), default=0)
        targets = [[one + [-1] * (width - len(one)) for one in row] for row in lists]
        return cls(
            np.array(targets, np.int64),
            np.array([[attack.optimal for attack in row] for row in rows], np.bool_),
            np.array([[attack.bound for attack in row] for row in rows], np.float64),
        )


def _numbers(context: Context, attack: Attack) -> list[int]:
    if not isinstance(attack, Attack):
        raise ContractError(f"returned {attack!r:.60}. Return core.Attack(links=[...]).")
    target = context.threat.target
    given = {kind: list(getattr(attack, kind)) for kind in ("links", "nodes", "groups")}
    for kind, items in given.items():
        if items and kind != target:
            raise ContractError(
                f"destroyed {kind}, but its threat model allows {target}. "
                f"Return core.Threat({kind!r}) from its threat()."
            )
    numbers: list[int] = []
    for item in given[target]:
        try:
            numbers.append(_number(context, item, numbers))
        except (InputError, TypeError, ValueError):
            raise ContractError(f"chose {target[:-1]} {item!r}, which does not exist.") from None
    return numbers


def _number(context: Context, item: Any, taken: Sequence[int]) -> int:
    target = context.threat.target
    if target == "links" and isinstance(item, tuple | list):
        source, other, *key = item  # NetworkX adds a multigraph's key, which is the link's number
        parallel = context.topology.links_between(source, other)
        if key:
            return parallel[parallel.index(key[0])]
        return next((link for link in parallel if link not in taken), parallel[0])
    if isinstance(item, str) and target == "nodes":
        return context.topology.index(item)
    if isinstance(item, str):
        return list(context.threat.groups).index(item)
    if not 0 <= operator.index(item) < 2**31:
        raise ValueError(item)
    return int(item)
