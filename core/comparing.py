"""Running a comparison, and storing it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from core import runner, tracking
from core.comparison import Comparison
from core.errors import InputError
from core.extension.registry import Registry
from core.group import Group
from core.pipeline import Job
from core.result import Result
from core.settings import INCIDENTAL, Settings
from core.storage import folder as folders
from core.storage.atomic import read_json, replacing
from core.storage.tables import write_csv

DEFAULT_ATTACKS = (
    "clsd",
    "mincut",
    "replica_betweenness",
    "adaptive_betweenness",
    "betweenness",
    "degree",
    "random",
)
TABLE = "comparison.csv"


def compare(
    settings: Settings, attacks: Sequence[Any], *, store: bool, group: Group | None = None
) -> Comparison:
    """The first exact attacker leads: a generator such as `pareto` sees that one. `group` resumes."""
    if settings.tracking == "mlflow":
        tracking.start()
    jobs = _jobs(settings, attacks)
    leader = next(iter(jobs))
    results: dict[str, Result] = {}

    def run_all() -> None:
        for name, job in jobs.items():
            placements = None
            if name != leader:
                placements = results[leader]._columns.placements
                notes = results[leader].notes.items()
                job.context._notes |= {k: v for k, v in notes if k.startswith("placement.")}
            if group is None:
                results[name] = runner.run_in_memory(job, placements)
            else:
                folder = folders.make_folder(str(group.folder / name), name)
                results[name] = runner.run_in_folder(
                    job, folder, resume=True, group=group.id, placements=placements
                )

    if store and group is None:
        first = jobs[leader]
        parameters = {key: value for key, value in first.config.items() if key != "attack"}
        parameters["attacks"] = [job.config["attack"] for job in jobs.values()]
        parameters |= {key: getattr(settings, key) for key in INCIDENTAL}
        name = f"{first.topology.name} R={first.context.replicas} compare"
        folder = folders.make_folder(settings.output, f"{first.topology.name}-compare")
        group = Group.begin(folder, "compare", name, parameters, settings.overwrite)
    if group is None:
        run_all()
        return Comparison(results, {name: job.seconds for name, job in jobs.items()})
    with group.working():
        run_all()
    comparison = Comparison(
        results, {name: job.seconds for name, job in jobs.items()}, group.folder
    )
    write_comparison(comparison)
    keys = ("mu_aca", "share_of_optimal", "robustness_lost")
    rows = comparison._rows()
    metrics = [
        (f"{r['attack']}/{key}", r[key], 0) for r in rows for key in keys if r[key] is not None
    ]
    group.finish([TABLE, folders.REPORT], metrics, track=settings.tracking == "mlflow")
    return comparison


def _jobs(settings: Settings, attacks: Sequence[Any]) -> dict[str, Job]:
    """Every job is checked before any starts. They go by folder name, the leader first."""
    if isinstance(attacks, str | Mapping) or not isinstance(attacks, Sequence) or not attacks:
        raise InputError("attacks needs a list of attackers, such as attacks=[clsd,betweenness].")
    registry = Registry(settings.plugins)
    attackers = [registry.create("attack", spec) for spec in attacks]
    attackers.insert(0, attackers.pop(next((i for i, a in enumerate(attackers) if a.exact), 0)))
    jobs: dict[str, Job] = {}
    for attacker in attackers:
        name = label = re.sub(r"[^\w-]", "_", attacker.name)
        for repeat in range(2, len(jobs) + 2):
            name = f"{label}_{repeat}" if name in jobs else name
        jobs[name] = Job(settings.but(attack=attacker), next(iter(jobs.values()), None))
    return jobs


def write_comparison(comparison: Comparison) -> None:
    from core.report.page import write_comparison_page

    assert comparison.folder
    with replacing(comparison.folder / TABLE) as file:
        write_csv(comparison._table(), file)
    write_comparison_page(comparison, comparison.folder / folders.REPORT)


def load_comparison(group: Group) -> Comparison:
    results = group.results()
    seconds = {n: read_json(group.folder / n / folders.RUN)["attack_seconds"] for n in results}
    return Comparison(results, seconds, group.folder)
