"""ZTE's `sendcmd 132 omcidebug showmedata N`."""

import re

from ...protocol.omci.catalog import Attribute, EntityClass, find_class
from ...protocol.omci.codes import Me
from .dialect import Dialect
from .dump import Dump
from .words import fitted, folded, hex_bytes, number, number_bytes, value_bytes

_CLASS = re.compile(r"ME CLASS\s*+:\s*+([0-9]{1,5})\b")
_ENTITY = re.compile(r"<-++\s*+MeID\[\s*+0x([0-9A-Fa-f]{1,4})\s*+,")
_DECORATION = re.compile(r"#{8,}$|-{8,}$|MIB INFO:|DB NAME:")
_KEY = re.compile(r"([A-Za-z][^:]{0,47}):(.*)")
_SECRET_NAME = re.compile(r"pass|pwd|loid|logic|serial|^sn$|user|key")
_MAX_LINE_BYTES = 10
_MAX_VALUES = 64
_MAX_VALUE_CHARS = 4096
_IN_KNOWN_ORDER = (Me.SOFTWARE_IMAGE, Me.OLT_G)


class Zte(Dialect):
    """Values are text, or hex without `0x`. Their names are ZTE's own, so they mostly go by their order."""

    name = "ZTE dump"
    sign = re.compile(f"{_CLASS.pattern}|{_ENTITY.pattern}")

    def __init__(self, dump: Dump) -> None:
        super().__init__(dump)
        self._class_id = 0
        self._instance: int | None = None
        self._words: list[list[str]] = []
        """The name and the value of each attribute."""

    def take(self, line: str, may_be_cut: bool) -> bool:
        if heading := _CLASS.match(line):
            self.finish()
            self._class_id = int(heading[1]) if int(heading[1]) <= 0xFFFF and not may_be_cut else 0
            if self._class_id:
                self._dump.begin_class(self._class_id)
        elif entity := _ENTITY.match(line):
            self.finish()
            self._instance = int(entity[1], 16)
        elif _DECORATION.match(line):
            self.finish()
        elif self._instance is None or len(self._words) == _MAX_VALUES:
            return False
        elif pair := _KEY.match(line):
            self._words.append([pair[1], pair[2].strip()])
            if may_be_cut and len(pair[2].strip()) < 2:
                self._words.pop()
        elif self._words and 0 < len(hex_bytes(line) or b"") <= _MAX_LINE_BYTES:
            self._words[-1][1] = f"{self._words[-1][1]} {line}"[:_MAX_VALUE_CHARS]
        else:
            return False
        if may_be_cut and self._instance is not None:
            self._dump.note_cut()
        return True

    def finish(self) -> bool:
        if self._instance is not None and self._class_id:
            layout = find_class(self._class_id)
            self._dump.put(self._class_id, self._instance, self._values(layout) if layout else {})
        elif self._instance is not None:
            self._dump.warn("skipped an entity whose line 'ME CLASS' is missing")
        self._instance = None
        self._words = []
        return True

    def _values(self, layout: EntityClass) -> dict[int, bytes]:
        by_name = {folded(attribute.key): attribute for attribute in layout.attributes}
        values = {}
        following: Attribute | None = layout.attributes[0]
        for name, word in self._words:
            attribute = by_name.get(folded(name), following)
            if attribute and folded(name) not in by_name and layout.id not in _IN_KNOWN_ORDER:
                self._dump.warn(f"that ZTE prints the attributes of {layout.name} in G.988's order is a guess")
                if _SECRET_NAME.search(name.lower()) and not attribute.secret:
                    attribute = None
            raw = _value(attribute, word) if attribute else None
            following = None  # after a value that does not fit, the order is lost
            if attribute and raw is not None:
                values[attribute.index] = raw
                following = next(iter(layout.attributes[attribute.index :]), None)
        return values


def _value(attribute: Attribute, word: str) -> bytes | None:
    raw = hex_bytes(word)
    if attribute.is_number:
        return number_bytes(attribute, number("0x" + word.removeprefix("0x").replace(" ", "")))
    if attribute.is_table:
        return raw if raw and len(raw) % attribute.size == 0 else None
    if raw is None or len(raw) == 1:
        return value_bytes(attribute, word)
    return fitted(attribute, raw) if len(raw) <= attribute.size else None
