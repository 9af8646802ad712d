"""Turn declared records into scapy fields and layers."""

from types import new_class

from scapy.fields import (
    AnyField,
    BitEnumField,
    BitField,
    SignedByteField,
    SignedIntField,
    SignedShortField,
    XStrFixedLenField,
)
from scapy.fields import Field as ScapyField
from scapy.packet import Packet

from ...protocol.codec.fields import Field
from ...protocol.codec.records import Record

_SIGNED = {8: SignedByteField, 16: SignedShortField, 32: SignedIntField}


def field_name(name: str) -> str:
    """Return a field's name in scapy. It must not hide an attribute of `Packet`, such as `fragment`."""
    return f"{name}_" if hasattr(Packet, name) else name


def scapy_field(field: Field) -> AnyField:
    """Make the scapy field for a declared one. Reserved bits are fields too, so that a test can set them."""
    name = f"reserved{field.offset_bits}" if field.kind == "reserved" else field_name(field.name)
    if field.kind == "bytes":
        content = field.default if isinstance(field.default, bytes) else b""
        return XStrFixedLenField(name, content or bytes(field.width_bits // 8), field.width_bits // 8)
    number = int(field.default) if isinstance(field.default, int) else 0
    if field.kind == "int":
        return _SIGNED[field.width_bits](name, number)
    if field.values:
        return BitEnumField(name, number, field.width_bits, dict(field.values))
    return BitField(name, number, field.width_bits)


def scapy_fields(record: type[Record], **replaced: AnyField) -> list[AnyField]:
    return [replaced.get(field.name) or scapy_field(field) for field in record.fields]


class AsideField(ScapyField):
    """A value that does not lie among the layer's own bytes: a key, or a CRC or MIC that follows the payload."""

    def __init__(self, name: str, default: bytes | None = None) -> None:
        super().__init__(name, default)

    def addfield(self, pkt: Packet, s: bytes, val: object) -> bytes:
        return s

    def getfield(self, pkt: Packet, s: bytes) -> tuple[bytes, object]:
        return s, pkt.fields.get(self.name, self.default)

    def i2repr(self, pkt: Packet | None, x: object) -> str:
        return x.hex() if isinstance(x, bytes) else repr(x)

    def randval(self) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Have `fuzz` leave the field alone, so that a fuzzed message still has a valid CRC or MIC."""
        return None


class Envelope(Packet):
    """A header that pads its payload and appends a CRC or MIC, which `pre_dissect` has to set aside."""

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


def make_layer(title: str, base: type[Packet], name: str, fields: list[AnyField], **members: object) -> type[Packet]:
    """Make a subclass of `base` called `title`, which scapy shows as `name`."""
    namespace = {"name": name, "fields_desc": fields, "__module__": base.__module__, **members}
    return new_class(title, (base,), exec_body=lambda body: body.update(namespace))
