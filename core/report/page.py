"""report.html: one file, with Plotly inside it, that works offline."""

import gzip
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from core.report import scene
from core.report.summary import FOLD_AT, Summary, table_html
from core.storage.atomic import write_text

_TEMPLATES = Path(__file__).with_name("templates")
_PLOTLY = Path(__file__).with_name("data") / "plotly-basic.min.js.gz"
_COLOURS = (
    *("BLUE", "RED", "GREEN", "ORANGE", "PURPLE", "INK", "GREY", "FAINT", "SERIES"),
    *("LINK", "SEA", "COAST", "BORDER"),
)
MAP_SCRIPTS = (
    *("flow.js", "map.js", "recount.js", "town.js", "command.js"),
    *("sketch.js", "pick.js", "failure.js", "whatif.js"),
)


class Page(NamedTuple):
    """What a page shows. Its template and scripts lie in `folder`, or among the shared ones.

    Attributes:
        template: report.html, or one that extends it.
        data: What the scripts get, as `data`.
    """

    summary: Summary
    folder: Path
    template: str
    scripts: Sequence[str]
    data: Mapping[str, Any]
    warnings: Sequence[str] = ()


@cache  # It keeps the compiled templates, for the other pages of a sweep.
def _environment(folder: Path) -> Any:
    import jinja2

    loader = jinja2.FileSystemLoader([folder, _TEMPLATES])
    environment = jinja2.Environment(loader=loader, autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


@cache
def _plotly() -> str:
    return gzip.decompress(_PLOTLY.read_bytes()).decode()


def render(folder: Path, template: str, **values: Any) -> str:
    """A page that needs neither Plotly nor scripts."""
    return str(_environment(folder).get_template(template).render(**values))


def write_page(page: Page, path: Path) -> None:
    environment = _environment(page.folder)
    names = "common.js", *page.scripts
    own = (environment.loader.get_source(environment, name)[0] for name in names)
    colours = {key.lower(): getattr(scene, key) for key in _COLOURS}
    text = environment.get_template(page.template).render(
        summary=page.summary,
        tables=[table_html(table) for table in page.summary.tables],
        warnings=page.warnings,
        data={**page.data, "colours": colours, "foldAt": FOLD_AT},
        scripts=[_plotly(), *own],
    )
    write_text(path, text)
