"""What several graph formats say in the same way: directions, drawings, units and map projections."""

import re
from collections.abc import Mapping, Sequence

from core.model.draft import Draft, contents
from core.model.records import attribute_names, find, fold
from core.model.units import length_unit
from core.reading.coordinates import LATITUDE, LONGITUDE

# EPSG numbers its systems in degrees from 4000, but for a few recent ones.
_DEGREES = re.compile(r"epsg\W*(4[1-3]\d\d|4490|46\d\d|6318|6668|7844)\b|longlat|crs84|geogc|wgs")
_UNIT_KEY = re.compile("(length|distance|dist)?units?(name)?")
_PROJECTED = re.compile(r"projc|utm|mercator|proj=(?!longlat|latlong)")


def set_directions(draft: Draft, one_way: Sequence[bool]) -> None:
    """Say of each link whether it is one-way. Only in a mixed graph do the links keep that."""
    draft.directed = any(one_way)
    if draft.directed and not all(one_way):
        for (_, _, record), flag in zip(contents(draft).links, one_way, strict=True):
            record.attributes["one_way"] = flag


def set_planar(draft: Draft) -> None:
    """The nodes' x and y are not degrees. Their longitude and latitude, if any, still are."""
    names = attribute_names(contents(draft).nodes.values())
    draft.geographic = None if find(names, LONGITUDE) and find(names, LATITUDE) else False


def drop_placeholder_positions(draft: Draft) -> None:
    """A format that demands x and y gets one point for all from a writer that knows none."""
    nodes = [record.attributes for record in contents(draft).nodes.values()]
    if len({(str(node.get("x")), str(node.get("y"))) for node in nodes if "x" in node}) == 1:
        for node in nodes:
            node.pop("x", None)
            node.pop("y", None)


def fill_weights(draft: Draft) -> None:
    """For the formats in which a weight of 1 may be left out."""
    links = [record.attributes for _, _, record in contents(draft).links]
    if any("weight" in link for link in links):
        for link in links:
            link.setdefault("weight", 1)


def stated_unit(about: Mapping[str, object]) -> str | None:
    """The unit of length that an attribute such as `length_unit` gives for the whole network."""
    units = (length_unit(str(about[key])) for key in about if _UNIT_KEY.fullmatch(fold(str(key))))
    return next(filter(None, units), None)


def apply_graph_attributes(draft: Draft, about: Mapping[str, object]) -> None:
    """Take the unit and the meaning of x and y from a graph's attributes, once it is complete."""
    crs = str(about.get("crs") or "").lower()
    links = attribute_names(record for _, _, record in contents(draft).links) if crs else []
    if isinstance(unit := about.get("unit"), str) or (unit := stated_unit(about)):
        draft.unit = unit
    elif "osmnx" in str(about.get("created_with")).lower() or "osmid" in links:
        draft.unit = "m"
    if _DEGREES.search(crs) and not _PROJECTED.search(crs):
        draft.geographic = True
    elif "epsg" in crs or _PROJECTED.search(crs):
        set_planar(draft)
