"""Take one line of a log apart: its time, its offset if it belongs to a dump, and its hex.

Vendors differ only in what they write around the hex, so no dialect has a parser of its own.
"""

import re
from dataclasses import dataclass

from ...protocol.omci.message import HEADER_BYTES
from . import omci_detection, ploam_secrets

_HEX = "[0-9A-Fa-f]"
_NOISE = re.compile(r"\x1b\[[0-9;?]*+[A-Za-z]|[\x00\ufeff\u200b]")
_SPACES = re.compile(r"[^\S ]")
_TOKEN = rf"(?:0[xX])?{_HEX}{{2,}}+(?![^\W_])"
_RUN = re.compile(rf"(?<![^\W_]){_TOKEN}(?:(?: {{1,3}}|[:,-] ?){_TOKEN})*+")
_DIGITS = re.compile(rf"(?:0[xX])?({_HEX}+)")
_ONLY_HEX = re.compile(rf"(?:{_HEX}{{2}}| )*+")
_OFFSET = re.compile(
    rf"(?:(?<![^ \]>])(?P<marked>0[xX])?(?P<labelled>{_HEX}{{4,8}}): *+|^(?:0[xX])?(?P<short>{_HEX}{{2,3}}): ++"
    rf"|^(?P<plain>{_HEX}{{3,8}}) ++(?={_HEX}{{2}}(?: |$)))(?={_TOKEN})"
)
_CLOCK = re.compile(
    rf"(?<!{_HEX})(?<!{_HEX}:)([0-9]{{1,4}}):([0-9]{{2}}):([0-9]{{2}})(?:[.,:]([0-9]{{3,9}}))?(?!{_HEX}|:{_HEX}{{2}}\b)"
)
_NOKIA_CLOCK = re.compile(r"@ *+(?:([0-9]{1,6})h: *+)?([0-9]{1,6})m: *+([0-9]{1,2})s: *+([0-9]{1,3})ms")
_BROADCOM_CLOCK = re.compile(r"(?<![0-9])([0-9]{10})\.([0-9]{10}):")
_SECONDS = re.compile(r"[\[<> ]*+([0-9]{1,10}\.[0-9]{1,9})[\] :]")
_CORTINA_STAMP = re.compile(r"(?<![0-9])([0-9]{20}) +debug:")
_MAX_LEADING_NUMBERS = 6
_DUMP_WIDTH_BYTES = 16


@dataclass(slots=True)
class HexLine:
    """The parts of one line of a log."""

    text: str
    """Without its time."""
    time_s: float | None = None
    order: int | None = None
    data: bytes = b""
    starts_omci: bool = False
    bare: bool = False
    """The line holds nothing but the hex."""
    offset: int | None = None
    offset_marked: bool = False
    """The offset is written with 0x."""
    dumped: bytes = b""
    """The bytes after the offset. `data` is the other reading, in which what looks like an offset is none."""


def _take_time(text: str) -> tuple[str, float | None]:
    """Return the text without its time stamp, and the time in seconds."""
    if match := _BROADCOM_CLOCK.search(text):
        time_s = int(match[1]) + int(match[2]) / 1e9
    elif match := _NOKIA_CLOCK.search(text):
        time_s = int(match[1] or 0) * 3600 + int(match[2]) * 60 + int(match[3]) + int(match[4]) / 1e3
    elif match := _CLOCK.search(text):
        time_s = int(match[1]) * 3600 + int(match[2]) * 60 + float(f"{match[3]}.{match[4] or 0}")
    elif match := _SECONDS.match(text):
        time_s = float(match[1])
    else:
        return text, None
    return f"{text[: match.start()]} ~ {text[match.end() :]}", time_s


def _join(tokens: list[str]) -> bytes:
    """Join hex tokens into bytes. Half a byte ends them, since some logs lose the last digit of a line."""
    digits = []
    for token in tokens:
        digits.append(token[: len(token) & ~1])
        if len(token) % 2:
            break
    return bytes.fromhex("".join(digits))


def _dumped(text: str) -> bytes:
    """Return the hex at the start of the text, without the column of characters that may follow it."""
    run = _RUN.match(text)
    tokens = _DIGITS.findall(run[0]) if run else []
    even = next((index for index, token in enumerate(tokens) if len(token) > len(tokens[0])), len(tokens))
    data = _join(tokens[:even])
    has_column = run is not None and (run.end() < len(text) or even < len(tokens))
    return data[:_DUMP_WIDTH_BYTES] if has_column and len(data) < 1.5 * _DUMP_WIDTH_BYTES else data


def _find_hex(line: HexLine) -> None:
    """Set `line.data` to the run of hex in which a message begins, perhaps after some numbers; else to the longest."""
    for run in _RUN.finditer(line.text):
        tokens = _DIGITS.findall(run[0])
        whole = _join(tokens)
        if len(whole) > len(line.data):
            rest = line.text[: run.start()] + line.text[run.end() :]
            line.data = whole
            line.bare = not rest.strip(" \"',;`")
        if len(run[0]) < 2 * HEADER_BYTES:
            continue
        for first in range(min(len(tokens), _MAX_LEADING_NUMBERS)):
            data = _join(tokens[first:]) if first else whole
            message = omci_detection.omci_in_dump(data)
            if not message:
                continue
            # Leaving numbers out is a guess, which needs a whole message or a trailer to support it.
            is_whole = not line.bare and len(message) >= omci_detection.body_bytes(message)
            is_whole = is_whole and not (first and ploam_secrets.may_hold_secret(whole))
            if first == 0 or is_whole or omci_detection.has_trailer(message):
                line.data = data
                line.starts_omci = True
                return


def parse_line(raw: str) -> HexLine:
    text = _SPACES.sub(" ", _NOISE.sub("", raw)).strip()
    line = HexLine(text)
    if _ONLY_HEX.fullmatch(text):
        line.text = " ".join(text.split())
    elif stamp := _CORTINA_STAMP.search(text):
        line.text = text[stamp.end() :].strip()
        line.order = int(stamp[1])
    else:
        line.text, line.time_s = _take_time(text)
    _find_hex(line)
    if offset := _OFFSET.search(line.text):
        line.offset = int(offset["labelled"] or offset["short"] or offset["plain"], 16)
        line.offset_marked = bool(offset["marked"])
        line.dumped = _dumped(line.text[offset.end() :])
    return line
