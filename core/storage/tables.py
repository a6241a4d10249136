"""A result as flat tables, for CSV files and data frames."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from core.model.run_data import RunData
from core.storage.by_groups import tabled_by_groups
from core.support.arrays import defined, used

if TYPE_CHECKING:
    import pandas as pd

Rows = Iterator[Sequence[Any]]  # the header, then the data
Join = Callable[[Sequence[Any]], Any]  # makes one cell of several names
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_DESTROYED = ("cut", "removed_nodes")


def placement_rows(result: RunData, join: Join) -> Rows:
    arrays = result.arrays
    fixed = ["rank", "replicas", "avg_distance", "penalty", "pareto"]
    means = {
        name: metric.values.tolist() for name, metric in result.metrics.items() if metric.per_attack
    }
    yield [
        *fixed,
        *_apart(arrays.curve_metrics, [*fixed, "complete"]),
        "complete",
        *(f"mean_{name}" for name in means),
    ]
    numbers = arrays.distances, result.penalties, result.pareto
    metrics = [list(map(defined, values.tolist())) for values in arrays.curve_metrics.values()]
    data = zip(arrays.placements.tolist(), *(a.tolist() for a in numbers), *metrics, strict=True)
    for rank, (replicas, *rest) in enumerate(data, 1):
        yield [
            rank,
            join(result.names(replicas)),
            *rest,
            result.complete,
            *(defined(values[rank - 1]) for values in means.values()),
        ]


def attack_rows(result: RunData, join: Join) -> Rows:
    yield _attack_header(result)
    for rank, rows in enumerate(result.arrays.map_attacks(_attack_cells(result, join)), 1):
        yield from ([rank, *row] for row in rows)


def write_attacks(result: RunData, file: IO[str]) -> None:
    """As `write_csv` of `attack_rows` would, but formatting equal attacks once.

    Where the attacks are tabled by their groups, `group_rows` stands in for what they destroy.
    """
    by_groups = tabled_by_groups(result)
    cells = _attack_cells(result, joined, by_groups)
    header = [name for name in _attack_header(result) if not (by_groups and name in _DESTROYED)]

    def line(i: int, j: int) -> str:
        buffer = io.StringIO()
        write_csv(iter([cells(i, j)]), buffer)
        return buffer.getvalue()

    write_csv(iter([header]), file)
    for rank, lines in enumerate(result.arrays.map_attacks(line), 1):
        file.write(f"{rank}," + f"{rank},".join(lines))


def group_rows(result: RunData) -> Rows:
    """What each group destroys, of those that some attack chose."""
    chosen = np.unique(result.arrays.groups[result.arrays.groups >= 0])
    cut, removed, _ = result.targets.destroyed(chosen[:, None])
    links = [result.topology.ends(link) for link in range(result.topology.n_links)]
    yield ["group", *_DESTROYED]
    for group, numbers, nodes in zip(chosen.tolist(), cut.tolist(), removed.tolist(), strict=True):
        yield [
            result.group_names[group],
            joined([links[link] for link in used(numbers)]),
            joined(result.names(used(nodes))),
        ]


def _attack_header(result: RunData) -> list[str]:
    fixed = ["rank", "p", *_DESTROYED, "groups", "disconnected"]
    fixed += [*["unmet"] * bool(result.topology.capacities), "optimal", "bound"]
    centres = ["centres"] * bool(result.threat.disks)
    return [*fixed, *_apart(result.arrays.attack_metrics, fixed + centres), *centres]


def _attack_cells(
    result: RunData, join: Join, by_groups: bool = False
) -> Callable[[int, int], list[Any]]:
    arrays = result.arrays
    numbers = arrays.bound, *arrays.attack_metrics.values()
    return lambda i, j: [
        result.budgets[j],
        *map(join, [result.groups(i, j)] if by_groups else result.destroyed(i, j).values()),
        int(arrays.disconnected[i, j]),
        *([result.unmet(i, j)] if result.topology.capacities else []),
        bool(arrays.optimal[i, j]),
        *(defined(values[i, j]) for values in numbers),
        *([join([f"({x}, {y})" for x, y in result.centres(i, j)])] if result.threat.disks else []),
    ]


def _apart(metrics: Iterable[str], fixed: Sequence[str]) -> list[str]:
    return [f"metric.{name}" if name in fixed else name for name in metrics]


def record_rows(records: Sequence[Mapping[str, Any]]) -> Rows:
    """Dicts as a table, with a column for each key that any of them has."""
    header = list(dict.fromkeys(key for record in records for key in record))
    yield header
    yield from ([record.get(key) for key in header] for record in records)


def joined(items: Sequence[str | Sequence[str]]) -> str:
    """Names, or links as pairs of names, in one cell."""
    return " | ".join(item if isinstance(item, str) else " -- ".join(item) for item in items)


def write_csv(rows: Rows, file: IO[str]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(_as_text, row) for row in rows)


def _as_text(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking a name for a formula."""
    risky = isinstance(value, str) and value.startswith(FORMULA_STARTS)
    return f"'{value}" if risky else value


def to_frame(rows: Rows) -> pd.DataFrame:
    import pandas as pd

    header = next(rows)
    frame = pd.DataFrame(list(rows), columns=header)
    empty = frame.columns[frame.isna().all()]  # would otherwise hold None, not NaN
    return frame.astype(dict.fromkeys(empty, float))
