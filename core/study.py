"""The study of Natalino, de Sousa, Wosinska and Furdek (RNDM 2018), run again."""

from dataclasses import dataclass, field
from itertools import product

from core import runner
from core.group import Group
from core.machine import work_clock
from core.pipeline import Job
from core.progress import progress
from core.report.summary import Summary, Table
from core.result import Result
from core.settings import Settings
from core.storage.folder import make_folder

NETWORKS, REPLICAS, P_MAX = ("germany50", "coronet"), (3, 4, 5, 6), (6, 9, 12)
Case = tuple[str, int, int]  # network, R, p_max


@dataclass
class Study:
    """`fronts` holds the exact whole fronts, if they were asked for."""

    results: dict[Case, Result] = field(default_factory=dict)
    fronts: dict[Case, Result] = field(default_factory=dict)
    placement_seconds: dict[Case, float] = field(default_factory=dict)
    attack_seconds: dict[Case, float] = field(default_factory=dict)


def run_study(settings: Settings, group: Group, whole_fronts: bool) -> Study:
    """Every case is solved and timed by itself. Those of p_max = 12 hold the others, and are stored."""
    study, cases = Study(), list(product(NETWORKS, REPLICAS, P_MAX))
    with progress("Reproducing the study", len(cases)) as advance:
        for case in cases:
            network, replicas, p_max = case
            keys = settings.but(topology=network, replicas=replicas, p_max=p_max)
            job, started = Job(keys), work_clock()
            placements = job.generate()
            study.placement_seconds[case] = work_clock() - started
            if p_max == max(P_MAX):
                folder = make_folder(str(group.folder / f"{network}-R{replicas}"), "")
                study.results[case] = runner.run_in_folder(
                    job, folder, resume=True, group=group.id, placements=placements
                )
            else:
                study.results[case] = job.execute(placements=placements)
            study.attack_seconds[case] = job.seconds
            if whole_fronts:
                study.fronts[case] = Job(keys.but(placement="pareto")).execute()
            advance(1)
    return study


def summarise(study: Study) -> Summary:
    """The paper's figures are quoted here only to be printed beside ours."""
    result = study.results["germany50", 5, 12]
    nearest, robust = result.placements[0], result.front[-1]
    tied = [i + 1 for i, d in enumerate(result._columns.distances) if d == robust.avg_distance]
    rows = []
    for name, placement, published in (
        ("nearest", nearest, (8, 14, 21)),
        ("most robust", robust, (7, 10, 15)),
    ):
        lost = {attack.p: attack.disconnected for attack in placement.attacks}
        for p, theirs in zip(P_MAX, published, strict=True):
            remark = "" if lost[p] == theirs else "differs (1)"
            rows.append(
                [f"R = 5, {name}: nodes lost at p = {p}", str(theirs), str(lost[p]), remark]
            )
    rows.append(["R = 5, most robust: distance (km)", "120.7", f"{robust.avg_distance:.1f}", "(2)"])
    four = study.results["germany50", 4, 12].front[-1].mu_aca
    rows.append(["R = 4, p_max = 12: best µ-ACA", "0.789", f"{four:.3f}", "(3)"])
    whole = "fronts=true computes it."
    if front := study.fronts.get(("germany50", 4, 12)):
        whole = f"over all placements it reaches {front.front[-1].mu_aca:.3f}."
    note = (
        "(1) The paper's own ILP gives our figure too, as do the compact MILP and the dynamic program.\n"
        f"(2) {', '.join(robust.replicas)}. It ties on distance for ranks {tied[0]} to {tied[-1]}, "
        "so its rank depends on the tie rule.\n"
        f"(3) The 500 nearest placements miss part of the front; {whole}\n"
        "The paper's transitivity rule omits adjacent pairs, which lets one cut disconnect a node of "
        "a ring. attack.method=paper includes them."
    )
    full = [case for case in study.results if case[2] == max(P_MAX)]
    placements = sum(len(study.results[case].placements) for case in full)
    attacks = sum(study.results[case]._columns.damage.size for case in full)
    seconds = sum(study.placement_seconds[case] + study.attack_seconds[case] for case in full)
    finding = (
        f"The study's {placements:,} placements and {attacks:,} attacks took {seconds:.1f} s to solve. "
        "The paper solves an ILP for each, at up to a few seconds on CPLEX."
    )
    table = Table("Germany50", ["", "Paper", "Fibercut", ""], rows, (0, 3), note)
    return Summary("Natalino et al., RNDM 2018, reproduced", finding, [table])
