"""Downstream frames, upstream bursts and AMCC frames, field by field.

Whatever the bytes, nothing is raised: a tree ends where they stop making sense, and a part's `problem` says why.
Fields show their values as a receiver corrects them. A GEM payload is one part, named `payload`.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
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


class _Cursor:
    """A position in the bytes, which adds a part for everything that it passes.

    Where it cannot go on, it notes why and raises `WireError`, which `tree` catches.
    """

    def __init__(self, standard: Standard, data: bytes) -> None:
        self.standard = Standard(standard)
        self.is_gtc = self.standard.spec.tc_layer == "gtc"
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
        """Add a part of plain bytes."""
        value = self.take(size, name)
        problem = ""
        if expected is not None and value != expected:
            problem = f"it should be {expected.hex()}"
        self.parts.append(bytes_part(name, self.data, self.at - size, self.at, doc, problem=problem))

    def word(self, record: type[_R], correct: _Corrector = bytes, mask: bytes = b"") -> _R | None:
        """Add a record, and return it unless it is beyond repair."""
        word = self.take(record.size, record.wire_name)
        if mask:
            word = xor_bytes(word, mask)
        corrected = correct(word)
        found = record.unpack(corrected or word)
        part = record_part(found, self.at - record.size)
        if corrected is None:
            self.parts.append(part._replace(problem="too many wrong bits to correct"))
            return None
        wrong_bits = int.from_bytes(xor_bytes(word, corrected)).bit_count()
        if wrong_bits:
            noun = "bit" if wrong_bits == 1 else "bits"
            part = part._replace(meaning=f"{wrong_bits} wrong {noun} corrected")
        self.parts.append(part)
        return found

    def required_word(self, record: type[_R], mask: bytes = b"") -> _R:
        """Add a record that ends in a HEC, and without which nothing more can be read."""
        found = self.word(record, correct_hec, mask)
        if found is None:
            raise self.give_up(f"nothing can be read after a bad {record.wire_name}")
        return found

    def ploams(self, count: int, direction: Direction) -> None:
        for _ in range(count):
            start = self.at
            message = self.take(ploam_set(self.standard).size, "PLOAM message")
            self.parts.append(shifted(explain_ploam(self.standard, message, direction), start))

    def group(self, first: int, name: str, doc: str) -> None:
        """Make one group of the parts from index `first` on."""
        if len(self.parts) > first:
            self.parts[first:] = [group_part(name, self.parts[first:], doc)]

    def bwmap(self, count: int, record: type[Record], correct: _Corrector) -> None:
        first = len(self.parts)
        for _ in range(count):
            self.word(record, correct)
        self.group(first, "BWmap", "Says who may send upstream, and when.")

    def payload_area(self, size: int) -> None:
        """Add the GEM or XGEM frames in the next `size` bytes, and the gaps between them."""
        end = min(self.at + size, self.end)
        delineate = gem.delineate if self.is_gtc else xgem.delineate
        faults: list[Fault] = []
        for at, header in delineate(self.data, self.at, end, faults):
            self._gap(at, faults)
            faults.clear()
            self._gem_frame(header)
        self._gap(end, faults)

    def _gem_frame(self, header: gtc.GemHeader | xgtc.XgemHeader) -> None:
        first = len(self.parts)
        self.word(type(header), correct_hec, gtc.GEM_MASK if self.is_gtc else b"")
        self.raw("payload", header.length, "An Ethernet frame or OMCI message, or a piece of one")
        self.parts[-1] = self.parts[-1]._replace(secret=True)
        padding_bytes = 0 if self.is_gtc else xgem.padded_bytes(header.length) - header.length
        if padding_bytes:
            self.raw("padding", padding_bytes, "Fills the payload to whole words, and to at least 8 bytes")
        self.group(first, "GEM frame" if self.is_gtc else "XGEM frame", f"Traffic of port {header.port_id}.")

    def _gap(self, end: int, faults: list[Fault]) -> None:
        if faults:
            _, cause = faults[0]
            self.parts.append(bytes_part("unreadable", self.data, self.at, end, secret=True, problem=cause))
        elif end > self.at:
            self.parts.append(bytes_part("idle", self.data, self.at, end, "Fills room that nothing needed"))
        self.at = end

    def psbd(self) -> Record | None:
        """Add the PSBd, and return its third word unless that is beyond repair."""
        self.raw("psync", len(xgtc.PSYNC), "The pattern by which a receiver finds the frame", xgtc.PSYNC)
        self.word(xgtc.SuperframeCounter, correct_hec, xgtc.PSBD_MASK)
        identity = self.word(psbd.identity_record(self.standard), correct_hec, xgtc.PSBD_MASK)
        self.group(0, "PSBd", "Marks, numbers and identifies the frame; it is neither scrambled nor covered by FEC.")
        return identity

    def before_trailer(self) -> None:
        """Keep the last bytes back for `trailer`."""
        self.end = max(self.at, len(self.data) - xgtc.TRAILER_BYTES)

    def trailer(self, bip_from: int | None) -> None:
        """Add the trailer: a BIP of the bytes from `bip_from` on, or unused for None."""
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

    def tree(self, name: str, doc: str, steps: Callable[["_Cursor"], None]) -> Part:
        """Run `steps` as far as the bytes allow, and return the root of all that they added."""
        with suppress(WireError):
            steps(self)
        self.end = len(self.data)
        self.rest()
        return Part(name, 0, 8 * self.end, doc=doc, children=self.parts, problem=self.problem)


def _gtc_frame(cursor: _Cursor) -> None:
    cursor.word(gtc.FrameStart)
    if not cursor.data.startswith(gtc.PSYNC):
        cursor.parts[-1] = cursor.parts[-1]._replace(problem=f"Psync should be {gtc.PSYNC.hex()}")
    cursor.ploams(1, "down")
    cursor.raw("bip", 1, "Parity of all bytes since the last BIP")
    cursor.word(gtc.Plend, correct_crc8)
    cursor.word(gtc.Plend, correct_crc8)
    plend = gtc_bwmap.decode_plend(cursor.data[gtc.PLEND_AT : gtc.BWMAP_AT])
    if plend is None:
        raise cursor.give_up("neither Plend can be trusted")
    cursor.bwmap(plend.allocations, gtc.AllocationStructure, correct_crc8)
    if plend.atm_cells:
        cursor.raw("atm_cells", gtc.ATM_CELL_BYTES * plend.atm_cells, "ATM cells (deprecated)")
    cursor.payload_area(cursor.end)


def _xgtc_frame(cursor: _Cursor) -> None:
    identity = cursor.psbd()
    lengths = cursor.required_word(xgtc.HLend)
    has_trailer = cursor.standard.spec.operation_control
    if has_trailer:
        cursor.before_trailer()
    cursor.bwmap(lengths.allocations, xgtc.AllocationStructure, correct_hec)
    cursor.ploams(lengths.ploams, "down")
    cursor.payload_area(cursor.end)
    if has_trailer:
        has_bip = isinstance(identity, xgtc.OperationControl) and not identity.down_fec
        cursor.trailer(xgtc.PSBD_BYTES if has_bip else None)


def _gtc_burst(cursor: _Cursor, grant: Grant | None) -> None:
    cursor.word(gtc.BurstHeader)
    if grant is not None:
        _granted_parts(cursor, grant)


def _xgtc_burst(cursor: _Cursor, grant: Grant | None) -> None:
    cursor.word(xgtc.BurstHeader, correct_hec)
    cursor.before_trailer()
    if grant is not None:
        _granted_parts(cursor, grant)
    cursor.trailer(bip_from=0)


def _granted_parts(cursor: _Cursor, grant: Grant) -> None:
    if grant.ploam:
        cursor.ploams(1, "up")
    for alloc_id, payload_bytes, dbru in grant.allocations:
        first = len(cursor.parts)
        if cursor.is_gtc and dbru > 1:
            cursor.raw("DBRu", gtc.DBRU_BYTES[dbru], f"A buffer report of mode {dbru - 1}, then a CRC-8")
        elif dbru:
            cursor.word(gtc.Dbru if cursor.is_gtc else xgtc.Dbru, correct_crc8)
        cursor.payload_area(payload_bytes)
        cursor.group(first, f"Alloc-ID {alloc_id}", "What the ONU put into one allocation.")


_FRAME_STEPS = {"gtc": _gtc_frame, "xgtc": _xgtc_frame}
_BURST_STEPS = {"gtc": _gtc_burst, "xgtc": _xgtc_burst}


def explain_frame(standard: Standard, data: bytes) -> Part:
    """Return the tree of a downstream frame."""
    cursor = _Cursor(standard, data)
    steps = _FRAME_STEPS[cursor.standard.spec.tc_layer]
    return cursor.tree("Downstream frame", "What the OLT sends to all ONUs every 125 µs.", steps)


def explain_burst(standard: Standard, data: bytes, grant: Grant | None) -> Part:
    """Return the tree of an upstream burst. Without its grant, only the header can be read."""
    cursor = _Cursor(standard, data)
    steps = partial(_BURST_STEPS[cursor.standard.spec.tc_layer], grant=grant)
    return cursor.tree("Upstream burst", "What one ONU sends in the time granted to it.", steps)


def explain_amcc(data: bytes, direction: Direction) -> Part:
    """Return the tree of a PtP WDM management frame."""

    def steps(cursor: _Cursor) -> None:
        cursor.psbd()
        header = cursor.required_word(xgtc.AmccHeader)
        cursor.before_trailer()
        cursor.ploams(header.ploams, direction)
        cursor.payload_area(header.payload_bytes)
        cursor.trailer(xgtc.PSBD_BYTES)

    return _Cursor(Standard.PTP_WDM, data).tree(
        "AMCC frame", "Manages a PtP WDM link, beside its client signal.", steps
    )
