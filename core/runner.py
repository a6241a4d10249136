"""Running a job into a folder: journal, files, report and tracking, in an order that loses nothing."""

import contextlib
import dataclasses
import platform
import shlex
import time
import uuid
from collections.abc import Mapping, Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from core import tracking
from core.arrays import Ints
from core.errors import InputError, log, one_line
from core.pipeline import Job
from core.result import Result
from core.settings import INCIDENTAL, Settings
from core.storage import folder as folders
from core.storage.atomic import read_json
from core.storage.journal import FolderJournal
from core.tracking.client import TrackingError, without_password

_LIBRARIES = ("fibercut", "numpy", "numba", "scipy", "igraph", "highspy", "gurobipy", "mlflow")

# Folders that hold an unfinished run of this process, outermost first, for the message after Ctrl-C.
under_way: list[Path] = []
untracked: set[Path] = set()  # folders that MLflow did not take


def run(settings: Settings, *, store: bool) -> Result:
    if settings.tracking == "mlflow":
        tracking.start()
    job = Job(settings)
    if not store:
        return run_in_memory(job)
    folder = folders.make_folder(settings.output, job.topology.name)
    try:
        return run_in_folder(job, folder)
    finally:
        if not settings.output:
            folders.remove_if_empty(folder)


def run_in_memory(job: Job, placements: Ints | None = None) -> Result:
    result = job.execute(placements=placements)
    job.notify("fibercut_run_finished", result=result)
    return result


def run_in_folder(
    job: Job,
    folder: Path,
    *,
    resume: bool = False,
    group: str | None = None,
    placements: Ints | None = None,
) -> Result:
    """With `resume`, go on from whatever the folder holds of the same run."""
    settings, journal = job.settings, FolderJournal(folder)
    with folders.locked(folder):
        about = _earlier(job, folder, journal, group) if resume else None
        if about and not journal.exists():
            result = folders.load_run(folder)
            job.seconds = about["attack_seconds"]
        else:
            if not about:
                if not settings.overwrite:
                    folders.refuse_if_used(folder)
                journal.begin(about := _new_run(job, group))
            if settings.tracking == "mlflow":
                tracking.start(open_store=True)
            result = _finish(job, folder, journal, about, placements)
        if settings.tracking == "mlflow":
            track([tracking.run_record(result, about)], folder)
    return result


def _finish(
    job: Job, folder: Path, journal: FolderJournal, about: dict[str, Any], placements: Ints | None
) -> Result:
    under_way.append(folder)
    started = time.perf_counter()
    try:
        result = dataclasses.replace(job.execute(journal, placements), folder=folder)
    except Exception:
        if not journal.has_batches():  # Nothing to keep, so a corrected command may use the folder.
            journal.discard()
        under_way.remove(folder)
        raise
    about |= {"seconds": time.perf_counter() - started, "attack_seconds": job.seconds}
    folders.write_run(result, folder, about)
    journal.discard()
    under_way.remove(folder)
    try:
        from core.report.page import write_run_page

        write_run_page(result, folder / folders.REPORT)
    except Exception as error:  # The result is safe, and should still be tracked.
        log.warning(f"no report ({one_line(error)}); `fibercut report FOLDER` tries again.")
    job.notify("fibercut_run_finished", result=result)
    return result


def _new_run(job: Job, group: str | None) -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with contextlib.suppress(PackageNotFoundError):
            versions[name] = version(name)
    return stamp() | {
        "group": group,
        "versions": versions,
        "identity": job.identity,
        "config": job.config,
        "incidental": {key: getattr(job.settings, key) for key in INCIDENTAL},
    }


def stamp() -> dict[str, Any]:
    return {"id": uuid.uuid4().hex, "started": time.time(), "seconds": 0, "cwd": str(Path.cwd())}


def _earlier(
    job: Job, folder: Path, journal: FolderJournal, group: str | None
) -> dict[str, Any] | None:
    """What the folder says of the run that it holds, if that is this one."""
    if journal.exists():
        about = journal.about()
    elif (folder / folders.RESULT).exists():
        about = read_json(folder / folders.RUN)
    else:
        return None
    if about["group"] != group:  # left by a sweep that this one was told to overwrite
        return None
    for part, digest in job.identity.items():
        if about["identity"].get(part) != digest:
            raise InputError(
                f"cannot resume {folder}: the {part} changed since it started. "
                "Restore it, or start a new run."
            )
    return about


def track(records: Sequence[Mapping[str, Any]], folder: Path) -> None:
    """A store that fails costs a warning."""
    try:
        tracking.log_records(records)
    except TrackingError as error:
        untracked.add(folder)
        log.warning(
            f"not logged to MLflow at {without_password(tracking.tracking_uri())} ({error}). The "
            f"files are safe; log them later with `fibercut log {shlex.quote(str(folder))}`."
        )
