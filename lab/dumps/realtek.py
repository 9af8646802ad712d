"""Realtek's `omcicli mib get`."""

import re

from ...protocol.ethernet import Tag
from . import realtek_names
from .by_name import ByName
from .dump import Dump
from .words import RULE_NUMBERS, number, rule_row

_COMMAND = re.compile(r".{0,80}?omcicli\s+mib\s+get(?:\s+([0-9]{1,5})\b|\s+\w+)?(\s+(?:0x)?[0-9A-Fa-f]+$)?")
_CLASS_RULER = re.compile(r"X{16,}$")
_ENTITY_RULER = re.compile(r"={8,}$")
_NAME = re.compile(r"(?:#{1,3} |\*\*)?([A-Za-z][\w-]{1,47}(?: M[Ee][0-9]{1,5})?)(?:\*\*)?$")
_ENTITY = re.compile(r"Entity ?I[Dd]\s*+:\s*+(\S*)")
_KEY = re.compile(r"([A-Za-z][\w .\[\]/-]{0,63}+)\s*+:(.*)")
_TCI = re.compile(r"FilterTbl\[\s*+([0-9]{1,2})\]\s*+:\s*+PRI\s*+([0-7]),\s*+CFI\s*+([01]),\s*+VID\s*+([0-9]{1,4})$")
_RULE_LINE = re.compile(r"(Filter|Treatment)\s++(Outer|Inner)\s*+:")
_RULE_PART = re.compile(r"(PRI|VID|TPID|EthType|RemoveTags)\s++(\w++)")
_ROW_INDEX = re.compile(r"INDEX\s++[0-9]+$")
_FILTER_LIST = "FilterTbl"
_FILTER_LIST_BYTES = 24
_RULE_TABLE = "ReceivedFrameVlanTaggingOperTable"
_TAG = ("PRI", "VID", "TPID")
_RULE_ORDER = (
    *(f"Filter Outer {part}" for part in _TAG),
    *(f"Filter Inner {part}" for part in (*_TAG, "Criteria", "EthType")),
    *(f"Treatment Outer {part}" for part in ("RemoveTags", *_TAG)),
    *(f"Treatment Inner {part}" for part in _TAG),
)
assert len(_RULE_ORDER) == RULE_NUMBERS


class Realtek(ByName):
    """A class's name stands between rulers of X, and each entity between rulers of =."""

    name = "Realtek dump"
    sign = re.compile(
        rf"{_CLASS_RULER.pattern}|{_ENTITY.pattern}|FilterTbl\[|{_RULE_LINE.pattern}|{_RULE_TABLE}$"
        r"|[^|]{0,80}?omcicli\s+mib\s+get|(?:#{1,3} )?(?:[A-Z][A-Za-z0-9]{2,20}(?:Data|Prof|Tp|Ctp)|Ont2?g|OltG|Anig"
        r"|SWImage|EthUni|Tcont|CircuitPack|Cardholder|VEIP|[A-Z]{2,3} ME[0-9]{3,5})$"
    )

    def __init__(self, dump: Dump) -> None:
        super().__init__(dump)
        self._since_class_ruler = 3
        """The number of lines since the last ruler of X, which is 0 on the ruler itself."""
        self._has_entity_rulers = False
        self._lone_word: str | None = None
        """The last line, if it was one word. With the rulers lost, only an entity after it shows it to be a name."""
        self._rows: list[bytes] | None = None
        self._rule: dict[str, int | None] = {}

    def take(self, line: str, may_be_cut: bool) -> bool:
        if _ENTITY_RULER.match(line):
            self._has_entity_rulers = True
            self._close()
            return True
        lone_word = self._lone_word
        self._lone_word = None
        self._since_class_ruler += 1
        if _CLASS_RULER.match(line):
            if lone_word and self._since_class_ruler == 2:
                self._take_heading(lone_word)
            self._since_class_ruler = 0
            self._close()
        elif entity := _ENTITY.match(line):
            if lone_word:
                self._take_heading(lone_word)
            self._open(entity[1])
            if may_be_cut:
                self._is_open = False
                self._dump.note_cut()
        elif command := _COMMAND.match(line):
            self._take_command(int(command[1] or 0) or None, one_instance=bool(command[2]))
        elif not self._take_table_line(line, may_be_cut):
            return self._take_words(line, may_be_cut)
        return True

    def _take_words(self, line: str, may_be_cut: bool) -> bool:
        if (pair := _KEY.match(line)) and self._is_open:
            self._take_value(pair[1].strip(), pair[2].strip(), may_be_cut)
            return True
        name = _NAME.match(line)
        if name and realtek_names.class_named(name[1]):
            self._take_heading(name[1])
        elif self._take_other(line):
            return True
        elif name and line.isalnum() and len(line) % 2 == 0 and number(f"0x{line}") is not None:
            return False  # hex, which may be a message
        elif name:
            self._lone_word = name[1]
        return bool(name) and (self._since_class_ruler == 1 or self._lone_word is None)

    def _take_heading(self, name: str) -> None:
        super()._take_heading(name)
        if not realtek_names.class_named(name):
            self._dump.skip_name(name)

    def _take_table_line(self, line: str, may_be_cut: bool) -> bool:
        """Take a line of class 84's list or of class 171's table."""
        rule_line = _RULE_LINE.match(line)
        if not (rule_line or _ROW_INDEX.match(line) or line.startswith((f"{_FILTER_LIST}[", _RULE_TABLE))):
            return False
        if not self._is_open:
            self._open(None)
        if line.startswith(_FILTER_LIST):
            self._take_tci(line, may_be_cut)
            return True
        if self._rows is None:
            self._rows = []
        if not rule_line or rule_line.groups() == ("Filter", "Outer"):
            self._end_rule()
        if rule_line:
            place = " ".join(rule_line.groups())
            self._rule |= {f"{place} {part}": number(word) for part, word in _RULE_PART.findall(line)}
        return True

    def _take_tci(self, line: str, may_be_cut: bool) -> None:
        tci = _TCI.match(line)
        offset, priority, dei, vid = map(int, tci.groups()) if tci else (0, 0, 0, 0)
        if may_be_cut:
            self._dump.note_cut()
        elif tci is None or offset % 2 or offset >= _FILTER_LIST_BYTES or vid > 0xFFF:
            self._dump.warn("an entry of a VLAN filter cannot be read, and was left out")
        else:
            listed = bytearray(self._ready.get(_FILTER_LIST, bytes(_FILTER_LIST_BYTES)))
            listed[offset : offset + 2] = Tag(vid, priority, dei).tci.to_bytes(2)
            self._ready[_FILTER_LIST] = bytes(listed)

    def _end_rule(self) -> None:
        if self._rule and self._rows is not None:
            self._rule["Filter Inner Criteria"] = 0
            self._dump.add_row(self._rows, rule_row([self._rule.get(key) for key in _RULE_ORDER]))
        self._rule = {}

    def _close(self) -> None:
        self._end_rule()
        if self._rows is not None:
            self._ready[_RULE_TABLE] = b"".join(self._rows)
        self._rows = None
        super()._close()

    def finish(self) -> bool:
        ends_in_table = self._rows is not None and "AssociatedMePoint" not in self._words
        if self._is_open and (self._has_entity_rulers or ends_in_table):
            self._dump.note_cut()
        return super().finish()
