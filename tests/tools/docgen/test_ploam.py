from pathlib import Path

from ponemu.tools.docgen.ploam import markdown


def test_the_page_is_current():
    page = Path(__file__).parents[3] / "docs" / "reference" / "ploam.md"
    assert page.read_text("utf-8") == markdown(), (
        "run: python -m ponemu.tools.ploam_reference > docs/reference/ploam.md"
    )
