"""Warnings and errors on standard error."""

import contextlib
import hashlib
import logging
import os
import sys
import traceback
from pathlib import Path

from core.support.errors import InputError, PluginError, log


def show_warnings(shared: str | None = None) -> None:
    """Each once. The processes of a sweep note in the folder `shared` which they have printed."""
    printed = set[str]()

    def is_new(text: str) -> bool:
        if text in printed:
            return False
        printed.add(text)
        if shared:
            name = hashlib.sha256(text.encode(errors="replace")).hexdigest()
            with contextlib.suppress(OSError):  # A worker on another machine has no such folder.
                try:
                    Path(shared, name).touch(exist_ok=False)
                except FileExistsError:
                    return False
        return True

    class Handler(logging.StreamHandler):  # type: ignore[type-arg]
        """Looks up standard error each time, since a progress bar replaces it."""

        def emit(self, record: logging.LogRecord) -> None:
            if is_new(text := self.format(record)):
                print(f"warning: {text}", file=sys.stderr)

    log.handlers, log.propagate = [Handler()], False


def report_error(error: BaseException, prefix: str = "") -> int:
    """Print an error in a line or two, and return its exit status."""
    message = str(error)
    if os.environ.get("FIBERCUT_TRACEBACK"):
        traceback.print_exception(error)
    elif isinstance(error, PluginError):
        message += "\nAdd --traceback to see where."
    if isinstance(error, MemoryError):
        message = "out of memory. Use fewer placements, budgets or candidate sites."
    print(f"error: {prefix}{message}", file=sys.stderr)
    return 2 if isinstance(error, InputError | MemoryError) else 1
