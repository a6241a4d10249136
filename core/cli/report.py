"""`report`: rebuild the page from stored results, and write its figures."""

from dataclasses import dataclass
from typing import Literal

from core import comparing
from core.cli.overrides import as_dict
from core.cli.terminal import folder_argument, print_summary, print_whereabouts
from core.errors import InputError
from core.group import Group
from core.options import option, validated
from core.report.summary import of_comparison, of_run
from core.storage import folder as folders

Format = Literal["pdf", "svg", "png"]


@dataclass
class Keys:
    formats: list[Format] = option(["pdf", "svg", "png"], "File types of the figures")
    rank: int | None = option(None, "Placement on the map; null is the nearest", minimum=1)
    p: int | None = option(None, "Budget on the map; null is p_max", minimum=0)


def main(words: list[str]) -> None:
    from core.report import figures, page, sweep

    folder = folder_argument(words, "report", keys=True)
    keys = Keys(**validated(Keys, as_dict(words[1:])))
    if not (folder / folders.GROUP).exists():
        result = folders.load_run(folder)
        drawn, summary = result.figures(keys.rank, keys.p), of_run(result)
        page.write_run_page(result, folder / folders.REPORT)
    elif not (group := Group.read(folder)).members():
        raise InputError(f"{folder} holds no finished run. Finish it with `fibercut resume`.")
    elif group.about["kind"] == "compare":
        comparison = comparing.load_comparison(group)
        drawn, summary = comparison.figures(), of_comparison(comparison)
        for name, result in comparison.results.items():
            drawn[f"map-{name}"] = result.figures(keys.rank, keys.p)["map"]
        comparing.write_comparison(comparison)
    else:
        results = group.results()
        summary = sweep.write_sweep(group.about["name"], results, folder)
        drawn = {"summary": figures.fronts_figure(sweep.labelled(results))}
    figures.save_figures(drawn, folder, keys.formats)
    print_summary(summary)
    pictures = f"{', '.join(drawn)} as {', '.join(keys.formats)}"
    print_whereabouts(folder, [folders.REPORT, *[pictures] * bool(keys.formats)], tracked=False)
