"""The OMCI layers: `Message`, a layer for the fixed part of each kind of contents, and the attributes' values."""

from functools import lru_cache
from types import SimpleNamespace
from typing import Any

from scapy.fields import AnyField, BitField, ConditionalField, ShortField, StrFixedLenField, XStrFixedLenField
from scapy.layers.l2 import Ether
from scapy.packet import Packet, Raw, bind_layers

from ...lab.transport.capture import OMCI_ETHERTYPE
from ...protocol.codec.crc import omci_crc
from ...protocol.codec.fields import Field
from ...protocol.codec.records import Record
from ...protocol.omci import contents, message, requests
from ...protocol.omci.catalog import Attribute, Value, class_name, find_class
from ...protocol.omci.codes import NOTIFICATIONS, MessageType, Result
from ...protocol.omci.values import split_values
from ...protocol.xgtc.security import omci_mic
from .records import AsideField, Content, Envelope, field_name, make_layer, scapy_field, scapy_fields


class Message(Envelope):
    """The header of an OMCI message.

    Without a `key`, building it adds G-PON's CRC; with the OMCI integrity key, a MIC. `check=b""` leaves both out.
    """

    name = "OMCI"
    fields_desc = [  # noqa: RUF012
        *scapy_fields(message.Header),
        ConditionalField(ShortField("length", None), lambda packet: packet.device_id == message.EXTENDED),
        AsideField("trailer", message.TRAILER),
        AsideField("check"),
        AsideField("key"),
    ]

    def pre_dissect(self, s: bytes) -> bytes:
        if s[3:4] == bytes([message.EXTENDED]):
            end = message.ExtendedHeader.size + message.extended_length(s)
            self.fields["check"] = s[end:]
        else:
            end = message.BASELINE_BYTES_WITHOUT_TRAILER
            check_at = message.BASELINE_BYTES_WITHOUT_TRAILER + message.Trailer.size
            self.fields |= {"trailer": s[end:check_at], "check": s[check_at:]}
        return s[:end]

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        if self.device_id != message.EXTENDED:
            data = (pkt + pay).ljust(message.BASELINE_BYTES_WITHOUT_TRAILER, b"\0") + self.trailer
        elif self.length is None:
            data = pkt[:-2] + len(pay).to_bytes(2) + pay
        else:
            data = pkt + pay.ljust(self.length & 0x7FF, b"\0")
        if self.check is not None:
            return data + self.check
        direction = "up" if self.ack or self.action in NOTIFICATIONS else "down"
        return data + (omci_crc(data) if self.key is None else omci_mic(self.key, direction, data))

    def _head(self) -> message.Message:
        extended = self.device_id == message.EXTENDED
        return message.Message(self.tid, self.action, self.class_id, self.instance, b"", extended, ack=bool(self.ack))

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        layout = contents.layout_of(self._head())
        if layout is not None:
            return _LAYOUTS[layout] if len(payload) >= layout.size else Raw
        entity = find_class(self.class_id) if self.action == MessageType.CREATE else None
        created = [item for item in entity.attributes if item.set_by_create] if entity else []
        return _values_layer(self.class_id, created, payload) or Raw

    def mysummary(self) -> str:
        return f"OMCI {self._head().name}, {class_name(self.class_id)} {self.instance:#06x}"

    def hashret(self) -> bytes:
        return self.tid.to_bytes(2)

    def answers(self, other: Packet) -> bool:
        return isinstance(other, Message) and bool(self.ack) and (self.tid, self.action) == (other.tid, other.action)


class _Contents(Content):
    """A part of a message's contents. Which layer follows depends on the header and on the parts before it."""

    def next_layer(self, rest: bytes) -> type[Packet] | None:
        before: Any = self.underlayer
        head = before
        while head is not None and not isinstance(head, Message):
            head = head.underlayer
        if head is None:
            return None
        if isinstance(self, _LAYOUTS[contents.UploadedSize]):
            return _LAYOUTS[contents.Uploaded] if len(rest) >= contents.Uploaded.size else None
        if isinstance(self, _Values):
            return self._next_upload(before, rest)
        if isinstance(self, _LAYOUTS[contents.Uploaded]):
            size = before.values_bytes if isinstance(before, _LAYOUTS[contents.UploadedSize]) else len(rest)
            return _masked_layer(self.reported_class_id, self.mask, rest[:size])
        return self._values_after(head, rest)

    def _values_after(self, head: Message, rest: bytes) -> type[Packet] | None:
        if not head.ack and head.action in (MessageType.SET, MessageType.SET_TABLE, MessageType.ATTRIBUTE_VALUE_CHANGE):
            tables = "absent" if head.action == MessageType.ATTRIBUTE_VALUE_CHANGE else "row"
            return _masked_layer(head.class_id, self.mask, rest, tables)
        is_read = head.ack and head.action in (MessageType.GET, MessageType.GET_CURRENT_DATA)
        if is_read and self.result in (Result.SUCCESS, Result.ATTRIBUTES_FAILED):
            room = len(rest) - (0 if head.device_id == message.EXTENDED else contents.FailureMasks.size)
            return _masked_layer(head.class_id, self.mask, rest[:room], "size")
        return None

    def _next_upload(self, record: Packet, rest: bytes) -> type[Packet] | None:
        """Go on to the next entity of an extended upload, if these values were all that the last one had."""
        sized = _LAYOUTS[contents.UploadedSize]
        if not isinstance(record.underlayer, sized) or len(rest) < contents.UploadedSize.size:
            return None
        return sized if record.underlayer.values_bytes == len(self.self_build()) else None


class _Values(_Contents):
    """Attributes, named by their keys in the catalogue."""


def _attribute_field(attribute: Attribute, as_size: bool) -> AnyField:
    name = field_name(attribute.key)
    if as_size:
        return BitField(name, 0, 32)
    if attribute.is_number:
        kind = "int" if attribute.kind == "int" and attribute.size in (1, 2, 4) else "uint"
        return scapy_field(Field(attribute.key, kind, 0, 8 * attribute.size, attribute.name, 0, {}, attribute.secret))
    field_type = StrFixedLenField if attribute.kind == "string" else XStrFixedLenField
    return field_type(name, b"", attribute.size)


@lru_cache(maxsize=4096)
def _layer_of(class_id: int, attributes: tuple[Attribute, ...], table_sizes: bool) -> type[Packet]:
    fields = [_attribute_field(attribute, table_sizes and attribute.is_table) for attribute in attributes]
    return make_layer("Values", _Values, class_name(class_id), fields)


def _values_layer(
    class_id: int, attributes: list[Attribute], data: bytes, table_sizes: bool = False
) -> type[Packet] | None:
    """Make a layer for those attributes whose bytes are all there; None if there is none."""
    present = tuple(attribute for attribute, _ in split_values(attributes, data, table_sizes=table_sizes))
    return _layer_of(class_id, present, table_sizes) if present else None


def _masked_layer(class_id: int, mask: int, data: bytes, tables: str = "row") -> type[Packet] | None:
    entity = find_class(class_id)
    attributes = [item for item in entity.masked(mask) if tables != "absent" or not item.is_table] if entity else []
    return _values_layer(class_id, attributes, data, tables == "size")


def _declared() -> list[type[Record]]:
    values = vars(contents).values()
    return [item for item in values if isinstance(item, type) and issubclass(item, Record) and item is not Record]


_LAYOUTS = {
    record: make_layer(record.__name__, _Contents, record.__name__, scapy_fields(record)) for record in _declared()
}


def _from_request(request: message.Message) -> Packet:
    packet = Message(request.pack_as(1))
    del packet.check
    return packet


def _create(class_id: int, instance: int, /, **values: Value) -> Packet:
    return _from_request(requests.create(class_id, instance, **values))


def _set(class_id: int, instance: int, /, **values: Value) -> Packet:
    return _from_request(requests.set_values(class_id, instance, **values))


def _get(class_id: int, instance: int, *keys: str | int) -> Packet:
    return _from_request(requests.get(class_id, instance, *keys))


bind_layers(Ether, Message, type=OMCI_ETHERTYPE)

omci = SimpleNamespace(
    Message=Message,
    create=_create,
    set=_set,
    get=_get,
    **{record.__name__: layer for record, layer in _LAYOUTS.items()},
)
