"""Format 4: large attacks are stored as their groups, and each group as a change to the one before."""

from collections.abc import Mapping, Sequence

import numpy as np

from core.model.run_data import RunData
from core.model.threat import Threat
from core.model.topology import Topology
from core.support.arrays import widened

GROUP_CUTS = "cuts_by_group.csv"
# Earlier releases cannot open this format, so it is kept for where it saves several megabytes.
LARGE_ATTACK = 100  # links, on average
MANY_LINKS = 250_000  # in all attacks and groups together


def may_be_large(topology: Topology, threat: Threat) -> bool:
    """What can be told of `stored_by_groups` before any attack is known."""
    return bool(threat.groups) and not threat.fixed and topology.n_links >= LARGE_ATTACK


def tabled_by_groups(result: RunData) -> bool:
    """Whether attacks.csv leaves the links out too. That of a defence, with one placement, never does."""
    many = len(result.arrays) > 1 and np.count_nonzero(result.arrays.cut >= 0) >= MANY_LINKS
    return bool(many) and stored_by_groups(result)


def stored_by_groups(result: RunData) -> bool:
    """Whether the attacks are large, and all that they destroy follows from their groups."""
    arrays, groups = result.arrays, result.threat.groups
    if not arrays.groups.size:
        return False
    cut = np.count_nonzero(arrays.cut >= 0)
    if cut < LARGE_ATTACK * arrays.damage.size or cut + sum(map(len, groups.values())) < MANY_LINKS:
        return False
    links, nodes, _ = result.targets.destroyed(arrays.groups)
    return all(
        np.array_equal(widened(implied, actual.shape[2]), actual)
        for implied, actual in ((links, arrays.cut), (nodes, arrays.removed))
    )


def as_changes(groups: Mapping[str, Sequence[int]]) -> dict[str, list[int]]:
    """For each group, the members that are in it or in the one before, but not in both.

    Disks come in the order of their links, so neighbours differ in few.
    """
    changes, before = {}, set[int]()
    for name, members in groups.items():
        now = set(members)
        changes[name], before = sorted(before ^ now), now
    return changes


def from_changes(changes: Mapping[str, Sequence[int]]) -> dict[str, list[int]]:
    groups, members = {}, set[int]()
    for name, changed in changes.items():
        members.symmetric_difference_update(changed)
        groups[name] = list(members)
    return groups
