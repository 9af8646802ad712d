"""The terms that the page explains and the manual's glossary lists. Both take them from `configs/glossary.yaml`."""

from functools import cache

from ..config.reading import read_document
from ..config.shipped import CONFIGS


@cache
def sections() -> dict[str, dict[str, str]]:
    """Return each section's meanings, under the terms that share one: `ONU, ONT`."""
    return read_document(CONFIGS / "glossary.yaml").data


def meanings() -> dict[str, str]:
    """Return the meaning of every single term."""
    entries = (entry for section in sections().values() for entry in section.items())
    return {term: meaning for terms, meaning in entries for term in terms.split(", ")}
