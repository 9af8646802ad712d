"""Any OMCI message as a tree of named parts."""

from collections.abc import Iterable
from ipaddress import IPv4Address
from typing import TypeVar

from ..codec.crc import omci_crc
from ..codec.records import Record
from ..errors import WireError
from ..ethernet.vlan import TaggingRule
from ..explain.tree import Part, bytes_part, group_part, record_part
from ..serials import format_serial
from .catalog import Attribute, alarm_name, class_name, find_class
from .codes import NULL_POINTER, Me, MessageType, Result
from .contents import AlarmReport, FailureMasks, Uploaded, UploadedSize, alarm_bits, layout_of
from .message import ExtendedHeader, Header, Message, Trailer, parse
from .pointers import BRIDGE_PORT_TYPES, TAGGING_ASSOCIATIONS
from .values import split_values

_AnyRecord = TypeVar("_AnyRecord", bound=Record)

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
    """Never raises. The message may lack its trailer or its check; a MIC is shown, and cannot be checked here.

    The root is named like the message. Its children are the header's fields, `contents`, and then `trailer` and
    `check` where present. Attributes are named by their catalogue keys.
    """
    try:
        message = parse(data)
    except WireError as error:
        return bytes_part("Malformed", data, 0, len(data), "Not an OMCI message", problem=error.cause.replace("-", " "))
    header = (ExtendedHeader if message.extended else Header).unpack(data)
    parts = [_interpreted(part, message.class_id) for part in record_part(header).children]
    if message.high_priority:
        parts[0] = parts[0]._replace(meaning="high priority")
    end = header.size + len(message.contents)
    if inner := _Contents(message, data[:end], header.size).parts():
        parts.append(group_part("contents", inner, f"{class_name(message.class_id)}, instance {message.instance:#06x}"))
    if not message.extended and len(data) >= end + Trailer.size:
        parts.append(record_part(Trailer.unpack(data[end:]), end)._replace(name="trailer"))
        end += Trailer.size
    if len(data) >= end + 4:
        check = data[end : end + 4]
        verdict = "correct CRC" if check == omci_crc(data[:end]) else "a MIC, or a wrong CRC" if any(check) else "blank"
        reveals = any(part.secret for top in parts for part in top.walk())
        parts.append(bytes_part("check", data, end, end + 4, "CRC-32 or MIC", meaning=verdict, secret=reveals))
    purpose = _PURPOSES.get(message.action, "")
    doc = f"Answers this: {purpose[0].lower()}{purpose[1:]}" if message.ack and purpose else purpose
    problem = "" if purpose else "unknown message type"
    return Part(message.name, 0, 8 * len(data), None, class_name(message.class_id), doc, parts, problem=problem)


def _interpreted(part: Part, class_id: int) -> Part:
    """Adds the meaning of a header's or a record's field."""
    name, value = part.name, part.value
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
    key, value = attribute.key, attribute.decode(raw)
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
            return class_name(target) if (target := _CHOICES[class_id, key].get(value)) else ""
        return (_CODES.get((class_id, key)) or _CODES.get(key, {})).get(value, "")
    if key == "serial_number":
        return format_serial(raw)
    if key.endswith("mac_address"):
        return raw.hex(":")
    if (class_id, attribute.index) == (Me.EXTENDED_VLAN_TAGGING, 6):
        return TaggingRule.unpack(raw).describe()
    return ""


class _Contents:
    """Walks through a message's contents, and leaves a part for everything that it passes."""

    def __init__(self, message: Message, data: bytes, start: int) -> None:
        self._message, self._data, self._at = message, data, start
        self._parts: list[Part] = []
        self._hides = False
        """Whether bytes that cannot be read may hold a secret."""

    def parts(self) -> list[Part]:
        message = self._message
        self._enter(message.class_id)
        if message.ack and message.action in (MessageType.MIB_UPLOAD_NEXT, MessageType.GET_ALL_ALARMS_NEXT):
            while self._report() and message.extended:
                pass
        else:
            layout = layout_of(message)
            head = self._record(layout, message.class_id) if layout else None
            self._body(getattr(head, "mask", 0))
        self._rest()
        return self._parts

    def _enter(self, class_id: int) -> None:
        layout = find_class(class_id)
        self._hides = layout is None or any(attribute.secret for attribute in layout.attributes)

    def _body(self, mask: int) -> None:
        _, action, class_id, _, _, extended, _, ack = self._message
        layout, end = find_class(class_id), len(self._data)
        if ack and action in (MessageType.GET, MessageType.GET_CURRENT_DATA):
            end -= 0 if extended else FailureMasks.size
            if self._message.result in (Result.SUCCESS, Result.ATTRIBUTES_FAILED):
                self._values(class_id, mask, end, table_sizes=True)
            if not extended:
                self._rest(end)
                self._record(FailureMasks, class_id)
        elif ack:
            if action == MessageType.GET_NEXT and self._message.result == Result.SUCCESS:
                self._blob("slice", "Part of the table, cut without regard to its rows", end, self._hides)
        elif action == MessageType.CREATE:
            attributes = [item for item in layout.attributes if item.set_by_create] if layout else None
            self._attributes(class_id, attributes, end)
        elif action == MessageType.SET:
            self._values(class_id, mask, end)
        elif action == MessageType.ATTRIBUTE_VALUE_CHANGE:
            self._attributes(
                class_id, [item for item in layout.masked(mask) if not item.is_table] if layout else None, end
            )
        elif action == MessageType.SET_TABLE:
            table = layout.masked(mask)[:1] if layout else None
            self._attributes(class_id, table and table * ((end - self._at) // table[0].size), end)
        elif action == MessageType.DOWNLOAD_SECTION:
            self._blob("data", "Part of the image", end)

    def _report(self) -> bool:
        """One entity of an upload or an audit, as a group. False when there is none."""
        message, end = self._message, len(self._data)
        upload, sized = message.action == MessageType.MIB_UPLOAD_NEXT, message.extended
        start = self._at + (UploadedSize.size if upload and sized else 0)
        class_id, first = int.from_bytes(self._data[start : start + 2]), len(self._parts)
        if not class_id or start + (Uploaded.size if upload else AlarmReport.size) > end:
            return False
        self._enter(class_id)
        if upload:
            if sized and (size := self._record(UploadedSize, class_id)):
                end = min(end, start + Uploaded.size + size.values_bytes)
            head = self._record(Uploaded, class_id)
            self._values(class_id, head.mask if head else 0, end)
            self._rest(end)
        else:
            self._record(AlarmReport, class_id)
        self._parts[first:] = [group_part("entity", self._parts[first:], meaning=class_name(class_id))]
        return True

    def _record(self, layout: type[_AnyRecord], class_id: int) -> _AnyRecord | None:
        """An extended message may leave out trailing fields."""
        if self._at >= len(self._data):
            return None
        record = layout.unpack(self._data[self._at :].ljust(layout.size, b"\0"))
        fields = record_part(record, self._at).children
        there = [part for part in fields if part.offset_bits + part.width_bits <= 8 * len(self._data)]
        self._parts += (_interpreted(part, class_id) for part in there)
        self._at = min(self._at + layout.size, len(self._data))
        return record

    def _values(self, class_id: int, mask: int, end: int, table_sizes: bool = False) -> None:
        layout = find_class(class_id)
        self._attributes(class_id, layout.masked(mask) if layout else None, end, table_sizes)

    def _attributes(
        self, class_id: int, attributes: Iterable[Attribute] | None, end: int, table_sizes: bool = False
    ) -> None:
        if attributes is None:
            self._blob("values", "Attributes of a class whose layout is unknown", end, self._hides)
            return
        for attribute, raw in split_values(attributes, self._data[self._at : end], table_sizes=table_sizes):
            if table_sizes and attribute.is_table:
                value, meaning, secret = int.from_bytes(raw), "bytes in the table", False
            else:
                value, meaning, secret = attribute.decode(raw), _meaning(class_id, attribute, raw), attribute.secret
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
            self._blob("surplus", "Bytes beyond what the layout accounts for", end, self._hides)
        else:
            self._blob("padding", "Zeros", end)
