"""The front by damage on chains and rings: bound each box by the attacker's own dynamic program.

There, each placement has worst attacks of its own, so a pool of attacks bounds little. But tables
are small. The clusters are parts of the network: stretches of a chain, pendant trees, rings.
"""

import math

import numpy as np

import core
from core.toolkit import Ints, kernel

from ...threats import threat_model
from ..sites import placement_count
from .blocks import BLOCK
from .boxes import BOX_WORK, Front, distance_bound, most_urgent, read_box, shared_start, split
from .clusters import Clusters
from .damage import AttackSearch
from .front import NEVER
from .joins import Joins
from .scan import keep_unless_tied, rival_of
from .tables import Current, Tables, add_replicas, most_served, shape

_FEW = 100_000  # placements that a pool settles before the tables would be built
# `Joins.breadth` for each node, beyond which a pool wins: its bounds are weaker, but far cheaper.
_BREADTH, _BREADTH_WITH_CAPACITIES = 4, 20
_CELLS = 2**25
_SURVIVORS = 16  # from each stack


def narrow_joins(context: core.Context) -> Joins | None:
    """The tree for `NarrowSearch`, where that is the faster search. The attacker must be exact."""
    if placement_count(context) <= _FEW:
        return None
    problem = threat_model(context).problem()
    joins = problem and Joins.of(problem)
    most = _BREADTH_WITH_CAPACITIES if context.topology.capacities else _BREADTH
    if not joins or joins.breadth() > most * context.topology.n_nodes:
        return None
    return joins if math.prod(shape(context, joins)) <= _CELLS else None


class NarrowSearch(AttackSearch):
    """The bound on a single choice is its damage, so only those that join the front are attacked."""

    carried = 1  # the damage, summed over the budgets

    def __init__(
        self, context: core.Context, max_penalty: float | None, deadline: float, joins: Joins
    ) -> None:
        merges, self.parts = joins.clusters(context.candidates)
        super().__init__(context, max_penalty, deadline, merges=merges)
        self.tables = Tables.of(context, joins)
        # A ceiling is the looser, the more nodes and the more ways in its part has.
        slack = [joins.nodes[part] * 2.0 ** len(joins.scopes[part]) for part in self.parts]
        self.clusters = self.clusters._replace(
            rank=self.clusters.first_places(), urgency=(self.clusters.sizes > 1) * np.array(slack)
        )

    def _capacity(self, swapping: bool) -> int:
        return _SURVIVORS

    def _prune(
        self, front: Front, stack: Ints, height: int, work: int, out: Ints
    ) -> tuple[int, int]:
        counts = np.zeros((3, len(self.tables.parts)), np.int64)
        own, held, stale = counts[0], counts[1], counts[2, : counts.shape[1] // 64 + 1]
        current = Current(self.tables.ceilings[0].copy(), own, held, stale)
        return _scan(
            self.clusters, self.parts, self.tables, current, front, stack, height, work, out
        )


@kernel
def _scan(
    clusters: Clusters,
    parts: Ints,
    tables: Tables,
    current: Current,
    front: Front,
    stack: Ints,
    height: int,
    work: int,
    out: Ints,
) -> tuple[int, int]:
    """As `scan.scan`, with the bound of `most_served`. `parts` has each cluster's part."""
    size, nodes = out.shape[1], clusters.costs.shape[1]
    box, last = np.full(size, -1, np.int64), np.full(size, -1, np.int64)
    placed = np.full(size, -1, np.int64)  # the box that `current` is for
    bounds = np.full(1, 0, np.int64)
    nearest = np.full((size + 1, nodes), float(NEVER))
    demand = clusters.weight * (tables.p_max - tables.p_min + 1)
    pair_work = (current.rows.shape[1] - BLOCK) ** 2 // 4
    found = measured = 0
    while height and work > 0 and found < len(out) and height + size < len(stack):
        height -= 1
        work -= size * nodes + BOX_WORK
        total, damage = read_box(clusters, stack, height, box, bounds)
        measured = min(measured, shared_start(box, last))

        if total <= front.totals[-1] or front.too_far < NEVER:  # else only the damage counts
            total = max(total, distance_bound(clusters, box, nearest, measured))
            measured = size - 1
        rival, tied, enough = rival_of(front, total)
        if total >= front.too_far or damage >= enough:
            continue

        if rival >= 0:  # else no damage is enough
            for at in range(size):
                if placed[at] != box[at]:
                    if placed[at] >= 0:
                        add_replicas(current, parts[placed[at]], -1)
                    add_replicas(current, parts[box[at]], 1)
                    placed[at] = box[at]
            served, pairs = most_served(tables, current)
            work -= pairs * pair_work
            bounds[0] = damage = max(damage, demand - served)
            if damage >= enough:
                continue

        cluster = most_urgent(clusters, box)
        if clusters.sizes[cluster] > 1:
            height = split(clusters, box, cluster, bounds, total, stack, height)
        else:
            found = keep_unless_tied(front, rival, tied and damage >= enough - 1, box, out, found)
    return height, found
