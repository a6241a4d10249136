"""The pipeline: topology → placements → attacks → metrics → result. It touches no file of its own."""

import hashlib
import operator
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Protocol

import numpy as np

from core.arrays import Floats, Ints
from core.batch import Batch
from core.columns import Columns
from core.context import Context
from core.errors import InputError, plural, unknown
from core.extension.bases import Attacker, AttackMetric, CurveMetric, PlacementGenerator, kind_of
from core.extension.blame import blame
from core.extension.registry import Registry, describe
from core.machine import default_threads, load_compiler, require_memory, work_clock
from core.network.loading import load
from core.network.topology import Topology
from core.options import plain
from core.referee import check_placements, check_scores, check_threat
from core.result import Result
from core.settings import INCIDENTAL, Settings
from core.threat import Threat, largest_budget

MAX_BUDGETS = 10_000


class Journal(Protocol):
    """Keeps finished work, so that a run can go on after a stop."""

    def placements(self, context: Context) -> Ints | None: ...
    def batches(self) -> list[Columns]: ...
    def save_placements(self, context: Context, placements: Ints) -> None: ...
    def save_batch(self, context: Context, first: int, columns: Columns) -> None: ...


class Job:
    """A run whose input has passed every check. `seconds` is the time spent in the attacker.

    A job that follows a `leader` takes its network, and will be handed its placements.
    """

    def __init__(self, settings: Settings, leader: "Job | None" = None) -> None:
        self.settings = settings
        registry = self.registry = Registry(settings.plugins)
        self.generator: PlacementGenerator = registry.create("placement", settings.placement)
        self.attacker: Attacker = registry.create("attack", settings.attack)
        self.metrics = _create_metrics(registry, settings)
        self.topology: Topology = (
            leader.topology if leader else load(settings.topology, settings, lambda: registry)
        )
        self.context = self._make_context()
        self.seconds = 0.0
        load_compiler()
        for plugin in [*([] if leader else [self.generator]), *self.metrics, self.attacker]:
            started = work_clock()
            with blame(plugin):
                plugin.prepare(self.context)
            self.seconds = work_clock() - started
        self.config = self._config()
        self.plugins = self._plugins()

    def _make_context(self) -> Context:
        settings, topology = self.settings, self.topology
        existing = _sites(topology, settings.existing, "existing") or set()
        allowed = _sites(topology, settings.candidates, "candidates")
        candidates = (set(range(topology.n_nodes)) if allowed is None else allowed) - existing
        with blame(self.generator):
            replicas = operator.index(
                self.generator.replica_count(topology, settings.replicas, sorted(existing))
            )
        _check_replicas(replicas, topology, len(candidates), len(existing))
        context = Context(
            topology,
            replicas,
            (),
            tuple(sorted(candidates)),
            tuple(sorted(existing)),
            self.attacker,
            Threat(),
            settings.threads or default_threads(),
            settings.seed,
            settings.solver,
            [*self.registry.warnings, *topology.warnings],
        )
        with blame(self.attacker):
            context.threat = self.attacker.threat(context)
            check_threat(topology, context.threat)
        most, reason = largest_budget(context.threat, topology.n_nodes, topology.n_links, replicas)
        for key, value in (("p_min", settings.p_min), ("p_max", settings.p_max)):
            if value > most:
                context.warn(f"{key}={value} is reduced to {most}, {reason}.")
        budgets = range(min(settings.p_min, most), min(settings.p_max, most) + 1)
        if len(budgets) > MAX_BUDGETS or budgets[-1] >= 10**9:
            raise InputError(
                f"p_min..p_max is limited to {MAX_BUDGETS:,} budgets, each below 10^9. "
                "Narrow the range, or use coarser costs."
            )
        context.budgets = tuple(budgets)
        return context

    def _config(self) -> dict[str, Any]:
        settings = self.settings
        config = {key: value for key, value in vars(settings).items() if key not in INCIDENTAL}
        reader = settings.reader
        if reader not in ("auto", {"name": "auto"}):
            reader = describe(self.registry.create("reader", reader))
        options = {metric.name: describe(metric) for metric in self.metrics}
        config |= {
            "topology": settings.topology
            if isinstance(settings.topology, str)
            else self.topology.name,
            "reader": reader if isinstance(reader, Mapping) else {"name": reader},
            "replicas": self.context.replicas,
            "placement": describe(self.generator),
            "attack": describe(self.attacker),
            "metrics": list(options),
            "metric": {o.pop("name"): o for o in options.values() if len(o) > 1},
            "plugins": [str(item) for item in settings.plugins if isinstance(item, str | PathLike)],
        }
        return {key: plain(value) for key, value in config.items()}

    def _plugins(self) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = []
        for plugin in (self.generator, self.attacker, *self.metrics):
            about = {"kind": kind_of(plugin), "name": plugin.name}
            found.append(about | self.registry.origin(plugin)._asdict())
            if isinstance(plugin, AttackMetric | CurveMetric):
                found[-1]["higher_is_better"] = bool(plugin.higher_is_better)
        if reader := self.registry.entries["reader"].get(self.topology.format):
            found.append({"kind": "reader", "name": self.topology.format} | reader.origin._asdict())
        return found

    @property
    def identity(self) -> dict[str, str]:
        """Digests of all that decides the result, by the words for each."""
        context = self.context
        threat = vars(context.threat) | {"protected": sorted(context.threat.protected)}
        parts = {
            "network": self.topology.fingerprint,
            "candidate or existing sites": (context.candidates, context.existing),
            "threat model": threat,
            "configuration": self.config,
            "code of a plugin": self.plugins,
        }
        return {key: hashlib.sha256(repr(part).encode()).hexdigest() for key, part in parts.items()}

    def execute(self, journal: Journal | None = None, placements: Ints | None = None) -> Result:
        """Evaluate `placements`, or else those of the journal, or else the generator's."""
        context = self.context
        self.notify("fibercut_run_started")
        stored = journal.placements(context) if journal else None
        if stored is None:
            stored = self.generate() if placements is None else placements
            if journal:
                journal.save_placements(context, stored)
        distances = self.topology._average_distances(stored)
        parts = journal.batches() if journal else []
        done = sum(map(len, parts))
        with context.progress(f"Attacking with {self.attacker.name}", len(stored)) as advance:
            advance(done)
            started = work_clock()
            for batch in context.evaluate(stored[done:]):
                self.seconds += work_clock() - started
                parts.append(self._score(batch, distances[done : done + len(batch)]))
                if journal:
                    journal.save_batch(context, done, parts[-1])
                self.notify("fibercut_batch_evaluated", batch=batch)
                done += len(batch)
                advance(len(batch))
                started = work_clock()
        columns = Columns.join(parts)
        if self.attacker.exact and (unproven := int((~columns.optimal).sum())):
            context.warn(
                f"{plural(unproven, 'attack')} not proven optimal, so the true damage may be "
                "greater: see `bound` in attacks.csv, or raise attack.time_limit."
            )
        notes = dict(sorted(context._notes.items()))
        about = self.config, self.plugins, notes, tuple(context._warnings)
        return Result(self.topology, context.budgets, context.threat, *about, columns)

    def notify(self, hook: str, **arguments: Any) -> None:
        self.registry.notify(hook, self.context.warn, context=self.context, **arguments)

    def generate(self) -> Ints:
        """The generator's placements: checked, without repeats, by distance and then by nodes."""
        context = self.context
        with blame(self.generator):
            rows = np.unique(check_placements(context, self.generator.generate(context)), axis=0)
        each = len(context.budgets) * (8 * min(max(context.budgets), self.topology.n_links) + 80)
        require_memory(len(rows) * each, f"attacking {len(rows):,} placements", "Ask for fewer.")
        return rows[np.argsort(self.topology._average_distances(rows), kind="stable")]

    def _score(self, batch: Batch, distances: Floats) -> Columns:
        scores = {}
        for metric in self.metrics:
            shape = batch.damage.shape[: 2 if isinstance(metric, AttackMetric) else 1]
            with blame(metric):
                scores[metric.name] = check_scores(metric.score_batch(self.context, batch), shape)
        lost = self.topology.n_nodes - np.einsum("ijk->ij", batch.served, dtype=np.int32)
        targets, claims = (batch.cut, batch.removed, batch.groups), (batch.optimal, batch.bound)
        return Columns(batch.placements, distances, *targets, lost, batch.damage, *claims, scores)


def _create_metrics(registry: Registry, settings: Settings) -> list[AttackMetric | CurveMetric]:
    metrics: dict[str, AttackMetric | CurveMetric] = {}
    for spec in settings.metrics:
        values = dict(spec) if isinstance(spec, Mapping) else {"name": spec}
        name = str(getattr(values.get("name"), "name", values.get("name")))
        if name in metrics:
            raise InputError(f"metrics names {name!r} twice. Name it once.")
        options = settings.metric.get(name, {})
        metrics[name] = registry.create("metric", values | options, f"metric.{name}.")
    for name in settings.metric.keys() - metrics.keys():
        raise unknown(
            "key", f"metric.{name}", [f"metric.{m}" for m in metrics], "List it in metrics."
        )
    return list(metrics.values())


def _sites(topology: Topology, given: Sequence[str] | str | None, key: str) -> set[int] | None:
    """The nodes of a list of names, a yes/no column, or one name."""
    if given is None:
        return None
    try:
        if isinstance(given, str) and given not in topology.nodes:
            return {node for node, cell in enumerate(topology.node_attribute(given)) if cell.flag()}
        return set(map(topology.index, [given] if isinstance(given, str) else given))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _check_replicas(replicas: int, topology: Topology, candidates: int, existing: int) -> None:
    if replicas < existing:
        raise InputError(
            f"replicas={replicas} is below the {existing} existing sites, which count towards it. "
            f"Set replicas={existing} or more."
        )
    if not 1 <= replicas <= candidates + existing:
        kind = "node" if candidates + existing == topology.n_nodes else "candidate site"
        raise InputError(
            f"replicas={replicas} does not fit {topology.name}, which has "
            f"{plural(candidates + existing, kind)}. Give 1 to {candidates + existing}."
        )
