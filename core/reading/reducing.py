"""From the network as it was given to the one that a job's searches and results see."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from core.geometry.distance import route_length
from core.geometry.trenches import usual_trenches
from core.model.topology import Topology, provenance_of
from core.reading.chains import inner_junctions, merge_chains
from core.support.errors import listing, log, plural

_TRENCH_CURE = "attack=trench cuts them as one, and so does failures.groups=trench for a downtime."


class Given(NamedTuple):
    """A network with every junction, link and column of its input. Nothing has been logged yet.

    Attributes:
        loaded: The form in which it was handed over, if it had been loaded or stored before.
        unchanged: No key has changed it since.
    """

    topology: Topology
    loaded: Topology | None = None
    unchanged: bool = False


def reduced(given: Given, keep: Mapping[int, str] = {}, *, digs: bool = False) -> Topology:
    """With its chains merged, but for the junctions to `keep`, each with the reason.

    Logs the warnings that are new. A job that `digs` needs no warning of shared trenches.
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
    # Merging gives a chain a route, even where the file has none.
    if whole.routes and not loaded and not digs:
        harm = {**provenance_of(whole).harm, **(found := trench_warning(topology))}
        warnings = sorted([*warnings, *found], key=lambda text: -harm.get(text, 0))
    warnings = list(dict.fromkeys(warnings))
    for warning in warnings:
        if not loaded or warning not in loaded.warnings:
            log.warning(warning)
    return replace(topology, warnings=tuple(warnings))


def is_of_trenches(warning: str) -> bool:
    return warning.endswith(_TRENCH_CURE)


def trench_warning(topology: Topology) -> dict[str, float]:
    """If links share trenches: a warning, with the share of the routes that it is about."""
    if (trenches := usual_trenches(topology)) is None:
        crowded = "so many routes lie together that measuring trenches would take long"
        return {f"{crowded}; {_TRENCH_CURE}": float("inf")}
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
