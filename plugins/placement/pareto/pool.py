"""Attacks found so far, kept as lower bounds on the damage to other placements."""

import numpy as np

import core
from core.toolkit import Ints

MAX_SETS = 1024  # for each budget; a scan costs more as the pool grows


class Pool:
    """For each budget, sets of sites with the damage done to any placement that avoids them.

    An attack that isolates a set S does so again wherever S holds no replica. Destroyed nodes belong
    to the set only if replicas are safe, since otherwise a replica there does not stop the attack.
    """

    def __init__(self, context: core.Context, sites: Ints) -> None:
        self._sites = sites
        self._replicas_safe = context.threat.replicas_safe
        self._damage: list[dict[bytes, int]] = [{} for _ in context.budgets]

    def add(self, batch: core.Batch) -> None:
        lost = ~batch.served
        if not self._replicas_safe:
            at = np.nonzero(batch.removed >= 0)
            lost[at[0], at[1], batch.removed[at]] = False
        packed = np.ascontiguousarray(np.packbits(lost[:, :, self._sites], axis=2))
        keys = packed.view(f"V{packed.shape[2]}")[:, :, 0].T.tolist()
        for known, sets, damages in zip(self._damage, keys, batch.damage.T.tolist(), strict=True):
            for key, damage in zip(sets, damages, strict=True):
                known[key] = max(damage, known.pop(key, 0))
            for stale in list(known)[:-MAX_SETS]:
                del known[stale]

    def masks(self) -> tuple[Ints, Ints, Ints]:
        """The pool as bit sets: avoids[site, word], each bit's damage, each budget's first word.

        A budget's sets are in order of falling damage, and end with an empty set of no damage.
        """
        members, damages, starts = [], [], [0]
        width = -(-len(self._sites) // 8)
        for known in self._damage:
            keys = sorted(known, key=known.__getitem__, reverse=True)
            filling = 64 - len(keys) % 64
            members += [*keys, bytes(width * filling)]
            damages += [*map(known.__getitem__, keys), *[0] * filling]
            starts.append(len(damages) // 64)
        packed = np.frombuffer(b"".join(members), np.uint8).reshape(-1, width)
        avoids = np.unpackbits(~packed, axis=1, count=len(self._sites)).T
        words = np.packbits(np.ascontiguousarray(avoids), axis=1, bitorder="little").view("<i8")
        return words, np.array(damages, np.int64), np.array(starts)
