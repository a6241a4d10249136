"""Conformance checks that a plugin's author runs on their own classes.

@pytest.mark.parametrize("check", core.testing.checks_for(MyAttack), ids=str)
def test_conformance(check):
    check()
"""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any
from unittest import SkipTest

from core.errors import InputError, log, unknown
from core.extension.bases import kind_of
from core.extension.registry import Registry
from core.testing import readers, runs

__all__ = ["check_plugin", "checks_for"]


@dataclass(frozen=True)
class _Check:
    name: str
    body: Callable[[], None]

    def __call__(self) -> None:
        before, log.disabled = log.disabled, True  # Warnings about our tiny networks are noise.
        try:
            self.body()
        finally:
            log.disabled = before

    def __str__(self) -> str:
        return self.name


def checks_for(
    plugin: Any, *, sample: str | PathLike[str] | None = None
) -> list[Callable[[], None]]:
    """The checks for a plugin, given as `core.run` takes it. A reader needs a `sample` file.

    Each check raises `AssertionError` if it fails, and `unittest.SkipTest` if it cannot judge.
    """
    registry = Registry()
    values = dict(plugin) if isinstance(plugin, Mapping) else {"name": plugin}
    named = values.pop("name", None)
    found: list[Any] = [named]
    if isinstance(named, str):
        found = [e[named].plugin for e in registry.entries.values() if named in e]
        if not found:
            raise unknown("plugin", named, (name for e in registry.entries.values() for name in e))
    checks: list[Callable[[], None]] = []
    for one in found:
        if (kind := kind_of(one)) is None:
            raise InputError(f"{one!r} is no plugin. Subclass core.Attacker or another base class.")
        examples = one.example_options
        spec = {"name": one, **(examples if isinstance(one, type) else {}), **values}
        make = partial(_fresh, registry, kind, spec)
        if kind == "reader":
            checks += [_Check(c.__name__, partial(c, make, sample)) for c in readers.CHECKS]
        else:
            own = [c for c in runs.CHECKS if kind == "attack" or c not in runs.ATTACK_CHECKS]
            checks += [_Check(c.__name__, partial(c, kind, make)) for c in own]
    return checks


def check_plugin(plugin: Any, *, sample: str | PathLike[str] | None = None) -> None:
    """Run every check, and raise one `AssertionError` that names those that failed."""
    failures = []
    for check in checks_for(plugin, sample=sample):
        try:
            check()
        except SkipTest:
            continue
        except AssertionError as error:
            failures.append(f"{check}: {error}")
    if failures:
        raise AssertionError("\n".join(failures))


def _fresh(registry: Registry, kind: str, spec: dict[str, Any]) -> Any:
    return registry.create(kind, copy.deepcopy(spec))
