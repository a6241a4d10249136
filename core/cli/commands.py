"""The commands: one for each analysis, and the tools."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from core.analyses.table import ANALYSES
from core.cli.launching import launch
from core.extension.options import options_of

# Each tool's module, arguments and purpose.
_TOOLS = {
    "inspect": ("inspect", "[NETWORK] [KEY=VALUE ...]", "Show how a network was understood"),
    "list": (
        "listing",
        "[topologies | KIND] [plugins=[FILE]]",
        "Show the plugins, or the named networks",
    ),
    "report": ("report", "FOLDER [KEY=VALUE ...]", "Rebuild a report, and write its figures"),
    "resume": ("resume", "FOLDER", "Finish whatever was stopped"),
    "log": ("log", "FOLDER", "Record stored results in MLflow, once"),
    "ui": ("ui", "[port=5000]", "Open the MLflow store on this machine"),
    "new": ("new", "KIND NAME", "Write an installable plugin package"),
    "check": (
        "check",
        "NAME [plugins=[FILE]] [OPTION=VALUE ...]",
        "Try a plugin on small networks",
    ),
}
PURPOSES = {name: analysis.purpose for name, analysis in ANALYSES.items()}
PURPOSES |= {name: purpose for name, (_, _, purpose) in _TOOLS.items()}


class Command(NamedTuple):
    """`keys` is the dataclass of its keys, if it has any."""

    main: Callable[[list[str]], int | None]
    usage: str
    keys: type | None
    epilogue: str


def command_named(name: str) -> Command:
    """A tool's module is imported only now. It has `main`, and may have `Keys` and `EPILOGUE`."""
    if analysis := ANALYSES.get(name):
        usage = analysis.usage
        if "topology" in options_of(analysis.keys) and "NETWORK" not in usage:
            usage = f"[NETWORK] {usage}"
        return Command(partial(launch, analysis), usage, analysis.keys, analysis.epilogue)
    module_name, usage, _ = _TOOLS[name]
    module = vars(importlib.import_module(f"core.cli.{module_name}"))
    return Command(module["main"], usage, module.get("Keys"), module.get("EPILOGUE", ""))
