"""Reading a composed configuration, and refusing a bad one in a line."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from core.cli.loader import Loader
from core.extension.options import options_of, validated
from core.support.errors import InputError, unknown
from core.workflows.analysis import Analysis

_EXTRAS = {"hydra/launcher/joblib": "parallel", "hydra/launcher/ray": "ray"}


def keys_of(command: Analysis[Any], job: DictConfig, output: str | None) -> Any:
    """The command's keys, from the configuration that Hydra hands to a job."""
    try:
        # `output` is settled already, and may refer to Hydra's keys, which a job's config lacks.
        values = {str(key): _resolved(job, str(key)) for key in job if key != "output"}
    except OmegaConfBaseException as error:
        raise _refusal(error, command) from error
    values = validated(command.keys, {"tracking": "mlflow", **values, "output": output})
    return command.keys(**values)


def _resolved(config: DictConfig, key: str) -> Any:
    value = config[key]
    return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value


def check(command: Analysis[Any], loader: Loader, config: DictConfig) -> None:
    """What can be checked before a job starts. Some interpolations resolve only in the job."""
    values: dict[str, Any] = {}
    for key in (str(key) for key in config if key != "hydra"):
        if key not in loader.keys:
            command.refuse_keys([key])  # One from a YAML file gets the same reason as one typed.
            raise _unknown_key(key, command, loader)
        with contextlib.suppress(OmegaConfBaseException):
            values[key] = _resolved(config, key)
    for key, value in values.items():
        try:
            validated(command.keys, {key: value})
        except InputError:
            if re.fullmatch(r"[\d.]+(,[\d.]+)+", str(value)):
                raise InputError(f"{key} has several values. To sweep over them, add -m.") from None
            raise
    if "plugins" in values:
        registry = loader.registry(config)
        for name in values.get("metric", ()):
            registry.find("metric", name)
    for group in loader.groups:
        # With `defenders`, the job shares out the options of `defender`.
        if isinstance(values.get(group), dict | str) and not values.get(f"{group}s"):
            _check_plugin(loader, config, group, values[group])


def typed_keys(config: DictConfig) -> dict[str, str]:
    """What the command line sets, in Hydra's grammar. Of a key given twice, the last counts."""
    overrides: Any = OmegaConf.to_container(config.hydra.overrides)
    pairs = (word.partition("=") for word in overrides["hydra"] + overrides["task"])
    return {key.lstrip("+"): value for key, _, value in pairs}


def _check_plugin(loader: Loader, config: DictConfig, group: str, spec: Any) -> None:
    given = dict(spec) if isinstance(spec, dict) else {"name": spec}
    if "name" not in given:
        raise InputError(
            f"{group} has options but no plugin. Add `name: PLUGIN` to them in the YAML."
        )
    name = str(given.pop("name"))
    typed = typed_keys(config)
    choice = typed.get(group, name)
    if choice.startswith("["):
        raise InputError(f"{group} takes one plugin. To sweep, write -m {group}=A,B.")
    if choice != name and choice in loader.registry(config).entries[group]:
        if f"{group}.name" in typed:
            raise InputError(f"{group}={choice} and {group}.name={name} disagree. Drop one.")
        raise InputError(
            f"{group}={choice} would have no effect, since a YAML file sets {group} to {name}. "
            f"In that file's defaults, write `- override /{group}: {name}` instead."
        )
    options = loader.options(config, group, name)
    for option in given:
        if option not in options:
            cure = f"{group}={name} has: {', '.join(options) or 'no options'}."
            raise unknown("key", f"{group}.{option}", [f"{group}.{o}" for o in options], cure)


@contextlib.contextmanager
def refusals(command: Analysis[Any], loader: Loader) -> Iterator[None]:
    """Turn what Hydra raises while it composes into bad input."""
    try:
        yield
    except InputError:
        raise
    except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
        missing = str(error.missing_cfg_file) if isinstance(error, MissingConfigException) else ""
        group, _, name = missing.rpartition("/")
        if extra := _EXTRAS.get(missing):
            raise InputError(
                f"{group}={name} needs the extra `{extra}`. "
                f'In the Fibercut folder, run: pip install ".[{extra}]"'
            ) from error
        if group and not group.startswith("hydra"):
            known = loader.get_group_options(group)
            raise unknown(group, name, known, "For your own YAML files, add -cd FOLDER.") from error
        if key := re.match(r"Could not override '(.*)'\.\nTo append to your config", str(error)):
            raise _unknown_key(key[1], command, loader) from error
        raise _refusal(error, command) from error


def _unknown_key(key: str, command: Analysis[Any], loader: Loader) -> InputError:
    options = [
        f"{group}.{option}"
        for group in loader.groups
        for entry in loader.registry().entries[group].values()
        for option in options_of(entry.cls)
    ]
    return unknown("key", key, [*loader.keys, *options], f"`{command.name} --help` lists the keys.")


def _refusal(error: BaseException, command: Analysis[Any]) -> InputError:
    lines = str(error if str(error) else error.__cause__).strip().split("\n")
    cause = " ".join(" ".join(lines[: 4 if isinstance(error, YAMLError) else 2]).split())
    return InputError(
        f"Hydra refused the configuration: {cause.rstrip('. ')}. See `{command.name} --help`."
    )
