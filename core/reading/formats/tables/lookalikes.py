"""Rows without a header that would pass for links, and are more likely something else."""

import re
from collections.abc import Sequence
from itertools import combinations, pairwise

from core.extension.source import Source
from core.reading.formats.tables.matrix_shape import amount_of
from core.reading.formats.tables.rows import NUMBER, WHOLE, Row, Sheet, is_comment, text_at
from core.support.errors import InputError

_OFDS = re.compile(r"(networks/0/)?(spans|nodes)/0/id$")
_NODES = re.compile(r"(?i)\b(nodes|vertices|sites|cities|devices|routers|switches|hosts)\b")
_LINKS = re.compile(r"(?i)\b(links|edges|arcs|spans|connections)\b")


def refuse_ofds_table(source: Source, sheet: Sheet) -> None:
    """The standard spreads a network over several tables, whose headers are paths into its JSON."""
    header = sheet.rows[0].texts if sheet.rows else []
    if not any(map(_OFDS.match, header)):
        return
    cause = "this is one table of the Open Fibre Data Standard"
    cure = "Give a zip of all its CSV files, its workbook or its JSON"
    start, end, length = (
        next((text for text in header if re.search(f"spans/0/{name}$", text)), None)
        for name in ("start", "end", "fibreLength")
    )
    if start and end:
        cure += f"; or read the spans alone, with ends=[{start},{end}]"
        cure += f" and length={length}" if length else ""
    raise source.error(f"{cause}. {cure}.")


def refuse_node_section(sheet: Sheet, first: Row) -> None:
    """Stop where one comment heads the `first` row as nodes, and a later one heads the links."""
    comments = {r.number: " ".join(r.texts) for r in sheet.rows if is_comment(r.values)}
    above = "".join([text for number, text in comments.items() if number < first.number][-1:])
    if not _NODES.search(above) or _LINKS.search(above):
        return
    for number, text in comments.items():
        if first.number < number < sheet.rows[-1].number and _LINKS.search(text):
            raise InputError(
                f"{first.place}: by the comments, nodes come first, and links after line {number}. "
                f"Set skip_rows={number} if so, or layout=links if every row is a link."
            )


def refuse_spoilt_matrix(rows: Sequence[Row]) -> None:
    """Stop at a square that one cell keeps from being a symmetric or triangular matrix."""
    size = len(rows)
    if size < 3 or any(len(row.values) != size for row in rows):
        return
    cell = [[amount_of(str(value)) for value in row.values] for row in rows]
    words = [(i, j) for i in range(size) for j in range(size) if cell[i][j] is None]
    if len(words) > 1:
        return
    pairs = list(combinations(range(size), 2))
    diagonal = [(i, i) for i in range(size) if cell[i][i] != 0]
    for faults in (
        [(i, j) if cell[i][j] is None else (j, i) for i, j in pairs if cell[i][j] != cell[j][i]],
        [(j, i) for i, j in pairs if cell[j][i] != 0],
        [(i, j) for i, j in pairs if cell[i][j] != 0],
    ):
        if len(odd := {*faults, *diagonal, *words}) == 1:
            i, j = odd.pop()
            raise InputError(
                f"{rows[i].place}: this would be a matrix, but for {str(rows[i].values[j])!r:.40} in "
                f"column {j + 1}. Correct that, or set layout=links for a table of links."
            )


def refuse_spoilt_numbering(rows: Sequence[Row]) -> None:
    """Stop at row numbers that a gap, a slip or a self-loop keeps from being known as such."""
    if len(rows) < 4 or any(len(row.values) != 3 for row in rows):
        return
    numbers, a, b = ([str(row.values[at]) for row in rows] for at in range(3))
    steps = sum(
        bool(WHOLE.fullmatch(one)) and other == str(int(one) + 1)
        for one, other in pairwise(numbers)
    )
    counts_up = steps >= max(2, len(rows) - 3)
    # A ring's first ends count up too, but they meet its second ends and make no self-loops.
    poor_ends = any(map(str.__eq__, numbers, a)) or set(numbers).isdisjoint(a)
    if counts_up and poor_ends and 2 * len(set(a) & set(b)) >= len({*a, *b}):
        raise InputError(
            f"{rows[0].place}: the first column nearly numbers the rows. Set ends=[2,3] if it does, "
            "or ends=[1,2] if it holds the links' first ends."
        )


def refuse_misplaced_ends(rows: Sequence[Row]) -> None:
    """Stop at rows such as `e 1 2` or `A 40 B`, where a tag or a length comes before an end."""
    if len(rows) < 3 or any(len(row.values) != 3 for row in rows):
        return
    columns = [[str(row.values[at]) for row in rows] for at in range(3)]
    if not set(columns[0]).isdisjoint(columns[1]):
        return
    for stray, end in ((0, 1), (1, 0)):
        others, a, b = (set(columns[at]) for at in (stray, end, 2))
        if not others.isdisjoint(b) or 2 * len(a & b) < len(a | b):
            continue
        # A star's short lengths can be like its leaves, but each leaf comes once.
        is_tag = len(others) <= max(1, len(rows) / 4) and not any(map(NUMBER.fullmatch, others))
        loops = any(map(str.__eq__, columns[end], columns[2]))
        if is_tag or (len(a) < len(rows) and not loops):
            length = " length=2" * (stray == 1 and all(map(NUMBER.fullmatch, others)))
            raise InputError(
                f"{rows[0].place}: {columns[stray][0]!r:.40} seems to be no node, since the other "
                f"two columns hold the same names. Set ends=[{end + 1},3]{length} if those are the "
                "ends, or ends=[1,2]."
            )


def refuse_unmarked_nodes(rows: Sequence[Row]) -> None:
    """Stop where each node's number comes once with a name or a position, and then the links."""
    keys: set[str] = set()
    for row in rows:
        if (first := str(row.values[0])) in keys or not WHOLE.fullmatch(first):
            break
        keys.add(first)
    nodes, links = rows[: len(keys)], rows[len(keys) :]
    if len(keys) < 3 or keys != {end for row in links for end in row.texts[:2]}:
        return
    # Leaves that come first look so too, but their numbers follow on from those of the others.
    highest = 2 * max(map(int, keys)) + 1
    seconds = [text_at(row, 1) for row in nodes]
    if 2 * sum(not WHOLE.fullmatch(text) or int(text) > highest for text in seconds) > len(keys):
        raise InputError(
            f"{rows[0].place}: the first {len(keys):,} rows seem to list the nodes. Set "
            f"skip_rows={links[0].number - 1} if so, or layout=links if every row is a link."
        )


def refuse_trivial_graph(sheet: Sheet) -> None:
    """Stop at TGF: a row for each node, a lone #, and then the links among them."""
    marks = [at for at, row in enumerate(sheet.rows) if str(row.values[0]).strip() == "#"]
    for at in marks[-1:]:
        nodes, links = (
            [row.texts for row in part if not is_comment(row.values)]
            for part in (sheet.rows[:at], sheet.rows[at:])
        )
        keys, ends = {texts[0] for texts in nodes}, {end for texts in links for end in texts[:2]}
        labelled = any(len(texts) > 1 for texts in nodes)
        apart = all(texts[1] not in keys for texts in nodes if len(texts) > 1)
        if (
            labelled
            and len(keys) == len(nodes)
            and ends
            and (ends == keys or (ends < keys and apart))
        ):
            number = sheet.rows[at].number
            raise InputError(
                f"{sheet.rows[at].place}: this is the Trivial Graph Format, whose nodes are not "
                f"read. Set skip_rows={number} to read its links, or layout=links if every row is one."
            )
