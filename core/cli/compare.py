"""`compare`: several attackers on the same placements."""

from dataclasses import dataclass
from typing import Any

from core import comparing
from core.cli.overrides import as_dict
from core.cli.terminal import print_summary, print_whereabouts
from core.errors import InputError, unknown
from core.extension.registry import Registry
from core.group import Group
from core.options import option, options_of
from core.report.summary import of_comparison
from core.settings import Settings
from core.storage.folder import REPORT


@dataclass(frozen=True)
class Keys(Settings):
    attacks: list[str] = option(list(comparing.DEFAULT_ATTACKS), "Attack plugins")
    attack: Any = option(
        {}, "attack.OPTION for each attacker that has it; attack.NAME.OPTION for one"
    )


def main(words: list[str]) -> None:
    values = {"tracking": "mlflow"} | as_dict(words)
    if isinstance(values.get("placement"), dict):
        values["placement"].setdefault("name", Settings.placement)
    keys = Keys.of(values)
    settings = Settings(**{key: value for key, value in vars(keys).items() if key != "attacks"})
    compare(settings, _with_options(keys))


def _with_options(keys: Keys) -> list[dict[str, Any]]:
    if not isinstance(keys.attack, dict) or "name" in keys.attack:
        raise InputError(
            "compare takes attacks=[A,B], not attack=A. Put the attacker in that list."
        )
    registry = Registry(keys.plugins)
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


def compare(settings: Settings, attacks: list[Any], group: Group | None = None) -> None:
    comparison = comparing.compare(settings, attacks, store=True, group=group)
    assert comparison.folder
    print_summary(of_comparison(comparison))
    names = REPORT, comparing.TABLE, "a folder for each attacker"
    print_whereabouts(comparison.folder, names, settings.tracking == "mlflow")
