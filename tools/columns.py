"""Plain-text tables for the terminal."""

from collections.abc import Mapping, Sequence

from ..protocol.text import is_one_line

MAX_ROWS = 256
"""A table of more ONUs than this is abridged, unless the user asks for all of it."""


def cell(value: object, style: str = "") -> str:
    """Format a value. Control characters are escaped, since it may quote the wire and must not steer a terminal."""
    text = "-" if value is None else format(value, style)
    return text if is_one_line(text) else ascii(text)[1:-1]


def layout(columns: Mapping[str, Sequence[str]]) -> str:
    """Align cells under their headings.

    A heading starts with its alignment, `<` or `>`. One that ends in `?` is left out when all its cells are `-`.
    """
    aligned = []
    for heading, cells in columns.items():
        if cells and not (heading.endswith("?") and set(cells) == {"-"}):
            cells = [heading[1:].rstrip("?"), *cells]
            width = max(map(len, cells))
            aligned.append([f"{text:{heading[0]}{width}}" for text in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*aligned, strict=True))


def count_of(number: int, noun: str) -> str:
    """Return, for example, `1 ONU` or `4,080 ONUs`."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
