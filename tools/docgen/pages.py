"""Pages of the manual that begin with written text and end with generated text."""

_MARK_START = "<!-- Generated from here on"
MARK = f"{_MARK_START}, by: make generated -->\n"


def with_generated(page: str, generated: str) -> str:
    """Return the page with `generated` in place of everything after its mark."""
    written, found, _ = page.partition(_MARK_START)
    if not found:
        raise ValueError(f"the page has no line {MARK.strip()}")
    return written + MARK + generated
