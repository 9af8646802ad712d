"""The kernel log of EcoNet and MediaTek ONUs: `[20050ms]PLOAM: Receive Ranging_Time message.(07040000 ...)`."""

import re

from ..hexlines import parse_line
from ..omci_detection import has_ploam_length
from ..raw import RawMessage
from .base import Dialect

_MESSAGE = re.compile(r"PLOAM: *+(Rx|Receive|Tx|Send)\b[^(]{0,120}+\(")
_WORDS = re.compile(r"((?:\s*+[0-9A-Fa-f]{8}){3,12}+)\s*+\)")
_STATE_CHANGE = re.compile(r"PLOAM: *+State change\W{0,4}O[1-9][0-9._]{0,2}[^O]{1,12}O([1-9])")
_MILLISECONDS = re.compile(r"\[ *+([0-9]{1,15}) ?ms\]")


class EcoNet(Dialect):
    """Its messages have no CRC, and the verb gives their direction."""

    name = "EcoNet"

    def take(self, text: str, number: int) -> list[RawMessage] | None:
        if "PLOAM:" not in text:
            return None
        if change := _STATE_CHANGE.search(text):
            self._report.enter_state(f"O{change[1]}")
            return []
        opening = _MESSAGE.search(text)
        if opening is None:
            return None
        words = _WORDS.match(text, opening.end())
        data = bytes.fromhex("".join(words[1].split())) if words else b""
        if not has_ploam_length(data):
            return None
        clock = _MILLISECONDS.search(text, 0, opening.start())
        time_s = int(clock[1]) / 1000 if clock else parse_line(text[: opening.start()]).time_s
        direction = "down" if opening[1].startswith("R") else "up"
        return [RawMessage("ploam", data, direction, time_s, position=number, timed_from_start=bool(clock))]
