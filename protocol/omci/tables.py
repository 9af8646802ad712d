"""What writing a row does to a table. Each row says for itself whether it adds, replaces or deletes."""

from collections.abc import Callable
from functools import partial

_Rule = Callable[[list[bytes], bytes], list[bytes]]
_WRITE, _DELETE, _CLEAR = 1, 2, 3


def _keyed(key: slice, deletes: Callable[[bytes], bool], rows: list[bytes], row: bytes) -> list[bytes]:
    others = [other for other in rows if other[key] != row[key]]
    return others if deletes(row) else sorted([*others, row], key=lambda item: item[key])


def _zeros_delete(key_bytes: int) -> _Rule:
    return partial(_keyed, slice(key_bytes), lambda row: not any(row[key_bytes:]))


def _controlled(key_of: Callable[[bytes], tuple[int, int]], rows: list[bytes], row: bytes) -> list[bytes]:
    """The top two bits command, and read back as zero. A row may have several parts, which are deleted together."""
    command, key = row[0] >> 6, key_of(row)
    if command == _CLEAR:
        return []
    if command == _DELETE:
        return [other for other in rows if key_of(other)[0] != key[0]]
    if command == _WRITE:
        others = [other for other in rows if key_of(other) != key]
        return sorted([*others, bytes([row[0] & 0x3F]) + row[1:]], key=key_of)
    return rows


def _numbered(rows: list[bytes], row: bytes) -> list[bytes]:
    return _keyed(slice(1), lambda _: False, rows, row) if row[0] else []


def _broadcast_keys(rows: list[bytes], row: bytes) -> list[bytes]:
    return [] if row[0] & 3 == 2 else _keyed(slice(1, 2), lambda item: item[0] & 3 == 1, rows, row)


_multicast = partial(_controlled, lambda row: (int.from_bytes(row[:2]) & 0x3FF, row[0] >> 3 & 7))
_RULES: dict[tuple[int, int], _Rule] = {
    (49, 1): partial(_keyed, slice(1), lambda row: not row[1] & 0x80),
    (145, 6): partial(_keyed, slice(1), lambda row: row[1] == 0),
    (171, 6): partial(_keyed, slice(8), lambda row: row[8:] == b"\xff" * 8),
    (171, 10): partial(_controlled, lambda row: (int.from_bytes(row[2:4]), 0)),
    (281, 9): _zeros_delete(4),
    (281, 10): _zeros_delete(4),
    (309, 7): _multicast,
    (309, 8): _multicast,
    (310, 6): _multicast,
    (310, 7): _multicast,
    (332, 2): _numbered,
    (332, 7): _numbered,
    (332, 11): _broadcast_keys,
}
_OTHER_TABLES = _zeros_delete(1)


def split_rows(table: bytes, row_bytes: int) -> list[bytes]:
    return [table[start : start + row_bytes] for start in range(0, len(table) - row_bytes + 1, row_bytes)]


def write_rows(class_id: int, index: int, row_bytes: int, table: bytes, written: bytes) -> bytes:
    """The table of attribute `index` after the rows in `written` were applied in order."""
    rule, rows = _RULES.get((class_id, index), _OTHER_TABLES), split_rows(table, row_bytes)
    for row in split_rows(written, row_bytes):
        rows = rule(rows, row)
    return b"".join(rows)
