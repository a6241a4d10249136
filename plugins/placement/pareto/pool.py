"""Attacks found so far, kept as lower bounds on the damage to other placements."""

from itertools import islice

import numpy as np

import core
from core.toolkit import Bools, Ints, kernel

MAX_SETS = 2048  # for each budget. The oldest go first: the scan has left their region behind.


class Pool:
    """For each budget, sets of sites with the damage done to any placement that avoids them.

    An attack that isolates a set S does so again wherever S holds no replica. Destroyed nodes belong
    to the set only if replicas are safe, since otherwise a replica there does not stop the attack.

    Attributes:
        masks: The pool as bit sets: avoids[cluster, word], each bit's damage, and each budget's first
            word. A budget's sets go by falling damage, and end with an empty set of no damage.
    """

    def __init__(self, context: core.Context, sites: Ints, halves: Ints, budgets: int) -> None:
        self._sites, self._halves = sites, halves
        self._replicas_safe = context.threat.replicas_safe
        self._members: list[Bools] = [np.empty((0, len(sites)), np.bool_) for _ in range(budgets)]
        self._damage: list[Ints] = [np.empty(0, np.int64) for _ in range(budgets)]
        self._known: list[dict[tuple[bytes, int], None]] = [{} for _ in range(budgets)]
        self._pack()

    def __len__(self) -> int:
        return max(map(len, self._known))

    def add(self, batch: core.Batch) -> None:
        lost = ~batch.served
        if not self._replicas_safe:
            at = np.nonzero(batch.removed >= 0)
            lost[at[0], at[1], batch.removed[at]] = False
        lost = np.take(lost, self._sites, axis=2)
        packed = np.ascontiguousarray(np.packbits(lost, axis=2))
        keys = packed.view(f"V{packed.shape[2]}")[:, :, 0].T.tolist()
        for j, (known, damages) in enumerate(
            zip(self._known, batch.damage.T.tolist(), strict=True)
        ):
            new = {k: i for i, k in enumerate(zip(keys[j], damages, strict=True)) if k not in known}
            if rows := list(new.values()):
                known.update(dict.fromkeys(new))
                for stale in list(islice(known, max(0, len(known) - MAX_SETS))):
                    del known[stale]
                self._members[j] = np.concatenate([self._members[j], lost[rows, j]])[-MAX_SETS:]
                self._damage[j] = np.append(self._damage[j], batch.damage[rows, j])[-MAX_SETS:]
        self._pack()

    def _pack(self) -> None:
        starts = np.cumsum([0, *(len(damage) // 64 + 1 for damage in self._damage)])
        holds = np.zeros((starts[-1], len(self._sites)), np.int64)
        damages = np.zeros(64 * starts[-1], np.int64)
        for members, damage, start in zip(self._members, self._damage, starts, strict=False):
            order = np.argsort(-damage, kind="stable")
            damages[64 * start : 64 * start + len(order)] = damage[order]
            _set_bits(members, order, holds[start:])
        self.masks: tuple[Ints, Ints, Ints] = _avoids(holds, self._halves), damages, starts


@kernel
def _set_bits(members: Bools, order: Ints, holds: Ints) -> None:
    for bit in range(len(order)):
        row, word, shift = members[order[bit]], holds[bit >> 6], bit & 63
        for site in range(len(row)):
            word[site] |= np.int64(row[site]) << shift


@kernel
def _avoids(holds: Ints, halves: Ints) -> Ints:
    """For each cluster, the sets that hold none of its sites."""
    avoids = np.empty((len(halves), len(holds)), np.int64)
    for cluster in range(len(halves)):
        left, right = halves[cluster, 0], halves[cluster, 1]
        for w in range(len(holds)):
            avoids[cluster, w] = (
                ~holds[w, cluster] if left < 0 else avoids[left, w] & avoids[right, w]
            )
    return avoids
