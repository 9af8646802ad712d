"""What writing a row does to a table attribute.

OMCI has no message that deletes a row. Each row that is written says for itself whether it adds, replaces or deletes,
and the convention differs from table to table. A rule below takes a table's rows and the written row, and returns the
new rows.
"""

from collections.abc import Callable

from .codes import Me

_Rule = Callable[[list[bytes], bytes], list[bytes]]

# The commands in the top two bits of a row that has a control field.
_WRITE = 1
_DELETE = 2
_CLEAR = 3

_NETWORK_DIAL_PLAN = 145


def _write_by_key(rows: list[bytes], row: bytes, key: slice, *, delete: bool) -> list[bytes]:
    """Replace or delete the row that has the same key. Rows are kept in the order of their keys."""
    others = [other for other in rows if other[key] != row[key]]
    if delete:
        return others
    return sorted([*others, row], key=lambda item: item[key])


def _write_by_command(rows: list[bytes], row: bytes, key_of: Callable[[bytes], tuple[int, int]]) -> list[bytes]:
    """Obey the command in the row's top two bits, which read back as zero.

    `key_of` returns a row's ID and its part. A row may have several parts, which are deleted together.
    """

    def id_of(item: bytes) -> int:
        row_id, _ = key_of(item)
        return row_id

    command = row[0] >> 6
    if command == _CLEAR:
        return []
    if command == _DELETE:
        return [other for other in rows if id_of(other) != id_of(row)]
    if command == _WRITE:
        others = [other for other in rows if key_of(other) != key_of(row)]
        stored = bytes([row[0] & 0x3F]) + row[1:]
        return sorted([*others, stored], key=key_of)
    return rows


def _mac_filters(rows: list[bytes], row: bytes) -> list[bytes]:
    """The first byte is the key, and the top bit of the second is set to add."""
    return _write_by_key(rows, row, slice(1), delete=not row[1] & 0x80)


def _dial_plan(rows: list[bytes], row: bytes) -> list[bytes]:
    """The first byte is the key, and the second is zero to delete."""
    return _write_by_key(rows, row, slice(1), delete=row[1] == 0)


def _tagging_rules(rows: list[bytes], row: bytes) -> list[bytes]:
    """The filter is the key, and a treatment of all ones deletes."""
    return _write_by_key(rows, row, slice(8), delete=row[8:] == b"\xff" * 8)


def _enhanced_tagging_rules(rows: list[bytes], row: bytes) -> list[bytes]:
    return _write_by_command(rows, row, lambda item: (int.from_bytes(item[2:4]), 0))


def _multicast_addresses(rows: list[bytes], row: bytes) -> list[bytes]:
    """The first four bytes are the key, and zeros after them delete."""
    return _write_by_key(rows, row, slice(4), delete=not any(row[4:]))


def _multicast_control(rows: list[bytes], row: bytes) -> list[bytes]:
    return _write_by_command(rows, row, lambda item: (int.from_bytes(item[:2]) & 0x3FF, (item[0] >> 3) & 7))


def _numbered_rows(rows: list[bytes], row: bytes) -> list[bytes]:
    """The first byte numbers the row, and number 0 clears the table."""
    if row[0] == 0:
        return []
    return _write_by_key(rows, row, slice(1), delete=False)


def _broadcast_keys(rows: list[bytes], row: bytes) -> list[bytes]:
    """The second byte is the key. The low two bits of the first are 1 to delete the row, and 2 to clear the table."""
    command = row[0] & 3
    if command == 2:
        return []
    return _write_by_key(rows, row, slice(1, 2), delete=command == 1)


def _other_table(rows: list[bytes], row: bytes) -> list[bytes]:
    """The first byte is the key, and zeros after it delete."""
    return _write_by_key(rows, row, slice(1), delete=not any(row[1:]))


# By class and attribute index.
_RULES: dict[tuple[int, int], _Rule] = {
    (Me.BRIDGE_PORT_FILTER_TABLE, 1): _mac_filters,
    (_NETWORK_DIAL_PLAN, 6): _dial_plan,
    (Me.EXTENDED_VLAN_TAGGING, 6): _tagging_rules,
    (Me.EXTENDED_VLAN_TAGGING, 10): _enhanced_tagging_rules,
    (Me.MULTICAST_GEM_INTERWORKING, 9): _multicast_addresses,
    (Me.MULTICAST_GEM_INTERWORKING, 10): _multicast_addresses,
    (Me.MULTICAST_PROFILE, 7): _multicast_control,
    (Me.MULTICAST_PROFILE, 8): _multicast_control,
    (Me.MULTICAST_SUBSCRIBER, 6): _multicast_control,
    (Me.MULTICAST_SUBSCRIBER, 7): _multicast_control,
    (Me.ENHANCED_SECURITY, 2): _numbered_rows,
    (Me.ENHANCED_SECURITY, 7): _numbered_rows,
    (Me.ENHANCED_SECURITY, 11): _broadcast_keys,
}


def split_rows(table: bytes, row_bytes: int) -> list[bytes]:
    """Cut a table into its whole rows."""
    return [table[start : start + row_bytes] for start in range(0, len(table) - row_bytes + 1, row_bytes)]


def write_rows(class_id: int, index: int, row_bytes: int, table: bytes, written: bytes) -> bytes:
    """Return the table of attribute `index` after the rows in `written` were applied in order."""
    rule = _RULES.get((class_id, index), _other_table)
    rows = split_rows(table, row_bytes)
    for row in split_rows(written, row_bytes):
        rows = rule(rows, row)
    return b"".join(rows)
