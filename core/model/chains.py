"""A network's links, strung together through the nodes that lie between just two of them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple


class Chain(NamedTuple):
    """A path: `links[i]` joins `nodes[i]` and `nodes[i + 1]`. A loop ends where it began."""

    nodes: tuple[int, ...]
    links: tuple[int, ...]

    @property
    def ends(self) -> tuple[int, int]:
        """The lower number first."""
        return min(self.nodes[0], self.nodes[-1]), max(self.nodes[0], self.nodes[-1])

    @property
    def is_loop(self) -> bool:
        return self.nodes[0] == self.nodes[-1]


def links_at(ends: Mapping[int, Sequence[int]]) -> dict[int, list[int]]:
    """By node, its links. `ends` has each link's two nodes, by the link's number."""
    around = defaultdict[int, list[int]](list)
    for link, (u, v) in ends.items():
        around[u].append(link)
        around[v].append(link)
    return around


def chains(ends: Mapping[int, Sequence[int]], through: Collection[int]) -> Iterator[Chain]:
    """Every link once, in the longest paths whose inner nodes are of `through`, and have two links."""
    around, unused = links_at(ends), set(ends)
    inner = {v for v in through if len(around.get(v, ())) == 2}
    # Only a ring that has no other node begins at an inner one.
    for start in (*sorted(around.keys() - inner), *sorted(inner)):
        for link in around[start]:
            nodes, links = [start], []
            while link in unused:
                unused.remove(link)
                links.append(link)
                nodes.append(sum(ends[link]) - nodes[-1])
                if nodes[-1] in inner:
                    link = sum(around[nodes[-1]]) - link  # the other of the two
            if links:
                yield Chain(tuple(nodes), tuple(links))
