"""The networks of the Open Fibre Data Standard: nodes, and spans with a start, an end and a route."""

from collections.abc import Hashable
from typing import Any

from core.extension.source import Source
from core.model.draft import Draft, contents, warn_of_harm
from core.model.records import Record
from core.reading.formats.conventions import set_directions
from core.reading.formats.json_tree import Located, place_of
from core.reading.formats.maps.assembly import draft_of_map, space_of
from core.reading.formats.maps.features import Feature, add_shapes, flatten, text_of
from core.reading.formats.maps.ofds_tables import Row
from core.reading.formats.maps.spans import Span, join_spans, route_of
from core.reading.network_file import key
from core.reading.routes import shape_of_wkt
from core.support.errors import InputError, listing, plural, unknown

_STRUCTURE = ("location", "route", "start", "end", "network", "featureType")


def networks_of_features(items: list[Any]) -> list[dict[str, Any]]:
    """The networks of the GeoJSON form, whose spans hold their nodes; empty for another map."""
    rows = [(item, item.get("properties") or {}) for item in items]
    if not any(_is_node(row.get("start")) or _is_node(row.get("end")) for _, row in rows):
        return []
    networks: dict[str, dict[str, Any]] = {}
    for item, properties in rows:
        about = properties["network"] if isinstance(properties.get("network"), dict) else {}
        network = networks.setdefault(text_of(about.get("id")), {**about, "nodes": [], "spans": []})
        geometry, record = item.get("geometry") or {}, Located(properties)
        record.line = item.line
        is_point = isinstance(geometry, dict) and geometry.get("type") == "Point"
        if is_point or properties.get("featureType") == "node":
            record["location"] = geometry
            network["nodes"].append(record)
        else:
            record["route"] = geometry
            network["spans"].append(record)
    return list(networks.values())


def _is_node(value: Any) -> bool:
    return isinstance(value, dict) and "id" in value


def draft_of_networks(source: Source, networks: Any) -> Draft:
    draft = Draft(source.path.name)
    networks = _chosen(source, _objects(source, networks, "networks"))
    points: dict[Hashable, Feature] = {}
    links, dangling = [], []
    for number, network in enumerate(networks):
        spans = _objects(source, network.get("spans"), "spans")
        nodes = _nodes(source, network, spans)
        # An id holds within its network; with the same place too, it is one node in several.
        keys = {name: (name, node.position or number) for name, node in nodes.items()}
        points = {keys[name]: node for name, node in nodes.items()} | points
        for span in spans:
            feature = _feature(source, span, "route")
            feature.properties["network"] = _name(network)
            ids = [_id(span.get(side)) for side in ("start", "end")]
            if missing := [end for end in ids if end and end not in keys]:
                error = unknown("node", missing[0], keys, "Define it, or drop the span.")
                dangling.append(f"{feature.place}: span to {error}")
                if not feature.lines:
                    raise InputError(dangling[-1])
            links.append((keys.get(ids[0]), keys.get(ids[1]), feature))
    features = [*points.values(), *(feature for _, _, feature in links)]
    if isinstance(ends := key(source, "ends"), list):
        raise source.error("the spans state their start and end. Drop ends=, or set ends=drawing.")
    if not ends and any(start or end for start, end, _ in links):
        space = space_of(source, draft, features)
        stated = [Span(start, end, route_of(f, space), f) for start, end, f in links]
        join_spans(draft, stated, points, space, key(source, "snap") is not None)
        contents(draft).columns["ends"] = "the spans' start and end"
    else:
        draft = draft_of_map(source, features)
    if dangling:
        found = f"{plural(len(dangling), 'span')} to a node that the file lacks, joined as drawn"
        warn_of_harm(draft, f"{found}. {dangling[0]}", len(dangling) / len(links))
    contents(draft).units["link", "capacity"] = "Gbps"  # by the standard
    set_directions(draft, [_is_directed(record) for _, _, record in contents(draft).links])
    if len(networks) > 1:
        names = listing([_name(network) for network in networks])
        draft.warn(f"{len(networks):,} networks are read as one ({names}); sheet=NAME picks one.")
    return draft


def _is_directed(span: Record) -> bool:
    return text_of(span.attributes.get("directed")).casefold() in ("true", "1", "yes")


def nodes_of_networks(source: Source, networks: Any) -> list[Feature]:
    """Each node once, also if several networks have it."""
    nodes = {
        (name, node.position): node
        for network in _objects(source, networks, "networks")
        for name, node in _nodes(
            source, network, _objects(source, network.get("spans"), "spans")
        ).items()
    }
    return list(nodes.values())


def _objects(source: Source, value: Any, what: str) -> list[dict[str, Any]]:
    if not isinstance(value or [], list) or not all(isinstance(v, dict) for v in value or []):
        raise source.error(f"`{what}` is not a list of objects. Write them out in this file.")
    return value or []


def _name(network: dict[str, Any]) -> str:
    return text_of(network.get("name") or network.get("id")) or "unnamed"


def _id(node: Any) -> str:
    return text_of(node.get("id") if isinstance(node, dict) else node)


def _chosen(source: Source, networks: list[dict[str, Any]]) -> list[dict[str, Any]]:
    if (wanted := key(source, "sheet")) is None:
        return networks
    if chosen := [n for n in networks if wanted.casefold() in (_name(n).casefold(), _id(n))]:
        return chosen
    raise source.error(str(unknown("network", wanted, map(_name, networks))))


def _nodes(
    source: Source, network: dict[str, Any], spans: list[dict[str, Any]]
) -> dict[str, Feature]:
    nodes: dict[str, Feature] = {}
    listed = _objects(source, network.get("nodes"), "nodes")
    held = [span[side] for span in spans for side in ("start", "end") if _is_node(span.get(side))]
    for record in (*listed, *held):
        node = _feature(source, record, "location")
        if not _id(record):
            raise InputError(f"{node.place}: this node has no id. Add it.")
        first = nodes.setdefault(_id(record), node)
        if first.points and node.points and first.position != node.position:
            raise InputError(
                f"{node.place}: node {_id(record)!r} is already defined at another location "
                f"({first.place}). Give one of them another id."
            )
        first.points = first.points or node.points
    return nodes


def _feature(source: Source, record: dict[str, Any], geometry: str) -> Feature:
    properties = flatten({k: v for k, v in record.items() if k not in _STRUCTURE})
    place = record.place if isinstance(record, Row) else place_of(record, source.path.name)
    feature = Feature(properties, f"{place}, id {_id(record):.40}" if _id(record) else place)
    shape = record.get(geometry)
    if isinstance(record, Row) and isinstance(shape, str):
        if (parsed := shape_of_wkt(shape)) is None:
            raise InputError(
                f"{feature.place}: its {geometry} is broken or cut off ({shape:.40}). Write it as "
                "well-known text, such as POINT (36.8 -1.3), or give the network's JSON."
            )
        add_shapes([feature], [parsed])
    else:
        feature.add_geometry(shape)
    return feature
