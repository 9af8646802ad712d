"""Turn the words that consoles print into the bytes of attributes."""

import re
from collections.abc import Sequence

from ...protocol.ethernet.vlan import TaggingRule
from ...protocol.omci.catalog import Attribute

_NUMBER = re.compile(r"(?:0[xX]([0-9A-Fa-f]{1,64}+)|(-?[0-9]{1,20}+))(?: *\(.*)?")
_PREFIXED_HEX = re.compile(r"(?:0[xX](?:[0-9A-Fa-f]{2})++\s*+)++")
_PARTED_HEX = re.compile(r"[0-9A-Fa-f]{2}(?:[\s:-]++[0-9A-Fa-f]{2})*+")
_HEX_PARTING = re.compile(r"0[xX]|[\s:-]")
_SERIAL = re.compile(r"([ -~]{4})-?([0-9A-Fa-f]{8})")
_NOT_ALPHANUMERIC = re.compile(r"[^a-z0-9]")
_MIN_HEX_TEXT_BYTES = 4
_SIGN_EXTENDED = 2**32
_RULE_FIELDS = [field for field in TaggingRule.fields if not field.name.startswith("_")]
RULE_NUMBERS = len(_RULE_FIELDS)


def folded(name: str) -> str:
    """Return a name without its case, spaces and punctuation."""
    return _NOT_ALPHANUMERIC.sub("", name.lower())


def number(word: str) -> int | None:
    """Read `0x` hex or decimal. A remark in brackets may follow."""
    match = _NUMBER.fullmatch(word)
    if match is None:
        return None
    return int(match[1], 16) if match[1] else int(match[2])


def hex_bytes(word: str) -> bytes | None:
    """Read `0x0102 0x03`, `01 02 03` or `01:02:03`."""
    if _PREFIXED_HEX.fullmatch(word) or _PARTED_HEX.fullmatch(word):
        return bytes.fromhex(_HEX_PARTING.sub("", word))
    return None


def number_bytes(attribute: Attribute, value: int | None) -> bytes | None:
    """Return a number as wide as the attribute, or None if it does not fit."""
    if value is None:
        return None
    if attribute.kind == "int" and attribute.size < 4 and _SIGN_EXTENDED // 2 <= value < _SIGN_EXTENDED:
        value -= _SIGN_EXTENDED
    try:
        return value.to_bytes(attribute.size, signed=value < 0)
    except OverflowError:
        return None


def fitted(attribute: Attribute, raw: bytes) -> bytes:
    return raw[: attribute.size].ljust(attribute.size, b"\0")


def value_bytes(attribute: Attribute, word: str) -> bytes | None:
    """Return the attribute's bytes for a printed value, or None if it cannot be one. A table's value is one row."""
    raw = hex_bytes(word)
    if attribute.is_number:
        is_parted = raw is not None and 1 < len(raw) == attribute.size
        return raw if is_parted else number_bytes(attribute, number(word))
    if attribute.is_table:
        return raw if raw and len(raw) == attribute.size else None
    text = word.removeprefix('"').removesuffix('"')
    if attribute.kind == "string":
        if raw is None or not (word[:2] in ("0x", "0X") or len(raw) >= _MIN_HEX_TEXT_BYTES):
            raw = text.encode("latin-1", "replace")
    elif raw is None and attribute.key.startswith("serial_number"):
        raw = _serial(text)
    return None if raw is None else fitted(attribute, raw)


def _serial(text: str) -> bytes | None:
    if serial := _SERIAL.fullmatch(text):
        return serial[1].encode() + bytes.fromhex(serial[2])
    return hex_bytes(f"0x{text}") if len(text) == 16 else None


def rule_row(numbers: Sequence[int | None]) -> bytes | None:
    """Pack a rule of class 171 from its 15 numbers, in the order of its row. Return None unless all 15 fit."""
    if len(numbers) != RULE_NUMBERS:
        return None
    values: dict[str, int] = {}
    for field, value in zip(_RULE_FIELDS, numbers, strict=True):
        if value is None or not 0 <= value < 1 << field.width_bits:
            return None
        values[field.name] = value
    return TaggingRule(**values).pack()
