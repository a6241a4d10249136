"""Hydra's config loader, taught about Fibercut's plugins.

A plugin's entry in its config group holds only its name. Its options are filled in once the
configuration is composed, since only then is it known which plugin files there are.
"""

import contextlib
import copy
import os
import traceback
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.core_plugins.importlib_resources_config_source import (
    ImportlibResourcesConfigSource,
)
from hydra._internal.utils import create_config_search_path
from hydra.conf import HydraConf
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.errors import MissingConfigException
from omegaconf import DictConfig, ListConfig, OmegaConf, open_dict
from omegaconf.errors import InterpolationResolutionError, OmegaConfBaseException

from core.cli.overrides import literal, unescaped
from core.engine.settings import BUDGET_KEYS, Settings, names_fixed
from core.extension.kinds import KINDS
from core.extension.options import Option, options_of, plain
from core.extension.registry import Registry
from core.support.errors import InputError

_PACKAGE = "fibercut_conf"
_GROUPS = [name for name, kind in KINDS.items() if not kind.several]
_QUIET = {"output": "fibercut", "job_logging": "none", "hydra_logging": "none"}
_JOBS_KEPT = 200


class _CommandConfigs(ImportlibResourcesConfigSource):
    """The top level of conf/. It goes before a user's folder, while the examples go after."""

    @staticmethod
    def scheme() -> str:
        return "fibercut"

    def is_config(self, config_path: str) -> bool:
        return "/" not in config_path and super().is_config(config_path)


class _Repository(ConfigRepository):
    def __deepcopy__(self, memo: Any) -> "_Repository":
        """Hydra copies it for each composition, and then at most replaces its list of sources."""
        return copy.copy(self)


def search_path(main: str | None, extra: str | None) -> ConfigSearchPath:
    """`main` is the folder of --config-path, and `extra` that of --config-dir."""
    Plugins.instance().register(_CommandConfigs)
    path = create_config_search_path(main or f"fibercut://{_PACKAGE}")
    last = SearchPathQuery(provider="schema")
    if extra:
        path.prepend("command-line", extra, last)
    path.prepend("fibercut", f"pkg://{_PACKAGE}", last)
    return path


class Loader(ConfigLoaderImpl):
    """Composes the keys of one command. Launchers send it to their workers.

    Attributes:
        groups: The keys that choose a plugin.
        sweep_folder: Where the jobs of a sweep go, once that is settled.
        subfolders: By a job's overrides, what replaces its `hydra.sweep.subdir`.
    """

    def __init__(self, path: ConfigSearchPath, keys: type) -> None:
        super().__init__(path)
        self.repository = _Repository(path)
        self._jobs: dict[tuple[str, ...], DictConfig] = {}
        options = options_of(keys)
        self.keys, self.cwd = list(options), Path.cwd()
        self.groups = [g for g in _GROUPS if g in options and isinstance(options[g].default, str)]
        self.sweep_folder: Path | None = None
        self.subfolders: dict[tuple[str, ...], str] = {}
        self._stated: set[str] = set()  # the keys in the user's own YAML files
        _forget_plugins()
        _quieten_hydra()
        for group in options.keys() & _GROUPS:
            _enter(group, getattr(keys if group in self.groups else Settings, group))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_jobs": {}}

    def load_configuration(
        self, config_name: str | None, overrides: list[str], *args: Any, **kwargs: Any
    ) -> DictConfig:
        added = [word for override in overrides for word in self._adding(override)]
        self._stated = set()
        config = self._load_with_any_plugin(config_name, added, *args, **kwargs)
        typed = {word.lstrip("+").partition("=")[0] for word in added}
        _drop_default_budgets(config, self._stated | typed)
        _record_overrides(config, overrides)
        _restore_properties(config)
        for group in self.groups:
            if _is_nameless(config, group):
                # An option on the command line replaces a YAML's plain `attack: NAME`.
                others = [word for word in added if not word.lstrip("+~").startswith(f"{group}.")]
                before = self._load_with_any_plugin(config_name, others, *args, **kwargs)
                # A stored configuration has no failure model, unless its job used one.
                usual = Settings.failures if group == "failures" else None
                if isinstance(name := before.get(group), str) or (name := usual):
                    OmegaConf.update(config, f"{group}.name", name, force_add=True)
            with contextlib.suppress(InterpolationResolutionError):  # The job will say so.
                self._fill_options(config, group)
        return config

    def load_sweep_config(
        self, master_config: DictConfig, sweep_overrides: list[str]
    ) -> DictConfig:
        # Composing is slow, and the plan, the sweeper and the launcher each ask for a job.
        if (key := tuple(sweep_overrides)) in self._jobs:
            config = copy.deepcopy(self._jobs[key])
            OmegaConf.copy_cache(master_config, config)
        else:
            config = super().load_sweep_config(master_config, sweep_overrides)
            if len(self._jobs) < _JOBS_KEPT:
                self._jobs[key] = copy.deepcopy(config)
        if self.sweep_folder:
            config.hydra.sweep.dir = literal(str(self.sweep_folder))
        if subfolder := self.subfolders.get(key):
            config.hydra.sweep.subdir = subfolder
        return config

    def registry(self, config: DictConfig | None = None) -> Registry:
        """The installed plugins, and those in the files that `config` lists."""
        files = (config and config.get("plugins")) or []
        return _registry(
            self.cwd, *map(str, files if isinstance(files, list | ListConfig) else [files])
        )

    def options(self, config: DictConfig, group: str, name: str) -> dict[str, Option]:
        if (group, name) == ("reader", "auto"):
            return {}
        return options_of(self.registry(config).find(group, name).cls)

    def list_plugins(self, config: DictConfig | None = None) -> None:
        """Enter every plugin in its group, for whatever goes through them: glob(*), completion."""
        for group in self.groups:
            for name in self.registry(config).entries[group]:
                _enter(group, name)

    def _adding(self, override: str) -> Iterator[str]:
        """A key of the command may be set though the YAML lacks it, as a stored config may."""
        key, equals, value = override.lstrip("+~").partition("=")
        root, dot, _ = key.partition(".")
        is_option = root in (*KINDS, "where") and dot
        if root not in self.keys or not (is_option or (key == root and root not in _GROUPS)):
            yield override
        elif not override.startswith("~"):
            yield f"++{key}={value}"
        else:
            yield from [override] if equals else [f"++{key}=0", override]

    def _load_single_config(self, default: Any, repo: Any) -> Any:
        loaded = super()._load_single_config(default, repo)
        if not (default.config_path == "config" and loaded.path.endswith(f"://{_PACKAGE}")):
            self._stated.update(map(str, loaded.config))
        return loaded

    def _load_with_any_plugin(self, *args: Any, **kwargs: Any) -> DictConfig:
        """A choice for which there is no YAML file is taken for a plugin's name."""
        while True:
            try:
                return super().load_configuration(*args, **kwargs)
            except MissingConfigException as error:
                group, _, name = str(error.missing_cfg_file).partition("/")
                if group not in KINDS or not name or "/" in name or not _enter(group, name):
                    raise
            except KeyError as error:
                if not _is_from_environment(error):
                    raise
                raise InputError(
                    f"hydra.job.env_copy lists {error.args[0]}, which is not in the environment. "
                    "Set that variable, or take it off the list."
                ) from error

    def _fill_options(self, config: DictConfig, group: str) -> None:
        chosen = config.get(group)
        given = OmegaConf.create({"name": chosen}) if isinstance(chosen, str) else chosen
        name = chosen.get("name") if isinstance(chosen, DictConfig) else chosen
        if not isinstance(name, str):
            return
        with contextlib.suppress(InputError):  # The checks will say so.
            defaults = {
                key: plain(o.default) for key, o in self.options(config, group, name).items()
            }
            with open_dict(config):
                own = OmegaConf.to_container(given)
                config[group] = OmegaConf.merge({"name": name} | defaults, own)


def _drop_default_budgets(config: DictConfig, stated: set[str]) -> None:
    """Fixed failures have a size of their own, to which only the user's limits are held."""
    with contextlib.suppress(OmegaConfBaseException):  # The job will say so.
        listed = config.get("attacks")
        attacks = [config.get("attack"), *(listed if isinstance(listed, ListConfig) else ())]
        if any(map(names_fixed, attacks)):
            with open_dict(config):
                for key in set(BUDGET_KEYS) - stated:
                    config.pop(key, None)


def _restore_properties(config: DictConfig) -> None:
    """The names in `where`, as they were typed."""
    if isinstance(where := OmegaConf.select(config, "where", default=None), DictConfig):
        given: Any = OmegaConf.to_container(where)
        config.where = {unescaped(str(name)): value for name, value in given.items()}


def _is_from_environment(error: KeyError) -> bool:
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    return type(error) is KeyError and frame.f_locals.get("self") is os.environ


def _is_nameless(config: DictConfig, group: str) -> bool:
    chosen = OmegaConf.select(config, group, throw_on_resolution_failure=False)
    return isinstance(chosen, DictConfig) and "name" not in chosen


@cache
def _registry(cwd: Path, *files: str) -> Registry:
    with contextlib.chdir(cwd if cwd.is_dir() else "."):  # A worker may start elsewhere.
        return Registry(files)


def _enter(group: str, name: str) -> bool:
    """Make a name a choice in a config group. False if it is one already."""
    store = ConfigStore.instance()
    if f"{name.removesuffix('.yaml')}.yaml" in store.repo.get(group, ()):
        return False
    store.store(group=group, name=name, node={"name": literal(name)}, provider="fibercut")
    return True


def _forget_plugins() -> None:
    """Those of an earlier command in this process."""
    _registry.cache_clear()
    for group in _GROUPS:
        ConfigStore.instance().repo.pop(group, None)


@cache
def _quieten_hydra() -> None:
    """Hydra is to leave no files or log handlers, unless some YAML or override asks for them."""
    conf, store = HydraConf(output_subdir=None), ConfigStore.instance()
    conf.defaults = [
        {group: _QUIET.get(group, choice) for group, choice in default.items()}
        for default in conf.defaults
    ]
    store.store(group="hydra", name="config", node=conf, provider="hydra")


def _record_overrides(config: DictConfig, overrides: list[str]) -> None:
    """As they were given, so that they can replace those of `hydra.sweeper.params`."""
    parsed = OverridesParser.create().parse_overrides(overrides)
    task = [override for override in parsed if not override.is_hydra_override()]
    config.hydra.overrides.task = [override.input_line for override in task]
    style = config.hydra.job.config.override_dirname
    config.hydra.job.override_dirname = get_overrides_dirname(
        task, style.exclude_keys, style.item_sep, style.kv_sep
    )
