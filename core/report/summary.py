"""The finding and the main table of a result, for a terminal, a notebook or the report."""

from __future__ import annotations

import html
import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from core.errors import listing, plural

if TYPE_CHECKING:
    from rich.console import Console

    from core.comparison import Comparison
    from core.result import Result

MAX_ROWS = 20


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)  # the others hold numbers
    note: str = ""


class Summary(NamedTuple):
    title: str
    finding: str
    tables: Sequence[Table]


def distance(value: float) -> str:
    return f"{value:,.2f}" if value >= 1 or value == 0 else f"{value:.3g}"


def optional(value: Any, form: str) -> str:
    return "–" if value is None else format(value, form)


def spending(result: Result, p: int) -> str:
    """Words for a budget, such as "12 cuts"."""
    if result.threat.costs:
        return f"a budget of {p}"
    nouns = {"links": "cut", "groups": "cut group", "nodes": "destroyed node"}
    return plural(p, nouns[result.threat.target])


def _loss(result: Result, i: int) -> str:
    lost = int(result._columns.disconnected[i, -1])
    share = f" ({1 - result._aca[i, -1]:.1%} of the weight)" if result._weighted else ""
    return f"{lost:,} of {result.topology.n_nodes:,} nodes{share}" if lost else "no node"


def _title(result: Result) -> str:
    budgets, count = result.budgets, plural(len(result._columns), "placement")
    span = f"{budgets[0]}..{budgets[-1]}" if len(budgets) > 1 else budgets[0]
    return f"{result.topology.name}: {count} of {plural(result.config['replicas'], 'replica')}, p = {span}"


def of_run(result: Result, max_rows: int | None = MAX_ROWS) -> Summary:
    columns, unit, attack = result._columns, result.topology.unit, result.config["attack"]["name"]
    which = "the nearest placement" if len(columns) > 1 else "this placement"
    worst = "the worst attack" if result.optimal else f"the {attack} attack"
    finding = (
        f"With {spending(result, result.budgets[-1])}, {worst} disconnects {_loss(result, 0)} from "
        f"{which} ({distance(columns.distances[0])} {unit} on average)."
    )
    if best := result._most_robust:
        finding += (
            f" The most robust one adds {result._penalties[best]:.2f}% in distance, and raises µ-ACA "
            f"from {result._mu_aca[0]:.4f} to {result._mu_aca[best]:.4f}."
        )
    elif len(columns) > 1:
        finding += " No other placement here is more robust."
    front = np.flatnonzero(result._pareto).tolist()
    notes = [
        "Every attack is proven optimal."
        if result.optimal
        else "The attacks are not proven optimal."
    ]
    if result.notes.get("placement.complete") is False:
        notes.append("The search for placements is incomplete.")
    if max_rows and len(front) > max_rows:
        notes.append(f"{max_rows} of the front's {len(front):,} placements are shown.")
        front = [front[round(at)] for at in np.linspace(0, len(front) - 1, max_rows)]
    extra = {name: values for name, values in columns.curve_metrics.items() if name != "mu_aca"}
    rows = [
        [
            str(i + 1),
            ", ".join(result._names(columns.placements[i].tolist())),
            distance(columns.distances[i]),
            f"{result._penalties[i]:.2f}%",
            f"{result._mu_aca[i]:.4f}",
            *("–" if np.isnan(values[i]) else f"{values[i]:.4g}" for values in extra.values()),
        ]
        for i in front
    ]
    header = ["Rank", "Replicas", unit, "Penalty", "µ-ACA", *extra]
    table = Table("Pareto front", header, rows, (1,), " ".join(notes))
    return Summary(f"{_title(result)}, attack {attack}", finding, [table])


def of_comparison(comparison: Comparison) -> Summary:
    rows, results = comparison._rows(), comparison.results
    (first, leader), *_ = results.items()
    rivals = {n: r for n, r in results.items() if r.threat == leader.threat and n != first}
    optimal = "the optimal attack" if leader.optimal else first
    finding = (
        f"With {spending(leader, leader.budgets[-1])} against the nearest placement, {optimal} "
        f"disconnects {_loss(leader, 0)}"
    )
    if rivals:
        # That chance does badly is no finding, so `random` is named only if it is alone.
        rivals = {name: r for name, r in rivals.items() if name != "random"} or rivals
        weakest = min(rivals.values(), key=lambda r: r._columns.damage[0, -1])
        names = sorted(n for n, r in rivals.items() if _loss(r, 0) == _loss(weakest, 0))
        verb = "disconnect" if len(names) > 1 else "disconnects"
        finding += f", while {listing(names, 4)} {verb} {_loss(weakest, 0)}"
    finding += "."
    misled = max(rows, key=lambda row: row["robustness_lost"] or 0)
    if misled["robustness_lost"]:
        finding += (
            f" Choosing a placement on a heuristic's word would lose up to "
            f"{misled['robustness_lost']:.4f} of real µ-ACA."
        )
    mixed = len({row["model"] for row in rows}) > 1
    overview = Table(
        "Attackers",
        [
            "Attack",
            *["Model"] * mixed,
            "µ-ACA",
            "Share of optimal",
            "Its choice",
            "µ-ACA lost",
            "Seconds",
        ],
        [
            [
                row["attack"],
                *[row["model"]] * mixed,
                f"{row['mu_aca']:.4f}",
                optional(row["share_of_optimal"], ".1%"),
                f"rank {row['chosen_rank']}",
                optional(row["robustness_lost"], ".4f"),
                f"{row['seconds']:.2f}",
            ]
            for row in rows
        ],
        (0, 1) if mixed else (0,),
        "µ-ACA is the mean over the placements. Its choice: the placement that it finds most robust. "
        "µ-ACA lost: how far that one falls short of the best, under the optimal attack.",
    )
    budgets = comparison._budgets
    budgets = [budgets[round(at)] for at in np.linspace(0, len(budgets) - 1, min(len(budgets), 11))]
    curves = [[r["attack"], *(optional(r[f"aca_p{p}"], ".2f") for p in budgets)] for r in rows]
    by_budget = Table("Mean ACA by p", ["Attack", *map(str, budgets)], curves)
    return Summary(_title(leader), finding, [overview, by_budget])


def show(summary: Summary, console: Console) -> None:
    """Everything goes through `Text`, so that a name with brackets is not taken for markup."""
    from rich import box
    from rich.table import Table as Grid
    from rich.text import Text

    console.print(Text(summary.title, style="bold"))
    if summary.finding:
        console.print(Text(summary.finding))
    for table in summary.tables:
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        grid.padding = (0, 0) if len(table.header) > 9 else (0, 1)
        for at, name in enumerate(table.header):
            text = at in table.text_columns
            grid.add_column(Text(name), justify="left" if text else "right", overflow="fold")
        for row in table.rows:
            grid.add_row(*map(Text, row))
        console.print(Text(f"\n{table.title}", style="bold"))
        console.print(grid)
        if table.note:
            console.print(Text(table.note, style="dim"))


def as_text(summary: Summary) -> str:
    from rich.console import Console

    buffer = io.StringIO()
    show(summary, Console(file=buffer, width=100, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def as_html(summary: Summary) -> str:
    heading = f"<p><b>{html.escape(summary.title)}</b><br>{html.escape(summary.finding)}</p>"
    return heading + "".join(map(table_html, summary.tables))


def table_html(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ("left" if at in table.text_columns else "right" for at in range(len(cells)))
        pairs = zip(sides, map(html.escape, cells), strict=True)
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align:{s}">{c}</{tag}>' for s, c in pairs)
            + "</tr>"
        )

    body = "".join(row("td", cells) for cells in table.rows)
    return (
        f"<table><caption>{html.escape(table.title)}</caption><thead>{row('th', table.header)}</thead>"
        f"<tbody>{body}</tbody></table><p><small>{html.escape(table.note)}</small></p>"
    )
