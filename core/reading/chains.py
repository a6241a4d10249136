"""A chain of junctions becomes one link.

Whichever part of a chain is cut, the same users lose the same paths. The merged link has the chain's
route and summed length, and carries what its thinnest part does. Which junctions must stay is for the
job to say: see `core.engine.presolve`.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from core.model.capacities import capacities_for
from core.model.cells import Cell
from core.model.chains import Chain, chains
from core.model.records import Mixed, Record, standing_for
from core.model.reduction import standing_in_for, thinnest
from core.model.topology import (
    CHAIN_LENGTHS,
    PIECE_OF,
    Topology,
    old_ends,
    provenance_of,
    with_provenance,
)
from core.reading.links import Link
from core.reading.parts import Node, columns_of, put_together, taken_apart, turned
from core.support.arrays import Floats
from core.support.errors import listing, plural


def inner_junctions(topology: Topology) -> set[int]:
    """Those between two links, which alone can be merged away."""
    return {v for v in topology.junctions if topology.degrees[v] == 2}


def merge_chains(given: Topology, keep: Collection[int] = ()) -> Topology:
    """Without the inner junctions, other than those to `keep`. The result knows the way back."""
    gone, ends = inner_junctions(given).difference(keep), old_ends(given)
    # A link cannot join a node to itself, so a loop keeps its middle.
    gone -= {middle(chain) for chain in (chains(ends, gone) if gone else ()) if chain.is_loop}
    if not gone:
        return given
    nodes, links = taken_apart(given)
    found = list(chains(ends, gone))
    joined = [_merged(chain, nodes, links, provenance_of(given).length) for chain in found]
    order = sorted(range(len(found)), key=lambda at: (*found[at].ends, joined[at].length))
    merged = put_together(given, nodes, [joined[at] for at in order])
    kept, link_of = np.delete(np.arange(given.n_nodes), list(gone)), np.empty(given.n_links, int)
    for number, at in enumerate(order):
        link_of[list(found[at].links)] = number
    if limits := given.capacities:
        amounts = thinnest(limits.links, link_of), limits.replicas[kept]
        faults = {
            v: limits.faults[old] for v, old in enumerate(kept.tolist()) if old in limits.faults
        }
        limits = replace(capacities_for(merged.weights, *amounts, limits.unit), faults=faults)
    return standing_in_for(given, replace(merged, capacities=limits), kept, link_of)


def middle(chain: Chain) -> int:
    return chain.nodes[len(chain.links) // 2]


def with_stated_parts(topology: Topology) -> Topology:
    """The links of an exported network get back what they were merged and split from."""
    source = provenance_of(topology)
    parts, pieces, unfit = {}, {}, []
    for link, (attributes, place) in enumerate(source.links):
        if CHAIN_LENGTHS not in attributes and PIECE_OF not in attributes:
            continue
        lengths, wholes = (_text(attributes, header) for header in (CHAIN_LENGTHS, PIECE_OF))
        if lengths and not (found := _parts(lengths, topology.lengths[link])):
            unfit.append(place)
            continue
        if lengths:
            parts[link] = found
        numbers = wholes.removesuffix(".0").split(" + ")
        if wholes and len(numbers) == len(parts.get(link, [0])):
            # Beyond the numbers of the links that were split just now.
            pieces[link] = tuple(
                topology.n_links + int(n) if n.isdecimal() else None for n in numbers
            )
    if unfit:
        warning = (
            f"the {CHAIN_LENGTHS} of {plural(len(unfit), 'link')} do not add up to the length (first: "
            f"{unfit[0]}), so each fails as one stretch. For the true downtime, load the original map."
        )
        topology = replace(topology, warnings=(*topology.warnings, warning))
    if not parts and not pieces:
        return topology
    source = source._replace(pieces={**source.pieces, **pieces})
    return with_provenance(replace(topology, parts=parts), source)


def _parts(text: str, length: float) -> tuple[float, ...]:
    """None unless they add up to the length."""
    try:
        lengths = tuple(map(float, text.split(" + ")))
    except ValueError:
        return ()
    return lengths if min(lengths) >= 0 and math.isclose(sum(lengths), length, rel_tol=1e-6) else ()


def _text(attributes: dict[str, object], header: str) -> str:
    return Cell(attributes.get(header), "").text


def _merged(chain: Chain, nodes: Sequence[Node], links: Sequence[Link], length: str) -> Link:
    """`length` is the column of lengths."""
    if len(chain.links) == 1:
        return links[chain.links[0]]
    steps = zip(chain.links, chain.nodes, strict=False)
    path = [links[e] if links[e].u == start else turned(links[e]) for e, start in steps]
    rows, columns = [columns_of(link) for link in path], dict[str, object]()
    for header in dict.fromkeys(key for row in rows for key in row):
        texts = [_text(row, header) for row in rows]
        if header == length:
            try:
                columns[header] = _sum([float(text) for text in texts])
            except ValueError:
                columns[header] = Mixed(" + ".join(texts))
        elif len(distinct := list(dict.fromkeys(texts))) > 1:
            columns[header] = Mixed(listing([text or "(empty)" for text in distinct]))
        else:
            columns[header] = rows[0].get(header)
    record = Record(columns, path[0].record.place)
    record = standing_for(record, "chain", [link.record for link in path])
    parts = tuple(part for link in path for part in link.parts or [link.length])
    wholes = tuple(w for link in path for w in link.wholes or [None] * (len(link.parts) or 1))
    is_split = any(link.wholes for link in path)
    route = _route(path, nodes)
    return Link(path[0].u, path[-1].v, _sum(parts), record, route, parts, wholes * is_split)


def _sum(lengths: Sequence[float]) -> float:
    return float(f"{math.fsum(lengths):.15g}")


def _route(chain: Sequence[Link], nodes: Sequence[Node]) -> Floats | None:
    """Along each part, which is straight if it has no route."""
    if nodes[chain[0].u].position is None:
        return None
    parts: list[Any] = []
    for link in chain:  # A route may stop short of its nodes, and a disaster knows the way between.
        parts += [nodes[link.u].position] if parts or link.route is None else []
        parts.append(nodes[link.v].position if link.route is None else link.route)
    route = np.vstack(parts)
    moves = np.r_[True, np.diff(route, axis=0).any(axis=1)]
    return route[moves] if moves.sum() > 1 else route[[0, -1]]
