import shutil
import subprocess
import sys
from pathlib import Path

from ponemu.tools.docgen.files import generated_files
from ponemu.tools.docgen.pages import MARK

ROOT = Path(__file__).parents[3]


def test_every_generated_file_is_current():
    stale = [str(path) for path, text in generated_files(ROOT).items() if path.read_text("utf-8") != text]
    assert not stale, "run: make generated"


def test_the_command_restores_generated_text_and_keeps_written_text(tmp_path):
    for folder in "docs", "lab/signatures":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "lab/signatures/calls.py").unlink()
    page = tmp_path / "docs/design/activation.md"
    page.write_text(f"# Written\n\n{MARK}outdated\n", "utf-8")

    subprocess.run([sys.executable, "-P", "-m", "ponemu.tools.docgen", tmp_path], check=True)

    assert "class Do(Protocol)" in (tmp_path / "lab/signatures/calls.py").read_text("utf-8")
    assert page.read_text("utf-8").startswith(f"# Written\n\n{MARK}\n### g-pon\n")
    assert "outdated" not in page.read_text("utf-8")
