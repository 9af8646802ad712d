"""The manual against the tree and the product. `make docs` checks its links and anchors."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

from ponemu.tools.cli.main import main

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.rglob("*.md"))]
TOP_FOLDERS = "protocol|odn|olt|onu|lab|api|tools|configs|tests|examples|docs"


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page} links to {target}"


def test_every_path_that_a_page_names_exists():
    for page in PAGES:
        for path in re.findall(rf"(?<![\w/.(-])(?:{TOP_FOLDERS})/[\w/.-]*\w", page.read_text("utf-8")):
            assert (ROOT / path).exists(), f"{page} names {path}"


def test_the_index_lists_every_page():
    index = (DOCS / "index.md").read_text("utf-8")
    pages = [page.relative_to(DOCS).as_posix() for page in DOCS.glob("*/*.md")]
    assert [page for page in pages if f"]({page})" not in index] == []


def test_getting_started_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (DOCS / "tutorial/getting-started.md").read_text("utf-8")
    programs = []
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language != "console":
            with Path({"yaml": "pon.yaml", "python": "test_repair.py"}[language]).open("a") as file:
                file.write(block)
            continue
        command, *shown = block.splitlines()
        _, program, *arguments = shlex.split(command)
        programs.append(program)
        if program == "ponemu":
            assert main(arguments) == 0
            printed = capsys.readouterr().out
        else:
            printed = subprocess.check_output([sys.executable, "-m", program, *arguments], text=True)
        assert [line for line in shown if line != "..." and line not in printed] == [], printed
    assert programs == ["ponemu", "ponemu", "ponemu", "pytest"]
