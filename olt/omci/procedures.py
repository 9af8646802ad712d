"""The OMCI exchanges that take several messages: retries, tables, the MIB upload and the alarm audit."""

from functools import lru_cache

from ...protocol.omci import replies, requests
from ...protocol.omci.catalog import Value, class_name, entity_class
from ...protocol.omci.codes import RESULT_NAMES, MessageType, Result
from ...protocol.omci.contents import AlarmMode, Count, GetOutcome, Next, read
from ...protocol.omci.message import Message
from ...protocol.omci.values import TABLE_SIZE_BYTES, fill_messages
from ...protocol.sim.clock import SECOND
from .alarms import EntityAlarm
from .omcc import OmciError, Pause, Steps

_BUSY_PAUSE = Pause(SECOND // 4)
_BUSY_TRIES = 240
_MAX_TABLE_BYTES = 1 << 20
_MAX_RECORDS = 65535

AttributeValues = dict[str, Value | list[bytes]]
"""By key. A table is the list of its rows."""


def entity_name(class_id: int, instance: int) -> str:
    return f"{class_name(class_id)} {class_id}/{instance:#06x}"


def failure(request: Message, answer: Message) -> str | None:
    """Describe an answer whose result is not success."""
    if not answer.result:
        return None
    words = RESULT_NAMES.get(answer.result, "unassigned")
    return f"{request.name} of {entity_name(request.class_id, request.instance)}: result {answer.result} ({words})"


def ask(request: Message) -> Steps[Message]:
    """Send a request, and again for up to a minute while the ONU says that it is busy."""
    answer = yield request
    for _ in range(_BUSY_TRIES):
        if answer.result != Result.BUSY:
            break
        yield _BUSY_PAUSE
        answer = yield request
    return answer


def demand(request: Message) -> Steps[Message]:
    """As `ask`, and raise `OmciError` on any result other than success."""
    answer = yield from ask(request)
    if problem := failure(request, answer):
        raise OmciError(problem)
    return answer


def read_value(class_id: int, instance: int, key: str) -> Steps[Value | None]:
    """Read one attribute. Return None if the ONU will not tell."""
    answer = yield from ask(_get(class_id, instance, key))
    return replies.got_values(answer).get(key)


def read_number(class_id: int, instance: int, key: str) -> Steps[int | None]:
    value = yield from read_value(class_id, instance, key)
    return value if isinstance(value, int) else None


def read_values(class_id: int, instance: int, keys: list[str], current: bool) -> Steps[tuple[int, AttributeValues]]:
    """Read attributes in as many Gets as they need. Return the last result that was not success, and the values."""
    layout = entity_class(class_id)
    result = 0
    values: AttributeValues = {}
    attributes = layout.masked(layout.mask_of(*keys))
    sized = ((item, bytes(TABLE_SIZE_BYTES if item.is_table else item.size)) for item in attributes)
    for mask, _ in fill_messages(sized, replies.BASELINE_GET_BYTES):
        wanted = (item.key for item in layout.masked(mask))
        answer = yield from ask(requests.get(class_id, instance, *wanted, current=current))
        result = answer.result or result
        if answer.result not in (Result.SUCCESS, Result.ATTRIBUTES_FAILED):
            break
        if answer.class_id != class_id:
            continue
        for key, value in replies.got_values(answer).items():
            if layout.attribute(key).is_table and isinstance(value, int):  # a Get gives only its size
                values[key] = yield from _read_table(class_id, instance, key, value)
            else:
                values[key] = value
    return result, values


def _read_table(class_id: int, instance: int, key: str, size: int) -> Steps[list[bytes]]:
    if size > _MAX_TABLE_BYTES:
        raise OmciError(f"the ONU gives {key} a size of {size} bytes, which cannot be right")
    data = bytearray()
    for sequence in range(0x10000):
        if len(data) >= size:
            break
        answer = yield from demand(requests.get_next(class_id, instance, key, sequence))
        piece = answer.contents[GetOutcome.size :]
        if not piece:
            break
        data += piece
    row_bytes = entity_class(class_id).attribute(key).size
    table = bytes(data[:size])
    return [table] if row_bytes == 1 else [table[at : at + row_bytes] for at in range(0, len(table), row_bytes)]


def upload() -> Steps[list[bytes]]:
    """Return the ONU's records. An empty answer means that its snapshot has expired, so it starts over, once."""
    records: list[bytes] = []
    for is_last_try in (False, True):
        records = []
        count = read(Count, (yield requests.request(MessageType.MIB_UPLOAD))).count
        for sequence in range(count):
            found = replies.upload_records((yield _upload_next(sequence)))
            if (not found and not is_last_try) or len(records) > _MAX_RECORDS:
                break
            records += map(_shared, found)
        else:
            break
    if not records:
        raise OmciError("the MIB upload is empty")
    return records


def read_alarms(count: int) -> Steps[list[EntityAlarm]]:
    """Fetch the alarms of as many entities as `GET_ALL_ALARMS` announced. An extended answer reports several."""
    reports: list[tuple[int, int, list[int]]] = []
    for sequence in range(count):
        answer = yield requests.request(MessageType.GET_ALL_ALARMS_NEXT, contents=Next(sequence=sequence))
        found = replies.alarm_reports(answer)
        reports += found
        if not found or len(reports) >= count:
            break
    return [EntityAlarm(class_id, instance, bit) for class_id, instance, bits in reports for bit in bits]


GET_ALL_ALARMS = requests.request(MessageType.GET_ALL_ALARMS, contents=AlarmMode(mode=0))
_get = lru_cache(maxsize=64)(requests.get)


@lru_cache(maxsize=1024)
def _upload_next(sequence: int) -> Message:
    return requests.request(MessageType.MIB_UPLOAD_NEXT, contents=Next(sequence=sequence))


@lru_cache(maxsize=16384)
def _shared(record: bytes) -> bytes:
    """Return an equal record that is already in memory, since ONUs of one model upload nearly the same."""
    return record
