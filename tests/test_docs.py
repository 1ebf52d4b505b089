import os
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from cat.agents.roster import on_request, rosters
from cat.cli.reference import pages
from cat.problems.protocols.solvable import Family

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
@pytest.mark.slow
def test_the_examples_run_and_their_assertions_hold(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    code = "\n".join(examples(page))
    assert "assert " in code
    exec(compile(code, str(page), "exec"), {"__name__": "example"})


def test_the_reference_is_what_the_schemas_give():
    for name, text in pages().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run `make docs`"


def test_every_agent_is_listed():
    text = (ROOT / "docs" / "agents.md").read_text(encoding="utf-8")
    names = {agent.name for family in Family for roster in rosters(family).values() for agent in roster}
    names |= {agent.name for family in Family for agent in on_request(family)}
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
@pytest.mark.slow
def test_the_commands_run_and_print_what_the_page_shows(page, tmp_path):
    """Not those that install or test, which `.ci/run` itself runs."""
    blocks = re.findall(r"```(sh|text)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    script = "".join(code for kind, code in blocks if kind == "sh" and "make " not in code)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
    )
    assert (done.returncode, "cateam " in script) == (0, True), done.stderr
    printed = {" ".join(line.split()) for line in (done.stdout + done.stderr).splitlines()}
    shown = [" ".join(line.split()) for kind, code in blocks if kind == "text" for line in code.splitlines()]
    assert [line for line in shown if line not in printed and line != "..."] == []


def test_the_readme_shows_the_rows_of_its_workbook():
    lines = (ROOT / "README.md").read_text(encoding="utf-8").splitlines()
    for sheet in openpyxl.load_workbook(ROOT / "examples" / "network.xlsx"):
        for row in sheet.iter_rows(min_row=3, max_row=4, values_only=True):
            assert f"| {' | '.join(map(str, row))} |" in lines


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
