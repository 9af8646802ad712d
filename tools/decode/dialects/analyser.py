"""The XML export of a G-PON analyser, `<mt2-report>`. Real files are not well-formed, so it is read tag by tag."""

import re

from ....protocol.gtc.ploam import AssignOnuId
from ....protocol.standards import Standard
from ....protocol.tc.ploam import Direction
from .. import omci_detection, ploam_detection
from ..raw import RawMessage, ReadReport, Suspects
from .base import Dialect

_FRAMES_PER_S = 8000
_BROADCAST = 255
_SIGN = re.compile(r"<mt2-report>|<message>|<(?:raw|fifo|timestamp|src|serial) +value=")
_TAG = re.compile(r"<(/?[a-z]{1,12})(?: +value=\"([^\"<]*+)(\"?))?(/?)")
_KEYS = ("raw", "fifo", "timestamp", "src")
_NUMBER = re.compile(r"[0-9]{1,18}")
_HEX = re.compile(r"(?:[0-9A-Fa-f]{2})++")
_DIRECTIONS: dict[str, Direction] = {"Downstream": "down", "Upstream": "up"}


class AnalyserXml(Dialect):
    """Each `<message>` has its bytes, direction, frame count and ONU-ID as elements, in any order."""

    name = "analyser XML"

    def __init__(self, report: ReadReport, suspects: Suspects) -> None:
        super().__init__(report, suspects)
        self._has_begun = False
        self._in_field = False
        self._values: dict[str, str] = {}
        self._raw_line = 0

    def take(self, text: str, number: int) -> list[RawMessage] | None:
        self._has_begun = self._has_begun or ("<" in text and bool(_SIGN.search(text)))
        if not self._has_begun or not (_TAG.search(text) or text.rstrip().endswith(">")):
            return None
        messages = []
        for tag, value, closing_quote, is_empty in _TAG.findall(text):
            if tag in ("message", "/message"):
                messages += self.finish()
            elif tag in ("field", "/field"):
                self._in_field = tag == "field" and not is_empty
            elif tag in _KEYS and not self._in_field:
                if tag in self._values:  # the lines between two messages are lost
                    messages += self.finish()
                self._values[tag] = value if closing_quote else ""
                if tag == "raw":
                    self._raw_line = number
        return messages

    def finish(self) -> list[RawMessage]:
        values = self._values
        self._values = {}
        self._in_field = False
        way, _, layer = values.get("fifo", "").partition(" ")
        if layer == "Meta" or "raw" not in values:
            return []
        raw = _message(values["raw"], layer, _DIRECTIONS.get(way))
        if raw is None:
            self._suspects.add(self._raw_line)
            return []
        frames = _number(values.get("timestamp", ""))
        onu_id = _ploam_onu_id(raw) if raw.layer == "ploam" else _number(values.get("src", ""))
        raw.time_s = None if frames is None else frames / _FRAMES_PER_S
        raw.onu = None if onu_id in (None, _BROADCAST) else f"onu-{onu_id}"
        raw.position = self._raw_line
        raw.of_whole_pon = True
        raw.timed_from_start = True
        return [raw]


def _number(text: str) -> int | None:
    return int(text) if _NUMBER.fullmatch(text) else None


def _message(digits: str, layer: str, direction: Direction | None) -> RawMessage | None:
    data = bytes.fromhex(digits) if _HEX.fullmatch(digits) else b""
    if len(data) in omci_detection.GTC_PLOAM_LENGTHS and layer != "OMCI":
        return RawMessage("ploam", data, direction, standard=Standard.G_PON)
    is_omci = omci_detection.has_device_id(data) if layer == "OMCI" else omci_detection.has_trailer(data)
    return RawMessage("omci", data) if is_omci else None


def _ploam_onu_id(raw: RawMessage) -> int:
    """Return whose message it is. Assign_ONU-ID goes to all, and belongs to the ONU that gets the ID."""
    message = ploam_detection.read(raw.data, raw.direction).message
    return message.body.assigned_onu_id if message and isinstance(message.body, AssignOnuId) else raw.data[0]
