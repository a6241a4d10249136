"""The option `attack.protected`: what the attacker cannot destroy."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import core
from core.toolkit import Cell

from ..naming import links_of_pair, one_value

LINKS_HELP = "Links that cannot be cut: [[A,B],[C,D]], or a yes/no link column"
NODES_HELP = "Nodes that cannot be destroyed: [A,B], or a yes/no node column"


def protected_links(
    topology: core.Topology, option: Sequence[tuple[str, str]] | str | None
) -> frozenset[int]:
    if isinstance(option, str):
        rows = enumerate(topology.link_cells(option))
        return frozenset(link for link, cells in rows if one_value(cells, Cell.flag, option))
    with _naming_the_key():
        return frozenset(link for pair in option or () for link in links_of_pair(topology, *pair))


def protected_nodes(topology: core.Topology, option: Sequence[str] | str | None) -> frozenset[int]:
    with _naming_the_key():
        if not isinstance(option, str):
            return frozenset(map(topology.index, option or ()))
        try:
            cells = topology.node_attribute(option)
        except core.InputError as error:
            hint = f" For the node of that name, write [{option}]." * (option in topology.nodes)
            raise core.InputError(f"{error}{hint}") from None
    return frozenset(number for number, cell in enumerate(cells) if cell.flag())


@contextmanager
def _naming_the_key() -> Iterator[None]:
    try:
        yield
    except core.InputError as error:
        raise core.InputError(f"attack.protected: {error}") from None
