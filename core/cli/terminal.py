"""What the commands print."""

import inspect
import os
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from core.extension.options import Option, flat, options_of, plain
from core.reading.keys import Reading
from core.report.summary import Summary, show
from core.support.errors import InputError
from core.support.shell import shell_words
from core.tracking.client import tracking_uri, without_password
from core.workflows.analysis import Analysis, Choice, NextStep
from core.workflows.record import tracked


def program() -> str:
    """The command as the user spells it."""
    return "python -m core" if Path(sys.argv[0]).name == "__main__.py" else "fibercut"


def print_summary(summary: Summary) -> None:
    from rich.console import Console

    show(summary, Console(width=None if sys.stdout.isatty() else 120, highlight=False))


def short(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def print_whereabouts(folder: Path, names: Iterable[str]) -> None:
    print(f"\nFiles:  {short(folder)}{os.sep}")
    print_row(" " * 7, ", ".join(names))
    if folder in tracked:
        tracked.remove(folder)
        uri = tracking_uri()
        print(f"MLflow: {without_password(uri) if uri.startswith('http') else f'{program()} ui'}")


def print_result(analysis: Analysis[Any], data: Any) -> int:
    """Of an analysis that has just been stored. Returns the exit status."""
    print_summary(analysis.summary(data))
    print_whereabouts(data.folder, analysis.contents(data.folder))
    print_next_step(analysis.next_step(data, Choice()))
    return analysis.status(data)


def print_next_step(step: NextStep | None) -> None:
    if step:
        keys = {key: short(v) if isinstance(v, Path) else v for key, v in step.keys.items()}
        words = shell_words(*(f"{key}={value}" for key, value in flat(keys)))
        print(f"\n{step.purpose}:\n  {program()} {step.command} {words}")


def command_for(name: str, folder: Path) -> str:
    return f"{program()} {name} {shell_words(short(folder))}"


def print_options(
    options: Mapping[str, Option], prefix: str = "", indent: int = 2, **defaults: Any
) -> None:
    for name, option in options.items():
        value = plain(defaults.get(name, option.default))
        text = dict(flat({name: value})).get(name, "{}" if value == {} else "null")
        setting = " " * indent + f"{prefix}{name}=" + text.replace('"', "").replace(", ", ",")
        kind = "" if "Any" in option.kind else f" ({option.kind})"
        print_row(f"{setting:<34}", option.help + kind)


def print_row(label: str, text: str) -> None:
    """On a terminal, the text wraps beside its label. In a pipe, each row stays one line."""
    lines = [text]
    if sys.stdout.isatty():
        lines = textwrap.wrap(text, max(30, shutil.get_terminal_size().columns - len(label) - 1))
    print(f"{label} " + f"\n{'':{len(label)}} ".join(lines))


def print_help(usage: str, purpose: str, keys: type | None, epilogue: str) -> None:
    print(f"{purpose}.\n\nUsage: {program()} {usage}")
    if keys:
        options = options_of(keys)
        own = {name: options[name] for name in inspect.get_annotations(keys) if name in options}
        reading = options_of(Reading) if issubclass(keys, Reading) else {}
        print("\nKeys, with their defaults:")
        print_options(
            {name: one for name, one in (own | options).items() if name not in reading},
            tracking="mlflow",
        )
        if reading:
            print("\nKeys of reading, which say how the network's files are understood:")
            print_options({name: options[name] for name in reading if name in options})
    if epilogue:
        print(f"\n{epilogue}")


def folder_argument(arguments: list[str], command: str, keys: bool = False) -> Path:
    if not arguments or (len(arguments) > 1 and not keys):
        raise InputError(f"{command} takes one folder: {program()} {command} FOLDER")
    folder = Path(arguments[0]).expanduser().absolute()
    if not folder.is_dir():
        raise InputError(f"{arguments[0]} is not a folder. Name the output folder of a run.")
    return folder
