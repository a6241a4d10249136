"""The best pair of routes for each user of the nearest placement, or an audit of circuits."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from core.analyses.routes.circuits import COLUMNS, stops_of, traced_circuits
from core.analyses.routes.data import Downtimes, RoutePair, RoutesData
from core.analyses.routes.keys import OF_BUDGETS, RoutesSettings
from core.analyses.routes.risks import Risks
from core.engine.chance import Chance
from core.engine.job import Journal
from core.engine.nearest import NearestJob, rounded
from core.engine.reliability import Diagnosis
from core.engine.scoring import name_of
from core.model.chains import Chain
from core.model.failures import MINUTES_A_YEAR
from core.model.run_data import SEES_ATTACKER
from core.model.topology import Topology
from core.support.arrays import Floats, Ints
from core.support.errors import InputError, no_effect, plural

if TYPE_CHECKING:
    from core.engine.routes import Pair, Router

_DUCTS = {"group": ("group", "srlg", "duct", "risk", "riskgroup")}
# An audit has no replicas. These settings fit any network.
_NO_PLACEMENT = {
    "replicas": 1,
    "placement": "kbest",
    "candidates": None,
    "existing": None,
    "max_distance": None,
}


class RoutesJob(NearestJob):
    """Routes whose input has passed every check."""

    def __init__(self, settings: RoutesSettings) -> None:
        self._keys, self._slack = settings, 0.0
        super().__init__(settings if settings.circuits is None else settings.but(**_NO_PLACEMENT))
        self.config = {key: value for key, value in self.config.items() if key not in OF_BUDGETS}
        self.plugins = [one for one in self.plugins if one["kind"] != "metric"]

    def look_up_more(self, given: Topology) -> None:
        from core.reading.formats.tables.side_table import open_table

        if (file := self._keys.circuits) is not None:  # `check` reads it again, and warns then.
            table = open_table(file, COLUMNS, {}, lambda _: None, self._keys, set(given.nodes))
            for route in table.cells("route"):
                stops_of(given, route)

    def check(self) -> None:
        super().check()
        keys, topology = self._keys, self.topology
        if topology.capacities:
            raise InputError(
                "routes takes no network with capacities: each pair is chosen by itself, whatever "
                "the others carry. Load the network without capacity and replica_capacity."
            )
        self._no_downtimes = self._why_no_downtimes()
        if not self._no_downtimes:
            _ = self.context.failures  # Bad rates are refused before any folder is made.
        elif keys.sla is not None:
            self.remarks.warn(no_effect(["sla"], self._no_downtimes.rstrip(".")))
        self._circuits = {} if keys.circuits is None else self._read_circuits(keys.circuits)
        self._ducts = self._stated_lengths()

    def _stated_lengths(self) -> dict[str, float]:
        """Of the ducts, if the table that names them has the column that `failures.groups` reads."""
        file = getattr(self.attacker, "groups", None)
        if isinstance(file, str) and Path(file).expanduser().is_file():
            with suppress(InputError):  # The attacker does without that column.
                rows = self.context.read_table(file, _DUCTS, lengths=True)
                stated = ((row["group"].text, row["length"].value) for row in rows)
                return {name: length for name, length in stated if isinstance(length, float)}
        return {}

    def _why_no_downtimes(self) -> str | None:
        topology = self.topology
        if topology.km_per_unit or "failures" in Chance(self.registry, self._keys).given:
            return None
        return (
            f"the lengths of {topology.name} are in {topology.unit}, and cuts are counted by the km. "
            "For downtimes, set failures.link_availability=0.999 or failures.link_cuts"
            + ("." if topology.unit == "hops" else ", or name the unit, as in unit=km.")
        )

    def _read_circuits(self, file: str) -> dict[str, tuple[Chain, Chain]]:
        given = vars(self._keys) | {"placement": name_of(self._keys.placement)}
        usual = {key: (own, getattr(RoutesSettings, key)) for key, own in _NO_PLACEMENT.items()}
        if idle := [key for key in usual if given[key] not in usual[key]]:
            self.remarks.warn(no_effect(idle, "circuits run between their own ends"))
        if not (rows := self.context.read_table(file, COLUMNS)):
            raise InputError(f"{file} lists no circuit. Give two rows for each.")
        return traced_circuits(self.topology, rows)

    @contextmanager
    def holding(self, *, attacker: bool = False) -> Iterator[None]:
        """The attacker only names the risks, unless the placement plugin asks for an attack."""
        with super().holding(attacker=False):
            yield

    def losses(self, placements: Ints) -> Floats:
        """As in `availability`; without downtimes, equally near placements go by name."""
        if self._no_downtimes:
            return np.zeros(len(placements))
        return rounded(self.context.reliability.unavailability(placements))

    def route(self, journal: Journal) -> RoutesData:
        from core.engine.routes import Router  # It loads the compiler.

        topology, threat = self.topology, self.context.scenario.threat
        risks = Risks(topology, threat, self.config["attack"], self._ducts)
        with self.holding():
            replicas = [] if self._circuits else self._replicas(journal)
            router = Router(topology, threat, threads=self.context.threads)
            users, at_replicas = self._users(router, risks, replicas) if replicas else ({}, {})
            circuits = self._audit(router, risks) if self._circuits else {}
        if count := sum(not (p.best or p).optimal for p in (*users.values(), *circuits.values())):
            self.remarks.warn(
                f"{plural(count, 'pair')} not proven best, so a better one may exist. Raise time_limit."
            )
        return RoutesData(
            topology,
            self.config,
            self.plugins,
            {key: v for key, v in sorted(self.remarks.notes.items()) if key != SEES_ATTACKER},
            tuple(self.remarks.warnings),
            replicas=replicas,
            risks=risks.kind,
            users=users,
            circuits=circuits,
            at_replicas=at_replicas,
            slack=self._slack * MINUTES_A_YEAR,
            no_downtimes=self._no_downtimes,
            checked_wide=risks.checks_wide,
        )

    def _replicas(self, journal: Journal) -> list[int]:
        placements = journal.placements(self.remarks)
        if placements is None:
            journal.save_placements(self.remarks, placements := self.generate())
        return [*map(int, placements[0])]

    def _users(
        self, router: Router, risks: Risks, replicas: Sequence[int]
    ) -> tuple[dict[int, RoutePair], dict[int, Downtimes]]:
        """The pairs of those without a replica, and the downtimes of the others."""
        every = np.flatnonzero(self.topology.is_user).tolist()
        sources, pairs = [user for user in every if user not in replicas], {}
        with self.context.progress("Routing the users", len(sources)) as advance:
            for user, pair in router.best_pairs(sources, replicas, self._keys.time_limit):
                pairs[user] = risks.described(pair, replicas)
                advance(1)
        if self._no_downtimes:
            return {user: pairs[user] for user in sources}, {}
        with self.context.progress("Summing downtimes"):
            rerouted, shortest = self._rerouted(replicas), router.shortest_routes(sources, replicas)
            users = {u: self._timed(pairs[u], shortest[u], rerouted[u]) for u in sources}
            local = {u: self._minutes([Chain((u,), ())]) for u in every if u in replicas}
        return users, {u: Downtimes(own, own, rerouted[u]) for u, own in local.items()}

    def _audit(self, router: Router, risks: Risks) -> dict[str, RoutePair]:
        by_end = defaultdict[int, list[str]](list)
        for name, (first, _) in self._circuits.items():
            by_end[first.nodes[-1]].append(name)
        found, spent, limit = {}, 0.0, self._keys.time_limit
        with self.context.progress("Auditing the circuits", len(self._circuits)) as advance:
            for end, names in by_end.items():
                sources = sorted({self._circuits[name][0].nodes[0] for name in names})
                started = time.monotonic()
                bests = dict(router.best_pairs(sources, [end], limit and max(0, limit - spent)))
                spent += time.monotonic() - started
                rerouted = None if self._no_downtimes else self._rerouted([end])
                shortest = router.shortest_routes(sources, [end])
                for name in names:
                    routes = self._circuits[name]
                    start = routes[0].nodes[0]
                    own = risks.described(self._judged(router, routes, bests[start]), [end])
                    best = risks.described(_without_ends(bests[start]), [end])
                    if rerouted:
                        own = self._timed(own, routes[0], rerouted[start])
                        best = self._timed(best, shortest[start], rerouted[start])
                    found[name] = replace(own, best=best)
                    advance(1)
        return {name: found[name] for name in self._circuits}

    def _judged(self, router: Router, routes: tuple[Chain, Chain], best: Pair) -> Pair:
        """A circuit is optimal if it is as good as a pair that is proven best."""
        first, second = routes
        shared = router.shared(routes, [first.nodes[-1]])
        length = float(self.topology.lengths[[*first.links, *second.links]].sum())
        common = set(first.links).intersection(second.links) - self.context.threat.protected
        as_good = (
            all(link in route.links for link in common for route in best.routes)
            and len(shared) <= len(best.shared)
            and length <= best.length * (1 + 1e-12)  # The sums differ by rounding.
        )
        return _without_ends(
            best._replace(
                routes=routes, length=length, shared=shared, optimal=best.optimal and as_good
            )
        )

    def _rerouted(self, targets: Sequence[int]) -> list[float]:
        """Each node's minutes a year without any path to one of them."""
        context = self.context
        engine = Diagnosis(
            self.topology,
            replace(context.failures, replicas=np.zeros(()))
            if self._circuits
            else context.failures,
            existing=targets,
            tolerance=self._keys.tolerance,
            threads=context.threads,
        )
        self._slack = max(self._slack, float(engine.slack))
        return [*map(float, engine.detail(targets).nodes * MINUTES_A_YEAR)]

    def _minutes(self, routes: Sequence[Chain]) -> float:
        from core.engine.routes import route_unavailability

        down = route_unavailability(self.context.failures, routes, to_replica=not self._circuits)
        return float(down) * MINUTES_A_YEAR

    def _timed(self, pair: RoutePair, one: Chain, rerouted: float) -> RoutePair:
        times = Downtimes(self._minutes([one]), self._minutes(pair.routes), rerouted)
        return replace(pair, downtimes=times)


def _without_ends(pair: Pair) -> Pair:
    """A circuit's routes meet at its ends by design."""
    ends = pair.routes[0].ends
    shared = (one for one in pair.shared if one.kind != "node" or one.number not in ends)
    return pair._replace(shared=tuple(shared))
