"""A sheet of SVG with charts on it. Text goes through ElementTree, so a name can never become markup."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from xml.etree import ElementTree

INK = "#1b2433"
MUTED = "#5f6b7c"
GRID = "#e2e7ee"
PAPER = "#ffffff"
PANEL = "#f7f9fc"
BLUE = "#1f66c1"
ORANGE = "#c2600a"
GREEN = "#1b7f4d"
RED = "#c22f3d"
VIOLET = "#7347b8"
MARGIN = 32
CHART_LEFT = 84
CHART_RIGHT = 132
_CHARACTER_WIDTH = 0.6  # of the font size, on the wide side

Point = tuple[float, float]


def signed(value: float, style: str = ".1f") -> str:
    """Format a number with a true minus sign. It is rounded to three decimals first, as in the tables."""
    return format(round(value, 3), style.replace(".", "z.")).replace("-", "−")


class Sheet:
    """An SVG document that grows downwards. `y` is where the next block starts."""

    def __init__(self, width: float, title: str, subtitle: str, badge: tuple[str, str] | None = None) -> None:
        self.width = width
        self._root = ElementTree.Element("svg", xmlns="http://www.w3.org/2000/svg", role="img")
        self._root.set("font-family", "Inter, 'Segoe UI', 'Helvetica Neue', Arial, 'DejaVu Sans', sans-serif")
        ElementTree.SubElement(self._root, "title").text = title
        self.add("rect", width="100%", height="100%", fill=PAPER)
        self.text(MARGIN, 44, title, 20, weight=700)
        self.text(MARGIN, 67, subtitle, 13, MUTED)
        if badge:
            words, colour = badge
            length = 9 * len(words) + 28
            self.add("rect", x=width - MARGIN - length, y=26, width=length, height=28, rx=14, fill=colour)
            self.text(width - MARGIN - length / 2, 44.5, words, 13, PAPER, "middle", 700)
        self.y = 92.0

    def add(self, tag: str, **attributes: float | str) -> ElementTree.Element:
        written = {
            name.replace("_", "-"): value if isinstance(value, str) else f"{round(value, 2):g}"
            for name, value in attributes.items()
        }
        return ElementTree.SubElement(self._root, tag, written)

    def text(
        self,
        x: float,
        y: float,
        words: str,
        size: float = 11,
        colour: str = INK,
        anchor: str = "start",
        weight: int = 400,
    ) -> None:
        self.add("text", x=x, y=y, font_size=size, fill=colour, text_anchor=anchor, font_weight=weight).text = words

    def tag(self, x: float, y: float, words: str, colour: str) -> None:
        """Write a centred figure on a plate, so that no line runs through it."""
        width = 7 * len(words) + 4
        self.add("rect", x=x - width / 2, y=y - 10.5, width=width, height=13.5, rx=4, fill=PAPER, fill_opacity=0.85)
        self.text(x, y, words, 10.5, colour, "middle", 700)

    def caption(self, x: float, y: float, words: str, width: float, colour: str = INK, max_lines: int = 2) -> int:
        """Write centred, wrapped text, and return the number of lines."""
        lines = textwrap.wrap(
            words, max(6, int(width / (10.5 * _CHARACTER_WIDTH))), max_lines=max_lines, placeholder="…"
        )
        for index, line in enumerate(lines):
            self.text(x, y + 13 * index, line, 10.5, colour, "middle")
        return len(lines)

    def line(self, points: Iterable[Point], colour: str, width: float = 1, **attributes: float | str) -> None:
        attributes = {"fill": "none", "stroke_linejoin": "round"} | attributes
        listed = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
        self.add("polyline", points=listed, stroke=colour, stroke_width=width, **attributes)

    def notes(self, notes: Iterable[str], colour: str) -> None:
        for note in notes:
            self.add("circle", cx=MARGIN + 4, cy=self.y + 8, r=3, fill=colour)
            for line in textwrap.wrap(note, int((self.width - 2 * MARGIN - 16) / (12 * _CHARACTER_WIDTH))):
                self.text(MARGIN + 16, self.y + 12, line, 12)
                self.y += 18

    def finish(self) -> str:
        width = round(self.width)
        height = round(self.y + 16)
        self._root.attrib |= {"width": str(width), "height": str(height), "viewBox": f"0 0 {width} {height}"}
        ElementTree.indent(self._root, "")
        return ElementTree.tostring(self._root, encoding="unicode") + "\n"


class Chart:
    """A panel across the sheet, with a scale that holds the given values."""

    def __init__(self, sheet: Sheet, heading: str, unit: str, values: Iterable[float], height: float) -> None:
        finite = [value for value in values if math.isfinite(value)] or [0.0]
        room = 0.08 * (max(finite) - min(finite)) or 1
        ticks = round_ticks(min(finite) - room, max(finite) + room, int(height / 32))
        self.sheet = sheet
        self.low = ticks[0]
        self.high = ticks[-1]
        self.left = CHART_LEFT
        self.right = sheet.width - CHART_RIGHT
        self.top = sheet.y + 28
        self.bottom = self.top + height
        sheet.text(self.left, sheet.y + 17, heading, 13, weight=700)
        sheet.text(self.left - 10, sheet.y + 17, unit, 11, MUTED, "end")
        self.band(self.low, self.high, PANEL, 1)
        for tick in ticks:
            sheet.line([(self.left, self.y(tick)), (self.right, self.y(tick))], GRID)
            sheet.text(self.left - 10, self.y(tick) + 4, signed(tick, "g"), 11, MUTED, "end")
        sheet.y = self.bottom + 16

    def y(self, value: float) -> float:
        share = (min(self.high, max(self.low, value)) - self.low) / (self.high - self.low)
        return self.bottom - share * (self.bottom - self.top)

    def band(self, low: float, high: float, colour: str, opacity: float) -> None:
        box = {"x": self.left, "y": self.y(high), "width": self.right - self.left, "height": self.y(low) - self.y(high)}
        self.sheet.add("rect", fill=colour, fill_opacity=opacity, **box)

    def limit(self, value: float, words: str, colour: str = MUTED) -> None:
        y = self.y(value)
        self.sheet.line([(self.left, y), (self.right + 6, y)], colour, stroke_dasharray="5 4")
        self.sheet.text(self.right + 10, y + 4, f"{words} {signed(value, 'g')}", 11, colour)


def round_ticks(low: float, high: float, about: int) -> Sequence[float]:
    """Return about so many multiples of 1, 2 or 5 that enclose the range."""
    rough = (high - low) / about
    decade = 10 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= 0.8 * rough)
    return [round(n * step, 9) for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
