"""What has been read of a MIB."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...protocol.ethernet.vlan import DEFAULT_ROWS, KEY_BYTES, TaggingRule
from ...protocol.omci.catalog import find_class
from ...protocol.omci.codes import Me
from ...protocol.omci.mib import Mib
from ...protocol.omci.tables import split_rows
from ...protocol.omci.upload import Entity, Opaque

MAX_ENTITIES = 8000
MAX_ROWS = 1024
MAX_ATTRIBUTES = 16
RULE_TABLE = 6
"""The index of class 171's table of rules."""
_MAX_WARNINGS = 20
_MAX_UNKNOWN_NAMES = 12


class _Listed(NamedTuple):
    """One entity, with its values by attribute index."""

    values: Mapping[int, bytes]
    hidden: bool = False


class Dump:
    """The entities that one or more dumps list. What is printed again replaces what was printed before."""

    def __init__(self) -> None:
        self.dialects: dict[str, None] = {}
        self.is_factory_mib = False
        """It is the file that an ONU starts from, so nothing in it comes from an OLT."""
        self.is_cut = False
        self._classes: dict[int, dict[int, _Listed]] = {}
        self._count = 0
        self._rule_tables: dict[int, list[bytes]] = {}
        """By instance, the rules of class 171 that a dialect prints apart from their entity."""
        self._warnings: dict[str, None] = {}
        self._unknown_names: dict[str, None] = {}

    def __bool__(self) -> bool:
        return bool(self._classes or self._rule_tables)

    # For the dialects

    def begin_class(self, class_id: int) -> None:
        """Note that a whole class is being printed, and forget its earlier instances."""
        self._count -= len(self._classes.get(class_id, ()))
        self._classes[class_id] = {}

    def put(self, class_id: int, instance: int, values: Mapping[int, bytes], hidden: bool = False) -> None:
        """Add an entity with its values by attribute index. A `hidden` one is left out of uploads."""
        if instance not in self._classes.get(class_id, ()):
            if not self._has_room():
                return
            self._count += 1
        self._classes.setdefault(class_id, {})[instance] = _Listed(values, hidden)
        if class_id == Me.EXTENDED_VLAN_TAGGING and RULE_TABLE in values:
            self._rule_tables.pop(instance, None)

    def begin_rules(self, instance: int) -> list[bytes]:
        """Return an empty table for a class 171 instance, to be filled with `add_row`."""
        rows: list[bytes] = []
        if instance in self._rule_tables or self._has_room():
            self._rule_tables[instance] = rows
        return rows

    def add_row(self, rows: list[bytes], row: bytes | None) -> None:
        """Append a row to a table. None stands for one that cannot be read."""
        if row is None:
            self.warn("a VLAN rule is incomplete or has a number out of range, and was left out")
            self.is_cut = True
        elif len(rows) < MAX_ROWS:
            rows.append(row)
        else:
            self.warn(f"a table is read only up to {MAX_ROWS} rows")

    def _has_room(self) -> bool:
        if self._count + len(self._rule_tables) >= MAX_ENTITIES:
            self.warn(f"a dump is read only up to {MAX_ENTITIES} entities")
            return False
        return True

    def warn(self, text: str) -> None:
        """Add a warning. It must not quote a value, which may be secret."""
        if len(self._warnings) < _MAX_WARNINGS:
            self._warnings[text] = None

    def skip_name(self, name: str) -> None:
        if len(self._unknown_names) <= _MAX_UNKNOWN_NAMES:
            self._unknown_names[name] = None

    def note_cut(self) -> None:
        self.is_cut = True
        self.warn("the dump seems to be cut off inside an entity, so its last values are missing or in doubt")

    # For the users

    def take_warnings(self) -> list[str]:
        warnings = list(self._warnings)
        if names := list(self._unknown_names):
            more = " and more" if len(names) > _MAX_UNKNOWN_NAMES else ""
            warnings.append(f"skipped classes whose names are not known: {', '.join(names[:_MAX_UNKNOWN_NAMES])}{more}")
        self._warnings.clear()
        self._unknown_names.clear()
        return warnings

    @property
    def empty_classes(self) -> list[int]:
        """Those that were printed without an instance."""
        with_rules = {Me.EXTENDED_VLAN_TAGGING} if self._rule_tables else set()
        return sorted(each for each, instances in self._classes.items() if not instances and each not in with_rules)

    def is_hidden(self, class_id: int, instance: int) -> bool:
        listed = self._classes.get(class_id, {}).get(instance)
        return listed is not None and listed.hidden

    def entities(self) -> Iterator[tuple[tuple[int, int], Entity]]:
        """Yield each entity's class and instance, and its values. A vendor's entity has a part for each attribute."""
        found = {
            (class_id, instance): dict(listed.values)
            for class_id, instances in self._classes.items()
            for instance, listed in instances.items()
        }
        for instance, rows in self._rule_tables.items():
            found.setdefault((int(Me.EXTENDED_VLAN_TAGGING), instance), {})[RULE_TABLE] = b"".join(rows)
        for name, values in sorted(found.items()):
            yield name, _entity(name[0], values)

    def mib(self) -> Mib:
        mib = Mib()
        for name, entity in self.entities():
            mib.put(*name, entity)
        return mib


def _entity(class_id: int, values: dict[int, bytes]) -> Entity:
    layout = find_class(class_id)
    if layout is None:
        return Opaque(tuple((0x10000 >> index, raw) for index, raw in sorted(values.items())))
    if class_id == Me.EXTENDED_VLAN_TAGGING and RULE_TABLE in values:
        # Some ONUs do not print the predefined rules.
        rows = {row[:KEY_BYTES]: row for row in (*DEFAULT_ROWS, *split_rows(values[RULE_TABLE], TaggingRule.size))}
        values[RULE_TABLE] = b"".join(sorted(rows.values()))
    return tuple(values.get(attribute.index) for attribute in layout.attributes)
