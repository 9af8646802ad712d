"""Find the messages in the datagrams of ponemu's UDP link, and tell which ONU each belongs to."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import assert_never

from ...protocol.errors import WireError
from ...protocol.gtc.framing import GtcFraming
from ...protocol.gtc.ploam import ConfigurePortId
from ...protocol.link import datagrams as link
from ...protocol.link.light import STANDARD_CODES, Downstream, Lane
from ...protocol.ploam_sets import ploam_set
from ...protocol.serials import format_serial
from ...protocol.sim.clock import to_seconds
from ...protocol.standards import Standard
from ...protocol.tc.framing import DownFrame, Fragment, Framing
from ...protocol.xgtc.amcc import AmccFrame, decode_amcc
from ...protocol.xgtc.framing import XgtcFraming
from . import omci_detection, ploam_detection
from .raw import RawMessage, ReadReport, from_event

_STANDARDS = {code: standard for standard, code in STANDARD_CODES.items()}
_REMEMBERED_SEQUENCES = 64


@cache
def _framing(standard: Standard) -> Framing:
    """Return a frame decoder. Its upstream rate is arbitrary: that only scales the grants, which are not read here."""
    match standard.spec.tc_layer:
        case "gtc":
            return GtcFraming(8)
        case "xgtc":
            return XgtcFraming(standard, 4)
        case unknown:
            assert_never(unknown)


@dataclass(slots=True)
class _Flow:
    """One direction of one host's attachment."""

    parts: bytearray = field(default_factory=bytearray)
    recent: deque[int] = field(default_factory=lambda: deque(maxlen=_REMEMBERED_SEQUENCES))


@dataclass(slots=True)
class _Port:
    """What the PLOAM messages so far have shown of one PON port."""

    standard: Standard | None = None
    serials: dict[int, str] = field(default_factory=dict)
    """By ONU-ID."""
    omci_ports: dict[int, int] = field(default_factory=dict)
    """G-PON's ONU-IDs by GEM port. In the other standards the two are equal."""


class LinkReader:
    """Reassembles the link's messages, and extracts PLOAM and OMCI from them.

    Downstream messages come from the frames, upstream ones from the events that the ONUs' hosts report.
    """

    def __init__(self, report: ReadReport) -> None:
        self._report = report
        self._flows: dict[tuple[bytes, int, int], _Flow] = {}
        self._ports: dict[int, _Port] = {}
        self._ticks = -1
        self._frames_sent: set[Downstream] = set()

    def serial_ending(self, port: int, ending: bytes) -> str | None:
        """Return the serial number on this port that ends in these bytes."""
        serials = self._ports.get(port, _Port()).serials.values()
        return next((serial for serial in serials if serial.endswith(ending.hex().upper())), None)

    def read(self, datagram: bytes, addresses: bytes, sniffed: bool) -> list[RawMessage]:
        """Return the messages that this datagram completes. Raises `WireError` if it cannot be used.

        ponemu's own captures leave out resends and sequence numbers, and repeat each OMCI message unencrypted under
        EtherType 0x88B5. A `sniffed` capture does neither.
        """
        header, part = link.split_datagram(datagram)
        if header.version != link.VERSION:
            self._report.warn(f"the link's datagrams are of version {header.version}; only {link.VERSION} can be read")
            raise WireError("link", "bad-version")
        if header.kind not in (link.Kind.STEP, link.Kind.REPLY):
            return []
        flow = self._flows.setdefault((addresses, header.session, header.kind), _Flow())
        if sniffed and header.sequence in flow.recent:
            return []
        flow.recent.append(header.sequence)
        flow.parts += part
        if header.more and len(flow.parts) <= link.MAX_MESSAGE_BYTES:
            return []
        message = bytes(flow.parts)
        flow.parts = bytearray()
        raw = self._step(message) if header.kind == link.Kind.STEP else self._reply(message)
        return [each for each in raw if sniffed or each.layer != "omci"]

    def _step(self, message: bytes) -> Iterator[RawMessage]:
        step = link.decode_step(message)
        if step.ticks != self._ticks:
            self._ticks = step.ticks
            self._frames_sent = set()
        # Every host on a port gets the same frame.
        frames = [frame for frame in step.frames if frame not in self._frames_sent and frame.lane != Lane.CLIENT]
        self._frames_sent.update(frames)
        for frame in frames:
            port = self._ports.setdefault(frame.port, _Port())
            port.standard = _STANDARDS.get(frame.standard)
            try:
                contents = _contents(frame, port.standard)
            except WireError as error:
                self._report.warn(f"a downstream frame cannot be read ({error})")
                continue
            messages = [self._ploam(RawMessage("ploam", data, "down"), port) for data in contents.ploams]
            messages += filter(None, (_omci(fragment, port) for fragment in contents.fragments))
            for raw in messages:
                raw.time_s = to_seconds(step.ticks)
                raw.port = frame.port
                raw.emulated = True
                yield raw

    def _reply(self, message: bytes) -> Iterator[RawMessage]:
        for event in link.decode_reply(message).events:
            if event.event in ("ploam", "omci") and 0 <= event.ticks < 2**63:
                raw = from_event(event.as_dict())
                if raw and raw.direction == "up":
                    port = self._ports.setdefault(event.port or 0, _Port())
                    yield self._ploam(raw, port) if raw.layer == "ploam" else raw

    def _ploam(self, raw: RawMessage, port: _Port) -> RawMessage:
        """Name the message's ONU, and learn from the message which ONU has which ONU-ID."""
        raw.standard = port.standard
        standard, _, message, _ = ploam_detection.read(raw.data, raw.direction, port.standard)
        messages = ploam_set(standard)
        onu_id = messages.address(raw.data)
        body = message and message.body
        serial = getattr(body, "serial", b"")
        raw.onu = raw.onu or port.serials.get(onu_id) or (format_serial(serial) if any(serial) else None)
        onu_id = getattr(body, "assigned_onu_id", onu_id)
        if raw.onu and not ploam_detection.is_broadcast(onu_id, standard):
            port.serials[onu_id] = raw.onu
        if isinstance(body, ConfigurePortId):
            port.omci_ports[body.port_id] = onu_id
        return raw


def _contents(frame: Downstream, standard: Standard | None) -> DownFrame | AmccFrame:
    if standard is None:
        raise WireError("link", "unknown-standard")
    return _framing(standard).decode_frame(frame.data) if standard.spec.tdm else decode_amcc(frame.data)


def _omci(fragment: Fragment, port: _Port) -> RawMessage | None:
    is_gtc = port.standard is not None and port.standard.spec.tc_layer == "gtc"
    onu_id = port.omci_ports.get(fragment.port_id) if is_gtc else fragment.port_id
    data = fragment.payload
    if onu_id in port.serials and omci_detection.looks_like_omci(data) and len(data) == omci_detection.full_bytes(data):
        return RawMessage("omci", data, onu=port.serials[onu_id])
    return None
