"""Run each section in a process of its own, so that its peak memory is its own."""

import importlib
import logging
import platform
import subprocess
import sys

import psutil

SECTIONS = (
    "published",
    "attacks",
    "placements",
    "front",
    "defence",
    "priced",
    "priced_downtime",
    "operators",
    "capacities",
    "disasters",
    "availability",
    "routes",
    "assess",
    "large",
    "nodes",
    "heuristics",
    "metrics",
    "search",
    "commands",
    "loading",
    "limits",
)

if __name__ == "__main__":
    wanted = sys.argv[1:] or SECTIONS
    if unknown := set(wanted) - set(SECTIONS):
        sys.exit(f"unknown section {unknown.pop()!r}. Known: {', '.join(SECTIONS)}.")
    if len(wanted) == 1:
        logging.getLogger("fibercut").disabled = True
        section = importlib.import_module(f"benchmarks.{wanted[0]}")
        print(f"\n## {section.__doc__}\n", flush=True)
        section.main()
    else:
        memory = psutil.virtual_memory().total / 2**30
        print(f"{platform.machine()}, {psutil.cpu_count()} cores, {memory:.0f} GiB", flush=True)
        runs = [subprocess.run([sys.executable, "-m", "benchmarks", name]) for name in wanted]
        sys.exit(any(run.returncode for run in runs))
