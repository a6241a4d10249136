"""`compare`, as the table of analyses lists it."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from core import tracking
from core.analyses.comparison.data import ComparisonData
from core.analyses.comparison.jobs import ComparisonSettings, jobs_of
from core.analyses.comparison.summary import of_comparison
from core.analyses.run.entry import RUN
from core.analyses.run.page import explorer_page
from core.engine.job import Job
from core.engine.settings import INCIDENTAL
from core.model.run_data import RunData
from core.report.page import write_page
from core.storage import folder as folders
from core.storage.atomic import read_json, replacing
from core.storage.network import AttributedNetwork
from core.storage.tables import record_rows, write_csv
from core.tracking.records import Metrics
from core.workflows.analysis import Choice
from core.workflows.group import Group, GroupAnalysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLE = "comparison.csv"


class _Comparison(GroupAnalysis[ComparisonData]):
    name, config_name, keys = "compare", "compare", ComparisonSettings
    purpose = "Run several attackers on the same placements"
    usage = "[attacks=[A,B]] [KEY=VALUE ...]"
    chooses = RUN.chooses

    summary = staticmethod(of_comparison)

    def execute(self, keys: ComparisonSettings, *, store: bool) -> ComparisonData:
        if keys.tracking == "mlflow":
            tracking.start()
        jobs = jobs_of(keys)
        return self._compare(jobs, self._begin(keys, jobs) if store else None)

    def resume(self, folder: Path, about: Mapping[str, Any]) -> ComparisonData:
        return self._compare(
            jobs_of(ComparisonSettings.of(about["parameters"])), Group.read(folder)
        )

    def _begin(self, keys: ComparisonSettings, jobs: Mapping[str, Job]) -> Group:
        first = next(iter(jobs.values()))
        parameters = {key: value for key, value in first.config.items() if key != "attack"}
        parameters["attacks"] = [job.config["attack"] for job in jobs.values()]
        parameters |= {key: getattr(keys, key) for key in INCIDENTAL}
        name = f"{first.topology.name} R={first.context.replicas} compare"
        folder = folders.make_folder(keys.output, f"{first.topology.name}-compare")
        return Group.begin(folder, self.name, name, parameters, keys.overwrite)

    def _compare(self, jobs: Mapping[str, Job], group: Group | None) -> ComparisonData:
        """The first job leads: a generator such as `pareto` sees its attacker."""
        leader, runs = next(iter(jobs)), dict[str, RunData]()
        with group.working() if group else contextlib.nullcontext():
            for name, job in jobs.items():
                if name != leader:
                    job.borrow(leader, runs[leader])
                if group:
                    folder = folders.make_folder(str(group.folder / name), name)
                    runs[name] = RUN.in_folder(job, folder, resume=True, group=group.id)
                else:
                    runs[name] = RUN.in_memory(job)
        seconds = {name: job.seconds for name, job in jobs.items()}
        data = ComparisonData(runs, seconds, group.folder if group else None)
        if group:
            self.write_report(data, group.folder)
            track = jobs[leader].settings.tracking == "mlflow"
            group.finish([TABLE, folders.REPORT], _metrics(data), runs=runs.values(), track=track)
        return data

    def gather(self, group: Group, jobs: dict[str, RunData]) -> ComparisonData:
        seconds = {n: read_json(group.folder / n / folders.RUN)["attack_seconds"] for n in jobs}
        return ComparisonData(jobs, seconds, group.folder)

    def write_report(self, data: ComparisonData, folder: Path) -> None:
        with replacing(folder / TABLE) as file:
            write_csv(record_rows(data.rows), file)
        write_page(explorer_page(of_comparison(data), data.runs), folder / folders.REPORT)

    def contents(self, folder: Path) -> Sequence[str]:
        return folders.REPORT, TABLE, "a folder for each attacker"

    def figures(self, data: ComparisonData, choice: Choice) -> dict[str, "Figure"]:
        from core.analyses.comparison.figures import comparison_figure

        choice = _for_all(data, choice)
        maps = {f"map-{name}": RUN.figures(run, choice)["map"] for name, run in data.runs.items()}
        return {"comparison": comparison_figure(data)} | maps

    def networks(self, data: ComparisonData, choice: Choice) -> dict[str, AttributedNetwork]:
        runs, choice = data.runs.items(), _for_all(data, choice)
        return {f"network-{name}": RUN.networks(run, choice)["network"] for name, run in runs}


def _for_all(data: ComparisonData, choice: Choice) -> Choice:
    return replace(choice, rank=data.leader.rank_index(choice.rank) + 1)


def _metrics(data: ComparisonData) -> Metrics:
    runs = data.runs.items()
    metrics = [(f"{name}/{m.name}", m.mean, 0) for name, run in runs for m in run.metrics.values()]
    for row in data.rows:
        keys = (key for key in ("share_of_optimal", "robustness_lost") if row[key] is not None)
        metrics += [(f"{row['attack']}/{key}", row[key], 0) for key in keys]
    return [metric for metric in metrics if math.isfinite(metric[1])]


COMPARISON = _Comparison(RUN)
