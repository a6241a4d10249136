"""The layering, the public API and the stored format, which later releases must keep."""

import ast
import dataclasses
import importlib
import inspect
import os
import re
from pathlib import Path

import pandas as pd
import pytest
from processes import ROOT

import core
from core.cli import COMMANDS
from core.extension import hooks
from core.extension.registry import Registry
from core.options import options_of

PUBLIC = {name: importlib.import_module(name) for name in ("core", "core.toolkit", "core.testing")}
SNAPSHOT = ROOT / "tests/data/public-api.txt"


def nodes_in(folder):
    for path in (ROOT / folder).rglob("*.py"):
        yield from ((path, node) for node in ast.walk(ast.parse(path.read_text())))


def imports(node):
    if isinstance(node, ast.Import):
        return [(alias.name, None) for alias in node.names]
    if isinstance(node, ast.ImportFrom) and not node.level:
        return [(node.module, alias.name) for alias in node.names]
    return []


def test_core_never_imports_plugins():
    for path, node in nodes_in("core"):
        for module, _ in imports(node):
            assert module.partition(".")[0] not in ("plugins", "fibercut_plugins"), path


@pytest.mark.parametrize("folder", ["plugins", "examples/fibercut-disasters/src"])
def test_plugins_use_only_the_public_api(folder):
    for path, node in nodes_in(folder):
        for module, name in imports(node):
            if module.partition(".")[0] == "core":
                assert module in PUBLIC, path
                assert name is None or name in PUBLIC[module].__all__, path
        if isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value)
            assert owner != "core" or node.attr in core.__all__, path
            assert owner in ("self", "super()") or not re.match("_[a-z]", node.attr), path


def signature(function):
    bare = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature([p for p in bare if not p.name.startswith("_")]))


def public_api():
    for module_name, module in PUBLIC.items():
        for name in module.__all__:
            item, path = getattr(module, name), f"{module_name}.{name}"
            yield path + (signature(item) if inspect.isfunction(item) else "")
            if inspect.isclass(item) and item.__module__.startswith("core"):
                own = [base for base in item.__mro__ if base.__module__.startswith("core")]
                members = {m for base in own for m in (*vars(base), *inspect.get_annotations(base))}
                for member in sorted(m for m in members if not m.startswith("_")):
                    value = getattr(item, member, None)
                    yield f"{path}.{member}" + (
                        signature(value) if callable(value) and inspect.isroutine(value) else ""
                    )
                if name in ("Attack", "Attacks", "Threat", "Draft"):  # those that plugins construct
                    yield path + signature(item)
    yield from (
        f"hook {n}{signature(f)}" for n, f in vars(hooks).items() if n.startswith("fibercut_")
    )
    for command, (module, _, _) in COMMANDS.items():
        yield f"command {command}"
        if keys := getattr(importlib.import_module(f"core.cli.{module}"), "Keys", None):
            yield from (f"key {command} {o.name}={o.default!r}" for o in options_of(keys).values())
    for kind, entries in Registry().entries.items():
        for name, entry in entries.items():
            if entry.origin.distribution == "fibercut":
                yield f"{kind} {name}"
                yield from (
                    f"{kind} {name} {o.name}={o.default!r}" for o in options_of(entry.cls).values()
                )


def test_the_public_api_is_as_promised():
    """Add to the snapshot with UPDATE_SNAPSHOT=1. A line that has been released may not go."""
    current = "\n".join(public_api()) + "\n"
    if os.environ.get("UPDATE_SNAPSHOT"):
        SNAPSHOT.write_text(current)
    assert current.splitlines() == SNAPSHOT.read_text().splitlines()


def test_each_public_name_is_documented():
    page = (ROOT / "docs/api.md").read_text()
    assert [
        n for module in PUBLIC.values() for n in module.__all__ if not re.search(rf"`{n}\b", page)
    ] == []


def test_a_stored_format_1_result_opens_whole(cli):
    import shutil

    folder = shutil.copytree(ROOT / "tests/data/format-1", "old")
    result = core.load_result(folder)
    assert (result.topology.nodes, result.budgets) == (("A", "B", "C", "D", "São Paulo"), (1, 2))
    assert result.threat.groups["north"] == (0, 1)
    nearest = result.placements[0]
    assert (nearest.replicas, nearest.attacks[0].groups) == (("C",), ("river",))
    stored = pd.read_csv("old/attacks.csv")
    assert result.attacks_frame().aca.tolist() == pytest.approx(stored.aca.tolist())
    assert cli("report", folder, "formats=[]").status == 0


@pytest.mark.parametrize("attack", ["random", "nodes", "srlg"])
def test_a_result_reads_back_equal(attack):
    metrics = [
        "aca",
        "mu_aca",
        "distance_after_attack",
        {"name": "cuts_to_disconnect", "share": 0.9},
    ]
    keys = {"weight": "demand", "replicas": 2, "p_min": 0, "p_max": 4, "metrics": metrics}
    result = core.run("sndlib/polska", attack=attack, output="o", **keys)
    stored = core.load_result("o")
    assert stored.placements == result.placements
    assert stored.attacks_frame().equals(result.attacks_frame())
    assert stored.topology.fingerprint == result.topology.fingerprint
    for field in dataclasses.fields(result):
        if field.name not in ("topology", "_columns", "folder"):
            assert getattr(stored, field.name) == getattr(result, field.name)


@pytest.mark.parametrize(
    ("content", "message"),
    [('{"format": 2}', "Upgrade"), ('{"format": 1}', "not a whole"), ("{", "cannot read")],
)
def test_a_foreign_result_is_refused(content, message):
    Path("result.json").write_text(content)
    with pytest.raises(core.InputError, match=message):
        core.load_result(".")
