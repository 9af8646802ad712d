"""The physical synchronisation block (PSBd) that begins a downstream frame, and an AMCC frame in either direction.

Its three words are Psync, the superframe counter and the channel's identity: the PON-ID structure in XG-PON, and the
operation control (OC) structure in the later standards.
"""

from functools import lru_cache
from typing import NamedTuple

from ..codec.crc import correct_hec, with_hec, xor_bytes
from ..codec.records import FieldValue
from ..errors import WireError
from ..standards import Standard
from ..tc.framing import Fault
from .headers import (
    LINK_TYPES,
    ODN_CLASSES,
    PSBD_MASK,
    PSYNC,
    XG_PON_CLASSES,
    OperationControl,
    PonIdStructure,
    SuperframeCounter,
)

COUNTER_MODULUS = 1 << 51
_TOLERATED_PSYNC_ERRORS = 2
_MAX_LAUNCH_LEVEL = 0x1FE


class Announcement(NamedTuple):
    """What the third word says of the channel, beside the PON-ID."""

    standard: Standard
    down_fec: bool = True
    odn_class: str = "N1"
    launch_dbm: float | None = None
    link_type: str = "unspecified"
    reach_extender: bool = False


def identity_record(standard: Standard) -> type[PonIdStructure | OperationControl]:
    """Return the record of the third word."""
    return OperationControl if standard.spec.operation_control else PonIdStructure


def _code(names: dict[int, str], name: str) -> int:
    for code, known in names.items():
        if known == name:
            return code
    raise ValueError(f"{name!r} is none of {', '.join(names.values())}")


@lru_cache(maxsize=1024)
def encode_identity(announcement: Announcement, pon_id: int) -> bytes:
    record = identity_record(announcement.standard)
    classes = XG_PON_CLASSES if record is PonIdStructure else ODN_CLASSES
    values: dict[str, FieldValue] = {
        "reach_extender": announcement.reach_extender,
        "odn_class": _code(classes, announcement.odn_class),
    }
    if announcement.launch_dbm is not None:
        values["launch_level"] = min(max(round(10 * (announcement.launch_dbm + 30)), 0), _MAX_LAUNCH_LEVEL)
    if record is OperationControl:
        values |= {"down_fec": announcement.down_fec, "link_type": _code(LINK_TYPES, announcement.link_type)}
    return xor_bytes(with_hec(record(pon_id=pon_id, **values).pack()), PSBD_MASK)


@lru_cache(maxsize=1024)
def decode_identity(word: bytes, standard: Standard) -> PonIdStructure | OperationControl | None:
    corrected = correct_hec(xor_bytes(word, PSBD_MASK))
    return None if corrected is None else identity_record(standard).unpack(corrected)


@lru_cache(maxsize=1)  # all ports count in step
def _encode_counter(counter: int) -> bytes:
    return xor_bytes(with_hec(SuperframeCounter(superframe=counter % COUNTER_MODULUS).pack()), PSBD_MASK)


@lru_cache(maxsize=1)
def _decode_counter(word: bytes) -> int:
    corrected = correct_hec(xor_bytes(word, PSBD_MASK))
    if corrected is None:
        raise WireError("frame", "bad-sfc")
    return SuperframeCounter.unpack(corrected).superframe


def encode_psbd(counter: int, announcement: Announcement, pon_id: int) -> bytes:
    return PSYNC + _encode_counter(counter) + encode_identity(announcement, pon_id)


def decode_psbd(
    data: bytes, standard: Standard, faults: list[Fault]
) -> tuple[int, PonIdStructure | OperationControl | None]:
    """Return the superframe counter, and the third word unless it is beyond repair."""
    if not data.startswith(PSYNC) and int.from_bytes(xor_bytes(PSYNC, data)).bit_count() > _TOLERATED_PSYNC_ERRORS:
        raise WireError("frame", "bad-psync")
    counter = _decode_counter(data[8:16])
    identity = decode_identity(data[16:24], standard)
    if identity is None:
        faults.append(("frame", "bad-pon-id"))
    return counter, identity
