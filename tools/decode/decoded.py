"""Parse raw messages, check their CRC or MIC, and mask their secrets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from ...protocol.codec.crc import omci_crc
from ...protocol.omci.message import (
    BASELINE,
    BASELINE_BYTES_WITHOUT_MIC,
    EXTENDED_CONTENTS_BYTES,
    MIC_BYTES,
    Message,
    parse,
)
from ...protocol.ploam_sets import ploam_set
from ...protocol.standards import Standard
from ...protocol.tc.ploam import Direction, Ploam
from . import omci_detection, ploam_detection
from .dumped import DumpedEntity, dumped_entities
from .raw import RawMessage, ReadReport, counted
from .secrets import MASK, Masker

Integrity = Literal["good", "bad", "zero", "absent", "unverified"]
"""`unverified` is a MIC whose key is unknown, or else junk: nothing tells the two apart."""
_ETHERNET_PADDING = bytes(2)
"""What brings a message without its CRC up to the shortest Ethernet frame."""


@dataclass(slots=True)
class DecodedMessage:
    """A parsed OMCI or PLOAM message, as the views show it."""

    raw: RawMessage
    direction: Direction
    name: str
    data: bytes
    """As much as the input holds of the message, after masking."""
    check: Integrity
    masked: bool
    notes: tuple[str, ...]
    omci: Message | None = None
    whole: bool = True
    ploam: Ploam | None = None
    standard: Standard | None = None

    @property
    def failed(self) -> bool:
        return bool(self.omci and self.omci.result)


def _with_masked_check(data: bytes, masked: bytes, check_at: int) -> bytes:
    """Mask the CRC or MIC too: a CRC would give away four masked bytes, and a MIC would confirm a guess."""
    if masked == data or not any(data[check_at:]):
        return masked
    return masked[:check_at].ljust(len(data), MASK)


def _omci_check(data: bytes, check_at: int) -> Integrity:
    check = data[check_at:]
    if len(check) < MIC_BYTES:
        return "absent"
    if check == omci_crc(data[:check_at]):
        return "good"
    return "unverified" if any(check) else "zero"


def _ploam_check(data: bytes, reading: ploam_detection.Reading) -> Integrity:
    messages = ploam_set(reading.standard)
    if len(data) < messages.size:
        return "absent"
    if messages.verify(data, reading.direction):
        return "good"
    if not any(data[-messages.mic_bytes :]):
        return "zero"
    return "bad" if messages.uses_default_key(data, reading.direction) else "unverified"


class Decoder:
    """Turns raw messages into decoded ones.

    `direction` and `standard` are the user's choice for PLOAM messages whose input names neither.
    """

    def __init__(
        self,
        report: ReadReport,
        mask: bool = True,
        direction: Direction | None = None,
        standard: Standard | None = None,
    ) -> None:
        self.report = report
        self._masker = Masker() if mask else None
        self._direction: Direction | None = direction
        self._standard = standard
        self._likely_standards: dict[int | None, Standard] = {}
        """By port, the standard that the messages so far have fitted best."""

    def decode_all(self, messages: Iterable[RawMessage]) -> Iterator[DecodedMessage]:
        for raw in messages:
            decoded = self._omci(raw) if raw.layer == "omci" else self._ploam(raw)
            if decoded:
                yield decoded

    def dumped_entities(self) -> list[DumpedEntity]:
        """Return the entities of the input's dumps, masked. Call it after the last message."""
        return dumped_entities(self.report.dump, self._masker)

    def _omci(self, raw: RawMessage) -> DecodedMessage | None:
        data = raw.data[: omci_detection.full_bytes(raw.data)]
        body_bytes = omci_detection.body_bytes(raw.data)
        if data[3] == BASELINE and data[BASELINE_BYTES_WITHOUT_MIC:] == _ETHERNET_PADDING:
            data = data[:BASELINE_BYTES_WITHOUT_MIC]
        contents_at = omci_detection.contents_offset(data)
        if body_bytes - contents_at > EXTENDED_CONTENTS_BYTES:
            self.report.warn(f"{raw.unit} {raw.position}: an extended message is longer than OMCI allows")
            self.report.skipped[raw.unit] += 1
            return None
        notes = raw.notes
        whole = len(data) >= body_bytes
        if not whole:
            notes += (f"cut short after {counted(len(data), 'byte')} of {body_bytes}; zeros stand for the rest",)
            self.report.warn(f"{raw.unit} {raw.position}: an OMCI message is cut short")
        message = parse(data.ljust(body_bytes, b"\0") if len(data) >= 10 else data[:8].ljust(body_bytes, b"\0"))
        shown = data
        check_at = omci_detection.unchecked_bytes(data)
        contents = self._masker.omci_contents(message, raw.emulated) if self._masker else message.contents
        if contents != message.contents:
            message = message._replace(contents=contents)
            shown = _with_masked_check(data, (data[:contents_at] + contents + data[body_bytes:])[: len(data)], check_at)
        direction = "up" if message.upstream else "down"
        check = _omci_check(data, check_at)
        whole = whole and not raw.lacks_values
        return DecodedMessage(raw, direction, message.name, shown, check, shown != data, notes, message, whole)

    def _ploam(self, raw: RawMessage) -> DecodedMessage:
        data = raw.data
        shown = data
        direction = raw.direction if raw.emulated else self._direction or raw.direction
        likely = self._likely_standards.get(raw.port, raw.likely_standard)
        reading = ploam_detection.read(data, direction, raw.standard or self._standard, likely)
        is_news = reading.standard != likely and reading.standard.spec.tc_layer == "xgtc"
        if is_news and ploam_detection.fits_well(data, reading):
            self._likely_standards[raw.port] = reading.standard
        messages = ploam_set(reading.standard)
        message = reading.message
        notes = raw.notes
        if reading.guessed:
            notes += ("direction guessed; --direction settles it",)
        if self._masker:
            shown = self._masker.ploam(data, reading, raw.emulated)
            shown = _with_masked_check(data, shown, messages.size - messages.mic_bytes)
        if message and shown != data:
            message = messages.decode(shown.ljust(messages.size, b"\0"), reading.direction)
        type_id = shown[ploam_detection.TYPE_OFFSETS[reading.standard.spec.tc_layer]]
        name = message.body.wire_name if message else f"Type {type_id}"
        check = _ploam_check(data, reading)
        return DecodedMessage(
            raw, reading.direction, name, shown, check, shown != data, notes, ploam=message, standard=reading.standard
        )
