"""An attributed network as GraphML, for Gephi."""

import json
import re
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from core.storage.network import AttributedNetwork

_TYPES = {bool: "boolean", int: "int", float: "double", str: "string"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_DRAWING_SIZE = 1000  # Gephi's nodes are about 10 wide.


def graphml_text(network: AttributedNetwork) -> str:
    """A node's id is its name. GraphML has no lists, so those are JSON, and a route is well-known text."""
    about = dict(network.about)
    if network.disks:
        about["disks"] = json.dumps(network.disks, ensure_ascii=False)
    if circuits := [route.about for route in network.routes if "circuit" in route.about]:
        about["circuits"] = json.dumps(circuits, ensure_ascii=False)
    nodes = [
        node | {"label": node["id"]} | position
        for node, position in zip(network.nodes, _drawing(network.nodes), strict=True)
    ]
    links = [{"id": f"e{number}"} | _flat(link) for number, link in enumerate(network.links)]

    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    graph = ElementTree.Element("graph", edgedefault="undirected")
    keys: dict[tuple[str, str], str] = {}

    def fill(element: ElementTree.Element, record: dict[str, Any]) -> None:
        for name, value in record.items():
            if name in ("id", "source", "target"):
                element.set(name, _text(value))
                continue
            if (element.tag, name) not in keys:
                # Gephi knows `label`, `x` and `y` by the key's id.
                uid = name if element.tag == "node" else f"{element.tag}_{name}"
                keys[element.tag, name] = uid
                declared = {"for": element.tag, "attr.name": name, "attr.type": _TYPES[type(value)]}
                ElementTree.SubElement(root, "key", {"id": uid, **declared})
            ElementTree.SubElement(element, "data", key=keys[element.tag, name]).text = _text(value)

    fill(graph, about)
    for tag, records in (("node", nodes), ("edge", links)):
        for record in records:
            fill(ElementTree.SubElement(graph, tag), record)
    root.append(graph)
    ElementTree.indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _flat(link: dict[str, Any]) -> dict[str, Any]:
    flat = dict(link)
    if "groups" in link:
        flat["groups"] = json.dumps(link["groups"], ensure_ascii=False)
    if "route" in link:
        flat["route"] = f"LINESTRING ({', '.join(f'{x} {y}' for x, y in link['route'])})"
    return flat


def _drawing(nodes: Sequence[dict[str, Any]]) -> list[dict[str, float]]:
    """The `x` and `y` that Gephi draws, for nodes that have a longitude and latitude instead."""
    if "longitude" not in nodes[0]:
        return [{} for _ in nodes]
    lon, lat = np.array([(node["longitude"], node["latitude"]) for node in nodes]).T
    if np.ptp(lon % 360) < 0.7 * np.ptp(lon):  # keeps a Pacific network in one piece
        lon = lon % 360
    points = np.column_stack([lon * np.cos(np.radians(min(70, abs(lat.mean())))), lat])
    points = (points - points.mean(axis=0)) * _DRAWING_SIZE / (np.ptp(points, axis=0).max() or 1)
    return [{"x": x, "y": y} for x, y in points.round(3).tolist()]


def _text(value: object) -> str:
    """A character that XML cannot hold is spelt out, as in JSON."""
    if isinstance(value, bool):
        return str(value).lower()
    return _NOT_IN_XML.sub(lambda found: f"\\u{ord(found[0]):04x}", str(value))
