"""A run of the nearest placement, and then each defender's plans for it."""

import dataclasses
import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from core.analyses.defence.build_order import build_order
from core.analyses.defence.catalogue import catalogue, table_of
from core.analyses.defence.data import DOWNTIME, DefenceData, Front, defence_data
from core.analyses.defence.item import Item
from core.analyses.defence.keys import DefenceSettings
from core.analyses.defence.ledger import Ledger
from core.analyses.defence.measures import Protect, Upgrade, in_one_unit
from core.analyses.defence.new_links import AddLink
from core.analyses.defence.prices import budget, priced
from core.analyses.defence.quotes import read_quotes
from core.engine.evaluator import Evaluator
from core.engine.job import Journal
from core.engine.nearest import NearestJob
from core.engine.presolve import require_junctions
from core.engine.scoring import name_of
from core.extension.blame import blame
from core.extension.lease import Lease
from core.extension.options import options_of
from core.extension.registry import describe, unique_name
from core.model.batch import Batch
from core.model.objective import BY_DAMAGE
from core.model.offer import Bound
from core.model.run_arrays import RunArrays
from core.model.run_data import RunData
from core.model.topology import Topology, average_distances
from core.support.clock import work_clock
from core.support.errors import ContractError, InputError, PluginError, listing, no_effect, unknown

_GRACE_SECONDS = 2.0  # for a defender that has seen the limit to give what it has


class DefenceJob(NearestJob):
    """A defence whose input has passed every check."""

    settings: DefenceSettings

    def __init__(self, settings: DefenceSettings) -> None:
        if settings.target is not None and name_of(settings.objective) not in BY_DAMAGE:
            raise InputError(
                "target is a µ-ACA, so it goes with no other objective. Drop it: the plans up to "
                "invest show what each value costs."
            )
        super().__init__(settings)
        self.ledgers: dict[str, Ledger] = {}  # by defender, once it has had its turn
        # Where plans are attacked.
        self._arena = self.context
        if self._needs_stand_in():
            self._arena = self.context.variant(threat=self.context.threat)
        if (topology := in_one_unit(self.topology, self.items)) is not self.topology:
            self._arena = self._arena.of(
                dataclasses.replace(self._arena.scenario, topology=topology)
            )
        for lease in self._defenders.values():
            with lease.held():
                self._prepare(lease)
        described = [describe(lease.plugin) for lease in self._defenders.values()]
        self.config |= {"defender": described[0], "defenders": described if described[1:] else []}
        for lease in self._defenders.values():
            origin = self.registry.origin(lease.plugin)._asdict()
            self.plugins.append({"kind": "defender", "name": lease.plugin.name} | origin)

    def look_up_more(self, given: Topology) -> None:
        if path := table_of(self.settings):
            for quote in read_quotes(path, self.settings, given, lambda warning: None):
                with suppress(InputError):  # `catalogue` says in which row.
                    list(map(given.index, quote.names))

    def more_stages(self) -> Iterator[tuple[str, Any]]:
        one = self.settings.defender
        for spec in (*self.settings.defenders, *(one if isinstance(one, list | tuple) else [one])):
            yield "defender", spec

    def check(self) -> None:
        super().check()
        if self.context.threat.fixed:
            raise InputError(
                f"defend plans against an attacker who chooses, and attack={self.attacker.name} does "
                "not. Drop it, or use `run` to see what these failures do."
            )
        if self.topology.capacities and self.context.objective == DOWNTIME:
            raise InputError(
                "objective=downtime counts the time in which a user reaches no replica at all, so the "
                "plans would ignore the capacities. Drop capacity and replica_capacity, or the objective."
            )
        most, reason = self.context.scenario.largest_budget()
        self._keeps_excess = self.settings.p_max > most
        if self._keeps_excess:
            self.remarks.warn(
                f"p_max={self.settings.p_max} is above {most}, {reason}. A defence keeps it, so its "
                "means are those of `run` with excess_budgets=keep."
            )
        by_downtime = self.context.objective == DOWNTIME
        plain = self.asked.within_one_offer(by_downtime=by_downtime) if self.asked else ()
        self.items, self._currency = catalogue(self.context, self.settings, plain)
        invest = budget(self.settings, self.topology.unit, self._currency)
        self.settings = self.settings.but(invest=invest)
        self._offer = priced(self.items, self.settings.invest, self.remarks.warn)
        self._defenders = self._lease_defenders()
        require_junctions(self.topology, self.context.threat, protecting=self._offers(Protect))
        if self._needs_stand_in() and self._offers(AddLink):
            raise InputError(
                f"attack={self.attacker.name} does not follow added protection, so protect and add_link "
                "cannot be mixed. Drop one, or set `any_threat` in the plugin."
            )
        for lease in self._defenders.values():
            with lease.held() as defender, blame(defender):
                defender.check_offer(self.context, tuple(self._offer.measures), self._offer.money)

    @property
    def identity(self) -> dict[str, str]:
        """Worded as in release 1.1, unless that would have asked another question."""
        offer = ", ".join(
            f"Item(kind={item.kind!r}, nodes={item.nodes}, price={item.price}, length={item.length}"
            f"{item.columns.attributes or ''}{item.capacity or ''}{item.fibres or ''}"
            f"{'' if item.route is None else item.route.tolist()})"
            for item in self.items
        )
        found = super().identity | {"offer": hashlib.sha256(f"[{offer}]".encode()).hexdigest()}
        return found | ({"range of budgets": "kept"} if self._keeps_excess else {})

    def execute(self, journal: Journal | None = None) -> DefenceData:
        journal = journal or Journal()
        with self.holding():
            run = super().execute(journal)
            replicas = tuple(run.arrays.placements[0].tolist())
            useless = self._useless_beside(replicas)
            choices, offer = len(self.items) - len(useless), self._offer.without(useless)
            if not offer.measures:
                self.remarks.warn(
                    f"nothing on offer costs invest={self.settings.invest:,.15g} or less."
                    if choices
                    else "there is nothing on offer. Check measures, max_link_length and candidates."
                )
            fronts: dict[str, Front] = {}
            order = None

            def so_far() -> DefenceData:
                said: dict[str, Any] = {
                    "notes": dict(sorted(self.remarks.notes.items())),
                    "warnings": tuple(self.remarks.warnings),
                }
                undefended = dataclasses.replace(run, **said)
                return defence_data(undefended, dict(fronts), choices, self._currency)

            for name, lease in self._defenders.items():
                ledger = self.ledgers[name] = Ledger(
                    self._arena, offer, replicas, self.settings, partial(self._scored, run)
                )
                try:
                    for front in self._defend(name, lease, ledger, journal):
                        fronts[name] = front
                        journal.publish(so_far())
                    if len(fronts) == 1 and (plan := so_far().recommended).measures:
                        order = build_order(ledger, fronts[name], plan)
                        self._hold_bounds_to_plans()  # Each stage is a plan too.
                except PluginError:  # What a refuted bound seemed to prove must not stay on file.
                    for other, old in fronts.items():
                        fronts[other] = self.ledgers[other].front(old.stopped, old.seconds)
                    if fronts:
                        journal.publish(so_far())
                    raise
                if fronts[name].stopped:
                    self.remarks.warn(
                        f"defender.time_limit={lease.plugin.time_limit:g} stopped {name}, so better plans "
                        "may exist. Raise the limit, or go on with `fibercut resume`."
                    )
            return dataclasses.replace(so_far(), build_order=order)

    def _useless_beside(self, replicas: tuple[int, ...]) -> set[Item]:
        """A second replica at a node, and an upgrade of a replica that no plan has."""
        at_nodes = [item for item in self.items if len(item.nodes) == 1]
        possible = {*replicas, *(site for item in at_nodes for site in item.sites)}
        upgrades = (item for item in at_nodes if isinstance(item, Upgrade))
        idle = [item for item in upgrades if item.nodes[0] not in possible]
        if idle:
            names = listing(list(dict.fromkeys(self.topology.nodes[i.nodes[0]] for i in idle)))
            self.remarks.warn(
                f"no replica stands at {names}, so no upgrade there is on offer. Offer add_replica too."
            )
        return {item for item in at_nodes if set(item.sites).intersection(replicas)} | set(idle)

    def _defend(self, name: str, lease: Lease, ledger: Ledger, journal: Journal) -> Iterator[Front]:
        """The front after each change; the last is final."""
        started, earlier = work_clock(), journal.state(f"{name}.plans")
        ledger.enter([])
        seconds, finished = 0.0, False
        if earlier:
            ledger.replay(earlier)
            seconds, finished = float(earlier["seconds"]), bool(earlier["finished"])

        def front(finished: bool) -> Front:
            self._hold_bounds_to_plans()
            spent = seconds + work_clock() - started
            about = {"seconds": np.array(spent), "finished": np.array(finished)}
            journal.save_state(f"{name}.plans", ledger.record() | about)
            return ledger.front(not finished, spent)

        if not finished and ledger.measures:
            yield front(False)
            ledger.saved, ledger.keep = journal.state(name), partial(journal.save_state, name)
            with lease.held() as defender, blame(defender):
                self._prepare(lease)
                limit = defender.time_limit
                ledger.deadline = work_clock() + (math.inf if limit is None else limit)
                answers = defender.defend(self._arena, ledger)
                if not isinstance(answers, Iterable):
                    raise ContractError(f"returned {answers!r:.60}. Yield each plan.")
                for answer in _until(ledger.deadline, answers):
                    if ledger.enter(answer):
                        yield front(False)
                        if ledger.meets_target_at_a_step():
                            break
            finished = ledger.seconds_left() > 0 or ledger.front(False, 0).complete
        yield front(finished or not ledger.measures)

    def _hold_bounds_to_plans(self) -> None:
        """Any defender's plan can refute any defender's bound."""
        for name, ledger in self.ledgers.items():
            with blame(self._defenders[name].plugin):
                for other in self.ledgers.values():
                    ledger.hold_bounds_to(other.witnesses)

    def _scored(self, run: RunData, context: Evaluator, batch: Batch) -> RunData:
        """A plan's attacks as a run. Each metric is prepared anew, for the plan's network."""
        distances = average_distances(context.topology, batch.placements)
        scores = {m.name: context.score(context.metric(m.name), batch) for m in self.metrics}
        arrays = RunArrays.of(batch, distances, scores)
        return dataclasses.replace(
            run, topology=context.topology, threat=context.threat, arrays=arrays
        )

    def _prepare(self, lease: Lease) -> None:
        if not lease.prepared:
            with blame(lease.plugin):
                lease.plugin.prepare(self._arena)
            lease.prepared = True

    def _needs_stand_in(self) -> bool:
        """An exact attacker that cannot see protection leaves the plans to the exact engine."""
        return self._offers(Protect) and self.context.exact and not self.attacker.any_threat

    def _offers(self, kind: type[Item]) -> bool:
        return any(measure.kind == kind.kind for measure in self._offer.measures)

    def _lease_defenders(self) -> dict[str, Lease]:
        """By name. Of several, each takes those options of `defender` that it has, and its own."""
        settings, specs = self.settings, self.settings.defenders
        # A stored configuration names the first of several as `defender` too. Options need no name.
        harmless = DefenceSettings.defender, name_of({}), *map(name_of, specs)
        replaced = specs and name_of(settings.defender) not in harmless
        if isinstance(settings.defender, list | tuple):
            if specs:
                self.remarks.warn(no_effect(["defenders"], "the list in defender takes its place"))
            specs = list(settings.defender)
        elif replaced:
            reason = "defenders takes its place. List them all there"
            self.remarks.warn(no_effect(["defender"], reason))
        shared = dict(settings.defender) if specs and isinstance(settings.defender, Mapping) else {}
        shared.pop("name", None)
        leases: dict[str, Lease] = {}
        unused = set(shared)
        known = set(options_of(self.registry.find("defender", DefenceSettings.defender).cls))
        for spec in specs or [settings.defender]:
            values = dict(spec) if isinstance(spec, Mapping) else {"name": spec}
            plugin = self.registry.lease("defender", values).plugin
            options = options_of(type(plugin))
            known.update(options)
            own = {key: value for key, value in shared.items() if key in options}
            unused -= {k for k, v in own.items() if v in (values.get(k, v), options[k].default)}
            if plugin.name not in own and isinstance(shared.get(plugin.name), Mapping):
                values |= shared[plugin.name]
                unused.discard(plugin.name)
            leases[unique_name(plugin, leases)] = self.registry.lease("defender", own | values)
        for key in sorted(unused):
            if key not in known and replaced:
                continue  # Hydra fills in the options of the defender that is warned of above.
            if key not in known:
                raise unknown("key", f"defender.{key}", [], "No defender here has it. Drop it.")
            reason = f"each defender lacks it, or states its own. Write defender.NAME.{key} for one"
            self.remarks.warn(no_effect([f"defender.{key}"], reason))
        return dict(sorted(leases.items(), key=lambda pair: pair[0] != DefenceSettings.defender))


def _until(deadline: float, answers: Iterable[Any]) -> Iterator[Any]:
    """The answers, until a moment after the deadline.

    A search may overrun it in one long step, and then hands over its bounds and plans. So the first
    late bound starts that moment anew.
    """
    end, renewed = deadline + _GRACE_SECONDS, False
    for answer in answers:
        if isinstance(answer, Bound) and not renewed and work_clock() > deadline:
            end, renewed = work_clock() + _GRACE_SECONDS, True
        yield answer
        if work_clock() > end:
            return
