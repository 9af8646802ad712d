"""G-PON downstream frames (G.984.3 clause 8.1) and upstream bursts (clause 8.2) as bytes."""

from functools import lru_cache

from ..codec.crc import crc8, xor_fold
from ..codec.fec import RS_255_239
from ..errors import WireError
from ..standards import Standard
from ..tc.activation import SERIAL_ALLOC_ID_G_PON
from ..tc.framing import DownFrame, Fault, FilledAllocation, Fragment, Framing, Grant, UpBurst, frame_bytes
from ..tc.ploam import Ploam
from . import bwmap, gem
from .headers import (
    ATM_CELL_BYTES,
    BIP_AT,
    BWMAP_AT,
    DBRU_BYTES,
    PLEND_AT,
    PLOAM_AT,
    PSYNC,
    AllocationStructure,
    BurstHeader,
    FrameStart,
)
from .ploam import BROADCAST_ONU_ID, PLOAM, NoMessage

_NO_MESSAGE = PLOAM.encode(Ploam(BROADCAST_ONU_ID, NoMessage()), "down")


@lru_cache(maxsize=256)
def _no_message_from(onu_id: int) -> bytes:
    return PLOAM.encode(Ploam(onu_id, NoMessage()), "up")


@lru_cache(maxsize=4096)
def _write_header(onu_id: int, more_ploam: bool, fec: bool, rdi: bool) -> bytes:
    """Return the part of a burst's header that follows the BIP byte."""
    return BurstHeader(bip=0, onu_id=onu_id, more_ploam=more_ploam, fec=fec, rdi=rdi).pack()[1:]


class GtcFraming(Framing):
    """G-PON's frame format.

    The downstream BIP runs on from frame to frame, so one object decodes one receiver's frames, in order. `copy.copy`
    gives an object with which to decode a second, damaged copy of the next frame.
    """

    max_grants = 256
    max_burst_allocations = 8
    min_gem_bytes = gem.HEADER_BYTES + 1
    max_ploams = 1
    counter_modulus = 1 << 30
    broadcast_onu_id = BROADCAST_ONU_ID
    max_onu_id = Standard.G_PON.spec.max_onu_id
    serial_alloc_id = SERIAL_ALLOC_ID_G_PON
    first_alloc_id = 256
    max_alloc_id = 4095
    max_port_id = 4095

    def __init__(self, up_ticks_per_bit: int = 8, down_ticks_per_bit: int = 4, down_fec: bool = False) -> None:
        if up_ticks_per_bit not in (4, 8, 16, 64) or down_ticks_per_bit not in (4, 8):
            raise ValueError("G-PON has 4, 8, 16 or 64 ticks to a bit upstream, and 4 or 8 downstream")
        self.ticks_per_bit = up_ticks_per_bit
        self.start_step_ticks = 8 * up_ticks_per_bit
        self.down_fec = down_fec
        line_bytes = frame_bytes(down_ticks_per_bit)
        self.down_bytes = RS_255_239.capacity_bytes(line_bytes) if down_fec else line_bytes
        self._sent_parity = 0
        self._received_parity: int | None = None

    def frame_room_bytes(self, ploams: int, allocations: int) -> int:
        return self.down_bytes - BWMAP_AT - AllocationStructure.size * allocations

    def encode_frame(self, frame: DownFrame) -> bytes:
        counter = frame.counter % self.counter_modulus
        ploam = b"".join(frame.ploams) or _NO_MESSAGE
        if len(ploam) != PLOAM.size:
            raise ValueError(f"a G-PON frame carries one PLOAM message of {PLOAM.size} bytes")
        structures = b"".join([bwmap.encode_grant(grant, self.ticks_per_bit) for grant in frame.grants])
        rest = bwmap.encode_plend(len(structures) // AllocationStructure.size) + structures
        if frame.fragments:
            rest += gem.encode(frame.fragments, counter, PLEND_AT + len(rest), self.down_fec)
        if PLEND_AT + len(rest) > self.down_bytes:
            raise ValueError(f"{PLEND_AT + len(rest)} bytes do not fit a frame of {self.down_bytes}")
        start = FrameStart(fec=self.down_fec, superframe=counter).pack() + ploam
        bip = self._sent_parity ^ xor_fold(start, 1)
        self._sent_parity = xor_fold(rest, 1)
        return start + bip.to_bytes() + rest

    def decode_frame(self, data: bytes) -> DownFrame:
        if len(data) < BWMAP_AT:
            raise WireError("frame", "too-short")
        start = FrameStart.unpack(data)
        plend = bwmap.decode_plend(data[PLEND_AT:BWMAP_AT])
        faults: list[Fault] = []
        if start.psync != PSYNC:  # an ONU in sync rides out a few of these
            if plend is None:
                raise WireError("frame", "bad-psync")
            faults.append(("frame", "bad-psync"))
        bip_errors = self._check_bip(data)
        ploam = data[PLOAM_AT:BIP_AT]
        is_no_message = ploam[1] == _NO_MESSAGE[1] and not crc8(ploam)
        ploams = () if is_no_message else (ploam,)
        grants = []
        fragments = []
        map_end = BWMAP_AT if plend is None else BWMAP_AT + AllocationStructure.size * plend.allocations
        if plend is None:
            faults.append(("frame", "bad-plend"))
        elif map_end > len(data):
            faults.append(("frame", "bad-length"))
        else:
            grants = bwmap.decode_bwmap(data, BWMAP_AT, map_end, self.ticks_per_bit, faults)
            gem_start = map_end + ATM_CELL_BYTES * plend.atm_cells
            if gem_start < len(data):
                fragments = gem.decode(data, gem_start, len(data), faults, start.fec)
        return DownFrame(start.superframe, ploams, grants, fragments, faults=faults, bip_errors=bip_errors)

    def _check_bip(self, frame: bytes) -> int:
        """Return the errors that this frame's BIP shows. It covers the bytes since the last frame's BIP."""
        carried = self._received_parity
        self._received_parity = xor_fold(frame[PLEND_AT:], 1)
        if carried is None:
            return 0
        return (carried ^ xor_fold(frame[:PLEND_AT], 1)).bit_count()

    def encode_burst(self, burst: UpBurst, grant: Grant, counter: int) -> bytes:
        data = burst.bip.to_bytes() + _write_header(burst.onu_id, burst.more_ploam, grant.fec, burst.rdi)
        if grant.ploam:
            data += burst.ploam or _no_message_from(burst.onu_id)
        if len(data) != bwmap.header_bytes(grant.ploam) or (burst.ploam and not grant.ploam):
            raise ValueError(f"a burst carries a PLOAM message only if granted one, and of {PLOAM.size} bytes")
        spare = 0
        for (_, room, dbru), (fragments, backlog_bytes) in zip(grant.allocations, burst.filled, strict=True):
            if spare:  # The fill of the last allocation is left out.
                data += gem.idle_fill(spare)
            if dbru:
                data += bwmap.encode_dbru(backlog_bytes, dbru)
            payload = gem.encode(fragments) if fragments else b""
            data += payload
            spare = room - len(payload)
            if spare < 0:
                raise ValueError(f"{len(payload)} bytes do not fit an allocation of {room}")
        return data

    def decode_burst(self, data: bytes, grant: Grant) -> UpBurst:
        size = len(data)
        at = bwmap.header_bytes(grant.ploam)
        if size < at:
            raise WireError("burst", "too-short")
        header = BurstHeader.unpack(data)
        ploam = data[BurstHeader.size : at] if grant.ploam else None
        faults: list[Fault] = []
        filled = []
        for _, room, dbru in grant.allocations:
            backlog_bytes = None
            if dbru:
                report_at = at
                at += DBRU_BYTES[dbru]
                if at > size:
                    faults.append(("dbru", "missing"))
                else:
                    backlog_bytes = bwmap.decode_dbru(data[report_at:at], faults)
            fragments = gem.decode(data, at, min(at + room, size), faults) if at < size else ()
            filled.append(FilledAllocation(fragments, backlog_bytes))
            at += room
        if at < size:
            faults.append(("burst", "too-long"))
        return UpBurst(header.onu_id, filled, ploam, header.more_ploam, rdi=header.rdi, faults=faults, bip=header.bip)

    def burst_sender(self, data: bytes) -> int:
        if len(data) < BurstHeader.size:
            raise WireError("burst", "too-short")
        return data[1]

    def burst_parity(self, data: bytes) -> int:
        return xor_fold(data[1:], 1)

    def burst_ticks(self, grant: Grant) -> int:
        size = bwmap.burst_bytes(grant)
        return (RS_255_239.coded_bytes(size) if grant.fec else size) * self.start_step_ticks

    def round_payload(self, payload_bytes: int, dbru: bool, ticks_per_bit: int = 0) -> int:
        return payload_bytes

    def gem_bytes(self, payload_bytes: int) -> int:
        return gem.HEADER_BYTES + payload_bytes

    def gem_fit(self, payload_bytes: int, room_bytes: int) -> int:
        return max(0, min(payload_bytes, room_bytes - gem.HEADER_BYTES, gem.MAX_PAYLOAD_BYTES))

    def decrypt(self, fragment: Fragment, key: bytes, counter: int, upstream: bool) -> bytes:
        if upstream:
            raise ValueError("G-PON does not encrypt upstream")
        return gem.crypt_payload(key, fragment.payload, counter % self.counter_modulus, fragment.position)
