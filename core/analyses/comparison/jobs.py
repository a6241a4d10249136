"""The keys of a comparison, and a job for each of its attackers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from core.analyses.comparison.fixed import yardsticks
from core.engine.job import Job
from core.engine.settings import FIXED, Settings, names_fixed
from core.extension.options import option, options_of
from core.extension.registry import Registry, unique_name
from core.model.topology import Topology
from core.reading.keys import CAPACITY_KEYS
from core.support.errors import InputError, unknown

DEFAULT_ATTACKS = (
    "clsd",
    "mincut",
    "replica_betweenness",
    "adaptive_betweenness",
    "betweenness",
    "degree",
    "random",
)


@dataclass(frozen=True)
class ComparisonSettings(Settings):
    attacks: list[Any] = option(list(DEFAULT_ATTACKS), "Attack plugins")
    attack: Any = option(
        {}, "attack.OPTION for each attacker that has it; attack.NAME.OPTION for one"
    )


def jobs_of(keys: ComparisonSettings) -> dict[str, Job]:
    """Every job is checked before any starts. They go by folder name, the first exact one first."""
    attacks = keys.attacks
    if isinstance(attacks, str | Mapping) or not isinstance(attacks, Sequence) or not attacks:
        raise InputError("attacks needs a list of attackers, such as attacks=[clsd,betweenness].")
    registry = Registry(keys.plugins)
    if names_fixed(keys.attack):
        keys = _with_fixed_listed(keys)
        attacks = keys.attacks
    if keys.attack != {}:
        attacks = _with_options(keys, registry)
    if len(attacks) == 1 and names_fixed(attacks[0]):
        attacks = [*yardsticks(registry.lease("attack", attacks[0]).plugin), *attacks]
    settings = Settings(**{key: value for key, value in vars(keys).items() if key != "attacks"})
    plugins = [registry.lease("attack", spec).plugin for spec in attacks]
    limited = any(getattr(keys, key) is not None for key in CAPACITY_KEYS)
    limited |= bool(isinstance(keys.topology, Topology) and keys.topology.capacities)
    exact = [plugin.exact and (plugin.knows_capacities or not limited) for plugin in plugins]
    leader = exact.index(True) if any(exact) else 0
    network, sizes = None, set[int]()
    for spec in filter(
        names_fixed, attacks
    ):  # Its size, which the network decides, is everyone's p.
        trial = Job(settings.but(attack=spec), None, attacks, network)
        network, sizes = trial.topology, sizes.union(trial.context.budgets)
    if len(sizes) > 1:
        raise InputError("the fixed attacks differ in size. Compare each by itself.")
    if sizes:
        settings = settings.but(p_min=min(sizes), p_max=max(sizes))
    jobs: dict[str, Job] = {}
    for at in sorted(range(len(attacks)), key=lambda at: at != leader):
        name = unique_name(plugins[at], jobs)
        first = next(iter(jobs.values()), None)
        jobs[name] = Job(settings.but(attack=attacks[at]), first, attacks, network)
    return jobs


def _with_fixed_listed(keys: ComparisonSettings) -> ComparisonSettings:
    """`attack=fixed` joins the attackers that the user listed, and replaces the default ones."""
    listed = [] if tuple(keys.attacks) == DEFAULT_ATTACKS else list(keys.attacks)
    if not isinstance(keys.attack, Mapping) or not all(isinstance(one, str) for one in listed):
        return keys.but(attacks=[*listed, keys.attack], attack={})
    options = {key: value for key, value in keys.attack.items() if key != "name"}
    return keys.but(attacks=listed + [FIXED] * (FIXED not in listed), attack=options)


def _with_options(keys: ComparisonSettings, registry: Registry) -> list[dict[str, Any]]:
    if not isinstance(keys.attack, dict) or "name" in keys.attack:
        raise InputError(
            "compare takes attacks=[A,B], not attack=A. Put the attacker in that list."
        )
    options = {name: options_of(registry.find("attack", name).cls) for name in keys.attacks}
    shared = {k: v for k, v in keys.attack.items() if not (k in options and isinstance(v, dict))}
    known = {option for own in options.values() for option in own}
    for key in shared.keys() - known:
        raise unknown("key", f"attack.{key}", [f"attack.{name}" for name in known])
    return [
        {"name": name}
        | {key: value for key, value in shared.items() if key in options[name]}
        | ({} if name in shared else keys.attack.get(name, {}))
        for name in keys.attacks
    ]
