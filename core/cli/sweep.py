"""`run -m`: many jobs, on one of Hydra's launchers."""

import contextlib
import os
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from core import runner, tracking
from core.cli import report_error, show_warnings
from core.cli.overrides import for_hydra
from core.cli.run import Arguments, call_hydra, settings_of
from core.cli.terminal import command_for, print_summary, print_whereabouts
from core.errors import InputError, one_line, plural
from core.group import Group
from core.pipeline import Job
from core.report.sweep import TABLE, write_sweep
from core.storage import folder as folders
from core.storage.atomic import write_text

_EXTRAS = {"joblib": "parallel", "ray": "ray"}
_ERROR = "error.txt"


class JobFailedError(Exception):
    """Hydra raises the first of these once every job has had its turn. Its argument is a status."""


def sweep(arguments: Arguments, words: list[str], group: Group | None = None) -> int:
    """`group` resumes an earlier sweep."""
    launcher = arguments.single("hydra/launcher", "basic")
    if launcher in _EXTRAS and not _installed(launcher):
        raise InputError(
            f"hydra/launcher={launcher} needs the extra `{_EXTRAS[launcher]}`. "
            f'In the Fibercut folder, run: pip install ".[{_EXTRAS[launcher]}]"'
        )
    tracked = (arguments.values.get("tracking") or ["mlflow"]) != ["none"]
    if tracked:
        tracking.start()
    resuming = group is not None
    if group is None:
        output = arguments.single("output", None) or arguments.single("hydra.sweep.dir", None)
        swept = [
            key for key, values in arguments.values.items() if values is None or len(values) > 1
        ]
        name = f"sweep over {', '.join(swept)}" if swept else "sweep"
        overwrite = arguments.single("overwrite", False) is True
        group = Group.begin(
            folders.make_folder(output, "sweep"), "sweep", name, {"arguments": words}, overwrite
        )

    # A worker may start elsewhere, with another environment.
    passed = {k: v for k, v in os.environ.items() if k.startswith(("MLFLOW_", "FIBERCUT_"))}
    cwd, group_id = Path.cwd(), group.id

    def task(config: Any) -> None:
        _job(config, group_id, cwd, passed)

    extra = [f"hydra.sweep.dir={for_hydra(str(group.folder))}"]
    status = 0
    try:
        with (
            group.working(),
            _private_ray(arguments, extra) if launcher == "ray" else contextlib.nullcontext(),
        ):
            call_hydra(arguments, extra, task)
    except JobFailedError as failure:
        status = failure.args[0]
    except InputError:
        # If Hydra refused a new sweep before any job, leave the folder usable.
        if not resuming and not group.members():
            (group.folder / folders.GROUP).unlink()
            folders.remove_if_empty(group.folder)
        raise
    except Exception as error:  # A worker died, or the launcher did not start.
        status = report_error(error, f"the {launcher} launcher failed: {type(error).__name__}: ")

    if results := group.results():
        print_summary(write_sweep(group.about["name"], results, group.folder))
    group.finish([TABLE, folders.REPORT], complete=not status, track=tracked)
    if results:
        print_whereabouts(group.folder, (folders.REPORT, TABLE, "a folder for each job"), tracked)
    if status:
        failed = plural(len(list(group.folder.rglob(_ERROR))), "job")
        resume = command_for("resume", group.folder)
        print(
            f"{failed} failed, {len(results)} finished. To try the rest again: {resume}",
            file=sys.stderr,
        )
    return status


def _installed(launcher: str) -> bool:
    return bool(
        find_spec("hydra_plugins") and find_spec(f"hydra_plugins.hydra_{launcher}_launcher")
    )


def _job(config: Any, group_id: str, cwd: Path, environment: dict[str, str]) -> None:
    from hydra.core.hydra_config import HydraConfig

    show_warnings()
    os.environ.update(environment)
    folder = Path(HydraConfig.get().runtime.output_dir)
    (folder / _ERROR).unlink(missing_ok=True)
    try:
        with contextlib.chdir(cwd if cwd.is_dir() else "."):
            settings = settings_of(config).but(output=str(folder))
            if settings.tracking == "mlflow":
                tracking.start()
            runner.run_in_folder(Job(settings), folder, resume=True, group=group_id)
    except Exception as error:
        write_text(folder / _ERROR, one_line(error) + "\n")
        raise JobFailedError(report_error(error, f"job {folder.name}: ")) from None
    print(f"job {folder.name} finished", flush=True)


@contextlib.contextmanager
def _private_ray(arguments: Arguments, extra: list[str]) -> Iterator[None]:
    """Unless the user names a cluster, start a Ray that listens on loopback and calls no one."""
    init = "hydra.launcher.ray.init"
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    if (
        os.environ.get("RAY_ADDRESS", "local") != "local"
        or arguments.single(f"{init}.address", "local") != "local"
    ):
        # A cluster refuses the launcher's own value.
        extra.append(f"++{init}.object_store_memory=null")
        yield
        return
    from unittest.mock import patch

    os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")  # on any system: use loopback
    os.environ.setdefault("RAY_DEDUP_LOGS", "0")
    import ray

    extra += [f"++{init}.address=local", f"++{init}.include_dashboard=false"]
    # Even with dashboard and statistics off, Ray's API server asks cloud metadata addresses where it
    # runs. No setting prevents that, and jobs do not need the server, so it is not started.
    wanted = arguments.single(f"{init}.include_dashboard", False)
    try:
        with (
            contextlib.nullcontext() if wanted else patch("ray._private.node.Node.start_api_server")
        ):
            yield
    finally:
        ray.shutdown()
