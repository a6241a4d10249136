"""The search for the front: scan boxes with bounds, score the survivors, and go on."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import core
from core.toolkit import Floats, Ints, require_memory

from ...threats.base import Fences
from ..kbest.search import search
from ..sites import Sites, placement_count
from .boxes import Front
from .clusters import Clusters
from .front import too_far, undominated

STACKS = 8  # stacks at a time; fixed, so that the search is the same at any thread count
_SLICE = 100_000_000  # words that a scan reads before the kernel returns: about 40 ms
_LISTED = (256, 4096, 65_536)  # sizes of k-best search; each reaches about twice the last's penalty
_STOCKTAKING = 0.1  # the share of the time in which an unfinished search finds what it can claim
# The gaps that it tries to prove, as shares of the least loss.
_GAPS = (0.8, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.003)


class BoxSearch(ABC):
    """Holds the incumbents, the front so far: `choices` by rising `totals` and falling `losses`.

    A subclass bounds and scores one objective.

    Attributes:
        bounded: Whether it has bounds on the loss at all.
        carried: How many such bounds a box hands down to its parts.
        reach: If time ran out: every choice of a smaller total is accounted for.
        gap: If time ran out: no choice has less loss by more than this than the best incumbent that
            is no farther. None if that is not known.
    """

    bounded, carried = True, 0
    reach = 0.0
    gap: float | None = None

    def __init__(
        self,
        context: core.Context,
        max_penalty: float | None,
        deadline: float,
        fences: Fences | None = None,
        merges: Ints | None = None,
    ) -> None:
        self.context, self.deadline = context, deadline
        self.sites = Sites.of(context)
        self.proven, self.attacked = True, 0
        self.choices: Ints = np.empty((0, self.sites.new), np.int32)
        self.totals: Floats = np.empty(0)
        self.losses: Ints | Floats = np.empty(0, np.int64)

        self.nearest = search(context, self.sites, 1, self.time_at(0.5))
        self.max_penalty = max_penalty
        self.clusters = Clusters.of(context, self.sites, self.nearest.choices[0], fences, merges)

    @abstractmethod
    def _capacity(self, swapping: bool) -> int:
        """How many survivors a stack may give before they are scored."""

    @abstractmethod
    def _prune(
        self, front: Front, stack: Ints, height: int, work: int, out: Ints
    ) -> tuple[int, int]:
        """Run the kernel on a stack, in any thread. Returns its height and the count in `out`."""

    @abstractmethod
    def _score(self, choices: Ints) -> bool:
        """Merge choices into the front. Returns False if time ran out before the last."""

    def _end_round(self, survivors: Ints) -> bool:
        return self._score(survivors)

    def run(self) -> bool:
        """Returns whether every placement was accounted for."""
        boxes, end = self._boxes(self._within_cap()), self.deadline
        self.deadline = min(end, self.time_at(1 - _STOCKTAKING))
        with self.context.progress("Searching the front", 1) as advance:
            self._score(self.nearest.choices)
            self._try_swaps()
            boxes = self._settle(boxes, advance=advance)
        if not len(boxes):
            return True
        self.deadline = (time.monotonic() + end) / 2
        self._find_gap(boxes)
        self.deadline = end
        self._find_reach(boxes)
        return not len(self._settle(boxes))

    def _settle(
        self, boxes: Ints, gap: float = 0, advance: Callable[[float], None] = lambda _: None
    ) -> Ints:
        """Account for the boxes' choices, but for gains of at most `gap`. Returns the boxes left."""
        size = self.sites.new
        everything, done = np.logaddexp.reduce(self.clusters.log_counts(boxes[:, :size])), 0.0
        with ThreadPoolExecutor(min(STACKS, self.context.threads)) as threads:
            while len(boxes) and time.monotonic() <= self.deadline:
                # While there are too few boxes for the stacks, split only a few.
                scan_on = partial(
                    self._scan,
                    work=_SLICE if len(boxes) >= STACKS else 1,
                    capacity=self._capacity(False),
                    gap=gap,
                )
                stacks = [boxes[at::STACKS] for at in range(min(STACKS, len(boxes)))]
                rests, found = zip(*threads.map(scan_on, stacks), strict=True)
                boxes, survivors = np.concatenate(rests), np.concatenate(found)
                if not self._end_round(survivors):
                    return np.concatenate([boxes, self._boxes(survivors)])
                # The smallest boxes go on top, which keeps the stack short.
                counts = self.clusters.log_counts(boxes[:, :size])
                boxes = boxes[np.argsort(-counts, kind="stable")]
                advance(-done + (done := 1 - np.exp(counts - everything).sum()))
        return boxes

    def _find_reach(self, boxes: Ints) -> None:
        """Prove the near end of the front, on ever more of the nearest choices. `boxes` are open."""
        self.reach = float(boxes[:, -1].min())
        for k in _LISTED:
            if time.monotonic() > self.deadline:
                return
            best = search(
                self.context, self.sites, min(k, placement_count(self.context)), self.deadline
            )
            if best.bound is not None or len(self._settle(self._boxes(best.choices))):
                return
            self.reach = max(self.reach, best.totals[-1])

    def _find_gap(self, boxes: Ints) -> None:
        """Prove ever smaller gaps for the open boxes.

        Against incumbents that are taken to be better than they are, boxes fall far sooner.
        """
        for share in _GAPS if self.bounded else ():
            gap = self.losses.dtype.type(share * self.losses[-1]).item()
            if not gap or len(self._settle(boxes, gap)):
                return
            self.gap = gap

    @property
    def too_far(self) -> int:
        """The least total that `max_distance` or the cap on the penalty excludes."""
        least = min([self.nearest.totals[0], *self.totals[:1]])
        return too_far(self.sites, least, self.max_penalty)

    def _within_cap(self) -> Ints:
        """Rows of clusters that cover the choices within the cap.

        Under a tight cap or limit, that is the choices themselves: the k-best search has the better
        bound on distance, by far at large R. Otherwise it is one row that stands for all.
        """
        least, count = self.nearest.totals[0], placement_count(self.context)
        if self.context.max_distance is not None and _LISTED:
            best = search(
                self.context,
                self.sites,
                min(_LISTED[-1], count),
                self.time_at(0.5),
                any_k=True,
                barred=self.too_far,
                first=self.nearest.choices,
            )
            if best.bound is None and not best.full:
                return best.choices
        elif self.max_penalty is not None:
            for k in _LISTED:
                best = search(self.context, self.sites, min(k, count), self.time_at(0.5))
                if best.bound is None and (best.totals[-1] >= self.too_far or k >= count):
                    return best.choices
                if best.bound is not None or 4 * (best.totals[-1] - least) < self.too_far - least:
                    break
        return np.full((1, self.sites.new), len(self.clusters.sizes) - 1)

    def time_at(self, share: float) -> float:
        """When that share of the time left is over. Half leaves the front time after a hard proof."""
        return (1 - share) * time.monotonic() + share * self.deadline

    def _boxes(self, tuples: Ints) -> Ints:
        """Rows of clusters as boxes, whose only bound so far is the least total, if that is proven."""
        bounds = self.carried + 1
        require_memory(32 * len(tuples) * bounds, "the front search", "Narrow p_min..p_max.")
        boxes = np.pad(tuples.astype(np.int64), ((0, 0), (0, bounds)))
        if self.nearest.bound is None:
            boxes[:, -1] = self.nearest.totals[0]
        return boxes

    def _scan(self, boxes: Ints, work: int, capacity: int, gap: float = 0) -> tuple[Ints, Ints]:
        """Returns the boxes that are left, and at most `capacity` choices to score."""
        size = self.sites.new
        stack = np.empty((len(boxes) + 32 * size, boxes.shape[1]), np.int64)
        stack[: len(boxes)], out = boxes, np.empty((capacity, size), np.int32)
        totals = self.totals.copy()
        if self.nearest.bound is None and np.array_equal(self.choices[:1], self.nearest.choices):
            totals[0] -= (
                1  # It is the first of the nearest, and so wins its ties as if it were nearer.
            )
        front = Front(totals, np.asarray(self.losses - gap), self.choices, self.too_far)
        height, found = self._prune(front, stack, len(boxes), work, out)
        return stack[:height], out[:found]

    def _try_swaps(self) -> None:
        """Walk along the front by swaps, for good bounds early and a good front if time runs out."""
        tried: set[bytes] = set()
        size = self.sites.new
        while self.bounded and time.monotonic() < self.deadline:
            parent = next((row for row in self.choices[::-1] if row.tobytes() not in tried), None)
            if parent is None:
                return
            tried.add(parent.tobytes())
            others = self.clusters.beside(parent)
            swapped = np.tile(parent, (size, len(others), 1))
            swapped[np.arange(size), :, np.arange(size)] = others
            boxes = self._boxes(swapped.reshape(-1, size))
            while len(boxes) and time.monotonic() < self.deadline:
                boxes, survivors = self._scan(boxes, _SLICE, self._capacity(True))
                self._score(survivors)

    def merge(self, new: Ints, new_losses: Ints | Floats) -> None:
        choices = np.concatenate([self.choices, new], dtype=np.int32)
        totals = np.concatenate([self.totals, self.sites.totals(new)])
        losses = np.concatenate([self.losses, new_losses])
        order = undominated(choices, totals, losses)
        self.totals = totals[order]
        order = order[self.totals < self.too_far]
        self.choices, self.totals, self.losses = choices[order], totals[order], losses[order]
