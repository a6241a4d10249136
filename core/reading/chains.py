"""A chain of junctions becomes one link, as far as the job cannot tell the two apart.

Whichever part of a chain is cut, the same users lose the same paths. So the merged link is an equal
target if its parts cost the same and fall with the same groups, and if nothing can stand on, or aim at,
the junctions between them. `Needs` says what a job may look at. The link keeps the lengths of its
parts, from which a failure model gives it the probability that any of them is down. It carries what
its thinnest part does.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from core.model.cells import Cell
from core.model.records import Mixed, Record, attribute_names, clean_name, fold, standing_for
from core.model.topology import CHAIN_LENGTHS, Topology, provenance_of
from core.reading.links import Link
from core.reading.parts import Node, columns_of, length_header, put_together, taken_apart, turned
from core.support.arrays import Floats
from core.support.errors import InputError, listing, log, plural


class Needs(NamedTuple):
    """What a job may look at.

    Attributes:
        words: The texts in its keys. Any may name a node, or a column of the nodes or links.
        cells: Those in its tables. Any may name a node, or a column of the links.
        every_column: Why it may read any column, if so.
        every_junction: Why it may aim at any junction, if so.
        digs: It looks for trenches, which the straight course of a link without a route would feign.
    """

    words: frozenset[str] = frozenset()
    cells: frozenset[str] = frozenset()
    every_column: str = ""
    every_junction: str = ""
    digs: bool = False


# What each network was merged from, and its key `length`: a job that is given one may need more.
# By identity, so that a changed copy is never exchanged for the original.
_UNMERGED: WeakKeyDictionary[Topology, tuple[Topology, str | None]] = WeakKeyDictionary()


def merged_again(topology: Topology, needs: Callable[[Topology], Needs]) -> Topology:
    """A loaded network, with as much of its chains as this job needs."""
    if topology not in _UNMERGED:
        return topology
    unmerged, length = _UNMERGED[topology]
    again = merge_chains(unmerged, needs(unmerged), length)
    # What it was loaded with stays, and so a job that needs no more gets the very network it gave.
    if set(again.nodes) <= set(topology.nodes):
        return topology
    for warning in again.warnings[len(unmerged.warnings) :]:
        log.warning(warning)
    return again


def with_warnings(topology: Topology, warnings: Sequence[str]) -> Topology:
    return in_place_of(topology, replace(topology, warnings=tuple(warnings)))


def in_place_of(topology: Topology, result: Topology) -> Topology:
    """`result` has the same nodes and links, and learns what they were merged from."""
    if topology in _UNMERGED:
        _UNMERGED[result] = _UNMERGED[topology]
    return result


def with_stated_parts(topology: Topology) -> Topology:
    """The links of an exported network get back the parts that they were merged from."""
    parts, unfit = {}, []
    for link, record in enumerate(provenance_of(topology).links):
        if record.attributes.get(CHAIN_LENGTHS) is None:
            continue
        if not (text := _text(record.attributes, CHAIN_LENGTHS)):
            continue
        try:
            lengths = tuple(map(float, text.split(" + ")))
        except ValueError:
            lengths = (math.nan,)
        if min(lengths) >= 0 and math.isclose(sum(lengths), topology.lengths[link], rel_tol=1e-6):
            parts[link] = lengths
        else:
            unfit.append(record.place)
    if unfit:
        warning = (
            f"the {CHAIN_LENGTHS} of {plural(len(unfit), 'link')} do not add up to the length (first: "
            f"{unfit[0]}), so each fails as one stretch. For the true downtime, load the original map."
        )
        topology = replace(topology, warnings=(*topology.warnings, warning))
    return replace(topology, parts=parts) if parts else topology


def merge_chains(topology: Topology, needs: Needs, length: str | None) -> Topology:
    """`length` is the column that the user named as the length, if any."""
    inner = {v for v in topology.junctions if topology.degrees[v] == 2}
    if not inner:
        return topology
    if needs.every_junction:
        kept = (
            f"{plural(len(inner), 'junction')} between two links kept, as {needs.every_junction}."
        )
        return replace(topology, warnings=(*topology.warnings, kept))
    nodes, links = taken_apart(topology)
    around = defaultdict[int, list[int]](list)
    for number, link in enumerate(links):
        around[link.u].append(number)
        around[link.v].append(number)
    header = length_header(links, length)
    named = set(map(clean_name, needs.words | needs.cells))
    reasons = dict(_reasons_to_keep(inner, nodes, links, around, needs, named, header))
    direct = {link[:2] for link in links}
    merged = []
    for chain in _chains(links, around, inner - reasons.keys()):
        u, v = sorted((chain[0].u, chain[-1].v))
        # A pair of names stands for all its parallel links, and so must not come to mean one more.
        is_named = (u, v) in direct and {nodes[u].name, nodes[v].name} <= named
        if len(chain) > 1 and (u == v or is_named):
            middle = len(chain) // 2
            merged += [_merged(part, nodes, header) for part in (chain[:middle], chain[middle:])]
            if is_named:
                reasons[chain[middle].u] = "the job names a link beside the chain"
        else:
            merged.append(_merged(chain, nodes, header))
    result = put_together(topology, nodes, merged)
    notes = []
    if gone := topology.n_nodes - result.n_nodes:
        notes.append(f"{plural(gone, 'junction')} between two links merged into longer links")
    if reasons:
        what = (
            f"{len(reasons):,}" if gone else f"{plural(len(reasons), 'junction')} between two links"
        )
        notes.append(f"{what} kept, as {listing(sorted(set(reasons.values())))}")
    if notes:
        result = replace(result, warnings=(*topology.warnings, f"{'; '.join(notes)}."))
    _UNMERGED[result] = topology, length
    return result


def _reasons_to_keep(
    inner: set[int],
    nodes: Sequence[Node],
    links: Sequence[Link],
    around: dict[int, list[int]],
    needs: Needs,
    named: set[str],
    length: str | None,
) -> Iterator[tuple[int, str]]:
    in_keys, anywhere = set(map(fold, needs.words)), set(map(fold, named))
    # A table of quotes has a column of lengths for its own links.
    used = [
        header
        for header in attribute_names(Record(columns_of(link), "") for link in links)
        if needs.every_column or fold(header) in (in_keys if header == length else anywhere)
    ]
    for v in inner:
        one, other = (links[number].record.attributes for number in around[v])
        marks = (x for key, x in nodes[v].record.attributes.items() if fold(key) in in_keys)
        if nodes[v].name in named or any(map(_says_something, marks)):
            yield v, "the job names them"
        elif nodes[v].guessed:
            yield v, "their positions are only guessed"
        elif needs.digs and any(links[number].route is None for number in around[v]):
            yield v, "a link without a route shares no trench"
        # Equal lengths add up, so the merged link would differ from both.
        elif differing := [h for h in used if h == length or _text(one, h) != _text(other, h)]:
            yield v, needs.every_column or f"the links differ in {differing[0]!r}"


def _text(attributes: dict[str, object], header: str) -> str:
    return Cell(attributes.get(header), "").text


def _says_something(value: object) -> bool:
    try:
        return Cell(value, "").flag()
    except InputError:
        return True


def _chains(
    links: Sequence[Link], around: dict[int, list[int]], inner: set[int]
) -> Iterator[list[Link]]:
    """Every link once, in runs that pass through the `inner` nodes, each turned to run onwards."""
    unused = set(range(len(links)))
    for start in sorted(around.keys() - inner):
        for number in around[start]:
            node, chain = start, []
            while number in unused:
                unused.remove(number)
                chain.append(links[number] if links[number].u == node else turned(links[number]))
                node = chain[-1].v
                if node in inner:
                    number = sum(around[node]) - number  # the other of the two
            if chain:
                yield chain


def _merged(chain: Sequence[Link], nodes: Sequence[Node], length: str | None) -> Link:
    if len(chain) == 1:
        return chain[0]
    parts, columns = [columns_of(link) for link in chain], dict[str, object]()
    for header in dict.fromkeys(key for part in parts for key in part):
        texts = [_text(part, header) for part in parts]
        if header == length:
            try:
                columns[header] = _sum([float(text) for text in texts])
            except ValueError:
                columns[header] = Mixed(" + ".join(texts))
        elif len(distinct := list(dict.fromkeys(texts))) > 1:
            columns[header] = Mixed(listing([text or "(empty)" for text in distinct]))
        else:
            columns[header] = parts[0].get(header)
    record = Record(columns, chain[0].record.place)
    record = standing_for(record, "chain", [link.record for link in chain])
    lengths = tuple(part for link in chain for part in link.parts or [link.length])
    return Link(chain[0].u, chain[-1].v, _sum(lengths), record, _route(chain, nodes), lengths)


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
