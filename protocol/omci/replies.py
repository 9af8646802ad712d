"""Reads what an ONU sends, in either format. Contents that are cut short give what is there, and never raise."""

from typing import Any, NamedTuple

from .catalog import find_class
from .contents import Alarm, AlarmReport, ExtendedAlarm, ExtendedGetOutcome, FailureMasks, GetOutcome, alarm_bits, read
from .message import Message
from .values import unpack_values

BASELINE_GET_BYTES = 25


class GetReply(NamedTuple):
    result: int
    mask: int
    data: bytes
    unsupported_mask: int
    failed_mask: int


def get_reply(message: Message) -> GetReply:
    """The answer to Get or Get current data."""
    if message.extended:
        head = read(ExtendedGetOutcome, message)
        return GetReply(head.result, head.mask, message.contents[head.size :], head.unsupported_mask, head.failed_mask)
    contents = message.contents.ljust(32, b"\0")
    head, tail = GetOutcome.unpack(contents), FailureMasks.unpack(contents[28:])
    return GetReply(head.result, head.mask, contents[3:28], tail.unsupported_mask, tail.failed_mask)


def got_values(message: Message) -> dict[str, Any]:
    """The typed values in the answer to a Get, by key. A table's value is its size in bytes."""
    reply, layout = get_reply(message), find_class(message.class_id)
    if layout is None or reply.result not in (0, 9):
        return {}
    return unpack_values(layout, reply.mask, reply.data, table_sizes=True)


def upload_records(message: Message) -> list[bytes]:
    """The records in the answer to MIB upload next: each is class, instance and mask, then values."""
    contents = message.contents
    if not message.extended:
        return [contents] if contents[:2] != b"\0\0" else []
    records, start = [], 0
    while (end := start + 8 + int.from_bytes(contents[start : start + 2])) <= len(contents):
        if contents[start + 2 : start + 4] != b"\0\0":
            records.append(contents[start + 2 : end])
        start = end
    return records


def alarm_state(message: Message) -> tuple[list[int], int]:
    """The alarms that stand, and the sequence number, in an Alarm."""
    alarm = read(ExtendedAlarm, message) if message.extended else read(Alarm, message)
    return alarm_bits(alarm.bitmap), alarm.sequence


def alarm_reports(message: Message) -> list[tuple[int, int, list[int]]]:
    """Class, instance and standing alarms of each entity in the answer to Get all alarms next."""
    contents, size = message.contents, AlarmReport.size
    reports = (AlarmReport.unpack(contents[start:]) for start in range(0, len(contents) - size + 1, size))
    return [(r.reported_class_id, r.reported_instance, alarm_bits(r.bitmap)) for r in reports if r.reported_class_id]
