"""report.html: one file, with Plotly inside it, that works offline."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from core.arrays import Ints
from core.batch import used
from core.comparison import Comparison
from core.report import scene
from core.report.summary import Summary, of_comparison, of_run, table_html
from core.result import Result
from core.storage.atomic import write_text

_TEMPLATES = Path(__file__).with_name("templates")


def write_run_page(result: Result, path: Path) -> None:
    _write_explorer(of_run(result, 200), {result.config["attack"]["name"]: result}, path)


def write_comparison_page(comparison: Comparison, path: Path) -> None:
    _write_explorer(of_comparison(comparison), comparison.results, path)


def write_fronts_page(summary: Summary, fronts: Mapping[str, Result], path: Path) -> None:
    """`fronts` holds the results by label."""
    series = [
        {
            "name": label,
            "panel": f"{result.topology.name} ({result.topology.unit})",
            "distance": result._columns.distances[result._pareto].tolist(),
            "mu": result._mu_aca[result._pareto].tolist(),
        }
        for label, result in fronts.items()
    ]
    _write("fronts", summary, [], {"series": series}, path)


def _write_explorer(summary: Summary, results: Mapping[str, Result], path: Path) -> None:
    first = next(iter(results.values()))
    topology, rows = first.topology, scene.shown(*results.values())
    geometry = scene.geometry(topology)
    data = {
        "unit": topology.unit,
        "names": topology.nodes,
        "points": geometry.nodes.round(5).tolist(),
        "links": topology.links.tolist(),
        "middles": geometry.middles.round(5).tolist(),
        "total": len(first._columns),
        "ranks": (rows + 1).tolist(),
        "replicas": first._columns.placements[rows].tolist(),
        "distances": first._columns.distances[rows].tolist(),
        "runs": [_run(name, result, rows) for name, result in results.items()],
    }
    warnings = list(dict.fromkeys(w for result in results.values() for w in result.warnings))
    _write("explorer", summary, warnings, data, path)


def _run(name: str, result: Result, rows: Ints) -> dict[str, Any]:
    columns, attacks = result._columns.take(rows), list[Any]()
    total = float(result.topology.integer_weights.sum())

    def number(i: int, j: int) -> int:
        targets = (used(a[i, j].tolist()) for a in (columns.cut, columns.removed, columns.groups))
        attacks.append([*targets, 1 - columns.damage[i, j] / total, bool(columns.optimal[i, j])])
        return len(attacks) - 1

    title, favourites = scene.favourite_targets(result)
    return {
        "name": name,
        "budgets": result.budgets,
        "groups": result._group_names,
        "attackOf": list(columns.map_attacks(number)),
        "attacks": attacks,
        "mu": result._mu_aca[rows].tolist(),
        "front": np.flatnonzero(result._pareto[rows]).tolist(),
        "robust": int(np.searchsorted(rows, result._most_robust)),
        "favourites": {"title": title, "items": favourites},
    }


def _write(
    view: str, summary: Summary, warnings: list[str], data: dict[str, Any], path: Path
) -> None:
    import jinja2

    spec = find_spec("plotly")  # Only its script is needed, and importing it is slow.
    assert spec
    assert spec.origin
    scripts = [
        Path(spec.origin).with_name("package_data") / "plotly.min.js",
        _TEMPLATES / "common.js",
        _TEMPLATES / f"{view}.js",
    ]
    colours = {
        key.lower(): getattr(scene, key)
        for key in ("BLUE", "RED", "INK", "GREY", "FAINT", "SERIES")
    }
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(_TEMPLATES), autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template("report.html").render(
        view=view,
        summary=summary,
        tables=[table_html(table) for table in summary.tables],
        warnings=warnings,
        data=data | {"colours": colours},
        scripts=[script.read_text(encoding="utf-8") for script in scripts],
    )
    write_text(path, page)
