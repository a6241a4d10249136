"""`availability`, as the table of analyses lists it."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from core.analyses.availability.data import AvailabilityData
from core.analyses.availability.files import FILES, load_availability, write_availability
from core.analyses.availability.job import AvailabilityJob
from core.analyses.availability.keys import OF_ATTACKS, AvailabilitySettings
from core.analyses.availability.overview import availability_findings, overview_of_availabilities
from core.analyses.availability.page import availability_page
from core.analyses.availability.summary import of_availability
from core.analyses.availability.tables import rated_network
from core.engine.job import Job, Journal
from core.reading.keys import CAPACITY_KEYS
from core.storage.network import AttributedNetwork
from core.storage.node_table import NODES, Records, node_records
from core.support.errors import InputError
from core.workflows.analysis import Choice
from core.workflows.jobs import JobAnalysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Availability(JobAnalysis[AvailabilityData]):
    name, config_name, keys = "availability", "availability", AvailabilitySettings
    purpose = "Find each user's downtime a year, and what causes it"
    epilogue = JobAnalysis.epilogue.replace("placement.k=50", "failures.repair=12")
    files = FILES

    job = staticmethod(AvailabilityJob)
    write, load = staticmethod(write_availability), staticmethod(load_availability)
    summary, findings = staticmethod(of_availability), staticmethod(availability_findings)
    page, overview = staticmethod(availability_page), staticmethod(overview_of_availabilities)

    def files_of(self, job: Job) -> tuple[str, ...]:
        return *self.files, NODES

    def node_records(self, data: AvailabilityData) -> Records:
        if data.service_distance is None:
            return node_records(data.topology, data.replicas, None, data.ducts)
        # Fewer cuts may put a user beyond the limit than part it from every replica.
        records = node_records(data.topology, data.replicas, None)
        return ({k: v for k, v in record.items() if k != "fewest_cuts"} for record in records)

    def refuse_keys(self, keys: Iterable[str]) -> None:
        for key in keys:
            if key in CAPACITY_KEYS:
                raise InputError(
                    f"availability takes no {key}: it sums the time in which a user reaches no replica "
                    "at all, and the exact sum does not extend to flows. Drop it, or give it to `run` "
                    "for the worst unmet demand."
                )
            if key.partition(".")[0] in OF_ATTACKS:
                raise InputError(
                    f"{key} has no use in availability, where nobody attacks. Drop it. For the worst "
                    "case beside the downtime, give it to `run` with metrics=[mu_aca,downtime]."
                )

    def work(self, job: Job, journal: Journal) -> AvailabilityData:
        assert isinstance(job, AvailabilityJob)
        return job.assess(journal)

    def figures(self, data: AvailabilityData, choice: Choice) -> dict[str, "Figure"]:
        from core.analyses.availability.figures import availability_figures

        return availability_figures(data)

    def overview_figure(self, jobs: Mapping[str, AvailabilityData]) -> "Figure":
        from core.analyses.availability.figures import curves_figure

        return curves_figure(jobs)

    def networks(self, data: AvailabilityData, choice: Choice) -> dict[str, AttributedNetwork]:
        return {"network": rated_network(data)}


AVAILABILITY = _Availability()
