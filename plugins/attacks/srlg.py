"""Attacks on shared-risk link groups."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import core
from core.toolkit import Cell

from ..naming import links_of_pair
from .exact import ExactAttacker
from .protection import LINKS_HELP, protected_links

COLUMNS = {
    "group": ("group", "srlg", "duct", "risk", "riskgroup"),
    "source": ("source", "from", "src", "a"),
    "target": ("target", "to", "dst", "b"),
}


@dataclass
class Srlg(ExactAttacker):
    """The worst p shared-risk groups (links that fall together), proven optimal."""

    groups: str | None = core.option(
        None, "Link column of group names (a;b for several), or a table of group,source,target"
    )
    protected: list[tuple[str, str]] | str | None = core.option(None, LINKS_HELP)

    def named_threat(self, context: core.Context) -> core.Threat:
        """Without the groups of one that the other links get."""
        groups: dict[str, list[int]] = {}
        for name, link in self._members(context):
            groups.setdefault(name, []).append(link)
        if not groups:
            context.warn(
                "no link is in a shared-risk group; attack.groups=COLUMN or FILE names them."
            )
        groups = dict(sorted(groups.items()))
        warn_of_lookalikes(context, groups, "group")
        protected = protected_links(context.topology, self.protected)
        return core.Threat("groups", groups=groups, protected=protected)

    def threat(self, context: core.Context) -> core.Threat:
        topology, named = context.topology, self.named_threat(context)
        groups = dict(named.groups)
        grouped = {link for links in groups.values() for link in links}
        used = Counter[str]()
        for link in sorted(set(range(topology.n_links)) - grouped):
            name = label = " – ".join(topology.ends(link))
            while name in groups:
                used[label] += 1
                name = f"{label} #{used[label] + 1}"
            groups[name] = [link]
        return replace(named, groups=groups)

    def _members(self, context: core.Context) -> Iterator[tuple[str, int]]:
        topology = context.topology
        if self.groups is None:
            return
        path = Path(self.groups).expanduser()
        if not path.is_file() and path.suffix.lower() not in (
            ".csv",
            ".tsv",
            ".txt",
            ".xlsx",
            ".xls",
            ".ods",
        ):
            for link, rows in enumerate(topology.link_cells(self.groups)):
                yield from ((name, link) for cell in rows for name in names_in(cell))
            return
        for row in context.read_table(path, COLUMNS):
            try:
                links = links_of_pair(topology, row["source"].text, row["target"].text)
            except core.InputError as error:
                raise core.InputError(f"{row['source'].place}: {error}") from None
            # A link that a plan adds takes a route of its own, or the one that its quote names.
            yield from ((row["group"].text, link) for link in links if link not in topology.added)
        for header in COLUMNS["group"]:
            with suppress(core.InputError):  # There is no such column.
                cells = topology.link_cells(header)
                yield from (
                    (name, link) for link in topology.added for name in names_in(cells[link][0])
                )


def names_in(cell: Cell) -> list[str]:
    if isinstance(cell.value, list | tuple | set):
        return [str(name) for name in cell.value]
    return [name.strip() for name in re.split("[;,|]", cell.text) if name.strip()]


def warn_of_lookalikes(context: core.Context, names: Iterable[str], kind: str) -> None:
    """Two spellings of one name would part what falls together."""
    spelt: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().replace(" ", "").rstrip(".")
        if spelt.setdefault(plain, name) != name:
            context.warn(f"{spelt[plain]!r} and {name!r} are two {kind}s. Spell one {kind} alike.")
