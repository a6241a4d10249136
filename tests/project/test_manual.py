"""The docs' own code runs. A block whose first line is `# NAME.ext` is saved as that file."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def follow(cli, capsys):
    """Run a page. Gives each block's language and code, with what the last code to run printed."""

    def command(words):
        if "attack=search" in words and not any(word.startswith("placement") for word in words):
            words = [*words, "placement.k=10"]  # The usual 500 take many seconds.
        tracks = words[0] in ("run", "compare", "defend", "availability")
        done = cli(*words, *["tracking=none"] * tracks)
        assert done.status == 0, done.out + done.err
        return done.out

    def page(name):
        text = (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")
        namespace, printed, blocks = {}, [], []
        for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
            if file := re.match(r"# (\S+\.\w+)\n", code):
                Path(file[1]).write_text(code, encoding="utf-8")
            elif language == "python":
                exec(code, namespace)
                printed.append(capsys.readouterr().out)
            elif language == "sh":
                for line in code.replace("\\\n", " ").splitlines():
                    words = shlex.split(line, comments=True)
                    if words[:1] == ["fibercut"]:
                        printed.append(command(words[1:]))
            blocks.append((language, code, printed[-1] if printed else ""))
        assert printed
        return blocks

    return page


@pytest.mark.parametrize(
    "name",
    [
        "api",
        "plugins",
        "threats",
        "networks",
        "defence",
        "availability",
        "metrics",
        "failures",
        "capacities",
        "what-if",
    ],
)
def test_the_code_of_a_page_runs(follow, name):
    follow(name)


@pytest.mark.parametrize(
    ("page", "folder", "outputs"), [("example", "planner", 5), ("example-map", "map", 4)]
)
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
