"""`inspect`: how a network was understood."""

import sys
from dataclasses import dataclass

from core.cli.overrides import as_dict, as_topology, is_bare
from core.cli.terminal import print_row, print_whereabouts
from core.engine.settings import Settings
from core.extension.options import option, options_of
from core.extension.registry import Registry
from core.reading.keys import Reading
from core.reading.loading import load_given
from core.reading.reducing import reduced
from core.report.facts import facts
from core.report.page import write_page
from core.storage.folder import make_folder
from core.support.errors import log, no_effect

PAGE = "inspect.html"  # not report.html, so that a run can share the folder


@dataclass(frozen=True)
class Keys(Reading):
    topology: str = option("germany50", "Built-in name, TopoHub key or file")
    plugins: list[str] = option([], "Python files with more readers")
    output: str | None = option(None, "Folder for inspect.html, a map of how it was understood")


def main(words: list[str]) -> None:
    known = options_of(Settings) | options_of(Keys)
    words = [as_topology(w) if "=" not in w or is_bare(w, known) else w for w in words]
    values = as_dict(words)
    # So that a line of `run` can be inspected by changing its first word.
    idle = [key for key in values if key in options_of(Settings).keys() - options_of(Keys).keys()]
    keys = Keys.of({key: value for key, value in values.items() if key not in idle})
    if idle:
        log.warning(no_effect(idle, "inspect reads the network, and checks no key of a job"))
    if sum(word.startswith("topology=") for word in words) > 1:
        log.warning(f"inspect takes one network, so only the last is read: {keys.topology}.")
    topology = reduced(
        load_given(keys.topology, keys, lambda: Registry(keys.plugins)), log_all=True
    )
    for label, value in facts(topology).items():
        for at, line in enumerate(value if isinstance(value, list) else [value]):
            print_row(f"{'' if at else label + ':':<18}", str(line))
    if not (sys.stdout.isatty() and sys.stderr.isatty()):  # else they stand just above
        print("".join(f"  - {warning}\n" for warning in topology.warnings), end="")
    if keys.output:
        from core.report.inspection import inspection_page

        folder = make_folder(keys.output, "")
        write_page(inspection_page(topology), folder / PAGE)
        print_whereabouts(folder, [PAGE])
    elif topology.routes:
        print("\nAdd output=FOLDER to see this on a map.")
