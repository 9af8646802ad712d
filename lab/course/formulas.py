"""An instructor's formulas, and texts with `$name` in them."""

import math
from collections.abc import Collection, Mapping
from string import Template

from simpleeval import InvalidExpression, SimpleEval

from ..config.scalars import suggestion
from .drawing import Figure

_FUNCTIONS = {one.__name__: one for one in (abs, max, min, round, math.ceil, math.floor, math.log10, math.sqrt)}


def evaluate(formula: str, figures: Mapping[str, Figure]) -> Figure:
    """Compute arithmetic in Python's notation. Raise `ValueError` with the cause."""
    try:
        value = SimpleEval(functions=_FUNCTIONS, names=dict(figures)).eval(formula)
    except SyntaxError:
        raise ValueError(f"{formula!r} is not a formula; put a word in quotes, as in \"'O5'\"") from None
    except (InvalidExpression, ArithmeticError, TypeError, LookupError, RecursionError) as error:
        raise ValueError(f"cannot be computed: {error}") from None
    if not isinstance(value, Figure) or (isinstance(value, float) and not math.isfinite(value)):
        raise ValueError(f"gives {value!r}, which is neither a number nor a word")
    return value


def written(figure: Figure) -> str:
    """Return a figure without the noise of floating point."""
    return f"{figure:z.10g}" if isinstance(figure, float) else str(figure)


def check_names(text: str, names: Collection[str]) -> None:
    """Raise `ValueError` if a text has a `$name` that is not among these."""
    template = Template(text)
    if not template.is_valid():
        raise ValueError("a $ must begin a name; write $$ for the sign itself")
    for name in template.get_identifiers():
        if name not in names:
            raise ValueError(f"${name} is unknown here{suggestion(name, names)}; known: {', '.join(names) or 'none'}")


def filled(text: str, figures: Mapping[str, Figure]) -> str:
    """Put each figure in the place of its `$name`."""
    return Template(text).safe_substitute({name: written(figure) for name, figure in figures.items()})
