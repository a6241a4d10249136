"""An attributed network as GeoJSON (RFC 7946), for QGIS."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from core.storage.globe import disk_polygons, line_parts, wrapped
from core.storage.network import AttributedNetwork
from core.support.errors import InputError

_IN_GEOMETRY = ("id", "longitude", "latitude", "route")


def geojson_text(network: AttributedNetwork) -> str:
    """A line for each feature. What holds for the whole network is in members of the collection."""
    if "longitude" not in network.nodes[0]:
        has = "planar coordinates" if "x" in network.nodes[0] else "no coordinates"
        raise InputError(
            f"GeoJSON needs longitudes and latitudes, and {network.about['name']} has {has}. Use "
            "formats=[graphml], or run again with lon and lat for each node in node_table=FILE."
        )
    encode = json.JSONEncoder(allow_nan=False).encode
    head = encode({"type": "FeatureCollection", **network.about}).removesuffix("}")
    features = ",\n".join(map(encode, _features(network)))
    return f'{head}, "features": [\n{features}\n]}}\n'


def _features(network: AttributedNetwork) -> Iterator[dict[str, Any]]:
    at = {node["id"]: (node["longitude"], node["latitude"]) for node in network.nodes}
    for node in network.nodes:
        yield _feature("node", node, "Point", [wrapped(at[node["id"]])])
    courses = [[at[e["source"]], *e.get("route", ()), at[e["target"]]] for e in network.links]
    for link, course in zip(network.links, courses, strict=True):
        yield _feature("link", link, "LineString", line_parts(course))
    for about, here, links in network.routes:
        course = [at[here]]
        for number in links:
            link = network.links[number]
            forward = link["source"] == here
            course += courses[number][1:] if forward else courses[number][-2::-1]
            here = link["target" if forward else "source"]
        yield _feature("route", about, "LineString", line_parts(course))
    for name, (x, y, km) in network.disks.items():
        lon, lat = wrapped((x, y))
        disk = {"name": name, "centre_lon": lon, "centre_lat": lat, "radius_km": km}
        yield _feature("disk", disk, "Polygon", disk_polygons((lon, lat), km))


def _feature(kind: str, record: dict[str, Any], shape: str, parts: Sequence[Any]) -> dict[str, Any]:
    properties = {key: value for key, value in record.items() if key not in _IN_GEOMETRY}
    geometry = {"type": shape, "coordinates": parts[0]}
    if len(parts) > 1:
        geometry = {"type": f"Multi{shape}", "coordinates": parts}
    return {"type": "Feature", "properties": {"kind": kind, **properties}, "geometry": geometry}
