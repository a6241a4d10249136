"""The one step from any reader's draft to a `Topology`. Each decision leaves a warning."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.errors import InputError, listing, plural, unknown
from core.network import geometry
from core.network.cells import Cell, read_numbers
from core.network.draft import (
    Draft,
    Record,
    attribute_names,
    cells,
    clean_name,
    column,
    find,
    fold,
    header_words,
)
from core.network.scaling import DIGITS, whole_numbers
from core.network.topology import Topology
from core.settings import Reading

_UNITS = {"": "km", "km": "km", "kms": "km", "m": "m", "mi": "mi", "miles": "mi", "meters": "m"}
_UNITS |= {"metres": "m", "kilometers": "km", "kilometres": "km"}
_LENGTH_WORDS = ("length", "distance", "dist", "len", "linklength", "fiberlength", "fibrelength")
LENGTHS = {
    f"{word}{joint}{suffix}": unit
    for word in (*_LENGTH_WORDS, "spanlength", "länge", "laenge", "longueur", "distancia")
    for suffix, unit in _UNITS.items()
    for joint in ("", "in")
} | {"km": "km", "miles": "mi", "weight": "units"}
_LARGEST = 1e100


class _Link(NamedTuple):
    u: int
    v: int
    length: float  # NaN until it is known
    record: Record


def normalise(draft: Draft, reading: Reading, origin: str, format_name: str) -> Topology:
    """Apply the rules of docs/networks.md. `origin` names the input in error messages."""
    nodes = list(draft._nodes.values())
    names = _unique_names(draft)
    links, unit = _read_links(draft, reading, names)
    if not links:
        raise InputError(f"{origin}: the network has no links between two nodes. Add some.")
    weights = _read_weights(draft, reading)
    stated = {"auto": draft.geographic, "degrees": True, "planar": False}[reading.coordinates]
    positions, geographic = geometry.read_positions(nodes, stated, reading.decimal)

    links = _pair_directions(draft, links)
    kept = _largest_component(draft, links, names)
    number = {old: new for new, old in enumerate(kept)}
    links = [
        _Link(*sorted((number[u], number[v])), length, record)  # type: ignore[call-arg, arg-type]
        for u, v, length, record in links
        if u in number
    ]
    names, positions, weights = [names[i] for i in kept], positions[kept], weights[kept]
    if not weights.any():
        raise InputError(f"{origin}: every weight is 0. Name another column with weight=NAME.")

    unplaced = np.flatnonzero(np.isnan(positions[:, 0]))
    located = len(unplaced) < len(kept)
    if located and geographic is None:
        geographic = geometry.look_like_degrees(positions)
    if located and len(unplaced):
        positions = geometry.fill_positions(positions, _ends(links), bool(geographic))
        draft.warn(
            f"{plural(len(unplaced), 'node')} without coordinates placed from the neighbours: "
            f"{listing([names[i] for i in unplaced])}."
        )
    links, unit = _measure(draft, links, unit, positions if located else None, bool(geographic))
    links = _parallels(draft, sorted(links, key=lambda link: link[:3]), names, reading)
    return Topology(
        name=draft.name,
        nodes=tuple(names),
        links=_ends(links),
        lengths=np.array([link.length for link in links]),
        weights=weights,
        unit=unit,
        positions=positions if located else None,
        geographic=located and bool(geographic),
        format=format_name,
        warnings=tuple(draft._warnings),
        _node_records=[nodes[i] for i in kept],
        _link_records=[link.record for link in links],
    )


def _ends(links: Sequence[_Link]) -> Ints:
    return np.array([link[:2] for link in links], np.int32)


def node_labels(draft: Draft) -> list[str]:
    """Each node's label on one line, else its key. Labels may repeat."""
    keys = attribute_names(draft._nodes.values())
    sources = [key for word in ("label", "name") if (key := find(keys, [word]))]
    labels = []
    for node, (attributes, place) in draft._nodes.items():
        texts = (Cell(attributes.get(source), place).text for source in sources)
        labels.append(clean_name(next(filter(None, texts), str(node))) or "unnamed")
    return labels


def _unique_names(draft: Draft) -> list[str]:
    labels = node_labels(draft)
    counts, used = Counter(labels), Counter[str]()
    names = []
    for label in labels:
        name = label
        while counts[label] > 1 and name in counts:
            used[label] += 1
            name = f"{label} #{used[label]}"
        names.append(name)
    if used:
        draft.warn(
            f"nodes that share a label ({listing([*map(repr, used)])}) are kept apart, as "
            f"{next(iter(used))} #1 and so on."
        )
    return names


def _amounts(
    draft: Draft, values: Sequence[Cell], what: str, reading: Reading, unit: str = ""
) -> list[float | None]:
    numbers = read_numbers(
        values, what, decimal=reading.decimal, usual=draft._usual_decimal[what], unit=unit
    )
    for cell, number in zip(values, numbers, strict=True):
        if number is not None and not 0 <= number < _LARGEST:
            fault = "negative" if number < 0 else "too large"
            raise InputError(f"{cell.place}: {what} {cell.text} is {fault}. Correct it.")
    return numbers


def length_column(headers: Sequence[str]) -> str | None:
    """A known header; else the only one that ends like one, as "Route length (km)" does."""
    like = [
        header
        for header in headers
        if len(words := header_words(header)) > 2
        and words[-2] in _LENGTH_WORDS
        and words[-1] in _UNITS
    ]
    return find(headers, LENGTHS) or (like[0] if len(like) == 1 else None)


def _unit_in_header(draft: Draft, header: str) -> str:
    last = "".join(header_words(header)[-1:])
    if unit := LENGTHS.get(fold(header)) or _UNITS.get(last):
        return unit
    draft.warn(f"the links' {header!r} is taken to be in km; unit=NAME sets another.")
    return "km"


def _read_links(draft: Draft, reading: Reading, names: Sequence[str]) -> tuple[list[_Link], str]:
    records = [record for _, _, record in draft._links]
    if reading.length:
        key, values = reading.length, column(records, reading.length, "link")
    else:
        key = length_column(attribute_names(records)) or ""
        values = cells(records, key)
        if fold(key) == "weight" or (key and fold(key) not in LENGTHS):
            draft.warn(f"the links' {key!r} is taken as their length; length=NAME names another.")
    unit = reading.unit or draft.unit or _unit_in_header(draft, key)
    unit = _UNITS.get(fold(unit), clean_name(unit))
    lengths = _amounts(draft, values, "length", reading, unit)
    number = {key: index for index, key in enumerate(draft._nodes)}
    links, loops = [], []
    for (source, target, record), length in zip(draft._links, lengths, strict=True):
        for end in (source, target):
            if end not in number:
                error = unknown("node", str(end), map(str, number), "Define it, or drop the link.")
                raise InputError(f"{record.place}: link to {error}")
        if source == target:
            loops.append(names[number[source]])
        else:
            known = np.nan if length is None else length
            links.append(_Link(number[source], number[target], known, record))
    if loops:
        draft.warn(f"{plural(len(loops), 'self-loop')} dropped, at {listing(loops)}.")
    return links, unit


def _read_weights(draft: Draft, reading: Reading) -> Floats:
    if not reading.weight:
        return np.ones(len(draft._nodes))
    values = column(list(draft._nodes.values()), reading.weight, "node")
    numbers = _amounts(draft, values, "weight", reading)
    if empty := [cell.place for cell, n in zip(values, numbers, strict=True) if n is None]:
        draft.warn(f"weight 0 for {plural(len(empty), 'node')} without one (first: {empty[0]}).")
    weights = np.array([number or 0.0 for number in numbers])
    whole, scale = whole_numbers(weights)
    if not np.allclose(whole / scale, weights, rtol=1e-14, atol=0):
        draft.warn(f"weights are rounded to {DIGITS} significant digits of their sum.")
    return weights


def _pair_directions(draft: Draft, links: list[_Link]) -> list[_Link]:
    arcs: defaultdict[tuple[int, int], list[_Link]] = defaultdict(list)
    for link in links:
        arcs[link.u, link.v].append(link)
    mirrored = all(len(arcs.get((v, u), ())) == len(same) for (u, v), same in arcs.items())
    if not mirrored and not draft.directed:
        return links
    kept, uneven = [], 0
    for u, v in {(min(pair), max(pair)): None for pair in arcs}:
        there, back = (sorted(arcs.get(pair, ()), key=_by_length) for pair in ((u, v), (v, u)))
        for one, other in zip(there, back, strict=False):
            kept.append(min(one, other, key=_by_length))
            uneven += abs(one.length - other.length) > 0
        kept += there[len(back) :] + back[len(there) :]
    if len(kept) < len(links):
        shorter = f"; the shorter length is kept for {uneven:,} that differ" if uneven else ""
        twice = plural(len(links) - len(kept), "link")
        draft.warn(f"{twice} listed in both directions, each counted once{shorter}.")
    else:
        draft.warn("the directions of the links are ignored.")
    return kept


def _by_length(link: _Link) -> float:
    return np.inf if np.isnan(link.length) else link.length


def _largest_component(draft: Draft, links: Sequence[_Link], names: Sequence[str]) -> list[int]:
    """The nodes to keep, by name. Of equally large components, the one with the first name."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    matrix = coo_array((np.ones(len(links)), tuple(_ends(links).T)), shape=(len(names),) * 2)
    _, component = connected_components(matrix, directed=False)
    order = np.array(sorted(range(len(names)), key=names.__getitem__))
    largest = component[order[np.argmax(np.bincount(component)[component[order]])]]
    inside = component[order] == largest
    if left := [names[node] for node in order[~inside]]:
        draft.warn(
            "the network is not connected; its largest component is kept, which leaves out "
            f"{plural(len(left), 'node')}: {listing(left, 20)}."
        )
    return list(order[inside].tolist())


def _measure(
    draft: Draft, links: list[_Link], unit: str, positions: Floats | None, geographic: bool
) -> tuple[list[_Link], str]:
    """Fill in the lengths that the input lacks; return the links and their unit."""
    lengths = np.array([link.length for link in links])
    missing = np.isnan(lengths)
    if not missing.any():
        return links, unit
    if not missing.all():
        if not geographic or positions is None or unit != "km":
            raise InputError(
                f"{links[int(missing.argmax())].record.place}: this link has no length, and "
                "others do. Give it one."
            )
        draft.warn(f"great-circle length for {plural(int(missing.sum()), 'link')} without one.")
    elif positions is None:
        unit = "hops"
        others = attribute_names(link.record for link in links)
        hint = f" length=NAME takes them from one of: {listing(others)}." if others else ""
        draft.warn(f"no lengths or coordinates, so distances count hops.{hint}")
    elif geographic:
        unit = "km"
        draft.warn("no lengths, so they are great-circle distances (coordinates read as degrees).")
    else:
        unit = "units"
        draft.warn("no lengths, so they are planar distances (the coordinates are not degrees).")
    spans = 1.0 if positions is None else geometry.spans(positions, _ends(links), geographic)
    filled = np.where(missing, spans, lengths).tolist()
    return [link._replace(length=x) for link, x in zip(links, filled, strict=True)], unit


def _parallels(
    draft: Draft, links: list[_Link], names: Sequence[str], reading: Reading
) -> list[_Link]:
    shortest = {link[:2]: link for link in reversed(links)}
    extra = [link for link in links if shortest[link[:2]] is not link]
    if not extra:
        return links
    found = f"{plural(len(extra), 'parallel link')} (first: {names[extra[0].u]} to "
    found += f"{names[extra[0].v]})"
    if reading.merge_parallel:
        draft.warn(f"{found} merged; the shortest of each pair of nodes is kept.")
        return list(reversed(shortest.values()))
    draft.warn(f"{found} kept, each costing one cut; merge_parallel=true merges them.")
    return links
