"""Class 171's rules as `8311-extvlan-decode.sh` prints them: with `-t` a rule a line, and else a number a line."""

import re
from collections.abc import Sequence

from .dialect import Dialect
from .dump import Dump
from .words import RULE_NUMBERS, rule_row

_TITLE = re.compile(r"(?:#{1,3} )?Extended VLAN table\s++([0-9]{1,5})\b")
_HEADING = re.compile(r"Prio\s++VID\s++TPIDDEI")
_DECORATION = re.compile(r"-{8,}$|Filter Outer\s++Filter Inner")
_NUMBERS = re.compile(r"[0-9]{1,4}+(?:\s++[0-9]{1,4}+)*+$")
_USUAL_ROW = re.compile(r"(?:8|14|15)\s++409[56](?:\s++[0-9]{1,4}+){13}$")
_FIRST_LABEL = re.compile(r"Filter Outer Priority:")
_LABELLED = re.compile(r"(?:Filter|Treatment) [A-Za-z /]{3,30}+:\s*+([0-9]{1,4}\b)?")


class VlanTable(Dialect):
    """It shows the rules alone, and not what they act on."""

    name = "8311 VLAN table"
    sign = re.compile("|".join(each.pattern for each in (_TITLE, _HEADING, _USUAL_ROW, _FIRST_LABEL)))

    def __init__(self, dump: Dump) -> None:
        super().__init__(dump)
        self._rows: list[bytes] | None = None
        self._untitled_tables = 0
        self._numbers: list[int | None] = []

    def take(self, line: str, may_be_cut: bool) -> bool:
        if title := _TITLE.match(line):
            self._end_rule()
            self._rows = None if may_be_cut else self._dump.begin_rules(min(int(title[1]), 0xFFFF))
        elif _HEADING.match(line):
            if self._rows:  # the next table, without its title
                self._rows = None
        elif labelled := _LABELLED.match(line):
            if _FIRST_LABEL.match(line):
                self._end_rule()
            if len(self._numbers) <= RULE_NUMBERS:
                self._numbers.append(int(labelled[1]) if labelled[1] else None)
        elif _NUMBERS.match(line) and len(words := line.split()) <= RULE_NUMBERS:
            self._add(list(map(int, words)))
        else:
            return bool(_DECORATION.match(line))
        return True

    def _add(self, numbers: Sequence[int | None]) -> None:
        if self._rows is None:
            self._dump.warn("a VLAN table has no title; its instance is a guess")
            self._rows = self._dump.begin_rules(self._untitled_tables % 0x10000)
            self._untitled_tables += 1
        # It prints the EtherType before the extended criteria, and a row has them the other way round.
        in_row_order = [*numbers[:6], *reversed(numbers[6:8]), *numbers[8:]]
        self._dump.add_row(self._rows, rule_row(in_row_order))

    def _end_rule(self) -> None:
        if self._numbers:
            self._add(self._numbers)
        self._numbers = []

    def finish(self) -> bool:
        self._end_rule()
        return True
