"""The whole of `assess` on national maps, each timed once with warm kernels"""

import tempfile

from benchmarks.measure import at_most, command
from benchmarks.operators import OPERATORS

REAL = OPERATORS.parents[1] / "inputs/real"
MAPS = {
    "Togo": [REAL / "togo-lines.geojson"],
    "Sierra Leone": [REAL / "sierra-leone.kmz"],
    "Ghana": [REAL / "ghana-lines.geojson"],
    "Cameroon": [REAL / "ofds-cameroon.json"],
    "Kenya, OFDS": [REAL / "ofds-kenya.xlsx"],
    "Kenya, KML": [REAL / "kenya-backbone.kml"],
    "Georgia": [OPERATORS / "georgia.csv", f"node_table={OPERATORS / 'georgia-nodes.csv'}"],
    "Italy": [REAL / "italy-routes.gml"],
}


def main() -> None:
    for name, (path, *keys) in MAPS.items():
        if not path.exists():
            print(f"{name}: skipped, since {path} is missing")
            continue
        with tempfile.TemporaryDirectory() as folder:
            arguments = ["-m", "core", "assess", str(path), *keys]
            if name == next(iter(MAPS)):  # to warm the kernels
                command(arguments, folder)
            seconds, megabytes = command(arguments, folder)
        at_most(name, seconds, 60, " s")
        at_most("Its peak memory", megabytes, 2000, " MB")
