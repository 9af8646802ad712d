import re
from pathlib import Path

from ponemu.tools.cli.main import main

README = (Path(__file__).parents[1] / "README.md").read_text()


def block(language):
    return re.search(f"```{language}\n(.*?)```", README, re.DOTALL)[1]


def test_the_demo_prints_what_is_shown(capsys):
    assert main(["run"]) == 0
    assert capsys.readouterr().out == block("text")


def test_the_example_prints_its_comment(capsys):
    exec(block("python"), {})
    assert block("python").endswith("# " + capsys.readouterr().out)
