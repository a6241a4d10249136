"""What links and replicas bear after many attacks, in a network that has capacities.

The attacks are given as in `Batch`: `placements`, and `cut` and `removed` by placement and budget.
"""

from collections.abc import Iterator

import numpy as np

from core.model.scaling import whole_numbers
from core.model.topology import Topology, flow_arcs, weight_scale
from core.support.arrays import Floats, Ints

_CELLS = 2**20  # loads that are held at once


def headroom(topology: Topology, placements: Ints, cut: Ints, removed: Ints) -> Floats:
    """After each attack, the greatest factor by which all demand can grow with none unmet.

    The arrays are those of a `Batch`. It is infinite where no capacity limits any user.

    >>> network = core.load_topology("germany50", replica_capacity=100)
    >>> nothing = np.full((1, 1, 1), -1)
    >>> headroom(network, np.array([[3]]), nothing, nothing).tolist()
    [[2.0]]
    """
    from core.model.load_kernels import least_ratios

    weights = topology.integer_weights.astype(float)
    network = topology.adjacency, flow_arcs(topology)[0], weights, whole_limits(topology)
    ratios = least_ratios(*network, *_attacks(placements, cut, removed))
    return ratios.reshape(cut.shape[:2])


def peak_load(topology: Topology, placements: Ints, cut: Ints, removed: Ints) -> Floats:
    """After each attack, the greatest load over capacity of any link or replica.

    The arrays are those of a `Batch`. Each user's weight is split evenly among all its shortest paths
    to its nearest replicas. What has capacity 0 is not used, and a user without a path loads nothing.

    >>> network = core.load_topology("germany50", replica_capacity=100)
    >>> nothing = np.full((1, 1, 1), -1)
    >>> peak_load(network, np.array([[3]]), nothing, nothing).tolist()
    [[0.5]]
    """
    parts = routed_loads(topology, placements, cut, removed)
    peaks = [utilisation(topology, loads).max(axis=1) for loads in parts]
    return np.concatenate(peaks).reshape(cut.shape[:2])


def routed_loads(
    topology: Topology, placements: Ints, cut: Ints, removed: Ints
) -> Iterator[Floats]:
    """The loads behind `peak_load`, in parts: a row for each attack, with the columns of `limits`."""
    from core.model.load_kernels import path_loads

    # A link of length 0 is longer than nothing, but no path has enough of them to outweigh a real length.
    lengths = np.maximum(whole_numbers(topology.lengths)[0].astype(np.int64) * topology.n_nodes, 1)
    network = topology.adjacency, lengths, topology.weights.astype(float), limits(topology)
    attacks, step = _attacks(placements, cut, removed), 1 + _CELLS // len(network[-1])
    for first in range(0, len(attacks[0]), step):
        yield path_loads(*network, *(rows[first : first + step] for rows in attacks))


def limits(topology: Topology) -> Floats:
    """The capacity of each link, and then of a replica at each node."""
    if not topology.capacities:
        return np.full(topology.n_links + topology.n_nodes, np.inf)
    return np.concatenate([topology.capacities.links, topology.capacities.replicas], dtype=float)


def utilisation(topology: Topology, loads: Floats) -> Floats:
    """Load over capacity. What has capacity 0 has no load, and counts as 0."""
    capacities = limits(topology)
    return np.asarray(loads / np.where(capacities > 0, capacities, np.inf))


def whole_limits(topology: Topology) -> Floats:
    """`limits` in the unit of `integer_weights`. Those beyond the whole demand stay as they are."""
    scaled = limits(topology) * weight_scale(topology)
    exact = np.rint(scaled)
    near = np.isclose(scaled, exact, rtol=1e-14, atol=0)
    return np.where(near | (scaled < topology.integer_weights.sum()), exact, scaled)


def _attacks(placements: Ints, cut: Ints, removed: Ints) -> tuple[Ints, ...]:
    """A row for each attack, of the one type that the kernels are compiled for."""
    count, sites = cut.shape[0] * cut.shape[1], np.repeat(placements, cut.shape[1], axis=0)
    return tuple(
        np.array(rows.reshape(count, rows.shape[-1]), np.int32, order="C")
        for rows in (sites, cut, removed)
    )
