"""The bandwidth map (BWmap) and buffer reports (DBRu) of XG-PON, XGS-PON and NG-PON2.

The same few grants recur in frame after frame, so their encoding and decoding are cached.
"""

from functools import lru_cache

from ..codec.crc import correct_crc8, correct_hec, with_crc8, with_hec
from ..sim.clock import FRAME
from ..tc.framing import Allocation, Fault, Grant
from .headers import CONTINUES_BURST, AllocationStructure, Dbru, HLend

FRAME_UNITS = 9720
UNIT_TICKS = FRAME // FRAME_UNITS
"""StartTime and GrantSize count in this, at either rate."""

_LAST_END_UNITS = 14580
_INVALID_REPORT = 0xFFFFFF


def unit_bytes(ticks_per_bit: int) -> int:
    """Return the bytes in one unit of GrantSize: 16 at 9.95328 Gbit/s, and 4 at 2.48832."""
    return UNIT_TICKS // 8 // ticks_per_bit


def dbru_bytes(requested: int) -> int:
    """Return the room that an allocation's buffer report takes."""
    return Dbru.size if requested else 0


def _is_too_long(start_time: int, units: int) -> bool:
    return units >= FRAME_UNITS or start_time + units > _LAST_END_UNITS


@lru_cache(maxsize=1024)
def encode_hlend(allocations: int, ploams: int) -> bytes:
    return with_hec(HLend(allocations=allocations, ploams=ploams).pack())


@lru_cache(maxsize=1024)
def decode_hlend(word: bytes) -> HLend | None:
    corrected = correct_hec(word)
    return None if corrected is None else HLend.unpack(corrected)


@lru_cache(maxsize=8192)
def encode_grant(grant: Grant, own_ticks_per_bit: int) -> bytes:
    """Return a burst's allocation structures. `own_ticks_per_bit` applies if the grant names no rate."""
    unit = unit_bytes(grant.ticks_per_bit or own_ticks_per_bit)
    start_time, misplaced = divmod(grant.start_ticks, UNIT_TICKS)
    if misplaced or not 0 <= start_time < FRAME_UNITS:
        raise ValueError(f"a burst must start inside the frame, on a multiple of {UNIT_TICKS} ticks: {grant}")
    words = []
    total_units = 0
    for alloc_id, payload_bytes, dbru in grant.allocations:
        units, odd_bytes = divmod(payload_bytes + dbru_bytes(dbru), unit)
        total_units += units
        if odd_bytes or _is_too_long(start_time, total_units):
            raise ValueError(f"sizes must come from round_payload, and a burst be shorter than a frame: {grant}")
        is_first = not words
        structure = AllocationStructure(
            alloc_id=alloc_id,
            dbru=bool(dbru),
            ploamu=grant.ploam and is_first,
            start_time=start_time if is_first else CONTINUES_BURST,
            grant_size=units,
            wake=grant.wake,
            profile=grant.profile,
        )
        words.append(with_hec(structure.pack()))
    return b"".join(words)


@lru_cache(maxsize=8192)
def _decode_structure(word: bytes, unit: int) -> tuple[int, int, Grant] | str:
    """Return StartTime, GrantSize and the grant that the structure is alone; or else the cause of its fault."""
    corrected = correct_hec(word)
    if corrected is None:
        return "bad-hec"
    structure = AllocationStructure.unpack(corrected)
    if FRAME_UNITS <= structure.start_time < CONTINUES_BURST:
        return "bad-times"
    payload_bytes = unit * structure.grant_size - dbru_bytes(structure.dbru)
    if payload_bytes < 0:
        return "bad-size"
    allocations = (Allocation(structure.alloc_id, payload_bytes, structure.dbru),)
    start_ticks = UNIT_TICKS * structure.start_time
    grant = Grant(start_ticks, allocations, ploam=structure.ploamu, profile=structure.profile, wake=structure.wake)
    return structure.start_time, structure.grant_size, grant


def decode_bwmap(data: bytes, start: int, end: int, ticks_per_bit: int, faults: list[Fault]) -> list[Grant]:
    """Return the grants of a BWmap. A burst ends at its first unusable structure."""
    unit = unit_bytes(ticks_per_bit)
    grants: list[Grant] = []
    burst_start = 0
    total_units = 0
    in_burst = False
    for at in range(start, end, AllocationStructure.size):
        read = _decode_structure(data[at : at + AllocationStructure.size], unit)
        if isinstance(read, str):
            faults.append(("bwmap", read))
            in_burst = False
            continue
        start_time, units, grant = read
        if start_time != CONTINUES_BURST:
            burst_start = start_time
            total_units = 0
        elif not in_burst:
            faults.append(("bwmap", "no-burst-to-continue"))
            continue
        total_units += units
        in_burst = not _is_too_long(burst_start, total_units)
        if not in_burst:
            faults.append(("bwmap", "bad-size"))
        elif start_time == CONTINUES_BURST:
            head = grants[-1]
            grants[-1] = head._replace(allocations=head.allocations + grant.allocations)
        else:
            grants.append(grant)
    return grants


@lru_cache(maxsize=1024)
def encode_dbru(backlog_bytes: int | None) -> bytes:
    """Return a buffer report. None is reported as invalid."""
    words = _INVALID_REPORT if backlog_bytes is None else min((backlog_bytes + 3) // 4, _INVALID_REPORT - 1)
    return with_crc8(Dbru(words=words).pack()[:-1])


def decode_dbru(word: bytes, faults: list[Fault]) -> int | None:
    """Return the reported backlog in bytes, or None if the report is invalid or damaged."""
    if word == b"\0\0\0\0":
        return 0
    corrected = correct_crc8(word)
    if corrected is None:
        faults.append(("dbru", "bad-crc"))
        return None
    words = Dbru.unpack(corrected).words
    return None if words == _INVALID_REPORT else 4 * words
