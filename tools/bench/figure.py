"""One measured figure with its target, and the tables that show such figures."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from ...protocol.json_types import JsonObject

_HEADINGS = ("measure", "ponemu", "baseline", "ratio", "target", "verdict")


@dataclass(frozen=True, slots=True)
class Figure:
    """A measured value. With a `baseline_name` its target is for the ratio to `baseline`, else for the value itself."""

    measure: str
    measured: float
    unit: str
    baseline: float | None = None
    baseline_name: str | None = None
    at_most: float | None = None
    at_least: float | None = None

    @property
    def ratio(self) -> float | None:
        return self.measured / self.baseline if self.baseline else None

    @property
    def met(self) -> bool | None:
        """Whether the target is met; None if it needs a baseline that was not measured."""
        judged = self.ratio if self.baseline_name else self.measured
        if judged is None:
            return None
        return (self.at_most is None or judged <= self.at_most) and (self.at_least is None or judged >= self.at_least)

    def as_dict(self) -> JsonObject:
        return asdict(self) | {"ratio": self.ratio, "met": self.met}

    def cells(self) -> tuple[str, ...]:
        baseline = self.baseline_name or ""
        if self.baseline_name:
            baseline += ": " + ("not measured" if self.baseline is None else f"{_number(self.baseline)} {self.unit}")
        sign, bound = ("≥", self.at_least or 0) if self.at_most is None else ("≤", self.at_most)
        return (
            self.measure,
            f"{_number(self.measured)} {self.unit}",
            baseline,
            "" if self.ratio is None else _number(self.ratio),
            f"{sign} {_number(bound)}" + ("" if self.baseline_name else f" {self.unit}"),
            {True: "met", False: "missed", None: "not judged"}[self.met],
        )


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def text_table(figures: Sequence[Figure]) -> str:
    rows = [_HEADINGS, *(figure.cells() for figure in figures)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def markdown_table(figures: Sequence[Figure]) -> str:
    rows = [_HEADINGS, ("---",) * len(_HEADINGS), *(figure.cells() for figure in figures)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
