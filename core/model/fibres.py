"""What a pair of nodes stands for, on a network from which nothing has been merged away."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from core.support.arrays import Floats, Ints


class Network(Protocol):
    """The part of a `Topology` that is needed here."""

    @property
    def adjacency(self) -> tuple[Ints, Ints, Ints]: ...
    @property
    def lengths(self) -> Floats: ...
    @property
    def junctions(self) -> frozenset[int]: ...
    @property
    def added(self) -> frozenset[int]: ...


class Fibre(NamedTuple):
    """Links in a row. It is `chained` if it passes a junction, and so is several links of the input."""

    chained: bool
    length: float
    links: tuple[int, ...]


def fibres(
    topology: Network, pieces_of: Callable[[int], set[int]], source: int, target: int
) -> Iterator[Fibre]:
    """The paths between two nodes that pass only junctions with two links, and users that split one.

    `pieces_of` gives the links of the input that a link is a piece of. Where an end is such a user,
    the path passes no other: two towns on a ring do not name the long way round. Added links take no
    part, so a plan changes nothing in what a pair means.
    """
    start, heads, numbers = topology.adjacency

    def arcs(node: int) -> dict[int, int]:
        at = slice(start[node], start[node + 1])
        pairs = zip(numbers[at].tolist(), heads[at].tolist(), strict=True)
        return {link: head for link, head in pairs if link not in topology.added}

    def splits_a_link(node: int) -> bool:
        wholes = [whole for link in arcs(node) for whole in pieces_of(link)]
        return len(set(wholes)) < len(wholes)

    passes_users = not (splits_a_link(source) or splits_a_link(target))
    for link, node in arcs(source).items():
        path, chained = [link], False
        while node not in (source, target):
            onward = {e: head for e, head in arcs(node).items() if e != path[-1]}
            same = [e for e in onward if pieces_of(e) & pieces_of(path[-1]) and passes_users]
            if not same and not (node in topology.junctions and len(onward) == 1):
                break
            path.append(next(iter(same or onward)))
            node, chained = onward[path[-1]], chained or not same
            if path[-1] in path[:-1]:  # round a ring of pieces
                break
        if node == target:
            yield Fibre(chained, float(topology.lengths[path].sum()), tuple(path))
