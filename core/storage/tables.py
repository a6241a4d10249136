"""A result as flat tables, for CSV files and data frames."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, TYPE_CHECKING, Any

from core.result import Result, defined

if TYPE_CHECKING:
    import pandas as pd

Rows = Iterator[Sequence[Any]]  # the header, then the data
Join = Callable[[Sequence[Any]], Any]  # makes one cell of several names


def placement_rows(result: Result, join: Join) -> Rows:
    columns = result._columns
    fixed = ["rank", "replicas", "avg_distance", "penalty", "pareto"]
    yield [*fixed, *_apart(columns.curve_metrics, fixed)]
    numbers = columns.distances, result._penalties, result._pareto
    metrics = [list(map(defined, values.tolist())) for values in columns.curve_metrics.values()]
    data = zip(columns.placements.tolist(), *(a.tolist() for a in numbers), *metrics, strict=True)
    for rank, (replicas, *rest) in enumerate(data, 1):
        yield [rank, join(result._names(replicas)), *rest]


def attack_rows(result: Result, join: Join) -> Rows:
    yield _attack_header(result)
    for rank, rows in enumerate(result._columns.map_attacks(_attack_cells(result, join)), 1):
        yield from ([rank, *row] for row in rows)


def write_attacks(result: Result, file: IO[str]) -> None:
    """As `write_csv` of `attack_rows` would, but formatting equal attacks once."""
    cells = _attack_cells(result, joined)

    def line(i: int, j: int) -> str:
        buffer = io.StringIO()
        write_csv(iter([cells(i, j)]), buffer)
        return buffer.getvalue()

    write_csv(iter([_attack_header(result)]), file)
    for rank, lines in enumerate(result._columns.map_attacks(line), 1):
        file.write(f"{rank}," + f"{rank},".join(lines))


def _attack_header(result: Result) -> list[str]:
    fixed = ["rank", "p", "cut", "removed_nodes", "groups", "disconnected", "optimal", "bound"]
    return [*fixed, *_apart(result._columns.attack_metrics, fixed)]


def _attack_cells(result: Result, join: Join) -> Callable[[int, int], list[Any]]:
    columns = result._columns
    numbers = columns.bound, *columns.attack_metrics.values()
    return lambda i, j: [
        result.budgets[j],
        *map(join, result._targets(i, j).values()),
        int(columns.disconnected[i, j]),
        bool(columns.optimal[i, j]),
        *(defined(values[i, j]) for values in numbers),
    ]


def _apart(metrics: Iterable[str], fixed: Sequence[str]) -> list[str]:
    return [f"metric.{name}" if name in fixed else name for name in metrics]


def joined(items: Sequence[str | Sequence[str]]) -> str:
    """Names, or links as pairs of names, in one cell."""
    return " | ".join(item if isinstance(item, str) else " -- ".join(item) for item in items)


def write_csv(rows: Rows, file: IO[str]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(_as_text, row) for row in rows)


def _as_text(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking a name for a formula."""
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value


def to_frame(rows: Rows) -> pd.DataFrame:
    import pandas as pd

    header = next(rows)
    frame = pd.DataFrame(list(rows), columns=header)
    empty = frame.columns[frame.isna().all()]  # would otherwise hold None, not NaN
    return frame.astype(dict.fromkeys(empty, float))
