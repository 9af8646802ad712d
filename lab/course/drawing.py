"""Draws a student's figures. The same secret, ID and name always give the same figure, on any machine."""

import hmac
from decimal import Decimal
from unicodedata import normalize

from ..config.scalars import resolve
from .model import Draw

Figure = int | float | str


def same_student(student: str) -> str:
    """Return the form in which two IDs are compared, so that letter case makes no other variant."""
    return normalize("NFKC", student).casefold()


def digest(secret: str, student: str, purpose: str) -> bytes:
    """Return bytes that nobody can foretell without the secret."""
    message = f"{same_student(student)}\0{purpose}"
    return hmac.digest(secret.encode(errors="surrogateescape"), message.encode(), "sha256")


def drawn_figure(draw: Draw, name: str, student: str, secret: str) -> Figure:
    """Return one of the choices, or a value of the range. Decimal arithmetic keeps steps such as 0.1 exact."""
    number = int.from_bytes(digest(secret, student, f"draw {name}"))
    if draw.choices:
        choice = draw.choices[number % len(draw.choices)]
        assert isinstance(choice, Figure)
        return choice
    low = Decimal(str(draw.min))
    high = Decimal(str(draw.max))
    step = Decimal(str(draw.step))
    count = int((high - low) / step) + 1
    value = low + step * (number % count)
    return int(value) if value == int(value) else float(value)


def as_placed(draw: Draw, figure: Figure) -> Figure:
    """Return a figure as it goes into the file."""
    return f"{figure}{draw.unit}" if draw.unit else figure


def figure_of(draw: Draw, placed: object) -> Figure:
    """Return the figure that the file has by itself. Raise `ValueError` if it is none."""
    figure = resolve(str(placed).removesuffix(draw.unit)) if draw.unit else placed
    if not isinstance(figure, int | float if draw.unit else Figure):
        raise ValueError(f"the file must have a number{' in ' + draw.unit if draw.unit else ' or a word'} there")
    return figure
