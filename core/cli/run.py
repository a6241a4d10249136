"""`run`: one job or a sweep, configured by Hydra."""

import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

from core import runner, tracking
from core.cli import overrides
from core.cli.terminal import print_summary, print_whereabouts
from core.errors import InputError, unknown
from core.extension.registry import Registry
from core.options import options_of, plain, validated
from core.report.summary import of_run
from core.result import Result
from core.settings import Settings
from core.storage import folder as folders

Keys = Settings
EPILOGUE = """\
A plugin's options are keys too, as in placement.k=50; `list` shows them.

Flags:
  -m, --multirun   Sweep over comma-separated values; in parallel with
                   hydra/launcher=joblib or ray
  --cfg job        Print the configuration, and run nothing
  --traceback      Show where an error came from
  --hydra-help     Show Hydra's other flags"""

GROUPS = ("placement", "attack", "reader")
# Hydra is to leave no files or log handlers of its own.
_QUIET = (
    "hydra.run.dir=.",
    "hydra.output_subdir=null",
    "hydra/job_logging=none",
    "hydra/hydra_logging=none",
)
_NOT_TRACKED_HERE = {"tracking=none", "--cfg", "-c", "--info", "--hydra-help", "-m", "--multirun"}


class Arguments:
    """The command line, checked as far as can be before Hydra sees it."""

    def __init__(self, words: Sequence[str]) -> None:
        import argparse

        parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
        parser.add_argument("-m", "--multirun", action="store_true")
        for flag in ("--run", "--resolve", "--hydra-help"):
            parser.add_argument(flag, action="store_true")
        valued = ("--cfg", "-c"), ("--package", "-p"), ("--config-name", "-cn")
        for names in (*valued, ("--config-path", "-cp"), ("--config-dir", "-cd")):
            parser.add_argument(*names)
        parser.add_argument("--info", "-i", nargs="?", const="all")
        try:
            flags, self.pairs = parser.parse_known_args(words)
        except argparse.ArgumentError as error:
            raise InputError(f"{error}. See `run --help`.") from None
        for word in self.pairs:
            if word.startswith("-"):
                raise InputError(
                    f"unknown flag {word}. Keys are written as replicas=4; see --help."
                )
        self.flags = [word for word in words if word not in self.pairs]
        self.only_shows = bool(flags.cfg or flags.info or flags.hydra_help)
        self.sweeping = flags.multirun or "hydra.mode=MULTIRUN" in self.pairs
        self.values = {
            key.lstrip("+"): overrides.choices(key.lstrip("+"), text, self.sweeping)
            for key, text in map(overrides.split_key, self.pairs)
        }
        files = [v if isinstance(v, list) else [v] for v in self.values.get("plugins") or []]
        self.registry = Registry(dict.fromkeys(str(file) for group in files for file in group))
        self._check(own_config=bool(flags.config_name or flags.config_path))

    def single(self, key: str, default: Any) -> Any:
        return (self.values.get(key) or [default])[0]

    def _check(self, own_config: bool) -> None:
        defaults = options_of(Settings)
        for key, values in self.values.items():
            group, _, option = key.partition(".")
            if group == "hydra" or key.startswith("hydra/"):
                continue
            if group in GROUPS:
                chosen = [] if own_config or group in self.values else [defaults[group].default]
                for name in map(str, self.values.get(group) or chosen):
                    self._check_option(group, name, option)
            elif group == "metric" and option.count(".") == 1:
                self.registry.find("metric", option.partition(".")[0])
            elif key not in defaults:
                keys = [
                    f"{g}.{o}"
                    for g in GROUPS
                    for e in self.registry.entries[g].values()
                    for o in options_of(e.cls)
                ]
                raise unknown("key", key, [*defaults, *keys], "`run --help` lists the keys.")
            else:
                if not self.sweeping and re.fullmatch(
                    r"[\d.]+(,[\d.]+)+", str(self.single(key, ""))
                ):
                    raise InputError(f"{key} has several values. To sweep over them, add -m.")
                for value in values or []:
                    validated(Settings, {key: value})

    def _check_option(self, group: str, name: str, option: str) -> None:
        automatic = (group, name) == ("reader", "auto")
        options = {} if automatic else options_of(self.registry.find(group, name).cls)
        if option and option.partition(".")[0] not in options:
            keys = [f"{group}.{known}" for known in options]
            cure = f"{group}={name} has: {', '.join(options) or 'no options'}."
            raise unknown("key", f"{group}.{option}", keys, cure)

    def for_hydra(self) -> list[str]:
        words = []
        for raw, text in map(overrides.split_key, self.pairs):
            key = raw.lstrip("+")
            values = self.values[key]
            if key.startswith("hydra") or key in GROUPS:
                words.append(f"{raw}={text}")
            else:
                text = text if values is None else ",".join(map(overrides.for_hydra, values))
                words.append(f"++{key}={text}")
        return words


def main(words: list[str]) -> int:
    if _NOT_TRACKED_HERE.isdisjoint(words):  # MLflow is slow to load, so start before all else.
        tracking.start()
    arguments = Arguments(words)
    if arguments.sweeping and not arguments.only_shows:
        from core.cli.sweep import sweep

        return sweep(arguments, words)
    composed: list[tuple[Any, str]] = []
    # The job runs outside Hydra, which would add lines of its own to any error.
    call_hydra(arguments, [], lambda config: composed.append((config, _run_dir())))
    for config, folder in composed:
        settings = settings_of(config)
        if folder != "." and not settings.output:
            settings = settings.but(output=folder)
        show_run(runner.run(settings, store=True), settings.tracking == "mlflow")
    return 0


def _run_dir() -> str:
    from hydra.core.hydra_config import HydraConfig

    return str(HydraConfig.get().run.dir)


def show_run(result: Result, tracked: bool) -> None:
    assert result.folder
    print_summary(of_run(result))
    print_whereabouts(result.folder, (folders.REPORT, *folders.RUN_FILES[:4]), tracked)


def settings_of(config: Any) -> Settings:
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    try:
        values: Any = OmegaConf.to_container(config, resolve=True)
    except OmegaConfBaseException as error:
        raise _refusal(error) from error
    return Settings.of({"tracking": "mlflow", **values})


def call_hydra(arguments: Arguments, extra: Sequence[str], task: Callable[[Any], None]) -> None:
    import hydra
    from hydra.core.config_store import ConfigStore
    from hydra.errors import HydraException
    from omegaconf.errors import OmegaConfBaseException

    store = ConfigStore.instance()
    store.store(group="reader", name="auto", node={"name": "auto"})
    for group in GROUPS:
        for name, entry in arguments.registry.entries[group].items():
            defaults = {key: plain(o.default) for key, o in options_of(entry.cls).items()}
            store.store(group=group, name=name, node={"name": name, **defaults})
    before = sys.argv
    sys.argv = [before[0], *_QUIET, *extra, *arguments.for_hydra(), *arguments.flags]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that errors reach us, not Hydra's own printer
    try:
        hydra.main("pkg://fibercut_conf", "config", version_base="1.3")(task)()
    except (HydraException, OmegaConfBaseException) as error:
        raise _refusal(error) from error
    finally:
        sys.argv = before


def _refusal(error: Exception) -> InputError:
    cause = " ".join(" ".join(str(error).strip().split("\n")[:2]).split()).rstrip(". ")
    return InputError(f"Hydra refused the configuration: {cause}. See `run --help`.")
