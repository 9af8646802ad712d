"""The layers of the UDP link. Counts and lengths that are left as None are computed."""

from contextlib import suppress
from types import SimpleNamespace

from scapy.fields import AnyField, FieldLenField, FieldListField, IntField, PacketListField, StrLenField, XStrLenField
from scapy.layers.inet import UDP
from scapy.packet import Packet, Raw, bind_layers

from ...lab.transport.capture import LINK_PORT
from ...protocol.codec.records import Record
from ...protocol.errors import WireError
from ...protocol.explain.frames import explain_amcc, explain_frame
from ...protocol.link import datagrams as wire
from ...protocol.link import light
from .ploam import LAYERS
from .records import make_layer, scapy_fields

_MAX_ITEMS = 1 << 20


class _Item(Packet):
    """An item of a list. What follows it is the next item, not its payload."""

    def extract_padding(self, s: bytes) -> tuple[bytes, bytes | None]:
        return b"", s


def _layer(title: str, record: type[Record], base: type[Packet] = _Item, **following: AnyField) -> type[Packet]:
    """Make the layer of a record and the fields that follow it, each keyed by the record's field for its size."""
    sizes = {}
    for field in record.fields:
        if sized := following.get(field.name):
            code = "!H" if field.width_bits == 16 else "!I"
            if sized.islist:
                sizes[field.name] = FieldLenField(field.name, None, fmt=code, count_of=sized.name)
            else:
                sizes[field.name] = FieldLenField(field.name, None, fmt=code, length_of=sized.name)
    return make_layer(title, base, record.wire_name, scapy_fields(record, **sizes) + list(following.values()))


def _list(count: str, layer: type[Packet]) -> AnyField:
    name = f"{count.removesuffix('s')}_list"
    return PacketListField(name, [], layer, count_from=lambda packet: packet.getfieldval(count), max_count=_MAX_ITEMS)


def _data() -> AnyField:
    return XStrLenField("data", b"", length_from=lambda packet: packet.length)


def _control() -> AnyField:
    return StrLenField("control", b"", length_from=lambda packet: packet.control_bytes)


class _Frame(_Item):
    """A downstream frame within a Step."""

    def ploams(self) -> list[Packet]:
        """Return the frame's PLOAM messages as layers."""
        standard = next((each for each, code in light.STANDARD_CODES.items() if code == self.standard), None)
        if standard is None or self.lane == light.Lane.CLIENT:
            return []
        tree = explain_frame(standard, self.data) if standard.spec.tdm else explain_amcc(self.data, "down")
        found = [part for part in tree.children if any(child.name == "message_type" for child in part.children)]
        return [LAYERS[standard].Down(self.data[part.offset_bits // 8 :][: part.width_bits // 8]) for part in found]


Light = _layer("Light", light.Light)
Frame = _layer("Frame", wire.FrameHeader, _Frame, length=_data())
Damage = _layer(
    "Damage",
    wire.DamageHeader,
    count=FieldListField("positions", [], IntField("", 0), count_from=lambda item: item.count, max_count=_MAX_ITEMS),
)
Step = _layer(
    "Step",
    wire.StepHeader,
    Packet,
    lights=_list("lights", Light),
    frames=_list("frames", Frame),
    damages=_list("damages", Damage),
    control_bytes=_control(),
)
Burst = _layer("Burst", light.BurstHeader, length=_data())
PollRequest = _layer("Stir", wire.PollRequest)
Reply = _layer(
    "Reply",
    wire.ReplyHeader,
    Packet,
    bursts=_list("bursts", Burst),
    stirs=_list("stirs", PollRequest),
    control_bytes=_control(),
)


class Datagram(Packet):
    """The header of a datagram of the link. Its payload stays raw if it is only a part of a message."""

    name = wire.Header.wire_name
    fields_desc = scapy_fields(wire.Header)

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        with suppress(WireError):
            if self.kind == wire.Kind.STEP and not self.more:
                wire.decode_step(payload)
                return Step
            if self.kind == wire.Kind.REPLY and not self.more:
                wire.decode_reply(payload)
                return Reply
        return Raw


bind_layers(Datagram, Step, kind=wire.Kind.STEP.value)
bind_layers(Datagram, Reply, kind=wire.Kind.REPLY.value)
bind_layers(UDP, Datagram, sport=LINK_PORT)
bind_layers(UDP, Datagram, dport=LINK_PORT)
bind_layers(UDP, Datagram, sport=LINK_PORT, dport=LINK_PORT)

link = SimpleNamespace(
    Datagram=Datagram,
    Step=Step,
    Light=Light,
    Frame=Frame,
    Damage=Damage,
    Reply=Reply,
    Burst=Burst,
    PollRequest=PollRequest,
    Stir=PollRequest,
)
