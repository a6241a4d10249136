"""Compiled kernels on disk: a file for each kernel, digest and signature.

There is no index that two processes could write at once, and a file's name says all that is in it.
"""

import contextlib
import hashlib
import os
import pickle
import re
import sys
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import address_of_symbol
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from core.support.kernel_digest import kernel_digest

_BESIDE_PACKAGES = ".fibercut-kernels"
_SUFFIX = ".kernel"


def attach_cache(dispatcher: Any) -> None:
    """A function without a file, as in a notebook, is compiled in each process."""
    if Path(dispatcher.py_func.__code__.co_filename).is_file():
        dispatcher._cache = _KernelCache(dispatcher)  # Numba has no public way to set it.


def cache_name(sources: Path) -> str:
    """Of the folder for the kernels of a folder of sources, where they cannot lie beside these."""
    return f"{sources.name}_{_short_hash(sources)}"


class _Serialiser(CompileResultCacheImpl):  # type: ignore[misc]
    """Numba's `reduce` and `rebuild`, without its choice of a folder."""

    def __init__(self) -> None:
        pass

    def check_cachable(self, compiled: Any) -> bool:
        return not compiled.library.has_dynamic_globals and not compiled.lifted


class _KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, function = dispatcher, dispatcher.py_func
        self._source = Path(function.__code__.co_filename).absolute()
        self._name = f"{self._source.stem}.{re.sub('[<>]', '', function.__qualname__)}"
        self._prefix = f"{self._name}-{sys.implementation.cache_tag}-"
        self._serialiser = _Serialiser()
        self._digest = ""

    @cached_property
    def _folders(self) -> list[Path]:
        """Where to keep it, in order of preference.

        Inside an installed package, the cache would outlive `pip uninstall`, and hide an editable
        install.
        """
        parent = self._source.parent
        own = cache_name(parent)
        sites = [path for path in parent.parents if path.name in ("site-packages", "dist-packages")]
        folders = [sites[0] / _BESIDE_PACKAGES / own if sites else parent / "__pycache__"]
        if numba.config.CACHE_DIR:
            folders = [Path(numba.config.CACHE_DIR) / own]
        with contextlib.suppress(RuntimeError):  # no home folder
            home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
            folders.append(Path(home) / "fibercut" / own)
        return folders

    def _file_name(self, signature: Any, codegen: Any) -> str:
        variant = _short_hash((signature, _fields_in(signature), codegen.magic_tuple()))
        return f"{self._prefix}{self._digest}-{variant}{_SUFFIX}"

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        # Not earlier: Numba reads the globals when it compiles, which is now.
        self._digest = kernel_digest(self._dispatcher)
        name = self._file_name(signature, target_context.codegen())
        for folder in self._folders:
            with contextlib.suppress(Exception):  # A missing or damaged entry is compiled again.
                check, content = (data := (folder / name).read_bytes())[:32], data[32:]
                if check == hashlib.sha256(content).digest():
                    stored_for, symbols, payload = pickle.loads(content)
                    if stored_for == signature:
                        _provide(symbols, target_context)
                        return self._serialiser.rebuild(target_context, payload)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._serialiser.check_cachable(compiled):
            return
        content = dumps((signature, _external_symbols(compiled), self._serialiser.reduce(compiled)))
        for folder in self._folders:
            with contextlib.suppress(OSError):
                path = folder / self._file_name(signature, compiled.codegen)
                _write_whole(path, hashlib.sha256(content).digest() + content)
                self._clear_stale(folder)
                return

    def _clear_stale(self, folder: Path) -> None:
        """Remove this kernel's other versions, and what release 1.0.0 left in Numba's own format."""
        stale = [
            path
            for path in folder.iterdir()
            if path.name.startswith(self._prefix)
            and path.suffix == _SUFFIX
            and not path.name.startswith(self._prefix + self._digest)
        ]
        if folder.parent.name == _BESIDE_PACKAGES:
            stale += folder.parent.rglob("*.nb[ic]")
        else:
            stale += folder.glob(f"{self._name}-*.nb[ic]")
        for path in stale:
            with contextlib.suppress(OSError):
                path.unlink()


def _external_symbols(compiled: Any) -> list[str]:
    module = compiled.library._get_module_for_linking()
    names = [
        one.name for one in (*module.functions, *module.global_variables) if one.is_declaration
    ]
    return [name for name in names if not name.startswith("llvm.")]


def _provide(symbols: list[str], target_context: Any) -> None:
    """Load Numba's library of implementations only for a kernel that calls into it.

    Numba's own cache always does, which takes longer than the default job.
    """
    engine = target_context.codegen()._engine
    if not all(engine.is_symbol_defined(name) or address_of_symbol(name) for name in symbols):
        target_context.refresh()


def _fields_in(types: Any) -> list[Any]:
    """The order of the fields of each named tuple, which is compiled in, and which its type hides."""
    return [
        (getattr(one, "fields", None), _fields_in(one))
        for one in getattr(types, "args", types)
        if isinstance(one, numba.types.BaseTuple)
    ]


def _short_hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, name = tempfile.mkstemp(dir=path.parent, suffix=".tmp")
    partial = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
        partial.chmod(0o644)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
