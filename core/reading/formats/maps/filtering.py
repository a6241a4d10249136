"""`where`, for a map."""

from collections.abc import Sequence

from core.extension.source import Source
from core.geometry.distance import route_length
from core.model.draft import Draft, contents
from core.model.marks import Mark
from core.model.records import Record
from core.reading.formats.maps.features import Feature
from core.reading.network_file import key
from core.reading.where import LEFT_OUT, meet


def kept_features(source: Source, draft: Draft, features: Sequence[Feature]) -> Sequence[Feature]:
    """A map without the lines that `where` leaves out, so that they join and split no others."""
    lines = [feature for feature in features if feature.lines or feature.is_bare]
    records = [Record(line.properties, line.place) for line in lines]
    where, parts = key(source, "where"), [part for line in lines for part in line.lines]
    on_globe = where and key(source, "coordinates") != "planar"
    km = []
    if on_globe and all((abs(part) <= (360, 90)).all() for part in parts):
        km = [sum(route_length(part, True) for part in line.lines) for line in lines]
    keeps = meet(draft, records, where, "line", km)
    dropped = {line: None for line, keep in zip(lines, keeps, strict=True) if not keep}
    contents(draft).marks += [
        Mark("dropped line", part, f"{line.name or line.place}: {LEFT_OUT}")
        for line in dropped
        for part in line.lines
    ]
    return [feature for feature in features if feature not in dropped]
