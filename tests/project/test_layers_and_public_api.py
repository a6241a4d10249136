"""The layering, the public API and the stored format, which later releases must keep."""

import ast
import dataclasses
import doctest
import importlib
import inspect
import os
import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from processes import ROOT

import core
from core.cli.commands import PURPOSES, command_named
from core.engine.job import Job
from core.engine.settings import Settings
from core.extension import hooks
from core.extension.options import options_of
from core.extension.registry import Registry
from core.reading.keys import Reading

PUBLIC = {name: importlib.import_module(name) for name in ("core", "core.toolkit", "core.testing")}
SNAPSHOT = ROOT / "tests/data/public-api.txt"
RELEASES = ("1.0", "1.1", "1.2")
CONSTRUCTED = ("Attack", "Attacks", "Threat", "Draft", "Bound", "Failures", "Risk", "Reliability")
OF_NAMED_TUPLES = {"_asdict", "_replace", "_fields", "_make"}  # public, despite the underscore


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
            private = re.match("_[a-z]", node.attr) and node.attr not in OF_NAMED_TUPLES
            assert owner in ("self", "super()") or not private, path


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
                if name in CONSTRUCTED:
                    yield path + signature(item)
    yield from (f"hook {n}{signature(f)}" for n, f in vars(hooks.SPECIFICATIONS).items())
    for command in PURPOSES:
        yield f"command {command}"
        if keys := command_named(command).keys:
            yield from (f"key {command} {o.name}={o.default!r}" for o in options_of(keys).values())
    for kind, entries in Registry().entries.items():
        for name, entry in entries.items():
            if entry.origin.distribution == "fibercut":
                yield f"{kind} {name}"
                yield from (
                    f"{kind} {name} {o.name}={o.default!r}" for o in options_of(entry.cls).values()
                )


def test_the_public_api_is_as_promised():
    """Add to the snapshot with UPDATE_SNAPSHOT=1."""
    current = "\n".join(public_api()) + "\n"
    if os.environ.get("UPDATE_SNAPSHOT"):
        SNAPSHOT.write_text(current)
    assert current.splitlines() == SNAPSHOT.read_text().splitlines()


def still_works(released, current):
    """The same line; or the same call, with more parameters that are optional and go by keyword."""
    name, bracket, _ = released.partition("(")
    if released in current or not bracket:
        return released in current

    def parameters(line):
        text = "(" + line.partition("(")[2].replace("<factory>", "None")
        arguments = ast.parse(f"def f{text}: ...").body[0].args
        keywords = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
        positional = [a.arg for a in arguments.args], [*map(ast.unparse, arguments.defaults)]
        return (positional, bool(arguments.kwarg)), {
            a.arg: d and ast.unparse(d) for a, d in keywords
        }

    old_rest, old = parameters(released)
    new_rest, new = parameters(next(line for line in current if line.startswith(name + "(")))
    return (
        old_rest == new_rest
        and old.items() <= new.items()
        and all(new[k] for k in new.keys() - old)
    )


@pytest.mark.parametrize("release", RELEASES)
def test_all_that_was_released_still_works(release):
    current = set(public_api())
    released = SNAPSHOT.with_name(f"public-api-{release}.txt").read_text().splitlines()
    assert [line for line in released if not still_works(line, current)] == []


def test_every_release_has_its_list():
    lists = {path.name for path in SNAPSHOT.parent.glob("public-api-*.txt")}
    assert lists == {f"public-api-{release}.txt" for release in RELEASES}
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert ".".join(version.split(".")[:2]) == RELEASES[-1]


@pytest.mark.parametrize(
    ("function", "keys"), [(core.run, Settings), (core.load_topology, Reading)]
)
def test_help_shows_every_key_typed_and_explained(function, keys):
    parameters = inspect.signature(function).parameters
    for name, option in options_of(keys).items():
        default = parameters[name].default
        assert parameters[name].annotation is not inspect.Parameter.empty
        assert (list(default) if isinstance(default, tuple) else default) in (
            option.default,
            option.default or None,
        )
        assert re.search(rf"^ +{name}: \S", function.__doc__, re.MULTILINE), name


def test_the_examples_in_docstrings_run():
    finder, runner, context = (
        doctest.DocTestFinder(),
        doctest.DocTestRunner(),
        Job(Settings()).context,
    )
    for module in PUBLIC.values():
        for item in (getattr(module, name) for name in module.__all__):
            if not getattr(item, "__module__", "").startswith("core"):
                continue
            names = vars(inspect.getmodule(item)) | {"core": core, "context": context}
            tests = [test for test in finder.find(item, globs=names) if test.examples]
            assert tests or not inspect.isfunction(item), f"{item.__name__} needs an example"
            for test in tests:
                runner.run(test)
    assert runner.tries > 30
    assert not runner.failures


@pytest.mark.parametrize("folder", ["core", "plugins"])
def test_no_module_uses_the_underscore_names_of_another(folder):
    for path in (ROOT / folder).rglob("*.py"):
        own, used = set(), set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                own.add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                own.add(node.id)
            elif isinstance(node, ast.Attribute):
                defines = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
                (own if defines else used).add(node.attr)
            elif isinstance(node, ast.ImportFrom):
                used.update(alias.name for alias in node.names)
            elif isinstance(node, ast.keyword) and node.arg:
                used.add(node.arg)
        of_numba = {"_cache", "_nrt", "_engine", "_get_module_for_linking"}
        of_libraries = {"_check_help", "_exit", *OF_NAMED_TUPLES, *of_numba}
        assert {name for name in used - own if re.match("_[a-zA-Z]", name)} <= of_libraries, path


def test_only_the_public_modules_lie_loose():
    loose = {path.stem for path in (ROOT / "core").glob("*.py")}
    assert loose == {"__init__", "__main__", "api", "toolkit"}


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
        if field.name not in ("topology", "_data", "folder"):
            assert getattr(stored, field.name) == getattr(result, field.name)


@pytest.mark.parametrize(
    ("content", "message"),
    [('{"format": 99}', "Upgrade"), ('{"format": 1}', "not a whole"), ("{", "cannot read")],
)
def test_a_foreign_result_is_refused(content, message):
    Path("result.json").write_text(content)
    with pytest.raises(core.InputError, match=message):
        core.load_result(".")
