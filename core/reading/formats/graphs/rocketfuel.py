"""Rocketfuel's maps of ISPs."""

import re

from core.extension.bases import Reader
from core.extension.source import Source
from core.model.draft import Draft, add_link_and_ends
from core.reading.formats.graphs.numbered import split_lines

_PLACE = re.compile(r"[^\s,;]+,\+\S*\d")  # such as New+York,+NY239
_ROUTER = re.compile(
    r"(?P<uid>\d+) @(?P<location>\S*)(?: \+)?(?P<backbone> bb)? \(\d+\)(?: &\d+)? ->"
    r"(?P<neighbours>(?> ?<\d+>| ?\{-?\d+\})*+) =(?P<host>\S*) r\d+"
)


class RocketfuelIntra(Reader):
    """Rocketfuel's latencies.intra, in ms, and weights.intra. The file's name tells which."""

    def recognises(self, source: Source) -> bool:
        rows = [fields for _, fields in split_lines(source.head[:4000], "#")][:20]
        if not rows or any(len(fields) != 3 for fields in rows[: max(1, len(rows) - 1)]):
            return False
        places = sum(bool(_PLACE.fullmatch(name)) for fields in rows for name in fields[:2])
        return places >= len(rows) or source.path.suffix.lower() == ".intra"

    def read(self, source: Source) -> Draft:
        draft = Draft(directed=True)
        draft.unit = "ms" if "latenc" in source.path.name.lower() else "units"
        for line, fields in split_lines(source.text, "#"):
            if len(fields) != 3:
                raise source.error("expected `from to value`. Correct the line.", line)
            add_link_and_ends(
                draft, fields[0], fields[1], {"weight": fields[2]}, source.place(line)
            )
        return draft


class RocketfuelCch(Reader):
    """Rocketfuel's router maps (.cch), without the links to other ISPs."""

    extensions = (".cch",)

    def recognises(self, source: Source) -> bool:
        return bool(re.search(r"(?m)^\d+[ \t]+@[^\n(]*\(\d+\)[ \t&\d]*->", source.head))

    def read(self, source: Source) -> Draft:
        draft = Draft(directed=True)
        for line, fields in split_lines(source.text, "#"):
            if fields[0].startswith("-"):  # a router of another ISP
                continue
            if not (router := _ROUTER.fullmatch(" ".join(fields))):
                form = "uid @place (count) -> <uid> ... =name r0"
                raise source.error(f"expected `{form}`. Correct the line.", line)
            attributes = {
                "location": router["location"].replace("+", " "),
                "backbone": bool(router["backbone"]),
                "host": router["host"].rstrip("!"),
            }
            draft.add_node(router["uid"], attributes, source.place(line))
            for neighbour in dict.fromkeys(re.findall(r"<(\d+)>", router["neighbours"])):
                draft.add_link(router["uid"], neighbour, place=source.place(line))
        return draft
