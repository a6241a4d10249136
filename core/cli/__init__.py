"""The command line."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from core.cli.commands import PURPOSES, command_named
from core.cli.errors import report_error, show_warnings
from core.cli.first_run import rehearse_attack
from core.cli.interrupt import stop_on_signals
from core.support.errors import InputError, PluginError, unknown
from core.support.kernels import announce_compiling


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit status: 0; 2 for bad input; 1 for a faulty plugin or a failed check; 128 + a signal."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    show_warnings()
    if arguments is None:
        _own_process()
    words = list(sys.argv[1:] if arguments is None else arguments)
    if "--traceback" in words:
        words.remove("--traceback")
        os.environ["FIBERCUT_TRACEBACK"] = "1"
    with stop_on_signals():
        try:
            status = _dispatch(words)
            sys.stdout.flush()
        except BrokenPipeError:  # as under `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            status = 0
        except (InputError, PluginError, MemoryError) as error:
            status = report_error(error)
    if status:
        sys.exit(status)


def _own_process() -> None:
    """Settings for a process that runs one command and ends."""
    announce_compiling(then=rehearse_attack)
    # Libraries make many lasting objects as they load, which the collector would visit in vain:
    # again and again on the way, and once more at the exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def _dispatch(words: list[str]) -> int:
    from core.cli.terminal import print_help, program

    if words[:1] == ["--version"]:
        from importlib.metadata import version

        print(f"fibercut {version('fibercut')}")
        return 0
    if not words or words[0] in ("-h", "--help", "help"):
        print("Content replicas on fibre networks: placement, worst attacks, downtime and defence.")
        print(f"\nUsage: {program()} COMMAND ...\n")
        for name, purpose in PURPOSES.items():
            print(f"  {name:<13} {purpose}")
        print(f"\n`{program()} COMMAND --help` lists a command's keys.")
        return 0
    if {"-sc", "--shell-completion"}.intersection(words):
        from core.cli.completion import complete

        complete(words[words[0] in PURPOSES :])
        return 0
    name, *rest = words
    if name not in PURPOSES:
        cure = f"Put a command first: {program()} run {name}" if "=" in name else ""
        raise unknown("command", name, PURPOSES, cure)
    command = command_named(name)
    if {"-h", "--help"}.intersection(rest):
        print_help(f"{name} {command.usage}", PURPOSES[name], command.keys, command.epilogue)
        return 0
    return int(command.main(rest) or 0)
