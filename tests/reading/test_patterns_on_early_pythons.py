"""Before Python 3.11.5, as on Debian 12, `(?:...)*+` keeps what a failed last round has consumed.

`(?>...)*+` means the same, and is right everywhere.
"""

import importlib
import pkgutil
import re
from re import _parser as parser

import core.reading


def possessive_groups(tree):
    if isinstance(tree, tuple) and tree and tree[0] is parser.POSSESSIVE_REPEAT:
        yield [operation for operation, _ in tree[1][2]]
    if isinstance(tree, tuple | list | parser.SubPattern):
        for part in tree:
            yield from possessive_groups(part)


def test_what_is_repeated_possessively_is_one_character_or_atomic():
    safe = parser.LITERAL, parser.NOT_LITERAL, parser.ANY, parser.IN, parser.ATOMIC_GROUP
    found = [
        (f"{module.name}.{name}", body)
        for module in pkgutil.walk_packages(core.reading.__path__, "core.reading.")
        for name, value in vars(importlib.import_module(module.name)).items()
        if isinstance(value, re.Pattern)
        for body in possessive_groups(parser.parse(value.pattern, value.flags))
    ]
    assert found
    assert [name for name, body in found if len(body) > 1 or body[0] not in safe] == []
