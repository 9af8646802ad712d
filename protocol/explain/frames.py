"""Downstream frames, upstream bursts and AMCC frames, field by field.

Whatever the bytes, nothing is raised: a tree ends where they stop making sense, and a part's `problem` says why.
Fields show their values as a receiver corrects them. A GEM payload is one part, named `payload`.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ..codec.crc import correct_crc8, correct_hec, xor_bytes, xor_fold
from ..codec.records import Record
from ..errors import WireError
from ..gtc import bwmap as gtc_bwmap
from ..gtc import gem
from ..gtc import headers as gtc
from ..ploam_sets import ploam_set
from ..standards import Standard
from ..tc.framing import Fault, Grant
from ..tc.ploam import Direction
from ..xgtc import headers as xgtc
from ..xgtc import psbd, xgem
from .ploam import explain_ploam
from .tree import Part, bytes_part, group_part, record_part, shifted

_R = TypeVar("_R", bound=Record)
_Corrector = Callable[[bytes], bytes | None]


class _Walk:
    """Moves through the bytes and gathers parts. Where it cannot go on, it notes why and raises `WireError`."""

    def __init__(self, standard: Standard, data: bytes) -> None:
        self.standard = Standard(standard)
        self.data = data
        self.at = 0
        self.end = len(data)
        self.parts: list[Part] = []
        self.problem = ""

    def give_up(self, problem: str) -> WireError:
        self.problem = problem
        return WireError("frame", problem)

    def take(self, size: int, name: str) -> bytes:
        if self.at + size > self.end:
            raise self.give_up(f"it ends inside the {name}")
        self.at += size
        return self.data[self.at - size : self.at]

    def raw(self, name: str, size: int, doc: str, expected: bytes | None = None) -> None:
        value = self.take(size, name)
        problem = "" if expected in (None, value) else f"it should be {(expected or b'').hex()}"
        self.parts.append(bytes_part(name, self.data, self.at - size, self.at, doc, problem=problem))

    def word(self, record: type[_R], correct: _Corrector = bytes, mask: bytes = b"") -> _R | None:
        """Adds a record, and returns it unless it is beyond repair."""
        word = self.take(record.size, record.wire_name)
        word = xor_bytes(word, mask) if mask else word
        corrected = correct(word)
        found = record.unpack(corrected or word)
        part = record_part(found, self.at - record.size)
        if corrected is None:
            part = part._replace(problem="too many wrong bits to correct")
        elif wrong := int.from_bytes(xor_bytes(word, corrected)).bit_count():
            part = part._replace(meaning=f"{wrong} wrong bit{'s' * (wrong > 1)} corrected")
        self.parts.append(part)
        return None if corrected is None else found

    def vital(self, record: type[_R], mask: bytes = b"") -> _R:
        found = self.word(record, correct_hec, mask)
        if found is None:
            raise self.give_up(f"nothing can be read after a bad {record.wire_name}")
        return found

    def ploams(self, count: int, direction: Direction) -> None:
        for _ in range(count):
            start, message = self.at, self.take(ploam_set(self.standard).size, "PLOAM message")
            self.parts.append(shifted(explain_ploam(self.standard, message, direction), start))

    def gather(self, first: int, name: str, doc: str) -> None:
        """Makes one group of the parts from index `first` on."""
        if len(self.parts) > first:
            self.parts[first:] = [group_part(name, self.parts[first:], doc)]

    def bwmap(self, count: int, record: type[Record], correct: _Corrector) -> None:
        first = len(self.parts)
        for _ in range(count):
            self.word(record, correct)
        self.gather(first, "BWmap", "Says who may send upstream, and when.")

    def payload_area(self, size: int) -> None:
        end, faults = min(self.at + size, self.end), list[Fault]()
        is_gtc = self.standard is Standard.G_PON
        known = 0
        for at, header in (gem if is_gtc else xgem).delineate(self.data, self.at, end, faults):
            self._gap(at, faults[known:])
            known, first = len(faults), len(self.parts)
            self.word(type(header), correct_hec, gtc.GEM_MASK if is_gtc else b"")
            self.raw("payload", header.length, "An Ethernet frame or OMCI message, or a piece of one")
            self.parts[-1] = self.parts[-1]._replace(secret=True)
            if not is_gtc and (padding := xgem.padded_bytes(header.length) - header.length):
                self.raw("padding", padding, "Fills the payload to whole words, and to at least 8 bytes")
            self.gather(first, "GEM frame" if is_gtc else "XGEM frame", f"Traffic of port {header.port_id}.")
        self._gap(end, faults[known:])

    def _gap(self, end: int, faults: list[Fault]) -> None:
        if faults:
            self.parts.append(bytes_part("unreadable", self.data, self.at, end, secret=True, problem=faults[0][1]))
        elif end > self.at:
            self.parts.append(bytes_part("idle", self.data, self.at, end, "Fills room that nothing needed"))
        self.at = end

    def psbd(self) -> Record | None:
        self.raw("psync", len(xgtc.PSYNC), "The pattern by which a receiver finds the frame", xgtc.PSYNC)
        self.word(xgtc.SuperframeCounter, correct_hec, xgtc.PSBD_MASK)
        identity = self.word(psbd.identity_record(self.standard), correct_hec, xgtc.PSBD_MASK)
        self.gather(0, "PSBd", "Marks, numbers and identifies the frame; it is neither scrambled nor covered by FEC.")
        return identity

    def before_trailer(self) -> None:
        self.end = max(self.at, len(self.data) - xgtc.TRAILER_BYTES)

    def trailer(self, bip_from: int | None) -> None:
        self.rest()
        self.end = len(self.data)
        if bip_from is None:
            self.raw("trailer", xgtc.TRAILER_BYTES, "Not used, as the frame carries FEC")
        else:
            bip = xor_fold(self.data[bip_from : self.at], xgtc.TRAILER_BYTES).to_bytes(xgtc.TRAILER_BYTES)
            self.raw("bip", xgtc.TRAILER_BYTES, "Even parity of all 4-byte words since the header began", bip)

    def rest(self) -> None:
        if self.at < self.end:
            doc = "Bytes that could not be placed"
            self.parts.append(bytes_part("rest", self.data, self.at, self.end, doc, secret=True))
            self.at = self.end

    def tree(self, name: str, doc: str, steps: Callable[["_Walk"], None]) -> Part:
        with suppress(WireError):
            steps(self)
        self.end = len(self.data)
        self.rest()
        return Part(name, 0, 8 * self.end, doc=doc, children=self.parts, problem=self.problem)


def _gtc_frame(walk: _Walk) -> None:
    walk.word(gtc.FrameStart)
    if not walk.data.startswith(gtc.PSYNC):
        walk.parts[-1] = walk.parts[-1]._replace(problem=f"Psync should be {gtc.PSYNC.hex()}")
    walk.ploams(1, "down")
    walk.raw("bip", 1, "Parity of all bytes since the last BIP")
    walk.word(gtc.Plend, correct_crc8)
    walk.word(gtc.Plend, correct_crc8)
    plend = gtc_bwmap.decode_plend(walk.data[gtc.PLEND_AT : gtc.BWMAP_AT])
    if plend is None:
        raise walk.give_up("neither Plend can be trusted")
    walk.bwmap(plend.allocations, gtc.AllocationStructure, correct_crc8)
    if plend.atm_cells:
        walk.raw("atm_cells", gtc.ATM_CELL_BYTES * plend.atm_cells, "ATM cells (deprecated)")
    walk.payload_area(walk.end)


def _xgtc_frame(walk: _Walk) -> None:
    identity = walk.psbd()
    lengths = walk.vital(xgtc.HLend)
    has_trailer = walk.standard is not Standard.XG_PON
    if has_trailer:
        walk.before_trailer()
    walk.bwmap(lengths.allocations, xgtc.AllocationStructure, correct_hec)
    walk.ploams(lengths.ploams, "down")
    walk.payload_area(walk.end)
    if has_trailer:
        walk.trailer(xgtc.PSBD_BYTES if isinstance(identity, xgtc.OperationControl) and not identity.down_fec else None)


def explain_frame(standard: Standard, data: bytes) -> Part:
    steps = _gtc_frame if standard == Standard.G_PON else _xgtc_frame
    return _Walk(standard, data).tree("Downstream frame", "What the OLT sends to all ONUs every 125 µs.", steps)


def explain_burst(standard: Standard, data: bytes, grant: Grant | None) -> Part:
    """Without its grant, only the header of a burst can be read."""
    is_gtc = standard == Standard.G_PON

    def steps(walk: _Walk) -> None:
        if is_gtc:
            walk.word(gtc.BurstHeader)
        else:
            walk.word(xgtc.BurstHeader, correct_hec)
            walk.before_trailer()
        if grant is not None:
            walk.ploams(grant.ploam, "up")
            for alloc_id, payload_bytes, dbru in grant.allocations:
                first = len(walk.parts)
                if is_gtc and dbru > 1:
                    walk.raw("DBRu", gtc.DBRU_BYTES[dbru], f"A buffer report of mode {dbru - 1}, then a CRC-8")
                elif dbru:
                    walk.word(gtc.Dbru if is_gtc else xgtc.Dbru, correct_crc8)
                walk.payload_area(payload_bytes)
                walk.gather(first, f"Alloc-ID {alloc_id}", "What the ONU put into one allocation.")
        if not is_gtc:
            walk.trailer(0)

    return _Walk(standard, data).tree("Upstream burst", "What one ONU sends in the time granted to it.", steps)


def explain_amcc(data: bytes, direction: Direction) -> Part:
    def steps(walk: _Walk) -> None:
        walk.psbd()
        header = walk.vital(xgtc.AmccHeader)
        walk.before_trailer()
        walk.ploams(header.ploams, direction)
        walk.payload_area(header.payload_bytes)
        walk.trailer(xgtc.PSBD_BYTES)

    return _Walk(Standard.PTP_WDM, data).tree("AMCC frame", "Manages a PtP WDM link, beside its client signal.", steps)
