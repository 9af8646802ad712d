"""The link budget for Python programs: `ponemu.lab` exports these. See docs/how-to/budget.md."""

from collections.abc import Mapping
from os import PathLike, fspath
from typing import cast

from ...protocol.errors import ConfigError
from ..arguments import Duration, as_in_a_file, ticks_of
from ..config.document import Document
from .plots import budget_diagram
from .report import Budget, budget_of_document, find_file, for_json, load_budget
from .types import LinkBudget

Source = Mapping[str, object] | str | PathLike[str]
"""The path of a network or a budget file, the name of a shipped one, or the file's contents."""


class Diagram(str):
    """The text of an SVG file, which Jupyter shows as a picture."""

    __slots__ = ()

    def _repr_svg_(self) -> str:
        return str(self)


def link_budget(source: Source, *, at: Duration | None = None) -> LinkBudget:
    """Return what `ponemu budget --json` prints for a network or a budget file. Raise `ConfigError`.

    `at` applies the cuts and bends that the network's scenario has made by that time.
    """
    return cast(LinkBudget, for_json(_budget(source, None, at).report))


def level_diagram(source: Source, *, onu: str | None = None, at: Duration | None = None) -> Diagram:
    """Draw the light along a line, or along the path to an ONU: by default the weakest. Raise `ConfigError`."""
    budget = _budget(source, onu, at)
    if not budget.elements:
        raise ConfigError(f"{budget.report['title']}: has no line and no ports, and so no path to draw")
    return Diagram(budget_diagram(budget))


def _budget(source: Source, serial: str | None, at: Duration | None) -> Budget:
    at_ticks = None if at is None else ticks_of(at)
    if isinstance(source, Mapping):
        name = "network" if "ports" in source else "budget"
        return budget_of_document(Document(as_in_a_file(dict(source)), name), name, serial, at=at_ticks)
    if not isinstance(source, str | PathLike):
        raise ConfigError(f"a link budget needs a file's path, a shipped name or a dict, not a {type(source).__name__}")
    return load_budget(find_file(fspath(source)), serial, at=at_ticks)
