"""Where messages hold serial numbers, passwords and keys, so that they can be masked or replaced."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...protocol.omci.catalog import Attribute, find_class
from ...protocol.omci.codes import MessageType, Result
from ...protocol.omci.message import Message
from ...protocol.omci.replies import get_reply
from ...protocol.omci.upload import HEAD
from ...protocol.omci.values import TABLE_SIZE_BYTES
from ...protocol.ploam_sets import ploam_set
from .ploam_detection import Reading
from .ploam_secrets import possible_secrets, secrets_of

MASK = b"*"
VENDOR_ID_BYTES = 4
LOID_CLASS = 65530
"""A vendor's class that many operators use for the logical ONU ID and its password."""
_LARGE_STRING_CLASS = 157
_MAX_REMEMBERED = 256
_MIN_REMEMBERED_BYTES = 6
_TEXT = re.compile(rb"[!-~]{6,}")


class Values(NamedTuple):
    """A stretch of a message's contents that holds attribute values of one class."""

    class_id: int
    mask: int | None
    """None for a Create, which has no mask."""
    start: int
    end: int
    tables_are_sizes: bool = False


class Span(NamedTuple):
    """The bytes of one value within a message's contents."""

    start: int
    end: int
    is_serial: bool = False


def record_values(record: bytes, at: int = 0) -> Values:
    key, mask = HEAD.unpack_from(record)
    return Values(key >> 16, mask, at + HEAD.size, at + len(record))


def _upload_values(message: Message) -> Iterator[Values]:
    contents = message.contents
    start = 0
    if not message.extended:
        yield record_values(contents)
        return
    while start + 2 + HEAD.size <= len(contents):
        end = start + 2 + HEAD.size + int.from_bytes(contents[start : start + 2])
        yield record_values(contents[start + 2 : end], start + 2)
        start = end


def values_in(message: Message) -> Iterator[Values]:
    """Yield the stretches of the message's contents that hold attribute values."""
    action = message.action
    class_id = message.class_id
    contents = message.contents
    if not message.ack:
        if action == MessageType.CREATE:
            yield Values(class_id, None, 0, len(contents))
        elif action in (MessageType.SET, MessageType.SET_TABLE, MessageType.ATTRIBUTE_VALUE_CHANGE):
            yield Values(class_id, int.from_bytes(contents[:2]), 2, len(contents))
    elif action in (MessageType.GET, MessageType.GET_CURRENT_DATA):
        start, end = (7, len(contents)) if message.extended else (3, 28)
        reply = get_reply(message)
        # Some ONUs leave an attribute that failed in the mask, and its value out. What follows then moves up.
        for mask in dict.fromkeys((reply.mask, reply.mask & ~(reply.unsupported_mask | reply.failed_mask))):
            if mask == reply.mask or reply.result == Result.ATTRIBUTES_FAILED:
                yield Values(class_id, mask, start, end, tables_are_sizes=True)
    elif action == MessageType.GET_NEXT:
        yield Values(class_id, int.from_bytes(contents[1:3]), 3, len(contents))
    elif action == MessageType.MIB_UPLOAD_NEXT:
        yield from _upload_values(message)


def attribute_spans(values: Values) -> Iterator[tuple[Attribute, Span]]:
    layout = find_class(values.class_id)
    start = values.start
    if layout is None:
        return
    by_create = [attribute for attribute in layout.attributes if attribute.set_by_create]
    attributes = by_create if values.mask is None else layout.masked(values.mask)
    for attribute in attributes:
        if attribute.is_table and values.tables_are_sizes:
            start += TABLE_SIZE_BYTES
            continue
        # A table on its own may bring many rows, or a slice that ignores them.
        end = values.end if attribute.is_table and len(attributes) == 1 else min(start + attribute.size, values.end)
        if start < end:
            yield attribute, Span(start, end, attribute.key.startswith("serial_number"))
        start = end


def secret_spans(values: Values) -> Iterator[Span]:
    if values.class_id == LOID_CLASS:
        yield from _loid_spans(values)
    for attribute, span in attribute_spans(values):
        if attribute.secret or (values.class_id == _LARGE_STRING_CLASS and not attribute.is_number):
            yield span


def _loid_spans(values: Values) -> Iterator[Span]:
    """Yield the ID and password of a LOID entity.

    Its attributes are operator (4 bytes), ID (24), password (12) and status (1). The first and last stay readable,
    since they tell why an ONU is refused.
    """
    start = values.start + (4 if values.mask is not None and values.mask & 0x8000 else 0)
    if values.mask is None or values.mask & ~0x9000:
        yield Span(start, values.end)


def text_spans(values: Values, contents: bytes) -> Iterator[Span]:
    """Yield the text in a class of unknown layout, where vendors keep PPPoE and Wi-Fi credentials."""
    if find_class(values.class_id) is None:
        yield from (Span(*match.span()) for match in _TEXT.finditer(contents, values.start, values.end))


def spellings(secret: bytes, is_serial: bool) -> list[bytes]:
    """Return the forms in which a secret turns up again elsewhere, such as a serial number in a host name."""
    if is_serial and len(secret) == 8:
        own = secret[VENDOR_ID_BYTES:]
        if len(set(own)) < 3:
            return [secret] if own.strip(b"\0 ") else []
        return [secret, own.hex().upper().encode(), own.hex().encode()]
    secret = secret.strip(b"\0 ")
    return [secret] if len(secret) >= _MIN_REMEMBERED_BYTES and len(set(secret)) > 2 else []


def overwrite(data: bytearray, span: Span, filler: bytes) -> None:
    """Fill the span. A serial number keeps its vendor, and a blank value stays blank, which is worth knowing."""
    start = span.start + (VENDOR_ID_BYTES if span.is_serial else 0)
    if data[start : span.end].strip(b"\0 "):
        data[start : span.end] = filler * len(data[start : span.end])


class Masker:
    """Masks secrets, and remembers them to mask them wherever else they appear later."""

    def __init__(self) -> None:
        self._seen: dict[bytes, None] = {}

    def omci_contents(self, message: Message, keep_serials: bool) -> bytes:
        contents = message.contents
        masked = bytearray(message.contents)
        for values in values_in(message):
            for span in secret_spans(values):
                if not (span.is_serial and keep_serials):
                    self._mask(contents, masked, span)
            for span in text_spans(values, contents):
                overwrite(masked, span, MASK)
            self._mask_copies(masked, values.start, values.end)
        return bytes(masked)

    def ploam(self, data: bytes, reading: Reading, emulated: bool) -> bytes:
        """Mask what is secret in any plausible reading. ponemu's own messages have one, and keep their serials."""
        masked = bytearray(data)
        for secret in secrets_of(reading):
            if not (secret.is_serial and emulated):
                self._mask(data, masked, Span(*secret))
        if not emulated:
            for secret in possible_secrets(data, reading):
                overwrite(masked, Span(*secret), MASK)
            for text in _TEXT.finditer(data) if reading.message is None else ():  # its layout is unknown
                overwrite(masked, Span(*text.span()), MASK)
            self._mask_copies(masked, ploam_set(reading.standard).header.size, len(data))
        return bytes(masked)

    def _mask_copies(self, masked: bytearray, start: int, end: int) -> None:
        stretch = bytes(masked[start:end])
        for secret in self._seen:
            stretch = stretch.replace(secret, MASK * len(secret))
        masked[start:end] = stretch

    def _mask(self, contents: bytes, masked: bytearray, span: Span) -> None:
        overwrite(masked, span, MASK)
        self._seen.update(dict.fromkeys(spellings(contents[span.start : span.end], span.is_serial)))
        while len(self._seen) > _MAX_REMEMBERED:
            del self._seen[next(iter(self._seen))]
