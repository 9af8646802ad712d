"""YAML or JSON text as plain data that knows the line of every key."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ...protocol.errors import ConfigError
from .escapes import Loader, with_yaml_escapes
from .scalars import as_written, fold, resolve, shown

MAX_DEPTH = 64
MAX_VALUES = 2_000_000  # with every alias written out

KeyPath = Sequence[str | int]

_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
_NO_KEY = object()
_TEXT_TAG = "tag:yaml.org,2002:str"
_PLAIN_TAGS = {None, "!", _TEXT_TAG} | {
    f"tag:yaml.org,2002:{t}" for t in ("int", "float", "bool", "null", "seq", "map")
}


@dataclass(frozen=True, slots=True)
class Document:
    """Data with the name of its source. Data that came from Python has no lines."""

    data: Any
    name: str
    lines: dict[int, dict[object, int]] = field(default_factory=dict)  # by the id of a mapping or list, then by key
    folder: Path | None = None  # to which the file names in it are relative
    may_name: Collection[str] | None = None  # for text from strangers: the only files that it may name

    def where(self, path: KeyPath) -> str:
        """Name a place, such as `net.yaml, line 7: ports[0].class`. Steps that the data lacks are left out."""
        node = self.data
        keys = ""
        line = min(self.lines.get(id(node), {}).values(), default=1) if self.lines else None
        for step in path:
            if isinstance(node, dict) and step not in node:
                step = next((key for key in node if fold(str(key)) == fold(str(step))), step)
            if isinstance(node, list | tuple) and isinstance(step, int) and step < len(node):
                keys += f"[{step}]"
                child = node[step]
            elif isinstance(node, dict) and step in node:
                keys += f".{step}" if str(step).isprintable() and len(str(step)) <= 60 else f".{shown(step)}"
                child = node[step]
            else:
                continue
            line = self.lines.get(id(node), {}).get(step, line)
            node = child
        place = f"{self.name}, line {line}" if line else self.name
        return f"{place}: {keys.removeprefix('.')}" if keys else place

    def error(self, path: KeyPath, cause: str) -> ConfigError:
        return ConfigError(f"{self.where(path)}: {cause}")


def parse(text: str, name: str, folder: Path | None = None) -> Document:
    """Read YAML or JSON text. A fault is a `ConfigError` with its line."""
    builder = _Builder(text, name)
    try:
        for event in yaml.parse(with_yaml_escapes(text), Loader):
            builder.handle_event(event)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise ConfigError(f"{name}: not valid YAML: {error}") from None
    if builder.root is None:
        raise ConfigError(f"{name}, line 1: the file is empty")
    return Document(builder.root, name, builder.lines, folder)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> ConfigError:
    lines = text.split("\n")
    number = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(text.rstrip("\n").split("\n")))
    if re.match(r"[ -]*\t", lines[number - 1]):
        cause = "a tab is used to indent; YAML allows only spaces there"
    elif comment := re.search(r"^ *(//|/\*)", "\n".join(lines[:number]), re.MULTILINE):
        number = text.count("\n", 0, comment.start()) + 1
        cause = f"a comment starts with #, not with {comment[1]}"
    elif "nesting depth" in str(error.problem):  # the scanner looks ahead, and some have a limit of their own
        cause = _TOO_DEEP
    else:
        cause = f"not valid YAML: {error.problem}"
        if error.context and error.context_mark and error.context_mark.line + 1 < number:
            cause += f", {error.context} that starts on line {error.context_mark.line + 1}"
    return ConfigError(f"{name}, line {number}: {cause}")


@dataclass(slots=True)
class _OpenCollection:
    """A mapping or list whose end has not been read yet."""

    items: dict[object, object] | list[object]
    anchor: str | None
    line: int
    values_before: int
    depth: int = 1
    lines: dict[object, int] = field(default_factory=dict)
    key: object = _NO_KEY


class _Builder:
    """Builds the data from the parser's events, without recursion, so that each limit stops the reading at once."""

    def __init__(self, text: str, name: str) -> None:
        self.root: object = None
        self.lines: dict[int, dict[object, int]] = {}
        self._text = text
        self._name = name
        self._open: list[_OpenCollection] = []
        self._anchors: dict[str, tuple[object, int, int]] = {}  # the value, how many it holds, how deep it is
        self._finished: list[object] = []  # keeps the ids in `lines` from being used again
        self._values = 0
        self._line = 1
        self._previous: yaml.Event | None = None

    def handle_event(self, event: Any) -> None:
        self._line = event.start_mark.line + 1
        kind = type(event)
        if getattr(event, "tag", None) not in _PLAIN_TAGS:
            raise self._error(f"the tag {shown(event.tag)} is not supported; put text that starts with ! in quotes")
        if kind is yaml.ScalarEvent:
            self._scalar(event)
        elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
            self._grow(1, 1)
            items = {} if kind is yaml.MappingStartEvent else []
            self._open.append(_OpenCollection(items, event.anchor, self._line, self._values - 1))
        elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
            self._close(self._open.pop())
        elif kind is yaml.AliasEvent:
            if event.anchor not in self._anchors:
                raise self._error(f"the alias {shown(event.anchor)} names no anchor that is complete before it")
            value, values, depth = self._anchors[event.anchor]
            self._grow(values, depth)
            self._add(value, depth)
        self._previous = event

    def _scalar(self, event: yaml.ScalarEvent) -> None:
        self._grow(1, 0)
        bare = not event.style and event.tag != _TEXT_TAG
        if bare and event.value == "" and self._open:
            self._refuse_decimal_comma()
        value = resolve(event.value.strip("\xa0 ")) if bare else event.value
        if event.anchor:
            self._anchors[event.anchor] = (value, 1, 0)
        self._add(value, 0)

    def _refuse_decimal_comma(self) -> None:
        """Refuse `{loss_db: 10,5}`, which YAML reads as a loss of 10 and a key 5 without a value."""
        key = self._previous
        mapping = self._open[-1].items
        if type(key) is yaml.ScalarEvent and re.match("[0-9]", key.value) and mapping and isinstance(mapping, dict):
            name, whole = next(reversed(mapping.items()))
            written = f"{as_written(whole)},{key.value}" if isinstance(whole, int) else None
            if written and written in self._text:
                raise self._error(f"{name}: {shown(written)} has a decimal comma; write {written.replace(',', '.')}")

    def _close(self, done: _OpenCollection) -> None:
        self._line = done.line
        if isinstance(done.items, dict) and "<<" in done.items:
            self._merge(done.items.pop("<<"), done.items, done.lines)
        self.lines[id(done.items)] = done.lines
        self._finished.append(done.items)
        if done.anchor:
            self._anchors[done.anchor] = (done.items, self._values - done.values_before, done.depth)
        self._add(done.items, done.depth)

    def _merge(self, sources: object, items: dict[object, object], lines: dict[object, int]) -> None:
        """Apply a `<<` key: add those keys of the sources that the mapping lacks."""
        if not isinstance(sources, list):
            sources = [sources]
        for source in sources:
            if not isinstance(source, dict):
                raise self._error("<< merges a mapping or a list of mappings")
            for key, value in source.items():
                if key not in items:
                    items[key] = value
                    lines[key] = self.lines[id(source)][key]

    def _add(self, value: object, depth: int) -> None:
        if not self._open:
            if self.root is not None and value is not None:
                raise self._error("a second YAML document starts here; a file holds one")
            if value is not None:
                self.root = value
            return
        parent = self._open[-1]
        parent.depth = max(parent.depth, depth + 1)
        if isinstance(parent.items, list):
            parent.lines[len(parent.items)] = self._line
            parent.items.append(value)
        elif parent.key is not _NO_KEY:
            parent.items[parent.key] = value
            parent.key = _NO_KEY
        elif isinstance(value, dict | list):
            raise self._error(f"a key must be a name, not {shown(value)}")
        elif value in parent.lines:
            raise self._error(f"the key {shown(value)} is repeated; it is first given on line {parent.lines[value]}")
        else:
            parent.key = value
            parent.lines[value] = self._line

    def _grow(self, values: int, depth: int) -> None:
        """Count more values at some depth, and check both limits."""
        self._values += values
        if self._values > MAX_VALUES:
            raise self._error(f"more than the limit of {MAX_VALUES:,} values, with aliases written out")
        if len(self._open) + depth > MAX_DEPTH:
            raise self._error(_TOO_DEEP)

    def _error(self, cause: str) -> ConfigError:
        return ConfigError(f"{self._name}, line {self._line}: {cause}")
