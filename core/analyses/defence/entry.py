"""`defend`, as the table of analyses lists it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from core.analyses.defence.data import DefenceData
from core.analyses.defence.findings import defence_findings
from core.analyses.defence.job import DefenceJob
from core.analyses.defence.keys import DefenceSettings
from core.analyses.defence.networks import write_plan_networks
from core.analyses.defence.overview import overview_of_defences
from core.analyses.defence.page import defence_page
from core.analyses.defence.plans import PLANS, PLANS_TABLE, RIVALRY, read_plans, write_plans
from core.analyses.defence.rates import TABLES, table_beside
from core.analyses.defence.summary import of_defence
from core.analyses.defence.upgrade import (
    UPGRADED,
    defended_network,
    write_for_rerun,
    write_upgraded,
)
from core.analyses.defence.wording import unit_of
from core.analyses.run.entry import RUN
from core.engine.job import Job
from core.reading.stored import PLAN_NETWORKS
from core.storage.folder import REPORT, RUN_FILES, about_result, load_run, write_run
from core.storage.network import AttributedNetwork
from core.storage.node_table import NODES, Records, placement_records
from core.support.errors import InputError
from core.workflows.analysis import Choice, NextStep
from core.workflows.jobs import JobAnalysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RATES = [table_beside(Path(UPGRADED), option).name for option in TABLES]
_OWN_FILES = (PLANS, PLANS_TABLE, RIVALRY, UPGRADED, PLAN_NETWORKS, *_RATES)


class _Defence(JobAnalysis[DefenceData]):
    name, config_name, keys = "defend", "defend", DefenceSettings
    purpose = "Find the best links to protect or add, and replicas to add"
    epilogue = RUN.epilogue.replace("placement.k=50", "defender.time_limit=60")
    chooses = ("price", "p")
    files = (*RUN_FILES, *_OWN_FILES)
    publishes = True

    job = staticmethod(DefenceJob)
    publish = staticmethod(write_plans)
    summary, findings = staticmethod(of_defence), staticmethod(defence_findings)
    page, overview = staticmethod(defence_page), staticmethod(overview_of_defences)

    def files_of(self, job: Job) -> tuple[str, ...]:
        return *self.files, NODES

    def node_records(self, data: DefenceData) -> Records:
        yield from placement_records(data, 0, plan="none")
        if (last := data.plan_within(None)).measures:
            yield from placement_records(last.run, 0, plan="last")

    def write(self, data: DefenceData, folder: Path) -> None:
        write_plans(data, folder)
        write_run(data, folder)

    def load(self, folder: Path) -> DefenceData:
        run = load_run(folder)
        assert run.folder
        if "defender" not in run.config:
            raise InputError(
                f"{folder} holds a run, and no defence. Open it with core.load_result."
            )
        return read_plans(run, run.folder / PLANS)

    def can_go_on(self, data: DefenceData) -> bool:
        return data.stopped

    def announce(self, job: Job, data: DefenceData) -> None:
        RUN.announce(job, data.undefended)

    def write_report(self, data: DefenceData, folder: Path) -> None:
        write_upgraded(data.plan_within(None), folder / UPGRADED)
        write_plan_networks(data, folder)
        super().write_report(data, folder)

    def contents(self, folder: Path) -> Sequence[str]:
        nodes = {NODES}.intersection(about_result(folder)["files"])
        return [name for name in (REPORT, *_OWN_FILES, *nodes) if (folder / name).exists()]

    def next_step(self, data: DefenceData, choice: Choice) -> NextStep:
        """The file is written too, so that it agrees with the command."""
        assert data.folder
        plan, path = data.plan_within(choice.price), data.folder / UPGRADED
        unit, advised = unit_of(data), data.recommended
        purpose = f"To run the network under the plan {unit.paying(plan.price)}"
        if choice.price is None and plan is not advised:
            purpose = (
                f"{UPGRADED} holds the last plan; `report` with price={advised.price:.15g} writes "
                f"the recommended one.\n{purpose}"
            )
        return NextStep(purpose, RUN.name, write_for_rerun(plan, path) | {"topology": path})

    def figures(self, data: DefenceData, choice: Choice) -> dict[str, "Figure"]:
        from core.analyses.defence.figures import defence_figures

        return defence_figures(data, choice.price, choice.p)

    def overview_figure(self, jobs: Mapping[str, DefenceData]) -> "Figure":
        from core.analyses.defence.figures import defences_figure

        return defences_figure(jobs)

    def networks(self, data: DefenceData, choice: Choice) -> dict[str, AttributedNetwork]:
        return {"network": defended_network(data.plan_within(choice.price), choice.p)}


DEFENCE = _Defence()
