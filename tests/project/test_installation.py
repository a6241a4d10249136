"""The package as users install it: from a wheel and from git, used in a folder of their own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from processes import ROOT

import core
from core.support.kernel_cache import cache_name

PIP = [sys.executable, "-m", "pip"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def install(*sources):
    """A new environment that borrows this one's libraries, but not its editable Fibercut."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "env"], check=True)
    python = Path("env/bin/python").absolute()
    (site,) = Path("env/lib").glob("python*/site-packages")
    subprocess.run([*PIP, "--python", python, "install", *OFFLINE, *sources], check=True)
    (site / "libraries.pth").write_text(str(Path(pytest.__file__).parents[1]))
    return python, site.absolute()


def wheels(*sources):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", "wheels", *sources], check=True)
    return sorted(Path("wheels").iterdir())


def source_files(root, folder):
    files = (path for path in (root / folder).rglob("*") if path.is_file())
    return {path.relative_to(root / folder) for path in files if "__pycache__" not in path.parts}


def lend_kernels(site, cache):
    """The plugins' kernels take long to compile, so only those of `core` are left to do."""
    core.run()
    for path in (ROOT / "plugins").rglob("*.kernel"):
        sources = site / "fibercut_plugins" / path.parents[1].relative_to(ROOT / "plugins")
        (folder := cache / cache_name(sources)).mkdir(parents=True, exist_ok=True)
        shutil.copy(path, folder)


def test_a_read_only_wheel_runs_beside_the_users_own_conf_and_plugins():
    shutil.copytree(
        ROOT,
        "source",
        ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "outputs", "ml*"),
    )
    python, site = install(*wheels("./source", "./source/examples/fibercut-disasters"))
    for folder, package in [
        ("core", "core"),
        ("plugins", "fibercut_plugins"),
        ("conf", "fibercut_conf"),
    ]:
        assert source_files(site, package) == source_files(ROOT, folder)

    for name in ("plugins/__init__.py", "conf/__init__.py", "conf/config.yaml"):
        Path("work", name).parent.mkdir(parents=True, exist_ok=True)
        Path("work", name).write_text("raise SystemExit('the wrong one')")
    # Root ignores permissions, unless it gives up that capability.
    as_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    environment = os.environ | {"XDG_CACHE_HOME": str(Path("cache").absolute())}

    def run(*command):
        done = subprocess.run(
            [*as_user, *command], cwd="work", env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0
        assert done.stderr in ("", "Compiling kernels; later runs reuse them.\n")
        return done.stdout

    lend_kernels(site, Path("cache/fibercut"))
    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    try:
        assert "115.68" in run(python, "-m", "core", "run", "placement=kbest", "attack=clsd")
        assert not list(site.rglob("*.kernel"))
        assert list(Path("cache/fibercut", cache_name(site / "core/model")).glob("*.kernel"))
        keys = (
            "attack=epicentre",
            "metrics=[worst_detour]",
            "placement.k=3",
            "tracking=none",
            "output=o",
        )
        run(python.with_name("fibercut"), "run", *keys)
        run(
            python,
            "-m",
            "pytest",
            "-p",
            "no:cacheprovider",
            "../source/examples/fibercut-disasters",
        )
    finally:
        subprocess.run(["chmod", "-R", "u+w", site], check=True)
    plugins = json.loads(Path("work/o/result.json").read_text())["plugins"]
    assert [plugin["distribution"] for plugin in plugins] == [
        "fibercut",
        *["fibercut-disasters"] * 2,
    ]


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout")
def test_a_git_url_installs_and_uninstalls_whole():
    python, site = install(*wheels(f"git+{ROOT.as_uri()}"))
    shown = subprocess.run(
        [python, "-m", "core", "run", "--cfg", "job"], capture_output=True, text=True
    )
    assert "name: clsd" in shown.stdout

    use_a_kernel = "import core; core.load_topology('coronet').reachable([0])"
    subprocess.run([python, "-c", use_a_kernel], check=True)
    (site / "libraries.pth").unlink()
    subprocess.run([*PIP, "--python", python, "uninstall", "--yes", "fibercut"], check=True)
    assert [path.name for path in site.iterdir()] == [".fibercut-kernels"]
