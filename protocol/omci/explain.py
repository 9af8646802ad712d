"""Any OMCI message as a tree of named parts."""

from collections.abc import Iterable
from ipaddress import IPv4Address
from itertools import repeat
from typing import TypeVar

from ..codec.crc import omci_crc
from ..codec.records import Record
from ..errors import WireError
from ..ethernet.vlan import EnhancedRule, TaggingRule
from ..explain.tree import Part, bytes_part, group_part, record_part
from ..serials import format_serial
from .catalog import Attribute, alarm_name, class_name, find_class
from .codes import NULL_POINTER, Me, MessageType, Result
from .contents import AlarmReport, FailureMasks, Uploaded, UploadedSize, alarm_bits, layout_of
from .message import MIC_BYTES, ExtendedHeader, Header, Message, Trailer, parse
from .pointers import BRIDGE_PORT_TYPES, TAGGING_ASSOCIATIONS
from .values import split_values

_Layout = TypeVar("_Layout", bound=Record)

_PURPOSES: dict[int, str] = {
    MessageType.CREATE: "The OLT makes an entity, and gives its set-by-create attributes",
    MessageType.DELETE: "The OLT removes an entity that it made",
    MessageType.SET: "The OLT writes attributes, or one row of a table",
    MessageType.GET: "The OLT reads attributes; of a table it gets the size, and the ONU takes a snapshot",
    MessageType.GET_ALL_ALARMS: "The OLT starts an alarm audit, and learns how many entities have alarms",
    MessageType.GET_ALL_ALARMS_NEXT: "The OLT fetches the next part of an alarm audit",
    MessageType.MIB_UPLOAD: "The OLT has the ONU take a snapshot of its MIB, and learns how many messages that fills",
    MessageType.MIB_UPLOAD_NEXT: "The OLT fetches the next part of the MIB's snapshot",
    MessageType.MIB_RESET: "The OLT has the ONU forget all provisioning",
    MessageType.ALARM: "The ONU reports every alarm that now stands on one entity",
    MessageType.ATTRIBUTE_VALUE_CHANGE: "The ONU reports values that it changed by itself",
    MessageType.TEST: "The OLT asks for a test or a measurement, whose result comes in a later message",
    MessageType.START_SOFTWARE_DOWNLOAD: "The OLT announces an image, and the two agree on a window",
    MessageType.DOWNLOAD_SECTION: "The OLT sends a piece of the image; only the last of a window is answered",
    MessageType.END_SOFTWARE_DOWNLOAD: "The OLT gives the image's CRC, and the ONU checks and stores it",
    MessageType.ACTIVATE_SOFTWARE: "The OLT has the ONU restart into an image, this once",
    MessageType.COMMIT_SOFTWARE: "The OLT makes an image the one that the ONU always starts",
    MessageType.SYNCHRONIZE_TIME: "The OLT aligns the 15-minute intervals, which clears all PM counters",
    MessageType.REBOOT: "The OLT has the ONU restart",
    MessageType.GET_NEXT: "The OLT fetches the next slice of a table's snapshot",
    MessageType.TEST_RESULT: "The ONU reports the result of a test",
    MessageType.GET_CURRENT_DATA: "The OLT reads the counters of the running 15-minute interval",
    MessageType.SET_TABLE: "The OLT writes several rows of a table",
}
_CODES: dict[str | tuple[int, str], dict[int, str]] = {
    "administrative_state": {0: "unlocked", 1: "locked"},
    "operational_state": {0: "enabled", 1: "disabled"},
    "interworking_option": {0: "TDM", 1: "MAC bridge", 5: "802.1p mapper", 6: "downstream broadcast"},
    (Me.GEM_PORT, "direction"): {1: "upstream", 2: "downstream", 3: "both ways"},
    (Me.T_CONT, "alloc_id"): {0xFFFF: "unassigned"},
}
_CHOICES: dict[tuple[int, str], dict[int, int]] = {
    (Me.BRIDGE_PORT, "tp_type"): BRIDGE_PORT_TYPES,
    (Me.EXTENDED_VLAN_TAGGING, "association_type"): TAGGING_ASSOCIATIONS,
}
_SCALES = {  # what one count is worth, what to add, and the unit
    "optical_signal_level": (0.002, 0, "dBm"),
    "transmit_optical_level": (0.002, 0, "dBm"),
    "rx_power": (0.002, -30, "dBm"),
    "tx_power": (0.002, -30, "dBm"),
    "supply": (0.02, 0, "V"),
    "bias": (0.002, 0, "mA"),
    "temperature": (1 / 256, 0, "°C"),
}
_ADDRESSES = ("ip_address", "mask", "gateway", "primary_dns", "secondary_dns", "address")


def explain(data: bytes) -> Part:
    """Return the tree of a message, which may lack its trailer or its MIC. No bytes make it raise.

    A CRC is verified; a MIC is only shown, since it needs the ONU's key.

    The root is named like the message. Its children are the header's fields, `contents`, and then `trailer` and
    `check` where present. Attributes are named by their catalogue keys.
    """
    try:
        message = parse(data)
    except WireError as error:
        return bytes_part("Malformed", data, 0, len(data), "Not an OMCI message", problem=error.cause.replace("-", " "))
    header = ExtendedHeader.unpack(data) if message.extended else Header.unpack(data)
    parts = [_interpreted(part, message.class_id) for part in record_part(header).children]
    if message.high_priority:
        parts[0] = parts[0]._replace(meaning="high priority")
    end = header.size + len(message.contents)
    contents = _ContentsReader(message, data[:end], header.size).parts()
    if contents:
        parts.append(
            group_part("contents", contents, f"{class_name(message.class_id)}, instance {message.instance:#06x}")
        )
    if not message.extended and len(data) >= end + Trailer.size:
        parts.append(record_part(Trailer.unpack(data[end:]), end)._replace(name="trailer"))
        end += Trailer.size
    if len(data) >= end + MIC_BYTES:
        covers_secret = any(part.secret for top in parts for part in top.walk())
        parts.append(_mic_part(data, end, covers_secret))
    purpose = _PURPOSES.get(message.action, "")
    doc = f"Answers this: {purpose[0].lower()}{purpose[1:]}" if message.ack and purpose else purpose
    problem = "" if purpose else "unknown message type"
    return Part(message.name, 0, 8 * len(data), None, class_name(message.class_id), doc, parts, problem=problem)


def _mic_part(data: bytes, at: int, secret: bool) -> Part:
    mic = data[at : at + MIC_BYTES]
    if mic == omci_crc(data[:at]):
        verdict = "correct CRC"
    elif any(mic):
        verdict = "a MIC, or a wrong CRC"
    else:
        verdict = "blank"
    return bytes_part("check", data, at, at + MIC_BYTES, "CRC-32 or MIC", meaning=verdict, secret=secret)


def _interpreted(part: Part, class_id: int) -> Part:
    """Add the meaning of a header's or a record's field."""
    name = part.name
    value = part.value
    if isinstance(value, bytes) and name == "bitmap":
        return part._replace(meaning=", ".join(alarm_name(class_id, bit) for bit in alarm_bits(value)) or "no alarm")
    if not isinstance(value, int):
        return part
    if name.endswith("class_id"):
        return part._replace(meaning=class_name(value))
    if name.endswith("mask") and (layout := find_class(class_id)):
        return part._replace(meaning=", ".join(attribute.key for attribute in layout.masked(value)))
    return part._replace(meaning=_scaled(name, value)) if name in _SCALES else part


def _scaled(key: str, counts: int) -> str:
    step, offset, unit = _SCALES[key]
    return f"{counts * step + offset:.2f} {unit}"


def _meaning(class_id: int, attribute: Attribute, raw: bytes) -> str:
    """Return what an attribute's value stands for, or nothing if the value says it all."""
    key = attribute.key
    value = attribute.decode(raw)
    if isinstance(value, int):
        if key in _SCALES:
            return _scaled(key, value)
        if class_id == Me.IP_HOST and key.removeprefix("current_") in _ADDRESSES:
            return str(IPv4Address(value))
        if key == "related_port":
            return f"port or T-CONT {value >> 16:#06x}, priority {value & 0xFFFF}"
        if attribute.kind == "pointer":
            return "none" if value == NULL_POINTER else f"{value:#06x}"
        if (class_id, key) in _CHOICES:
            target = _CHOICES[class_id, key].get(value)
            return class_name(target) if target else ""
        names = _CODES.get((class_id, key)) or _CODES.get(key, {})
        return names.get(value, "")
    if key == "serial_number":
        return format_serial(raw)
    if key.endswith("mac_address"):
        return raw.hex(":")
    if (class_id, attribute.index) == (Me.EXTENDED_VLAN_TAGGING, 6):
        return TaggingRule.unpack(raw).describe()
    if (class_id, attribute.index) == (Me.EXTENDED_VLAN_TAGGING, 10):
        return {2: "delete the row", 3: "clear the table"}.get(raw[0] >> 6) or EnhancedRule.unpack(raw).describe()
    return ""


class _ContentsReader:
    """A cursor in a message's contents, which adds a part for everything that it passes."""

    def __init__(self, message: Message, data: bytes, start: int) -> None:
        self._message = message
        self._data = data
        self._at = start
        self._parts: list[Part] = []
        self._may_hold_secret = False
        """Whether bytes that cannot be read may hold a secret."""

    def parts(self) -> list[Part]:
        message = self._message
        self._enter(message.class_id)
        if message.ack and message.action in (MessageType.MIB_UPLOAD_NEXT, MessageType.GET_ALL_ALARMS_NEXT):
            found = self._report()
            while found and message.extended:  # a baseline message reports only one entity
                found = self._report()
        else:
            layout = layout_of(message)
            head = self._record(layout, message.class_id) if layout else None
            mask = getattr(head, "mask", 0)
            if message.ack:
                self._response_body(mask)
            else:
                self._request_body(mask)
        self._rest()
        return self._parts

    def _enter(self, class_id: int) -> None:
        """Begin to read about an entity of this class."""
        layout = find_class(class_id)
        self._may_hold_secret = layout is None or any(attribute.secret for attribute in layout.attributes)

    def _response_body(self, mask: int) -> None:
        message = self._message
        end = len(self._data)
        if message.action in (MessageType.GET, MessageType.GET_CURRENT_DATA):
            if not message.extended:
                end -= FailureMasks.size
            if message.result in (Result.SUCCESS, Result.ATTRIBUTES_FAILED):
                self._values(message.class_id, mask, end, table_sizes=True)
            if not message.extended:
                self._rest(end)
                self._record(FailureMasks, message.class_id)
        elif message.action == MessageType.GET_NEXT and message.result == Result.SUCCESS:
            self._blob("slice", "Part of the table, cut without regard to its rows", end, self._may_hold_secret)

    def _request_body(self, mask: int) -> None:
        """Read what follows the fixed part of a request or a notification."""
        class_id = self._message.class_id
        layout = find_class(class_id)
        end = len(self._data)
        match self._message.action:
            case MessageType.CREATE:
                attributes = [item for item in layout.attributes if item.set_by_create] if layout else None
                self._attributes(class_id, attributes, end)
            case MessageType.SET:
                self._values(class_id, mask, end)
            case MessageType.ATTRIBUTE_VALUE_CHANGE:
                attributes = [item for item in layout.masked(mask) if not item.is_table] if layout else None
                self._attributes(class_id, attributes, end)
            case MessageType.SET_TABLE:
                self._table_rows(class_id, mask, end)
            case MessageType.DOWNLOAD_SECTION:
                self._blob("data", "Part of the image", end)

    def _table_rows(self, class_id: int, mask: int, end: int) -> None:
        layout = find_class(class_id)
        if layout is None:
            self._attributes(class_id, None, end)
        elif layout.masked(mask):
            table = layout.masked(mask)[0]
            row_count = (end - self._at) // table.size
            self._attributes(class_id, repeat(table, row_count), end)

    def _report(self) -> bool:
        """Read one entity of an upload or of an alarm audit, as a group. Return False if present is none."""
        message = self._message
        end = len(self._data)
        upload = message.action == MessageType.MIB_UPLOAD_NEXT
        sized = message.extended
        start = self._at + (UploadedSize.size if upload and sized else 0)
        class_id = int.from_bytes(self._data[start : start + 2])
        first = len(self._parts)
        if not class_id or start + (Uploaded.size if upload else AlarmReport.size) > end:
            return False
        self._enter(class_id)
        if upload:
            size = self._record(UploadedSize, class_id) if sized else None
            if size:
                end = min(end, start + Uploaded.size + size.values_bytes)
            head = self._record(Uploaded, class_id)
            self._values(class_id, head.mask if head else 0, end)
            self._rest(end)
        else:
            self._record(AlarmReport, class_id)
        self._parts[first:] = [group_part("entity", self._parts[first:], meaning=class_name(class_id))]
        return True

    def _record(self, layout: type[_Layout], class_id: int) -> _Layout | None:
        """Read a record. An extended message may leave out trailing fields, which get no part."""
        if self._at >= len(self._data):
            return None
        record = layout.unpack(self._data[self._at :].ljust(layout.size, b"\0"))
        fields = record_part(record, self._at).children
        present = [part for part in fields if part.offset_bits + part.width_bits <= 8 * len(self._data)]
        self._parts += (_interpreted(part, class_id) for part in present)
        self._at = min(self._at + layout.size, len(self._data))
        return record

    def _values(self, class_id: int, mask: int, end: int, table_sizes: bool = False) -> None:
        layout = find_class(class_id)
        self._attributes(class_id, layout.masked(mask) if layout else None, end, table_sizes)

    def _attributes(
        self, class_id: int, attributes: Iterable[Attribute] | None, end: int, table_sizes: bool = False
    ) -> None:
        """Read the values of these attributes. None stands for those of a class whose layout is unknown."""
        if attributes is None:
            self._blob("values", "Attributes of a class whose layout is unknown", end, self._may_hold_secret)
            return
        for attribute, raw in split_values(attributes, self._data[self._at : end], table_sizes=table_sizes):
            if table_sizes and attribute.is_table:
                value = int.from_bytes(raw)
                meaning = "bytes in the table"
                secret = False
            else:
                value = attribute.decode(raw)
                meaning = _meaning(class_id, attribute, raw)
                secret = attribute.secret
            self._parts.append(
                Part(attribute.key, 8 * self._at, 8 * len(raw), value, meaning, attribute.name, (), secret)
            )
            self._at += len(raw)

    def _blob(self, name: str, doc: str, end: int, secret: bool = False) -> None:
        if self._at < end:
            secret = secret and any(self._data[self._at : end])
            self._parts.append(bytes_part(name, self._data, self._at, end, doc, secret=secret))
            self._at = end

    def _rest(self, end: int | None = None) -> None:
        end = len(self._data) if end is None else end
        if any(self._data[self._at : end]):
            self._blob("surplus", "Bytes beyond what the layout accounts for", end, self._may_hold_secret)
        else:
            self._blob("padding", "Zeros", end)
