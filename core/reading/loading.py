"""From a name, a file or a graph to a `Topology`."""

import gc
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from core.extension.blame import blame
from core.extension.registry import Registry
from core.model.draft import Draft, contents
from core.model.reduction import trusted, unmerged
from core.model.topology import Topology
from core.reading.capacities import with_capacities
from core.reading.chains import with_stated_parts
from core.reading.detection import choose_reader
from core.reading.formats.graphs.node_link import draft_of_node_link
from core.reading.formats.graphs.objects import draft_of_graph
from core.reading.geonames import asks_for_towns
from core.reading.keys import FORMAT_KEYS, Reading
from core.reading.labels import check_node_name
from core.reading.network_file import NetworkFile
from core.reading.normalise import normalise
from core.reading.points import read_points
from core.reading.reducing import Given, reduced
from core.reading.stored import find_stored, names_stored
from core.reading.users import users_file
from core.reading.where import keep_links
from core.support.errors import ContractError, InputError, listing, no_effect, unknown

BUILT_IN = ("germany50", "coronet")
_shared: ContextVar[dict[str, Given] | None] = ContextVar("shared_networks", default=None)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large file makes millions of live objects, which the collector would walk again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def load(source: Any, reading: Reading, registry: Callable[[], Registry]) -> Topology:
    """For no job in particular, and so with all its chains merged."""
    return reduced(load_given(source, reading, registry))


@contextmanager
def reading_once() -> Iterator[None]:
    """Meanwhile, jobs that name one network with the same keys of reading share it."""
    token = _shared.set({})
    try:
        yield
    finally:
        _shared.reset(token)


def load_given(source: Any, reading: Reading, registry: Callable[[], Registry]) -> Given:
    """`registry` is called only if a file has to be read."""
    if (known := _shared.get()) is None:
        return _given(source, reading, registry)
    name = source if isinstance(source, str) else id(source)
    key = repr([name, *(getattr(reading, key) for key in vars(Reading()))])
    if key not in known:
        known[key] = _given(source, reading, registry)
    return known[key]


@_collector_paused()
def _given(source: Any, reading: Reading, registry: Callable[[], Registry]) -> Given:
    if isinstance(source, Topology):
        if not reading.network_keys():
            return _again(trusted(source), reading)
        raise InputError(
            f"{listing(reading.network_keys())} cannot apply to a loaded Topology. "
            "Pass that to core.load_topology instead."
        )
    if isinstance(source, str) and names_stored(source) and not _exists(Path(source).expanduser()):
        if keys := [k for k in reading.network_keys() if getattr(reading, k) != {"name": "auto"}]:
            raise InputError(
                f"{listing(keys)} cannot apply to a stored network, which has been read already. "
                "Drop that, or name the network's own file."
            )
        return _again(find_stored(source), reading)
    if isinstance(source, int) and not isinstance(source, bool):
        source = str(source)  # a file whose name is a number
    from_file = filtered = False
    if not isinstance(source, str | os.PathLike):
        draft = draft_of_graph(source)
        format_name = f"{type(source).__module__.split('.')[0]} graph"
        if draft is None:
            raise InputError(
                f"a topology cannot be {source!r:.60}. Give a name, a path, or a NetworkX or "
                "igraph graph."
            )
        draft.name = origin = draft.name or "graph"
    elif source in BUILT_IN:
        data = json.loads((files("core.reading") / "data" / f"{source}.json").read_bytes())
        draft, format_name = draft_of_node_link(data, str(source)), "built-in"
        draft.name = origin = str(source)
    elif _exists(path := Path(source).expanduser()):
        draft, format_name, filtered = _read(path, reading, registry())
        draft.name, origin, from_file = path.stem, path.name, True
    else:
        draft, format_name = _from_topohub(str(source)), "TopoHub"
        draft.name = origin = str(source)
    if reading.node_table:
        from core.reading.formats.tables.node_table import add_node_table

        add_node_table(draft, reading.node_table, reading)
    if reading.where and not filtered:
        keep_links(draft, reading.where)
    file = users_file(reading.users)
    points = read_points(file, reading, draft.warn) if file else None
    towns = asks_for_towns(reading.users, draft)
    if reading.node_name:
        users = points.records if file and points else ()
        check_node_name(draft, reading.node_name, users, bool(reading.node_table))
    strict = isinstance(source, str | os.PathLike)
    topology = normalise(
        draft, reading, origin, format_name, strict=strict, points=points, towns=towns
    )
    topology = with_stated_parts(topology)
    if idle := _idle_keys(reading, topology, from_file, towns):
        topology = replace(topology, warnings=(*topology.warnings, *idle))
    return Given(with_capacities(topology, reading))


def _again(loaded: Topology, reading: Reading) -> Given:
    before = unmerged(loaded).topology
    now = with_capacities(before, reading)
    return Given(now, loaded, unchanged=now is before)


def _idle_keys(reading: Reading, topology: Topology, from_file: bool, towns: bool) -> list[str]:
    """Warnings of the keys that this network gave nothing to do."""
    of_files = {"reader", *FORMAT_KEYS} - ({"delimiter"} if reading.has_side_tables else set())
    cases = [
        (of_files, not from_file, f"{topology.name} is not read from a file"),
        ({"unit"}, topology.unit == "hops" != reading.unit, "the network has no lengths"),
        ({"coordinates"}, topology.positions is None, "the network has none"),
        (
            {"reach", "hub_reach"},
            not (towns or users_file(reading.users)),
            "users= names no file of points",
        ),
        ({"country"}, not towns, "it is for users=geonames"),
    ]
    changed = [key for key in reading.network_keys() if getattr(reading, key) != {"name": "auto"}]
    idle = (([key for key in changed if key in keys], why) for keys, holds, why in cases if holds)
    return [no_effect(keys, why) for keys, why in idle if keys]


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # such as a name that is too long
        return False


def _read(path: Path, reading: Reading, registry: Registry) -> tuple[Draft, str, bool]:
    """The draft, the reader's name, and whether it has applied `where`, as a map's does."""
    warnings: list[str] = []
    source = NetworkFile(path, warnings.append, reading)
    automatic = reading.reader in ("auto", {"name": "auto"})
    lease = registry.lease(
        "reader", choose_reader(source, registry) if automatic else reading.reader
    )
    source.asked.clear()
    with lease.held() as reader, blame(reader):
        answer = reader.read(source)
        draft = answer if isinstance(answer, Draft) else draft_of_graph(answer)
        if draft is None:
            raise ContractError(f"returned {answer!r:.60}. Return a core.Draft or a graph.")
    if unused := source.unused_keys():
        raise source.error(
            f"it is read as {reader.name}, which has no use for {unused[0]}=. Drop that."
        )
    contents(draft).warnings[:0] = warnings
    return draft, reader.name, "where" in source.asked


@cache
def topohub_keys() -> list[str]:
    root = Path(str(files("topohub") / "data"))
    return sorted(
        path.relative_to(root).with_suffix("").as_posix() for path in root.rglob("*.json")
    )


def _from_topohub(key: str) -> Draft:
    keys = topohub_keys()
    if key not in keys:
        folder = Path(key).parent
        nearby = [str(path) for path in folder.glob("*.*")] if _exists(folder) else []
        last = [known for known in keys if known.rpartition("/")[2].casefold() == key.casefold()]
        known = last if last and key.casefold() not in BUILT_IN else [*BUILT_IN, *keys, *nearby]
        cure = "Give a file that exists, or a name from `fibercut list topologies`."
        raise unknown("topology", key, known, cure)
    data = json.loads((files("topohub") / "data" / f"{key}.json").read_bytes())
    draft = draft_of_node_link(data, key)
    if key.startswith("gabriel/"):
        draft.geographic, draft.unit = False, "km"
    elif key == "sndlib/india35":
        draft.warn("its coordinates may be a drawing's; coordinates=planar measures on the plane.")
    return draft
