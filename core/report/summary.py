"""A summary for a terminal, a notebook or the report; and the words that analyses share."""

from __future__ import annotations

import html
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from core.model.joints import looks_like_joints
from core.model.run_data import SEES_ATTACKER, RunData
from core.model.topology import Topology, weighs_people
from core.report.wording import link_name, node_names, people, weight_words
from core.support.errors import listing, plural, significant

if TYPE_CHECKING:
    from rich.console import Console

FOLD_AT = 160  # characters of a list of names that a page shows at first
ACA_NOTE = (
    "ACA: average content accessibility, the share of {}. µ-ACA: its mean over the budgets p."
)
MEANS_NOTE = "A per-attack metric is shown as its mean over the budgets."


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
    networks: Sequence[Topology] = ()  # that it is about
    assumed: str = ""  # what the finding rests on

    @property
    def caveat(self) -> str:
        """Why the finding may not answer the user's question."""
        return next(filter(None, map(looks_like_joints, self.networks)), "")

    @property
    def terms(self) -> str:
        """What ACA stands for, if the summary speaks of it."""
        headings = (words for table in self.tables for words in (table.title, *table.header))
        if not any("ACA" in words for words in (self.finding, *headings)):
            return ""
        limited = any(topology.capacities for topology in self.networks)
        return ACA_NOTE.format("demand that is met" if limited else "users still served")


def optional(value: Any, form: str) -> str:
    return "–" if value is None else format(value, form)


def front_label(label: str, result: RunData) -> str:
    return label if result.complete else f"{label} (incomplete)"


def completeness(result: RunData) -> str:
    """A table's word for it."""
    return "complete" if result.complete else "incomplete"


def search_note(result: RunData) -> str:
    """How far the front can be relied on, beyond the placements that it was drawn from."""
    if result.complete:
        if result.searched_front:
            cap = result.config["placement"].get("max_penalty")
            within = "" if cap is None else f" within {cap:g}% of the nearest"
            if slack := result.notes.get(f"{result.objective.name}.slack"):
                within += f", to within {significant(slack, 2)} {result.objective.unit}"
            return f"The front is complete over all placements{within}."
        return ""
    if result.borrowed_from and result.notes.get(SEES_ATTACKER):
        return (
            f"The placements were searched for against {result.borrowed_from}, so the front against "
            f"{result.attack_name} is incomplete. Run that attack by itself to get its own."
        )
    return "The search for placements is incomplete."


def tie_note(result: RunData, under: str = "") -> str:
    """A space and a sentence each: which of the equally near is meant, and that some may be missing."""
    words = ""
    if (count := result.equally_near) > 1:
        words = (
            f" Of {count:,} equally near placements, this is rank {result.nearest + 1}: "
            f"none has a better {result.objective.label}{under}."
        )
    if result.may_end_in_tie:
        words += f" placement.k={count} may leave out an equally near placement that is better."
    return words


def user_noun(topology: Topology) -> str:
    return "user" if topology.junctions else "node"


def of_all_users(topology: Topology, count: int) -> str:
    """Such as "3 of 50 nodes"."""
    return f"{count:,} of {plural(int(topology.is_user.sum()), user_noun(topology))}"


def users_differ(topology: Topology) -> bool:
    return bool((topology.weights[topology.is_user] != 1).any())


def loss(result: RunData, i: int) -> str:
    topology, lost = result.topology, int(result.arrays.disconnected[i, -1])
    if not lost:
        return f"no {user_noun(topology)}"
    users, weight = of_all_users(topology, lost), weight_words(topology, 1 - result.aca[i, -1])
    if weighs_people(topology):
        return f"{weight} at {users}"
    return f"{users} ({weight})" if users_differ(topology) else users


def demand(topology: Topology, amount: float) -> str:
    """Such as "3 of 50 Gbit/s of demand (6.0%)"."""
    if not amount:
        return "no demand"
    total, unit = float(topology.weights.sum()), topology.capacities and topology.capacities.unit
    share = f"{amount / total:.1%}" if amount >= total / 1000 else "under 0.1%"
    if weighs_people(topology):
        return f"the demand of {people(amount)} ({share})"
    return f"{amount:,.12g} of {total:,.12g} {unit or 'units'} of demand ({share})"


def effect(result: RunData, i: int, *, several: bool = False) -> str:
    """What the attack at the greatest budget does to placement i; or what `several` do."""
    ending = "" if several else "s"
    if result.topology.capacities:
        return f"leave{ending} {demand(result.topology, result.unmet(i, -1))} unmet"
    return f"disconnect{ending} {loss(result, i)}"


def capacity_note(networks: Sequence[Topology]) -> str:
    limited = any(topology.capacities for topology in networks)
    return (
        "With capacities, ACA is the share of demand that is met, under ideal steering." * limited
    )


def shortage_at_rest(topology: Topology, replicas: Sequence[int], which: str) -> str:
    """A sentence and a space, to come before any finding, if `which` placement is short unattacked."""
    if not topology.capacities:
        return ""
    from core.model.shortage import shortage

    found = shortage(topology, replicas)
    if not found.unmet:
        return ""
    limits = []
    if sites := node_names(topology, found.replicas):
        limits.append(f"from the replica{'s' * (len(sites) > 1)} at {listing(sites)}")
    if links := [link_name(topology, link) for link in found.links]:
        limits.append(f"through the link{'s' * (len(links) > 1)} {listing(links)}")
    users = node_names(topology, (node for node in found.region if topology.weights[node]))
    region = f"the region of {listing(users)}"
    if len(users) == np.count_nonzero(topology.weights):
        region = "the whole network"
    return (
        f"Before any attack, {which} leaves {demand(topology, found.unmet)} unmet: {region} needs "
        f"more than can come {', and '.join(limits)}. "
    )


def spending(result: RunData, p: int) -> str:
    """What the attacker spends; for disks of one size, with their radius."""
    words, radii = result.targets.spending(p), {disk[2] for disk in result.threat.disks.values()}
    if len(radii) != 1:
        return words
    return f"{words} of radius {radii.pop():,.10g}" + " km" * result.topology.geographic


def budget_counts(results: Iterable[RunData]) -> str:
    """What p counts, such as "cuts"; of several attacks, what it counts in any."""
    nouns = (
        f"total cost of {result.targets.spent_on}s"
        if result.threat.costs
        else result.targets.spending(2).removeprefix("2 ")
        for result in results
    )
    return " or ".join(dict.fromkeys(nouns))


def budget_span(budgets: Sequence[int]) -> str:
    return f"p = {budgets[0]}..{budgets[-1]}" if len(budgets) > 1 else f"p = {budgets[0]}"


def replica_names(result: RunData, i: int) -> list[str]:
    return node_names(result.topology, result.arrays.placements[i])


def title_of(result: RunData) -> str:
    count = plural(len(result.arrays), "placement")
    replicas = plural(result.config["replicas"], "replica")
    return f"{result.topology.name}: {count} of {replicas}, {budget_span(result.budgets)}"


def aim_label(result: RunData) -> str:
    """The metric that the attacks aim at."""
    return "ACA" if result.optimal_for == "aca" else result.metrics[result.optimal_for].label


def objective_caveat(result: RunData) -> str:
    if result.attacks_fit_objective or result.threat.fixed:
        return ""
    objective, aim = result.objective, "ACA" if result.optimal_for == "aca" else result.optimal_for
    how = "the worst for" if result.optimal else "aimed at"
    cure = f" attack=search attack.metric={objective.name} attacks that." * objective.per_attack
    return f" These attacks are {how} {aim}, not for {objective.label}.{cure}"


def metrics_table(
    title: str, headings: Sequence[str], columns: Sequence[Mapping[str, str]], note: str
) -> list[Table]:
    """A row for each metric, from its text in each column; no table if there is none."""
    names = dict.fromkeys(name for column in columns for name in column)
    rows = [[name, *(column.get(name, "–") for column in columns)] for name in names]
    return [Table(title, ["Metric", *headings], rows, (0,), note)] * bool(rows)


def show(summary: Summary, console: Console) -> None:
    """Everything goes through `Text`, so that a name with brackets is not taken for markup."""
    from rich import box
    from rich.table import Table as Grid
    from rich.text import Text

    console.print(Text(summary.title, style="bold"))
    if summary.finding:
        console.print(Text(summary.finding))
    if summary.assumed:
        console.print(Text(summary.assumed))
    if caveat := summary.caveat:
        console.print(Text(caveat, style="yellow"))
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
    if terms := summary.terms:
        console.print(Text(f"\n{terms}", style="dim"))


def as_text(summary: Summary) -> str:
    from rich.console import Console

    buffer = io.StringIO()
    show(summary, Console(file=buffer, width=100, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def as_html(summary: Summary) -> str:
    finding = " ".join(filter(None, (summary.finding, summary.assumed, summary.caveat)))
    heading = f"<p><b>{html.escape(summary.title)}</b><br>{html.escape(finding)}</p>"
    return heading + "".join(map(table_html, summary.tables))


def _folded(text: str) -> str:
    """HTML in which the tail of a long list opens on a click. `common.js` does the same."""
    at = text.rfind(", ", 0, FOLD_AT) + 2
    if len(text) < 1.5 * FOLD_AT or at < 2:
        return html.escape(text)
    return f"<details><summary>{html.escape(text[:at])}</summary>{html.escape(text[at:])}</details>"


def table_html(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ("left" if at in table.text_columns else "right" for at in range(len(cells)))
        pairs = zip(sides, map(_folded, cells), strict=True)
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
