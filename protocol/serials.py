"""ONU serial numbers: eight bytes on the wire, four letters and eight hex digits for people."""

import re

_TEXT = re.compile(r"([A-Za-z0-9]{4})([0-9A-Fa-f]{8})")
_HEX = re.compile(r"[0-9A-Fa-f]{16}")


def in_lower_case(serial: str) -> str:
    """Return a serial number as VOLTHA and BBSim write it: the vendor's letters, and eight digits in lower case."""
    return serial[:-8] + serial[-8:].lower()


def parse_serial(text: str) -> bytes:
    """Return the eight bytes of `PONE00000001`, or of the same as 16 hex digits."""
    if _HEX.fullmatch(text):
        return bytes.fromhex(text)
    if match := _TEXT.fullmatch(text):
        return match[1].upper().encode() + bytes.fromhex(match[2])
    raise ValueError("a serial number is 4 letters and 8 hex digits, such as PONE00000001, or 16 hex digits")


def format_serial(serial: bytes) -> str:
    """Return a serial number as `PONE00000001`, or as 16 hex digits if its vendor ID is not text."""
    vendor = serial[:4]
    if vendor.isalnum() and vendor == vendor.upper():
        return vendor.decode() + serial[4:].hex().upper()
    return serial.hex().upper()
