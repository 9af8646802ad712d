"""Finds the messages in the lines of a log, where one may take a line or be spread over several."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ...protocol.tc.ploam import Direction
from . import omci_detection as shapes
from . import ploam_detection as ploams
from .hexlines import HexLine, parse_line
from .raw import Found, Layer, Tally, from_event

MAX_DUMP_BYTES = 16_384
_WRAP_WIDTHS = (4, 8, 10, 12, 16, 20, 24, 32)
_REALTEK_FIRST_WIDTH = 8
_DIALECTS = {
    "Broadcom": re.compile(r"omci capture:|\bRE[QS]:[0-9a-f]{16}"),
    "Nokia": re.compile(r"OMCI_[RT]X#"),
    "Huawei": re.compile(r"OLT->ONT|ONT->OLT"),
    "Lantiq omcid": re.compile(r"\[omcid\]"),
    "MaxLinear": re.compile(r"^[rt]x\||ploam [du]s\|"),
    "Cortina": re.compile(r"[0-9]{20} debug:"),
    "Realtek console": re.compile(r"^Transaction ID <"),
}
_REALTEK_PARSED = re.compile(r"0x[0-9A-Fa-f]{4} \w{1,40} \w{1,40}\(0x[0-9A-Fa-f]{4}[,)]")
_DOWN = re.compile(r"\b(?:ds|down(?:stream)?|rx|recv|received)\b|OLT ?-+> ?ON[TU]|^<", re.IGNORECASE)
_UP = re.compile(r"\b(?:us|up(?:stream)?|tx|sen[dt])\b|ON[TU] ?-+> ?OLT|^>", re.IGNORECASE)
_PLOAM_HEADING = re.compile(r"ploam [du]s: onu[_ ]id - ([0-9]{1,4}) / ([^:]{1,60})")
_DIALECT_LINES = 200


@dataclass(slots=True)
class _Dump:
    """The bytes of one message or packet, while more lines may belong to it."""

    first: HexLine
    number: int
    time_s: float | None
    data: bytes
    by_offset: bool
    width: int
    lines: int = 1

    def add(self, data: bytes) -> None:
        self.data = (self.data + data)[:MAX_DUMP_BYTES]
        self.lines += 1

    def missing(self) -> tuple[int, int]:
        """How many bytes the message still needs, and how many more it can take."""
        if message := shapes.omci_in_dump(self.data):
            return shapes.body_bytes(message) - len(message), shapes.full_bytes(message) - len(message)
        return 0, ploams.LONGEST_BYTES - len(self.data)


def _is_whole(data: bytes) -> bool:
    message = shapes.omci_in_dump(data)
    if not message:
        return False
    if message[3] == shapes.BASELINE:
        return len(message) >= shapes.BASELINE_BODY_BYTES
    return len(message) in (shapes.body_bytes(message), shapes.full_bytes(message))


def _is_rather_ploam(data: bytes, told: bool) -> bool:
    """Some types of PLOAM message, with a sequence number of 10 or 11, begin just as OMCI does."""
    return (told and ploams.is_likely(data)) or ploams.is_sealed_with_default_key(data)


def _direction_in(text: str) -> Direction | None:
    """RX and TX are read as an ONU means them."""
    down, up = bool(_DOWN.search(text)), bool(_UP.search(text))
    return None if down == up else "down" if down else "up"


class LogReader:
    """`layer` settles what a line is where it could be either."""

    def __init__(self, name: str, tally: Tally, layer: Layer | None = None) -> None:
        self._name = name
        self._tally = tally
        self._layer = layer
        self._dump: _Dump | None = None
        self._heading_time_s: float | None = None
        self._ploam_heading: re.Match[str] | None = None
        self._number = self._used = 0
        self._found: list[Found] = []

    def read(self, lines: Iterable[str]) -> Iterator[Found]:
        raw = ""
        for raw in lines:
            self._number += 1
            if not raw.isspace():
                self._tally.read["line"] += 1
                self._tally.skipped["line"] += 1
                self._take(raw)
            elif self._dump and not self._dump.by_offset and self._dump.missing() <= (0, 0):
                self._close()
            yield from self._found
            self._found.clear()
        self._close()
        yield from self._found
        if 0 < self._used < self._number and not raw.endswith("\n") and parse_line(raw).data:
            self._tally.warn(f"{self._name} seems to be cut off: its last line has no end and holds no message")

    def _take(self, raw: str) -> None:
        if self._number <= _DIALECT_LINES:
            self._name_dialect(raw)
        if raw.startswith("{") and self._take_json(raw):
            return
        line = parse_line(raw)
        if self._dump and self._extend(self._dump, line):
            return
        self._close()
        if heading := _PLOAM_HEADING.search(line.text):
            self._ploam_heading = heading
        if line.offset == 0:
            self._open(line, line.dumped, by_offset=True)
        elif line.offset and line.offset % 8 == 0 and len(line.dumped) in (8, 16) and not _is_whole(line.data):
            return  # the rest of a dump whose beginning is lost
        elif line.starts_omci or line.bare or (line.data and self._may_be_ploam(line) and not heading):
            self._open(line, line.data, by_offset=False)
        elif line.time_s is not None:
            self._heading_time_s = line.time_s

    def _name_dialect(self, raw: str) -> None:
        for dialect, sign in _DIALECTS.items():
            if sign.search(raw):
                self._tally.formats[dialect] = None
        if _REALTEK_PARSED.search(raw):
            self._tally.warn(
                f"{self._name} is Realtek's parsed log, which holds no raw messages; "
                "'omcicli set logfile 1 ffffffff' writes the raw one to /tmp/omcilog"
            )

    def _take_json(self, raw: str) -> bool:
        try:
            record = json.loads(raw)
        except (ValueError, RecursionError):
            return False
        if "event" in record or "layer" in record:
            found = from_event(record)
        else:
            line = parse_line(raw)
            message = line.starts_omci and shapes.omci_in_dump(line.data)
            found = from_event({"layer": "omci", "hex": message.hex(), "t": record.get("t")}) if message else None
        self._close()
        if found:
            self._tally.formats["JSON lines"] = None
            self._emit(found, self._number, 1)
        return True

    def _may_be_ploam(self, line: HexLine) -> bool:
        return self._layer == "ploam" or "ploam" in line.text.lower() or ploams.is_proven(line.data)

    def _open(self, line: HexLine, data: bytes, by_offset: bool) -> None:
        time_s = self._heading_time_s if line.time_s is None else line.time_s
        self._dump = _Dump(line, self._number, time_s, data, by_offset, len(data))
        self._heading_time_s = None
        if not by_offset and (len(data) not in _WRAP_WIDTHS or ploams.is_likely(data)):
            self._close()

    def _extend(self, dump: _Dump, line: HexLine) -> bool:
        """Whether the line belongs to the dump, or at least does not end it."""
        needed, room = dump.missing()
        if dump.by_offset:
            return self._extend_by_offset(dump, line, needed, room)
        spaced = line.bare or (not dump.first.bare and line.text.lower().endswith(line.data[-2:].hex(" ")))
        if not line.data or not spaced or len(line.data) > min(dump.width, room if needed <= 0 else dump.width):
            return False
        # Contents may look like a header, so inside a message only a whole one counts as a new beginning.
        if line.starts_omci and (needed <= 0 or dump.width not in (8, 16, 32) or _is_whole(line.data)):
            return False
        dump.add(line.data)
        if len(line.data) < dump.width or dump.missing()[1] <= 0:
            self._close()
        return True

    def _extend_by_offset(self, dump: _Dump, line: HexLine, needed: int, room: int) -> bool:
        if line.offset is None:
            # A console prints other things in the middle of a dump.
            return needed > 0 and not line.starts_omci and not line.bare and line.time_s is None
        # Realtek dumps header, contents and trailer one after another, each from offset 0.
        realtek = dump.first.offset_marked and dump.width == _REALTEK_FIRST_WIDTH and room > 0
        restarts = realtek and (len(dump.data) == dump.width or not shapes.looks_like_omci(line.dumped))
        in_sequence = line.offset in (len(dump.data), int(str(len(dump.data)), 16)) or len(dump.data) == MAX_DUMP_BYTES
        if not (restarts if line.offset == 0 else in_sequence or realtek):
            return False
        dump.add(line.dumped)
        return True

    def _close(self) -> None:
        dump, self._dump = self._dump, None
        if dump and (found := self._recognise(dump)):
            found.time_s, found.order = dump.time_s, dump.first.order
            for index, data in enumerate(shapes.split_run(found.data)):
                self._emit(replace(found, data=data), dump.number, 0 if index else dump.lines)

    def _recognise(self, dump: _Dump) -> Found | None:
        data, line = dump.data, dump.first
        called_ploam = "ploam" in line.text.lower() and "omci" not in line.text.lower()
        message = shapes.omci_in_dump(data)
        told = called_ploam or self._layer == "ploam"
        if message and (shapes.has_trailer(message) or not _is_rather_ploam(data, told)):
            return Found("omci", message)
        direction = _direction_in(line.text)
        heading, self._ploam_heading = self._ploam_heading, None
        if heading and direction and (rebuilt := ploams.from_data_octets(data, int(heading[1]), heading[2], direction)):
            return rebuilt
        if shapes.has_ploam_length(data) if told else ploams.is_likely(data):
            return Found("ploam", data, direction)
        return None

    def _emit(self, found: Found, number: int, lines: int) -> None:
        found.position = number
        self._used = number if lines <= 1 else self._number
        self._tally.skipped["line"] -= lines
        self._found.append(found)
