"""`run`, as the table of analyses lists it."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from core.analyses.run import worst_loads
from core.analyses.run.findings import run_findings
from core.analyses.run.overview import overview_of_runs
from core.analyses.run.page import explorer_page
from core.analyses.run.result import result_of
from core.analyses.run.summary import of_run
from core.engine.job import Job
from core.engine.settings import Settings
from core.model.run_data import OPTIMAL_FOR, RunData
from core.report.page import Page
from core.storage.atomic import remove, replacing
from core.storage.by_groups import GROUP_CUTS, may_be_large, tabled_by_groups
from core.storage.export import attacked_network
from core.storage.folder import RUN_FILES, load_run, write_run
from core.storage.network import AttributedNetwork
from core.storage.node_table import NODES, Records, placement_records
from core.storage.tables import group_rows, write_csv
from core.workflows.analysis import Choice
from core.workflows.jobs import JobAnalysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Run(JobAnalysis[RunData]):
    name, config_name, keys = "run", "config", Settings
    purpose = "Place replicas, attack them, and show the trade-off"
    chooses = ("rank", "p")
    files = RUN_FILES

    job = staticmethod(Job)
    load = staticmethod(load_run)
    summary, findings = staticmethod(of_run), staticmethod(run_findings)
    overview = staticmethod(overview_of_runs)

    def files_of(self, job: Job) -> tuple[str, ...]:
        aim = job.remarks.notes.get(OPTIMAL_FOR, "")
        loads = [worst_loads.FILE] * worst_loads.attacks_peak_load(aim, job.plugins)
        groups = [GROUP_CUTS] * may_be_large(job.topology, job.context.threat)
        return *self.files, NODES, *loads, *groups

    def node_records(self, data: RunData) -> Records:
        for i in dict.fromkeys([data.nearest, data.most_robust]):
            yield from placement_records(data, i, rank=i + 1)

    def write(self, data: RunData, folder: Path) -> None:
        if worst_loads.worst_loads(data):
            with replacing(folder / worst_loads.FILE) as file:
                write_csv(worst_loads.load_rows(data), file)
        if tabled_by_groups(data):
            with replacing(folder / GROUP_CUTS) as file:
                write_csv(group_rows(data), file)
        elif may_be_large(
            data.topology, data.threat
        ):  # The result that this replaces may have one.
            remove(folder / GROUP_CUTS)
        write_run(data, folder)

    def announce(self, job: Job, data: RunData) -> None:
        job.notify("fibercut_run_finished", result=result_of(data))

    def page(self, data: RunData) -> Page:
        return explorer_page(of_run(data, 200), {data.attack_name: data})

    def figures(self, data: RunData, choice: Choice) -> dict[str, "Figure"]:
        from core.analyses.run.figures import run_figures

        return run_figures(data, choice.rank, choice.p)

    def overview_figure(self, jobs: Mapping[str, RunData]) -> "Figure":
        from core.analyses.run.figures import fronts_figure

        return fronts_figure(jobs)

    def networks(self, data: RunData, choice: Choice) -> dict[str, AttributedNetwork]:
        return {"network": attacked_network(data, choice.rank, choice.p)}


RUN = _Run()
