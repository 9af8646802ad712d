"""Short descriptions of messages and entities."""

import re
from collections.abc import Collection
from functools import lru_cache
from itertools import islice

from ...protocol.omci.catalog import alarm_name, class_name
from ...protocol.omci.codes import RESULT_NAMES, MessageType
from ...protocol.omci.message import Message
from ...protocol.omci.replies import alarm_state, upload_records
from ...protocol.omci.upload import HEAD
from ...protocol.serials import format_serial
from .decoded import DecodedMessage
from .raw import counted
from .secrets import MASK, VENDOR_ID_BYTES

_NOT_PLAIN = re.compile(r"[^ -~]")
_ABBREVIATIONS = {
    "Physical path termination point": "PPTP",
    "termination point": "TP",
    "performance monitoring history data": "PM",
    "Virtual Ethernet interface point": "VEIP",
    " configuration data": "",
    "IEEE 802.1p mapper service profile": "802.1p mapper",
}
_KEY_PLOAM_FIELDS = (
    "assigned_onu_id",
    "eqd_bits",
    "alloc_id",
    "port_id",
    "index",
    "completion",
    "access",
    "key_index",
)


def plain(text: str) -> str:
    """Escape all but printable ASCII, so that text from the input cannot steer a terminal."""
    return _NOT_PLAIN.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def abridged(names: Collection[str], limit: int = 5) -> str:
    """List the first few names, and count the rest."""
    return plain(", ".join(islice(names, limit))) + (f" and {len(names) - limit} more" if len(names) > limit else "")


def serial_text(serial: bytes) -> str:
    text = format_serial(serial)
    own = serial[VENDOR_ID_BYTES:]
    return text[: -2 * len(own)] + "**" * len(own) if own == MASK * len(own) else text


@lru_cache(maxsize=1024)
def class_text(class_id: int) -> str:
    name = class_name(class_id).removesuffix(f" {class_id}")
    for words, abbreviation in _ABBREVIATIONS.items():
        name = name.replace(words, abbreviation)
    return f"{name} {class_id}"


def entity_text(class_id: int, instance: int) -> str:
    return f"{class_text(class_id)}/{instance:#06x}"


def result_text(result: int) -> str:
    return f"result {result}, {RESULT_NAMES.get(result, 'undefined')}"


def _omci_synopsis(message: Message) -> str:
    action = message.action
    number = int.from_bytes(message.contents[:2])
    if action in (MessageType.MIB_UPLOAD, MessageType.GET_ALL_ALARMS):
        return f"{counted(number, 'message')} to follow" if message.ack else ""
    if action in (MessageType.MIB_UPLOAD_NEXT, MessageType.GET_ALL_ALARMS_NEXT) and not message.ack:
        return f"number {number}"
    if action == MessageType.MIB_UPLOAD_NEXT:
        records = upload_records(message)
        if len(records) != 1:
            return counted(len(records), "record")
        return entity_text(*divmod(HEAD.unpack_from(records[0])[0], 0x10000))
    entity = entity_text(message.class_id, message.instance)
    if action == MessageType.ALARM:
        return f"{entity}: {', '.join(alarm_name(message.class_id, bit) for bit in alarm_state(message)[0]) or 'clear'}"
    if message.result is None:
        return entity
    return f"{entity}: {result_text(message.result) if message.result else 'success'}"


def synopsis(decoded: DecodedMessage) -> str:
    """Say in a few words what a message is about, to follow its name."""
    if decoded.omci:
        return _omci_synopsis(decoded.omci)
    if decoded.ploam is None:
        return "unknown to this standard"
    body = decoded.ploam.body
    words = []
    for field in body.fields:
        if field.name == "serial" and any(serial := getattr(body, field.name)):
            words.append(serial_text(serial))
        elif field.name in _KEY_PLOAM_FIELDS:
            value = getattr(body, field.name)
            words.append(field.values.get(value) or f"{field.name} {value}")
    return ", ".join(words)
