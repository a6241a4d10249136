"""What the machine offers: compiled kernels, cores and memory."""

import contextlib
import importlib
import os
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from core.errors import InputError

_Function = TypeVar("_Function", bound=Callable[..., Any])


_loading_seconds = 0.0


def work_clock() -> float:
    """Seconds, not counting those spent once in a process on loading libraries and kernels."""
    return time.perf_counter() - _loading_seconds


def _add_loading(seconds: float) -> None:
    global _loading_seconds
    _loading_seconds += seconds


@cache
def load_library(name: str) -> Any:
    """Import a slow library off the work clock."""
    started = time.perf_counter()
    module = importlib.import_module(name)
    _add_loading(time.perf_counter() - started)
    return module


@cache
def load_compiler() -> Any:
    """Numba, with its compiling and its reading of cached kernels off the work clock."""
    numba = load_library("numba")

    class Loading(numba.core.event.TimingListener):  # type: ignore[misc, name-defined]
        counted = 0.0

        def on_end(self, event: Any) -> None:
            super().on_end(event)
            if self.done:
                _add_loading(self.duration - self.counted)
                self.counted = self.duration

    class Notice(numba.core.event.Listener):  # type: ignore[misc, name-defined]
        due = sys.stderr.isatty()

        def on_start(self, event: Any) -> None:
            if self.due:
                print("Compiling kernels; later runs reuse them.", file=sys.stderr)
            self.due = False

        def on_end(self, event: Any) -> None: ...

    numba.core.event.register("numba:compiler_lock", Loading())
    numba.core.event.register("numba:compile", Notice())
    return numba


def kernel(function: _Function) -> _Function:
    """Compile a function with Numba: cached on disk, and releasing the GIL while it runs.

    Floating-point sums may be reordered, so that they vectorise.
    """
    numba = load_compiler()
    options = {"nogil": True, "fastmath": {"reassoc", "nsz", "nnan"}, "error_model": "numpy"}
    chosen = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = chosen or _cache_beside_packages(Path(function.__code__.co_filename))
    try:
        return cast(_Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # Neither the install nor the home folder is writable.
        return cast(_Function, numba.njit(function, **options))
    finally:
        numba.config.CACHE_DIR = chosen


def _cache_beside_packages(source: Path) -> str:
    """Inside a package, the cache would outlive `pip uninstall`, and hide an editable install."""
    sites = (path for path in source.parents if path.name in ("site-packages", "dist-packages"))
    return next((str(site / ".fibercut-kernels") for site in sites), "")


def default_threads() -> int:
    """Cores that this process may use. Joblib and Ray state a worker's share in OMP_NUM_THREADS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    share = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores or 1, int(share)) if share.isdecimal() else cores or 1)


def require_memory(size: float, purpose: str, cure: str) -> None:
    """Raise `InputError` unless `size` bytes are free, within any container's limit."""
    if size < 2**27:
        return
    import psutil

    free = psutil.virtual_memory().available
    with contextlib.suppress(OSError, ValueError):
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if size > free:
        raise InputError(
            f"{purpose} needs about {size / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free. {cure}"
        )
