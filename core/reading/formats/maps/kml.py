"""KML, and KMZ, which is KML in a zip."""

import html
import posixpath
import re
from collections.abc import Iterator
from urllib.parse import unquote

from core.extension.bases import Reader
from core.extension.source import Source
from core.geometry.distance import route_length
from core.model.draft import Draft, warn_of_harm
from core.model.records import fold
from core.reading.formats.maps.archive import member, members, unpack
from core.reading.formats.maps.features import Feature, line_layers, pick_layers
from core.reading.formats.xml_tree import Element, has_root, parse_xml
from core.reading.harm import length_words
from core.reading.network_file import key, warn
from core.support.errors import InputError, listing, plural

VISIBILITY = (
    "visibility"  # a property of every feature: 0 if it or a folder above is hidden, else 1
)


class Kml(Reader):
    """A KML or KMZ map, as Google Earth saves it. Its folders are its layers."""

    extensions = (".kml", ".kmz")

    def recognises(self, source: Source) -> bool:
        return bool(members(source, ".kml")) or has_root(source, "kml")

    def features(self, source: Source) -> list[Feature]:
        features, outside = _contents(source)
        for message in _of_hidden_points(features, "Delete those that are not meant"):
            warn(source, message)
        if outside:
            warn(source, _not_fetched(outside))
        return features

    def read(self, source: Source) -> Draft:
        from core.reading.formats.maps.assembly import draft_of_map

        features, outside = _contents(source)
        if outside and not any(feature.lines for feature in features):
            raise source.error(
                f"it only links to another map ({outside[0]:.80}), which is not fetched. Save "
                "that one, and load it."
            )
        folders = line_layers(features)
        features = pick_layers(source, features)
        draft = draft_of_map(source, features)
        _warn_of_hidden(source, draft, features)
        if len(folders) > 1 and key(source, "sheet") is None:
            draft.warn(
                f"the lines of {len(folders):,} folders are read as one network "
                f"({listing(folders)}); sheet=NAME picks one."
            )
        if outside:
            draft.warn(_not_fetched(outside))
        return draft


def _not_fetched(links: list[str]) -> str:
    return f"{plural(len(links), 'NetworkLink')} not fetched ({links[0]:.80})."


def _is_hidden(feature: Feature) -> bool:
    return feature.properties[VISIBILITY] == "0"


def _of_hidden_points(features: list[Feature], cure: str) -> Iterator[str]:
    points = [feature for feature in features if feature.points]
    if 0 < len(hidden := list(filter(_is_hidden, points))) < len(points):
        found = plural(len(hidden), "hidden point")
        yield f"{found} read like the others (first: {hidden[0].place}). {cure}."


def _warn_of_hidden(source: Source, draft: Draft, features: list[Feature]) -> None:
    """A route that is given up is often switched off, and not deleted."""
    from core.reading.formats.maps.filtering import kept_features

    for message in _of_hidden_points(features, "node_sheet=NAME picks a folder of points"):
        draft.warn(message)
    # What `where` decides is in the draft already, so here it is told to one that is thrown away.
    lines = [feature for feature in kept_features(source, Draft(), features) if feature.lines]
    hidden = list(filter(_is_hidden, lines))
    if not hidden or VISIBILITY in map(fold, key(source, "where")):
        return
    part, whole = (
        sum(route_length(line, bool(draft.geographic)) for f in some for line in f.lines)
        for some in (hidden, lines)
    )
    unit = "km" if draft.geographic else "units"
    if len(hidden) == len(lines):  # The whole map was switched off, which says nothing of a route.
        found = length_words(whole, unit)
        draft.warn(f"all {found} of lines are hidden in the file, and count as working fibre.")
    else:
        message = (
            f"{length_words(part, unit, whole)} are hidden in the file, and count as working fibre "
            f"(first: {hidden[0].place}); where.{VISIBILITY}=1 leaves them out."
        )
        warn_of_harm(draft, message, part / (whole or 1))


def _contents(source: Source) -> tuple[list[Feature], list[str]]:
    """The main document's features and those that it links to in its zip; and the other links."""
    documents = _documents(source)
    maps = [n for n, (_, root) in documents.items() if root.find("Placemark") or _links(root, True)]
    main = min(maps or documents, key=lambda name: (name != "doc.kml", name.count("/")))
    queue, seen = [(main, True)], {main}
    features, outside = list[Feature](), list[str]()
    for name, shown in queue:
        part, root = documents[name]
        for element, folders, visible in _entries(root, (), shown):
            if element.tag == "Placemark":
                features.append(_feature(part, element, folders, visible))
        for link, visible in _links(root, shown):
            target = posixpath.normpath(posixpath.join(posixpath.dirname(name), unquote(link)))
            if target not in documents:
                outside.append(link)
            elif target not in seen:
                seen.add(target)
                queue.append((target, visible))
    if others := sorted(set(maps) - seen):  # A file of styles alone is no map.
        raise source.error(
            f"the zip holds several maps ({listing([main, *others])}). Unpack it, and load one."
        )
    _drop_label_points(source, features)
    _show_copies(features)
    return features, outside


def _documents(source: Source) -> dict[str, tuple[Source, Element]]:
    parts = {"": source}
    if source.data.startswith(b"PK\x03\x04"):
        parts = {name: member(source, name, data) for name, data in unpack(source, ".kml").items()}
    if not parts:
        raise source.error("the zip holds no KML. Save the map as KMZ again.")
    return {name: (part, parse_xml(part)) for name, part in parts.items()}


def _links(root: Element, shown: bool) -> list[tuple[str, bool]]:
    entries = _entries(root, (), shown)
    return [(e.text_of("href"), visible) for e, _, visible in entries if e.tag == "NetworkLink"]


def _own_text(element: Element, tag: str) -> str:
    for child in element.children:
        if child.tag == tag:
            return child.text
    return ""


def _entries(
    element: Element, folders: tuple[str, ...], shown: bool
) -> Iterator[tuple[Element, tuple[str, ...], bool]]:
    """The placemarks and links, each with its folders, and whether it and they are all visible."""
    shown = shown and _own_text(element, VISIBILITY).lower() not in ("0", "false")
    if element.tag in ("Placemark", "NetworkLink"):
        yield element, folders, shown
    elif element.tag in ("kml", "Document", "Folder"):
        name = _own_text(element, "name")
        for child in element.children:
            yield from _entries(child, (*folders, name) if name else folders, shown)


def _feature(source: Source, placemark: Element, folders: tuple[str, ...], shown: bool) -> Feature:
    feature = Feature(_properties(placemark), source.place(placemark.line), folders)
    if folders:
        feature.properties.setdefault("folder", folders[-1])
    feature.properties[VISIBILITY] = "1" if shown else "0"
    _add_geometry(feature, placemark)
    return feature


def _drop_label_points(source: Source, features: list[Feature]) -> None:
    """A line shows its name only at a point of its own placemark, which is therefore no site."""
    labelled = [feature for feature in features if feature.lines and feature.points]
    if several := [feature.place for feature in labelled if len(feature.points) > 1]:
        warn(
            source,
            f"the points within {plural(len(several), 'placemark')} of lines are taken for labels "
            f"(first: {several[0]}). Give each site a placemark of its own.",
        )
    for feature in labelled:
        feature.points.clear()


def _show_copies(features: list[Feature]) -> None:
    """A hidden copy of a visible placemark must not differ from it, or it would be a second fibre."""

    def identity(feature: Feature) -> tuple[object, ...]:
        shapes = (part.tobytes() for part in (*feature.lines, *feature.points))
        return frozenset((feature.properties | {VISIBILITY: "1"}).items()), *shapes

    if hidden := list(filter(_is_hidden, features)):
        visible = {identity(feature) for feature in features if not _is_hidden(feature)}
        for feature in hidden:
            if identity(feature) in visible:
                feature.properties[VISIBILITY] = "1"


def _properties(placemark: Element) -> dict[str, object]:
    found = {d.attributes.get("name", ""): d.text_of("value") for d in placemark.find_all("Data")}
    found |= {d.attributes.get("name", ""): d.text for d in placemark.find_all("SimpleData")}
    found |= {tag: text for tag in ("name", "description") if (text := _own_text(placemark, tag))}
    own = set(map(fold, found))
    found |= {k: v for k, v in _html_rows(found.get("description", "")) if fold(k) not in own}
    return {name: text for name, text in found.items() if name and text}


def _html_rows(description: str) -> Iterator[tuple[str, str]]:
    """ArcGIS exports the properties as a table of two columns in the description."""
    for row in re.split(r"(?i)<tr\b", description)[1:]:
        if len(cells := re.split(r"(?i)<t[dh]\b[^<>]*>", row)[1:]) == 2:
            name, text = (html.unescape(re.sub("<[^<>]*>", "", cell)).strip() for cell in cells)
            yield name.rstrip(": "), "" if text == "<Null>" else text


def _positions(element: Element) -> list[list[str]]:
    text = " ".join(element.text_of("coordinates").split())
    if text.startswith(","):  # Then a comma opens each position, and parts no numbers.
        text = text[1:].replace(" ,", " ")
    return [triple.split(",") for triple in text.replace(" ,", ",").replace(", ", ",").split()]


def _add_geometry(feature: Feature, parent: Element) -> None:
    for element in parent.children:
        joined = element.tag == "MultiTrack" and _own_text(element, "interpolate") in ("1", "true")
        if element.tag in ("MultiGeometry", "MultiTrack") and not joined:
            _add_geometry(feature, element)
        elif element.tag == "Polygon":
            feature.has_area = True
            sides = (*element.find_all("outerBoundaryIs"), *element.find_all("innerBoundaryIs"))
            rings = (ring for side in sides for ring in side.find_all("LinearRing"))
            # A position of over three numbers is left empty, for whoever uses the ring to refuse.
            feature.areas.append([[p * (len(p) <= 3) for p in _positions(r)] for r in rings])
        elif element.tag == "Track" or joined:
            track = [coord.text.split() for coord in element.find_all("coord") if coord.text]
            feature.add_geometry({"type": "LineString", "coordinates": track})
        elif element.tag in ("Point", "LineString", "LinearRing"):
            positions = _positions(element)
            if max(map(len, positions), default=0) > 3:
                raise InputError(
                    f"{feature.place}: a position has more than three numbers. Write "
                    "longitude,latitude with decimal points, and spaces between positions."
                )
            kind = "MultiPoint" if element.tag == "Point" else "LineString"
            feature.add_geometry({"type": kind, "coordinates": positions})
