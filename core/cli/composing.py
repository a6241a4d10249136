"""From the command line to a configuration: the words are quoted, and Hydra does the rest."""

import contextlib
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn

from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import get_args_parser
from hydra.core.global_hydra import GlobalHydra
from hydra.types import RunMode
from omegaconf import DictConfig

from core.cli.checks import check, refusals
from core.cli.loader import Loader, search_path
from core.cli.overrides import quote, with_topology
from core.extension.kinds import KINDS
from core.extension.options import options_of
from core.storage.folder import is_finished
from core.support.errors import InputError
from core.workflows.analysis import Analysis


class Composer:
    """A command line, and the Hydra that reads it."""

    def __init__(
        self, command: Analysis[Any], words: Sequence[str], *, as_first_release: bool = False
    ) -> None:
        self.command, self.words, self._as_first_release = command, list(words), as_first_release
        self._parser = _hydras_parser()
        self.flags = flags = _parse(self._parser, words, command.name)
        flags.overrides = with_topology(flags.overrides, options_of(command.keys))
        command.refuse_keys(word.lstrip("+").partition("=")[0] for word in flags.overrides)
        # A stored result names its keys config.yaml, whichever command made it.
        self.config_name: str = flags.config_name or (
            "config" if flags.config_path else command.config_name
        )
        main = _source(flags.config_path, "--config-path", self.config_name)
        version.setbase("1.3")
        self.loader = Loader(search_path(main, _source(flags.config_dir, "-cd")), command.keys)
        self.hydra = Hydra(command.name, self.loader)

    def overrides(self, sweeping: bool) -> list[str]:
        words, old = self.flags.overrides, self._as_first_release
        if not (self.flags.config_path or self.flags.config_name):
            # Our own defaults choose from every group already, so +placement=NAME can only replace.
            words = [w.lstrip("+") if w.lstrip("+").split("=")[0] in KINDS else w for w in words]
        quoted = [quote(word, sweeping, as_first_release=old) for word in words]
        if sweeping and self.flags.config_path and is_finished(Path(self.flags.config_path)):
            return ["output=null", *quoted]  # A stored result's own folder is no place for a sweep.
        return quoted

    def compose(self) -> DictConfig:
        """The configuration of the one job, or else of the sweep as a whole."""
        if not self.flags.multirun:
            try:
                config = self._load(self.overrides(False), RunMode.RUN)
            except InputError:
                # It may make sense only as a sweep, which its YAML may ask for.
                if self.hydra.get_mode(self.config_name, self.overrides(True)) != RunMode.MULTIRUN:
                    raise
            else:
                if not self.is_sweep(config):
                    config.hydra.mode = RunMode.RUN
                    return config
        return self._load([*self.overrides(True), "hydra.mode=MULTIRUN"], RunMode.MULTIRUN)

    @staticmethod
    def is_sweep(config: DictConfig) -> bool:
        return bool(config.hydra.mode == RunMode.MULTIRUN)

    def show(self) -> bool:
        """Print what a flag such as --cfg asks for. False if there is none."""
        flags, name = self.flags, self.config_name
        if not (flags.cfg or flags.info or flags.hydra_help):
            return False
        overrides = self.overrides(False)
        config = self._load(overrides, RunMode.RUN)
        with refusals(self.command, self.loader):
            check(self.command, self.loader, config)
            self.loader.list_plugins(config)
            if flags.hydra_help:
                self.hydra.hydra_help(name, self._parser, flags)
            elif flags.cfg:
                self.hydra.show_cfg(name, overrides, flags.cfg, flags.package, flags.resolve)
            else:
                self.hydra.show_info(flags.info, name, overrides)
        return True

    @contextlib.contextmanager
    def as_global_hydra(self) -> Iterator[None]:
        """So that a plugin or callback can call `hydra.compose`, as under `@hydra.main`."""
        GlobalHydra.instance().clear()
        GlobalHydra.instance().initialize(self.hydra)
        try:
            yield
        finally:
            GlobalHydra.instance().clear()

    def _load(self, overrides: list[str], mode: RunMode) -> DictConfig:
        with refusals(self.command, self.loader):
            return self.loader.load_configuration(self.config_name, overrides, mode)


def _hydras_parser() -> ArgumentParser:
    """From Python 3.14, argparse refuses a help that is no string, and Hydra makes one lazily."""
    if not (check_help := getattr(ArgumentParser, "_check_help", None)):
        return get_args_parser()
    ArgumentParser._check_help = lambda *_: None  # type: ignore[attr-defined]
    try:
        return get_args_parser()
    finally:
        ArgumentParser._check_help = check_help  # type: ignore[attr-defined]


def _parse(parser: ArgumentParser, words: Sequence[str], command: str) -> Namespace:
    def refuse(message: str) -> NoReturn:
        raise InputError(f"{message}. See `{command} --help`.")

    parser.error = refuse  # type: ignore[method-assign]
    parser.allow_abbrev = False
    flags, others = parser.parse_known_intermixed_args(words)
    if others or flags.experimental_rerun:
        flag = others[0] if others else "--experimental-rerun"
        raise InputError(f"unknown flag {flag}. Keys are written as replicas=4; see --help.")
    if sum(map(bool, (flags.run, flags.multirun, flags.cfg, flags.info))) > 1:
        refuse("give only one of --run, --multirun, --cfg and --info")
    if flags.resolve and not flags.cfg:
        refuse("--resolve goes with --cfg")
    return flags


def _source(given: str | None, flag: str, config_name: str | None = None) -> str | None:
    """A folder as Hydra's search path takes it. A relative one starts at the working folder."""
    if given is None or given.startswith("pkg://"):
        return given
    folder = Path(given.removeprefix("file://")).expanduser().absolute()
    if not folder.is_dir():
        raise InputError(f"{flag} {given} is not a folder. Name the one that holds the YAML files.")
    # Else Fibercut's own file of that name would stand in for it, unnoticed.
    if (
        config_name
        and not (folder / (file := f"{config_name.removesuffix('.yaml')}.yaml")).exists()
    ):
        raise InputError(f"{given} has no {file}. Name another file with --config-name.")
    return f"file://{folder}"
