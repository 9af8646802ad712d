"""The `.ini` file from which Lantiq's and MaxLinear's ONUs build their MIB: `[MARK] CLASS INSTANCE VALUE...`."""

import re
from itertools import takewhile

from ...protocol.omci.catalog import Attribute, find_class
from ...protocol.omci.codes import Me
from .dialect import Dialect
from .dump import MAX_ENTITIES, Dump
from .words import fitted, number, number_bytes

_HEX_MESSAGE = r".*?(?:(?<![0-9A-Fa-fx])[0-9A-Fa-f]{24}|\s(?:0x)?0[aAbB](?:\s(?:0x)?[0-9A-Fa-f]{2}\b){20})"
_CLASS = r"([?!]?)\s*+([1-9][0-9]{0,4})\s++"
_END = rf"(?=\s|$)(?!{_HEX_MESSAGE})"
_ENTITY = re.compile(rf"{_CLASS}(0[xX][0-9A-Fa-f]{{1,4}}|0|[1-9][0-9]{{0,4}}){_END}")
_WORD = re.compile(r""""([^"]*+)"|'([^']*+)'|(\S++)""")
_OCTAL = re.compile(r"0[0-7]{1,22}")
_ESCAPE = re.compile(r"\\(?:x([0-9A-Fa-f]{2})|(.))")
_NAMED_ESCAPES = {"s": " ", "0": "\0"}
_HIDDEN = "?"
_MIN_ENTITIES = 3
_MAX_NUMBER_BYTES = 4


class MibFile(Dialect):
    """Lines of numbers can be anything, so they count as this file only if there are several, or ONU-G is one."""

    name = "MIB file"
    sign = re.compile(rf"{_CLASS}(?:0x[0-9A-Fa-f]{{3,4}}|[01]){_END}")

    def __init__(self, dump: Dump) -> None:
        super().__init__(dump)
        self._lines: list[re.Match[str]] = []

    def take(self, line: str, may_be_cut: bool) -> bool:
        entity = _ENTITY.match(line)
        if entity is None or int(entity[2]) > 0xFFFF or int(entity[3], 0) > 0xFFFF:
            return line.startswith("#")
        if len(self._lines) <= MAX_ENTITIES:
            self._lines.append(entity)
        return True

    def finish(self) -> bool:
        classes = [int(entity[2]) for entity in self._lines]
        if Me.ONU_G not in classes and len(set(filter(find_class, classes))) < _MIN_ENTITIES:
            return False
        self._dump.is_factory_mib = True
        for entity in self._lines:
            class_id = int(entity[2])
            values = self._values(class_id, entity.string[entity.end() :])
            self._dump.put(class_id, int(entity[3], 0), values, hidden=entity[1] == _HIDDEN)
        return True

    def _values(self, class_id: int, text: str) -> dict[int, bytes]:
        words = list(takewhile(lambda word: not word[0].startswith("#"), _WORD.finditer(text)))
        layout = find_class(class_id)
        if layout is None:
            if words:
                self._dump.warn(f"the values of class {class_id} were left out, since their sizes are unknown")
            return {}
        values = {}
        for attribute, word in zip(layout.attributes, words, strict=False):
            if attribute.is_table:
                continue
            raw = _value(attribute, word[word.lastindex or 0], is_quoted=word[3] is None)
            if raw is None:
                self._dump.warn(f"the {attribute.key} of {layout.name} cannot be read, and was left out")
            else:
                values[attribute.index] = raw
        return values


def _character(escape: re.Match[str]) -> str:
    return chr(int(escape[1], 16)) if escape[1] else _NAMED_ESCAPES.get(escape[2], escape[2])


def _value(attribute: Attribute, word: str, is_quoted: bool) -> bytes | None:
    is_long_number = word.startswith("0x") and attribute.size > _MAX_NUMBER_BYTES and number(word) is not None
    if not is_quoted and (attribute.is_number or is_long_number):
        return number_bytes(attribute, int(word, 8) if _OCTAL.fullmatch(word) else number(word))
    return fitted(attribute, _ESCAPE.sub(_character, word).encode("latin-1", "replace"))
