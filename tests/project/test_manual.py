"""The docs' own code runs, and so do the commands of each earlier release's manual.

A block whose first line is `# NAME.ext` is saved as that file.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from processes import ROOT

from core.analyses.table import ANALYSES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLLOWED = ["api", "plugins", "threats", "networks", "defence", "availability", "metrics"]
FOLLOWED += ["failures", "capacities", "what-if", "routes"]
WORKED = [("example", "planner", 5), ("example-map", "map", 4)]
MANUALS = ROOT / "tests/data/manuals"


def blocks_of(page):
    """Each block's language and code, and the name of the file that it is, if any."""
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        file = re.match(r"# (\S+\.\w+)\n", code)
        yield language, code, file and file[1]


def commands_in(code):
    lines = (shlex.split(line, comments=True) for line in code.replace("\\\n", " ").splitlines())
    return [words[1:] for words in lines if words[:1] == ["fibercut"]]


@pytest.fixture
def command(cli):
    def run(words):
        if "attack=search" in words and not any(word.startswith("placement") for word in words):
            words = [*words, "placement.k=10"]  # The usual 500 take many seconds.
        tracks = words[0] in ANALYSES
        done = cli(*words, *["tracking=none"] * tracks)
        assert done.status == 0, done.out + done.err
        return done.out

    return run


@pytest.fixture
def follow(command, capsys):
    """Run a page. Gives each block's language and code, with what the last code to run printed."""

    def page(name):
        namespace, printed, blocks = {}, [], []
        for language, code, file in blocks_of(ROOT / f"docs/{name}.md"):
            if file:
                Path(file).write_text(code, encoding="utf-8")
            elif language == "python":
                exec(code, namespace)
                printed.append(capsys.readouterr().out)
            elif language == "sh":
                printed += map(command, commands_in(code))
            blocks.append((language, code, printed[-1] if printed else ""))
        assert printed
        return blocks

    return page


@pytest.mark.parametrize("name", FOLLOWED)
def test_the_code_of_a_page_runs(follow, name):
    follow(name)


@pytest.mark.parametrize(("page", "folder", "outputs"), WORKED)
def test_a_worked_case_prints_what_it_shows(follow, page, folder, outputs):
    leftovers = shutil.ignore_patterns("outputs", "ml*")
    shutil.copytree(ROOT / "examples" / folder, ".", ignore=leftovers, dirs_exist_ok=True)
    shown = 0
    for language, code, printed in follow(page):
        if language == "yaml":
            assert Path("experiment/region.yaml").read_text().endswith(code)
        elif language == "text":
            shown += 1
            for line in code.splitlines():
                assert " ".join(["", *line.split(), ""]) in " ".join(["", *printed.split(), ""])
    assert shown == outputs


def contents_of(page, folder=None):
    """The page's commands; and its files with those in `folder`, by name."""
    paths = filter(Path.is_file, folder.rglob("*")) if folder else []
    files = {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in paths}
    commands = []
    for language, code, file in blocks_of(page):
        if file:
            files[file] = code
        elif language == "sh":
            commands += commands_in(code)
    return commands, files


def earlier_pages():
    """Each released page with those commands that no later manual runs on the same files."""
    later = [contents_of(ROOT / f"docs/{name}.md") for name in FOLLOWED]
    later += [contents_of(ROOT / f"docs/{n}.md", ROOT / "examples" / f) for n, f, _ in WORKED]
    for page in sorted(MANUALS.glob("*/*.md"), reverse=True):
        commands, files = contents_of(page, page.with_suffix(""))
        done = [words for ran, had in later if files.items() <= had.items() for words in ran]
        later.append((commands, files))
        if due := [words for words in commands if words not in done]:
            # A command that writes a folder may be what the next one reads.
            before = commands[: commands.index(due[-1]) + 1]
            due = [w for w in before if w in due or any(k.startswith("output=") for k in w)]
            yield pytest.param(due, files, id=f"{page.parent.name}-{page.stem}")


@pytest.mark.parametrize(("commands", "files"), list(earlier_pages()))
def test_the_commands_of_an_earlier_manual_run(command, commands, files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")
    if any("FOLDER" in words for words in commands):
        command(["run", "output=FOLDER"])
    for words in commands:
        assert command(words)


def test_each_release_has_left_its_manual():
    promised = (ROOT / "tests/data").glob("public-api-*.txt")
    releases = {path.stem.removeprefix("public-api-") for path in promised}
    assert {page.parent.name for page in MANUALS.glob("*/README.md")} == releases


def test_the_api_page_has_every_public_name():
    public = (ROOT / "tests/data/public-api.txt").read_text()
    names = set(re.findall(r"^(?:core[\w.]*\.|hook )(\w+)", public, re.MULTILINE))
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert "worst_attack" in names
    assert not names - set(re.findall(r"`(\w+)[`(]", page))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
