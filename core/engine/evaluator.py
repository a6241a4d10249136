"""One scenario, with an attacker that is prepared for it alone."""

from __future__ import annotations

import dataclasses
import hashlib
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from core.engine import solvers
from core.engine.chance import Chance
from core.engine.referee import Referee, check_threat
from core.engine.reliability import Diagnosis, Reliability
from core.engine.remarks import Remarks
from core.engine.scoring import checked_scores, name_of, objective_values
from core.engine.variants import Budgets, changed_sites, new_capacities, new_links
from core.engine.watching import watched
from core.extension.bases import EXACT_ENGINE, Attacker
from core.extension.blame import blame
from core.extension.context import Context
from core.extension.lease import Lease
from core.extension.milp import Model
from core.extension.options import plain
from core.extension.registry import Registry
from core.model.attack import Attacks
from core.model.batch import Batch
from core.model.cells import Cell, read_numbers
from core.model.failures import Failures, spread_over
from core.model.objective import BY_DAMAGE, as_losses
from core.model.records import fold
from core.model.reduction import Unmerged, unmerged
from core.model.scenario import Scenario
from core.model.targets import misfit, shielded_numbers
from core.model.threat import Threat
from core.model.topology import Topology, provenance_of
from core.reading.columns import network_amounts
from core.reading.keys import Reading
from core.support.arrays import Bools, Floats, Ints, frozen
from core.support.errors import ContractError, InputError
from core.support.progress import progress

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_BATCH_CELLS = 2**25  # caps `Batch.served`, the largest array of a batch


class Host(NamedTuple):
    """What the evaluators of one job share."""

    registry: Registry
    remarks: Remarks
    threads: int
    seed: int
    solver: str
    metrics: Mapping[str, Lease]
    objective: str
    attack_blind: set[str]  # the metrics that have so far looked at no attack
    reading: Reading
    chance: Chance
    tables: dict[str, str]  # a digest of what was read from each table, by its path and columns


class Evaluator(Context):
    """The `Context` that plugins get.

    Attributes:
        consulted: Set whenever a plugin asks for anything that depends on the attacker.
    """

    def __init__(
        self,
        host: Host,
        lease: Lease,
        scenario: Scenario,
        asked: Budgets,
        *,
        imposed: Threat | None = None,
        is_variant: bool = False,
    ) -> None:
        """Settles the scenario's threat, which is `imposed` or else the attacker's, and its budgets."""
        self._host, self._lease, self._imposed = host, lease, imposed
        self._asked, self._is_variant = asked, is_variant
        self._one_at_a_time = threading.RLock()
        self._unforeseen: Bools | None = None
        self.consulted = False
        # The attacker states its threat before there is one, or any budget.
        self.scenario = dataclasses.replace(scenario, threat=Threat(), budgets=())
        with lease.held() as attacker, blame(attacker):
            threat, self._asked_in_turn = imposed or attacker.threat(self), lease.turn
            check_threat(scenario.topology, threat)
            self._aims_at_aca = name_of(attacker.optimal_for()) in BY_DAMAGE
            if attacker.exact and not self._aims_at_aca:
                raise ContractError("is `exact`, which only an attacker of ACA may be.")
        scenario = dataclasses.replace(self.scenario, threat=threat)
        targets = scenario.targets
        self._most, _ = targets.largest_budget(scenario.sites.replicas)
        for noun, shielded in scenario.shielded.items():
            if noun != targets.shields:
                raise InputError(
                    f"protected {noun}s mean nothing against an attack on {threat.target}. "
                    "Change the attacker first, and then protect."
                )
            if not attacker.any_threat:
                self._unforeseen = targets.touching(shielded)
            scenario = dataclasses.replace(scenario, threat=targets.shielding(shielded))
        self.scenario = dataclasses.replace(scenario, budgets=asked.within(scenario, self.warn))

    @classmethod
    def bare(cls, host: Host, lease: Lease, scenario: Scenario) -> Evaluator:
        """With a fresh attacker that is asked nothing: for those who only read the network."""
        return cls(host, lease.fresh(), scenario, Budgets(0, 0), imposed=Threat())

    @property
    def topology(self) -> Topology:
        return self.scenario.topology

    @property
    def replicas(self) -> int:
        return self.scenario.sites.replicas

    @property
    def budgets(self) -> tuple[int, ...]:
        return self.scenario.budgets

    @property
    def candidates(self) -> tuple[int, ...]:
        return self.scenario.sites.candidates

    @property
    def existing(self) -> tuple[int, ...]:
        return self.scenario.sites.existing

    @property
    def max_distance(self) -> float | None:
        return self.scenario.sites.max_distance

    @property
    def objective(self) -> str:
        return self._host.objective

    @property
    def attacker(self) -> Any:
        self.consulted = True
        return self._lease.plugin

    @property
    def threat(self) -> Threat:
        self.consulted = True
        return self.scenario.threat

    @cached_property
    def failures(self) -> Failures:
        if not provenance_of(self.topology).reduction:
            return self.given_failures
        return spread_over(self.topology, self._unmerged.in_series(self.given_failures))

    @cached_property
    def given_failures(self) -> Failures:
        """Those of the network with all its junctions, which is the one that the model is asked about."""
        whole, sites, shielded = self._unmerged, self.scenario.sites, self.scenario.shielded
        if whole.topology is self.topology:
            return self._host.chance.failures(self, shielded)
        free, existing = whole.nodes_of(sites.candidates), whole.nodes_of(sites.existing)
        scenario = Scenario(
            whole.topology, dataclasses.replace(sites, candidates=free, existing=existing)
        )
        spared = {
            "link": whole.parts_of(shielded.get("link", frozenset())),
            "node": frozenset(whole.nodes_of(shielded.get("node", frozenset()))),
        }
        return self._host.chance.failures(self.bare(self._host, self._lease, scenario), spared)

    @cached_property
    def _unmerged(self) -> Unmerged:
        return unmerged(self.topology)

    @cached_property
    def reliability(self) -> Reliability:
        return self.reliability_with(())

    def reliability_with(self, replicas: Iterable[int]) -> Diagnosis:
        """For the placements that hold these replicas alone, which is faster."""
        tolerance = self._host.chance.tolerance
        return Diagnosis(
            self.topology,
            self.failures,
            existing=replicas,
            tolerance=tolerance,
            threads=self.threads,
        )

    @property
    def asks_what_fails(self) -> bool:
        """Whether anything in the job has used `failures` so far."""
        return self._host.chance.used

    @property
    def threads(self) -> int:
        return self._host.threads

    def rng(self, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self._host.seed, *keys, len(keys)])

    def model(self) -> Model:
        solver = solvers.choose(self._host.solver)
        self.note("solver", solver)
        return solvers.new_model(solver)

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
        from core.reading.formats.tables.amounts import read_lengths
        from core.reading.formats.tables.side_table import header_word, open_table

        optional, nodes = optional or {}, set(self.topology.nodes)
        amounts = {name: unit for name, unit in (units or {}).items() if isinstance(unit, str)}
        word = header_word({**optional, **columns}, amounts)
        table = open_table(path, columns, optional, self.warn, self._host.reading, nodes, word)
        for name, spellings in (units or {}).items():
            stated = table.unit_below(name)
            if name not in amounts and fold(stated.text) not in ("", *map(fold, spellings)):
                raise InputError(
                    f"{stated.place}: the {name} is given in {stated.text!r}. Convert it, and write "
                    f"{spellings[0]!r} there."
                )
        rows = table.by_row([*optional, *columns], numbers, amounts)
        if lengths:
            values, _ = read_lengths(table, self.topology.unit)
            for row, record, length in zip(rows, table.rows, values, strict=True):
                row["length"] = Cell(length, record.place)
        self._record(path, columns, ([cell.text for cell in row.values()] for row in rows))
        return rows

    def read_areas(
        self, path: str | Path, columns: Mapping[str, Sequence[str]], units: Mapping[str, str]
    ) -> list[tuple[dict[str, Cell], tuple[int, ...]]] | None:
        from core.geometry.areas import links_in_areas
        from core.reading.formats.maps.areas import map_areas, rows_of

        topology, reading, file = self.topology, self._host.reading, Path(path).expanduser()
        placed = topology.positions is not None
        areas = map_areas(file, reading, self.warn, placed and topology.geographic)
        if areas is None:
            return None
        if not placed:
            raise InputError(
                f"{file.name}: a polygon needs coordinates, and {topology.name} has none. Give lon "
                "and lat for each node in node_table=FILE."
            )
        features, shapes = zip(*areas, strict=True)
        rows = rows_of(features, columns, units, reading.decimal)
        pairs = zip(rows, shapes, strict=True)
        self._record(path, columns, ([s.wkb_hex, *(c.text for c in r.values())] for r, s in pairs))
        return list(zip(rows, links_in_areas(topology, shapes), strict=True))

    def _record(self, path: str | Path, columns: Iterable[str], rows: Iterable[list[str]]) -> None:
        """What a file held is part of the job's identity, in whichever order."""
        content, key = repr(sorted(map(repr, rows))), repr((str(path), *columns))
        self._host.tables.setdefault(key, hashlib.sha256(content.encode()).hexdigest())

    def read_amounts(self, column: str, of: Literal["link", "node"], unit: str) -> list[Cell]:
        return network_amounts(self.topology, column, of, unit, self._host.reading.decimal)

    def read_numbers(self, cells: Sequence[Cell], what: str) -> list[float | None]:
        # The file's usual mark is not known here, so 1,200 is refused unless `decimal` settles it.
        return read_numbers(cells, what, decimal=self._host.reading.decimal, shared=True)

    def progress(
        self, description: str, total: float | None = None
    ) -> AbstractContextManager[Callable[[float], None]]:
        return progress(description, total)

    def warn(self, message: str) -> None:
        self._host.remarks.warn(message)

    def note(self, key: str, value: Any) -> None:
        notes = self._host.remarks.notes
        if not (self._is_variant and key in notes):  # A variant does not speak over the run.
            notes[key] = plain(value)

    def prepare(self) -> None:
        with self._prepared_attacker():
            pass

    def evaluate(self, placements: ArrayLike, *, p_min: int | None = None) -> Iterator[Batch]:
        self.consulted = True
        budgets = self.budgets if p_min is None else tuple(range(p_min, self.budgets[-1] + 1))
        if not budgets or budgets[0] < 0:
            raise ValueError(f"p_min={p_min} is not within 0..{self.budgets[-1]}")
        rows = self._rows(placements)
        with self._prepared_attacker() as attacker:
            wanted = int(attacker.batch_size(self))
        size = max(1, min(wanted, _BATCH_CELLS // (len(budgets) * self.topology.n_nodes)))
        # No attacker is given more than it could spend: a greater budget gets the same attack.
        usable = tuple(sorted({min(p, self._most) for p in budgets}))
        for first in range(0, len(rows), size):
            part = frozen(np.ascontiguousarray(rows[first : first + size]))
            with self._prepared_attacker() as attacker:
                attacks = attacker.attack_batch(self, part, usable)
                if self.topology.capacities and not attacker.knows_capacities:
                    attacks = Attacks(attacks.targets) if isinstance(attacks, Attacks) else attacks
                batch = Referee(self.scenario, part, usable, self._aims_at_aca).judge(
                    attacks, self._unforeseen
                )
            yield batch if usable == budgets else _stretched(batch, budgets)

    def outcomes(self, placements: ArrayLike, budgets: Sequence[int], targets: ArrayLike) -> Batch:
        self.consulted = True
        referee = Referee(self.scenario, frozen(self._rows(placements)), budgets, of_aca=False)
        return referee.judge(Attacks(np.asarray(targets)))

    def metric(self, metric: Any) -> Any:
        own = self._host.metrics.get(metric) if isinstance(metric, str) else None
        lease = (own or self._host.registry.lease("metric", metric)).fresh()
        with blame(lease.plugin):
            lease.plugin.prepare(self)
        return lease.plugin

    def score(self, metric: Any, batch: Batch) -> Floats:
        # A batch of another class is watched already, or is an attacker's own trial.
        if getattr(metric, "name", None) not in self._host.attack_blind or type(batch) is not Batch:
            return checked_scores(self, metric, batch)
        with self.watching(metric) as reads:
            return checked_scores(self, metric, watched(batch, reads))

    @contextmanager
    def watching(self, metric: Any) -> Iterator[set[str]]:
        """A metric is not blind to attacks if it consults the attacker here, or adds to the set."""
        reads: set[str] = set()
        before, self.consulted = self.consulted, False
        try:
            yield reads
        finally:
            if reads or self.consulted:
                self._host.attack_blind.discard(metric.name)
            self.consulted |= before

    def losses(self, batch: Batch) -> Floats:
        if self.objective in BY_DAMAGE:
            return np.asarray(batch.damage.sum(axis=1), np.float64)
        metric = self._objective_metric
        values = objective_values(self.objective, batch, self.score(metric, batch))
        return as_losses(values, metric.higher_is_better)

    @cached_property
    def _objective_metric(self) -> Any:
        return self.metric(self.objective)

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
    ) -> Evaluator:
        self.consulted = True
        scenario, targets = self.scenario, self.scenario.targets
        for item in protect:
            scenario = scenario.protecting(targets.shields, shielded_numbers(targets, item))
        imposed = self._imposed if threat is None and attack is None else threat
        if links := list(add_links):
            if imposed and threat is None:
                raise InputError("add_links renumbers the links, so give the threat again.")
            ends, lengths = new_links(self.topology, links)
            carried = new_capacities(self.topology, links, self.warn)
            scenario = scenario.with_links(ends, lengths, carried=carried)
        if threat and (fault := misfit(scenario.topology, threat)):
            raise InputError(f"the variant {fault}")
        lease, asked = self._lease_for_variant(threat, attack), self._asked
        if p_max is not None:
            asked = Budgets(min(asked.p_min, p_max), p_max, min(asked.kept, p_max))
        elif attack is None and threat in (None, self.threat):  # so that the means compare
            asked = asked._replace(kept=self.budgets[-1])
        sites = changed_sites(self.topology, scenario.sites, replicas, candidates, existing)
        scenario = dataclasses.replace(scenario, sites=sites)
        variant = Evaluator(self._host, lease, scenario, asked, imposed=imposed, is_variant=True)
        variant.prepare()
        return variant

    def of(self, scenario: Scenario) -> Evaluator:
        """The same question about a scenario that is derived from this one's."""
        asked, lease = self._asked._replace(kept=self.budgets[-1]), self._lease.fresh()
        return Evaluator(self._host, lease, scenario, asked, imposed=self._imposed, is_variant=True)

    def _lease_for_variant(self, threat: Threat | None, attack: Any) -> Lease:
        if attack is None and threat is None:
            return self._lease.fresh()
        lease = self._host.registry.lease("attack", EXACT_ENGINE if attack is None else attack)
        if threat and not lease.plugin.any_threat:
            raise InputError(
                f"attack {lease.plugin.name!r} knows only its own threat model. Leave out `attack`."
            )
        return lease.fresh()

    @contextmanager
    def _prepared_attacker(self) -> Iterator[Attacker]:
        with self._one_at_a_time, self._lease.held() as attacker, blame(attacker):
            if not self._lease.prepared:
                if self._asked_in_turn != self._lease.turn:  # It may keep what it works out there.
                    attacker.threat(self)
                attacker.prepare(self)
                self._lease.prepared = True
            yield attacker

    def _rows(self, placements: ArrayLike) -> Ints:
        given = np.asarray(placements, np.int64)
        if given.size % self.replicas or (given.ndim > 1 and given.shape[-1] != self.replicas):
            raise ValueError(
                f"a placement is {self.replicas} node numbers; variant(replicas=...) takes others"
            )
        rows = np.sort(given.reshape(-1, self.replicas))
        if rows.size and not 0 <= rows.min() <= rows.max() < self.topology.n_nodes:
            raise ValueError("a placement holds a node that does not exist")
        if (limits := self.topology.capacities) and limits.faults:
            limits.require_stated(np.unique(rows).tolist())
        return rows.astype(np.int32)


def _stretched(batch: Batch, budgets: tuple[int, ...]) -> Batch:
    """With its last attack again for each of the budgets beyond it."""
    at = np.minimum(np.arange(len(budgets)), len(batch.budgets) - 1)
    names = ("cut", "removed", "groups", "served", "damage", "optimal", "bound")
    arrays = {name: frozen(getattr(batch, name).take(at, axis=1)) for name in names}
    return dataclasses.replace(batch, budgets=budgets, **arrays)
