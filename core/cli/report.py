"""`report`: rebuild the page from stored results, and write its figures, network or tables."""

from dataclasses import dataclass
from typing import Literal

from core.analyses.table import analysis_in
from core.cli.overrides import as_dict
from core.cli.terminal import (
    folder_argument,
    print_next_step,
    print_summary,
    print_whereabouts,
    short,
)
from core.extension.options import option, options_of, validated
from core.storage.atomic import write_text
from core.storage.folder import GROUP, REPORT
from core.storage.geojson import geojson_text
from core.storage.graphml import graphml_text
from core.storage.workbook import WORKBOOK, write_workbook
from core.support.errors import InputError, log, no_effect
from core.workflows.analysis import Choice, Picture

_WRITERS = {"geojson": geojson_text, "graphml": graphml_text}


@dataclass
class Keys(Choice):
    formats: list[Literal[Picture, "geojson", "graphml", "xlsx"]] = option(
        ["pdf", "svg", "png"], "File types of the figures, the network and the tables"
    )


def main(words: list[str]) -> None:
    folder = folder_argument(words, "report", keys=True)
    keys = Keys(**validated(Keys, as_dict(words[1:])))
    analysis = analysis_in(folder)
    data = analysis.load(folder)
    for key, about in options_of(Choice).items():
        if key in analysis.chooses or (key, getattr(keys, key)) in ((key, None), ("rank", 1)):
            continue
        where = f"{short(folder)} holds a result of `{analysis.name}`"
        # Where there is a map, it would not be the one that was asked for.
        if key == "price" or analysis.chooses or not (folder / GROUP).exists():
            raise InputError(
                f"{key}= has no use here: {where}. Drop it, or name another folder. {about.help}."
            )
        log.warning(no_effect([key], f"{where}, which has no map. Name the folder of one job"))
    writers = {suffix: _WRITERS[suffix] for suffix in keys.formats if suffix in _WRITERS}
    pictures = [suffix for suffix in keys.formats if suffix not in (*writers, "xlsx")]
    if keys.formats == ["xlsx"] and (keys.rank, keys.p) != (None, None):
        raise InputError("a workbook holds every placement and budget. Drop rank= and p=.")
    # All texts come first, so that a refusal leaves the folder as it was.
    texts = {
        f"{stem}.{suffix}": text_of(network)
        for stem, network in (analysis.networks(data, keys) if writers else {}).items()
        for suffix, text_of in writers.items()
    }
    names = []
    if pictures or not keys.formats:
        from core.report.figures import save_figures

        drawn = analysis.figures(data, keys)
        analysis.write_report(data, folder)
        save_figures(drawn, folder, pictures)
        print_summary(analysis.summary(data))
        names = [REPORT, *[f"{', '.join(drawn)} as {', '.join(pictures)}"] * bool(pictures)]
    for name, text in texts.items():
        write_text(folder / name, text)
    if "xlsx" in keys.formats:
        write_workbook(folder)
        names.append(WORKBOOK)
    print_whereabouts(folder, [*names, *texts])
    print_next_step(analysis.next_step(data, keys))
