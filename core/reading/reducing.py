"""From the network as it was given to the one that a job's searches and results see."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from core.geometry.distance import route_length
from core.geometry.trenches import usual_trenches
from core.model.topology import Topology, provenance_of
from core.reading.chains import inner_junctions, merge_chains
from core.support.errors import is_no_effect, listing, log, plural

_TRENCH_CURE = "attack=trench cuts them as one, and so does failures.groups=trench for a downtime."
_MOST_LOGGED = 5
# Decisions that lose nothing, and so cannot change an answer.
_INFORMATIVE = re.compile(
    "merged into longer links|between two links kept|listed in both directions"
    "|^lengths are measured along|are converted to|above the header skipped"
)
# A warning whose harm was not measured ranks like this share of the network: above a stray loop,
# below a lost region. One that names a key offers a choice, and goes before one that does not.
_HARM_WITH_KEY, _HARM_WITHOUT = 0.005, 0.001


class Given(NamedTuple):
    """A network with every junction, link and column of its input. Nothing has been logged yet.

    Attributes:
        loaded: The form in which it was handed over, if it had been loaded or stored before.
        unchanged: No key has changed it since.
    """

    topology: Topology
    loaded: Topology | None = None
    unchanged: bool = False


def reduced(
    given: Given, keep: Mapping[int, str] = {}, *, digs: bool = False, log_all: bool = False
) -> Topology:
    """With its chains merged, but for the junctions to `keep`, each with the reason.

    Logs the worst of the warnings that are new. A job that `digs` needs no warning of shared trenches.
    """
    whole, loaded = given.topology, given.loaded
    if loaded:  # Its numbers stay, for a program that has read them, unless the job needs more.
        there = (
            set(map(whole.index, loaded.nodes)) & inner_junctions(whole)
            if whole.junctions
            else set()
        )
        if given.unchanged and keep.keys() <= there:
            return loaded
        keep = dict.fromkeys(there, "the loaded network has them") | dict(keep)
    topology = merge_chains(whole, keep)
    warnings = [*whole.warnings, *_merge_note(whole.n_nodes - topology.n_nodes, keep)]
    harm = dict(provenance_of(whole).harm)
    # Merging gives a chain a route, even where the file has none.
    if whole.routes and not loaded and not digs:
        harm |= (found := trench_warning(topology))
        warnings = sorted([*warnings, *found], key=lambda text: -harm.get(text, 0))
    warnings = list(dict.fromkeys(warnings))
    new = [text for text in warnings if not loaded or text not in loaded.warnings]
    for warning in new if log_all else worst_warnings(new, harm):
        log.warning(warning)
    return replace(topology, warnings=tuple(warnings))


def worst_warnings(warnings: Sequence[str], harm: Mapping[str, float]) -> list[str]:
    """The few that could change the answer, worst first, and a line that counts the rest."""

    def rank(text: str) -> float:
        if text in harm:
            return harm[text]
        if _INFORMATIVE.search(text):
            return -1
        return _HARM_WITH_KEY if "=" in text else _HARM_WITHOUT

    ranked = sorted(warnings, key=rank, reverse=True)
    if len(ranked) <= _MOST_LOGGED:
        return ranked
    idle = [text for text in ranked if is_no_effect(text)]  # A key is never ignored in silence.
    worst = [text for text in ranked if text not in idle and rank(text) >= 0]
    shown = [*worst[: max(1, _MOST_LOGGED - len(idle))], *idle]
    rest = len(ranked) - len(shown)
    where = "`fibercut inspect` prints all; so do the report and, in Python, `.warnings`"
    return shown + [f"{rest:,} more on how the network was read. {where}."] * bool(rest)


def is_of_trenches(warning: str) -> bool:
    return warning.endswith(_TRENCH_CURE)


def trench_warning(topology: Topology) -> dict[str, float]:
    """If links share trenches: a warning, with the share of the routes that it is about."""
    if (trenches := usual_trenches(topology)) is None:
        crowded = "so many routes lie together that measuring trenches would take long"
        return {f"{crowded}; {_TRENCH_CURE}": 1}
    if not trenches:
        return {}
    total, longest = sum(one.length for one in trenches), max(trenches, key=lambda one: one.length)
    links = {link for trench in trenches for link in trench.links}
    unit = "km" if topology.geographic else "units"
    names = " with ".join(" – ".join(topology.ends(link)) for link in longest.links[:2])
    message = (
        f"{total:,.{0 if total >= 10 else 1}f} {unit} of trench are shared by "
        f"{plural(len(links), 'link')} (longest: {names}), each of which costs a cut of its "
        f"own; {_TRENCH_CURE}"
    )
    drawn = sum(route_length(route, topology.geographic) for route in topology.routes.values())
    return {message: total / drawn}


def _merge_note(gone: int, keep: Mapping[int, str]) -> list[str]:
    notes = []
    if gone:
        notes.append(f"{plural(gone, 'junction')} between two links merged into longer links")
    if keep:
        what = f"{len(keep):,}" if gone else f"{plural(len(keep), 'junction')} between two links"
        notes.append(f"{what} kept, as {listing(sorted(set(keep.values())))}")
    return [f"{'; '.join(notes)}."] if notes else []
