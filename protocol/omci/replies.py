"""Read what an ONU sends, in either format. Contents that are cut short give what is there, and never raise."""

from typing import NamedTuple

from .catalog import AttributeValue, find_class
from .codes import Result
from .contents import (
    Alarm,
    AlarmReport,
    ExtendedAlarm,
    ExtendedGetOutcome,
    FailureMasks,
    GetOutcome,
    Uploaded,
    UploadedSize,
    alarm_bits,
    read,
)
from .message import BASELINE_CONTENTS_BYTES, Message
from .values import unpack_values

_FAILURE_MASKS_AT = BASELINE_CONTENTS_BYTES - FailureMasks.size
BASELINE_GET_BYTES = _FAILURE_MASKS_AT - GetOutcome.size
"""The room for values in the baseline response to a Get: 25 bytes."""
_NO_CLASS = b"\0\0"


class GetReply(NamedTuple):
    """The response to a Get, in either format. `data` holds the values that `mask` selects."""

    result: int
    mask: int
    data: bytes
    unsupported_mask: int
    failed_mask: int


def get_reply(message: Message) -> GetReply:
    """Read the response to Get or Get current data."""
    if message.extended:
        head = read(ExtendedGetOutcome, message)
        return GetReply(head.result, head.mask, message.contents[head.size :], head.unsupported_mask, head.failed_mask)
    contents = message.contents.ljust(BASELINE_CONTENTS_BYTES, b"\0")
    head = GetOutcome.unpack(contents)
    tail = FailureMasks.unpack(contents[_FAILURE_MASKS_AT:])
    data = contents[GetOutcome.size : _FAILURE_MASKS_AT]
    return GetReply(head.result, head.mask, data, tail.unsupported_mask, tail.failed_mask)


def got_values(message: Message) -> dict[str, AttributeValue]:
    """Return the decoded values in the response to a Get, by key. A table's value is its size in bytes."""
    reply = get_reply(message)
    layout = find_class(message.class_id)
    if layout is None or reply.result not in (Result.SUCCESS, Result.ATTRIBUTES_FAILED):
        return {}
    return unpack_values(layout, reply.mask, reply.data, table_sizes=True)


def upload_records(message: Message) -> list[bytes]:
    """Return the records in the response to MIB upload next. Each is class, instance and mask, then values."""
    contents = message.contents
    if not message.extended:
        return [] if contents.startswith(_NO_CLASS) else [contents]
    records = []
    at = 0
    while True:
        start = at + UploadedSize.size
        end = start + Uploaded.size + int.from_bytes(contents[at:start])
        if end > len(contents):
            return records
        if not contents.startswith(_NO_CLASS, start):
            records.append(contents[start:end])
        at = end


def alarm_state(message: Message) -> tuple[list[int], int]:
    """Return the alarms that stand in an Alarm, and its sequence number."""
    alarm = read(ExtendedAlarm, message) if message.extended else read(Alarm, message)
    return alarm_bits(alarm.bitmap), alarm.sequence


def alarm_reports(message: Message) -> list[tuple[int, int, list[int]]]:
    """Return the class, instance and standing alarms of each entity in the response to Get all alarms next."""
    reports = []
    for start in range(0, len(message.contents) - AlarmReport.size + 1, AlarmReport.size):
        report = AlarmReport.unpack(message.contents[start:])
        if report.reported_class_id:
            reports.append((report.reported_class_id, report.reported_instance, alarm_bits(report.bitmap)))
    return reports
