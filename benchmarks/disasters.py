"""Disasters at p = 1..3, on the 500 nearest placements; finding the disks included"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import core
from benchmarks.measure import agree, at_most, damage, job, seconds, speedup, timed
from benchmarks.operators import OPERATORS, ROOT, install_release

BUDGETS = {"p_min": 1, "p_max": 3}
SAMPLE = 4
RELEASE_1_2 = "a39a450"


def main() -> None:
    placements = job("germany50").generate()
    for radius in (50, 100):
        attack = {"name": "disaster", "radius": radius}
        exact = job("germany50", attack=attack, **BUDGETS)
        milp = job("germany50", attack=attack | {"method": "milp"}, solver="highs", **BUDGETS)
        ours, found = timed(lambda: damage(exact, placements), 5)
        theirs, expected = timed(lambda: damage(milp, placements[:: 500 // SAMPLE]))
        agree(found[:: 500 // SAMPLE], expected)
        what = f"Germany50, {radius} km ({len(exact.context.threat.groups)} groups)"
        speedup(
            what,
            ours,
            f"the MILP on highs, scaled from {SAMPLE} placements",
            theirs * 500 / SAMPLE,
            200,
        )
    for name, radius, keys, repeats in [
        ("backbone/north_america", 100, BUDGETS, 3),
        ("germany50", 50, {"p_max": 12}, 3),
        ("backbone/world", 100, BUDGETS | {"placement": {"name": "kbest", "k": 1}}, 1),
    ]:
        attack = {"name": "disaster", "radius": radius}
        took, result = timed(lambda: core.run(name, attack=attack, **keys), repeats)
        what = f"{name}, {radius} km ({len(result.threat.groups)} groups), {keys}"
        print(
            f"{what}: {seconds(took)}, {'proven' if result.optimal else 'NOT PROVEN'}", flush=True
        )
    with tempfile.TemporaryDirectory() as folder:
        if OPERATORS.is_dir() and (old := install_release(Path(folder), RELEASE_1_2)):
            georgia(old, Path(folder))
        else:
            print(f"Georgia: left out. It needs ../shared, and commit {RELEASE_1_2}.")


def georgia(old: Path, folder: Path) -> None:
    """The whole command, with its defaults. A small job first compiles each release's kernels."""

    def run(release: Path, output: str, *keys: str) -> None:
        network = f"topology={OPERATORS}/georgia.csv", f"node_table={OPERATORS}/georgia-nodes.csv"
        job_keys = *network, "attack=disaster", "tracking=none", f"output={output}", *keys
        subprocess.run(
            [sys.executable, "-m", "core", "run", *job_keys],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(release)},
            capture_output=True,
            check=True,
        )

    times, sizes, acas = [], [], []
    for name, release in {"ours": ROOT, "theirs": old}.items():
        run(release, f"{name}-warm-up", "placement.k=1")
        times.append(timed(lambda: run(release, name))[0])
        sizes.append(sum(file.stat().st_size for file in (folder / name).iterdir()) / 1e6)
        acas.append(core.load_result(folder / name).attacks_frame()["aca"])
    agree(*acas)
    speedup("Georgia, 50 km, the whole command", times[0], "release 1.2", times[1], 10)
    at_most(f"  Its folder ({sizes[1]:.0f} MB in release 1.2)", sizes[0], 15, " MB")
