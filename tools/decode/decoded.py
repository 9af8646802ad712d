"""Turns raw messages into decoded ones, with their secrets masked."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from ...protocol.codec.crc import omci_crc
from ...protocol.omci.message import EXTENDED_CONTENTS_BYTES, Message, parse
from ...protocol.ploam_sets import ploam_set
from ...protocol.standards import Standard
from ...protocol.tc.ploam import Direction, Ploam
from . import omci_detection as shapes
from . import ploam_detection as ploams
from .raw import Found, Tally, counted
from .secrets import MASK, Masker

Check = Literal["good", "bad", "zero", "absent", "unverified"]
"""`unverified` is a MIC whose key is unknown, or else junk: nothing tells the two apart."""
_ETHERNET_PADDING = bytes(2)
"""What brings a message without its CRC up to the shortest Ethernet frame."""


@dataclass(slots=True)
class Decoded:
    found: Found
    direction: Direction
    name: str
    data: bytes
    """As much as the input holds of the message, after masking."""
    check: Check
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
    """A CRC would give away four masked bytes exactly, and a MIC would confirm a guess."""
    if masked == data or not any(data[check_at:]):
        return masked
    return masked[:check_at].ljust(len(data), MASK)


def _omci_check(data: bytes, check_at: int) -> Check:
    check = data[check_at:]
    if len(check) < shapes.CHECK_BYTES:
        return "absent"
    return "good" if check == omci_crc(data[:check_at]) else "unverified" if any(check) else "zero"


def _ploam_check(data: bytes, reading: ploams.Reading) -> Check:
    messages = ploam_set(reading.standard)
    if len(data) < messages.size:
        return "absent"
    if messages.verify(data, reading.direction):
        return "good"
    if not any(data[-messages.mic_bytes :]):
        return "zero"
    return "bad" if messages.uses_default_key(data, reading.direction) else "unverified"


class Decoder:
    """`direction` and `standard` are the user's word on PLOAM messages whose input does not say."""

    def __init__(
        self, tally: Tally, mask: bool = True, direction: Direction | None = None, standard: Standard | None = None
    ) -> None:
        self._tally = tally
        self._masker = Masker() if mask else None
        self._direction: Direction | None = direction
        self._standard = standard

    def decode_all(self, messages: Iterable[Found]) -> Iterator[Decoded]:
        for found in messages:
            if decoded := self._omci(found) if found.layer == "omci" else self._ploam(found):
                yield decoded

    def _omci(self, found: Found) -> Decoded | None:
        data, body_bytes = found.data[: shapes.full_bytes(found.data)], shapes.body_bytes(found.data)
        if data[3] == shapes.BASELINE and data[44:] == _ETHERNET_PADDING:
            data = data[:44]
        contents_at = shapes.HEADER_BYTES + 2 * (data[3] == shapes.EXTENDED)
        if body_bytes - contents_at > EXTENDED_CONTENTS_BYTES:
            self._tally.warn(f"{found.unit} {found.position}: an extended message is longer than OMCI allows")
            self._tally.skipped[found.unit] += 1
            return None
        notes, whole = found.notes, len(data) >= body_bytes
        if not whole:
            notes += (f"cut short after {counted(len(data), 'byte')} of {body_bytes}; zeros stand for the rest",)
            self._tally.warn(f"{found.unit} {found.position}: an OMCI message is cut short")
        message = parse(data.ljust(body_bytes, b"\0") if len(data) >= 10 else data[:8].ljust(body_bytes, b"\0"))
        shown, check_at = data, shapes.unchecked_bytes(data)
        if self._masker and (contents := self._masker.omci_contents(message, found.emulated)) != message.contents:
            message = message._replace(contents=contents)
            shown = _with_masked_check(data, (data[:contents_at] + contents + data[body_bytes:])[: len(data)], check_at)
        direction = "up" if message.upstream else "down"
        check = _omci_check(data, check_at)
        return Decoded(found, direction, message.name, shown, check, shown != data, notes, message, whole)

    def _ploam(self, found: Found) -> Decoded:
        data = shown = found.data
        direction = found.direction if found.emulated else self._direction or found.direction
        reading = ploams.read(data, direction, found.standard or self._standard)
        messages, message, notes = ploam_set(reading.standard), reading.message, found.notes
        if reading.guessed:
            notes += ("direction guessed; --direction settles it",)
        if self._masker:
            shown = self._masker.ploam(data, reading, found.emulated)
            shown = _with_masked_check(data, shown, messages.size - messages.mic_bytes)
        if message and shown != data:
            message = messages.decode(shown.ljust(messages.size, b"\0"), reading.direction)
        type_id = data[1 if reading.standard is Standard.G_PON else 2]
        name = message.body.wire_name if message else f"Type {type_id}"
        check = _ploam_check(data, reading)
        decoded = Decoded(found, reading.direction, name, shown, check, shown != data, notes)
        decoded.ploam, decoded.standard = message, reading.standard
        return decoded
