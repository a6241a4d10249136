"""`new`: a plugin package to start from."""

import re
from pathlib import Path
from string import Template

from core.cli.terminal import program
from core.extension.kinds import KINDS
from core.extension.registry import Registry
from core.support.errors import InputError, unknown

_TEMPLATES = Path(__file__).with_name("templates")
_KINDS = [kind for kind in KINDS if (_TEMPLATES / f"{kind}.txt").exists()]
EPILOGUE = f"KIND is one of: {', '.join(_KINDS)}."
_RESERVED = ("true", "false", "null", "none")  # the command line reads them as values


def main(words: list[str]) -> None:
    if len(words) != 2:
        raise InputError(f"new takes a kind and a name: {program()} new attack my_attack")
    kind, typed = words
    if kind not in _KINDS:
        raise unknown("kind of plugin", kind, _KINDS)
    name = typed.replace("-", "_")
    if not re.fullmatch("[a-z][a-z0-9]*(_[a-z0-9]+)*", name) or name in _RESERVED:
        raise InputError(f"{typed!r} cannot name a plugin. Use lower-case words, as in my_attack.")
    if entry := Registry().entries[kind].get(name):
        raise InputError(
            f"the {kind} plugin {name!r} exists already: {entry}. Choose another name."
        )
    folder = Path(typed)
    if folder.exists():
        raise InputError(f"{folder} exists already. Choose another name, or move it away.")
    fields = {
        "name": name,
        "cls": name.title().replace("_", ""),
        "module": f"fibercut_{name}",
        "distribution": f"fibercut-{name.replace('_', '-')}",
        "usage": KINDS[kind].usage.replace("NAME", name),
        "command": KINDS[kind].command,
    }
    files = {
        "pyproject.toml": "pyproject",
        "README.md": "readme",
        f"src/fibercut_{name}/__init__.py": kind,
        f"tests/test_{name}.py": "test",
    }
    try:
        for path, template in files.items():
            text = Template((_TEMPLATES / f"{template}.txt").read_text(encoding="utf-8"))
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(text.substitute(fields), encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"cannot write {folder} ({error.strerror}). Go to another folder."
        ) from None
    print(f"Wrote {folder}/. The plugin is in {folder}/src/fibercut_{name}/__init__.py. Next:\n")
    print(f'  pip install -e "./{folder}[test]"\n  pytest {folder}')
    print(f'  {program()} check {name}\n  {program()} {fields["command"]} "{fields["usage"]}"')
