"""`assess`, as the table of analyses lists it."""

import contextlib
import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from core import tracking
from core.analyses.assessment.data import AssessmentData
from core.analyses.assessment.keys import AssessmentSettings
from core.analyses.assessment.parts import ANALYSIS_OF, WORST, Keys, Parts
from core.analyses.assessment.summary import of_assessment
from core.analyses.run.entry import RUN
from core.engine.job import Job
from core.extension.options import plain
from core.model.topology import average_distances
from core.reading.loading import reading_once
from core.storage import folder as folders
from core.storage.network import AttributedNetwork
from core.support.errors import InputError, log
from core.support.progress import progress
from core.workflows.analysis import Analysis, Choice
from core.workflows.group import Group

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ABOUT = ("left_out", "own_sites", "commands")  # what group.json holds beside the parts


class _Assessment(Analysis[AssessmentData]):
    name, config_name, keys = "assess", "assess", AssessmentSettings
    purpose = "Study a network with a planner's defaults, and write a brief"
    usage = "[NETWORK] [KEY=VALUE ...]"

    summary = staticmethod(of_assessment)

    def execute(self, keys: AssessmentSettings, *, store: bool) -> AssessmentData:
        if keys.tracking == "mlflow":
            tracking.start()
        return self._assess(keys, None, store=store)

    def resume(self, folder: Path, about: Mapping[str, Any]) -> AssessmentData:
        return self._assess(AssessmentSettings.of(about["parameters"]), Group.read(folder))

    def _assess(
        self, keys: AssessmentSettings, group: Group | None, *, store: bool = True
    ) -> AssessmentData:
        with reading_once(), _warning_once(), progress("Assessing", len(ANALYSIS_OF)) as advance:
            parts = Parts(keys)
            asked = {WORST: parts.of_worst()}
            first = _job(WORST, asked[WORST])
            _check_later_parts(parts, first)
            if store and not group:
                name = first.topology.name
                folder = folders.make_folder(keys.output, f"{name}-assess")
                stored = {key: plain(value) for key, value in vars(keys).items()}
                stored["topology"] = first.config["topology"]
                group = Group.begin(folder, self.name, f"{name} assess", stored, keys.overwrite)
            with group.working() if group else contextlib.nullcontext():
                if parts.own:
                    _add_placement(first, parts.own)
                found, left_out = {WORST: _finished(WORST, first, group)}, {}
                sites = parts.own or found[WORST].replicas(found[WORST].nearest)
                for part in list(ANALYSIS_OF)[1:]:
                    advance(1)
                    job = parts.why_not(part) or _job_or_reason(parts, part, sites)
                    if isinstance(job, str):
                        left_out[part] = job
                    else:
                        found[part] = _finished(part, job, group)
                        asked[part] = parts.judging(part, sites)
        parts.warn_of_idle_keys(left_out)
        commands = {part: parts.command(part, own) for part, own in asked.items()}
        if parts.own and commands[WORST]:
            commands[WORST] += f" && {parts.command(WORST, parts.judging(WORST, parts.own))}"
        commands = {part: command for part, command in commands.items() if command}
        data = AssessmentData(
            left_out, bool(parts.own), commands, **found, folder=group.folder if group else None
        )
        if group:
            group.about |= {key: getattr(data, key) for key in _ABOUT}
            self.write_report(data, group.folder)
            group.finish([folders.REPORT], runs=found.values(), track=keys.tracking == "mlflow")
        return data

    def load(self, folder: Path) -> AssessmentData:
        group = Group.read(folder)
        if group.about["kind"] != self.name or not group.about["complete"]:
            raise InputError(
                f"{folder} holds no whole assessment. Name the output folder of `assess`, or finish it "
                "with `fibercut resume`."
            )
        found = {one.name: ANALYSIS_OF[one.name].load(one) for one in group.members()}
        return AssessmentData(**{key: group.about[key] for key in _ABOUT}, **found, folder=folder)

    def records(self, folder: Path) -> list[dict[str, Any]]:
        group = Group.read(folder)
        children = [r for one in group.members() for r in ANALYSIS_OF[one.name].records(one)]
        return [*children, tracking.group_record(folder, group.about)]

    def write_report(self, data: AssessmentData, folder: Path) -> None:
        from core.analyses.assessment.page import write_brief

        write_brief(data, folder / folders.REPORT)

    def contents(self, folder: Path) -> Sequence[str]:
        return folders.REPORT, "a folder for each part"

    def figures(self, data: AssessmentData, choice: Choice) -> dict[str, "Figure"]:
        from core.analyses.assessment.figures import assessment_figures

        return assessment_figures(data)

    def networks(self, data: AssessmentData, choice: Choice) -> dict[str, AttributedNetwork]:
        return {
            f"network-{part}": analysis.networks(found, choice)["network"]
            for part, analysis in ANALYSIS_OF.items()
            if analysis is not RUN and (found := getattr(data, part))
        }


def _job(part: str, keys: Keys) -> Job:
    analysis = ANALYSIS_OF[part]
    return analysis.job(analysis.keys.of(keys))


def _job_or_reason(parts: Parts, part: str, sites: Sequence[str]) -> Job | str:
    """A part that our own defaults do not fit is left out. The user's own bad input is an error."""
    try:
        return _job(part, parts.judging(part, sites))
    except InputError as error:
        if parts.was_asked_for(part):
            raise
        return str(error)


def _check_later_parts(parts: Parts, first: Job) -> None:
    """Bad input is refused before any work or folder. Any sites will do for that."""
    context = first.context
    some = [*context.existing, *context.candidates][: context.replicas]
    sites = parts.own or [first.topology.nodes[site] for site in some]
    for part in list(ANALYSIS_OF)[1:]:
        if parts.was_asked_for(part) and not parts.why_not(part):
            _job(part, parts.judging(part, sites))


def _add_placement(job: Job, sites: Sequence[str]) -> None:
    """So that the user's own sites are attacked beside the front."""
    own = sorted(map(job.topology.index, sites))
    rows = np.unique(np.vstack([job.generate(), own]).astype(np.int32), axis=0)
    job.placements = rows[np.argsort(average_distances(job.topology, rows), kind="stable")]


def _finished(part: str, job: Job, group: Group | None) -> Any:
    if not group:
        return ANALYSIS_OF[part].in_memory(job)
    folder = folders.make_folder(str(group.folder / part), part)
    return ANALYSIS_OF[part].in_folder(job, folder, resume=True, group=group.id)


@contextlib.contextmanager
def _warning_once() -> Iterator[None]:
    """Every part would repeat what is doubtful about the network."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        known = record.getMessage() in said
        said.add(record.getMessage())
        return not known

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


ASSESSMENT = _Assessment()
