"""What may follow a `|`. The text is compared as it is: a regular expression could take any time."""

from itertools import dropwhile
from typing import NamedTuple

from .dialect import Lines
from .grammar import MistakeError, words_of

FILTERS = {
    "include": "Only the lines that hold the text",
    "exclude": "Only the lines that do not hold the text",
    "begin": "Everything from the first line that holds the text",
    "no-more": "Do not page this output",
}


class Filter(NamedTuple):
    """One of `FILTERS`."""

    name: str
    text: str

    def applied_to(self, lines: Lines) -> Lines:
        if self.name == "begin":
            return list(dropwhile(lambda line: self.text not in line, lines))
        return [line for line in lines if (self.text in line) != (self.name == "exclude")]


def split_filters(line: str) -> tuple[str, list[Filter]]:
    """Return a line's command and its filters. A filter's text runs to the next `|`, and may hold spaces."""
    bars = [word.column for word in words_of(line) if word.text.startswith("|") and not word.is_quoted]
    ends = [*bars, len(line)]
    return line[: ends[0]], [_filter(line[:end], bar + 1) for bar, end in zip(bars, ends[1:], strict=True)]


def _filter(line: str, start: int) -> Filter:
    words = words_of(" " * start + line[start:])
    if not words:
        raise MistakeError("incomplete", len(line))
    first, *rest = words
    name = next((name for name in FILTERS if name.startswith(first.text.lower())), None)
    if name is None:
        raise MistakeError("unknown", first.column)
    if name == "no-more":
        if rest:
            raise MistakeError("too-many", rest[0].column)
        return Filter(name, "")
    if not rest:
        raise MistakeError("incomplete", len(line))
    return Filter(name, rest[0].text if len(rest) == 1 else line[rest[0].column :].rstrip())
