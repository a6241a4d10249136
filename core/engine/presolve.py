"""Which junctions a question can tell from the fibre around them. All others are merged away.

The question is put to the network as it was given, and its plugins answer in numbers: `Asked`. Nothing
here reads a key. A junction between two links may go if no replica can stand on it, nothing can destroy
it, and its two links are equal targets. Failures by chance need not be equal, since
`Unmerged.in_series` adds them up exactly. But where they differ the junction stays, so that a result
can say, and a plan can buy, one without the other.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.model.chains import chains, links_at
from core.model.failures import Failures
from core.model.records import meaning
from core.model.reduction import unmerged
from core.model.threat import Threat
from core.model.topology import Lookups, Topology, old_ends, provenance_of, with_provenance
from core.reading.chains import inner_junctions, middle
from core.support.errors import InputError, plural

Reasons = Iterator[tuple[int, str]]  # a junction, and why it stays


class AskedFailures(NamedTuple):
    """What fails by chance, and the names and columns that this was worked out from."""

    failures: Failures
    lookups: Lookups


@dataclass(frozen=True)
class Asked:
    """A question, in the numbers of the given network.

    Attributes:
        sites: The nodes that may hold a replica.
        named: The nodes that were looked up by name.
        threats: Each attacker's, as far as names and columns state it.
        chance: None unless the job states a failure model.
        foreign: A third party's plugin, which may come to look at anything.
    """

    given: Topology
    sites: frozenset[int]
    named: frozenset[int]
    threats: Sequence[Threat]
    chance: AskedFailures | None
    foreign: str | None

    def junctions_to_keep(self, *, was_loaded: bool) -> dict[int, str]:
        """A network that `was_loaded` before has its names already."""
        inner = inner_junctions(self.given)
        if self.foreign:
            return dict.fromkeys(inner, f"{self.foreign} may tell them apart")
        reasons = [
            *self._not_plain(),
            *self._by_chance(),
            *self._by_threats(),
            *((v, "the job names them") for v in self.sites | self.named),
        ]
        keep = {v: reason for v, reason in reasons if v in inner}
        return keep if was_loaded else dict(self._beside_named_links(inner - keep.keys())) | keep

    def within_one_offer(self, *, by_downtime: bool) -> set[str]:
        """The junctions that a plan's objective cannot tell apart, whether or not they are merged."""
        apart = self._by_chance() if by_downtime else self._by_threats()
        plain = inner_junctions(self.given) - self.sites - {v for v, _ in apart}
        return {self.given.nodes[v] for v in plain}

    def _by_threats(self) -> Reasons:
        for threat in self.threats:
            exposed = range(self.given.n_nodes) if threat.target == "nodes" else ()
            for v in {*exposed}.union(*threat.group_nodes.values()):
                yield v, "the attacker may destroy them"
            count = self.given.n_links
            traits: Mapping[str, Sequence[Hashable]] = {
                "cost": threat.costs or [1] * count,
                "protection": [link in threat.protected for link in range(count)],
                "groups": _memberships(count, threat.groups.values()),
            }
            for trait, values in traits.items():
                yield from self._differing(values, trait)

    def _by_chance(self) -> Reasons:
        if not self.chance:
            return
        (failures, lookups), count = self.chance, self.given.n_links
        yield from ((v, "they may fail") for v in np.flatnonzero(failures.nodes).tolist())
        ducts = _memberships(count, (risk.links for risk in failures.groups.values()))
        yield from self._differing(ducts, "ducts")
        # A hazard's disk may end anywhere along a link, and so is no reason.
        hazards = _memberships(count, (risk.links for risk in failures.hazards.values()))
        yield from (why for why in self._differing(hazards, "hazards") if why[0] in lookups.nodes)
        for name in dict.fromkeys(lookups.columns):
            try:
                cells = self.given.link_cells(name)
            except InputError:  # The model looked for a column that it can do without.
                continue
            yield from self._differing([frozenset(map(meaning, own)) for own in cells], repr(name))

    def _not_plain(self) -> Reasons:
        """Merging draws a chain's route through its junctions, which would feign a course for these."""
        given = self.given
        yield from ((v, "their positions are only guessed") for v in given.guessed)
        if any(threat.digs for threat in self.threats):
            bare = np.delete(given.links, list(given.routes), axis=0)
            yield from (
                (v, "a link without a route shares no trench") for v in bare.ravel().tolist()
            )

    def _beside_named_links(self, gone: set[int]) -> Reasons:
        """So that the results do not call the chain by the names that the job uses for the link."""
        ends = old_ends(self.given)
        named = {(u, v) for u, v in ends.values() if u in self.named and v in self.named}
        for chain in chains(ends, gone) if named else ():
            if chain.links[1:] and chain.ends in named:
                yield middle(chain), "the job names a link beside the chain"

    def _differing(self, values: Sequence[Hashable], trait: str) -> Reasons:
        if len(set(values)) > 1:
            for v, links in links_at(old_ends(self.given)).items():
                if values[links[0]] != values[links[-1]]:
                    yield v, f"the links differ in {trait}"


def _memberships(count: int, groups: Iterable[Sequence[int]]) -> list[tuple[int, ...]]:
    """For each link, the groups that it is in."""
    found = defaultdict[int, list[int]](list)
    for group, links in enumerate(groups):
        for link in links:
            found[link].append(group)
    return [tuple(found[link]) for link in range(count)]


def watched(topology: Topology, lookups: Lookups) -> Topology:
    """A copy that notes what is asked of it, or of the network that it was merged from."""
    source = provenance_of(topology)._replace(lookups=lookups)
    if reduction := source.reduction:
        source = source._replace(
            reduction=reduction._replace(given=watched(reduction.given, lookups))
        )
    return with_provenance(topology, source)


def require_junctions(topology: Topology, threat: Threat, *, protecting: bool = False) -> None:
    """Refuse a threat to junctions that the input had lost before it got here.

    A disaster that destroys a junction also cuts its link, so that matters only under protection.
    """
    if threat.target != "nodes" and not (threat.disks and threat.group_nodes):
        return
    given, _, links = unmerged(topology)
    hiding = [link for link, parts in given.parts.items() if parts[1:]]
    if threat.target != "nodes" and not protecting:
        hiding = [link for link in hiding if links[link] in threat.protected]
    if count := sum(len(given.parts[link]) - 1 for link in hiding):
        raise InputError(
            f"{topology.name} was stored with its chains merged, and so lacks "
            f"{plural(count, 'junction')} that the attacker could destroy. Run this job on the "
            "network's own file, with its users=."
        )
