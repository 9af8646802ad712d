"""Messages that a program logged as a string: Python's `b'\\x00!I\\n...'`, or protobuf's `payload: "\\000!I\\n..."`."""

import re
from collections.abc import Iterator

from ....protocol.omci.message import BASELINE
from .. import omci_detection
from ..hexlines import parse_line
from ..raw import RawMessage
from .base import Dialect

_STRING = re.compile(r"""(?:\bb|[:=] ?)(["'])((?:\\.|(?!\1)[^\\\r\n])*+)(\1?)""")
_ESCAPE = re.compile(r"\\(?:x([0-9A-Fa-f]{2})|([0-3][0-7]{2})|(.))")
_HEADER = re.compile(r"\\n\\(?:x0|00)[01]")
"""The device identifier of a baseline message, and the first byte of a standard class."""
_NAMED_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "a": "\a", "b": "\b", "f": "\f", "v": "\v"}
_MAX_NESTING = 2


def _character(escape: re.Match[str]) -> str:
    hexadecimal, octal, named = escape.groups()
    if named:
        return _NAMED_ESCAPES.get(named, named)
    return chr(int(hexadecimal, 16) if hexadecimal else int(octal, 8))


def _omci_strings(text: str, nesting: int = 1) -> Iterator[tuple[bytes, bool]]:
    """Yield each string that begins as OMCI does, and whether it is closed. JSON logs have strings within strings."""
    for _, escaped, closing_quote in _STRING.findall(text):
        string = _ESCAPE.sub(_character, escaped)
        data = string.encode("latin-1", "replace")
        # Text can begin like a header, but has no zero byte.
        if omci_detection.looks_like_omci(data) and 0 in data:
            yield data, bool(closing_quote)
        elif nesting < _MAX_NESTING and "\\" in string:
            yield from _omci_strings(string, nesting + 1)


def _has_length_of_message(data: bytes) -> bool:
    lengths = (omci_detection.body_bytes(data), omci_detection.unchecked_bytes(data), omci_detection.full_bytes(data))
    return len(data) in lengths or (data[3] == BASELINE and omci_detection.has_trailer(data))


class EscapedBytes(Dialect):
    """Such logs hold other strings too, so one counts only with a message's header and length."""

    name = "escaped bytes"

    def take(self, text: str, number: int) -> list[RawMessage] | None:
        if "\\" not in text:
            return None
        strings = list(_omci_strings(text))
        if not strings:
            if _HEADER.search(text):  # its quotes are lost or doubled
                self._suspects.add(number)
            return None
        messages = [data for data, is_closed in strings if _has_length_of_message(data) or not is_closed]
        if len(messages) < len(strings):
            self._suspects.add(number)
        time_s = parse_line(text.partition("\\")[0]).time_s
        return [RawMessage("omci", data, time_s=time_s, position=number) for data in messages] or None
