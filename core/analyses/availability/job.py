"""The nearest placement, and all that the reliability engine says of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from core.analyses.availability.data import AvailabilityData, CostlyOutage, Curve
from core.analyses.availability.keys import OF_ATTACKS
from core.analyses.availability.words import span
from core.engine.job import Journal
from core.engine.nearest import NearestJob
from core.engine.reliability import Diagnosis
from core.engine.settings import Settings
from core.model.failures import MINUTES_A_YEAR
from core.model.run_data import SEES_ATTACKER
from core.model.topology import average_distances
from core.support.arrays import Floats, Ints
from core.support.errors import InputError

if TYPE_CHECKING:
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
        """Rounded, so that equally good placements go by name."""
        values = self.context.reliability.unavailability(placements)
        return np.array([float(f"{value:.10e}") for value in values])

    def assess(self, journal: Journal) -> AvailabilityData:
        context = self.context
        with self.holding():
            placements = journal.placements(self.remarks)
            if placements is None:
                journal.save_placements(self.remarks, placements := self.generate())
            replicas = placements[0].tolist()
            engine = context.reliability_with(replicas)
            self._check_tolerance(engine, placements)
            with context.progress("Summing downtime, causes and outages", 4) as advance:
                detail = engine.detail(replicas)
                advance(1)
                causes = engine.causes(replicas)
                advance(1)
                curve = engine.exceedance(replicas)
                advance(1)
                outages = engine.outages(replicas, _OUTAGES)
        notes = {key: v for key, v in sorted(self.remarks.notes.items()) if key != SEES_ATTACKER}
        return AvailabilityData(
            self.topology,
            self.config,
            self.plugins,
            notes,
            tuple(self.remarks.warnings),
            replicas=replicas,
            distance=float(average_distances(self.topology, placements)[0]),
            mean=float(detail.mean),
            slack=float(engine.slack),
            nodes=detail.nodes,
            frequencies=detail.outages,
            site_gains=detail.site_gains,
            sites=[site for site in context.candidates if site not in replicas],
            down=engine.failures.links,
            gains=detail.gains,
            causes={cause: float(part) for cause, part in causes.items()},
            outages=[*map(self._outage, outages)],
            unlisted=None if outages.proven else float(outages.ceiling),
            curve=Curve(*(np.asarray(values, float).tolist() for values in curve)),
            ducts={
                name: sorted(map(int, set(duct.links)))
                for name, duct in context.failures.groups.items()
                if len(set(duct.links)) > 1
            },
        )

    def _check_tolerance(self, engine: Diagnosis, placement: Ints) -> None:
        """The bounds are a share of this placement's mean, so this is as early as it can be told."""
        if not engine.slack:
            return
        lower = float(engine.unavailability(placement)[0])
        upper = min(1.0, lower + engine.slack)
        if upper - lower > engine.tolerance * upper:
            self.remarks.warn(
                f"tolerance={engine.tolerance:g} is out of reach on this network, at these rates. "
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
