"""The front by downtime: bound boxes by a pool of pieces, and score the survivors exactly."""

import time

import numpy as np

import core
from core.toolkit import Floats, Ints, kernel

from ...intrinsics import inlined, unsigned
from ...metrics.downtime import MINUTES_A_YEAR
from .boxes import (
    BOX_WORK,
    Front,
    best_within,
    distance_bound,
    most_urgent,
    read_box,
    shared_start,
    split,
)
from .clusters import Clusters
from .front import NEVER
from .pieces import Pieces
from .search import BoxSearch

_SURVIVORS = 64  # from each stack, until many have been scored
_MOST_SURVIVORS = 4096
_CHUNK = 128  # placements scored between looks at the clock
# A bound gives up this share of its terms: far more than the sums and the host's ranking round off.
_ROUNDING = 1e-9


class DowntimeSearch(BoxSearch):
    """A choice's loss is its downtime, as the host ranks it. No attack is run."""

    def __init__(self, context: core.Context, max_penalty: float | None, deadline: float) -> None:
        super().__init__(context, max_penalty, deadline)
        self.losses, self.scored = np.empty(0), 0
        halves, nearest = self.clusters.halves, self.nearest.choices[0]
        self.pieces = Pieces.of(context, self.sites, halves, nearest, self.time_at(0.5))

    def run(self) -> bool:
        finished, reliability = super().run(), self.context.reliability
        self.context.note("placement.scored", self.scored)
        if slack := reliability.slack * MINUTES_A_YEAR:
            self.proven = bool(slack <= reliability.tolerance * (self.losses[-1] + slack))
        return finished

    def _capacity(self, swapping: bool) -> int:
        return min(_MOST_SURVIVORS, max(_SURVIVORS, self.scored // 64))

    def _prune(
        self, front: Front, stack: Ints, height: int, work: int, out: Ints
    ) -> tuple[int, int]:
        slack = float(self.context.reliability.slack)
        return _scan(self.clusters, self.pieces, slack, front, stack, height, work, out)

    def _score(self, choices: Ints) -> bool:
        for at in range(0, len(choices), _CHUNK):
            if at and time.monotonic() > self.deadline:
                return False
            part = np.sort(choices[at : at + _CHUNK])
            no_attack = np.full((len(part), 1, 1), -1)
            intact = self.context.outcomes(self.sites.placements(part), [1], no_attack)
            self.merge(part, self.context.losses(intact))
            self.scored += len(part)
        return True


@kernel
def _scan(
    clusters: Clusters,
    pieces: Pieces,
    slack: float,
    front: Front,
    stack: Ints,
    height: int,
    work: int,
    out: Ints,
) -> tuple[int, int]:
    """Work depth-first on a stack of boxes: prune each, or split one of its clusters.

    Single choices that are not pruned go to `out`. Returns the stack's height and the count of
    choices, once `work` is spent or an array is full.

    The pool bounds the true unavailability, and a score may be `slack` below that. A nearer
    incumbent dominates a box of equal loss; one as near does not, since the tie rule may yet
    prefer a choice in the box.
    """
    size, nodes, sets = out.shape[1], clusters.costs.shape[1], len(pieces.weights)
    box, last = np.full(size, -1, np.int64), np.full(size, -1, np.int64)
    no_bounds = np.full(0, 0, np.int64)
    nearest, spared = np.full((size, nodes), float(NEVER)), np.full((size, sets), 1.0)
    found = 0
    measured = multiplied = 0  # up to which row `nearest`, and `spared`, are this box's
    while height and work > 0 and found < len(out) and height + size < len(stack):
        height -= 1
        work -= size * (nodes + sets) + BOX_WORK
        total, _ = read_box(clusters, stack, height, box, no_bounds)
        shared = shared_start(box, last)
        measured, multiplied = min(measured, shared), min(multiplied, shared)

        if total <= front.totals[-1] or front.too_far < NEVER:  # else only the downtime counts
            total = max(total, distance_bound(clusters, box, nearest, measured))
            measured = size - 1
        if total >= front.too_far:
            continue

        rival = best_within(front, total)
        if rival >= 0:
            least = max(0.0, _bound(pieces, box, spared, multiplied) - slack) * MINUTES_A_YEAR
            multiplied, loss = size - 1, front.losses[rival]
            if least > loss or (least == loss and front.totals[rival] < total):
                continue

        cluster = most_urgent(clusters, box)
        if clusters.sizes[cluster] > 1:
            height = split(clusters, box, cluster, no_bounds, total, stack, height)
        else:
            for at in range(size):
                out[found, at] = box[at]
            found += 1
    return height, found


@inlined
def _bound(pieces: Pieces, box: Ints, spared: Floats, known: int) -> float:
    """No choice in the box has less unavailability. Row k of `spared` is for its first k clusters.

    A set's factors multiply to no less than its clusters' least factors do. For a single choice,
    that is the pool's sum exactly.

    But it lets each set pick its own site of a cluster. The Lagrangian bound allows one for all. It
    treats a part of each weight, the price, by another rule: a product of factors is at least 1 less
    the sum of their complements. So those parts add up to at least the prices less each replica's
    gain on them alone, which is at most the `gains` of its cluster. That is more than the first rule
    gives them by `relief` less the gains.
    """
    for at in range(known, len(box) - 1):
        k, after, cluster = unsigned(at), unsigned(at + 1), unsigned(box[unsigned(at)])
        for piece in range(spared.shape[1]):
            spared[after, piece] = spared[k, piece] * pieces.spared[cluster, piece]
    lost = relief = gains = 0.0
    k, cluster = unsigned(len(box) - 1), unsigned(box[-1])
    for piece in range(spared.shape[1]):
        factor = spared[k, piece] * pieces.spared[cluster, piece]
        lost += pieces.weights[piece] * factor
        relief += pieces.prices[piece] * (1 - factor)
    for at in range(len(box)):
        gains += pieces.gains[unsigned(box[at])]
    priced = max(0.0, relief * (1 - _ROUNDING) - gains * (1 + _ROUNDING))
    return (pieces.floor + lost + priced) * (1 - _ROUNDING)
