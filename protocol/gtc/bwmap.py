"""G-PON's bandwidth map and buffer reports."""

from collections.abc import Sequence
from functools import lru_cache

from ..codec.crc import correct_crc8, crc8, with_crc8
from ..codec.fec import RS_255_239
from ..tc.framing import Allocation, Fault, Grant, frame_bytes
from .headers import DBRU_BYTES, AllocationStructure, BurstHeader, Plend
from .ploam import PLOAM

REPORT_BLOCK_BYTES = 48
_INVALID_REPORT = 0xFF


@lru_cache(maxsize=1024)
def encode_plend(allocations: int) -> bytes:
    """Both copies."""
    return 2 * with_crc8(Plend(allocations=allocations).pack()[:-1])


@lru_cache(maxsize=1024)
def decode_plend(copies: bytes) -> Plend | None:
    """The better copy: clean before corrected. Equally good copies that differ are of no use."""
    words = copies[: Plend.size], copies[Plend.size :]
    best = {word for word in words if not crc8(word)} or {fixed for word in words if (fixed := correct_crc8(word))}
    return Plend.unpack(best.pop()) if len(best) == 1 else None


def burst_bytes(grant: Grant) -> int:
    """From the BIP byte to the end, without parity."""
    size = BurstHeader.size + PLOAM.size * grant.ploam
    for _, payload_bytes, dbru in grant.allocations:
        size += DBRU_BYTES[dbru] + payload_bytes
    return size


@lru_cache(maxsize=8192)
def encode_grant(grant: Grant, ticks_per_bit: int) -> bytes:
    """The burst's allocation structures. Parity comes out of the allocated bytes, so they grow by it."""
    origin, misplaced = divmod(grant.start_ticks, 8 * ticks_per_bit)
    start = used = BurstHeader.size
    words = []
    for number, (alloc_id, payload_bytes, dbru) in enumerate(grant.allocations, 1):
        ploamu = grant.ploam and number == 1
        size = PLOAM.size * ploamu + DBRU_BYTES[dbru] + payload_bytes
        end = used = used + size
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
    first = burst[0]
    origin, used = first.start_time - BurstHeader.size, BurstHeader.size + PLOAM.size * first.ploamu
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
    return Grant(8 * ticks_per_bit * origin, tuple(allocations), first.ploamu, 0, first.fec)


@lru_cache(maxsize=8192)
def _read(word: bytes, ticks_per_bit: int) -> tuple[AllocationStructure, Grant | None] | str:
    """A structure, and the grant that it is if it stands alone; or else what is wrong with it."""
    corrected = correct_crc8(word)
    if corrected is None:
        return "bad-crc"
    structure = AllocationStructure.unpack(corrected)
    if not structure.start_time <= structure.stop_time < frame_bytes(ticks_per_bit):
        return "bad-times"
    return structure, _grant_of((structure,), ticks_per_bit)


def decode_bwmap(data: bytes, start: int, end: int, ticks_per_bit: int, faults: list[Fault]) -> list[Grant]:
    """Allocations that follow each other without a gap make one burst."""
    bursts: list[list[AllocationStructure]] = []
    alone: list[Grant | None] = []
    next_start = -1
    for at in range(start, end, AllocationStructure.size):
        read = _read(data[at : at + AllocationStructure.size], ticks_per_bit)
        if isinstance(read, str):
            faults.append(("bwmap", read))
            continue
        structure, grant = read
        if structure.start_time != next_start:
            bursts.append([structure])
            alone.append(grant)
        elif structure.ploamu:
            faults.append(("bwmap", "ploam-inside-burst"))
            continue
        else:
            bursts[-1].append(structure)
        next_start = structure.stop_time + 1
    grants = []
    for burst, grant in zip(bursts, alone, strict=True):
        if len(burst) > 1:
            grant = _grant_of(burst, ticks_per_bit)
        if grant is None:
            faults.append(("bwmap", "bad-size"))
        else:
            grants.append(grant)
    return grants


def report_code(blocks: int) -> int:
    """Each doubling from 128 up gets one more leading one, and two bits less of precision."""
    if blocks < 128:
        return blocks
    ones = min(blocks.bit_length() - 7, 7)
    return 0xFE if ones == 7 else 0xFF00 >> ones & 0xFF | blocks - (64 << ones) >> 2 * ones - 1


def report_blocks(code: int) -> int:
    """The most that a valid code can stand for."""
    ones = 8 - (code ^ 0xFF).bit_length()
    return (64 << ones) + ((code & 0x7F >> ones) + 1 << 2 * ones - 1) - 1 if ones else code


@lru_cache(maxsize=1024)
def encode_dbru(backlog_bytes: int | None, dbru: int) -> bytes:
    """Mode 1 gives the one backlog against both rates. Mode 2 is deprecated, and answered as invalid."""
    unknown = backlog_bytes is None or dbru == 3
    code = _INVALID_REPORT if unknown else report_code(-(-(backlog_bytes or 0) // REPORT_BLOCK_BYTES))
    return with_crc8(code.to_bytes() * (DBRU_BYTES[dbru] - 1))


def decode_dbru(word: bytes, faults: list[Fault]) -> int | None:
    if word == b"\0\0":
        return 0
    corrected = correct_crc8(word)
    if corrected is None:
        faults.append(("dbru", "bad-crc"))
        return None
    return None if corrected[0] == _INVALID_REPORT else REPORT_BLOCK_BYTES * report_blocks(corrected[0])
