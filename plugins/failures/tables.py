"""What the tables of ducts and of hazards have in common: rows that share a name."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import core
from core.toolkit import Cell

from ..attacks.srlg import names_in, warn_of_lookalikes

Row = dict[str, Cell]


def table_path(option: str, given: str, cure: str) -> Path:
    if not (path := Path(given).expanduser()).is_file():
        raise core.InputError(f"failures.{option}={given} is no file. {cure}")
    return path


def by_name(
    context: core.Context, rows: Sequence[Row], key: str, path: Path
) -> dict[str, list[Row]]:
    if not rows:
        raise core.InputError(f"{path.name}: the table names no {key}. Add a row for each.")
    found: dict[str, list[Row]] = {}
    for row in rows:
        found.setdefault(row[key].text, []).append(row)
    warn_of_lookalikes(context, sorted(found), key)
    return dict(sorted(found.items()))


def agreed(rows: Sequence[Row], column: str, owner: str) -> tuple[float, str]:
    """The one number that the rows give, and the first place where it stands."""
    given = [(float(row[column].text), row[column].place) for row in rows if row[column].text]
    if not given:
        raise core.InputError(
            f"{rows[0][column].place}: {owner} has no {column}. Give it in the column {column}."
        )
    first, where = given[0]
    for number, place in given:
        if number < 0:
            raise core.InputError(f"{place}: the {column} {number:g} is negative. Correct it.")
        if number != first:
            raise core.InputError(
                f"{place}: {owner} has the {column} {number:.15g} here, and {first:.15g} at {where}. "
                "Give it one, or give these rows different names."
            )
    return first, where


def fibres_of(topology: core.Topology, row: Row) -> tuple[tuple[int, ...], ...]:
    try:
        return topology.fibres_between(row["source"].text, row["target"].text)
    except core.InputError as error:
        raise core.InputError(f"{row['source'].place}: {error}") from None


def quoted_members(
    topology: core.Topology, headers: Sequence[str], known: Collection[str], option: str
) -> Iterator[tuple[str, int]]:
    """The names that the table of measures gives each new link, in a column with one of `headers`."""
    for header in headers:
        cells: list[Cell] = []
        with suppress(core.InputError):  # There is no such column.
            cells = [rows[0] for rows in topology.link_cells(header)]
        for link in sorted(topology.added) if cells else ():
            for name in names_in(cells[link]):
                if name not in known:
                    raise core.InputError(
                        f"{cells[link].place}: the {header} {name!r} is not in the table of "
                        f"failures.{option}. Spell it as there, or add it there."
                    )
                yield name, link
