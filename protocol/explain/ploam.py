"""A PLOAM message, field by field."""

from ..ploam_sets import ploam_set
from ..serials import format_serial
from ..standards import Standard
from ..tc.ploam import Direction, PloamSet
from .tree import Part, bytes_part, record_part, summary


def _mic_part(messages: PloamSet, data: bytes, direction: Direction, key: bytes | None, secret: bool) -> Part:
    if messages.mic_bytes == 1:
        name = "crc"
        doc = "CRC-8 of the twelve octets before it"
    else:
        name = "mic"
        doc = "Message integrity check: an AES-CMAC of the direction and the 40 octets before it"
    part = bytes_part(name, data, messages.size - messages.mic_bytes, messages.size, doc, secret=secret)
    if len(data) < messages.size:
        return part._replace(meaning="missing")
    if messages.uses_default_key(data, direction):
        key = None
    elif key is None:
        return part._replace(meaning="not checked: it needs the ONU's key")
    if messages.verify(data, direction, key):
        return part._replace(meaning="correct")
    return part._replace(meaning="wrong", problem=f"the {name.upper()} does not match")


def explain_ploam(standard: Standard, data: bytes, direction: Direction, key: bytes | None = None) -> Part:
    """Return the tree of a message: the root has its name, above the header's fields, the body's, and the MIC.

    The MIC may be missing, as in many logs. No bytes make it raise: see each part's `problem`.
    """
    messages = ploam_set(standard)
    mic_at = messages.size - messages.mic_bytes
    if len(data) not in (messages.size, mic_at):
        problem = f"{len(data)} bytes, where a message has {messages.size}"
        return bytes_part("PLOAM", data, 0, len(data), secret=True, problem=problem)
    header = messages.header.unpack(data)
    body = messages.types[direction].get(header.as_dict()["message_type"])
    name = "Unknown" if body is None else body.wire_name
    if body is None:
        content = [bytes_part("content", data, header.size, mic_at, "Data octets", secret=True)]
    else:
        content = record_part(body.unpack(data[header.size :]), header.size).children
    parts = []
    for part in (*record_part(header).children, *content):
        if part.name == "message_type":
            part = part._replace(meaning=name, problem="" if body else "no such message in this direction")
        elif part.name == "serial" and isinstance(part.value, bytes):
            part = part._replace(meaning=format_serial(part.value))
        parts.append(part)
    parts.append(_mic_part(messages, data, direction, key, any(part.secret for part in parts)))
    return Part(name, 0, 8 * len(data), doc=summary(body) if body else "", children=parts)
