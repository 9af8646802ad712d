"""Create, Delete, Set and Get. The agent has seen to it that the class and the instance are right."""

from functools import partial
from typing import TYPE_CHECKING

from ...protocol.omci.catalog import Attribute, entity_class, find_class
from ...protocol.omci.codes import Me, MessageType, Result
from ...protocol.omci.contents import CreateOutcome, GetNext, GetOutcome, SetOutcome, read
from ...protocol.omci.defaults import Values, default_values
from ...protocol.omci.message import BASELINE_CONTENTS_BYTES, EXTENDED_CONTENTS_BYTES, Message
from ...protocol.omci.replies import BASELINE_GET_BYTES
from ...protocol.omci.upload import Opaque
from ...protocol.omci.values import TABLE_SIZE_BYTES, split_create, split_values
from . import description, equipment
from .answers import SUCCESS, failure, got
from .rules import MAX_ENTITIES, illegal_mask

if TYPE_CHECKING:
    from .agent import OmciAgent

_MULTICAST_MONITOR = 311
_EXTENDED_GET_BYTES = EXTENDED_CONTENTS_BYTES - 7
_MAX_OPAQUE_PARTS = 64


def _mask(request: Message) -> int:
    return int.from_bytes(request.contents[:2].ljust(2, b"\0"))


def create(agent: "OmciAgent", request: Message) -> bytes:
    mib, class_id, instance = agent.mib, request.class_id, request.instance
    if len(mib) >= MAX_ENTITIES:
        return failure(request, Result.PROCESSING_ERROR)
    layout = find_class(class_id)
    values = split_create(layout, request.contents) if layout else []
    if illegal := illegal_mask(mib, agent.device.standard, class_id, instance, values):
        return CreateOutcome(result=Result.PARAMETER_ERROR, failed_mask=illegal).pack()
    mib.apply(request)
    return _changed(agent, request)


def delete(agent: "OmciAgent", request: Message) -> bytes:
    agent.monitoring.before_change(request.class_id)
    agent.mib.delete(request.class_id, request.instance)
    return _changed(agent, request)


def set_values(agent: "OmciAgent", request: Message) -> bytes:
    mask, entity = _mask(request), agent.mib.entity(request.class_id, request.instance)
    if not mask or entity is None:
        return failure(request, Result.PARAMETER_ERROR)
    if isinstance(entity, Opaque):
        if len(entity.parts) >= _MAX_OPAQUE_PARTS and mask not in dict(entity.parts):
            return failure(request, Result.PROCESSING_ERROR)
        agent.mib.apply(request)
        return SUCCESS
    attributes = entity_class(request.class_id).masked(mask)
    values = split_values(attributes, request.contents[2:])
    if len(values) < len(attributes):
        return failure(request, Result.PARAMETER_ERROR)
    unsupported, failed = _write(agent, request, entity, values)
    if unsupported or failed:
        return SetOutcome(result=Result.ATTRIBUTES_FAILED, unsupported_mask=unsupported, failed_mask=failed).pack()
    return SUCCESS


def set_table(agent: "OmciAgent", request: Message) -> bytes:
    table, rows = _table_named(request), request.contents[2:]
    entity = agent.mib.entity(request.class_id, request.instance)
    if table is None or not rows or len(rows) % table.size or entity is None or isinstance(entity, Opaque):
        return failure(request, Result.PARAMETER_ERROR)
    return (
        failure(request, Result.ATTRIBUTES_FAILED) if any(_write(agent, request, entity, [(table, rows)])) else SUCCESS
    )


def _table_named(request: Message) -> Attribute | None:
    mask = _mask(request)
    named = entity_class(request.class_id).masked(mask)
    return named[0] if named and named[0].bit == mask and named[0].is_table else None


def _write(
    agent: "OmciAgent", request: Message, entity: Values, values: list[tuple[Attribute, bytes]]
) -> tuple[int, int]:
    """Stores what can be stored. Returns the masks of the unsupported and of the failed."""
    class_id, instance = request.class_id, request.instance
    present = [item for item in values if item[0].is_table or entity[item[0].index - 1] is not None]
    writable = [item for item in present if item[0].writable]
    illegal = illegal_mask(agent.mib, agent.device.standard, class_id, instance, writable)
    taken = [item for item in writable if not item[0].bit & illegal]
    if taken:
        agent.monitoring.before_change(class_id)
        agent.mib.write(class_id, instance, taken)
        _changed(agent, request)
    present_mask = sum(attribute.bit for attribute, _ in present)
    return _mask(request) & ~present_mask, present_mask & ~sum(attribute.bit for attribute, _ in taken)


def _changed(agent: "OmciAgent", request: Message) -> bytes:
    agent.device.mib_changed()
    agent.monitoring.after_change(request.class_id, request.instance)
    if request.class_id == Me.ANI_G:
        agent.after_answer(partial(equipment.measure, agent))
    if agent.alarms.concerned_by(request.class_id, request.instance):
        agent.after_answer(agent.alarms.review_all)
    return SUCCESS


def get(agent: "OmciAgent", request: Message) -> bytes:
    """Of a baseline Get that asks for too much, what fits is returned, and the mask says so."""
    class_id, instance, wanted = request.class_id, request.instance, _mask(request)
    layout = find_class(class_id)
    if layout is None:
        data = dict(agent.mib.opaque(class_id, instance)).get(wanted) if wanted else b""
        return got(request, 0, b"", 0, wanted) if data is None else got(request, wanted, data[:_EXTENDED_GET_BYTES])
    entity = _present_values(agent, request)
    room = _EXTENDED_GET_BYTES if request.extended else BASELINE_GET_BYTES
    mask, data, unsupported, failed = 0, b"", wanted & ~layout.mask, 0
    for attribute in layout.masked(wanted):
        raw = entity[attribute.index - 1]
        if raw is None and (attribute.is_table or agent.quirks.always_ok):
            raw = default_values(class_id)[attribute.index - 1]
        if raw is None:
            unsupported |= attribute.bit
        elif not attribute.readable:
            failed |= attribute.bit
        elif len(data) + (TABLE_SIZE_BYTES if attribute.is_table else len(raw)) <= room:
            if attribute.is_table:
                agent.snapshots.keep((class_id, instance, attribute.bit), raw)
                raw = len(raw).to_bytes(TABLE_SIZE_BYTES)
            mask, data = mask | attribute.bit, data + raw
    return got(request, mask, data, unsupported, failed)


def _present_values(agent: "OmciAgent", request: Message) -> Values:
    class_id, instance = request.class_id, request.instance
    if class_id == Me.ANI_G:
        equipment.note_levels(agent)
    if entity_class(class_id).is_pm:
        return agent.monitoring.values(class_id, instance, running=request.action == MessageType.GET_CURRENT_DATA)
    if class_id == Me.ONU2_G:
        mib = agent.mib.copy()  # reading must not change the MIB
        equipment.note_uptime(agent, mib)
        entity = mib.entity(class_id, instance)
    elif class_id == _MULTICAST_MONITOR and agent.traffic_counters:
        mib = agent.mib.copy()
        totals = agent.traffic_counters(class_id, instance)
        mib.set(class_id, instance, **{key: total % 2**32 for key, total in totals.items()})
        entity = mib.entity(class_id, instance)
    else:
        entity = description.describe(agent, class_id, instance) or agent.mib.entity(class_id, instance)
    assert entity is not None and not isinstance(entity, Opaque)
    return entity


def get_next(agent: "OmciAgent", request: Message) -> bytes:
    asked = read(GetNext, request)
    table = agent.snapshots.find((request.class_id, request.instance, asked.mask))
    size = (EXTENDED_CONTENTS_BYTES if request.extended else BASELINE_CONTENTS_BYTES) - GetOutcome.size
    piece = table[asked.sequence * size :][:size] if table else b""
    return GetOutcome(mask=asked.mask).pack() + piece if piece else failure(request, Result.PARAMETER_ERROR)
