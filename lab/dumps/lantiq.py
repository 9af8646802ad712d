"""Lantiq's and MaxLinear's `omci_pipe.sh meg CLASS INSTANCE`."""

import re
from dataclasses import dataclass, field

from ...protocol.omci.catalog import class_name, find_class
from .dialect import Dialect
from .dump import MAX_ATTRIBUTES, MAX_ROWS, Dump

_CLASS = re.compile(r"Class ID\s*+=\s*+([0-9]{1,5})\b")
_INSTANCE = re.compile(r"Instance ID\s*+=\s*+([0-9]{1,5})\b")
_HEAD = re.compile(r"(?:Upload(?:ed)?|Alarms)\s*+=\s*+(\w*)|-{8,}$")
_ATTRIBUTE = re.compile(r"([0-9]{1,2})\s.{1,80}?(?<![0-9])([0-9]{1,4})b\s++(ENUM|UINT|SINT|BF|PTR|STR|TBL)\b")
_NUMBER = re.compile(r"0x([0-9A-Fa-f]{1,16})\s*+\(")
_BYTES = re.compile(r"(?:0x[0-9A-Fa-f]{2}(?:\s++|$))++")
_INDEXES = range(1, MAX_ATTRIBUTES + 1)


@dataclass(slots=True)
class _Attribute:
    """An attribute whose value is being read."""

    index: int
    size: int
    kind: str
    data: bytearray = field(default_factory=bytearray)


class Lantiq(Dialect):
    """An entity's attributes go by number, each with its size and type on one line and its value below."""

    name = "Lantiq dump"
    sign = _CLASS

    def __init__(self, dump: Dump) -> None:
        super().__init__(dump)
        self._class_id: int | None = None
        self._instance: int | None = None
        self._hidden = False
        self._counts_from_zero: bool | None = None
        self._attribute: _Attribute | None = None
        self._values: dict[int, bytes] = {}

    def take(self, line: str, may_be_cut: bool) -> bool:
        if heading := _CLASS.match(line):
            self.finish()
            self._class_id = int(heading[1])
        elif self._class_id is None:
            return False
        elif instance := _INSTANCE.match(line):
            self._instance = None if may_be_cut else int(instance[1])
        elif head := _HEAD.match(line):
            self._end_attribute()
            self._hidden |= line.startswith("Upload") and head[1] == "no"
        elif attribute := _ATTRIBUTE.match(line):
            self._end_attribute()
            if self._counts_from_zero is None:
                self._counts_from_zero = int(attribute[1]) == 0
            self._attribute = _Attribute(int(attribute[1]) + self._counts_from_zero, int(attribute[2]), attribute[3])
        elif line.startswith("errorcode"):
            self._end_attribute()
            self.finish()
        elif self._attribute:
            self._take_value(self._attribute, line)
        else:
            return False
        return True

    def _take_value(self, attribute: _Attribute, line: str) -> None:
        room = attribute.size * (MAX_ROWS if attribute.kind == "TBL" else 1) - len(attribute.data)
        number = _NUMBER.match(line)
        if number and room > 0 and int(number[1], 16).bit_length() <= 8 * attribute.size:
            attribute.data += int(number[1], 16).to_bytes(attribute.size)
        elif (run := _BYTES.match(line)) and room > 0:
            attribute.data += bytes.fromhex(run[0].replace("0x", ""))[:room]
        elif attribute.data:  # the same bytes as text, or whatever follows the dump
            self._end_attribute()

    def _end_attribute(self) -> None:
        attribute = self._attribute
        self._attribute = None
        if attribute is None or self._class_id is None or not (attribute.size and attribute.index in _INDEXES):
            return
        whole_bytes = len(attribute.data) - len(attribute.data) % attribute.size
        if whole_bytes < len(attribute.data):
            self._dump.note_cut()
        layout = find_class(self._class_id)
        if layout and attribute.index > len(layout.attributes):
            return
        if layout and layout.attribute(attribute.index).size != attribute.size:
            self._dump.warn(f"attribute {attribute.index} of {layout.name} has not G.988's size, and was left out")
        elif layout and layout.attribute(attribute.index).is_table:
            self._values[attribute.index] = bytes(attribute.data[:whole_bytes])
        elif whole_bytes:
            self._values[attribute.index] = bytes(attribute.data[: attribute.size])

    def finish(self) -> bool:
        if self._attribute and (self._attribute.kind == "TBL" or not self._attribute.data):
            self._dump.note_cut()
        self._end_attribute()
        if self._class_id is not None:
            if self._instance is not None and 0 < self._class_id <= 0xFFFF and self._instance <= 0xFFFF:
                self._dump.put(self._class_id, self._instance, self._values, self._hidden)
            else:
                self._dump.warn(f"skipped an entity of {class_name(self._class_id)} without a valid instance")
        self._class_id = None
        self._instance = None
        self._hidden = False
        self._counts_from_zero = None
        self._values = {}
        return True
