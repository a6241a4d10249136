"""The functions that a notebook calls."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from core import comparing, runner
from core.comparison import Comparison
from core.errors import InputError
from core.extension.registry import Registry
from core.network.loading import load
from core.network.topology import Topology
from core.result import AttackResult, Result
from core.settings import Reading, Settings
from core.storage.folder import load_run


def load_topology(source: Any, *, plugins: Iterable[Any] = (), **reading: Any) -> Topology:
    """Load a built-in network, a TopoHub key, a file, or a NetworkX or igraph graph.

    `reading` takes the keys of docs/networks.md, such as `length="km"` or `weight="users"`.

    Raises:
        InputError: With the file, line and cause, if the input is wrong or ambiguous.
    """
    return load(source, Reading.of(reading), lambda: Registry(plugins))


def run(
    topology: Any = "germany50",
    *,
    replicas: int = 5,
    p_min: int = 2,
    p_max: int = 12,
    placement: Any = "kbest",
    attack: Any = "clsd",
    metrics: Sequence[Any] = ("aca", "mu_aca"),
    output: str | PathLike[str] | None = None,
    tracking: Literal["mlflow", "none"] = "none",
    **keys: Any,
) -> Result:
    """Do what `fibercut run` does, but write and track nothing unless asked.

    `topology` is whatever `load_topology` takes or returns. A plugin is given by name, as a class or
    an object, or as a dict with options: `placement={"name": "kbest", "k": 50}`. `keys` are the
    other keys of the command, such as `weight`, `candidates`, `solver` and `seed`.

    Raises:
        InputError: Before any work, if the input or a key is wrong.
        PluginError: If a plugin raises, or returns something invalid.
    """
    keys |= {"topology": topology, "replicas": replicas, "p_min": p_min, "p_max": p_max}
    keys |= {"placement": placement, "attack": attack, "metrics": metrics}
    settings = Settings.of(keys | {"output": output, "tracking": tracking})
    return runner.run(settings, store=_stores(settings))


def compare(
    topology: Any = "germany50", *, attacks: Sequence[Any] = comparing.DEFAULT_ATTACKS, **keys: Any
) -> Comparison:
    """Run each attacker on the same placements. Takes the keys of `run`, other than `attack`."""
    if "attack" in keys:
        raise InputError("compare takes attacks=[...], not attack. Put the attacker in that list.")
    settings = Settings.of(keys | {"topology": topology})
    return comparing.compare(settings, attacks, store=_stores(settings))


def _stores(settings: Settings) -> bool:
    return settings.output is not None or settings.tracking != "none"


def worst_attack(
    topology: Any, sites: Iterable[Any], p: int, *, attack: Any = "clsd", **keys: Any
) -> AttackResult:
    """The worst attack with budget p on replicas at the named `sites`. `keys` are as for `run`."""
    nodes = [sites] if isinstance(sites, str) else [str(site) for site in sites]
    placement = {"name": "fixed", "nodes": nodes}
    result = run(topology, p_min=p, p_max=p, placement=placement, attack=attack, **keys)
    return result.placements[0].attacks[0]


def load_result(folder: str | PathLike[str]) -> Result:
    """Read a run's folder (or its result.json), as written by this or any earlier release."""
    return load_run(Path(folder).expanduser())
