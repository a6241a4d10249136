"""The docs' own code runs. A block whose first line is `# NAME.ext` is saved as that file."""

import re
import shlex
from pathlib import Path

import pytest
from processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("name", ["api", "plugins", "threats", "networks"])
def test_the_code_of_a_page_runs(cli, name):
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / f"docs/{name}.md").read_text(), re.DOTALL)
    namespace, ran = {}, 0
    for language, code in blocks:
        if file := re.match(r"# (\S+\.\w+)\n", code):
            Path(file[1]).write_text(code)
        elif language == "python":
            exec(code, namespace)
            ran += 1
        elif language == "sh":
            for words in (shlex.split(line, comments=True) for line in code.splitlines()):
                if words[:1] == ["fibercut"]:
                    done = cli(*words[1:], *["tracking=none"] * (words[1] in ("run", "compare")))
                    assert done.status == 0, done.out + done.err
                    ran += 1
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / target).exists()
