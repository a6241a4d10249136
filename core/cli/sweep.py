"""A sweep: many jobs, on one of Hydra's launchers."""

import contextlib
import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import env_override
from hydra.errors import HydraException
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from core import tracking
from core.cli.checks import keys_of, refusals
from core.cli.composing import Composer
from core.cli.errors import report_error, show_warnings
from core.cli.overrides import literal
from core.cli.private_ray import private_ray
from core.cli.sweep_plan import SweepPlan, plan_sweep
from core.cli.terminal import command_for, print_summary, print_whereabouts
from core.storage import folder as folders
from core.storage.atomic import remove, write_text
from core.support.errors import InputError, one_line, plural
from core.workflows.group import Group
from core.workflows.jobs import JobAnalysis
from core.workflows.sweep import TABLE, Sweep

_ERROR = "error.txt"


class JobFailedError(Exception):
    """Hydra raises the first of these once every job has had its turn. Its argument is a status."""


def resume_sweep(command: JobAnalysis[Any], group: Group) -> int:
    words, is_old = group.about["parameters"]["arguments"], "subfolders" not in group.about
    composer = Composer(command, words, as_first_release=is_old)
    return start_sweep(command, composer, composer.compose(), group)


def start_sweep(
    command: JobAnalysis[Any], composer: Composer, config: DictConfig, group: Group | None = None
) -> int:
    """`group` is the earlier sweep to go on with."""
    with refusals(composer.command, composer.loader):
        plan = plan_sweep(composer, config)
        callbacks = Callbacks(config)
    if plan.tracked:
        tracking.start()
    with composer.as_global_hydra():
        with private_ray(config):
            is_new, group = group is None, group or _begin(composer, plan)
            composer.loader.sweep_folder = group.folder
            subfolders = group.about.get("subfolders", [])
            composer.loader.subfolders = dict(zip(plan.jobs, subfolders, strict=False))
            config.hydra.sweep.dir = literal(str(group.folder))
            try:
                status = _launch(command, composer, config, callbacks, group)
            except InputError:
                # If Hydra refused a new sweep before any job, leave the folder usable.
                if is_new and not group.members():
                    for name in (folders.GROUP, "multirun.yaml"):
                        remove(group.folder / name)
                    folders.remove_if_empty(group.folder)
                raise
        with env_override(plan.store):
            _sum_up(Sweep(command), group, status, plan.tracked)
        if not status:  # as in Hydra
            callbacks.on_multirun_end(config=config, config_name=composer.config_name)
    return status


def _begin(composer: Composer, plan: SweepPlan) -> Group:
    parameters = {"arguments": composer.words, "command": composer.command.name}
    folder = folders.make_folder(plan.output, "sweep")
    return Group.begin(
        folder, Sweep.name, plan.name, parameters, plan.overwrite, subfolders=plan.subfolders
    )


def _launch(
    command: JobAnalysis[Any],
    composer: Composer,
    config: DictConfig,
    callbacks: Callbacks,
    group: Group,
) -> int:
    """Have the sweeper run every job. Returns the exit status."""
    loader = composer.loader
    # A worker may start elsewhere, with another environment.
    passed = {k: v for k, v in os.environ.items() if k.startswith(("MLFLOW_", "FIBERCUT_"))}
    arguments: Any = OmegaConf.to_container(config.hydra.overrides.task)
    try:
        with group.working(), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as warned:
            task = partial(_job, command, group.id, loader.cwd, passed, warned)
            callbacks.on_multirun_start(config=config, config_name=composer.config_name)
            Plugins.instance().instantiate_sweeper(
                hydra_context=HydraContext(loader, callbacks), task_function=task, config=config
            ).sweep(arguments)
    except JobFailedError as failure:
        return int(failure.args[0])
    except (InputError, HydraException, OmegaConfBaseException):
        with refusals(command, loader):
            raise
    except Exception as error:  # A worker died, or the launcher did not start.
        launcher = config.hydra.runtime.choices["hydra/launcher"]
        return report_error(error, f"the {launcher} launcher failed: {type(error).__name__}: ")
    return 0


def _job(
    command: JobAnalysis[Any],
    group_id: str,
    cwd: Path,
    environment: dict[str, str],
    warned: str,
    config: DictConfig,
) -> None:
    show_warnings(warned)
    own = set(HydraConfig.get().job.env_set)
    os.environ.update({key: value for key, value in environment.items() if key not in own})
    folder = Path(HydraConfig.get().runtime.output_dir)
    remove(folder / _ERROR)
    try:
        with contextlib.chdir(cwd if cwd.is_dir() else "."):
            settings = keys_of(command, config, str(folder))
            if settings.tracking == "mlflow":
                tracking.start()
            command.in_folder(command.job(settings), folder, resume=True, group=group_id)
    except Exception as error:
        write_text(folder / _ERROR, one_line(error) + "\n")
        raise JobFailedError(report_error(error, f"job {folder.name}: ")) from None
    print(f"job {folder.name} finished", flush=True)


def _sum_up(sweep: Sweep, group: Group, status: int, tracked: bool) -> None:
    if results := group.results(sweep.member):
        sweep.write_report(jobs := sweep.gather(group, results), group.folder)
        print_summary(sweep.summary(jobs))
    group.finish([TABLE, folders.REPORT], runs=results.values(), finished=not status, track=tracked)
    if results:
        print_whereabouts(group.folder, sweep.contents(group.folder))
    if status:
        failed = plural(len(list(group.folder.rglob(_ERROR))), "job")
        resume = command_for("resume", group.folder)
        print(
            f"{failed} failed, {len(results)} finished. To try the rest again: {resume}",
            file=sys.stderr,
        )
