"""The entities in which an ONU describes its own OMCI (287, 288 and 289). They are made when asked for."""

from collections.abc import Iterable

from ...protocol.omci.catalog import Attribute, EntityClass, Value, entity_class, find_class
from ...protocol.omci.codes import Me, MessageType
from ...protocol.omci.defaults import Values
from .store import MibStore

_CREATORS = {"onu": 1, "olt": 2, "both": 3}
_FORMATS = {
    "pointer": 1,
    "bitfield": 2,
    "int": 3,
    "uint": 4,
    "counter": 4,
    "string": 5,
    "bytes": 5,
    "enum": 6,
    "table": 7,
}
_SUPPORTED = 1


def _attribute_instance(layout: EntityClass, attribute: Attribute) -> int:
    return layout.id << 4 | attribute.index - 1


def _table(numbers: Iterable[int], row_bytes: int) -> bytes:
    return b"".join(number.to_bytes(row_bytes) for number in numbers)


def _entity(class_id: int, **values: Value) -> Values:
    return tuple(item.encode(values.get(item.key, b"")) for item in entity_class(class_id).attributes)


def describe(store: MibStore, class_id: int, instance: int) -> Values | None:
    """Return an entity's values, or None for any other class and for an instance that does not exist."""
    if not Me.OMCI <= class_id <= Me.ATTRIBUTE_DESCRIPTION:
        return None
    if class_id == Me.OMCI:
        if instance:
            return None
        classes = sorted(filter(store.supports, {*store.model.supported_classes(), *store.quirks.extra_classes}))
        return _entity(class_id, me_type_table=_table(classes, 2), message_type_table=_table(MessageType, 1))
    layout = find_class(instance if class_id == Me.CLASS_DESCRIPTION else instance >> 4)
    if layout is None or not store.supports(layout.id):
        return None
    if class_id == Me.CLASS_DESCRIPTION:
        return _entity(
            class_id,
            name=layout.name.encode("ascii", "replace")[:25],
            attributes_table=_table((_attribute_instance(layout, item) for item in layout.attributes), 2),
            access=_CREATORS[layout.created_by],
            alarms_table=_table(layout.alarms, 1),
            avcs_table=_table((item.index for item in layout.attributes if item.avc), 1),
            actions=sum(1 << action for action in layout.actions),
            instances_table=_table(store.mib.instances(layout.id), 2),
            support=_SUPPORTED,
        )
    if instance & 15 >= len(layout.attributes):
        return None
    attribute = layout.attributes[instance & 15]
    bits = min(32, 8 * attribute.size)
    if attribute.kind == "int":
        bits -= 1  # the sign
    return _entity(
        class_id,
        name=attribute.name.encode("ascii", "replace")[:25],
        size=0 if attribute.is_table else attribute.size,
        access=attribute.readable | attribute.writable << 1 | attribute.set_by_create << 2,
        format=_FORMATS[attribute.kind],
        lower_limit=-(1 << bits) if attribute.kind == "int" else 0,
        upper_limit=(1 << bits) - 1 if attribute.is_number else 0,
        bit_field=(1 << bits) - 1 if attribute.kind == "bitfield" else 0,
        support=_SUPPORTED,
    )
