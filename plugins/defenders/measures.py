"""Where a measure acts."""

import numpy as np

import core
from core.toolkit import Ints


def ends_of(measure: core.Measure, topology: core.Topology) -> Ints:
    """A row for each pair of nodes that it keeps together; (v, v) if it is at the node v."""
    if measure.links:
        return topology.links[measure.links_in(topology)]
    return np.array([(measure.nodes[0], measure.nodes[-1])], np.int32)
