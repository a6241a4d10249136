"""KEY=VALUE arguments, taken as the user typed them.

Hydra's grammar rejects spaces, accents and brackets unless they are quoted a second time, and reads
007 as a number. So values are parsed here, and handed to Hydra quoted.
"""

import re
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any

from core.extension.kinds import KINDS
from core.support.errors import InputError

WHERE = "where."  # What follows is one property's name, whatever characters it has.
_WORDS = {"null": None, "true": True, "false": False}
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?")
_FOLDER_KEYS = ("output", "hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir")
_PATH_KEYS = (*_FOLDER_KEYS, "topology", "node_table", "sheet", "node_sheet", "delimiter")
# Hydra's own functions and dicts.
_HYDRA = re.compile(r"(choice|range|interval|glob|sort|shuffle|tag|int|float|str)\(.*\)|\{.*\}")
_INTERPOLATION = r"\$\{(?:[^{}]|\{[^{}]*\})+\}"
_BARE = re.compile(r"(?!(null|true|false|inf|nan)$)[a-z][\w./-]*", re.ASCII | re.IGNORECASE)


def split_key(argument: str) -> tuple[str, str]:
    key, equals, text = argument.partition("=")
    if not equals or not key:
        raise InputError(
            f"{argument!r} is not KEY=VALUE. Put quotes around an argument that has spaces."
        )
    return key, text


def is_bare(argument: str, keys: Container[str]) -> bool:
    """A value without its key. With = in it, only a file's name that starts with none of the `keys`."""
    if argument.startswith(("/", "./", "../", "~/")):
        return True
    if "=" not in argument:
        return not argument.startswith("~") or _is_file(argument)  # ~KEY deletes, in Hydra
    key = re.split("[.=@]", argument.lstrip("+~"))[0]
    return key not in keys and key.split("/")[0] != "hydra" and _is_file(argument)


def with_topology(arguments: Sequence[str], keys: Container[str]) -> list[str]:
    """With a bare first argument as `topology`, if that is among the command's `keys`."""
    bare = [word for word in arguments if is_bare(word, keys)]
    if not bare or "topology" not in keys:
        return list(arguments)
    first, *rest = arguments
    if bare[0] != first:
        raise InputError(
            f"{bare[0]!r} is not KEY=VALUE. Put the network first, and quotes around an argument "
            "that has spaces."
        )
    if first in keys and not _exists(first):
        raise InputError(f"{first!r} is not KEY=VALUE. Write {first}=VALUE, without spaces.")
    if bare[1:]:
        raise InputError(
            f"{first!r} and {bare[1]!r} both lack a key, and only the network may. Write the rest "
            "as KEY=VALUE, and put quotes around an argument that has spaces."
        )
    for word in rest:
        if word.lstrip("+").startswith("topology="):
            raise InputError(f"{first!r} and {word} both name the network. Drop one.")
    return [as_topology(first), *rest]


def as_topology(argument: str) -> str:
    """The ~ that starts the name of a file in this folder means nobody's home."""
    is_here = argument.startswith("~") and _is_file(argument)
    return f"topology={Path.cwd() / argument if is_here else argument}"


def parse(key: str, text: str) -> Any:
    """A value: a list in brackets, null, true, false, a plain number, or else text."""
    if key in _PATH_KEYS:
        return None if text == "null" and key != "topology" else _unquoted(text)
    if text.startswith("["):
        if not text.endswith("]"):
            raise InputError(
                f"{key}={text} lacks its closing ]. Quote the argument if it has spaces."
            )
        return _item(text)
    return _WORDS[text.lower()] if text.lower() in _WORDS else _item(text)


def as_dict(arguments: Sequence[str]) -> dict[str, Any]:
    """`a=x a.b=1` gives {"a": {"name": "x", "b": 1}}."""
    root: dict[str, Any] = {}
    for key, text in map(split_key, arguments):
        key = key.lstrip("+")
        *parents, last = key.split(".", 1 if key.startswith(WHERE) else -1)
        node = root
        for parent in parents:
            if not isinstance(node.get(parent), dict):
                node[parent] = {"name": node[parent]} if parent in node else {}
            node = node[parent]
        if isinstance(node.get(last), dict):
            node[last]["name"] = parse(key, text)
        else:
            node[last] = parse(key, text)
    return root


def quote(argument: str, sweeping: bool, *, as_first_release: bool = False) -> str:
    """An argument in Hydra's grammar. Only in a sweep do commas part values.

    Release 1.0.0 marked every key with ++ and quoted every text. Its sweeps are resumed so, since
    their folders may be named after the overrides.
    """
    if argument.startswith("~") and "=" not in argument:
        return _escaped(argument)
    marked, text = split_key(argument)
    marked = _escaped(marked)
    key = marked.lstrip("+~")
    if key == "defender" and text.startswith("["):
        marked = key = "defenders"
    names_a_file = key in _PATH_KEYS and _exists(text)
    if key.startswith(("hydra.", "hydra/")) and key not in _PATH_KEYS:
        return argument
    old_style = as_first_release and key not in KINDS
    if old_style:
        marked = f"++{key}"
    if _HYDRA.fullmatch(text) and not names_a_file and _hydra_reads(text):
        return f"{marked}={text}"
    parts = _split(text) if sweeping and not names_a_file and key not in _FOLDER_KEYS else [text]
    words = []
    for value in (parse(key, part) for part in parts or [""]):
        if not isinstance(value, str):
            words.append(for_hydra(value))
        elif _BARE.fullmatch(value) and not old_style:
            words.append(value)
        elif re.search(_INTERPOLATION, value) and (key in _FOLDER_KEYS or not _exists(value)):
            words.append(_in_quotes(value))
        else:
            words.append(for_hydra(value))
    return f"{marked}={','.join(words)}"


def _escaped(key: str) -> str:
    """Hydra's keys are ASCII words, so a property's other characters go by their codes."""
    start, where, name = key.partition(WHERE)
    if start.strip("+~"):
        return key
    return start + where + re.sub(r"^\d|\W", lambda m: f"_x{ord(m[0]):06x}_", name, flags=re.ASCII)


def unescaped(name: str) -> str:
    return re.sub("_x(0[0-9a-f]{5})_", lambda match: chr(int(match[1], 16)), name)


def for_hydra(value: Any) -> str:
    """A value that Hydra will take as it is."""
    if isinstance(value, list):
        return f"[{','.join(map(for_hydra, value))}]"
    if not isinstance(value, str):
        return "null" if value is None else str(value).lower()
    return _in_quotes(literal(value))


def literal(text: str) -> str:
    """Text in which OmegaConf sees no interpolation."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def _in_quotes(text: str) -> str:
    # Backslashes count only before a quote or the end, and are then doubled.
    return "'" + re.sub(r"(\\*)('|\Z)", lambda m: m[1] * 2 + "\\'" * len(m[2]), text) + "'"


def _hydra_reads(text: str) -> bool:
    """Else it only looks like Hydra's, as the name of a column such as range(km) does."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    try:
        OverridesParser.create().parse_override(f"key={text}")
    except HydraException:
        return False
    return True


def _exists(text: str) -> bool:
    try:
        return Path(text).expanduser().exists()
    except (OSError, RuntimeError):
        return False


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:
        return False


def _item(text: str) -> Any:
    if text.startswith("[") and text.endswith("]"):
        return [_item(part) for part in _split(text[1:-1])]
    if match := _NUMBER.fullmatch(text):
        number = float(text) if match[2] else int(text)
        if str(number) == text:  # so that a name such as 1.10 comes back as it was typed
            return number
    return _unquoted(text)


def _unquoted(text: str) -> str:
    quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return text[1:-1].replace("\\" + text[0], text[0]) if quoted else text


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets, quotes and interpolations."""
    parts, depth = [""], 0
    # A quote counts only if it encloses a whole item, so that 's-Hertogenbosch is a name.
    quoted = r"""(?:^|(?<=[,\[]))\s*(["'])(?:\\.|(?!\1).)*\1(?=\s*(?:[,\]]|$))"""
    for match in re.finditer(f"{quoted}|{_INTERPOLATION}|.", text, re.DOTALL):
        token = match[0]
        depth += (token in ("[", "(")) - (token in ("]", ")"))
        if token == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts if part.strip()]
