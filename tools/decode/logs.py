"""Find the messages in the lines of a log, where one may take a line or be spread over several."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ...lab.dumps import DumpReader, unquoted
from ...lab.formats import newer_version
from ...protocol.errors import ConfigError
from ...protocol.omci.message import BASELINE, BASELINE_BYTES_WITHOUT_TRAILER, EXTENDED, HEADER_BYTES
from ...protocol.tc.ploam import Direction
from . import omci_detection, ploam_detection, ploam_secrets
from .dialects import DIALECTS
from .hexlines import HexLine, parse_line
from .raw import Layer, RawMessage, ReadReport, Suspects, from_event

MAX_DUMP_BYTES = 16_384
_WRAP_WIDTHS = (4, 8, 10, 12, 16, 20, 24, 32)
_REALTEK_FIRST_WIDTH = 8
HEX_LOGS = {
    "Broadcom": re.compile(r"omci capture:|\bRE[QS]:[0-9a-f]{16}"),
    "Nokia": re.compile(r"OMCI_[RT]X#"),
    "Huawei": re.compile(r"OLT->ONT|ONT->OLT"),
    "Lantiq omcid": re.compile(r"\[omcid\]"),
    "MaxLinear": re.compile(r"^[rt]x\||ploam [du]s\|"),
    "Cortina": re.compile(r"[0-9]{20} debug:"),
    "Realtek console": re.compile(r"^Transaction ID <"),
}
_DOWN = re.compile(r"\b(?:ds|down(?:stream)?|rx|recv|received)\b|OLT ?-+> ?ON[TU]|^< +~", re.IGNORECASE)
_UP = re.compile(r"\b(?:us|up(?:stream)?|tx|sen[dt])\b|ON[TU] ?-+> ?OLT|^> +~", re.IGNORECASE)
_BY_POINT_OF_VIEW = re.compile(r"\b(?:[rt]x|recv|received|sen[dt])\b|^[<>]", re.IGNORECASE)
_NAMES_PROTOCOL = re.compile("omci|ploam", re.IGNORECASE)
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
        """Return how many bytes the message still needs, and how many more it can take."""
        if message := omci_detection.omci_in_dump(self.data):
            return omci_detection.body_bytes(message) - len(message), omci_detection.full_bytes(message) - len(message)
        return 0, ploam_detection.MAX_BYTES - len(self.data)


def _is_whole(data: bytes) -> bool:
    message = omci_detection.omci_in_dump(data)
    if not message:
        return False
    if message[3] == BASELINE:
        return len(message) >= BASELINE_BYTES_WITHOUT_TRAILER
    return len(message) in (omci_detection.body_bytes(message), omci_detection.full_bytes(message))


def _is_more_likely_ploam(data: bytes, said_to_be_ploam: bool) -> bool:
    """Tell PLOAM from OMCI: some PLOAM messages with a sequence number of 10 or 11 begin as OMCI does."""
    if said_to_be_ploam and ploam_detection.is_likely(data):
        return True
    if data[3] == EXTENDED and _is_whole(data):
        return ploam_detection.has_default_key_mic(data)
    return ploam_detection.is_proven(data) or ploam_secrets.may_hold_secret(data)


def _looks_like_message(line: HexLine) -> bool:
    """Whether a line's hex should have been a message, so that the user is told that it was skipped."""
    if len(line.data) < HEADER_BYTES:
        return False
    return line.bare or bool(_NAMES_PROTOCOL.search(line.text)) or ploam_detection.is_likely(line.data)


def _direction_in(text: str) -> Direction | None:
    """Return the direction that the text names. RX and TX are read from the ONU's side; `~` is a time."""
    down = bool(_DOWN.search(text))
    up = bool(_UP.search(text))
    return None if down == up else "down" if down else "up"


class LogReader:
    """Joins the lines of one log into messages. `layer` settles what a line is where it could be either."""

    def __init__(self, name: str, report: ReadReport, layer: Layer | None = None) -> None:
        self._name = name
        self._report = report
        self._layer = layer
        self._dump: _Dump | None = None
        self._heading_time_s: float | None = None
        self._ploam_heading: re.Match[str] | None = None
        self._data_octets = 0
        """How many followed the earlier PLOAM headings. Fewer, without the `|` after them, are cut short."""
        self._number = 0
        self._used = 0
        """The number of the last line that held a message."""
        self._messages: list[RawMessage] = []
        self._suspects = Suspects()
        self._mib_dumps = DumpReader(report.dump)
        self._dialects = [dialect(report, self._suspects) for dialect in DIALECTS]

    def read(self, lines: Iterable[str]) -> Iterator[RawMessage]:
        text = ""
        for text in lines:
            self._number += 1
            if (bare := unquoted(text)).strip():
                self._report.read["line"] += 1
                self._report.skipped["line"] += 1
                self._take(bare)
            elif self._dump and not self._dump.by_offset and self._dump.missing() <= (0, 0):
                self._close()
            yield from self._messages
            self._messages.clear()
        self._close()
        yield from self._messages
        for dialect in self._dialects:
            yield from dialect.finish()
        if 0 < self._used < self._number and not text.endswith("\n") and parse_line(text).data:
            self._report.warn(f"{self._name} seems to be cut off: its last line has no end and holds no message")
        self._suspects.report_to(self._report, self._name)
        self._finish_mib_dumps()

    def _finish_mib_dumps(self) -> None:
        self._report.skipped["line"] -= self._mib_dumps.finish()
        self._report.formats.update(self._report.dump.dialects)
        for warning in self._report.dump.take_warnings():
            self._report.warn(f"{self._name}: {warning}")

    def _take(self, text: str) -> None:
        if self._number <= _DIALECT_LINES:
            self._name_dialect(text)
        if self._mib_dumps.take(text):
            self._close()
            self._used = self._number
            return
        if self._take_in_dialect(text) or (text.startswith("{") and self._take_json(text)):
            return
        line = parse_line(text)
        if self._dump and self._extend(self._dump, line):
            return
        self._close()
        if heading := _PLOAM_HEADING.search(line.text):
            self._ploam_heading = heading
        if line.offset == 0:
            self._open(line, line.dumped, by_offset=True)
        elif line.offset and line.offset % 8 == 0 and len(line.dumped) in (8, 16) and not _is_whole(line.data):
            self._suspects.add(self._number)  # the rest of a dump whose beginning is lost
        elif line.starts_omci or line.bare or (line.data and self._may_be_ploam(line) and not heading):
            self._open(line, line.data, by_offset=False)
        elif _looks_like_message(line):
            self._suspects.add(self._number)
        elif line.time_s is not None:
            self._heading_time_s = line.time_s

    def _take_in_dialect(self, text: str) -> bool:
        """Offer the line to the dialects that have a grammar of their own. Return whether one took it."""
        for dialect in self._dialects:
            messages = dialect.take(text, self._number)
            if messages is not None:
                self._close()
                self._report.formats[dialect.name] = None
                self._report.skipped["line"] -= 1
                self._used = self._number
                self._messages += messages
                return True
        return False

    def _name_dialect(self, text: str) -> None:
        for dialect, sign in HEX_LOGS.items():
            if sign.search(text):
                self._report.formats[dialect] = None

    def _take_json(self, text: str) -> bool:
        """Take the message from a line of JSON, if it has one. Return whether the line was JSON."""
        try:
            record = json.loads(text)
        except (ValueError, RecursionError):
            return False
        begins_event_log = self._number == 1 and record.keys() >= {"t", "side", "event"}
        if begins_event_log and (cause := newer_version(record.get("version"))):
            raise ConfigError(f"{self._name}, line 1: {cause}")
        if "event" in record or "layer" in record:
            raw = from_event(record)
        else:
            line = parse_line(text)
            message = line.starts_omci and omci_detection.omci_in_dump(line.data)
            raw = from_event({"layer": "omci", "hex": message.hex(), "t": record.get("t")}) if message else None
        self._close()
        if raw:
            self._report.formats["JSON lines"] = None
            self._emit(raw, self._number, 1)
        elif "hex" in record and record.get("event", record.get("layer")) in ("omci", "ploam"):
            self._suspects.add(self._number)
        return True

    def _may_be_ploam(self, line: HexLine) -> bool:
        return self._layer == "ploam" or "ploam" in line.text.lower() or ploam_detection.is_proven(line.data)

    def _open(self, line: HexLine, data: bytes, by_offset: bool) -> None:
        time_s = self._heading_time_s if line.time_s is None else line.time_s
        self._dump = _Dump(line, self._number, time_s, data, by_offset, len(data))
        self._heading_time_s = None
        if not by_offset and (len(data) not in _WRAP_WIDTHS or ploam_detection.is_likely(data)):
            self._close()

    def _extend(self, dump: _Dump, line: HexLine) -> bool:
        """Add the line to the dump if it belongs there. Return whether it did, or may be passed over."""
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
        restarts = realtek and (len(dump.data) == dump.width or not omci_detection.looks_like_omci(line.dumped))
        in_sequence = line.offset in (len(dump.data), int(str(len(dump.data)), 16)) or len(dump.data) == MAX_DUMP_BYTES
        continues = restarts if line.offset == 0 else in_sequence or realtek
        if not continues:
            return False
        dump.add(line.dumped)
        return True

    def _close(self) -> None:
        dump = self._dump
        self._dump = None
        if dump and (raw := self._recognise(dump)):
            raw.time_s = dump.time_s
            raw.order = dump.first.order
            for index, data in enumerate(omci_detection.split_run(raw.data)):
                self._emit(replace(raw, data=data), dump.number, 0 if index else dump.lines)
        elif dump and len(dump.data) >= HEADER_BYTES:
            self._suspects.add(dump.number)

    def _recognise(self, dump: _Dump) -> RawMessage | None:
        data = dump.data
        line = dump.first
        called_ploam = "ploam" in line.text.lower() and "omci" not in line.text.lower()
        message = omci_detection.omci_in_dump(data)
        said_to_be_ploam = called_ploam or self._layer == "ploam"
        if message and omci_detection.has_trailer(message):
            return RawMessage("omci", message)
        if message and not called_ploam and not _is_more_likely_ploam(data, said_to_be_ploam):
            return RawMessage("omci", message)
        direction = _direction_in(line.text)
        heading = self._ploam_heading
        self._ploam_heading = None
        if heading and direction:
            onu_id = int(heading[1])
            rebuilt = ploam_detection.from_data_octets(data, onu_id, heading[2], direction)
            is_cut = len(data) < self._data_octets and line.text.count("|") < 2
            if rebuilt and not is_cut:
                self._data_octets = len(data)
                return rebuilt
            if onu_id not in (int.from_bytes(data[:1]), int.from_bytes(data[:2])):  # data without a header, cut short
                return None
        is_ploam = omci_detection.has_ploam_length(data) if said_to_be_ploam else ploam_detection.is_likely(data)
        if not is_ploam:
            return None
        if direction and _BY_POINT_OF_VIEW.search(line.text) and ploam_detection.contradicts(data, direction):
            direction = None
        return RawMessage("ploam", data, direction)

    def _emit(self, raw: RawMessage, number: int, lines: int) -> None:
        raw.position = number
        self._used = number if lines <= 1 else self._number
        self._report.skipped["line"] -= lines
        self._messages.append(raw)
