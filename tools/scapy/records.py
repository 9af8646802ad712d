"""Turns declared records into scapy fields and layers."""

from typing import Any

from scapy.fields import BitEnumField, BitField, SignedByteField, SignedIntField, SignedShortField, XStrFixedLenField
from scapy.fields import Field as ScapyField
from scapy.packet import Packet

from ...protocol.codec.records import Field, Record

_SIGNED = {8: SignedByteField, 16: SignedShortField, 32: SignedIntField}


def field_name(name: str) -> str:
    """scapy's packets have attributes of their own, such as `fragment`, which a field must not hide."""
    return f"{name}_" if hasattr(Packet, name) else name


def scapy_field(place: Field) -> Any:
    """Reserved bits are fields too, so that a test can set them."""
    name = f"reserved{place.offset_bits}" if place.kind == "reserved" else field_name(place.name)
    default = None if place.default is ... else place.default
    if place.kind == "bytes":
        return XStrFixedLenField(name, default or bytes(place.width_bits // 8), place.width_bits // 8)
    if place.kind == "int":
        return _SIGNED[place.width_bits](name, default or 0)
    if place.values:
        return BitEnumField(name, default or 0, place.width_bits, dict(place.values))
    return BitField(name, int(default or 0), place.width_bits)


def scapy_fields(record: type[Record], **replaced: Any) -> list[Any]:
    return [replaced.get(place.name) or scapy_field(place) for place in record.fields]


class AsideField(ScapyField):
    """A value that does not lie among the layer's own bytes: a key, or a check that follows the payload."""

    def __init__(self, name: str, default: bytes | None = None) -> None:
        super().__init__(name, default)

    def addfield(self, pkt: Packet, s: bytes, val: Any) -> bytes:
        return s

    def getfield(self, pkt: Packet, s: bytes) -> tuple[bytes, Any]:
        return s, pkt.fields.get(self.name, self.default)

    def i2repr(self, pkt: Packet | None, x: Any) -> str:
        return x.hex() if isinstance(x, bytes) else repr(x)

    def randval(self) -> Any:
        """`fuzz` leaves it alone, so that a fuzzed message still passes its check."""
        return None


class Envelope(Packet):
    """A header that pads its payload and appends a check. `pre_dissect` has to set the check aside."""

    def post_dissect(self, s: bytes) -> bytes:
        self.raw_packet_cache = None  # with the cache, scapy would skip `post_build`
        return s


class Content(Packet):
    """What an `Envelope` holds. Zeros at the end are its padding, which building restores."""

    def next_layer(self, rest: bytes) -> type[Packet] | None:
        return None

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        return self.next_layer(payload) or super().guess_payload_class(payload)

    def extract_padding(self, s: bytes) -> tuple[bytes, bytes | None]:
        return s if self.next_layer(s) else s.rstrip(b"\0"), None


def make_layer(title: str, base: type[Packet], name: str, fields: list[Any], **members: Any) -> Any:
    return type(base)(title, (base,), {"name": name, "fields_desc": fields, "__module__": base.__module__, **members})
