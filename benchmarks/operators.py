"""Operators' networks and large offers, against release 1.1"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.measure import agree, at_most, seconds

ROOT = Path(__file__).parents[1]
OPERATORS = ROOT.parent / "shared/reference/operators"
RELEASE_1_1 = "4bb0c35"
TIME_LIMIT = 90
LINKS = {"measures": ["add_link"]}
ALL_THREE = {"measures": ["protect", "add_link", "add_replica"], "max_link_length": 500}


class Case(NamedTuple):
    """Without `target` seconds, it is a smaller case that 1.1 can finish, so that all can be compared."""

    network: str
    keys: dict[str, Any]
    target: float | None = None


CASES = {
    "Georgia, the front": Case("georgia", {"replicas": 5}, 60),
    "Georgia, the front at R = 3": Case("georgia", {"replicas": 3}),
    "Tanzania, 5 new links": Case("tanzania", LINKS | {"invest": 5}, 15),
    "Tanzania, 3 new links": Case("tanzania", LINKS | {"invest": 3}),
    "Georgia, 3 new links": Case("georgia", LINKS | {"invest": 3}, 60),
    "Georgia, 3 new links of 5 km": Case("georgia", LINKS | {"invest": 3, "max_link_length": 5}),
    "Coronet, 5 of all three measures": Case("coronet", ALL_THREE | {"invest": 5}, 30),
    "Coronet, 3 of all three measures": Case("coronet", ALL_THREE | {"invest": 3}),
    "Germany50, 2 against disasters": Case("germany50", {"attack": "disaster", "invest": 2}, 2),
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        if not (old := install_release(Path(folder))):
            print(f"Left out: this needs a git clone, for commit {RELEASE_1_1}.")
            return
        for what, case in CASES.items():
            keys = {"topology": case.network} | case.keys
            if case.network in ("georgia", "tanzania"):
                if not OPERATORS.is_dir():
                    print(f"{what}: left out, since ../shared is absent.")
                    continue
                keys["topology"] = str(OPERATORS / f"{case.network}.csv")
                keys["node_table"] = str(OPERATORS / f"{case.network}-nodes.csv")
            compare(what, solved(keys, ROOT), solved(keys, old), case.target)


def install_release(folder: Path, commit: str = RELEASE_1_1) -> Path | None:
    """Beside this one, and with the same libraries."""
    archive = ["git", "archive", commit, "--output", str(folder / "old.tar")]
    if subprocess.run(archive, cwd=ROOT, capture_output=True).returncode:
        return None
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
    subprocess.run([*pip, "--target", "old", "./old.tar"], cwd=folder, check=True)
    return folder / "old"


def solved(keys: dict[str, Any], release: Path) -> dict[str, Any]:
    script = [sys.executable, "-P", str(Path(__file__).with_name("one_case.py"))]
    process = subprocess.run(
        [*script, json.dumps(keys), str(TIME_LIMIT)],
        env=os.environ | {"PYTHONPATH": str(release)},
        stdout=subprocess.PIPE,
        check=True,
    )
    answer: dict[str, Any] = json.loads(process.stdout)
    if not Path(answer["source"]).is_relative_to(release):
        sys.exit(f"{answer['source']} ran in place of {release}.")
    return answer


def compare(what: str, ours: dict[str, Any], theirs: dict[str, Any], target: float | None) -> None:
    """A point is a price or a distance, and a damage. 1.1 must prove the same, and find no better."""
    if not ours["complete"]:
        sys.exit(f"{what}: not proven in {TIME_LIMIT} s.")
    proven = theirs["proven"]
    agree(ours["points"][: None if theirs["complete"] else proven], theirs["points"][:proven])
    for cost, damage in theirs["points"]:
        if not any(c <= cost + 1e-9 and d <= damage for c, d in ours["points"]):
            sys.exit(f"{what}: release 1.1 found the better point {cost, damage}.")
    stopped = "" if theirs["complete"] else f", stopped with {proven} points proven"
    print(
        f"{what}: {seconds(ours['seconds'])}, {len(ours['points'])} points; "
        f"release 1.1: {seconds(theirs['seconds'])}{stopped}; "
        f"{'over ' * bool(stopped)}{theirs['seconds'] / ours['seconds']:,.1f}×",
        flush=True,
    )
    if target:
        at_most("  Proven in", ours["seconds"], target, " s")
