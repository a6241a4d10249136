"""What `command.js` needs to name a page's network in a command."""

from collections import Counter
from functools import cache
from typing import Any

import numpy as np

from core.extension.registry import Registry
from core.model.topology import Topology, provenance_of
from core.reading.chains import inner_junctions
from core.reading.keys import Reading
from core.reading.loading import BUILT_IN, load
from core.reading.stored import as_built
from core.support.shell import shell_name


def rerun(topology: Topology) -> dict[str, Any]:
    """A network goes by the fingerprint of its stored copy, and not by the keys that read it.

    Those may give another by now: a file changes, a path is relative, and which junctions are merged
    depends on the job.
    """
    return {
        "builtIn": topology.name if _is_built_in(topology) else None,
        "fingerprint": topology.fingerprint,
        "shell": shell_name(),
        "places": _places(as_built(topology)),
    }


def _places(topology: Topology) -> dict[int, int]:
    """By link that its two ends do not name alone: the third item that `attack.links` needs."""
    pairs = Counter(map(tuple, topology.links.tolist()))
    inner = np.isin(topology.links, list(inner_junctions(topology))).any(axis=1)
    at_a_chain, is_split = (
        set(topology.links[inner].ravel().tolist()),
        provenance_of(topology).pieces,
    )
    places = {}
    for link, ends in enumerate(map(tuple, topology.links.tolist())):
        # The walk is spared where no other fibre can have these ends.
        if pairs[ends] > 1 or at_a_chain.issuperset(ends) or is_split:
            names = topology.ends(link)
            if topology.fibres_between(*names) != ((link,),):
                places[link] = topology.fibres_between(*names, chains=True).index((link,)) + 1
    return places


def _is_built_in(topology: Topology) -> bool:
    if topology.name not in BUILT_IN or topology.junctions:
        return False
    shipped = _shipped(topology.name)
    return (shipped.fingerprint, shipped.unit) == (topology.fingerprint, topology.unit)


@cache
def _shipped(name: str) -> Topology:
    return load(name, Reading(), Registry)
