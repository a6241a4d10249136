"""The front by unmet demand: bound boxes by the regions that earlier attacks left short."""

import numpy as np

import core
from core.toolkit import Ints, kernel

from ...intrinsics import inlined, signed, unsigned
from .boxes import BOX_WORK, Front, distance_bound, most_urgent, read_box, shared_start, split
from .clusters import Clusters
from .damage import PooledSearch
from .front import NEVER
from .regions import TILE, Regions, Tiles
from .scan import keep_unless_tied, rival_of, sum_of

_SURVIVORS = 4  # from each stack, until the pool is large
_BELOW = 16  # budgets under p_min that the pool holds, at most
_FOR_BOXES = 1  # tiles tried on a box that can still be split; a single choice gets all
_SAMPLE = 32  # one pruned box in so many credits the regions


class UnmetSearch(PooledSearch[Regions]):
    """For an attacker that is exact with capacities."""

    def __init__(self, context: core.Context, max_penalty: float | None, deadline: float) -> None:
        super().__init__(context, max_penalty, deadline)
        self.below, clusters = min(_BELOW, context.budgets[0]), self.clusters
        self.pool = Regions(
            context, self.sites.candidates, clusters.halves, clusters.spared, self.below
        )

    def _capacity(self, swapping: bool) -> int:
        return 8 * _SURVIVORS if swapping else max(_SURVIVORS, len(self.pool) // 128)

    def _prune(
        self, front: Front, stack: Ints, height: int, work: int, out: Ints
    ) -> tuple[int, int]:
        tiles = self.pool.tiles
        self.uses.append(uses := np.zeros(TILE * len(tiles.deficits), np.int64))
        return _scan(self.clusters, tiles, front, stack, height, work, out, uses)


@kernel
def _scan(
    clusters: Clusters,
    tiles: Tiles,
    front: Front,
    stack: Ints,
    height: int,
    work: int,
    out: Ints,
    uses: Ints,
) -> tuple[int, int]:
    """As `scan.scan`, with the bound of `_extend`, tile after tile until it is enough.

    lacks[tile, k] holds for the box's first k clusters, up to k = known[tile].
    """
    size, nodes = out.shape[1], clusters.costs.shape[1]
    count, budgets, _ = tiles.deficits.shape
    box, last = np.full(size, -1, np.int64), np.full(size, -1, np.int64)
    bounds = np.full(budgets - tiles.below, 0, np.int64)
    givers = np.full(len(bounds), 0, np.int64)  # the tile that gave each bound
    nearest = np.full((size + 1, nodes), float(NEVER))
    lacks = np.empty((count, size + 1, budgets, TILE), np.int32)
    known = np.full(count, -1, np.int64)
    found = pruned = measured = 0
    while height and work > 0 and found < len(out) and height + size < len(stack):
        height -= 1
        work -= size * nodes + BOX_WORK
        total, damage = read_box(clusters, stack, height, box, bounds)
        shared = shared_start(box, last)
        measured = min(measured, shared)
        for tile in range(count):
            known[tile] = min(known[tile], shared)

        if total <= front.totals[-1] or front.too_far < NEVER:  # else only the damage counts
            total = max(total, distance_bound(clusters, box, nearest, measured))
            measured = size - 1
        rival, tied, enough = rival_of(front, total)
        if total >= front.too_far or damage >= enough:
            continue

        cluster = most_urgent(clusters, box)
        single = clusters.sizes[cluster] == 1
        if rival >= 0:  # else no damage is enough
            for j in range(len(givers)):
                givers[j] = -1
            for tile in range(count if single else min(count, _FOR_BOXES)):
                work -= (size - known[tile]) * budgets * TILE // 2
                _extend(clusters, tiles, tile, box, lacks, known[tile])
                known[tile] = size
                _raise_bounds(tiles, tile, lacks, bounds, givers)
                damage = sum_of(bounds)
                if damage >= enough:
                    break
            if damage >= enough:
                pruned += 1
                if pruned % _SAMPLE == 0:
                    _credit(tiles, lacks, bounds, givers, uses)
                continue

        if not single:
            height = split(clusters, box, cluster, bounds, total, stack, height)
        else:
            found = keep_unless_tied(front, rival, tied and damage >= enough - 1, box, out, found)
    return height, found


@inlined
def _extend(
    clusters: Clusters, tiles: Tiles, tile: int, box: Ints, lacks: Ints, known: int
) -> None:
    """Find what each region of a tile lacks at each budget, whichever sites the box's clusters give.

    With no new replica, that is its deficit. The attacker then either puts up with the next replica,
    or fences it (see `Fences`), whichever leaves more unmet:

        lacks[k + 1, p] = max(0, lacks[k, p] − relief, lacks[k, p − fence] − spared)

    A cluster has the greatest relief, fence and spared weight of its sites. Unrolled, an entry is one
    pooled attack on the replicas that are not fenced, with fences around the rest: a legal attack.
    """
    t, budgets = unsigned(tile), lacks.shape[2]
    if known < 0:
        for p in range(budgets):
            for at in range(TILE):
                lacks[t, 0, unsigned(p), at] = tiles.deficits[t, unsigned(p), at]
    for k in range(max(0, known), len(box)):
        cluster, old, new = unsigned(box[k]), unsigned(k), unsigned(k + 1)
        fence, spared = clusters.fence[cluster], tiles.spared[cluster]
        for p in range(tiles.below if k == len(box) - 1 else 0, budgets):
            here, before = unsigned(p), unsigned(max(0, p - fence))
            cost = spared if p >= fence else np.int32(2**30)
            for at in range(TILE):
                borne = np.int32(lacks[t, old, here, at] - tiles.reliefs[t, cluster, at])
                fenced = np.int32(lacks[t, old, before, at] - cost)
                lacks[t, new, here, at] = max(borne, fenced, np.int32(0))


@inlined
def _raise_bounds(tiles: Tiles, tile: int, lacks: Ints, bounds: Ints, givers: Ints) -> None:
    t, k = unsigned(tile), unsigned(lacks.shape[1] - 1)
    for j in range(len(bounds)):
        most, p = np.int32(0), unsigned(tiles.below + j)
        for at in range(TILE):
            most = max(most, lacks[t, k, p, at])
        bound = signed(most) << tiles.shift
        if bound > bounds[j] or (bound == bounds[j] and givers[j] < 0):
            bounds[j], givers[j] = bound, tile


@inlined
def _credit(tiles: Tiles, lacks: Ints, bounds: Ints, givers: Ints, uses: Ints) -> None:
    """Count a use of the first region that gives each bound. This only orders the pool."""
    for j in range(len(bounds)):
        if givers[j] >= 0 and bounds[j]:
            at = 0
            while lacks[givers[j], -1, tiles.below + j, at] != bounds[j] >> tiles.shift:
                at += 1
            uses[TILE * givers[j] + at] += 1
