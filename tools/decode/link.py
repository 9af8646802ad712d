"""Finds the messages in the datagrams of ponemu's own link, and tells whose they are."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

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
from . import omci_detection as shapes
from . import ploam_detection as ploams
from .raw import Found, Tally, from_event

_STANDARDS = {code: standard for standard, code in STANDARD_CODES.items()}
_REMEMBERED_SEQUENCES = 64


@cache
def _framing(standard: Standard) -> Framing:
    """Rates only scale the grants, which are not looked at here."""
    return GtcFraming(8) if standard is Standard.G_PON else XgtcFraming(standard, 4)


@dataclass(slots=True)
class _Flow:
    """One direction of one host's attachment."""

    parts: bytearray = field(default_factory=bytearray)
    recent: deque[int] = field(default_factory=lambda: deque(maxlen=_REMEMBERED_SEQUENCES))


@dataclass(slots=True)
class _Port:
    standard: Standard | None = None
    serials: dict[int, str] = field(default_factory=dict)
    """By ONU-ID."""
    omci_ports: dict[int, int] = field(default_factory=dict)
    """G-PON's ONU-IDs by GEM port. In the other standards the two are equal."""


class LinkReader:
    """Downstream messages come from the frames, upstream ones from the events that the ONUs' hosts report."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._flows: dict[tuple[bytes, int, int], _Flow] = {}
        self._ports: dict[int, _Port] = {}
        self._ticks = -1
        self._frames_sent: set[Downstream] = set()

    def serial_ending(self, port: int, ending: bytes) -> str | None:
        serials = self._ports.get(port, _Port()).serials.values()
        return next((serial for serial in serials if serial.endswith(ending.hex().upper())), None)

    def read(self, datagram: bytes, addresses: bytes, sniffed: bool) -> list[Found]:
        """Raises `WireError` for a datagram that cannot be used.

        Our own writer leaves out resends and sequence numbers, and repeats each OMCI message as 0x88B5, where it is
        never encrypted. A sniffer does neither.
        """
        header, part = link.split_datagram(datagram)
        if header.version != link.VERSION:
            self._tally.warn(f"the link's datagrams are of version {header.version}; only {link.VERSION} can be read")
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
        message, flow.parts = bytes(flow.parts), bytearray()
        found = self._step(message) if header.kind == link.Kind.STEP else self._reply(message)
        return [each for each in found if sniffed or each.layer != "omci"]

    def _step(self, message: bytes) -> Iterator[Found]:
        step = link.decode_step(message)
        if step.ticks != self._ticks:
            self._ticks, self._frames_sent = step.ticks, set()
        # Every host on a port gets the same frame.
        frames = [frame for frame in step.frames if frame not in self._frames_sent and frame.lane != Lane.CLIENT]
        self._frames_sent.update(frames)
        for frame in frames:
            port = self._ports.setdefault(frame.port, _Port())
            port.standard = standard = _STANDARDS.get(frame.standard)
            try:
                contents = _contents(frame, standard)
            except WireError as error:
                self._tally.warn(f"a downstream frame cannot be read ({error})")
                continue
            messages = [self._ploam(Found("ploam", data, "down"), port) for data in contents.ploams]
            for found in messages + [omci for each in contents.fragments if (omci := _omci(each, port))]:
                found.time_s, found.port, found.emulated = to_seconds(step.ticks), frame.port, True
                yield found

    def _reply(self, message: bytes) -> Iterator[Found]:
        for event in link.decode_reply(message).events:
            if event.event in ("ploam", "omci") and 0 <= event.ticks < 2**63:
                found = from_event(event.as_dict())
                if found and found.direction == "up":
                    port = self._ports.setdefault(event.port or 0, _Port())
                    yield self._ploam(found, port) if found.layer == "ploam" else found

    def _ploam(self, found: Found, port: _Port) -> Found:
        """Names the ONU, and learns from the message which ONU has which ONU-ID."""
        found.standard = port.standard
        standard, _, message, _ = ploams.read(found.data, found.direction, port.standard)
        messages = ploam_set(standard)
        onu_id, body = messages.address(found.data), message and message.body
        serial = getattr(body, "serial", b"")
        found.onu = found.onu or port.serials.get(onu_id) or (format_serial(serial) if any(serial) else None)
        onu_id = getattr(body, "assigned_onu_id", onu_id)
        if found.onu and not ploams.is_broadcast(onu_id, standard):
            port.serials[onu_id] = found.onu
        if isinstance(body, ConfigurePortId):
            port.omci_ports[body.port_id] = onu_id
        return found


def _contents(frame: Downstream, standard: Standard | None) -> DownFrame | AmccFrame:
    if standard is None:
        raise WireError("link", "unknown-standard")
    return decode_amcc(frame.data) if standard is Standard.PTP_WDM else _framing(standard).decode_frame(frame.data)


def _omci(fragment: Fragment, port: _Port) -> Found | None:
    onu_id = port.omci_ports.get(fragment.port_id) if port.standard is Standard.G_PON else fragment.port_id
    data = fragment.payload
    if onu_id in port.serials and shapes.looks_like_omci(data) and len(data) == shapes.full_bytes(data):
        return Found("omci", data, onu=port.serials[onu_id])
    return None
