"""Lays text out in columns, which count from 0."""

from collections.abc import Iterable, Mapping

MISSING = "-"


def row(cells: Mapping[int, object]) -> str:
    """Start each cell at its column. One that is too long pushes the next on, but never runs into it."""
    line = ""
    for column, cell in cells.items():
        line = (f"{line} " if line else "").ljust(column) + shown(cell)
    return line.rstrip()


def right(value: object, width: int) -> str:
    return shown(value).rjust(width)


def rule(length: int, indent: int = 2) -> str:
    return " " * indent + "-" * length


def pairs(entries: Iterable[tuple[str, object]], colon: int, indent: int = 2) -> list[str]:
    """Return a line for each name and value, with the colon at a column."""
    return [f"{' ' * indent + name:<{colon}}: {shown(value)}" for name, value in entries]


def shown(value: object) -> str:
    return MISSING if value is None else str(value)


def fixed(value: float | None, decimals: int) -> str:
    return MISSING if value is None else f"{value:z.{decimals}f}"
