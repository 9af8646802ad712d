"""The layers of the UDP link. Counts and lengths that are left as None are computed."""

from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from scapy.fields import FieldLenField, FieldListField, IntField, PacketListField, StrLenField, XStrLenField
from scapy.layers.inet import UDP
from scapy.packet import Packet, Raw, bind_layers

from ...lab.transport.capture import LINK_PORT
from ...protocol.codec.records import Record
from ...protocol.errors import WireError
from ...protocol.explain.frames import explain_amcc, explain_frame
from ...protocol.link import datagrams as wire
from ...protocol.link import light
from ...protocol.standards import Standard
from .ploam import LAYERS
from .records import make_layer, scapy_fields

_MAX_ITEMS = 1 << 20


class _Item(Packet):
    """One of a list: what follows it is the next, and not its payload."""

    def extract_padding(self, s: bytes) -> tuple[bytes, bytes | None]:
        return b"", s


def _layer(title: str, record: type[Record], base: type[Packet] = _Item, **following: Any) -> Any:
    """`following` has the fields after the record, each under the name of the record's field that gives its size."""
    sizes = {}
    for place in record.fields:
        if sized := following.get(place.name):
            measure = "count_of" if sized.islist else "length_of"
            code = "!H" if place.width_bits == 16 else "!I"
            sizes[place.name] = FieldLenField(place.name, None, fmt=code, **{measure: sized.name})
    return make_layer(title, base, record.wire_name, scapy_fields(record, **sizes) + list(following.values()))


def _list(count: str, layer: type[Packet]) -> Any:
    name = f"{count.removesuffix('s')}_list"
    return PacketListField(name, [], layer, count_from=lambda packet: packet.getfieldval(count), max_count=_MAX_ITEMS)


def _data() -> Any:
    return XStrLenField("data", b"", length_from=lambda packet: packet.length)


def _control() -> Any:
    return StrLenField("control", b"", length_from=lambda packet: packet.control_bytes)


class _Frame(_Item):
    def ploams(self) -> list[Packet]:
        """The frame's PLOAM messages, as layers."""
        standard = next((each for each, code in light.STANDARD_CODES.items() if code == self.standard), None)
        if standard is None or self.lane == light.Lane.CLIENT:
            return []
        tree = explain_amcc(self.data, "down") if standard is Standard.PTP_WDM else explain_frame(standard, self.data)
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
Stir = _layer("Stir", wire.PollRequest)
Reply = _layer(
    "Reply",
    wire.ReplyHeader,
    Packet,
    bursts=_list("bursts", Burst),
    stirs=_list("stirs", Stir),
    control_bytes=_control(),
)


class Datagram(Packet):
    """Its payload stays raw if it is only a part of a message."""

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
    Datagram=Datagram, Step=Step, Light=Light, Frame=Frame, Damage=Damage, Reply=Reply, Burst=Burst, Stir=Stir
)
