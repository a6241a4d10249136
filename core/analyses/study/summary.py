"""The cases of the paper's study, and our figures beside the paper's."""

from dataclasses import dataclass, field
from typing import NamedTuple

from core.model.run_data import RunData
from core.report.summary import Summary, Table

NETWORKS, REPLICAS, P_MAX = ("germany50", "coronet"), (3, 4, 5, 6), (6, 9, 12)
Case = tuple[str, int, int]  # network, R, p_max


@dataclass
class Study:
    """`fronts` holds the exact whole fronts, if they were asked for."""

    results: dict[Case, RunData] = field(default_factory=dict)
    fronts: dict[Case, RunData] = field(default_factory=dict)
    placement_seconds: dict[Case, float] = field(default_factory=dict)
    attack_seconds: dict[Case, float] = field(default_factory=dict)


class Row(NamedTuple):
    """A figure, as printed. `explained` is the one other value of ours for which a reason is known."""

    label: str
    paper: str
    ours: str
    explained: str = ""

    @property
    def unexplained(self) -> bool:
        return self.ours != (self.explained or self.paper)

    @property
    def remark(self) -> str:
        return "UNEXPECTED" if self.unexplained else "differs (1)" if self.explained else ""


def figures_compared(study: Study) -> list[Row]:
    """The paper's figures are quoted here only to be printed beside ours."""
    run = study.results["germany50", 5, 12]
    rows = []
    for name, i, published in (
        ("nearest", run.nearest, (8, 14, 21)),
        ("most robust", run.most_robust, (7, 10, 15)),
    ):
        for p, theirs in zip(P_MAX, published, strict=True):
            ours = run.arrays.disconnected[i, run.budgets.index(p)]
            explained = "20" if (name, p) == ("nearest", 12) else ""  # by the paper's own ILP
            rows.append(
                Row(f"R = 5, {name}: nodes lost at p = {p}", str(theirs), str(ours), explained)
            )
    distance, four = run.arrays.distances[run.most_robust], study.results["germany50", 4, 12]
    return [
        *rows,
        Row("R = 5, most robust: distance (km) (2)", "120.7", f"{distance:.1f}"),
        Row("R = 4, p_max = 12: best µ-ACA (3)", "0.789", f"{four.mu_aca.max():.3f}"),
    ]


def summarise(study: Study) -> Summary:
    rows = figures_compared(study)
    full = [case for case in study.results if case[2] == max(P_MAX)]
    placements = sum(len(study.results[case].arrays) for case in full)
    attacks = sum(study.results[case].arrays.damage.size for case in full)
    seconds = sum(study.placement_seconds[case] + study.attack_seconds[case] for case in full)
    finding = (
        f"The study's {placements:,} placements and {attacks:,} attacks took {seconds:.1f} s to solve. "
        "The paper solves an ILP for each, at up to a few seconds on CPLEX."
    )
    if not all(run.complete for run in (*study.results.values(), *study.fronts.values())):
        finding += " A time limit left a search for placements incomplete."
    title = "Natalino et al., RNDM 2018, reproduced"
    if any(row.unexplained for row in rows):
        title = "Natalino et al., RNDM 2018, NOT reproduced"
        finding += (
            " No reason is known for the rows marked UNEXPECTED: do not trust this installation."
        )
    cells = [[row.label, row.paper, row.ours, row.remark] for row in rows]
    table = Table("Germany50", ["", "Paper", "Fibercut", ""], cells, (0, 3), _notes(study, rows))
    return Summary(title, finding, [table])


def _notes(study: Study, rows: list[Row]) -> str:
    run = study.results["germany50", 5, 12]
    distances = run.arrays.distances
    tied = (distances == distances[run.most_robust]).nonzero()[0] + 1
    whole = "fronts=true computes it."
    if front := study.fronts.get(("germany50", 4, 12)):
        whole = f"over all placements it reaches {front.mu_aca.max():.3f}."
    confirmed = "(1) The paper's own ILP gives our figure too, as does the compact MILP.\n"
    return (
        confirmed
        * any(row.explained and not row.unexplained for row in rows)
        + f"(2) {', '.join(run.replicas(run.most_robust))}. It ties on distance for ranks {tied[0]} "
        f"to {tied[-1]}, so its rank depends on the tie rule.\n"
        f"(3) The 500 nearest placements miss part of the front; {whole}\n"
        "The paper's transitivity rule omits adjacent pairs, which lets one cut disconnect a node of "
        "a ring. attack.method=paper includes them."
    )
