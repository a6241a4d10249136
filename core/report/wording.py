"""Distances, people and places as summaries, pages and figures say them. Files keep what is stored."""

import re
from collections.abc import Iterable
from weakref import WeakKeyDictionary

from core.model.shown_lengths import shown_unit
from core.model.topology import Topology, weighs_people
from core.reading.place_names import shown_names
from core.support.errors import significant

# How the names of nodes are joined into those of links, digs and lists.
_JOINS = re.compile(r"( – | -- | \+ | \| )")
_IN_A_TRENCH = re.compile(r"(trench \d+ \(|)(.*?)(\)?)")
_REPEATED = re.compile(r"(.+) #(\d+)")  # as the second of two groups with one name is called

_renamings: WeakKeyDictionary[Topology, dict[str, str]] = WeakKeyDictionary()


def distance(topology: Topology, length: float) -> str:
    """Such as "92.95 km"."""
    unit = shown_unit(topology.unit)
    return f"{unit.average(length)} {unit.name}"


def people(count: float) -> str:
    """Such as "2.4 million people". `common.js` does the same."""
    if count >= 999_500:
        size, word = (1e9, "billion") if count >= 999_950_000 else (1e6, "million")
        return f"{significant(round(count / size, 1), 4)} {word} people"
    rounded = round(float(f"{count:.3g}") if count >= 10_000 else count)
    return "1 person" if rounded == 1 else f"{rounded:,} people"


def weight_words(topology: Topology, share: float) -> str:
    """Such as "2.4 million people (11.6%)", or "11.6% of the weight"."""
    if weighs_people(topology):
        return f"{people(share * topology.weights.sum())} ({share:.1%})"
    return f"{share:.1%} of the weight"


def people_at(topology: Topology, nodes: Iterable[int]) -> str:
    """Such as " (2.4 million people)"; empty unless the weights are people."""
    if not weighs_people(topology):
        return ""
    return f" ({people(topology.weights[list(nodes)].sum())})"


def node_names(topology: Topology, nodes: Iterable[int]) -> list[str]:
    names = shown_names(topology)
    return [names[node] for node in nodes]


def link_name(topology: Topology, link: int) -> str:
    return " – ".join(node_names(topology, topology.links[link]))


def group_name(topology: Topology, name: str) -> str:
    """A dig or a trench is called after its links. A name that the user gave stays."""
    return renamed(topology, name) if " – " in name else name


def renamed(topology: Topology, text: str) -> str:
    """A text that was joined from stored names, such as "A – B + A – C", with the shown ones."""
    if topology not in _renamings:
        pairs = zip(topology.nodes, shown_names(topology), strict=True)
        _renamings[topology] = {stored: shown for stored, shown in pairs if stored != shown}
    if not (new := _renamings[topology]):
        return text

    def one(part: str) -> str:
        before, name, after = "", part, ""
        if part not in new and (found := _IN_A_TRENCH.fullmatch(part)):
            before, name, after = found.groups()
        if name not in new and (found := _REPEATED.fullmatch(name)) and found[1] in new:
            name, after = found[1], f" ({found[2]}){after}"  # "near Aha #2" is another node.
        return before + new.get(name, name) + after

    return "".join(map(one, _JOINS.split(text)))
