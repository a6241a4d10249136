"""Checks of placement, attack and metric plugins, through the same pipeline as a real run."""

from collections.abc import Callable, Iterator
from typing import Any
from unittest import SkipTest

import numpy as np

from core.errors import InputError, PluginError
from core.pipeline import Job
from core.result import Result
from core.settings import Settings
from core.testing.cases import cases, worst_damage

Make = Callable[[], Any]  # gives a new instance of the plugin


def _jobs(kind: str, make: Make, check: str) -> Iterator[tuple[Job, str, Result]]:
    """Run each case that the plugin accepts; also yields the state of its input beforehand."""
    refusals = []
    for keys in (all_cases := list(cases())):
        try:
            plugin = make()
            keys |= {"placement": {"name": "random", "k": 6}}
            keys |= {"metrics": [plugin]} if kind == "metric" else {kind: plugin}
            before = _state(keys["topology"])
            job = Job(Settings(**keys))
            before += _state(job.context)
            result = job.execute()
        except InputError as error:
            refusals.append(str(error))
        except PluginError as error:
            if _owner(error) != check:
                raise SkipTest(f"{_owner(error)} fails first") from error
            raise AssertionError(f"on the {keys['topology'].name} network, {error}") from error
        else:
            yield job, before, result
    if len(refusals) == len(all_cases):
        if check != "valid_output":
            raise SkipTest("valid_output fails first")
        raise AssertionError(f"it refuses every network: {refusals[0]}")


def _owner(error: PluginError) -> str:
    """The check that a failure belongs to."""
    if "overspent" in str(error):
        return "budget_kept"
    changes = ("read-only", "FrozenInstanceError", "'tuple' object")
    return "input_unchanged" if any(words in str(error) for words in changes) else "valid_output"


def _state(item: Any) -> str:
    public = [name for name in type(item).__dataclass_fields__ if not name.startswith("_")]
    return repr(
        [
            np.asarray(v).tolist() if isinstance(v := getattr(item, n), np.ndarray) else v
            for n in public
            if n != "attacker"
        ]
    )


def valid_output(kind: str, make: Make) -> None:
    """It runs, and the host accepts what it returns."""
    list(_jobs(kind, make, "valid_output"))


def budget_kept(kind: str, make: Make) -> None:
    list(_jobs(kind, make, "budget_kept"))


def input_unchanged(kind: str, make: Make) -> None:
    for job, before, _ in _jobs(kind, make, "input_unchanged"):
        if _state(job.topology) + _state(job.context) != before:
            raise AssertionError("it changed the context or the topology. Work on a copy.")


def same_seed_same_answer(kind: str, make: Make) -> None:
    """Twice over; and for an attacker also on one placement alone, as after `resume`."""
    runs = (_jobs(kind, make, "same_seed_same_answer") for _ in range(2))
    for (job, _, first), (_, _, second) in zip(*runs, strict=True):
        same = first.placements == second.placements
        if same and kind == "attack":
            alone = Job(job.settings.but(attack=make())).execute(
                placements=first._columns.placements[-1:]
            )
            same = alone.placements[0].attacks == first.placements[-1].attacks
        if not same:
            raise AssertionError(
                f"two runs on the {job.topology.name} network differ. Draw random numbers from "
                "context.rng(...), and carry nothing over from one placement to the next."
            )


def optimal_as_claimed(kind: str, make: Make) -> None:
    """`exact`, `optimal` and `bound` against brute force."""
    for job, _, result in _jobs(kind, make, "optimal_as_claimed"):
        topology, columns = job.topology, result._columns
        unit = topology.weights.sum() / topology.integer_weights.sum()
        for i, j in np.ndindex(columns.damage.shape):
            claims, bound = job.attacker.exact or columns.optimal[i, j], columns.bound[i, j]
            if not claims and np.isnan(bound):
                continue
            replicas, p = columns.placements[i].tolist(), result.budgets[j]
            worst = worst_damage(topology, result.threat, replicas, p)
            limit = bound if not np.isnan(bound) else columns.damage[i, j] * unit
            if limit < worst * unit * (1 - 1e-9):
                raise AssertionError(
                    f"on the {topology.name} network with replicas {', '.join(result._names(replicas))} "
                    f"and p={p}, it claims that no attack disconnects more than {limit:g}, but one "
                    f"disconnects {worst * unit:g}."
                )


CHECKS = (valid_output, budget_kept, input_unchanged, same_seed_same_answer, optimal_as_claimed)
ATTACK_CHECKS = (budget_kept, optimal_as_claimed)
