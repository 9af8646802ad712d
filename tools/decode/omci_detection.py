"""Tell an OMCI message from other bytes, and find it behind the headers that devices put in front."""

from ...protocol.omci.message import (
    BASELINE,
    BASELINE_BYTES,
    BASELINE_BYTES_WITHOUT_MIC,
    BASELINE_BYTES_WITHOUT_TRAILER,
    EXTENDED,
    EXTENDED_HEADER_BYTES,
    HEADER_BYTES,
    MESSAGE_TYPE_MASK,
    MIC_BYTES,
    TRAILER,
    extended_length,
)

OMCI_ETHERTYPE = b"\x88\xb5"
OUI_ETHERTYPE = b"\x88\xb7"
VLAN_ETHERTYPES = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
GTC_PLOAM_LENGTHS = (12, 13)
"""Without and with the CRC."""
XGTC_PLOAM_LENGTHS = (40, 48)
"""Without and with the MIC."""
_ITU_PREFIX = bytes.fromhex("0019a70002")
_MAX_UNKNOWN_HEADER_BYTES = 64
_UNACKNOWLEDGED_TYPES = (16, 17, 20, 27)


def has_ploam_length(data: bytes) -> bool:
    return len(data) in GTC_PLOAM_LENGTHS + XGTC_PLOAM_LENGTHS


def has_device_id(data: bytes) -> bool:
    """Whether the device identifier is OMCI's. That is proof enough where the container says OMCI."""
    return len(data) >= HEADER_BYTES and data[3] in (BASELINE, EXTENDED)


def has_trailer(data: bytes) -> bool:
    return data[BASELINE_BYTES_WITHOUT_TRAILER:BASELINE_BYTES_WITHOUT_MIC] == TRAILER and data[3] == BASELINE


def looks_like_omci(data: bytes) -> bool:
    """Whether bytes of unknown origin begin as an OMCI message does."""
    return has_device_id(data) and (has_trailer(data) or _has_known_type(data))


def _has_known_type(data: bytes) -> bool:
    flags = data[2] >> 5
    message_type = data[2] & MESSAGE_TYPE_MASK
    return message_type in _UNACKNOWLEDGED_TYPES if flags == 0 else flags < 3 and 4 <= message_type <= 29


def contents_offset(data: bytes) -> int:
    """Return where the contents begin. An extended message has two bytes of length before them."""
    return EXTENDED_HEADER_BYTES if data[3] == EXTENDED else HEADER_BYTES


def body_bytes(data: bytes) -> int:
    """Return the length of the header and contents, without which the message is cut short."""
    if data[3] == BASELINE:
        return BASELINE_BYTES_WITHOUT_TRAILER
    if len(data) < EXTENDED_HEADER_BYTES:
        return EXTENDED_HEADER_BYTES
    return EXTENDED_HEADER_BYTES + extended_length(data)


def unchecked_bytes(data: bytes) -> int:
    """Return the offset of the CRC or MIC."""
    return body_bytes(data) + (len(TRAILER) if data[3] == BASELINE else 0)


def full_bytes(data: bytes) -> int:
    return unchecked_bytes(data) + MIC_BYTES


def untagged(frame: bytes, ethertype_at: int = 12) -> tuple[bytes, bytes]:
    """Return the EtherType behind any VLAN tags, and its payload."""
    while frame[ethertype_at : ethertype_at + 2] in VLAN_ETHERTYPES:
        ethertype_at += 4
    return frame[ethertype_at : ethertype_at + 2], frame[ethertype_at + 2 :]


def omci_in_payload(ethertype: bytes, payload: bytes) -> bytes | None:
    if ethertype == OUI_ETHERTYPE and payload.startswith(_ITU_PREFIX):
        length = int.from_bytes(payload[5:7])
        payload = payload[7:]
        if has_device_id(payload) and length >= body_bytes(payload):
            payload = payload[:length]
    elif ethertype != OMCI_ETHERTYPE:
        return None
    return payload if has_device_id(payload) else None


def omci_in_dump(data: bytes) -> bytes | None:
    """Return the message in dumped bytes, which may begin with it, an EtherType or an Ethernet header."""
    if has_trailer(data):
        return data
    wrapped = omci_in_payload(*untagged(data)) or omci_in_payload(OUI_ETHERTYPE, data)
    if looks_like_omci(data) and not (wrapped and looks_like_omci(wrapped)):
        return data
    return wrapped or omci_in_payload(*untagged(data, 0)) or _before_trailer(data)


def _before_trailer(data: bytes) -> bytes | None:
    """Find a baseline message behind an unknown header by its trailer."""
    at = data.find(TRAILER, BASELINE_BYTES_WITHOUT_TRAILER, BASELINE_BYTES_WITHOUT_TRAILER + _MAX_UNKNOWN_HEADER_BYTES)
    message = data[at - BASELINE_BYTES_WITHOUT_TRAILER :]
    return message if at > 0 and has_trailer(message) and _has_known_type(message) else None


def split_run(data: bytes) -> list[bytes]:
    """Split baseline messages that follow each other without a break, with or without their CRC or MIC."""

    def has_trailer_at(at: int) -> bool:
        return has_trailer(data[at : at + BASELINE_BYTES_WITHOUT_MIC])

    messages = []
    start = 0
    while has_trailer_at(start):
        lengths = [length for length in (BASELINE_BYTES, BASELINE_BYTES_WITHOUT_MIC) if has_trailer_at(start + length)]
        if not lengths:
            break
        messages.append(data[start : start + lengths[0]])
        start += lengths[0]
    return [*messages, data[start:]]
