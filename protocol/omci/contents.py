"""The fixed part of each message's contents (G.988 clauses A.2 and A.3).

Attribute values, image data and lists follow it.
"""

from collections.abc import Iterable
from typing import TypeVar

from construct import BitsInteger, Bytes

from ..codec.records import Record, field, reserved
from .codes import RESULT_NAMES, Me, MessageType
from .message import Message

ALARM_BITS = 224
_Layout = TypeVar("_Layout", bound=Record)


class Outcome(Record):
    """Begins most answers."""

    _spare: None = reserved(4)
    result: int = field(BitsInteger(4), "Result", default=0, values=RESULT_NAMES)


class CreateOutcome(Outcome):
    """The answer to a Create."""

    failed_mask: int = field(BitsInteger(16), "Attributes with illegal values, with result 3", default=0)


class Mask(Record):
    """Begins a Get, Set, Set table or attribute value change."""

    mask: int = field(BitsInteger(16), "Attributes; the top bit is the first", default=0)


class FailureMasks(Record):
    """Ends the baseline answer to a Get."""

    unsupported_mask: int = field(BitsInteger(16), "Attributes that the ONU lacks, with result 9", default=0)
    failed_mask: int = field(BitsInteger(16), "Attributes that failed, with result 9", default=0)


class SetOutcome(Outcome):
    """The answer to a Set."""

    unsupported_mask: int = field(BitsInteger(16), "Attributes that the ONU lacks, with result 9", default=0)
    failed_mask: int = field(BitsInteger(16), "Attributes that could not be set, with result 9", default=0)


class GetOutcome(Outcome):
    """Begins the baseline answer to a Get, and either answer to a Get next."""

    mask: int = field(BitsInteger(16), "Attributes whose values follow", default=0)


class ExtendedGetOutcome(GetOutcome):
    """Begins the extended answer to a Get."""

    unsupported_mask: int = field(BitsInteger(16), "Attributes that the ONU lacks, with result 9", default=0)
    failed_mask: int = field(BitsInteger(16), "Attributes that could not be read, with result 9", default=0)


class GetNext(Mask):
    """Asks for one slice of a table's snapshot."""

    sequence: int = field(BitsInteger(16), "Slice of the table, from 0", default=0)


class AlarmMode(Record):
    """The contents of Get all alarms."""

    mode: int = field(
        BitsInteger(8), "Which alarms", default=0, values={0: "all", 1: "those not under alarm reporting control"}
    )


class Count(Record):
    """Answers MIB upload and Get all alarms."""

    count: int = field(BitsInteger(16), "How many there are to fetch", default=0)


class Next(Record):
    """Asks for one part of an upload or of an alarm audit."""

    sequence: int = field(BitsInteger(16), "Part wanted, from 0", default=0)


class Reported(Record):
    """Names the entity that a part of an upload or of an alarm audit is about."""

    reported_class_id: int = field(BitsInteger(16), "Class of the entity reported", default=0)
    reported_instance: int = field(BitsInteger(16), "Instance of the entity reported", default=0)


class Uploaded(Reported):
    """Begins a record of an upload."""

    mask: int = field(BitsInteger(16), "Attributes whose values follow", default=0)


class UploadedSize(Record):
    """Precedes each record of an extended upload."""

    values_bytes: int = field(BitsInteger(16), "Bytes of values in the record", default=0)


class AlarmReport(Reported):
    """One entity's alarms, in the answer to Get all alarms next."""

    bitmap: bytes = field(Bytes(28), "Alarms that stand; the top bit is alarm 0", default=bytes(28))


class Alarm(Record):
    """The contents of a baseline Alarm."""

    bitmap: bytes = field(Bytes(28), "Alarms that stand; the top bit is alarm 0", default=bytes(28))
    _padding: None = reserved(24)
    sequence: int = field(BitsInteger(8), "Alarm sequence number; a gap calls for an audit", default=0)


class ExtendedAlarm(Record):
    """The contents of an extended Alarm."""

    bitmap: bytes = field(Bytes(28), "Alarms that stand; the top bit is alarm 0", default=bytes(28))
    sequence: int = field(BitsInteger(8), "Alarm sequence number; a gap calls for an audit", default=0)


class SelfTest(Record):
    """Asks for a test of the ONU, a circuit pack or the ANI."""

    _spare: None = reserved(4)
    test: int = field(BitsInteger(4), "Test wanted; 8 and up are the vendor's", default=7, values={7: "self-test"})
    buffer_pointer: int = field(BitsInteger(16), "General purpose buffer for the results", default=0)
    parameters_pointer: int = field(BitsInteger(16), "Octet string with the vendor's parameters", default=0)


class SelfTestResult(Record):
    """The result of a self-test."""

    _spare: None = reserved(14)
    outcome: int = field(BitsInteger(2), "Outcome", default=1, values={0: "failed", 1: "passed", 2: "not completed"})
    buffer_pointer: int = field(BitsInteger(16), "General purpose buffer with the results", default=0)


class OpticalTestResult(Record):
    """The transceiver's readings. One that is not supported has a type of 0."""

    supply_type: int = field(BitsInteger(8), "1 if the supply voltage follows", default=1)
    supply: int = field(BitsInteger(16, signed=True), "Supply voltage in units of 20 mV", default=0)
    rx_type: int = field(BitsInteger(8), "3 if the received power follows", default=3)
    rx_power: int = field(BitsInteger(16, signed=True), "Received power in units of 0.002 dBµW", default=0)
    tx_type: int = field(BitsInteger(8), "5 if the launch power follows", default=5)
    tx_power: int = field(BitsInteger(16, signed=True), "Launch power in units of 0.002 dBµW", default=0)
    bias_type: int = field(BitsInteger(8), "9 if the laser's bias follows", default=9)
    bias: int = field(BitsInteger(16), "Bias current in units of 2 µA", default=0)
    temperature_type: int = field(BitsInteger(8), "12 if the temperature follows", default=12)
    temperature: int = field(BitsInteger(16, signed=True), "Temperature in units of 1/256 °C", default=0)
    buffer_pointer: int = field(BitsInteger(16), "General purpose buffer with more results", default=0)


class IpTest(Record):
    """Asks an IP host for a test. The target's address follows."""

    _spare: None = reserved(5)
    test: int = field(BitsInteger(3), "Test wanted", default=1, values={1: "ping", 2: "traceroute", 3: "extended ping"})


class IpTestResult(Record):
    """Begins the result of a ping or a traceroute."""

    _spare: None = reserved(5)
    outcome: int = field(
        BitsInteger(3),
        "What came back",
        default=0,
        values={0: "timed out", 1: "echo", 2: "time exceeded", 3: "unexpected answer", 4: "address not resolved"},
    )
    length: int = field(BitsInteger(8), "Bytes that follow", default=0)


class StartDownload(Record):
    """The contents of Start software download."""

    window_less_1: int = field(BitsInteger(8), "Sections in a window, less 1", default=0)
    image_bytes: int = field(BitsInteger(32), "Size of the image", default=0)
    targets: int = field(BitsInteger(8), "Images to be written", default=1)
    first_target: int = field(BitsInteger(16), "Instance of the first of them", default=0)


class StartDownloadOutcome(Outcome):
    """The answer to Start software download."""

    window_less_1: int = field(BitsInteger(8), "Sections in a window, less 1, as the ONU allows", default=0)
    targets: int = field(BitsInteger(8), "Images whose own results follow", default=0)


class Section(Record):
    """Precedes a piece of the image."""

    section: int = field(BitsInteger(8), "Section number within the window", default=0)


class SectionOutcome(Outcome):
    """The answer to the last section of a window."""

    section: int = field(BitsInteger(8), "Last section of the window", default=0)


class EndDownload(Record):
    """The contents of End software download."""

    crc: int = field(BitsInteger(32), "CRC-32 of the image", default=0)
    image_bytes: int = field(BitsInteger(32), "Size of the image", default=0)
    targets: int = field(BitsInteger(8), "Images written", default=1)
    first_target: int = field(BitsInteger(16), "Instance of the first of them", default=0)


class EndDownloadOutcome(Outcome):
    """The answer to End software download."""

    targets: int = field(BitsInteger(8), "Images whose own results follow", default=0)


class Restart(Record):
    """The contents of Reboot and Activate software."""

    condition: int = field(
        BitsInteger(8), "When to restart", default=0, values={0: "now", 1: "if no call", 2: "if no emergency call"}
    )


class Time(Record):
    """The contents of Synchronize time."""

    year: int = field(BitsInteger(16), "Year; with the rest all zero, no time is given", default=0)
    month: int = field(BitsInteger(8), "Month", default=0)
    day: int = field(BitsInteger(8), "Day", default=0)
    hour: int = field(BitsInteger(8), "Hour", default=0)
    minute: int = field(BitsInteger(8), "Minute", default=0)
    second: int = field(BitsInteger(8), "Second", default=0)


class TimeOutcome(Outcome):
    """The answer to Synchronize time."""

    taken: int = field(BitsInteger(8), "What was set", default=0, values={0: "15-minute tick", 1: "date and tick"})


# For each message type: what begins the request or notification, and what begins the answer.
LAYOUTS: dict[int, tuple[type[Record] | None, type[Record] | None]] = {
    MessageType.CREATE: (None, CreateOutcome),
    MessageType.DELETE: (None, Outcome),
    MessageType.SET: (Mask, SetOutcome),
    MessageType.GET: (Mask, GetOutcome),
    MessageType.GET_ALL_ALARMS: (AlarmMode, Count),
    MessageType.GET_ALL_ALARMS_NEXT: (Next, AlarmReport),
    MessageType.MIB_UPLOAD: (None, Count),
    MessageType.MIB_UPLOAD_NEXT: (Next, Uploaded),
    MessageType.MIB_RESET: (None, Outcome),
    MessageType.ALARM: (Alarm, None),
    MessageType.ATTRIBUTE_VALUE_CHANGE: (Mask, None),
    MessageType.TEST: (SelfTest, Outcome),
    MessageType.START_SOFTWARE_DOWNLOAD: (StartDownload, StartDownloadOutcome),
    MessageType.DOWNLOAD_SECTION: (Section, SectionOutcome),
    MessageType.END_SOFTWARE_DOWNLOAD: (EndDownload, EndDownloadOutcome),
    MessageType.ACTIVATE_SOFTWARE: (Restart, Outcome),
    MessageType.COMMIT_SOFTWARE: (None, Outcome),
    MessageType.SYNCHRONIZE_TIME: (Time, TimeOutcome),
    MessageType.REBOOT: (Restart, Outcome),
    MessageType.GET_NEXT: (GetNext, GetOutcome),
    MessageType.TEST_RESULT: (SelfTestResult, None),
    MessageType.GET_CURRENT_DATA: (Mask, GetOutcome),
    MessageType.SET_TABLE: (Mask, Outcome),
}
# Where the extended format differs, by message type and whether it is the answer.
_EXTENDED_LAYOUTS: dict[tuple[int, bool], type[Record]] = {
    (MessageType.GET, True): ExtendedGetOutcome,
    (MessageType.GET_CURRENT_DATA, True): ExtendedGetOutcome,
    (MessageType.MIB_UPLOAD_NEXT, True): UploadedSize,
    (MessageType.ALARM, False): ExtendedAlarm,
}
# Where a class has tests of its own, by message type and class.
_TEST_LAYOUTS: dict[tuple[int, int], type[Record]] = {
    (MessageType.TEST, Me.IP_HOST): IpTest,
    (MessageType.TEST, Me.IPV6_HOST): IpTest,
    (MessageType.TEST_RESULT, Me.IP_HOST): IpTestResult,
    (MessageType.TEST_RESULT, Me.IPV6_HOST): IpTestResult,
    (MessageType.TEST_RESULT, Me.ANI_G): OpticalTestResult,
}


def layout_of(message: Message) -> type[Record] | None:
    """Return the record with which this message's contents begin."""
    if message.extended and (message.action, message.ack) in _EXTENDED_LAYOUTS:
        return _EXTENDED_LAYOUTS[message.action, message.ack]
    if not message.ack and (message.action, message.class_id) in _TEST_LAYOUTS:
        return _TEST_LAYOUTS[message.action, message.class_id]
    request, response = LAYOUTS.get(message.action, (None, None))
    return response if message.ack else request


def read(layout: type[_Layout], message: Message) -> _Layout:
    """Unpack the start of a message's contents. Trailing fields that an extended message leaves out count as zero."""
    return layout.unpack(message.contents.ljust(layout.size, b"\0"))


def alarm_bitmap(bits: Iterable[int]) -> bytes:
    """Return the bitmap in which these alarms stand. Its top bit is alarm 0."""
    return sum(1 << (ALARM_BITS - 1 - bit) for bit in set(bits)).to_bytes(ALARM_BITS // 8)


def alarm_bits(bitmap: bytes) -> list[int]:
    """Return the numbers of the alarms that stand in a bitmap."""
    bits = []
    for index, byte in enumerate(bitmap):
        if byte:
            bits += [8 * index + bit for bit in range(8) if byte & (0x80 >> bit)]
    return bits
