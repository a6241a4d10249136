"""What the host hands to a plugin. `core.engine.evaluator` implements it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from core.extension.milp import Model
from core.model.batch import Batch
from core.model.cells import Cell
from core.model.failures import Failures
from core.model.threat import Threat
from core.model.topology import Topology
from core.support.arrays import Floats

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from core.engine.reliability import Reliability


class Context(ABC):
    """One problem, which never changes, and the host's tools."""

    @property
    @abstractmethod
    def topology(self) -> Topology:
        """The network."""

    @property
    @abstractmethod
    def replicas(self) -> int:
        """R."""

    @property
    @abstractmethod
    def budgets(self) -> tuple[int, ...]:
        """p_min..p_max."""

    @property
    @abstractmethod
    def candidates(self) -> tuple[int, ...]:
        """The nodes where a new replica may go; none of them is in `existing`."""

    @property
    @abstractmethod
    def existing(self) -> tuple[int, ...]:
        """The nodes that every placement holds."""

    @property
    @abstractmethod
    def max_distance(self) -> float | None:
        """How far a node may be from its nearest replica, in the network's unit; None for any."""

    @property
    @abstractmethod
    def objective(self) -> str:
        """The name of the metric that the front sets against distance."""

    @property
    @abstractmethod
    def attacker(self) -> Any:
        """The `Attacker`, prepared for this problem alone."""

    @property
    def exact(self) -> bool:
        """Whether the attacker is exact for this problem, with any capacities that it has."""
        attacker = self.attacker
        return bool(attacker.exact and (attacker.knows_capacities or not self.topology.capacities))

    @property
    @abstractmethod
    def threat(self) -> Threat:
        """What the attacker may destroy."""

    # What came after release 1.1 is not abstract, so that a stand-in written for that still works.
    @property
    def failures(self) -> Failures:
        """What fails by chance, with whole arrays. What a plan or `variant` protects never fails.

        Ask for it first in `prepare`, so that bad rates are refused before any work.
        """
        raise NotImplementedError

    @property
    def reliability(self) -> Reliability:
        """The sums over `failures`, for any placement on this network. It is built on first use."""
        raise NotImplementedError

    @property
    @abstractmethod
    def threads(self) -> int:
        """How many threads the plugin may use."""

    @abstractmethod
    def rng(self, *keys: int) -> np.random.Generator:
        """A new generator, seeded by the run's `seed` and by `keys`.

        With keys that name the work at hand, as in `rng(*replicas, p)`, an answer depends on neither
        the batches nor a resumed run.
        """

    @abstractmethod
    def model(self) -> Model:
        """A new, empty MILP on the run's solver."""

    @abstractmethod
    def evaluate(self, placements: ArrayLike, *, p_min: int | None = None) -> Iterator[Batch]:
        """Attack placements (rows of R node numbers), batch by batch.

        The budgets are this context's, or else those from `p_min` to its greatest.

        Raises:
            ValueError: If a row is not R nodes, or `p_min` is out of range.

        >>> (batch,) = context.evaluate([[6, 10, 24, 31, 34]])
        >>> batch.damage[0].tolist()
        [2, 3, 3, 7, 8, 9, 11, 14, 15, 17, 20]
        """

    @abstractmethod
    def outcomes(self, placements: ArrayLike, budgets: Sequence[int], targets: ArrayLike) -> Batch:
        """What attacks of your own would do. `targets` is as in `Attacks`, and is not padded.

        A budget may repeat, so that one call can try many attacks on one placement.

        >>> context.outcomes([[6, 10, 24, 31, 34]], [3, 3], [[[0, 1, 2], [0, 1, -1]]]).damage.tolist()
        [[1, 0]]
        """

    @abstractmethod
    def metric(self, metric: Any) -> Any:
        """A metric plugin, prepared for this problem. A name means the run's own, with its options.

        Raises:
            InputError: If there is none of that name.
        """

    @abstractmethod
    def score(self, metric: Any, batch: Batch) -> Floats:
        """The checked scores of what `metric` returned; NaN where they are not defined.

        The shape is (placements, budgets) for an `AttackMetric`, and else (placements,).

        >>> batch = next(context.evaluate([[6, 10, 24, 31, 34]]))
        >>> context.score(context.metric("worst_aca"), batch).tolist()
        [0.6]
        """

    @abstractmethod
    def losses(self, batch: Batch) -> Floats:
        """For each placement, the objective as the front ranks it: lower is better.

        Raises:
            InputError: If the objective is not defined for one.
        """

    @abstractmethod
    def variant(
        self,
        *,
        add_links: Iterable[Sequence[Any]] = (),
        protect: Iterable[Any] = (),
        replicas: int | None = None,
        candidates: Iterable[int | str] | None = None,
        existing: Iterable[int | str] | None = None,
        p_max: int | None = None,
        threat: Threat | None = None,
        attack: Any = None,
    ) -> Context:
        """Ask "what if": a changed problem with a fresh attacker. This one stays as it is.

        Nodes go by number or name. What is not given stays the same. But budgets that were reduced
        to all that could be destroyed grow back, as far as the variant has more to destroy.

        Args:
            add_links: Each is (source, target), or (source, target, length) in the network's unit.
                Without a length, it is the distance between the ends' coordinates. A fourth item is
                its capacity, which is otherwise that of the thinnest link. Links are
                numbered anew: `topology.link_map` of the variant gives each old link's number.
            protect: Links that cannot be cut, by their numbers here or as pairs of nodes; against a
                node attacker, nodes that cannot be destroyed.
            replicas: R, for the variant's `evaluate`.
            candidates: Where new replicas may go.
            existing: Where there always is one.
            p_max: The greatest budget.
            threat: Another threat model, in the variant's link numbers. The exact engine attacks it.
            attack: Another attacker, given as to `core.run`.

        Raises:
            InputError: If a node or link does not exist, or a length cannot be known.

        >>> safer = context.variant(protect=[("Dortmund", "Essen")])
        >>> (batch,) = safer.evaluate([[6, 10, 24, 31, 34]])
        >>> batch.damage[0].tolist()
        [2, 3, 3, 5, 6, 8, 10, 13, 13, 16, 17]
        """

    @abstractmethod
    def read_table(
        self,
        path: str | Path,
        columns: Mapping[str, Sequence[str]],
        *,
        optional: Mapping[str, Sequence[str]] | None = None,
        numbers: Sequence[str] = (),
        lengths: bool = False,
        units: Mapping[str, Sequence[str] | str] | None = None,
    ) -> list[dict[str, Cell]]:
        """`core.toolkit.read_table`, with the job's `encoding`, `delimiter` and `decimal`.

        In the columns that `numbers` names, a cell's `value` is a float, or None if it is empty.
        With `lengths`, so is that of "length": the table's column of lengths, in the network's unit.
        `units` gives some columns a unit, as in {"repair": "h"}, to which they are converted as by
        `read_amounts`. With a list of spellings instead, a row of units that gives another is refused.
        """

    def read_areas(
        self, path: str | Path, columns: Mapping[str, Sequence[str]], units: Mapping[str, str]
    ) -> list[tuple[dict[str, Cell], tuple[int, ...]]] | None:
        """For each polygon of a map, its properties and the links that it touches; None for no map.

        `columns` and `units` are as in `read_table`, but any cell may be empty.
        """
        raise NotImplementedError

    def read_amounts(self, column: str, of: Literal["link", "node"], unit: str) -> list[Cell]:
        """A column of the network in `unit`, such as "km", "h", "per year" or "share".

        Each `value` is a float, or None. A number's own unit comes from its cell, its number format,
        the row of units or the header; without any, it is `unit`.

        Raises:
            InputError: If there is no such column, or a unit is unknown or of another dimension.
        """
        raise NotImplementedError

    def read_numbers(self, cells: Sequence[Cell], what: str) -> list[float | None]:
        """A column of the network as numbers, with the job's `decimal`; None for an empty cell.

        Raises:
            InputError: If a cell is no number. The message has its place, and calls it `what`.
        """
        raise NotImplementedError

    @abstractmethod
    def progress(
        self, description: str, total: float | None = None
    ) -> AbstractContextManager[Callable[[float], None]]:
        """`with context.progress("Searching", 100) as advance:` shows a bar on a terminal."""

    @abstractmethod
    def warn(self, message: str) -> None:
        """Tell the user something, once; it is also stored with the result."""

    @abstractmethod
    def note(self, key: str, value: Any) -> None:
        """Store a fact in `Result.notes`, such as `note("attack.method", "dp")`.

        A generator that stops short says so with `note("placement.complete", False)`.
        """

    def __deepcopy__(self, memo: object) -> Context:
        return self  # so that a plugin that keeps its context can be copied
