"""What a network's nodes are called where people read them. Stored names stay as they are."""

import re
from collections import Counter
from weakref import WeakKeyDictionary

import numpy as np

from core.geometry.distance import distances, unit_vectors
from core.model.topology import Topology, provenance_of
from core.reading.geonames import towns, towns_around

_POSITION = re.compile(r"[\d.]+[NS] [\d.]+[EW]( #\d+)?")  # as a line's end without a name is called
_NUMBERED = re.compile(r"(.+) #\d+")  # as nodes that share a label are
_NO_NAMES = {"undefined", "unnamed", "unknown", "untitled", "untitled placemark", "none", "null"}
_MANY = 5  # Fewer may be villages of one name.
_NEAR_KM = 15  # Beyond this, the name says how far.
_BATCH = 256  # junctions, whose distances to every town are in memory at once

_known: WeakKeyDictionary[Topology, tuple[str, ...]] = WeakKeyDictionary()


def shown_names(topology: Topology) -> tuple[str, ...]:
    """Unique. A junction that has no name of its own is called after the nearest town."""
    if not (topology.geographic and topology.junctions):
        return topology.nodes
    if topology not in _known:
        _known[topology] = _named_after_towns(topology)
    return _known[topology]


def _nameless(topology: Topology) -> list[int]:
    reduction = provenance_of(topology).reduction
    every = (reduction.given if reduction else topology).nodes
    counts = Counter(found[1] for found in map(_NUMBERED.fullmatch, every) if found)

    def is_placeholder(name: str) -> bool:
        label = found[1] if (found := _NUMBERED.fullmatch(name)) else name
        return (
            bool(_POSITION.fullmatch(name))
            or counts[label] >= _MANY
            or label.casefold() in _NO_NAMES
        )

    return [
        v
        for v in sorted(topology.junctions - topology.guessed)
        if is_placeholder(topology.nodes[v])
    ]


def _named_after_towns(topology: Topology) -> tuple[str, ...]:
    assert topology.positions is not None
    nameless, names = _nameless(topology), list(topology.nodes)
    places = topology.positions[nameless]
    if not nameless or not len(near := towns_around(places)):
        return topology.nodes
    theirs, ours = unit_vectors(towns().positions[near]).T, unit_vectors(places)
    batches = (ours[at : at + _BATCH] @ theirs for at in range(0, len(ours), _BATCH))
    nearest = near[np.concatenate([cosines.argmax(axis=1) for cosines in batches])]
    km = distances(places, towns().positions[nearest], True)
    taken, used = set(names), Counter[str]()
    for at in np.argsort(km, kind="stable").tolist():
        town = towns().names[nearest[at]]
        name = label = f"near {town}" if km[at] <= _NEAR_KM else f"{km[at]:,.0f} km from {town}"
        while name in taken:
            used[label] += 1
            name = f"{label} #{used[label] + 1}"
        taken.add(name)
        names[nameless[at]] = name
    return tuple(names)
