"""What if these fail? The links and nodes that the user names."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

import core
from core.toolkit import Ints

_Item = TypeVar("_Item", int, tuple[int, ...])
_FORM = "Write attack.links=[[A,B],[C,D]]; [A,B,2] is the second of parallel links."


@dataclass
class Fixed(core.Attacker):
    """Exactly the links and nodes that you name: what if these fail?"""

    example_options: ClassVar[Mapping[str, Any]] = {"links": [["A", "B"]], "nodes": ["B"]}

    links: list[list[str] | str] | None = core.option(
        None, "Links that fail, as [[A,B],...]; [A,B,2] is the second of parallel ones"
    )
    nodes: list[str] | str | None = core.option(None, "Nodes that fail, with any replica there")

    def threat(self, context: core.Context) -> core.Threat:
        if self.links is None and self.nodes is None:
            raise core.InputError(
                "attack=fixed needs what fails. Give attack.links=[[A,B],...] or "
                "attack.nodes=[C,...]; attack.links=[] is the intact network."
            )
        topology = context.topology
        links = _once(context, "links", self._links, lambda f: " – ".join(topology.ends(f[0])))
        nodes = _once(context, "nodes", self._nodes, topology.nodes.__getitem__)
        destroyed = {f"node {node}": [node] for node in nodes}
        groups = {f"link {fibre[0]}": fibre for fibre in links} | dict.fromkeys(destroyed, ())
        return core.Threat("groups", groups=groups, group_nodes=destroyed, fixed=True)

    def _links(self, topology: core.Topology) -> Iterator[tuple[int, ...]]:
        """A link that users have split is one failure, of all its pieces."""
        given = self.links or []
        if len(given) == 2 and all(isinstance(end, str) for end in given):
            given = [list(map(str, given))]  # A flat [A,B] can only be one link.
        for link in given:
            if isinstance(link, str) or len(link) not in (2, 3):
                raise core.InputError(f"{link!r} is no link. {_FORM}")
            source, target, *which = link
            parallel = topology.fibres_between(source, target, chains=bool(which))
            places = {str(at): one for at, one in enumerate(parallel, 1)}
            if which and which[0] not in places:
                choice = f"1 to {len(places)}" if len(places) > 1 else "1, as there is one"
                raise core.InputError(
                    f"there is no link {which[0]!r} between {source!r} and {target!r}. "
                    f"Give {choice}, or only the two ends."
                )
            yield from [places[which[0]]] if which else parallel

    def _nodes(self, topology: core.Topology) -> Iterator[int]:
        names = [self.nodes] if isinstance(self.nodes, str) else self.nodes or []
        return map(topology.index, names)

    def batch_size(self, context: core.Context) -> int:
        return 4096

    def attack_batch(
        self, context: core.Context, placements: Ints, budgets: Sequence[int]
    ) -> core.Attacks:
        # Only a plugin can ask for a lower budget than the size. It gets the first so many.
        every = np.arange(len(context.threat.groups), dtype=np.int32)
        curve = np.where(every < np.array(budgets)[:, None], every, -1)
        return core.Attacks(np.broadcast_to(curve, (len(placements), *curve.shape)))


def _once(
    context: core.Context,
    key: str,
    named: Callable[[core.Topology], Iterator[_Item]],
    name_of: Callable[[_Item], str],
) -> list[_Item]:
    """The numbers of what a key names, in order and without repeats."""
    try:
        times = Counter(named(context.topology))
    except core.InputError as error:
        raise core.InputError(f"attack.{key}: {error}") from None
    if repeated := dict.fromkeys(name_of(item) for item, count in times.items() if count > 1):
        context.warn(f"attack.{key} names {', '.join(repeated)} more than once. It counts once.")
    return sorted(times)
