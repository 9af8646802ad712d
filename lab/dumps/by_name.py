"""What Realtek's and CIG's dumps share: classes and attributes go by name, under headings that pastes often lose."""

import re

from ...protocol.omci.catalog import class_name, find_class
from . import realtek_names
from .dialect import Dialect
from .dump import MAX_ATTRIBUTES, Dump
from .words import hex_bytes, value_bytes

_MAX_KEYS = 256
_MAX_VALUE_CHARS = 4096
_INSTANCE = re.compile(r"(?:0[xX])?([0-9A-Fa-f]{1,4})")
_HEX_LINE = re.compile(r"(?:(?:0[xX][0-9A-Fa-f]++|[0-9A-Fa-f]{2})(?:\s++|$))++")
_MAX_HEX_LINE_BYTES = 32
_PROMPT = re.compile(r"[^\s:=]*+(?::[~/]\S*)? ?(?<=[#$>])(?:\s|$)|[#$](?:\s|$)")


class ByName(Dialect):
    """Collects the keys and values of one entity at a time, and works out its class when it ends."""

    def __init__(self, dump: Dump) -> None:
        super().__init__(dump)
        self._heading: str | None = None
        self._asked_class: int | None = None
        """The class that the command named, which people do not always paste with its own output."""
        self._asked_one_instance = False
        self._begun_classes: set[int] = set()
        """Those that have been printed since the last command or heading."""
        self._is_open = False
        self._instance: int | None = None
        self._words: dict[str, str] = {}
        self._ready: dict[str, bytes] = {}
        """By key, the values that the dialect has put together itself."""
        self._cut_key: str | None = None
        self._found = False

    def _take_command(self, class_id: int | None = None, one_instance: bool = False) -> None:
        self._close()
        self._heading = None
        self._asked_class = class_id
        self._asked_one_instance = one_instance
        self._begun_classes.clear()

    def _take_heading(self, name: str) -> None:
        self._close()
        self._heading = name
        self._begun_classes.clear()
        self._found = True
        if class_id := realtek_names.class_named(name):
            self._begin_class(class_id)

    def _begin_class(self, class_id: int) -> None:
        if class_id not in self._begun_classes and not self._asked_one_instance:
            self._dump.begin_class(class_id)
        self._begun_classes.add(class_id)

    def _open(self, instance: str | None) -> None:
        """Begin an entity; with None, one whose first lines are lost."""
        self._close()
        digits = _INSTANCE.fullmatch(instance or "")
        self._instance = int(digits[1], 16) if digits else None
        self._is_open = True
        self._found = True

    def _take_value(self, key: str, word: str, may_be_cut: bool) -> None:
        if len(self._words) < _MAX_KEYS:
            self._words[key] = word[:_MAX_VALUE_CHARS]
        if may_be_cut:
            self._cut_key = key

    def _take_other(self, line: str) -> bool:
        """Take a line that is no key: more hex of the last value, or a prompt."""
        if self._is_open and self._words and _HEX_LINE.fullmatch(line):
            key = next(reversed(self._words))
            self._words[key] = f"{self._words[key]} {line}".strip()[:_MAX_VALUE_CHARS]
            return len(hex_bytes(line) or b"") <= _MAX_HEX_LINE_BYTES
        if _PROMPT.match(line):
            self._take_command()
        return False

    def _close(self) -> None:
        if self._is_open and (self._words or self._ready or self._instance is not None):
            self._store()
        self._is_open = False
        self._words = {}
        self._ready = {}
        self._cut_key = None

    def _instance_or_guess(self) -> int:
        if self._instance is None:
            self._dump.warn("an entity's first lines are missing; its instance 0 is a guess")
        return self._instance or 0

    def _store(self) -> None:
        class_id = self._class_of([*self._words, *self._ready])
        if class_id is None:
            if self._heading:
                self._dump.skip_name(self._heading)
            else:
                self._dump.warn("skipped an entity whose class is not named, and cannot be told from its keys")
            return
        self._begin_class(class_id)
        values = self._standard_values(class_id) if find_class(class_id) else self._vendor_values(class_id)
        self._dump.put(class_id, self._instance_or_guess(), values)

    def _class_of(self, keys: list[str]) -> int | None:
        named = realtek_names.class_named(self._heading) if self._heading else None
        if self._heading and not (named and find_class(named)):
            return named
        fitting = realtek_names.class_with_keys(keys)
        if named:  # unless the next class's heading is lost
            own_keys = sum(realtek_names.attribute_named(named, key) is not None for key in keys)
            return fitting if fitting and 2 * own_keys < len(keys) else named
        if fitting:
            return fitting
        asked = self._asked_class
        return asked if asked and any(realtek_names.attribute_named(asked, key) for key in keys) else None

    def _standard_values(self, class_id: int) -> dict[int, bytes]:
        values = {}
        for key, word in self._words.items():
            attribute = realtek_names.attribute_named(class_id, key)
            if attribute is None:
                continue
            if key == self._cut_key and not realtek_names.is_last_key(class_id, key):
                self._dump.note_cut()
                if attribute.is_number and len(word) < len("0x") + 2 * attribute.size:
                    continue
            raw = value_bytes(attribute, word)
            if raw is not None:
                values[attribute.index] = raw
            elif word and attribute.kind != "bytes":
                self._dump.warn(f"the {attribute.key} of {class_name(class_id)} cannot be read, and was left out")
        for key, raw in self._ready.items():
            if attribute := realtek_names.attribute_named(class_id, key):
                values[attribute.index] = raw
        return values

    def _vendor_values(self, class_id: int) -> dict[int, bytes]:
        """The values are in the order of their attributes, and each is as wide as its attribute."""
        values = {}
        for index, (key, word) in enumerate(list(self._words.items())[:MAX_ATTRIBUTES], 1):
            raw = hex_bytes(word) if word.startswith("0x") or " " in word else None
            if raw and key != self._cut_key:
                values[index] = raw
            else:
                self._dump.warn(
                    f"values of class {class_id} that are not hex were left out, since their size is unknown"
                )
        return values

    def finish(self) -> bool:
        self._close()
        return self._found
