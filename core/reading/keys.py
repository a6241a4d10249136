"""The keys that say how to read a network."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from core.extension.options import option, validated

# The keys that only some formats have a use for. One that is set and not used is refused.
FORMAT_KEYS = (
    *("ends", "sheet", "node_sheet", "delimiter", "layout", "skip_rows", "no_link"),
    *("snap", "crossings"),
)
CAPACITY_KEYS = ("capacity", "replica_capacity")  # hold for a loaded network too
SHARED_KEYS = ("encoding", "delimiter", "decimal")  # hold for side tables too
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
MAP_SUFFIXES = (".geojson", ".json", ".kml", ".kmz", ".shp", ".gpkg", ".zip")
Decimal = Literal["auto", "point", "comma"]


@dataclass(frozen=True)
class Reading:
    """How to read a network."""

    reader: Any = option("auto", "Reader plugin; auto tells the format by content")
    length: str | None = option(None, "Link column or attribute that holds the length")
    unit: str | None = option(None, "Unit of the file's lengths, if it is not km")
    weight: str | None = option(None, "Node column or attribute that holds users or demand")
    node_table: str | None = option(None, "CSV or xlsx table with more columns for the nodes")
    merge_parallel: bool = option(False, "Count parallel links as one")
    coordinates: Literal["auto", "degrees", "planar", "lat_lon"] = option(
        "auto", "What x and y are; lat_lon for a pos in that order"
    )
    encoding: str | None = option(None, "Text encoding of the files, such as cp1250")
    decimal: Decimal = option("auto", "Decimal mark of the files")
    ends: list[str] | Literal["drawing"] | None = option(
        None, "The two columns that hold a link's ends, by header or number; or a map's drawing"
    )
    sheet: str | None = option(
        None, "The sheet of a workbook, or the layer of a map, that holds the links"
    )
    node_sheet: str | None = option(None, "The one that holds the nodes; none for no sheet")
    delimiter: str | None = option(None, "What separates fields: a character, tab or space")
    layout: Literal["auto", "links", "matrix"] = option(
        "auto", "Whether a table lists links, or is a matrix"
    )
    skip_rows: int | None = option(
        None, "How many lines or rows come before a table's header or data", minimum=0
    )
    no_link: str | None = option(
        None, "The value that means no link, in a matrix or a table of all pairs"
    )
    two_way: Literal["auto", "pair", "keep"] = option(
        "auto", "Whether opposite rows are one link, or parallel ones"
    )
    components: Literal["auto", "largest"] = option(
        "auto", "largest keeps the largest component, however much that drops"
    )
    snap: float | None = option(
        None, "Metres within which the ends of a map's lines meet", minimum=0, unit="m"
    )
    crossings: Literal["apart", "join"] = option(
        "apart", "join: lines of a map that share an inner vertex meet there"
    )
    users: list[str] | str | None = option(
        None, "Who is served: geonames, a file of points, [names] with *, or a yes/no node column"
    )
    reach: float = option(
        5, "Km within which a point of that file joins a line", minimum=0, unit="km"
    )
    hub_reach: float | None = option(
        None,
        "Km within which it joins a node of 3 or more lines instead; null is reach for geonames, else 0",
        minimum=0,
        unit="km",
    )
    country: list[str] | str | None = option(
        None,
        "With users=geonames: whose towns count, as [GH,TG]; null is those that the lines cross",
    )
    node_name: str | None = option(
        None, "The column of a node table, or of a file of users, that names the nodes"
    )
    where: dict[str, Any] = option({}, "Keep the links with these values: where.PROPERTY=VALUE")
    capacity: float | str | None = option(
        None, "What a link carries, in the unit of weight: a number or a link column", minimum=0
    )
    replica_capacity: float | str | None = option(
        None, "What a replica serves, its own node included: a number or a node column", minimum=0
    )

    @property
    def has_side_tables(self) -> bool:
        """If so, the `SHARED_KEYS` may be meant for those, and not for the network."""
        suffix = Path(self.users).suffix.lower() if isinstance(self.users, str) else ""
        return bool(self.node_table) or suffix in (*TABLE_SUFFIXES, *MAP_SUFFIXES)

    def network_keys(self) -> list[str]:
        """The keys that are set, and that nothing but the network's file can use."""
        changed = [key for key, default in vars(Reading()).items() if getattr(self, key) != default]
        changed = [key for key in changed if key not in CAPACITY_KEYS]
        return [key for key in changed if not (self.has_side_tables and key in SHARED_KEYS)]

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        return cls(**validated(cls, values))
