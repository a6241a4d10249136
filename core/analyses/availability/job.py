"""The nearest placement, and all that the reliability engine says of it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from core.analyses.availability.data import AvailabilityData, CostlyOutage, Curve
from core.analyses.availability.keys import OF_ATTACKS, AvailabilitySettings
from core.analyses.availability.words import span
from core.engine.coverage import settled_limit
from core.engine.job import Journal
from core.engine.nearest import NearestJob, rounded
from core.engine.settings import Settings
from core.model.failures import MINUTES_A_YEAR, spread_over
from core.model.run_data import SEES_ATTACKER
from core.model.topology import average_distances
from core.report.wording import distance, node_names
from core.support.arrays import Floats, Ints
from core.support.errors import InputError, listing, plural

if TYPE_CHECKING:
    from core.engine.reliability.limited import LimitedService
    from core.engine.reliability.outages import Outage

_OUTAGES = 20


class AvailabilityJob(NearestJob):
    """An availability whose input has passed every check."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.config = {key: value for key, value in self.config.items() if key not in OF_ATTACKS}
        self.plugins = [one for one in self.plugins if one["kind"] not in ("attack", "metric")]

    def check(self) -> None:
        super().check()
        if self.topology.capacities:
            raise InputError(
                "availability takes no network with capacities: it sums the time in which a user "
                "reaches no replica at all, and the exact sum does not extend to flows. Load the "
                "network without capacity and replica_capacity."
            )
        _ = self.context.failures  # Bad rates are refused before any folder is made.

    @contextmanager
    def holding(self, *, attacker: bool = False) -> Iterator[None]:
        """The attacker is prepared only if the placement plugin comes to ask for an attack."""
        with super().holding(attacker=False):
            yield

    def losses(self, placements: Ints) -> Floats:
        if self._limit is None:
            values = self.context.reliability.unavailability(placements).tolist()
        else:
            # All the ties together get a quarter of the work that the chosen one may take.
            values = [self._limited(row, 0.25 / len(placements)).mean for row in placements]
        return rounded(values)

    @property
    def _limit(self) -> float | None:
        assert isinstance(self.settings, AvailabilitySettings)
        return self.settings.service_distance

    def _limited(self, replicas: Iterable[int], effort: float = 1) -> "LimitedService":
        from core.engine.reliability.limited import STEPS, LimitedService

        limit, failures = settled_limit(self.topology, self._limit), self.context.failures
        assert limit is not None
        tolerance, steps = self.settings.tolerance, int(effort * STEPS)
        return LimitedService(self.topology, failures, replicas, limit, tolerance, steps)

    def assess(self, journal: Journal) -> AvailabilityData:
        context = self.context
        with self.holding():
            placements = journal.placements(self.remarks)
            if placements is None:
                journal.save_placements(self.remarks, placements := self.generate())
            replicas = placements[0].tolist()
            figures = (self._at_any_distance if self._limit is None else self._within)(replicas)
        notes = {key: v for key, v in sorted(self.remarks.notes.items()) if key != SEES_ATTACKER}
        return AvailabilityData(
            self.topology,
            self.config,
            self.plugins,
            notes,
            tuple(self.remarks.warnings),
            replicas=replicas,
            distance=float(average_distances(self.topology, placements)[0]),
            sites=[site for site in context.candidates if site not in replicas],
            down=spread_over(self.topology, context.failures).links,
            ducts={
                name: sorted(map(int, set(duct.links)))
                for name, duct in context.failures.groups.items()
                if len(set(duct.links)) > 1
            },
            **figures,
        )

    def _at_any_distance(self, replicas: list[int]) -> dict[str, Any]:
        engine = self.context.reliability_with(replicas)
        if engine.slack:  # The bounds are a share of this mean, so it can be told no earlier.
            self._check_tolerance(float(engine.unavailability([replicas])[0]), engine.slack)
        with self.context.progress("Summing downtime, causes and outages", 4) as advance:
            detail = engine.detail(replicas)
            advance(1)
            causes = engine.causes(replicas)
            advance(1)
            curve = engine.exceedance(replicas)
            advance(1)
            outages = engine.outages(replicas, _OUTAGES)
        return {
            "mean": float(detail.mean),
            "slack": float(engine.slack),
            "nodes": detail.nodes,
            "frequencies": detail.outages,
            "site_gains": detail.site_gains,
            "gains": detail.gains,
            "causes": {cause: float(part) for cause, part in causes.items()},
            "outages": [*map(self._outage, outages)],
            "unlisted": None if outages.proven else float(outages.ceiling),
            "curve": Curve(*(np.asarray(values, float).tolist() for values in curve)),
        }

    def _within(self, replicas: list[int]) -> dict[str, Any]:
        """What is known only for service at any distance is left out."""
        topology = self.topology
        with self.context.progress("Bounding the downtime within service_distance"):
            service = self._limited(replicas)
            gains = service.gains()
        if beyond := np.flatnonzero(service.beyond & topology.is_user).tolist():
            farthest = topology.distances(replicas).min(axis=0)[beyond].max()
            self.remarks.warn(
                f"even with nothing down, service_distance leaves {plural(len(beyond), 'user')} out "
                f"all year: {listing(node_names(topology, beyond))}. The farthest is "
                f"{distance(topology, farthest)} from a replica. Raise service_distance, or bring "
                "the replicas nearer with max_distance or more replicas."
            )
        gap = float(np.average(service.gaps, weights=topology.weights))
        self._check_tolerance(service.mean, gap)
        return {
            "mean": service.mean,
            "slack": float(service.gaps.max()),
            "gaps": service.gaps,
            "nodes": service.nodes,
            "frequencies": service.outages(),
            "site_gains": None,
            "gains": gains,
            "causes": {},
            "outages": [],
            "unlisted": min(1.0, service.mean + gap) * MINUTES_A_YEAR,
            "curve": Curve([], [], []),
        }

    def _check_tolerance(self, lower: float, gap: float) -> None:
        upper, tolerance = min(1.0, lower + gap), self.settings.tolerance
        if upper - lower > tolerance * upper:
            self.remarks.warn(
                f"tolerance={tolerance:g} is out of reach on this network, at these rates. "
                f"The downtime is proven to be {span(lower * MINUTES_A_YEAR, upper * MINUTES_A_YEAR)} "
                "minutes a year, and the job goes on with those bounds."
            )

    def _outage(self, outage: "Outage") -> CostlyOutage:
        failures = self.context.failures
        risks = [failures.groups[name] for name in outage.groups]
        risks += [] if outage.hazard is None else [failures.hazards[outage.hazard]]
        broken = set(outage.links).union(*(risk.links for risk in risks))
        return CostlyOutage(
            links=[*map(int, outage.links)],
            groups=list(outage.groups),
            hazard=outage.hazard,
            nodes=[*map(int, outage.nodes)],
            replicas=[*map(int, outage.replicas)],
            broken=sorted(map(int, broken)),
            lost=[*map(int, outage.lost)],
            probability=float(outage.probability),
            per_year=float(outage.per_year),
            minutes=float(outage.minutes),
        )
