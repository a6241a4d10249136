"""`users`: a file of points, or else which of the network's own nodes are served."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from core.model.records import Record, attribute_names, column, find, fold, header_words
from core.reading.keys import MAP_SUFFIXES, TABLE_SUFFIXES, Reading
from core.reading.patterns import matcher
from core.support.arrays import Bools
from core.support.errors import InputError, unknown

_PEOPLE = {"people", "population", "inhabitants"}
_OTHER_THAN_A_COUNT = {
    "share",
    "density",
    "per",
    "k",
    "m",
    "thousand",
    "thousands",
    "million",
    "millions",
    "000",
    "1000",
    "000s",
}


def users_file(given: Sequence[str] | str | None) -> Path | None:
    if not isinstance(given, str):
        return None
    path = Path(given).expanduser()
    try:
        if path.is_file():
            return path
    except OSError:  # such as a name that is too long
        return None
    if path.suffix.lower() in (*TABLE_SUFFIXES, *MAP_SUFFIXES):
        nearby = map(str, path.parent.glob("*.*"))
        raise InputError(f"users: {unknown('file', given, nearby, 'Give one that exists.')}")
    return None


def named_users(
    given: Sequence[str] | str,
    names: Sequence[str],
    labels: Sequence[str],
    records: Sequence[Record],
) -> Bools:
    """For each node, whether the patterns or the yes/no column make it a user.

    A label stands for all the nodes that share it, whose `names` have a number added.
    """
    headers = attribute_names(records)
    if isinstance(given, str) and "*" not in given and given not in names:
        if find(headers, [fold(given)]):
            try:
                flags = np.array([cell.flag() for cell in column(records, given, "node")])
            except InputError as error:
                raise InputError(f"users={given}: {error}") from None
            if not flags.any():
                raise InputError(f"users={given}: no node has a yes there. Mark the users.")
            return flags
        if not any(map(matcher(given), (*names, *labels))):
            cure = "Give geonames, a file of points, [names] of nodes, or a yes/no node column."
            raise InputError(
                f"users: {unknown('node or column', given, [*labels, *headers], cure)}"
            )
    if not given:
        raise InputError("users=[] serves nobody. Name some nodes, or drop the key.")
    by_name: dict[str, list[int]] = {}
    for node, both in enumerate(zip(names, labels, strict=True)):
        for name in set(both):
            by_name.setdefault(name.casefold(), []).append(node)
    users = np.zeros(len(names), bool)
    for pattern in [given] if isinstance(given, str) else given:
        plain = pattern.casefold()
        exact = "*" not in plain and plain in by_name
        found = [plain] if exact else list(filter(matcher(pattern), by_name))
        if not found:
            raise InputError(f"users: {unknown('node', pattern, labels)}")
        users[[node for name in found for node in by_name[name]]] = True
    return users


def counts_people(reading: Reading) -> bool:
    """Whether the weights are numbers of people, as far as their column's name tells."""
    words = header_words(reading.weight or "")
    return bool(_PEOPLE.intersection(words)) and _OTHER_THAN_A_COUNT.isdisjoint(words)
