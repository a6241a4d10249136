"""`routes`, as the table of analyses lists it."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from core.analyses.routes.data import RoutesData
from core.analyses.routes.export import routed_network
from core.analyses.routes.files import FILES, load_routes, write_routes
from core.analyses.routes.job import RoutesJob
from core.analyses.routes.keys import OF_BUDGETS, RoutesSettings
from core.analyses.routes.overview import overview_of_routes, routes_findings
from core.analyses.routes.page import routes_page
from core.analyses.routes.summary import of_routes
from core.engine.job import Job, Journal
from core.reading.keys import CAPACITY_KEYS
from core.storage.network import AttributedNetwork
from core.support.errors import InputError
from core.workflows.analysis import Choice
from core.workflows.jobs import JobAnalysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Routes(JobAnalysis[RoutesData]):
    name, config_name, keys = "routes", "routes", RoutesSettings
    purpose = "Find two diverse routes for each user, or audit circuits"
    epilogue = JobAnalysis.epilogue.replace("placement.k=50", "attack.width=50")
    files = FILES

    job = staticmethod(RoutesJob)
    write, load = staticmethod(write_routes), staticmethod(load_routes)
    summary, findings = staticmethod(of_routes), staticmethod(routes_findings)
    page, overview = staticmethod(routes_page), staticmethod(overview_of_routes)

    def refuse_keys(self, keys: Iterable[str]) -> None:
        for key in keys:
            if key in CAPACITY_KEYS:
                raise InputError(
                    f"routes takes no {key}: each pair is chosen by itself, whatever the others "
                    "carry. Drop it, or give it to `run` for the worst unmet demand."
                )
            if key == "service_distance":
                raise InputError(
                    "routes takes no service_distance: a pair is chosen for its diversity, however "
                    "long it is. Drop it, or give it to `availability`."
                )
            if key == "p" or key.partition(".")[0] in OF_BUDGETS:
                raise InputError(
                    f"{key} has no use in routes, where `attack` only says what the risks are, and a "
                    "pair must outlast any one of them. Drop it, or give it to `run`."
                )

    def work(self, job: Job, journal: Journal) -> RoutesData:
        assert isinstance(job, RoutesJob)
        return job.route(journal)

    def figures(self, data: RoutesData, choice: Choice) -> dict[str, "Figure"]:
        from core.analyses.routes.figures import routes_figures

        return routes_figures(data)

    def overview_figure(self, jobs: Mapping[str, RoutesData]) -> "Figure":
        from core.analyses.routes.figures import overview_figure

        return overview_figure(jobs)

    def networks(self, data: RoutesData, choice: Choice) -> dict[str, AttributedNetwork]:
        return {"network": routed_network(data)}


ROUTES = _Routes()
