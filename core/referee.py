"""The host's own check and count of what plugins return, so that none is taken on trust."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from core.arrays import Bools, Floats, Ints, frozen
from core.attacks import Attacks
from core.batch import Batch, used
from core.errors import ContractError, InputError
from core.network.topology import Topology
from core.threat import Threat

if TYPE_CHECKING:
    from core.context import Context


def check_threat(topology: Topology, threat: Threat) -> None:
    if not isinstance(threat, Threat):
        raise ContractError(f"returned {threat!r:.60} from threat(). Return a core.Threat.")
    if threat.costs is not None and len(threat.costs) != topology.n_links:
        raise ContractError(f"gave {len(threat.costs)} costs for {topology.n_links} links.")
    for link in threat.protected.union(*threat.groups.values()):
        if not 0 <= link < topology.n_links:
            raise ContractError(f"named link {link} in its threat model, which does not exist.")


def judge(
    topology: Topology, threat: Threat, placements: Ints, budgets: Sequence[int], attacks: Attacks
) -> Batch:
    """Hold attacks to the threat model, pad plain link attacks to p links, and count the damage."""
    from core.network.reach import pad

    shape = (len(placements), len(budgets))
    if not isinstance(attacks, Attacks):
        raise ContractError(f"returned {attacks!r:.60} from attack_batch(). Return core.Attacks.")
    targets = np.asarray(attacks.targets)
    if targets.ndim != 3 or targets.shape[:2] != shape or targets.dtype.kind != "i":
        raise ContractError(
            f"returned {targets.dtype} targets of shape {targets.shape}. "
            f"Return integers of shape ({shape[0]}, {shape[1]}, any)."
        )
    targets = _legal(topology, threat, placements, np.array(budgets), targets)

    nothing: Ints = np.empty((*shape, 0), np.int32)
    cut, removed, groups = nothing, nothing, nothing
    if threat.target == "nodes":
        removed = targets
    elif threat.target == "groups":
        groups, cut = targets, _links_of_groups(threat, targets)
    elif threat != Threat():
        cut = targets
    else:
        cut = widened(targets, max(budgets))
        pad(*topology.adjacency, placements, np.array(budgets), cut)
        cut.view(np.uint32).sort()

    served, damage = count_damage(topology, placements, cut, removed)
    optimal: Bools = np.broadcast_to(attacks.optimal, shape).astype(np.bool_)
    bound: Floats = np.where(optimal | ~np.isfinite(attacks.bound), np.nan, attacks.bound)
    for array in (cut, removed, groups, served, damage, optimal, bound):
        frozen(array)
    return Batch(
        topology, placements, tuple(budgets), cut, removed, groups, served, damage, optimal, bound
    )


def count_damage(
    topology: Topology, placements: Ints, cut: Ints, removed: Ints
) -> tuple[Bools, Ints]:
    """`Batch.served` and `Batch.damage`."""
    from core.network.reach import recount

    count = cut.shape[0] * cut.shape[1]
    served, damage = np.empty((count, topology.n_nodes), np.bool_), np.empty(count, np.int64)
    links, nodes = (
        np.array(targets.reshape(count, -1), np.int32, order="C") for targets in (cut, removed)
    )
    weights = topology.integer_weights
    recount(*topology.adjacency, weights, placements.copy(), links, nodes, served, damage)
    return served.reshape(*cut.shape[:2], -1), damage.reshape(cut.shape[:2])


def widened(targets: Ints, width: int) -> Ints:
    """`targets` with at least `width` places along the last axis."""
    extra = width - targets.shape[2]
    return (
        np.pad(targets, ((0, 0), (0, 0), (0, extra)), constant_values=-1) if extra > 0 else targets
    )


def _legal(
    topology: Topology, threat: Threat, placements: Ints, budgets: Ints, given: Ints
) -> Ints:
    """A sorted copy of `given`, with -1 last. Raises at the first attack that breaks a rule."""
    noun = threat.target[:-1]
    size = {"link": topology.n_links, "node": topology.n_nodes, "group": len(threat.groups)}[noun]

    def refuse(wrong: Bools, values: Ints, fault: str) -> None:
        if wrong.any():
            at = np.unravel_index(wrong.argmax(), wrong.shape)
            replicas = ", ".join(topology.nodes[node] for node in placements[at[0]])
            raise ContractError(
                f"{fault.format(values[at])}, at p={budgets[at[1]]} against replicas {replicas}."
            )

    refuse((given < -1) | (given >= size), given, f"chose {noun} {{}}, which does not exist")
    targets = np.array(given, np.int32, order="C")
    targets.view(np.uint32).sort()
    chosen = targets >= 0
    twice = chosen[..., 1:] & (targets[..., 1:] == targets[..., :-1])
    refuse(twice, targets[..., 1:], f"chose {noun} {{}} twice")
    if noun == "link" and threat.costs:
        spent = np.array([*threat.costs, 0])[targets].sum(axis=2)
    else:
        spent = np.einsum("ijk->ij", chosen, dtype=np.int32)
    refuse(spent > budgets, spent, "overspent its budget: it spent {}")
    if noun == "link" and threat.protected:
        refuse(np.isin(targets, list(threat.protected)), targets, "cut protected link {}")
    if noun == "node" and threat.replicas_safe:
        for replica in placements.T:
            refuse(targets == replica[:, None, None], targets, "destroyed the replica at node {}")
    return targets


def _links_of_groups(threat: Threat, groups: Ints) -> Ints:
    members = list(threat.groups.values())
    rows = groups.reshape(groups.shape[0] * groups.shape[1], -1)
    distinct, which = np.unique(rows, axis=0, return_inverse=True)
    cuts = [sorted({link for g in used(row) for link in members[g]}) for row in distinct.tolist()]
    width = max(map(len, cuts))
    table = np.array([cut + [-1] * (width - len(cut)) for cut in cuts], np.int32)
    return np.ascontiguousarray(table[which.reshape(groups.shape[:2])])


def check_placements(context: Context, proposed: Iterable[Any]) -> Ints:
    """A generator's answer as sorted rows of node numbers."""
    topology, size = context.topology, context.replicas
    if not (
        isinstance(proposed, np.ndarray) and proposed.dtype.kind in "iu" and proposed.ndim == 2
    ):
        try:
            lists = [
                [topology.index(v) if isinstance(v, str) else operator.index(v) for v in row]
                for row in proposed
            ]
        except InputError as error:
            raise ContractError(f"failed: {error}") from error
        wrong = [row for row in lists if len(row) != size]
        proposed = np.array(wrong[:1] or lists, np.int64)
    if not len(proposed):
        raise ContractError("returned no placement.")
    if proposed.shape[1] != size:
        raise ContractError(
            f"returned a placement of {proposed.shape[1]} nodes, where R is {size}."
        )
    rows = np.sort(proposed)
    faults = {
        "holds a node that does not exist": ((rows < 0) | (rows >= topology.n_nodes)).any(axis=1),
        "holds a node twice": (rows[:, 1:] == rows[:, :-1]).any(axis=1),
        "holds a node that is no candidate": ~np.isin(
            rows, context.candidates + context.existing
        ).all(1),
        "lacks an existing site": np.isin(rows, context.existing).sum(1) < len(context.existing),
    }
    for fault, found in faults.items():
        if found.any():
            raise ContractError(
                f"returned placement {rows[found.argmax()].tolist()}, which {fault}."
            )
    return rows.astype(np.int32)


def check_scores(given: Any, shape: tuple[int, ...]) -> Floats:
    """A metric's answer as floats, with NaN where it is not defined."""
    values = np.ma.asarray(given)
    if values.shape != shape:
        raise ContractError(f"returned scores of shape {values.shape}, where {shape} is needed.")
    undefined = np.ma.getmaskarray(values)
    if values.dtype == object:
        undefined = undefined | np.equal(values.data, np.array(None))
        for value in values.data[~undefined]:
            if not isinstance(value, numbers.Real | np.bool_):
                raise ContractError(f"returned {value!r:.60}, which is not a number.")
    scores = np.where(undefined, 0, values.data).astype(np.float64)
    if not np.isfinite(scores).all():
        raise ContractError("returned NaN or infinity. Return None where it is not defined.")
    return np.where(undefined, np.nan, scores)
