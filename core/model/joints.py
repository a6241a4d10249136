"""Whether a network's nodes look like the joints of a cable, and not like its users."""

import re

from core.model.topology import Topology
from core.support.errors import listing

_JOINT = re.compile(
    r"(?<![a-z])((ex)?(mh|hh)|(man|hand) ?hole|joint|splice|closure|chamber|pole|network fork)"
    r"(?![a-z])"
    r"|^[\d.]+[ns] [\d.]+[ew]$|^x[-+.\de]+ y[-+.\de]+$",  # a line's end, called after its position
    re.IGNORECASE,
)
_LEAST, _SHARE = 5, 1 / 5  # A few may be the names of towns.


def looks_like_joints(topology: Topology) -> str:
    """A sentence that says so, or "". It goes by the names, which every stored result has."""
    joints = [] if topology.junctions else [name for name in topology.nodes if _JOINT.search(name)]
    if len(joints) < max(_LEAST, _SHARE * topology.n_nodes):
        return ""
    examples = listing([repr(name) for name in joints[:: len(joints) // 3][:3]])
    return (
        f"{len(joints):,} of the {topology.n_nodes:,} nodes look like joints, manholes or bare line "
        f"ends ({examples}), yet each counts as a user; users=geonames, users=FILE of towns, or "
        "users=[names with *] says who is served."
    )
