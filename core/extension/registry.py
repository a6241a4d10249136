"""Finding plugins, and building them from names and options."""

import hashlib
import importlib.util
import inspect
import os
import re
import sys
import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pluggy

from core.extension import hooks
from core.extension.bases import Plugin
from core.extension.blame import blame, location
from core.extension.hooks import PROJECT
from core.extension.kinds import KINDS, kind_of
from core.extension.lease import Lease
from core.extension.observers import call_observers
from core.extension.options import options_of, plain, validated
from core.support.errors import InputError, log, one_line, unknown


class Origin(NamedTuple):
    """Where a plugin came from. A single file's version is a digest of its text."""

    distribution: str
    version: str


class Entry(NamedTuple):
    plugin: type[Plugin] | Plugin
    origin: Origin

    @property
    def cls(self) -> type[Plugin]:
        return self.plugin if isinstance(self.plugin, type) else type(self.plugin)

    def __str__(self) -> str:
        return f"{self.cls.__qualname__} ({self.origin.distribution} {self.origin.version})"


_IN_MEMORY = Origin("Python object", "unversioned")
_reported: set[str] = set()
_importing = threading.RLock()


class Registry:
    """The installed plugins, and those in `extra`: files, modules, classes or objects."""

    def __init__(self, extra: Iterable[Any] = ()) -> None:
        self.entries: dict[str, dict[str, Entry]] = {kind: {} for kind in KINDS}
        self.warnings: list[str] = []
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks.SPECIFICATIONS)  # type: ignore[arg-type]
        for point, origin in _installed():
            self._load(f"{point.name!r} of {origin.distribution}", point.load, origin)
        for item in extra:
            if isinstance(item, str | os.PathLike):
                path = Path(item).expanduser()
                if not path.is_file():
                    raise InputError(f"plugin file {str(item)!r} does not exist. Check the path.")
                origin = Origin(path.name, hashlib.sha256(path.read_bytes()).hexdigest()[:12])
                self._load(str(item), partial(_import_file, path.resolve(), origin), origin)
            else:
                label = getattr(item, "__name__", type(item).__name__)
                self._load(label, lambda: item, _IN_MEMORY)  # noqa: B023

    def kinds_meant(self, name: str, keys: Collection[str]) -> list[str]:
        """The kinds that have a plugin of this name, for a question that does not say which.

        Those that take the keys come before the others, and then a user's own before a built-in,
        so that a later built-in of another kind does not change what a name means.
        """
        found = {kind: entries[name] for kind, entries in self.entries.items() if name in entries}
        fit = [kind for kind in found if {kind, *options_of(found[kind].cls)}.issuperset(keys)]
        kinds = fit or list(found)
        return [kind for kind in kinds if found[kind].origin.distribution != "fibercut"] or kinds

    def find(self, kind: str, name: str) -> Entry:
        if name not in self.entries[kind]:
            raise unknown(f"{kind} plugin", name, self.entries[kind])
        return self.entries[kind][name]

    def lease(self, kind: str, spec: Any, prefix: str | None = None) -> Lease:
        """A job's plugin, from a name, class or object, or a mapping of `name` and options."""
        values = dict(spec) if isinstance(spec, Mapping) else {"name": spec}
        plugin = values.pop("name", None)
        if isinstance(plugin, str):
            plugin = self.find(kind, plugin).plugin
        if kind_of(plugin) != kind:
            bases = " or ".join(f"core.{base.__name__}" for base in KINDS[kind].classes)
            raise InputError(
                f"{spec!r} is no {kind} plugin. Give a name, a dict with 'name' and options, "
                f"or a subclass or instance of {bases}."
            )
        prefix = prefix or f"{kind}."

        def configure(own: Plugin) -> None:
            current = {name: getattr(own, name) for name in options_of(type(own))}
            for name, value in validated(type(own), current | values, prefix).items():
                object.__setattr__(own, name, value)

        with blame(plugin):
            if isinstance(plugin, type):
                return Lease.of_class(plugin, validated(plugin, values, prefix))
            return Lease.of_object(plugin, configure, values.keys())

    def origin(self, plugin: Plugin) -> Origin:
        entry = self.entries[str(kind_of(plugin))].get(plugin.name)
        return entry.origin if entry and entry.cls is type(plugin) else _IN_MEMORY

    def foreign(self, kind: str, spec: Any) -> str | None:
        """The name of a plugin that is given in any of the ways, unless it is a built-in."""
        plugin = spec.get("name") if isinstance(spec, Mapping) else spec
        if isinstance(plugin, str) and (entry := self.entries[kind].get(plugin)):
            plugin = entry.plugin
        ours = f"{PROJECT}_plugins."
        return (
            None
            if getattr(plugin, "__module__", ours).startswith(ours)
            else getattr(plugin, "name", kind)
        )

    def notify(self, hook: str, warn: Callable[[str], None], **arguments: Any) -> None:
        """Call an observer hook. One that fails costs a warning, not the run."""

        def failed(observer: pluggy.HookImpl, error: Exception) -> None:
            name = observer.plugin_name
            warn(f"observer {name} failed in {hook}: {one_line(error)}{location(error)}.")

        call_observers(getattr(self._manager.hook, hook).get_hookimpls(), arguments, failed)

    def _only(self, plugin: object, hook: str) -> pluggy.HookCaller:
        others = [other for other in self._manager.get_plugins() if other is not plugin]
        return self._manager.subset_hook_caller(hook, others)

    def _load(self, label: str, load: Callable[[], Any], origin: Origin) -> None:
        try:
            found = self._plugins_in(load(), label)
            for plugin in found:
                options_of(Entry(plugin, origin).cls)
        except (Exception, SystemExit) as error:
            message = f"plugin {label} failed to load and is skipped: "
            message += f"{one_line(error)}{location(error)}."
            self.warnings.append(message)
            if message not in _reported:
                _reported.add(message)
                log.warning(message, exc_info=bool(os.environ.get("FIBERCUT_TRACEBACK")))
            return
        for plugin in found:
            kind, entry = str(kind_of(plugin)), Entry(plugin, origin)
            self._make_way(kind, entry)
            first = self.entries[kind].setdefault(plugin.name, entry)
            if first.cls is not entry.cls:
                raise InputError(
                    f"two {kind} plugins are named {plugin.name!r}: {first} and {entry}. "
                    "Rename or remove one."
                )

    def _make_way(self, kind: str, entry: Entry) -> None:
        """A plugin that was written before a built-in took its name keeps working, and keeps the name."""
        name = entry.plugin.name
        own = self.entries[kind].get(name)
        if not own or own.cls is entry.cls or name in KINDS[kind].reserved.split():
            return
        if own.origin.distribution == hooks.PROJECT:
            renamed = _renamed(own.cls)
            self.entries[kind][renamed.name] = Entry(renamed, self.entries[kind].pop(name).origin)

    def _plugins_in(self, provider: Any, label: str) -> list[Any]:
        """What a provider's hooks name; else, for a module, the plugin classes that it defines."""
        if kind_of(provider):
            return [provider]
        if self._manager.is_registered(provider):
            return []
        provider = provider() if isinstance(provider, type) else provider
        taken = self._manager.has_plugin(label)
        self._manager.register(provider, f"{label} ({id(provider)})" if taken else label)
        try:
            self._manager.check_pending()
        except pluggy.PluginValidationError:
            self._manager.unregister(provider)
            raise
        found = []
        for kind, (_, hook, *_) in KINDS.items():
            for plugin in (p for answer in self._only(provider, hook)() for p in answer):
                if kind_of(plugin) != kind:
                    raise TypeError(f"{hook} returned {plugin!r}, which is no {kind} plugin")
                found.append(plugin)
        if not found and isinstance(provider, ModuleType):
            found = _defined_in(provider)
        if not found and not self._manager.get_hookcallers(provider):
            raise TypeError("it has no plugin class and no function marked @core.hookimpl")
        return found


def _renamed(cls: type[Plugin]) -> type[Plugin]:
    members = {
        "name": f"{hooks.PROJECT}_{cls.name}",
        "__doc__": cls.__doc__,
        "__module__": cls.__module__,
    }
    return type(cls.__name__, (cls,), members)


def _defined_in(module: ModuleType) -> list[type[Plugin]]:
    classes = [
        value
        for value in vars(module).values()
        if isinstance(value, type)
        and kind_of(value)
        and f"{value.__module__}.".startswith(f"{module.__name__}.")
        and not value.__name__.startswith("_")
    ]
    # An abstract class that nothing builds on lacks a method by mistake: keep it, to say so on use.
    return [cls for cls in classes if not (inspect.isabstract(cls) and cls.__subclasses__())]


@cache
def _installed() -> list[tuple[EntryPoint, Origin]]:
    points = sorted(entry_points(group=hooks.PROJECT), key=lambda point: point.value)
    origins = {
        point.dist: Origin(point.dist.name, point.dist.version) for point in points if point.dist
    }
    found = [(point, origins[point.dist]) for point in points if point.dist]
    return sorted(found, key=lambda pair: pair[1].distribution != hooks.PROJECT)


def _import_file(path: Path, origin: Origin) -> ModuleType:
    name = f"fibercut_file_{path.stem}_{origin.version}"
    with _importing:  # Another thread must not see the module half made.
        if name in sys.modules:
            return sys.modules[name]
        spec = importlib.util.spec_from_loader(name, loader=None, origin=str(path))
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        module.__file__ = str(path)
        try:
            # From source, since cached bytecode misses an edit made within the same second.
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def describe(plugin: Plugin) -> dict[str, Any]:
    """A plugin's name and options, as `Registry.lease` takes them."""
    options = {name: plain(getattr(plugin, name)) for name in options_of(type(plugin))}
    return {"name": plugin.name, **options}


def unique_name(plugin: Plugin, taken: Collection[str]) -> str:
    """A plugin's name, fit for a folder, and numbered from 2 if it is taken."""
    name = label = re.sub(r"[^\w-]", "_", plugin.name)
    repeat = 1
    while name in taken:
        repeat += 1
        name = f"{label}_{repeat}"
    return name


def summary(cls: type) -> str:
    """The first line of a class's own docstring, unless `dataclass` made it up."""
    text = inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]
    return "" if text.startswith(f"{cls.__name__}(") else text
