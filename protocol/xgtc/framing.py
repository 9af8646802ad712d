"""Downstream frames and upstream bursts of XG-PON, XGS-PON and TWDM, as bytes."""

from collections.abc import Sequence
from functools import lru_cache

from ..codec.crc import correct_hec, with_hec, xor_fold
from ..codec.fec import RS_248_216, RS_248_232, ReedSolomon
from ..errors import WireError
from ..standards import Standard
from ..tc.activation import SERIAL_ALLOC_ID_2G5, SERIAL_ALLOC_ID_10G
from ..tc.framing import DownFrame, Fault, FilledAllocation, Fragment, Framing, Grant, UpBurst, frame_bytes
from . import bwmap, psbd, xgem
from .headers import PSBD_BYTES, TRAILER_BYTES, AllocationStructure, BurstHeader, Dbru, HLend, OperationControl
from .ploam import BROADCAST_ONU_ID, XgtcPloamSet
from .security import crypt_payload

BWMAP_AT = PSBD_BYTES + HLend.size
PLOAM_BYTES = XgtcPloamSet.size


def fec_code(ticks_per_bit: int) -> ReedSolomon:
    """Return the code of a line rate: RS(248,216) at 9.95328 Gbit/s, and RS(248,232) at 2.48832."""
    return RS_248_216 if ticks_per_bit == 1 else RS_248_232


def with_bip(data: bytes) -> bytes:
    """Append the trailer: the parity of all 4-byte words."""
    return data + xor_fold(data, TRAILER_BYTES).to_bytes(TRAILER_BYTES)


def join_ploams(ploams: Sequence[bytes]) -> bytes:
    if any(len(message) != PLOAM_BYTES for message in ploams):
        raise ValueError(f"a PLOAM message has {PLOAM_BYTES} bytes")
    return b"".join(ploams)


def split_ploams(data: bytes, start: int, end: int) -> list[bytes]:
    return [data[at : at + PLOAM_BYTES] for at in range(start, end, PLOAM_BYTES)]


def _header_bytes(grant: Grant) -> int:
    """Return the size of what precedes a burst's first allocation."""
    return BurstHeader.size + PLOAM_BYTES if grant.ploam else BurstHeader.size


def burst_bytes(grant: Grant) -> int:
    """Return a burst's size from its header to its trailer, without FEC parity."""
    size = _header_bytes(grant) + TRAILER_BYTES
    for _, payload_bytes, dbru in grant.allocations:
        size += payload_bytes
        if dbru:
            size += Dbru.size
    return size


@lru_cache(maxsize=4096)
def _write_header(onu_id: int, more_ploam: bool, dying_gasp: bool) -> bytes:
    return with_hec(BurstHeader(onu_id=onu_id, more_ploam=more_ploam, dying_gasp=dying_gasp).pack())


@lru_cache(maxsize=4096)
def _read_header(word: bytes) -> BurstHeader:
    if len(word) < BurstHeader.size:
        raise WireError("burst", "too-short")
    corrected = correct_hec(word)
    if corrected is None:
        raise WireError("burst", "bad-hec")
    return BurstHeader.unpack(corrected)


class XgtcFraming(Framing):
    """The frame format of XG-PON, XGS-PON and TWDM.

    It keeps no state from frame to frame. A trailer follows the last XGEM frame directly, as the idle fill is left out.
    """

    start_step_ticks = bwmap.UNIT_TICKS
    max_grants = 512
    max_burst_allocations = 16
    min_gem_bytes = xgem.MIN_FRAME_BYTES
    max_ploams = 255
    counter_modulus = psbd.COUNTER_MODULUS
    broadcast_onu_id = BROADCAST_ONU_ID
    first_alloc_id = 1024
    max_alloc_id = 16383
    max_port_id = 65534

    def __init__(
        self,
        standard: Standard,
        up_ticks_per_bit: int,
        down_ticks_per_bit: int = 1,
        down_fec: bool = True,
        *,
        odn_class: str = "N1",
        launch_dbm: float | None = None,
        link_type: str = "unspecified",
        reach_extender: bool = False,
    ) -> None:
        if up_ticks_per_bit not in (1, 4) or down_ticks_per_bit not in (1, 4):
            raise ValueError(f"{standard} has 1 or 4 ticks to a bit")
        self.standard = standard
        self.ticks_per_bit = up_ticks_per_bit
        self.max_onu_id = standard.spec.max_onu_id
        self.serial_alloc_id = SERIAL_ALLOC_ID_10G if up_ticks_per_bit == 1 else SERIAL_ALLOC_ID_2G5
        self.down_code = fec_code(down_ticks_per_bit) if down_fec else None
        after_psbd = frame_bytes(down_ticks_per_bit) - PSBD_BYTES
        self.down_bytes = self.down_code.capacity_bytes(after_psbd) if self.down_code else after_psbd
        """The size of a whole frame after the PSBd, without parity."""
        self.down_trailer_bytes = TRAILER_BYTES if standard.spec.operation_control else 0
        self._announcement = psbd.Announcement(standard, down_fec, odn_class, launch_dbm, link_type, reach_extender)
        psbd.encode_identity(self._announcement, 0)  # refuses an unknown class or link type now rather than later

    def frame_room_bytes(self, ploams: int, allocations: int) -> int:
        header = HLend.size + AllocationStructure.size * allocations + PLOAM_BYTES * ploams
        return self.down_bytes - header - self.down_trailer_bytes

    def encode_frame(self, frame: DownFrame) -> bytes:
        structures = b"".join([bwmap.encode_grant(grant, self.ticks_per_bit) for grant in frame.grants])
        allocations = len(structures) // AllocationStructure.size
        if allocations > self.max_grants:
            raise ValueError(f"a BWmap holds at most {self.max_grants} allocations, not {allocations}")
        data = bwmap.encode_hlend(allocations, len(frame.ploams)) + structures
        if frame.ploams:
            data += join_ploams(frame.ploams)
        if frame.fragments:
            data += xgem.encode(frame.fragments, frame.counter, len(data), upstream=False)
        if self.down_trailer_bytes:  # with FEC its content is left to the OLT
            data = data + bytes(TRAILER_BYTES) if self.down_code else with_bip(data)
        if len(data) > self.down_bytes:
            raise ValueError(f"{len(data)} bytes do not fit a frame of {self.down_bytes}")
        return psbd.encode_psbd(frame.counter, self._announcement, frame.pon_id) + data

    def decode_frame(self, data: bytes) -> DownFrame:
        end = len(data) - self.down_trailer_bytes
        if end < BWMAP_AT:
            raise WireError("frame", "too-short")
        faults: list[Fault] = []
        counter, identity = psbd.decode_psbd(data, self.standard, faults)
        pon_id = 0 if identity is None else identity.pon_id
        has_bip = isinstance(identity, OperationControl) and not identity.down_fec
        bip_errors = xor_fold(data[PSBD_BYTES:], TRAILER_BYTES).bit_count() if has_bip else 0
        lengths = bwmap.decode_hlend(data[PSBD_BYTES:BWMAP_AT])
        if lengths is None:
            faults.append(("frame", "bad-hlend"))
            return DownFrame(counter, pon_id=pon_id, faults=faults, bip_errors=bip_errors)
        map_end = BWMAP_AT + AllocationStructure.size * lengths.allocations
        ploams_end = map_end + PLOAM_BYTES * lengths.ploams
        if ploams_end > end:
            faults.append(("frame", "bad-length"))
            return DownFrame(counter, pon_id=pon_id, faults=faults, bip_errors=bip_errors)
        grants = bwmap.decode_bwmap(data, BWMAP_AT, map_end, self.ticks_per_bit, faults)
        ploams = split_ploams(data, map_end, ploams_end) if lengths.ploams else ()
        fragments = xgem.decode(data, ploams_end, end, -PSBD_BYTES, faults) if ploams_end < end else ()
        return DownFrame(counter, ploams, grants, fragments, pon_id, faults, bip_errors)

    def _counter_origin(self, grant: Grant) -> int:
        """Return the start of the 16-byte block of the upstream frame in which the burst begins."""
        start_bytes = grant.start_ticks // (8 * (grant.ticks_per_bit or self.ticks_per_bit))
        return start_bytes & ~15

    def encode_burst(self, burst: UpBurst, grant: Grant, counter: int) -> bytes:
        data = _write_header(burst.onu_id, burst.more_ploam, burst.dying_gasp) + (burst.ploam or b"")
        if len(data) != _header_bytes(grant):
            raise ValueError(f"a burst carries {PLOAM_BYTES} bytes of PLOAM if they were granted, and else none")
        spare = 0
        for (_, room, dbru), (fragments, backlog_bytes) in zip(grant.allocations, burst.filled, strict=True):
            if spare:  # The fill of the last allocation is left out.
                data += xgem.idle_fill(spare)
            if dbru:
                data += bwmap.encode_dbru(backlog_bytes)
            spare = room
            if fragments:
                payload = xgem.encode(fragments, counter, self._counter_origin(grant) + len(data), upstream=True)
                spare -= len(payload)
                if spare < 0:
                    raise ValueError(f"{len(payload)} bytes do not fit an allocation of {room}")
                data += payload
        return with_bip(data)

    def decode_burst(self, data: bytes, grant: Grant) -> UpBurst:
        end = len(data) - TRAILER_BYTES
        at = _header_bytes(grant)
        if end < at:
            raise WireError("burst", "too-short")
        header = _read_header(data[: BurstHeader.size])
        ploam = data[BurstHeader.size : at] if grant.ploam else None
        faults: list[Fault] = []
        filled = []
        for _, room, dbru in grant.allocations:
            backlog_bytes = None
            fragments = ()
            if dbru:
                at += Dbru.size
                if at > end:
                    faults.append(("dbru", "missing"))
                else:
                    backlog_bytes = bwmap.decode_dbru(data[at - Dbru.size : at], faults)
            if at < end:
                fragments = xgem.decode(data, at, min(at + room, end), self._counter_origin(grant), faults)
            filled.append(FilledAllocation(fragments, backlog_bytes))
            at += room
        if at < end:
            faults.append(("burst", "too-long"))
        bip = xor_fold(data, TRAILER_BYTES)
        return UpBurst(header.onu_id, filled, ploam, header.more_ploam, header.dying_gasp, faults=faults, bip=bip)

    def burst_sender(self, data: bytes) -> int:
        return _read_header(data[: BurstHeader.size]).onu_id

    def burst_parity(self, data: bytes) -> int:
        return 0

    def burst_ticks(self, grant: Grant) -> int:
        ticks_per_bit = grant.ticks_per_bit or self.ticks_per_bit
        size = burst_bytes(grant)
        return 8 * ticks_per_bit * (fec_code(ticks_per_bit).coded_bytes(size) if grant.fec else size)

    def round_payload(self, payload_bytes: int, dbru: bool, ticks_per_bit: int = 0) -> int:
        if 0 < payload_bytes < xgem.MIN_FRAME_BYTES:
            payload_bytes = xgem.MIN_FRAME_BYTES
        unit = bwmap.unit_bytes(ticks_per_bit or self.ticks_per_bit)
        padding_bytes = -(payload_bytes + bwmap.dbru_bytes(dbru)) % unit
        return payload_bytes + padding_bytes

    def gem_bytes(self, payload_bytes: int) -> int:
        return xgem.HEADER_BYTES + xgem.padded_bytes(payload_bytes)

    def gem_fit(self, payload_bytes: int, room_bytes: int) -> int:
        return xgem.fit(payload_bytes, room_bytes)

    def decrypt(self, fragment: Fragment, key: bytes, counter: int, upstream: bool) -> bytes:
        return crypt_payload(key, fragment.payload, counter, fragment.position, upstream)
