"""What the host hands to a plugin."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from core import milp
from core.arrays import Ints, frozen
from core.errors import log
from core.extension.blame import blame
from core.options import plain
from core.progress import progress
from core.referee import judge
from core.threat import Threat

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from core.batch import Batch
    from core.extension.bases import Attacker
    from core.network.topology import Topology

_BATCH_CELLS = 2**25  # caps `Batch.served`, the largest array of a batch


@dataclass(eq=False, repr=False)
class Context:
    """The problem, and the host's tools. Plugins read it and never change it.

    Attributes:
        replicas: R.
        budgets: p_min..p_max.
        candidates: The nodes where a new replica may go; none of them is in `existing`.
        existing: The nodes that every placement holds.
        attacker, threat: The run's attack plugin, and its threat model.
        threads: How many threads the plugin may use.
    """

    topology: Topology
    replicas: int
    budgets: tuple[int, ...]
    candidates: tuple[int, ...]
    existing: tuple[int, ...]
    attacker: Attacker
    threat: Threat
    threads: int
    _seed: int
    _solver: str
    _warnings: list[str] = field(default_factory=list)
    _notes: dict[str, Any] = field(default_factory=dict)

    def rng(self, *keys: int) -> np.random.Generator:
        """A new generator, seeded by the run's `seed` and by `keys`.

        With keys that name the work at hand, as in `rng(*replicas, p)`, an answer depends on neither
        the batches nor a resumed run.
        """
        return np.random.default_rng([self._seed, *keys, len(keys)])

    def model(self) -> milp.Model:
        """A new, empty MILP on the run's solver."""
        solver = milp.choose(self._solver)
        self.note("solver", solver)
        return milp.new_model(solver)

    def evaluate(self, placements: ArrayLike, *, p_min: int | None = None) -> Iterator[Batch]:
        """Attack placements (rows of node numbers) with the run's attacker, batch by batch.

        The budgets are the run's, or else those from `p_min` to the run's greatest.
        """
        budgets = self.budgets if p_min is None else tuple(range(p_min, self.budgets[-1] + 1))
        if not budgets or budgets[0] < 0:
            raise ValueError(f"p_min={p_min} is not within 0..{self.budgets[-1]}")
        rows = np.sort(np.asarray(placements, np.int32).reshape(-1, self.replicas))
        if rows.size and not 0 <= rows.min() <= rows.max() < self.topology.n_nodes:
            raise ValueError("a placement holds a node that does not exist")
        size = self._batch_size(budgets)
        for first in range(0, len(rows), size):
            yield self._attack(rows[first : first + size], budgets)

    def progress(
        self, description: str, total: float | None = None
    ) -> AbstractContextManager[Callable[[float], None]]:
        """`with context.progress("Searching", 100) as advance:` shows a bar on a terminal."""
        return progress(description, total)

    def warn(self, message: str) -> None:
        """Tell the user something, once; it is also stored with the result."""
        if message not in self._warnings:
            self._warnings.append(message)
            log.warning(message)

    def note(self, key: str, value: Any) -> None:
        """Store a fact in `Result.notes`, such as `note("attack.method", "dp")`."""
        self._notes[key] = plain(value)

    def _batch_size(self, budgets: tuple[int, ...]) -> int:
        with blame(self.attacker):
            wanted = int(self.attacker.batch_size(self))
        return max(1, min(wanted, _BATCH_CELLS // (len(budgets) * self.topology.n_nodes)))

    def _attack(self, placements: Ints, budgets: tuple[int, ...]) -> Batch:
        placements = frozen(np.ascontiguousarray(placements))
        with blame(self.attacker):
            attacks = self.attacker.attack_batch(self, placements, budgets)
            return judge(self.topology, self.threat, placements, budgets, attacks)
