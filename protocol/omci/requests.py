"""Build the OLT's requests. Send one with `pack_as(tid, extended)`."""

from ..codec.records import Record
from .catalog import Value, entity_class
from .codes import Me, MessageType
from .contents import GetNext, Mask
from .message import Message
from .values import pack_create, pack_values


def request(action: int, class_id: int = Me.ONU_DATA, instance: int = 0, contents: Record | bytes = b"") -> Message:
    """Build any request that wants a response.

    For example, `request(MessageType.MIB_UPLOAD_NEXT, contents=Next(sequence=3))`.
    """
    packed = contents if isinstance(contents, bytes) else contents.pack()
    return Message(0, action, class_id, instance, packed, ack_request=True)


def create(class_id: int, instance: int, /, **values: Value) -> Message:
    """Build a Create. Set-by-create attributes that are left out are zero."""
    return request(MessageType.CREATE, class_id, instance, pack_create(entity_class(class_id), values))


def delete(class_id: int, instance: int) -> Message:
    return request(MessageType.DELETE, class_id, instance)


def set_values(class_id: int, instance: int, /, **values: Value) -> Message:
    """Build a Set. A table's value is one row."""
    mask, data = pack_values(entity_class(class_id), values)
    return request(MessageType.SET, class_id, instance, mask.to_bytes(2) + data)


def set_table(class_id: int, instance: int, key: str, rows: list[bytes]) -> Message:
    """Build a Set table, which exists only in the extended format."""
    mask, data = pack_values(entity_class(class_id), {key: b"".join(rows)})
    return request(MessageType.SET_TABLE, class_id, instance, mask.to_bytes(2) + data)


def get(class_id: int, instance: int, *keys: str | int, current: bool = False) -> Message:
    """Build a Get, or with `current` a Get current data, which reads a PM entity's running interval."""
    action = MessageType.GET_CURRENT_DATA if current else MessageType.GET
    return request(action, class_id, instance, Mask(mask=entity_class(class_id).mask_of(*keys)))


def get_next(class_id: int, instance: int, key: str | int, sequence: int) -> Message:
    """Build the request for one slice of the table that a Get took a snapshot of."""
    mask = entity_class(class_id).mask_of(key)
    return request(MessageType.GET_NEXT, class_id, instance, GetNext(mask=mask, sequence=sequence))
