"""JSON whose objects know their line."""

import json
import re
from typing import Any
from weakref import WeakKeyDictionary

from core.extension.source import MAX_DEPTH, Source

# Everything up to the next bracket that is not within a string. A list of bare numbers holds no
# object, and a map has millions of them, so they are passed over too.
_TO_BRACKET = re.compile(r'(?>[^"\[\]{}]++|\[[^"\[\]{}]*+\]|"(?>[^"\\]++|\\.)*+")*+([\[\]{}])')
_peeked: WeakKeyDictionary[Source, Any] = WeakKeyDictionary()


class Located(dict[str, Any]):
    __slots__ = ("line",)
    line: int


def peek_json(source: Source) -> Any:
    """For telling formats apart. The next `parse_json` takes this result over."""
    if source not in _peeked:
        _peeked[source] = _parse(source)
    return _peeked[source]


def parse_json(source: Source) -> Any:
    return _peeked.pop(source) if source in _peeked else _parse(source)


def _parse(source: Source) -> Any:
    """The standard parser finishes objects in the order of their closing braces, as we list them."""
    text, at, line, counted = source.text, 0, 1, 0
    opened: list[int] = []
    closed: list[int] = []
    while match := _TO_BRACKET.match(text, at):
        at = match.end()
        if match[1] in "[{":
            line += text.count("\n", counted, at)
            counted = at
            opened.append(line)
            if len(opened) > MAX_DEPTH:
                raise source.error(f"nested deeper than {MAX_DEPTH}, the limit. Flatten it.", line)
        elif opened and (first := opened.pop()) and match[1] == "}":
            closed.append(first)
    lines = iter(closed)

    def locate(pairs: list[tuple[str, Any]]) -> Located:
        found = Located(pairs)
        found.line = next(lines)
        return found

    try:
        # NaN and Infinity stay text, so that they are refused where a number is needed.
        return json.loads(text, object_pairs_hook=locate, parse_constant=str)
    except ValueError as error:
        if getattr(error, "msg", "") == "Extra data" and re.match(r"\s*\{.*\},?\s*\n\s*\{", text):
            raise source.error(
                "this is JSON Lines, which is not read. Save the objects as one JSON list."
            ) from None
        cause = f"broken or cut-off JSON ({getattr(error, 'msg', 'a number is too long')})."
        raise source.error(f"{cause} Save it again.", getattr(error, "lineno", None)) from None


def place_of(item: Any, origin: str) -> str:
    return f"{origin}, line {item.line}" if isinstance(item, Located) else origin
