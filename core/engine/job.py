"""The pipeline: topology → placements → attacks → metrics → result. It touches no file of its own."""

import hashlib
import operator
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.engine.chance import Chance, digest
from core.engine.coverage import require_reachable_limit, settled_limit
from core.engine.evaluator import Evaluator, Host
from core.engine.presolve import Asked, AskedFailures, require_junctions, watched
from core.engine.referee import check_placements, check_threat
from core.engine.remarks import Remarks
from core.engine.scoring import about_metric, lease_metrics, name_of, objective_values
from core.engine.settings import BUDGET_KEYS, Settings
from core.engine.variants import Budgets, named_sites
from core.extension.bases import Attacker, AttackMetric, CurveMetric, PlacementGenerator
from core.extension.blame import blame
from core.extension.hooks import PROJECT
from core.extension.kinds import kind_of
from core.extension.options import in_network_unit, options_of, plain, texts_in
from core.extension.registry import Registry, describe
from core.model.batch import Batch
from core.model.objective import BY_DAMAGE, OF_ACA
from core.model.records import clean_name
from core.model.run_arrays import RunArrays
from core.model.run_data import (
    BORROWED_FROM,
    COMPLETE,
    IGNORE_ATTACKS,
    OPTIMAL_FOR,
    SEES_ATTACKER,
    RunData,
)
from core.model.scenario import Scenario, Sites
from core.model.threat import threat_as_json
from core.model.topology import Lookups, Topology, average_distances
from core.model.units import Quantity
from core.reading.chains import inner_junctions
from core.reading.loading import load_given
from core.reading.reducing import is_of_trenches, reduced
from core.support.arrays import Floats, Ints
from core.support.clock import work_clock
from core.support.errors import InputError, no_effect, plural
from core.support.kernels import load_compiler
from core.support.memory import require_memory
from core.support.pace import Pace
from core.support.threads import default_threads

# Parts of `Job.identity`.
NETWORK, KEYS, PLUGINS = "network", "configuration", "code of a plugin"
TABLES, MAP = "content of a table", "map"
_FIXED, _TRENCH = "fixed", "trench"
_TO_GO_FASTER = "Fewer placements (placement.k) or a lower p_max are quicker."


class Journal:
    """Keeps finished work, so that a run can go on after a stop. This one keeps nothing."""

    def placements(self, remarks: Remarks) -> Ints | None:
        return None

    def batches(self) -> list[RunArrays]:
        return []

    def save_placements(self, remarks: Remarks, placements: Ints) -> None: ...

    def save_batch(self, remarks: Remarks, first: int, arrays: RunArrays) -> None: ...

    def state(self, name: str) -> dict[str, NDArray[Any]]:
        return {}

    def save_state(self, name: str, state: Mapping[str, NDArray[Any]]) -> None: ...

    def publish(self, so_far: Any) -> None: ...


class Job:
    """A run whose input has passed every check. `seconds` is the time spent in the attacker.

    A job that follows a `leader` takes its network, and will `borrow` its placements. So a leader
    is given the attackers of its `rivals`, and keeps the junctions that any of them can tell apart.
    `network` is such a one, if it has been loaded already.

    Attributes:
        asked: The question on the network as it was given; None if that has nothing to merge.
    """

    def __init__(
        self,
        settings: Settings,
        leader: "Job | None" = None,
        rivals: Sequence[Any] = (),
        network: Topology | None = None,
    ) -> None:
        self.settings = settings
        registry = self.registry = Registry(settings.plugins)
        self._generator = registry.lease("placement", settings.placement)
        self._attacker = registry.lease("attack", settings.attack)
        with blame(self.attacker):
            aim = self.attacker.optimal_for()
        needed = ("objective", settings.objective), ("attack.metric", aim)
        metrics = lease_metrics(registry, settings, needed)
        self._metrics = list(metrics.values())
        self._chance = Chance(registry, settings)
        self._stages = [*([] if leader else [self._generator]), *self._metrics]
        self.remarks, self._tables = Remarks(), dict[str, str]()
        self._host = Host(
            registry,
            self.remarks,
            settings.threads or default_threads(),
            settings.seed,
            settings.solver,
            metrics,
            name_of(settings.objective),
            set(),
            settings,
            self._chance,
            self._tables,
        )
        self.asked: Asked | None = None
        self.topology: Topology = leader.topology if leader else network or self._network(rivals)
        self._settle_units(self.topology)
        heeded = self._digs(rivals)
        self.remarks.warnings += registry.warnings
        self.remarks.warnings += [
            w for w in self.topology.warnings if not (heeded and is_of_trenches(w))
        ]
        if name_of(aim) not in BY_DAMAGE:
            self.remarks.notes[OPTIMAL_FOR] = name_of(aim)
        self.placements: Ints | None = None  # set it to evaluate these, not the generator's
        self.seconds = 0.0
        # Ours of one attack all look at it, and would not share their work on a watched batch.
        self._attack_blind = self._host.attack_blind
        self._attack_blind.update(
            metric.name
            for metric in self.metrics
            if isinstance(metric, CurveMetric) or registry.origin(metric).distribution != PROJECT
        )
        self._attack_blind.difference_update(OF_ACA)
        self.context = Evaluator(
            self._host,
            self._attacker,
            Scenario(self.topology, self._sites(self.topology, self.remarks)),
            Budgets(settings.p_min, settings.p_max, settings.p_max * settings.keeps_budgets),
        )
        require_junctions(self.topology, self.context.scenario.threat)
        # Every quick check comes before the attacker's preparation, which may be slow.
        with self.holding(attacker=False):
            self._check_capacities()
            self.check()
            if leader is None:
                require_reachable_limit(self.topology, self.context.scenario.sites, settings.solver)
        load_compiler()
        with self.holding():
            self._stores_chance = self._may_ask_what_fails()
            self.config = self._config()
            self.plugins = self._plugins()

    def _network(self, rivals: Sequence[Any]) -> Topology:
        given = load_given(self.settings.topology, self.settings, lambda: self.registry)
        self._settle_units(given.topology)
        if inner_junctions(given.topology):
            self.asked = self._ask(given.topology, rivals)
        keep = self.asked.junctions_to_keep(was_loaded=bool(given.loaded)) if self.asked else {}
        return reduced(given, keep, digs=self._digs(rivals))

    def _settle_units(self, topology: Topology) -> None:
        self.settings = in_network_unit(self.settings, topology.unit)
        if topology.positions is None or topology.geographic:
            return
        for name in options_of(type(self.attacker)):
            if isinstance(getattr(self.attacker, name), Quantity):
                raise InputError(
                    f"attack.{name} has a unit, and the coordinates of {topology.name} state none. "
                    "Give a plain number, in the unit of the coordinates."
                )

    def _ask(self, given: Topology, rivals: Sequence[Any]) -> Asked:
        """Resolve the job's names, tables and columns. What plugins warn of, they will again."""
        lookups, registry = Lookups(), self.registry
        network = watched(given, lookups)
        host = self._host._replace(
            remarks=Remarks(silent=True), chance=Chance(registry, self.settings), tables={}
        )
        sites = self._sites(network, host.remarks)
        leases = [self._attacker, *(registry.lease("attack", spec) for spec in rivals)]
        threats, foreign = (
            [],
            [*self._foreign_stages(), registry.foreign("failures", self._chance.model)],
        )
        for lease in leases:
            context = Evaluator.bare(host, lease, Scenario(network, sites))
            with blame(attacker := context.attacker):
                # What follows from the map is the same on merged links, and far quicker to find there.
                threats.append(getattr(attacker, "named_threat", attacker.threat)(context))
                check_threat(given, threats[-1])
                foreign += [registry.foreign("attack", attacker)]
                foreign += [registry.foreign("metric", attacker.optimal_for())]
        self.look_up_more(network)
        chance, read = None, Lookups()
        if "failures" in self._chance.given:  # The usual rates tell no links apart.
            scenario = Scenario(watched(given, read), sites)
            with suppress(InputError):  # That is for whoever comes to use the model.
                chance = AskedFailures(Evaluator.bare(host, leases[0], scenario).failures, read)
        named = frozenset(lookups.nodes | read.nodes)
        possible = frozenset(sites.candidates + sites.existing)
        return Asked(given, possible, named, threats, chance, next(filter(None, foreign), None))

    def look_up_more(self, given: Topology) -> None:
        """For a kind of job that names more nodes: `index` each, so that it is not merged away."""

    def more_stages(self) -> Iterator[tuple[str, Any]]:
        """For a kind of job that has more plugins: the kind of each, and how it is given."""
        yield from ()

    def _foreign_stages(self) -> list[str]:
        """The names of the third parties' plugins, other than a failure model."""
        stages = [("placement", self.generator), ("attack", self.attacker), *self.more_stages()]
        stages += [("metric", metric) for metric in self.metrics]
        return [name for stage in stages if (name := self.registry.foreign(*stage))]

    def _digs(self, rivals: Sequence[Any]) -> bool:
        """Whether the job heeds shared trenches, and so needs no warning of them."""
        names = {name_of(spec).removeprefix(f"{PROJECT}_") for spec in (self.attacker, *rivals)}
        return _TRENCH in (*names, self._chance.keys["failures"].get("groups"))

    def _check_capacities(self) -> None:
        if not (limits := self.topology.capacities):
            return
        sites = self.context.scenario.sites
        # A fixed placement is checked when it is attacked; only a defence may add to it.
        adds = "add_replica" in texts_in(getattr(self.settings, "measures", ()))
        chooses = adds or self.generator.name != _FIXED
        limits.require_stated(sites.existing + sites.candidates * chooses)
        if self.attacker.exact and not self.attacker.knows_capacities:
            self.remarks.warn(
                f"attack={self.attacker.name} is exact only without capacities. Its attacks are counted "
                "by their unmet demand, but others may leave more unmet."
            )

    def check(self) -> None:
        """For a kind of job that has more input to check."""

    @property
    def generator(self) -> PlacementGenerator:
        generator: PlacementGenerator = self._generator.plugin
        return generator

    @property
    def attacker(self) -> Attacker:
        attacker: Attacker = self._attacker.plugin
        return attacker

    @property
    def metrics(self) -> list[AttackMetric | CurveMetric]:
        return [lease.plugin for lease in self._metrics]

    @contextmanager
    def holding(self, *, attacker: bool = True) -> Iterator[None]:
        """Keep other jobs off this one's plugins, each prepared for it; perhaps not the attacker yet."""
        with ExitStack() as holds:
            for lease in (*self._stages, self._attacker):
                holds.enter_context(lease.held())
            for lease in self._stages:
                if not lease.prepared:
                    stage, placing = lease.plugin, lease is self._generator
                    with (
                        blame(stage),
                        self._watching() if placing else self.context.watching(stage),
                    ):
                        stage.prepare(self.context)
                    lease.prepared = True
            if attacker:
                started = work_clock()
                self.context.prepare()
                self.seconds += work_clock() - started
            yield

    @contextmanager
    def _watching(self) -> Iterator[None]:
        """Note whether the generator's choice depends on the attacker."""
        self.context.consulted = False
        yield
        if self.context.consulted:
            self.remarks.notes[SEES_ATTACKER] = True

    def _sites(self, topology: Topology, remarks: Remarks) -> Sites:
        settings = self.settings
        existing = named_sites(topology, settings.existing, "existing") or set()
        allowed = named_sites(topology, settings.candidates, "candidates")
        with self._generator.held() as generator, blame(generator):
            count = generator.replica_count(topology, settings.replicas, sorted(existing))
            replicas = operator.index(count)
        if settings.replicas not in (replicas, Settings.replicas):
            reason = f"placement={self.generator.name} gives {plural(replicas, 'replica')}"
            remarks.warn(no_effect(["replicas"], reason))
        if allowed is None:  # the users, and the junctions that the placement names
            named = set(map(clean_name, texts_in(self.generator)))
            allowed = {
                v for v, name in enumerate(topology.nodes) if topology.is_user[v] or name in named
            }
        return Sites.of(
            topology,
            replicas,
            allowed,
            existing,
            settled_limit(topology, settings.max_distance),
        )

    def _may_ask_what_fails(self) -> bool:
        """Our plugins have asked by now. Another's may yet, and then the keys that were given count."""
        chance = self._chance
        if chance.given and not chance.used:
            if self._foreign_stages():
                return bool(self.context.failures)
            reason = "nothing here asks what fails by chance. Add downtime to metrics"
            self.remarks.warn(no_effect(chance.given, reason))
        return chance.used

    def _config(self) -> dict[str, Any]:
        settings = self.settings
        reader = settings.reader
        if reader not in ("auto", {"name": "auto"}):
            reader = describe(self.registry.lease("reader", reader).plugin)
        options = {metric.name: describe(metric) for metric in self.metrics}
        config = settings.defining() | {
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
        # A stored key counts as given, and so must fit fixed failures.
        for key in config.keys() & BUDGET_KEYS:
            config[key] = int(self.context.budgets[0] if self.context.threat.fixed else config[key])
        if self._stores_chance:
            config |= self._chance.keys
        if "objective" in config:
            config["objective"] = self.context.objective
        return {key: plain(value) for key, value in config.items()}

    def _plugins(self) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = []
        model = [self._chance.model] * self._stores_chance
        for plugin in (self.generator, self.attacker, *self.metrics, *model):
            about = {"kind": kind_of(plugin), "name": plugin.name}
            found.append(about | self.registry.origin(plugin)._asdict())
            if isinstance(plugin, AttackMetric | CurveMetric):
                found[-1] |= about_metric(plugin)
        if reader := self.registry.entries["reader"].get(self.topology.format):
            found.append({"kind": "reader", "name": self.topology.format} | reader.origin._asdict())
        return found

    @property
    def identity(self) -> dict[str, str]:
        """Digests of all that decides the result, by the words for each."""
        parts = {
            NETWORK: self.topology.fingerprint,
            "candidate or existing sites": (self.context.candidates, self.context.existing),
            "threat model": threat_as_json(self.context.threat),
            KEYS: self.config,
            PLUGINS: self.plugins,
        }
        if self._stores_chance:
            parts["failure model"] = digest(self.context.failures)
        # These may act on a plan's new links alone, as a hazard's disk far from any old one does.
        parts[TABLES] = sorted(self._tables.values())
        parts[MAP] = _map_digest(self.topology)
        return {key: hashlib.sha256(repr(part).encode()).hexdigest() for key, part in parts.items()}

    def borrow(self, name: str, leader: RunData) -> None:
        """Take another run's placements. A search that saw its attacker says nothing of this one."""
        self.placements = leader.arrays.placements
        notes = self.remarks.notes
        notes |= {key: v for key, v in leader.notes.items() if key.startswith("placement.")}
        notes[BORROWED_FROM] = name
        same_question = (leader.threat, leader.budgets) == (
            self.context.threat,
            self.context.budgets,
        )
        # Equally bad attacks differ in all but their damage.
        same_answer = leader.optimal and leader.optimal_for == "aca" and self.context.exact
        same_answer = same_answer and leader.objective.name in OF_ACA
        # A front by an objective that ignores attacks is the same under any.
        same_front = leader.searched_front and leader.ignores_attacks(leader.objective.name)
        same_front = same_front and leader.budgets == self.context.budgets
        if notes.get(SEES_ATTACKER) and not (same_front or (same_question and same_answer)):
            notes[COMPLETE] = False

    def execute(self, journal: Journal | None = None) -> RunData:
        """Evaluate the journal's placements, or else `placements`, or else the generator's."""
        journal = journal or Journal()
        with self.holding():
            self.notify("fibercut_run_started")
            placements = journal.placements(self.remarks)
            if placements is None:
                placements = self.generate() if self.placements is None else self.placements
                self._note_blind_metrics()
                journal.save_placements(self.remarks, placements)
            else:  # What a metric looked at before the stop counts too.
                self._attack_blind.intersection_update(self.remarks.notes.get(IGNORE_ATTACKS, ()))
            arrays = self._evaluate(placements, journal)
        if self.context.exact and (unproven := int((~arrays.optimal).sum())):
            self.remarks.warn(
                f"{plural(unproven, 'attack')} not proven optimal, so the true damage may be "
                "greater: see `bound` in attacks.csv, or raise attack.time_limit."
            )
        notes = dict(sorted(self.remarks.notes.items()))
        about = self.config, self.plugins, notes, tuple(self.remarks.warnings)
        return RunData(self.topology, self.context.budgets, self.context.threat, *about, arrays)

    def notify(self, hook: str, **arguments: Any) -> None:
        self.registry.notify(hook, self.remarks.warn, context=self.context, **arguments)

    def generate(self) -> Ints:
        """The generator's placements: checked, without repeats, by distance and then by nodes."""
        context = self.context
        with self.holding(), blame(self.generator), self._watching():
            proposed = self.generator.generate(context)
            rows = np.unique(check_placements(context.scenario, proposed), axis=0)
        each = len(context.budgets) * (8 * min(max(context.budgets), self.topology.n_links) + 80)
        require_memory(len(rows) * each, f"attacking {len(rows):,} placements", "Ask for fewer.")
        return rows[np.argsort(average_distances(self.topology, rows), kind="stable")]

    def _evaluate(self, placements: Ints, journal: Journal) -> RunArrays:
        distances = average_distances(self.topology, placements)
        parts = journal.batches()
        done = sum(map(len, parts))
        description = f"Attacking with {self.attacker.name}"
        with self.context.progress(description, len(placements)) as advance:
            advance(done)
            pace = Pace(
                f"attacking {len(placements):,} placements", len(placements) - done, _TO_GO_FASTER
            )
            started = work_clock()
            for batch in self.context.evaluate(placements[done:]):
                self.seconds += work_clock() - started
                parts.append(self._score(batch, distances[done : done + len(batch)]))
                journal.save_batch(self.remarks, done, parts[-1])
                self.notify("fibercut_batch_evaluated", batch=batch)
                done += len(batch)
                advance(len(batch))
                pace.advance(len(batch))
                started = work_clock()
        return RunArrays.join(parts)

    def _score(self, batch: Batch, distances: Floats) -> RunArrays:
        scores = {metric.name: self.context.score(metric, batch) for metric in self.metrics}
        if self.context.objective not in BY_DAMAGE:
            objective_values(self.context.objective, batch, scores[self.context.objective])
        self._note_blind_metrics()
        return RunArrays.of(batch, distances, scores)

    def _note_blind_metrics(self) -> None:
        self.remarks.notes.pop(IGNORE_ATTACKS, None)
        if self._attack_blind:
            self.remarks.notes[IGNORE_ATTACKS] = sorted(self._attack_blind)


def _map_digest(topology: Topology) -> str:
    arrays = [topology.positions, *(route for _, route in sorted(topology.routes.items()))]
    return hashlib.sha256(b"".join(a.tobytes() for a in arrays if a is not None)).hexdigest()
