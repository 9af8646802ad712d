"""The datagrams of the UDP link between the OLT service and the hosts of ONUs.

docs/reference/link.md describes the exchange.
"""

import json
from collections.abc import Sequence
from enum import IntEnum
from io import BytesIO
from ipaddress import ip_address
from typing import NamedTuple, TypeVar

from construct import BitsInteger, Bytes, Flag

from ..codec.records import Record, field, reserved
from ..errors import WireError
from ..json_types import JsonObject
from ..sim.events import Event
from .light import LANE_NAMES, STANDARD_NAMES, Burst, BurstHeader, Downstream, Light

MAGIC = b"PONL"
VERSION = 1
MAX_PART_BYTES = 8_172
"""What we send. With its header that is 8 KiB; macOS refuses to send over 9,216 bytes. Longer parts are taken."""
MAX_MESSAGE_BYTES = 64 * 2**20

_SEQUENCE_MODULUS = 2**32

_R = TypeVar("_R", bound=Record)


class Kind(IntEnum):
    """What a datagram is."""

    ATTACH = 1
    WELCOME = 2
    REFUSE = 3
    STEP = 4
    REPLY = 5
    NEXT = 6
    BYE = 7


class Header(Record, name="Link datagram"):
    """Opens every datagram. A part of a message follows it."""

    magic: bytes = field(Bytes(4), "PONL", default=MAGIC)
    version: int = field(BitsInteger(8), "Version of the link format", default=VERSION)
    kind: int = field(BitsInteger(8), "What the datagram is", values={kind.value: kind.name.title() for kind in Kind})
    _flags: None = reserved(15)
    more: bool = field(Flag, "Whether another part of this message follows", default=False)
    session: int = field(BitsInteger(64), "Chosen by the host for each attachment", default=0)
    sequence: int = field(BitsInteger(32), "Numbers the OLT's datagrams from 1; an answer repeats it", default=0)


class StepHeader(Record, name="Step"):
    """Opens a step. Lights, frames, damage and the control section follow, in this order."""

    ticks: int = field(BitsInteger(64), "Emulated time, at which the frames leave the OLT")
    lights: int = field(BitsInteger(32), "Number of changes of light")
    frames: int = field(BitsInteger(16), "Number of frames")
    damages: int = field(BitsInteger(32), "Number of damage lists")
    control_bytes: int = field(BitsInteger(32), "Length of the control section")


class FrameHeader(Record, name="Downstream frame"):
    """Precedes the bytes of a downstream frame."""

    port: int = field(BitsInteger(16), "PON port")
    channel: int = field(BitsInteger(8), "Wavelength channel from 1, or 0 where there is only one")
    standard: int = field(BitsInteger(8), "The port's standard", values=STANDARD_NAMES)
    lane: int = field(BitsInteger(8), "What carries the bytes", values=LANE_NAMES)
    length: int = field(BitsInteger(32), "Bytes that follow")


class DamageHeader(Record, name="Damage"):
    """Precedes the positions, 32 bits each, of the bits that one drop receives wrong in one frame."""

    drop: int = field(BitsInteger(32), "The drop")
    frame: int = field(BitsInteger(16), "Which frame of this step, from 0")
    count: int = field(BitsInteger(32), "Number of positions, each counted from the frame's first bit")


class ReplyHeader(Record, name="Reply"):
    """Opens a reply. Bursts, stirs and the control section follow, in this order."""

    deadline_ticks: int = field(BitsInteger(64), "When the host next needs a step; 2^63-1 for never")
    bursts: int = field(BitsInteger(32), "Number of bursts")
    stirs: int = field(BitsInteger(32), "Number of stirs")
    control_bytes: int = field(BitsInteger(32), "Length of the control section")


class PollRequest(Record, name="Stir"):
    """The idle polls that the emulation skips would now go differently for this ONU, so the OLT makes a real one."""

    drop: int = field(BitsInteger(32), "The drop")
    onu_id: int = field(BitsInteger(16), "The ONU-ID to poll")


class Damage(NamedTuple):
    """The bits that one drop receives wrong in one of a step's frames."""

    drop: int
    frame: int
    positions: Sequence[int]


class Command(NamedTuple):
    """An order from the lab to the ONU at a drop, such as to power off."""

    drop: int
    name: str
    arguments: JsonObject


class Step(NamedTuple):
    """What the OLT's side sends a host of ONUs at one moment of emulated time."""

    ticks: int
    lights: Sequence[Light] = ()
    frames: Sequence[Downstream] = ()
    damages: Sequence[Damage] = ()
    commands: Sequence[Command] = ()


class Reply(NamedTuple):
    """A host's answer to a step. `deadline_ticks` is when it next needs one."""

    deadline_ticks: int
    bursts: Sequence[Burst] = ()
    poll_requests: Sequence[PollRequest] = ()
    events: Sequence[Event] = ()
    status: Sequence[tuple[int, JsonObject]] = ()
    """The true state of each drop's ONU that has changed."""
    results: Sequence[JsonObject] = ()
    """For each command, `{"value": ...}` or `{"error": text}`."""


_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def _refuse_constant(name: str) -> None:
    raise ValueError(name)


_from_json = json.JSONDecoder(parse_constant=_refuse_constant).decode


def encode_control(sections: JsonObject) -> bytes:
    """Return the JSON that ends a step or a reply; no bytes if there is nothing to say."""
    return _to_json(sections).encode() if sections else b""


def decode_control(data: bytes) -> JsonObject:
    """Parse a control section. Raise `WireError` unless it is a JSON object."""
    try:
        sections = _from_json(data.decode()) if data else {}
    except (ValueError, RecursionError):
        raise WireError("link", "bad-control") from None
    if not isinstance(sections, dict):
        raise WireError("link", "bad-control")
    return sections


def _rows(sections: JsonObject, name: str, *column_types: type) -> list[list]:
    """Return a control section's table. Raise `WireError` unless each row has exactly these types."""
    rows = sections.get(name, [])
    if type(rows) is not list:
        raise WireError("link", "bad-control")
    for row in rows:
        if type(row) is not list or tuple(map(type, row)) != column_types:
            raise WireError("link", "bad-control")
    return rows


class _Reader:
    """A cursor in a message, which raises `WireError` at its end."""

    __slots__ = ("_read",)

    def __init__(self, data: bytes) -> None:
        self._read = BytesIO(data).read

    def take(self, count: int) -> bytes:
        data = self._read(count)
        if len(data) < count:
            raise WireError("link", "too-short")
        return data

    def record(self, record: type[_R]) -> _R:
        return record.unpack(self._read(record.size))


def split_datagram(datagram: bytes) -> tuple[Header, bytes]:
    """Return a datagram's header, and the part of a message that follows it."""
    if len(datagram) < Header.size or datagram[:4] != MAGIC:
        raise WireError("link", "foreign-datagram")
    return Header.unpack(datagram), datagram[Header.size :]


def single_datagram(kind: Kind, message: bytes = b"", session: int = 0, sequence: int = 0) -> bytes:
    """Return a whole message in one datagram. Only a Step or a Reply may have parts."""
    return Header.make(kind=kind, session=session, sequence=sequence % _SEQUENCE_MODULUS).pack() + message


def datagrams(kind: Kind, message: bytes, session: int = 0, sequence: int = 0) -> list[bytes]:
    """Cut a message into datagrams with consecutive sequence numbers."""
    if len(message) <= MAX_PART_BYTES:
        return [single_datagram(kind, message, session, sequence)]
    parts = []
    for number, start in enumerate(range(0, len(message), MAX_PART_BYTES), sequence):
        end = start + MAX_PART_BYTES
        header = Header.make(kind=kind, more=end < len(message), session=session, sequence=number % _SEQUENCE_MODULUS)
        parts.append(header.pack() + message[start:end])
    return parts


def encode_step(step: Step) -> bytes:
    control = encode_control({"commands": step.commands} if step.commands else {})
    parts = [
        StepHeader.make(
            ticks=step.ticks,
            lights=len(step.lights),
            frames=len(step.frames),
            damages=len(step.damages),
            control_bytes=len(control),
        ).pack()
    ]
    parts += [light.pack() for light in step.lights]
    for port, channel, standard, lane, data in step.frames:
        header = FrameHeader.make(port=port, channel=channel, standard=standard, lane=lane, length=len(data))
        parts.append(header.pack())
        parts.append(data)
    for drop, frame, positions in step.damages:
        parts.append(DamageHeader(drop=drop, frame=frame, count=len(positions)).pack())
        parts += [position.to_bytes(4) for position in positions]
    parts.append(control)
    return b"".join(parts)


def decode_step(message: bytes) -> Step:
    """Parse a whole step. Raise `WireError` if it is malformed."""
    reader = _Reader(message)
    header = reader.record(StepHeader)
    lights = [reader.record(Light) for _ in range(header.lights)]
    frames = []
    damages = []
    for _ in range(header.frames):
        frame = reader.record(FrameHeader)
        frames.append(Downstream(frame.port, frame.channel, frame.standard, frame.lane, reader.take(frame.length)))
    for _ in range(header.damages):
        damage = reader.record(DamageHeader)
        positions = [int.from_bytes(reader.take(4)) for _ in range(damage.count)]
        damages.append(Damage(damage.drop, damage.frame, positions))
    if not header.control_bytes:
        return Step(header.ticks, lights, frames, damages)
    commands = _rows(decode_control(reader.take(header.control_bytes)), "commands", int, str, dict)
    return Step(header.ticks, lights, frames, damages, [Command(*command) for command in commands])


def encode_reply(reply: Reply) -> bytes:
    sections: JsonObject = {}
    if reply.events:
        sections["events"] = [(ticks, port, onu, name, fields) for ticks, port, onu, _, name, fields in reply.events]
    if reply.status:
        sections["status"] = reply.status
    if reply.results:
        sections["results"] = reply.results
    control = encode_control(sections)
    parts = [
        ReplyHeader.make(
            deadline_ticks=reply.deadline_ticks,
            bursts=len(reply.bursts),
            stirs=len(reply.poll_requests),
            control_bytes=len(control),
        ).pack()
    ]
    for header, data in reply.bursts:
        parts.append(header.pack())
        parts.append(data)
    parts += [request.pack() for request in reply.poll_requests]
    parts.append(control)
    return b"".join(parts)


def decode_reply(message: bytes) -> Reply:
    """Parse a whole reply. Raise `WireError` if it is malformed."""
    reader = _Reader(message)
    header = reader.record(ReplyHeader)
    bursts = []
    for _ in range(header.bursts):
        burst = reader.record(BurstHeader)
        bursts.append((burst, reader.take(burst.length)))
    poll_requests = [reader.record(PollRequest) for _ in range(header.stirs)]
    if not header.control_bytes:
        return Reply(header.deadline_ticks, bursts, poll_requests)
    sections = decode_control(reader.take(header.control_bytes))
    events = [
        Event(ticks, port, onu, "onu", name, fields)
        for ticks, port, onu, name, fields in _rows(sections, "events", int, int, str, str, dict)
    ]
    status = [(drop, state) for drop, state in _rows(sections, "status", int, dict)]
    results = sections.get("results", [])
    if type(results) is not list or any(type(result) is not dict for result in results):
        raise WireError("link", "bad-control")
    return Reply(header.deadline_ticks, bursts, poll_requests, events, status, results)


def is_loopback(host: str) -> bool:
    """Return whether a host's address or name stays on this machine."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
