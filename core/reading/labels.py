"""What a draft's nodes are called."""

from collections import Counter
from collections.abc import Sequence

from core.model.cells import Cell
from core.model.draft import Draft, contents
from core.model.records import Record, attribute_names, clean_name, find, header_of
from core.support.errors import listing, no_effect

NAMES_FROM = "node names"  # among a draft's `columns`, once a node table has used `node_name`


def check_node_name(draft: Draft, name: str, users: Sequence[Record], node_table: bool) -> None:
    """The column may be the node table's or that of the file of `users`, and must be one's."""
    if NAMES_FROM in contents(draft).columns:
        return
    if users or node_table or "nodes" in contents(draft).columns:
        header_of(users or [*contents(draft).nodes.values()], name, "node_name")
    else:
        draft.warn(no_effect(["node_name"], "there is no node table, and no file of users"))


def node_labels(draft: Draft) -> list[str]:
    """Each node's label on one line, else its key. Labels may repeat."""
    keys = attribute_names(contents(draft).nodes.values())
    sources = [key for word in ("label", "name") if (key := find(keys, [word]))]
    labels = []
    for node, (attributes, place) in contents(draft).nodes.items():
        label = ""
        for source in sources:
            label = label or Cell(attributes.get(source), place).text
        labels.append(clean_name(label or str(node)) or "unnamed")
    return labels


def unique_names(draft: Draft) -> list[str]:
    labels = node_labels(draft)
    counts, used = Counter(labels), Counter[str]()
    names = []
    for label in labels:
        name = label
        while counts[label] > 1 and name in counts:
            used[label] += 1
            name = f"{label} #{used[label]}"
        names.append(name)
    if used:
        draft.warn(
            f"nodes that share a label ({listing([*map(repr, used)])}) are kept apart, as "
            f"{next(iter(used))} #1 and so on."
        )
    return names
