"""Each link's and replica's worst load under any failure, for a run that attacks `peak_load`.

The attack that is worst for the peak is seldom the worst for any other link, so failures are tried anew.
All that this needs is in the stored result.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from math import comb
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from core.extension.hooks import PROJECT
from core.model.loads import limits, routed_loads, utilisation
from core.model.run_data import RunData
from core.report.summary import Table, replica_names, spending
from core.report.wording import renamed
from core.storage.tables import Rows, joined
from core.support.arrays import Floats, Ints, used
from core.support.errors import plural, significant

FILE = "worst_loads.csv"
MOST_FAILURES = 100_000  # that are tried for one placement, as by attack=search
_SHOWN = 5  # rows of each placement in a summary
_TIE = 1 + 1e-12  # A load must be this much greater, lest rounding blame a failure.


class Load(NamedTuple):
    """A row of the table. `failure` has the fewest targets that give `worst_load`; none, if intact."""

    kind: str
    name: str
    capacity: float | None
    intact_load: float
    worst_load: float
    utilisation: float
    failure: str


class WorstLoads(NamedTuple):
    """Of one placement, the fullest first.

    Attributes:
        tried, stranding: How many failures were tried, and how many of them left a user without a path.
        depth: All failures of up to this many targets were tried.
        exhaustive: There is no other within the budget.
    """

    rank: int
    loads: list[Load]
    tried: int
    stranding: int
    depth: int
    exhaustive: bool


_known = WeakKeyDictionary[RunData, list[WorstLoads]]()


def attacks_peak_load(aim: str, plugins: Sequence[Mapping[str, Any]]) -> bool:
    """Another's metric may have the name, and mean something else by it."""
    ours = {p["name"] for p in plugins if (p["kind"], p["distribution"]) == ("metric", PROJECT)}
    return aim in ours and aim.removeprefix(f"{PROJECT}_") == "peak_load"


def worst_loads(run: RunData) -> list[WorstLoads]:
    """For the nearest placement and the most robust; for none, if the run has another aim."""
    if not attacks_peak_load(run.optimal_for, run.plugins):
        return []
    if run not in _known:
        ends = dict.fromkeys([run.nearest, run.most_robust])
        _known[run] = [_of_placement(run, i) for i in ends]
    return _known[run]


def _failures(run: RunData, i: int) -> tuple[Ints, int, bool]:
    """Rows of targets, the smallest first; and `depth` and `exhaustive`."""
    targets, p = run.targets, run.budgets[-1]
    spared = run.arrays.placements[i].tolist() if targets.spares_replicas else []
    legal = sorted(set(range(len(targets.names))) - targets.immune - set(spared))
    most = int((np.sort(targets.costs[legal]).cumsum() <= p).sum())
    failures: list[tuple[int, ...]] = [()]
    depth = 0
    while depth < most and len(failures) + comb(len(legal), depth + 1) <= MOST_FAILURES:
        depth += 1
        failures += combinations(legal, depth)
    if depth < most:
        found = map(used, getattr(run.arrays, targets.field)[i].tolist())
        failures += dict.fromkeys(attack for attack in found if len(attack) > depth)
    width = max(1, *map(len, failures))
    rows = np.array([(*one, *[-1] * (width - len(one))) for one in failures], np.int32)
    return rows[np.append(targets.costs, 0)[rows].sum(axis=1) <= p], depth, depth == most


def _of_placement(run: RunData, i: int) -> WorstLoads:
    topology, sites = run.topology, run.arrays.placements[i]
    failures, depth, exhaustive = _failures(run, i)
    cut, removed, _ = run.targets.destroyed(failures[None])
    capacities, m = limits(topology), topology.n_links
    worst, cause = np.zeros(len(capacities)), np.zeros(len(capacities), np.int64)
    done = stranding = 0
    for loads in routed_loads(topology, sites[None], cut, removed):
        if not done:
            intact: Floats = loads[0]
        greatest = loads.max(axis=0)
        worse = greatest > worst * _TIE
        first = (loads * _TIE >= greatest).argmax(axis=0)
        worst[worse], cause[worse] = greatest[worse], done + first[worse]
        stranding += int((loads[:, m:].sum(axis=1) * _TIE < topology.weights.sum()).sum())
        done += len(loads)

    def words(failure: Ints) -> str:
        name = topology.ends if run.targets.noun == "link" else run.targets.names.__getitem__
        return joined([name(target) for target in used(failure.tolist())])

    shares = utilisation(topology, worst)
    rows = [
        Load(
            "link" if at < m else "replica",
            joined([topology.ends(at)]) if at < m else topology.nodes[at - m],
            float(capacities[at]) if capacities[at] < np.inf else None,
            _tidy(intact[at]),
            _tidy(worst[at]),
            _tidy(shares[at]),
            words(failures[cause[at]]),
        )
        for at in [*range(m), *(m + sites).tolist()]
    ]
    rows.sort(key=lambda row: (-row.utilisation, -row.worst_load))
    return WorstLoads(i + 1, rows, len(failures) - 1, stranding, depth, exhaustive)


def _tidy(value: float) -> float:
    """Without the rounding of a sum, which could put a full link over its capacity."""
    return float(f"{value:.12g}")


def load_rows(run: RunData) -> Rows:
    yield ["rank", *Load._fields, "exhaustive"]
    for one in worst_loads(run):
        yield from ([one.rank, *load, one.exhaustive] for load in one.loads)


def load_tables(run: RunData) -> Iterator[Table]:
    """For a summary: the fullest links and replicas."""

    def shown(text: str) -> str:
        return renamed(run.topology, text).replace(" -- ", " – ")

    for one in worst_loads(run):
        rows = [
            [
                "Replica " * (load.kind != "link") + shown(load.name),
                significant(load.worst_load, 6),
                "no limit" if load.capacity is None else significant(load.capacity, 6),
                f"{load.utilisation:.1%}",
                shown(load.failure).replace(" | ", ", ") or "none",
            ]
            for load in one.loads[:_SHOWN]
        ]
        title = f"Worst loads of rank {one.rank} ({', '.join(replica_names(run, one.rank - 1))})"
        header = ["Link or replica", "Load", "Capacity", "Utilisation", "Failure"]
        yield Table(title, header, rows, (0, 4), _note(run, one))


def _note(run: RunData, one: WorstLoads) -> str:
    within = f"within {spending(run, run.budgets[-1])}"
    note = f"Every failure {within} was tried ({one.tried:,}), with users on shortest paths."
    if not one.exhaustive:
        note = (
            f"These are lower bounds: of the failures {within}, only the run's own attacks and those "
            f"of up to {plural(one.depth, run.targets.noun)} were tried. A lower p_max tries all."
        )
    if one.stranding:
        note += f" In {one.stranding:,}, some users have no path, and load nothing."
    over = sum(load.utilisation > 1 for load in one.loads)
    note += f" Over capacity at their worst: {over:,} of {len(one.loads):,} links and replicas."
    return note + (f" {FILE} has them all." if run.folder else f" output=FOLDER writes {FILE}.")
