"""Mutate the headers of whole frames and bursts: lengths, the BWmap, buffer reports, GEM and XGEM headers."""

from collections.abc import Callable, Iterator
from random import Random
from typing import NamedTuple, assert_never

from ....protocol.codec.crc import crc8, with_crc8, with_hec, xor_bytes
from ....protocol.codec.records import Record
from ....protocol.gtc import gem
from ....protocol.gtc import headers as gtc
from ....protocol.gtc.ploam import PLOAM
from ....protocol.standards import Standard
from ....protocol.xgtc import headers as xgtc
from ....protocol.xgtc import xgem
from ....protocol.xgtc.framing import BWMAP_AT, PLOAM_BYTES
from ....protocol.xgtc.psbd import identity_record
from .mutation import NO_HINTS, Edit, Hints, Mutation, mutate_field, overwrite_bytes, resize, spans_of


def _with_crc(word: bytes) -> bytes:
    return with_crc8(word[:-1])


class _Header(NamedTuple):
    """A header at its place in a frame, with the way to repair its CRC or HEC and the mask that it is sent under."""

    record: type[Record]
    at: int
    add_crc: Callable[[bytes], bytes] = with_hec
    mask: bytes = bytes(8)
    copies: int = 1


def _gem_headers(data: bytes, at: int) -> Iterator[_Header]:
    for start, _ in gem.delineate(data, at, len(data), []):
        yield _Header(gtc.GemHeader, start, with_hec, gtc.GEM_MASK)


def _xgem_headers(data: bytes, at: int) -> Iterator[_Header]:
    for start, _ in xgem.delineate(data, at, len(data), []):
        yield _Header(xgtc.XgemHeader, start)


def _gtc_frame(data: bytes) -> Iterator[_Header]:
    yield _Header(gtc.FrameStart, 0, bytes)
    yield _Header(gtc.Plend, gtc.PLEND_AT, _with_crc, copies=2)
    size = gtc.AllocationStructure.size
    end = gtc.BWMAP_AT + size * gtc.Plend.unpack(data[gtc.PLEND_AT :].ljust(gtc.Plend.size)).allocations
    yield from (_Header(gtc.AllocationStructure, at, _with_crc) for at in range(gtc.BWMAP_AT, end, size))
    yield from _gem_headers(data, end)


def _gtc_burst(data: bytes) -> Iterator[_Header]:
    """Yield the headers of a burst. The grant is unknown here, so PLOAM and DBRu are recognised by their CRC."""
    at = gtc.BurstHeader.size
    yield _Header(gtc.BurstHeader, 0, bytes)
    if PLOAM.verify(data[at : at + PLOAM.size], "up"):
        at += PLOAM.size
    while at < len(data) and not crc8(data[at : at + gtc.Dbru.size]):
        yield _Header(gtc.Dbru, at, _with_crc)
        at += gtc.Dbru.size
    yield from _gem_headers(data, at)


def _psbd(standard: Standard) -> Iterator[_Header]:
    yield _Header(xgtc.SuperframeCounter, len(xgtc.PSYNC), with_hec, xgtc.PSBD_MASK)
    yield _Header(identity_record(standard), len(xgtc.PSYNC) + xgtc.SuperframeCounter.size, with_hec, xgtc.PSBD_MASK)


def _xgtc_frame(standard: Standard, data: bytes) -> Iterator[_Header]:
    yield from _psbd(standard)
    yield _Header(xgtc.HLend, xgtc.PSBD_BYTES)
    lengths = xgtc.HLend.unpack(data[xgtc.PSBD_BYTES :].ljust(xgtc.HLend.size))
    size = xgtc.AllocationStructure.size
    end = BWMAP_AT + size * lengths.allocations
    yield from (_Header(xgtc.AllocationStructure, at) for at in range(BWMAP_AT, end, size))
    yield from _xgem_headers(data, end + PLOAM_BYTES * lengths.ploams)


def _xgtc_burst(data: bytes) -> Iterator[_Header]:
    yield _Header(xgtc.BurstHeader, 0)
    for at in (xgtc.BurstHeader.size, xgtc.BurstHeader.size + PLOAM_BYTES):
        if at + xgtc.Dbru.size + xgtc.TRAILER_BYTES <= len(data) and not crc8(data[at : at + xgtc.Dbru.size]):
            yield _Header(xgtc.Dbru, at, _with_crc)
            yield from _xgem_headers(data, at + xgtc.Dbru.size)


def _amcc_frame(standard: Standard, data: bytes) -> Iterator[_Header]:
    yield from _psbd(standard)
    yield _Header(xgtc.AmccHeader, xgtc.PSBD_BYTES)
    header = xgtc.AmccHeader.unpack(data[xgtc.PSBD_BYTES :].ljust(xgtc.AmccHeader.size))
    yield from _xgem_headers(data, xgtc.PSBD_BYTES + xgtc.AmccHeader.size + PLOAM_BYTES * header.ploams)


def _headers(standard: Standard, data: bytes, upstream: bool) -> list[_Header]:
    """List the headers that lie wholly within the data."""
    match standard.spec.tc_layer:
        case "gtc":
            found = _gtc_burst(data) if upstream else _gtc_frame(data)
        case "xgtc" if not standard.spec.tdm:
            found = _amcc_frame(standard, data) if data.startswith(xgtc.PSYNC) else ()
        case "xgtc":
            found = _xgtc_burst(data) if upstream else _xgtc_frame(standard, data)
        case unknown:
            assert_never(unknown)
    return [header for header in found if header.at + header.copies * header.record.size <= len(data)]


def mutate_frame(
    rng: Random,
    standard: Standard,
    data: bytes,
    upstream: bool = False,
    hints: Hints = NO_HINTS,
    repair: bool = True,
) -> Mutation:
    """Draw a mutation of a downstream frame or a burst. With `repair`, a changed header gets the right CRC or HEC."""
    kind = rng.random()
    headers = _headers(standard, data, upstream)
    if kind < 0.08 or not data:
        return resize(rng, data, *(header.at for header in headers))
    if kind < 0.14 or not headers:
        return overwrite_bytes(rng, data)
    record, at, add_crc, mask, copies = rng.choice(headers + headers[3:])  # the first few are in every frame
    plain = xor_bytes(data[at : at + record.size], mask)
    spans = [span for span in spans_of(record) if span.name not in ("crc", "hec")]
    change = mutate_field(rng, spans, plain, hints)
    changed = xor_bytes(add_crc(change.apply(plain)) if repair else change.apply(plain), mask) * copies
    note = f"{record.wire_name}: {change.note}" + ("" if repair else ", check not repaired")
    return Mutation((Edit(8 * at, 8 * len(changed), int.from_bytes(changed)),), None, note)
