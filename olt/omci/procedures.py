"""Exchanges that take several messages."""

from functools import lru_cache
from typing import Any

from ...protocol.omci import replies, requests
from ...protocol.omci.catalog import class_name, entity_class
from ...protocol.omci.codes import RESULT_NAMES, MessageType, Result
from ...protocol.omci.contents import AlarmMode, Count, GetOutcome, Next, read
from ...protocol.omci.message import Message
from ...protocol.omci.values import TABLE_SIZE_BYTES, fill_messages
from ...protocol.sim.clock import SECOND
from .omcc import OmciError, Pause, Steps

_BUSY_PAUSE, _BUSY_TRIES = Pause(SECOND // 4), 240
_MAX_TABLE_BYTES = 1 << 20
_MAX_RECORDS = 65535


def entity_name(class_id: int, instance: int) -> str:
    return f"{class_name(class_id)} {class_id}/{instance:#06x}"


def failure(request: Message, answer: Message) -> str | None:
    """In words, if the answer has a result other than success."""
    if not answer.result:
        return None
    words = RESULT_NAMES.get(answer.result, "unassigned")
    return f"{request.name} of {entity_name(request.class_id, request.instance)}: result {answer.result} ({words})"


def ask(request: Message) -> Steps[Message]:
    """Asks again, for up to a minute, while the ONU says that it is busy."""
    answer = yield request
    for _ in range(_BUSY_TRIES):
        if answer.result != Result.BUSY:
            break
        yield _BUSY_PAUSE
        answer = yield request
    return answer


def demand(request: Message) -> Steps[Message]:
    answer = yield from ask(request)
    if problem := failure(request, answer):
        raise OmciError(problem)
    return answer


def read_value(class_id: int, instance: int, key: str) -> Steps[Any]:
    """None if the ONU will not tell."""
    return replies.got_values((yield from ask(_get(class_id, instance, key)))).get(key)


def read_values(class_id: int, instance: int, keys: list[str], current: bool) -> Steps[tuple[int, dict[str, Any]]]:
    """The worst result and the values, in as many Gets as they need. A table is the list of its rows."""
    layout, worst, values = entity_class(class_id), 0, {}
    attributes = layout.masked(layout.mask_of(*keys))
    sized = ((item, bytes(TABLE_SIZE_BYTES if item.is_table else item.size)) for item in attributes)
    for mask, _ in fill_messages(sized, replies.BASELINE_GET_BYTES):
        wanted = (item.key for item in layout.masked(mask))
        answer = yield from ask(requests.get(class_id, instance, *wanted, current=current))
        worst = answer.result or worst
        if answer.result not in (Result.SUCCESS, Result.ATTRIBUTES_FAILED):
            break
        for key, value in replies.got_values(answer).items() if answer.class_id == class_id else ():
            is_table = layout.attribute(key).is_table
            values[key] = (yield from _read_table(class_id, instance, key, value)) if is_table else value
    return worst, values


def _read_table(class_id: int, instance: int, key: str, size: int) -> Steps[list[bytes]]:
    if size > _MAX_TABLE_BYTES:
        raise OmciError(f"the ONU gives {key} a size of {size} bytes, which cannot be right")
    data = bytearray()
    for sequence in range(0x10000):
        if len(data) >= size:
            break
        answer = yield from demand(requests.get_next(class_id, instance, key, sequence))
        if not (piece := answer.contents[GetOutcome.size :]):
            break
        data += piece
    row_bytes, table = entity_class(class_id).attribute(key).size, bytes(data[:size])
    return [table] if row_bytes == 1 else [table[at : at + row_bytes] for at in range(0, len(table), row_bytes)]


def upload() -> Steps[list[bytes]]:
    """The ONU's records. Empty answers mean that its snapshot has expired, so the upload starts over, once."""
    records: list[bytes] = []
    for last_try in (False, True):
        records = []
        for sequence in range(read(Count, (yield requests.request(MessageType.MIB_UPLOAD))).count):
            found = replies.upload_records((yield _upload_next(sequence)))
            if (not found and not last_try) or len(records) > _MAX_RECORDS:
                break
            records += map(_shared, found)
        else:
            break
    if not records:
        raise OmciError("the MIB upload is empty")
    return records


def read_alarms(count: int) -> Steps[list[tuple[int, int, int]]]:
    """Follows `GET_ALL_ALARMS`. An extended answer reports several entities."""
    reports: list[tuple[int, int, list[int]]] = []
    for sequence in range(count):
        found = replies.alarm_reports(
            (yield requests.request(MessageType.GET_ALL_ALARMS_NEXT, contents=Next(sequence=sequence)))
        )
        reports += found
        if not found or len(reports) >= count:
            break
    return [(class_id, instance, bit) for class_id, instance, bits in reports for bit in bits]


GET_ALL_ALARMS = requests.request(MessageType.GET_ALL_ALARMS, contents=AlarmMode(mode=0))
_get = lru_cache(maxsize=64)(requests.get)


@lru_cache(maxsize=1024)
def _upload_next(sequence: int) -> Message:
    return requests.request(MessageType.MIB_UPLOAD_NEXT, contents=Next(sequence=sequence))


@lru_cache(maxsize=16384)
def _shared(record: bytes) -> bytes:
    """ONUs of one model upload nearly the same records, and keep one copy among them."""
    return record
