"""`check`: the conformance checks, without pytest."""

import os
import traceback
from typing import Any
from unittest import SkipTest

from core.cli.overrides import as_dict
from core.cli.terminal import program
from core.extension.kinds import option_prefix
from core.extension.options import options_of, validated
from core.extension.registry import Registry
from core.model.topology import Topology
from core.reading.keys import Reading
from core.reading.loading import load
from core.support.errors import InputError, plural, unknown
from core.testing import checks_for

EPILOGUE = (
    "Options are written as attack.depth=3 or depth=3. A reader takes sample=FILE. To try another\n"
    "plugin on your own network and its columns, add topology=FILE and any keys of reading."
)


def main(words: list[str]) -> int:
    names = [word for word in words if "=" not in word]
    if len(names) != 1:
        raise InputError(f"check takes one plugin's name: {program()} check clsd")
    name, values = names[0], as_dict([word for word in words if "=" in word])
    files, sample = values.pop("plugins", []), values.pop("sample", None)
    registry = Registry(map(str, files if isinstance(files, list) else [files]))
    topology = _own_network(registry, name, values)
    kinds = registry.kinds_meant(name, values)
    if not kinds:
        known = [name for entries in registry.entries.values() for name in entries]
        raise unknown("plugin", name, known, "Install it, or add plugins=[FILE].")
    failed = passed = 0
    for kind in kinds:
        options = {key: value for key, value in values.items() if key not in kinds}
        nested = values.get(kind, {})
        options |= nested if isinstance(nested, dict) else {kind: nested}
        if isinstance(options.get(name), dict):  # as in metric.NAME.OPTION
            options |= options.pop(name)
        entry = registry.find(kind, name)
        validated(entry.cls, {**entry.cls.example_options, **options}, option_prefix(kind, name))
        print(f"{kind} {name}")
        spec = {"name": entry.plugin, **options}
        for check in checks_for(spec, sample=sample and str(sample), topology=topology):
            try:
                check()
            except SkipTest as reason:
                print(f"  skipped {check}: {reason}")
            except AssertionError as error:
                if os.environ.get("FIBERCUT_TRACEBACK"):
                    traceback.print_exception(error)
                print(f"  FAILED  {check}: {error}")
                failed += 1
            else:
                print(f"  passed  {check}")
                passed += 1
    print(f"{plural(failed, 'check')} failed." if failed else f"{plural(passed, 'check')} passed.")
    return int(bool(failed))


def _own_network(registry: Registry, name: str, values: dict[str, Any]) -> Topology | None:
    """Take `topology` and the keys of reading out of `values`, unless they are the plugin's options."""
    classes = [registry.find(kind, name).cls for kind in registry.kinds_meant(name, ())]
    free = values.keys() - {option for cls in classes for option in options_of(cls)}
    if "topology" not in free:
        return None
    reading = Reading.of({key: values.pop(key) for key in free & options_of(Reading).keys()})
    return load(values.pop("topology"), reading, lambda: registry)
