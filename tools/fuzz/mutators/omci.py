"""Forge and mutate OMCI messages, without their CRC or MIC, from the message layouts and the catalogue."""

from collections.abc import Mapping, Sequence
from functools import cache
from random import Random

from ....protocol.errors import WireError
from ....protocol.omci.catalog import Attribute, EntityClass, class_ids, find_class
from ....protocol.omci.codes import ACTION_NAMES, NOTIFICATIONS, NULL_POINTER, Me, MessageType
from ....protocol.omci.contents import layout_of
from ....protocol.omci.message import (
    BASELINE_CONTENTS_BYTES,
    EXTENDED_CONTENTS_BYTES,
    ExtendedHeader,
    Header,
    Message,
    Trailer,
    name_of,
    parse,
)
from ....protocol.tc.ploam import Direction
from .mutation import FieldSpan, Hints, Mutation, draw_value, mutate_field, overwrite_bytes, plausible, resize, spans_of

Entities = Sequence[tuple[int, int]]
"""Class and instance of what the receiver is thought to have."""

UNKNOWN = "unknown type"

_USUAL: Entities = ((Me.ONU_DATA, 0), (Me.ONU_G, 0), (Me.ONU2_G, 0), (Me.SOFTWARE_IMAGE, 0), (Me.ANI_G, 0x8001))
_CARRY_VALUES = {
    *((action, False) for action in (MessageType.SET, MessageType.SET_TABLE, MessageType.ATTRIBUTE_VALUE_CHANGE)),
    *((action, True) for action in (MessageType.GET, MessageType.GET_CURRENT_DATA, MessageType.MIB_UPLOAD_NEXT)),
}
_BASELINE_BYTES = Header.size + BASELINE_CONTENTS_BYTES
_MAX_BYTES = ExtendedHeader.size + EXTENDED_CONTENTS_BYTES


@cache
def _types(direction: Direction) -> Mapping[str, Sequence[tuple[int, bool]]]:
    """Map each name to its message types and AK bits. What belongs to the other direction counts as unknown."""
    own = [(action, direction == "up") for action in ACTION_NAMES if action not in NOTIFICATIONS]
    own += [(int(action), False) for action in sorted(NOTIFICATIONS) if direction == "up"]
    others = [(action, ack) for action in range(32) for ack in (False, True) if (action, ack) not in own]
    return {Message(0, action, 0, 0, ack=ack).name: [(action, ack)] for action, ack in own} | {UNKNOWN: others}


def omci_names(direction: Direction) -> list[str]:
    return list(_types(direction))


def omci_name(direction: Direction, data: bytes) -> str:
    name = name_of(data)
    return name if name in _types(direction) else UNKNOWN


def _draw_instance(rng: Random, entities: Entities) -> int:
    _, instance = rng.choice(entities)
    return instance


def _entity(rng: Random, action: int, entities: Entities) -> tuple[int, int]:
    """Draw an entity: mostly one that exists and knows the action; for a Create, a new one of any class."""
    for _ in range(30):
        if action == MessageType.CREATE or rng.random() < 0.03:
            class_id = rng.choice(class_ids()) if rng.random() < 0.5 else int(rng.choice(list(Me)))
            instance = rng.choice((0, 1, 2, _draw_instance(rng, entities), NULL_POINTER))
        else:
            class_id, instance = rng.choice(entities if rng.random() < 0.8 else _USUAL)
        layout = find_class(class_id)
        if layout is None or action in layout.actions or action in NOTIFICATIONS or action not in ACTION_NAMES:
            return class_id, instance
    return rng.choice(_USUAL)


def _attributes(rng: Random, layout: EntityClass, action: int) -> list[Attribute]:
    fitting = [
        item
        for item in layout.attributes
        if (item.writable or action != MessageType.SET)
        and (item.is_table or action not in (MessageType.GET_NEXT, MessageType.SET_TABLE))
    ] or layout.attributes
    chosen = rng.sample(fitting, min(len(fitting), rng.choice((1, 1, 1, 2, 3, 16))))
    return sorted(chosen, key=lambda item: item.index)


def _values(rng: Random, attributes: Sequence[Attribute], entities: Entities) -> bytes:
    values = []
    for item in attributes:
        kind = rng.random()
        if item.size == 2 and kind < 0.4:  # it may be a pointer
            value = _draw_instance(rng, entities)
        elif not item.size or (item.is_number and kind < 0.7):
            value = rng.randrange(2 if item.size else 1)
        else:
            value = draw_value(rng, FieldSpan(item.key, 0, 8 * item.size), 2)
            value = rng.getrandbits(8 * item.size) if item.is_table and kind < 0.6 else value
        values.append(value.to_bytes(item.size))
    return b"".join(values)


def forge_omci(rng: Random, direction: Direction, name: str, entities: Entities = (), extended: bool = False) -> bytes:
    """Draw a plausible message of one of `omci_names`."""
    entities = entities or _USUAL
    action, ack = rng.choice(_types(direction)[name])
    class_id, instance = _entity(rng, action, entities)
    notification = action in NOTIFICATIONS and not ack
    tid = 0 if notification else rng.randrange(1, 0x10000)
    message = Message(tid, action, class_id, instance, b"", extended, not ack and not notification, ack)
    if action == MessageType.MIB_UPLOAD_NEXT and ack:  # its contents are about another entity than its header
        class_id, instance = rng.choice(entities)
    layout = find_class(class_id)
    head = layout_of(message)
    attributes = _attributes(rng, layout, action) if layout and action != MessageType.CREATE else []
    hints = {
        "_mask": [0],
        "mask": [sum(item.bit for item in attributes)],
        "class_id": [class_id],
        "instance": [instance],
    }
    contents = plausible(rng, head, hints) if head else b""
    if layout and action == MessageType.CREATE and not ack:
        contents += _values(rng, [item for item in layout.attributes if item.set_by_create], entities)
    elif (action, ack) in _CARRY_VALUES:
        rows = rng.randint(1, 4) if action == MessageType.SET_TABLE else 1
        contents += _values(rng, attributes * rows, entities)
    elif action == MessageType.DOWNLOAD_SECTION and not ack:
        contents += rng.randbytes(31)
    return message._replace(
        contents=contents[: EXTENDED_CONTENTS_BYTES if extended else BASELINE_CONTENTS_BYTES]
    ).pack()


def omci_spans(data: bytes) -> list[FieldSpan]:
    """Return the fields of the contents: those of the message type, and then the attribute values."""
    try:
        message = parse(data)
    except WireError:
        return []
    at = (ExtendedHeader if message.extended else Header).size
    head = layout_of(message)
    spans = list(spans_of(head, at)) if head else []
    named = {span.name: span.read(data) for span in spans if span.name in ("mask", "reported_class_id")}
    layout = find_class(named.get("reported_class_id", message.class_id))
    attributes = ()
    if layout and message.action == MessageType.CREATE and not message.ack:
        attributes = [item for item in layout.attributes if item.set_by_create]
    elif layout and (message.action, message.ack) in _CARRY_VALUES:
        attributes = layout.masked(named.get("mask", 0))
    at += head.size if head else 0
    for item in attributes:
        if item.size and at + item.size <= len(data):
            spans.append(FieldSpan(item.key, 8 * at, 8 * item.size))
        at += item.size
    return spans


def mutate_omci(rng: Random, data: bytes, entities: Entities = ()) -> Mutation:
    class_id, instance = rng.choice(entities or _USUAL)
    hints: Hints = {"class_id": (class_id, rng.choice(class_ids())), "instance": (instance,), "pointer": (instance,)}
    extended = data[3:4] == b"\x0b"
    kind = rng.random()
    if kind < 0.08:
        return resize(rng, data, Header.size, ExtendedHeader.size, _BASELINE_BYTES, _MAX_BYTES)
    if kind < 0.18:
        return overwrite_bytes(rng, data, Header.size)
    if kind < 0.2 and not extended:
        return mutate_field(rng, spans_of(Trailer, _BASELINE_BYTES), data)
    spans = omci_spans(data)
    if kind < 0.4 or not spans:
        return mutate_field(rng, spans_of(ExtendedHeader if extended else Header), data, hints)
    mutation = mutate_field(rng, spans, data, hints)
    return mutation.then(mutate_field(rng, spans, data, hints)) if rng.random() < 0.3 else mutation
