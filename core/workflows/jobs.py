"""One job in a folder: journal, files, report and tracking, in an order that loses nothing."""

import base64
import contextlib
import dataclasses
import io
import platform
import re
import shutil
import time
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

from core import tracking
from core.engine.job import KEYS, MAP, NETWORK, PLUGINS, TABLES, Job, Journal
from core.engine.settings import INCIDENTAL, Settings
from core.extension.hooks import PROJECT
from core.extension.options import flat
from core.model.job_data import JobData
from core.report.page import Page, write_page
from core.storage import folder as folders
from core.storage.atomic import read_json, remove, replacing
from core.storage.journal import FolderJournal
from core.storage.node_table import NODES
from core.storage.tables import record_rows, write_csv
from core.support.errors import InputError, PluginError, log, one_line
from core.tracking.records import Findings
from core.workflows.analysis import Analysis
from core.workflows.record import stamp, track, under_way

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Data = TypeVar("Data", bound=JobData)

_LIBRARIES = ("fibercut", "numpy", "numba", "scipy", "igraph", "highspy", "gurobipy", "mlflow")
# Marks the journal of a job that a plugin ended. What it published stays until a new command comes.
_FAILED = "failed"


class Overview(NamedTuple):
    """Several jobs as a whole: the rows of summary.csv, and the page with its summary."""

    rows: Sequence[Mapping[str, Any]]
    page: Page


class JobAnalysis(Analysis[Data]):
    """An analysis that is one job, and so can be swept.

    Attributes:
        files: Its own files. The first is written last: a folder that has it is complete.
        publishes: The job keeps some of them up to date as it goes, through `publish`.
    """

    usage = "[-m] [KEY=VALUE ...]"
    epilogue = """\
A plugin's options are keys too, as in placement.k=50; `list` shows them.

Flags:
  -m, --multirun   Sweep over comma-separated values; in parallel with
                   hydra/launcher=joblib or ray
  -cd FOLDER       Also take YAML files from this folder, as in
                   -cd myconf +experiment=mine
  --cfg job        Print the configuration, and run nothing
  --traceback      Show where an error came from
  --hydra-help     Show Hydra's other flags"""
    keys: type[Settings]
    files: tuple[str, ...]
    publishes = False

    @abstractmethod
    def job(self, keys: Any, /) -> Job: ...

    @abstractmethod
    def write(self, data: Data, folder: Path, /) -> None:
        """Its `files`."""

    @abstractmethod
    def page(self, data: Data, /) -> Page: ...

    @abstractmethod
    def findings(self, data: Data, /) -> Findings:
        """What MLflow gets."""

    @abstractmethod
    def overview(self, title: str, jobs: Mapping[str, Data], /) -> Overview:
        """Of a sweep, whose jobs go by their folders' names."""

    @abstractmethod
    def overview_figure(self, jobs: Mapping[str, Data]) -> "Figure":
        """A chart of the jobs, by label. MLflow gets that of each job alone."""

    def files_of(self, job: Job) -> tuple[str, ...]:
        """`files`, and any that only some jobs write."""
        return self.files

    def node_records(self, data: Data, /) -> Iterable[Mapping[str, Any]]:
        """The rows of nodes.csv, if `files_of` names that."""
        return ()

    def work(self, job: Job, journal: Journal) -> Data:
        return cast(Data, job.execute(journal))

    def announce(self, job: Job, data: Data) -> None:
        """Tell the observers that the job has finished."""

    def publish(self, data: Data, folder: Path, /) -> None:
        """Write what a job has found so far."""

    def can_go_on(self, data: Data) -> bool:
        """Whether a time limit stopped it, so that `resume` needs its journal."""
        return False

    def write_report(self, data: Data, folder: Path) -> None:
        write_page(self.page(data), folder / folders.REPORT)

    def contents(self, folder: Path) -> Sequence[str]:
        names = folders.REPORT, *self._stored(folders.about_result(folder)), folders.CONFIG
        return [name for name in names if (folder / name).exists()]

    def records(self, folder: Path) -> list[dict[str, Any]]:
        return [self._record(self.load(folder), read_json(folder / folders.RUN))]

    def execute(self, keys: Settings, *, store: bool) -> Data:
        if keys.tracking == "mlflow":
            tracking.start()
        job = self.job(keys)
        if not store:
            return self.in_memory(job)
        folder = folders.make_folder(keys.output, job.topology.name)
        try:
            return self.in_folder(job, folder)
        finally:
            if not keys.output:
                folders.remove_if_empty(folder)

    def resume(self, folder: Path, about: Mapping[str, Any]) -> Data:
        try:
            job = self.job(self.keys.of(about["config"] | about["incidental"]))
        except InputError as error:
            cause = f"cannot resume {folder}, since its input has changed"
            raise InputError(f"{cause}: {error}") from error
        return self.in_folder(job, folder, resume=True, group=about["group"])

    def in_memory(self, job: Job) -> Data:
        data = self.work(job, Journal())
        self.announce(job, data)
        return data

    def in_folder(
        self, job: Job, folder: Path, *, resume: bool = False, group: str | None = None
    ) -> Data:
        """With `resume`, go on from whatever the folder holds of the same job."""
        journal = FolderJournal(folder, self.publish)
        is_tracked = job.settings.tracking == "mlflow"
        with folders.locked(folder):
            about = _earlier(job, folder, journal, group) if resume else None
            if about and not journal.exists():
                data = self.load(folder)
                if _foreign(data.plugins) != _foreign(job.plugins):
                    raise _changed(folder, PLUGINS)
                job.seconds = about["attack_seconds"]
            else:
                if not about:
                    files = _sparing_input(self.files_of(job), folder)
                    self._claim(folder, journal, job, files)
                    journal.begin(about := self._about(job, group, files))
                elif (release := _release_of(about)) != version(PROJECT):
                    about = self._start_afresh(job, journal, about, release)
                elif self.publishes and folders.is_finished(folder):
                    about |= stamp()  # The job that its time limit stopped is in MLflow already.
                if is_tracked:
                    tracking.start(open_store=True)
                data = self._finish(job, folder, journal, about)
            if is_tracked:
                track([self._record(data, about)], folder)
        return data

    def _claim(self, folder: Path, journal: FolderJournal, job: Job, files: Sequence[str]) -> None:
        if (journal.path / _FAILED).exists() and not folders.is_finished(folder):
            folders.clear(folder)
        if not job.settings.overwrite:
            folders.refuse_if_used(folder, files)
        # An earlier result is kept to the last, unless its files could be mixed up with the new ones.
        if self.publishes or any(
            about["kind"] != self.name or set(self._stored(about)) != set(files)
            for about in folders.held(folder)
        ):
            folders.clear(folder)

    def _start_afresh(
        self, job: Job, journal: FolderJournal, earlier: Mapping[str, Any], release: str
    ) -> dict[str, Any]:
        """Only the release that wrote a journal reads it: a search's state means nothing to another."""
        folder = journal.path.parent
        found = [n for n in self.files if self.publishes and (folder / n).exists()]
        kept = folder / f"{PROJECT}-{release}"
        for name in found:
            kept.mkdir(exist_ok=True)
            shutil.copy2(folder / name, kept)
        log.warning(
            f"fibercut {release} started {folder}, so its search starts afresh."
            + f" What it had found is kept in {kept.name}." * bool(found)
        )
        about = self._about(job, earlier["group"], _sparing_input(self.files_of(job), folder))
        journal.begin(about)
        return about

    def _finish(
        self, job: Job, folder: Path, journal: FolderJournal, about: dict[str, Any]
    ) -> Data:
        under_way.append(folder)
        started = time.perf_counter()
        remove(journal.path / _FAILED)
        try:
            data = dataclasses.replace(self.work(job, journal), folder=folder)
        except Exception as error:
            if (
                not journal.has_batches()
            ):  # Nothing to keep: a corrected command may use the folder.
                journal.discard()
            elif self.publishes and isinstance(error, InputError | PluginError):
                (journal.path / _FAILED).touch()
            under_way.remove(folder)
            raise
        about |= {"seconds": time.perf_counter() - started, "attack_seconds": job.seconds}
        folders.write_about(folder, data.config, about)
        if NODES in about.get("files", ()):
            with replacing(folder / NODES) as file:
                write_csv(record_rows([*self.node_records(data)]), file)
        self.write(data, folder)
        if not self.can_go_on(data):
            journal.discard()
        under_way.remove(folder)
        try:
            self.write_report(data, folder)
        except Exception as error:  # The result is safe, and should still be tracked.
            log.warning(f"no report ({one_line(error)}); `fibercut report FOLDER` tries again.")
        self.announce(job, data)
        return data

    def _about(self, job: Job, group: str | None, files: Sequence[str]) -> dict[str, Any]:
        """The content of run.json."""
        return stamp() | {
            "kind": self.name,
            "files": files,
            "group": group,
            "versions": dict(_versions()),
            "identity": job.identity,
            "config": job.config,
            "incidental": {key: getattr(job.settings, key) for key in INCIDENTAL},
        }

    def _stored(self, about: Mapping[str, Any]) -> list[str]:
        """`files_of` the job that says this of itself."""
        return list(dict.fromkeys([*self.files, *about.get("files", ())]))

    def _record(self, data: Data, about: Mapping[str, Any]) -> dict[str, Any]:
        """The picture is drawn here, since after a short job this process would only wait for MLflow."""
        findings = self.findings(data)
        record = tracking.job_record(data, findings, about, (*self._stored(about), *folders.COMMON))
        try:
            figure = self.overview_figure({findings.label: data})
            figure.savefig(picture := io.BytesIO(), format="png", dpi=110)
        except Exception as error:  # The rest should still be tracked.
            log.warning(f"no picture for MLflow ({one_line(error)}).")
            return record
        encoded = base64.b64encode(picture.getvalue()).decode()
        return record | {"pictures": {f"{findings.subject}.png": encoded}}


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with contextlib.suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


def _sparing_input(files: Sequence[str], folder: Path) -> Sequence[str]:
    """Many a network has a nodes.csv of its own, which not even `overwrite` may replace."""
    if NODES not in files or not (folder / NODES).exists():
        return files
    if any(NODES in about["files"] for about in folders.held(folder)):
        return files
    log.warning(
        f"{folder / NODES} is not from a run, so it is kept, and the table of nodes is left out. "
        "Set another output to get it."
    )
    return [name for name in files if name != NODES]


def _earlier(
    job: Job, folder: Path, journal: FolderJournal, group: str | None
) -> dict[str, Any] | None:
    """What the folder says of the run that it holds, if that is this one."""
    if journal.exists():
        about = journal.about()
    elif folders.is_finished(folder):
        about = read_json(folder / folders.RUN)
    else:
        return None
    if about["group"] != group:  # left by a sweep that this one was told to overwrite
        return None
    changed = [
        part for part, digest in job.identity.items() if about["identity"].get(part) != digest
    ]
    if (release := _release_of(about)) == version(PROJECT):
        if changed:
            raise _changed(folder, changed[0])
    elif _numbers(release) > _numbers(version(PROJECT)):
        raise InputError(
            f"cannot resume {folder}: fibercut {release} started it. Upgrade fibercut."
        )
    elif not _asks_the_same(job, about, changed, afresh=journal.exists()):
        raise InputError(
            f"cannot resume {folder}: fibercut {release} started it, and its input has changed or is "
            "read differently now. Finish it with that release, or start a new run."
        )
    return about


def _asks_the_same(job: Job, about: Mapping[str, Any], changed: list[str], *, afresh: bool) -> bool:
    """As an earlier release's job did, whose built-in plugins differ, and may have fewer options.

    A job that starts afresh takes nothing over, so only its network and keys need to be the same.
    """
    unrecorded = {TABLES, MAP} - about["identity"].keys()  # before release 1.3
    differs = NETWORK in changed if afresh else {*changed} - {PLUGINS, KEYS, *unrecorded}
    return not differs and {*flat(about["config"])} <= {*flat(job.config)}


def _changed(folder: Path, part: str) -> InputError:
    return InputError(
        f"cannot resume {folder}: the {part} changed since it started. Restore it, or start a new run."
    )


def _release_of(about: Mapping[str, Any]) -> str:
    return str(about["versions"].get(PROJECT, version(PROJECT)))


def _numbers(release: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", release)]


def _foreign(plugins: Iterable[Mapping[str, Any]]) -> set[tuple[str, str]]:
    return {(one["name"], one["version"]) for one in plugins if one["distribution"] != PROJECT}
