"""G-PON's bandwidth map (BWmap) and buffer reports (DBRu).

The same few grants recur in frame after frame, so their encoding and decoding are cached.
"""

from collections.abc import Sequence
from functools import lru_cache

from ..codec.crc import correct_crc8, crc8, with_crc8
from ..codec.fec import RS_255_239
from ..tc.framing import Allocation, Fault, Grant, frame_bytes
from .headers import DBRU_BYTES, AllocationStructure, BurstHeader, Plend
from .ploam import PLOAM

REPORT_BLOCK_BYTES = 48
_INVALID_REPORT = 0xFF
_LARGEST_REPORT = 0xFE
_DBRU_MODE_2 = 3


@lru_cache(maxsize=1024)
def encode_plend(allocations: int) -> bytes:
    """Return both copies of the Plend field."""
    return 2 * with_crc8(Plend(allocations=allocations).pack()[:-1])


@lru_cache(maxsize=1024)
def decode_plend(copies: bytes) -> Plend | None:
    """Return the better copy: error-free before corrected. Equally good copies that differ give None."""
    words = (copies[: Plend.size], copies[Plend.size :])
    best = {word for word in words if not crc8(word)}
    if not best:
        best = {corrected for corrected in map(correct_crc8, words) if corrected}
    return Plend.unpack(best.pop()) if len(best) == 1 else None


def burst_bytes(grant: Grant) -> int:
    """Return a burst's size from its BIP byte to its end, without FEC parity."""
    size = header_bytes(grant.ploam)
    for allocation in grant.allocations:
        size += DBRU_BYTES[allocation.dbru] + allocation.payload_bytes
    return size


def header_bytes(ploamu: bool) -> int:
    """Return the size of what precedes a burst's first allocation."""
    return BurstHeader.size + PLOAM.size if ploamu else BurstHeader.size


@lru_cache(maxsize=8192)
def encode_grant(grant: Grant, ticks_per_bit: int) -> bytes:
    """Return a burst's allocation structures. FEC parity comes out of the allocated bytes, so they grow by it."""
    origin, misplaced = divmod(grant.start_ticks, 8 * ticks_per_bit)
    # `start` and `end` count bytes on the line from the burst's origin; `used` counts them without parity.
    start = BurstHeader.size
    used = BurstHeader.size
    words = []
    for number, (alloc_id, payload_bytes, dbru) in enumerate(grant.allocations, 1):
        ploamu = grant.ploam and number == 1
        size = DBRU_BYTES[dbru] + payload_bytes
        if ploamu:
            size += PLOAM.size
        used += size
        end = used
        if grant.fec:
            end = RS_255_239.coded_bytes(used) if number == len(grant.allocations) else RS_255_239.coded_offset(used)
        if misplaced or size <= 0 or origin + end > frame_bytes(ticks_per_bit):
            raise ValueError(f"an allocation must start on a byte, not be empty, and end in the frame: {grant}")
        structure = AllocationStructure(
            alloc_id=alloc_id,
            ploamu=ploamu,
            fec=grant.fec,
            dbru=dbru,
            start_time=origin + start,
            stop_time=origin + end - 1,
        )
        words.append(with_crc8(structure.pack()[:-1]))
        start = end
    return b"".join(words)


def _grant_of(burst: Sequence[AllocationStructure], ticks_per_bit: int) -> Grant | None:
    """Return the grant that a burst's structures stand for, or None if one is too short for what it requests."""
    first = burst[0]
    origin = first.start_time - BurstHeader.size
    used = header_bytes(first.ploamu)
    allocations = []
    for number, structure in enumerate(burst, 1):
        end = structure.stop_time + 1 - origin
        if first.fec:
            end = RS_255_239.capacity_bytes(end) if number == len(burst) else RS_255_239.data_offset(end)
        payload_bytes = end - used - DBRU_BYTES[structure.dbru]
        if payload_bytes < 0:
            return None
        allocations.append(Allocation(structure.alloc_id, payload_bytes, structure.dbru))
        used = end
    return Grant(8 * ticks_per_bit * origin, tuple(allocations), ploam=first.ploamu, fec=first.fec)


@lru_cache(maxsize=8192)
def _decode_structure(word: bytes, ticks_per_bit: int) -> tuple[AllocationStructure, Grant | None] | str:
    """Return a structure and the grant that it is if it stands first_grants; or else the cause of its fault."""
    corrected = correct_crc8(word)
    if corrected is None:
        return "bad-crc"
    structure = AllocationStructure.unpack(corrected)
    if not structure.start_time <= structure.stop_time < frame_bytes(ticks_per_bit):
        return "bad-times"
    return structure, _grant_of((structure,), ticks_per_bit)


def decode_bwmap(data: bytes, start: int, end: int, ticks_per_bit: int, faults: list[Fault]) -> list[Grant]:
    """Return the grants of a BWmap. Allocations that follow each other without a gap make one burst."""
    bursts: list[list[AllocationStructure]] = []
    first_grants: list[Grant | None] = []
    next_start = -1
    for at in range(start, end, AllocationStructure.size):
        read = _decode_structure(data[at : at + AllocationStructure.size], ticks_per_bit)
        if isinstance(read, str):
            faults.append(("bwmap", read))
            continue
        structure, grant = read
        if structure.start_time != next_start:
            bursts.append([structure])
            first_grants.append(grant)
        elif structure.ploamu:
            faults.append(("bwmap", "ploam-inside-burst"))
            continue
        else:
            bursts[-1].append(structure)
        next_start = structure.stop_time + 1
    grants = []
    for burst, grant in zip(bursts, first_grants, strict=True):
        if len(burst) > 1:
            grant = _grant_of(burst, ticks_per_bit)
        if grant is None:
            faults.append(("bwmap", "bad-size"))
        else:
            grants.append(grant)
    return grants


def report_code(blocks: int) -> int:
    """Return the one-byte code of a queue length in blocks.

    Each doubling from 128 up gets one more leading one, and loses two bits of precision.
    """
    if blocks < 128:
        return blocks
    ones = blocks.bit_length() - 7
    if ones >= 7:
        return _LARGEST_REPORT
    prefix = (0xFF00 >> ones) & 0xFF
    range_start = 64 << ones
    return prefix | ((blocks - range_start) >> (2 * ones - 1))


def report_blocks(code: int) -> int:
    """Return the longest queue, in blocks, that a valid code can stand for."""
    ones = 8 - (code ^ 0xFF).bit_length()
    if not ones:
        return code
    range_start = 64 << ones
    steps = (code & (0x7F >> ones)) + 1
    return range_start + (steps << (2 * ones - 1)) - 1


@lru_cache(maxsize=1024)
def encode_dbru(backlog_bytes: int | None, dbru: int) -> bytes:
    """Return a buffer report. Mode 1 gives the one backlog against both rates; deprecated mode 2 says invalid."""
    if backlog_bytes is None or dbru == _DBRU_MODE_2:
        code = _INVALID_REPORT
    else:
        code = report_code(-(-backlog_bytes // REPORT_BLOCK_BYTES))
    return with_crc8(code.to_bytes() * (DBRU_BYTES[dbru] - 1))


def decode_dbru(word: bytes, faults: list[Fault]) -> int | None:
    """Return the reported backlog in bytes, or None if the report is invalid or damaged."""
    if word == b"\0\0":
        return 0
    corrected = correct_crc8(word)
    if corrected is None:
        faults.append(("dbru", "bad-crc"))
        return None
    return None if corrected[0] == _INVALID_REPORT else REPORT_BLOCK_BYTES * report_blocks(corrected[0])
