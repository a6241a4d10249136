"""A quote for a link that towns have split: each piece is on offer, at its share of the price."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from core.model.chains import Chain, chains
from core.model.topology import Topology

_DIGITS = 4  # of the price; finer shares would only slow the search


def fibre_length(topology: Topology, links: Sequence[int]) -> float:
    """Rounded as a merged link's length is."""
    lengths = topology.lengths[list(links)].tolist()
    return float(f"{math.fsum(lengths):.15g}" if lengths[1:] else lengths[0])


def divided(topology: Topology, fibre: Sequence[int], price: float) -> list[tuple[Chain, float]]:
    """The fibre's pieces between the nodes that weigh something, each with its price.

    The prices add up to the whole one. A fibre with a piece too short to have a price stays whole.
    """
    ends = {link: topology.links[link].tolist() for link in fibre}
    nodes = {v for pair in ends.values() for v in pair}
    pieces = list(chains(ends, {v for v in nodes if not topology.weights[v]}))
    lengths = [fibre_length(topology, piece.links) for piece in pieces]
    digits, total = _DIGITS - 1 - math.floor(math.log10(price)), sum(lengths) or 1
    marks = [0, *(round(price * at / total, digits) for at in accumulate(lengths[:-1])), price]
    prices = [float(f"{high - low:.12g}") for low, high in pairwise(marks)]
    if pieces[1:] and min(prices) > 0:
        return list(zip(pieces, prices, strict=True))
    return [(next(chains(ends, nodes)), price)]
