"""`show N` under `system/mib`, on the sticks of CIG, Nokia and FS."""

import re

from . import realtek_names
from .by_name import ByName
from .dump import Dump
from .words import number, rule_row

_COMMAND = re.compile(r".{0,80}?mib>\s*+show\s++([0-9]{1,5})\b(\s++\S)?")
_TABLE = re.compile(r"Table\s++([\w -]{1,48}+),.{0,120}?total\s++([0-9]{1,5})")
_ENTITY = re.compile(r"EntityI[Dd]\s*+=\s*+(\S*)")
_KEY = re.compile(r"([A-Za-z][\w.\[\]-]{0,63}+)\s*+=(.*)")
_RULES_CLASS = 506
_TAG = ("Pri", "Vid", "TPID")
_RULE_KEYS = (
    *(f"{tag}{part}Filter" for tag in ("Outer", "Inner") for part in _TAG),
    "CriteriaFilter",
    "EtherTypeFilter",
    "RmTagTreat",
    *(f"{tag}{part}Treat" for tag in ("Outer", "Inner") for part in _TAG),
)


class Cig(ByName):
    """Each value is `KEY = VALUE`. Class 171's rules are the entities of a private table, 506."""

    name = "CIG dump"
    sign = re.compile(rf"{_ENTITY.pattern}|{_TABLE.pattern}|{_COMMAND.pattern}|(?:FilterTbl|OuterPriFilter)\s*+=")

    def __init__(self, dump: Dump) -> None:
        super().__init__(dump)
        self._rule_tables: dict[int, list[bytes]] = {}

    def take(self, line: str, may_be_cut: bool) -> bool:
        if entity := _ENTITY.match(line):
            self._open(entity[1])
            if may_be_cut:
                self._is_open = False
                self._dump.note_cut()
        elif command := _COMMAND.match(line):
            self._take_command(int(command[1]), one_instance=bool(command[2]))
        elif table := _TABLE.match(line):
            self._take_heading(table[1])
            if not int(table[2]) and self._asked_class != _RULES_CLASS and not realtek_names.class_named(table[1]):
                self._dump.skip_name(table[1])
        elif (pair := _KEY.match(line)) and (self._is_open or self.sign.match(line)):
            if not self._is_open:
                self._open(None)
            self._take_value(pair[1], pair[2].strip(), may_be_cut)
        else:
            return self._take_other(line)
        return True

    def _store(self) -> None:
        if self._words.keys().isdisjoint(_RULE_KEYS):
            super()._store()
            return
        if _RULES_CLASS not in self._begun_classes:
            self._begun_classes.add(_RULES_CLASS)
            self._rule_tables = {}
        instance = self._instance_or_guess()
        if instance not in self._rule_tables:
            self._rule_tables[instance] = self._dump.begin_rules(instance)
        words = {"CriteriaFilter": "0"} | self._words
        self._dump.add_row(self._rule_tables[instance], rule_row([number(words.get(key, "")) for key in _RULE_KEYS]))
