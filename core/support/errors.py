"""The errors that Fibercut raises, and helpers that word them."""

import difflib
import logging
from collections.abc import Iterable, Sequence

log = logging.getLogger("fibercut")


class InputError(ValueError):
    """Bad input or configuration. The message names the cause and the cure."""


class PluginError(RuntimeError):
    """A plugin raised or broke its contract. The message names the plugin."""


class ContractError(Exception):
    """A plugin's answer is not valid. The message goes on from the plugin's name."""


def unknown(kind: str, name: str, known: Iterable[str], cure: str = "") -> InputError:
    """Build the error for a name that does not exist, suggesting the nearest that does."""
    by_folded = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.6)
    close = close or [key for key in by_folded if len(name) > 2 and name.casefold() in key]
    hint = f" Did you mean {by_folded[close[0]]!r}?" if close else ""
    if not cure:
        cure = f"Known: {listing(sorted(by_folded.values()), 12)}." if by_folded else "None exist."
    return InputError(f"unknown {kind} {name!r}.{hint} {cure}")


def no_effect(keys: Iterable[str], reason: str) -> str:
    """The warning for keys that do no harm, and that an earlier release accepted."""
    names = [f"{key}=" for key in keys]
    return f"{', '.join(names)} {'have' if names[1:] else 'has'} no effect: {reason}."


def is_no_effect(warning: str) -> bool:
    return " no effect: " in warning


def listing(names: Sequence[str], limit: int = 5) -> str:
    """Join names for a one-line message."""
    rest = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def significant(value: float, digits: int = 3) -> str:
    """As the format `g`, but a large number keeps its whole digits, and gets no exponent."""
    text = f"{value:,.{digits}g}"
    return f"{value:,.0f}" if "e+" in text and abs(value) < 1e18 else text


def one_line(error: BaseException) -> str:
    """Describe someone else's exception in a line of bounded length."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"[:300].rstrip(":. ")
